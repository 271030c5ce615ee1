"""The circles from which a search starts, and which circles it admits."""

import functools

import numpy as np
import shapely

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium.arcs import arcs_of
from otdam.embankment.limit_equilibrium.family import family_of, starting_ends
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import circles, screening
from otdam.embankment.limit_equilibrium.kernels.starts import lay_out
from otdam.embankment.limit_equilibrium.limits import CircleOptions


@functools.lru_cache(maxsize=16)
def starting_circles(
    frame: Frame, search: CircleOptions, materials: tuple[str, ...], crack: float
) -> Array:
    """Rows of ``Pool.circles``, with only their shapes filled in."""
    family = family_of(frame, search, materials)
    if search.centres is None:
        ends = starting_ends(family)
        count = lay_out(family, crack, ends, np.zeros((0, screening.CIRCLE_COLUMNS)))
        found = np.zeros((count, screening.CIRCLE_COLUMNS))
        lay_out(family, crack, ends, found)
    else:
        arcs = admissible_arcs(frame, search, materials, _grid(frame, search), crack)
        arcs = arcs[~np.isnan(arcs[:, 4])]
        found = np.pad(arcs, ((0, 0), (0, screening.CIRCLE_COLUMNS - 5)))
    if len(found) == 0 or search.least_depth(frame) + crack > frame.thickness:
        defaults = vars(type(search)())
        given = [f"{k}={v}" for k, v in vars(search).items() if v != defaults[k]]
        given += [f"a tension crack {crack:g} m deep"] if crack else []
        raise InputError(
            f"No circle slides {frame.face} with {', '.join(given) or 'this section'}. The entry "
            "is the upper end, and must be higher than the exit. Widen the limits, or check face."
        )
    return found


def admissible_arcs(
    frame: Frame, search: CircleOptions, materials: tuple[str, ...], given: Array, crack: float
) -> Array:
    """The arcs of circles (xc, yc, radius), with a NaN bulge for those that the search refuses."""
    arcs = arcs_of(frame, given)
    for limits, x in ((search.entry, arcs[:, 0]), (search.exit, arcs[:, 2])):
        if limits is not None:
            low, high = np.sort(frame.local_x(limits))
            arcs[(x < low - 1e-6) | (x > high + 1e-6), 4] = np.nan
    circles.admit(family_of(frame, search, materials), arcs, crack)
    return arcs


def _grid(frame: Frame, search: CircleOptions) -> Array:
    """For each centre, radii from the ground down to the deepest that the search allows."""
    assert search.centres is not None
    left, low, right, high = search.centres
    columns, rows, radii = search.grid
    x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(low, high, rows))
    centres = np.column_stack([x.ravel(), y.ravel()])
    points = shapely.points(frame.local(centres))
    nearest = shapely.LineString(frame.ground).distance(points)
    farthest = shapely.LineString(frame.bottom).distance(points)
    if search.lowest_level is not None:
        farthest = np.minimum(farthest, centres[:, 1] - search.lowest_level)
    lengths = np.linspace(nearest, farthest, radii + 1, axis=1)[:, 1:]
    return np.column_stack([centres.repeat(radii, axis=0), np.maximum(lengths.ravel(), 1e-9)])
