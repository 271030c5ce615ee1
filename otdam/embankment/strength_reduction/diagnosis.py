"""What a collapse says about how far its factor can be trusted."""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from otdam.core.arrays import Array, Box, Indices, Mask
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
    drift = (limit.displacements[:, 0] * speeds)[elements.cells]
    return "downstream" if (elements.weights[::3] @ drift).sum() > 0 else "upstream"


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
    return bool(_buried(elements)[mass].mean() < _THIN)


@functools.lru_cache(maxsize=8)
def _buried(elements: Elements) -> Mask:
    return np.asarray(~np.isin(elements.cells, elements.ground).any(axis=1))


def _beside_stronger_soil(analysis: Analysis, run: Run, limit: Equilibrium) -> float:
    """The share of the shearing in elements that touch a much stronger material."""
    one, other = _contacts(analysis)
    strength = _by_element(run.soil.strength(limit.stress[0]))
    beside = np.zeros(len(strength), dtype=bool)
    beside[one[strength[other] > _CONTRAST * strength[one]]] = True
    shearing = _by_element(limit.plastic_strain * run.elements.weights)
    return float(shearing[beside].sum() / shearing.sum())


def _by_element(at_points: Array) -> Array:
    """The sums over the three points of each."""
    return at_points[0::3] + at_points[1::3] + at_points[2::3]


@functools.lru_cache(maxsize=8)
def _contacts(analysis: Analysis) -> tuple[Indices, Indices]:
    """Each two elements of different materials that share a corner, either way round."""
    corners = analysis.elements.mesh.triangles.ravel()
    incidence = sparse.csr_array((np.ones(len(corners)), (np.arange(len(corners)) // 3, corners)))
    one, other = (incidence @ incidence.T).nonzero()
    differ = analysis.materials[3 * one] != analysis.materials[3 * other]
    return one[differ], other[differ]


def _skin_slides(run: Run, factor: float) -> bool:
    """Whether an infinite slope fails at a factor, somewhere that the ground has no cohesion.

    The force on the middle of a side points as weight, earthquake and seepage do together. In the
    simple shear of such a slope, Davis's rule is exact.
    """
    elements = run.elements
    soil = run.soil
    loose = _by_element((soil.cohesion >= _COHESIONLESS).astype(float)) == 0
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
    for name, field in {**analysis.model.fields, **values}.items():
        if not isinstance(field, np.ndarray):
            shape = tuple(field.domain), tuple(field.correlation_length)
            whole, coarse = _field_areas(analysis, name.rpartition(".")[0], *shape) @ mass
            if coarse > _STRAY * whole:
                yield name


@functools.lru_cache(maxsize=16)
def _field_areas(analysis: Analysis, owner: str, domain: Box, lengths: tuple[float, ...]) -> Array:
    """The area of each element that a field reaches, and again if it is too large for it."""
    mesh = analysis.elements.mesh
    corners = mesh.nodes[mesh.triangles]
    low = corners.min(axis=1)
    high = corners.max(axis=1)
    names = np.array([material.name for material in analysis.model.dam.materials])
    owned = (names[analysis.materials[::3]] == owner) | (not owner)
    inside = ((high > domain[:2]) & (low < domain[2:])).all(axis=1)
    coarse = (high - low > np.array(lengths) / 2).any(axis=1)
    return mesh.areas * (owned & inside) * np.array([np.ones_like(coarse), coarse])
