"""Errors that selection cannot flatter: cross-validation of the whole fit, and a bootstrap."""

import numpy as np

from otdam.chaos.fitting import Fit, Fitter, solver
from otdam.chaos.polynomial import Polynomial, basis_matrix
from otdam.core.arrays import Array

REPLICATES = 200
# Fewer distinct points than this are the few cases of discrete inputs, which rightly repeat.
FEWEST_DISTINCT = 30


def cross_validate(
    fitter: Fitter, fit: Fit, generator: np.random.Generator
) -> tuple[Array, tuple[Polynomial, ...]]:
    """Predict each run from an expansion screened and selected without it; and those expansions."""
    n = len(fitter.y)
    folds = min(fitter.settings.folds, len(fitter.y))
    # Copies of a run share a fold, or each would be predicted from its twin.
    distinct, which = np.unique(fitter.z, axis=0, return_inverse=True)
    if len(distinct) == n or len(distinct) < max(FEWEST_DISTINCT, folds):
        which = np.arange(n)
    fold = generator.permutation(which.max() + 1)[which] % folds
    predicted = np.empty(n)
    polynomials = []
    for held in (fold == k for k in range(folds)):
        rest = Fitter(fitter.families, fitter.z[~held], fitter.y[~held], fitter.settings)
        polynomials.append(rest.repeat(fit).polynomial)
        predicted[held] = polynomials[-1](fitter.z[held])
    return predicted, tuple(polynomials)


def bootstrap(
    polynomial: Polynomial, z: Array, residuals: Array, generator: np.random.Generator
) -> Array:
    """Coefficients refitted to residuals with random signs, as a (replicates, terms) array.

    This wild bootstrap lets the error vary from place to place. Given cross-validated residuals,
    it carries their size, not the smaller one that selection leaves.
    """
    signs = generator.choice([-1.0, 1.0], (REPLICATES, len(residuals)))
    solve = solver(basis_matrix(polynomial.families, polynomial.terms, z))
    return np.asarray(polynomial.coefficients + (signs * residuals) @ solve.T)
