"""A few rows of a population that is too large to hold."""

import numpy as np

from otdam.core.arrays import Array, Indices


class Shortlist:
    """Keeps the ``size`` points of least key among those offered, in the population's order."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.cut = np.inf
        # A point stays in its slot of one table, since moving the points would take the most time.
        self._table = np.empty((0, 0))
        self._free: Indices = np.empty(0, dtype=np.int64)
        self._parts: list[tuple[Array, Indices, Indices]] = [(np.empty(0), self._free, self._free)]

    def offer(self, keys: Array, start: int, u: Array) -> None:
        """Consider the rows from ``start`` on."""
        taken = np.flatnonzero(keys <= self.cut)
        if len(taken) > len(self._free):
            self._shorten()
        if len(taken) > len(self._free) or not self._table.size:
            self._enlarge(len(taken), u.shape[1])
        slots, self._free = np.split(self._free, [len(taken)])
        self._table[slots] = u[taken]
        self._parts.append((keys[taken], start + taken, slots))

    def points(self) -> tuple[Indices, Array]:
        """The rows that were kept, and their points. ``cut`` is then the largest key allowed."""
        self._shorten()
        ((_, rows, slots),) = self._parts
        return rows, self._table[slots]

    def _shorten(self) -> None:
        keys, rows, slots = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        best, dropped = np.split(np.argsort(keys, kind="stable"), [self.size])
        best.sort()
        self._parts = [(keys[best], rows[best], slots[best])]
        self._free = np.concatenate([slots[dropped], self._free])
        if len(dropped):
            self.cut = keys[best].max()

    def _enlarge(self, rows: int, columns: int) -> None:
        """Make room for so many more. Memory that is never written costs nothing."""
        table = np.empty((max(len(self._table), self.size * 5 // 4) + 2 * rows, columns))
        held = len(self._table)
        table[:held] = self._table.reshape(held, columns)
        self._table = table
        self._free = np.concatenate([self._free, np.arange(held, len(table))])
