"""The shapes from which a non-circular search starts."""

import functools
from itertools import combinations, pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium.family import family_of
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import circles, convex
from otdam.embankment.limit_equilibrium.kernels.descent import Starts
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily
from otdam.embankment.limit_equilibrium.search import CircularSearch

End = tuple[float, float, float]
"""A point of the ground: its distance along it, x and y."""

GAP = 1e-6
"""Vertices stay this share of the face's height clear of a boundary."""

STOPS = 10
LEVELS = 6
BED_CORNERS = 5
ANGLES = ((55.0, 30.0), (35.0, 15.0))
"""The dip of the active wedge and the rise of the passive one, in degrees."""

THINNING = 6
FEWEST_TRIED = 8
NEIGHBOURS = 12
"""One in so many wedges on a level line is always tried, and no fewer than the second number."""


def end_ranges(family: CircleFamily) -> Array:
    """The least and greatest distance along the ground of the entry, then of the exit."""
    return family.stations[family.limits[:4].astype(int), 0]


@functools.lru_cache(maxsize=16)
def starting_wedges(frame: Frame, search: CircularSearch, materials: tuple[str, ...]) -> Starts:
    """Shapes that go down to a bed, follow it, and rise to the ground."""
    family = family_of(frame, search, materials)
    shapes = _outcrop_slides(frame, family)
    undersides = _undersides(frame)
    for index, bed in enumerate(undersides + _level_lines(frame, search), start=1):
        shapes += _wedges(family, bed, _stops(family, bed, round(STOPS * search.density)), index)
    shapes = [s for s in shapes if convex.make_convex(s, GAP * frame.drop)]
    kept = [s for s in shapes if convex.is_admissible(family, s, 0.0)]
    distinct = list({s.tobytes(): s for s in kept}.values())
    return _linked(np.reshape(distinct, (-1, 3, convex.VERTICES)), len(undersides))


def _linked(shapes: Array, undersides: int) -> Starts:
    """Compare shapes by the x of their ends, and of where they join and leave their bed."""
    beds, counts = shapes[:, convex.HEADER, [convex.BED, convex.COUNT]].astype(int).T
    first = np.searchsorted(beds, np.arange(beds.max(initial=-1) + 2))
    corners = np.outer(counts, (0, 0, 1, 1)) + np.array([0, 1, -2, -1])
    places = np.take_along_axis(shapes[:, convex.X], corners, axis=1)
    # At outcrops and along thin seams, a good start need not have good neighbours.
    spread = beds <= undersides
    near = np.zeros((len(shapes), NEIGHBOURS), dtype=np.int64)
    for start, stop in pairwise(first):
        if start < stop:
            own = places[start:stop]
            spread[start + _farthest_apart(own)] = True
            nearest = KDTree(own).query(own, NEIGHBOURS + 1)[1][:, 1:]
            near[start:stop] = start + np.minimum(nearest, len(own) - 1)
    return Starts(shapes, first, spread, near)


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


def shape_of(family: CircleFamily, inner: Array, along: tuple[float, float], bed: int) -> Array:
    """The shape between two points of the ground, through those vertices that lie between them."""
    return _shape(_end(family, 0, along[0]), inner.tolist(), _end(family, 1, along[1]), bed)


def _end(family: CircleFamily, end: int, along: float) -> End:
    """The entry (0) or the exit (1), brought within its range."""
    low, high = end_ranges(family)[2 * end : 2 * end + 2]
    along = float(min(max(along, low), high))
    (distances, x, y) = family.ground.T
    return along, float(np.interp(along, distances, x)), float(np.interp(along, distances, y))


def _shape(entry: End, inner: list[list[float]], leave: End, bed: int) -> Array:
    margin = 0.005 * (leave[1] - entry[1])
    between = [point for point in inner if entry[1] + margin < point[0] < leave[1] - margin]
    count = len(between) + 2
    shape = np.zeros((3, convex.VERTICES))
    shape.T[:count, :2] = [entry[1:], *between, leave[1:]]
    shape[convex.HEADER, : convex.BED + 1] = np.inf, 0.0, count, entry[0], leave[0], bed
    return shape


def _wedges(family: CircleFamily, bed: Array, stops: Array, index: int) -> list[Array]:
    """The shapes that follow one bed from a stop to a later one."""
    feet = np.column_stack([stops, np.interp(stops, *bed.T)])
    corners = bed.tolist()
    shapes = []
    for dip, rise in ANGLES:
        entries = [_end(family, 0, _emerge(family.ground, foot, 180 - dip)) for foot in feet]
        exits = [_end(family, 1, _emerge(family.ground, foot, rise)) for foot in feet]
        for (i, first), (j, last) in combinations(enumerate(feet.tolist()), 2):
            if entries[i][2] > exits[j][2]:
                inner = [point for point in corners if first[0] < point[0] < last[0]]
                inner = inner[:: len(inner) // (BED_CORNERS + 1) + 1]
                shapes.append(_shape(entries[i], [first, *inner, last], exits[j], index))
    return shapes


def _outcrop_slides(frame: Frame, family: CircleFamily) -> list[Array]:
    """Small slides between nearby corners and outcrops, where a weak layer meets the face."""
    ground = family.ground
    shapes = []
    corners = family.stations[family.stations[:, 1] > 0, 0]
    for along in (pair for k in (1, 2, 3) for pair in zip(corners, corners[k:], strict=False)):
        ends = np.column_stack([np.interp(along, ground[:, 0], ground[:, k]) for k in (1, 2)])
        least = 1.05 * family.limits[circles.LEAST_DEPTH]
        for depth in (least, max(least, 0.2 * (ends[0, 1] - ends[1, 1]))):
            inner = np.linspace(ends[0], ends[1], 5)[1:-1] - np.outer((0.9, 1, 0.6), (0, depth))
            shapes.append(shape_of(family, inner, along, 0))
            inner[:, 1] = np.maximum(inner[:, 1], _base_of_top_zone(frame, inner[:, 0]))
            shapes.append(shape_of(family, inner, along, 0))
    return shapes


def _base_of_top_zone(frame: Frame, x: Array) -> Array:
    levels, zones = frame.geometry.columns(frame.world_x(x))
    base = np.where(zones != zones[:, -1:], levels[:, 1:], levels[:, :1]).max(axis=1)
    return base - frame.origin[1] + GAP * frame.drop


def _undersides(frame: Frame) -> list[Array]:
    """The beds at the bases of the materials."""
    lines = []
    for material in sorted(set(frame.zone_materials) - set(frame.rock)):
        whole = frame.region(material)
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(whole.simplify(1e-9))))
        edges = np.concatenate([np.stack([r.coords[:-1], r.coords[1:]], axis=1) for r in rings])
        under = shapely.multilinestrings(edges[edges[:, 1, 0] > edges[:, 0, 0] + 1e-9])
        lines += list(shapely.get_parts(shapely.line_merge(under, directed=True)))
    return [_bed(frame, line) for line in lines]


def _level_lines(frame: Frame, search: CircularSearch) -> list[Array]:
    """Beds for the weak bands of random fields."""
    lines = []
    section = shapely.Polygon(np.vstack([frame.ground, frame.floor[::-1]])).buffer(0)
    top = frame.ground[:, 1].max()
    low = max(frame.floor[:, 1].min(), top - 2 * frame.drop)
    levels = list(np.linspace(low, top, round(LEVELS * search.density) + 2)[1:-1])
    if search.lowest_level is not None:
        levels.append(search.lowest_level - frame.origin[1])
    for level in levels:
        cut = section & shapely.LineString([(0, level), (frame.ground[-1, 0], level)])
        lines += [part for part in shapely.get_parts(cut) if part.length > 0]
    return [_bed(frame, line) for line in lines]


def _bed(frame: Frame, line: shapely.LineString) -> Array:
    return np.array(sorted(line.coords)) + np.array([0.0, GAP * frame.drop])


def _stops(family: CircleFamily, bed: Array, count: int) -> Array:
    """The x at which shapes join or leave a bed: its ends, and closest together under the face."""
    x = np.interp(family.stations[:, 0], family.ground[:, 0], family.ground[:, 1])
    ends = np.interp(bed[[0, -1], 0], x, np.arange(len(x)))
    stops = np.interp(np.linspace(ends[0], ends[1], max(count, 2)), np.arange(len(x)), x)
    # Leave room for a wedge between the bed and each side of the section.
    depths = np.maximum(family.ground[[0, -1], 2] - bed[[0, -1], 1], 0.0)
    room = x[[0, -1]] + depths / np.tan(np.radians(ANGLES[0])) * (1, -1)
    return np.unique(np.clip(np.clip(stops, *np.sort(room)), bed[0, 0], bed[-1, 0]))


def _emerge(ground: Array, point: Array, angle: float) -> float:
    """The distance along the ground at which a ray meets it; its end if the ray leaves sideways."""
    cos = np.cos(np.radians(angle))
    sin = np.sin(np.radians(angle))
    x, y = (ground[:, 1:] - point).T
    side = y * cos - x * sin
    reach = x * cos + y * sin
    k = np.flatnonzero((side[:-1] * side[1:] <= 0) & (side[:-1] != side[1:]))
    share = side[k] / (side[k] - side[k + 1])
    reach = reach[k] + share * (reach[k + 1] - reach[k])
    ahead = reach > -1e-4 * ground[-1, 0]
    if not ahead.any():
        return float(ground[-1 if cos > 0 else 0, 0])
    along = ground[k, 0] + share * (ground[k + 1, 0] - ground[k, 0])
    return float(along[ahead][reach[ahead].argmin()])
