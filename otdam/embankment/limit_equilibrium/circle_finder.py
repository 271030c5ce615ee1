"""Runs a circular search on batches of realisations."""

import copy
import dataclasses
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from otdam.core.arrays import Array, Mask
from otdam.core.compiler import compile_ahead
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium.arcs import arcs_of, circles_of
from otdam.embankment.limit_equilibrium.family import family_of, pair_number, starting_ends
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import circles, refinement, screening
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.limits import CircleOptions
from otdam.embankment.limit_equilibrium.pool import empty_pool, lane_arrays, sliced_pool
from otdam.embankment.limit_equilibrium.prepared_section import (
    Finder,
    Found,
    PreparedSection,
    Trace,
)
from otdam.embankment.limit_equilibrium.surfaces import trace_arc

STARTS = 5
PROBES = 100
ROUGH_DENSITY = 1.5
"""A search is this dense, and ends with so many probes, where it may meet many narrow minima."""

LOW_FRICTION = math.tan(math.radians(15.0))
GRID_CHECKS = 24
"""In a grid-and-radius search, so many of the lowest estimates are analysed in full."""

AT_EDGE = "The critical surface reaches the edge of the section: extend the section."
AT_LIMIT = "The critical surface lies at a limit of the search: a weaker one may lie beyond it."
SHALLOW = (
    "The critical surface is as shallow as the search allows: a skin slide. To look for slides "
    "that threaten the dam, give a larger min_depth."
)


@functools.lru_cache(maxsize=16)
def starting_circles(
    frame: Frame, search: CircleOptions, materials: tuple[str, ...], crack: float
) -> Array:
    """Rows of ``Pool.circles``, with only their shapes filled in."""
    family = family_of(frame, search, materials)
    if search.centres is None:
        ends = starting_ends(family)
        count = circles.lay_out(family, crack, ends, np.zeros((0, screening.CIRCLE_COLUMNS)))
        found = np.zeros((count, screening.CIRCLE_COLUMNS))
        circles.lay_out(family, crack, ends, found)
    else:
        arcs = admissible_arcs(frame, search, materials, _grid(frame, search), crack)
        arcs = arcs[~np.isnan(arcs[:, 4])]
        found = np.pad(arcs, ((0, 0), (0, screening.CIRCLE_COLUMNS - 5)))
    if len(found) == 0 or search.least_depth(frame) + crack > frame.thickness:
        defaults = vars(type(search)())
        given = [f"{k}={v}" for k, v in vars(search).items() if v != defaults[k]]
        given += [f"a tension crack {crack:g} m deep"] if crack else []
        raise InputError(
            f"No circle slides {frame.face} with {', '.join(given) or 'this section'}. The entry "
            "is the upper end, and must be higher than the exit. Widen the limits, or check face."
        )
    return found


def admissible_arcs(
    frame: Frame, search: CircleOptions, materials: tuple[str, ...], given: Array, crack: float
) -> Array:
    """The arcs of circles (xc, yc, radius), with a NaN bulge for those that the search refuses."""
    arcs = arcs_of(frame, given)
    for limits, x in ((search.entry, arcs[:, 0]), (search.exit, arcs[:, 2])):
        if limits is not None:
            low, high = np.sort(frame.local_x(limits))
            arcs[(x < low - 1e-6) | (x > high + 1e-6), 4] = np.nan
    circles.admit(family_of(frame, search, materials), arcs, crack)
    return arcs


def _grid(frame: Frame, search: CircleOptions) -> Array:
    """For each centre, radii from the ground down to the deepest that the search allows."""
    assert search.centres is not None
    (left, low, right, high) = search.centres
    (columns, rows, radii) = search.grid
    x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(low, high, rows))
    centres = np.column_stack([x.ravel(), y.ravel()])
    points = shapely.points(frame.local(centres))
    nearest = shapely.LineString(frame.ground).distance(points)
    farthest = shapely.LineString(frame.bottom).distance(points)
    if search.lowest_level is not None:
        farthest = np.minimum(farthest, centres[:, 1] - search.lowest_level)
    lengths = np.linspace(nearest, farthest, radii + 1, axis=1)[:, 1:]
    return np.column_stack([centres.repeat(radii, axis=0), np.maximum(lengths.ravel(), 1e-9)])


class CircleFinder(Finder):
    """A search with its starting circles sliced."""

    waters: Sequence[Callable[[], at.Section]] = ()
    """If each row of the table has water of its own, what gives it."""

    def __init__(
        self, prepared: PreparedSection, search: CircleOptions, materials: tuple[str, ...]
    ) -> None:
        self.rough = _is_rough(prepared)
        if self.rough:
            density = max(search.density, ROUGH_DENSITY * min(search.density, 1.0))
            search = dataclasses.replace(search, density=density)
        self.prepared = prepared
        self.search = search
        self.family = family_of(prepared.frame, search, materials)
        if refinement.search.is_new:
            self._compile_ahead()
        crack = float(prepared.nominal[at.CRACK_DEPTH])
        shapes = starting_circles(prepared.frame, search, materials, crack)
        self.pool = sliced_pool(prepared, shapes.copy())
        size = len(self.family.stations)
        ends = shapes[:, 5:7]
        self.pairs = np.searchsorted(pair_number(ends, size), np.arange(size * size + 1))

    def find(self, table: Array) -> Found:
        if self.search.centres is not None:
            return self._find_on_grid(table)
        results = self._search(table, screening.HANDICAP, PROBES if self.rough else 0)
        unsolved = np.flatnonzero(results[:, refinement.STATUS] == at.BISHOP_INSTEAD)
        if self.waters:
            for row in unsolved.tolist():
                alone = self.on(dataclasses.replace(self.prepared, section=self.waters[row]()))
                results[row] = alone.find(table[row : row + 1]).shapes[0]
        elif len(unsolved):
            probed = self._search(table[unsolved], screening.HANDICAP, PROBES)
            results[unsolved] = self._prefer_solved(table[unsolved], probed)
        states = results[:, refinement.FACTOR : refinement.STATUS + 1]
        return Found(states, results, self._cautions(results, table))

    def _job(self, handicap: float, probes: int) -> refinement.CircleJob:
        prepared = self.prepared
        scratch = prepared.scratch(prepared.count + 1)
        room = (*scratch, np.zeros(refinement.STATE_SIZE), np.zeros((5, 4)))
        return refinement.CircleJob(
            prepared.section, self.family, prepared.method, prepared.count, handicap, probes, *room
        )

    def _compile_ahead(self) -> None:
        """On a new installation, what follows the slicing is compiled in the meantime."""
        rows = np.zeros((0, 0))
        pool = empty_pool(self.prepared, rows, 0)
        block, found = lane_arrays(pool, rows)
        pairs = np.zeros(0, np.intp)
        compile_ahead(
            {
                screening.screen_plain: (pool, rows, 0, block, found),
                refinement.search: (self._job(1.0, 0), pool, pairs, rows, 0, found, rows, rows),
            }
        )

    def _search(self, table: Array, handicap: float, probes: int) -> Array:
        results = np.zeros((len(table), refinement.RESULT_COLUMNS))
        job = self._job(handicap, probes)
        starts = np.zeros((math.ceil(STARTS * self.search.density), refinement.START_COLUMNS))
        block, found = lane_arrays(self.pool, table)
        for first in range(0, len(table), screening.LANES):
            screening.screen(self.pool, table, first, block, found)
            if not self.waters:
                refinement.search(job, self.pool, self.pairs, table, first, found, starts, results)
            for lane, water in enumerate(self.waters[first : first + screening.LANES]):
                own = job._replace(section=water())
                row = first + lane
                estimates = found[lane : lane + 1]
                refinement.search(
                    own, self.pool, self.pairs, table, row, estimates, starts, results
                )
        return results

    def _prefer_solved(self, table: Array, unsolved: Array) -> Array:
        """Where Bishop's factor won only by being the lower method, take the best solved circle."""
        solved = self._search(table, 1.5, 0)
        simple = dataclasses.replace(self.prepared, method=at.BISHOP).analyse_arcs(
            solved[:, :5], table
        )
        bishop = simple[:, at.FACTOR]
        rigorous = solved[:, refinement.FACTOR]
        allowance = 0.5 * np.maximum(rigorous - bishop, 0.0)
        alike = bishop <= screening.HANDICAP * unsolved[:, refinement.FACTOR] + allowance
        return np.where(
            (alike & (solved[:, refinement.STATUS] == at.SOLVED))[:, None], solved, unsolved
        )

    def on(self, prepared: PreparedSection) -> "CircleFinder":
        """The same search under slightly different water, whose starts these slices choose."""
        twin = copy.copy(self)
        twin.prepared = prepared
        twin.waters = ()
        return twin

    def under(self, waters: Sequence[Callable[[], at.Section]]) -> "CircleFinder":
        """Likewise, for a table whose rows each have their own water."""
        twin = copy.copy(self)
        twin.waters = waters
        return twin

    def trace(self, shape: Array) -> Trace:
        return trace_arc(self.prepared, shape[:5])

    def _find_on_grid(self, table: Array) -> Found:
        block, found = lane_arrays(self.pool, table)
        states = np.zeros((len(table), 3))
        arcs = np.zeros((len(table), 5))
        checked = min(GRID_CHECKS, found.shape[1])
        for first in range(0, len(table), screening.LANES):
            rows = slice(first, first + screening.LANES)
            screening.screen(self.pool, table, first, block, found)
            lowest = np.argpartition(found[: len(table[rows])], checked - 1, axis=1)[:, :checked]
            tried = self.pool.circles[np.sort(lowest, axis=1), :5]
            ends = self.prepared.analyse_arcs(
                tried.reshape(-1, 5), table[rows].repeat(checked, axis=0)
            )
            ends = ends.reshape(-1, checked, 3)
            handicaps = np.array([1.0, 1e6, screening.HANDICAP, 1e12])
            ranks = (ends[..., at.FACTOR] + 1e-3) * handicaps[ends[..., at.STATUS].astype(int)]
            best = np.arange(len(ends)), ranks.argmin(axis=1)
            states[rows] = ends[best]
            arcs[rows] = tried[best]
        centres = circles_of(self.prepared.frame, arcs)[:, None, :2]
        box = np.reshape(np.array(self.search.centres), (2, 2))
        on_side = (np.abs(centres - box) < 1e-6) & (box[1] > box[0])
        return Found(states, arcs, {AT_LIMIT: on_side.any(axis=(1, 2))})

    def _cautions(self, results: Array, table: Array) -> dict[str, Mask]:
        frame = self.prepared.frame
        search = self.search
        limits = self.family.limits
        ends = results[:, [refinement.ENTRY, refinement.EXIT]]
        # A section that tapers to its toe has nothing beyond to slide through.
        thick = frame.ground[[0, -1], 1] - frame.floor[[0, -1], 1] > 1e-6
        edge = (ends == (0, len(self.family.stations) - 1)) & thick
        limit = np.zeros(len(results), dtype=bool)
        for k, given in enumerate((search.entry, search.exit)):
            if given is not None and given[0] < given[1]:
                inner = [
                    n for n in limits[2 * k : 2 * k + 2] if 0 < n < len(self.family.stations) - 1
                ]
                limit |= np.isin(ends[:, k], inner)
        if search.lowest_level is not None:
            _, level, radius = circles_of(frame, np.maximum(results[:, :5], 1e-12)).T
            limit |= np.abs(level - radius - search.lowest_level) < 1e-4 * frame.drop
        shallow = np.zeros(len(results), dtype=bool)
        if search.min_depth is None:
            circles.flag_shallow(self.family, results, table, shallow)
        return {AT_EDGE: edge.any(axis=1), AT_LIMIT: limit, SHALLOW: shallow}


def _is_rough(prepared: PreparedSection) -> bool:
    """Whether a soil of little friction has a field of strength, which makes many narrow minima."""
    laws = prepared.section.laws
    shape = len(laws), at.PROPERTIES
    varies = prepared.section.grids[:, at.NODES].reshape(shape)[:, at.STRENGTH : at.UNDRAINED] > 0
    numbers = prepared.nominal[at.MATERIALS :][: math.prod(shape)].reshape(shape)
    frictional = (laws[:, at.LAW] == at.MOHR_COULOMB) & (numbers[:, at.STRENGTH + 1] > LOW_FRICTION)
    return bool((varies.any(axis=1) & ~frictional & (laws[:, at.CURVED] == 0)).any())
