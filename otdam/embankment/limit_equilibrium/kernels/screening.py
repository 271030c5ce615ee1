"""A quick estimate of the factor of safety of every starting circle, for many realisations.

``pooling`` slices the circles once. Each realisation then costs one or two passes of Bishop's
method in single precision, with the realisations along the vector axis. The estimates only choose
where the search starts; no reported number comes from them.

For a rigorous method the pass is made in axes tilted to the circle's nominal interslice forces.
It is then Spencer's moment equation at that inclination, which follows the rigorous factor from
one realisation to the next far better than Bishop's own does.
"""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import laws
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    index,
    inner,
    intp,
    on_demand,
    uintp,
)
from otdam.embankment.limit_equilibrium.kernels.intrinsics import on_stack, rarely
from otdam.embankment.limit_equilibrium.kernels.lanes import (
    LANES,
    Lanes,
    all_above,
    at_least,
    at_most,
    if_above,
    put,
    spread,
    take,
)
from otdam.embankment.limit_equilibrium.kernels.layout import Pool

# Columns of Pool.circles, after the arc. A circle's coarse slices are rows COARSE to COARSE_STOP of
# the loads, and its fine ones FINE to STOP. What drives it is BY_WATER, plus BY_WEIGHT times
# (1 - kv), plus BY_QUAKE times kh. Each correction scales an estimate to the model's own method.
# The nominally weakest circle comes first, and BY_ENDS lists them in the order of their ends.
ENTRY, EXIT, DEPTH, ANCHOR, COARSE, COARSE_STOP, FINE, STOP = range(5, 13)
NOMINAL, COARSE_CORRECTION, CORRECTION = range(13, 16)
BY_WEIGHT, BY_QUAKE, BY_WATER, TILT, BY_ENDS, CIRCLE_COLUMNS = range(16, 22)

# Columns of Pool.loads, and of Pool.sources for the same slices: the law, whether the loads vary
# with more than gravity, and the places among the values of the law's first two numbers, which are
# blended with the next by BLEND and BLEND + 1. Pool.shares holds each material's share of a
# circle's weight, over its unit weight, and then what each patch adds to the driving force.
SIN, COS, WIDTH, WEIGHT, WATER, BLEND = range(6)
LOAD_COLUMNS = 7
LAW, VARIES, FIRST, SECOND, SOURCE_COLUMNS = range(5)

# Columns of Pool.details, which a Mohr-Coulomb base under fixed loads leaves empty; if all do, it
# has no rows. The overburden is COLUMN less RELIEF. The pore pressure is max(HEAD + source, 0)
# times BY_HEAD or BY_RATIO. A patch presses straight down, and so on PATCH_TILT of the tilted
# width. The law's FURTHER numbers are pairs (place, blend).
LEVEL, STRESS, LOG_STRESS, COLUMN, RELIEF, COUNT = range(6)
WATER_SOURCE, WATER_BLEND, HEAD, BY_HEAD, BY_RATIO, NOMINAL_PORE = range(6, 12)
PATCH, BY_PATCH, NOMINAL_PATCH, PATCH_TILT, FURTHER = range(12, 17)
DETAIL_COLUMNS = FURTHER + 2 * (at.MOST_NUMBERS - 2)

GATE = 1.04
FIELD_GATE = 1.10
"""A circle gets its fine estimate if the coarse one is below this multiple of the least so far:
in uniform soils, and where there is a field."""

FAR_FALL = 0.6
MOST_STEPS = 8
MOST_GROWTH = 20.0

HANDICAP = 1.01
"""A circle that only Bishop's method can solve is critical only if it is this much weaker."""


class _Loads(NamedTuple):
    """A circle's weight over the nominal one, that along its tilted axis, and what drives it."""

    heavier: Lanes
    gravity: Lanes
    driving: Lanes


@on_demand
def screen(pool: Pool, table: Array, first: int, block: Array, found: Array) -> None:
    """Estimate ``found[lane, circle]`` for the ``LANES`` rows of ``table`` from ``first`` on.

    ``block`` takes those rows as columns. It and ``found`` are in single precision.
    """
    circles = pool.circles
    gate = FIELD_GATE if table.shape[1] > table[0, at.FIELDS] else GATE
    work = on_stack(laws.WORK_ROWS, LANES)
    _transpose(table, first, block)
    best = spread(math.inf)
    for k in range(len(circles)):
        loads = _loads(pool, k, block)
        factor = spread(circles[k, NOMINAL])
        estimate = spread(0.0)
        for fine in range(2):
            start = index(circles[k, COARSE + 2 * fine])
            stop = index(circles[k, COARSE_STOP + 2 * fine])
            factor = _bishop(pool, start, stop, block, work, loads, factor, gate * best)
            corrected = factor * circles[k, COARSE_CORRECTION + fine]
            # A lane takes the fine estimate only if it asked for it itself.
            estimate = if_above(estimate, gate * best, estimate, corrected)
            if all_above(estimate, gate * best):
                break
        best = at_most(best, estimate)
        put(work, 0, estimate)
        for lane in range(LANES):
            found[lane, k] = work[0, lane]


@inner
def _transpose(table: Array, first: int, block: Array) -> None:
    """A few columns at a time, which stay in the nearest cache. The last row pads a short block."""
    for start in range(0, table.shape[1], 128):
        for lane in range(LANES):
            values = table[min(first + lane, len(table) - 1)]
            for position in range(uintp(start), uintp(min(start + 128, len(values)))):
                block[position, lane] = values[position]


@inner
def _loads(pool: Pool, k: int, block: Array) -> _Loads:
    circle = pool.circles[k]
    patches = intp(block[at.PATCHES, 0])
    materials = (patches - at.MATERIALS) // at.PROPERTIES
    heavier = spread(0.0)
    for material in range(materials):
        position = at.MATERIALS + material * at.PROPERTIES + at.UNIT_WEIGHT
        heavier += pool.shares[k, material] * take(block, position)
    down = 1.0 - take(block, at.KV)
    forward = take(block, at.KH)
    driving = circle[BY_WATER] + heavier * (down * circle[BY_WEIGHT] + forward * circle[BY_QUAKE])
    for patch in range(pool.shares.shape[1] - materials):
        position = patches + patch * at.PATCH_SIZE + at.MAGNITUDE
        driving += pool.shares[k, materials + patch] * take(block, position)
    upright = 1.0 / math.sqrt(1.0 + circle[TILT] * circle[TILT])
    return _Loads(heavier, heavier * (down - circle[TILT] * forward) * upright, driving)


@inner
def _bishop(
    pool: Pool,
    start: int,
    stop: int,
    block: Array,
    work: Array,
    loads: _Loads,
    guess: Lanes,
    ceiling: Lanes,
) -> Lanes:
    """One step, unless it falls far and below ``ceiling``: it may then have passed a pole.

    That lane tries again from a lower guess. The others keep theirs, and so their result.
    """
    better = guess
    for _ in range(MOST_STEPS):
        better = _bishop_step(pool, start, stop, block, work, loads, guess)
        bound = at_most(FAR_FALL * guess, ceiling)
        if all_above(better, bound):
            break
        guess = if_above(better, bound, guess, FAR_FALL * guess)
    return better


@inner
def _bishop_step(
    pool: Pool, start: int, stop: int, block: Array, work: Array, loads: _Loads, guess: Lanes
) -> Lanes:
    """One Newton step of Bishop's method on some slices."""
    guess = at_most(at_least(guess, spread(0.01)), spread(1e4))
    zero = spread(0.0)
    held = zero
    slope = spread(1e-20)
    for row in range(start, stop):
        base = pool.loads[row]
        sources = pool.sources[row]
        cohesion = _blended(block, intp(sources[FIRST]), base[BLEND])
        tangent = _blended(block, intp(sources[SECOND]), base[BLEND + 1])
        effective = base[WEIGHT] * loads.gravity + base[WATER]
        if rarely(sources[LAW] | sources[VARIES] != 0):
            details = pool.details[row]
            overburden = loads.heavier * details[COLUMN] - details[RELIEF]
            growth = spread(1.0)
            if sources[VARIES]:
                pressure, settled = _added_stresses(details, block, loads.heavier)
                before = at_least(effective, spread(1e-6))
                effective += pressure * base[WIDTH]
                growth = at_most(at_least(effective, zero) / before, spread(MOST_GROWTH))
                overburden += settled
            if sources[LAW] != at.MOHR_COULOMB:
                put(work, laws.OVERBURDEN, overburden)
                put(work, laws.GROWTH, growth)
                put(work, laws.COHESION, cohesion)
                put(work, laws.TANGENT, tangent)
                _straighten(intp(sources[LAW]), details, block, work)
                cohesion = take(work, laws.COHESION)
                tangent = take(work, laws.TANGENT)
        upright = guess * base[COS]
        inverse = 1.0 / at_least(upright + tangent * base[SIN], 0.1 * upright)
        share = (cohesion * base[WIDTH] + at_least(effective, zero) * tangent) * inverse
        held += share
        slope += share * inverse * base[COS]
    better = at_least(guess + held * (held - loads.driving) / (loads.driving * slope), zero)
    return if_above(loads.driving, zero, if_above(held, zero, better, zero), math.inf)


@inner
def _blended(block: Array, source: int, share: float) -> Lanes:
    low = take(block, source)
    return low + share * (take(block, source + 1) - low)


@inner
def _added_stresses(details: Array, block: Array, heavier: Lanes) -> tuple[Lanes, Lanes]:
    """What a base's pore pressure and patch add to its effective load, and to its overburden."""
    head = details[HEAD] + _blended(block, intp(details[WATER_SOURCE]), details[WATER_BLEND])
    pore = at_least(head, spread(0.0)) * (details[BY_HEAD] + details[BY_RATIO] * heavier)
    pore -= details[NOMINAL_PORE]
    patch = intp(details[PATCH])
    pressure = details[BY_PATCH] * (take(block, patch + at.MAGNITUDE) - details[NOMINAL_PATCH])
    settled = pressure * take(block, patch + at.CONSOLIDATION)
    return pressure * details[PATCH_TILT] - pore, settled - pore


@inner
def _straighten(law: int, details: Array, block: Array, work: Array) -> None:
    """Add a law's further numbers to ``work``, and turn them all into a line."""
    for further in range(intp(details[COUNT]) - 2):
        place = FURTHER + 2 * further
        number = _blended(block, intp(details[place]), details[place + 1])
        put(work, laws.TANGENT + 1 + further, number)
    laws.estimates(law, work, details[LEVEL], details[STRESS], details[LOG_STRESS])
