"""From the state of a plane and its strengths to the factor of safety."""

import math
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.core.fields import Values
from otdam.gravity import layout as at
from otdam.gravity.planes import BASE, PlaneAnalysis

# A factor beyond this comes from a shear force that is only rounding: nothing pushes the dam.
INFINITE_FACTOR = 1e12


class Strengths(NamedTuple):
    """A friction coefficient and a cohesion that act on a plane as a whole."""

    tangent: Array | float
    cohesion: Array | float


class Resistance(NamedTuple):
    """For each run, the factor of safety as a function of the plane's shear strength.

    It is ``min(friction * tan(phi) + cohesion * c + rest, ceiling)``. The rest comes from residual
    friction and the passive wedge. The ceiling is 0 without equilibrium, and the compressive
    strength over the peak stress where that is below 1.
    """

    friction: Array
    cohesion: Array
    ceiling: Array
    stands: Mask
    rest: Array

    def sliding(self, tangent: Array | float, cohesion: Array | float) -> Array:
        """The factor against sliding alone."""
        factor = self.friction * tangent + self.cohesion * cohesion + self.rest
        return np.where(factor > INFINITE_FACTOR, np.inf, factor)

    def modes(self, sliding: Array) -> dict[str, Mask]:
        """Each failure under the one mode that governs it."""
        crushing = self.stands & (self.ceiling < np.minimum(sliding, 1))
        return {
            "sliding": self.stands & (sliding < 1) & ~crushing,
            "crushing": crushing,
            "loss of equilibrium": ~self.stands & ~np.isnan(sliding),
        }


def resistance_of(found: PlaneAnalysis, values: Values, passive: Array | None = None) -> Resistance:
    """The terms of a batch on one plane, with the horizontal force of a passive wedge."""
    plane = found.plane
    state = found.state
    stands = state[at.STANDS] > 0
    # Multiplying by the mask keeps a NaN, which np.where would hide.
    per_force = stands / np.maximum(np.abs(state[at.SHEAR]), 1e-30)
    normal = state[at.NORMAL]
    rest = np.zeros(1)
    if passive is not None:
        normal = np.maximum(normal - passive * found.sums[at.SPAN_Y] / state[at.BASE], 0)
        rest = passive * found.sums[at.SPAN_X] / state[at.BASE] * per_force
    friction = normal * per_force
    bonded = plane.number(plane.prefix + "bonded_share", values, 1.0)
    start, end = intact_ends(state)
    if plane.contact.residual_friction_angle is not None:
        residual = np.radians(plane.number(plane.prefix + "residual_friction_angle", values))
        bearing = state[[at.START, at.END]]
        peak = bonded * _shares(state, np.array([start, end]), bearing)[0]
        rest = rest + friction * (1 - peak) * np.tan(residual)
        friction = friction * peak
    cohesion = bonded * (end - start) * per_force
    strength = plane.number(plane.prefix + "compressive_strength", values, math.inf)
    return Resistance(friction, cohesion, _ceiling(state, stands, strength), stands, rest)


def passive_force(found: PlaneAnalysis, values: Values, contact: Strengths) -> Array | None:
    """The least horizontal force of a submerged wedge against the toe; None if there is none."""
    plane, state, sums, _ = found
    if plane.name != BASE or not plane.dam.has_wedge:
        return None
    tangent, cohesion = contact
    weight = plane.number("dam.unit_weight", values)
    ground = plane.number(f"profile.{plane.dam.order[-1]}.y", values)
    if (rock := plane.dam.rock) is not None:
        tangent = np.tan(np.radians(plane.number("rock.friction_angle", values)))
        cohesion = plane.number("rock.cohesion", values)
        weight = plane.number("rock.unit_weight", values)
        ground = ground if rock.level is None else plane.number("rock.level", values)
    depth = np.maximum(ground - sums[at.HEEL_Y] - sums[at.SPAN_Y], 0)
    shaken = weight * np.abs(state[at.DIRECTION])
    buoyant = weight - plane.number("water_unit_weight", values)
    # The forces on a wedge that is as long as it is deep.
    down = (buoyant - shaken * plane.number("kv", values)) * depth**2 / 2
    sideways = shaken * plane.number("kh", values) * depth**2 / 2
    hold = down * tangent + cohesion * depth
    # Where the inertia exceeds the hold, the rock slides away by itself.
    standing = hold >= sideways
    root = np.sqrt((1 + tangent**2) * np.maximum(hold * (hold - sideways), 0))
    force = down + tangent * (2 * hold - sideways) + 2 * root
    return np.asarray(np.maximum(force, 0) * (standing & (state[at.SHEAR] > 0)))


def intact_ends(state: Array) -> tuple[Array, Array]:
    """The part of the plane that bears and has never cracked."""
    start = np.maximum(state[at.START], state[at.CRACK])
    return start, np.maximum(np.minimum(state[at.END], state[at.TOE_CRACK]), start)


def strip_weights(state: Array, strips: int, by_stress: bool) -> Array:
    """Each strip's share of the intact contact, or of the compression on it: (strips, runs).

    A strip that a crack tip cuts counts in part, so the shares vary smoothly with the loads.
    """
    edges = np.linspace(0, 1, strips + 1)[:, None] * state[at.BASE]
    if by_stress:
        return _shares(state, edges, edges[[0, -1]])
    start, end = intact_ends(state)
    return np.asarray(
        np.diff(np.clip(edges, start, end), axis=0) / np.where(end > start, end - start, 1)
    )


def _shares(state: Array, edges: Array, whole: Array) -> Array:
    """The compression between each edge and the next, over that between the ends of ``whole``."""
    total = np.diff(_compression(state, whole), axis=0)
    return np.asarray(np.diff(_compression(state, edges), axis=0) / np.where(total > 0, total, 1))


def _compression(state: Array, distances: Array) -> Array:
    """The compressive force up to some distances, but for a constant and a factor."""
    start, end, first, last = state[[at.START, at.END, at.START_STRESS, at.END_STRESS]]
    covered = np.clip((distances - start) / np.where(end > start, end - start, 1.0), 0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        neutral = first / (first - last)
    covered = np.where(first < 0, np.maximum(covered, neutral), covered)
    covered = np.where(last < 0, np.minimum(covered, neutral), covered)
    return np.asarray(covered * (first + (last - first) * covered / 2))


def _ceiling(state: Array, stands: Mask, strength: Array) -> Array:
    peak = np.maximum(state[at.START_STRESS], state[at.END_STRESS])
    crushing = np.where(peak <= strength, np.inf, strength / np.maximum(peak, 1e-30))
    return np.where(stands, crushing, 0.0)
