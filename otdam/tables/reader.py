"""One reader for CSV, TSV and xlsx."""

import logging
import warnings
from collections.abc import Iterable, Mapping
from typing import Unpack

import pandas as pd

from otdam.core.arrays import Array
from otdam.core.console import printable
from otdam.core.errors import InputError
from otdam.inputs.atomic import FilePath, as_path
from otdam.tables.delimited import read_delimited
from otdam.tables.grid import MAX_BYTES, Grid
from otdam.tables.header import Column, NoHeader
from otdam.tables.layout import lay_out
from otdam.tables.options import Overrides, Reading
from otdam.tables.summaries import check_summaries
from otdam.tables.table import Table
from otdam.tables.workbook import read_workbook

Columns = Mapping[str, str | Column | None] | Iterable[str] | None


def read_table(
    path: FilePath,
    columns: Columns = None,
    *,
    others: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **options: Unpack[Overrides],
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file as people save them.

    Parameters
    ----------
    path
        The file. Its content, not its suffix, decides how it is read.
    columns
        The wanted columns with their units, as in ``{"cohesion": "kPa", "cov": ""}``, or a list
        of names. A ``Column`` in place of a unit gives aliases, text, or optional cells. By
        default every column is read, blanks give NaN, and units become otdam's own.
    others
        Also return the columns that ``columns`` does not name.
    sheet
        The sheet of a workbook, needed if several hold such a table.
    decimal
        "." or ",", needed if the file does not show what 1.234 means.
    encoding
        The code page of a text file that is neither Unicode nor Windows-1252.
    delimiter
        What stands between the cells of a text file; " " for any run of spaces.
    header
        The number of the row of names. With 0 there is none, and columns go by their letters.
    skip, keep
        The numbers of rows to leave out, and of rows that are data whatever they look like.
    rename
        ``{heading or letter: name}``; a name of None drops the column.
    units
        ``{name: unit}``: the unit that a column is written in, whatever the file says.
    explain
        Print how the file was read. The logger ``otdam.tables`` gets the same, at level INFO.

    Returns
    -------
    pandas.DataFrame
        Floats and text, indexed by row number in the file. ``attrs["units"]`` holds the units,
        and ``attrs["reading"]`` says how the file was read.

    Raises
    ------
    InputError
        For a bad or ambiguous cell, with its file, row and column.
    """
    reading = Reading.of({"sheet": sheet, "decimal": decimal, "encoding": encoding, **options})
    table = open_table(path, columns, reading, others)
    frame = frame_of(table, reading)
    numbers = frame[list(frame.attrs["units"])]
    check_summaries(table, numbers, reading.keep, named=bool(_wanted(columns)))
    return frame


def frame_of(table: Table, reading: Reading) -> pd.DataFrame:
    """A table's columns as numbers in their wanted units, or as text."""
    data: dict[str, list[str] | Array] = {}
    units = {}
    converted = {}
    for name, column in table.columns.items():
        if column.text:
            data[name] = [table.text(row, name) for row in table.rows]
        else:
            data[name], units[name], converted[name] = table.numbers(name)
    frame = pd.DataFrame(data, index=pd.Index([row.number for row in table.rows], name="row"))
    converted = {name: given for name, given in converted.items() if given}
    changes = {name: conversion(given, units[name]) for name, given in converted.items()}
    frame.attrs.update(
        source=table.grid.source,
        units=units,
        columns={name: table.column_label(name) for name in data},
        unread=list(table.unread().values()),
        converted=converted,
        reading=explain(table, changes, reading),
    )
    return frame


def conversion(given: Iterable[str], wanted: str) -> str:
    """A change of unit, in words."""
    return f"from {' and '.join(given)} to {wanted or 'a fraction'}"


def explain(table: Table, conversions: Mapping[str, str], reading: Reading) -> str:
    """Tell how a file was read, to the log and to a user who asked."""
    account = table.account(conversions)
    logging.getLogger("otdam.tables").info("%s", account)
    if reading.explain:
        print(printable(account))
    return account


def where(frame: pd.DataFrame, row: int, column: str | None = None) -> str:
    """The file, row and column of a cell that ``read_table`` returned, to begin a message.

    ``row`` is a label of the frame's index.
    """
    place = f"{frame.attrs.get('source', 'The table')}, row {row}"
    if column is None:
        return place
    return f"{place}, {frame.attrs.get('columns', {}).get(column, f'column {column!r}')}"


def open_table(path: FilePath, columns: Columns, reading: Reading, others: bool = False) -> Table:
    """The one table in a file that has the wanted columns."""
    wanted = _wanted(columns)
    found = []
    failures = []
    grids = _grids(path, reading)
    for grid in [grid for grid in grids if grid.rows] or grids[:1]:
        try:
            found.append(lay_out(grid, wanted, others or not wanted, reading))
        except NoHeader as failure:
            failures.append(str(failure))
    if not found:
        raise InputError(" ".join(failures[:3]) or f"{path} has no visible sheet.")
    # A cover sheet of prose passes for a table of text.
    filled = [table for table in found if table.rows]
    numeric = [table for table in filled if not all(c.text for c in table.columns.values())]
    tables = numeric or filled
    if not tables:
        raise InputError(f"{found[0].grid.source} has no rows of data under its header.")
    if len(tables) > 1:
        sources = "; ".join(table.grid.source for table in tables)
        raise InputError(f"Several sheets hold such a table ({sources}). Choose one with sheet=.")
    (table,) = tables
    if any(not c.text and name not in reading.units for name, c in table.columns.items()):
        table.check_scale()
    for doubt in table.doubts:
        warnings.warn(f"{table.grid.source}, {doubt}", stacklevel=3)
    return table.with_notation(reading.decimal)


def _wanted(columns: Columns) -> dict[str, Column]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) and isinstance(columns, Iterable):
        columns = dict.fromkeys([columns] if isinstance(columns, str) else columns)
    if not isinstance(columns, Mapping) or not all(
        isinstance(name, str) and isinstance(spec, str | Column | None)
        for name, spec in columns.items()
    ):
        raise InputError('columns must map names to units, as in {"cohesion": "kPa"}.')
    return {n: spec if isinstance(spec, Column) else Column(spec) for n, spec in columns.items()}


def _grids(path: FilePath, reading: Reading) -> list[Grid]:
    file = as_path(path)
    try:
        if file.stat().st_size > MAX_BYTES:
            raise InputError(f"{file}: a table is limited to {MAX_BYTES >> 20} MiB. Split it.")
        if not file.is_file():
            raise InputError(f"{file} is not a file. Give the name of a CSV, TSV or xlsx file.")
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(str(file), content, reading.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is an old xls file or has a password. Save it as plain xlsx.")
    if reading.sheet is not None:
        raise InputError(f"{file} is a text file and has no sheets. Leave out sheet=.")
    return [read_delimited(str(file), content, reading.encoding, reading.delimiter)]
