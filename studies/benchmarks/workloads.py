"""The work that ``against_baseline.py`` times, in names that the first release also knows.

python workloads.py NAME [ARGUMENT ...] prints the outcome of one function as JSON.
"""

import contextlib
import dataclasses
import functools
import io
import json
import resource
import sys
import time

import numba

import otdam
from otdam import EmbankmentDam, LimitEquilibrium, Material, MohrCoulomb, Problem, Zone, lognormal

ACADS = [(70, 20), (20, 20), (20, 25), (30, 25), (50, 35), (70, 35)]
LEAST_SECONDS = 0.5
"""A batch is doubled until it takes this long."""


def with_options(problem, **options):
    return problem.with_model(dataclasses.replace(problem.model, **options))


def guo(**further):
    problem = otdam.usecases.guo_embankment()
    return Problem(problem.model, {**problem.inputs, **further})


def random_strengths(model):
    spreads = {"cohesion": 0.3, "friction_angle": 0.1, "kh": 0.2}
    inputs = {
        name: lognormal(value, cov=spreads[name.rpartition(".")[2]])
        for name, value in model.parameters.items()
        if value > 0 and name.rpartition(".")[2] in spreads
    }
    return Problem(model, inputs)


def acads():
    dam = EmbankmentDam([Zone(Material("soil", 20, MohrCoulomb(3, 19.6)), ACADS)])
    return random_strengths(LimitEquilibrium(dam, method="bishop", face="upstream"))


def layered(zones):
    """A 20 m dam of level layers, each a material of its own, under kh = 0.1."""
    layers = []
    for k in range(zones):
        low, high = 20 * k / zones, 20 * (k + 1) / zones
        outline = [(2 * low, low), (90 - 2 * low, low), (90 - 2 * high, high), (2 * high, high)]
        soil = Material(f"layer {k}", 20, MohrCoulomb(10 + k % 3, 30 + k % 4))
        layers.append(Zone(soil, outline))
    return random_strengths(LimitEquilibrium(EmbankmentDam(layers), otdam.LoadCase(kh=0.1)))


def zoned(**further):
    """A 30 m dam with a sloping core and a berm, on a soft foundation, under kh = 0.2."""
    shell = Material("shell", 21, MohrCoulomb(8, 40), 1e-4, 22.5)
    core = Material("core", 19, MohrCoulomb(20, 22), 1e-8, 20)
    base = Material("base", 18, MohrCoulomb(25, 26), 1e-6)
    zones = [
        Zone(shell, [(0, 0), (40, 0), (67, 30), (64, 30)]),
        Zone(core, [(40, 0), (90, 0), (71, 30), (67, 30)]),
        Zone(shell, [(90, 0), (138, 0), (114, 12), (108, 12), (74, 30), (71, 30)]),
        Zone(base, [(-40, -12), (180, -12), (180, 0), (-40, 0)]),
    ]
    line = otdam.PiezometricLine([(55, 26), (95, 4), (138, -1)])
    load = otdam.LoadCase(26, pore_pressure=line, kh=0.2)
    problem = random_strengths(LimitEquilibrium(EmbankmentDam(zones), load))
    return Problem(problem.model, {**problem.inputs, **further})


PROBLEMS = {
    "guo": guo,
    "acads": acads,
    "layered": lambda: layered(4),
    "zoned": zoned,
    "zoned-level": lambda: zoned(reservoir_level=otdam.normal(26, std=1)),
    "wu": lambda: otdam.usecases.wu_rockfill(),
    "shuangjiangkou": lambda: otdam.usecases.shuangjiangkou(),
    "level": lambda: guo(reservoir_level=otdam.normal(11.88, std=1)),
    "permeability": lambda: guo(
        **{
            "fill.permeability": lognormal(5e-5, cov=1),
            "foundation.permeability": lognormal(1e-6, cov=1),
        }
    ),
    "permeability-field": lambda: guo(
        **{"fill.permeability": otdam.RandomField(lognormal(5e-5, cov=1), (40, 3))}
    ),
    "non-circular": lambda: with_options(guo(), surface=otdam.NonCircularSearch()),
    "strength-reduction": lambda: otdam.usecases.guo_embankment(model="strength-reduction"),
}


def timed(work, *arguments, clock=time.process_time):
    started = clock()
    work(*arguments)
    return clock() - started


def cost(problem):
    """CPU seconds a run: the least of three fresh batches, after those that fill the caches."""
    runs = 2
    problem.evaluate(problem.sample(runs))
    while timed(problem.evaluate, problem.sample(runs, seed=runs)) < LEAST_SECONDS:
        runs *= 2
    return min(timed(problem.evaluate, problem.sample(runs, seed=k)) for k in (1, 3, 5)) / runs


def per_run(name):
    return cost(PROBLEMS[name]())


def pyslope():
    from pyslope import Material, Slope

    def search():
        slope = Slope(height=10, angle=None, length=20)
        slope.set_materials(Material(20, friction_angle=19.6, cohesion=3, depth_to_bottom=15))
        slope.update_analysis_options(slices=30, iterations=2500)
        with contextlib.redirect_stderr(io.StringIO()):
            slope.analyse_slope()

    return min(timed(search) for _ in range(3))


def fragility_curve():
    """CPU seconds a run of a curve of Guo's dam over eight levels, with their seepage."""
    problem = guo()
    _compile_study()
    levels = {"reservoir_level": [level + 0.5 for level in range(8, 16)]}
    return timed(otdam.Fragility(problem, levels, samples=4096).run) / (8 * 4096)


def gravity_family(name, curves):
    return timed(_family(name, curves).run)


def _family(name, curves):
    """A study of so many curves of 10,000 samples, with one more epistemic number."""
    from otdam.usecases.morales import LEVELS, morales_epistemic, morales_gravity

    problem = morales_gravity()
    further = {"dam.unit_weight": otdam.normal(22.63, 0.2)}
    if name == "drain effectiveness":
        load = problem.model.load
        drains = dataclasses.replace(load.pore_pressure, drain_distance=8, drain_effectiveness=0.1)
        problem = with_options(problem, load=dataclasses.replace(load, pore_pressure=drains))
        further = {"uplift.drain_effectiveness": otdam.normal(0.1, 0.03, bounds=(0, 0.2))}
    epistemic = morales_epistemic() | further
    otdam.Fragility(problem, LEVELS, epistemic, 20, 20).run()
    return otdam.Fragility(problem, LEVELS, epistemic, curves, 10_000)


def first_factor():
    return guo().model.solve().factor_of_safety


def on_threads(name, size):
    """The least elapsed times on one thread and on two, which take turns five times."""
    if name == "gravity":
        work = _family("unit weight", size).run
    else:
        problem = PROBLEMS[name]()
        problem.evaluate(problem.sample(size // 2, seed=2))
        work = functools.partial(problem.evaluate, problem.sample(size))
    times = {1: [], 2: []}
    for threads in (1, 2) * 5:
        numba.set_num_threads(threads)
        times[threads].append(timed(work, clock=time.perf_counter))
    return min(times[1]), min(times[2])


def growth(what, size):
    """CPU seconds and peak megabytes of a whole Monte Carlo study, from the problem on."""
    _compile_study()
    build = {"samples": lambda _: guo(), "zones": layered, "modes": _with_modes}[what]
    samples = size if what == "samples" else 4096
    seconds = timed(lambda: otdam.MonteCarlo(build(size), samples).run())
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _compile_study():
    otdam.MonteCarlo(guo(), 100).run()


def _with_modes(modes):
    return otdam.usecases.guo_embankment(modes=modes)


def searched(name, runs):
    """The factors of the default search, and of one from ten times as many circles."""
    problem = PROBLEMS[name]()
    dense = with_options(problem, surface=dataclasses.replace(problem.model.surface, density=2.6))
    x = problem.sample(runs, seed=2)
    return problem.evaluate(x).tolist(), dense.evaluate(x).tolist()


def failures(runs):
    problem = guo()
    return int((problem.evaluate(problem.sample(runs, seed=1)) < 1).sum())


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*map(json.loads, sys.argv[2:]))))
