"""Compiled sums of the loads on the part of a monolith that stands above a plane."""

import math

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.gravity import layout as at
from otdam.gravity.layout import CORNERS, inner, kernel

Point = tuple[float, float]


def sum_loads(
    numbers: Array, varying: Indices, draws: Array, options: Indices, loads: Array
) -> Array:
    """The sums of each run, as a column; ``draws[j]`` holds the values of slot ``varying[j]``.

    ``loads`` ends up holding the table of the last run. The last columns are padding.
    """
    sums = np.empty((at.SUMS_SIZE, draws.shape[1] + at.PADDING))
    x, y = np.empty((2, options[at.FACES] + 2))
    _sum_loads(numbers.copy(), varying, draws, options, x, y, loads, sums)
    return sums


def body_corners(numbers: Array, options: Indices) -> Array:
    """The (n, 2) corners of the body above the plane, from its heel over the crest to its toe."""
    corners = np.empty((2, options[at.FACES] + 2))
    toe, heel = _body(numbers, options, *corners)
    return np.asarray(corners[:, : toe + 1].T + heel)


@kernel
def _sum_loads(
    p: Array,
    varying: Indices,
    draws: Array,
    options: Indices,
    x: Array,
    y: Array,
    loads: Array,
    sums: Array,
) -> None:
    for run in range(draws.shape[1]):
        for j in range(len(varying)):
            p[varying[j]] = draws[j, run]
        for row in range(len(loads)):
            for column in range(4):
                loads[row, column] = 0.0
        toe, heel = _body(p, options, x, y)
        lever = _weight(p, options, heel, x, y, toe, loads)
        top = _fluids(p, heel[1], x, y, toe, options[at.CREST_WATER], loads)
        _point_loads(p, CORNERS + 2 * options[at.RING], heel, loads)
        span = x[toe], y[toe]
        static = _total(loads)
        if p[at.KH] != 0.0 or p[at.KV] != 0.0:
            push = static[0] * span[0] - static[1] * span[1]
            kh = -p[at.KH] if push < -1e-12 * loads[at.WEIGHT, 1] * span[0] else p[at.KH]
            _inertia(p, kh, lever, top, loads)
            if options[at.WESTERGAARD]:
                _westergaard(p, options[at.FACES], kh, heel[1], span[1], top, loads)
        _enter(heel, span, static, loads, sums, run)


@inner
def _corner(p: Array, index: int) -> Point:
    return p[CORNERS + 2 * index], p[CORNERS + 2 * index + 1]


@kernel
def _body(p: Array, options: Indices, x: Array, y: Array) -> tuple[int, Point]:
    """Enters the body's corners, measured from its heel. Returns the toe's index and the heel."""
    first = 1
    last = options[at.FACES] - 2
    heel = _corner(p, 0)
    toe = _corner(p, last + 1)
    level = p[at.JOINT_LEVEL]
    if level > -math.inf:
        while first < last and _corner(p, first)[1] <= level:
            first += 1
        while last > first and _corner(p, last)[1] <= level:
            last -= 1
        heel = _at_level(_corner(p, first - 1), _corner(p, first), level)
        toe = _at_level(_corner(p, last + 1), _corner(p, last), level)
    elif options[at.FIRST] != options[at.SECOND]:
        one = _corner(p, options[at.FIRST])
        two = _corner(p, options[at.SECOND])
        slope = (two[1] - one[1]) / (two[0] - one[0])
        heel = heel[0], one[1] + slope * (heel[0] - one[0])
        toe = toe[0], one[1] + slope * (toe[0] - one[0])
        first -= 1
        last += 1
    count = last - first + 2
    for i in range(count + 1):
        corner = heel if i == 0 else toe if i == count else _corner(p, first + i - 1)
        x[i] = corner[0] - heel[0]
        y[i] = corner[1] - heel[1]
    return count, heel


@inner
def _at_level(below: Point, above: Point, level: float) -> Point:
    """Where an edge crosses a level. A joint that a draw puts off the dam gives no number."""
    if not below[1] <= level < above[1]:
        return math.nan, math.nan
    return below[0] + (above[0] - below[0]) * (level - below[1]) / (above[1] - below[1]), level


@inner
def _weight(
    p: Array, options: Indices, heel: Point, x: Array, y: Array, toe: int, loads: Array
) -> float:
    """Enters the weight of concrete and rock, and returns its sum times its height."""
    whole = (0.0, 0.0, 0.0)
    for i in range(1, toe):
        whole = _with_triangle(whole, (x[i], y[i]), (x[i + 1], y[i + 1]))
    concrete = whole
    lever = 0.0
    if options[at.FIRST] != options[at.SECOND]:
        concrete = (0.0, 0.0, 0.0)
        for i in range(options[at.RING]):
            one = _corner(p, i)
            two = _corner(p, (i + 1) % options[at.RING])
            concrete = _with_triangle(
                concrete, (one[0] - heel[0], one[1] - heel[1]), (two[0] - heel[0], two[1] - heel[1])
            )
        loads[at.ROCK, 1] = p[at.ROCK_WEIGHT] * (whole[0] - concrete[0])
        loads[at.ROCK, 3] = p[at.ROCK_WEIGHT] * (whole[1] - concrete[1])
        lever = p[at.ROCK_WEIGHT] * (whole[2] - concrete[2])
    # Drawn corners can turn the section inside out: that is no dam, and must give no number.
    valid = concrete[0] > 0.0 and x[toe] > 0.0
    loads[at.WEIGHT, 1] = p[at.CONCRETE] * concrete[0] if valid else math.nan
    loads[at.WEIGHT, 3] = p[at.CONCRETE] * concrete[1]
    return lever + p[at.CONCRETE] * concrete[2]


@inner
def _with_triangle(
    moments: tuple[float, float, float], one: Point, two: Point
) -> tuple[float, float, float]:
    """An area and its first moments, with the triangle between the origin and an edge added."""
    area = 0.5 * (two[0] * one[1] - one[0] * two[1])
    return (
        moments[0] + area,
        moments[1] + area * (one[0] + two[0]) / 3,
        moments[2] + area * (one[1] + two[1]) / 3,
    )


@inner
def _press(
    loads: Array, row: int, x0: float, y0: float, p0: float, x1: float, y1: float, p1: float
) -> None:
    """Adds a pressure that goes from p0 to p1 along an edge with the dam on its right."""
    mean = (p0 + p1) / 2
    far = (p0 + 2 * p1) / 6
    dx = x1 - x0
    dy = y1 - y0
    loads[row, 0] += mean * dy
    loads[row, 1] += mean * dx
    loads[row, 2] += (mean * y0 + far * dy) * dy
    loads[row, 3] += (mean * x0 + far * dx) * dx


@inner
def _face(
    x: Array, y: Array, foot: int, top: int, level: float, weight: float, loads: Array, row: int
) -> None:
    """Adds the pressure of a fluid on the face that runs from corner ``foot`` up to ``top``."""
    step = 1 if foot == 0 else -1
    weight *= step
    wet = level > y[foot]
    shore = x[foot]
    for i in range(foot, top, step):
        x0 = x[i]
        y0 = y[i]
        x1 = x[i + step]
        y1 = y[i + step]
        if y0 >= level and y1 >= level:
            continue
        if y0 >= level:
            # The face dips again: a lip hanging into the water is wet, a pocket behind is dry.
            x0 = x0 + (x1 - x0) * (level - y0) / (y1 - y0)
            y0 = level
            wet = (x0 - shore) * step < 0.0
        elif y1 >= level:
            x1 = x0 + (x1 - x0) * (level - y0) / (y1 - y0)
            y1 = level
            shore = x1 if wet else shore
        if wet:
            _press(loads, row, x0, y0, weight * (level - y0), x1, y1, weight * (level - y1))


@inner
def _fluids(
    p: Array, datum: float, x: Array, y: Array, toe: int, crest_water: int, loads: Array
) -> float:
    """Enters water, sediment and gate, and returns the height up to which water is held."""
    first = last = 0
    for i in range(1, toe + 1):
        if y[i] > y[first] + 1e-9:
            first = i
        if y[i] >= y[first] - 1e-9:
            last = i
    crest = y[first]
    water = p[at.WATER]
    level = p[at.RESERVOIR] - datum
    tail = p[at.TAILWATER] - datum
    _face(x, y, 0, first, level, water, loads, at.UPSTREAM)
    _face(x, y, toe, last, tail, water, loads, at.DOWNSTREAM)
    _face(x, y, 0, first, p[at.SILT_LEVEL] - datum, p[at.SILT_WEIGHT], loads, at.SILT)
    loads[at.SILT, 0] *= p[at.SILT_RATIO]
    loads[at.SILT, 2] *= p[at.SILT_RATIO]

    top = max(p[at.GATE_TOP] - datum, crest)
    gate = min(x[first] + p[at.GATE_SETBACK], x[last])
    loads[at.GATE, 1] = p[at.GATE_WEIGHT]
    loads[at.GATE, 3] = p[at.GATE_WEIGHT] * gate
    for surface, push in ((level, water), (tail, -water)):
        if surface > crest:
            wet = min(surface, top)
            sill = push * (surface - crest)
            edge = push * (surface - wet)
            _press(loads, at.GATE, gate, crest, sill, gate, wet, edge)
    ahead = water * max(level - crest, 0.0)
    behind = water * max(tail - crest, level - top if crest_water else 0.0, 0.0)
    _press(loads, at.CREST, x[first], crest, ahead, gate, crest, ahead)
    _press(loads, at.CREST, gate, crest, behind, x[last], crest, behind)
    return top


@inner
def _point_loads(p: Array, start: int, heel: Point, loads: Array) -> None:
    """Enters the point loads; above a lift joint, those that act at or over its level."""
    for row in range(at.POINTS, len(loads)):
        slot = start + 4 * (row - at.POINTS)
        force = p[slot] if p[slot + 2] >= p[at.JOINT_LEVEL] else 0.0
        angle = math.radians(p[slot + 3])
        loads[row, 0] = force * math.cos(angle)
        loads[row, 1] = force * math.sin(angle)
        loads[row, 2] = loads[row, 0] * (p[slot + 2] - heel[1])
        loads[row, 3] = loads[row, 1] * (p[slot + 1] - heel[0])


@inner
def _inertia(p: Array, kh: float, lever: float, top: float, loads: Array) -> None:
    weight = loads[at.WEIGHT, 1] + loads[at.ROCK, 1] + p[at.GATE_WEIGHT]
    loads[at.INERTIA, 0] = kh * weight
    loads[at.INERTIA, 1] = -p[at.KV] * weight
    loads[at.INERTIA, 2] = kh * (lever + p[at.GATE_WEIGHT] * top)
    loads[at.INERTIA, 3] = -p[at.KV] * (loads[at.WEIGHT, 3] + loads[at.ROCK, 3] + loads[at.GATE, 3])


@inner
def _westergaard(
    p: Array, faces: int, kh: float, datum: float, toe_y: float, top: float, loads: Array
) -> None:
    """Enters the pressure on both faces. Its scale is the water's whole depth, on any plane."""
    upstream = p[at.RESERVOIR] - datum, _corner(p, 0)[1] - datum, 0.0
    downstream = p[at.TAILWATER] - datum, _corner(p, faces - 1)[1] - datum, toe_y
    for level, floor, plane in (upstream, downstream):
        under = level - max(floor, plane)
        if under > 0.0:
            over = max(level - top, 0.0)
            scale = 7 / 8 * kh * p[at.WATER] * math.sqrt(level - floor)
            whole = under * math.sqrt(under)
            spilt = over * math.sqrt(over)
            force = scale * 2 / 3 * (whole - spilt)
            about_surface = scale * 0.4 * (whole * under - spilt * over)
            loads[at.HYDRODYNAMIC, 0] += force
            loads[at.HYDRODYNAMIC, 2] += force * level - about_surface


@inner
def _total(loads: Array) -> tuple[float, float, float]:
    """The horizontal and vertical forces, and their overturning moment about the heel."""
    horizontal = vertical = moment = 0.0
    for row in range(len(loads)):
        horizontal += loads[row, 0]
        vertical += loads[row, 1]
        moment += loads[row, 2] + loads[row, 3]
    return horizontal, vertical, moment


@inner
def _enter(
    heel: Point,
    span: Point,
    static: tuple[float, float, float],
    loads: Array,
    sums: Array,
    run: int,
) -> None:
    """Enters the plane, and each kind of load resolved on it."""
    sums[at.HEEL_X, run], sums[at.HEEL_Y, run] = heel
    sums[at.SPAN_X, run], sums[at.SPAN_Y, run] = span
    base = math.sqrt(span[0] ** 2 + span[1] ** 2)
    cos = span[0] / base
    sin = span[1] / base
    sideways = (
        loads[at.INERTIA, 0] + loads[at.HYDRODYNAMIC, 0],
        0.0,
        loads[at.INERTIA, 2] + loads[at.HYDRODYNAMIC, 2],
    )
    upward = 0.0, loads[at.INERTIA, 1], loads[at.INERTIA, 3]
    row = at.STATIC
    for horizontal, vertical, moment in (static, sideways, upward):
        sums[row, run] = vertical * cos + horizontal * sin
        sums[row + 1, run] = horizontal * cos - vertical * sin
        sums[row + 2, run] = vertical * span[0] + horizontal * span[1] - moment
        row += 3
