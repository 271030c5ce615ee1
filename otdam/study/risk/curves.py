"""Tables against a load level: hazard, fragility and consequences, from files or from memory."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.tables import Column, read_table, units, where
from otdam.tables.header import key, split_unit

Table: TypeAlias = (
    str
    | os.PathLike[str]
    | pd.DataFrame
    | pd.Series
    | Mapping[float, float]
    | Mapping[str, ArrayLike]
    | Sequence[ArrayLike]
    | Array
)
Options = Mapping[str, Any]

LEVEL_NAMES = ("reservoir level", "water level", "pool level", "elevation", "stage", "kh", "pga")
EXCEEDANCE_NAMES = (
    "aep",
    "annual exceedance probability",
    "exceedance probability",
    "annual probability",
    "probability",
)
RETURN_NAMES = (
    "ari",
    "average recurrence interval",
    "recurrence interval",
    "return interval",
    "tr",
    "t (years)",
    "t (yr)",
)
HAZARD = {
    "exceedance": Column("1/year", EXCEEDANCE_NAMES, required=False),
    "return period": Column("year", RETURN_NAMES, required=False, blank=True),
}
_PERIOD = re.compile(r"(?i)[(\[]y(ea)?rs?[)\]]|return period|recurrence")
INDEX = "reliability index"
FRAGILITY = {
    "probability": Column("", ("pf", "failure probability", "mean")),
    INDEX: Column("", ("beta", "β"), required=False, blank=True, infinite=True),
}
# Columns that say the same thing may differ by this share, as rounded numbers do.
ROUNDING = 0.15
CONSEQUENCES = {"consequence": Column(None, ("consequences", "loss", "damage", "cost"))}


@dataclass(frozen=True, eq=False)
class Curve:
    """Values at increasing levels. ``places`` name the rows, for messages."""

    column: str
    levels: Array
    values: Array
    places: list[str]
    was_sorted: bool

    def rows(self) -> tuple[tuple[float, float], ...]:
        """The table as plain data."""
        return tuple(zip(self.levels.tolist(), self.values.tolist(), strict=True))

    def require(self, valid: Mask, rule: str) -> None:
        """Refuse the first row that breaks a rule."""
        if not np.all(valid):
            row = int(np.argmin(valid))
            raise InputError(
                f"{self.places[row]} has {self.values[row]:g} at level {self.levels[row]:g}: {rule}"
            )


def read_curve(
    title: str, given: Table, columns: Mapping[str, Column], level: Column, options: Options
) -> Curve:
    """A file, a DataFrame, ``{level: value}``, or rows of (level, value)."""
    wanted = {"level": level, **columns}
    if isinstance(given, str | os.PathLike):
        frame = _file(given, wanted, options)
        places = [where(frame, row) for row in frame.index]
    else:
        frame = _frame(title, given, wanted)
        places = [f"Row {row + 1} of the {title}" for row in range(len(frame))]
    column = next((name for name in columns if name in frame), None)
    if column is None or column == INDEX or "level" not in frame:
        needed = " or ".join(repr(name) for name in columns if name != INDEX)
        found = frame.attrs.get("reading", "")
        raise InputError(f"The {title} needs the columns 'level' and {needed}. {found}".strip())
    try:
        levels, values = frame[["level", column]].to_numpy(dtype=float).T
        repeats = {name: frame[name].to_numpy(float) for name in columns if name in frame}
    except (TypeError, ValueError):
        raise InputError(f"The {title} must hold only numbers.") from None
    for name, repeated in list(repeats.items())[1:]:
        if (wrong := _contradicts(values, name, repeated)).any():
            row = int(np.argmax(wrong))
            raise InputError(
                f"{places[row]}: the {column} of {values[row]:g} contradicts the {name} of "
                f"{repeated[row]:g}. Correct or remove one; an exceedance must be per year."
            )
    order = np.argsort(levels, kind="stable")
    in_order = bool((np.diff(levels) > 0).all())
    curve = Curve(column, levels[order], values[order], [places[i] for i in order], in_order)
    curve.require(np.isfinite(curve.levels + curve.values), "both must be finite numbers.")
    curve.require(np.diff(curve.levels, prepend=-np.inf) > 0, "that level appears twice.")
    if len(levels) < 2:
        raise InputError(f"The {title} needs at least two levels.")
    return curve


def _file(
    path: str | os.PathLike[str], wanted: Mapping[str, Column], options: Options
) -> pd.DataFrame:
    """Beside an exceedance, a column of years is a return period, whatever it is called."""
    frame = read_table(path, wanted, **options)
    periods = tuple(filter(_PERIOD.search, frame.attrs["unread"]))
    if not periods or "exceedance" not in frame or "return period" in frame:
        return frame
    period = Column("year", (split_unit(periods[0])[0],), blank=True)
    return read_table(path, {**wanted, "return period": period}, **options)


def _contradicts(probabilities: Array, name: str, repeated: Array) -> Mask:
    """Where a return period or a reliability index is not that of a probability, rounding apart."""
    with np.errstate(all="ignore"):
        if name == INDEX:
            least, most = _allowed_by_index(probabilities, repeated)
        else:  # A return period is 1 / p to some, and to others the mean time between events.
            least = -np.expm1(-1 / repeated)
            most = 1 / repeated
    return (probabilities < least * (1 - ROUNDING)) | (probabilities > most * (1 + ROUNDING))


def _allowed_by_index(probabilities: Array, indices: Array) -> tuple[Array, Array]:
    # A beta that never changes is a lognormal curve's spread, and 0 is a rounded Pf.
    indices = np.where((np.ptp(indices) == 0) | (probabilities == 0), np.nan, indices)
    # A probability is often given to one digit, as 0.001 for 0.0007.
    rounded = np.array([float(f"{p:.0e}") == p for p in probabilities])
    slack = np.where(rounded, 0.5 * 10 ** np.floor(np.log10(probabilities)), 0)
    return special.ndtr(-indices - 0.05) - slack, special.ndtr(-indices + 0.05) + slack


def _frame(title: str, given: Table, wanted: Mapping[str, Column]) -> pd.DataFrame:
    try:
        if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
            given = pd.DataFrame(given)
        if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
            return _renamed(title, given, wanted)
        rows = list(given.items()) if isinstance(given, Mapping | pd.Series) else given
        table = np.array(rows, dtype=float)
        two_columns = table.ndim == 2 and len(table) == 2 and table.shape[1] > 2
        return pd.DataFrame(table.T if two_columns else table, columns=list(wanted)[:2])
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"Give the {title} as a file, a DataFrame, {{level: value}}, or (level, value) rows."
        ) from None


def _renamed(title: str, frame: pd.DataFrame, wanted: Mapping[str, Column]) -> pd.DataFrame:
    frame = frame if frame.index.name is None else frame.reset_index()
    headings = {key(split_unit(str(heading))[0]): heading for heading in frame.columns}
    found = {}
    for name, column in wanted.items():
        spellings = [key(each) for each in (name, *column.aliases) if key(each) in headings]
        if not spellings:
            continue
        heading = headings[spellings[0]]
        if _needs_converting(split_unit(str(heading))[1], column):
            raise InputError(
                f"The {title} has a column {heading!r}, but only files have their units "
                "converted: pass the file, or convert the column and drop its unit."
            )
        found[name] = frame[heading]
    return pd.DataFrame(found)


def _needs_converting(unit: str, column: Column) -> bool:
    """Whether a file's column in this unit would be converted. With none wanted, to otdam's own."""
    given = units.parse(unit)
    return bool(unit) and (
        given.size != 1 if column.unit is None else given != units.parse(column.unit)
    )


def is_heading(name: str) -> bool:
    """Whether a name is one that a column of a hazard or of consequences may have."""
    columns = {"level": Column(None, LEVEL_NAMES), **HAZARD, **CONSEQUENCES}
    known = {key(each) for own, column in columns.items() for each in (own, *column.aliases)}
    return key(split_unit(name)[0]) in known


def hazard_curve(given: Table, level: Column, options: Options) -> Curve:
    """Annual exceedance probabilities, which must not rise with the level."""
    curve = read_curve("hazard table", given, HAZARD, level, options)
    if curve.column == "return period":
        curve.require(curve.values >= 1, "a return period is at least 1 year.")
        curve = Curve("exceedance", curve.levels, 1 / curve.values, curve.places, curve.was_sorted)
    curve.require(
        (curve.values >= 0) & (curve.values <= 1),
        "an annual exceedance probability lies between 0 and 1. Write 1 % as 0.01, and name a "
        "column of return periods 'return period'.",
    )
    curve.require(
        np.diff(curve.values, prepend=1) <= 0,
        "the hazard is not monotonic. A higher level cannot be exceeded more often than a lower "
        "one: give probabilities of exceedance, not of intervals or of non-exceedance.",
    )
    return curve


def exceedance(hazard: Curve, levels: Array) -> tuple[Array, Array]:
    """The probability of exceeding some levels within the table, and its density.

    It is log-linear between rows, and linear down to a row of 0.
    """
    row = np.clip(np.searchsorted(hazard.levels, levels) - 1, 0, len(hazard.levels) - 2)
    low = hazard.values[row]
    high = hazard.values[row + 1]
    width = np.diff(hazard.levels)[row]
    share = (levels - hazard.levels[row]) / width
    decay = np.log(np.divide(low, high, out=np.ones_like(low), where=high > 0))
    values = np.where(high > 0, low * np.exp(-decay * share), low * (1 - share))
    return values, np.where(high > 0, values * decay, low) / width
