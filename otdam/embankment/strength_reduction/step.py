"""One predictor-corrector step of the interior-point method, compiled as a whole."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.embankment.strength_reduction import assembly, cholesky, cones
from otdam.embankment.strength_reduction.cholesky import Factor
from otdam.embankment.strength_reduction.compiling import inner, kernel
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.lanes import aligned
from otdam.embankment.strength_reduction.substitution import substitute
from otdam.embankment.strength_reduction.triples import STEP, STRAIN, STRESS, UNIT, table

STRIDE = 0.3
"""The largest change of ln F in one step."""


class System(NamedTuple):
    """A body under its loads, with room to work in.

    ``work`` is the table of ``triples``, and ``moves`` has the displacements of its two steps.
    """

    gradients: Array
    unknowns: Indices
    loads: Array
    work: Array
    tangent: Array
    factor: Factor
    room: Array
    moves: Array

    @classmethod
    def of(cls, elements: Elements, loads: Array) -> "System":
        """With nothing filled in."""
        work = table(len(elements.weights))
        return cls(
            elements.gradients,
            elements.unknowns,
            loads,
            work,
            tangent=aligned(6, work.shape[2]),
            factor=Factor.on(elements.plan),
            room=cholesky.scratch(elements.plan),
            moves=np.empty((2, len(loads))),
        )


@kernel
def advance(
    system: System, displacements: Array, gap: float, control: float
) -> tuple[float, float]:
    """Step from a state that was measured. Returns the step's length and its change of ln F."""
    work = system.work
    moves = system.moves
    count = len(system.gradients)
    cones.linearise(work, system.tangent)
    cholesky.factorise(system.factor, system.gradients, system.tangent, system.room)
    _move(system, 2)
    per_unit = cones.complete(work, count, UNIT)
    change = (control - cones.complete(work, count, STEP)) / per_unit
    length, gain = cones.reach(work, count, change, 1.0)

    # The gap must not close while the factor still has far to go.
    left = 1.0 + gain / gap
    target = max(gap * left * left, min(gap, (abs(change) - STRIDE) / 2))
    cones.recentre(work, change, target / count, min(1.0, 2 * length))
    _move(system, 1)
    change = (control - cones.complete(work, count, STEP)) / per_unit
    length, _ = cones.reach(work, count, change, 0.98)

    cones.take(work, change, length)
    for i in range(len(displacements)):
        displacements[i] += length * (moves[0, i] + change * moves[1, i])
    return length, length * change


@inner
def _move(system: System, steps: int) -> None:
    """Find the displacements and the strain of ``STEP``, and of ``UNIT`` too if ``steps`` is 2."""
    moves = system.moves[:steps]
    for k in range(steps):
        forces = moves[k]
        for i in range(len(forces)):
            forces[i] = system.loads[i] if k == 0 else 0.0
        stress = system.work[(UNIT if k else STEP) + STRESS]
        assembly.carry(system.gradients, system.unknowns, stress, forces)
    substitute(system.factor, moves, system.room)
    for k in range(steps):
        strain = system.work[(UNIT if k else STEP) + STRAIN]
        assembly.strains(system.gradients, system.unknowns, moves[k], strain)
