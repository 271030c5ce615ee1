"""The limit-equilibrium model of an embankment."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.mechanisms import SecondOpinion, Slide
from otdam.core.model import Values
from otdam.embankment import suspicions
from otdam.embankment.limit_equilibrium import cautions
from otdam.embankment.limit_equilibrium.arcs import circles_of
from otdam.embankment.limit_equilibrium.circle_finder import (
    admissible_arcs,
    starting_circles,
)
from otdam.embankment.limit_equilibrium.frame import FACES, Frame
from otdam.embankment.limit_equilibrium.free_surface import of_free_surface
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.limits import Search
from otdam.embankment.limit_equilibrium.moving_water import LEVELS, MovingWater
from otdam.embankment.limit_equilibrium.prepared_section import Finder, PreparedSection, SlipSurface
from otdam.embankment.limit_equilibrium.properties import (
    Grids,
    PropertyRow,
    field_shapes,
    grids_for,
    tabulate,
)
from otdam.embankment.limit_equilibrium.search import CircularSearch
from otdam.embankment.limit_equilibrium.sliced_circles import SlicedCircles, slice_arcs
from otdam.embankment.limit_equilibrium.strips import lay_out
from otdam.embankment.limit_equilibrium.surfaces import Circle, Polyline, TensionCrack
from otdam.embankment.other_face import of_other_face
from otdam.embankment.slides import slide_along
from otdam.embankment.stability import StabilityModel
from otdam.embankment.water.seepage.rules import SteadySeepage

if TYPE_CHECKING:
    from otdam.embankment.limit_equilibrium.solution import LimitEquilibriumSolution

SLICES = 30
MOST_SLICES = 200
TABLE_SIZE = 300_000
"""Runs are tabulated so many numbers at a time, to stay in the processor's cache."""

MOVING_TABLE_SIZE = 4_000_000
"""Likewise when the water moves, so that enough runs are left to share each level."""


@dataclass(frozen=True, eq=False)
class LimitEquilibrium(StabilityModel):
    """The factor of safety of an embankment by the method of slices.

    Parameters
    ----------
    dam, load
        The section, and its water and earthquake.
    method
        ``"morgenstern-price"`` (half sine), ``"spencer"`` or ``"bishop"`` (simplified).
    face
        ``"downstream"``: the mass slides to the right. ``"upstream"``: to the left.
    surface
        A ``Circle`` or a ``Polyline``, or a ``CircularSearch`` or ``NonCircularSearch``, which is
        repeated for every realisation.
    tension_crack
        A ``TensionCrack`` at the top of every surface.
    slices
        The number of slices, before they are split at corners and boundaries. By default 30, or
        up to 200 for a random field with a short correlation length.

    Examples
    --------
    >>> from otdam.embankment.section.dam import EmbankmentDam, Zone
    >>> from otdam.embankment.section.materials import Material, MohrCoulomb
    >>> fill = Material("fill", 20, MohrCoulomb(10, 20))
    >>> dam = EmbankmentDam([Zone(fill, [(0, 0), (32, 0), (12, 10), (0, 10)])])
    >>> round(LimitEquilibrium(dam, method="bishop").solve().factor_of_safety, 2)
    1.38
    """

    method: str = "morgenstern-price"
    face: str = "downstream"
    surface: SlipSurface = field(default_factory=CircularSearch)
    tension_crack: TensionCrack | None = None
    slices: int | None = None

    UNUSED: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("young_modulus", "poisson_ratio", "dilation_angle"), "only strength reduction needs it"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("method", self.method, at.METHODS)
        checks.choice("face", self.face, FACES)
        if not isinstance(self.surface, SlipSurface):
            raise InputError(
                "surface must be a Circle, Polyline, CircularSearch() or NonCircularSearch(), "
                f"not {self.surface!r}."
            )
        if self.tension_crack is not None:
            checks.instance("tension_crack", self.tension_crack, TensionCrack)
        if self.slices is not None:
            checks.set_fields(self, slices=checks.count("slices", self.slices, 5, 5000))
        cautions.check_face(self.frame)
        self.surface.check(self.frame, self._materials, self.method)
        if self._crack and isinstance(self.surface, CircularSearch):
            self.candidates()  # refuses a crack that is deeper than every circle

    def solve(self) -> "LimitEquilibriumSolution":
        """The factor of safety at the model's own parameters, with its surface and slices."""
        from otdam.embankment.limit_equilibrium import solution

        grids = self._grids({})
        prepared = self._section(grids)
        finder = self._finder(grids)
        table = self._table({}, grids, 1)
        found = finder.find(table)
        if np.isnan(found.factors[0]):
            raise ModelError(cautions.UNSOLVED.format(method=self.method), self.parameters)
        state = found.states[0]
        trace = finder.trace(found.shapes[0])
        slices = solution.solved_slices(prepared, table[0], trace, state)
        loads = solution.further_loads(prepared, table[0], trace, slices)
        doubts = cautions.of(found, self._notes)
        doubts |= suspicions.of_reservoir(self.dam, self.load, {}, 1)
        return solution.LimitEquilibriumSolution(
            factor_of_safety=float(found.factors[0]),
            method=self.method,
            face=self.face,
            surface=trace.surface,
            interslice_scale=float(state[at.SCALE]),
            warnings=tuple(text for text, runs in doubts.items() if runs[0]),
            points=solution.outline(prepared, trace, slices, table[0, at.CRACK_DEPTH]),
            slices=solution.slice_table(prepared, slices, state, self._materials).assign(**loads),
            section=self.sketch(),
        )

    def evaluate(self, values: Values) -> Evaluation:
        """The factor of safety of each run, on its own critical surface; NaN if it has none."""
        runs = _length(values)
        grids = self._grids(values)
        outputs = np.empty(runs)
        flags = self.water_flags(values)
        for finder, rows, table in self._finders(values, grids, runs):
            found = finder.find(table)
            outputs[rows] = found.factors
            for text, raised in cautions.of(found, self._notes).items():
                if raised.any():
                    flags.setdefault(Flag("caution", text), np.zeros(runs, bool))[rows] = raised
        return Evaluation(outputs, flags)

    def second_opinions(self, other_face: bool = True) -> tuple[SecondOpinion, ...]:
        """Those of a free surface and of the other face. A given surface is taken as meant."""
        if not self.searches:
            return ()
        solution = self.solve()
        opinions = []
        if isinstance(self.surface, CircularSearch):
            opinions.append(of_free_surface(self, self.surface, solution))
        if other_face:
            opinions += of_other_face(self, solution.factor_of_safety)
        return tuple(opinions)

    def slides(self, values: Values) -> list[Slide | None]:
        slides: list[Slide | None] = [None] * run_count(values)
        for finder, rows, table in self._finders(values, self._grids(values), len(slides)):
            found = finder.find(table)
            for row, shape, factor in zip(rows, found.shapes, found.factors, strict=True):
                if not np.isnan(factor):
                    x, y = finder.trace(shape).nodes
                    lifted = np.maximum(y, np.interp(x, *self.frame.floor.T))
                    points = self.frame.world(np.column_stack([x, lifted]))
                    slides[row] = slide_along(self.dam, points, self.face)
        return slides

    @property
    def unsolved_cause(self) -> str:
        return f"nothing drives the mass, or the {self.method} method has no root"

    @property
    def has_mechanisms(self) -> bool:
        return True

    def evaluate_on(self, circles: Array, values: Values) -> Array:
        """The factor of safety of runs on given (m, 3) circles, each (xc, yc, radius).

        With m * k runs, runs ``i * k`` to ``i * k + k - 1`` are on circle ``i``. A circle that the
        model's search would refuse gives NaN.
        """
        arcs = self._arcs(circles)
        runs = _length(values) if values else len(arcs)
        grids = self._grids(values)
        if runs % max(len(arcs), 1):
            raise InputError(f"{runs} runs cannot be shared evenly among {len(arcs)} circles.")
        arcs = arcs.repeat(runs // max(len(arcs), 1), axis=0)
        factors = np.empty(runs)
        for model, rows, table in self._parts(values, grids, runs):
            states = model._section(grids).analyse_arcs(arcs[rows], table)
            solved = np.isin(states[:, at.STATUS], (at.SOLVED, at.BISHOP_INSTEAD))
            factors[rows] = np.where(solved, states[:, at.FACTOR], np.nan)
        return factors

    def slice_circles(self, circles: Array) -> SlicedCircles:
        """The slices of (m, 3) circles at the model's own parameters, for closed forms."""
        grids = self._grids({})
        return slice_arcs(self._section(grids), self._table({}, grids, 1)[0], self._arcs(circles))

    def candidates(self) -> Array:
        """The (xc, yc, radius) of the circles from which the search starts."""
        shapes = starting_circles(self.frame, self._search, tuple(self._materials), self._crack)
        return circles_of(self.frame, shapes[:, :5])

    @property
    def batch_size(self) -> int:
        return min(self.surface.BATCH_SIZE, 32) if self._is_transient else self.surface.BATCH_SIZE

    @property
    def cost(self) -> float:
        return 0.2 if self._is_transient else 0.2 / self.batch_size

    @property
    def searches(self) -> bool:
        return not isinstance(self.surface, Circle | Polyline)

    @property
    def faces(self) -> tuple[str, ...]:
        """A given surface, or a search within limits, belongs to the model's own face."""
        limits = [vars(self.surface).get(name) for name in ("entry", "exit", "centres")]
        return super().faces if self.searches and not any(limits) else (self.face,)

    @property
    def _avoided(self) -> Sequence[object]:
        return self.surface.avoid if isinstance(self.surface, Search) else ()

    @property
    def _choices(self) -> tuple[str, ...]:
        return (self.method, *super()._choices, type(self.surface).__name__)

    @cached_property
    def frame(self) -> Frame:
        """The section as the kernels see it, sliding towards +x."""
        return Frame.of(self.dam, self.face, self.load)

    @cached_property
    def _materials(self) -> list[str]:
        return [material.name for material in self.dam.materials]

    @cached_property
    def _row(self) -> PropertyRow:
        numbers = {name: parameter.value for name, parameter in self.tree.items()}
        return PropertyRow.of(self.frame, self.dam, self.load, numbers)

    @cached_property
    def _notes(self) -> tuple[str, ...]:
        return (*self.input_warnings, *cautions.about(self.frame, self.surface, self.method))

    @cached_property
    def _prepared(self) -> dict[tuple[type, Grids], object]:
        return {}

    @cached_property
    def _moving(self) -> dict[tuple[Grids, tuple[str, ...]], MovingWater]:
        return {}

    @property
    def _search(self) -> CircularSearch:
        return self.surface if isinstance(self.surface, CircularSearch) else CircularSearch()

    @property
    def _crack(self) -> float:
        return self.tension_crack.depth if self.tension_crack else 0.0

    def _arcs(self, circles: Array) -> Array:
        given = np.asarray(circles, dtype=float).reshape(-1, 3)
        names = tuple(self._materials)
        return admissible_arcs(self.frame, self._search, names, given, self._crack)

    def _grids(self, values: Values) -> Grids:
        shapes = field_shapes(self._row, {**self.fields, **values})
        return grids_for(self.frame, len(self._row.nominal), shapes)

    def _table(self, values: Values, grids: Grids, runs: int) -> Array:
        return tabulate(self._row, {**self.fields, **values}, grids, runs)

    def _section(self, grids: Grids) -> PreparedSection:
        if (PreparedSection, grids) not in self._prepared:
            self._prepared[PreparedSection, grids] = PreparedSection(
                self.frame,
                lay_out(self.frame, self.water, grids).under(self.water),
                tabulate(self._row, {}, grids, 1)[0],
                at.METHODS[self.method],
                self.slices or min(max(SLICES, grids.slices), MOST_SLICES),
            )
        return self._prepared[PreparedSection, grids]  # type: ignore[return-value]

    def _finder(self, grids: Grids) -> Finder:
        if (Finder, grids) not in self._prepared:
            self._prepared[Finder, grids] = self.surface.finder(
                self._section(grids), self._materials
            )
        return self._prepared[Finder, grids]  # type: ignore[return-value]

    def _finders(
        self, values: Values, grids: Grids, runs: int
    ) -> Iterator[tuple[Finder, Indices, Array]]:
        """The runs in groups, each with its finder, its rows and its table."""
        moving = self.moving_water(values)
        if not self._shares_slices(moving):
            for model, rows, table in self._parts(values, grids, runs):
                yield model._finder(grids), rows, table
            return
        if (key := (grids, tuple(moving))) not in self._moving:
            finder_of = functools.partial(self._search.finder, materials=self._materials)
            self._moving[key] = MovingWater(self, moving, grids, self._section(grids), finder_of)
        step = max(MOVING_TABLE_SIZE // grids.size, 1)
        for start in range(0, runs, step):
            part = {name: value[start : start + step] for name, value in values.items()}
            whole = self._table(part, grids, min(step, runs - start))
            for finder, rows, table in self._moving[key].finders(part, whole):
                yield finder, start + rows, table

    def _shares_slices(self, moving: list[str]) -> bool:
        """Whether runs whose water moves by these parameters may be screened on the same slices."""
        rule = self.load.pore_pressure
        if not (moving and isinstance(self.surface, CircularSearch)) or self.surface.centres:
            return False
        one_level = len(moving) == 1 and moving[0] in LEVELS
        return isinstance(rule, SteadySeepage) or (one_level and not self._is_transient)

    def _parts(
        self, values: Values, grids: Grids, runs: int
    ) -> Iterator[tuple[Self, Indices, Array]]:
        """The runs in groups that share their water: its model, their rows, and their table."""
        moving = self.moving_water(values)
        step = max(TABLE_SIZE // grids.size // 32, 1) * 32
        latest = {}
        for start in range(0, runs, step):
            part = {name: value[start : start + step] for name, value in values.items()}
            rows = np.arange(start, min(start + step, runs))
            table = self._table(part, grids, len(rows))
            if not moving:
                yield self, rows, table
                continue
            if not all(isinstance(part[name], np.ndarray) for name in moving):
                for k in range(len(rows)):
                    yield self.with_water(part, k, moving), rows[k : k + 1], table[k : k + 1]
                continue
            states = np.column_stack([np.asarray(part[name]) for name in moving])
            distinct, group = np.unique(states, axis=0, return_inverse=True)
            for k, state in enumerate(map(tuple, distinct)):
                if state not in latest:
                    latest = {state: self.with_values(dict(zip(moving, state, strict=True)))}
                yield latest[state], rows[group == k], table[group == k]


def _length(values: Values) -> int:
    return max((len(value) for value in values.values()), default=1)
