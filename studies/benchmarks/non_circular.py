"""The non-circular search on several dams: its cost, and its excess over the least factor known.

python studies/benchmarks/non_circular.py [BASELINE] [--keep FOLDER]

BASELINE holds an earlier otdam/. The least factor is that of this search, the baseline's, or a
dense one. The last two take minutes: with --keep, they are made once.
"""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import otdam
from otdam import LimitEquilibrium, NonCircularSearch, Problem, RandomField, lognormal

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from studies.benchmarks.workloads import random_strengths
from tests.embankment.cases import CASES
from tests.embankment.layered import layered_slope
from tests.embankment.non_circular_cases import BOUNDED, CRACKS, NON_CIRCULAR, seamed_slope

HERE = Path(__file__).resolve().parents[2]
DENSE = 4.0
SEED = 7


def of_case(case, crack=None):
    return LimitEquilibrium(case.dam, case.load, face=case.face, tension_crack=crack)


def cho():
    field = RandomField(lognormal(23, cov=0.3), correlation_length=(20, 2))
    return [Problem(of_case(CASES["cho_2010_1_undrained"]), {"soil.cohesion": field})]


def acads():
    inputs = {
        "soil.cohesion": RandomField(lognormal(28.5, cov=0.3), (30, 4), modes=20),
        "weak.friction_angle": lognormal(14, cov=0.4),
    }
    return [Problem(of_case(NON_CIRCULAR["acads_3a_weak_layer"]), inputs)]


def zoned():
    cases = CASES["acads_2a_talbingo"], CASES["duncan_wright_core_dam_seepage"]
    cracked = of_case(BOUNDED["baker_leshchinsky"], CRACKS["baker_leshchinsky"])
    return map(random_strengths, [cracked, *map(of_case, cases)])


def seamed():
    return [random_strengths(LimitEquilibrium(*seamed_slope(seed))) for seed in range(200, 230)]


def layered():
    return [random_strengths(LimitEquilibrium(layered_slope(seed))) for seed in range(200, 230)]


SAMPLES = {
    "Guo's dam, two fields": (lambda: [otdam.usecases.guo_embankment()], 200),
    "Cho's undrained slope, a field": (cho, 200),
    "ACADS 3(a), a field and a random seam": (acads, 100),
    "three zoned dams": (zoned, 32),
    "30 slopes with two dipping seams": (seamed, 8),
    "30 layered slopes": (layered, 8),
}
"""The problems, and the runs of each."""


def factors_and_cost(problems, runs, search):
    """The cost is in CPU seconds a run, once the search is laid out."""
    factors = []
    seconds = 0.0
    for problem in problems:
        free = problem.with_model(dataclasses.replace(problem.model, surface=search))
        x = free.sample(runs, seed=SEED)
        free.evaluate(x[:1])
        started = time.process_time()
        factors += free.evaluate(x).tolist()
        seconds += time.process_time() - started
    return factors, seconds / len(factors)


def measure(tree, density, kept=None):
    """The factors and cost of each sample, by the package in a folder."""
    if kept and kept.exists():
        return json.loads(kept.read_text())
    settings = os.environ | {"PYTHONPATH": str(tree), "NUMBA_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--density", str(density)]
    printed = subprocess.check_output(command, env=settings, text=True)
    if kept:
        kept.write_text(printed)
    return json.loads(printed)


def report(baseline, folder):
    density = NonCircularSearch().density
    dense = measure(HERE, DENSE, folder and folder / "dense.json")
    searches = [measure(HERE, density)]
    if baseline:
        searches.append(measure(baseline.resolve(), density, folder and folder / "baseline.json"))
    print("| sample | runs | mean | worst | ms a run | and those of the baseline |")
    for name in SAMPLES:
        least = np.min([search[name][0] for search in (dense, *searches)], axis=0)
        cells = [name, str(len(least))]
        for factors, seconds in (search[name] for search in searches):
            excess = factors / least - 1
            cells += [f"{excess.mean():.2%}", f"{excess.max():.2%}", f"{1e3 * seconds:.1f}"]
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, nargs="?")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    parser.add_argument("--density", type=float, help="print one search's factors, as JSON")
    options = parser.parse_args()
    if options.density is None:
        report(options.baseline, options.keep)
    else:
        search = NonCircularSearch(density=options.density)
        found = {n: factors_and_cost(make(), runs, search) for n, (make, runs) in SAMPLES.items()}
        print(json.dumps(found))
