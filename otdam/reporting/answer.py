"""The top of a report: one result's figures, its verdict, and the doubts that bear on it."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from otdam.assessment.load_result import LoadCasesResult
from otdam.core.arrays import Array
from otdam.reporting import ranking, words
from otdam.reporting.blocks import WHOLE, Remarks, TableBlock, noted
from otdam.reporting.digits import cell, probability_format
from otdam.results.result import Findings, Result, index_of, warnings_of
from otdam.results.verdict import NOT_APPLICABLE, Criteria, Verdict
from otdam.study.fragility import FragilityResult
from otdam.study.fragility.capacity import capacities
from otdam.study.risk.annual import AnnualResult

CONDITIONAL = (
    "This probability holds under the loads below: it is not per year. A reliability index is "
    "the same figure on another scale. An interval covers the error of the method, not that of "
    "the inputs or of the mechanical model."
)
ANNUAL = (
    "The bounds cover sampling, and the ends and spacing of the tables. They do not cover an "
    "error in the hazard, the inputs or the mechanical model."
)
CAPACITY = (
    "The range covers sampling or the uncertain means. It does not cover the spacing of the "
    "levels, or an error in the inputs or the mechanical model."
)
EARLY = "Version 0.1 found this result, with fewer checks than are made now."
OTHER_CASES = "Doubts about the other cases"
SAID_UNLESS_ZERO = ("model calls", "beyond the tables, at most")
OTHERS_NOTE = "The doubts about a result that is not trusted stand in its own chapter."


@dataclass(frozen=True)
class Answer:
    """What a reader needs first from one result. The first figure is the answer itself."""

    name: str
    method: str
    figures: dict[str, tuple[str, str]]
    """By label, a value and what is known of its error."""
    verdicts: list[Verdict]
    remarks: Remarks
    tables: list[TableBlock]
    meaning: str


def answer(name: str, result: Findings, criteria: Criteria) -> Answer:
    """A result's headline figures, verdicts and doubts."""
    figures = headline(result)
    meaning = ""
    if figures:
        meaning = _meaning(result)
    else:
        figures = {label: (text, "") for label, text in summary_of(result).items()}
        if "mean" in figures and result.setting:
            figures = {f"{result.setting.output_label}, mean": figures.pop("mean"), **figures}
    figures |= {label: (text, "") for label, text in result.output_row().items()}
    if not result.trusted:
        figures["can be trusted"] = "no", "see the doubts below"
    own = result.tables() if result.leading_tables else {}
    tables = [table_of(title, own[title], WHOLE) for title in result.leading_tables if title in own]
    verdicts = result.verdicts(criteria)
    remarks = parted_remarks(result)[0]
    return Answer(name, result.method, figures, verdicts, remarks, tables, meaning)


def _meaning(result: Findings) -> str:
    if isinstance(result, FragilityResult) and math.isfinite(result.median_capacity):
        return CAPACITY
    return ANNUAL if isinstance(result, AnnualResult) else CONDITIONAL


def opening(name: str, results: Mapping[str, Findings], criteria: Mapping[str, Criteria]) -> Answer:
    """One result's answer, with a line for each of the others, and any that contradicts it."""
    own = answer(name, results[name], criteria[name])
    doubts = [*own.remarks.doubts, *_contradictions(name, results)]
    rows = {label: _line(results[label], criteria[label]) for label in results if label != name}
    others = pd.DataFrame.from_dict(rows, orient="index").rename_axis("result")
    note = "" if all(results[label].trusted for label in rows) else OTHERS_NOTE
    tables = [*own.tables, TableBlock("The other results", noted(others, note), WHOLE)]
    return dataclasses.replace(
        own,
        verdicts=_worth_saying(own.verdicts, results, criteria),
        remarks=dataclasses.replace(own.remarks, doubts=doubts),
        tables=[table for table in tables if not table.says_nothing],
    )


def _worth_saying(
    verdicts: list[Verdict], results: Mapping[str, Findings], criteria: Mapping[str, Criteria]
) -> list[Verdict]:
    """A criterion that does not apply is left out only if another result is held against it."""
    every = (verdict for name in results for verdict in results[name].verdicts(criteria[name]))
    judged = {verdict.criterion for verdict in every if verdict.outcome != NOT_APPLICABLE}
    said = [v for v in verdicts if v.outcome != NOT_APPLICABLE or v.criterion not in judged]
    return said or verdicts


def remarks_on(result: Findings, title: str) -> Remarks:
    """A result's warnings and notes in words, each once."""
    doubts = words.merged(map(words.finding, warnings_of(result)))
    notes = words.merged(map(words.finding, result.notes))
    if result.trusted and result.versions.get("otdam", "").startswith("0.1."):
        notes.append(EARLY)
    return Remarks(title, doubts, notes)


def parted_remarks(result: Findings) -> tuple[Remarks, Remarks]:
    """Those that bear on a result's answer; and of load cases, those on the cases that do not."""
    every = remarks_on(result, "Doubts that bear on this answer")
    elsewhere = []
    if isinstance(result, LoadCasesResult):
        idle = _other_cases(result)
        elsewhere = [d for d in every.doubts if words.subjects(d) <= idle]
    doubts = [doubt for doubt in every.doubts if doubt not in elsewhere]
    doubts += [f"The doubts about other cases stand under “{result.topic}”."] * bool(elsewhere)
    return dataclasses.replace(every, doubts=doubts), Remarks(OTHER_CASES, elsewhere, [])


def _other_cases(result: LoadCasesResult) -> set[str]:
    """The labels of the cases that have neither the least index, factor nor reserve."""
    table = result.table
    known = (table[name].dropna() for name in ("reliability_index", "factor_of_safety"))
    least = {column.idxmin()[:2] for column in known if len(column)}
    labels = {row[:2]: {row[0], f"{row[0]}, {row[1]}"} for row in table.index}
    governing = [own for key, own in labels.items() if key in least or result.critical in own]
    return set().union(*labels.values()).difference(*governing)


def summary_of(result: Findings) -> dict[str, str]:
    """A result's own figures in words."""
    figures = {}
    for label, value in result.summary().items():
        if label in SAID_UNLESS_ZERO and not value:
            continue
        annual = isinstance(result, AnnualResult) and isinstance(value, float)
        text = probability_format([])(value) if annual else cell(value)
        figures[words.in_words(label)] = words.in_words(text)
    return figures


def table_of(title: str, frame: pd.DataFrame, limit: int) -> TableBlock:
    """A result's table, with any class that a cell names spelt as words."""
    table = frame.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = [words.in_words(v) if isinstance(v, str) else v for v in table[name]]
    return TableBlock(title, table, limit)


def headline(result: Findings) -> dict[str, tuple[str, str]]:
    """The probability or the risk with its interval; nothing if the result has no single one."""
    if isinstance(result, AnnualResult):
        return _annual(result)
    if isinstance(result, FragilityResult):
        return _of_fragility(result)
    if isinstance(result, LoadCasesResult):
        return _of_load_cases(result)
    if not isinstance(result, Result) or not result.has_threshold:
        return {}
    figures = _conditional(result)
    if result.setting and (factor := result.setting.nominal_factor) is not None:
        figures["factor of safety"] = f"{factor:.3f}", "at the inputs' means"
    return figures


def _conditional(result: Result) -> dict[str, tuple[str, str]]:
    pf = result.failure_probability
    if math.isnan(pf):
        return {"failure probability": ("not found", "")}
    if result.bound is not None:
        return {
            "failure probability": (f"below {result.bound:.1e}", "no failure seen"),
            "reliability index": (f"above {index_of(result.bound):.2f}", ""),
        }
    index = f"{result.reliability_index:.2f}"
    if result.confidence_interval is None:
        error = "no interval: the method does not sample"
        return {"failure probability": (f"{pf:.1e}", error), "reliability index": (index, "")}
    lower, upper = result.confidence_interval
    ends = (f"{index_of(end):.2f}".replace("inf", "∞") for end in (upper, lower))
    return {
        "failure probability": _with_interval(pf, (lower, upper), "95 % interval"),
        "reliability index": (index, "95 % interval {} to {}".format(*ends)),
    }


def _of_fragility(result: FragilityResult) -> dict[str, tuple[str, str]]:
    """The median capacity; or else the reference curve under the highest load."""
    if math.isfinite(result.median_capacity):
        return _median_capacity(result)
    pf, lower, upper = result.table().iloc[-1][["reference", "lower", "upper"]]
    load = f"{words.in_words(result.parameter)} {result.levels[-1]:g} {result.unit}".strip()
    figure = f"{pf:.1e}", "no interval: the method does not sample"
    if upper > 0:
        figure = _bounded(pf, (lower, upper), np.empty(0))
    return {f"failure probability at {load}": figure}


def _median_capacity(result: FragilityResult) -> dict[str, tuple[str, str]]:
    table = result.table()
    if len(result.curves):
        kind = "epistemic 5 to 95 %:"
        curves = table[["p95", "p5"]]
    else:
        kind = "bounds"
        curves = table[["upper", "lower"]].fillna(0)
    ends = np.sort(capacities(result.levels, curves.to_numpy().T, 0.5))
    error = "{} {} to {}".format(kind, *map(cell, ends)) if np.isfinite(ends).all() else ""
    label = f"{words.in_words(result.parameter)} at which failure has even odds"
    return {label: (f"{cell(result.median_capacity)} {result.unit}".strip(), error)}


def _of_load_cases(result: LoadCasesResult) -> dict[str, tuple[str, str]]:
    table = result.table
    figures = {}
    if len(indices := table["reliability_index"].dropna()):
        least = indices.min()
        case, face, *_ = indices.index[indices.argmin()]
        label = f"{case}, {face}"
        value = f"{special.ndtr(-least):.1e}"
        error = "first order: no interval"
        index = f"{least:.2f}"
        sampled = result.sampled.get(label)
        if sampled and sampled.confidence_interval and sampled.reliability_index == least:
            own = _conditional(sampled)
            value, error = own["failure probability"]
            index = own["reliability index"][0]
        unknown = len(table) - len(indices)
        figures["highest failure probability"] = value, f"{words.shortened(label)}; {error}"
        figures["least reliability index"] = index, f"rows with none: {unknown}" * bool(unknown)
    factor = cell(float(table["factor_of_safety"].min(skipna=False)))
    figures["least factor of safety"] = factor, "at the inputs' means"
    return figures | {"rows that pass": (f"{table['passes'].sum()} of {len(table)}", "")}


def _annual(result: AnnualResult) -> dict[str, tuple[str, str]]:
    probability = result.annual_probability, result.probability_bounds, result.probabilities
    figures = {"annual failure probability": _bounded(*probability)}
    if result.annual_risk is not None and result.risk_bounds and result.risks is not None:
        unit = f" ({result.consequence_unit})" if result.consequence_unit else ""
        risk = _bounded(result.annual_risk, result.risk_bounds, result.risks)
        figures[f"annual risk{unit}"] = risk
    return figures


def _bounded(mean: float, bounds: tuple[float, float], draws: Array) -> tuple[str, str]:
    if mean == 0 and bounds[1] > 0:
        return f"below {bounds[1]:.1e}", "no failure seen"
    value, error = _with_interval(mean, bounds, "bounds")
    if len(draws) and np.ptp(draws):
        low, high = map(probability_format([]), np.percentile(draws, [5, 95]))
        error += f"; epistemic 5 to 95 %: {low} to {high}"
    return value, error


def _with_interval(value: float, ends: tuple[float, float], kind: str) -> tuple[str, str]:
    write = probability_format([ends])
    return write(value), f"{kind} {write(ends[0])} to {write(ends[1])}"


def _line(result: Findings, criteria: Criteria) -> dict[str, object]:
    """A result in one row. One with no single figure has a chapter instead."""
    row: dict[str, object] = {"finding": f"see “{result.topic}”"}
    for label, (value, error) in list(headline(result).items())[:1]:
        row["finding"] = f"{label}: {value} ({error})" if error else f"{label}: {value}"
    outcome = ranking.outcome_of(result.verdicts(criteria))
    return row | {"criteria": outcome, "trusted": result.trusted}


def _contradictions(name: str, results: Mapping[str, Findings]) -> Iterator[str]:
    """A doubt for each trusted estimate of the same problem whose interval lies apart."""
    rivals = ranking.rivals(name, results)
    if not rivals:
        return
    own = rivals[name]
    lower, upper = own.confidence_interval or (own.failure_probability,) * 2
    apart = "the two intervals do not overlap"
    if own.confidence_interval is None:
        apart = "this answer lies outside its interval"
    for label, rival in rivals.items():
        other = rival.confidence_interval
        if other and rival.trusted and (other[0] > upper or lower > other[1]):
            value = _conditional(rival)["failure probability"][0]
            yield f"{label} is trusted, but gives {value}, and {apart}."
