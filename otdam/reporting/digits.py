"""Numbers as text: one format in a column, and no more digits than are known."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from otdam.core.arrays import Array
from otdam.results.result import index_of, shown

Format = Callable[[float], str]

PROBABILITY = re.compile(r".*probability|annual_risk|exceedance|fragility|cumulative|reference")
SHARE = re.compile(
    r"(first_order|second_order|total|shapley)(_low|_high)?|importance|share.*|ks_distance"
)
TWO_DECIMALS = re.compile(r"(reliability|required)_index|pf_ratio")
FACTOR = re.compile(r".*factor(_of_safety|_at_.*| in use)?")
PLACE = re.compile(r"[xy]c?|radius|distance|.*level.*")
ESTIMATES = ("failure_probability", "conditional_probability", "reference")
SAMPLED = re.compile(r"p\d+|likeliest failure")
BOUNDS = ("lower", "upper")
MOST_DECIMALS = 6
LEAST_PLACE = 10
"""Where all are smaller, levels may be accelerations or the like, which two decimals would blur."""


def cell(value: object) -> str:
    """A value on its own, as text."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return shown(value)


def probability_format(intervals: Iterable[tuple[float, float]]) -> Format:
    """Two digits; three if every interval is within 3 % of its middle."""
    ends = [(lower, upper) for lower, upper in intervals if upper > 0]
    narrow = bool(ends) and all(upper - lower < 0.03 * (upper + lower) for lower, upper in ends)
    return _scientific(3 if narrow else 2)


def rows_as_text(
    frame: pd.DataFrame, exact: Iterable[int] = (), *, series: bool = False
) -> list[list[str]]:
    """A table's cells. The columns at the places ``exact`` hold given numbers, and keep them.

    The rows of a ``series`` are added up, so that its smallest terms count for little.
    """
    places = set(exact)
    names = [str(name) for name in frame.columns]
    probability = probability_format(_intervals(frame))
    of_probabilities = any(map(PROBABILITY.fullmatch, names))
    columns = []
    for place, name in enumerate(names):
        values = frame.iloc[:, place].tolist()
        numbers = np.array([v for v in values if isinstance(v, float) and math.isfinite(v)])
        if "unit" in names and not (SHARE.fullmatch(name) or PROBABILITY.fullmatch(name)):
            digits = 6 if place in places else 3 if SAMPLED.fullmatch(name) else 4
            write = _each_keeping(numbers, digits)
        elif place in places:
            write = _keeping(numbers, 6)
        elif PROBABILITY.fullmatch(name) or (
            of_probabilities and _is_like_a_probability(name, names)
        ):
            write = probability
        else:
            write = _by_kind(name, numbers, series)
        columns.append([_written(value, write) for value in values])
    rows = [list(row) for row in zip(*columns, strict=True)]
    _show_bounds(rows, frame, probability)
    return rows


def _is_like_a_probability(name: str, names: list[str]) -> bool:
    if name == "mean":  # Of a family of curves, and not of the output.
        return "reference" in names
    return name in (*BOUNDS, "normal_approximation") or bool(re.fullmatch(r"p\d+", name))


def _written(value: object, write: Format) -> str:
    return write(value) if isinstance(value, float) and math.isfinite(value) else cell(value)


def _intervals(frame: pd.DataFrame) -> list[tuple[float, float]]:
    if not frame.columns.is_unique or not all(end in frame for end in BOUNDS):
        return []
    lower, upper = (pd.to_numeric(frame[end], errors="coerce") for end in BOUNDS)
    return list(zip(lower, upper, strict=True))


def _show_bounds(rows: list[list[str]], frame: pd.DataFrame, write: Format) -> None:
    """Where no failure was seen, put the bound in place of a probability of 0."""
    names = list(frame.columns)
    estimates = [name for name in ESTIMATES if name in names]
    if not estimates or "upper" not in names:
        return
    for row, estimate, upper in zip(rows, frame[estimates[0]], frame["upper"], strict=True):
        if estimate == 0 and upper > 0:
            row[names.index(estimates[0])] = f"< {write(upper)}"
            if "annual_probability" in names:
                row[names.index("annual_probability")] = cell(None)
            if "reliability_index" in names:
                row[names.index("reliability_index")] = f"> {index_of(upper):.2f}"


def _by_kind(name: str, numbers: Array, series: bool) -> Format:
    sizes = np.abs(numbers[numbers != 0])
    if "level" in name and sizes.max(initial=0) < LEAST_PLACE:
        return _keeping(numbers, 3)
    if TWO_DECIMALS.fullmatch(name) or PLACE.fullmatch(name):
        return _fixed(2)
    if not len(sizes):
        return _fixed(0)
    if sizes.max() < 1e3 and (SHARE.fullmatch(name) or FACTOR.fullmatch(name)):
        return _fixed(3)
    if not 0.01 <= sizes.max() < 1e9 or (sizes.max() <= 1 and sizes.min() < 1e-3):
        return _scientific(3)
    # Four digits of the largest, and three of the smallest unless it is only rounding.
    smallest = sizes[sizes > 1e-6 * sizes.max()].min()
    for_smallest = min(2 - _decade(smallest), 2 if sizes.max() >= 100 else 3)
    if series:
        for_smallest = min(for_smallest, 4 - _decade(sizes.max()))
    return _fixed(_fewest_decimals(numbers, max(3 - _decade(max(sizes.max(), 1)), for_smallest, 0)))


def _each_keeping(numbers: Array, digits: int) -> Format:
    """For a column of mixed units: so many digits of each number, aligned on the decimal point."""

    def parts(number: float) -> tuple[str, str, str]:
        size = abs(number)
        if size and not 1e-4 <= size < 1e9:
            return _keeping(np.array([number]), digits)(number).partition(".")
        # An elevation keeps its centimetres.
        most = max(digits - 1 - _decade(size or 1), 2 if 100 <= size < 1e4 and digits > 3 else 0)
        return _fixed(_fewest_decimals(np.array([number]), most))(number).partition(".")

    longest = max((len(parts(number)[2]) for number in numbers), default=0)

    def write(number: float) -> str:
        whole, point, decimals = parts(number)
        point = point or "\N{PUNCTUATION SPACE}" * bool(longest)
        return whole + point + decimals.ljust(longest, "\N{FIGURE SPACE}")

    return write


def _keeping(numbers: Array, digits: int) -> Format:
    """One format in which every number keeps so many digits."""
    numbers = numbers[numbers != 0]
    decades = np.array([_decade(abs(number)) for number in numbers], dtype=int)
    # An elevation keeps its centimetres.
    most = np.maximum(digits - 1 - decades, 2)
    decimals = max(map(_fewest_decimals, numbers, most), default=0)
    if not len(numbers) or (decimals <= MOST_DECIMALS and -4 < decades.max() < 9):
        return _fixed(decimals)
    return _scientific(1 + _fewest_decimals(numbers / 10.0**decades, max(digits - 1, 2)))


def _fewest_decimals(numbers: Array, most: int) -> int:
    enough = (d for d in range(most) if np.allclose(numbers, np.round(numbers, d), 1e-9, 0))
    return next(enough, most)


def _decade(size: float) -> int:
    return math.floor(math.log10(size))


def _fixed(decimals: int) -> Format:
    return lambda number: f"{number:z,.{decimals}f}"


def _scientific(digits: int) -> Format:
    return lambda number: f"{number:.{digits - 1}e}" if number else "0"
