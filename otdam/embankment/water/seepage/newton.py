"""Newton's method for the heads of a network."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.embankment.water.seepage import balance, elimination
from otdam.embankment.water.seepage.balance import Conditions, Equations, State
from otdam.embankment.water.seepage.compiling import inner, kernel
from otdam.embankment.water.seepage.elimination import Matrix, Pattern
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
        self.matrix = Matrix.on(medium.network.pattern)
        self.iterations = 0

    def solve(self, conditions: Conditions, start: Array) -> State:
        """The state in balance, which the next call overwrites."""
        network = self.network
        system = _System(self.equations, network.pattern, self.matrix, self.state, network.height)
        for caution in ATTEMPTS:
            iterations = _iterate(system, conditions, start, caution, MOST_ITERATIONS)
            self.iterations += iterations
            if iterations < MOST_ITERATIONS:
                return self.state
        raise ModelError(
            "Seepage did not converge: check that the water that is given can leave the section, "
            "or try another number of elements."
        )


class _System(NamedTuple):
    equations: Equations
    pattern: Pattern
    matrix: Matrix
    state: State
    height: float


@kernel
def _iterate(
    system: _System, conditions: Conditions, start: Array, caution: Caution, most: int
) -> int:
    """The number of iterations, which is ``most`` if they do not converge."""
    equations, pattern, matrix, state, height = system
    balance.place(equations, conditions, state, start)
    for node in range(len(start)):
        state.reach[node] = math.inf
        state.former[node] = 0.0
    change = math.inf
    for iteration in range(most):
        balance.relax(equations, conditions, state)
        imbalance = balance.balance(equations, conditions, state)
        if change < LAST_CHANGE * height and imbalance < IMBALANCE:
            return iteration
        balance.linearise(equations, state, matrix)
        elimination.solve(pattern, matrix, state.step)
        change = balance.advance(equations, conditions, state, caution.keep)
        if iteration >= _FREE_STEPS:
            _rein_in(state, caution.growth, _LEAST_REACH * height)
    return most


@inner
def _rein_in(state: State, growth: float, least: float) -> None:
    """Full steps can cycle while a hollow fills and spills: hold a node that turns back."""
    for node in range(len(state.step)):
        step = state.step[node]
        former = state.former[node]
        swing = min(state.reach[node], max(abs(step), abs(former)))
        reach = swing / 2 if step * former < 0 else state.reach[node] * growth
        state.reach[node] = max(reach, least)
        state.former[node] = step
