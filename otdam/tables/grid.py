"""The cells of a file, before anything is known about their meaning."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from otdam.core.errors import InputError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_TEXT = 32_767
HEAD = 200
"""The header is looked for in this many rows, not counting blank ones."""


class Number(NamedTuple):
    """A workbook's number, and the unit that its cell format shows."""

    value: float
    unit: str = ""


class Unreadable(NamedTuple):
    """A workbook's cell that holds no value to trust."""

    cause: str


Cell = str | Number | Unreadable


class Row(NamedTuple):
    """A row that is not blank: its number in the file, and its cells up to the last filled one."""

    number: int
    cells: list[Cell]

    def cell(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class Place(NamedTuple):
    """Where a column is, counted from 0, and the unit that its heading names."""

    position: int
    unit: str


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet. ``delimiter`` is empty for a sheet or a single column.

    ``header`` is the number of the row of names, if the user has said.
    """

    source: str
    rows: list[Row]
    delimiter: str = ""
    guessed_encoding: bool = False
    sheet: str = ""
    header: int | None = None


def trimmed(number: int, cells: list[Cell]) -> Row:
    """A row without its trailing blanks."""
    while cells and cells[-1] == "":
        cells.pop()
    return Row(number, cells)


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table past the stated limits."""
    for amount, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if amount > limit:
            raise InputError(f"{source}: a table is limited to {limit:,} {what}. Split it.")


def filled_rows(source: str, rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank. They are refused as soon as they pass the limits."""
    width = 0
    for count, row in enumerate((row for row in rows if row.cells), start=1):
        width = max(width, len(row.cells))
        check_size(source, count, width)
        yield row


def shown(cell: Cell) -> str:
    """A cell as text."""
    if isinstance(cell, Number):
        return f"{repr(cell.value).removesuffix('.0')} {cell.unit}".strip()
    return cell if isinstance(cell, str) else ""


def letter(position: int) -> str:
    """A column's letter in a spreadsheet: 0 is A and 26 is AA."""
    before, last = divmod(position, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)


# A spreadsheet set to another delimiter starts a new cell after a semicolon, tab or line break.
_START = r"(^|[;\t\r\n])"
_RISKY = r"""(?='*[ "]*[=+\-@#\uff1d\uff0b\uff0d\uff20])"""


def escape(text: str) -> str:
    """Text with an apostrophe wherever a spreadsheet could start a formula."""
    return re.sub(_START + _RISKY, r"\1'", text)


def unescape(text: str) -> str:
    """The inverse of ``escape``."""
    return re.sub(_START + "'" + _RISKY, r"\1", text) if "'" in text else text
