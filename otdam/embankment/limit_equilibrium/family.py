"""Lays out the stations and boundaries of a circular search."""

import functools
import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import shapely

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels.circles import LEAST_DEPTH
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily
from otdam.embankment.limit_equilibrium.limits import Search
from otdam.embankment.section.geometry import rows_of

STATIONS_ON_FACE = 10
DEPTHS = 10
GROWTH = 0.2
"""Away from the face, the spacing of the stations grows by this share of the distance."""

TOOTH_WIDTH = 0.06
TOOTH_HEIGHT = 0.02
"""As shares of the height of the face."""

ABOVE_OUTCROP = 0.15
"""In stations."""

SMALL_LENGTHS = (3.3, 6.5, 13.0)
SMALL_SHARES = (0.2, 0.5, 0.8)
"""The lengths of the smallest chords, in least depths, and their shares beyond the corner."""

MOST_CORNERS = 24
GAP = 1e-7
"""Arcs stay this share of the face's height clear of a boundary that they touch."""


@functools.lru_cache(maxsize=32)
def family_of(frame: Frame, search: Search, materials: tuple[str, ...]) -> CircleFamily:
    """The circles that a search may try on a section."""
    line = _without_teeth(frame)
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    ground = np.column_stack([np.append(0.0, np.cumsum(steps)), line])
    ranges = [_along(frame, ground, limits) for limits in (search.entry, search.exit)]
    boundaries = _boundaries(frame)
    stations = _stations(frame, ground, np.concatenate(ranges), boundaries, search.density)
    numbers = np.abs(stations[:, :1] - np.concatenate(ranges)).argmin(axis=0)
    depth = search.least_depth(frame)
    gap = GAP * frame.drop
    base = _segments(frame.floor - (0, gap))
    floor = [np.empty((0, 4)) if search.cut_off else base]
    floor += [_inside(frame, materials.index(name), gap) for name in search.avoid]
    if search.lowest_level is not None:
        level = search.lowest_level - frame.origin[1] - gap
        floor.append(np.array([[-1.0, level, ground[-1, 1] + 1.0, level]]))
    targets = [_inside(frame, materials.index(name), depth) for name in search.through]
    groups = [np.concatenate(floor), _segments(line)]
    groups += [np.concatenate([np.empty((0, 4)), *targets])]
    groups += [base if search.cut_off else base[:0], *boundaries]
    return CircleFamily(
        ground,
        stations,
        np.concatenate(groups),
        np.cumsum([0, *map(len, groups)], dtype=np.int64),
        np.array([*numbers, depth, math.ceil(DEPTHS * search.density)], dtype=float),
    )


def starting_ends(family: CircleFamily) -> Array:
    """The rows (entry, exit, whether only grazing) for ``lay_out``, in order of ``pair_number``.

    They are all pairs of stations, and shorter chords at each corner and outcrop, where small
    slides start: at a wet toe, or in a weak seam.
    """
    size = len(family.stations)
    corners = np.flatnonzero(family.stations[:, 1])
    offsets = np.array([(-1, 0), (-2, 0), (-4, 0), (0, 1), (0, 2), (0, 4), (-1, 1)]) / 3
    short = (corners[:, None, None] + offsets).reshape(-1, 2)
    # Off a steep face, the factor changes fast as the entry moves back from the brink.
    slivers = [np.column_stack([corners[:-1] - back, corners[1:]]) for back in (0.03, 0.3, 0.6)]
    # A small berm slides out just beyond its toe.
    beyond = np.column_stack([corners[:-1], corners[1:] + 1 / 3])
    pairs = np.column_stack(np.triu_indices(size, 1))
    ends = np.concatenate([pairs, short, *slivers, beyond, _smallest_chords(family)])
    # An arc that grazes a boundary often comes out just above its outcrop.
    grazing = [(entry, corner - ABOVE_OUTCROP, 1) for corner in corners for entry in range(corner)]
    ends = np.concatenate([np.pad(ends, ((0, 0), (0, 1))), grazing])
    low, high = family.limits[:4].reshape(2, 2).T
    ends = ends[((ends[:, :2] >= low) & (ends[:, :2] <= high)).all(axis=1)]
    return ends[np.argsort(pair_number(ends, size), kind="stable")]


def _smallest_chords(family: CircleFamily) -> Array:
    """Chords sized by the least depth, where the stations are too far apart for those.

    Several cross each corner, for a loaded brink or the outcrop of a weak seam. One lies at every
    half station, for a shore or a wet patch of the face.
    """
    along = family.stations[:, 0]
    corners = along[family.stations[:, 1] > 0][1:-1]
    lengths = np.multiply(SMALL_LENGTHS, family.limits[LEAST_DEPTH])
    offsets = lengths[:, None, None] * np.add.outer(SMALL_SHARES, (-1, 0))
    across = (corners[:, None, None] + offsets.reshape(-1, 2)).reshape(-1, 2)
    between = np.interp(np.arange(1, 2 * len(along) - 2) / 2, np.arange(len(along)), along)
    between = between[~np.isin(between, corners)]
    ends = np.concatenate([across, between[:, None] + offsets[1, 1]])
    ends = ends[(ends[:, 0] > 0) & (ends[:, 1] < along[-1])]
    spacings = np.diff(along)[np.searchsorted(along, ends) - 1].max(axis=1)
    unresolved = ends[:, 1] - ends[:, 0] < 1.5 * spacings
    return np.interp(ends[unresolved], along, np.arange(len(along)))


def pair_number(ends: Array, size: int) -> Array:
    """One number for the pair of stations that encloses each (entry, exit)."""
    return np.floor(ends[:, 0]) * size + np.ceil(ends[:, 1])


def _segments(line: Array) -> Array:
    return np.column_stack([line[:-1], line[1:]])


def _without_teeth(frame: Frame) -> Array:
    """The ground less the small, sharp peaks of a noisy survey.

    Hardly any arc could end on those and pass under the hollow next to it. The ends now lie a
    little under the peaks, which still count in the weight.
    """
    line = frame.ground
    while len(line) > MOST_CORNERS:
        before = line[1:-1] - line[:-2]
        after = line[2:] - line[1:-1]
        width = before[:, 0] + after[:, 0]
        turn = before[:, 1] * after[:, 0] - before[:, 0] * after[:, 1]
        teeth = (turn > 0) & (turn < width * TOOTH_HEIGHT * frame.drop)
        teeth &= width < TOOTH_WIDTH * frame.drop
        if not teeth.any():
            break
        line = line[np.concatenate([[True], ~teeth, [True]])]
    return line


def _along(frame: Frame, ground: Array, limits: tuple[float, float] | None) -> Array:
    """A range of x as distances along the ground, vertical faces at its ends included."""
    if limits is None:
        return ground[[0, -1], 0]
    along = ground[:, 0]
    x = ground[:, 1]
    ends = []
    for end, pick in zip(np.sort(frame.local_x(limits)), (min, max), strict=True):
        ends.append(pick(along[np.abs(x - end) < 1e-7], default=np.interp(end, x, along)))
    return np.array(ends)


def _inside(frame: Frame, material: int, inset: float) -> Array:
    """The outline of a material, drawn in by ``inset`` or by what its thickness allows."""
    whole = frame.region(material)
    inset = max(min(inset, 0.5 * whole.area / whole.length), GAP * frame.drop)
    rings = shapely.get_rings(shapely.get_parts(whole.buffer(-inset, join_style="mitre")))
    return np.concatenate([_segments(np.array(ring.coords)) for ring in rings])


def _boundaries(frame: Frame) -> list[Array]:
    """For each pair of materials, one above the other, the segments between them."""
    geometry = frame.geometry
    soils = np.array(frame.zone_materials)[frame.geometry.zones]
    found = defaultdict(list)
    above_floor = np.arange(1, soils.shape[1]) > frame.floor_of(geometry.zones)[:, None]
    for strip, below in np.argwhere((soils[:, 1:] != soils[:, :-1]) & above_floor):
        levels = geometry.left[strip, below + 1], geometry.right[strip, below + 1]
        ends = frame.local(np.column_stack([geometry.breaks[strip : strip + 2], levels]))
        found[soils[strip, below], soils[strip, below + 1]].append(ends)
    groups = []
    for key in sorted(found):
        # Merging the pieces of a straight boundary saves the kernel from testing each.
        merged = shapely.line_merge(shapely.MultiLineString(found[key])).simplify(1e-9)
        lines = [np.array(line.coords) for line in shapely.get_parts(merged)]
        groups += [_segments(line - (0, GAP * frame.drop)) for line in lines]
    return groups


def _corners(frame: Frame, ground: Array) -> Array:
    """The rows of ``ground`` that matter: a surveyed profile has many that do not."""
    tolerance = 0.004 * frame.drop
    line = shapely.LineString(ground[:, 1:])
    while len(kept := line.simplify(tolerance, preserve_topology=False).coords) > MOST_CORNERS:
        tolerance *= 1.5
    return ground[rows_of(np.array(kept), ground[:, 1:])]


def _stations(
    frame: Frame, ground: Array, limits: Array, boundaries: list[Array], density: float
) -> Array:
    """Rows (distance along the ground, 1 at a corner): close on the face, and wider beyond."""
    corners = _corners(frame, ground)
    rock = _segments(frame.floor) if frame.rock else np.empty((0, 4))
    ends = shapely.points(np.concatenate([rock, *boundaries]).reshape(-1, 2))
    bared = shapely.LineString(frame.ground).distance(ends) < 10 * GAP * frame.drop
    outcrops = shapely.LineString(ground[:, 1:]).project(ends[bared])
    keys = np.union1d(corners[:, 0], limits)
    edges = np.sort(np.interp(frame.local_x(frame.marks), ground[:, 1], ground[:, 0]))
    for marks in (edges, outcrops):
        for mark in marks if len(marks) <= MOST_CORNERS else ():
            if np.abs(keys - mark).min() > 1e-3 * frame.drop:
                keys = np.union1d(keys, [mark])
    keys = keys[np.append(True, np.diff(keys) > 1e-7)]
    stations = [(keys[0], 1.0)]
    for start, stop in pairwise(keys):
        along = np.linspace(start, stop, 201)
        inverse = density / _spacing(corners, (along[1:] + along[:-1]) / 2)
        counted = np.append(0.0, np.cumsum(inverse * np.diff(along)))
        marks = np.linspace(0, counted[-1], max(math.ceil(counted[-1] - 0.3), 1) + 1)
        stations += [(s, 0.0) for s in np.interp(marks[1:-1], counted, along)] + [(stop, 1.0)]
    return np.array(stations)


def _spacing(corners: Array, along: Array) -> Array:
    """Even over the descending parts, closer on short or steep ones, and wider on gentle ones."""
    lengths = np.diff(corners[:, 0])
    falls = -np.diff(corners[:, 2])
    down = falls > 1e-9
    if not down.any():
        return np.full(len(along), corners[-1, 0] / STATIONS_ON_FACE)
    # A part's spacing covers a tenth of the whole fall.
    even = lengths[down] / falls[down] * falls[down].sum() / STATIONS_ON_FACE
    sizes = np.clip(lengths[down] / 2, even / 4, even)
    starts = corners[:-1, 0][down]
    stops = corners[1:, 0][down]
    away = np.maximum(np.maximum(starts - along[:, None], along[:, None] - stops), 0.0)
    return (sizes + GROWTH * away).min(axis=1)
