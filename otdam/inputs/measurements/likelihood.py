"""The restricted likelihood of a Gaussian field's correlation lengths, and its profiles."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from otdam.core.arrays import Array

NORMAL_95 = 1.959964
# Logarithms of the noise variance over the field's.
NOISE_RANGE = (math.log(1e-8), math.log(1e3))
NOISE_STARTS = np.log([1e-3, 0.05, 0.5])


class Likelihood:
    """A function of the logarithms of the lengths and, last, of the noise ratio.

    ``lags`` holds for each length the (n, n) distances along its axis, raised to ``power``. The
    mean is integrated out and the variance takes its best value.
    """

    def __init__(
        self, lags: Sequence[Array], power: int, scores: Array, bounds: list[tuple[float, float]]
    ) -> None:
        self._lags = lags
        self._power = power
        self.bounds = bounds
        self._columns = np.column_stack([np.ones(len(scores)), scores])

    def evaluate(self, logs: Array) -> tuple[float, float]:
        """Minus twice the log-likelihood, and the variance of the field without its noise."""
        matrix = self._lags[0] * -math.exp(-self._power * logs[0])
        for lag, log in zip(self._lags[1:], logs[1:], strict=False):
            matrix -= lag * math.exp(-self._power * log)
        # Subnormal numbers would slow the factorisation many times over.
        np.exp(np.maximum(matrix, -40, out=matrix), out=matrix)
        matrix.flat[:: len(matrix) + 1] += math.exp(logs[-1])
        lower = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        ones, scores = linalg.solve_triangular(
            lower, self._columns, lower=True, check_finite=False
        ).T
        residual = scores - ones * (ones @ scores) / (ones @ ones)
        freedom = len(ones) - 1
        variance = residual @ residual / freedom
        volume = 2 * np.log(np.diag(lower)).sum() + math.log(ones @ ones)
        return float(freedom * math.log(variance) + volume), float(variance)

    def deviance(self, logs: Array) -> float:
        return self.evaluate(logs)[0]

    def best(self) -> Array:
        """The parameters of greatest likelihood, from the best few points of a coarse grid."""
        axes = [np.linspace(*ends, 8)[1:-1] for ends in self.bounds[:-1]]
        grid = sorted(map(np.array, itertools.product(*axes, self._noises())), key=self.deviance)
        return min((self._descend(start, self.bounds) for start in grid[:3]), key=self.deviance)

    def interval(self, best: Array, axis: int) -> tuple[float, float]:
        """The 95 % profile interval of a length; 0 or infinity where the data set no limit."""
        least = self.deviance(best)
        lower, upper = (self._limit(best, least, axis, end) for end in self.bounds[axis])
        return 0.0 if lower is None else lower, math.inf if upper is None else upper

    def _limit(self, best: Array, least: float, axis: int, end: float) -> float | None:
        """Walk towards ``end`` until the profile's signed root passes its 95 % point."""
        here = best
        root = 0.0
        step = 0.25
        while here[axis] != end:
            there = self._profile(here, axis, here[axis] + np.clip(end - here[axis], -step, step))
            if abs(there[axis] - end) < 1e-9:
                there[axis] = end
            ahead = math.sqrt(max(self.deviance(there) - least, 0))
            if ahead >= NORMAL_95:
                # The root is nearly linear in the logarithm of the length.
                return math.exp(np.interp(NORMAL_95, [root, ahead], [here[axis], there[axis]]))
            if ahead < root + 0.5:
                step *= 1.6
            here = there
            root = ahead
        return None

    def _profile(self, near: Array, axis: int, value: float) -> Array:
        bounds = [(value, value) if k == axis else ends for k, ends in enumerate(self.bounds)]
        starts = [np.append(near[:-1], noise) for noise in (near[-1], *self._noises())]
        starts = [np.clip(start, *np.transpose(bounds)) for start in starts]
        return self._descend(min(starts, key=self.deviance), bounds)

    def _noises(self) -> Array:
        return np.unique(np.clip(NOISE_STARTS, *self.bounds[-1]))

    def _descend(self, start: Array, bounds: list[tuple[float, float]]) -> Array:
        options = {"eps": 1e-4, "ftol": 1e-3 / max(abs(self.deviance(start)), 1), "gtol": 1e-2}
        found = optimize.minimize(
            self.deviance, start, method="L-BFGS-B", bounds=bounds, options=options
        )
        return np.array(found.x)
