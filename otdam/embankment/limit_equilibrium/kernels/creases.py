"""Where the factor of a polyline has creases, and how its vertices are put on them.

It has one where a vertex meets another material, and where an end passes a corner of the ground.
"""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, outlined
from otdam.embankment.limit_equilibrium.kernels.convex import ENTRY, HEADER, X, Y, last_of
from otdam.embankment.limit_equilibrium.kernels.scoring import PolylineJob

CLOSE = 3.0
"""A vertex within so many gaps of a boundary is on it."""


class Layer(NamedTuple):
    """The levels and slopes of the base and top of a material, and the floor under them."""

    base: float
    base_slope: float
    top: float
    top_slope: float
    floor: float


@outlined
def layer_at(job: PolylineJob, x: float, y: float) -> Layer:
    """The material around a point. The uppermost has no top."""
    strips = job.section.strips
    lines = job.section.lines
    strip = 0
    while strip < len(strips) - 2 and strips[strip + 1, at.LEFT] <= x:
        strip += 1
    offset = x - strips[strip, at.LEFT]
    first = int(strips[strip, at.FLOOR_LINE])
    floor = lines[first, at.LEVEL] + lines[first, at.SLOPE] * offset
    rise = lines[first, at.SLOPE] if floor > job.lowest else 0.0
    floor = max(floor, job.lowest)
    base = floor
    for line in range(first + 1, int(strips[strip, at.GROUND_LINE])):
        level = lines[line, at.LEVEL] + lines[line, at.SLOPE] * offset
        if lines[line, at.SOIL] != lines[line - 1, at.SOIL] and level >= base:
            if level > y:
                return Layer(base, rise, level, lines[line, at.SLOPE], floor)
            base = level
            rise = lines[line, at.SLOPE]
    return Layer(base, rise, math.inf, 0.0, floor)


@inner
def is_on_boundary(job: PolylineJob, layer: Layer, y: float) -> bool:
    """Whether a level is that of a layer's base or top."""
    return min(y - layer.base, layer.top - y) < CLOSE * job.gap


@outlined
def shift_in_layer(job: PolylineJob, shape: Array, i: int, run: float, rise: float) -> None:
    """Move an inner vertex. It stops at the base or top of its layer, and follows their bends."""
    layer = layer_at(job, shape[X, i], shape[Y, i])
    base = layer.base + layer.base_slope * run
    top = layer.top + layer.top_slope * run
    x = shape[X, i] + run
    y = min(max(shape[Y, i] + rise, base), top)
    there = layer_at(job, x, y)
    if min(y - base, top - y) < CLOSE * job.gap:
        nearest = there.base if y - there.base < there.top - y else there.top
        if abs(nearest - y) <= abs(run) + CLOSE * job.gap:
            y = nearest + (job.gap if y - base < top - y else -job.gap)
    shape[X, i] = x
    shape[Y, i] = max(y, there.floor + job.gap)


@outlined
def next_corner(job: PolylineJob, start: float, stop: float) -> float:
    """The first corner between two distances along the ground, or else the second of them."""
    stations = job.family.stations
    for k in range(len(stations)):
        along = stations[k, 0]
        if stations[k, 1] > 0.0 and (along - start) * (stop - along) > 0.0:
            stop = along
    return stop


@inner
def ground_at(job: PolylineJob, along: float) -> tuple[float, float, float, float]:
    """The x and y at a distance along the ground, and their rates from there on."""
    ground = job.family.ground
    k = 0
    while k < len(ground) - 2 and ground[k + 1, 0] <= along:
        k += 1
    length = ground[k + 1, 0] - ground[k, 0]
    cos = (ground[k + 1, 1] - ground[k, 1]) / length
    sin = (ground[k + 1, 2] - ground[k, 2]) / length
    beyond = along - ground[k, 0]
    return ground[k, 1] + beyond * cos, ground[k, 2] + beyond * sin, cos, sin


@outlined
def place_end(job: PolylineJob, shape: Array, end: int, along: float) -> None:
    """Put the entry (0) or the exit (1) on the ground, within its range."""
    along = min(max(along, job.ranges[2 * end]), job.ranges[2 * end + 1])
    point = ground_at(job, along)
    shape[HEADER, ENTRY + end] = along
    shape[X, end * last_of(shape)] = point[0]
    shape[Y, end * last_of(shape)] = point[1]
