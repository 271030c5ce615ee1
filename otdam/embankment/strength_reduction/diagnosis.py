"""What a collapse says about how far its factor can be trusted."""

from collections.abc import Iterator

import numpy as np

from otdam.core.arrays import Mask
from otdam.core.model import Values
from otdam.embankment.meshing.mesh import cross
from otdam.embankment.strength_reduction.analysis import Analysis, Run
from otdam.embankment.strength_reduction.collapse import Equilibrium
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.sliding import STEADY

DIRECTIONS = {"downstream": 1, "upstream": -1}
_FEW = 200
_MOVING = 0.2
"""The share of the highest speed above which soil counts as part of the sliding mass."""
_THIN = 0.3
"""The least share of a sliding mass's elements that lie below those at the surface."""
_STRAY = 0.05
"""The share of a field's area in the sliding mass that oversized elements may take."""
_NEAR_DAVIS = 1.03
_LAYERED = 0.3
_CONTRAST = 1.7
"""The share of the shearing that may lie beside a material so many times stronger."""
_COHESIONLESS = 0.1
"""In kPa."""


def failing_face(elements: Elements, limit: Equilibrium) -> str:
    """The side toward which the mass moves."""
    speeds = np.hypot(*limit.displacements.T)
    drift = (limit.displacements[:, 0] * speeds)[elements.cells].sum(axis=1)
    return "downstream" if drift @ elements.weights[::3] > 0 else "upstream"


def cautions(
    analysis: Analysis, run: Run, limit: Equilibrium, values: Values, flow_rule: str, refined: bool
) -> Iterator[str]:
    """Sentences that hold no figure of the run, so that a study can count them."""
    if limit.factor == 0:
        yield (
            "Part of the section cannot stand however little its strength is reduced, so the "
            "factor of safety is 0. Look for soil without cohesion that water lifts, or for a low "
            "dilation angle in a slope that is already weak."
        )
        return
    if run.soil.dilation is not None and flow_rule == "davis":
        yield (
            "Davis's reduced strengths stand in for the flow rule, so this is a lower estimate: "
            "with no dilation it is 4 to 7 % below Griffiths and Lane's factors."
        )
    if limit.wander > STEADY:
        yield (
            "With so little dilation the slide sticks and slips, so the factor of safety is the "
            "mean of one that swings by 0.5 to 8 %."
        )
    if limit.factor > _NEAR_DAVIS * limit.davis:
        yield (
            "With low dilation the factor falls as the mesh is refined, toward that of "
            "flow_rule='davis'. Here that is over 3 % lower: run it too before judging safety."
        )
    elements = run.elements
    if len(elements.cells) < _FEW:
        yield f"Fewer than {_FEW} elements overstate the factor by several per cent: use more."
    face = failing_face(elements, limit)
    has_named_face = (np.diff(analysis.model.dam.ground[:, 1]) * analysis.direction < 0).any()
    if DIRECTIONS[face] != analysis.direction and (run.kh or has_named_face):
        yield (
            f"The {face} face collapses first, although the mesh favours the other and kh, if "
            f"any, holds it back: run face={face!r} for its true factor."
        )
    speeds = np.hypot(*limit.displacements.T)
    moving = speeds > _MOVING * speeds.max()
    if (moving & (elements.numbers[:, 0] == elements.size)).any():
        yield "The sliding mass reaches an end of the section: extend the section."
    mass = moving[elements.cells].any(axis=1)
    if _is_thin(elements, mass) or _skin_slides(run, 0.98 * limit.factor):
        yield (
            "A slide too shallow for the mesh, as in soil without cohesion, may have a lower "
            "factor of safety: raise refinements or elements."
        )
    if not refined and _beside_stronger_soil(analysis, run, limit) > _LAYERED:
        yield (
            "The slide runs along a weak layer, where a fixed mesh can overstate the factor by "
            "6 %: check it with refinements=2."
        )
    if names := ", ".join(_unresolved(analysis, mass, values)):
        yield (
            f"Elements in the sliding mass exceed half a correlation length of {names}, so weak "
            "seams are smoothed over and safety is overstated: raise elements."
        )


def _is_thin(elements: Elements, mass: Mask) -> bool:
    """Whether the sliding mass is hardly more than one row of elements."""
    on_ground = np.isin(elements.cells[mass], elements.ground).any(axis=1)
    return bool((~on_ground).mean() < _THIN)


def _beside_stronger_soil(analysis: Analysis, run: Run, limit: Equilibrium) -> float:
    """The share of the shearing in elements that touch a much stronger material."""
    mesh = run.elements.mesh
    materials = analysis.materials[::3, None]
    strength = run.soil.strength(limit.stress[0]).reshape(-1, 3).mean(axis=1, keepdims=True)
    strongest = np.zeros((len(mesh.nodes), materials.max() + 1))
    np.maximum.at(strongest, (mesh.triangles, materials), strength)
    around = strongest[mesh.triangles].max(axis=1)
    np.put_along_axis(around, materials, 0.0, axis=1)
    shearing = (limit.plastic_strain * run.elements.weights).reshape(-1, 3).sum(axis=1)
    return float(shearing[(around > _CONTRAST * strength).any(axis=1)].sum() / shearing.sum())


def _skin_slides(run: Run, factor: float) -> bool:
    """Whether an infinite slope fails at a factor, somewhere that the ground has no cohesion.

    The force on the middle of a side points as weight, earthquake and seepage do together. In the
    simple shear of such a slope, Davis's rule is exact.
    """
    elements = run.elements
    soil = run.soil
    loose = soil.cohesion.reshape(-1, 3).max(axis=1) < _COHESIONLESS
    if not loose.any():
        return False
    owners = np.empty(len(elements.nodes), dtype=np.int64)
    owners[elements.cells[:, 3:]] = np.arange(len(loose))[:, None]
    start, end, middle = elements.ground[loose[owners[elements.ground[:, 2]]]].T
    along = elements.nodes[end] - elements.nodes[start]
    force = run.forces[elements.numbers[middle]]
    pressing = cross(along, force)
    friction = np.tan(np.arcsin(soil.reduced(factor).sine)).reshape(-1, 3).mean(axis=1)
    return bool((friction[owners[middle]] * pressing < np.abs((along * force).sum(axis=1))).any())


def _unresolved(analysis: Analysis, mass: Mask, values: Values) -> Iterator[str]:
    """The fields that vary faster than the elements of the sliding mass can follow."""
    mesh = analysis.elements.mesh
    model = analysis.model
    corners = mesh.nodes[mesh.triangles[mass]]
    low = corners.min(axis=1)
    high = corners.max(axis=1)
    areas = mesh.areas[mass]
    materials = [material.name for material in model.dam.materials]
    for name, field in {**model.fields, **values}.items():
        if not isinstance(field, np.ndarray):
            owner = name.rpartition(".")[0]
            owned = (np.array(materials)[analysis.materials[::3][mass]] == owner) | (not owner)
            inside = ((high > field.domain[:2]) & (low < field.domain[2:])).all(axis=1)
            coarse = (high - low > np.array(field.correlation_length) / 2).any(axis=1)
            if areas[owned & inside & coarse].sum() > _STRAY * areas[owned & inside].sum():
                yield name
