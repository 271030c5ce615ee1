"""The cells of an xlsx workbook."""

import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.tables import units
from otdam.tables.grid import (
    MAX_BYTES,
    MAX_CELLS,
    Cell,
    Grid,
    Number,
    Row,
    Unreadable,
    check_size,
    filled_rows,
    shown,
    trimmed,
)

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import ReadOnlyCell
    from openpyxl.worksheet.worksheet import Worksheet

_UNCALCULATED = Unreadable(
    "its formula has not been calculated. Open the workbook in a spreadsheet program and save it."
)


def read_workbook(source: str, content: bytes, sheet: str | None) -> list[Grid]:
    """The sheet that is named, or else every visible one."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it would lose if it saved the file.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _grids(source, content, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged part can fail anywhere in zipfile, XML or openpyxl.
        raise InputError(
            f"{source} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _grids(source: str, content: bytes, sheet: str | None) -> list[Grid]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if sum(part.file_size for part in package.infolist()) > 4 * MAX_BYTES:
            raise InputError(f"{source}: a workbook is limited to 1 GiB once unpacked. Split it.")
        if sheet is None:
            _check_cells(source, package)
        parts = [name for name in package.namelist() if name.endswith("workbook.xml")]
        stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', package.read(parts[0])))

    @functools.cache
    def book(values: bool) -> "Workbook":
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    names = [page.title for page in book(False).worksheets if page.sheet_state == "visible"]
    if sheet is not None:
        titles = {page.title.strip().casefold(): page.title for page in book(False).worksheets}
        wanted = titles.get(str(sheet).strip().casefold(), sheet)
        names = [checks.choice(f"sheet of {source}", wanted, titles.values())]
    grids = []
    for name in names:
        place = f"{source}, sheet {name!r}"
        rows = list(filled_rows(place, _rows(place, book(False)[name])))
        if any(cell is _UNCALCULATED for row in rows for cell in row.cells):
            rows = _calculated(rows, book(True)[name], stale)
        grids.append(Grid(place, rows, sheet=name))
    return grids


def _check_cells(source: str, package: zipfile.ZipFile) -> None:
    """Count the cells of a large sheet in its text, since reading them would take minutes."""
    for part in package.infolist():
        if part.file_size > MAX_CELLS * len("<c><v>1</v></c>"):
            with package.open(part) as stream:
                chunks = iter(functools.partial(stream.read, 2**24), b"")
                cells = sum(chunk.count(b"</v>") for chunk in chunks)
            if cells > MAX_CELLS:
                raise InputError(f"{source}: a table is limited to {MAX_CELLS:,} cells. Split it.")


def _lines(page: "Worksheet") -> Iterator[tuple[int, tuple["ReadOnlyCell", ...]]]:
    page.reset_dimensions()  # Some programs record too small an extent, which would hide rows.
    return enumerate(page.iter_rows(), start=1)


def _rows(place: str, page: "Worksheet") -> Iterator[Row]:
    for number, line in _lines(page):
        check_size(place, number, 1)
        yield trimmed(number, [_cell(cell) for cell in line])


def _calculated(rows: list[Row], page: "Worksheet", stale: bool) -> list[Row]:
    """Rows with the stored results of their formulas. Libraries store none, or a dummy 0."""
    by_number = {row.number: row.cells for row in rows}
    for number, line in _lines(page):
        cells = by_number.get(number, [])
        for position, (cell, result) in enumerate(zip(cells, line, strict=False)):
            unset = result.value is None or (stale and not result.value)
            if cell is _UNCALCULATED and not (unset and result.data_type == "n"):
                cells[position] = _cell(result)
    return [row for row in (trimmed(*row) for row in rows) if row.cells]


def _cell(cell: "ReadOnlyCell") -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _UNCALCULATED
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return re.sub("_x([0-9A-F]{4})_", lambda code: chr(int(code[1], 16)), str(value)).strip()
    form = _format(cell.number_format or "")
    if form.thousands:
        return Unreadable("its format shows it in thousands. Use the General format.")
    if form.prefix:
        return f"{form.prefix} {shown(Number(float(value)))}"
    if form.percent:
        return Number(units.convert(value, units.parse(""), units.parse("%")), "%")
    return Number(float(value), units.without_datum(form.unit))


class _Format(NamedTuple):
    """What a number format adds to a value. ``prefix`` is such as "<" or "1 in"."""

    prefix: str
    unit: str
    percent: bool
    thousands: bool


@functools.lru_cache(maxsize=256)
def _format(code: str) -> _Format:
    first = re.sub(r"\[\$([A-Za-z/²³]{2,})[^]]*\]", r'"\1"', code.split(";")[0])
    first = re.sub(r"\[.*?\]|[_*].", "", first)
    literal = r'"([^"]*)"|\\(.)|([°<>])'
    bare = re.sub(literal, "", first)
    label = "".join(map("".join, re.findall(literal, first))).strip(" -")
    prefix = re.match(r"[<>≤≥]|1 ?(in|:|/)$", label)
    # Letters after the digits are a unit, known or not.
    trailing = re.search(r'[0#?][^0#?"]*("[^"]*"|\\.)[^0#?]*$', first)
    worded = trailing and re.search(r"[^\W\d]", label)
    unit = label if worded or units.known(label) not in (None, units.Unit("")) else ""
    thousands = bool(re.search(r"[0#],+(?![0#?,])", bare))  # A comma after the last digit.
    return _Format(prefix[0] if prefix else "", unit, "%" in bare, thousands)
