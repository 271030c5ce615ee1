"""A circular search whose water changes from run to run.

Slicing the starting circles takes far longer than a search, and only serves to choose where it
starts. So runs share the slices of a nearby state of water, and are refined under their own.
"""

import copy
import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy.spatial import KDTree

from otdam.core.arrays import Array, Indices
from otdam.core.model import Values
from otdam.embankment.limit_equilibrium.circle_finder import CircleFinder
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels import screening
from otdam.embankment.limit_equilibrium.kernels.tides import still
from otdam.embankment.limit_equilibrium.ladder import Ladder
from otdam.embankment.limit_equilibrium.prepared_section import Finder, PreparedSection
from otdam.embankment.limit_equilibrium.properties import Grids
from otdam.embankment.limit_equilibrium.strips import lay_out
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.water.state import SeepageState

LEVELS = ("reservoir_level", "tailwater_level", "initial_level")
LEVEL_STEP = 0.05
"""Runs share the slices of levels this share of the face apart."""
MOST_SLICINGS = 32
"""So many are kept, at some 5 MB each, or 10 MB if each run has its own seepage."""

Levels = tuple[tuple[str, float], ...]


class MovingWater:
    """The finders of one model for batches in which the parameters ``names`` move the water."""

    def __init__(
        self,
        model: EmbankmentModel,
        names: list[str],
        grids: Grids,
        prepared: PreparedSection,
        finder_of: Callable[[PreparedSection], CircleFinder],
    ) -> None:
        self.model = model
        self.names = names
        self.prepared = prepared
        self.finder_of = finder_of
        self.levels = [name for name in names if name in LEVELS]
        self.strips = lay_out(prepared.frame, model.water, grids, at_shores=not self.levels)
        self.grids = grids
        hydrostatic = model.water.hydrostatic
        section_at = self._cut_anew if hydrostatic else self._on_strips
        self._ladder = Ladder(section_at, prepared.frame, model.dam.water_unit_weight, hydrostatic)
        self._shared = functools.lru_cache(MOST_SLICINGS)(self._finder_at)
        self._following = functools.lru_cache(MOST_SLICINGS)(self._following_at)
        self._rates = functools.lru_cache(MOST_SLICINGS)(self._rates_at)

    def finders(self, values: Values, table: Array) -> Iterator[tuple[Finder, Indices, Array]]:
        """The runs in groups: their finder, their rows, and their part of the table."""
        given = np.reshape([values[name] for name in self.levels], (len(self.levels), len(table)))
        distinct, group = np.unique(self._rounded(given.T), axis=0, return_inverse=True)
        for index, rungs in enumerate(distinct):
            rows = np.flatnonzero(group == index)
            levels = tuple(zip(self.levels, rungs.tolist(), strict=True))
            if self.names == self.levels[:1]:
                rows = rows[np.argsort(given[0, rows])]
                tides = self._ladder.tides(given[0, rows].tolist())
                yield self._shared(levels).under(tides), rows, table[rows]
                continue
            for first in range(0, len(rows), screening.LANES):
                some = rows[first : first + screening.LANES]
                sections = list(self._solved(values, some))
                finder = self._following(levels).under(map(still, sections))
                rises = given[:, some] - rungs[:, None]
                yield finder, some, self._with_pressures(table[some], sections, levels, rises)

    def _with_pressures(
        self, table: Array, sections: list[at.Section], levels: Levels, rises: Array
    ) -> Array:
        """Each row, then its section's table of water, and a zero for the last entry to blend with.

        The shared slices keep the ponds of their own ``levels``, so the effect of a run's ``rises``
        above those is taken out. It would lift a submerged face, or pin it down.
        """
        wider = np.zeros((len(table), table.shape[1] + sections[0].tables.size + 1))
        wider[:, : table.shape[1]] = table
        pressures = wider[:, table.shape[1] : -1]
        np.concatenate([each.tables for each in sections], out=pressures)
        for rise, rate in zip(rises, self._rates(levels), strict=True):
            pressures -= rise[:, None] * rate
        return wider

    def _rates_at(self, levels: Levels) -> list[Array]:
        """How the table of water grows with each level."""
        step = 0.5 * LEVEL_STEP * self.prepared.frame.drop
        here = self._shared(levels).prepared.section.tables
        lower = (self._section_at({**dict(levels), name: level - step}) for name, level in levels)
        return [(here - section.tables) / step for section in lower]

    def _solved(self, values: Values, rows: Indices) -> Iterator[at.Section]:
        """Successive runs that differ in permeability alone are solved as one batch."""
        own = self.model.water
        assert isinstance(own, SeepageState)
        others = [name for name in self.names if name not in own.analysis.permeability_names]
        apart = np.diff(rows) > 1
        for name in others:
            apart |= np.diff(np.asarray(values[name])[rows]) != 0
        for alike in np.split(rows, np.flatnonzero(apart) + 1):
            water = self.model.with_water(values, alike[0], others).water
            assert isinstance(water, SeepageState)
            part = {name: values[name][alike[0] : alike[-1] + 1] for name in self.names}
            yield from self.strips.under_each(water, water.analysis.steady_heads(part, len(alike)))

    def _rounded(self, levels: Array) -> Array:
        """On the same side of the crest, above which the whole section is submerged."""
        step = LEVEL_STEP * self.prepared.frame.drop
        crest = self.model.dam.bounds[3]
        nearest = step * np.round(levels / step)
        return np.where(
            levels > crest, np.maximum(nearest, crest + step), np.minimum(nearest, crest)
        )

    def _cut_anew(self, level: float) -> at.Section:
        water = self.model.with_values({self.levels[0]: level}).water
        return lay_out(self.prepared.frame, water, self.grids).under(water)

    def _on_strips(self, level: float) -> at.Section:
        return self._section_at({self.levels[0]: level})

    def _section_at(self, levels: Mapping[str, float]) -> at.Section:
        return self.strips.under(self.model.with_values(levels).water)

    def _finder_at(self, levels: Levels) -> CircleFinder:
        section = self._section_at(dict(levels))
        return self.finder_of(dataclasses.replace(self.prepared, section=section))

    def _following_at(self, levels: Levels) -> CircleFinder:
        """The shared finder, with each slice reading the nearest of its run's own pressures."""
        finder = copy.copy(self._shared(levels))
        pool = finder.pool
        strips = self.strips
        nearest = KDTree(strips.points).query(self.prepared.frame.world(pool.places))[1]
        laws = strips.laws[self.model.dam.material_at(strips.points)]
        follows = ((laws[:, at.HAS_RATIO] | laws[:, at.HAS_LINE]) == 0)[nearest]
        places = np.flatnonzero(~strips.on_top)[nearest[follows]]
        details = np.zeros((len(follows), screening.DETAIL_COLUMNS), np.float32)
        details[: len(pool.details)] = pool.details
        details[follows, screening.WATER_SOURCE] = self.grids.size + places
        details[follows, screening.BY_HEAD] = 1.0
        details[follows, screening.NOMINAL_PORE] = finder.prepared.section.tables[0, places]
        sources = pool.sources.copy()
        sources[follows, screening.VARIES] = True
        finder.pool = pool._replace(sources=sources, details=details)  # type: ignore[arg-type]
        return finder
