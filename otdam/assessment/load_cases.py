"""Factors of safety and reliability indices over load cases, against criteria."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self, TypeVar

import pandas as pd

from otdam.assessment import case_problems, drainage
from otdam.assessment.case_problems import ANY_FACE, listed, load_of
from otdam.assessment.critical_reliability import CriticalReliability
from otdam.assessment.far_probes import FarProbesResult
from otdam.assessment.load_result import LoadCasesResult, load_table
from otdam.assessment.load_rows import CaseRows, CaseStudy, sample_the_doubted, undecided
from otdam.assessment.requirements import INDEX, ByCase, Conditions, Requirement, requirements
from otdam.assessment.standard_cases import CONSTRUCTION, standard_cases
from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import LoadCase, PorePressure
from otdam.embankment.limit_equilibrium import LimitEquilibrium
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.section.materials import Material
from otdam.embankment.stability import LEAST
from otdam.problem import Problem
from otdam.results.result import Result
from otdam.results.setting import FACTOR, setting_of
from otdam.study.base import CompoundStudy
from otdam.study.form import Form, FormResult
from otdam.study.several_studies import run_each

__all__ = ["INDEX", "LoadCases", "LoadCasesResult"]

R = TypeVar("R", bound=Result)


@dataclass(frozen=True, eq=False)
class LoadCases(CompoundStudy[LoadCasesResult]):
    """One table of factor of safety and reliability index, for several loads and both faces.

    A ``LimitEquilibrium`` that searches is studied by :class:`CriticalReliability`, any other
    model by :class:`Form`. Where FORM doubts itself and runs are quick, the index is that of
    :class:`ImportanceSampling`. Where nothing can be made to fail, it is a lower bound of 8. A case
    under ``TransientSeepage`` is judged by its least factor in time, with :class:`Form`.

    An uncertain number of the load, such as ``kh``, is uncertain only in the cases that give it
    the value it has in the problem's own model; elsewhere it is fixed.

    Parameters
    ----------
    cases
        ``{name: LoadCase}``. :meth:`standard` builds an embankment's usual four.
    required_factor
        One number, or ``{name: number}``. For an embankment it is by default 1.2 in an earthquake,
        1.3 with a drawdown or no reservoir, and otherwise 1.5. For gravity dams see ``conditions``.
    required_index
        One number, or ``{name: number}``. By default it is 4.2; for a gravity dam, that of the
        case's condition: 3.72 under a usual load, and none under a rarer one.
    faces
        By default every face that the dam has. A given surface, or a search within limits,
        belongs to one face, which must then be named.
    foundation
        As in :class:`CriticalReliability`.
    conditions
        For a gravity dam: ``"usual"``, ``"unusual"``, ``"extreme"`` or a :class:`GravityCriteria`;
        one for all, or ``{name: condition}``. By default it is the one in the case's name; failing
        that, unusual for an earthquake or a name with "flood" in it, and otherwise usual.
    drained
        For an embankment: the cases in which every soil has time to drain. Any other case but a
        steady reservoir cannot pass if it ignores a material's ``undrained_strength``.
    """

    cases: Mapping[str, LoadCase]
    required_factor: ByCase | None = None
    required_index: ByCase | None = None
    faces: Sequence[str] | None = None
    foundation: Sequence[Material | str] = ()
    _: KW_ONLY
    conditions: Conditions | None = None
    drained: Sequence[str] = ()
    _studies: dict[tuple[str, str], CaseStudy] = field(init=False, repr=False)
    _requirements: dict[str, Requirement] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        load_of(self.problem)
        self.problem.require_threshold("LoadCases")
        model = self.problem.model
        if FACTOR not in model.outputs:
            raise InputError(
                "LoadCases holds a factor of safety against criteria, and this model gives "
                "none. Use Sweep on a function that builds each case's study."
            )
        if not isinstance(self.cases, Mapping) or not self.cases:
            raise InputError("cases must be {name: LoadCase}; LoadCases.standard builds four.")
        cases = {str(n): checks.instance(str(n), c, LoadCase) for n, c in self.cases.items()}
        drained = tuple(checks.choice("case", case, cases) for case in listed(self.drained))
        if drained and model.dam_kind != "embankment":
            raise InputError("drained is for the load cases of an embankment: leave it out.")
        criteria = self.required_factor, self.required_index, self.conditions
        faces = case_problems.faces_of(model, self.faces)
        checks.set_fields(
            self,
            cases=cases,
            faces=faces,
            foundation=listed(self.foundation),
            drained=drained,
            _requirements=requirements(model.dam_kind, cases, *criteria),
        )
        places = [(case, face) for case in cases for face in faces or [ANY_FACE]]
        checks.set_fields(self, _studies={place: self._study(*place) for place in places})

    @classmethod
    def standard(
        cls,
        problem: Problem,
        drawdown_level: float,
        undrained: Sequence[Material | str] | None = None,
        *,
        drawdown_method: str = "effective-stress",
        kh: float | None = None,
        construction: PorePressure | None = None,
        earthquake: str = "drained",
        **options: Any,
    ) -> "LoadCases":
        """An embankment's end of construction, steady seepage, rapid drawdown and earthquake.

        The water of the problem's own load is that of steady seepage, before the drawdown and
        during the earthquake. At the end of construction every material that has an
        ``undrained_strength`` takes it, unless ``drained`` names that case.

        Parameters
        ----------
        drawdown_level, undrained, drawdown_method
            The level after the fall, and the materials and method of ``RapidDrawdown``.
        kh
            The earthquake: by default the problem's own, or if it has none 0.2.
        construction
            The pore pressure at the end of construction; by default none.
        earthquake
            ``"drained"`` keeps the strengths and pore pressures of steady seepage. With
            ``"undrained"`` the materials that have an ``undrained_strength`` take it, unreduced.
        options
            The other arguments of ``LoadCases``.
        """
        normal = load_of(problem)
        if not isinstance(problem.model, EmbankmentModel):
            raise InputError(
                "The standard cases are an embankment's. Give LoadCases this dam's own, such as "
                '{"usual": LoadCase(...), "extreme flood": LoadCase(...)}.'
            )
        checks.choice("value of earthquake", earthquake, ("drained", "undrained"))
        slow = [m.name for m in problem.model.dam.materials if m.undrained_strength is not None]
        if earthquake == "undrained" and not slow:
            raise InputError('earthquake="undrained" needs a material with an undrained_strength.')
        cases = standard_cases(
            normal,
            drawdown_level,
            undrained,
            drawdown_method,
            kh,
            construction,
            undrained_when_new=() if CONSTRUCTION in listed(options.get("drained")) else slow,
            undrained_when_shaken=slow if earthquake == "undrained" else (),
        )
        return cls(problem, cases, **options)

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        kept = self.problem.model.replace(values).with_load(load_of(self.problem)).parameters
        if lost := [name for name, value in values.items() if kept.get(name) != value]:
            raise InputError(
                f"Each load case has its own {lost[0]}, so the problem's has no effect. Sweep a "
                "function that builds the cases instead."
            )
        return super().with_parameters(values)

    def _carry_out(self) -> LoadCasesResult:
        studies = {", ".join(place): study for place, study in self._studies.items()}
        results: dict[str, FormResult]
        results, missing = run_each(studies, self.progress, "LoadCases")
        tried = sample_the_doubted(studies, results, self.progress)
        sampled = {label: result for label, result in tried.items() if result.trusted}
        notes = list(_sampling_notes(results, sampled))
        for label, warning in self._drainage_doubts():
            _doubt(results, label, warning)
            _doubt(sampled, label, warning)
        deciding: dict[str, Result] = {**results, **sampled}
        rows = self._rows(results, sampled)
        tables = {place: each.table for place, each in rows.items()}
        table = pd.concat(tables, names=["case", "face"])
        limits = {case: each.checks for (case, _), each in rows.items() if each.checks is not None}
        problems = self._problems()
        result = LoadCasesResult(
            table=table,
            results=results,
            sampled=sampled,
            loads=load_table(problems, self.problem),
            checks=pd.concat(limits, names=["case"]) if limits else None,
            warnings=(
                *undecided(table),
                *case_problems.input_warnings(problems, self.problem),
                *drainage.drainage_warnings(problems, self.problem),
                *missing,
            ),
            notes=(
                *self._assumptions(),
                *(f"{case}: {note}" for (case, _), each in rows.items() for note in each.notes),
                *notes,
            ),
            model_calls=sum(each.model_calls for each in (*results.values(), *tried.values())),
            setting=setting_of(self.problem),
        ).resting_on(deciding)
        # A row can be decided although its study has a doubt, such as a far second mechanism.
        return dataclasses.replace(result, trusted=bool(table["trusted"].all()))

    def _rows(
        self, results: Mapping[str, Result], sampled: Mapping[str, Result]
    ) -> dict[tuple[str, str], CaseRows]:
        rows = {}
        for (case, face), study in self._studies.items():
            label = f"{case}, {face}"
            found = results.get(label), sampled.get(label)
            rows[case, face] = CaseRows(study.problem, *found, self._requirements[case])
        return rows

    def _study(self, case: str, face: str) -> CaseStudy:
        try:
            problem = case_problems.problem_under(self.problem, self.cases[case], face)
            shared: dict[str, Any] = {
                "progress": False,
                "executor": self.executor,
                "store": self.store,
            }
            # A face that has rows of its own casts no doubt on its neighbour's.
            left_out = len(self.faces or ()) < len(problem.model.faces)
            shared["check_other_face"] = self.check_other_face and left_out
            searches = isinstance(problem.model, LimitEquilibrium) and problem.model.searches
            if (self.foundation or searches) and problem.output != LEAST:
                return CriticalReliability(problem, self.foundation, **shared)
            return Form(problem, **shared)
        except InputError as error:
            raise InputError(f"{case}, {face}: {error}") from None

    def _problems(self) -> dict[str, Problem]:
        """Each case's problem, on any one of its faces."""
        return {case: study.problem for (case, _), study in self._studies.items()}

    def _drainage_doubts(self) -> Iterator[tuple[str, str]]:
        """The label and the warning of each row that takes a clay as drained too soon."""
        problems = self._problems()
        for (case, face), study in self._studies.items():
            if case in self.drained:
                continue
            label = f"{case}, {face}"
            if names := drainage.ignored_strengths(case, problems):
                yield label, drainage.ignoring_warning(case, study.problem, self.problem, names)
            if case == CONSTRUCTION:
                for warning in drainage.consolidation_doubts(study.problem):
                    yield label, warning

    def _assumptions(self) -> Iterator[str]:
        """What the user did not say, and the table depends on."""
        for case, requirement in self._requirements.items():
            if requirement.assumed and requirement.gravity:
                yield (
                    f"{case}: This load is taken as {requirement.gravity.name}. If it is rarer, "
                    "say so with conditions."
                )
            if math.isnan(requirement.index):
                yield (
                    f"{case}: The index is not judged, since it leaves out how rare this load is. "
                    "Give required_index, or weigh the load with Risk."
                )
            load = self.cases[case]
            if self.problem.model.dam_kind == "embankment" and (load.kh or load.kv):
                yield f"{case}: {drainage.earthquake_note(load)}"


def _doubt(results: dict[str, R], label: str, warning: str) -> None:
    if label in results:
        results[label] = results[label].doubted(warning)


def _sampling_notes(results: Mapping[str, Result], sampled: Mapping[str, Result]) -> Iterator[str]:
    for label, result in sampled.items():
        if isinstance(result, FarProbesResult):
            continue
        yield (
            f"{label}: FORM's index of {results[label].reliability_index:.2f} is in doubt, so the "
            f"table gives that of ImportanceSampling, {result.reliability_index:.2f}."
        )
