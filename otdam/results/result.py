"""What every study returns: frozen plain data that prints, tabulates and saves."""

import dataclasses
import html
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self, runtime_checkable

import pandas as pd
from scipy import special

from otdam.core import checks
from otdam.core.console import Printable
from otdam.core.mechanisms import SecondOpinion
from otdam.core.records import record
from otdam.results.failed_surfaces import FailedSurfaces
from otdam.results.setting import FACTOR, Setting
from otdam.results.solved_case import SolvedCase
from otdam.results.verdict import (
    IN_DOUBT,
    MET,
    NOT_APPLICABLE,
    NOT_MET,
    UNDECIDED,
    Criteria,
    Verdict,
)

USUAL_OUTPUTS = (FACTOR, "output")
UNCHECKED = "No check has confirmed this result."


def index_of(probability: float) -> float:
    """The reliability index of a failure probability: negative above one half."""
    return float(-special.ndtri(probability)) + 0.0


def shown(value: object) -> str:
    """A value of a table, as text for people."""
    if isinstance(value, tuple) and len(value) == 2:
        return f"{shown(value[0])} to {shown(value[1])}"
    if isinstance(value, float):
        if 1000 <= abs(value) < 1e4:  # Such as an elevation, whose centimetres matter.
            return f"{value:,.6g}"
        if 1e4 <= abs(value) < 1e9:
            return f"{value:,.0f}"
        if 0 < abs(value) < 0.001:
            return f"{value:.2e}"
        return f"{value:.5g}" if abs(value) >= 100 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) and not isinstance(value, bool) else str(value)


def with_bounds(frame: pd.DataFrame) -> pd.DataFrame:
    """Where no failure was seen, show the bound in place of a probability of 0."""
    if not {"failure_probability", "upper"} <= set(frame.columns):
        return frame
    unseen = (frame["failure_probability"] == 0) & (frame["upper"] > 0)
    bounds = {
        "failure_probability": frame["upper"].map(lambda upper: f"< {shown(upper)}"),
        "reliability_index": frame["upper"].map(lambda upper: f"> {shown(index_of(upper))}"),
    }
    changed = {n: frame[n].astype(object).mask(unseen, b) for n, b in bounds.items() if n in frame}
    return frame.assign(**changed)


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure that a result offers to the report.

    Parameters
    ----------
    title
        Its caption.
    draw
        The name of a function in ``otdam.plot``, or a function ``draw(subject, ax=ax, **options)``.
        If it raises ``InputError``, the report leaves the figure out.
    subject
        What to draw; by default the result itself.
    """

    title: str
    draw: str | Callable[..., object]
    options: Mapping[str, object] = field(default_factory=dict)
    subject: object = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Printable):
    """What any study found, and how to repeat it.

    Attributes
    ----------
    trusted
        True only if the study's checks were made and passed, and all that it rests on is trusted.
    warnings
        Why the answer may be wrong, by about how much, and what to do.
    notes
        What else a reader should know. A note casts no doubt.
    model_calls
        Runs of the model that the result rests on, including any that came from a store.
    failure_modes, out_of_range
        How many of those runs met each failure mode, and drew each input outside its range.
    unsolved
        How many of those runs had no solution, by cause.
    second_opinions
        The checks of the mechanism that were made, with both factors of each.
    failed_surfaces
        The critical surfaces of some failed runs, and the share of each mechanism.
    solved_cases
        The slices or forces at the design point, or else in an embankment's likeliest failed run;
        of a fragility curve, at its levels; of a risk, at the level that contributes most.
    options, versions, setting
        The study's arguments, the packages' versions, and the dam with its inputs.
    elapsed
        Wall-clock seconds.
    """

    method: ClassVar[str] = ""
    topic: ClassVar[str] = "Results in detail"
    """The chapter of a report that takes this result's tables and plots."""
    leading_tables: ClassVar[tuple[str, ...]] = ()
    """The titles of the tables that a report shows in its answer."""
    working_tables: ClassVar[tuple[str, ...]] = ()
    """The titles of those that a report only attaches, since a plot or the answer shows them."""

    trusted: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    model_calls: int = 0
    failure_modes: dict[str, int] = field(default_factory=dict)
    out_of_range: dict[str, int] = field(default_factory=dict)
    unsolved: dict[str, int] = field(default_factory=dict)
    second_opinions: tuple[SecondOpinion, ...] = ()
    failed_surfaces: FailedSurfaces | None = None
    solved_cases: tuple[SolvedCase, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    setting: Setting | None = None
    elapsed: float = 0.0

    def summary(self) -> dict[str, Any]:
        """The headline figures, by label."""
        modes = {f"runs with {mode}": count for mode, count in self.failure_modes.items()}
        if self.unsolved:
            modes["runs with no solution"] = sum(self.unsolved.values())
        return {"model calls": self.model_calls} | modes

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's details, by title."""
        return {}

    def plots(self) -> list[Plot]:
        """The result's figures."""
        return []

    def verdicts(self, criteria: Criteria) -> list[Verdict]:
        """Whether the result meets a report's criteria, and any of its own."""
        return [
            *criteria.on_index(NOT_APPLICABLE, "this result has no single failure probability"),
            *criteria.on_factor(NOT_APPLICABLE, "this result has no single factor of safety"),
        ]

    def varied(self) -> tuple[str, ...]:
        """The parameters that the study set itself, whatever ``setting`` gives them."""
        return ()

    def doubted(self, *warnings: str) -> Self:
        """A copy that is not trusted, for these reasons. With no reason, the result itself."""
        if not warnings:
            return self
        return dataclasses.replace(self, trusted=False, warnings=(*self.warnings, *warnings))

    def resting_on(self, sources: Mapping[str, "Findings"]) -> Self:
        """A copy that is trusted only if its sources are too, with their warnings and notes.

        Each comes after its source's label, unless that is empty.
        """
        warnings = _labelled({label: warnings_of(source) for label, source in sources.items()})
        notes = _labelled({label: source.notes for label, source in sources.items()})
        return dataclasses.replace(
            self,
            trusted=self.trusted and all(source.trusted for source in sources.values()),
            warnings=(*self.warnings, *warnings),
            notes=(*self.notes, *notes),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file that ``otdam.load`` opens without the model."""
        from otdam.results.archive import save

        save(self, path)

    def __repr__(self) -> str:
        rows = self.shown_rows()
        width = max(map(len, rows))
        lines = [f"  {label:<{width}}  {text}" for label, text in rows.items()]
        lines += [f"  warning: {warning}" for warning in warnings_of(self)]
        lines += [f"  note: {note}" for note in self.notes]
        return "\n".join([self.method, *lines])

    def _repr_html_(self) -> str:
        parts = [str(pd.DataFrame({self.method: self.shown_rows()}).to_html())]
        parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in warnings_of(self)]
        parts += [f"<p>Note: {html.escape(note)}</p>" for note in self.notes]
        return "".join(parts)

    def shown_rows(self) -> dict[str, str]:
        """The summary as text, after what the output is if that is not plain."""
        rows = self.output_row()
        rows |= {label: shown(value) for label, value in self.summary().items()}
        return rows | {"trusted": "yes" if self.trusted else "no"}

    def output_row(self) -> dict[str, str]:
        """What the output and its failure are, unless they are the usual ones."""
        setting = self.setting
        if setting is None or (setting.output_key in USUAL_OUTPUTS and setting.fails == "below"):
            return {}
        if setting.threshold is None:
            return {"output": setting.output_label}
        return {"failure": setting.failure}


@runtime_checkable
class WithSobol(Protocol):
    """A result that has Sobol indices."""

    @property
    def sobol(self) -> pd.DataFrame:
        """The indices, by input."""


def warnings_of(result: Findings) -> tuple[str, ...]:
    """The warnings; for a result that has none and is not trusted, that nothing checked it."""
    return result.warnings or (() if result.trusted else (UNCHECKED,))


def _labelled(sentences: Mapping[str, tuple[str, ...]]) -> list[str]:
    return [
        f"{label}: {sentence}" if label else sentence
        for label, own in sentences.items()
        for sentence in own
    ]


@record("result")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Findings):
    """Findings with one failure probability.

    Attributes
    ----------
    failure_probability
        NaN if the problem has no threshold, or the method found none.
    reliability_index
        Minus the standard normal quantile of ``failure_probability``.
    confidence_interval
        95 %, of the failure probability, where the method samples.
    probability_bounds
        If some runs have no solution: the failure probability if none of them fail, and if all
        do. ``confidence_interval`` covers both.
    mean, std
        Of the output, where the method gives them.
    """

    failure_probability: float
    reliability_index: float = None  # type: ignore[assignment]
    confidence_interval: tuple[float, float] | None = None
    probability_bounds: tuple[float, float] | None = None
    mean: float | None = None
    std: float | None = None

    def __post_init__(self) -> None:
        if self.reliability_index is None:
            checks.set_fields(self, reliability_index=index_of(self.failure_probability))

    def figures(self) -> dict[str, Any]:
        """The result as a row of a table; NaN for what the method does not give."""
        lower, upper = self.confidence_interval or (math.nan, math.nan)
        return {
            "failure_probability": self.failure_probability,
            "lower": lower,
            "upper": upper,
            "reliability_index": self.reliability_index,
            "mean": math.nan if self.mean is None else self.mean,
            "std": math.nan if self.std is None else self.std,
            "model_calls": self.model_calls,
            "trusted": self.trusted,
        }

    @property
    def bound(self) -> float | None:
        """If no failure was seen, what the failure probability is below: it is not 0."""
        if self.failure_probability == 0 and self.confidence_interval:
            return self.confidence_interval[1] or None
        return None

    def summary(self) -> dict[str, Any]:
        rows: dict[str, object] = {}
        if self.has_threshold:
            rows["failure probability"] = self.failure_probability
            rows["95 % interval"] = self.confidence_interval
            rows["if no unsolved run fails, to all"] = self.probability_bounds
            rows["reliability index"] = self.reliability_index
        rows |= {"mean": self.mean, "standard deviation": self.std}
        return {label: v for label, v in rows.items() if v is not None} | super().summary()

    @property
    def has_threshold(self) -> bool:
        """Whether the problem says what failure is."""
        return self.setting is None or self.setting.threshold is not None

    def verdicts(self, criteria: Criteria) -> list[Verdict]:
        verdicts = []
        if criteria.index is not None:
            verdicts += criteria.on_index(*self._against_index(criteria.index))
        if criteria.factor is not None:
            verdicts += criteria.on_factor(*self._against_factor(criteria.factor))
        return verdicts

    def _against_index(self, required: float) -> tuple[str, str]:
        if not self.has_threshold:
            return NOT_APPLICABLE, "the problem has no threshold"
        if math.isnan(self.failure_probability) or not self.trusted:
            return UNDECIDED, IN_DOUBT
        low = high = self.reliability_index
        if self.confidence_interval:
            high, low = map(index_of, self.confidence_interval)
        if low < required <= high:
            return UNDECIDED, "the interval lies on both sides"
        outcome = MET if low >= required else NOT_MET
        return outcome, "subject to the warnings" if self.warnings else ""

    def _against_factor(self, required: float) -> tuple[str, str]:
        nominal = self.setting.nominal_factor if self.setting else None
        if nominal is None:
            return UNDECIDED, "there is no factor of safety at the inputs' means"
        figure = f"{nominal:.3f} at the inputs' means"
        if nominal < required:
            return NOT_MET, figure
        # The doubt may be about the mechanics, such as a weaker surface than the search found.
        return (MET, figure) if self.trusted else (UNDECIDED, f"{figure}, but {IN_DOUBT}")

    def shown_rows(self) -> dict[str, str]:
        rows = super().shown_rows()
        if self.bound is not None:
            rows["failure probability"] = f"below {shown(self.bound)}"
            rows["reliability index"] = f"above {shown(index_of(self.bound))}"
        return rows
