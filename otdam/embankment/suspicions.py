"""What is legal in an embankment and its load, but probably not what was meant."""

from collections.abc import Container, Iterator

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.core.load import LoadCase
from otdam.core.model import Values
from otdam.embankment.loading import law_of
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.materials import Material
from otdam.embankment.section.pore_pressure import PiezometricLine, PorePressureRatio
from otdam.embankment.water.rules import RapidDrawdown
from otdam.embankment.water.seepage.rules import SeepageRule
from otdam.embankment.water.state import WaterState

STRENGTHS = ("cohesion", "strength", "minimum")
ROCK_COHESION = 1000.0
"""In kPa. No soil is this strong, so it suggests a value in Pa."""
MIRROR = "Upstream is on the left: if the section is drawn the other way, mirror its x coordinates."
OVERTOPPED = (
    "The reservoir is above the crest, so the dam is taken as submerged in still water, which "
    "can raise its factor of safety. Overtopping is not counted as a failure: assess it "
    "separately, and keep the reservoir level at or below the crest."
)
FIXED_LINE = (
    "The reservoir level varies but the piezometric line does not follow it. For pore pressures "
    "that do, give pore_pressure=SteadySeepage()."
)


def of_inputs(dam: EmbankmentDam, load: LoadCase, avoided: Container[object] = ()) -> Iterator[str]:
    """Signs of a slip of units, or of a dam drawn facing the other way.

    No surface enters the ``avoided`` materials, so their strength does not matter.
    """
    for material in (each for each in dam.materials if each.name not in avoided):
        for name, value in material.parameters.items():
            if name.removeprefix("undrained_") in STRENGTHS and value >= ROCK_COHESION:
                yield (
                    f"{material.name}.{name} = {value:g} kPa is that of rock. Was it given in Pa? "
                    "Give stresses in kPa, or Bedrock() for what cannot slide."
                )
    if load.reservoir_level is None or not _has_two_faces(dam):
        return
    x, y = dam.ground.T
    rule = load.pore_pressure
    tailwater = load.tailwater_level
    if tailwater is not None and tailwater > load.reservoir_level:
        yield f"The tailwater is above the reservoir. {MIRROR}"
    if isinstance(rule, PiezometricLine):
        left, right = np.interp(x[[0, -1]], *np.transpose(rule.points))
        if right > max(left, y[-1]) + 0.02 * np.ptp(y):
            yield f"The piezometric line is higher downstream than upstream. {MIRROR}"
    if isinstance(rule, SeepageRule) and rule.drains:
        shore = x[np.argmax(y >= min(load.reservoir_level, y.max()))]
        reach = max(point[0] for drain in rule.drains for point in drain)
        if reach < min(shore, x[y.argmax()]):
            yield f"Every drain lies under the upstream face. {MIRROR}"


def of_own_water(water: WaterState) -> Iterator[str]:
    """Where a material's own pore pressure is at odds with the free water."""
    dam = water.dam
    rule = water.load.pore_pressure
    for material in (each for each in dam.materials if each.pore_pressure is not None):
        law = law_of(material, water.load).strength
        if law.TOTAL_STRESS or law.IMPENETRABLE:
            continue
        shortfall = _head_shortfall(material, water)
        slack = 0.02 * (dam.bounds[3] - dam.bounds[1])
        if shortfall.min(initial=0) < -slack:
            yield (
                f"The piezometric line of {material.name!r} is {-shortfall.min():.3g} m above the "
                "ground or the free water where that soil is bare. Such a pressure lifts the soil: "
                "lower the line there, or give a reservoir_level or tailwater_level."
            )
        if shortfall.max(initial=0) > slack and material.pore_pressure != PorePressureRatio(0):
            yield (
                f"Water stands on {material.name!r}, but is left out of its own pore_pressure, so "
                "it strengthens that soil as if its face were watertight. Give the material a "
                "PiezometricLine at or above the water, or no pore_pressure of its own."
            )
        if isinstance(rule, RapidDrawdown) and rule.is_undrained(material):
            yield (
                f"{material.name!r} has a pore_pressure of its own, so it keeps none of the former "
                "reservoir's in the drawdown. Take it away, unless it already includes that."
            )


def _head_shortfall(material: Material, water: WaterState) -> Array:
    """Where a material is bare: the depth of free water, less its own pressure head."""
    dam = water.dam
    own = material.pore_pressure
    left, _, right, _ = dam.bounds
    x = np.linspace(left, right, 400)[1:-1]
    exposed = dam.zone_materials[dam.columns(x).zones[:, -1]] == dam.materials.index(material)
    head = np.zeros(len(x))
    if isinstance(own, PiezometricLine):
        head = np.maximum(own.level(x) - dam.ground_level(x), 0)
    return (water.pond_depth(x) - head)[exposed]


def of_reservoir(dam: EmbankmentDam, load: LoadCase, values: Values, runs: int) -> dict[str, Mask]:
    """For each sentence about the reservoir's level, the runs to which it applies."""
    if load.reservoir_level is None:
        return {}
    levels = np.broadcast_to(np.asarray(values.get("reservoir_level", load.reservoir_level)), runs)
    # A single slope may well lie under water; a dam may not.
    overtopped = _has_two_faces(dam) & (levels > dam.ground[:, 1].max())
    fixed = "reservoir_level" in values and isinstance(load.pore_pressure, PiezometricLine)
    return {OVERTOPPED: overtopped, FIXED_LINE: np.full(runs, fixed)}


def _has_two_faces(dam: EmbankmentDam) -> bool:
    ground = dam.ground[:, 1]
    return bool(ground.max() > max(ground[0], ground[-1]))
