"""Convex polylines between two points of the ground: which are admissible, and their factor.

A shape is a (3, VERTICES) array: the x and y of its vertices from the top of the slide down, and a
header. Its ends are placed by their distance along the ground.
"""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import circles
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, kernel
from otdam.embankment.limit_equilibrium.kernels.equilibrium import LEAST_M_ALPHA
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily, Section

VERTICES = 40
X, Y, HEADER = range(3)
FACTOR, SCALE, COUNT, ENTRY, EXIT, BED = range(6)

STEEPEST_ENTRY = math.tan(math.radians(85.0))
STEEPEST_EXIT = 1.0
"""A passive wedge rises at 45 degrees less half the friction angle."""

SHARPEST_KINK = math.cos(math.radians(80.0))


class PolylineJob(NamedTuple):
    """The problem, and scratch arrays.

    ``ranges`` are the least and greatest distance of the entry, then of the exit. A vertex on a
    boundary is kept ``gap`` clear of it, so that rounding cannot change its material. ``best`` is
    the best admissible shape met so far, and ``wall`` the (edge, stiffness) of ``assess``.
    """

    section: Section
    family: CircleFamily
    ranges: Array
    method: int
    divisions: int
    gap: float
    nodes: Array
    slices: Array
    state: Array
    trial: Array
    origin: Array
    best: Array
    wall: Array


@inner
def copy(source: Array, target: Array) -> None:
    """Copy a shape."""
    for k in range(max(int(source[HEADER, COUNT]), BED + 1)):
        target[X, k] = source[X, k]
        target[Y, k] = source[Y, k]
        target[HEADER, k] = source[HEADER, k]


@inner
def slope(shape: Array, a: int, b: int) -> float:
    """Of the line from one vertex to a later one."""
    return (shape[Y, b] - shape[Y, a]) / (shape[X, b] - shape[X, a])


@inner
def kink(shape: Array, i: int) -> float:
    """The cosine of the change of direction at an inner vertex."""
    before = slope(shape, i - 1, i)
    after = slope(shape, i, i + 1)
    return (1.0 + before * after) / math.sqrt((1.0 + before * before) * (1.0 + after * after))


@inner
def place_end(ground: Array, ranges: Array, shape: Array, end: int, along: float) -> None:
    """Put the entry (0) or the exit (1) on the ground, within its range."""
    along = min(max(along, ranges[2 * end]), ranges[2 * end + 1])
    k = 0
    i = end * (int(shape[HEADER, COUNT]) - 1)
    while k < len(ground) - 2 and ground[k + 1, 0] <= along:
        k += 1
    share = (along - ground[k, 0]) / (ground[k + 1, 0] - ground[k, 0])
    shape[HEADER, ENTRY + end] = along
    shape[X, i] = ground[k, 1] + share * (ground[k + 1, 1] - ground[k, 1])
    shape[Y, i] = ground[k, 2] + share * (ground[k + 1, 2] - ground[k, 2])


@kernel
def make_convex(shape: Array, gap: float) -> bool:
    """Lower the vertices onto their convex hull. False if they are out of order."""
    n = int(shape[HEADER, COUNT])
    for i in range(n - 1):
        if not shape[X, i + 1] - shape[X, i] > 10.0 * gap:
            return False
    i = 0
    while i < n - 2:
        following = i + 1
        lowest = slope(shape, i, i + 1)
        for j in range(i + 2, n):
            if shape[Y, j] - shape[Y, i] < lowest * (shape[X, j] - shape[X, i]):
                following = j
                lowest = slope(shape, i, j)
        for j in range(i + 1, following):
            shape[Y, j] = shape[Y, i] + lowest * (shape[X, j] - shape[X, i])
        i = following
    return True


@inner
def level_at(shape: Array, x: float) -> float:
    """The elevation of a shape."""
    i = 0
    while i < shape[HEADER, COUNT] - 2 and shape[X, i + 1] < x:
        i += 1
    return shape[Y, i] + slope(shape, i, i + 1) * (x - shape[X, i])


@kernel
def clearance(family: CircleFamily, group: int, shape: Array) -> float:
    """The least height of a shape over a group of segments; negative if it passes under one.

    As for circles, what lies wholly above the chord does not count, but for the ground and base.
    """
    last = int(shape[HEADER, COUNT]) - 1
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


@kernel
def is_admissible(family: CircleFamily, shape: Array, crack: float) -> bool:
    """Whether a convex shape can slide, and keeps to the section and the limits of the search."""
    last = int(shape[HEADER, COUNT]) - 1
    ground = family.ground
    if slope(shape, 0, last) > -1e-6 or slope(shape, 0, 1) < -STEEPEST_ENTRY:
        return False
    if slope(shape, last - 1, last) > STEEPEST_EXIT:
        return False
    for i in range(1, last):
        if kink(shape, i) < SHARPEST_KINK:
            return False
    for k in range(len(ground)):
        between = shape[X, 0] + 1e-9 < ground[k, 1] < shape[X, last] - 1e-9
        if between and level_at(shape, ground[k, 1]) > ground[k, 2] + 1e-9:
            return False
    targeted = family.groups[circles.TARGET] < family.groups[circles.TARGET + 1]
    depth = family.limits[circles.LEAST_DEPTH] + 1.05 * crack
    return (
        clearance(family, circles.FLOOR, shape) >= 0.0
        and clearance(family, circles.BASE, shape) >= 0.0
        and clearance(family, circles.GROUND, shape) <= -depth
        and not (targeted and clearance(family, circles.TARGET, shape) > 0.0)
    )


@kernel
def divide(shape: Array, count: int, nodes: Array) -> int:
    """List the vertices and ``count`` even steps along the shape, which move smoothly with it."""
    last = int(shape[HEADER, COUNT]) - 1
    length = 0.0
    for i in range(last):
        length += (shape[X, i + 1] - shape[X, i]) * math.sqrt(1.0 + slope(shape, i, i + 1) ** 2)
    step = length / count
    n = 0
    ahead = step
    for i in range(last):
        run = shape[X, i + 1] - shape[X, i]
        rise = shape[Y, i + 1] - shape[Y, i]
        length = math.sqrt(run * run + rise * rise)
        nodes[0, n] = shape[X, i]
        nodes[1, n] = shape[Y, i]
        n += 1
        while ahead < length:
            if 1e-3 * step < ahead < length - 1e-3 * step:
                share = ahead / length
                nodes[0, n] = shape[X, i] + share * run
                nodes[1, n] = shape[Y, i] + share * rise
                n += 1
            ahead += step
        ahead -= length
    nodes[0, n] = shape[X, last]
    nodes[1, n] = shape[Y, last]
    return n + 1


@kernel
def moment_axis(shape: Array) -> float:
    """A level well above a shape. Only the solver's first guess depends on it."""
    return shape[Y, 0] + 0.5 * (shape[X, int(shape[HEADER, COUNT]) - 1] - shape[X, 0])


@inner
def assess(job: PolylineJob, values: Array, shape: Array) -> float:
    """Make a shape convex and solve it, from the factor in its header. Infinite if refused.

    Under a negative lambda the interslice shear would drive the slip between slices, so such a
    shape is never ``job.best``. But minima in clay lie on lambda = 0, and moves of one vertex jam
    against a hard wall there. So the shape may go on, with a penalty added to its factor.
    """
    state = job.state
    header = shape[HEADER]
    state[at.FACTOR] = header[FACTOR] if header[FACTOR] < math.inf else 0.0
    state[at.SCALE] = header[SCALE]
    header[FACTOR] = math.inf
    if make_convex(shape, job.gap) and is_admissible(job.family, shape, values[at.CRACK_DEPTH]):
        count = divide(shape, job.divisions, job.nodes)
        warm = state[at.FACTOR] > 0.0
        axis = moment_axis(shape)
        while True:
            factor, n = analyse(
                job.section, values, job.method, job.nodes, count, axis, 0.0, job.slices, state
            )
            # After a leap in lambda, take the root that the surface would get if it were given.
            if not warm or factor == math.inf or abs(state[at.SCALE] - header[SCALE]) < 0.1:
                break
            state[at.FACTOR] = 0.0
            warm = False
        if state[at.STATUS] == at.SOLVED and _is_credible(job.slices, n, factor, state[at.SCALE]):
            header[FACTOR] = factor
            header[SCALE] = state[at.SCALE]
            if factor < job.best[HEADER, FACTOR] and (header[SCALE] >= 0.0 or factor == 0.0):
                copy(shape, job.best)
            header[FACTOR] *= 1.0 + job.wall[1] * max(job.wall[0] - header[SCALE], 0.0) ** 2
    return header[FACTOR]


@inner
def _is_credible(slices: Array, n: int, factor: float, scale: float) -> bool:
    """Refuse the false solutions to which a search would be drawn.

    Near a pole of the equations m-alpha, taken from the interslice force, is small.
    """
    if factor == 0.0:
        return True
    least = math.inf
    for i in range(n):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        lean = scale * slices[at.SHAPE, i + 1]
        friction = slices[at.TANGENT, i] / factor
        divisor = cos + friction * sin + lean * (sin - friction * cos)
        least = min(least, divisor / math.sqrt(1.0 + lean * lean))
    return least >= LEAST_M_ALPHA
