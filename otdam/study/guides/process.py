"""The surrogate for few inputs: a Gaussian process with a Matérn 5/2 kernel.

It is written here, not taken from OpenTURNS, because a study refits it a dozen times from its last
parameters, and asks for its variance at 100,000 points.
"""

import math

import numpy as np
from scipy import linalg, optimize

from otdam.core.arrays import Array, Indices

MOST_RUNS = 400
MOST_TUNED = 200
BLOCK = 128
LENGTHS = (0.25, 100.0)
NUGGETS = (1e-7, 0.05)
# The margin is taken through asinh(margin / knee), so that huge values do not set the lengths.
KNEES = (0.2, 30.0)


class Process:
    """Predicts a margin of order 1, on a scale of its own that keeps the sign."""

    name = "Gaussian process"

    def __init__(self, u: Array, margins: Array, tuning: Array | None = None) -> None:
        start = np.log([*[4.0] * u.shape[1], 1e-4, 2.0]) if tuning is None else tuning
        tuned = np.linspace(0, len(u) - 1, min(len(u), MOST_TUNED)).astype(int)
        self.tuning = _tuned(u[tuned], margins[tuned], start, 30 if tuning is None else 8)
        self._lengths, (nugget, knee) = np.split(np.exp(self.tuning), [-2])
        self._points = u / self._lengths
        values = np.arcsinh(margins / knee)
        kernel = _matern(_distances(self._points, self._points)) + nugget * np.eye(len(u))
        self._whitener = _whitener(kernel)
        self._level, whitened = _centred(self._whitener, values)
        self._weights = self._whitener.T @ whitened
        self._std = math.sqrt(whitened @ whitened / len(u)) + 1e-12
        self._nugget = nugget
        self._knee = knee
        self._values = values

    @property
    def starts(self) -> Array:
        """Points from which to look for design points, besides the runs."""
        return np.empty((0, self._points.shape[1]))

    def mean(self, u: Array) -> Array:
        return np.concatenate([self._level + self._near(b) @ self._weights for b in _blocks(u)])

    def tangents(self, u: Array) -> tuple[Array, Array]:
        """The mean and its gradient."""
        scaled = u / self._lengths
        distances = _distances(scaled, self._points)
        pulls = (5 / 3) * (1 + distances) * np.exp(-distances) * self._weights
        gradients = pulls @ self._points - pulls.sum(axis=1)[:, None] * scaled
        return self._level + _matern(distances) @ self._weights, gradients / self._lengths

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        means = []
        explained = []
        for block in _blocks(u):
            near = self._near(block)
            means.append(self._level + near @ self._weights)
            whitened = linalg.blas.dtrmm(1.0, self._whitener, near.T, lower=True, overwrite_b=True)
            explained.append(np.einsum("ij,ij->j", whitened, whitened))
        variance = np.maximum(1 - np.concatenate(explained), 0) + self._nugget
        return np.concatenate(means), self._std * np.sqrt(variance)

    def left_out(self) -> tuple[Array, Array]:
        """At each run, what ``predict`` would give without that run (Dubrule 1983)."""
        precisions = np.einsum("ij,ij->j", self._whitener, self._whitener)
        return self._values - self._weights / precisions, self._std / np.sqrt(precisions)

    def margins(self, mean: Array, std: Array) -> tuple[Array, Array]:
        """A mean and a standard deviation, back on the scale of the margins that were given."""
        return self._knee * np.sinh(mean), self._knee * np.cosh(mean) * std

    def most_telling(self, u: Array, size: int) -> Indices:
        """The points that, run together, take away most of the variance at all of them."""
        scaled = u / self._lengths
        whitened = self._near(u) @ self._whitener.T
        covariance = _matern(_distances(scaled, scaled)) - whitened @ whitened.T
        before = np.maximum(covariance.diagonal(), 0) + self._nugget
        chosen: list[int] = []
        for _ in range(size):
            variance = np.maximum(covariance.diagonal(), 0) + self._nugget
            gains = covariance**2 @ (1 / before) / variance
            gains[chosen] = -1
            chosen.append(best := int(np.argmax(gains)))
            covariance -= np.outer(covariance[best], covariance[best] / variance[best])
        return np.array(chosen, dtype=np.int64)

    def _near(self, u: Array) -> Array:
        return _matern(_distances(u / self._lengths, self._points))


def _blocks(u: Array) -> list[Array]:
    return [u[start : start + BLOCK] for start in range(0, max(len(u), 1), BLOCK)]


def _distances(one: Array, two: Array) -> Array:
    """Distances times the square root of 5."""
    squares = one @ (-10 * two.T)
    squares += 5 * np.sum(one**2, axis=1)[:, None]
    squares += 5 * np.sum(two**2, axis=1)
    return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))


def _matern(distances: Array) -> Array:
    values = distances * (1 / 3)
    values += 1
    values *= distances
    values += 1
    decay = np.negative(distances)
    values *= np.exp(decay, out=decay)
    return values


def _whitener(kernel: Array) -> Array:
    """The inverse of the lower Cholesky factor."""
    factor = linalg.cholesky(kernel, lower=True, check_finite=False)
    return np.asarray(linalg.lapack.dtrtri(factor, lower=True)[0])


def _centred(whitener: Array, values: Array) -> tuple[float, Array]:
    """The process's constant level, and the whitened values about it."""
    ones = whitener.sum(axis=1)
    whitened = whitener @ values
    level = float(ones @ whitened / (ones @ ones))
    return level, whitened - level * ones


def _tuned(u: Array, margins: Array, start: Array, iterations: int) -> Array:
    """The logarithms of the lengths, the nugget and the knee that make the runs likeliest."""
    bounds = np.log([*[LENGTHS] * u.shape[1], NUGGETS, KNEES])
    options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-4}
    found = optimize.minimize(
        misfit, start, (u, margins), "L-BFGS-B", jac=True, bounds=bounds, options=options
    )
    return np.asarray(found.x)


def misfit(tuning: Array, u: Array, margins: Array) -> tuple[float, Array]:
    """Minus the log-likelihood per run, at the best level and variance, and its gradient."""
    lengths, (nugget, knee) = np.split(np.exp(tuning), [-2])
    runs = len(u)
    scaled = u / lengths
    distances = _distances(scaled, scaled)
    whitener = _whitener(_matern(distances) + nugget * np.eye(runs))
    _, whitened = _centred(whitener, np.arcsinh(margins / knee))
    variance = whitened @ whitened / runs + 1e-24
    weights = whitener.T @ whitened
    stretch = np.hypot(margins, knee)
    value = runs * math.log(variance) / 2 - np.log(whitener.diagonal() / stretch).sum()

    by_kernel = (whitener.T @ whitener - np.outer(weights, weights / variance)) / 2
    by_square = by_kernel * (5 / 3) * (1 + distances) * np.exp(-distances)
    by_length = 2 * (by_square.sum(axis=1) @ scaled**2 - np.sum(scaled * (by_square @ scaled), 0))
    by_knee = np.sum((knee / stretch) ** 2) - weights @ (margins / stretch) / variance
    return value / runs, np.array([*by_length, nugget * by_kernel.trace(), by_knee]) / runs
