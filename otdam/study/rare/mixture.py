"""Mixtures of round Gaussians, as importance densities in standard normal space."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from otdam.core.arrays import Array
from otdam.execution.population import Population

# Shares of the sample: on the design points, on the shapes fitted to the pilot's failures, spread
# about the design points, and spread about the origin. The last two bound the weights of
# failures that the first two did not foresee.
SHARES = (0.45, 0.35, 0.12, 0.08)
MOST_SOBOL_COLUMNS = 500


@dataclass(frozen=True, eq=False)
class Mixture:
    """Gaussians with (k, dimension) ``centres``, and one standard deviation and share each."""

    centres: Array
    scales: Array
    shares: Array

    def draw(self, size: int, seed: int, stream: int, start: int = 0) -> Array:
        """Rows ``start`` to ``start + size`` of a seeded sample.

        Scrambled Sobol' points keep the estimate unbiased and make it steadier, so an interval
        worked out as for independent points errs on the wide side.
        """
        columns = self.centres.shape[1] + 1
        sampling = "sobol" if columns <= MOST_SOBOL_COLUMNS else "random"
        z = Population(columns, start + size, seed, sampling, stream).rows(start)
        edges = np.cumsum(self.shares / self.shares.sum())[:-1]
        part = np.searchsorted(edges, special.ndtr(z[:, 0]))
        return np.asarray(self.centres[part] + self.scales[part, None] * z[:, 1:])

    def weights(self, u: Array) -> Array:
        """The standard normal density over the mixture's."""
        squares = np.sum(u**2, axis=1)[:, None]
        apart = squares - 2 * u @ self.centres.T + np.sum(self.centres**2, axis=1)
        logs = (squares - apart / self.scales**2) / 2 - u.shape[1] * np.log(self.scales)
        return np.asarray(np.exp(-special.logsumexp(logs, 1, self.shares / self.shares.sum())))


def around(centres: Array) -> Mixture:
    """Unit Gaussians on design points, each in proportion to its first-order probability."""
    tails = special.log_ndtr(-np.linalg.norm(centres, axis=1))
    shares = 0.9 * special.softmax(tails) + 0.1 / len(centres)
    return Mixture(centres, np.ones(len(centres)), shares)


def defensive(centres: Array, failures: Array, weights: Array) -> Mixture:
    """``around`` the design points, with parts fitted to weighted failures and wider parts."""
    plain = around(centres)
    dimension = centres.shape[1]
    fitted = _fitted(centres, failures, weights) if weights.sum() > 0 else plain
    wider = Mixture(centres, plain.scales * (1 + 1.2 / math.sqrt(dimension)), plain.shares)
    distance = float(np.linalg.norm(centres[0]))
    spread = min(math.sqrt(1 + distance**2 / dimension), 1 + distance / 3)
    origin = Mixture(np.zeros((1, dimension)), np.array([spread]), np.ones(1))
    return joined([plain, fitted, wider, origin], SHARES)


def joined(parts: list[Mixture], shares: Sequence[float]) -> Mixture:
    """One mixture of several, each with its share."""
    own = [share * p.shares / p.shares.sum() for share, p in zip(shares, parts, strict=True)]
    return Mixture(
        np.vstack([part.centres for part in parts]),
        np.concatenate([part.scales for part in parts]),
        np.concatenate(own),
    )


def effective_size(weights: Array) -> float:
    """How many equal weights would carry as much information."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def _fitted(anchors: Array, failures: Array, weights: Array) -> Mixture:
    """One Gaussian for the failures nearest each anchor."""
    dimension = anchors.shape[1]
    owner = np.argmax(failures @ anchors.T - np.sum(anchors**2, axis=1) / 2, axis=1)
    centres = anchors.copy()
    scales = np.ones(len(anchors))
    shares = np.zeros(len(anchors))
    for k in np.unique(owner[weights > 0]):
        own = failures[owner == k]
        weight = weights[owner == k]
        size = effective_size(weight)
        shift = np.average(own, 0, weight) - anchors[k]
        # In many dimensions a sample mean is mostly noise: keep only what stands out of it.
        clear = np.abs(shift) > math.sqrt(2 * math.log(dimension) / size) + 1 / math.sqrt(size)
        rest = float(np.sum(shift[~clear] ** 2))
        kept = max(1 - np.count_nonzero(~clear) / size / rest, 0.0) if rest else 0.0
        centres[k] += np.where(clear, shift, kept * shift)
        variance = np.average(np.mean((own - centres[k]) ** 2, axis=1), weights=weight)
        scales[k] = max(math.sqrt(variance), 0.6)
        shares[k] = weight.sum() / weights.sum()
    return Mixture(centres, scales, shares)
