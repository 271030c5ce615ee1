"""Water that lies between two states, by a different share in each run."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, on_demand
from otdam.embankment.limit_equilibrium.kernels.layout import Section


class Tide(NamedTuple):
    """Two sections that differ in their water and shores, and each run's share of the second."""

    below: Section
    above: Section
    shares: Array

    @property
    def runs(self) -> int:
        """One with no shares is its first section, for one run."""
        return max(len(self.shares), 1)

    def scratch(self) -> Section:
        """A section for ``follow`` to write in, if there is anything to follow."""
        below = self.below
        if not len(self.shares):
            return below
        strips, lines, tables, water = map(np.empty_like, below[:4])
        return Section(strips, lines, tables, water, below.laws, below.grids)


def still(section: Section) -> Tide:
    """The water of a section as it is."""
    return Tide(section, section, np.empty(0))


@on_demand
def follow(tide: Tide, run: int, section: Section) -> None:
    """Write one run's water into a section of the same shape."""
    share = tide.shares[run]
    _blend(tide.below.strips, tide.above.strips, share, section.strips)
    _blend(tide.below.lines, tide.above.lines, share, section.lines)
    _blend(tide.below.tables, tide.above.tables, share, section.tables)
    _blend(tide.below.water, tide.above.water, share, section.water)


@inner
def _blend(below: Array, above: Array, share: float, blended: Array) -> None:
    for row in range(len(below)):
        for k in range(below.shape[1]):
            blended[row, k] = below[row, k] + share * (above[row, k] - below[row, k])
