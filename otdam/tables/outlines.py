"""Tables of coordinates: the zones of an embankment, or the profile of a gravity dam."""

import warnings
from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.inputs.atomic import FilePath
from otdam.tables.header import Column
from otdam.tables.options import Options, Reading
from otdam.tables.reader import frame_of, open_table, where

MAX_VERTICES = 100_000
COLUMNS = {
    "zone": Column(aliases=("material", "zone name"), required=False, text=True, blank=True),
    "x": Column("m", aliases=("distance", "offset", "station", "x coordinate")),
    "y": Column("m", aliases=("y coordinate",), required=False),
    "z": Column("m", aliases=("elevation", "level", "z coordinate"), required=False),
}


def read_zones(path: FilePath, **options: Unpack[Options]) -> dict[str, Array]:
    """Read polygons by name, in m, from the columns zone, x and y (or z, or elevation).

    Each zone's vertices follow its outline, in consecutive rows. A blank name continues the zone
    above. ``options`` are those of ``read_table``.
    """
    named = Column(aliases=(*COLUMNS["zone"].aliases, "layer"), text=True, blank=True)
    return _polygons(_vertices(path, COLUMNS | {"zone": named}, options))


def read_profile(path: FilePath, **options: Unpack[Options]) -> Array:
    """Read one polygon, in m, from the columns x and y (or z, or elevation).

    ``options`` are those of ``read_table``.
    """
    table = _vertices(path, COLUMNS, options)
    if "zone" not in table or (table["zone"] == "").all():
        table["zone"] = "the profile"
    parts = _parts(table)
    if len(parts) > 1 and table["zone"].nunique() == 1:
        # A profile is one outline, and its two faces are often typed apart.
        warnings.warn(
            f"{where(table, parts[1])}: the vertices on both sides of the blank row were joined "
            f"into one outline. Pass keep=[{parts[1]}] if that is meant.",
            stacklevel=2,
        )
        table["apart"] = False
    profile, *others = _polygons(table).values()
    if others:
        raise InputError(f"{table.attrs['source']} holds several zones. Read it with read_zones.")
    return profile


def _vertices(path: FilePath, columns: Mapping[str, Column], options: Options) -> pd.DataFrame:
    """Each vertex's zone, its x and y in the section, and whether a blank row comes before it."""
    reading = Reading.of(options)
    found = open_table(path, columns, reading)
    source = found.grid.source
    if len(found.rows) > MAX_VERTICES:
        raise InputError(f"{source}: outlines are limited to {MAX_VERTICES:,} vertices in all.")
    table = frame_of(found, reading)
    axes = [name for name in "xyz" if name in table]
    if len(axes) == 3:  # A drawing's section lies in a plane of two of its axes.
        spans = {name: np.ptp(table[name]) for name in axes}
        axes = [name for name in axes if spans[name] > 1e-9 * max(spans.values())]
    if len(axes) != 2:
        raise InputError(
            f"{source} needs exactly one column of heights: y, z or elevation. Of x, y and z, one "
            "must be constant, or be dropped as in rename={'y': None}."
        )
    table[["x", "y"]] = table[axes].to_numpy()
    filled = [row.number for row in found.grid.rows] + list(reading.skip)
    table["apart"] = ~np.isin(table.index - 1, filled) & ~table.index.isin(reading.keep)
    return table


def _parts(rows: pd.DataFrame) -> list[int]:
    """The first row of each run of vertices between blank rows that could be an outline alone."""
    runs = rows.groupby(rows["apart"].cumsum())
    return [run.index[0] for _, run in runs if len(run) >= 3]


def _polygons(table: pd.DataFrame) -> dict[str, Array]:
    names = table["zone"].where(table["zone"] != "").ffill()
    if names.isna().any():
        raise InputError(f"{where(table, table.index[0], 'zone')}: give the first zone's name.")
    polygons: dict[str, Array] = {}
    keys = names.str.normalize("NFKC").str.casefold()
    for _, rows in table.groupby((keys != keys.shift()).cumsum()):
        name = names[rows.index[0]]
        place = where(table, rows.index[0], "zone")
        if name.casefold() in map(str.casefold, polygons):
            raise InputError(
                f"{place}: {name!r} starts a second time. Keep a zone's rows together, and give "
                "two zones of one material two names."
            )
        if len(parts := _parts(rows)) > 1:
            raise InputError(
                f"{where(table, parts[1], 'zone')}: a blank row divides {name!r}. Give two "
                f"outlines two names, or pass keep=[{parts[1]}] if they are one."
            )
        span = f"{where(table, rows.index[0])} to {rows.index[-1]}"
        polygons[name] = _outline(rows[["x", "y"]].to_numpy(), span, name)
    return polygons


def _outline(points: Array, place: str, name: str) -> Array:
    import shapely

    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    points = points[:-1] if (points[0] == points[-1]).all() else points
    if len(points) < 3:
        raise InputError(f"{place}: {name} needs at least 3 different vertices.")
    if not shapely.Polygon(points).is_valid:
        raise InputError(
            f"{place}: the outline of {name} crosses itself or has no area. List its vertices in "
            "order around it."
        )
    return frozen(points)
