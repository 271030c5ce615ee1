"""The search for the largest reduction factor at which the section stands."""

import math
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.newton import (
    Elastic,
    Errors,
    FixedFactorIteration,
    Iteration,
    uniform,
)
from otdam.embankment.strength_reduction.soil import Soil
from otdam.embankment.strength_reduction.triples import FLOW, STRESS

LOWEST = 0.002
HIGHEST = 1000.0
"""A section that clearly fails at the first has a factor of 0; none is sought above the second."""
TOLERANCE = 2e-4
"""On the logarithm of the factor."""
MOST_STEPS = 80
"""Of the direct search, and of each trial of the bisection."""
_RIGID = 1e-3
"""Elastic over plastic work at collapse. The factor then falls short by about 1e-5 of itself."""
_DRIFT = math.log(2.5)
_STALLED = 2e-3


class Equilibrium(NamedTuple):
    """An equilibrium: nodal displacements, and plastic shear strain at the integration points.

    A non-associated slide also has ``wander``, the range of the factors of which ``factor`` is the
    mean, as a share of it, and ``davis``, the factor of a band with no thickness.
    """

    factor: float
    displacements: Array
    plastic_strain: Array
    steps: int
    stress: Array
    wander: float = 0.0
    davis: float = math.inf


def collapse(elements: Elements, soil: Soil, loads: Array) -> Equilibrium:
    """The state at collapse. Its displacements and strains have an arbitrary scale."""
    with np.errstate(all="ignore"):
        iteration = Iteration(elements, soil, loads, uniform(elements), _RIGID)
        found = _converge(iteration, min(max(iteration.first_guess(), 2 * LOWEST), HIGHEST / 2))
        return found or _bisect(
            FixedFactorIteration(elements, soil, loads, uniform(elements), 1e-3 * _RIGID)
        )


def approach(
    elements: Elements, soil: Soil, loads: Array, body: Elastic, factor: float
) -> Equilibrium | None:
    """A state within 1 % of collapse at ``factor``, with about the least plastic work."""
    found = None
    for elasticity in (0.5, 0.05, 0.005, 0.0005) if factor else ():
        with np.errstate(all="ignore"):
            found = _converge(Iteration(elements, soil, loads, body, elasticity), factor) or found
        if found and found.factor > 0.99 * factor:
            break
    return found


def _converge(iteration: Iteration, origin: float) -> Equilibrium | None:
    """Solve for the factor directly, starting afresh if it drifts far. None if that fails."""
    iteration.start(origin)
    for steps in range(MOST_STEPS):
        if _converged(iteration.measure(), iteration.factor) and iteration.is_balanced():
            return _state(iteration, iteration.factor, steps)
        if not (iteration.advance() > _STALLED and LOWEST < iteration.factor < HIGHEST):
            break
        if abs(math.log(iteration.factor / origin)) > _DRIFT:
            origin = iteration.factor
            iteration.start(origin)
    return None


def _converged(errors: Errors, factor: float) -> bool:
    tolerance = TOLERANCE * min(1.0, max(3 / factor, 0.3))
    return (
        errors.gap < tolerance
        and errors.strength < tolerance
        and errors.flow < 10 * tolerance
        and errors.overstress < 10 * tolerance
        and abs(errors.control) < 0.05
    )


def _bisect(trial: FixedFactorIteration) -> Equilibrium:
    """Close in between a factor that is shown to stand and one that is shown to fail."""
    low = LOWEST
    high = HIGHEST
    stands, steps = _stands(trial, low)
    if not stands:
        return _state(trial, 0.0, steps)
    if _stands(trial, high)[0]:
        raise ModelError(
            f"The section does not collapse when its strength is divided by {HIGHEST:g}. "
            "Check that it has a slope, and that cohesions are in kPa."
        )
    while high - low > TOLERANCE * max(low, 1.0):
        middle = math.sqrt(low * high)
        stands, more = _stands(trial, middle)
        if stands:
            low = middle
        else:
            high = middle
        steps += more
    # The last trial may have stood, and only one that fails has a mechanism.
    steps += _stands(trial, 1.002 * high)[1]
    return _state(trial, (low + high) / 2, steps)


def _stands(trial: FixedFactorIteration, factor: float) -> tuple[bool, int]:
    """Whether the section stands at a factor, and the steps that it took to tell."""
    trial.start(factor)
    for steps in range(MOST_STEPS):
        errors = trial.measure()
        if trial.stands():
            return True, steps
        if trial.runs_away():
            return False, steps
        if max(errors.gap, errors.strength) < 1e-5 and errors.flow < 1e-2 and trial.is_balanced():
            return trial.spare + errors.gap / 2 > 0, steps
        if not trial.advance() > 0:
            break
    raise ModelError(
        f"Strength reduction neither converged nor clearly failed at a factor of {factor:.4g}. "
        "Try another number of elements."
    )


def _state(iteration: Iteration, factor: float, steps: int) -> Equilibrium:
    elements = iteration.elements
    scale = iteration.scale
    shear = np.hypot(*iteration.state[FLOW, 1:]) / elements.weights
    displacements = iteration.displacements[elements.numbers] / scale
    return Equilibrium(factor, displacements, shear / scale, steps, iteration.state[STRESS].copy())
