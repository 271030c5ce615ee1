"""CSV and TSV files: their encoding, their delimiter and their cells."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

from otdam.core.errors import InputError
from otdam.tables import units
from otdam.tables.grid import HEAD, MAX_CELLS, Grid, Row, check_size, filled_rows, trimmed
from otdam.tables.numerals import is_number

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8 are taken as Windows-1252. Digits are the same in every code page.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# A comma also occurs inside numbers and names, so it is the last resort.
_DELIMITERS = "\t;|,"
_NO_DELIMITER = "\x1f"


def read_delimited(
    source: str, content: bytes, encoding: str | None, delimiter: str | None
) -> Grid:
    """The cells of a text file."""
    text, guessed = _decode(source, content, encoding)
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    lines = max(text.count("\n"), text.count("\r"))
    check_size(source, lines, 1)
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    if delimiter == " ":
        text = re.sub(r"[ \t]+(?![ \t(\[])", "\t", re.sub(r"(?m)^[ \t]+", "", text))
        delimiter = "\t"
    if delimiter is None:
        delimiter = _find_delimiter(text)
        if not delimiter:
            _refuse_spaces(source, text)
    _check_cells(source, text, delimiter, lines)
    try:
        rows = list(filled_rows(source, _rows(source, text, delimiter, strict=True)))
    except InputError:
        rows = list(filled_rows(source, _rows(source, text, delimiter, strict=False)))
    return Grid(source, rows, delimiter, guessed)


def _check_cells(source: str, text: str, delimiter: str, lines: int) -> None:
    """Refuse too many cells by the width of the first rows, before the rest are read."""
    first = _sample(text, delimiter) if delimiter else []
    width = max((len(trimmed(0, [*row]).cells) for row in first), default=1)
    if lines * width > MAX_CELLS:
        filled = re.finditer(rf"[^\s{re.escape(delimiter)}][^\r\n]*", text)
        check_size(source, sum(1 for _ in filled), width)


def _refuse_spaces(source: str, text: str) -> None:
    """Columns set apart by spaces would read as text, or as thousands: "10 905" is also 10,905."""
    rows = [row[0] for row in _sample(text, _NO_DELIMITER)]
    spaced = [row for row in rows if len(row.split()) > 1 and all(map(is_number, row.split()))]
    if not spaced:
        return
    above = rows[: rows.index(spaced[0])] or [""]
    names = re.sub(r"[(\[].*?[)\]]", "", above[-1]).split()
    regular = {len(row.split()) for row in rows[len(above) :]} == {len(names)}
    if regular or 2 * sum(not is_number(row) for row in spaced) > len(rows) - len(above):
        raise InputError(
            f"{source} seems to have spaces between its columns, as in {spaced[0][:60]!r}. If so, "
            'pass delimiter=" "; if it is one column, delimiter=";".'
        )


def _decode(source: str, content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be assumed."""
    named = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:4096]
    if named is None and start.count(0) > len(start) // 4:
        named = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(named) if named else content.decode("utf-8", "surrogateescape")
    except UnicodeError:
        raise InputError(f"{source} is not valid {named}. Save it as CSV UTF-8 or xlsx.") from None
    except (LookupError, TypeError):
        raise InputError(f"Unknown encoding {named!r}. Try 'utf-8' or 'cp1252'.") from None
    if "\x00" in text:
        raise InputError(f"{source} is damaged or is not a table. Save it as CSV or xlsx.")
    guessed = not text.isascii() and bool(re.search("[\udc80-\udcff]", text))
    return text.translate(_WESTERN) if guessed else text, guessed


def _rows(source: str, text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    """The rows, numbered by line. Loose quoting is accepted only if it joins no lines."""
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=delimiter or _NO_DELIMITER,
        skipinitialspace=True,
        strict=strict,
    )
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and (not strict or _swallows_row(cells, delimiter)):
                raise csv.Error("a quotation mark is not closed")
            yield trimmed(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {line}: {error}. Check its quotation marks.") from None


def _swallows_row(cells: list[str], delimiter: str) -> bool:
    """Two ditto marks, one above the other, read as a quotation of all that lies between."""
    broken = (cell for cell in cells if "\n" in cell or "\r" in cell)
    edges = "\r\n" + delimiter
    return any(cell[0] in edges and cell.rstrip(" ")[-1] in edges for cell in broken)


def _find_delimiter(text: str) -> str:
    """The delimiter that sets numbers apart in most rows; empty for a single column."""
    samples = {delimiter: _sample(text, delimiter) for delimiter in _DELIMITERS}
    split = {d: [row for row in rows if len(row) > 1] for d, rows in samples.items()}
    votes = {d: sum(any(map(is_number, row)) for row in rows) for d, rows in split.items()}
    if not any(votes.values()):
        if any(is_number(row[0]) for row in samples[";"]):
            return ""
        votes = {
            d: len(rows) if 2 * len(rows) > len(samples[d]) else 0 for d, rows in split.items()
        }
    best = next(d for d in _DELIMITERS if 2 * votes[d] >= max(votes.values()) + bool(votes[d]))
    if not votes[best] or (best == "," and _is_one_column(samples[","], text)):
        return ""
    return best


def _sample(text: str, delimiter: str) -> list[list[str]]:
    lines = io.StringIO(text[: 2**21], newline="")
    rows = []
    with suppress(csv.Error):  # The full reading reports it, with its row.
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for cells in itertools.islice(filter(any, reader), 2 * HEAD):
            rows.append([cell.strip() for cell in cells])
    return rows


def _is_one_column(rows: list[list[str]], text: str) -> bool:
    """Whether the commas are decimal ones, under a single name."""
    first = next((i for i, row in enumerate(rows) if is_number(row[0])), 0)
    if first == 0 or not all(is_number(",".join(row)) for row in rows[first:]):
        return False
    name, *rest = rows[first - 1]
    if len(rest) != 1:
        return not rest
    return bool(units.known(rest[0] or "?")) and (len(rest[0]) > 2 or f"{name}, {rest[0]}" in text)
