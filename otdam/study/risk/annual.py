"""What one risk and a total of several share: annual figures, and the verdict on them."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.results.result import Findings, Plot, shown
from otdam.results.verdict import MET, NOT_APPLICABLE, NOT_MET, UNDECIDED, Criteria, Verdict
from otdam.study.risk.events import Events, societal
from otdam.study.risk.tolerability import LIVES, AnnualFigure, Judge, Tolerability

PERCENTILES = (5, 16, 50, 84, 95)
FIGURES = ("estimate", "lower", "upper", "limit", "ratio", "share_above")
SHARES_NOTE = "Eight tenths of a row's annual probability arise between the two loads."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AnnualResult(Findings):
    """Figures per year. Those of risk are None without consequences.

    Attributes
    ----------
    annual_probability, annual_risk
        Averaged over the epistemic uncertainty.
    reference_probability, reference_risk
        From the reference curves, with the mean hazard and consequences.
    probabilities, risks
        One for each epistemic draw; empty if nothing is epistemic.
    left_out
        The most that loads beyond the hazard table or the curves could add to the probability.
    unseen
        The most, at 95 % confidence, that loads under which no sample failed could add. Frequent
        loads can make this large: importance sampling at each level removes it.
    contributions
        By failure mode, its annual probability and risk, their shares, and the loads that cause it.
    bounded
        Whether ``probability_bounds`` and ``risk_bounds`` can be relied on, however wide they are.
    limits, consequence_unit
        What the verdict is against, and the unit of the consequences if it was given.
    """

    topic: ClassVar[str] = "Fragility and risk"
    leading_tables: ClassVar[tuple[str, ...]] = ("What carries the risk",)
    working_tables: ClassVar[tuple[str, ...]] = ("Verdict", "Annual figures")

    annual_probability: float
    reference_probability: float
    probabilities: Array
    annual_risk: float | None
    reference_risk: float | None
    risks: Array | None
    left_out: float
    unseen: float = 0.0
    events: tuple[Events, ...] = ()
    contributions: pd.DataFrame | None = None
    bounded: bool = False
    limits: Tolerability = field(default_factory=Tolerability.usace)
    consequence_unit: str | None = None

    @property
    def probability_bounds(self) -> tuple[float, float]:
        """On ``annual_probability``: from sampling, and from the ends and spacing of the tables."""
        events = self.all_events()
        lower = sum(each.lower.sum() for each in events)
        upper = sum(each.upper.sum() for each in events)
        return min(float(lower), 1.0), min(float(upper), 1.0)

    @property
    def risk_bounds(self) -> tuple[float, float] | None:
        """The same on ``annual_risk``."""
        if self.annual_risk is None:
            return None
        events = self.all_events()
        lower = sum(each.lower @ each.mean_losses for each in events)
        upper = sum(each.upper @ each.mean_losses for each in events)
        return float(lower), float(upper)

    @property
    def outcome(self) -> str:
        """Against all the limits: "met", "not met" or "undecided"."""
        return self.outcome_against(self.limits)

    def outcome_against(self, limits: Tolerability) -> str:
        """``outcome`` for other limits."""
        outcomes = set(self.verdict(limits)["outcome"])
        return NOT_MET if NOT_MET in outcomes else MET if outcomes == {MET} else UNDECIDED

    @property
    def passes(self) -> bool:
        """Whether every limit is met, which takes a result that is trusted."""
        return self.outcome == MET

    def verdict(self, limits: Tolerability | None = None) -> pd.DataFrame:
        """One row for each limit: the estimate with its bounds, their ratio, and the outcome.

        ``share_above`` is the share of the epistemic draws above the limit. ``limits`` are by
        default the result's own.
        """
        limits = checks.instance("limits", self.limits if limits is None else limits, Tolerability)
        judge = Judge(limits.confidence, self.trusted, self.bounded)
        whose = f" ({limits.name})" if limits.name else ""
        rows = {}
        if limits.probability is not None:
            criterion = f"Annual failure probability at most {limits.probability:g}{whose}"
            rows[criterion] = judge.row(self._probability(), limits.probability)
        if limits.covers(self.consequence_unit):
            rows |= self._consequence_rows(limits, judge, whose)
        if not rows:
            raise InputError(
                f"These limits are on {limits.unit}, but the risk is in {self.consequence_unit}."
            )
        return pd.DataFrame.from_dict(rows, "index").rename_axis("criterion")

    def fn_curve(self) -> pd.DataFrame:
        """The annual probability of a failure with at least each size of consequences.

        The ``mean`` with its bounds, and the epistemic percentiles ``p5`` and ``p95`` if any.
        """
        if not self.risk_bounds or not self.risk_bounds[1]:
            raise InputError("An F-N curve needs consequences, and a failure that is possible.")
        curve, draws = societal(self.all_events())
        if len(draws) > 1:
            curve["p5"], curve["p95"] = np.percentile(draws, [5, 95], axis=0)
        return curve

    def doubted(self, *warnings: str) -> Self:
        bounded = self.bounded and not warnings
        return dataclasses.replace(super().doubted(*warnings), bounded=bounded)

    def all_events(self) -> tuple[Events, ...]:
        """``events``; or the totals as one event, where an early file holds no more."""
        if self.events:
            return self.events
        probability = self.annual_probability
        loss = (self.annual_risk or 0.0) / probability if probability else 0.0
        unknown = self.left_out + self.unseen
        return (Events.lumped(probability, unknown, loss, self.probabilities),)

    def distribution(self) -> pd.DataFrame:
        """The reference value, the mean, and the epistemic percentiles."""
        figures = {
            "annual_probability": (self.reference_probability, self.annual_probability),
            "annual_risk": (self.reference_risk, self.annual_risk),
        }
        table = pd.DataFrame(figures, index=["reference", "mean"], dtype=float)
        if len(self.probabilities):
            risks = np.full(1, np.nan) if self.risks is None else self.risks
            for percent in PERCENTILES:
                row = [np.percentile(values, percent) for values in (self.probabilities, risks)]
                table.loc[f"p{percent}"] = row
        return table.dropna(axis=1).rename_axis("estimate")

    def summary(self) -> dict[str, Any]:
        rows = _figure("annual failure probability", self._probability())
        rows |= _spread("probability", self.reference_probability, self.probabilities)
        if risk := self._risk():
            rows |= _figure("annual risk", risk)
            rows |= _spread("risk", self.reference_risk, risk.draws)
        rows["beyond the tables, at most"] = self.left_out
        return rows | ({"too rare for the samples, at most": self.unseen} if self.unseen else {})

    def shown_rows(self) -> dict[str, str]:
        return super().shown_rows() | {"verdict": self.outcome}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Annual figures": self.distribution()}
        tables["Verdict"] = self.verdict().drop(columns="reason")
        if self.contributions is not None:
            tables["What carries the risk"] = self.contributions
        return tables

    def plots(self) -> list[Plot]:
        spreads = [
            Plot(f"epistemic distribution of the annual {figure}", "risk", {"show": figure})
            for figure in ("probability", "risk")
        ]
        return [Plot("F-N curve", "fn_curve"), Plot("f-N chart", "fn_chart"), *spreads]

    def verdicts(self, criteria: Criteria) -> list[Verdict]:
        table = self.verdict()
        verdicts = list(map(Verdict, table.index, table["outcome"], table["reason"]))
        if criteria.index is not None:
            judge = Judge(self.limits.confidence, self.trusted, self.bounded)
            limit = float(special.ndtr(-criteria.index))
            row = judge.row(self._probability(), max(limit, 1e-300))
            criterion = (
                f"Annual reliability index at least {criteria.index:g}, or {limit:.2g} a year"
            )
            verdicts.append(Verdict(criterion, str(row["outcome"]), str(row["reason"])))
        return verdicts + criteria.on_factor(NOT_APPLICABLE, "a risk covers many loads")

    def __repr__(self) -> str:
        lines = [f"  {v.criterion}: {v.outcome}, {v.reason}" for v in self.verdicts(Criteria())]
        return "\n".join([super().__repr__(), *lines])

    def _repr_html_(self) -> str:
        verdict = self.verdict()[["outcome", "reason"]]
        return super()._repr_html_() + str(verdict.to_html())

    def _probability(self) -> AnnualFigure:
        return AnnualFigure(self.annual_probability, *self.probability_bounds, self.probabilities)

    def _risk(self) -> AnnualFigure | None:
        bounds = self.risk_bounds
        if self.annual_risk is None or self.risks is None or bounds is None:
            return None
        return AnnualFigure(self.annual_risk, *bounds, self.risks)

    def _consequence_rows(
        self, limits: Tolerability, judge: Judge, whose: str
    ) -> dict[str, dict[str, object]]:
        unit = self.consequence_unit or limits.unit
        risk = self._risk()
        unknown: dict[str, object] = dict.fromkeys(FIGURES, np.nan)
        unknown |= {"outcome": UNDECIDED, "reason": "no consequences were given"}
        rows: dict[str, dict[str, object]] = {}
        if limits.risk is not None:
            amount = f"{limits.risk:g} {unit}" if unit else f"{limits.risk:g}"
            row = judge.row(risk, limits.risk) if risk else unknown
            rows[f"Annual risk at most {amount}{whose}"] = row
        if limits.societal:
            row = unknown
            if risk and risk.upper:
                row = judge.societal_row(*societal(self.all_events()), limits)
            elif risk:
                row = judge.row(risk, limits.societal[0][1])
            rows[f"F-N curve below the line{whose}"] = row
        return rows


def unit_note(result: AnnualResult) -> tuple[str, ...]:
    """What the verdict assumes of the consequences' unit, or leaves out on its account."""
    limits = result.limits
    unit = result.consequence_unit
    if result.annual_risk is None:
        return ()
    if not limits.covers(unit):
        return (f"The limits on {limits.unit} are not checked: this is in {unit}.",)
    if unit is None and limits.unit == LIVES:
        return (
            "The verdict takes the consequences as lives. If they are not, give consequence_unit.",
        )
    return ()


def with_shares(table: pd.DataFrame) -> pd.DataFrame:
    """A table of contributions with each row's share of the risk, or else of the probability."""
    figure = table["annual_risk" if "annual_risk" in table else "annual_probability"]
    table = table.assign(share=figure / (figure.sum() or np.nan))
    first = [name for name in ("annual_probability", "annual_risk", "share") if name in table]
    table = table[[*first, *table.columns.drop(first)]]
    table = table.sort_values("share", ascending=False, kind="stable")
    table.attrs["note"] = SHARES_NOTE
    return table


def _figure(label: str, estimate: AnnualFigure) -> dict[str, Any]:
    if estimate.mean == 0 and estimate.upper > 0:
        return {label: f"below {shown(estimate.upper)}"}
    return {label: estimate.mean, f"{label}, bounds": (estimate.lower, estimate.upper)}


def _spread(label: str, reference: float | None, family: Array) -> dict[str, Any]:
    if not len(family):
        return {}
    ends = tuple(np.percentile(family, [5, 95]).tolist())
    return {f"{label}, epistemic 5 to 95 %": ends, f"{label}, reference curve": reference}
