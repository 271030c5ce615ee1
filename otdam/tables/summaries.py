"""Finds the rows that sum up the others, by their numbers and their form, in any language."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.tables.grid import HEAD, letter, shown
from otdam.tables.header import key
from otdam.tables.numerals import is_number
from otdam.tables.table import Table

_WORD = re.compile(
    r"((grand|sub)?total|sum|mean|average|avg|median|min|minimum|max|maximum)(value)?s?"
    r"|std|stdd?ev|standarddeviation|moyenne|summe|mittelwert"
)
Kinds = dict[str, Callable[[pd.DataFrame], pd.Series]]
_SUMS: Kinds = {
    "mean": pd.DataFrame.mean,
    "sum": pd.DataFrame.sum,
}
# Rows of data often equal one of these, so they count only for a row with an odd label.
_OTHERS: Kinds = {
    "median": pd.DataFrame.median,
    "least": pd.DataFrame.min,
    "greatest": pd.DataFrame.max,
    "standard deviation": pd.DataFrame.std,
}
# In a long table, only the last labels and suspects are looked at.
MOST_LABELS = 5000
MOST_SUSPECTS = 50
# A last row that looks like any other is a summary if it matches by less of a chance than the
# first, and may be one up to the second.
CHANCE = 1e-3
DOUBTFUL = 1e-2


class Finding(NamedTuple):
    """A row that is a summary, or may be one, and the rest of a sentence that says why."""

    number: int
    cause: str
    certain: bool
    labelled: bool = True


def check_summaries(
    table: Table, numbers: pd.DataFrame, keep: Collection[int], named: bool
) -> None:
    """Refuse a row that is a summary, and warn of one that may be.

    Unless the caller ``named`` its columns it gets the labels too, so a labelled row only warns.
    """
    texts = [p for p in range(len(table.header.cells)) if _holds_labels(table, p, numbers)]
    with np.errstate(all="ignore"):
        found = [*_by_word(table, texts), *_by_numbers(table, numbers, texts)]
    for number, cause, certain, labelled in found:
        if number in keep:
            continue
        place = f"{table.grid.source}, row {number}{cause}."
        remedy = f"Pass skip=[{number}] to leave it out, or keep=[{number}] if it is data."
        if certain and (named or not labelled):
            raise InputError(f"{place} {remedy}")
        warnings.warn(f"{place} It was read as data. {remedy}", stacklevel=3)
        keep = {*keep, number}


def _holds_labels(table: Table, position: int, numbers: pd.DataFrame) -> bool:
    if any(table.places[name].position == position for name in numbers):
        return False
    cells = [row.cell(position) for row in table.rows[:HEAD] + table.rows[HEAD:][-HEAD:]]
    return any(cell != "" and not is_number(cell) for cell in cells)


def _by_word(table: Table, texts: list[int]) -> list[Finding]:
    """A column that starts with such a word lists cases, and one that is read may list kinds."""
    unread = table.unread()
    found: list[Finding] = []
    for position in (p for p in texts if p in unread or p == texts[0]):
        labels = [shown(row.cell(position)) for row in table.rows]
        words = {text for text in set(labels) if _WORD.fullmatch(key(text.partition("(")[0]))}
        if not words or labels[0] in words:
            continue
        for row, text in zip(table.rows, labels, strict=True):
            if text in words:
                cause = f", column {letter(position)}: {text!r} marks a summary"
                found.append(Finding(row.number, cause, certain=True))
    return found[:MOST_SUSPECTS]


def _by_numbers(table: Table, numbers: pd.DataFrame, texts: list[int]) -> list[Finding]:
    size = len(numbers)
    if size < 3 or numbers.empty:
        return []
    labels = [shown(row.cell(texts[0])) for row in table.rows] if texts else [""] * size
    first = max(size - MOST_LABELS, 0)
    odd, numbered = _odd_labels(labels[first:])
    odd = [first + k for k in odd]
    gaps = (np.flatnonzero(np.diff(numbers.index) > 1) + 1).tolist()
    apart = gaps if len(gaps) == 1 and size - gaps[0] <= (4 if numbers.shape[1] > 1 else 1) else []
    suspects = odd if numbered else sorted({*odd, *apart, size - 1})
    usual = numbers.drop(numbers.index[odd])
    found: list[Finding] = []
    for index in suspects[-MOST_SUSPECTS:]:
        number = table.rows[index].number
        label = labels[index]
        above = usual[usual.index < number]
        start = max([0, *(k + 1 for k in odd if k < index), *(k for k in gaps if k < index)])
        slack = _rounding(table, numbers, index)
        bodies = [above, numbers.iloc[start:index]]
        if index in odd:
            kind = _summary(numbers.iloc[index], slack, [*bodies, usual], _SUMS | _OTHERS)
        else:
            kind = _summary(numbers.iloc[index], slack, bodies, _SUMS)
        stands_out = index in odd or index in apart
        chance = 0 if stands_out else _chance(above, slack)
        last = index == size - 1 or set(range(index, size)) <= set(odd)
        if kind and chance < DOUBTFUL and (len(above) > 2 or index in odd):
            # Loads of 50, 100, 150 and 300 end in their sum, and a value may equal another.
            rising = kind == "sum" and _is_curve(numbers) and not stands_out
            repeated = kind in _OTHERS and numbers.shape[1] == 1 and not _has_word(label)
            certain = chance < CHANCE and not rising and not repeated
            found.append(Finding(number, f" is the {kind} of the other rows", certain, bool(label)))
        elif last and not _is_curve(numbers) and (index in odd or (index in apart and label)):
            cause = f", labelled {label!r} and unlike the rest, may be a summary"
            found.append(Finding(number, cause, certain=False))
    return found


def _is_curve(numbers: pd.DataFrame) -> bool:
    """Whether every column only rises or only falls, as to a last row called PMF."""
    steps = np.sign(np.diff(numbers.to_numpy(), axis=0))
    return len(numbers) > 3 and numbers.shape[1] > 1 and bool((steps == steps[0]).all())


def _odd_labels(labels: list[str]) -> tuple[list[int], bool]:
    """The rows whose label is unlike the rest, and whether the rest are numbered, as B1 and B2."""
    shapes = {text: _shape(text) for text in set(labels)}
    usual, count = Counter(shapes[text] for text in labels).most_common(1)[0]
    blanks = [k for k, text in enumerate(labels) if not text]
    odd = set(filter(_has_word, shapes))
    odd = set() if labels[0] in odd else odd
    numbered = "0" in usual and count >= max(2, len(labels) / 2)
    if numbered:  # B3a and B3/2 are of a kind with B1 and B2.
        odd |= {text for text, shape in shapes.items() if not shape.startswith(usual)}
    # Blanks among the labels continue the one above.
    alone = len(blanks) == 1 or numbered
    at_end = blanks == list(range(len(labels) - len(blanks), len(labels)))
    trailing = blanks if alone and at_end else []
    return [k for k, text in enumerate(labels) if text and text in odd] + trailing, numbered


def _has_word(label: str) -> bool:
    return any(map(_WORD.fullmatch, label.casefold().split()))


def _shape(label: str) -> str:
    """A label's words and numbers, as "a0" for "BH 12"."""
    return re.sub(r"[\s_\-./]", "", re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", label)))


def _rounding(table: Table, numbers: pd.DataFrame, index: int) -> Array:
    """Half the last digit of each of a row's numbers, in the units that they were brought to."""
    slack = []
    for name, value in numbers.iloc[index].items():
        written = table.number(table.rows[index], str(name)).value
        last = Decimal(repr(written)).normalize().as_tuple().exponent
        half = 0.5 * 10.0 ** min(last, 0) if isinstance(last, int) else 0.0
        slack.append(half * abs(value / written if written and half else 1) * (1 + 1e-9))
    return np.array(slack)


def _summary(row: pd.Series, slack: Array, bodies: list[pd.DataFrame], kinds: Kinds) -> str | None:
    """What the row is of any of these sets of rows, in every column that it fills."""
    filled = np.isfinite(row.to_numpy())
    for body in bodies:
        if len(body) < 2 or not filled.any() or not (body.nunique() > 1)[filled].any():
            continue
        for kind, summarise in kinds.items():
            if np.isclose(row, summarise(body), rtol=2e-3, atol=slack)[filled].all():
                return kind
    return None


def _chance(body: pd.DataFrame, slack: Array) -> float:
    """About how often a row of data is this near to the mean in every column."""
    reach = slack + 2e-3 * body.mean().abs().to_numpy()
    return float(np.prod(np.fmin(0.8 * reach / body.std().to_numpy(), 1)))
