"""Runs a non-circular search on batches of realisations."""

import inspect
import math

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.embankment.limit_equilibrium import circle_finder
from otdam.embankment.limit_equilibrium.beds import GAP
from otdam.embankment.limit_equilibrium.kernels import (
    bounds,
    circles,
    convex,
    descent,
    gradient,
    newton,
    quadratic,
    refinement,
    scoring,
)
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import aligned
from otdam.embankment.limit_equilibrium.kernels.vectors import BLOCK
from otdam.embankment.limit_equilibrium.prepared_section import (
    Finder,
    Found,
    PreparedSection,
    Trace,
)
from otdam.embankment.limit_equilibrium.search import CircularSearch
from otdam.embankment.limit_equilibrium.surfaces import Polyline
from otdam.embankment.limit_equilibrium.wedges import WIDTH, end_ranges, starting_wedges

NEAR_CIRCLE = 0.95
FAR_BELOW_CIRCLE = (
    "The critical polyline is more than 5 % below the critical circle. The method of slices "
    "neglects the work of shearing the mass where the surface bends, so this factor errs low: by "
    "up to 10 % along a frictional seam and 15 % in undrained clay. Compare StrengthReduction."
)


class PolylineFinder(Finder):
    """A search with its starts laid out. A row of its shapes is a polyline, then the best arc."""

    def __init__(
        self,
        prepared: PreparedSection,
        search: CircularSearch,
        vertices: int,
        materials: tuple[str, ...],
    ) -> None:
        self.prepared = prepared
        self.search = search
        self.circles = circle_finder.CircleFinder(prepared, search, materials)
        self.family = self.circles.family
        self.width = max(vertices, WIDTH)
        starts = starting_wedges(prepared.frame, search, materials)
        padding = (0, 0), (0, 0), (0, self.width - WIDTH)
        self.starts = starts._replace(shapes=np.pad(starts.shapes, padding))
        self.plan = _plan(vertices, search.density, prepared.count, self.circles.rough)

    def find(self, table: Array) -> Found:
        circular = self.circles.find(table)
        shapes = self._polygons(circular.shapes)
        racers = np.zeros((len(self.starts.first), convex.ROWS, self.width))
        race = descent.Race(self.plan, racers, np.empty(len(self.starts.shapes)))
        descent.search(self._job(), workspace(self.width), self.starts, race, table, shapes)
        header = shapes[:, convex.HEADER]
        better = header[:, convex.FACTOR] < np.nan_to_num(circular.factors, nan=np.inf)
        states = np.where(better[:, None], header[:, :3], circular.states[:, :3])
        states[better, at.STATUS] = at.SOLVED
        header[~better, convex.COUNT] = 0  # The circle stands.
        cautions = {text: runs & ~better for text, runs in circular.cautions.items()}
        for text, runs in self._cautions(header[better], table[better]).items():
            cautions.setdefault(text, np.zeros(len(table), dtype=bool))[better] = runs
        cautions[FAR_BELOW_CIRCLE] = states[:, at.FACTOR] < NEAR_CIRCLE * circular.factors
        rows = np.hstack([shapes.reshape(len(table), -1), circular.shapes])
        return Found(states, rows, cautions)

    def trace(self, shape: Array) -> Trace:
        line = shape[: convex.ROWS * self.width].reshape(convex.ROWS, -1)
        circle = shape[convex.ROWS * self.width :]
        count = int(line[convex.HEADER, convex.COUNT])
        frame = self.prepared.frame
        if count == 0:
            trace = self.circles.trace(circle)
            if circle[refinement.STATUS] == at.BISHOP_INSTEAD or circle[refinement.DEPTH] > 1:
                return trace
            return trace._replace(surface=Polyline(frame.world(trace.nodes.T)))
        x, y = points = line[:2, :count]
        corners = np.append(0.0, line[convex.PIECES, : count - 1].cumsum())
        nodes = np.array([np.interp(np.arange(corners[-1] + 1), corners, row) for row in points])
        return Trace(Polyline(frame.world(points.T)), nodes, y[0] + 0.5 * np.ptp(x), 0.0)

    def _job(self) -> scoring.PolylineJob:
        prepared = self.prepared
        frame = prepared.frame
        lowest = self.search.lowest_level
        return scoring.PolylineJob(
            prepared.section,
            self.family,
            end_ranges(self.family),
            prepared.method,
            -np.inf if lowest is None else float(lowest - frame.origin[1]),
            GAP * frame.drop,
            np.zeros(self.plan.shape[1]),
            *prepared.scratch(prepared.count + 2 * self.width),
            state=np.zeros(scoring.SLICED + 1),
            trial=np.zeros((convex.ROWS, self.width)),
            best=np.zeros((convex.ROWS, self.width)),
        )

    def _polygons(self, arcs: Array) -> Array:
        """The critical circles as shapes. They lie just outside the arcs, to be as deep."""
        frame = self.prepared.frame
        count = int(self.plan[1, scoring.SIZE])
        shapes = np.zeros((len(arcs), convex.ROWS, self.width))
        solved = arcs[:, refinement.STATUS] != at.UNSOLVED
        bulge = arcs[solved, 4:5]
        chords = tuple(arcs[solved, :4].T[..., None])
        bulge = bulge * (1 + 2 / (count - 1) ** 2)
        x, y = inspect.unwrap(circles.point_on)(chords, bulge, bulge * np.linspace(-1, 1, count))
        y[:, 1:-1] = np.maximum(y, np.interp(x, *frame.floor.T) + GAP * frame.drop)[:, 1:-1]
        shapes[solved, convex.X, :count] = x
        shapes[solved, convex.Y, :count] = y
        stations = self.family.stations[:, 0]
        ends = arcs[:, [refinement.ENTRY, refinement.EXIT]]
        header = shapes[:, convex.HEADER]
        header[:, [convex.ENTRY, convex.EXIT]] = np.interp(ends, np.arange(len(stations)), stations)
        header[:, convex.COUNT] = count
        return shapes

    def _cautions(self, headers: Array, table: Array) -> dict[str, Mask]:
        frame = self.prepared.frame
        ends = headers[:, [convex.ENTRY, convex.EXIT]]
        length = self.family.ground[-1, 0]
        thick = frame.ground[[0, -1], 1] - frame.floor[[0, -1], 1] > 1e-6
        edge = (np.abs(ends - (0, length)) < 1e-6) & thick
        limit = np.zeros(len(headers), dtype=bool)
        for end, limits in zip(ends.T, end_ranges(self.family).reshape(2, 2), strict=True):
            if limits[0] < limits[1]:
                limit |= np.isin(end, limits[(limits > 0) & (limits < length - 1e-6)])
        least = inspect.unwrap(convex.least_depth)(self.family, table[:, at.CRACK_DEPTH])
        shallow = headers[:, convex.DEPTH] < 1.1 * least
        return {
            circle_finder.AT_EDGE: edge.any(axis=1),
            circle_finder.AT_LIMIT: limit,
            circle_finder.SHALLOW: shallow & (self.search.min_depth is None),
        }


def workspace(vertices: int) -> newton.NewtonRoom:
    """Room for the quasi-Newton steps of shapes with up to so many vertices."""
    size = _in_blocks(2 * vertices)
    count = _in_blocks(bounds.ROWS_PER_VERTEX * vertices + bounds.FURTHER_ROWS)
    model = quadratic.Quadratic(
        inverse=aligned(size, size),
        rows=aligned(count, size),
        responses=aligned(count, size),
        terms=np.zeros((count, quadratic.TERM_COLUMNS)),
        move=aligned(1, size)[0],
        taken=np.zeros(count, np.intp),
        table=aligned(count, count),
    )
    segments = np.zeros((vertices, gradient.SEGMENT_COLUMNS))
    return newton.NewtonRoom(
        model, segments, np.zeros((2, size)), np.zeros((2, size)), np.zeros((convex.ROWS, vertices))
    )


def _in_blocks(count: int) -> int:
    return BLOCK * math.ceil(count / BLOCK)


def _plan(vertices: int, density: float, slices: int, rough: bool) -> Array:
    """The rules for the starts and for each round of the race, with the columns of ``scoring``.

    The early rounds only rank the shapes, with a share of the slices, unless the field of a clay
    makes the factor ``rough``. The penalty on lambda stiffens, and its edge moves just inside the
    admissible side.
    """
    rounds = [
        (0, 0.3, 0.0, 0, 0.22, 0, 0, 0.0, 0.0, 0.0, 30.0),
        (5, 0.4, 0.03, 8, 0.26, 6, 2, 0.04, 2.2e-3, 0.0, 100.0),
        (2.6, 0.06, 0.02, 9, 1.0 if rough else 0.46, 6, 1, 0.024, 1.1e-3, 0.0, 200.0),
        (2, 0.004, 0.02, vertices, 1.0, 6, 1, 0.01, 2.2e-4, 0.002, 300.0),
        (0.6, 0.0002, 0.0, vertices, 1.0, 15, 3, 0.008, 1.1e-4, 0.0005, 1e4),
    ]
    plan = np.array(rounds)
    plan[:, scoring.SIZE] = np.minimum(plan[:, scoring.SIZE], vertices)
    plan[:, scoring.KEPT] = np.ceil(plan[:, scoring.KEPT] * density)
    plan[:, scoring.MARGIN] *= density
    plan[:, [scoring.NEWTON, scoring.SWEEPS]] *= max(density / 1.5, 1.0)
    plan[:, scoring.TOLERANCE] /= density**2
    plan[:-2, scoring.SLICES] *= density
    plan[:, scoring.SLICES] = np.ceil(slices * np.minimum(plan[:, scoring.SLICES], 1.0))
    return plan
