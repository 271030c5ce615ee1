"""The ways in which the non-circular search changes a shape.

The factor of safety has creases where a vertex meets another material and where an end passes a
corner of the ground. Moves stop on those creases, and other moves follow them.
"""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import inner
from otdam.embankment.limit_equilibrium.kernels.convex import (
    COUNT,
    ENTRY,
    HEADER,
    PolylineJob,
    X,
    Y,
    kink,
    place_end,
    slope,
)
from otdam.embankment.limit_equilibrium.kernels.layout import Section

# An end moves along the ground; an inner vertex up and down, along the base of its layer, or along
# the segment before or after it. With CARRY the vertices as far as the next corners go with it.
ALONE, CARRY, SIDEWAYS_CARRY, BACKWARD, FORWARD = range(5)
KINDS = 5

CORNER = math.cos(math.radians(20.0))
BEND = math.cos(math.radians(2.0))


@inner
def layer_at(section: Section, x: float, y: float) -> tuple[float, float, float, float]:
    """The base, its slope and the top of the material around a point, and the floor."""
    strips = section.strips
    lines = section.lines
    strip = 0
    while strip < len(strips) - 2 and strips[strip + 1, at.LEFT] <= x:
        strip += 1
    offset = x - strips[strip, at.LEFT]
    first = int(strips[strip, at.FLOOR_LINE])
    rise = lines[first, at.SLOPE]
    bottom = base = lines[first, at.LEVEL] + rise * offset
    for line in range(first + 1, int(strips[strip, at.GROUND_LINE])):
        if lines[line, at.SOIL] != lines[line - 1, at.SOIL]:
            level = lines[line, at.LEVEL] + lines[line, at.SLOPE] * offset
            if level > y:
                return base, rise, level, bottom
            base = level
            rise = lines[line, at.SLOPE]
    return base, rise, math.inf, bottom


@inner
def is_corner(section: Section, gap: float, shape: Array, i: int) -> bool:
    """Whether a vertex is an end, a sharp kink, or a bend on a boundary."""
    n = int(shape[HEADER, COUNT])
    if i == 0 or i == n - 1 or n <= 5:
        return True
    cosine = kink(shape, i)
    if not CORNER <= cosine < BEND:
        return cosine < CORNER
    base, _, top, _ = layer_at(section, shape[X, i], shape[Y, i])
    return min(shape[Y, i] - base, top - shape[Y, i]) < 3.0 * gap


@inner
def applies(job: PolylineJob, shape: Array, i: int, kind: int) -> bool:
    """Whether a kind of move is worth trying at a vertex."""
    n = int(shape[HEADER, COUNT])
    if kind == CARRY and n <= 5:
        return False
    if i == 0 or i == n - 1:
        return kind <= CARRY
    return kind == ALONE or is_corner(job.section, job.gap, shape, i)


@inner
def move(job: PolylineJob, shape: Array, i: int, kind: int, step: float) -> float:
    """Change ``job.trial``, a copy of the shape. Returns how far the vertex went, with its sign."""
    trial = job.trial
    gap = job.gap
    last = int(shape[HEADER, COUNT]) - 1
    x = shape[X, i]
    y = shape[Y, i]
    if i == 0 or i == last:
        end = 1 if i else 0
        along = shape[HEADER, ENTRY + end]
        stop = _next_corner(job.family.stations, along, along + step, gap)
        place_end(job.family.ground, job.ranges, trial, end, stop)
        step = trial[HEADER, ENTRY + end] - along
    elif kind <= CARRY:
        base, _, top, _ = layer_at(job.section, x, y)
        low = base + gap if y - base > 3.0 * gap else layer_at(job.section, x, base - gap)[0] + gap
        high = top - gap if top - y > 3.0 * gap else math.inf
        trial[Y, i] = min(max(y + step, low), high)
        step = trial[Y, i] - y
    else:
        base, rise, top, _ = layer_at(job.section, x, y)
        if kind == SIDEWAYS_CARRY:
            rise = rise if min(y - base, top - y) < 3.0 * gap else 0.0
        else:
            rise = slope(shape, i - 1, i) if kind == BACKWARD else slope(shape, i, i + 1)
        run = step / math.sqrt(1.0 + rise * rise)
        trial[X, i] = x + run
        trial[Y, i] = y + rise * run
    if CARRY <= kind <= SIDEWAYS_CARRY:
        _carry(job, shape, i)
    keep_in_layers(job.section, gap, shape, trial, i if kind == SIDEWAYS_CARRY else -1 - i)
    return step


@inner
def _next_corner(stations: Array, start: float, stop: float, gap: float) -> float:
    for k in range(len(stations)):
        along = stations[k, 0]
        if stations[k, 1] > 0.0 and (start + gap < along < stop or stop < along < start - gap):
            stop = along
    return stop


@inner
def _carry(job: PolylineJob, shape: Array, i: int) -> None:
    trial = job.trial
    last = int(shape[HEADER, COUNT]) - 1
    run = trial[X, i] - shape[X, i]
    rise = trial[Y, i] - shape[Y, i]
    for way in (-1, 1):
        corner = i + way
        while 0 < corner < last and not is_corner(job.section, job.gap, shape, corner):
            corner += way
        for j in range(i + way, corner, way):
            share = (shape[X, corner] - shape[X, j]) / (shape[X, corner] - shape[X, i])
            trial[X, j] = shape[X, j] + share * run
            trial[Y, j] = shape[Y, j] + share * rise


@inner
def keep_in_layers(section: Section, gap: float, shape: Array, trial: Array, moved: int) -> None:
    """Keep on its boundary each vertex that was on one, but for vertex ``-1 - moved``."""
    for j in range(1, int(shape[HEADER, COUNT]) - 1):
        x = trial[X, j]
        y = trial[Y, j]
        if x == shape[X, j] and y == shape[Y, j]:
            continue
        base, _, top, bottom = layer_at(section, x, y)
        was = layer_at(section, shape[X, j], shape[Y, j])
        if j != -1 - moved and shape[Y, j] - was[0] < 3.0 * gap:
            near = base if y - base < top - y else top
            if abs(near - y) <= abs(x - shape[X, j]) + abs(y - shape[Y, j]) + 3.0 * gap:
                y = near + gap
        trial[Y, j] = max(y, bottom + gap)


@inner
def split(shape: Array, count: int) -> None:
    """Halve the longest segments until there are so many vertices. Straight runs count less."""
    for n in range(int(shape[HEADER, COUNT]), count):
        longest = 0.0
        chosen = 0
        for i in range(n - 1):
            run = shape[X, i + 1] - shape[X, i]
            rise = shape[Y, i + 1] - shape[Y, i]
            if run * run + 2.0 * rise * rise > longest:
                longest = run * run + 2.0 * rise * rise
                chosen = i
        for row in (X, Y):
            for i in range(n, chosen, -1):
                shape[row, i] = shape[row, i - 1]
            shape[row, chosen + 1] = 0.5 * (shape[row, chosen] + shape[row, chosen + 2])
        shape[HEADER, COUNT] = n + 1
