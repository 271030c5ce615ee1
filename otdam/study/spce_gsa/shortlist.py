"""A few rows of a population that is too large to hold."""

import numpy as np

from otdam.core.arrays import Array, Indices


class Shortlist:
    """Keeps the ``size`` points of least key among those offered, in the population's order."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.cut = np.inf
        self._held = 0
        self._parts: list[tuple[Array, Indices, Array]] = []

    def offer(self, keys: Array, start: int, u: Array) -> None:
        """Consider the rows from ``start`` on."""
        taken = np.flatnonzero(keys <= self.cut)
        if len(taken) or not self._parts:
            self._parts.append((keys[taken], start + taken, u[taken]))
        self._held += len(taken)
        if self._held > 1.5 * self.size:
            self._shorten()

    def points(self) -> tuple[Indices, Array]:
        """The rows that were kept, and their points. ``cut`` is then the largest key allowed."""
        self._shorten()
        return self._parts[0][1:]

    def _shorten(self) -> None:
        keys, rows, u = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        self._parts.clear()
        if len(keys) > self.size:
            best = np.sort(np.argsort(keys, kind="stable")[: self.size])
            keys = keys[best]
            rows = rows[best]
            u = u[best]
            self.cut = keys.max()
        self._parts = [(keys, rows, u)]
        self._held = len(keys)
