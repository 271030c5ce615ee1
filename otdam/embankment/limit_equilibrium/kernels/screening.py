"""A quick estimate of the factor of safety of every starting circle, for many realisations.

``pooling`` slices the circles once. Each realisation then costs one or two passes of Bishop's
method in single precision, with the realisations along the vector axis. The estimates only choose
where the search starts; no reported number comes from them.

For a rigorous method the pass is made in axes tilted to the circle's nominal interslice forces.
It is then Spencer's moment equation at that inclination, which follows the rigorous factor from
one realisation to the next far better than Bishop's own does.
"""

import math

import numpy as np
from numba import float32

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    ONE,
    index,
    inner,
    intp,
    kernel,
    on_demand,
    on_stack,
    uintp,
)
from otdam.embankment.limit_equilibrium.kernels.laws import (
    COHESION,
    LANES,
    OVERBURDEN,
    TANGENT,
    estimates,
)
from otdam.embankment.limit_equilibrium.kernels.layout import Pool

# Columns of Pool.circles, after the arc. A circle's coarse slices are rows COARSE to COARSE_STOP of
# the loads, and its fine ones FINE to STOP. What drives it is BY_WATER, plus BY_WEIGHT times
# (1 - kv), plus BY_QUAKE times kh. The nominally weakest circle comes first, and BY_ENDS lists them
# in the order of their ends.
ENTRY, EXIT, DEPTH, ANCHOR, COARSE, COARSE_STOP, FINE, STOP = range(5, 13)
NOMINAL, CORRECTION, BY_WEIGHT, BY_QUAKE, BY_WATER, TILT, BY_ENDS = range(13, 20)
CIRCLE_COLUMNS = 20

# Columns of Pool.loads, and of Pool.sources for the same slices: the law, whether the loads vary
# with more than gravity, and the places among the values of the law's first two numbers, which are
# blended with the next by BLEND and BLEND + 1. Pool.shares holds each material's share of a
# circle's weight, over its unit weight, and then what each patch adds to the driving force.
SIN, COS, WIDTH, WEIGHT, WATER, BLEND = range(6)
LOAD_COLUMNS = 7
LAW, VARIES, FIRST, SECOND, SOURCE_COLUMNS = range(5)

# Columns of Pool.details, which a Mohr-Coulomb base under fixed loads leaves empty; if all do, it
# has no rows. The overburden is COLUMN less RELIEF. The pore pressure is max(HEAD + source, 0)
# times BY_HEAD or BY_RATIO. The law's FURTHER numbers are pairs (place, blend).
LEVEL, STRESS, LOG_STRESS, COLUMN, RELIEF, COUNT = range(6)
WATER_SOURCE, WATER_BLEND, HEAD, BY_HEAD, BY_RATIO, NOMINAL_PORE = range(6, 12)
PATCH, BY_PATCH, NOMINAL_PATCH, FURTHER = range(12, 16)
DETAIL_COLUMNS = FURTHER + 2 * (at.MOST_NUMBERS - 2)

GATE = 1.04
FIELD_GATE = 1.10
"""A circle gets its fine estimate if the coarse one is below this multiple of the least so far."""

# Rows of the scratch array of ``screen``, after the numbers of a law.
WORK_ROWS = COHESION + at.MOST_NUMBERS + 9
HEAVIER, GRAVITY, EFFECTIVE, DRIVING, GUESS, HELD, SLOPE, BEST, ROUGH = range(
    WORK_ROWS - 9, WORK_ROWS
)

HANDICAP = 1.01
"""A circle that only Bishop's method can solve is critical only if it is this much weaker."""


@kernel
def screen(pool: Pool, table: Array, first: int, block: Array, found: Array) -> None:
    """Estimate ``found[lane, circle]`` for the ``LANES`` rows of ``table`` from ``first`` on.

    ``block`` takes those rows as columns. It and ``found`` are in single precision.
    """
    if len(pool.details):
        _screen_any(pool, table, first, block, found)
    else:
        screen_plain(pool, table, first, block, found)


@on_demand
def screen_plain(pool: Pool, table: Array, first: int, block: Array, found: Array) -> None:
    """The mere branch to ``_particulars`` would slow this by a third."""
    _screen(pool, table, first, block, found, False)


@on_demand
def _screen_any(pool: Pool, table: Array, first: int, block: Array, found: Array) -> None:
    _screen(pool, table, first, block, found, True)


@inner
def _screen(
    pool: Pool, table: Array, first: int, block: Array, found: Array, detailed: bool
) -> None:
    circles = pool.circles
    gate = float32(FIELD_GATE if table.shape[1] > table[0, at.FIELDS] else GATE)
    work: Array = on_stack(WORK_ROWS, LANES)  # type: ignore[call-arg]
    _transpose(table, first, block)
    for lane in range(LANES):
        work[BEST, lane] = math.inf
    for k in range(len(circles)):
        correction = float32(circles[k, CORRECTION])
        _load(pool, k, block, work)
        for column in range(COARSE, STOP, 2):
            start = index(circles[k, column])
            stop = index(circles[k, column + 1])
            _bishop_step(pool, start, stop, block, work, detailed)
            close = 0
            for lane in range(LANES):
                # A lane takes the fine estimate only if it asked for it itself.
                take = (column == COARSE) | (work[ROUGH, lane] <= gate * work[BEST, lane])
                work[ROUGH, lane] = work[GUESS, lane] * correction if take else work[ROUGH, lane]
                close += work[ROUGH, lane] <= gate * work[BEST, lane]
            if close == 0:
                break
        for lane in range(LANES):
            work[BEST, lane] = min(work[BEST, lane], work[ROUGH, lane])
        for lane in range(LANES):
            found[lane, k] = work[ROUGH, lane]


@inner
def _transpose(table: Array, first: int, block: Array) -> None:
    """A few columns at a time, which stay in the nearest cache. The last row pads a short block."""
    for start in range(0, table.shape[1], 128):
        for lane in range(LANES):
            values = table[min(first + lane, len(table) - 1)]
            for position in range(uintp(start), uintp(min(start + 128, len(values)))):
                block[position, lane] = values[position]


@inner
def _lanes(block: Array) -> int:
    """``LANES``, as some number of whole vectors. A short fixed loop would not be vectorised."""
    return block.shape[1] & -LANES


@inner
def _load(pool: Pool, k: int, block: Array, work: Array) -> None:
    """What drives circle ``k``, and the factors on its weights, in each lane."""
    circles = pool.circles
    one = float32(1.0)
    lanes = _lanes(block)
    patches = intp(block[at.PATCHES, 0])
    materials = (patches - at.MATERIALS) // at.PROPERTIES
    for lane in range(LANES):
        work[HEAVIER, lane] = 0.0
        work[DRIVING, lane] = circles[k, BY_WATER]
    for place in range(pool.shares.shape[1]):
        share = float32(pool.shares[k, place])
        if share != 0.0 and place < materials:
            position = uintp(at.MATERIALS + place * at.PROPERTIES + at.UNIT_WEIGHT)
            for lane in range(lanes):
                work[HEAVIER, lane] += share * block[position, lane]
        elif share != 0.0:
            position = uintp(patches + (place - materials) * at.PATCH_SIZE + at.MAGNITUDE)
            for lane in range(lanes):
                work[DRIVING, lane] += share * block[position, lane]
    weight = float32(circles[k, BY_WEIGHT])
    quake = float32(circles[k, BY_QUAKE])
    nominal = float32(circles[k, NOMINAL])
    tilt = float32(circles[k, TILT])
    upright = one / np.sqrt(one + tilt * tilt)
    for lane in range(LANES):
        heavier = work[HEAVIER, lane]
        down = one - block[at.KV, lane]
        work[DRIVING, lane] += heavier * (down * weight + block[at.KH, lane] * quake)
        work[GRAVITY, lane] = heavier * (down - tilt * block[at.KH, lane]) * upright
        work[GUESS, lane] = nominal


@inner
def _bishop_step(
    pool: Pool, start: int, stop: int, block: Array, work: Array, detailed: bool
) -> None:
    """One Newton step of Bishop's method on some slices, from and to ``work[GUESS]``."""
    loads = pool.loads
    zero = float32(0.0)
    for lane in range(LANES):
        work[HELD, lane] = zero
        work[SLOPE, lane] = float32(1e-20)
        work[GUESS, lane] = min(max(work[GUESS, lane], float32(0.01)), float32(1e4))
    for row in range(start, stop):
        first = uintp(pool.sources[row, FIRST])
        second = uintp(pool.sources[row, SECOND])
        weight = loads[row, WEIGHT]
        water = loads[row, WATER]
        sin = loads[row, SIN]
        cos = loads[row, COS]
        width = loads[row, WIDTH]
        first_blend = loads[row, BLEND]
        second_blend = loads[row, BLEND + 1]
        for lane in range(LANES):
            low = block[first, lane]
            high = block[first + ONE, lane]
            work[COHESION, lane] = low + first_blend * (high - low)
            low = block[second, lane]
            high = block[second + ONE, lane]
            work[TANGENT, lane] = low + second_blend * (high - low)
            work[EFFECTIVE, lane] = weight * work[GRAVITY, lane] + water
        if detailed and pool.sources[row, LAW] | pool.sources[row, VARIES]:
            _particulars(pool.sources[row], pool.details[row], width, block, work)
        for lane in range(LANES):
            effective = max(work[EFFECTIVE, lane], zero)
            upright = work[GUESS, lane] * cos
            tangent = work[TANGENT, lane]
            inverse = float32(1.0) / max(upright + tangent * sin, float32(0.1) * upright)
            share = (work[COHESION, lane] * width + effective * tangent) * inverse
            work[HELD, lane] += share
            work[SLOPE, lane] += share * inverse * cos
    for lane in range(LANES):
        held = work[HELD, lane]
        driving = work[DRIVING, lane]
        guess = work[GUESS, lane]
        better = max(guess + held * (held - driving) / (driving * work[SLOPE, lane]), zero)
        better = better if held > zero else zero
        work[GUESS, lane] = better if driving > zero else float32(math.inf)


@inner
def _particulars(sources: Array, details: Array, width: float, block: Array, work: Array) -> None:
    """Follow the pore pressure and the patch on one base, and turn its law into a line."""
    lanes = _lanes(block)
    column = details[COLUMN]
    relief = details[RELIEF]
    for lane in range(lanes):
        work[OVERBURDEN, lane] = work[HEAVIER, lane] * column - relief
    if sources[VARIES]:
        source = index(details[WATER_SOURCE])
        blend = details[WATER_BLEND]
        head = details[HEAD]
        by_head = details[BY_HEAD]
        by_ratio = details[BY_RATIO]
        patch = index(details[PATCH])
        by_patch = details[BY_PATCH]
        usual_pore = details[NOMINAL_PORE]
        usual_size = details[NOMINAL_PATCH]
        for lane in range(lanes):
            low = block[source, lane]
            high = block[source + ONE, lane]
            pore = max(head + low + blend * (high - low), float32(0.0))
            pore = pore * (by_head + by_ratio * work[HEAVIER, lane]) - usual_pore
            pressure = by_patch * (block[patch, lane] - usual_size)
            work[EFFECTIVE, lane] += (pressure - pore) * width
            work[OVERBURDEN, lane] += pressure * block[patch + ONE, lane] - pore
    if sources[LAW] == at.MOHR_COULOMB:
        return
    for further in range(intp(details[COUNT]) - 2):
        source = index(details[FURTHER + 2 * further])
        blend = details[FURTHER + 2 * further + 1]
        for lane in range(lanes):
            low = block[source, lane]
            high = block[source + ONE, lane]
            work[TANGENT + 1 + further, lane] = low + blend * (high - low)
    estimates(intp(sources[LAW]), work, details[LEVEL], details[STRESS], details[LOG_STRESS])
