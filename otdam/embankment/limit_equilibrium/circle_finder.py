"""Runs a circular search on batches of realisations."""

import copy
import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.limit_equilibrium.arcs import circles_of
from otdam.embankment.limit_equilibrium.family import family_of, pair_number
from otdam.embankment.limit_equilibrium.kernels import (
    circles,
    refinement,
    screening,
    shortlist,
    stepping,
    tides,
    trials,
)
from otdam.embankment.limit_equilibrium.kernels import layout as at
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

STARTS = 5
PROBES = 100
ROUGH_DENSITY = 1.5
"""A search is this dense, and ends with so many probes, where it may meet many narrow minima."""

COARSE_SPAN = 5.0
WIDENING = 4.0
"""For a slide of fewer stations than the first, the margin widens, up to so many times."""

LOW_FRICTION = math.tan(math.radians(15.0))

AT_EDGE = "The critical surface reaches the edge of the section: extend the section."
AT_LIMIT = "The critical surface lies at a limit of the search: a weaker one may lie beyond it."
SHALLOW = (
    "The critical surface is as shallow as the search allows: a skin slide. To look for slides "
    "that threaten the dam, give a larger min_depth."
)


class CircleFinder(Finder):
    """A search with its starting circles sliced."""

    waters: Iterable[tides.Tide] | None = None
    """If the rows of the table have water of their own, that of each stretch of them in turn."""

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
        crack = float(prepared.nominal[at.CRACK_DEPTH])
        shapes = starting_circles(prepared.frame, search, materials, crack)
        self.pool = sliced_pool(prepared, shapes)
        size = len(self.family.stations)
        numbers = pair_number(shapes[:, screening.ENTRY :], size)
        self._pairs = np.searchsorted(numbers, np.arange(size * size + 1))
        self._margins = _margins(self.pool.circles)
        self._beaten_by = np.arange(len(shapes))

    def under(self, waters: Iterable[tides.Tide]) -> "CircleFinder":
        """The same search for one table under slightly different water.

        These slices still choose the starts.
        """
        twin = copy.copy(self)
        twin.waters = waters
        return twin

    def find(self, table: Array) -> Found:
        results = np.zeros((len(table), refinement.RESULT_COLUMNS))
        room = self._workspace(table)
        job = self._job(self.prepared.section, screening.HANDICAP, PROBES if self.rough else 0)
        if self.waters is None:
            refinement.search(job, room, tides.still(job.section), table, 0, len(table), results)
            self._look_again(job.section, table, results, _by_bishop(results))
        first = 0
        for tide in self.waters or ():
            stop = first + tide.runs
            section = tide.scratch()
            refinement.search(
                job._replace(section=section), room, tide, table, first, stop, results
            )
            for run in _by_bishop(results[first:stop]).tolist():
                if len(tide.shares):
                    tides.follow(tide, run, section)
                self._look_again(section, table, results, np.array([first + run]))
            first = stop
        states = results[:, refinement.FACTOR : refinement.STATUS + 1]
        return Found(states, results, self._cautions(results, table))

    def trace(self, shape: Array) -> Trace:
        return trace_arc(self.prepared, shape[:5])

    def _job(self, section: at.Section, handicap: float, probes: int) -> trials.CircleJob:
        method = self.prepared.method
        count = self.prepared.count
        scratch = self.prepared.scratch(count + 1)
        state = np.zeros(trials.STATE_SIZE)
        model = np.zeros((stepping.MODEL_ROWS, 3))
        return trials.CircleJob(
            section, self.family, method, count, handicap, probes, *scratch, state, model
        )

    def _workspace(self, table: Array) -> refinement.Workspace:
        count = math.ceil(STARTS * self.search.density)
        low = np.empty_like(self._beaten_by)
        chosen = np.empty(count, np.intp)
        lists = shortlist.Neighbourhood(self._pairs, self._margins, self._beaten_by, low, chosen)
        starts = np.zeros((count, stepping.START_COLUMNS))
        return refinement.Workspace(self.pool, lists, *lane_arrays(self.pool, table), starts)

    def _search(self, section: at.Section, table: Array, handicap: float, probes: int) -> Array:
        results = np.zeros((len(table), refinement.RESULT_COLUMNS))
        job = self._job(section, handicap, probes)
        room = self._workspace(table)
        refinement.search(job, room, tides.still(section), table, 0, len(table), results)
        return results

    def _look_again(self, section: at.Section, table: Array, results: Array, rows: Indices) -> None:
        """Probe about circles that only Bishop's method solves.

        Where its factor won only by being the lower method, the best solved circle is taken.
        """
        if not len(rows):
            return
        table = table[rows]
        unsolved = self._search(section, table, screening.HANDICAP, PROBES)
        solved = self._search(section, table, 1.5, 0)
        simple = dataclasses.replace(self.prepared, section=section, method=at.BISHOP)
        bishop = simple.analyse_arcs(solved[:, :5], table)[:, at.FACTOR]
        allowance = 0.5 * np.maximum(solved[:, refinement.FACTOR] - bishop, 0.0)
        alike = bishop <= screening.HANDICAP * unsolved[:, refinement.FACTOR] + allowance
        alike &= solved[:, refinement.STATUS] == at.SOLVED
        results[rows] = np.where(alike[:, None], solved, unsolved)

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


def _by_bishop(results: Array) -> Indices:
    return np.flatnonzero(results[:, refinement.STATUS] == at.BISHOP_INSTEAD)


def _margins(starts: Array) -> Array:
    """For each starting circle, ``Neighbourhood.margins``."""
    spans = starts[:, screening.EXIT] - starts[:, screening.ENTRY]
    widening = np.clip(COARSE_SPAN / spans, 1.0, WIDENING)
    return (1 + shortlist.MARGIN * widening).astype(np.float32)


def _is_rough(prepared: PreparedSection) -> bool:
    """Whether a soil of little friction has a field of strength, which makes many narrow minima."""
    laws = prepared.section.laws
    shape = len(laws), at.PROPERTIES
    varies = prepared.section.grids[:, at.NODES].reshape(shape)[:, at.STRENGTH : at.UNDRAINED] > 0
    numbers = prepared.nominal[at.MATERIALS :][: math.prod(shape)].reshape(shape)
    frictional = (laws[:, at.LAW] == at.MOHR_COULOMB) & (numbers[:, at.STRENGTH + 1] > LOW_FRICTION)
    return bool((varies.any(axis=1) & ~frictional & (laws[:, at.CURVED] == 0)).any())
