"""The water in and on an embankment under one load case."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.core.load import LoadCase, altered
from otdam.core.model import Field
from otdam.core.sketch import Shape, Sketch
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.materials import Material
from otdam.embankment.section.pore_pressure import PiezometricLine, PorePressureRatio
from otdam.embankment.water.ponds import Pond, find_ponds, pond_level
from otdam.embankment.water.rules import RapidDrawdown
from otdam.embankment.water.seepage.result import SeepageSolution
from otdam.embankment.water.seepage.rules import SeepageRule, TransientSeepage
from otdam.embankment.water.seepage.solve import SeepageAnalysis


@dataclass(frozen=True, eq=False)
class WaterState:
    """Ponds, and no pore pressure but ``ru``. Subclasses add a water table.

    The whole pore pressure is ``pore_pressure(points) + ru * (weight of the soil above)``. The
    second term is left to the model, where unit weights may be random. A level that does not
    exist is minus infinity.
    """

    dam: EmbankmentDam
    load: LoadCase

    hydrostatic: ClassVar[bool] = True
    """Whether the pore pressure follows from the depth below ``phreatic_level`` alone."""

    @property
    def unit_weight(self) -> float:
        """Of water, in kN/m³."""
        return self.dam.water_unit_weight

    @property
    def ru(self) -> float:
        """The pore-pressure ratio; 0 under any other rule."""
        rule = self.load.pore_pressure
        return rule.ru if isinstance(rule, PorePressureRatio) else 0.0

    @cached_property
    def ponds(self) -> tuple[Pond, ...]:
        """The reservoir and the tailwater, where they cover any ground."""
        return find_ponds(self.dam.ground, self.load.reservoir_level, self.load.tailwater_level)

    def pond_level(self, x: ArrayLike) -> Array:
        """The level of the free water over each x."""
        return pond_level(self.ponds, np.asarray(x, dtype=float))

    def pond_depth(self, x: ArrayLike) -> Array:
        """The depth of the free water over each x, in m."""
        return np.maximum(self.pond_level(x) - self.dam.ground_level(x), 0.0)

    def phreatic_level(self, x: ArrayLike) -> Array:
        """The level below which the soil is saturated. It may lie above the ground."""
        return np.full(np.shape(x), -np.inf)

    def pore_pressure(self, points: ArrayLike) -> Array:
        """In kPa at (..., 2) points, never negative, and without the share of ``ru``."""
        x, y = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        return self.unit_weight * np.maximum(self.phreatic_level(x) - y, 0.0)

    @property
    def breaks(self) -> Array:
        """The x of the shores and of the corners of a given water table."""
        return np.unique([x for pond in self.ponds for x in (pond.start, pond.stop)])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make this load case mislead."""
        if not self.ponds or self.load.pore_pressure == PorePressureRatio(0):
            return ()
        x = self._stations()
        covered = self.dam.zone_materials[self.dam.columns(x[self.pond_depth(x) > 0]).zones[:, -1]]
        if all(_needs_no_rule(self.dam.materials[k], self.load) for k in np.unique(covered)):
            return ()
        return (
            "Water stands on the ground but does not enter it, as if the face were watertight. "
            "That overstates the safety of a pervious dam: give pore_pressure=SteadySeepage() or "
            "a PiezometricLine, or PorePressureRatio(0) if the face is sealed.",
        )

    def sketch(self) -> Sketch:
        """The ponds, the phreatic line and the drains."""
        ground = self.dam.ground
        return tuple(pond.shape(ground) for pond in self.ponds) + self._phreatic_shapes()

    def _stations(self) -> Array:
        left, _, right, _ = self.dam.bounds
        x = np.concatenate([np.linspace(left, right, 400), self.dam.geometry.breaks, self.breaks])
        return np.unique(np.clip(x, left, right))

    def _phreatic_shapes(self) -> Sketch:
        x = self._stations()
        level = self.phreatic_level(x)
        wet = level >= self.dam.columns(x).levels[:, 0]
        runs = np.split(np.arange(len(x)), np.flatnonzero(np.diff(wet)) + 1)
        lines = [np.column_stack([x[run], level[run]]) for run in runs if wet[run[0]]]
        return tuple(Shape("phreatic", line, "phreatic line") for line in lines)


@dataclass(frozen=True, eq=False)
class TableState(WaterState):
    """Hydrostatic pore pressure below a given line."""

    line: PiezometricLine

    def phreatic_level(self, x: ArrayLike) -> Array:
        return self.line.level(np.asarray(x, dtype=float))

    def pore_pressure(self, points: ArrayLike) -> Array:
        x, y = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        return self.unit_weight * self.line.head(x, y)

    @property
    def breaks(self) -> Array:
        return np.union1d(super().breaks, self.line.corners)

    @property
    def warnings(self) -> tuple[str, ...]:
        stations = self._stations()
        x = (stations[1:] + stations[:-1]) / 2
        level = self.phreatic_level(x)
        depth = self.pond_depth(x)
        excess = level - self.dam.ground_level(x) - depth
        slack = 0.02 * (self.dam.bounds[3] - self.dam.bounds[1])
        found = []
        if excess.max() > slack:
            found.append(
                f"The piezometric line is {excess.max():.3g} m above the ground or the free water "
                f"at x = {x[excess.argmax()]:.1f}. It is taken as artesian pressure: for water "
                "that stands on the ground, give reservoir_level or tailwater_level."
            )
        shortfall = np.minimum(-excess, depth)
        if shortfall.max() > slack:
            found.append(
                f"The piezometric line is below the free water at x = {x[shortfall.argmax()]:.1f}, "
                "as if the face were watertight. That overstates the safety of a pervious slope."
            )
        return tuple(found)


@dataclass(frozen=True, eq=False)
class SeepageState(WaterState):
    """Pore pressure from a seepage analysis, unless its solution is ``known`` already."""

    analysis: SeepageAnalysis
    known: SeepageSolution | None = None

    hydrostatic: ClassVar[bool] = False

    @cached_property
    def seepage(self) -> SeepageSolution:
        """The flow, solved when first needed."""
        return self.known or self.analysis.solution()

    def at_times(self, times: Array) -> Iterator["SeepageState"]:
        """The states of a transient analysis at the sorted times."""
        rule = self.analysis.rule
        assert isinstance(rule, TransientSeepage)
        for time, known in zip(times.tolist(), self.analysis.solutions(times), strict=True):
            load = altered(self.load, reservoir_level=rule.reservoir.level_at(time))
            yield SeepageState(self.dam, load, self.analysis, known)

    def phreatic_level(self, x: ArrayLike) -> Array:
        return self.seepage.phreatic_level(x)

    def pore_pressure(self, points: ArrayLike) -> Array:
        return self.seepage.pore_pressure(points)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.seepage.warnings

    def sketch(self) -> Sketch:
        return tuple(shape for shape in self.seepage.sketch() if shape.role != "zone")


@dataclass(frozen=True, eq=False)
class DrawdownState(WaterState):
    """The water just after a rapid drawdown.

    Under the three-stage method every pore pressure is the drained one, as its third stage needs.
    """

    rule: RapidDrawdown
    fields: Mapping[str, Field]

    hydrostatic: ClassVar[bool] = False

    @cached_property
    def before(self) -> WaterState:
        """The steady state before the fall."""
        # A drawn level may exceed the initial one: there is then no fall.
        level = max(self.rule.initial_level, self._level)
        rule = self.rule.before or PiezometricLine([(0, level), (1, level)])
        load = altered(self.load, reservoir_level=level, pore_pressure=rule)
        return water_state(self.dam, load, self.fields)

    @cached_property
    def undrained(self) -> Mask:
        """For each of the dam's materials, whether it has no time to drain."""
        return np.array([self.rule.is_undrained(material) for material in self.dam.materials])

    @property
    def _level(self) -> float:
        return -np.inf if self.load.reservoir_level is None else self.load.reservoir_level

    def _drained_level(self, x: Array) -> Array:
        if self.rule.after is not None:
            return self.rule.after.level(x)
        ground = self.dam.ground
        tailwater = self.load.tailwater_level
        downstream = self._level if tailwater is None else max(self._level, tailwater)
        return np.where(x > ground[ground[:, 1].argmax(), 0], downstream, self._level)

    def phreatic_level(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        former = self.before.phreatic_level(x)
        drained = self._drained_level(x)
        if self.rule.after is None:
            drained = np.minimum(drained, former)
        levels, zones = self.dam.columns(x)
        holds = self.undrained[self.dam.zone_materials[zones]]
        holds &= levels[..., :-1] < former[..., None]
        held = np.where(holds, levels[..., 1:], -np.inf).max(axis=-1)
        return np.maximum(drained, np.minimum(held, former))

    def pore_pressure(self, points: ArrayLike) -> Array:
        points = np.asarray(points, dtype=float)
        x = points[..., 0]
        y = points[..., 1]
        former = self.before.pore_pressure(points)
        drained = self.unit_weight * np.maximum(self._drained_level(x) - y, 0.0)
        if self.rule.after is None:
            drained = np.minimum(drained, former)
        else:
            drained = drained * self.rule.after.share(x)
        if self.rule.three_stage:
            return drained
        relief = self.unit_weight * (self.before.pond_depth(x) - self.pond_depth(x))
        kept = np.maximum(former - self.rule.b_bar * relief, 0.0)
        return np.where(self.undrained[self.dam.material_at(points)], kept, drained)

    @property
    def breaks(self) -> Array:
        corners = [x for x, _ in self.rule.after.points] if self.rule.after else []
        return np.unique(np.concatenate([super().breaks, self.before.breaks, corners]))

    @property
    def warnings(self) -> tuple[str, ...]:
        x = self._stations()
        exposed = self.undrained[self.dam.zone_materials[self.dam.columns(x).zones[:, -1]]]
        uncovered = self.before.pond_depth(x) > self.pond_depth(x)
        if self.rule.three_stage or self.rule.b_bar > 0 or not (exposed & uncovered).any():
            return ()
        return (
            "An undrained material at the upstream face keeps the whole pressure of the former "
            "reservoir, which is very pessimistic: give b_bar=1 or method='three-stage'.",
        )


def _needs_no_rule(material: Material, load: LoadCase) -> bool:
    """Whether a material has a water table of its own, or a strength that ignores water."""
    law = material.undrained_strength if material.name in load.undrained else material.strength
    own_table = isinstance(material.pore_pressure, PiezometricLine)
    return own_table or (law is not None and law.TOTAL_STRESS)


def water_state(
    dam: EmbankmentDam, load: LoadCase, fields: Mapping[str, Field] | None = None
) -> WaterState:
    """The water of a dam under a load. Nothing is solved until it is asked for."""
    rule = load.pore_pressure
    if isinstance(rule, PiezometricLine):
        return TableState(dam, load, rule)
    if isinstance(rule, TransientSeepage):
        load = altered(load, reservoir_level=rule.reservoir.level_at(rule.instant))
    if isinstance(rule, SeepageRule):
        return SeepageState(dam, load, SeepageAnalysis(dam, load, rule, fields or {}))
    if isinstance(rule, RapidDrawdown):
        return DrawdownState(dam, load, rule, fields or {})
    return WaterState(dam, load)


def check_water(dam: EmbankmentDam, load: LoadCase) -> None:
    """Refuse a load case that does not suit the dam."""
    rule = load.pore_pressure
    if isinstance(rule, SeepageRule):
        rule.check(dam, load)
    elif isinstance(rule, RapidDrawdown):
        _check_drawdown(dam, load, rule)
    elif not isinstance(rule, PiezometricLine | PorePressureRatio | None):
        raise InputError(
            f"{type(rule).__name__} is not for embankments: give a PiezometricLine, "
            "PorePressureRatio, SteadySeepage, TransientSeepage or RapidDrawdown."
        )


def _check_drawdown(dam: EmbankmentDam, load: LoadCase, rule: RapidDrawdown) -> None:
    if load.reservoir_level is None or load.reservoir_level > rule.initial_level:
        raise InputError(
            "In a rapid drawdown, reservoir_level is the level after the fall: give one at or "
            f"below initial_level = {rule.initial_level:g}, not {load.reservoir_level}."
        )
    for name in rule.undrained or ():
        checks.choice("undrained material", name, (material.name for material in dam.materials))
    undrained = [material for material in dam.materials if rule.is_undrained(material)]
    if not undrained and rule.undrained is None:
        raise InputError(
            "RapidDrawdown needs the materials that have no time to drain: give undrained=['core'],"
            " or give them an undrained_strength. If all of them drain freely, give undrained=[]."
        )
    missing = [repr(m.name) for m in undrained if m.undrained_strength is None]
    if rule.three_stage and missing:
        raise InputError(
            f"Three-stage drawdown needs the undrained_strength of {', '.join(missing)}."
        )
    check_water(dam, dataclasses.replace(load, pore_pressure=rule.before))
