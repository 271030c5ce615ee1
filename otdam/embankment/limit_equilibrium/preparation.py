"""What a model prepares once for its kernels, and how a batch is divided to share that."""

import dataclasses
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError
from otdam.core.model import Values
from otdam.embankment.limit_equilibrium.ahead import compile_search
from otdam.embankment.limit_equilibrium.circle_finder import CircleFinder
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels.lanes import LANES
from otdam.embankment.limit_equilibrium.limits import Search
from otdam.embankment.limit_equilibrium.moving_water import LEVELS, MovingWater
from otdam.embankment.limit_equilibrium.prepared_section import Finder, PreparedSection, SlipSurface
from otdam.embankment.limit_equilibrium.properties import (
    Grids,
    PropertyRow,
    field_shapes,
    grids_for,
    tabulate,
)
from otdam.embankment.limit_equilibrium.search import CircularSearch
from otdam.embankment.limit_equilibrium.strips import lay_out
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.water.seepage.rules import SteadySeepage, TransientSeepage

SLICES = 30
MOST_SLICES = 200
TABLE_SIZE = 300_000
"""Runs are tabulated so many numbers at a time, to stay in the processor's cache."""

MOVING_TABLE_SIZE = 4_000_000
"""Likewise when the water moves, so that enough runs are left to share each level."""


@dataclass(frozen=True, eq=False)
class Preparation:
    """A model's sections and finders, one of each for every layout of its fields."""

    model: EmbankmentModel
    frame: Frame
    surface: SlipSurface
    method: int
    slices: int | None
    _sections: dict[Grids, PreparedSection] = field(default_factory=dict, init=False)
    _finders: dict[Grids, Finder] = field(default_factory=dict, init=False)
    _moving: dict[tuple[object, ...], MovingWater] = field(default_factory=dict, init=False)

    @cached_property
    def _row(self) -> PropertyRow:
        model = self.model
        numbers = {name: parameter.value for name, parameter in model.tree.items()}
        return PropertyRow.of(self.frame, model.dam, model.load, numbers)

    @cached_property
    def _materials(self) -> list[str]:
        return [material.name for material in self.model.dam.materials]

    def grids(self, values: Values) -> Grids:
        """The layout of the model's own fields and of those among ``values``."""
        for name, value in values.items():
            # The kernels would take it for no strength at all.
            if isinstance(value, np.ndarray) and np.isnan(value).any():
                raise InputError(f"{name} is NaN in run {np.isnan(value).argmax()} of the batch.")
        shapes = field_shapes(self._row, {**self.model.fields, **values})
        return grids_for(self.frame, len(self._row.nominal), shapes)

    def table(self, values: Values, grids: Grids, runs: int) -> Array:
        """A row of the kernels' numbers for each run."""
        return tabulate(self._row, {**self.model.fields, **values}, grids, runs)

    def section(self, grids: Grids) -> PreparedSection:
        """The dam under the model's own water."""
        if grids not in self._sections:
            water = self.model.water
            self._sections[grids] = PreparedSection(
                self.frame,
                lay_out(self.frame, water, grids).under(water),
                tabulate(self._row, {}, grids, 1)[0],
                self.method,
                self.slices or min(max(SLICES, grids.slices), MOST_SLICES),
            )
        return self._sections[grids]

    def finder(self, grids: Grids) -> Finder:
        """The surface or the search, on that section."""
        if grids not in self._finders:
            if isinstance(self.surface, Search):
                compile_search()
            self._finders[grids] = self.surface.finder(self.section(grids), self._materials)
        return self._finders[grids]

    def finders(self, values: Values, runs: int) -> Iterator[tuple[Finder, Indices, Array]]:
        """The runs in groups, each with its finder, its rows and its table."""
        grids = self.grids(values)
        water = self._moving_water(self.model.moving_water(values), grids)
        if water is None:
            for own, rows, table in self.parts(values, grids, runs):
                yield own.finder(grids), rows, table
            return
        for start, part, whole in self._tables(values, grids, runs, MOVING_TABLE_SIZE):
            for finder, rows, table in water.finders(part, whole):
                yield finder, start + rows, table

    def parts(
        self, values: Values, grids: Grids, runs: int
    ) -> Iterator[tuple["Preparation", Indices, Array]]:
        """The runs in groups that share their water: its preparation, their rows and table."""
        moving = self.model.moving_water(values)
        latest = {}
        for start, part, table in self._tables(values, grids, runs, TABLE_SIZE):
            rows = start + np.arange(len(table))
            if not moving:
                yield self, rows, table
            elif all(isinstance(part[name], np.ndarray) for name in moving):
                states = np.column_stack([np.asarray(part[name]) for name in moving])
                distinct, group = np.unique(states, axis=0, return_inverse=True)
                for k, state in enumerate(map(tuple, distinct)):
                    if state not in latest:
                        model = self.model.with_values(dict(zip(moving, state, strict=True)))
                        latest = {state: dataclasses.replace(self, model=model)}
                    yield latest[state], rows[group == k], table[group == k]
            else:
                for k in range(len(rows)):
                    own = dataclasses.replace(self, model=self.model.with_water(part, k, moving))
                    yield own, rows[k : k + 1], table[k : k + 1]

    def _tables(
        self, values: Values, grids: Grids, runs: int, size: int
    ) -> Iterator[tuple[int, Values, Array]]:
        """Blocks of lanes, some ``size`` numbers at a time: their first run, values and table."""
        step = max(size // grids.size // LANES, 1) * LANES
        for start in range(0, runs, step):
            part = {name: value[start : start + step] for name, value in values.items()}
            yield start, part, self.table(part, grids, min(step, runs - start))

    def _moving_water(self, names: list[str], grids: Grids) -> MovingWater | None:
        """None unless runs whose water moves by these parameters may be screened together."""
        search = self.surface
        if not (names and isinstance(search, CircularSearch)) or search.centres:
            return None
        rule = self.model.load.pore_pressure
        one_level = len(names) == 1 and names[0] in LEVELS
        if not (
            isinstance(rule, SteadySeepage)
            or (one_level and not isinstance(rule, TransientSeepage))
        ):
            return None
        if (key := (grids, *names)) not in self._moving:
            compile_search()
            materials = tuple(self._materials)
            finder_of = functools.partial(CircleFinder, search=search, materials=materials)
            self._moving[key] = MovingWater(
                self.model, names, grids, self.section(grids), finder_of
            )
        return self._moving[key]
