"""The variance that lies beyond an expansion's runs, where cross-validation cannot see it."""

from collections import defaultdict

import numpy as np

from otdam.chaos.families import HERMITE
from otdam.chaos.polynomial import Polynomial
from otdam.core.arrays import Array
from otdam.inputs.marginal import Marginal
from otdam.inputs.space import InputSpace

SCORES = np.linspace(-8, 8, 1601)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
# The slope at the edge of the runs is itself uncertain.
SAFETY = 2.0
UNRUN_SHARE = 0.2


def unrun_causes(space: InputSpace, x: Array) -> list[str]:
    """Discrete columns whose spread comes largely from values that no run took."""
    return [
        name
        for name, marginal, column in zip(space.columns, space.marginals, x.T, strict=True)
        if marginal.kind == "discrete" and _outside(marginal, column) > UNRUN_SHARE
    ]


def tail_shares(space: InputSpace, polynomial: Polynomial, z: Array) -> dict[str, float]:
    """By column: how much the variance changes if the output follows that input into its tails.

    A polynomial of the normal score cannot follow a heavy tail. So beyond the runs it is replaced
    by a straight line in the input's own units, and the two variances are compared.
    """
    variance = float(np.sum(polynomial.coefficients[1:] ** 2))
    shares = {}
    for column in np.flatnonzero(polynomial.importance()).tolist():
        marginal = space.marginals[column]
        of_score = polynomial.families[column].name == HERMITE.name
        if of_score and marginal.kind in ("lognormal", "table"):
            curves = _curves(polynomial, column)
            continued = _continued(curves.shape[1], marginal, z[:, column])
            covariance = np.atleast_2d(np.cov(continued, aweights=WEIGHTS, bias=True))
            change = abs(np.sum(curves @ covariance * curves) - np.sum(curves**2))
            shares[space.columns[column]] = float(SAFETY * change / (variance + SAFETY * change))
    return shares


def _outside(marginal: Marginal, runs: Array) -> float:
    excess = marginal.numbers - np.clip(marginal.numbers, runs.min(), runs.max())
    return float(marginal.masses @ excess**2 / marginal.std**2)


def _curves(polynomial: Polynomial, column: int) -> Array:
    """The coefficients by degree in one column: a row for each product of the other columns."""
    terms = polynomial.terms
    highest = terms.highest(polynomial.dimension)[column]
    rows: dict[frozenset[tuple[int, int]], Array] = defaultdict(lambda: np.zeros(highest))
    for term in np.flatnonzero(((terms.columns == column) & (terms.degrees > 0)).any(axis=1)):
        factors = zip(terms.columns[term].tolist(), terms.degrees[term].tolist(), strict=True)
        degrees = {k: degree for k, degree in factors if degree}
        own = degrees.pop(column)
        rows[frozenset(degrees.items())][own - 1] = polynomial.coefficients[term]
    return np.array(list(rows.values()))


def _continued(degree: int, marginal: Marginal, runs: Array) -> Array:
    """Hermite polynomials at ``SCORES``, carried on along their chord over the outermost runs."""
    values = HERMITE.values(SCORES, degree)[1:]
    x = marginal.from_standard(SCORES)
    for side, levels in ((-1, [0.1, 0.0]), (1, [0.9, 1.0])):
        ends = np.quantile(runs, levels)
        inner, outer = marginal.from_standard(ends)
        if inner != outer:
            start, end = HERMITE.values(ends, degree)[1:].T
            beyond = side * (SCORES - ends[1]) > 0
            steps = (x[beyond] - outer) / (outer - inner)
            values[:, beyond] = end[:, None] + np.outer(end - start, steps)
    return values
