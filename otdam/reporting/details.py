"""One result's own figures, plots and tables, less what a better result has shown."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping

import pandas as pd

from otdam.assessment.load_result import LoadCasesResult
from otdam.core.errors import InputError
from otdam.reporting import mechanisms, ranking
from otdam.reporting.answer import headline, parted_remarks, remarks_on, summary_of, table_of
from otdam.reporting.blocks import FEW_ROWS, SHOWN_ROWS, Block, Facts, picture_of
from otdam.reporting.digits import cell
from otdam.reporting.words import capitalised
from otdam.results.result import Findings, Plot
from otdam.results.sampled import SampledResult
from otdam.results.setting import Setting
from otdam.study.active_learning.result import ActiveLearningResult
from otdam.study.form import FormResult
from otdam.study.importance_sampling import ImportanceSamplingResult
from otdam.study.risk import RiskResult

SECTION_PLOTS = ("section", "free_body", "critical_surfaces")
"""These stand with the dam, not with their result."""
MOST_FIELDS = 4
# The labels in a summary of what a headline has given.
IN_A_HEADLINE = ("failure probability", "95 % interval", "reliability index")
IN_AN_ANNUAL_HEADLINE = ("annual ", "probability, epistemic", "risk, epistemic")


def details(
    name: str,
    results: Mapping[str, Findings],
    lead: str | None = None,
    *,
    tables_only: bool = False,
) -> Iterator[Block]:
    """The blocks of one result. Those of ``lead`` that stand in the answer are left out."""
    result = results[name]
    better = [results[other] for other in ranking.better(name, results)]
    prefix = name if len(results) > 1 or name != lead else ""
    if not tables_only:
        yield Facts(name, _figures(result, name == lead), heading=True)
        yield (
            parted_remarks(result)[1]
            if name == lead
            else remarks_on(result, f"Doubts about {name}")
        )
        drawn = {offered.title for other in better for offered in _plots(other)}
        for offered in _plots(result) + _density(name, results):
            # A plot refuses a result that lacks its subject, such as a design point.
            with contextlib.suppress(InputError):
                if offered.title not in drawn and offered.draw not in SECTION_PLOTS:
                    yield picture_of(_caption(prefix, offered.title), offered, result)
    left_out = {
        *result.working_tables,
        mechanisms.SHARES,
        *(title for other in better for title in _tables(other)),
    }
    notes = set()
    for title, frame in _tables(result).items():
        if name == lead and title in result.leading_tables:
            continue
        table = _with_units(frame, result.setting)
        block = table_of(_caption(prefix, title), *_important_first(table))
        if title in left_out:
            block = dataclasses.replace(block, limit=0)
        elif (note := table.attrs.get("note")) in notes:
            block.frame.attrs["note"] = ""
        else:
            notes.add(note)
        yield block


def _figures(result: Findings, leads: bool) -> dict[str, str]:
    """The summary, less what the top of the report has said."""
    figures = summary_of(result)
    if isinstance(result, LoadCasesResult) and leads:
        return {}
    if not headline(result):
        return {} if leads else result.output_row() | figures
    figures = {label: text for label, text in figures.items() if label not in IN_A_HEADLINE}
    own = {k: text for k, text in figures.items() if not k.startswith(IN_AN_ANNUAL_HEADLINE)}
    if len(losses := _consequences(result)["consequences"].unique()) == 1:
        own["consequences of a failure"] = cell(losses[0])
    if leads or not isinstance(result, RiskResult):
        return own
    return {label: value for label, (value, _) in headline(result).items()} | own


def _plots(result: Findings) -> list[Plot]:
    own = result.plots()
    if _consequences(result)["consequences"].nunique() == 1:
        # The risk is then a multiple of the probability, and has the same distribution.
        own = [offered for offered in own if offered.options.get("show") != "risk"]
    return [*mechanisms.plots(result), *_fields_at_design_point(result), *own]


def _fields_at_design_point(result: Findings) -> list[Plot]:
    """A field has no one value to stand in the table of the design point."""
    if not isinstance(result, FormResult | ImportanceSamplingResult | ActiveLearningResult):
        return []
    if result.setting is None or result.design_points.empty:
        return []
    point = result.design_points.to_numpy()[0]
    return [
        Plot(f"{name} at the design point", "field", {"name": name, "point": point})
        for name in list(result.setting.space.fields)[:MOST_FIELDS]
    ]


def _density(name: str, results: Mapping[str, Findings]) -> list[Plot]:
    """The output's distribution, unless a comparison shows it."""
    sampled = [n for n, r in ranking.rivals(name, results).items() if isinstance(r, SampledResult)]
    if sampled != [name]:
        return []
    return [Plot("distribution of the output", "densities", subject={name: results[name]})]


def _tables(result: Findings) -> dict[str, pd.DataFrame]:
    losses = _consequences(result)
    varying = {"Consequences": losses} if losses["consequences"].nunique() > 1 else {}
    return result.tables() | mechanisms.tables(result) | varying


def _consequences(result: Findings) -> pd.DataFrame:
    """The table of consequences that a risk was given; its hazard is in the table by level."""
    given = result.options.get("consequences") if isinstance(result, RiskResult) else None
    plain = isinstance(given, tuple | list) and all(_is_pair(row) for row in given)
    return pd.DataFrame(given if plain else [], columns=["level", "consequences"])


def _is_pair(row: object) -> bool:
    return isinstance(row, tuple | list) and [type(value) for value in row] == [float, float]


def _with_units(frame: pd.DataFrame, setting: Setting | None) -> pd.DataFrame:
    """A copy of a table; if it gives values of inputs, row by row, with their units."""
    table = frame.copy()
    units = setting.units if setting else {}
    if "mean" in table and "unit" not in table and all(name in units for name in table.index):
        table.insert(0, "unit", [units[name] for name in table.index])
    return table


def _important_first(table: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """A table, and how many rows to show: of many inputs, those whose importance is not 0."""
    if "importance" not in table or len(table) <= FEW_ROWS:
        return table, SHOWN_ROWS
    ranked = table.sort_values("importance", ascending=False, kind="stable")
    return ranked, int((ranked["importance"] >= 0.0005).sum()) or SHOWN_ROWS


def _caption(name: str, title: str) -> str:
    return capitalised(title) if title.lower().startswith(name.lower()) else f"{name}: {title}"
