"""Compiles the laws of strength, and picks one by its place in ``LAWS``."""

from collections.abc import Callable

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import elementary
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import fixed, inner, on_demand, uintp
from otdam.embankment.limit_equilibrium.kernels.intrinsics import column_of, of_width
from otdam.embankment.limit_equilibrium.kernels.lanes import LANES
from otdam.embankment.section.strength import LAWS, Strength
from otdam.embankment.section.strength.law import Point, single

Tangents = Callable[[int, float, Array, int, int], None]
Estimates = Callable[[int, Array, float, float, float], None]

# Rows of the scratch array of ``screen``. GROWTH is the effective stress over the nominal one. A
# law's numbers start in the place of the straight envelope that they turn into.
OVERBURDEN, GROWTH, COHESION, TANGENT = range(4)
WORK_ROWS = COHESION + at.MOST_NUMBERS

_of_lanes = of_width(LANES)


def _tangents(place: int) -> Tangents:
    """The choice among the laws from one place on, made outside a loop so that this vectorises."""
    law = LAWS[place]
    envelope = inner(elementary.vectorisable(law.envelope))
    size = len(law.QUANTITIES)
    later = _tangents(place + 1) if place + 1 < len(LAWS) else _no_tangents

    @inner
    def tangents(chosen: int, elevation: float, slices: Array, start: int, stop: int) -> None:
        if chosen != place:
            later(chosen, elevation, slices, start, stop)
            return
        slices = fixed(slices)
        for i in range(uintp(start), uintp(stop)):
            level = slices[at.Y, i] + elevation
            point = Point(
                level, slices[at.OVERBURDEN, i], slices[at.STRESS, i], slices[at.MEMORY, i]
            )
            line = envelope(column_of(slices, at.NUMBERS, i, size), point)
            slices[at.COHESION, i], slices[at.TANGENT, i], slices[at.MEMORY, i] = line

    return tangents


@inner
def _no_tangents(chosen: int, elevation: float, slices: Array, start: int, stop: int) -> None:
    return


def _estimates(place: int) -> Estimates:
    """Likewise."""
    law = LAWS[place]
    exact = law.estimate is Strength.estimate
    envelope = inner(law.envelope)
    rough = inner(law.estimate)
    size = len(law.QUANTITIES)
    later = _estimates(place + 1) if place + 1 < len(LAWS) else _no_estimates

    @inner
    def estimates(chosen: int, work: Array, level: float, stress: float, log: float) -> None:
        if chosen != place:
            later(chosen, work, level, stress, log)
            return
        work = _of_lanes(work)
        for lane in range(LANES):
            numbers = column_of(work, COHESION, lane, size)
            growth = work[GROWTH, lane]
            point = Point(level, work[OVERBURDEN, lane], stress * growth, single(-1.0))
            # Near the logarithm of the growth, and bounded where that is not.
            shift = single(2.2) * (growth - single(1.0)) / (growth + single(1.0))
            line = envelope(numbers, point)[:2] if exact else rough(numbers, point, log + shift)
            work[COHESION, lane] = line[0]
            work[TANGENT, lane] = line[1]

    return estimates


@inner
def _no_estimates(chosen: int, work: Array, level: float, stress: float, log: float) -> None:
    return


_any_tangents = _tangents(0)
_any_estimates = _estimates(1)


@on_demand
def tangents(law: int, elevation: float, slices: Array, start: int, stop: int) -> None:
    """Give a run of bases the tangent to the law whose NUMBERS they hold, at their STRESS."""
    _any_tangents(law, elevation, slices, start, stop)


@on_demand
def estimates(law: int, work: Array, level: float, stress: float, log: float) -> None:
    """Turn the numbers of any law but Mohr-Coulomb into a rough straight envelope, in each lane."""
    _any_estimates(law, work, level, stress, log)
