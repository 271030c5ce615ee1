"""A weighted sample of where the guide expects failure, from which runs are picked."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from otdam.core.arrays import Array, Indices
from otdam.study.active_learning.guide import Guide
from otdam.study.rare.mixture import Mixture, effective_size, joined

TRIAL = 2048
MOST_TRIALS = 8
ELITE = 60
FREE_PARTS = 8
# Shares of the pool: fitted to the guide, on its design points, and spread about the origin.
FITTED = 0.72
ANCHORED = 0.14
WIDE = 0.14


@dataclass(frozen=True, eq=False)
class CandidatePool:
    """Points, the logarithm of the probability that each stands for, and the guide's scores."""

    u: Array
    log_masses: Array
    scores: Array

    @classmethod
    def drawn(
        cls, density: Mixture, size: int, guide: Guide, rng: np.random.Generator
    ) -> "CandidatePool":
        if guide.runs.few:
            u = density.draw(size, int(rng.integers(2**32)), 0)
        else:  # Sobol' points would cost more, and gain nothing.
            part = rng.choice(len(density.shares), size, p=density.shares / density.shares.sum())
            u = rng.standard_normal((size, density.centres.shape[1]))
            u *= density.scales[part, None]
            u += density.centres[part]
        return cls(u, np.log(density.weights(u) / size + 1e-300), guide.scores(u))

    @property
    def masses(self) -> Array:
        return np.exp(self.log_masses)

    @property
    def chances(self) -> Array:
        """Each point's probability of failing, by the guide."""
        return np.asarray(special.ndtr(-self.scores))

    @property
    def probability(self) -> float:
        """The guide's own estimate."""
        return float(self.masses @ self.chances)

    @property
    def doubt(self) -> float:
        """The coefficient of variation of a count on one run, if the guide knows its errors."""
        spread = self.masses @ np.sqrt(self.chances * (1 - self.chances))
        return float(spread / self.probability) if self.probability else math.inf

    def shares(self, log_values: Array) -> Array:
        """Each point's share of the mean of something."""
        return np.asarray(special.softmax(self.log_masses + log_values))

    def doubtful(self, size: int, rng: np.random.Generator) -> Indices:
        """Distinct points, drawn by the probability that the guide misjudges there."""
        keys = self.log_masses + special.log_ndtr(-np.abs(self.scores) / 1.5)
        return np.argsort(-keys - rng.gumbel(size=len(keys)), kind="stable")[:size]


def evenly(points: Array) -> Mixture:
    """Unit Gaussians on design points, in shares far more even than their probabilities.

    A mode that the guide has learnt badly lies nearer than it seems.
    """
    centres = points if len(points) else np.zeros((1, points.shape[1]))
    tails = special.log_ndtr(-np.linalg.norm(centres, axis=1))
    return Mixture(centres, np.ones(len(centres)), special.softmax(tails / 6))


def fitted_density(guide: Guide, anchors: Array, rng: np.random.Generator) -> Mixture:
    """A mixture that covers what the guide expects or fears, by the cross-entropy method."""
    dimension = anchors.shape[1]
    anchored = evenly(anchors)
    distance = float(np.linalg.norm(anchors[0])) if len(anchors) else 4.0
    spread = math.sqrt(1 + (distance + 1) ** 2 / dimension)
    wide = Mixture(np.zeros((2, dimension)), np.array([1, min(spread, 3.5)]), np.array([1.0, 4.0]))
    fitted = anchored
    density = joined([anchored, wide], [0.6, 0.4])
    for trial in range(MOST_TRIALS):
        pool = CandidatePool.drawn(density, TRIAL * (1 if guide.runs.few else 2), guide, rng)
        expected = special.log_ndtr(-pool.scores)
        wanted = pool.shares(expected) + pool.shares(expected / 2)
        weights = _tempered(pool.log_masses + expected / 2, wanted)
        if guide.runs.few:
            free = pool.u[rng.choice(len(weights), FREE_PARTS, p=weights)]
            fitted = joined([fitted, Mixture(free, *np.ones((2, FREE_PARTS)))], [0.7, 0.3])
        fitted = _refitted(fitted, pool.u, weights)
        density = joined([fitted, anchored, wide], [FITTED, ANCHORED, WIDE])
        if effective_size(wanted) > (1 if trial else 2) * ELITE:
            break
    return density


def _tempered(logs: Array, weights: Array) -> Array:
    """Weights with their largest cut down, until enough points carry them."""
    if effective_size(weights) >= ELITE:
        return np.asarray(weights / weights.sum())
    return np.asarray(special.softmax(np.minimum(logs, np.sort(logs)[-ELITE])))


def _refitted(mixture: Mixture, u: Array, weights: Array) -> Mixture:
    """One step of expectation-maximisation. A centre moves only as far as stands out of noise."""
    used = weights > 1e-4 * weights.max()
    u = u[used]
    weights = weights[used]
    dimension = u.shape[1]
    centres = mixture.centres
    scales = mixture.scales
    squares = np.sum(u**2, axis=1)[:, None] - 2 * u @ centres.T + np.sum(centres**2, axis=1)
    logs = np.log(mixture.shares) - squares / scales**2 / 2 - dimension * np.log(scales)
    owned = special.softmax(logs, axis=1) * weights[:, None]
    shares = owned.sum(axis=0)
    kept = np.argsort(-shares, kind="stable")[: min(np.sum(shares > 0.003 * shares.sum()), 20)]
    owned = owned[:, kept] / shares[kept]
    shifts = owned.T @ u - centres[kept]
    noise = np.sum(owned**2, axis=0)
    lengths = np.sum(shifts**2, axis=1)
    variances = (np.sum(owned * squares[:, kept], axis=0) - lengths) / dimension + noise
    believed = np.maximum(1 - max(dimension - 2, 0) * noise / (lengths + 1e-12), 0)
    return Mixture(
        centres[kept] + believed[:, None] * shifts, np.sqrt(variances).clip(0.7), shares[kept]
    )
