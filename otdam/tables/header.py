"""Finds a table's header, and the wanted columns in it."""

import functools
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.tables import units
from otdam.tables.grid import HEAD, Cell, Grid, Number, Place, Row, letter, shown, unescape
from otdam.tables.numerals import is_missing, is_number

_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")


@dataclass(frozen=True)
class Column:
    """A column that a caller of ``read_table`` wants.

    Parameters
    ----------
    unit
        The unit of the numbers returned; "" for pure numbers. None takes otdam's own unit for
        whatever the file names: kPa for MPa, m for ft.
    aliases
        Other names that the file may give it.
    required
        If False the file may lack it, and then so does the result.
    text
        Return text, not numbers.
    blank
        Accept empty cells, and "NaN" or "n/a" among numbers. They give NaN, or "" for text.
    infinite
        Accept "inf" and "-inf".
    """

    unit: str | None = None
    aliases: tuple[str, ...] = ()
    required: bool = True
    text: bool = False
    blank: bool = False
    infinite: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.aliases, str):  # Or ("su") would match the columns s and u.
            checks.set_fields(self, aliases=(self.aliases,))


class NoHeader(InputError):
    """A grid does not hold the table; another sheet may."""


@functools.lru_cache(maxsize=65536)
def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation. Primes stay, and digits apart."""
    plain = unicodedata.normalize("NFKC", re.sub("[`\u00b4\u02b9\u2018\u2019\u2032]", "'", name))
    plain = re.sub(r"(?<=\d)[\s_\-.]+(?=\d)", "|", plain.casefold())
    return re.sub(r"^'|'(?=s\b)|[\s_\-.:*#]", "", plain)


def label(grid: Grid, cell: Cell) -> str:
    """A cell as the text that was meant."""
    text = shown(cell) if grid.sheet else unescape(shown(cell))
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\u00a0", " "))


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit of "cohesion (MPa)" or "cohesion [MPa]". "x[3]" has no unit."""
    plain = heading.translate(_BRACKETS)
    parts = re.fullmatch(
        r"(.*\S)\s*[(\[]\s*(?:in\s+)?([^()\[\]]*?)\s*[)\]][*†\s]*", plain, re.I | re.S
    )
    if not parts or parts[2].isdigit():
        return heading, ""
    return parts[1], units.without_datum(parts[2])


def split_known_unit(heading: str) -> tuple[str, str]:
    """A heading that no caller named. Without brackets only a stress or a weight is a safe bet."""
    name, unit = split_unit(heading)
    if unit and units.known(unit):
        return name, unit
    for name, unit in _readings(heading)[2:]:
        if name and units.parse(unit).base in ("kPa", "kN/m³") and unit not in ("bar", "pa", "psi"):
            return name, unit
    return heading, ""


def _readings(heading: str) -> list[tuple[str, str]]:
    """Each way to take a heading as a name and a unit, the most literal first."""
    name, unit = split_unit(heading)
    found = [(heading, unit if units.known(unit) else ""), (name, unit)]
    for gap in re.finditer(r"\s+in\s+|[\s_,/]+|(?=[%°])", heading[:200], re.IGNORECASE):
        suffix = heading[gap.end() :]
        if units.known(suffix) not in (None, units.Unit("")) and suffix.casefold() != "in":
            found.append((heading[: gap.start()], suffix))
            if len(suffix) > 2 and not found[0][1]:
                found[0] = (heading, suffix)
    return found


def _matches(grid: Grid, row: Row, wanted: Mapping[str, Column]) -> dict[str, dict[int, str]]:
    """For each wanted column, the positions that could be it, with their units."""
    exact: dict[str, dict[int, str]] = {}
    loose: dict[str, dict[int, str]] = {}
    for position, cell in enumerate(row.cells):
        if isinstance(cell, str) and cell:
            heading = label(grid, cell)
            for name, unit in _readings(heading):
                if name == heading or (heading not in wanted and units.known(unit)):
                    exact.setdefault(name, {}).setdefault(position, unit)
                loose.setdefault(key(name), {}).setdefault(position, unit)
    taken = {position for name in wanted for position in exact.get(name, ())}
    found = {}
    for name, column in wanted.items():
        # An alias counts only if the name itself is absent: x and y may stand beside z.
        near = [
            {p: u for n in names for p, u in loose.get(key(n), {}).items() if p not in taken}
            for names in ([name], column.aliases)
        ]
        if places := exact.get(name) or near[0] or near[1]:
            found[name] = places
    return found


def find_named(grid: Grid, wanted: Mapping[str, Column]) -> tuple[int, dict[str, Place]]:
    """The index of the header row, and each wanted column's position and unit."""
    index = 0
    found: dict[str, dict[int, str]] = {}
    best = (0, False)
    for k, row in enumerate(grid.rows[:HEAD]):
        if grid.header not in (None, row.number) or (found and all(map(is_number, row.filled))):
            continue
        matches = _matches(grid, row, wanted)
        score = (len(matches), not any(map(is_number, row.cells)))
        # A title may repeat the name of the only column; the header is then the lower one.
        if matches and (score > best or (score == best and k == index + 1)):
            index = k
            found = matches
            best = score
    lacking = [name for name, column in wanted.items() if column.required and name not in found]
    if lacking or not found:
        raise NoHeader(_lacking(grid, index if found else None, lacking or list(wanted), wanted))
    _check_single(grid, grid.rows[index], found)
    return index, {name: Place(*places.popitem()) for name, places in found.items()}


def rivals(grid: Grid, header: Row, column: Column) -> list[int]:
    """The positions whose heading is one of a column's aliases."""
    found = _matches(grid, header, dict.fromkeys(column.aliases, Column()))
    return sorted({position for places in found.values() for position in places})


def _check_single(grid: Grid, row: Row, found: dict[str, dict[int, str]]) -> None:
    owners: dict[int, str] = {}
    for name, places in found.items():
        place = f"{grid.source}, row {row.number}"
        if len(places) > 1:
            both = " and ".join(f"{letter(p)} ({shown(row.cells[p])!r})" for p in sorted(places))
            raise InputError(
                f"{place}: columns {both} could each be {name!r}. Rename one, or drop it with "
                f"rename={{{letter(max(places))!r}: None}}."
            )
        position = next(iter(places))
        if owners.setdefault(position, name) != name:
            raise InputError(
                f"{place}: column {letter(position)} could be {owners[position]!r} or {name!r}. "
                "Give it one of those names exactly."
            )


def _lacking(grid: Grid, index: int | None, names: list[str], wanted: Mapping[str, Column]) -> str:
    head = grid.rows[:HEAD]
    row = max(head, key=lambda r: len(r.filled)) if index is None else head[index]
    listed = ", ".join(" or ".join(map(repr, (n, *wanted[n].aliases))) for n in names[:5])
    more = f" (and {len(names) - 5} more)" if len(names) > 5 else ""
    present = ", ".join(repr(shown(cell)[:60]) for cell in row.filled[:20])
    return (
        f"{grid.source} has no column named {listed}{more}. Row {row.number} holds {present}. "
        "Name the columns in one row, separated by commas, semicolons or tabs; or say which is "
        f"which, as in rename={{'B': {names[0]!r}}}."
    )


def unit_of(cell: Cell) -> str:
    """A cell of a row of units, without any datum."""
    text = shown(cell)
    bare = units.without_datum(text.strip("()[] "))
    return bare if units.known(bare) else text


def is_unit_row(rows: list[Row]) -> bool:
    """Whether the first of these rows is mostly units, such as "MPa" or "[deg]", above numbers."""
    cells = {p: unit_of(cell) for p, cell in enumerate(rows[0].cells) if cell != ""}
    cells = {p: text for p, text in cells.items() if text.casefold() not in ("unit", "units")}
    named = [p for p, text in cells.items() if units.known(text)]
    rest = [text for p, text in cells.items() if p not in named and text[:1] not in "(["]
    above = any(is_number(row.cell(p)) for p in named for row in rows[1:HEAD])
    proper = any(units.known(cells[p]) != units.Unit("") for p in named)
    return above and len(rest) <= len(named) * proper and not any(map(is_number, rows[0].cells))


def find_any(grid: Grid) -> int:
    """The index of the header when no names are given: the last full row of text above numbers."""
    head = grid.rows[:HEAD]
    if grid.header is not None:
        return [row.number for row in head].index(grid.header)
    typed = any(isinstance(cell, Number) for row in head for cell in row.cells)
    numeric = [any(_is_datum(cell, typed) for cell in row.cells) for row in head]
    # The first column may be an unnamed index.
    widths = [len(row.filled) + (row.cells[0] == "" and len(row.filled) > 1) for row in head]
    least = min(sorted(widths)[len(widths) // 2], widths[-1])
    full = [i for i, width in enumerate(widths) if width >= least]
    names = [i for i in full if not numeric[i] and (i == 0 or not is_unit_row(head[i:]))]
    data = next((i for i in full if numeric[i] and names and i > names[0]), None)
    above = [i for i in names if data is None or i < data]
    if not above or any(numeric[i] and widths[i] >= widths[above[0]] > 2 for i in range(above[0])):
        raise NoHeader(f"{grid.source} has no header. Add a row of names, or pass header=0.")
    best = above[0]
    for i in above[1:]:
        titled = data is not None and _follows_title(head[i - 1], head[i], head[data])
        if widths[i] > widths[best] or titled:
            best = i
    return best


def _follows_title(above: Row, row: Row, data: Row) -> bool:
    """Whether a row of text is a header under a title as wide, not a first row of bad data."""
    texts = [shown(cell) for cell in row.filled]
    names = all(t[:1].isalpha() and not is_missing(t) and not re.search(r"\b\d", t) for t in texts)
    apart = all(map(is_number, data.filled)) or row.number > above.number + 1
    return names and apart and len(texts) >= len(above.filled)


def _is_datum(cell: Cell, typed: bool) -> bool:
    """Whether a cell is a number that cannot be a name. A workbook tells text from numbers."""
    if not isinstance(cell, str) or cell in ("NaN", "inf", "-inf"):
        return True
    return not typed and is_number(cell) and not cell.startswith("'")
