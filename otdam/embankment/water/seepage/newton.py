"""Newton's method for the heads of a network."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.embankment.water.seepage import balance, elimination
from otdam.embankment.water.seepage.balance import Conditions, State
from otdam.embankment.water.seepage.soils import Medium

MOST_ITERATIONS = 120
"""In each attempt."""
LAST_CHANGE = 1e-4
"""The largest change of head in a last step, as a share of the section's height."""
IMBALANCE = 1e-6
"""The water left unaccounted for, as a share of what enters and leaves."""
_FREE_STEPS = 8
_LEAST_REACH = 1e-4


class Caution(NamedTuple):
    """A node keeps this share of its spill in a step, and regains its reach at this rate."""

    keep: float
    growth: float


ATTEMPTS = (Caution(0.1, 1.25), Caution(0.3, 1.1), Caution(0.6, 1.05), Caution(0.02, 1.02))


class Solver:
    """Solves one medium under any number of conditions, and counts its ``iterations``."""

    def __init__(self, medium: Medium) -> None:
        self.equations = medium.equations
        self.network = medium.network
        self.state = State.on(medium.equations)
        self.matrix = elimination.Matrix.on(medium.network.pattern)
        self.iterations = 0

    def solve(self, conditions: Conditions, start: Array) -> State:
        """The state in balance, which the next call overwrites."""
        start = np.clip(np.minimum(start, conditions.ceiling), conditions.lower, conditions.upper)
        for caution in ATTEMPTS:
            balance.place(self.equations, conditions.rate, self.state, start)
            if self._converges(conditions, caution):
                return self.state
        raise ModelError(
            "Seepage did not converge: check that the water that is given can leave the section, "
            "or try another number of elements."
        )

    def _converges(self, conditions: Conditions, caution: Caution) -> bool:
        equations = self.equations
        state = self.state
        height = self.network.height
        reach = np.full(len(state.head), np.inf)
        former = np.zeros(len(state.head))
        change = np.inf
        for iteration in range(MOST_ITERATIONS):
            balance.relax(equations, conditions, state)
            imbalance = balance.balance(equations, conditions, state)
            if change < LAST_CHANGE * height and imbalance < IMBALANCE:
                return True
            self.iterations += 1
            balance.linearise(equations, state, self.matrix)
            elimination.solve(self.network.pattern, self.matrix, state.step)
            change = balance.advance(equations, conditions, state, caution.keep, reach)
            if iteration >= _FREE_STEPS:
                reach = np.maximum(
                    _next_reach(reach, state.step, former, caution), _LEAST_REACH * height
                )
                former = state.step.copy()
        return False


def _next_reach(reach: Array, step: Array, former: Array, caution: Caution) -> Array:
    """Full steps can cycle while a hollow fills and spills: rein in a node that turns back."""
    swing = np.minimum(reach, np.maximum(np.abs(step), np.abs(former)))
    return np.where(step * former < 0, swing / 2, reach * caution.growth)
