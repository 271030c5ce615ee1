"""Compiled cracks, uplift and stresses on a plane. docs/theory/gravity.md has the algebra.

Moments are about the toe, and a ``length`` is what a crack from the heel leaves of the plane.
"""

import math
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.gravity import layout as at
from otdam.gravity.layout import inner, kernel

# In kPa. A section designed for no tension must not crack, and lose its drains, by rounding.
ROUNDING = 1e-9
# USBR's test lets working drains take 0.6 of the reservoir's pressure off the heel.
USBR_RELIEF = 0.6
USBR_EFFECTIVENESS = 2 / 3
SCAN_STEPS = 16
HALVINGS = 40

Forces = tuple[float, float, float]
"""Across the plane, along it, and the moment."""


class Water(NamedTuple):
    """Pressure heads on a plane, in m.

    The uplift is the reservoir's on the whole plane (``heel`` to ``far``), less a triangle that
    peaks at the toe (``fall``) and one that peaks at the drains, both over the uncracked length.
    """

    weight: float
    base: float
    heel: float
    far: float
    fall: float
    behind: float  # from the drains to the toe
    relief: float  # the second triangle's peak, without a crack
    lasting: float  # the drains' effectiveness once there is a crack
    excess: float  # of the tailwater over the drains' outlet
    allowance: float  # what the test for cracking takes off the head at the heel


class Crack(NamedTuple):
    """What the reservoir has not entered (``sealed``), and what is still ``intact``."""

    sealed: float
    relief: float
    intact: float
    dry: bool


def solve_plane(
    numbers: Array, varying: Indices, draws: Array, options: Indices, sums: Array
) -> Array:
    """The state of each run as a column, for each way in which the earthquake is tried."""
    ways = 1 if options[at.AFTERWARDS] else options[at.WAYS]
    states = np.empty((ways, at.STATE_SIZE, draws.shape[1] + at.PADDING))
    _solve_plane(numbers.copy(), varying, draws, options, sums, states)
    return states[:, :, : draws.shape[1]]


@kernel
def _solve_plane(
    p: Array, varying: Indices, draws: Array, options: Indices, sums: Array, states: Array
) -> None:
    afterwards = options[at.AFTERWARDS]
    for run in range(draws.shape[1]):
        for j in range(len(varying)):
            p[varying[j]] = draws[j, run]
        water = _water(p, options, sums, run)
        tensile = max(p[at.TENSILE] * p[at.BONDED], 0.0)
        static = _forces(sums, run, 0.0)
        before = _wet_crack(static, water, water.base, tensile)
        intact = reach = water.base
        for way in range(options[at.WAYS]):
            direction = 1.0 - 2 * way
            forces = _forces(sums, run, direction)
            crack = before
            if p[at.KH] != 0.0 or p[at.KV] != 0.0:
                crack = _shaken(forces, water, before, tensile, options[at.SHAKEN_UPLIFT])
            place = 0 if afterwards else way
            _enter(forces, water, crack, water.base, tensile, direction, states, place, run)
            intact = min(intact, water.base - states[place, at.CRACK, run])
            reach = min(reach, states[place, at.TOE_CRACK, run])
        if afterwards:
            crack = _wet_crack(static, water, intact, tensile) if intact < before.intact else before
            _enter(static, water, crack, reach, tensile, 0.0, states, 0, run)


@inner
def _forces(sums: Array, run: int, direction: float) -> Forces:
    """The loads without uplift. A direction of 0 leaves out the earthquake."""
    return (
        _summed(sums, 0, run, direction),
        _summed(sums, 1, run, direction),
        _summed(sums, 2, run, direction),
    )


@inner
def _summed(sums: Array, row: int, run: int, direction: float) -> float:
    sideways = direction * sums[at.SIDEWAYS + row, run]
    return sums[at.STATIC + row, run] + sideways + abs(direction) * sums[at.UPWARD + row, run]


@inner
def _water(p: Array, options: Indices, sums: Array, run: int) -> Water:
    datum = sums[at.HEEL_Y, run]
    toe_y = sums[at.SPAN_Y, run]
    base = math.sqrt(sums[at.SPAN_X, run] ** 2 + toe_y**2)
    if options[at.DIAGRAM] == at.NO_UPLIFT:
        return Water(p[at.WATER], base, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    level = p[at.RESERVOIR]
    if level > p[at.NORMAL_LEVEL]:
        level = p[at.NORMAL_LEVEL] + p[at.FLOOD_SHARE] * (level - p[at.NORMAL_LEVEL])
    heel = max(level - datum, 0.0)
    far = max(heel - toe_y, 0.0) if heel > 0.0 else 0.0
    tail = max(p[at.TAILWATER] - datum, toe_y)
    fall = far - (tail - toe_y)

    share = min(p[at.DRAIN] / base, 1.0)
    behind = base * (1 - share)
    lowest = max(tail - share * toe_y, 0.0)
    outlet = max(lowest, p[at.GALLERY] - datum - share * toe_y)
    full = heel + (far - heel) * share
    effect = p[at.EFFECTIVENESS] if behind > 0.0 and full > outlet else 0.0
    usbr = options[at.DIAGRAM] == at.USBR
    relief = effect * (full - fall * share - outlet)
    if usbr and effect > 0.0:
        relief = effect * (full - outlet) - fall * share
    relief = max(relief, 0.0)
    allowance = relief * behind / base
    if options[at.TOTAL_STRESS] and effect > 0.0:
        working = min(effect / USBR_EFFECTIVENESS, 1.0) * (full - outlet) / (full - lowest)
        allowance = USBR_RELIEF * working * heel
    lasting = 0.0 if usbr else effect
    excess = full - fall - outlet
    return Water(p[at.WATER], base, heel, far, fall, behind, relief, lasting, excess, allowance)


@inner
def _net(forces: Forces, water: Water, sealed: float, relief: float) -> tuple[float, float]:
    """The normal force and the moment, net of the uplift behind a crack full of water."""
    weight = water.weight
    normal = forces[0] - weight * water.base * (water.heel + water.far) / 2
    moment = forces[2] - weight * water.base**2 * (2 * water.heel + water.far) / 6
    normal += weight * sealed * (water.fall + relief) / 2
    moment += weight * sealed * (water.fall * sealed + relief * (sealed + water.behind)) / 6
    return normal, moment


@inner
def _tip_stress(normal: float, moment: float, length: float) -> float:
    return (6 * moment / length - 2 * normal) / length


@inner
def _contact_length(normal: float, moment: float, tensile: float) -> float:
    """The longest contact with a tip stress of ``-tensile``, given that the full one cracks.

    It is the smaller root of tensile L² - 2 normal L + 6 moment; 0 when there is none.
    """
    discriminant = normal * normal - 6 * moment * tensile
    if moment <= 0.0 or normal <= 0.0 or discriminant < 0.0:
        return 0.0
    return 6 * moment / (normal + math.sqrt(discriminant))


@inner
def _relief(water: Water, length: float) -> float:
    """The head that the drains still take off behind a crack."""
    if length <= water.behind:
        return 0.0
    return max(water.lasting * (water.excess + water.fall * water.behind / length), 0.0)


@inner
def _wet_crack(forces: Forces, water: Water, intact: float, tensile: float) -> Crack:
    """Where a crack full of water stops, if it starts with ``intact`` of the plane left."""
    normal, moment = _net(forces, water, 0.0, 0.0)
    relief = water.relief
    allowance = water.allowance
    if intact < water.base:
        relief = _relief(water, intact)
        allowance = relief * water.behind / intact
    tip = _tip_stress(normal, moment, intact) + water.weight * allowance
    if intact > 0.0 and not tip < -tensile - ROUNDING:
        return Crack(intact, relief, intact, False)
    length = min(_contact_length(normal, moment, tensile), intact)
    lift = water.weight * water.lasting * water.behind
    drained = _contact_length(
        normal - lift * water.excess / 2, moment + lift * water.fall * water.behind / 6, tensile
    )
    if intact > water.behind and drained > max(water.behind, length):
        length = min(drained, intact)
    return Crack(length, _relief(water, length), length, False)


@inner
def _shaken(forces: Forces, water: Water, before: Crack, tensile: float, uplift: int) -> Crack:
    """The crack in an earthquake."""
    if uplift == at.FULL:
        return _wet_crack(forces, water, water.base, tensile)
    normal, moment = _net(forces, water, before.sealed, before.relief)
    if before.intact == 0.0 or not _tip_stress(normal, moment, before.intact) < -tensile - ROUNDING:
        return before
    if uplift == at.DRY_CRACK:
        length = _dry_length(normal, moment, water, before, tensile)
    else:
        length = min(_contact_length(normal, moment, tensile), before.intact)
    return Crack(before.sealed, before.relief, length, uplift == at.DRY_CRACK)


@inner
def _dry_length(normal: float, moment: float, water: Water, before: Crack, tensile: float) -> float:
    """What a crack leaves that loses its uplift as it opens: a scan, then bisection."""
    step = before.intact / SCAN_STEPS
    for steps in range(SCAN_STEPS - 1, -1, -1):
        length = steps * step
        if _stops(normal, moment, water, before, tensile, length):
            for _ in range(HALVINGS):
                step /= 2
                if _stops(normal, moment, water, before, tensile, length + step):
                    length += step
            return length
    return 0.0


@inner
def _stops(
    normal: float, moment: float, water: Water, before: Crack, tensile: float, length: float
) -> bool:
    force, turning = _dried(water, before, length)
    return 6 * (moment + turning) - 2 * (normal + force) * length + tensile * length**2 >= 0.0


@inner
def _head(water: Water, crack: Crack, from_toe: float) -> float:
    """The pressure head at a point, before any part of the crack runs dry."""
    head = water.far + (water.heel - water.far) * from_toe / water.base
    if from_toe > crack.sealed or crack.sealed == 0.0:
        return head
    head -= water.fall * (1 - from_toe / crack.sealed)
    if crack.relief == 0.0:
        return head
    if from_toe <= water.behind:
        return head - crack.relief * from_toe / water.behind
    return head - crack.relief * (crack.sealed - from_toe) / (crack.sealed - water.behind)


@inner
def _dried(water: Water, crack: Crack, length: float) -> tuple[float, float]:
    """The uplift that a dry crack takes away, and its moment."""
    kink = min(max(water.behind, length), crack.sealed)
    force = moment = 0.0
    for near, far in ((length, kink), (kink, crack.sealed)):
        low = water.weight * _head(water, crack, near)
        high = water.weight * _head(water, crack, far)
        force += (far - near) * (low + high) / 2
        moment += (far - near) * (low * (2 * near + far) + high * (near + 2 * far)) / 6
    return force, moment


@inner
def _bearing(
    normal: float, moment: float, base: float, intact: float, toe_tensile: float
) -> tuple[float, float, float, float]:
    """Where the plane bears, and the stresses at both ends. A crack may close, or the toe open."""
    length = intact
    if normal > 0.0 and 3 * moment > normal * intact * (1 + 1e-9):
        length = min(3 * moment / normal, base)
    first = _tip_stress(normal, moment, length)
    last = 2 * normal / length - first
    if length == base and last < -toe_tensile - ROUNDING:
        end = min(_contact_length(normal, normal * base - moment, toe_tensile), base)
        return 0.0, end, 2 * normal / end + toe_tensile, -toe_tensile
    return base - length, base, first, last


@inner
def _enter(
    forces: Forces,
    water: Water,
    crack: Crack,
    reach: float,
    tensile: float,
    direction: float,
    states: Array,
    way: int,
    run: int,
) -> None:
    """Enters a state. An earlier crack from the toe has its tip at ``reach``."""
    base = water.base
    normal, moment = _net(forces, water, crack.sealed, crack.relief)
    if crack.dry:
        force, turning = _dried(water, crack, crack.intact)
        normal += force
        moment += turning
    toe_tensile = tensile if reach == base else 0.0
    start, end, first, last = _bearing(normal, moment, base, crack.intact, toe_tensile)
    # An earthquake does not put back on its feet a dam that has overturned before it.
    stands = end > start and normal > 0.0 and (crack.sealed > 0.0 or direction == 0.0)
    states[way, at.STANDS, run] = stands
    states[way, at.SHEAR, run] = forces[1]
    states[way, at.NORMAL, run] = normal
    states[way, at.BASE, run] = base
    states[way, at.START, run] = start if stands else base
    states[way, at.END, run] = end if stands else base
    states[way, at.START_STRESS, run] = first if stands else 0.0
    states[way, at.END_STRESS, run] = last if stands else 0.0
    states[way, at.CRACK, run] = base - crack.intact if stands else base
    states[way, at.TOE_CRACK, run] = min(end, reach) if stands else base
    states[way, at.DIRECTION, run] = direction
    states[way, at.UPLIFT, run] = forces[0] - normal
    if run > 0:
        return
    whole_normal, whole_moment = _net(forces, water, base, water.relief)
    states[way, at.UNCRACKED_STRESS, run] = _tip_stress(whole_normal, whole_moment, base)
    states[way, at.WET, run] = base - crack.sealed
    states[way, at.DRY, run] = base - (crack.intact if crack.dry else crack.sealed)
    states[way, at.UPLIFT_MOMENT, run] = forces[2] - moment
    states[way, at.HEEL_HEAD, run] = water.heel
    states[way, at.TIP_HEAD, run] = _head(water, crack, crack.sealed)
    states[way, at.DRAIN_HEAD, run] = _head(water, crack, water.behind)
    states[way, at.TOE_HEAD, run] = _head(water, crack, 0.0)
