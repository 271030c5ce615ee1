"""Matches outputs that come back from elsewhere to the runs of a design."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import openturns as ot
import pandas as pd

from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError
from otdam.inputs.atomic import FilePath
from otdam.tables import Column, read_table, units, where
from otdam.tables.header import split_known_unit
from otdam.tables.options import Options

Outputs: TypeAlias = (
    FilePath | pd.DataFrame | pd.Series | Mapping[str, float] | Array | ot.Sample | ot.Point
)

RUN = "run"
# Inputs may come back rounded: by this share of their spread, plus this share of their value.
SPREAD_SLACK = 0.05
VALUE_SLACK = 1e-3


class ReturnedRuns:
    """The outputs read so far, in the order of the design; NaN where there is none."""

    def __init__(
        self,
        labels: Sequence[str],
        inputs: Mapping[str, Array],
        units: Mapping[str, str],
        output_unit: str,
    ) -> None:
        self._labels = labels
        self._inputs = inputs
        self._units = units
        self._output_unit = output_unit
        self.outputs = np.full(len(labels), np.nan)
        self.warnings: tuple[str, ...] = ()

    def add(self, table: Outputs, output: str, options: Options) -> None:
        """Take in one table. Any inputs that it repeats must be the design's."""
        if output == RUN or output in self._inputs:
            raise InputError(f"{output!r} is not an output. Name the results' column with output=.")
        if isinstance(table, np.ndarray | ot.Sample | ot.Point) or _is_unlabelled(table):
            table = self._in_order(table)
        if isinstance(table, Mapping | pd.Series):
            table = pd.DataFrame(list(table.items()), columns=[RUN, output])
        columns = {
            name: Column(unit or None, required=False, blank=True)
            for name, unit in self._units.items()
        }
        columns[RUN] = Column(text=True)
        frame = load_outputs(table, columns, output, self._output_unit, options)
        texts = [str(text).strip().lower() for text in frame[RUN]]
        runs = np.array(
            [self._run(t, frame, row) for row, t in zip(frame.index, texts, strict=True)], int
        )
        compared = self._compare(frame, runs)
        if not compared and any("-" not in text for text in texts):
            self.warnings = (
                "Runs were matched by their numbers alone, counted from 1, so nothing shows that "
                "the outputs belong to this design. Return the whole labels.",
            )
        for row, run, value in zip(frame.index, runs, frame[output], strict=True):
            known = self.outputs[run]
            if not (np.isnan(known) or np.isnan(value) or known == value):
                raise InputError(
                    f"{where(frame, row, output)}: run {self._labels[run]} gave {known} earlier "
                    f"and {value} here. Keep one."
                )
            self.outputs[run] = np.fmax(known, value)

    def _in_order(self, outputs: Array | pd.Series) -> dict[str, float]:
        size = len(self._labels)
        shuffled = isinstance(outputs, pd.Series) and not outputs.index.equals(pd.RangeIndex(size))
        if shuffled or np.shape(outputs) not in ((size,), (size, 1)):
            raise InputError(
                f"Outputs without labels must be all {size:,}, in the design's order, with NaN "
                "where there is none. Or give a table with the columns run and output."
            )
        return dict(zip(self._labels, np.ravel(outputs), strict=True))

    def _run(self, text: str, frame: pd.DataFrame, row: int) -> int:
        parts = re.fullmatch(r"r?(\d{1,12})(?:\.0+|(-[a-z]+))?", text)
        if parts is None or not 1 <= int(parts[1]) <= len(self._labels):
            raise InputError(
                f"{where(frame, row, RUN)}: {text!r} is not a run of this design, whose labels go "
                f"from {self._labels[0]} to {self._labels[-1]}."
            )
        run = int(parts[1]) - 1
        if parts[2] and not self._labels[run].endswith(parts[2]):
            raise InputError(
                f"{where(frame, row, RUN)}: {text} belongs to another design; here that run is "
                f"{self._labels[run]}. Use the inputs, points and seed that it was exported with."
            )
        return run

    def _compare(self, frame: pd.DataFrame, runs: Indices) -> bool:
        """Whether the table repeats an input in every row."""
        compared = np.zeros(len(frame), bool)
        for name in [name for name in self._inputs if name in frame]:
            given = frame[name].to_numpy(float)
            drawn = self._inputs[name][runs]
            slack = SPREAD_SLACK * self._inputs[name].std() + VALUE_SLACK * np.abs(drawn)
            if (wrong := np.abs(given - drawn) > slack).any():
                k = int(np.argmax(wrong))
                raise InputError(
                    f"{where(frame, frame.index[k], name)} is {given[k]:g}, but run "
                    f"{self._labels[runs[k]]} has {drawn[k]:g}. Check the design, and the units."
                )
            compared |= ~np.isnan(given)
        return bool(compared.all())


def _is_unlabelled(table: object) -> bool:
    """pandas counts rows from 0, so its own index would put each output on the run before."""
    return (
        isinstance(table, pd.Series) and table.index.dtype.kind in "iu" and table.index.name != RUN
    )


def load_outputs(
    table: FilePath | pd.DataFrame,
    columns: Mapping[str, Column],
    output: str,
    unit: str,
    options: Options,
) -> pd.DataFrame:
    """Some columns and the output, which is brought to ``unit``, that of the threshold.

    A DataFrame is taken to be in the problem's units, and may name no other.
    """
    columns = {**columns, output: Column(unit or None, blank=True, infinite=True)}
    if isinstance(table, pd.DataFrame):
        _require_unit(table, output, unit)
        return _columns_of(table, columns)
    frame = read_table(table, columns, **options)
    for name, given in frame.attrs["converted"].items():
        if columns[name].unit is None and frame.attrs["units"][name]:
            raise InputError(
                f"{frame.attrs['source']}: {name!r} would be converted from {given[0]} to "
                f"{frame.attrs['units'][name]}, but the problem gives it no unit, so its threshold "
                f"or distribution cannot follow. If that is in {given[0]} too, pass "
                f"units={{{name!r}: ''}} to take the numbers as they are."
            )
    return frame


def _require_unit(table: pd.DataFrame, output: str, unit: str) -> None:
    """A heading may name a unit, and ``read_table`` may have converted the column."""
    named = table.attrs.get("units", {}).get(output) or split_known_unit(output)[1]
    if unit and named and units.parse(named) != units.parse(unit):
        raise InputError(
            f"The column {output!r} is in {named}, but the problem's threshold is in {unit}. Pass "
            "the file itself, whose units are converted."
        )
    if not unit and named and output in table.attrs.get("converted", {}):
        raise InputError(
            f"read_table converted {output!r} to {named}, but the problem's output has no unit, so "
            "its threshold cannot follow. Ask read_table for the threshold's unit."
        )


def _columns_of(table: pd.DataFrame, columns: Mapping[str, Column]) -> pd.DataFrame:
    table = table.reset_index(drop=table.index.name not in columns or table.index.name in table)
    frame = pd.DataFrame(index=table.index)
    for name, column in columns.items():
        found = list(table.columns).count(name)
        if found > 1 or (column.required and not found):
            raise InputError(
                f"The table needs one column {name!r}; it has {list(table)[:20]}. output= names "
                "the column of results."
            )
        try:
            if found:
                frame[name] = table[name].astype(str if column.text else float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The table's column {name!r} must hold numbers: {error}.") from None
    return frame
