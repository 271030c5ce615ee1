"""Each guide left out, in active learning and in verification; the process against OpenTURNS'.

Run it as ``python -m studies.benchmarks.active_learning``.
"""

import argparse
import time
from unittest import mock

import numpy as np
import openturns as ot
import pandas as pd

from otdam.study.active_learning import guide, runs
from otdam.study.guides import planes
from otdam.study.guides.process import Process
from otdam.study.spce_gsa.guide import Contest
from studies.battery.formulas import four_branch
from studies.battery.rows import judged, measure


def flat(heights):
    return np.zeros(len(heights)), np.zeros(heights.shape)


def linear(u, margins):
    fit = planes.Fitter([planes.HERMITE] * u.shape[1], u, margins, planes.ChaosSettings())
    fit = fit.fit(fit.columns, 1, 1.0)
    return fit.polynomial, float(np.sqrt(np.mean(fit.left_out**2)))


def without(rival):
    return mock.patch.object(Contest, rival, return_value=[])


# The method and what is left out of it: the case and budget that show it, and the change.
ABLATIONS = {
    ("active", "process"): ("four-branch", 120, mock.patch.object(runs, "FEW_COLUMNS", 0)),
    ("active", "wedges"): ("snap", 500, mock.patch.object(guide, "FEWEST_OF_A_KIND", 10**9)),
    ("active", "planes"): ("guo-fixed", 1000, mock.patch.object(planes, "_soft_minimum", flat)),
    ("active", "curved terms"): ("RP54", 1000, mock.patch.object(planes, "_expansion", linear)),
    ("spce", "process"): ("RP53", 200, without("_mended")),
    ("spce", "logistic"): ("snap", 600, without("_stepped")),
}


def scored(method, case, budget, seeds):
    rows = judged(pd.DataFrame([measure(method, case, budget, seed) for seed in range(seeds)]))
    error = np.sqrt(np.mean((rows["ratio"] - 1) ** 2))
    return f"error {error:.1%}, {rows['trusted'].sum()} of {seeds} trusted"


def of_openturns(u, margins, points):
    kernel = ot.MaternModel([1.0, 1.0], [1.0], 2.5)
    fitter = ot.GaussianProcessFitter(
        u, margins[:, None], kernel, ot.ConstantBasisFactory(2).build()
    )
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    posterior = ot.GaussianProcessConditionalCovariance(regression.getResult())
    posterior.getConditionalMarginalVariance(points)
    return np.ravel(regression.getResult().getMetaModel()(points))


def of_otdam(u, margins, points):
    return Process(u, margins).predict(points)[0]


def processes(seeds):
    """One fit to 100 runs of the four branches, then the mean and variance at 4,096 points."""
    for predict in (of_otdam, of_openturns):
        started = time.process_time()
        wrong = []
        for seed in range(seeds):
            u, points = np.split(2 * np.random.default_rng(seed).standard_normal((4196, 2)), [100])
            mean = predict(u, four_branch(*u.T), points)
            wrong.append(np.mean(mean * four_branch(*points.T) < 0))
        seconds = (time.process_time() - started) / seeds
        print(f"{predict.__name__}: {seconds * 1000:.0f} ms, {np.mean(wrong):.2%} misjudged")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    processes(seeds)
    for (method, part), (case, budget, change) in ABLATIONS.items():
        whole = scored(method, case, budget, seeds)
        with change:
            ablated = scored(method, case, budget, seeds)
        print(f"{method}, {part}, {case} at {budget}: {whole}; without: {ablated}")


if __name__ == "__main__":
    main()
