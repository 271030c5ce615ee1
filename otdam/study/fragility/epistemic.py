"""The outer loop: drawn means, and the problem that each set of them makes."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import openturns as ot

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.execution.population import Population
from otdam.inputs.field import RandomField
from otdam.inputs.marginal import STANDARD, as_distribution, marginal_of
from otdam.inputs.moments import stated_moments, with_moments
from otdam.problem import Problem

OUTER_STREAM = 1
# In epistemic standard deviations: less is rounding of the quoted means.
OFF_CENTRE = 0.1


@dataclass(frozen=True, eq=False)
class Means:
    """For each name, one value per curve: an input's mean, or a fixed parameter itself."""

    problem: Problem
    drawn: dict[str, Array]
    moments: str
    warnings: tuple[str, ...]

    @classmethod
    def draw(
        cls,
        problem: Problem,
        epistemic: Mapping[str, ot.Distribution],
        curves: int,
        seed: int,
        moments: str,
    ) -> Self:
        """A Latin hypercube of the epistemic distributions, which are independent."""
        scores = Population(len(epistemic), curves, seed, "lhs", OUTER_STREAM).rows()
        means = cls(problem, {}, moments, ())
        notes = []
        for column, (name, given) in enumerate(epistemic.items()):
            checks.choice("epistemic parameter", name, problem.model.parameters)
            marginal = marginal_of(f"The epistemic distribution of {name}", given)
            quantity = problem.model.quantity(name)
            quantity.check(f"The epistemic mean of {name}", marginal.mean)
            values = marginal.from_standard(scores[:, column])
            means.drawn[name] = np.clip(values, quantity.lower, quantity.upper)
            if beyond := np.count_nonzero(values != means.drawn[name]):
                notes.append(
                    f"{beyond:,} of {curves:,} epistemic draws of {name} were outside its physical "
                    "range, and moved to the nearest limit."
                )
            notes += means._check(name, as_distribution(name, given), marginal.std)
        return dataclasses.replace(means, warnings=tuple(notes))

    def _check(self, name: str, epistemic: ot.Distribution, spread: float) -> list[str]:
        own = self.problem.model.parameters[name]
        if name in self.problem.inputs:
            own = stated_moments(self._natural(name), self.moments)[0]
            for extreme in (self.drawn[name].min(), self.drawn[name].max()):
                try:
                    self.moved(name, extreme)
                except InputError as error:
                    raise InputError(f"{name}: {error} Bound its epistemic distribution.") from None
        centres = [stated_moments(epistemic, moments)[0] for moments in ("before", "after")]
        if min(abs(centre - own) for centre in centres) <= OFF_CENTRE * spread:
            return []
        return [
            f"The epistemic distribution of {name} is centred on {centres[1]:.5g}, but the "
            f"reference curve has {own:.5g} (moments {self.moments} any truncation), so it is not "
            "the centre of the family."
        ]

    def _natural(self, name: str) -> ot.Distribution:
        given = self.problem.inputs[name]
        return given.marginal if isinstance(given, RandomField) else given

    def moved(self, name: str, mean: float) -> ot.Distribution:
        """An input's natural variability about another mean."""
        natural = self._natural(name)
        return with_moments(natural, mean, stated_moments(natural, self.moments)[1], self.moments)

    @property
    def curves(self) -> int:
        """The size of the family."""
        return len(next(iter(self.drawn.values())))

    @property
    def in_columns(self) -> bool:
        """Whether each moved input is a column of its own, so that only points need change."""
        space = self.problem.space
        tied = {*space.fields, *space.followers, *(name for name, _ in space.followers.values())}
        return space.normal_copula and not tied & self.drawn.keys()

    def fixed(self, curve: int) -> dict[str, float]:
        """A curve's values of the parameters that have no natural variability."""
        inputs = self.problem.inputs
        return {name: float(v[curve]) for name, v in self.drawn.items() if name not in inputs}

    def moved_problem(self, curve: int) -> Problem:
        """The problem of one curve, built anew."""
        problem = self.problem
        inputs = dict(self.problem.inputs)
        for name, expansion in problem.space.fields.items():
            given = inputs[name]
            # Measurements make the number of modes depend on the mean; curves share their columns.
            if isinstance(given, RandomField) and given.measurements is not None:
                inputs[name] = dataclasses.replace(given, modes=len(expansion.basis))
        for name in inputs.keys() & self.drawn.keys():
            moved = self.moved(name, self.drawn[name][curve])
            given = inputs[name]
            if isinstance(given, RandomField):
                moved = dataclasses.replace(given, marginal=moved)
            inputs[name] = moved
        return dataclasses.replace(problem, inputs=inputs)


def gaussian_scores(problem: Problem, u: Array) -> Array:
    """The correlated standard normals behind a problem's columns."""
    space = dataclasses.replace(problem.space, marginals=(STANDARD,) * problem.dimension)
    return space.from_standard(u)
