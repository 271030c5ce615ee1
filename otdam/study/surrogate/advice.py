"""Warnings and notes about an expansion and its indices, in plain words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from otdam.chaos.fitting import Fit
from otdam.chaos.settings import ChaosSettings
from otdam.chaos.variance import EXACT_PLAYERS, dependent_groups
from otdam.core.arrays import Array, Mask
from otdam.inputs.space import InputSpace
from otdam.study.surrogate.variables import dependence_of

NOTABLE_SHARE = 0.05
# A way to fail that adds 30 % to this many failures is missed once in twenty designs.
FEWEST_IN_DESIGN = 10
MISSED_TARGET = "The target Q² of"
CORRELATED = (
    "Some inputs are correlated: first_order includes what an input shares with others, and total "
    "leaves it out, so neither adds up to 1. Shapley effects do. None of these depends on the "
    "order of the inputs."
)
NO_LOGARITHM = "Some outputs are 0 or less, so the output was fitted, not its logarithm."


def unusable(y: Array) -> list[str]:
    """Outputs that could not be fitted."""
    if infinite := int(np.isinf(y).sum()):
        return [f"{infinite:,} of {len(y):,} outputs are infinite; the fit leaves them out."]
    return []


def accuracy(y: Array, q2: float, fit: Fit, settings: ChaosSettings) -> list[str]:
    """A missed target, or too few runs."""
    if np.ptp(y) == 0:
        return [f"All {len(y):,} outputs are equal: the expansion is a constant, with no indices."]
    notes = []
    terms = len(fit.polynomial.terms)
    columns = fit.polynomial.dimension
    if q2 < settings.target_q2:
        notes.append(
            f"{MISSED_TARGET} {settings.target_q2:g} was missed: cross-validation gives "
            f"{q2:.{3 if q2 < 0.99 else 6}f}. More runs help unless the output has kinks or jumps."
        )
    crowded = len(y) < 3 * max(terms, columns) and q2 < max(settings.target_q2, 0.9999)
    if crowded or len(y) < 30:
        notes.append(
            f"The design is too small: {len(y):,} runs for {columns:,} columns and {terms:,} "
            f"terms. Use at least {max(5 * max(terms, columns), 50):,}."
        )
    return notes


def coverage(space: InputSpace, x: Array) -> list[str]:
    """Given runs that leave out much of an input's distribution."""
    scores = space.to_standard(x)
    slack = 4 / np.sqrt(len(x))
    narrow = (scores.std(axis=0) < 0.8 - slack) | (np.abs(scores.mean(axis=0)) > 0.5 + 2 * slack)
    names = [
        space.columns[k] for k in np.flatnonzero(narrow) if space.marginals[k].kind != "discrete"
    ]
    if not names:
        return []
    return [
        f"The runs cover only part of the distribution of {', '.join(names[:5])}. Q² holds there; "
        "elsewhere the expansion is extrapolated. Add runs drawn from the distribution."
    ]


def extrapolation(failed: Mask) -> list[str]:
    """Runs too few of which lie beyond the threshold to have met every way there."""
    if min(failed.sum(), (~failed).sum()) >= FEWEST_IN_DESIGN:
        return []
    return [
        f"The threshold lies beyond the design's range. {failed.sum():,} of the design's "
        f"{len(failed):,} runs failed, so the expansion is extrapolated to it."
    ]


def inherited(warnings: Iterable[str]) -> list[str]:
    """An expansion's warnings, for the studies that are run on it."""
    return [f"This rests on an expansion in doubt. {text}" for text in warnings]


def unrun(names: list[str]) -> list[str]:
    """Discrete inputs whose rare values were never run."""
    if not names:
        return []
    return [
        f"No run took the rare values of {', '.join(names[:5])}, so their effect is unknown, and "
        "with it every index and moment. Use more runs, or verify."
    ]


def heavy_tails(shares: dict[str, float]) -> list[str]:
    """Tails, by whose they are, that hold a notable share of the variance beyond the runs."""
    total = min(sum(shares.values()), 1.0)
    if total <= NOTABLE_SHARE:
        return []
    heaviest = max(shares, key=lambda name: shares[name])
    return [
        f"Up to {total:.0%} of the variance lies in the tail of {heaviest}, beyond the runs. The "
        "intervals of the indices and moments allow for that, but their values do not. Use more "
        "runs, or study the logarithm of the output."
    ]


def trimming(trials: pd.DataFrame) -> list[str]:
    """A candidate basis that was cut down to fit."""
    trimmed = trials[trials["trimmed"]]
    if trimmed.empty:
        return []
    largest = trimmed.loc[trimmed["basis"].idxmax()]
    return [
        f"A candidate basis of {largest['basis']:,} terms (degree {largest['degree']}, "
        f"{largest['columns']:,} columns) was trimmed to {largest['candidates']:,}, those of the "
        "most important columns, to stay within max_terms and memory."
    ]


def dependence(space: InputSpace, regressed: bool = False) -> list[str]:
    """What indices mean when inputs depend on one another."""
    if regressed:
        return [f"{CORRELATED} The copula is not normal, so they are estimated from a sample."]
    if not space.normal_copula:
        return [
            "The inputs' copula is not normal, so these indices are those of the decorrelated "
            "(Rosenblatt) coordinates: they depend on the order of the inputs."
        ]
    if not space.blocks and not space.followers:
        return []
    ties = dependence_of(space)
    tied = dependent_groups(np.array([ties.mask(own) for own in space.groups.values()]), ties)
    if not tied.any():
        return []
    sampled = f" With {tied.sum()} correlated inputs they are sampled, and a little rougher."
    return [CORRELATED + (sampled if tied.sum() > EXACT_PLAYERS else "")]


def logarithm(transform: str | None) -> list[str]:
    """Whose indices they are."""
    note = "The variance indices and the OpenTURNS expansion are those of the output's logarithm."
    return [note] if transform else []


def two_fits(q2: float) -> str:
    """Which results come from which expansion, when the logarithm was chosen."""
    return (
        "The logarithm was fitted better, so it gives the predictions. The variance indices and "
        f"the OpenTURNS expansion come from a fit of the output itself, with a Q² of {q2:.3f}."
    )


def correlated_table(x: Array) -> list[str]:
    """Columns taken as independent that plainly are not."""
    matrix = np.atleast_2d(np.corrcoef(x.T)) - np.eye(x.shape[1])
    if np.abs(matrix).max() <= 5 / np.sqrt(len(x) + 25):
        return []
    return [
        f"Columns of x are correlated (up to {np.abs(matrix).max():.2f}), but the indices take "
        "them as independent. Give the distribution, with its copula."
    ]
