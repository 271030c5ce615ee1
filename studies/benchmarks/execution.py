"""What executors and the run store cost, with a model that takes 0.1 s.

Waiting is the point here, so these are ratios of wall-clock times, on a machine with two free
cores. Workers are started before the clock, as a cluster's would be.
"""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import otdam

SECONDS = 0.1


def solver(strength, load):
    """Keeps a core busy, as a sleep would not."""
    end = time.thread_time() + SECONDS
    while time.thread_time() < end:
        pass
    return strength / load


def seconds(runs, **options):
    model = otdam.CallableModel(solver, {"strength": 3, "load": 2})
    inputs = {"strength": otdam.lognormal(3, cov=0.2), "load": otdam.lognormal(2, cov=0.2)}
    study = otdam.MonteCarlo(otdam.Problem(model, inputs), runs, progress=False, **options)
    started = time.perf_counter()
    study.run()
    return time.perf_counter() - started


def on_two_workers(executor, runs):
    for _ in range(3):
        seconds(8, executor=executor)
    return seconds(runs, executor=executor)


def on_dask(runs):
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        return None
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as dask,
    ):
        return on_two_workers(dask, runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20 runs in place of 100")
    runs = 20 if parser.parse_args().quick else 100
    seconds(2)
    alone = seconds(runs)
    with tempfile.TemporaryDirectory() as folder:
        stored = seconds(runs, store=Path(folder, "runs.db"))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pooled = on_two_workers(pool, runs)
    print("| work | measured |\n|---|---|")
    print(f"| {runs} runs of 0.1 s, two processes against one | {alone / pooled:.2f} x |")
    if (clustered := on_dask(runs)) is not None:
        print(f"| the same on two Dask workers | {alone / clustered:.2f} x |")
    print(f"| time that a new store adds to them | {stored / alone - 1:.1%} |")


if __name__ == "__main__":
    main()
