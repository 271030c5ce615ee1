"""Writes tables that read back exactly, and whose text never becomes a formula."""

import codecs
import math
import numbers
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.inputs.atomic import FilePath, as_path, replacing
from otdam.tables.grid import MAX_TEXT, check_size, escape
from otdam.tables.numerals import is_number

Value = str | int | float


def write_table(
    table: pd.DataFrame | Mapping[str, ArrayLike],
    path: FilePath,
    *,
    units: Mapping[str, str] | None = None,
    index: bool = False,
) -> Path:
    """Write a table, whole or not at all, and return its path.

    Parameters
    ----------
    table
        A DataFrame, or columns by name. Numbers keep every digit and NaN is left blank.
    path
        Ends in .csv, .tsv or .xlsx.
    units
        By column name. They go in the header, as in "cohesion (kPa)". Any other name warns.
    index
        Write the DataFrame's index as the first columns.
    """
    file = as_path(path)
    suffix = checks.choice("table format", file.suffix.lower(), (".csv", ".tsv", ".xlsx"))
    try:
        frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
        frame = frame.reset_index() if index else frame
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot write {file}: {error}.") from None
    check_size(str(file), len(frame) + 1, frame.shape[1])
    units = units or {}
    if stray := sorted(set(filter(units.get, units)) - set(map(str, frame.columns))):
        warnings.warn(f"{file} has no column for the units of {stray}.", stacklevel=2)
    names = [_name(name, units) for name in frame.columns]
    with replacing(file) as stream:
        if suffix == ".xlsx":
            _write_workbook(stream, names, _rows(frame))
        else:
            _write_text(stream, names, _rows(frame), "," if suffix == ".csv" else "\t")
    return file


def _name(name: object, units: Mapping[str, str]) -> str:
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return _text(f"{text} ({units[str(name)]})" if units.get(str(name)) else text)


def _text(value: object) -> str:
    text = str(value).strip().replace("\x00", "\ufffd")
    if len(text) > MAX_TEXT:
        raise InputError(f"A cell is limited to {MAX_TEXT:,} characters: {text[:40]!r}...")
    return text


def _value(value: object) -> Value:
    if type(value) is float:
        return "" if math.isnan(value) else value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        return _text(value)
    return int(value) if isinstance(value, numbers.Integral) else _value(float(value))


def _rows(frame: pd.DataFrame) -> Iterator[list[Value]]:
    for values in frame.itertuples(index=False, name=None):
        row = [_value(value) for value in values]
        if row and row.count("") == len(row):
            # A blank row would be skipped on reading.
            row[next((i for i, v in enumerate(values) if not isinstance(v, str)), 0)] = "NaN"
        yield row


def _spelt(value: Value) -> str:
    if isinstance(value, str):
        text = escape(value)
        return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text
    if value == -math.inf:
        return "-∞"  # A spreadsheet takes -inf for a formula.
    text = repr(value)
    # 1.234 is a thousand and more where the decimal mark is a comma; 1.2340 is not.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _write_text(stream: BinaryIO, names: list[str], rows: Iterator[list[Value]], gap: str) -> None:
    header = gap.join(_spelt("'" + n if is_number(n) and n[0].isalnum() else n) for n in names)
    lines = [header, *(gap.join(map(_spelt, row)) for row in rows)]
    # Excel needs the mark to read UTF-8; solvers' own readers do better without it.
    if not all(line.isascii() for line in lines):
        stream.write(codecs.BOM_UTF8)
    stream.writelines(line.encode(errors="replace") + b"\n" for line in lines)


def _write_workbook(stream: BinaryIO, names: list[str], rows: Iterator[list[Value]]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    # Any refusal comes before openpyxl opens its own files.
    lines: list[Sequence[Value]] = [names, *rows]
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("otdam")
    page.freeze_panes = "A2"

    def cell(value: Value) -> object:
        if value == "":
            return None
        # Numbers go in as text too, because openpyxl would round them to 16 digits.
        text = value if isinstance(value, str) else repr(value)
        unsafe = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-F]{4})"
        made = WriteOnlyCell(page, re.sub(unsafe, lambda c: f"_x{ord(c[0]):04X}_", text))
        made.data_type = "s" if isinstance(value, str) or math.isinf(value) else "n"
        if made.data_type == "s" and escape(text) != text:
            made.quotePrefix = True
        return made

    for line in lines:
        page.append([cell(value) for value in line])
    book.save(stream)
