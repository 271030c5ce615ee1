"""The warnings and notes of a fragility curve."""

from collections.abc import Mapping

import numpy as np

from otdam.core.arrays import Array
from otdam.problem import Problem
from otdam.results.sampled import FEW_FAILURES
from otdam.study.fragility.capacity import FEW_CENSORED, ONE_SIGMA
from otdam.study.fragility.result import FragilityResult


def of_counts(result: FragilityResult) -> list[str]:
    """Why the samples do not establish the curve."""
    most = round(result.reference.max() * result.samples)
    if most >= FEW_FAILURES:
        return []
    remedy = 'Use higher levels, more samples or method="importance-sampling".'
    if most == 0:
        return [
            f"No sample of the reference curve fails at any {result.parameter}: its probabilities "
            f"are not 0, only below {3.7 / result.samples:.2g}. {remedy}"
        ]
    return [
        f"At most {most} of {result.samples:,} samples fail at any {result.parameter}, so the "
        f"curve may be off by {2 / most**0.5:.0%} or more. {remedy}"
    ]


def of_capacity(result: FragilityResult) -> tuple[str, ...]:
    """What the levels do not tell of the capacity."""
    notes = []
    reference = result.reference
    spanned = reference.min() <= 1 - ONE_SIGMA and reference.max() >= ONE_SIGMA
    if spanned and np.isnan(result.beta_r) and result.levels[0] <= result.datum:
        notes.append(
            "beta_R is a spread of logarithms, and needs a curve whose span from 0.16 to 0.84 "
            f"lies above {result.parameter} = {result.datum:g}."
        )
    elif np.isnan(result.median_capacity + result.beta_r):
        notes.append(
            f"The reference curve runs only from {reference.min():.3g} to {reference.max():.3g}. "
            "The median capacity and beta_R need levels that span 0.16 to 0.84."
        )
    elif np.abs(np.diff(reference)).max() > 0.5:
        notes.append(
            "The reference curve changes by more than 0.5 between two levels, so capacities and "
            "beta_R reflect the spacing of the levels. Add levels there."
        )
    if len(result.curves) and (beyond := np.isinf(result.capacities())).mean() > FEW_CENSORED:
        notes.append(
            f"{beyond.sum():,} of {len(beyond):,} curves do not cross 0.5 within the levels, so "
            "beta_U rests on the 16 and 84 % points of the medians, if those are within them."
        )
    return tuple(notes)


def of_idle_load(result: FragilityResult, by_level: Array) -> list[str]:
    """A warning if what was found at each level is the same at all."""
    if len(by_level) == 1 or result.reference[0] in (0, 1) or not (by_level == by_level[0]).all():
        return []
    return [
        f"The output does not change with {result.parameter} over these levels, so the curve is "
        "flat. Check that the model feels this load, and that it reaches the part that fails."
    ]


def of_held(problem: Problem, loads: Mapping[str, Array]) -> list[str]:
    """The random inputs that follow the load instead."""
    parameter, *following = loads
    return [
        f"{name} is not random here: it follows {parameter}."
        for name in following
        if name in problem.inputs
    ]
