"""Sobol indices of the failure event, from points that fail on a surrogate.

Redrawing some inputs of a failed point, and counting how often it still fails, gives the indices
of the failure indicator at a cost that does not grow as failure gets rarer.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from otdam.core.arrays import Array, Mask
from otdam.inputs.space import InputSpace
from otdam.study.surrogate import advice
from otdam.study.surrogate.indices import Estimate, index_table
from otdam.study.surrogate.variables import dependence_of

MOST_DRAWS = 40_000
WORK = 2e8


def failure_indices(
    space: InputSpace,
    fails: Callable[[Array], Mask],
    failed: Array,
    pf: float,
    seed: int,
    misjudged: float = 0.0,
    most_draws: int = MOST_DRAWS,
) -> pd.DataFrame:
    """First-order and total indices of the indicator, from a fair sample of failed standard points.

    ``fails`` judges standard points. ``misjudged`` is the probability that it errs, over ``pf``:
    those failures may have any cause, so the intervals allow for them.
    """
    dependence = dependence_of(space)
    masks = np.array([dependence.mask(own) for own in space.groups.values()])
    draws = min(most_draws, WORK / masks.size, 4e6 / space.dimension)
    u = np.repeat(failed, max(int(draws / len(failed)), 1), axis=0)
    fresh = np.random.default_rng([seed, 5]).standard_normal(u.shape)

    def still_failing(known: Mask) -> Array:
        outcomes = fails(dependence.redraw(u, fresh, known))
        return np.asarray(outcomes.reshape(len(failed), -1).mean(axis=1))

    owners = masks.sum(axis=0)
    first = np.array([still_failing(mask) - pf for mask in masks]) / (1 - pf)
    total = np.array([1 - still_failing(owners > mask) for mask in masks]) / (1 - pf)
    slack = 3 / len(u) + misjudged / (1 - pf)
    return index_table(
        pd.Index(list(space.groups), name="input"),
        "" if space.normal_copula else advice.dependence(space)[0],
        first_order=_estimate(first, slack),
        total=_estimate(total, slack),
    )


def _estimate(values: Array, slack: float) -> Estimate:
    mean = values.mean(axis=1)
    spread = 1.96 * values.std(axis=1, ddof=1) / np.sqrt(values.shape[1]) + slack
    return np.clip(mean, 0, 1), np.clip(mean - spread, 0, 1), np.clip(mean + spread, 0, 1)
