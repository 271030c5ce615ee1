"""Non-associated flow: the factor at which the section goes on sliding, and the state before."""

import math

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.embankment.strength_reduction.collapse import LOWEST, Equilibrium, collapse
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.newton import Elastic, elastic
from otdam.embankment.strength_reduction.return_mapping import Body
from otdam.embankment.strength_reduction.soil import Soil

STEPS = 800
"""Of every slide. Stopping when it looks steady would make the factor jump between inputs."""
STEADY = 0.005
MOST_WANDER = 0.08
"""The range of the factor, as a share of it, of a steady slide and of one that has an answer."""

_PACE = 0.015
"""Of the lagged mean stress. At twice this, it outruns the stresses and they oscillate."""
_DUCTILITY = 0.7
"""The plastic strain of a step over the elastic strain, where the soil flows."""
_RECOVERY = 350
"""The steps over which Davis's soil regains its full strength."""
_STRIDE = 0.02
"""The largest change of ln F in one step."""
_UNBALANCE = 0.03
"""The largest error of equilibrium, as a share of the stresses where the soil flows."""
_MOMENTUM = 0.95
_ALIKE = 0.95
"""The cosine above which two mechanisms are one."""


def weakest(elements: Elements, soil: Soil, loads: Array, associated: Equilibrium) -> Equilibrium:
    """The lowest factor of the slides that start from Davis's collapse and the associated one.

    Both are tried if they differ, since a slide may never set another mechanism moving.
    """
    davis = collapse(elements, soil, loads)
    slides: list[Equilibrium | None] = [None]
    if davis.factor > 0:
        slides = [slide(elements, soil, loads, davis, soil.davis_share(davis.factor))]
        if slides[0] and not _alike(associated, davis):
            slides.append(slide(elements, soil, loads, associated))
    settled = [state for state in slides if state]
    if len(settled) < len(slides):
        raise ModelError(
            "Strength reduction neither converged nor clearly failed: with so little dilation the "
            "slide sticks and slips, as it does in soil with high friction and little cohesion. "
            f"The factor lies between {davis.factor:.3f} (flow_rule='davis') and "
            f"{associated.factor:.3f} (no dilation_angle): use one of those."
        )
    # No stresses at all can carry the loads above the associated factor.
    return min(associated, *settled, key=lambda state: state.factor)._replace(davis=davis.factor)


def _alike(one: Equilibrium, other: Equilibrium) -> bool:
    a = one.displacements
    b = other.displacements
    return bool(np.vdot(a, b) > _ALIKE * np.linalg.norm(a) * np.linalg.norm(b))


def slide(
    elements: Elements, soil: Soil, loads: Array, start: Equilibrium, share: Array | float = 1.0
) -> Equilibrium | None:
    """Keep a collapse moving under the true flow rule, and average the factor. None if erratic.

    The collapse was found with a ``share`` of the strength. The rest returns gradually: at once,
    it would make the factor overshoot and hand the motion to another mechanism.
    """
    body, velocity = _launch(elements, soil, start)
    factor = start.factor
    history = np.empty((STEPS, 2))
    for step in range(STEPS):
        if step <= _RECOVERY:
            body.weaken(share + (1 - share) * step / _RECOVERY)
        before = body.stress.copy()
        work = body.deform(velocity, factor, _PACE)
        if not (work.release > 0 and factor > LOWEST):
            return None
        # The factor is steered so that the soil takes up just the work of the loads.
        change = 0.5 * (work.done - float(loads @ velocity)) / work.release
        factor *= math.exp(min(max(change, -_STRIDE), _STRIDE))
        # Balancing the stresses of the next step damps the motion: Douglas-Rachford splitting.
        correction, unbalance = body.balance(2 * body.stress - before, loads)
        velocity = (velocity + correction) * (_DUCTILITY / work.ductility) ** 0.05
        history[step] = factor, unbalance * work.ductility / work.release
    factors, errors = history[STEPS // 2 :].T
    factor = float(factors.mean())
    wander = float(np.ptp(factors) / factors.mean())
    if not (wander < MOST_WANDER and errors.mean() < _UNBALANCE**2):
        return None
    shear = np.hypot(*body.strain(velocity)[1:]) / elements.weights
    steps = start.steps + STEPS
    return Equilibrium(factor, velocity[elements.numbers], shear, steps, body.stress, wander)


def _launch(elements: Elements, soil: Soil, start: Equilibrium) -> tuple[Body, Array]:
    """The body at a collapse, and its first increment."""
    # Steady flow does not depend on the elastic constants. Stiffness in proportion to strength
    # lets shallow and deep soil settle at the same rate.
    strength = soil.strength(start.stress[0])
    stiffness = elastic(elements, strength + 0.05 * strength.mean(), 0.4)
    body = Body(elements, soil, stiffness, start.stress)
    velocity = np.zeros(elements.size + 1)
    velocity[elements.numbers] = start.displacements
    shear = np.hypot(*body.strain(velocity)[1:])
    scale = (shear @ np.hypot(*start.stress[1:])) / (shear**2 @ (1 / stiffness.compliance[1]))
    return body, velocity * _DUCTILITY * scale


def approach(
    elements: Elements, soil: Soil, loads: Array, stiffness: Elastic, factor: float
) -> Equilibrium | None:
    """The state under the loads, at the first of a few reductions below ``factor`` that has one."""
    for share in (0.98, 0.95, 0.8):
        if found := equilibrium(elements, soil, loads, stiffness, share * factor):
            return found
    return None


def equilibrium(
    elements: Elements, soil: Soil, loads: Array, stiffness: Elastic, factor: float
) -> Equilibrium | None:
    """Apply the loads in one step, by initial-stiffness iteration with Nesterov's momentum."""
    unloaded = np.zeros_like(stiffness.compliance)
    body = Body(elements, soil, stiffness, unloaded)
    displacements, _ = body.balance(unloaded, loads)
    body = Body(elements, soil, stiffness, body.strain(displacements) / stiffness.compliance)
    change = np.zeros_like(loads)
    for count in range(1, 2 * STEPS):
        body.stress[:] = 0
        change *= _MOMENTUM
        displacements += change
        # The lag closes ever more slowly, or the band would flutter about its equilibrium.
        work = body.deform(displacements, factor, 0.05 * 0.997**count)
        correction, unbalance = body.balance(body.stress, loads)
        scale = work.release + 1e-6 * work.done
        at_rest = np.abs(change).max() < 2e-5 * np.abs(displacements).max()
        if at_rest and unbalance < 1e-7 * scale and work.lag < 2e-2 * scale:
            plastic = body.strain(displacements) - stiffness.compliance * body.stress
            shear = np.hypot(*plastic[1:]) / elements.weights
            return Equilibrium(factor, displacements[elements.numbers], shear, count, body.stress)
        change += correction
        displacements += correction
    return None
