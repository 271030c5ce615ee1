"""What a user may say about a file, where the reader would refuse it or judge it wrongly."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TypedDict

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.tables.grid import HEAD, Grid, Row, letter, shown, trimmed
from otdam.tables.header import NoHeader, find_any, key, split_unit


class Overrides(TypedDict, total=False):
    """The keywords that overrule what the reader finds; ``read_table`` describes them."""

    delimiter: str | None
    header: int | None
    skip: Collection[int]
    keep: Collection[int]
    rename: Mapping[str, str | None]
    units: Mapping[str, str]
    explain: bool


class Options(Overrides, total=False):
    """All the keywords that every reader takes."""

    sheet: str | None
    decimal: str | None
    encoding: str | None


@dataclass(frozen=True)
class Reading:
    """``Options``, checked and with their defaults."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: int | None = None
    skip: Collection[int] = ()
    keep: Collection[int] = ()
    rename: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    explain: bool = False

    @staticmethod
    def of(options: Options) -> "Reading":
        """A user's keywords; a misspelt one gets a suggestion."""
        for name in options:
            checks.choice("option", name, (own.name for own in fields(Reading)))
        return Reading(**options)

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.choice("decimal mark", self.decimal, (".", ","))
        if self.delimiter is not None and not re.fullmatch(r'[^"\r\n]', str(self.delimiter)):
            raise InputError('delimiter must be one character, such as ";", or " " for spaces.')
        if self.header is not None:
            checks.count("header", self.header, 0)
        checks.set_fields(self, skip=_rows("skip", self.skip), keep=_rows("keep", self.keep))
        for name, given in ("rename", self.rename), ("units", self.units):
            pairs = given.items() if isinstance(given, Mapping) else [(None, None)]
            if not all(isinstance(a, str) and isinstance(b, str | None) for a, b in pairs):
                raise InputError(f"{name} must be a dict of text, not {checks.shown(given)}.")

    def applied(self, grid: Grid) -> Grid:
        """The grid with the header, rows and names that the user asked for."""
        rows = [row for row in grid.rows if row.number not in self.skip]
        if self.header == 0:
            width = max((len(row.cells) for row in rows), default=0)
            rows.insert(0, Row(0, [letter(position) for position in range(width)]))
        elif self.header is not None and all(row.number != self.header for row in rows[:HEAD]):
            raise NoHeader(f"{grid.source} has no header in row {self.header}.")
        grid = replace(grid, rows=rows, header=self.header)
        return self._renamed(grid) if self.rename and rows else grid

    def _renamed(self, grid: Grid) -> Grid:
        named = (i for i, row in enumerate(grid.rows[:HEAD]) if self._places(row, by_letter=False))
        index = next(named, None) if grid.header is None else None
        index = find_any(grid) if index is None else index
        header = grid.rows[index]
        places = self._places(header, by_letter=True)
        if lacking := [old for old in self.rename if old not in places]:
            raise NoHeader(f"{grid.source}, row {header.number}, has no {lacking[0]!r} to rename.")
        width = max(len(header.cells), max(places.values()) + 1)
        cells = [header.cell(position) for position in range(width)]
        for old, position in places.items():
            new = self.rename[old] or ""
            unit = split_unit(shown(cells[position]))[1]
            cells[position] = f"{new} ({unit})" if unit and not split_unit(new)[1] else new
        rows = [Row(header.number, cells), *grid.rows[index + 1 :]]
        if dropped := {position for old, position in places.items() if not self.rename[old]}:
            rows = [
                trimmed(number, ["" if p in dropped else cell for p, cell in enumerate(own)])
                for number, own in rows
            ]
        rows = grid.rows[:index] + [row for row in rows if row.cells]
        return replace(grid, rows=rows, header=header.number)

    def _places(self, row: Row, by_letter: bool) -> dict[str, int]:
        """The position of each column to rename, by its heading or else by its letter."""
        headings = [shown(cell) for cell in row.cells]
        known = {letter(p): p for p in range(len(headings) + 26) if by_letter}
        loose = {key(split_unit(text)[0]): p for p, text in enumerate(headings) if text}
        known |= {text: p for p, text in enumerate(headings) if text}
        found = {old: known.get(old, loose.get(key(old))) for old in self.rename}
        return {old: position for old, position in found.items() if position is not None}


def _rows(name: str, given: object) -> frozenset[int]:
    numbers = given if isinstance(given, Iterable) else [given]
    return frozenset(checks.count(f"A row number in {name}", number) for number in numbers)
