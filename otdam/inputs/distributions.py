"""OpenTURNS distributions from the numbers that engineers quote."""

import math
from collections.abc import Callable

import numpy as np
import openturns as ot

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError

Bounds = tuple[float | None, float | None]
# Anything larger is nearly always a percentage. `std` remains for the rare true case.
LARGEST_COV = 3.0


def normal(
    mean: float,
    std: float | None = None,
    cov: float | None = None,
    bounds: Bounds | None = None,
    moments: str = "before",
) -> ot.Distribution:
    """A normal distribution, truncated if ``bounds`` are given.

    Parameters
    ----------
    mean, std, cov
        The mean, and either the standard deviation or the coefficient of variation (0.3 for 30 %).
    bounds
        (lower, upper); either may be None.
    moments
        Whether ``mean`` and the spread hold ``"before"`` truncation (the parent's) or ``"after"``.

    Examples
    --------
    >>> round(normal(1, std=1, bounds=(0, None)).getMean()[0], 3)
    1.288
    >>> round(normal(1, std=0.6, bounds=(0, None), moments="after").getMean()[0], 3)
    1.0
    """
    return _truncated(ot.Normal, mean, _spread(mean, std, cov), bounds, moments)


def lognormal(
    mean: float,
    std: float | None = None,
    cov: float | None = None,
    bounds: Bounds | None = None,
    moments: str = "before",
) -> ot.Distribution:
    """A lognormal distribution, from the moments of the variable itself, not of its logarithm.

    The arguments are those of :func:`normal`.

    Examples
    --------
    >>> round(lognormal(8.9, cov=0.3).getStandardDeviation()[0], 2)
    2.67
    """
    checks.positive("The mean of a lognormal distribution", mean)
    return _truncated(_lognormal, mean, _spread(mean, std, cov), bounds, moments)


def uniform(lower: float, upper: float) -> ot.Distribution:
    """A uniform distribution between two bounds."""
    return ot.Distribution(ot.Uniform(*_ordered(lower, upper, infinite=False)))


def triangular(lower: float, mode: float, upper: float) -> ot.Distribution:
    """A triangular distribution. Its mean is (lower + mode + upper) / 3, not the mode."""
    lower, upper = _ordered(lower, upper, infinite=False)
    if not lower <= checks.number("mode", mode) <= upper:
        raise InputError(f"The mode, {mode:g}, must lie between {lower:g} and {upper:g}.")
    return ot.Distribution(ot.Triangular(lower, float(mode), upper))


def _lognormal(mean: float, std: float) -> ot.LogNormal:
    variance = math.log1p((std / mean) ** 2)
    return ot.LogNormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _spread(mean: float, std: float | None, cov: float | None) -> float:
    checks.number("mean", mean)
    if (std is None) == (cov is None):
        raise InputError("Give exactly one of std and cov.")
    if std is not None:
        return checks.positive("std", std)
    ratio = checks.positive("cov", cov)
    if ratio >= LARGEST_COV:
        raise InputError(
            f"cov = {ratio:g} means {100 * ratio:g} %. For {ratio:g} % write cov={ratio / 100:g}; "
            "if so wide a spread is meant, give std."
        )
    if mean == 0:
        raise InputError("A mean of 0 has no coefficient of variation: give std.")
    return ratio * abs(mean)


def _ordered(lower: float, upper: float, *, infinite: bool) -> tuple[float, float]:
    lower = checks.number("The lower bound", lower, infinite=infinite)
    upper = checks.number("The upper bound", upper, infinite=infinite)
    if lower >= upper:
        raise InputError(f"The lower bound, {lower:g}, must be below the upper, {upper:g}.")
    return lower, upper


def _truncated(
    parent: Callable[[float, float], ot.Distribution],
    mean: float,
    std: float,
    bounds: Bounds | None,
    moments: str,
) -> ot.Distribution:
    checks.choice("value of moments", moments, ("before", "after"))
    if bounds is None:
        return ot.Distribution(parent(float(mean), std))
    if np.array(bounds, object).shape != (2,):
        raise InputError(
            f"bounds must be (lower, upper), with None for no bound, not {checks.shown(bounds)}."
        )
    lower, upper = _ordered(
        -math.inf if bounds[0] is None else bounds[0],
        math.inf if bounds[1] is None else bounds[1],
        infinite=True,
    )
    whole = parent(float(mean), std)
    if moments == "after":
        whole = _parent_with_moments(whole, mean, std, lower, upper)
    if whole.computeCDF(min(upper, 1e300)) - whole.computeCDF(max(lower, -1e300)) < 1e-9:
        raise InputError(
            f"The bounds {lower:g} and {upper:g} leave nothing of a distribution with mean "
            f"{mean:g} and standard deviation {std:g}. Check their units."
        )
    return _cut(whole, lower, upper)


def _cut(whole: ot.Distribution, lower: float, upper: float) -> ot.Distribution:
    finite = [math.isfinite(lower)], [math.isfinite(upper)]
    ends = [max(lower, -1e300)], [min(upper, 1e300)]
    return ot.Distribution(ot.TruncatedDistribution(whole, ot.Interval(*ends, *finite)))


def _parent_with_moments(
    guess: ot.Distribution, mean: float, std: float, lower: float, upper: float
) -> ot.Distribution:
    """The distribution of ``guess``'s family that has these moments once truncated."""
    from scipy import optimize, special, stats

    location, scale = list(guess.getParameter())[:2]
    logarithmic = isinstance(guess, ot.LogNormal)
    with np.errstate(divide="ignore"):
        ends = np.log(np.maximum([lower, upper], 0)) if logarithmic else np.array([lower, upper])

    def parameters(step: Array) -> tuple[float, float]:
        return location + scale * step[0], scale * math.exp(step[1])

    def misfit(step: Array) -> list[float]:
        mu, sigma = parameters(step)
        a, b = (ends - mu) / sigma
        if logarithmic:
            k = np.arange(3) * sigma
            raw = np.exp(np.arange(3) * mu + k**2 / 2) * (special.ndtr(b - k) - special.ndtr(a - k))
            first = raw[1] / raw[0]
            variance = raw[2] / raw[0] - first**2
        else:
            first, variance = stats.truncnorm.stats(a, b, mu, sigma)
        return [(first - mean) / std, variance / std**2 - 1]

    if lower < mean < upper:
        with np.errstate(all="ignore"):
            fit = optimize.least_squares(
                misfit, [0, 0], bounds=([-60, -3], [60, 3]), xtol=1e-14, ftol=1e-14, gtol=1e-14
            )
        if np.abs(fit.fun).max() < 1e-7:
            return type(guess)(*map(float, parameters(fit.x)))
    raise InputError(
        f"No distribution of this family between {lower:g} and {upper:g} has mean {mean:g} and "
        f"standard deviation {std:g} after truncation. Widen the bounds or lower the spread."
    )
