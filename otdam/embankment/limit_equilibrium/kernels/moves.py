"""Moves of one vertex at a time, which cross creases, and the division of a shape's segments."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, outlined
from otdam.embankment.limit_equilibrium.kernels.convex import (
    COUNT,
    ENTRY,
    FACTOR,
    HEADER,
    X,
    Y,
    distance,
    kink,
    last_of,
    sag,
    slope,
)
from otdam.embankment.limit_equilibrium.kernels.creases import (
    CLOSE,
    is_on_boundary,
    layer_at,
    next_corner,
    place_end,
    shift_in_layer,
)
from otdam.embankment.limit_equilibrium.kernels.scoring import PolylineJob, assess
from otdam.embankment.limit_equilibrium.kernels.vectors import copy

# An inner vertex moves up and down, along its layer, or along the segment before or after it. An
# end moves along the ground, by steps or to the next corner.
UPRIGHT, SIDEWAYS, BACKWARD, FORWARD, KINDS = range(5)
STRIDE, LEAP, END_KINDS = range(3)

CORNER = math.cos(math.radians(20.0))
BEND = math.cos(math.radians(2.0))

LEAST_BEND = 0.3
HALF_WORTH = 0.2
WORTH_ON_BASE = 0.25
"""A segment is worth dividing as its length, and the square of the bends at its ends in radians
plus the first number. Each half is worth the second share, and one along a layer's base the third.
"""


@outlined
def sweep(job: PolylineJob, values: Array, shape: Array, step: float, thorough: bool) -> None:
    """Move each end, and each vertex on a boundary; if ``thorough``, the other vertices too."""
    last = last_of(shape)
    for i in range(last + 1):
        # A lone vertex of a smooth curve has little room before it kinks.
        smooth = last > 4 and 0 < i < last
        for kind in range(_kinds(job, shape, i, thorough)):
            _line_search(job, values, shape, i, kind, step * (0.3 if smooth and not kind else 1.0))


@inner
def _kinds(job: PolylineJob, shape: Array, i: int, thorough: bool) -> int:
    """How many kinds of move are worth trying. Only a corner gains by moving along the shape."""
    last = last_of(shape)
    if i == 0 or i == last:
        return END_KINDS
    held = is_on_boundary(job, layer_at(job, shape[X, i], shape[Y, i]), shape[Y, i])
    if not (held or thorough):
        return 0
    return KINDS if last <= 4 or kink(shape, i) < (BEND if held else CORNER) else 1


@inner
def _line_search(
    job: PolylineJob, values: Array, shape: Array, i: int, kind: int, step: float
) -> None:
    """Go one way or else the other, in doubling steps, for as long as the factor falls."""
    trial = job.trial
    for attempt in range(8):
        bar = shape[HEADER, FACTOR]
        copy(shape, trial)
        _move(job, trial, i, kind, step)
        moved = abs(trial[X, i] - shape[X, i]) + abs(trial[Y, i] - shape[Y, i]) > job.gap
        if moved and assess(job, values, trial, bar) < bar:
            copy(trial, shape)
            step *= 2.0
        elif attempt == 0:
            step = -step
        else:
            return


@outlined
def _move(job: PolylineJob, shape: Array, i: int, kind: int, step: float) -> None:
    if i == 0 or i == last_of(shape):
        end = min(i, 1)
        along = shape[HEADER, ENTRY + end]
        stop = along + step if kind == STRIDE else job.ranges[2 * end + (step > 0.0)]
        stop = next_corner(job, along + math.copysign(job.gap, step), stop)
        place_end(job, shape, end, stop)
        return
    layer = layer_at(job, shape[X, i], shape[Y, i])
    y = shape[Y, i]
    if kind == UPRIGHT:
        # From a boundary, the vertex enters the next layer and stops at its far side.
        shape[Y, i] += math.copysign((CLOSE + 1.0) * job.gap, step)
        shift_in_layer(job, shape, i, 0.0, step)
        return
    if kind != SIDEWAYS:
        rise = slope(shape, i - 1, i) if kind == BACKWARD else slope(shape, i, i + 1)
    elif is_on_boundary(job, layer, y):
        rise = layer.base_slope if y - layer.base < layer.top - y else layer.top_slope
    else:
        rise = 0.0
    run = step / math.sqrt(1.0 + rise * rise)
    if kind == SIDEWAYS:
        shift_in_layer(job, shape, i, run, rise * run)
        return
    shape[X, i] += run
    shape[Y, i] = max(y + rise * run, layer_at(job, shape[X, i], y).floor + job.gap)


@outlined
def prune(shape: Array, least_sag: float) -> None:
    """Take out the vertices at which a shape hardly bends, to spend them elsewhere."""
    kept = 0
    for i in range(1, last_of(shape) + 1):
        if i == last_of(shape) or sag(shape, kept, i, i + 1) >= least_sag:
            kept += 1
            shape[X, kept] = shape[X, i]
            shape[Y, kept] = shape[Y, i]
    shape[HEADER, COUNT] = kept + 1


@outlined
def split(job: PolylineJob, shape: Array, count: int) -> None:
    """Halve the segments that are most worth it, until there are so many vertices."""
    worth = job.nodes[0]
    last = last_of(shape)
    for i in range(last):
        worth[i] = _worth(job, shape, i)
    for n in range(last + 1, count):
        chosen = 0
        for i in range(n - 1):
            if worth[i] > worth[chosen]:
                chosen = i
        worth[chosen] *= HALF_WORTH
        for i in range(n, chosen, -1):
            worth[i] = worth[i - 1]
            shape[X, i] = shape[X, i - 1]
            shape[Y, i] = shape[Y, i - 1]
        for row in range(2):
            shape[row, chosen + 1] = 0.5 * (shape[row, chosen] + shape[row, chosen + 2])
        shape[HEADER, COUNT] = n + 1


@inner
def _worth(job: PolylineJob, shape: Array, i: int) -> float:
    last = last_of(shape)
    bend = LEAST_BEND
    if last > 1:
        for j in range(i, i + 2):
            bend += math.acos(min(kink(shape, min(max(j, 1), last - 1)), 1.0))
    x = 0.5 * (shape[X, i] + shape[X, i + 1])
    y = 0.5 * (shape[Y, i] + shape[Y, i + 1])
    on_base = y - layer_at(job, x, y).base < CLOSE * job.gap
    return distance(shape, i, i + 1) * bend * bend * (WORTH_ON_BASE if on_base else 1.0)
