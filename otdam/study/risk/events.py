"""The failures that a risk is made of: how often each comes, and what it costs."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from otdam.core.arrays import Array, Indices
from otdam.core.records import record

MOST_SIZES = 600


@record("risk_events")
@dataclass(frozen=True, eq=False)
class Events:
    """Failures under one hazard, by range of loads: below ``edges``, between them, and above.

    Attributes
    ----------
    mean, lower, upper
        The annual probability of each range, and its bounds.
    draws
        The same for each epistemic draw, as (draws, ranges); one row if nothing is epistemic.
    losses, chances, choices
        Alternatives for each range's consequences, as (alternatives, ranges); the probability of
        each; and the one that each draw takes.
    nodes, shares
        The loads of the integration rule, and the annual probability that each adds to ``mean``.
    """

    edges: Array
    mean: Array
    lower: Array
    upper: Array
    draws: Array
    losses: Array
    chances: Array
    choices: Indices
    nodes: Array
    shares: Array

    @classmethod
    def lumped(cls, probability: float, unknown: float, loss: float, draws: Array) -> Self:
        """One range, for a risk of which only the totals are known."""
        mean = np.array([probability])
        rows = draws[:, None] if len(draws) else mean[None]
        return cls(
            edges=np.empty(0),
            mean=mean,
            lower=mean,
            upper=mean + unknown,
            draws=rows,
            losses=np.array([[loss]]),
            chances=np.ones(1),
            choices=np.zeros(len(rows), int),
            nodes=np.empty(0),
            shares=np.empty(0),
        )

    @property
    def mean_losses(self) -> Array:
        """The consequences of each range, averaged over their alternatives."""
        return self.chances @ self.losses

    def factors(self, at_nodes: Array) -> Array:
        """For each range, the mean over its failures of a factor that is given at the nodes."""
        ranges = np.searchsorted(self.edges, self.nodes, "right")
        kept = np.bincount(ranges, self.shares * at_nodes, len(self.mean))
        return np.divide(kept, self.mean, out=np.ones(len(kept)), where=self.mean > 0)

    def scaled(self, factors: Array) -> Self:
        """With each range's probability times a factor."""
        return dataclasses.replace(
            self,
            mean=self.mean * factors,
            lower=self.lower * factors,
            upper=self.upper - self.mean * (1 - factors),
            draws=self.draws * factors,
        )

    def at_least(self, sizes: Array) -> tuple[Array, Array]:
        """The annual probability of consequences of at least each size.

        First the mean and its two bounds, as (3, sizes); then each draw's, as (draws, sizes).
        """
        reaching = np.zeros((len(self.mean), len(sizes)))
        draws = np.zeros((len(self.draws), len(sizes)))
        for index, (losses, chance) in enumerate(zip(self.losses, self.chances, strict=True)):
            reaches = losses[:, None] >= sizes * (1 - 1e-9)
            reaching += chance * reaches
            draws[self.choices == index] = self.draws[self.choices == index] @ reaches
        return np.array([self.mean, self.lower, self.upper]) @ reaching, draws


def added(draws: Sequence[Array]) -> Array:
    """The sum, draw by draw. A shorter set of draws repeats."""
    rows = np.arange(max(map(len, draws)))
    return np.sum([each[rows % len(each)] for each in draws], axis=0)


def societal(events: Sequence[Events]) -> tuple[pd.DataFrame, Array]:
    """The F-N curve at each size where it steps down, and each epistemic draw's curve."""
    sizes = _sizes(events)
    means, draws = zip(*(each.at_least(sizes) for each in events), strict=True)
    columns = ["mean", "lower", "upper"]
    table = pd.DataFrame(np.sum(means, axis=0).T, pd.Index(sizes, name="consequences"), columns)
    return table, added(draws)


def _sizes(events: Sequence[Events]) -> Array:
    losses = np.concatenate([each.losses[:, each.upper > 0].ravel() for each in events])
    # A range's mean of one and the same number differs from it in the last digits.
    sizes = np.unique([float(f"{size:.12g}") for size in np.unique(losses[losses > 0])])
    if len(sizes) <= MOST_SIZES:
        return sizes
    return np.unique(sizes[np.linspace(0, len(sizes) - 1, MOST_SIZES).round().astype(int)])
