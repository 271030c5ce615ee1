"""How far the factors of runs that share their water lie from those of each run solved alone."""

import sys
from pathlib import Path

import numpy as np

import otdam
from otdam import Problem, RandomField, lognormal, uniform
from otdam.usecases import guo_embankment

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.embankment.water.random_dams import random_dam

GUO = guo_embankment()
WATER = {
    "level, 2 to 15.5 m": {"reservoir_level": uniform(2, 15.5)},
    "two permeabilities": {
        "fill.permeability": lognormal(5e-5, cov=1),
        "foundation.permeability": lognormal(1e-6, cov=1),
    },
    "permeability field": {"fill.permeability": RandomField(lognormal(5e-5, cov=1), (40, 3))},
}


def errors(problem, runs):
    """In per cent, against each run solved alone with nothing shared."""
    x = problem.sample(runs)
    alone = np.array([problem.realise(row).evaluate({}).outputs[0] for row in x])
    off = 100 * (problem.evaluate(x) / alone - 1)
    return f"mean {off.mean():+.3f} %, from {off.min():+.3f} to {off.max():+.3f} %"


def spread(permeability):
    return lognormal(permeability, std=3 * permeability)


def accuracy():
    for name, water in WATER.items():
        print(f"Guo, {name}:", errors(Problem(GUO.model, {**GUO.inputs, **water}), 60))
    for seed in range(4):
        dam, load = random_dam(seed, elements=2000)
        level = {"reservoir_level": uniform(0, dam.bounds[3])}
        soils = {f"{m.name}.permeability": spread(m.permeability) for m in dam.materials}
        for face in ("upstream", "downstream"):
            model = otdam.LimitEquilibrium(dam, load, face=face)
            for name, water in (
                ("level", level),
                ("permeabilities", soils),
                ("both", level | soils),
            ):
                print(f"zoned dam {seed}, {face}, {name}:", errors(Problem(model, water), 15))


if __name__ == "__main__":
    accuracy()
