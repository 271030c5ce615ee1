"""The weight and the earthquake on each slice, and the sum of its loads."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    ONE,
    fixed,
    index,
    inner,
    intp,
    on_demand,
    uintp,
)
from otdam.embankment.limit_equilibrium.kernels.ground import press
from otdam.embankment.limit_equilibrium.kernels.layout import Section
from otdam.embankment.limit_equilibrium.kernels.ponds import flood
from otdam.embankment.limit_equilibrium.kernels.pressures import own_pressures, pressurise
from otdam.embankment.limit_equilibrium.kernels.sampling import sample


@on_demand
def weigh(section: Section, values: Array, stage: int, slices: Array, n: int) -> None:
    """Fill in weights, earthquake, other loads and pore pressures. Stage 1 has no earthquake."""
    slices = fixed(slices)
    for i in range(n):
        slices[at.TOP, i] = slices[at.Y, i]
        slices[at.WEIGHT, i] = 0.0
        slices[at.MOMENT, i] = 0.0
    pressurise(section, stage, slices, n)
    start = uintp(0)
    while intp(start) < n:
        stop = index(slices[at.RUN_END, start])
        if stop - start > ONE or not _weigh_lone(section, values, slices, start):
            _overburden(section, values, slices, start, stop)
        material = index(slices[at.MATERIAL, start])
        if section.laws[material, at.HAS_RATIO] | section.laws[material, at.HAS_LINE]:
            own_pressures(section, values, slices, start, stop)
        start = stop
    water = section.water[stage, at.WATER_WEIGHT]
    datum = section.water[stage, at.DATUM]
    kh = values[at.KH] if stage == 0 else 0.0
    kv = values[at.KV] if stage == 0 else 0.0
    for i in range(n):
        y = slices[at.Y, i]
        width = slices[at.WIDTH, i]
        weight = slices[at.WEIGHT, i]
        lift = water * max(datum - y, 0.0)
        pond = water * max(datum - slices[at.TOP, i], 0.0)
        slices[at.WEIGHT, i] = weight * width
        slices[at.VERTICAL, i] = (weight * (1.0 - kv) - lift + pond) * width
        slices[at.HORIZONTAL, i] = kh * weight * width
        slices[at.MOMENT, i] = -kh * (slices[at.MOMENT, i] - weight * y) * width
        slices[at.OVERBURDEN, i] = weight + pond - slices[at.PORE, i]
        slices[at.PORE, i] -= lift
    if stage == 0 and values[at.PROFILE] < values[at.FIELDS]:
        for i in range(n):
            force, moment = shaking(section, values, slices, i)
            slices[at.HORIZONTAL, i] = kh * force
            slices[at.MOMENT, i] = kh * moment
    if values[at.PATCHES] < values[at.PROFILE]:
        press(values, slices, n)
    entry = slices[at.X, 0] - 0.5 * slices[at.WIDTH, 0]
    if entry <= section.water[stage, at.CLEAR] or values[at.CRACK_DEPTH] > 0.0:
        flood(section, values, stage, slices, n)


@inner
def _water_table(section: Section, values: Array, line: int) -> tuple[float, float, float]:
    """A layer's table: the share of the common one in it, and a level and slope of its own."""
    material = intp(section.lines[line, at.SOIL])
    if not section.laws[material, at.HAS_LINE]:
        return 1.0, 0.0, 0.0
    offset = values[at.MATERIALS + material * at.PROPERTIES + at.OFFSET]
    return 0.0, section.lines[line, at.HEAD] + offset, section.lines[line, at.HEAD_SLOPE]


@inner
def _weigh_lone(section: Section, values: Array, slices: Array, i: int) -> bool:
    """``_overburden`` for one slice, with its sums in registers. False if it meets a field.

    Among many thin layers nearly every slice is alone in its own, under a deep stack.
    """
    slices = fixed(slices)
    lines = section.lines
    strip = section.strips[index(slices[at.STRIP, i])]
    along = slices[at.X, i] - strip[at.LEFT]
    low = slices[at.TOP, i]
    weight = 0.0
    moment = 0.0
    for line in range(index(slices[at.LINE, i]), index(strip[at.GROUND_LINE])):
        soil = index(lines[line, at.SOIL]) * uintp(at.PROPERTIES)
        moist = soil + uintp(at.UNIT_WEIGHT)
        soaked = soil + uintp(at.SATURATED_WEIGHT)
        if section.grids[moist, at.NODES] + section.grids[soaked, at.NODES] > 0.0:
            return False
        common, head, fall = _water_table(section, values, line)
        high = max(lines[line + ONE, at.LEVEL] + lines[line + ONE, at.SLOPE] * along, low)
        level = min(max(common * slices[at.SPARE, i] + head + fall * along, low), high)
        under = values[uintp(at.MATERIALS) + soaked] * (level - low)
        over = values[uintp(at.MATERIALS) + moist] * (high - level)
        weight = weight + (under + over)
        moment = moment + 0.5 * (under * (low + level) + over * (level + high))
        low = high
    slices[at.WEIGHT, i] = weight
    slices[at.MOMENT, i] = moment
    slices[at.TOP, i] = low
    return True


@inner
def _overburden(section: Section, values: Array, slices: Array, start: int, stop: int) -> None:
    """The weight over each base and its moment about y = 0, per unit width, layer by layer."""
    slices = fixed(slices)
    lines = section.lines
    grids = section.grids
    strip = section.strips[index(slices[at.STRIP, start])]
    left = strip[at.LEFT]
    for line in range(index(slices[at.LINE, start]), index(strip[at.GROUND_LINE])):
        top = lines[line + ONE, at.LEVEL]
        slope = lines[line + ONE, at.SLOPE]
        soil = intp(lines[line, at.SOIL]) * at.PROPERTIES
        moist = soil + at.UNIT_WEIGHT
        soaked = soil + at.SATURATED_WEIGHT
        dry = values[at.MATERIALS + moist]
        wet = values[at.MATERIALS + soaked]
        common, head, fall = _water_table(section, values, line)
        if grids[moist, at.NODES] + grids[soaked, at.NODES] > 0.0:
            dry = 0.0
            wet = 0.0
            _weigh_field(section, values, line, left, slices, start, stop)
        for i in range(start, stop):
            low = slices[at.TOP, i]
            along = slices[at.X, i] - left
            high = max(top + slope * along, low)
            level = min(max(common * slices[at.SPARE, i] + head + fall * along, low), high)
            under = wet * (level - low)
            over = dry * (high - level)
            slices[at.WEIGHT, i] += under + over
            slices[at.MOMENT, i] += 0.5 * (under * (low + level) + over * (level + high))
            slices[at.TOP, i] = high


@on_demand
def _weigh_field(
    section: Section, values: Array, line: int, left: float, slices: Array, start: int, stop: int
) -> None:
    """Add a layer whose unit weight is a field."""
    lines = section.lines
    grids = section.grids
    top = lines[line + ONE, at.LEVEL]
    slope = lines[line + ONE, at.SLOPE]
    soil = intp(lines[line, at.SOIL]) * at.PROPERTIES
    moist = soil + at.UNIT_WEIGHT
    soaked = soil + at.SATURATED_WEIGHT
    common, head, fall = _water_table(section, values, line)
    for i in range(start, stop):
        x = slices[at.X, i]
        low = slices[at.TOP, i]
        high = max(top + slope * (x - left), low)
        table = common * slices[at.SPARE, i] + head + fall * (x - left)
        level = min(max(table, low), high)
        below = _column(grids, values, soaked, x, low, level)
        above = _column(grids, values, moist, x, level, high)
        slices[at.WEIGHT, i] += below[0] + above[0]
        slices[at.MOMENT, i] += below[1] + above[1]


@inner
def _column(
    grids: Array, values: Array, slot: int, x: float, low: float, high: float
) -> tuple[float, float]:
    """The weight of a column of a field, and its moment about y = 0, cell by cell."""
    if grids[slot, at.NODES] == 0.0:
        weight = values[at.MATERIALS + slot] * (high - low)
        return weight, weight * 0.5 * (low + high)
    origin = grids[slot, at.ORIGIN_Y]
    step = 1.0 / grids[slot, at.SCALE_Y]
    weight = 0.0
    moment = 0.0
    y = low
    row = math.floor((low - origin) / step)
    while y < high:
        row += 1
        top = min(origin + row * step, high)
        part = sample(grids, values, slot, x, 0.5 * (y + top)) * (top - y)
        weight = weight + part
        moment = moment + part * 0.5 * (y + top)
        y = top
    return weight, moment


@on_demand
def shaking(section: Section, values: Array, slices: Array, i: int) -> tuple[float, float]:
    """The force on a slice and its moment, for a kh of 1 times the profile's factors."""
    strip = section.strips[index(slices[at.STRIP, i])]
    x = slices[at.X, i]
    base = slices[at.Y, i]
    along = x - strip[at.LEFT]
    force = 0.0
    moment = 0.0
    low = base
    for line in range(index(slices[at.LINE, i]), index(strip[at.GROUND_LINE])):
        top = section.lines[line + ONE, at.LEVEL] + section.lines[line + ONE, at.SLOPE] * along
        common, head, fall = _water_table(section, values, line)
        table = min(common * slices[at.SPARE, i] + head + fall * along, top)
        soil = intp(section.lines[line, at.SOIL]) * at.PROPERTIES
        for slot, ceiling in ((soil + at.SATURATED_WEIGHT, table), (soil + at.UNIT_WEIGHT, top)):
            while low < ceiling:
                high, factor, gradient = _profile_above(values, low)
                high = min(high, ceiling)
                weight, about_zero = _column(section.grids, values, slot, x, low, high)
                part = factor * weight + gradient * (about_zero - weight * low)
                force += part
                moment += part * (about_zero / weight - base) if weight > 0.0 else 0.0
                moment += gradient * weight * (high - low) ** 2 / 12.0
                low = high
    return force * slices[at.WIDTH, i], -moment * slices[at.WIDTH, i]


@inner
def _profile_above(values: Array, y: float) -> tuple[float, float, float]:
    """The next level of the profile of kh, and the factor and its gradient from ``y`` up to it."""
    first = intp(values[at.PROFILE])
    end = intp(values[at.FIELDS])
    if y < values[first]:
        return values[first], values[first + 1], 0.0
    for k in range(first + 2, end, 2):
        if y < values[k]:
            gradient = (values[k + 1] - values[k - 1]) / (values[k] - values[k - 2])
            return values[k], values[k - 1] + gradient * (y - values[k - 2]), gradient
    return math.inf, values[end - 1], 0.0
