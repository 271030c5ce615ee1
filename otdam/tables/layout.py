"""Finds a table in a grid: its header and units, its rows of data, and the text around them."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.tables import units
from otdam.tables.grid import HEAD, Cell, Grid, Place, Row, letter, shown
from otdam.tables.header import (
    Column,
    NoHeader,
    find_any,
    find_named,
    is_unit_row,
    key,
    label,
    rivals,
    split_known_unit,
    split_unit,
    unit_of,
)
from otdam.tables.notes import data_above, split_rows
from otdam.tables.numerals import is_missing, is_number
from otdam.tables.options import Reading
from otdam.tables.table import Table

Places = dict[str, Place]


def lay_out(grid: Grid, wanted: Mapping[str, Column], others: bool, reading: Reading) -> Table:
    """Locate the wanted columns, and with ``others`` every other named one."""
    left_out = [(row, "as asked") for row in grid.rows if row.number in reading.skip]
    grid = reading.applied(_joined_headings(grid) if reading.header is None else grid)
    if not grid.rows:
        raise NoHeader(f"{grid.source} is empty.")
    index, places = find_named(grid, wanted) if wanted else (find_any(grid), {})
    header = grid.rows[index]
    below = grid.rows[index + 1 :]
    unit_row = below[0] if below and is_unit_row(below[:HEAD]) else None
    above = grid.rows[:index]
    rows, skipped, doubts = split_rows(header, below[1:] if unit_row else below, reading.keep)
    if reading.header is None:
        doubts += data_above(above, header, rows)
    skipped += [(row, "above the header") for row in above]
    columns = {name: wanted[name] for name in places}
    if others:
        for name, place in _unnamed(grid, header, places).items():
            places[name] = place
            columns[name] = _inferred(rows, place.position)
    if unit_row:
        places = {name: _with_unit(grid, unit_row, place) for name, place in places.items()}
    for name, unit in reading.units.items():
        places[name] = places[checks.choice("column", name, places)]._replace(unit=unit or "-")
    notes = [row for row, kind in skipped if kind != "the header again"]
    notes += [Row(0, [grid.sheet])] if grid.sheet else []
    if wanted:
        notes += _unit_cells(header, rows, {places[n].position for n in wanted if n in places})
    skipped += left_out
    table = Table(grid, header, rows, notes, columns, places, skipped, doubts)
    _check_strays(table, others)
    return replace(table, doubts=doubts + _rival_columns(table))


def _joined_headings(grid: Grid) -> Grid:
    """The grid with one row of names where merged cells spread them over two."""
    head = grid.rows[:HEAD]
    for index, (upper, lower) in enumerate(itertools.pairwise(head)):
        if any(map(is_number, lower.cells)) and len(lower.filled) > 2:
            break
        if _are_merged(upper, lower, head[index + 2 :]):
            rows = [*head[:index], *_joined_rows(upper, lower), *grid.rows[index + 2 :]]
            return replace(grid, rows=[row for row in rows if row.filled])
    return grid


def _stacked(upper: Row, lower: Row) -> list[tuple[str, str]]:
    """For each column, the text of its group and its own."""
    width = max(len(upper.cells), len(lower.cells))
    return [(shown(upper.cell(p)), shown(lower.cell(p))) for p in range(width)]


def _are_merged(upper: Row, lower: Row, below: list[Row]) -> bool:
    """Whether two rows of text above numbers are one header.

    The upper row has gaps, where a heading spans several columns. The lower has gaps under the
    headings that span both rows, or else repeats its names.
    """
    if lower.number != upper.number + 1 or min(len(upper.filled), len(lower.filled)) < 2:
        return False
    data = [cell for row in below[:2] for cell in row.cells]
    if any(map(is_number, upper.cells + lower.cells)) or not any(map(is_number, data)):
        return False
    pairs = _stacked(upper, lower)
    names = [name for _, name in pairs if name]
    tall = [p for p, (group, name) in enumerate(pairs) if group and not name]
    has_wide = any(name and not group for group, name in pairs)
    has_tall = any(row.cell(p) != "" for p in tall for row in below)
    return has_wide and (has_tall or len(set(names)) < len(names))


def _joined_rows(upper: Row, lower: Row) -> tuple[Row, Row]:
    """What is left of the groups, and the full names."""
    pairs = _stacked(upper, lower)
    repeats = Counter(name for _, name in pairs)
    names: list[Cell] = []
    spanning = ""
    for group, name in pairs:
        spanning = group or spanning
        names.append(_joined_name(spanning, name, repeats[name] > 1) if name else group)
    groups = Row(upper.number, [group if name else "" for group, name in pairs])
    return groups, Row(lower.number, names)


def _joined_name(group: str, name: str, repeated: bool) -> str:
    """A heading with its group's name where it is only a unit or has a twin, and with its unit."""
    title, unit = split_known_unit(group)
    if units.known(name) and not unit:
        return f"{group} ({name.strip('()[] ')})"
    name = f"{title} {name}" if repeated else name
    return f"{name} ({unit})" if unit and not split_unit(name)[1] else name


def _unnamed(grid: Grid, header: Row, places: Places) -> Places:
    """The columns that the caller did not name, under their own names without a known unit."""
    taken = {position for position, _ in places.values()}
    headings = {p: label(grid, c) for p, c in enumerate(header.cells) if c != "" and p not in taken}
    found: Places = {}
    for position, heading in headings.items():
        heading = heading[1:] if heading[:1] == "'" and is_number(heading) else heading
        name, unit = split_known_unit(heading)
        if name in found or name in places:
            first = letter((found | places)[name].position)
            raise InputError(
                f"{grid.source}, row {header.number}: columns {first} and {letter(position)} are "
                f"both named {name!r}. Rename one."
            )
        found[name] = Place(position, unit)
    return found


def _inferred(rows: list[Row], position: int) -> Column:
    """Numbers if at least half of the filled cells are; a bad one among them is then reported."""
    cells = (row.cell(position) for row in rows[:: 1 + len(rows) // HEAD])
    filled = [cell for cell in cells if not is_missing(cell)]
    return Column(text=2 * sum(map(is_number, filled)) < len(filled), blank=True, infinite=True)


def _with_unit(grid: Grid, row: Row, place: Place) -> Place:
    position, unit = place
    below = unit_of(row.cell(position)).strip("()[] ")
    if key(below) in ("", "unit", "units"):
        return place
    if unit and units.parse(unit) != units.parse(below):
        raise InputError(
            f"{grid.source}, row {row.number}, column {letter(position)}: the unit {below!r} "
            f"contradicts {unit!r} in the header. Correct one."
        )
    return Place(position, below)


def _check_strays(table: Table, others: bool) -> None:
    """A cell beyond the last name means that the row has shifted, unless it is a side note."""
    commas = table.grid.delimiter == ","
    hint = " Use decimal points, or semicolons between cells." if commas else ""
    for row in table.rows:
        for position in range(len(table.header.cells), len(row.cells)):
            cell = row.cells[position]
            if cell != "" and (others or commas or is_number(cell)):
                raise InputError(
                    f"{table.grid.source}, row {row.number}, column {letter(position)}: "
                    f"{shown(cell)[:60]!r} has no name above it in row {table.header.number}. "
                    f"Name the column or remove the cell.{hint}"
                )


def _rival_columns(table: Table) -> list[str]:
    """A name wins over an alias, which is worth a word if the two columns differ."""
    return [
        f"{table.column_label(name)} was read as {name!r}, but column {letter(position)} could be "
        f"that too, and differs. Drop one, as in rename={{{letter(position)!r}: None}}."
        for name, column in table.columns.items()
        if column.aliases and not column.text
        for position in rivals(table.grid, table.header, column)
        if position in table.unread()
        if table.cells(name) != [row.cell(position) for row in table.rows]
    ]


def _unit_cells(header: Row, rows: list[Row], wanted: set[int]) -> list[Row]:
    """A column that was not asked for may give the others' unit, whatever its heading says."""
    notes = []
    for position in sorted(set(range(max(len(r.cells) for r in [header, *rows]))) - wanted):
        heading = key(shown(header.cell(position)))
        texts = ((row.cell(position), row.number) for row in reversed(rows))
        named = {c: n for c, n in texts if isinstance(c, str) and c and not c[:1].isdigit()}
        # Under another heading, "MM" or "foot" could be a label; "MPa" and "N/mm2" could not.
        certain = not heading or re.search(r"units?$|^unit|^uom$", heading)
        notes += [
            Row(number, [f"unit: {text}"])
            for text, number in named.items()
            if (certain and units.known(text)) or units.is_plainly_one(text)
        ]
        # A remark, or a heading with nothing under it, may say "in MPa".
        empty = all(row.cell(position) == "" for row in rows)
        remarks = {shown(header.cell(position)): header.number} if empty else named
        for text, number in remarks.items():
            said = re.search(r"\bin ([^\s)]+)", text)
            if said and units.is_plainly_one(said[1]):
                notes.append(Row(number, [said[0]]))
            if (certain or empty) and units.scale_in(text):
                notes.append(Row(number, [text]))
    return notes
