"""Reading levels off curves."""

import math

import numpy as np
from scipy import special

from otdam.core.arrays import Array

ONE_SIGMA = float(special.ndtr(1))
# With more capacities than this beyond the levels, their standard deviation would be too small.
FEW_CENSORED = 0.005


def capacities(levels: Array, curves: Array, probability: float) -> Array:
    """Where each curve first reaches a probability; infinite beyond the first or last level."""
    curves = np.atleast_2d(curves)
    outside = math.inf
    if curves[:, -1].sum() < curves[:, 0].sum():
        levels = levels[::-1]
        curves = curves[:, ::-1]
        outside = -math.inf
    reached = curves >= probability
    after = reached.argmax(axis=1)
    before = np.maximum(after - 1, 0)
    rows = np.arange(len(curves))
    low = curves[rows, before]
    high = curves[rows, after]
    share = (probability - low) / np.where(high > low, high - low, 1)
    found = levels[before] + share * (levels[after] - levels[before])
    found[curves[:, 0] > probability] = -outside
    found[~reached.any(axis=1)] = outside
    return found


def quantile(values: Array, probability: float) -> float:
    """A quantile of capacities; NaN if it lies beyond the levels."""
    with np.errstate(invalid="ignore"):
        value = float(np.quantile(values, probability))
    return value if math.isfinite(value) else math.nan


def spread(values: Array) -> float:
    """The standard deviation of capacities, from their 16 and 84 % points if some are unknown."""
    known = np.isfinite(values)
    if len(values) < 2:
        return math.nan
    if known.mean() >= 1 - FEW_CENSORED:
        return float(values[known].std(ddof=1))
    return (quantile(values, ONE_SIGMA) - quantile(values, 1 - ONE_SIGMA)) / 2


def growing_sizes(size: int) -> list[int]:
    """Sample sizes up to ``size``, evenly spaced in their logarithm."""
    return np.unique(np.geomspace(min(10, size), size, 25).round().astype(int)).tolist()
