"""The water of a section at any level, interpolated between levels that are solved once."""

import functools
import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.tides import Tide

SPACING = 0.04
"""The widest span, as a share of the face's height."""
ERROR = 1e-4
"""A span is halved until interpolation misses the pore pressure at its middle by less than this:
the root mean square over the section, as a share of the pressure of water as deep as the face."""
MOST_HALVINGS = 7
MOST_RUNGS = 512
"""So many are kept, at some 0.2 MB each."""
_ASIDE = 1e-7
_ANYWHERE = 1e300


class Ladder:
    """The rungs depend on the section alone, so a run does not depend on the other runs.

    There is one at the level of each corner of the ground, where a shore may jump. Between them
    the ponds are linear in the level.
    """

    def __init__(
        self, section_at: Callable[[float], at.Section], frame: Frame, unit_weight: float
    ) -> None:
        self.step = SPACING * frame.drop
        self.allowed = ERROR * unit_weight * frame.drop
        self.corners = np.unique(frame.geometry.ground[:, 1]).tolist()
        self._solved = functools.lru_cache(MOST_RUNGS)(section_at)
        self._is_straight = functools.cache(self._measure)
        self._spans = functools.cache(self._first_spans)

    def tides(self, levels: Array) -> Iterator[Tide]:
        """The water under ascending levels, a span at a time."""
        first = 0
        while first < len(levels):
            low, high = self._span(float(levels[first]))
            inside = np.searchsorted(levels, high - _ASIDE)
            stop = int(max(inside, np.searchsorted(levels, levels[first], "right")))
            yield self._tide(low, high, (levels[first:stop] - low) / (high - low))
            first = stop

    def _span(self, level: float) -> tuple[float, float]:
        spans = self._spans(math.ceil(level / self.step))
        low, high = next((span for span in spans if level <= span[1] + _ASIDE), spans[-1])
        for _ in range(MOST_HALVINGS):
            done = self._is_straight(low, high)
            middle = (low + high) / 2
            low, high = (low, middle) if level <= middle else (middle, high)
            if done:
                break
        return low, high

    def _tide(self, low: float, high: float, shares: Array) -> Tide:
        """Free water reaches as far as at either end, and anywhere if the datum moves."""
        ends = self._solved(low), self._solved(high)
        water = np.array([end.water for end in ends])
        same_datum = water[0, :, at.DATUM] == water[1, :, at.DATUM]
        water[..., at.CLEAR] = np.where(same_datum, water[..., at.CLEAR].max(axis=0), _ANYWHERE)
        return Tide(ends[0]._replace(water=water[0]), ends[1]._replace(water=water[1]), shares)

    def _first_spans(self, index: int) -> list[tuple[float, float]]:
        """The spans of one step, each stopping just short of the corners that part them."""
        start = (index - 1) * self.step
        stop = index * self.step
        corners = [y for y in self.corners if start - _ASIDE < y < stop + _ASIDE]
        ends = [start, *(y + side for y in corners for side in (-_ASIDE, _ASIDE)), stop]
        return [(low, high) for low, high in list(pairwise(ends))[::2] if high > low]

    def _measure(self, low: float, high: float) -> bool:
        middle = self._solved((low + high) / 2)
        below = self._solved(low)
        above = self._solved(high)
        ponds = np.abs((below.water + above.water) / 2 - middle.water)[:, at.PONDS :].max()
        miss = np.sqrt(np.mean(((below.tables + above.tables) / 2 - middle.tables) ** 2))
        return bool(miss < self.allowed and ponds < ERROR * self.step)
