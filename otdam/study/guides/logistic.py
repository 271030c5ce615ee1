"""A polynomial whose sign alone tells failed runs from safe ones, for outputs that jump."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from otdam.chaos.families import PolynomialFamily
from otdam.chaos.polynomial import Polynomial, basis_matrix
from otdam.chaos.terms import candidates, shapes
from otdam.core.arrays import Array, Mask

DEGREES = (1, 2, 3)
MAX_TERMS = 120
FOLDS = 5
RIDGE = 1e-4
LEAST_SCALE = 0.02
LOGISTIC_STD = np.pi / np.sqrt(3)


def classify(
    families: Sequence[PolynomialFamily], z: Array, failed: Mask
) -> tuple[Polynomial, Array]:
    """The log-odds of being safe, and their cross-validated values at the runs."""
    columns = np.arange(len(families))
    caps = np.array([f.max_degree for f in families])
    fold = np.arange(len(z)) % FOLDS
    found: list[tuple[Polynomial, Array]] = []
    for degree in DEGREES:
        terms, _ = candidates(columns, columns, shapes(degree, 1.0, len(caps)), caps, MAX_TERMS)
        if found and len(terms) > 2 * min(failed.sum(), (~failed).sum()):
            break
        matrix = basis_matrix(families, terms, z)
        blind = np.empty(len(z))
        for held in (fold == k for k in range(FOLDS)):
            blind[held] = _logistic(matrix[:, ~held], failed[~held]) @ matrix[:, held]
        found.append((Polynomial(tuple(families), terms, _logistic(matrix, failed)), blind))
    best, blind = min(found, key=lambda pair: np.count_nonzero((pair[1] < 0) != failed))
    # Runs that a polynomial separates give odds far too sure; those left out say how sure to be.
    scale = float(np.clip(_logistic(blind[None], failed)[0], LEAST_SCALE, 1.0))
    return replace(best, coefficients=scale * best.coefficients), scale * blind


def latent(odds: Array, failed: Mask, generator: np.random.Generator) -> Array:
    """Log-odds plus a logistic error, drawn so that the sign is that of the outcome."""
    sign = np.where(failed, -1.0, 1.0)
    share = generator.uniform(1e-12, 1, len(odds))
    size = np.logaddexp(0, np.logaddexp(0, sign * odds) + special.logit(share))
    return np.asarray(sign * size)


def _logistic(matrix: Array, failed: Mask) -> Array:
    """Coefficients of a ridged logistic regression, by Newton's method with step halving."""
    sign = np.where(failed, -1.0, 1.0)
    coefficients = np.zeros(len(matrix))

    def loss(trial: Array) -> float:
        return float(np.logaddexp(0, -sign * (trial @ matrix)).sum() + RIDGE / 2 * trial @ trial)

    least = loss(coefficients)
    for _ in range(50):
        wrong = special.expit(-sign * (coefficients @ matrix))
        hessian = (matrix * (wrong * (1 - wrong))) @ matrix.T + RIDGE * np.eye(len(matrix))
        step = np.linalg.solve(hessian, matrix @ (sign * wrong) - RIDGE * coefficients)
        while (reached := loss(coefficients + step)) > least + 1e-9:
            step /= 2
        coefficients += step
        if least - reached < 1e-3:
            break
        least = reached
    return coefficients
