"""From a slip surface to slices."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    CAPACITY,
    ONE,
    fixed,
    index,
    inner,
    intp,
    on_demand,
    uintp,
)
from otdam.embankment.limit_equilibrium.kernels.layout import TOUCH, Section

STEP = 1e-3
"""In m. A surface that is cut off cannot pass a higher step in the floor."""


@on_demand
def cut(section: Section, nodes: Array, count: int, crack: float, slices: Array) -> int:
    """Slice the polyline ``nodes[:, :count]`` and return the number of slices.

    A slice ends at every node, strip and change of material, so the factor of safety changes
    continuously with the surface. Slicing starts where the surface is ``crack`` deep.

    What lies under the floor is lifted onto it, and is left out where the floor is bare. A surface
    that this parts in two, or that meets a step, has no slices.
    """
    strips = section.strips
    lines = section.lines
    slices = fixed(slices)
    strip = uintp(0)
    n = uintp(0)
    count = uintp(count)
    node = ONE
    x = nodes[0, 0]
    y = nodes[1, 0]
    if crack > 0.0:
        beyond, x, y = _below_crack(section, nodes, count, crack)
        node = uintp(beyond)
    lift = 0.0
    ended = False
    while node < count and x + TOUCH < strips[len(strips) - 1, at.LEFT]:
        if nodes[0, node] - x <= TOUCH:
            x = max(x, nodes[0, node])
            y = nodes[1, node]
            node = node + ONE
            continue
        if n + count >= uintp(CAPACITY):
            return 0
        while strips[strip + ONE, at.LEFT] <= x + TOUCH:
            strip += ONE
        left = strips[strip, at.LEFT]
        right = strips[strip + ONE, at.LEFT]
        slope = (nodes[1, node] - y) / (nodes[0, node] - x)
        first = n
        reach = min(nodes[0, node], right) - x
        line, width, lifted = _layer(section, strip, x - left, y, slope, reach)
        base = y
        incline = slope
        if lifted:
            incline = lines[line, at.SLOPE]
            base = lines[line, at.LEVEL] + incline * (x - left)
        bare = line == index(strips[strip, at.GROUND_LINE])
        if not bare and (ended or (n > 0 and abs(base - y - lift) > STEP)):
            return 0
        slices[at.X, n] = x + 0.5 * width
        slices[at.Y, n] = base + 0.5 * incline * width
        slices[at.WIDTH, n] = width
        slices[at.SIN, n] = -incline * width
        x = x + width
        y = y + slope * width
        lift = base + incline * width - y
        if bare:
            ended = n > 0
            continue
        n += ONE
        if nodes[0, node] - x <= TOUCH and not lifted:
            # Most chords stay inside the layer of the one before, and need no search.
            low = lines[line, at.LEVEL]
            fall = lines[line, at.SLOPE]
            high = lines[line + ONE, at.LEVEL]
            rise = lines[line + ONE, at.SLOPE]
            x = nodes[0, node]
            y = nodes[1, node]
            node = node + ONE
            while node < count:
                ahead = nodes[0, node]
                level = nodes[1, node]
                within = low + fall * (ahead - left) < level < high + rise * (ahead - left) - TOUCH
                if not (within and x + TOUCH < ahead <= right):
                    break
                slices[at.X, n] = 0.5 * (x + ahead)
                slices[at.Y, n] = 0.5 * (y + level)
                slices[at.WIDTH, n] = ahead - x
                slices[at.SIN, n] = y - level
                x = ahead
                y = level
                node = node + ONE
                n = n + ONE
        soil = lines[line, at.SOIL]
        for i in range(first, n):
            slices[at.STRIP, i] = intp(strip)
            slices[at.LINE, i] = intp(line)
            slices[at.MATERIAL, i] = soil
            slices[at.RUN_END, i] = intp(n)
            slices[at.LIFTED, i] = lifted
    for i in range(n):
        length = math.sqrt(slices[at.WIDTH, i] ** 2 + slices[at.SIN, i] ** 2)
        slices[at.LENGTH, i] = length
        slices[at.COS, i] = slices[at.WIDTH, i] / length
        slices[at.SIN, i] /= length
    return intp(n)


@on_demand
def _below_crack(
    section: Section, nodes: Array, count: int, crack: float
) -> tuple[int, float, float]:
    """The next node and the point at which a polyline first gets ``crack`` deep."""
    strips = section.strips
    lines = section.lines
    strip = 0
    for node in range(ONE, count):
        x = nodes[0, node - ONE]
        y = nodes[1, node - ONE]
        end = nodes[0, node]
        slope = (nodes[1, node] - y) / (end - x)
        while end - x > TOUCH:
            while strip < len(strips) - 2 and strips[strip + 1, at.LEFT] <= x + TOUCH:
                strip += 1
            width = (min(end, strips[strip + 1, at.LEFT]) if strip < len(strips) - 2 else end) - x
            ground = lines[index(strips[strip, at.GROUND_LINE])]
            depth = ground[at.LEVEL] + ground[at.SLOPE] * (x - strips[strip, at.LEFT]) - y
            gain = ground[at.SLOPE] - slope
            if max(depth, depth + gain * width) >= crack:
                width = (crack - depth) / gain if depth < crack else 0.0
                return node, x + width, y + slope * width
            x = x + width
            y = y + slope * width
    return count, 0.0, 0.0


@inner
def _layer(
    section: Section, strip: int, offset: float, y: float, slope: float, width: float
) -> tuple[int, float, bool]:
    """The layer into which a line sets out, and how much of ``width`` it stays there.

    Along a boundary, the upper layer counts. The last value says that it is under the floor.
    """
    lines = section.lines
    ground = index(section.strips[strip, at.GROUND_LINE])
    floor = index(section.strips[strip, at.FLOOR_LINE])
    line = floor
    lifted = True
    # The lines of a strip do not cross, so only those next to the point can be met first.
    below = floor
    beyond = ground
    while below + ONE < beyond:
        middle = (below + beyond) >> ONE
        if y - lines[middle, at.LEVEL] - lines[middle, at.SLOPE] * offset > TOUCH:
            below = middle
        else:
            beyond = middle
    for upper in range(below, ground):
        above = y - lines[upper, at.LEVEL] - lines[upper, at.SLOPE] * offset
        rise = slope - lines[upper, at.SLOPE]
        after = above + rise * width
        if above * after < 0.0 and min(abs(above), abs(after)) > TOUCH:
            width = -above / rise
            after = 0.0
        if above + after < -2.0 * TOUCH:
            break
        line = upper
        lifted = False
    return line, width, lifted
