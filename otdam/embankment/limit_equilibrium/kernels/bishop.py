"""Bishop's simplified method, on slices whose loads are resolved along their bases."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import fixed, inner

CLOSELY = 1e-4
ROUGHLY = 2e-3
"""Newton's last step, from scratch and from a neighbour's solution. Its square is left as error."""


@inner
def bishop(axis: float, radius: float, slices: Array, n: int, guess: float) -> float:
    """Solve ``sum(strength / (F cos + tan sin)) = driving`` by Newton's method on its inverse.

    The inverse is concave and nearly straight, so two or three steps do.
    """
    slices = fixed(slices)
    driving = 0.0
    total = 0.0
    gross = 0.0
    rising = 0
    for i in range(n):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        tangent = slices[at.TANGENT, i]
        on_arc = (radius > 0.0) & (slices[at.LIFTED, i] == 0.0)
        arm = radius if on_arc else (axis - slices[at.Y, i]) / cos
        along = slices[at.DRIVING, i]
        strength = arm * (slices[at.RESISTING, i] * cos + along * tangent * sin)
        strength = strength if strength >= 1e-12 * arm * abs(along) else 0.0
        rising += (strength > 0.0) & (tangent * sin < -0.5 * guess * cos)
        slices[at.SPARE, i] = strength
        driving += arm * along + slices[at.MOMENT, i]
        total = total + strength
        gross = gross + abs(arm * along)
    if not driving > 1e-9 * gross:
        return math.inf
    if total == 0.0:
        return 0.0
    pole = _pole(slices, n) if rising else 0.0
    factor = guess if guess > 0.0 else total / driving
    factor = max(factor, 1.2 * pole)
    last_step = ROUGHLY if guess > 0.0 else CLOSELY
    for _ in range(100):
        held = 0.0
        slope = 0.0
        for i in range(n):
            cos = slices[at.COS, i]
            inverse = 1.0 / max(factor * cos + slices[at.TANGENT, i] * slices[at.SIN, i], 1e-30)
            share = slices[at.SPARE, i] * inverse
            held = held + share
            slope = slope + share * inverse * cos
        step = max(held * (held - driving) / (driving * slope), 0.8 * (pole - factor))
        if not rising and factor + step < 0.6 * guess:
            rising = 1
            pole = _pole(slices, n)
            step = max(step, 0.8 * (pole - factor))
        factor += step
        if abs(step) <= last_step * (factor - pole) or factor - pole < 1e-9:
            return factor if factor > 1e-9 else 0.0
    return math.inf


@inner
def _pole(slices: Array, n: int) -> float:
    """The factor below which m-alpha turns negative on a base that has strength."""
    pole = 0.0
    for i in range(n):
        if slices[at.SPARE, i] > 0.0:
            pole = max(pole, -slices[at.TANGENT, i] * slices[at.SIN, i] / slices[at.COS, i])
    return pole
