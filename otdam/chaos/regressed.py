"""The variance that some inputs explain under any copula, estimated from a sample."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from otdam.chaos.dependence import Dependence
from otdam.chaos.families import HERMITE
from otdam.chaos.polynomial import basis_matrix
from otdam.chaos.terms import candidates, shapes
from otdam.chaos.validation import REPLICATES
from otdam.chaos.variance import shapley_weights
from otdam.core.arrays import Array, Mask

MAX_COLUMNS = 8
POINTS = 2**14
MAX_TERMS = 250
MAX_DEGREE = 8


class RegressedShares:
    """The methods of ``VarianceShares``, by regressing outputs on the known inputs' normal scores.

    Each gives the estimate, then its bootstrap replicates.
    """

    def __init__(self, scores: Array, outputs: Array) -> None:
        self.dependence = Dependence(scores.shape[1])
        self._scores = scores
        self._centred = outputs - outputs.mean()
        self._weights = np.random.default_rng(0).poisson(1.0, (1 + REPLICATES, len(outputs))) * 1.0
        self._weights[0] = 1
        self._variance = np.maximum(self._weights @ self._centred**2, 1e-300)
        self._found: dict[bytes, Array] = {}

    def explained(self, known: Mask) -> Array:
        """Var E[Y | known inputs] / Var Y."""
        if known.all() or not known.any():
            return self._weights @ self._centred**2 / self._variance * known.any()
        if known.tobytes() not in self._found:
            gains = self._centred**2 - self._unexplained(known)
            self._found[known.tobytes()] = self._weights @ gains / self._variance
        return self._found[known.tobytes()]

    def total(self, columns: Mask) -> Array:
        """The share that stays unexplained when all other inputs are known."""
        return self.explained(columns | ~columns) - self.explained(~columns)

    def shapley(self, groups: Sequence[Mask]) -> Array:
        """The Shapley effect of each group of columns."""
        masks = np.array(groups)
        effects = np.zeros((len(groups), len(self._weights)))
        for coalition, weights in shapley_weights(len(groups)):
            for members, weight in weights.values():
                effects[members] += weight * self.explained(np.any(masks[sorted(coalition)], 0))
        return effects

    def roughness(self) -> float:
        """The share that such a regression misses even with every input known."""
        everything = np.ones(self.dependence.dimension, dtype=bool)
        return float(self._unexplained(everything).sum() / self._variance[0])

    def _unexplained(self, known: Mask) -> Array:
        """Squared residuals, corrected for the number of terms."""
        size = int(known.sum())
        degree = max(p for p in range(MAX_DEGREE + 1) if math.comb(size + p, p) <= MAX_TERMS)
        columns = np.arange(size)
        caps = np.full(size, degree)
        terms, _ = candidates(columns, columns, shapes(degree, 1.0, size), caps, MAX_TERMS)
        matrix = basis_matrix([HERMITE] * size, terms, self._scores[:, known])
        coefficients = linalg.pinvh(matrix @ matrix.T) @ (matrix @ self._centred)
        residuals = self._centred - coefficients @ matrix
        return np.asarray(residuals**2 / (1 - len(terms) / len(residuals)))
