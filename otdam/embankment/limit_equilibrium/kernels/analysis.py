"""The factor of safety of one surface: curved envelopes, drawdown, and everything in order."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import fixed, inner, kernel, on_demand
from otdam.embankment.limit_equilibrium.kernels.equilibrium import balance, stresses
from otdam.embankment.limit_equilibrium.kernels.laws import tangents
from otdam.embankment.limit_equilibrium.kernels.layout import Section
from otdam.embankment.limit_equilibrium.kernels.loading import weigh
from otdam.embankment.limit_equilibrium.kernels.sampling import sample, strengthen
from otdam.embankment.limit_equilibrium.kernels.slicing import cut


@on_demand
def analyse(
    section: Section,
    values: Array,
    method: int,
    nodes: Array,
    count: int,
    axis: float,
    radius: float,
    slices: Array,
    state: Array,
) -> tuple[float, int]:
    """The factor of safety of the polyline ``nodes[:, :count]``, and its number of slices.

    The factor is infinite if there is none; ``state[STATUS]`` says how far it can be trusted. Set
    ``state[FACTOR]`` to 0 to start afresh, or leave it to start from the last surface's solution.
    ``axis`` and ``radius`` are those of ``balance``.
    """
    n = cut(section, nodes, count, values[at.CRACK_DEPTH], slices)
    if n == 0:
        state[at.STATUS] = at.UNSOLVED
        return math.inf, 0
    stage = len(section.water) - 1
    weigh(section, values, stage, slices, n)
    curved = strengthen(section, values, slices, n)
    factor = _settle(curved, values, method, axis, radius, slices, n, state)
    if stage == 0 or not 0.0 < factor < math.inf:
        return factor, n
    return _draw_down(section, curved, values, method, axis, radius, slices, n, state), n


@on_demand
def _draw_down(
    section: Section,
    curved: bool,
    values: Array,
    method: int,
    axis: float,
    radius: float,
    slices: Array,
    n: int,
    state: Array,
) -> float:
    """The second and third stages of a drawdown, from the solution of the first."""
    stresses(slices, n, state[at.FACTOR], state[at.SCALE])
    _consolidate(section, values, state[at.FACTOR], slices, n)
    weigh(section, values, 0, slices, n)
    state[at.FACTOR] = 0.0
    factor = _settle(curved, values, method, axis, radius, slices, n, state)
    if 0.0 < factor < math.inf:
        stresses(slices, n, factor, state[at.SCALE])
        if _drain(section, values, slices, n):
            factor = _settle(curved, values, method, axis, radius, slices, n, state)
    return factor


@inner
def _settle(
    curved: bool,
    values: Array,
    method: int,
    axis: float,
    radius: float,
    slices: Array,
    n: int,
    state: Array,
) -> float:
    if curved:
        return _follow_curves(values, method, axis, radius, slices, n, state)
    return balance(method, axis, radius, slices, n, state)


@on_demand
def _follow_curves(
    values: Array, method: int, axis: float, radius: float, slices: Array, n: int, state: Array
) -> float:
    """Replace each curved envelope by its tangent at the current stress, until nothing moves."""
    slices = fixed(slices)
    for i in range(n):
        vertical = slices[at.VERTICAL, i] / slices[at.WIDTH, i] - slices[at.PORE, i]
        slices[at.STRESS, i] = vertical * slices[at.COS, i] ** 2
        slices[at.MEMORY, i] = -1.0
    before = math.inf
    for iteration in range(40):
        _linearise(values, slices, n)
        factor = balance(method, axis, radius, slices, n, state)
        # A base at a corner of its envelope can flip between two tangents for ever.
        tolerance = 1e-5 if iteration < 8 else 1e-3
        if not 0.0 < factor < math.inf or abs(factor - before) <= tolerance * factor:
            return factor
        stresses(slices, n, factor, state[at.SCALE])
        before = factor
    state[at.STATUS] = at.UNSOLVED
    return math.inf


@inner
def _linearise(values: Array, slices: Array, n: int) -> None:
    start = 0
    for stop in range(1, n + 1):
        law = slices[at.CURVE, start]
        if stop == n or slices[at.CURVE, stop] != law:
            if law != at.MOHR_COULOMB:
                tangents(int(law), values[at.ELEVATION], slices, start, stop)
            start = stop


@inner
def _line_of(
    section: Section, values: Array, undrained: bool, slices: Array, i: int
) -> tuple[float, float]:
    """The tangent to one of the two laws of a base, at its normal stress."""
    material = int(slices[at.MATERIAL, i])
    law = section.laws[material, at.UNDRAINED_LAW if undrained else at.LAW]
    first = material * at.PROPERTIES + (at.UNDRAINED if undrained else at.STRENGTH)
    x = slices[at.X, i]
    y = slices[at.Y, i]
    for k in range(section.laws[material, at.UNDRAINED_COUNT if undrained else at.COUNT]):
        slices[at.NUMBERS + k, i] = sample(section.grids, values, first + k, x, y)
    in_use = slices[at.COHESION, i], slices[at.TANGENT, i]
    slices[at.STRESS, i] = max(slices[at.STRESS, i], 0.0)
    slices[at.MEMORY, i] = -1.0
    for _ in range(2):  # The first call leaves Duncan's angle nearly settled.
        tangents(law, values[at.ELEVATION], slices, i, i + 1)
    line = slices[at.COHESION, i], slices[at.TANGENT, i]
    slices[at.COHESION, i], slices[at.TANGENT, i] = in_use
    return line


@inner
def _consolidate(section: Section, values: Array, factor: float, slices: Array, n: int) -> None:
    """Give undrained bases the strength of Duncan, Wright and Wong (1990).

    It lies between the envelopes for isotropic consolidation and for consolidation at failure,
    according to the ratio of principal stresses before the drawdown. A law other than
    Mohr-Coulomb gives the strength itself.
    """
    for i in range(n):
        law = section.laws[int(slices[at.MATERIAL, i]), at.UNDRAINED_LAW]
        if law < 0:
            continue
        stress = max(slices[at.STRESS, i], 0.0)
        cohesion, slope = _line_of(section, values, law >= 0, slices, i)
        strength = cohesion + stress * slope
        if law == at.MOHR_COULOMB:
            drained = slices[at.COHESION, i] + stress * slices[at.TANGENT, i]
            strength = _anisotropic(strength, drained, slices[at.TANGENT, i], stress, factor)
        slices[at.COHESION, i] = strength
        slices[at.TANGENT, i] = 0.0
        slices[at.CURVE, i] = at.MOHR_COULOMB


@inner
def _anisotropic(
    isotropic: float, drained: float, slope: float, stress: float, factor: float
) -> float:
    shear = drained / factor
    secant = math.sqrt(1.0 + slope * slope)
    minor = stress + shear * (slope - secant)
    minor_at_failure = stress + drained * (slope - secant)
    if min(minor, minor_at_failure) <= 0.0 or drained <= 0.0:
        return min(isotropic, drained)
    ratio = (stress + shear * (slope + secant)) / minor
    at_failure = (stress + drained * (slope + secant)) / minor_at_failure
    share = min((ratio - 1.0) / (at_failure - 1.0), 1.0)
    return isotropic + share * (drained - isotropic)


@inner
def _drain(section: Section, values: Array, slices: Array, n: int) -> bool:
    """The third stage: a base takes its drained strength where that is the lower."""
    changed = False
    for i in range(n):
        law = section.laws[int(slices[at.MATERIAL, i])]
        if law[at.UNDRAINED_LAW] < 0:
            continue
        cohesion, slope = _line_of(section, values, law[at.UNDRAINED_LAW] < 0, slices, i)
        if cohesion + max(slices[at.STRESS, i], 0.0) * slope < slices[at.COHESION, i]:
            slices[at.COHESION, i] = cohesion
            slices[at.TANGENT, i] = slope
            slices[at.CURVE, i] = law[at.LAW] if law[at.CURVED] else at.MOHR_COULOMB
            changed = True
    return changed


@kernel
def analyse_rows(
    section: Section,
    table: Array,
    method: int,
    nodes: Array,
    axis: float,
    radius: float,
    slices: Array,
    states: Array,
) -> None:
    """Fill a solver's state for each row of values, on one surface."""
    for row in range(len(table)):
        count = nodes.shape[1]
        analyse(section, table[row], method, nodes, count, axis, radius, slices, states[row])
