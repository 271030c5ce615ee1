"""The pieces of a report: tables, pictures, figures and remarks, in chapters."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from otdam.reporting import plot
from otdam.reporting.digits import rows_as_text
from otdam.reporting.plot import style
from otdam.reporting.words import in_words
from otdam.results.result import Findings, Plot

DPI = 140
SHOWN_ROWS = 45
SHOWN_COLUMNS = 16
FEW_ROWS = 8
LETTERS_ACROSS = 150
LETTERS_IN_FULL_SIZE = 90
WHOLE = 500
"""The rows of a table that a reviewer needs all of."""
PERCENTILES = {"p5": "5 %", "p16": "16 %", "p50": "median", "p84": "84 %", "p95": "95 %"}
HEADINGS = {
    "std": "standard deviation",
    "cov": "CoV",
    "q2": "Q²",
    "ks_distance": "largest gap",
    "pf_ratio": "ratio",
    "model_calls": "model runs",
    "lx": "length in x (m)",
    "ly": "length in y (m)",
    "columns": "variables",
    **PERCENTILES,
}


@dataclass(frozen=True, eq=False)
class TableBlock:
    """A titled table, of which a page shows the first ``limit`` rows.

    With a limit of 0 it is only attached. An ``exact`` table holds numbers that were given.
    ``symbols`` are the page's headings, by column.
    """

    title: str
    frame: pd.DataFrame
    limit: int = SHOWN_ROWS
    exact: bool = False
    symbols: Mapping[str, str] = field(default_factory=dict)
    kind = "table"

    @property
    def labelled(self) -> pd.DataFrame:
        """The frame with its index as leading columns, unless that only counts rows."""
        index = self.frame.index
        if index.names == [None] and index.equals(pd.RangeIndex(len(index))):
            return self.frame
        names = [name or "item" for name in index.names]
        return self.frame.reset_index(names=names, allow_duplicates=True)

    @property
    def says_nothing(self) -> bool:
        """Whether it holds only zeros and blanks."""
        return all(_is_blank(column) or _is_zero(column) for _, column in self.frame.items())

    @property
    def note(self) -> str:
        """What the table's numbers mean, and how much of it a page leaves out."""
        notes = [in_words(self.frame.attrs.get("note", ""))]
        rows, columns = self._telling.shape
        if zeros := [_heading(name) for name, own in self.frame.items() if _is_zero(own)]:
            notes.append(f"Zero throughout: {', '.join(zeros)}.")
        if rows > self.limit:
            notes.append(f"The first {self.limit} of {rows:,} rows.")
        if columns > self._most_columns:
            notes.append(f"The first {SHOWN_COLUMNS} of {columns:,} columns.")
        return " ".join(filter(None, notes))

    def page(self) -> tuple[list[tuple[str, bool]], list[list[str]]]:
        """Each heading with whether its column is text, and the rows as text."""
        frame = self._telling.iloc[: self.limit, : self._most_columns]
        headings = [
            (self.symbols.get(str(name)) or _heading(name), _is_text(column))
            for name, column in frame.items()
        ]
        exact = frame.shape[1] if self.exact else len(frame.columns.difference(self.frame.columns))
        rows = rows_as_text(frame, range(exact), series=bool(self.symbols))
        rows = [[PERCENTILES.get(text, text) for text in row] for row in rows]
        if not self._turned:
            return headings, rows
        first, *others = map(list, zip([name for name, _ in headings], *rows, strict=True))
        return [(name, place == 0) for place, name in enumerate(first)], others

    @property
    def crowded(self) -> bool:
        """Whether its headings need small type: an overrun would shrink every printed page."""
        return self._letters > LETTERS_IN_FULL_SIZE and not self._turned

    @property
    def _letters(self) -> int:
        longest = (max(_heading(name).split() or [""], key=len) for name in self._telling)
        return sum(len(word) + 2 for word in longest)

    @property
    def _turned(self) -> bool:
        """Whether a few rows of many columns are shown on their side, to fit the page."""
        frame = self._telling
        wide = frame.shape[1] > SHOWN_COLUMNS or self._letters > LETTERS_ACROSS
        return wide and not self.symbols and len(frame) <= FEW_ROWS

    @property
    def _most_columns(self) -> int:
        return WHOLE if self.symbols or self._turned else SHOWN_COLUMNS

    @property
    def _labels(self) -> int:
        return self.labelled.shape[1] - self.frame.shape[1]

    @cached_property
    def _telling(self) -> pd.DataFrame:
        """Without the columns of blanks or zeros."""
        kept = [not (_is_blank(own) or _is_zero(own)) for _, own in self.frame.items()]
        # Such as the face of a gravity dam, which has none to choose from.
        labels = [set(own) not in ({"any"}, {"all"}) for _, own in self.labelled.items()]
        return self.labelled.loc[:, labels[: self._labels] + kept]


@dataclass(frozen=True, eq=False)
class Picture:
    """A captioned PNG image. One that is ``to_scale`` gets the page's whole width."""

    title: str
    png: bytes
    to_scale: bool = False
    kind = "picture"


@dataclass(frozen=True, eq=False)
class Facts:
    """A few figures, by label. A ``heading`` also names the result whose blocks follow it.

    ``loads`` are those that the figures hold under, in words.
    """

    title: str
    figures: dict[str, str]
    heading: bool = False
    loads: str = ""
    kind = "facts"


@dataclass(frozen=True, eq=False)
class Remarks:
    """Doubts and notes."""

    title: str
    doubts: list[str]
    notes: list[str]
    kind = "remarks"


Block = TableBlock | Picture | Facts | Remarks


@dataclass(frozen=True, eq=False)
class Chapter:
    """A heading and what stands under it."""

    title: str
    blocks: list[Block] = field(default_factory=list)


def noted(frame: pd.DataFrame, note: str) -> pd.DataFrame:
    """A copy of a table with a sentence to stand under it."""
    table = frame.copy()
    table.attrs["note"] = note
    return table


def _heading(column: object) -> str:
    """A column's name in words; a dotted name is a parameter's, and stays as the user wrote it."""
    name = str(column)
    return HEADINGS.get(name) or (name if "." in name else in_words(name).replace("_", " "))


def _is_blank(column: pd.Series) -> bool:
    return all(value == "" for value in column.dropna())


def _is_zero(column: pd.Series) -> bool:
    """A probability of 0 is not left out, since a bound stands in its place."""
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return False
    figure = str(column.name).endswith(("probability", "factor_of_safety"))
    return not figure and bool(column.notna().any() and (column.dropna() == 0).all())


def _is_text(column: pd.Series) -> bool:
    return all(isinstance(value, str | bool) for value in column.dropna().tolist())


def picture(title: str, draw: Callable[..., object], *things: object, **options: object) -> Picture:
    """Draw on a figure that pyplot does not know, so that no window opens and no state changes."""
    figure = Figure(figsize=style.FIGURE_SIZE, layout="constrained")
    FigureCanvasAgg(figure)
    ax = figure.add_subplot()
    # The figure is the plot's own, so the plot may choose its height.
    ax.set_label(style.OWN_FIGURE)
    draw(*things, ax=ax, **options)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=DPI, bbox_inches="tight", metadata={"Software": None})
    return Picture(title, stream.getvalue(), ax.get_aspect() == 1)


def picture_of(title: str, offered: Plot, result: Findings) -> Picture:
    """Draw a plot that a result names."""
    draw = getattr(plot, offered.draw) if isinstance(offered.draw, str) else offered.draw
    subject = result if offered.subject is None else offered.subject
    return picture(title, draw, subject, **offered.options)
