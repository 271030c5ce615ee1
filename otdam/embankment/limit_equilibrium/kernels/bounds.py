"""What keeps a moving polyline admissible and clear of creases, as rows of a ``Quadratic``.

The variables are those of ``gradient``. Each bound takes the first free row and returns the next.
"""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import circles, convex
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, outlined
from otdam.embankment.limit_equilibrium.kernels.convex import DEPTH, ENTRY, HEADER, X, Y, last_of
from otdam.embankment.limit_equilibrium.kernels.creases import ground_at, layer_at, next_corner
from otdam.embankment.limit_equilibrium.kernels.quadratic import Quadratic, open_row
from otdam.embankment.limit_equilibrium.kernels.scoring import PolylineJob
from otdam.embankment.limit_equilibrium.kernels.vectors import copy

ROWS_PER_VERTEX = 4
FURTHER_ROWS = 4

SHRINKING = 0.6
"""The most that a segment loses of its run in one step."""


@inner
def add_shift(job: PolylineJob, shape: Array, row: Array, i: int, by_x: float, by_y: float) -> None:
    """Add to a row a multiple of the change in a vertex's x, and one of that in its y."""
    if 0 < i < last_of(shape):
        row[2 * i] += by_x
        row[2 * i + 1] += by_y
    else:
        point = ground_at(job, shape[HEADER, ENTRY + min(i, 1)])
        row[2 * i] += by_x * point[2] + by_y * point[3]


@outlined
def add_strain(
    job: PolylineJob, shape: Array, row: Array, j: int, turn: float, stretch: float
) -> None:
    """Likewise, of a segment's anticlockwise turn and of its relative stretch."""
    run = shape[X, j + 1] - shape[X, j]
    rise = shape[Y, j + 1] - shape[Y, j]
    square = run * run + rise * rise
    by_x = (stretch * run - turn * rise) / square
    by_y = (stretch * rise + turn * run) / square
    add_shift(job, shape, row, j, -by_x, -by_y)
    add_shift(job, shape, row, j + 1, by_x, by_y)


@outlined
def on_angles(job: PolylineJob, shape: Array, model: Quadratic, m: int) -> int:
    """Each kink stays convex, or not too sharp if that is nearer; and the ends not too steep."""
    last = last_of(shape)
    before = -convex.STEEPEST_ENTRY
    for i in range(last + 1):
        after = math.atan(convex.slope(shape, i, i + 1)) if i < last else convex.STEEPEST_EXIT
        bend = after - before
        sharp = 0 < i < last and bend > 0.5 * convex.SHARPEST_KINK
        sign = -1.0 if sharp else 1.0
        slack = 0.999 * convex.SHARPEST_KINK - bend if sharp else bend
        open_row(model, m + i, 2 * max(i - 1, 0), 2 * min(i + 2, last + 1), slack)
        if i > 0:
            add_strain(job, shape, model.rows[m + i], i - 1, -sign, 0.0)
        if i < last:
            add_strain(job, shape, model.rows[m + i], i, sign, 0.0)
        before = after
    return m + last + 1


@outlined
def on_order(job: PolylineJob, shape: Array, model: Quadratic, m: int, reach: float) -> int:
    """No vertex overtakes another."""
    for j in range(last_of(shape)):
        slack = SHRINKING * (shape[X, j + 1] - shape[X, j])
        if slack < reach:
            open_row(model, m, 2 * j, 2 * j + 4, slack)
            add_shift(job, shape, model.rows[m], j, -1.0, 0.0)
            add_shift(job, shape, model.rows[m], j + 1, 1.0, 0.0)
            m += 1
    return m


@outlined
def on_layers(job: PolylineJob, shape: Array, model: Quadratic, m: int, reach: float) -> int:
    """Each inner vertex stays in its material."""
    for i in range(1, last_of(shape)):
        y = shape[Y, i]
        layer = layer_at(job, shape[X, i], y)
        for upper in range(2):
            slack = (layer.top - y if upper else y - layer.base) - job.gap
            if slack < reach:
                open_row(model, m, 2 * i, 2 * i + 2, slack)
                model.rows[m, 2 * i] = layer.top_slope if upper else -layer.base_slope
                model.rows[m, 2 * i + 1] = -1.0 if upper else 1.0
                m += 1
    return m


@outlined
def on_ends(job: PolylineJob, shape: Array, model: Quadratic, m: int) -> int:
    """Each end stays between two corners, and the exit above the lowest level.

    An end on a corner has the derivative of the side ahead.
    """
    for side in range(4):
        end = side // 2
        along = shape[HEADER, ENTRY + end]
        sign = 1.0 if side % 2 else -1.0
        stop = next_corner(job, along + job.gap, job.ranges[side])
        v = 2 * end * last_of(shape)
        open_row(model, m + side, v, v + 1, sign * (stop - along))
        model.rows[m + side, v] = -sign
    last = last_of(shape)
    open_row(model, m + 4, 2 * last, 2 * last + 1, shape[Y, last] - job.lowest - job.gap)
    add_shift(job, shape, model.rows[m + 4], last, 0.0, 1.0)
    return m + 5


@inner
def on_depths(
    job: PolylineJob, shape: Array, model: Quadratic, m: int, crack: float, reach: float
) -> int:
    """A slide stays deep enough, and in the materials that it must pass through."""
    least = convex.least_depth(job.family, crack)
    if shape[HEADER, DEPTH] < 1.5 * least:
        _stay_under(job, shape, model, m, circles.GROUND, 1.001 * least)
        m += 1
    if -reach < convex.clearance(job.family, circles.TARGET, shape) <= 0.0:
        _stay_under(job, shape, model, m, circles.TARGET, 0.001 * least)
        m += 1
    return m


@outlined
def _stay_under(
    job: PolylineJob, shape: Array, model: Quadratic, m: int, group: int, least: float
) -> None:
    """Somewhere the shape lies so far under a group of segments."""
    depth = -convex.clearance(job.family, group, shape)
    size = 2 * last_of(shape) + 2
    open_row(model, m, 0, size, depth - least)
    for v in range(size):
        upward = v % 2
        copy(shape, job.trial)
        job.trial[upward, v // 2] += job.gap
        rate = (-convex.clearance(job.family, group, job.trial) - depth) / job.gap
        add_shift(job, shape, model.rows[m], v // 2, rate * (1 - upward), rate * upward)
