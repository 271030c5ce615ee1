"""Water that stands on the ground."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.core.sketch import Shape


class Pond(NamedTuple):
    """Free water at ``level``, over the ground from x = ``start`` to ``stop``."""

    level: float
    start: float
    stop: float
    label: str

    def shape(self, ground: Array) -> Shape:
        """The body of water, for plotting."""
        x, y = ground.T
        bed = ground[(x >= self.start) & (x <= self.stop) & (y < self.level)]
        outline = np.vstack([(self.start, self.level), bed, (self.stop, self.level)])
        return Shape("water", outline, self.label)


def find_ponds(ground: Array, reservoir: float | None, tailwater: float | None) -> tuple[Pond, ...]:
    """The reservoir and the tailwater, where they cover any ground.

    Each stands from its edge of the section to where the ground first reaches its level. A level
    above all the ground submerges the section; if both are, the higher one holds.
    """
    left = float(ground[0, 0])
    right = float(ground[-1, 0])
    ponds = []
    if reservoir is not None:
        ponds.append(Pond(reservoir, left, _shore(ground, reservoir), "reservoir"))
    if tailwater is not None:
        ponds.append(Pond(tailwater, _shore(ground[::-1], tailwater), right, "tailwater"))
    flooding = [pond for pond in ponds if pond.level > ground[:, 1].max()]
    return (max(flooding),) if flooding else tuple(p for p in ponds if p.stop > p.start)


def _shore(ground: Array, level: float) -> float:
    """The x at which the ground, followed from its first point, reaches a level."""
    dry = np.flatnonzero(ground[:, 1] >= level)
    if len(dry) == 0:
        return float(ground[-1, 0])
    if dry[0] == 0:
        return float(ground[0, 0])
    (x0, y0), (x1, y1) = ground[dry[0] - 1 : dry[0] + 1]
    return float(x1 - (x1 - x0) * (y1 - level) / (y1 - y0))


def pond_level(ponds: tuple[Pond, ...], x: Array) -> Array:
    """The level of the free water over each x; minus infinity where there is none."""
    level = np.full(np.shape(x), -np.inf)
    for pond in ponds:
        level[(x >= pond.start) & (x <= pond.stop)] = pond.level
    return level
