"""The table of load cases against their criteria, with the loads and studies behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from otdam.assessment.critical_reliability import CriticalReliabilityResult
from otdam.core.load import LoadCase
from otdam.core.records import record
from otdam.gravity.solution import SlidingSolution
from otdam.problem import Problem
from otdam.results.result import Findings, Plot, Result
from otdam.results.verdict import MET, NOT_APPLICABLE, NOT_MET, UNDECIDED, Criteria, Verdict
from otdam.study.form import FormResult

CHECKS_NOTE = (
    "At the inputs' means. The resultant's value is the middle part of the plane that just holds "
    "it: 1/3 at the edge of the middle third. Stresses are in kPa."
)
SHORT = {
    "factor_of_safety": "FS",
    "required_factor": "required",
    "reliability_index": "index",
    "required_index": "required",
}


@record("load_cases")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LoadCasesResult(Findings):
    """The outcome of :class:`LoadCases`.

    Attributes
    ----------
    table
        By case, face and family of surfaces: the least factor of safety at the inputs' means, the
        least index, what each must reach, and ``passes``. A row does not pass unless it is
        ``trusted``; the warnings say why it is not.
    results
        The study behind each ``"case, face"``, to plot or to read its design point.
    sampled
        The importance sampling or the far probes that gave a row's index, where FORM was in doubt.
    loads
        By case, its loads; an uncertain one at its mean.
    checks
        For a gravity dam, by case, plane and check: the ``value``, its ``limit``, and whether that
        is ``met``. ``table`` then also gives each case's ``condition``, and its ``unmet`` checks.
    """

    method: ClassVar[str] = "Load cases"
    topic: ClassVar[str] = "Load cases"
    leading_tables: ClassVar[tuple[str, ...]] = ("Load cases", "Loads")

    table: pd.DataFrame
    results: dict[str, FormResult]
    sampled: dict[str, Result] = field(default_factory=dict)
    loads: pd.DataFrame | None = None
    checks: pd.DataFrame | None = None

    @property
    def passes(self) -> bool:
        """Whether every row meets its criteria, and is trusted."""
        return bool(self.table["passes"].all())

    @property
    def critical(self) -> str | None:
        """The label in ``results`` of the case that fails, or else is nearest to its criteria."""
        table = self.table
        reserve = table["reliability_index"] - table["required_index"].fillna(0)
        ranked = table.assign(reserve=reserve).sort_values(["passes", "reserve"], kind="stable")
        labels = (f"{case}, {face}" for case, face, *_ in ranked.index)
        return next((label for label in labels if label in self.results), None)

    def summary(self) -> dict[str, Any]:
        met = f"{self.table['passes'].sum()} of {len(self.table)}"
        return {
            "rows that pass": met,
            "least factor of safety": float(self.table["factor_of_safety"].min(skipna=False)),
            "least index": float(self.table["reliability_index"].min(skipna=False)),
        } | super().summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Load cases": self.table, "Loads": self.loads}
        if self.checks is not None:
            tables["Checks"] = self.checks.copy()
            tables["Checks"].attrs["note"] = CHECKS_NOTE
        return {title: table for title, table in tables.items() if table is not None}

    def plots(self) -> list[Plot]:
        return [_plot_of(label, result) for label, result in self.results.items()]

    def verdicts(self, criteria: Criteria) -> list[Verdict]:
        own = NOT_APPLICABLE, "each load case has its own criteria"
        return [
            Verdict("Every load case reaches its criteria", self._outcome()),
            *criteria.on_index(*own),
            *criteria.on_factor(*own),
        ]

    def _outcome(self) -> str:
        table = self.table
        if (~table["passes"] & table["trusted"]).any():
            return NOT_MET
        if (table["factor_of_safety"] < table["required_factor"]).any():
            return NOT_MET
        if self.checks is not None and not self.checks["met"].all():
            return NOT_MET
        return MET if table["trusted"].all() else UNDECIDED

    def varied(self) -> tuple[str, ...]:
        return (*LoadCase.QUANTITIES, *(() if self.loads is None else self.loads.columns))

    def __repr__(self) -> str:
        header = [SHORT.get(name, name) for name in self.table]
        parts = [super().__repr__(), self.table.to_string(float_format="%.3f", header=header)]
        if self.checks is not None and not self.checks["met"].all():
            parts.append(self.checks[~self.checks["met"]].to_string(float_format="%.3f"))
        return "\n".join(parts)

    def _repr_html_(self) -> str:
        return super()._repr_html_() + str(self.table.to_html(float_format="%.3f"))


def load_table(problems: Mapping[str, Problem], original: Problem) -> pd.DataFrame:
    """By case: the levels, the earthquake, and each number that is not the original's in all."""
    own = original.model.parameters
    numbers = {case: problem.model.parameters for case, problem in problems.items()}
    every = dict.fromkeys(name for found in (own, *numbers.values()) for name in found)
    names = [
        name
        for name in every
        if name in LoadCase.QUANTITIES
        or any(name in n and n[name] != own.get(name) for n in numbers.values())
    ]
    rows = {}
    for case, problem in problems.items():
        means = {name: marginal.mean for name, marginal in problem.space.inputs.items()}
        values = numbers[case] | means
        load = problem.model.load_case
        rule = load.pore_pressure if load else None
        row: dict[str, object] = {"pore_pressure": type(rule).__name__ if rule else None}
        row["undrained"] = ", ".join(map(str, load.undrained)) if load and load.undrained else None
        row["ground_loads"] = ", ".join(g.name for g in load.loads) if load and load.loads else None
        row |= {name: values[name] for name in names if name in values}
        row["uncertain"] = ", ".join(name for name in names if name in means) or None
        rows[case] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    table.attrs["note"] = "Levels in m, accelerations in g. An uncertain load is at its mean."
    return table


def _plot_of(label: str, result: FormResult) -> Plot:
    """The case under its own loads."""
    if isinstance(result, CriticalReliabilityResult):
        return Plot(label, "critical_surfaces", subject=result)
    solution = result.setting.solution if result.setting else None
    if isinstance(solution, SlidingSolution):
        return Plot(label, "free_body", subject=solution)
    return Plot(label, "section", subject=result)
