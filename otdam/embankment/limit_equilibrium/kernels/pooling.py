"""Slices the starting circles of a search once, and keeps what ``screening`` needs of them."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels import screening as kept
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.circles import trace
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, intp, kernel, on_demand
from otdam.embankment.limit_equilibrium.kernels.ground import unit_load
from otdam.embankment.limit_equilibrium.kernels.layout import Pool, Section
from otdam.embankment.limit_equilibrium.kernels.loading import shaking, weigh
from otdam.embankment.limit_equilibrium.kernels.pressures import own_head

COARSE_SLICES = 8
UNIFORM_SLICES = 4
"""The slices of the coarse estimate: at least the first in a field, and else the second."""

LEAST_STRESS = 0.01
"""In kPa, for its logarithm."""

ARM = at.DRIVING
"""A row that is free once a circle is solved: each base's lever arm over the radius."""


@kernel
def prepare(
    section: Section,
    values: Array,
    method: int,
    count: int,
    pool: Pool,
    nodes: Array,
    slices: Array,
    state: Array,
) -> int:
    """Slice the pool's circles at the nominal ``values``; returns the number of slices in all.

    If that is more than the pool has room for, it is room enough. CORRECTION is left holding the
    nominal factor of safety by the model's own method.
    """
    circles = pool.circles
    used = intp(0)
    few = max(COARSE_SLICES, count // 4) if len(values) > values[at.FIELDS] else UNIFORM_SLICES
    for k in range(len(circles)):
        chord = (circles[k, 0], circles[k, 1], circles[k, 2], circles[k, 3])
        centre = trace(chord, circles[k, 4], count, nodes)
        state[at.FACTOR] = 0.0
        factor, n = analyse(
            section, values, method, nodes, count + 1, centre[1], centre[2], slices, state
        )
        handicap = kept.HANDICAP if state[at.STATUS] == at.BISHOP_INSTEAD else 1.0
        circles[k, kept.CORRECTION] = factor * handicap
        # Half a sine averages about 0.8 where the thrusts are large.
        scale = state[at.SCALE] * (0.8 if method == at.MORGENSTERN_PRICE else 1.0)
        tilt = min(max(scale, 0.0), 1.0) if factor < math.inf else 0.0
        circles[k, kept.TILT] = tilt
        if used + 2 * n > len(pool.loads):
            used += 2 * n
            continue
        if n > 0:
            weigh(section, values, intp(0), slices, n)
            _arms(centre, tilt, slices, n)
            _keep_slices(section, values, pool, used, tilt, slices, n)
            _keep_driving(section, values, pool, k, centre[2], slices, n)
        circles[k, kept.FINE] = used
        circles[k, kept.STOP] = used + n
        circles[k, kept.COARSE] = used + n
        used = _keep_coarse(pool, used, few, slices, n)
        circles[k, kept.COARSE_STOP] = used
    return used


@inner
def _keep_coarse(pool: Pool, fine: int, few: int, slices: Array, n: int) -> int:
    """Merge the fine slices into a few rows after theirs; returns the next free row.

    Each material keeps its length. Fewer chords would miss a thin seam that the arc runs along.
    """
    longest = 0.0
    for i in range(n):
        longest += 0.95 * slices[at.LENGTH, i] / few
    row = fine + n
    first = intp(0)
    length = 0.0
    for i in range(n):
        length += slices[at.LENGTH, i]
        if i == n - 1 or length > longest or slices[at.MATERIAL, i + 1] != slices[at.MATERIAL, i]:
            _merge(pool, fine + first, fine + i + 1, row)
            row += 1
            first = i + 1
            length = 0.0
    return row


@inner
def _merge(pool: Pool, start: int, stop: int, row: int) -> None:
    """The loads add up and the bases join end to end. All else is that of the middle slice."""
    loads = pool.loads
    middle = (start + stop) // 2
    _copy_row(loads, middle, row)
    _copy_row(pool.sources, middle, row)
    _copy_row(pool.details, middle, row)
    _copy_row(pool.places, middle, row)
    width = 0.0
    fall = 0.0
    weight = 0.0
    water = 0.0
    varies = False
    for i in range(start, stop):
        varies |= pool.sources[i, kept.VARIES] != 0
        width += loads[i, kept.WIDTH]
        fall += loads[i, kept.WIDTH] * loads[i, kept.SIN] / loads[i, kept.COS]
        weight += loads[i, kept.WEIGHT]
        water += loads[i, kept.WATER]
    length = max(math.sqrt(width * width + fall * fall), 1e-30)
    loads[row, kept.SIN] = fall / length
    loads[row, kept.COS] = max(width / length, 0.05)
    loads[row, kept.WIDTH] = width
    loads[row, kept.WEIGHT] = weight
    loads[row, kept.WATER] = water
    if varies:
        _merge_details(pool, start, stop, row)


@on_demand
def _merge_details(pool: Pool, start: int, stop: int, row: int) -> None:
    """The pressures of ru and of a patch are averaged: a patch may cover only part of the width."""
    details = pool.details
    merged = details[row]
    pool.sources[row, kept.VARIES] = True
    for i in range(start, stop):
        if details[i, kept.BY_PATCH] > merged[kept.BY_PATCH]:
            for column in range(kept.PATCH, kept.FURTHER):
                merged[column] = details[i, column]
    by_patch = 0.0
    by_ratio = 0.0
    pore = 0.0
    for i in range(start, stop):
        share = pool.loads[i, kept.WIDTH] / pool.loads[row, kept.WIDTH]
        if details[i, kept.PATCH] == merged[kept.PATCH]:
            by_patch += share * details[i, kept.BY_PATCH] * details[i, kept.PATCH_TILT]
        by_ratio += share * details[i, kept.BY_RATIO]
        pore += share * details[i, kept.NOMINAL_PORE]
    if by_patch > 0.0:
        merged[kept.BY_PATCH] = by_patch / merged[kept.PATCH_TILT]
    if by_ratio > 0.0:
        merged[kept.BY_RATIO] = by_ratio
        merged[kept.NOMINAL_PORE] = pore


@inner
def _copy_row(table: Array, source: int, row: int) -> None:
    for column in range(table.shape[1]):
        table[row, column] = table[source, column]


@inner
def _arms(centre: tuple[float, float, float], tilt: float, slices: Array, n: int) -> None:
    """A cut-off base's arm is its depth below the centre over its cosine, in the tilted axes."""
    xc, yc, radius = centre
    for i in range(n):
        depth = yc - slices[at.Y, i] + tilt * (xc - slices[at.X, i])
        cos = max(slices[at.COS, i] + tilt * slices[at.SIN, i], 0.05)
        slices[ARM, i] = depth / (cos * radius) if slices[at.LIFTED, i] else 1.0


@inner
def _keep_slices(
    section: Section, values: Array, pool: Pool, start: int, tilt: float, slices: Array, n: int
) -> None:
    upright = 1.0 / math.sqrt(1.0 + tilt * tilt)
    for i in range(n):
        row = start + i
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        tilted = max((cos + tilt * sin) * upright, 0.05)
        arm = slices[ARM, i]
        width = arm * slices[at.WIDTH, i] * tilted / cos
        weight = slices[at.WEIGHT, i]
        down = slices[at.VERTICAL, i] - weight * (1.0 - values[at.KV])
        forward = slices[at.HORIZONTAL, i] - weight * values[at.KH]
        pool.places[row, 0] = slices[at.X, i]
        pool.places[row, 1] = slices[at.Y, i]
        loads = pool.loads[row]
        loads[kept.SIN] = (sin - tilt * cos) * upright
        loads[kept.COS] = tilted
        loads[kept.WIDTH] = width
        loads[kept.WEIGHT] = arm * weight
        loads[kept.WATER] = arm * (down - tilt * forward) * upright - slices[at.PORE, i] * width
        material = int(slices[at.MATERIAL, i])
        for number in range(2):
            slot = material * at.PROPERTIES + at.STRENGTH + number
            node, blend = _nearest(section.grids, slot, slices[at.X, i], slices[at.Y, i])
            pool.sources[row, kept.FIRST + number] = node
            loads[kept.BLEND + number] = blend
        varies = section.laws[material, at.HAS_RATIO] + section.laws[material, at.HAS_LINE] > 0
        if varies:
            _keep_water(section, values, pool.details[row], slices, i)
        if values[at.PATCHES] < values[at.PROFILE]:
            varies |= _keep_patch(values, pool.details[row], slices, i)
            pool.details[row, kept.PATCH_TILT] = upright * cos / tilted
        law = section.laws[material, at.LAW]
        pool.sources[row, kept.LAW] = law
        pool.sources[row, kept.VARIES] = varies
        if varies or law != at.MOHR_COULOMB:
            _keep_law(section, values, pool.details[row], slices, i)


@on_demand
def _keep_law(section: Section, values: Array, details: Array, slices: Array, i: int) -> None:
    material = int(slices[at.MATERIAL, i])
    width = slices[at.WIDTH, i]
    stress = (slices[at.VERTICAL, i] / width - slices[at.PORE, i]) * slices[at.COS, i] ** 2
    details[kept.LEVEL] = slices[at.Y, i] + values[at.ELEVATION]
    details[kept.STRESS] = stress
    details[kept.LOG_STRESS] = math.log(max(stress, LEAST_STRESS))
    details[kept.COLUMN] = slices[at.WEIGHT, i] / width
    details[kept.RELIEF] = slices[at.WEIGHT, i] / width - slices[at.OVERBURDEN, i]
    details[kept.COUNT] = section.laws[material, at.COUNT]
    for number in range(2, section.laws[material, at.COUNT]):
        slot = material * at.PROPERTIES + at.STRENGTH + number
        node, blend = _nearest(section.grids, slot, slices[at.X, i], slices[at.Y, i])
        details[kept.FURTHER + 2 * (number - 2)] = node
        details[kept.FURTHER + 2 * (number - 2) + 1] = blend


@on_demand
def _keep_water(section: Section, values: Array, details: Array, slices: Array, i: int) -> None:
    """How a base's pore pressure follows its ru or the offset of its line."""
    material = int(slices[at.MATERIAL, i])
    first = material * at.PROPERTIES
    if section.laws[material, at.HAS_RATIO]:
        slot = first + at.RATIO
        head = 0.0
        details[kept.BY_RATIO] = per_unit = slices[at.WEIGHT, i] / slices[at.WIDTH, i]
    else:
        slot = first + at.OFFSET
        head, share = own_head(section, slices, i)
        details[kept.BY_HEAD] = per_unit = section.water[0, at.WATER_WEIGHT] * share
    node, blend = _nearest(section.grids, slot, slices[at.X, i], slices[at.Y, i])
    details[kept.WATER_SOURCE] = node
    details[kept.WATER_BLEND] = blend
    details[kept.HEAD] = head
    details[kept.NOMINAL_PORE] = per_unit * max(head + values[at.MATERIALS + slot], 0.0)


@on_demand
def _keep_patch(values: Array, details: Array, slices: Array, i: int) -> bool:
    """The patch that presses hardest on a slice; whether there is one."""
    hardest = -1.0
    for patch in range(intp(values[at.PATCHES]), intp(values[at.PROFILE]), at.PATCH_SIZE):
        pressure = unit_load(values, patch, slices, i)[0] / slices[at.WIDTH, i]
        size = values[patch + at.MAGNITUDE]
        if pressure > 0.0 and pressure * size > hardest:
            hardest = pressure * size
            details[kept.PATCH] = patch
            details[kept.BY_PATCH] = pressure
            details[kept.NOMINAL_PATCH] = size
    return hardest >= 0.0


@inner
def _nearest(grids: Array, slot: int, x: float, y: float) -> tuple[int, float]:
    """The node under a point in the nearest column, and the share of the node over it."""
    across = (x - grids[slot, at.ORIGIN_X]) * grids[slot, at.SCALE_X]
    up = (y - grids[slot, at.ORIGIN_Y]) * grids[slot, at.SCALE_Y]
    columns = grids[slot, at.CELLS_X]
    rows = grids[slot, at.CELLS_Y]
    if grids[slot, at.NODES] > 0.0 and 0.0 <= across <= columns and 0.0 <= up <= rows:
        row = min(math.floor(up), rows - 1.0)
        return int(grids[slot, at.NODES] + int(across + 0.5) * (rows + 1.0) + row), up - row
    return at.MATERIALS + slot, 0.0


@inner
def _keep_driving(
    section: Section, values: Array, pool: Pool, k: int, radius: float, slices: Array, n: int
) -> None:
    """Split the driving force into its parts: weight, earthquake, each patch, and the rest."""
    rest = 0.0
    by_weight = 0.0
    by_quake = 0.0
    for i in range(n):
        sin = slices[ARM, i] * slices[at.SIN, i]
        cos = slices[ARM, i] * slices[at.COS, i]
        rest += slices[at.VERTICAL, i] * sin + slices[at.HORIZONTAL, i] * cos
        rest += slices[at.MOMENT, i] / radius
        force = slices[at.WEIGHT, i]
        by_weight += force * sin
        moment = -0.5 * force * (slices[at.TOP, i] - slices[at.Y, i])
        if values[at.PROFILE] < values[at.FIELDS]:
            force, moment = shaking(section, values, slices, i)
        by_quake += force * cos + moment / radius
        share = len(section.laws)
        for patch in range(intp(values[at.PATCHES]), intp(values[at.PROFILE]), at.PATCH_SIZE):
            down, forward, moment = unit_load(values, patch, slices, i)
            along = down * sin + forward * cos + moment / radius
            pool.shares[k, share] += along
            rest -= along * values[patch + at.MAGNITUDE]
            share += 1
    circle = pool.circles[k]
    circle[kept.BY_WEIGHT] = by_weight
    circle[kept.BY_QUAKE] = by_quake
    circle[kept.BY_WATER] = rest - by_weight * (1.0 - values[at.KV]) - by_quake * values[at.KH]
    _share_weight(section, values, pool.shares[k], slices, n)


@inner
def _share_weight(section: Section, values: Array, shares: Array, slices: Array, n: int) -> None:
    strips = section.strips
    lines = section.lines
    total = 0.0
    for i in range(n):
        strip = int(slices[at.STRIP, i])
        offset = slices[at.X, i] - strips[strip, at.LEFT]
        y = slices[at.Y, i]
        for line in range(int(slices[at.LINE, i]), int(strips[strip, at.GROUND_LINE])):
            top = max(lines[line + 1, at.LEVEL] + lines[line + 1, at.SLOPE] * offset, y)
            material = int(lines[line, at.SOIL])
            area = (top - y) * slices[at.WIDTH, i]
            shares[material] += area
            total += area * values[at.MATERIALS + material * at.PROPERTIES + at.UNIT_WEIGHT]
            y = top
    for material in range(len(section.laws)):
        shares[material] /= max(total, 1e-30)
