"""Move the mean or scale the spread of a distribution, keeping its kind."""

import openturns as ot

from otdam.core.errors import InputError
from otdam.inputs.distributions import lognormal, normal
from otdam.inputs.marginal import ends_of, family_of

# Kinds that stay positive, with OpenTURNS' way of giving them by mean and standard deviation.
BY_MOMENTS = {
    "LogNormal": ot.LogNormalMuSigma,
    "Gamma": ot.GammaMuSigma,
    "WeibullMin": ot.WeibullMinMuSigma,
}
BY_CORNERS = {"Uniform": ot.Uniform, "Triangular": ot.Triangular, "Trapezoidal": ot.Trapezoidal}


def stated_moments(distribution: ot.Distribution, moments: str = "before") -> tuple[float, float]:
    """The mean and standard deviation, ``"before"`` or ``"after"`` any truncation."""
    whole = _parts(distribution)[0] if moments == "before" else distribution
    return whole.getMean()[0], whole.getStandardDeviation()[0]


def with_moments(
    distribution: ot.Distribution, mean: float, std: float, moments: str = "before"
) -> ot.Distribution:
    """A distribution of the same kind with another mean and standard deviation.

    A truncated one keeps its bounds, and ``moments`` says whether the two numbers hold before or
    after truncation. Lognormal, gamma and Weibull variables keep their origin and beta variables
    their range. Any other is shifted and stretched.
    """
    whole, bounds = _parts(distribution)
    if bounds is not None and moments == "after":
        return _after_truncation(whole, bounds, mean, std)
    try:
        moved = _untruncated(whole, float(mean), float(std))
        if bounds is not None:
            moved = ot.TruncatedDistribution(moved, bounds)
        return ot.Distribution(moved)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(
            f"No {family_of(whole)} distribution with these limits has mean {mean:g} and standard "
            f"deviation {std:g}."
        ) from None


def _parts(given: ot.Distribution) -> tuple[ot.Distribution, ot.Interval | None]:
    """The distribution before truncation, and the bounds if there are any."""
    distribution = ot.Distribution(given)
    if family_of(distribution) == "TruncatedNormal":
        mean, std, lower, upper = distribution.getParameter()
        return ot.Distribution(ot.Normal(mean, std)), ot.Interval(lower, upper)
    if family_of(distribution) == "TruncatedDistribution":
        truncated = distribution.getImplementation()
        return truncated.getDistribution(), truncated.getBounds()
    return distribution, None


def _untruncated(whole: ot.Distribution, mean: float, std: float) -> ot.Distribution:
    kind = family_of(whole)
    numbers = list(whole.getParameter())
    if kind == "Normal":
        return ot.Normal(mean, std)
    if kind in BY_MOMENTS:
        return BY_MOMENTS[kind](mean, std, numbers[-1]).getDistribution()
    if kind == "Beta":
        return ot.BetaMuSigma(mean, std, *numbers[2:]).getDistribution()
    stretch = std / whole.getStandardDeviation()[0]
    shift = mean - stretch * whole.getMean()[0]
    if kind in BY_CORNERS:
        return BY_CORNERS[kind](*(shift + stretch * corner for corner in numbers))
    if whole.isDiscrete():
        support = whole.getSupport() * stretch + [shift]
        return ot.FiniteDiscreteDistribution(support, whole.getProbabilities())
    line = ot.SymbolicFunction("x", f"{shift!r} + {stretch!r} * x")
    span = whole.getRange()
    ends = [span.getLowerBound()[0], span.getUpperBound()[0]]
    return ot.CompositeDistribution(line, whole, ends, [shift + stretch * end for end in ends])


def _after_truncation(
    whole: ot.Distribution, bounds: ot.Interval, mean: float, std: float
) -> ot.Distribution:
    kind = family_of(whole)
    if kind != "Normal" and (kind != "LogNormal" or whole.getParameter()[2] != 0):
        raise InputError(f'moments="after" needs a truncated normal or lognormal, not a {kind}.')
    build = normal if kind == "Normal" else lognormal
    return build(mean, std=std, bounds=ends_of(bounds), moments="after")
