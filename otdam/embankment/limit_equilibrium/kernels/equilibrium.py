"""The factor of safety of sliced masses with straight envelopes."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.bishop import CLOSELY, ROUGHLY, bishop
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    fixed,
    inner,
    kernel,
    on_demand,
    uintp,
)

LEAST_M_ALPHA = 0.2
"""Below this, the normal force on a rising base is not credible (Whitman and Bailey 1967)."""

LEAST_DIVISOR = 0.1
"""Interslice shear may shrink a slice's m-alpha to this share. Nearer its pole, roots are false."""

ON_CIRCLES = 8e-3
"""ROUGHLY, for a rigorous method: the factor of a circle hardly depends on lambda."""

LARGEST_SCALE = 20.0
"""The bound on the scale lambda of the interslice shear."""


@on_demand
def balance(method: int, axis: float, radius: float, slices: Array, n: int, state: Array) -> float:
    """The factor of safety; infinite if nothing drives the mass or the method has no solution.

    Bishop's method takes moments about a point at the level ``axis``. A circle also gives its
    ``radius``, and a polyline 0. ``state`` carries a first guess in and the outcome out.
    """
    resolve(slices, n)
    factor = math.inf
    scale = 0.0
    status = at.SOLVED
    if method != at.BISHOP:
        start, end = span(slices, n)
        interslice_shape(method, slices, n, start, end)
        _lever_arms(slices, n)
        if state[at.FACTOR] > 0.0:
            last_step = ON_CIRCLES if radius > 0.0 else ROUGHLY
            factor, scale = _rigorous(slices, n, state[at.FACTOR], state[at.SCALE], last_step)
    if factor == math.inf or (scale < 0.0 and radius > 0.0):
        simple = factor = bishop(axis, radius, slices, n, state[at.FACTOR])
        scale = 0.0
        if method != at.BISHOP and 0.0 < simple < math.inf:
            factor, scale = _rigorous_from_scratch(slices, n, simple)
            # Shear that drags the lower slices up is not believed when it lowers the factor.
            if radius > 0.0 and (factor == math.inf or (scale < 0.0 and factor < 0.997 * simple)):
                factor = simple
                scale = 0.0
                status = at.BISHOP_INSTEAD
    if factor == math.inf:
        state[at.STATUS] = at.UNSOLVED
        return factor
    if factor > 0.0 and _steep_exit(slices, n, factor):
        status = at.STEEP_EXIT
    state[at.FACTOR] = factor
    state[at.SCALE] = scale
    state[at.STATUS] = status
    return factor


@inner
def resolve(slices: Array, n: int) -> None:
    """The loads along each base, and the strength that they alone would give it."""
    slices = fixed(slices)
    for i in range(n):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        length = slices[at.LENGTH, i]
        down = slices[at.VERTICAL, i]
        forward = slices[at.HORIZONTAL, i]
        # Water can float a slice, but not hang it from its neighbours.
        uplift = min(slices[at.PORE, i] * length, down / cos)
        normal = down * cos - forward * sin - uplift
        slices[at.DRIVING, i] = down * sin + forward * cos
        slices[at.RESISTING, i] = slices[at.COHESION, i] * length + normal * slices[at.TANGENT, i]


@inner
def span(slices: Array, n: int) -> tuple[float, float]:
    """The x at which the slices start and end."""
    start = slices[at.X, 0] - 0.5 * slices[at.WIDTH, 0]
    return start, slices[at.X, n - 1] + 0.5 * slices[at.WIDTH, n - 1]


@inner
def interslice_shape(method: int, slices: Array, n: int, start: float, end: float) -> None:
    """The interslice function: 1, or half a sine between two x."""
    slices = fixed(slices)
    scale = math.pi / (end - start)
    for i in range(n):
        z = ((slices[at.X, i] + 0.5 * slices[at.WIDTH, i] - start) * scale - 0.5 * math.pi) ** 2
        # The series of the cosine, good to 1e-8 and free to vectorise.
        tail = 1 / 40320 - z * (1 / 3628800 - z * (1 / 479001600))
        sine = 1.0 - z * (1 / 2 - z * (1 / 24 - z * (1 / 720 - z * tail)))
        slices[at.SHAPE, i + 1] = 1.0 if method == at.SPENCER else sine
    slices[at.SHAPE, 0] = 0.0


@inner
def _lever_arms(slices: Array, n: int) -> None:
    """From base to base."""
    slices = fixed(slices)
    slices[at.X, n] = slices[at.X, n - 1]
    slices[at.Y, n] = slices[at.Y, n - 1]
    for i in range(n):
        slices[at.RUN, i] = slices[at.SHAPE, i + 1] * (slices[at.X, i + 1] - slices[at.X, i])
        slices[at.RISE, i] = slices[at.Y, i + 1] - slices[at.Y, i]


@inner
def _rigorous_from_scratch(slices: Array, n: int, simple: float) -> tuple[float, float]:
    """Start from Bishop's factor, with interslice forces that follow the surface's chord."""
    first = slices[at.SIN, 0]
    planar = True
    driving = 0.0
    resisting = 0.0
    for i in range(n):
        planar &= abs(slices[at.SIN, i] - first) < 1e-9
        planar &= abs(slices[at.TANGENT, i] - slices[at.TANGENT, 0]) < 1e-9
        driving = driving + slices[at.DRIVING, i]
        resisting = resisting + slices[at.RESISTING, i]
    if planar:
        # On one plane the interslice forces cancel, whatever their direction.
        factor = max(resisting / driving, 0.0) if driving > 0.0 else math.inf
        return factor, first / slices[at.COS, 0]
    chord = (slices[at.Y, 0] - slices[at.Y, n - 1]) / (slices[at.X, n - 1] - slices[at.X, 0])
    for start in (0.9 * chord, 0.3 * chord, 1.5 * chord + 0.3, 0.0):
        factor, scale = _rigorous(slices, n, simple, start, CLOSELY)
        if factor < math.inf:
            return factor, scale
    return math.inf, 0.0


@inner
def _rigorous(
    slices: Array, n: int, factor: float, scale: float, last_step: float
) -> tuple[float, float]:
    """Newton's method on the last thrust and the total moment, in 1 / F and lambda."""
    k = 1.0 / factor
    step_k = 0.0
    step_scale = 0.0
    retreats = 0
    for iteration in range(25):
        valid, force, force_k, force_s, moment, moment_k, moment_s = _march(slices, n, k, scale)
        if not valid:
            # The step crossed a pole of the recurrence, beyond which roots are spurious.
            retreats += 1
            if iteration == 0 or retreats > 4:
                break
            step_k = 0.5 * step_k
            step_scale = 0.5 * step_scale
            k = k - step_k
            scale = scale - step_scale
            continue
        inverse = 1.0 / (force_k * moment_s - force_s * moment_k)
        step_k = (force_s * moment - moment_s * force) * inverse
        step_scale = (moment_k * force - force_k * moment) * inverse
        size = max(abs(step_k) / k, abs(step_scale) / (1.0 + abs(scale)))
        if size < last_step:
            # At the true root, steeper interslice forces raise the factor of force equilibrium
            # above that of moments. A second root, with tension at the top, has it the other way.
            return (1.0 / (k + step_k), scale + step_scale) if inverse < 0.0 else (math.inf, 0.0)
        if size > 0.4:
            step_k = step_k * 0.4 / size
            step_scale = step_scale * 0.4 / size
        k = k + step_k
        scale = scale + step_scale
        if not abs(scale) < LARGEST_SCALE:
            break
    return math.inf, 0.0


@inner
def recurrence(slices: Array, n: int, k: float, scale: float) -> bool:
    """Each thrust is CARRIED times the one above, plus SPARE. False if a slice is near its pole."""
    slices = fixed(slices)
    poles = 0
    for i in range(n):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        tangent = slices[at.TANGENT, i]
        normal = cos + k * tangent * sin
        shear = scale * (sin - k * tangent * cos)
        divisor = normal + slices[at.SHAPE, i + 1] * shear
        poles += divisor <= LEAST_DIVISOR * abs(normal)
        inverse = 1.0 / divisor
        slices[at.INVERSE, i] = inverse
        slices[at.CARRIED, i] = (normal + slices[at.SHAPE, i] * shear) * inverse
        slices[at.SPARE, i] = (slices[at.DRIVING, i] - k * slices[at.RESISTING, i]) * inverse
    return poles == 0


@inner
def _march(
    slices: Array, n: int, k: float, scale: float
) -> tuple[bool, float, float, float, float, float, float]:
    """Zhu's recurrence for the thrusts, with the derivatives by ``k = 1 / F`` and lambda."""
    # Only the two recurrences are serial; what comes before and after them vectorises.
    slices = fixed(slices)
    valid = recurrence(slices, n, k, scale)
    for i in range(n):
        slices[at.ON_MOMENT, i] = scale * slices[at.RUN, i] + slices[at.RISE, i]
    # Down the slices go the thrusts; up go the effects of each on the last one and on the moment.
    thrust = 0.0
    on_force = 1.0
    on_moment = 0.0
    carried = 1.0
    slices[at.THRUST, 0] = 0.0
    for i in range(n):
        thrust = slices[at.CARRIED, i] * thrust + slices[at.SPARE, i]
        slices[at.THRUST, i + 1] = thrust
        j = uintp(n - 1 - i)
        on_force *= carried
        on_moment = on_moment * carried + slices[at.ON_MOMENT, j]
        slices[at.ON_FORCE, j] = on_force
        slices[at.ON_MOMENT, j] = on_moment
        carried = slices[at.CARRIED, j]
    force_k = 0.0
    force_s = 0.0
    moment = 0.0
    moment_k = 0.0
    moment_s = 0.0
    for i in range(n):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        tangent = slices[at.TANGENT, i]
        upper = slices[at.THRUST, i]
        lower = slices[at.THRUST, i + 1]
        change = upper * slices[at.SHAPE, i] - lower * slices[at.SHAPE, i + 1]
        by_k = tangent * ((upper - lower) * sin - scale * cos * change) - slices[at.RESISTING, i]
        by_k *= slices[at.INVERSE, i]
        by_s = change * (sin - k * tangent * cos) * slices[at.INVERSE, i]
        force_k += by_k * slices[at.ON_FORCE, i]
        force_s += by_s * slices[at.ON_FORCE, i]
        moment += lower * (scale * slices[at.RUN, i] + slices[at.RISE, i]) + slices[at.MOMENT, i]
        moment_k += by_k * slices[at.ON_MOMENT, i]
        moment_s += by_s * slices[at.ON_MOMENT, i] + lower * slices[at.RUN, i]
    return valid, thrust, force_k, force_s, moment, moment_k, moment_s


@inner
def _steep_exit(slices: Array, n: int, factor: float) -> bool:
    slices = fixed(slices)
    steep = 0
    k = 1.0 / factor
    for i in range(n):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        tangent = slices[at.TANGENT, i]
        steep += (sin < 0.0) & (cos + k * tangent * sin < LEAST_M_ALPHA)
    return steep > 0


@kernel
def stresses(slices: Array, n: int, factor: float, scale: float) -> None:
    """Fill in the effective normal stress on each base, and the thrust on its lower side."""
    slices = fixed(slices)
    k = 1.0 / max(factor, 1e-9)
    for i in range(n + 1 if scale == 0.0 else 0):  # Bishop's method leaves it unset.
        slices[at.SHAPE, i] = 0.0
    recurrence(slices, n, k, scale)
    thrust = 0.0
    slices[at.THRUST, 0] = 0.0
    for i in range(n):
        thrust = slices[at.CARRIED, i] * thrust + slices[at.SPARE, i]
        slices[at.THRUST, i + 1] = thrust
    for i in range(n):
        upper = slices[at.THRUST, i]
        lower = slices[at.THRUST, i + 1]
        shear = scale * (upper * slices[at.SHAPE, i] - lower * slices[at.SHAPE, i + 1])
        down = slices[at.VERTICAL, i] + shear
        forward = slices[at.HORIZONTAL, i] + upper - lower
        total = down * slices[at.COS, i] - forward * slices[at.SIN, i]
        pore = min(slices[at.PORE, i], slices[at.VERTICAL, i] / slices[at.WIDTH, i])
        slices[at.STRESS, i] = total / slices[at.LENGTH, i] - pore
