"""The lines that the starts of a non-circular search follow, each as points from left to right."""

from itertools import permutations

import numpy as np
import shapely

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.search import CircularSearch

GAP = 1e-6
"""Vertices stay this share of the face's height clear of a boundary."""

LEVELS = 6

THIN = 0.15
"""A material is a seam if it is on average thinner than this share of the face's height."""

MOST_TROUGHS = 8
LEAST_TURN = 0.01
"""The longest are kept, of those in which the slope grows by so much."""


def undersides(frame: Frame) -> list[Array]:
    """The beds at the bases of the materials."""
    return [bed for region in _soils(frame) for bed in _bases(frame, region)]


def troughs(frame: Frame) -> list[tuple[Array, float]]:
    """Beds that go down one seam and on along another, each with the x at which the two cross."""
    seams = [soil for soil in _soils(frame) if 2 * soil.area < THIN * frame.drop * soil.length]
    bases = [bed for seam in seams for bed in _bases(frame, seam)]
    found = []
    for upper, lower in permutations(bases, 2):
        # One seam may cut through the other, whose base then stops short of the crossing.
        trend = _trend(upper)
        turn, offset = _trend(lower) - trend
        if turn < LEAST_TURN:
            continue
        x = -offset / turn
        before = upper[upper[:, 0] < x - THIN * frame.drop]
        after = lower[lower[:, 0] > x + THIN * frame.drop]
        missing = max(x - upper[-1, 0], lower[0, 0] - x)
        if len(before) and len(after) and missing < frame.drop:
            found.append((np.vstack([before, (x, np.polyval(trend, x)), after]), float(x)))
    return sorted(found, key=lambda trough: -np.ptp(trough[0][:, 0]))[:MOST_TROUGHS]


def level_lines(frame: Frame, search: CircularSearch) -> list[Array]:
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


def _soils(frame: Frame) -> list[shapely.Geometry]:
    return [frame.region(soil) for soil in sorted(set(frame.zone_materials) - set(frame.rock))]


def _bases(frame: Frame, region: shapely.Geometry) -> list[Array]:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region.simplify(1e-9))))
    edges = np.concatenate([np.stack([r.coords[:-1], r.coords[1:]], axis=1) for r in rings])
    under = shapely.multilinestrings(edges[edges[:, 1, 0] > edges[:, 0, 0] + 1e-9])
    lines = shapely.get_parts(shapely.line_merge(under, directed=True))
    return [_bed(frame, line) for line in lines]


def _trend(bed: Array) -> Array:
    """The slope and intercept of a bed's longest segment."""
    longest = np.diff(bed[:, 0]).argmax()
    x, y = bed[longest : longest + 2].T
    return np.polyfit(x, y, 1)


def _bed(frame: Frame, line: shapely.LineString) -> Array:
    return np.array(sorted(line.coords)) + np.array([0.0, GAP * frame.drop])
