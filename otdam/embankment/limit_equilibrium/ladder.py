"""The water of a section at any level, interpolated between levels that are solved once."""

import functools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.tides import Tide, still

SPACING = 0.04
"""The widest span, as a share of the face's height."""
ERROR = 1e-4
"""A span is halved until interpolation misses the pore pressure at its middle by less than this:
the root mean square over the section, as a share of the pressure of water as deep as the face."""
LEVEL_ERROR = 1e-5
"""Likewise for the phreatic level of hydrostatic water, as a share of the face's height."""
MOST_HALVINGS = 7
MOST_RUNGS = 512
"""So many are kept, at some 0.2 MB each."""
_ASIDE = 1e-7
_ANYWHERE = 1e300


class Ladder:
    """The rungs depend on the section alone, so a run does not depend on the other runs.

    There is one at the level of each corner of the ground, where a shore may jump. Between them
    the ponds are linear in the level.

    ``hydrostatic`` sections are quick to make, and their strips end at the shores. Where those pass
    another edge, each run gets a section of its own.
    """

    def __init__(
        self,
        section_at: Callable[[float], at.Section],
        frame: Frame,
        unit_weight: float,
        hydrostatic: bool,
    ) -> None:
        self.step = SPACING * frame.drop
        self.hydrostatic = hydrostatic
        self.allowed = (LEVEL_ERROR if hydrostatic else ERROR * unit_weight) * frame.drop
        self.corners = np.unique(frame.geometry.ground[:, 1]).tolist()
        self._solved = functools.lru_cache(MOST_RUNGS)(section_at)
        self._ends = functools.lru_cache(MOST_RUNGS // 2)(self._ends_of)
        self._is_straight = functools.cache(self._measure)
        self._spans = functools.cache(self._first_spans)

    def tides(self, levels: list[float]) -> Iterator[Tide]:
        """The water under ascending levels, a span at a time."""
        first = 0
        while first < len(levels):
            level = levels[first]
            low, high, straight = self._span(level)
            if self.hydrostatic and not (straight and low <= level <= high):
                yield still(self._solved(level))
                first += 1
                continue
            stop = max(bisect_left(levels, high - _ASIDE), bisect_right(levels, level))
            shares = [(each - low) / (high - low) for each in levels[first:stop]]
            yield Tide(*self._ends(low, high), np.array(shares))
            first = stop

    def _span(self, level: float) -> tuple[float, float, bool]:
        """The rungs on either side, and whether interpolation between them has met its bound."""
        spans = self._spans(math.ceil(level / self.step))
        low, high = next((span for span in spans if level <= span[1] + _ASIDE), spans[-1])
        for _ in range(MOST_HALVINGS):
            straight = self._is_straight(low, high)
            middle = (low + high) / 2
            low, high = (low, middle) if level <= middle else (middle, high)
            if straight:
                break
        return low, high, straight

    def _ends_of(self, low: float, high: float) -> tuple[at.Section, at.Section]:
        """Free water reaches as far as at either end, and anywhere if the datum moves."""
        below = self._solved(low)
        above = self._solved(high)
        water = np.array([below.water, above.water])
        same_datum = water[0, :, at.DATUM] == water[1, :, at.DATUM]
        water[..., at.CLEAR] = np.where(same_datum, water[..., at.CLEAR].max(axis=0), _ANYWHERE)
        return below._replace(water=water[0]), above._replace(water=water[1])

    def _first_spans(self, index: int) -> list[tuple[float, float]]:
        """The spans of one step, each stopping just short of the corners that part them."""
        start = (index - 1) * self.step
        stop = index * self.step
        corners = [y for y in self.corners if start - _ASIDE < y < stop + _ASIDE]
        ends = [start, *(y + side for y in corners for side in (-_ASIDE, _ASIDE)), stop]
        return [(low, high) for low, high in list(pairwise(ends))[::2] if high > low]

    def _measure(self, low: float, high: float) -> bool:
        rungs = [self._solved(level) for level in (low, (low + high) / 2, high)]
        if self.hydrostatic and not _moves_evenly(rungs):
            return False
        ponds = _bend(*(rung.water[:, at.PONDS :] for rung in rungs)).max()
        miss = np.sqrt(np.mean(_bend(*(rung.tables for rung in rungs)) ** 2))
        return bool(miss < self.allowed and ponds < ERROR * self.step)


def _moves_evenly(rungs: list[at.Section]) -> bool:
    """Whether the strips and the datum of three sections are in a straight line."""
    if len({(rung.strips.shape, rung.lines.shape) for rung in rungs}) > 1:
        return False
    parts = [(k.strips[:, : at.COLUMNS_PER_METRE], k.lines, k.water[:, at.DATUM]) for k in rungs]
    return all(_bend(*three).max() < _ASIDE for three in zip(*parts, strict=True))


def _bend(below: Array, middle: Array, above: Array) -> Array:
    return np.abs((below + above) / 2 - middle)
