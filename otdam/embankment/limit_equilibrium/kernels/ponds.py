"""The loads of free water on slices."""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, on_demand
from otdam.embankment.limit_equilibrium.kernels.layout import Section


@on_demand
def flood(section: Section, values: Array, stage: int, slices: Array, n: int) -> None:
    """Add the water that stands on the ground, against its vertical faces and in the crack."""
    water = section.water[stage]
    previous = slices[at.Y, 0] + 0.5 * slices[at.LENGTH, 0] * slices[at.SIN, 0]
    for i in range(n):
        x = slices[at.X, i]
        top = slices[at.TOP, i]
        half = 0.5 * slices[at.WIDTH, i]
        ground = int(section.strips[int(slices[at.STRIP, i]), at.GROUND_LINE])
        slope = section.lines[ground, at.SLOPE]
        head = max(_pond_level(water, x) - top, 0.0) - max(water[at.DATUM] - top, 0.0)
        force = water[at.WATER_WEIGHT] * head * 2.0 * half
        slices[at.VERTICAL, i] += force
        slices[at.OVERBURDEN, i] += water[at.WATER_WEIGHT] * head
        slices[at.HORIZONTAL, i] += force * slope
        slices[at.MOMENT, i] -= force * slope * (top - slices[at.Y, i])
        edge = top - slope * half
        level = _pond_level(water, x - half)
        if i == 0 and values[at.CRACK_DEPTH] > 0.0:
            filled = previous + values[at.CRACK_WATER] * (edge - previous)
            level = level if level >= edge else filled
        if abs(edge - previous) > 1e-7:
            _push(water, level, previous, edge, slices, i)
        previous = top + slope * half
    i = n - 1
    end = slices[at.Y, i] - 0.5 * slices[at.LENGTH, i] * slices[at.SIN, i]
    level = _pond_level(water, slices[at.X, i] + 0.5 * slices[at.WIDTH, i])
    _push(water, level, previous, end, slices, i)


@inner
def _pond_level(water: Array, x: float) -> float:
    level = -math.inf
    for pond in (at.PONDS, at.PONDS + 3):
        if water[pond + 1] - 1e-7 <= x <= water[pond + 2] + 1e-7:
            level = max(level, water[pond])
    return level


@inner
def _push(water: Array, level: float, start: float, stop: float, slices: Array, i: int) -> None:
    """The thrust on a vertical face, followed from ``start`` to ``stop`` along the outline."""
    for surface, sign in ((level, 1.0), (water[at.DATUM], -1.0)):
        deep = max(surface - start, 0.0)
        shallow = max(surface - stop, 0.0)
        if deep != shallow:
            weight = sign * water[at.WATER_WEIGHT]
            force = weight * (deep - shallow) * (deep + shallow) / 2.0
            depth = (deep * deep + deep * shallow + shallow * shallow) / (1.5 * (deep + shallow))
            slices[at.HORIZONTAL, i] += force
            slices[at.MOMENT, i] -= force * (surface - depth - slices[at.Y, i])
