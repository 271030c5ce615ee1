"""A grid-and-radius search, which tries only its starting circles."""

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.arcs import circles_of
from otdam.embankment.limit_equilibrium.circle_finder import AT_LIMIT
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels import screening
from otdam.embankment.limit_equilibrium.limits import CircleOptions
from otdam.embankment.limit_equilibrium.pool import lane_arrays, sliced_pool
from otdam.embankment.limit_equilibrium.prepared_section import (
    Finder,
    Found,
    PreparedSection,
    Trace,
)
from otdam.embankment.limit_equilibrium.starting import starting_circles
from otdam.embankment.limit_equilibrium.surfaces import trace_arc

CHECKS = 24
"""So many of the lowest estimates are analysed in full."""

HANDICAPS = np.array([1.0, 1e6, screening.HANDICAP, 1e12])
"""By the solver's status."""


class GridFinder(Finder):
    """The circles of the grid, sliced."""

    def __init__(
        self, prepared: PreparedSection, search: CircleOptions, materials: tuple[str, ...]
    ) -> None:
        self.prepared = prepared
        self.box = np.reshape(np.array(search.centres), (2, 2))
        crack = float(prepared.nominal[at.CRACK_DEPTH])
        self.pool = sliced_pool(
            prepared, starting_circles(prepared.frame, search, materials, crack)
        )

    def find(self, table: Array) -> Found:
        block, found = lane_arrays(self.pool, table)
        states = np.zeros((len(table), 3))
        arcs = np.zeros((len(table), 5))
        for first in range(0, len(table), screening.LANES):
            rows = slice(first, first + screening.LANES)
            screening.screen(self.pool, table, first, block, found)
            states[rows], arcs[rows] = self._lowest(table[rows], found)
        centres = circles_of(self.prepared.frame, arcs)[:, None, :2]
        on_side = (np.abs(centres - self.box) < 1e-6) & (self.box[1] > self.box[0])
        return Found(states, arcs, {AT_LIMIT: on_side.any(axis=(1, 2))})

    def _lowest(self, table: Array, estimates: Array) -> tuple[Array, Array]:
        """The solver's state on the critical circle of each row, and its arc."""
        checked = min(CHECKS, estimates.shape[1])
        lowest = np.argpartition(estimates[: len(table)], checked - 1, axis=1)[:, :checked]
        tried = self.pool.circles[np.sort(lowest, axis=1), :5]
        states = self.prepared.analyse_arcs(tried.reshape(-1, 5), table.repeat(checked, axis=0))
        states = states.reshape(-1, checked, 3)
        ranks = (states[..., at.FACTOR] + 1e-3) * HANDICAPS[states[..., at.STATUS].astype(int)]
        best = np.arange(len(table)), ranks.argmin(axis=1)
        return states[best], tried[best]

    def trace(self, shape: Array) -> Trace:
        return trace_arc(self.prepared, shape)
