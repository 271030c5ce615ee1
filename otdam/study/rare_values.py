"""Rare values of a discrete input that lie between commoner ones.

A search takes an input's values in their order and looks in its tails, so it steps over these.
That is harmless if the output follows the same order.
"""

from dataclasses import dataclass

import numpy as np

from otdam.execution.runner import Runner
from otdam.inputs.space import InputSpace
from otdam.problem import Problem

# A value is rare below this probability, if one on each side of it is so many times likelier.
RARE = 0.02
LIKELIER = 10
MOST_VALUES = 4
RUNS_FOR_EACH = 3
NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class RareValue:
    """The value at place ``level`` of a column, with its probability."""

    column: int
    level: int
    probability: float

    def warning(self, space: InputSpace) -> str:
        value = space.marginals[self.column].numbers[self.level]
        return (
            f"The rare value {value:g} of {space.columns[self.column]} is worse than those on both "
            f"sides of it, so this method may miss it, and up to {self.probability:.1e} of failure "
            "probability. Number the values in their order of harm, or use MonteCarlo."
        )


def rare_values(space: InputSpace) -> list[RareValue]:
    """The likeliest few of them."""
    found = []
    for column, marginal in enumerate(space.marginals):
        if marginal.kind == "discrete":
            masses = marginal.masses
            below = np.maximum.accumulate(masses)
            above = np.maximum.accumulate(masses[::-1])[::-1]
            rare = masses < np.minimum(np.minimum(below, above) / LIKELIER, RARE)
            levels = np.flatnonzero(rare & (masses > 1e-14))
            found += [RareValue(column, int(level), float(masses[level])) for level in levels]
    return sorted(found, key=lambda value: -value.probability)[:MOST_VALUES]


def out_of_order(problem: Problem, runner: Runner) -> list[RareValue]:
    """Those that are worse than both their neighbours, with the other inputs at their medians."""
    found = []
    for value in rare_values(problem.space):
        x = problem.from_standard(np.zeros((RUNS_FOR_EACH, problem.dimension)))
        numbers = problem.space.marginals[value.column].numbers
        x[:, value.column] = numbers[value.level - 1 : value.level + 2]
        below, own, above = problem.margin(runner.evaluate(x))
        if own < min(below, above) and not np.isclose(own, min(below, above), 1e-3, 0):
            found.append(value)
    return found


def missed(values: list[RareValue], space: InputSpace, probability: float) -> list[str]:
    """Warnings for those that could matter beside a failure probability."""
    return [one.warning(space) for one in values if one.probability > NEGLIGIBLE * probability]
