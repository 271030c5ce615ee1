"""Water that lies between two states, by a different share in each run."""

from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, on_demand
from otdam.embankment.limit_equilibrium.kernels.layout import Section


class Tide(NamedTuple):
    """Two sections that differ in their water alone, and each run's share of the second."""

    below: Section
    above: Section
    shares: Array


@on_demand
def follow(tide: Tide, run: int, section: Section) -> None:
    """Write one run's water into a section of the same shape."""
    _blend(tide.below.tables, tide.above.tables, tide.shares[run], section.tables)
    _blend(tide.below.water, tide.above.water, tide.shares[run], section.water)


@inner
def _blend(below: Array, above: Array, share: float, blended: Array) -> None:
    for stage in range(len(below)):
        for k in range(below.shape[1]):
            blended[stage, k] = below[stage, k] + share * (above[stage, k] - below[stage, k])
