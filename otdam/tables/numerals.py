"""Numbers as people spell them. A spelling with two meanings is refused, never guessed."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from otdam.tables import units
from otdam.tables.grid import Cell, Number

MISSING = {"", "-", "–", "—", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "none", "null"}
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|infinite|∞)", re.IGNORECASE)
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | {"\u2019": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
)
_NUMERAL = re.compile(
    r"'?(?P<sign>[+-]?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]{0,400}[0-9])?\.?)"
    r"(?:(?:[eE]|[dD](?=[+-]))(?P<exponent>[+-]?[0-9]{1,4}))?\s*(?P<unit>[^0-9\s.,+\-].{0,20})?"
)
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{group}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
    )
    for mark, group in (".,", ",.")
}
_MARK = re.compile("[.,\uff0e\uff0c]")
_NAMES = {".": "point", ",": "comma"}


class BadCell(ValueError):
    """What is wrong with a cell. The caller adds where it is."""


class Numeral(NamedTuple):
    """A spelt number: its value under each decimal mark that fits it, and its unit."""

    values: dict[str, float]
    unit: str = ""
    grouped: bool = False


def numeral(text: str) -> Numeral | None:
    """The meanings of a text as a number, or None if it has none."""
    text = text if text.isascii() else text.translate(_PLAIN)
    if infinite := _INFINITE.fullmatch(text):
        return Numeral(dict.fromkeys(".,", -math.inf if infinite[1] == "-" else math.inf))
    # Fortran's exponent without a sign, which after whole digits could be a label such as 1D2.
    if "." in text:
        text = re.sub(r"(\.\d*)[dD](\d+)$", r"\1e\2", text)
    parts = _NUMERAL.fullmatch(text)
    if not parts or (parts["unit"] and not _is_unit(parts["unit"])):
        return None
    values = {}
    digits = parts["digits"]
    for mark, form in _FORMS.items():
        fit = form.fullmatch(digits)
        if fit and not (fit[1] and parts["exponent"]):
            plain = digits.replace(fit[1] or " ", "").replace(mark, ".")
            values[mark] = float(f"{parts['sign']}{plain}e{parts['exponent'] or 0}")
    if not values or math.isinf(max(map(abs, values.values()))):
        return None
    return Numeral(values, parts["unit"] or "", digits.count(".") + digits.count(",") > 1)


def _is_unit(text: str) -> bool:
    return units.known(text) not in (None, units.Unit(""))


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number under some reading."""
    return isinstance(cell, Number) or (isinstance(cell, str) and numeral(cell) is not None)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank or says that it has no value."""
    return isinstance(cell, str) and cell.casefold() in MISSING


class Notation(NamedTuple):
    """A table's decimal mark, if it shows one, and whether the other mark groups thousands."""

    decimal: str | None
    groups: bool = False

    def recurrence(self, text: str) -> float | None:
        """The 100 of "1 in 100", "1:100", "1/100" or "100-year"; None for any other text."""
        parts = re.fullmatch(r"(?i)(?:1\s*(?:in|:|/)\s*|(?=.*-y))(.+?)([ -]?y(ea)?rs?)?", text)
        if parts is None:
            return None
        grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", parts[1])
        years = float(re.sub(r"\D", "", parts[1])) if grouped else self.read(parts[1]).value
        if not years >= 1:
            raise BadCell(f"{text!r} is not a chance. Write it as in '1 in 100'.")
        return years

    def read(self, text: str) -> Number:
        """The number that a cell spells."""
        found = numeral(text)
        if found is None:
            raise BadCell(f"{text[:60]!r} is not a number. Correct it or delete the row.")
        if self.decimal and self.decimal not in found.values:
            raise BadCell(
                f"{text!r} does not fit the decimal {_NAMES[self.decimal]} of this table. "
                "Use one decimal mark throughout."
            )
        meanings = sorted(set(found.values.values()), key=abs)
        if len(meanings) == 1:
            return Number(meanings[0], found.unit)
        if self.decimal and (self.groups or self.decimal in text):
            return Number(found.values[self.decimal], found.unit)
        raise BadCell(
            f"{text!r} could be {meanings[0]:g} or {meanings[1]:g}. "
            'Say which mark is the decimal one, with decimal="." or decimal=",".'
        )


def _evidence(columns: Iterable[Sequence[Cell]]) -> Notation:
    """The decimal mark of the cells that have only one meaning. A sample of each column decides."""
    votes = {".": 0, ",": 0}
    groups = False
    for column in columns:
        marked = (c for c in column if isinstance(c, str) and _MARK.search(c))
        telling = (n for n in map(numeral, marked) if n and len(n.values) == 1)
        for found in itertools.islice(telling, 100):
            votes[next(iter(found.values))] += 1
            groups |= found.grouped
    return Notation(max(votes, key=votes.__getitem__) if any(votes.values()) else None, groups)


def notation(
    columns: Sequence[Sequence[Cell]], others: Iterable[Sequence[Cell]], delimiter: str
) -> Notation:
    """How the numeric columns are spelt. If they do not show it, the table's others may."""
    found = _evidence(columns)
    if found.decimal:
        return Notation(found.decimal, found.groups or (found.decimal, delimiter) == (".", ","))
    if hint := _evidence(others).decimal:
        return Notation(hint)
    # Only spellings such as 1.234 are left. Semicolons are the delimiter of decimal-comma locales.
    if delimiter == ";":
        return Notation(",")
    if delimiter != "," and any(map(_may_group, columns)):
        return Notation(None)
    return Notation(".")


def _may_group(column: Sequence[Cell]) -> bool:
    """Whether 1.234 stands beside whole numbers such as 950, as thousands would."""
    texts = [cell for cell in column if isinstance(cell, str)]
    return any("." in t for t in texts) and any(re.fullmatch(r"-?\d{2,3}", t) for t in texts)
