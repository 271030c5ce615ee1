"""What may be wrong with an annual probability: the tables' ends and spacing, and the sampling."""

from collections.abc import Iterator

import numpy as np

from otdam.results.sampled import FEW_FAILURES
from otdam.study.risk.integral import Quadrature
from otdam.study.risk.scenarios import Scenario

# Shares of the annual probability.
IMMATERIAL = 0.001
NEGLIGIBLE = 0.01
COARSE = 0.2
# About the interval of the 30 failures that earn a count its trust.
WIDEST_BOUNDS = 1.5


def unseen(scenario: Scenario, rule: Quadrature) -> float:
    """The most that the loads under which no sample failed could add."""
    if scenario.source is None:
        return 0.0
    # No failure in n samples means a probability below 3 / n, not one of 0.
    bound = (scenario.mean == 0) * np.minimum(scenario.upper, 3 / scenario.source.samples)
    below = rule.left_out(bound)[0] if rule.left_out(scenario.mean)[0] == 0 else 0.0
    return float(scenario.weight * (rule.weights() @ bound + below))


def coverage(scenario: Scenario, rule: Quadrature, total: float) -> Iterator[tuple[str, bool]]:
    """What the ends of the tables leave out, and whether that is enough for a warning."""
    below, above = (scenario.weight * part for part in rule.left_out(scenario.mean))
    short = rule.lowest > scenario.levels[0]
    if short or below > NEGLIGIBLE * total:
        yield (
            f"The {_narrower(short)} starts at {rule.lowest:g}. Lower loads, with an annual "
            f"probability of {rule.below:.3g}, are left out; they add at most {below:.2g} to the "
            f"{total:.2g} found.",
            below > IMMATERIAL * total,
        )
    short = rule.nodes[-1] < scenario.levels[-1]
    if short or above > NEGLIGIBLE * total:
        yield (
            f"The {_narrower(short)} ends at {rule.nodes[-1]:g}. Higher loads, with an annual "
            f"probability of {rule.masses[-1]:.3g}, count with the fragility there; at most "
            f"{above:.2g} is left out of the {total:.2g} found.",
            above > IMMATERIAL * total,
        )


def _narrower(hazard: bool) -> str:
    return "hazard table is narrower than the curve: it" if hazard else "fragility curve"


def accuracy(scenario: Scenario, rule: Quadrature, total: float) -> Iterator[str]:
    """Whether the curve is fine enough, and sampled well enough, where the probability arises."""
    curve = scenario.mean
    shares = scenario.weight * rule.weights() * curve
    sagging = rule.sagging(curve, tabled=scenario.source is None)
    excess = min(shares.sum() - scenario.weight * rule.masses @ sagging, total)
    if excess > COARSE * total > 0:
        yield (
            f"The levels are too far apart for this hazard: with a log-linear fragility curve the "
            f"annual probability would be {total - excess:.2g}, not {total:.2g}. Add levels."
        )
    if scenario.falls:
        yield "The fragility curve falls as the load rises, so left_out is no bound."
    # Whatever the method, the interval says how many counted failures it is worth.
    error = (scenario.upper - scenario.lower) / (2 * 1.96)
    thin = (curve < 0.5) & (curve**2 * (1 - curve) < FEW_FAILURES * error**2)
    if scenario.source is not None and thin.any() and shares[thin].sum() >= total / 2:
        more = scenario.weight * rule.weights()[thin] @ (scenario.upper - curve)[thin]
        yield (
            f"The annual probability rests on levels with fewer than {FEW_FAILURES} failures, or "
            f"as wide an interval; rarer failures under frequent loads could add up to {more:.2g}. "
            'Use more samples or curves, or Fragility(..., method="importance-sampling").'
        )


def width(total: float, bounds: tuple[float, float], unseen: float) -> list[str]:
    """The check that earns a risk its trust: bounds that are close to it."""
    lower, upper = bounds
    if total / WIDEST_BOUNDS <= lower and upper <= WIDEST_BOUNDS * total:
        return []
    remedy = "Widen or refine the tables, or use more samples or curves."
    if unseen > (upper - total) / 2:
        remedy = (
            "Most of that is under frequent loads at which no sample failed: use "
            'Fragility(..., method="importance-sampling").'
        )
    return [
        f"The annual probability is known only to lie from {lower:.2g} to {upper:.2g}. {remedy}"
    ]
