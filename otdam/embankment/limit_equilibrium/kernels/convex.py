"""Convex polylines between two points of the ground, and which of them are admissible.

A shape is an array of four rows: the x and y of its vertices from the top of the slide down, the
number of slices on each segment, and a header. Its ends are placed by their distance along the
ground.
"""

import math

from otdam.core.arrays import Array, Mask
from otdam.embankment.limit_equilibrium.kernels import circles
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, kernel, on_demand
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily

X, Y, PIECES, HEADER, ROWS = range(5)
FACTOR, SCALE, COUNT, ENTRY, EXIT, BED, DEPTH = range(7)

STEEPEST_ENTRY = math.radians(85.0)
STEEPEST_EXIT = math.radians(45.0)
"""A passive wedge rises at 45 degrees less half the friction angle."""

SHARPEST_KINK = math.radians(80.0)


@inner
def last_of(shape: Array) -> int:
    """The index of the lower end."""
    return int(shape[HEADER, COUNT]) - 1


@inner
def slope(shape: Array, a: int, b: int) -> float:
    """Of the line from one vertex to a later one."""
    return (shape[Y, b] - shape[Y, a]) / (shape[X, b] - shape[X, a])


@inner
def distance(shape: Array, a: int, b: int) -> float:
    """Between two vertices."""
    run = shape[X, b] - shape[X, a]
    rise = shape[Y, b] - shape[Y, a]
    return math.sqrt(run * run + rise * rise)


@inner
def sag(shape: Array, a: int, b: int, c: int) -> float:
    """How far the second of three vertices lies under the line between the others."""
    return shape[Y, a] + slope(shape, a, c) * (shape[X, b] - shape[X, a]) - shape[Y, b]


@inner
def kink(shape: Array, i: int) -> float:
    """The cosine of the change of direction at an inner vertex."""
    before = slope(shape, i - 1, i)
    after = slope(shape, i, i + 1)
    return (1.0 + before * after) / math.sqrt((1.0 + before * before) * (1.0 + after * after))


@inner
def level_at(shape: Array, x: float) -> float:
    """The elevation of a shape."""
    i = 0
    while i < shape[HEADER, COUNT] - 2 and shape[X, i + 1] < x:
        i += 1
    return shape[Y, i] + slope(shape, i, i + 1) * (x - shape[X, i])


@on_demand
def make_convex(shape: Array, gap: float) -> bool:
    """Ease the slopes at the ends to their limits, and lower the vertices onto their convex hull.

    False if the vertices are out of order.
    """
    last = last_of(shape)
    for i in range(1, last + 1):
        if not shape[X, i] - shape[X, i - 1] > 10.0 * gap:
            return False
        entering = shape[Y, 0] - math.tan(STEEPEST_ENTRY) * (shape[X, i] - shape[X, 0])
        leaving = shape[Y, last] - math.tan(STEEPEST_EXIT) * (shape[X, last] - shape[X, i])
        if i < last:
            shape[Y, i] = max(shape[Y, i], max(entering, leaving))
        back = i - 1
        while back > 0 and sag(shape, back - 1, back, i) < 0.0:
            back -= 1
        for between in range(back + 1, i):
            shape[Y, between] += sag(shape, back, between, i)
    return True


@on_demand
def clearance(family: CircleFamily, group: int, shape: Array) -> float:
    """The least height of a shape over a group of segments; negative if it passes under one.

    As for circles, what lies wholly above the chord does not count, but for the ground and base.
    """
    last = last_of(shape)
    least = math.inf
    lines = family.segments
    chord = slope(shape, 0, last)
    for k in range(family.groups[group], family.groups[group + 1]):
        x0 = lines[k, 0]
        y0 = lines[k, 1]
        x1 = lines[k, 2]
        y1 = lines[k, 3]
        start = max(min(x0, x1), shape[X, 0])
        stop = min(max(x0, x1), shape[X, last])
        if stop - start < 1e-9:
            continue
        rise = (y1 - y0) / (x1 - x0)
        lowest = math.inf
        buried = group in (circles.GROUND, circles.BASE)
        for x in (start, stop):
            y = y0 + rise * (x - x0)
            lowest = min(lowest, level_at(shape, x) - y)
            buried |= y < shape[Y, 0] + chord * (x - shape[X, 0])
        for i in range(1, last):
            if start < shape[X, i] < stop:
                lowest = min(lowest, shape[Y, i] - y0 - rise * (shape[X, i] - x0))
        if buried:
            least = min(least, lowest)
    return least


@inner
def least_depth(family: CircleFamily, crack: float) -> float:
    """That of a slide under a tension crack."""
    return family.limits[circles.LEAST_DEPTH] + 1.05 * crack


@on_demand
def is_admissible(family: CircleFamily, shape: Array, crack: float) -> bool:
    """Whether a convex shape can slide, and keeps to the section and the limits of the search.

    If so, its header gets its depth.
    """
    last = last_of(shape)
    ground = family.ground
    if not -math.tan(STEEPEST_ENTRY) <= slope(shape, 0, last) <= -1e-6:
        return False
    for i in range(1, last):
        if kink(shape, i) < math.cos(SHARPEST_KINK):
            return False
    for k in range(len(ground)):
        between = shape[X, 0] + 1e-9 < ground[k, 1] < shape[X, last] - 1e-9
        if between and level_at(shape, ground[k, 1]) > ground[k, 2] + 1e-9:
            return False
    shape[HEADER, DEPTH] = -clearance(family, circles.GROUND, shape)
    targeted = family.groups[circles.TARGET] < family.groups[circles.TARGET + 1]
    return (
        shape[HEADER, DEPTH] >= least_depth(family, crack)
        and clearance(family, circles.FLOOR, shape) >= 0.0
        and clearance(family, circles.BASE, shape) >= 0.0
        and not (targeted and clearance(family, circles.TARGET, shape) > 0.0)
    )


@kernel
def admit(family: CircleFamily, shapes: Array, gap: float, admitted: Mask) -> None:
    """Make shapes convex, and mark those that are then admissible."""
    for k in range(len(shapes)):
        admitted[k] = make_convex(shapes[k], gap) and is_admissible(family, shapes[k], 0.0)
