"""The estimate: the guide's probability, corrected by runs of the model on a random part of a pool.

Each point's chance of being run is known, and its miss is weighted by the inverse (Horvitz and
Thompson). The estimate is thus unbiased whatever the guide, which sets only its variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from otdam.core.arrays import Array, Indices, Mask
from otdam.core.evaluation import Evaluation
from otdam.study.active_learning.pool import CandidatePool, evenly

# Shares of the runs: where the guide is in doubt, where it would be if its errors were CAUTION
# times larger, where it expects failure, about each design point, and anywhere.
DOUBTFUL = 0.42
FEARED = 0.26
FAILING = 0.1
MODES = 0.14
ANYWHERE = 0.08
CAUTION = 1.6
QUANTILE = 2.1


def pick(
    pool: CandidatePool, design_points: Array, size: int, rng: np.random.Generator
) -> tuple[Indices, Array]:
    """A systematic sample of the pool, and every point's chance of being in it."""
    scores = pool.scores
    wanted = np.full(len(scores), ANYWHERE / len(scores))
    wanted += DOUBTFUL * pool.shares(special.log_ndtr(-np.abs(scores)) / 2)
    wanted += FEARED * pool.shares(special.log_ndtr(-np.abs(scores) / CAUTION) / 2)
    wanted += FAILING * pool.shares(special.log_ndtr(-scores))
    wanted += MODES * pool.shares(-np.log(evenly(design_points).weights(pool.u) + 1e-300))
    chances = size * wanted
    while chances.max() > 1:
        certain = chances >= 1
        chances = np.where(certain, 1, wanted * (size - certain.sum()) / wanted[~certain].sum())
    order = np.argsort(scores, kind="stable")
    places = np.searchsorted(np.cumsum(chances[order]), rng.random() + np.arange(size))
    return order[places.clip(max=len(order) - 1)], chances


@dataclass(frozen=True, eq=False)
class Round:
    """One counted sample. ``weights`` are the probabilities that its runs stand for."""

    u: Array
    run: Evaluation
    weights: Array
    misses: Array
    probability: float
    variance: float
    foreseen: float

    @classmethod
    def of(cls, pool: CandidatePool, picked: Indices, chances: Array, run: Evaluation) -> "Round":
        masses = pool.masses
        expected = pool.chances
        weights = (masses / chances)[picked]
        misses = weights * (~(run.outputs > 0) - expected[picked])
        foreseen = CAUTION * np.sum(masses**2 / chances * expected * (1 - expected))
        of_pool = len(masses) * np.var(masses * expected)
        variance = of_pool + max(misses @ misses, foreseen)
        probability = pool.probability + misses.sum()
        return cls(pool.u[picked], run, weights, misses, probability, variance, of_pool + foreseen)


class PooledCount:
    """Rounds pooled by the variance foreseen for them. A run without a number counts as rare.

    Their own scatter would not do: it is lowest where a round has missed the rare failures.
    """

    def __init__(self, rounds: list[Round]) -> None:
        sizes = np.array([len(each.misses) for each in rounds])
        typical = np.median([abs(each.probability) for each in rounds]) + 1e-150
        shares = 1 / (np.array([each.foreseen for each in rounds]) / typical**2 + 0.5 / sizes)
        shares /= shares.sum()
        self.size = int(sizes.sum())
        self.run = Evaluation.join([each.run for each in rounds])
        self.rare = ~(self.run.outputs > 0)
        self.u = np.vstack([each.u for each in rounds])
        self.weights = np.repeat(shares, sizes) * np.concatenate([r.weights for r in rounds])
        self.misses = np.repeat(shares, sizes) * np.concatenate([r.misses for r in rounds])
        estimates = np.array([each.probability for each in rounds])
        variances = np.array([each.variance for each in rounds])
        corrected = float(shares @ estimates)
        # Rounds that disagree by more than their variances allow widen the interval.
        excess = np.sum((estimates - corrected) ** 2 / (variances + 1e-300)) / max(
            len(rounds) - 1, 1
        )
        self.std = math.sqrt(shares**2 @ variances * max(excess, 1))
        # A guide that is far too high can be corrected to below 0; the plain sum cannot.
        plain = float(self.weights @ self.rare)
        self.probability = min(corrected if corrected > 0 and plain else plain, 1.0)

    @property
    def cov(self) -> float:
        return self.std / self.probability if self.probability else math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """Symmetric in the logarithm, since the misses are skewed upwards."""
        if self.cov > 1:
            return 0.0, min(self.probability + 3 * self.std, 1.0) if self.probability else 1.0
        factor = math.exp(QUANTILE * self.cov)
        return self.probability / factor, min(self.probability * factor, 1.0)

    @property
    def heaviest(self) -> float:
        """The largest share of the estimate that hangs on one run."""
        return float(np.abs(self.misses).max() / self.probability) if self.probability else math.inf

    @property
    def misjudged(self) -> float:
        """The probability that the guide takes the wrong side, over the estimate."""
        wrong = np.abs(self.misses) > self.weights / 2
        return float(self.weights @ wrong / self.probability)

    def share(self, marked: Mask) -> float:
        """The share of the rare side's probability that lies in some of the runs."""
        total = self.weights @ self.rare
        return float(self.weights @ (self.rare & marked) / total) if total else 0.0
