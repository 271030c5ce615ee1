"""Subset simulation's ladder of ever rarer levels (Au and Beck), on batches of Markov chains."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from otdam.core.arrays import Array, Indices
from otdam.execution.population import Population
from otdam.results.sampled import binomial_interval

ACCEPTANCE = 0.44


@dataclass(frozen=True, eq=False)
class SubsetLevels:
    """The last level's points, and a row (bound, conditional probability, acceptance) per level.

    ``ancestors`` names the point of the first level from which each point descends.
    """

    points: Array
    margins: Array
    ancestors: Indices
    rungs: Array
    first_size: int

    @property
    def failed(self) -> Array:
        return self.points[self.margins < 0]

    @property
    def probability(self) -> float:
        return float(np.prod(self.rungs[:, 1]))

    @property
    def families(self) -> Array:
        """The share of the failures that descends from each first-level point that has any."""
        counts = np.unique(self.ancestors[self.margins < 0], return_counts=True)[1]
        return counts / max(counts.sum(), 1)

    @property
    def cov(self) -> float:
        """The estimate is a sum over families that are independent, whatever happens within each.

        Their scatter thus includes the correlation between levels, which Au and Beck's formula
        leaves out.
        """
        shares = self.families
        variance = float(shares @ shares) - 1 / self.first_size
        return math.sqrt(max(variance, 0)) if len(shares) else math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """A 95 % interval of the probability."""
        shares = self.families
        failures = np.count_nonzero(self.margins < 0)
        if len(self.rungs) == 1:
            return binomial_interval(int(failures), len(self.margins))
        if not failures:
            return 0.0, float(np.prod(self.rungs[:-1, 1]))
        # Satterthwaite's degrees of freedom: few if a few families dominate.
        freedom = max((shares @ shares) ** 2 / np.sum(shares**4), 2.0)
        factor = math.exp(special.stdtrit(freedom, 0.975) * self.cov)
        return self.probability / factor, min(self.probability * factor, 1.0)


def climb(
    margin: Callable[[Array], Array],
    first: tuple[Array, Array],
    share: float,
    levels: int,
    seed: int,
    stream: int,
) -> SubsetLevels:
    """From plain samples and their margins, go down level by level until margins are negative."""
    points, margins = first
    size = len(first[0])
    ancestors = np.arange(size)
    rungs = []
    spread = 0.6
    acceptance = math.nan
    for level in range(1, levels):
        bound = _next_bound(margins, share)
        if bound is None:
            break
        seeds = np.flatnonzero(margins < bound)
        rungs.append((bound, len(seeds) / len(margins), acceptance))
        length = max(round(size / len(seeds)), 2)
        noise = Population(points.shape[1], len(seeds) * (length - 1), seed, stream=stream + level)
        points, margins, spread, acceptance = _chains(
            margin, points[seeds], margins[seeds], bound, noise, spread
        )
        ancestors = np.tile(ancestors[seeds], length)
    rungs.append((0.0, float(np.mean(margins < 0)), acceptance))
    return SubsetLevels(points, margins, ancestors, np.array(rungs), size)


def _next_bound(margins: Array, share: float) -> float | None:
    """The margin below which a share of the points lies; None at failure, or on a plateau."""
    bound = float(np.sort(margins)[max(round(share * len(margins)), 1)])
    if bound < 0:
        return None
    if bound > margins.min():
        return bound
    # The lowest points tie, so keep them all, unless that is every point.
    return float(np.nextafter(bound, np.inf)) if bound < margins.max() else None


def _chains(
    margin: Callable[[Array], Array],
    points: Array,
    margins: Array,
    bound: float,
    noise: Population,
    spread: float,
) -> tuple[Array, Array, float, float]:
    """Conditional sampling (Papaioannou et al. 2015): its acceptance holds in any dimension."""
    visited = [points]
    values = [margins]
    rates = []
    for step, start in enumerate(range(0, noise.size, len(points)), 1):
        trial = math.sqrt(1 - spread**2) * points + spread * noise.rows(start, start + len(points))
        outcome = margin(trial)
        accepted = outcome < bound
        points = np.where(accepted[:, None], trial, points)
        margins = np.where(accepted, outcome, margins)
        visited.append(points)
        values.append(margins)
        rates.append(float(accepted.mean()))
        spread = min(spread * math.exp(2 * (rates[-1] - ACCEPTANCE) / math.sqrt(step)), 1.0)
    return np.vstack(visited), np.concatenate(values), spread, float(np.mean(rates))
