"""Mend a polynomial near its runs, where it cannot follow a kink or a jump."""

import numpy as np
from scipy import spatial

from otdam.core.arrays import Array, Indices

RUNS_PER_SLOPE = 3
BLOCK = 8192


class Neighbours:
    """Predicts a polynomial's error at a point from a plane through its errors at the nearest runs.

    Attributes
    ----------
    left_out, spread
        At each run, what ``predict`` would give without that run.
    """

    def __init__(self, u: Array, errors: Array) -> None:
        self._u = u
        self._errors = errors
        self._tree = spatial.KDTree(u)
        self._count = min(RUNS_PER_SLOPE * (u.shape[1] + 1), len(u) - 1)
        nearest = self._tree.query(u, self._count + 1)[1][:, 1:]
        self.left_out = self._plane(u, nearest)
        self._squares = (errors - self.left_out) ** 2
        self.spread = self._spread(nearest)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The error at some points, and how far such a prediction is off at the runs around."""
        errors = []
        spreads = []
        for part in np.array_split(u, len(u) // BLOCK + 1):
            nearest = self._tree.query(part, self._count)[1]
            errors.append(self._plane(part, nearest))
            spreads.append(self._spread(nearest))
        return np.concatenate(errors), np.concatenate(spreads)

    def _spread(self, nearest: Indices) -> Array:
        # A few runs that happen to agree do not make a place certain.
        return np.asarray(np.sqrt(self._squares[nearest].mean(axis=1) + self._squares.mean() / 100))

    def _plane(self, u: Array, nearest: Indices) -> Array:
        offsets = self._u[nearest] - u[:, None]
        squares = np.einsum("ijk,ijk->ij", offsets, offsets)
        reach = np.maximum(squares[:, -1:], 1e-300)
        terms = np.insert(offsets / np.sqrt(reach)[..., None], 0, 1.0, axis=2)
        weighted = terms.transpose(0, 2, 1) / (squares / reach + 0.05)[:, None]
        # Runs often lie in a thin sheet along the threshold; the ridge tames the slope across it.
        gram = weighted @ terms + np.diag([0.0] + [0.1] * u.shape[1])
        return np.linalg.solve(gram, weighted @ self._errors[nearest][..., None])[:, 0, 0]
