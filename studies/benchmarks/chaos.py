"""Fitting and evaluating a sparse expansion, against OpenTURNS, in CPU time on one thread."""

import argparse
import time

import numpy as np
import openturns as ot
from threadpoolctl import threadpool_limits

import otdam
from otdam.chaos.families import HERMITE
from otdam.chaos.fitting import Fitter
from otdam.chaos.settings import ChaosSettings


def timed(work, repeats=1):
    """The least CPU time of some runs, and what the work returned."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        outcome = work()
        times.append(time.process_time() - started)
    return min(times), outcome


def openturns_fit(x, y):
    """OpenTURNS' LARS at its defaults, on the degree-2 basis of q = 0.7.

    That basis has no products of inputs. It is handed over ready made, because OpenTURNS' own
    hyperbolic enumeration of it takes longer than the fit.
    """
    size, hermite = x.shape[1], ot.HermiteFactory()
    enumeration = ot.LinearEnumerateFunction(size)
    basis = ot.OrthogonalProductPolynomialFactory([hermite] * size, enumeration)
    squares = [enumeration.inverse(row) for row in (2 * np.eye(size, dtype=int)).tolist()]
    functions = [basis.build(rank) for rank in [*range(size + 1), *squares]]
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    everything = list(range(len(functions)))
    algorithm = selection.build(x, y[:, None], [1.0] * len(y), functions, everything)
    seconds, _ = timed(algorithm.run)
    coefficients = np.array(algorithm.getCoefficients())
    chosen = np.flatnonzero(coefficients)
    terms = [functions[k] for k in chosen]
    return seconds, ot.DualLinearCombinationFunction(terms, coefficients[chosen, None]), len(terms)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="11 inputs and 150 runs")
    quick = parser.parse_args().quick
    problem = otdam.usecases.guo_embankment(modes=5 if quick else None)
    runs, size = 150 if quick else 1500, problem.dimension
    points = problem.sample(runs + 2000, seed=1)
    u, test = np.split(problem.to_standard(points), [runs])
    y, truth = np.split(problem.evaluate(points), [runs])

    settings = ChaosSettings(degree=2, q=0.7, screening="none")
    ours, fit = timed(lambda: Fitter([HERMITE] * size, u, y, settings).search(), 5)
    theirs, metamodel, terms = openturns_fit(u, y)
    whole, public = timed(lambda: otdam.SparseChaos.fit(u, y, ot.Normal(size), **vars(settings)), 3)

    sample, many = ot.Sample(test), np.tile(test, (20, 1))
    slow, predicted = timed(lambda: metamodel(sample))
    fast = timed(lambda: public.predict(many), 3)[0] / 20
    errors = [np.std(np.ravel(values) - truth) for values in (fit.polynomial(test), predicted)]
    work = f"{size} inputs, {runs:,} runs, degree 2"
    print("| work | measured |\n|---|---|")
    print(
        f"| fitting {work} | {theirs / ours:,.0f} x OpenTURNS' LARS ({ours:.3f} s against "
        f"{theirs:.1f} s; test errors {errors[0]:.4f} and {errors[1]:.4f}) |\n"
        f"| the same with error estimates | {theirs / whole:,.0f} x ({whole:.2f} s) |\n"
        f"| evaluating the expansion | {slow / fast:,.0f} x OpenTURNS' metamodel "
        f"({len(test) / fast:,.0f} points/s with {len(public.polynomial.terms)} terms against "
        f"{len(test) / slow:,.0f} with {terms}) |"
    )


if __name__ == "__main__":
    ot.TBB.Disable()
    with threadpool_limits(1):
        main()
