"""The slip surface of least reliability index (Wu et al. 2013)."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special

from otdam.assessment.case_problems import listed
from otdam.assessment.far_probes import stays_safe
from otdam.assessment.least_index.alternation import Alternation, SurfaceIndex, distinct
from otdam.assessment.least_index.screening import distinct_starts, screen
from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.core.sketch import Shape, Sketch
from otdam.embankment.limit_equilibrium import (
    Circle,
    CircularSearch,
    LimitEquilibrium,
    NonCircularSearch,
    Polyline,
)
from otdam.embankment.limit_equilibrium.solution import LimitEquilibriumSolution
from otdam.embankment.section.materials import Material
from otdam.execution.runner import Runner
from otdam.problem import Problem
from otdam.results.result import Plot
from otdam.results.setting import at_means
from otdam.study.base import Study
from otdam.study.form import FormResult
from otdam.study.rare.findings import design_fields, no_design_fields, rival_warnings
from otdam.study.rare.solvers import SOLVERS

EVERYWHERE = "all"
WITHIN = "within the dam"
THROUGH = "through the foundation"
LEAST_FACTOR = "least factor of safety"
LEAST_INDEX = "least index"


@record("critical_reliability")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CriticalReliabilityResult(FormResult):
    """The outcome of :class:`CriticalReliability`: FORM's result on the surface of least index.

    Factors of safety are those at the inputs' means. ``converged`` says that the search of every
    family ended at a smooth design point, with no weaker surface there.

    Attributes
    ----------
    surface, factor_of_safety
        The surface of least index, and its factor of safety.
    deterministic_surface, least_factor_of_safety, deterministic_index
        The surface of least factor of safety, that factor, and the surface's own index.
    surfaces
        Both surfaces of each family: factor of safety, index, and a circle's centre and radius.
    section, outlines
        The dam with its water, and a drawing of each row of ``surfaces``.
    circles
        How many circles were screened.
    index_holds
        Whether the least index is trusted, even if a second mechanism adds to the probability.
    """

    method: ClassVar[str] = "Critical reliability"

    surface: Circle | Polyline
    factor_of_safety: float
    deterministic_surface: Circle | Polyline
    least_factor_of_safety: float
    deterministic_index: float
    surfaces: pd.DataFrame
    section: Sketch
    outlines: Sketch
    circles: int
    index_holds: bool = False

    def sketch(self) -> Sketch:
        """The section with the surface of least index."""
        row = int(np.argmin(self.surfaces["reliability_index"].fillna(np.inf).to_numpy()[1::2]))
        return (*self.section, self.outlines[2 * row + 1])

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "factor of safety of that surface": self.factor_of_safety,
            "least factor of safety": self.least_factor_of_safety,
            "index of that surface": self.deterministic_index,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Critical surfaces": self.surfaces} | super().tables()

    def plots(self) -> list[Plot]:
        return [Plot("critical surfaces", "critical_surfaces"), *super().plots()]

    def doubted(self, *warnings: str) -> Self:
        holds = self.index_holds and not warnings
        return dataclasses.replace(super().doubted(*warnings), index_holds=holds)


@dataclass(frozen=True, eq=False)
class _Family:
    """What was found among one family of surfaces."""

    name: str
    problem: Problem
    weakest: SurfaceIndex
    ends: list[SurfaceIndex]
    at_means: LimitEquilibriumSolution
    circles: int
    warnings: list[str]
    trusted: bool


@dataclass(frozen=True, eq=False)
class CriticalReliability(Study[CriticalReliabilityResult]):
    """Find the surface that is most likely to slide, beside the one of least factor of safety.

    The problem's model is a ``LimitEquilibrium`` with a search, whose limits apply. For the
    grid-and-radius search of Wu et al. give it ``CircularSearch(centres=..., grid=...)``. Runs on
    fixed surfaces take microseconds, so they bypass the executor and the store.

    Parameters
    ----------
    foundation
        The foundation's materials, or their names. Surfaces within the dam and surfaces through
        the foundation are then searched and reported apart.
    solver
        For FORM on each surface: as in :class:`Form`, by name.
    """

    foundation: Sequence[Material | str] = ()
    solver: str = "abdo-rackwitz"

    def __post_init__(self) -> None:
        super().__post_init__()
        model = self.problem.model
        if not isinstance(model, LimitEquilibrium) or isinstance(model.surface, Circle | Polyline):
            raise InputError(
                "CriticalReliability needs a problem on a LimitEquilibrium that searches for its "
                "surface. For a given surface, or another model, use Form."
            )
        self.problem.require_threshold("CriticalReliability")
        if self.problem.fails != "below" or self.problem.output != model.outputs[0]:
            raise InputError("CriticalReliability needs a factor of safety that fails below.")
        checks.choice("solver", self.solver, SOLVERS)
        known = [material.name for material in model.dam.materials]
        named = (m.name if isinstance(m, Material) else m for m in listed(self.foundation))
        names = tuple(checks.choice("material", name, known) for name in named)
        checks.set_fields(self, foundation=names)
        list(self._families())

    def _families(self) -> Iterator[tuple[str, Problem]]:
        if not self.foundation:
            yield EVERYWHERE, self.problem
            return
        model = checks.instance("model", self.problem.model, LimitEquilibrium)
        given = model.surface
        assert isinstance(given, CircularSearch | NonCircularSearch)
        if given.avoid or given.through:
            raise InputError("foundation needs a search without avoid or through.")
        for name, option in ((WITHIN, "avoid"), (THROUGH, "through")):
            limit: dict[str, Any] = {option: self.foundation}
            search = dataclasses.replace(given, **limit)
            yield name, self.problem.with_model(dataclasses.replace(model, surface=search))

    def _run(self, runner: Runner) -> CriticalReliabilityResult:
        families = [self._search(name, problem, runner) for name, problem in self._families()]
        worst = min(families, key=lambda family: family.ends[0].index)
        weakest = min((f.weakest for f in families), key=lambda t: t.solution.factor_of_safety)
        fields = self._form_fields(families, worst.ends[0], runner)
        table, outlines = _surfaces(families)
        return CriticalReliabilityResult(
            **fields,
            surface=worst.ends[0].solution.surface,
            factor_of_safety=worst.at_means.factor_of_safety,
            deterministic_surface=weakest.solution.surface,
            least_factor_of_safety=weakest.solution.factor_of_safety,
            deterministic_index=weakest.reported,
            surfaces=table,
            section=weakest.solution.section,
            outlines=outlines,
            index_holds=bool(fields.get("converged")),
            circles=sum(family.circles for family in families),
        )

    def _form_fields(
        self, families: list[_Family], best: SurfaceIndex, runner: Runner
    ) -> dict[str, Any]:
        """Those of FORM's result, from the design points of all families."""
        side = math.copysign(1.0, best.index)
        if best.design is None:
            fields = no_design_fields(self.problem, side)
        else:
            # Of all the runs, only the design point's says whether clipping touched the result.
            flags = runner.assess(self.problem.from_standard(best.design.point)).counts()
            runner.counts = Counter({flag: n for flag, n in flags.items() if flag.kind == "range"})
            ends = distinct([end for family in families for end in family.ends])
            points = [end.design for end in (ends if side > 0 else [best]) if end.design]
            fields = design_fields(self.problem, points, side)
            fields["converged"] &= all(family.trusted for family in families)
            fields["warnings"] = rival_warnings(points, side)
        fields["trusted"] = not fields["warnings"] and fields["converged"]
        notes = [note for family in families for note in family.warnings]
        return fields | {"warnings": tuple(dict.fromkeys([*fields["warnings"], *notes]))}

    def _search(self, name: str, problem: Problem, runner: Runner) -> _Family:
        model = checks.instance("model", at_means(problem), LimitEquilibrium)
        steps = Alternation(problem, runner, self.solver)
        weakest = steps.form_on(model.solve(), np.zeros(problem.dimension))
        indices, points = screen(problem, model)
        ends, errors = steps.least(weakest, distinct_starts(indices, points))
        best = ends[0]
        safe = best.design is None and _stays_safe(problem, runner)
        doubts = [] if safe else list(_doubts(best))
        doubts += [f"A lower one may be missed. {error}" for error in errors[:1]]
        said = {
            LEAST_FACTOR: weakest.solution.warnings,
            LEAST_INDEX: (*best.solution.warnings, *doubts),
        }
        # What is wrong with the inputs belongs to no surface, and ``run`` says it once.
        general = model.input_warnings
        notes = [f"{kind}: {note}" for kind in said for note in said[kind] if note not in general]
        where = "Surface" if name == EVERYWHERE else f"Surface {name}"
        on_best = dataclasses.replace(model, surface=best.solution.surface).solve()
        notes = [f"{where} of {note}" for note in notes]
        return _Family(name, problem, weakest, ends, on_best, len(indices), notes, not doubts)


def _stays_safe(family: Problem, runner: Runner) -> bool:
    """A family that no input can fail casts no doubt on the least index of the other."""
    with Runner(family, runner.executor, runner.store, False) as own:
        safe = stays_safe(family, own)
    runner.calls += own.calls
    return safe


def _doubts(trial: SurfaceIndex) -> Iterator[str]:
    if trial.design is None:
        yield "The limit state is out of the inputs' reach, so there is no index."
        return
    if not (trial.settled and trial.design.converged):
        yield "The search did not converge, so a lower index may exist. Compare with Form."
    if trial.design.slope is None:
        yield "Its limit state has a corner or a jump at the design point. Use ImportanceSampling."


def _numbers(surface: Circle | Polyline) -> dict[str, float]:
    given = dataclasses.asdict(surface) if isinstance(surface, Circle) else {}
    return {name: value for name, value in given.items() if value is not None}


def _surfaces(families: list[_Family]) -> tuple[pd.DataFrame, Sketch]:
    rows = {}
    outlines = []
    for family in families:
        pairs = (family.weakest, family.weakest.solution), (family.ends[0], family.at_means)
        for criterion, (trial, solution) in zip((LEAST_FACTOR, LEAST_INDEX), pairs, strict=True):
            factor = solution.factor_of_safety
            surface = trial.solution.surface
            rows[family.name, criterion] = {
                "factor_of_safety": factor,
                "reliability_index": trial.reported,
                "failure_probability": float(special.ndtr(-trial.reported)),
            } | _numbers(surface)
            label = criterion if family.name == EVERYWHERE else f"{criterion}, {family.name}"
            figures = f"FS = {factor:.3f}, β = {trial.reported:.2f}"
            outlines.append(Shape("surface", solution.points, f"{label}\n{figures}"))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["surfaces", "criterion"])
    return table, tuple(outlines)
