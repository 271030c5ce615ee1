"""This checkout beside an earlier one, in the same run. Each figure has a process of its own.

git worktree add ../baseline 88ea251
python studies/benchmarks/against_baseline.py ../baseline [ROW ...]

Times are CPU times on one thread, after compilation. Those of first, demo and threads are elapsed
times, which need a machine with nothing else to do.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parents[2]
WORKLOADS = Path(__file__).resolve().with_name("workloads.py")

THREADED_RUNS = {
    "guo": 24_576,
    "acads": 98_304,
    "level": 16_384,
    "permeability": 2048,
    "non-circular": 1024,
    "strength-reduction": 64,
    "gravity": 10_000,
}
"""About a second on two threads, and an even number of the model's own batches."""
SEARCHED_RUNS = {"guo": 2000, "zoned": 500, "layered": 500, "acads": 200, "shuangjiangkou": 100}
SIZES = {"samples": 10_000, "zones": 4, "modes": 500}


def python(tree, *arguments, **variables):
    """What Python prints, with the package of that tree."""
    settings = os.environ | variables
    settings["PYTHONPATH"] = os.pathsep.join([str(tree), os.environ.get("PYTHONPATH", "")])
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *map(str, arguments)]
        return subprocess.check_output(command, env=settings, cwd=folder, text=True)


@functools.cache
def measure(tree, name, *arguments, threads=1):
    given = map(json.dumps, arguments)
    printed = python(tree, WORKLOADS, name, *given, NUMBA_NUM_THREADS=str(threads))
    return json.loads(printed.splitlines()[-1])


def from_cold(tree, *arguments):
    """Elapsed seconds, with no compiled kernel at hand."""
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        python(tree, *arguments, NUMBA_CACHE_DIR=cache)
        return time.perf_counter() - started


def shown(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def row(work, reference, theirs, ours):
    times = f"{shown(ours)} against {shown(theirs)}"
    print(f"| {work} | {theirs / ours:,.2f} x {reference} | {times} |", flush=True)


def per_run(name, baseline, theirs=None):
    before = measure(baseline, "per_run", theirs or name)
    row(f"{name}, a realisation", "the baseline", before, measure(HERE, "per_run", name))


def acads(baseline):
    per_run("acads", baseline)
    row("acads", "pyslope", measure(HERE, "pyslope"), measure(HERE, "per_run", "acads"))


def level(baseline):
    per_run("level", baseline)
    fixed = measure(HERE, "per_run", "guo")
    row("cost of a random level", "a fixed one", measure(HERE, "per_run", "level"), fixed)
    row("cost in a fragility curve", "a fixed level", measure(HERE, "fragility_curve"), fixed)
    times = (measure(HERE, "per_run", name) for name in ("zoned-level", "zoned"))
    row("cost of a random level, with a piezometric line", "a fixed one", *times)


def permeability(baseline):
    per_run("permeability", baseline)
    per_run("permeability-field", baseline, theirs="permeability")


def gravity(baseline):
    for name in ("unit weight", "drain effectiveness"):
        times = (measure(tree, "gravity_family", name, 200) for tree in (baseline, HERE))
        row(f"gravity family of 200 curves, epistemic {name}", "the baseline", *times)


def first(baseline):
    trees = baseline, HERE
    times = [[from_cold(tree, WORKLOADS, "first_factor") for tree in trees] for _ in range(3)]
    row("first factor of safety, elapsed", "the baseline", *np.min(times, axis=0))


def demo(baseline):
    times = (from_cold(tree, "-m", "otdam.cli", "demo") for tree in (baseline, HERE))
    row("otdam demo from cold, elapsed", "the baseline", *times)


def threads(name, baseline):
    times = measure(HERE, "on_threads", name, THREADED_RUNS[name], threads=2)
    row(f"{name} on two threads", "one", *times)


def growth(what, baseline):
    size = SIZES[what]
    (short, small), (long, large) = (measure(HERE, "growth", what, n) for n in (size, 10 * size))
    work = f"cost of {10 * size:,} {what} ({large:.0f} MB against {small:.0f})"
    row(work, f"that of {size:,}", long, short)


def accuracy(baseline):
    """Each default search against its own dense one, and against the least of all four."""
    for name, runs in SEARCHED_RUNS.items():
        factors = np.array([measure(tree, "searched", name, runs) for tree in (HERE, baseline)])
        references = {"its own dense search": factors[:, 1], "the least": factors.min(axis=(0, 1))}
        for label, reference in references.items():
            shares = 100 * (factors[:, 0] / reference - 1)
            ours, theirs = (f"mean {one.mean():.4f} %, worst {one.max():.3f} %" for one in shares)
            print(f"| {name}, excess over {label} | {ours} | baseline: {theirs} |", flush=True)


def rockfill(baseline):
    per_run("wu", baseline)
    per_run("shuangjiangkou", baseline)


def probability(baseline):
    ours, theirs = (measure(tree, "failures", 50_000) for tree in (HERE, baseline))
    print(f"| guo, failures among the same 50,000 | {ours} | baseline: {theirs} |")


ROWS = {
    **{n: functools.partial(per_run, n) for n in ("guo", "non-circular", "strength-reduction")},
    **{
        f.__name__: f
        for f in (acads, rockfill, level, permeability, gravity, accuracy, probability)
    },
    **{what: functools.partial(growth, what) for what in SIZES},
    "first": first,
    "demo": demo,
    **{f"threads-{n}": functools.partial(threads, n) for n in THREADED_RUNS},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("baseline", type=Path, help="the folder that holds the earlier otdam/")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"by default all: {', '.join(ROWS)}")
    options = parser.parse_args()
    if not (options.baseline / "otdam").is_dir():
        parser.error(f"{options.baseline} has no folder otdam")
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)}")
    print("| work | ratio | times |\n|---|---|---|", flush=True)
    for name in options.rows or ROWS:
        ROWS[name](options.baseline.resolve())
