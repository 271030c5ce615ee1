"""Drive a separate program through a template, kill the study halfway, and resume it."""

import argparse
import multiprocessing
import sys
import time
from pathlib import Path

import numpy as np

import otdam

HERE = Path(__file__).parent


def study(out, runs, store):
    """SPCE/GSA on a slope whose cohesion is a random field, handed over at 30 slice bases."""
    edges = np.linspace(-3.03, 20, 31)
    x = (edges[:-1] + edges[1:]) / 2
    bases = np.column_stack([x, 20 - np.sqrt(20.616**2 - (x - 15) ** 2)])
    program = HERE / "external_solver_program.py"
    model = otdam.ExternalModel(
        [sys.executable, "-S", program, "external_solver.in", "slope.out", out / "solver.log"],
        {"soil.cohesion": 6.0, "soil.friction_angle": 20.0, "soil.unit_weight": 19.0},
        template=HERE / "external_solver.in.j2",
        output="slope.out",
        reader="FACTOR OF SAFETY =",
        points={"soil.cohesion": bases},
        timeout=60,
    )
    cohesion = otdam.RandomField(otdam.lognormal(6, cov=0.3), correlation_length=(40, 20), modes=8)
    inputs = {
        "soil.cohesion": cohesion,
        "soil.friction_angle": otdam.lognormal(20, cov=0.12),
        "soil.unit_weight": otdam.normal(19, 1),
    }
    problem = otdam.Problem(model, inputs)
    return otdam.SpceGsa(problem, runs, samples=500 * runs, seed=1, store=store).run()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="40 runs in place of 400")
    parser.add_argument("--out", type=Path, default=HERE / "output" / "external_solver")
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    runs = 40 if arguments.quick else 400
    store = out / "runs.db"
    log = out / "solver.log"
    out.mkdir(parents=True, exist_ok=True)
    store.unlink(missing_ok=True)
    log.write_text("")

    def solver_runs():
        return len(log.read_text().splitlines())

    first = multiprocessing.get_context("spawn").Process(target=study, args=(out, runs, store))
    first.start()
    while solver_runs() < runs // 2 and first.is_alive():
        time.sleep(0.005)
    first.kill()
    first.join()
    before = solver_runs()
    print(f"Killed after {before} of {runs} runs.")

    resumed = study(out, runs, store)
    print(f"Resumed with {solver_runs() - before} more, a few of them to check the store.")

    straight = study(out, runs, store=None)
    same = (resumed.failures, resumed.mean) == (straight.failures, straight.mean)
    print(f"Same result as a study that was never interrupted: {same}.")
    print(resumed, resumed.sobol, sep="\n")
    resumed.save(out / "result.otdam")


if __name__ == "__main__":
    main()
