"""What a load case asks of an embankment besides its water: drainage, and loads on the ground."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import GroundLoad, LoadCase
from otdam.core.sketch import Shape, Sketch
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.materials import Material
from otdam.embankment.section.pore_pressure import PiezometricLine, PorePressureRatio
from otdam.embankment.section.strength import Shansep, Strength
from otdam.embankment.water.by_material import water_in
from otdam.embankment.water.rules import RapidDrawdown

LOAD_HEIGHT = 0.06
"""Of a load as it is drawn, over that of the section."""


class Law(NamedTuple):
    """A material's strength, and what starts the names of its parameters."""

    strength: Strength
    prefix: str


def law_of(material: Material, load: LoadCase) -> Law:
    """The strength that a material has under a load."""
    if material.undrained_strength is not None and material.name in load.undrained:
        return Law(material.undrained_strength, f"{material.name}.undrained_")
    return Law(material.strength, f"{material.name}.")


def drawdown_law(material: Material, load: LoadCase) -> Law | None:
    """The strength to which a material changes in a three-stage drawdown, if it does."""
    rule = load.pore_pressure
    staged = isinstance(rule, RapidDrawdown) and rule.three_stage and rule.is_undrained(material)
    if not staged or material.undrained_strength is None or material.name in load.undrained:
        return None
    return Law(material.undrained_strength, f"{material.name}.undrained_")


def is_undrained(material: Material, load: LoadCase) -> bool:
    """Whether a load makes use of a material's ``undrained_strength``."""
    return material.name in load.undrained or drawdown_law(material, load) is not None


def check(dam: EmbankmentDam, load: LoadCase) -> None:
    """Refuse drainage and loads that do not suit the dam."""
    materials = {material.name: material for material in dam.materials}
    for name in load.undrained:
        material = materials[checks.choice("undrained material", name, materials)]
        if material.undrained_strength is None and not material.strength.UNDRAINED:
            raise InputError(
                f"The load takes {name!r} as undrained, but it has no undrained_strength. Give it "
                "one, such as Material(..., undrained_strength=Undrained(55))."
            )
    left, low, right, high = dam.bounds
    for each in load.loads:
        start, end = _extent(each)
        if each.name in materials:
            raise InputError(f"A load and a material are both named {each.name!r}: rename one.")
        if end <= left or start >= right:
            raise InputError(f"{each.name!r} lies outside the section, x = {left:g} to {right:g}.")
    if load.profile and (load.profile.levels[-1] <= low or load.profile.levels[0] >= high):
        raise InputError(
            f"kh_profile lies outside the section, which reaches from {low:g} to {high:g} m. Its "
            "levels are elevations."
        )


def warnings(dam: EmbankmentDam, load: LoadCase) -> Iterator[str]:
    """What may make the drainage of a load case mislead."""
    for material in dam.materials:
        dry = load.pore_pressure is None and material.pore_pressure is None
        law = law_of(material, load).strength
        if dry and material.name in load.undrained and isinstance(law, Shansep):
            yield (
                f"{material.name!r} has no pore pressure, so its Shansep strength is that of dry "
                "soil consolidated under the whole dam. At the end of construction that can be "
                "several times too high: give it a pore_pressure, or an Undrained strength."
            )


def why_unused(dam: EmbankmentDam, load: LoadCase, name: str) -> str:
    """Why a number of the load has no effect on this dam; empty if it has one."""
    if name in ("ru", "head_offset"):
        waters = [water_in(material, load) for material in dam.materials]
        if not any(name in (water.ratio, water.offset) for water in waters):
            return "every material has a pore_pressure of its own"
    if name.endswith(".consolidation"):
        laws = [law for m in dam.materials for law in (m.strength, m.undrained_strength)]
        if not any(isinstance(law, Shansep) for law in laws):
            return "only a Shansep strength depends on it"
    return ""


def dormant(dam: EmbankmentDam, load: LoadCase) -> dict[str, str]:
    """The numbers of the materials that only another load case would use, each with the reason."""
    found = {}
    for material in dam.materials:
        has_ratio = isinstance(material.pore_pressure, PorePressureRatio)
        if has_ratio and law_of(material, load).strength.TOTAL_STRESS:
            found[f"{material.name}.ru"] = "pore pressure does not act on an Undrained strength"
        if material.undrained_strength is None:
            continue
        if material.name in load.undrained:
            idle = [f"{material.name}.{name}" for name in material.strength.parameters]
            found |= dict.fromkeys(idle, "this load takes the material as undrained")
        elif not is_undrained(material, load):
            names = material.undrained_strength.parameters
            idle = [f"{material.name}.undrained_{name}" for name in names]
            found |= dict.fromkeys(idle, "this load takes the material as drained")
    return found


def sketch(dam: EmbankmentDam, load: LoadCase) -> Sketch:
    """The materials' own piezometric lines, and each load as a band on the ground."""
    left, low, right, high = dam.bounds
    shapes = []
    for material in dam.materials:
        if isinstance(line := material.pore_pressure, PiezometricLine):
            x = np.clip([left, *line.corners, right], left, right)
            points = np.column_stack([x, line.level(x)])
            shapes.append(Shape("head", points, f"head in {material.name}"))
    for each in load.loads:
        start, end = np.clip(_extent(each), left, right)
        x = np.unique(np.clip(dam.ground[:, 0], start, end))
        top = np.column_stack([x, dam.ground_level(x) + LOAD_HEIGHT * (high - low)])
        feet = np.column_stack([(start, end), dam.ground_level((start, end))])
        shapes.append(Shape("structure", np.vstack([feet[0], top, feet[1]]), each.name))
    return tuple(shapes)


def _extent(load: GroundLoad) -> tuple[float, float]:
    x = [end for patch in load.patches() for end in (patch.start, patch.end)]
    return min(x), max(x)
