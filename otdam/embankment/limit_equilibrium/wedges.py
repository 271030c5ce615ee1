"""The shapes from which a non-circular search starts."""

import functools
from itertools import count, pairwise

import numpy as np
from scipy.spatial import KDTree

from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium import beds
from otdam.embankment.limit_equilibrium.beds import GAP
from otdam.embankment.limit_equilibrium.family import family_of
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import circles, convex
from otdam.embankment.limit_equilibrium.kernels.descent import Starts
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily
from otdam.embankment.limit_equilibrium.search import CircularSearch

STOPS = 10
BED_CORNERS = 6
WIDTH = BED_CORNERS + 4
"""The most vertices of a start."""

ANGLES = ((55.0, 30.0), (35.0, 15.0))
"""The dip of the active wedge and the rise of the passive one, in degrees."""

THINNING = 6
FEWEST_TRIED = 8
NEIGHBOURS = 12
"""One in so many wedges on a bed is always tried, and no fewer than the second number."""


def end_ranges(family: CircleFamily) -> Array:
    """The least and greatest distance along the ground of the entry, then of the exit."""
    return family.stations[family.limits[:4].astype(int), 0]


@functools.lru_cache(maxsize=16)
def starting_wedges(frame: Frame, search: CircularSearch, materials: tuple[str, ...]) -> Starts:
    """Shapes that go down to a bed, follow it, and rise to the ground."""
    family = family_of(frame, search, materials)
    shapes = _outcrop_slides(frame, family)
    stops = round(STOPS * search.density)
    undersides = beds.undersides(frame)
    troughs = beds.troughs(frame)
    index = count(1)
    shapes += [_wedges(family, bed, stops, next(index)) for bed in undersides]
    for bed, crossing in troughs:
        wedges = _wedges(family, bed, stops, next(index))
        shapes.append(wedges[(wedges[:, convex.X] == crossing).any(axis=1)])
    shapes += [_wedges(family, bed, stops, next(index)) for bed in beds.level_lines(frame, search)]
    stack = np.concatenate(shapes)
    admitted = np.zeros(len(stack), dtype=bool)
    convex.admit(family, stack, GAP * frame.drop, admitted)
    distinct = list({shape.tobytes(): shape for shape in stack[admitted]}.values())
    return _linked(np.reshape(distinct, (-1, convex.ROWS, WIDTH)), len(undersides) + len(troughs))


def _linked(shapes: Array, undersides: int) -> Starts:
    """Compare shapes by the x of their ends, and of where they join and leave their bed."""
    numbers, counts = shapes[:, convex.HEADER, [convex.BED, convex.COUNT]].astype(int).T
    first = np.searchsorted(numbers, np.arange(numbers.max(initial=-1) + 2))
    corners = np.outer(counts, (0, 0, 1, 1)) + np.array([0, 1, -2, -1])
    places = np.take_along_axis(shapes[:, convex.X], corners, axis=1)
    spread = numbers == 0
    near = np.zeros((len(shapes), NEIGHBOURS), dtype=np.int64)
    for start, stop in pairwise(first):
        if start < stop:
            own = places[start:stop]
            spread[start + _farthest_apart(own)] = True
            nearest = KDTree(own).query(own, NEIGHBOURS + 1)[1][:, 1:]
            near[start:stop] = start + np.minimum(nearest, len(own) - 1)
    return Starts(shapes, first, spread, near, undersides)


def _farthest_apart(places: Array) -> Indices:
    """Distances count relative to the shapes' lengths, so that small slides are not passed over."""
    lengths = places[:, -1] - places[:, 0]
    chosen = [0]
    gaps = np.full(len(places), np.inf)
    while len(chosen) < max(len(places) // THINNING, FEWEST_TRIED):
        squares = ((places - places[chosen[-1]]) ** 2).sum(axis=1)
        gaps = np.minimum(gaps, squares / (lengths * lengths[chosen[-1]]))
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _shapes(family: CircleFamily, along: Array, inner: Array, bed: int) -> Array:
    """Shapes by the (m, 2) distances of their ends, which are brought within their ranges.

    They pass through those of the (m, k, 2) inner points that lie between the ends.
    """
    along = np.clip(along, *end_ranges(family).reshape(2, 2).T)
    ends = _on_ground(family, along)
    left = ends[:, :1, 0]
    right = ends[:, 1:, 0]
    margin = 0.005 * (right - left)
    between = (inner[..., 0] > left + margin) & (inner[..., 0] < right - margin)
    used = np.pad(between, ((0, 0), (1, 1)), constant_values=True)
    points = np.concatenate([ends[:, :1], inner, ends[:, 1:]], axis=1)
    shapes = np.zeros((len(along), convex.ROWS, WIDTH))
    shapes[np.nonzero(used)[0], :2, used.cumsum(axis=1)[used] - 1] = points[used]
    header = shapes[:, convex.HEADER]
    header[:, convex.FACTOR] = np.inf
    header[:, convex.COUNT] = used.sum(axis=1)
    header[:, [convex.ENTRY, convex.EXIT]] = along
    header[:, convex.BED] = bed
    return shapes


def _on_ground(family: CircleFamily, along: Array) -> Array:
    distances, *coordinates = family.ground.T
    return np.stack([np.interp(along, distances, one) for one in coordinates], axis=-1)


def _wedges(family: CircleFamily, bed: Array, stop_count: int, index: int) -> Array:
    """The shapes that follow one bed from a stop to a later one, by some of its corners."""
    stops = _stops(family, bed, stop_count)
    feet = np.column_stack([stops, np.interp(stops, *bed.T)])
    first, last = np.triu_indices(len(stops), 1)
    start = np.searchsorted(bed[:, 0], stops[first], "right")[:, None]
    stop = np.searchsorted(bed[:, 0], stops[last])[:, None]
    picked = start + ((stop - start) // BED_CORNERS + 1) * np.arange(BED_CORNERS)
    corners = np.where((picked < stop)[..., None], bed[np.minimum(picked, len(bed) - 1)], np.nan)
    inner = np.concatenate([feet[first, None], corners, feet[last, None]], axis=1)
    shapes = []
    for dip, rise in ANGLES:
        entries = _emerge(family.ground, feet, 180 - dip)
        exits = _emerge(family.ground, feet, rise)
        along = np.column_stack([entries[first], exits[last]])
        shapes.append(_shapes(family, along, inner, index))
    return np.concatenate(shapes)


def _outcrop_slides(frame: Frame, family: CircleFamily) -> list[Array]:
    """Small slides between nearby corners and outcrops, where a weak layer meets the face."""
    corners = family.stations[family.stations[:, 1] > 0, 0]
    along = np.concatenate([np.column_stack([corners[:-k], corners[k:]]) for k in (1, 2, 3)])
    entries, exits = _on_ground(family, along).swapaxes(0, 1)
    least = np.full(len(along), 1.05 * family.limits[circles.LEAST_DEPTH])
    shapes = []
    for depths in (least, np.maximum(least, 0.2 * (entries - exits)[:, 1])):
        inner = np.linspace(entries, exits, 5, axis=1)[:, 1:-1]
        inner[..., 1] -= np.outer(depths, (0.9, 1, 0.6))
        shapes.append(_shapes(family, along, inner, 0))
        base = _base_of_top_zone(frame, inner[..., 0].ravel())
        inner[..., 1] = np.maximum(inner[..., 1], base.reshape(-1, 3))
        shapes.append(_shapes(family, along, inner, 0))
    return shapes


def _base_of_top_zone(frame: Frame, x: Array) -> Array:
    levels, zones = frame.geometry.columns(frame.world_x(x))
    base = np.where(zones != zones[:, -1:], levels[:, 1:], levels[:, :1]).max(axis=1)
    return base - frame.origin[1] + GAP * frame.drop


def _stops(family: CircleFamily, bed: Array, number: int) -> Array:
    """The x at which shapes join or leave a bed: its ends, and closest together under the face."""
    x = np.interp(family.stations[:, 0], family.ground[:, 0], family.ground[:, 1])
    ends = np.interp(bed[[0, -1], 0], x, np.arange(len(x)))
    stops = np.interp(np.linspace(ends[0], ends[1], max(number, 2)), np.arange(len(x)), x)
    # Leave room for a wedge between the bed and each side of the section.
    depths = np.maximum(family.ground[[0, -1], 2] - bed[[0, -1], 1], 0.0)
    room = x[[0, -1]] + depths / np.tan(np.radians(ANGLES[0])) * (1, -1)
    return np.unique(np.clip(np.clip(stops, *np.sort(room)), bed[0, 0], bed[-1, 0]))


def _emerge(ground: Array, points: Array, angle: float) -> Array:
    """The distance along the ground at which each ray meets it; its end if one leaves sideways."""
    cos = np.cos(np.radians(angle))
    sin = np.sin(np.radians(angle))
    x, y = (ground[:, None, 1:] - points).T
    side = y * cos - x * sin
    reach = x * cos + y * sin
    crosses = (side[:, :-1] * side[:, 1:] <= 0) & (np.diff(side) != 0)
    share = -side[:, :-1] / np.where(crosses, np.diff(side), 1.0)
    reach = reach[:, :-1] + share * np.diff(reach)
    ahead = crosses & (reach > -1e-4 * ground[-1, 0])
    along = ground[:-1, 0] + share * np.diff(ground[:, 0])
    nearest = along[np.arange(len(points)), np.where(ahead, reach, np.inf).argmin(axis=1)]
    return np.where(ahead.any(axis=1), nearest, ground[-1 if cos > 0 else 0, 0])
