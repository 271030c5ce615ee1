"""Finds the base of a polygonal profile, and the planes on which a broken base can slide."""

import itertools
import math

import numpy as np
import shapely

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError

STEEPEST_BASE = math.radians(40)
# A flat underside this low, as a share of the height, rests on rock: it is no overhang.
FOUNDATION_BAND = 0.2
# A short edge, such as a chamfer, prolonged over the whole base would pass deep into the rock.
# A plane may end this many times the base's own relief below the heel or the toe.
DEEPEST_PLANE = 2.0


def outline(profile: Array) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The rows of the profile from the heel over the crest to the toe, and then back to the heel.

    The second are the corners inside a broken base. Points inside a straight one are left out.
    """
    ring = _clockwise(profile)
    corners = profile[ring]
    step = np.roll(corners, -1, axis=0) - corners
    # Clockwise, an underside runs from right to left.
    flat = np.abs(step[:, 1]) < -step[:, 0] * math.tan(STEEPEST_BASE)
    low = corners[:, 1] - corners[:, 1].min() <= FOUNDATION_BAND * np.ptp(corners[:, 1])
    bearing = flat & (low | np.roll(low, -1))
    if not bearing.any():
        raise InputError(
            "The profile has no base flatter than 40 degrees. Give it with the crest upward."
        )
    in_base = _straight_base(corners, step, bearing)
    broken = in_base is None
    if in_base is None:
        in_base = _broken_base(corners, step, bearing)
    heel = np.flatnonzero(~in_base & np.roll(in_base, 1))[0]
    order = tuple(int(row) for row in np.roll(ring, -heel))
    faces = len(ring) - int(in_base.sum()) + 1
    return order[:faces], order[faces:] if broken else ()


def _straight_base(corners: Array, step: Array, bearing: Mask) -> Mask | None:
    """The edges of the base, if they lie on one line with the rest of the profile above it."""
    tolerance = 1e-7 * float(np.ptp(corners, axis=0).max())
    longest = int(np.argmax(np.where(bearing, -step[:, 0], 0)))
    along = -step[longest] / np.hypot(*step[longest])
    height = (corners - corners[longest]) @ [-along[1], along[0]]
    on_plane = np.abs(height) <= tolerance
    in_base: Mask = on_plane & np.roll(on_plane, -1)
    pieces = np.count_nonzero(~in_base & np.roll(in_base, 1))
    if pieces != 1 or (bearing & ~in_base).any() or height.min() < -tolerance:
        return None
    return in_base


def _broken_base(corners: Array, step: Array, bearing: Mask) -> Mask:
    """The edges from the first that bears to the last, and those of a pointed key at an end."""
    from_crest = np.roll(np.arange(len(corners)), -int(np.argmax(corners[:, 1])))
    first, last = np.flatnonzero(bearing[from_crest])[[0, -1]]
    run, rise = step[from_crest].T
    while run[first - 1] < 0 < rise[first - 1]:
        first -= 1
    while last + 1 < len(run) and run[last + 1] < 0 and rise[last + 1] < 0:
        last += 1
    if (run[first : last + 1] > 0).any():
        raise InputError(
            "The base turns back under itself. Draw its keys and steps with vertical or sloping "
            "sides, and give an open gallery or a recess as concrete."
        )
    in_base = np.zeros(len(corners), bool)
    in_base[from_crest[first : last + 1]] = True
    return in_base


def sliding_lines(base: Array) -> list[tuple[int, int]]:
    """The pairs of corners, of a base listed from heel to toe, through which it can slide.

    They are the edges of its lower convex hull: each line leaves all the concrete above it.
    """
    tolerance = 1e-9 * float(np.ptp(base[:, 0])) ** 2
    hull: list[int] = []
    for index, corner in enumerate(base):
        while len(hull) > 1 and _turn(base[hull[-2]], base[hull[-1]], corner) <= tolerance:
            hull.pop()
        hull.append(index)
    edges = [(i, j) for i, j in itertools.pairwise(hull) if base[j, 0] > base[i, 0]]
    edges.sort(key=lambda edge: base[edge[0], 0] - base[edge[1], 0])
    limit = DEEPEST_PLANE * float(np.ptp(base[:, 1])) * (1 + 1e-9)
    return edges[:1] + [edge for edge in edges[1:] if depths(base, edge).max() <= limit]


def depths(base: Array, line: tuple[int, int]) -> Array:
    """How far below the heel and below the toe a line through two corners passes."""
    one, two = base[list(line)]
    slope = (two[1] - one[1]) / (two[0] - one[0])
    return np.asarray(base[[0, -1], 1] - one[1] - slope * (base[[0, -1], 0] - one[0]))


def cut(corners: Array, level: float) -> tuple[float, float] | None:
    """The x of both ends of a level cut through the faces; None unless it is in one piece."""
    above = np.flatnonzero(corners[:, 1] > level)
    in_one_piece = len(above) > 0 and np.ptp(above) < len(above)
    if not in_one_piece or above[0] == 0 or above[-1] == len(corners) - 1:
        return None
    edges = corners[[above[0] - 1, above[0]]], corners[[above[-1] + 1, above[-1]]]
    left, right = (float(np.interp(level, edge[:, 1], edge[:, 0])) for edge in edges)
    return left, right


def _turn(one: Array, two: Array, three: Array) -> float:
    """Positive for a turn to the left."""
    first = two - one
    second = three - one
    return float(first[0] * second[1] - first[1] * second[0])


def _clockwise(profile: Array) -> list[int]:
    ring = [i for i in range(len(profile)) if (profile[i] != profile[i - 1]).any()]
    if len(ring) < 3:
        raise InputError("The profile needs at least 3 different points.")
    polygon = shapely.Polygon(profile[ring])
    if not polygon.is_valid or polygon.area == 0:
        raise InputError(
            f"The profile is not a simple polygon ({shapely.is_valid_reason(polygon)}). "
            "List its corners in order around the section."
        )
    return ring[::-1] if polygon.exterior.is_ccw else ring
