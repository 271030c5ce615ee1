"""A model's strengths and loads on one mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.model import Values
from otdam.core.parameters import altered
from otdam.embankment import loading
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.section.pore_pressure import PiezometricLine
from otdam.embankment.section.strength import MohrCoulomb
from otdam.embankment.section.strength.law import Point
from otdam.embankment.strength_reduction import loads
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.soil import Soil
from otdam.embankment.water.by_material import MaterialWater, water_in
from otdam.embankment.water.state import TableState

_FIELD_SAMPLES = 8
"""Per layer, for the weight above a point when a unit weight is a field."""

_ROCK = 200.0
"""The cohesion of bedrock, in kPa per m of the section's height: ten times the weight of soil."""


class Run(NamedTuple):
    """One realisation."""

    elements: Elements
    soil: Soil
    forces: Array
    kh: float


@dataclass(frozen=True, eq=False)
class Analysis:
    """Turns values into runs. ``direction`` is the sign of kh along x."""

    model: EmbankmentModel
    elements: Elements
    direction: int

    @cached_property
    def materials(self) -> Indices:
        """The position in the dam's materials of that of each integration point."""
        return np.repeat(self.model.dam.zone_materials[self.elements.mesh.zones], 3)

    def at_points(self, name: str, values: Values, default: float = np.nan) -> Array:
        """A property of one run at the integration points."""
        found = self.model.property_at(name, self.elements.points, values, self.materials, default)
        return found[:, 0]

    def run(self, values: Values) -> Run:
        """The run of a batch of one."""
        elements = self.elements
        water = self._water_of(values)
        table = self._tables(elements.points[:, 0], water.table, self.materials, values)
        dry = self.at_points("unit_weight", values)
        wet = self.at_points("saturated_unit_weight", values)
        weight = dry + loads.saturation(elements, table) * (wet - dry)
        above = overburden = np.zeros_like(dry)
        if self._needs_overburden:
            above = self._weight_above(water, values)
            overburden = above + self._on_the_ground(water, values)
        pressure = self._pore_pressure(water, above, values)
        kh = self._number("kh", values)
        sideways = self.direction * kh * self._amplification(values)
        upward = np.full_like(sideways, self._number("kv", values) - 1)
        forces = water.pond_forces + loads.pore_forces(elements, pressure)
        forces += loads.body_forces(elements, weight, np.column_stack([sideways, upward]))
        for patch in self.model.load.patches:
            forces += self._number(patch.parameter, values) * loads.patch_forces(elements, patch)
        return Run(elements, self._soil(overburden - pressure, values), forces, kh)

    def _number(self, name: str, values: Values, default: float = 0.0) -> float:
        if name in values:
            return float(np.asarray(values[name])[0])
        return self.model.tree[name].value if name in self.model.tree else default

    def _property(self, name: str, values: Values, default: float = 0.0) -> Array:
        """A parameter that may be a field, at every integration point."""
        field = values.get(name, self.model.fields.get(name))
        if field is None or isinstance(field, np.ndarray):
            return np.full(len(self.materials), self._number(name, values, default))
        return field.at(self.elements.points)[:, 0]

    def _amplification(self, values: Values) -> Array:
        if (profile := self.model.load.profile) is None:
            return np.ones(len(self.materials))
        factors = [self._number(name, values) for name in profile.names]
        return np.interp(self.elements.points[:, 1], profile.levels, factors)

    def _soil(self, overburden: Array, values: Values) -> Soil:
        lines = np.empty((2, len(self.materials)))
        for index, here in enumerate(self._points_of):
            lines[:, here] = self._envelope(index, overburden, values)
        dilation = self.at_points("dilation_angle", values, default=90.0)
        return Soil.of(lines[0], lines[1], dilation)

    def _envelope(self, material: int, overburden: Array, values: Values) -> Array:
        """The cohesion and the friction angle at the points of one material, in two rows."""
        dam = self.model.dam
        law, prefix = self._laws[material]
        if law.IMPENETRABLE:
            return np.array([[_ROCK * (dam.bounds[3] - dam.bounds[1])], [0.0]])
        here = self._points_of[material]
        top = dam.top_of(material)
        numbers = {n: self._property(prefix + n, values, top)[here] for n in law.QUANTITIES}
        if isinstance(law, MohrCoulomb):
            return np.array(list(numbers.values()))
        coded = np.column_stack([law.coded(name, number) for name, number in numbers.items()])
        places = zip(coded.tolist(), self.elements.points[here, 1], overburden[here], strict=True)
        lines = [law.envelope(own, Point(y, stress, 0.0, -1.0)) for own, y, stress in places]
        cohesion, slope, _ = np.transpose(lines)
        return np.array([cohesion, np.degrees(np.arctan(slope))])

    @cached_property
    def _points_of(self) -> list[Indices]:
        return [np.flatnonzero(self.materials == index) for index in range(len(self._laws))]

    @cached_property
    def _laws(self) -> list[loading.Law]:
        return [loading.law_of(material, self.model.load) for material in self.model.dam.materials]

    @cached_property
    def _waters(self) -> list[MaterialWater]:
        return [water_in(material, self.model.load) for material in self.model.dam.materials]

    @property
    def _needs_overburden(self) -> bool:
        plain = all(isinstance(law.strength, MohrCoulomb) for law in self._laws)
        return not plain or any(water.ratio for water in self._waters)

    @cached_property
    def _own_water(self) -> loads.WaterLoad:
        return loads.water_load(self.elements, self.model.water)

    def _water_of(self, values: Values) -> loads.WaterLoad:
        model = self.model
        if not (moving := model.moving_water(values)):
            return self._own_water
        return loads.water_load(self.elements, model.with_water(values, 0, moving).water)

    def _lines(self, values: Values) -> Iterator[tuple[int, PiezometricLine]]:
        """The materials that have a line, each with it at this run's level."""
        for index, own in enumerate(self._waters):
            if own.line is not None:
                yield index, altered(own.line, head_offset=self._number(own.offset, values))

    def _tables(self, x: Array, common: Array, materials: Indices, values: Values) -> Array:
        """The water table that holds at points of the given materials."""
        for index, line in self._lines(values):
            common = np.where(materials == index, line.level(x), common)
        return common

    def _pore_pressure(self, water: loads.WaterLoad, above: Array, values: Values) -> Array:
        pressure = water.pressure
        for index, line in self._lines(values):
            state = TableState(self.model.dam, self.model.load, line)
            own = loads.projected(self.elements, state.pore_pressure)
            pressure = np.where(self.materials == index, own, pressure)
        for index, ratio in enumerate(each.ratio for each in self._waters):
            if ratio:
                own = self._property(ratio, values) * above
                pressure = np.where(self.materials == index, own, pressure)
        return pressure

    def _weight_above(self, water: loads.WaterLoad, values: Values) -> Array:
        """The weight of the soil above each integration point."""
        model = self.model
        dam = self.model.dam
        names = "unit_weight", "saturated_unit_weight"
        sources = [model.source(soil, name, values) for soil in dam.materials for name in names]
        samples = 1 if all(isinstance(source, np.ndarray) for source in sources) else _FIELD_SAMPLES
        points, zones, owners, lengths = loads.verticals(self.elements, dam.geometry, samples)
        materials = dam.zone_materials[zones]
        dry, wet = (model.property_at(name, points, values, materials)[:, 0] for name in names)
        table = self._tables(points[:, 0], water.table[owners], materials, values)
        soaked = np.clip(table - points[:, 1] + lengths / 2, 0.0, lengths)
        weights = lengths * dry + soaked * (wet - dry)
        return np.bincount(owners, weights, len(self.materials)).astype(float)

    def _on_the_ground(self, water: loads.WaterLoad, values: Values) -> Array:
        """The pressure of free water and of consolidated loads over each integration point."""
        x = self.elements.points[:, 0]
        pressure = water.state.unit_weight * water.state.pond_depth(x)
        for patch in self.model.load.patches:
            share = patch.consolidation
            share = self._number(share, values) if isinstance(share, str) else share
            pressure += (
                share * self._number(patch.parameter, values) * loads.patch_pressure(patch, x)
            )
        return pressure
