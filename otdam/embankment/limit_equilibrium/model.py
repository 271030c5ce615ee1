"""The limit-equilibrium model of an embankment."""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.mechanisms import SecondOpinion, Slide
from otdam.core.model import Values
from otdam.embankment import suspicions
from otdam.embankment.limit_equilibrium import cautions
from otdam.embankment.limit_equilibrium.ahead import compile_both_searches
from otdam.embankment.limit_equilibrium.arcs import circles_of
from otdam.embankment.limit_equilibrium.frame import FACES, Frame
from otdam.embankment.limit_equilibrium.free_surface import of_free_surface
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.limits import Search
from otdam.embankment.limit_equilibrium.preparation import Preparation
from otdam.embankment.limit_equilibrium.prepared_section import SlipSurface
from otdam.embankment.limit_equilibrium.search import CircularSearch
from otdam.embankment.limit_equilibrium.sliced_circles import SlicedCircles, slice_arcs
from otdam.embankment.limit_equilibrium.starting import admissible_arcs, starting_circles
from otdam.embankment.limit_equilibrium.surfaces import Circle, Polyline, TensionCrack
from otdam.embankment.other_face import of_other_face
from otdam.embankment.slides import slide_along
from otdam.embankment.stability import StabilityModel

if TYPE_CHECKING:
    from otdam.embankment.limit_equilibrium.solution import LimitEquilibriumSolution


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

        finder, _, table = next(self._preparation.finders({}, 1))
        prepared = self._preparation.section(self._preparation.grids({}))
        found = finder.find(table)
        if np.isnan(found.factors[0]):
            raise ModelError(cautions.UNSOLVED.format(method=self.method), self.parameters)
        state = found.states[0]
        trace = finder.trace(found.shapes[0])
        assert isinstance(trace.surface, Circle | Polyline)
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
        self._warn_of_unknown(values)
        runs = run_count(values)
        outputs = np.empty(runs)
        flags = self.water_flags(values)
        for finder, rows, table in self._preparation.finders(values, runs):
            found = finder.find(table)
            outputs[rows] = found.factors
            for text, raised in cautions.of(found, self._notes).items():
                if raised.any():
                    flags.setdefault(Flag("caution", text), np.zeros(runs, bool))[rows] = raised
        return Evaluation(outputs, flags)

    def prepare_second_opinions(self) -> None:
        if self.searches:
            compile_both_searches()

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
        for finder, rows, table in self._preparation.finders(values, len(slides)):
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
        self._warn_of_unknown(values)
        arcs = self._arcs(circles)
        runs = run_count(values) if values else len(arcs)
        grids = self._preparation.grids(values)
        if runs % max(len(arcs), 1):
            raise InputError(f"{runs} runs cannot be shared evenly among {len(arcs)} circles.")
        arcs = arcs.repeat(runs // max(len(arcs), 1), axis=0)
        factors = np.empty(runs)
        for own, rows, table in self._preparation.parts(values, grids, runs):
            states = own.section(grids).analyse_arcs(arcs[rows], table)
            solved = np.isin(states[:, at.STATUS], (at.SOLVED, at.BISHOP_INSTEAD))
            factors[rows] = np.where(solved, states[:, at.FACTOR], np.nan)
        return factors

    def slice_circles(self, circles: Array) -> SlicedCircles:
        """The slices of (m, 3) circles at the model's own parameters, for closed forms."""
        grids = self._preparation.grids({})
        values = self._preparation.table({}, grids, 1)[0]
        return slice_arcs(self._preparation.section(grids), values, self._arcs(circles))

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
    def _notes(self) -> tuple[str, ...]:
        return (*self.input_warnings, *cautions.about(self.frame, self.surface, self.method))

    @cached_property
    def _preparation(self) -> Preparation:
        # In a cycle, the slices of discarded models would pile up until the collector came.
        model = weakref.proxy(self)
        return Preparation(model, self.frame, self.surface, at.METHODS[self.method], self.slices)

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
