"""Correlation between inputs: what it means, and how it is checked.

Everywhere in otdam a correlation is that of the underlying Gaussian variables: the parameter
of a normal copula. For two lognormal inputs it is the correlation of their logarithms.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import openturns as ot

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.inputs.marginal import Marginal, marginal_of

Pairs = Mapping[tuple[str, str], float]
ROUNDING = 1e-12


def physical_correlation(gaussian: float, first: ot.Distribution, second: ot.Distribution) -> float:
    """Pearson's correlation of two inputs whose underlying Gaussians have the given one."""
    return _pearson(first, second)(_coefficient("The correlation", gaussian))


def gaussian_correlation(physical: float, first: ot.Distribution, second: ot.Distribution) -> float:
    """The value to give ``Problem`` so that two inputs have a measured Pearson correlation.

    Examples
    --------
    >>> from otdam.inputs.distributions import lognormal
    >>> round(gaussian_correlation(-0.5, lognormal(8.9, cov=0.3), lognormal(34.8, cov=0.15)), 3)
    -0.52
    """
    from scipy.optimize import brentq

    target = _coefficient("The correlation", physical)
    pearson = _pearson(first, second)
    lowest = pearson(-1)
    highest = pearson(1)
    if not lowest - ROUNDING <= target <= highest + ROUNDING:
        raise InputError(
            f"No joint distribution with these marginals has a correlation of {target:g}: "
            f"it must lie between {lowest:.4f} and {highest:.4f}."
        )
    if not lowest + ROUNDING < target < highest - ROUNDING:
        return float(np.sign(target))
    return float(brentq(lambda rho: pearson(rho) - target, -1, 1, xtol=1e-13))


def _pearson(first: ot.Distribution, second: ot.Distribution) -> Callable[[float], float]:
    return pearson_of(marginal_of("first", first), marginal_of("second", second))


def pearson_of(one: Marginal, two: Marginal) -> Callable[[float], float]:
    """Pearson's correlation as a function of the Gaussian one: Nataf's integral, by quadrature."""
    z, weights = np.polynomial.hermite_e.hermegauss(160)
    weights /= weights.sum()
    a = one.from_standard(z)
    b = two.from_standard(z)
    a = a - weights @ a
    mean = weights @ b
    scale = np.sqrt((weights @ a**2) * (weights @ (b - mean) ** 2))

    def pearson(rho: float) -> float:
        partner = two.from_standard(rho * z[:, None] + np.sqrt(1 - rho**2) * z) - mean
        return float((weights * a) @ partner @ weights / scale)

    return pearson


def _coefficient(name: str, value: float) -> float:
    if abs(checks.number(name, value)) > 1:
        raise InputError(f"{name} must be between -1 and 1, not {value:g}.")
    return float(value)


def correlation_matrix(names: Sequence[str], pairs: Pairs | None) -> Array:
    """The matrix over input names; pairs that are not given are independent."""
    if not isinstance(pairs, Mapping | None):
        raise InputError('correlation must be a dict such as {("name", "other name"): -0.5}.')
    given = np.full((len(names), len(names)), np.nan)
    for pair, value in (pairs or {}).items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1]):
            raise InputError(
                f"A correlation needs a pair of different input names, not {checks.shown(pair)}."
            )
        i, j = (names.index(checks.choice("uncertain input", name, names)) for name in pair)
        rho = _coefficient(f"The correlation of {pair[0]} and {pair[1]}", value)
        if given[i, j] != rho and not np.isnan(given[i, j]):
            raise InputError(f"The correlation of {pair[0]} and {pair[1]} is given twice.")
        given[i, j] = given[j, i] = rho
    np.fill_diagonal(given, 1)
    matrix = np.nan_to_num(given)
    for members in linked_sets(matrix):
        _refuse_impossible([names[i] for i in members], matrix[np.ix_(members, members)])
    return matrix


def linked_sets(matrix: Array) -> list[list[int]]:
    """The sets of two or more variables that correlations tie together."""
    if np.count_nonzero(matrix) == len(matrix):
        return []
    from scipy.sparse.csgraph import connected_components

    count, label = connected_components(matrix != 0, directed=False)
    sets = [np.flatnonzero(label == k).tolist() for k in range(count)]
    return [members for members in sets if len(members) > 1]


def leaders(matrix: Array) -> list[int]:
    """For each variable, the first one that it follows exactly (correlation 1 or -1), or itself."""
    return [int(np.argmax(np.abs(row) >= 1 - ROUNDING)) for row in matrix]


def _refuse_impossible(names: Sequence[str], matrix: Array) -> None:
    listed = ", ".join(names)
    if np.linalg.eigvalsh(matrix)[0] < -1e-10:
        raise InputError(
            f"The correlations among {listed} are impossible together: their matrix is not "
            "positive definite. Pairs that are left out count as 0; give them, or weaken the rest."
        )
    free = sorted(set(leaders(matrix)))
    if np.linalg.eigvalsh(matrix[np.ix_(free, free)])[0] < ROUNDING / 2:
        raise InputError(
            f"The correlations among {listed} make one of them an exact combination of the "
            "others. Weaken one of them slightly."
        )
