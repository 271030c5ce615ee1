"""The search for the critical polyline."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium import circle_finder
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import circles, convex, descent, refinement
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.limits import Search
from otdam.embankment.limit_equilibrium.prepared_section import (
    Finder,
    Found,
    PreparedSection,
    Trace,
    arc_nodes,
)
from otdam.embankment.limit_equilibrium.search import CircularSearch
from otdam.embankment.limit_equilibrium.surfaces import Polyline
from otdam.embankment.limit_equilibrium.wedges import GAP, end_ranges, shape_of, starting_wedges

NEAR_CIRCLE = 0.95
FAR_BELOW_CIRCLE = (
    "The critical polyline is more than 5 % below the critical circle. The method of slices "
    "neglects the work of shearing the mass where the surface bends, so this factor errs low: by "
    "up to 9 % along a frictional seam and 15 % in undrained clay. Compare StrengthReduction."
)


@dataclass(frozen=True)
class NonCircularSearch(Search):
    """A search for the polyline of least factor of safety, repeated for every realisation.

    It starts from the critical circle and from wedges along the base of every material, so it
    needs no starting surface, and it draws no random numbers. Polylines are concave upward. The
    factor is never above that of a ``CircularSearch`` with the same limits. The method must be
    Spencer's or Morgenstern and Price's.

    Parameters
    ----------
    entry, exit, min_depth, lowest_level, avoid, through, cut_off
        As in ``CircularSearch``.
    density
        Multiplies the number of starts, and tightens the convergence. At 1 the search costs half
        as much, but can miss the minimum along a thin seam by 5 %.
    vertices
        Of the final polyline, from 4 to 40.
    """

    density: float = 1.5
    vertices: int = 14

    BATCH_SIZE: ClassVar[int] = 32

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_fields(
            self, vertices=checks.count("vertices", self.vertices, 4, convex.VERTICES)
        )

    @property
    def circular(self) -> CircularSearch:
        """The circular search with the same limits."""
        return CircularSearch(**{f.name: getattr(self, f.name) for f in fields(Search)})

    def check(self, frame: Frame, materials: list[str], method: str) -> None:
        if method == "bishop":
            raise InputError(
                "Bishop's method holds for circles only: with NonCircularSearch give "
                "method='spencer' or 'morgenstern-price'."
            )
        self.circular.check(frame, materials, method)

    def finder(self, site: PreparedSection, materials: list[str]) -> Finder:
        return PolylineFinder(site, self, tuple(materials))


class PolylineFinder(Finder):
    """A search with its starts laid out. A row of its shapes is a polyline, then the best arc."""

    def __init__(
        self, prepared: PreparedSection, search: NonCircularSearch, materials: tuple[str, ...]
    ) -> None:
        self.prepared = prepared
        self.search = search
        self.circles = circle_finder.CircleFinder(prepared, search.circular, materials)
        self.family = self.circles.family
        self.starts = starting_wedges(prepared.frame, search.circular, materials)
        self.beds = len(self.starts.first) - 1
        self.plan = _plan(search.vertices, search.density)

    def find(self, table: Array) -> Found:
        prepared = self.prepared
        circular = self.circles.find(table)
        job = convex.PolylineJob(
            prepared.section,
            self.family,
            end_ranges(self.family),
            prepared.method,
            prepared.count,
            GAP * prepared.frame.drop,
            *prepared.scratch(prepared.count + convex.VERTICES + 2),
            state=np.zeros(3),
            trial=np.zeros((3, convex.VERTICES)),
            origin=np.zeros((3, convex.VERTICES)),
            best=np.zeros((3, convex.VERTICES)),
            wall=np.zeros(2),
        )
        shapes = np.zeros((len(table), 3, convex.VERTICES))
        factors = np.empty(len(self.starts.shapes))
        for values, circle, best in zip(table, circular.shapes, shapes, strict=True):
            descent.search(job, values, self.starts, self.plan, self._racers(circle), factors)
            best[:] = job.best
        header = shapes[:, convex.HEADER]
        better = header[:, convex.FACTOR] < np.nan_to_num(circular.factors, nan=np.inf)
        states = np.where(better[:, None], header[:, :3] * (1, 1, 0), circular.states[:, :3])
        states[better, at.STATUS] = at.SOLVED
        header[~better, convex.COUNT] = 0  # The circle stands.
        cautions = {text: runs & ~better for text, runs in circular.cautions.items()}
        for text, runs in self._cautions(shapes[better], table[better]).items():
            cautions.setdefault(text, np.zeros(len(table), dtype=bool))[better] = runs
        cautions[FAR_BELOW_CIRCLE] = states[:, at.FACTOR] < NEAR_CIRCLE * circular.factors
        rows = np.hstack([shapes.reshape(len(table), -1), circular.shapes])
        return Found(states, rows, cautions)

    def trace(self, shape: Array) -> Trace:
        line = shape[: 3 * convex.VERTICES].reshape(3, -1)
        circle = shape[3 * convex.VERTICES :]
        count = int(line[convex.HEADER, convex.COUNT])
        frame = self.prepared.frame
        if count == 0:
            trace = self.circles.trace(circle)
            if circle[refinement.STATUS] == at.BISHOP_INSTEAD or circle[refinement.DEPTH] > 1:
                return trace
            return trace._replace(surface=Polyline(frame.world(trace.nodes.T)))
        nodes = np.zeros((2, self.prepared.count + convex.VERTICES + 2))
        nodes = nodes[:, : convex.divide(line, self.prepared.count, nodes)].copy()
        return Trace(
            Polyline(frame.world(line[:2, :count].T)), nodes, convex.moment_axis(line), 0.0
        )

    def _racers(self, circle: Array) -> Array:
        """An empty place for each bed, and the critical circle as two polylines."""
        racers = np.zeros((self.beds + 2, 3, convex.VERTICES))
        racers[:, convex.HEADER, convex.FACTOR] = np.inf
        if circle[refinement.STATUS] != at.UNSOLVED:
            frame = self.prepared.frame
            stations = self.family.stations[:, 0]
            numbers = circle[[refinement.ENTRY, refinement.EXIT]]
            along = tuple(np.interp(numbers, np.arange(len(stations)), stations))
            for place, chords in ((-1, 4), (-2, 8)):
                inner = arc_nodes(circle[:5], min(chords, self.search.vertices - 1))[0].T[1:-1]
                floor = np.interp(inner[:, 0], *frame.floor.T) + GAP * frame.drop
                inner[:, 1] = np.maximum(inner[:, 1], floor)
                racers[place] = shape_of(self.family, inner, along, 0)
        return racers

    def _cautions(self, shapes: Array, table: Array) -> dict[str, Mask]:
        frame = self.prepared.frame
        search = self.search
        ranges = end_ranges(self.family)
        ends = shapes[:, convex.HEADER, [convex.ENTRY, convex.EXIT]]
        length = self.family.ground[-1, 0]
        thick = frame.ground[[0, -1], 1] - frame.floor[[0, -1], 1] > 1e-6
        edge = (np.abs(ends - (0, length)) < 1e-6) & thick
        limit = np.zeros(len(shapes), dtype=bool)
        for end, bounds in zip(ends.T, ranges.reshape(2, 2), strict=True):
            if bounds[0] < bounds[1]:
                limit |= np.isin(end, bounds[(bounds > 0) & (bounds < length - 1e-6)])
        depths = np.array([-convex.clearance(self.family, circles.GROUND, s) for s in shapes])
        least = self.family.limits[circles.LEAST_DEPTH] + 1.05 * table[:, at.CRACK_DEPTH]
        return {
            circle_finder.AT_EDGE: edge.any(axis=1),
            circle_finder.AT_LIMIT: limit,
            circle_finder.SHALLOW: (depths < 1.1 * least) & (search.min_depth is None),
        }


def _plan(vertices: int, density: float) -> Array:
    """The rounds of the race, with the columns of ``descent``.

    The penalty on lambda stiffens, and its edge moves just inside the admissible side. The
    first round needs short steps to settle wedges in thin seams, but the second only ranks. The
    last has next to no margin: it runs the best shape, and those that lead by a negative lambda.
    """
    rounds = [
        (4, 5, 0.5, 1e-3, 0.0, 30.0, 0.0),
        (8, 4, 0.06, 1.2e-3, 0.0, 100.0, 0.0375),
        (vertices, 2, 0.005, 1e-4, 0.002, 300.0, 0.0),
        (vertices, 1, 0.0002, 3e-5, 0.001, 5000.0, 0.0),
    ]
    if vertices > 20:
        rounds.insert(2, (14, 1, 0.02, 1e-4, 0.0, 100.0, 0.0))
    plan = np.array(rounds)
    plan[:, descent.SIZE] = np.minimum(plan[:, descent.SIZE], vertices)
    plan[:, descent.KEPT] = np.ceil(plan[:, descent.KEPT] * density)
    plan[:, descent.MARGIN] *= density
    plan[:, descent.TOLERANCE] /= density**2
    plan[:, descent.FINEST] /= density
    return plan
