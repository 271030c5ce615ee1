"""A located table: its columns, their units, and cells that read as numbers or say why not."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.tables import numerals, units
from otdam.tables.grid import Cell, Grid, Number, Place, Row, Unreadable, letter, shown
from otdam.tables.header import Column, label, split_known_unit
from otdam.tables.numerals import BadCell, Notation

# A probability over a span of years, which is not the "1 in 100 year" flood.
_SPAN = re.compile(
    r"(?i)(?<!\b1 )\b(in|over|per) (?!1 )\d+[ -]y(ea)?rs?\b"
    r"|\d\d[ -]y(ea)?r (exceed|probab|expos)\w*|exposure\D{0,12}\d\d+[ -]y\w*"
)

UNKNOWN_NOTATION = Notation(None)


@dataclass(frozen=True)
class Table:
    """The data rows of a grid.

    ``notes`` is the text around them, with the sheet's name as row 0. ``skipped`` is each row that
    is not data, with what it is.
    """

    grid: Grid
    header: Row
    rows: list[Row]
    notes: list[Row]
    columns: Mapping[str, Column]
    places: Mapping[str, Place]
    skipped: list[tuple[Row, str]]
    doubts: list[str]
    notation: Notation = UNKNOWN_NOTATION

    def cells(self, name: str) -> list[Cell]:
        """One column's cells."""
        position = self.places[name].position
        return [row.cell(position) for row in self.rows]

    def unread(self) -> dict[int, str]:
        """The headings of the other columns, by position."""
        read = {position for position, _ in self.places.values()}
        return {p: shown(cell) for p, cell in enumerate(self.header.cells) if p not in read}

    def column_label(self, name: str) -> str:
        """A column as the user sees it: its letter and its heading."""
        return self._label(self.places[name].position)

    def _label(self, position: int) -> str:
        return f"column {letter(position)} ({label(self.grid, self.header.cell(position))!r})"

    def error(self, row: Row, name: str, cause: object) -> InputError:
        """An error that names the file, the row and the column."""
        column = f", {self.column_label(name)}" if name in self.places else ""
        return InputError(f"{self.grid.source}, row {row.number}{column}: {cause}")

    def text(self, row: Row, name: str) -> str:
        """One cell as text; empty if the table lacks the column."""
        if name not in self.places:
            return ""
        cell = row.cell(self.places[name].position)
        if isinstance(cell, Unreadable):
            raise self.error(row, name, cell.cause)
        if cell == "" and not self.columns[name].blank:
            raise self.error(row, name, "the cell is empty. Fill it or delete the row.")
        found = label(self.grid, cell)
        if self.grid.guessed_encoding and re.search(r"[^\x00-\x7f]{3}|\ufffd", found):
            warnings.warn(
                f"{self.grid.source} was read as Windows-1252. If its names look wrong, name its "
                'code page, as in encoding="cp1251".',
                stacklevel=2,
            )
        return found

    def number(self, row: Row, name: str) -> Number:
        """One cell as a number, with the unit that it or its header names. NaN if it has none."""
        if name not in self.places:
            return Number(math.nan)
        position, heading = self.places[name]
        try:
            value, unit = self._read(row.cell(position), self.columns[name])
            if unit and heading and units.parse(heading) not in (units.parse(unit), units.Unit("")):
                raise BadCell(f"the cell is in {unit} but its header says {heading}. Correct one.")
        except BadCell as cause:
            raise self.error(row, name, cause) from None
        return Number(value, unit or heading)

    def _read(self, cell: Cell, column: Column) -> Number:
        if isinstance(cell, Unreadable):
            raise BadCell(cell.cause)
        if numerals.is_missing(cell):
            if column.blank:
                return Number(math.nan)
            state = f"{cell!r} is not a number" if cell else "the cell is empty"
            raise BadCell(f"{state}. Fill it or delete the row.")
        recurrent = column.unit in ("1/year", "year")
        if recurrent and isinstance(cell, str) and (years := self.notation.recurrence(cell)):
            return Number(years, "year") if column.unit == "year" else Number(1 / years, "1/year")
        found = cell if isinstance(cell, Number) else self.notation.read(cell)
        if not math.isfinite(found.value) and not column.infinite:
            raise BadCell(f"{shown(cell)!r} is not a finite number.")
        return found

    def numbers(self, name: str) -> tuple[Array, str, list[str]]:
        """One column in its wanted unit, that unit, and those from which it was converted."""
        heading = self.places[name].unit
        wanted = self.columns[name].unit
        values = self._plain(name)
        spelt = [heading] * len(self.rows)
        if values is None:
            found = [self.number(row, name) for row in self.rows]
            values = np.array([n.value for n in found])
            spelt = [n.unit for n in found]
        if wanted is None:
            first = next(filter(None, [heading, *spelt]), "")
            wanted = units.parse(first).base if units.known(first) else first
        target = units.parse(wanted)
        self._check_units(name, values, spelt, wanted)
        foreign = [u for u in dict.fromkeys(spelt) if u and units.parse(u).size != target.size]
        if foreign:
            given = [units.parse(unit) if unit else target for unit in spelt]
            values = np.array([units.convert(*p, target) for p in zip(values, given, strict=True)])
        return values, wanted, foreign

    def _plain(self, name: str) -> Array | None:
        """The whole column at once, if every cell is a bare number with a decimal point."""
        cells = self.cells(name)
        try:
            if self.notation.decimal != "." or re.search(r"[^0-9eE+\-.]", "".join(cells)):  # type: ignore[arg-type]
                return None
            values = np.array(cells, dtype=float)
        except (TypeError, ValueError):
            return None
        return values if np.isfinite(values).all() else None

    def _check_units(self, name: str, values: Array, spelt: list[str], wanted: str) -> None:
        heading = self.places[name].unit
        target = units.parse(wanted)
        for unit in filter(None, dict.fromkeys([heading, *spelt])):
            if not units.compatible(units.parse(unit), target):
                row = self.header if unit == heading else self.rows[spelt.index(unit)]
                kind = f"in {wanted}" if wanted else "as pure numbers, without a unit"
                hint = " If it looks garbled, pass encoding=." if self.grid.guessed_encoding else ""
                cause = f"cannot convert {unit!r}. Give the values {kind}.{hint}"
                raise self.error(row, name, cause)
        if wanted == "1/year":
            self._check_annual(name)
        bare = np.array([not unit for unit in spelt], dtype=bool) & np.isfinite(values)
        if not bare.any():
            return
        self.check_notes(name, self.columns[name].unit)
        for unit in filter(None, dict.fromkeys(spelt)):
            # 0.3 beside "15 %" is a fraction, as in a spreadsheet; 30 beside it is not.
            doubtful = bare & (np.abs(values) > (1 if unit == "%" else 0))
            if units.parse(unit).size != target.size and doubtful.any():
                cause = f"it has no unit, but other cells are in {unit}. Give it its unit."
                raise self.error(self.rows[int(np.argmax(doubtful))], name, cause)

    def check_notes(self, name: str, wanted: str | None) -> None:
        """Refuse bare numbers if a title, a note or another column suggests another unit."""
        said = [(place, word) for place, text in self._remarks() for word in units.mentioned(text)]
        if wanted and units.parse(wanted).base:
            said += self._other_units(units.parse(wanted).base)
        for place, word in said:
            if units.casts_doubt(word, wanted):
                cause = (
                    f"it names no unit, but {place} mentions {word}. Put its unit in the header, "
                    f"or pass it as in units={{{name!r}: {wanted or word!r}}}."
                )
                raise self.error(self.header, name, cause)

    def check_scale(self) -> None:
        """Refuse numbers that are said to be scaled: "x 1000" may mean times or divided by."""
        for place, text in self._remarks():
            if scale := units.scale_in(text):
                raise InputError(
                    f"{self.grid.source}: {place} says {scale!r}, so the numbers may be scaled. "
                    "Write them in full, or give each column's unit with units=. If it is not "
                    "about them, leave its row out with skip=."
                )

    def _remarks(self) -> list[tuple[str, str]]:
        places = (f"row {row.number}" if row.number else "the sheet's name" for row in self.notes)
        texts = (" ".join(map(shown, row.filled)) for row in self.notes)
        return list(zip(places, texts, strict=True))

    def _check_annual(self, name: str) -> None:
        """Refuse a probability that a title or a note gives for a span of years."""
        if re.search(r"(?i)annual|\baep\b|y(ea)?r", self.column_label(name)):
            return
        for place, text in self._remarks():
            if span := _SPAN.search(text):
                cause = f"{place} says {span[0]!r}, but a probability per year is needed."
                raise self.error(self.header, name, f"{cause} If it is one, call it annual.")

    def _other_units(self, base: str) -> list[tuple[str, str]]:
        """Those of the same kind in the columns that are read, and feet or pounds in any."""
        headings = [split_known_unit(shown(cell))[1] for cell in self.header.cells]
        found = [(p, unit) for p, unit in enumerate(headings) if units.is_imperial(unit)]
        found += [
            (position, unit)
            for position, unit in self.places.values()
            if units.parse(unit).base == base or units.is_imperial(unit)
        ]
        return [(self._label(position), unit) for position, unit in found]

    def account(self, conversions: Mapping[str, str]) -> str:
        """How the file was read: its rows, its columns, and what was converted."""
        known = {"decimal": self.notation.decimal, "delimiter": self.grid.delimiter}
        marks = "".join(f", {name} {mark!r}" for name, mark in known.items() if mark)
        span = f"{self.rows[0].number} to {self.rows[-1].number}"
        lines = [
            f"{self.grid.source}: header in row {self.header.number}, {len(self.rows):,} rows of "
            f"data ({span}){marks}"
        ]
        for name, (_, unit) in self.places.items():
            lines.append(f"{name}: {self.column_label(name)}" + (f", in {unit}" if unit else ""))
        lines += [f"converted {name}: {how}" for name, how in conversions.items()]
        lines += [f"not read: {self._label(p)}" for p, name in self.unread().items() if name]
        for row, kind in sorted(self.skipped, key=lambda pair: pair[0].number):
            text = ", ".join(map(shown, row.filled))
            lines.append(f"skipped row {row.number} ({kind}): {text[:60]!r}")
        return "\n  ".join(lines)

    def with_notation(self, decimal: str | None) -> "Table":
        """The table once its decimal mark is known."""
        if decimal:
            return replace(self, notation=Notation(decimal, groups=True))
        numeric = [name for name in self.places if not self.columns[name].text]
        found = numerals.notation(
            [self.cells(name) for name in numeric],
            ([row.cell(position) for row in self.rows] for position in self.unread()),
            self.grid.delimiter,
        )
        return replace(self, notation=found)
