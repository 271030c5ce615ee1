"""What every model of an embankment shares: its parameters, its fields and its water."""

import copy
import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array, Indices, Mask
from otdam.core.evaluation import Flag
from otdam.core.fields import run_count
from otdam.core.load import LoadCase
from otdam.core.loaded_model import LoadedModel
from otdam.core.model import DamKind, Field, Support, Values
from otdam.core.parameters import altered, contents, tree_of
from otdam.core.quantities import LEVEL
from otdam.core.sketch import Sketch
from otdam.embankment import loading, suspicions
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.materials import Material
from otdam.embankment.water.rules import RapidDrawdown
from otdam.embankment.water.seepage.cautions import COARSE
from otdam.embankment.water.seepage.rules import SeepageRule, TransientSeepage
from otdam.embankment.water.seepage.solve import SeepageAnalysis
from otdam.embankment.water.state import WaterState, check_water, water_state

UNIFORM = ("anisotropy", "retention", "specific_storage", "specific_yield")
HYDRAULIC = ("permeability", *UNIFORM)
"""The numbers and parts of a material that only a seepage analysis reads."""


@dataclass(frozen=True, eq=False)
class EmbankmentModel(LoadedModel):
    """A dam under a load. Subclasses add ``solve`` and ``evaluate``.

    ``fields`` holds one realisation of each property that ``replace`` was given as a field; the
    dam's material then holds that field's mean.
    """

    dam: EmbankmentDam
    load: LoadCase = field(default_factory=LoadCase)
    fields: Mapping[str, Field] = field(default_factory=dict, kw_only=True, repr=False)

    UNUSED: ClassVar[Mapping[str, str]] = {}
    """The numbers of a material that this kind of model never reads, each with the reason."""

    def __post_init__(self) -> None:
        checks.instance("dam", self.dam, EmbankmentDam)
        checks.instance("load", self.load, LoadCase)
        check_water(self.dam, self.load)
        loading.check(self.dam, self.load)
        _ = self.tree  # refuses two numbers of one name

    def __getstate__(self) -> dict[str, object]:
        """Leave cached properties out of pickles and copies."""
        return contents(self)

    def why_unused(self, name: str) -> str:
        if name == "reservoir_level" and self._is_transient:
            return 'the history gives the level, whose first value is "initial_level"'
        if (material := self._owner(name)) is None:
            return loading.why_unused(self.dam, self.load, name)
        number = _number(material, name)
        rule = self.load.pore_pressure
        if number in HYDRAULIC and number not in (rule.hydraulic_numbers if rule else ()):
            return "the load's pore_pressure is not a seepage analysis that reads it"
        return self.UNUSED.get(number, "")

    def dormant(self, varied: Collection[str] = ()) -> Mapping[str, str]:
        return loading.dormant(self.dam, self.load)

    def is_undrained(self, material: Material) -> bool:
        """Whether this load makes use of a material's ``undrained_strength``."""
        return loading.is_undrained(material, self.load)

    def support(self, name: str) -> Support | None:
        """The zones in which a property holds, unless it cannot vary in space."""
        material = self._owner(name)
        if name == "ru" and name in self.parameters:
            names = {m.name for m in self.dam.materials if m.pore_pressure is None}
        elif material is None or _number(material, name) in UNIFORM or self._is_level(name):
            return None
        else:
            names = {material.name}
        zones = zip(self.dam.zones, self.dam.outlines, strict=True)
        polygons = tuple(ring for zone, ring in zones if zone.material.name in names)
        corners = np.concatenate(polygons)
        left, low = corners.min(axis=0).tolist()
        right, high = corners.max(axis=0).tolist()
        return Support((left, low, right, high), polygons)

    @property
    def description(self) -> str:
        rule = self.load.pore_pressure
        choices = [*self._choices, *([type(rule).__name__] if rule else [])]
        return f"{type(self).__name__} ({', '.join(choices)})"

    @property
    def _choices(self) -> tuple[str, ...]:
        return (f"{self.face} face",)

    @property
    def unsolved_cause(self) -> str:
        return "the analysis gave no number"

    def sharing_water(self, variant: Self) -> Self:
        """Hand this model's water to a variant that differs in nothing that moves it."""
        water = copy.copy(self.water)  # keeps what has been solved
        # The water's dam gives the analysis its laws of strength, which may differ.
        checks.set_fields(water, dam=variant.dam)
        vars(variant)["water"] = water
        return variant

    @property
    def dam_kind(self) -> DamKind:
        return "embankment"

    @property
    def faces(self) -> tuple[str, ...]:
        """The model's own face, and the other if the ground falls that way too."""
        rises = np.diff(self.dam.ground[:, 1])
        falls = {"upstream": rises.max() > 1e-6, "downstream": rises.min() < -1e-6}
        return tuple(face for face, there in falls.items() if there or face == self.face)

    def on_face(self, face: str) -> Self:
        if checks.choice("face", face, self.faces) == self.face:
            return self
        return dataclasses.replace(self, face=face)  # type: ignore[call-arg]

    def sketch(self) -> Sketch:
        """The section and its water, without solving for stability."""
        return self.dam.sketch() + self.water.sketch() + loading.sketch(self.dam, self.load)

    @cached_property
    def water(self) -> WaterState:
        """The water at this model's own parameters."""
        return water_state(self.dam, self.load, self.fields)

    def is_water(self, name: str) -> bool:
        """Whether a parameter belongs to ``water``. ``"ru"`` does not: it stays separate."""
        if material := self._owner(name):
            return _number(material, name) in HYDRAULIC
        return name in ("reservoir_level", "tailwater_level") or name in self._rule_numbers

    @cached_property
    def _rule_numbers(self) -> frozenset[str]:
        rule = self.load.pore_pressure
        return frozenset(tree_of(rule) if isinstance(rule, SeepageRule | RapidDrawdown) else ())

    @cached_property
    def water_parameters(self) -> frozenset[str]:
        """The parameters that may change ``water``."""
        return frozenset(filter(self.is_water, self.parameters))

    def moving_water(self, values: Values) -> list[str]:
        """Those of a batch's names that move the pore pressure."""
        names = self.water_parameters & values.keys()
        rule = self._seepage_rule
        if len(self.dam.materials) == 1 and rule and rule.is_scale_free:
            name = f"{self.dam.materials[0].name}.permeability"
            if isinstance(values.get(name), np.ndarray) and name not in self.fields:
                names -= {name}
        return sorted(names)

    def with_water(self, values: Values, row: int, names: Sequence[str]) -> Self:
        """The model with one run's values of some parameters."""
        own = {name: values[name][row : row + 1] for name in names}
        run = {n: float(v[0]) if isinstance(v, np.ndarray) else v for n, v in own.items()}
        return self.with_values(run) if run else self

    def water_flags(self, values: Values) -> dict[Flag, Mask]:
        """The cautions about a batch's water that need no solution."""
        runs = run_count(values)
        levels = values
        if self._is_transient and "initial_level" in values:
            levels = {"reservoir_level": values["initial_level"]}
        doubts = suspicions.of_reservoir(self.dam, self._at_high_water, levels, runs)
        fields = {n: v for n, v in values.items() if not isinstance(v, np.ndarray)}
        if rule := self._seepage_rule:
            seepage = SeepageAnalysis(self.dam, self.load, rule, fields)
            doubts[COARSE] = np.full(runs, seepage.is_coarse)
        return {Flag("caution", text): raised for text, raised in doubts.items() if raised.any()}

    @property
    def _is_transient(self) -> bool:
        return isinstance(self.load.pore_pressure, TransientSeepage)

    @property
    def _seepage_rule(self) -> SeepageRule | None:
        rule = self.load.pore_pressure
        rule = rule.before if isinstance(rule, RapidDrawdown) else rule
        return rule if isinstance(rule, SeepageRule) else None

    @property
    def input_warnings(self) -> tuple[str, ...]:
        """What is legal but suspect in the dam and its water, for a solution's warnings."""
        suspect = suspicions.of_inputs(self.dam, self._at_high_water, self._avoided)
        own_water = suspicions.of_own_water(self.water)
        return (*self.water.warnings, *own_water, *suspect, *loading.warnings(self.dam, self.load))

    @property
    def _at_high_water(self) -> LoadCase:
        """The load; under a history, with the reservoir at its highest."""
        if not isinstance(rule := self.load.pore_pressure, TransientSeepage):
            return self.load
        return altered(self.load, reservoir_level=float(rule.reservoir.levels.max()))

    @property
    def _avoided(self) -> Sequence[object]:
        return ()

    def scalar(self, name: str, values: Values) -> Array:
        """A number such as ``"kh"`` for a batch: (n,) if it varies, else (1,). 0 if not given."""
        if name in values:
            return np.asarray(values[name], dtype=float)
        return np.array([self.parameters.get(name, 0.0)])

    def source(self, material: Material, name: str, values: Values) -> Array | Field | None:
        """What gives a material's property in a batch: an (n,) or (1,) array, a field, or None.

        A saturated unit weight that was not given follows the unit weight, random or not.
        """
        if name == "saturated_unit_weight" and material.saturated_unit_weight is None:
            name = "unit_weight"
        key = f"{material.name}.{name}"
        if key in values:
            return values[key]
        if key in self.fields:
            return self.fields[key]
        return np.array([self.tree[key].value]) if key in self.tree else None

    def property_at(
        self,
        name: str,
        points: Array,
        values: Values,
        materials: Indices | None = None,
        default: float = np.nan,
    ) -> Array:
        """A property such as ``"cohesion"`` at (m, 2) points: (m, n), or (m, 1) if it is fixed.

        ``materials`` are the points' positions in ``dam.materials``, if they are known.
        ``default`` stands in where a material has no such property.
        """
        if materials is None:
            materials = self.dam.material_at(points)
        sources = [self.source(material, name, values) for material in self.dam.materials]
        runs = max((len(source) for source in sources if source is not None), default=1)
        result = np.empty((len(points), runs))
        for index, source in enumerate(sources):
            here = materials == index
            if source is None or isinstance(source, np.ndarray):
                result[here] = default if source is None else source
            elif here.any():
                # A field caches its basis for the caller's array, so it gets all the points.
                np.copyto(result, source.at(points), where=here[:, None])
        return result

    def _is_level(self, name: str) -> bool:
        return name in self.tree and self.tree[name].quantity is LEVEL

    def _owner(self, name: str) -> Material | None:
        """The material that a parameter belongs to. Names and numbers may both hold dots."""
        while name := name.rpartition(".")[0]:
            if name in self._by_name:
                return self._by_name[name]
        return None

    @cached_property
    def _by_name(self) -> dict[str, Material]:
        return {material.name: material for material in self.dam.materials}


def _number(material: Material, name: str) -> str:
    """The number or part of a material that a parameter's name starts with."""
    return name.removeprefix(f"{material.name}.").partition(".")[0]
