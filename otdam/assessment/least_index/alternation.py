"""From a start to a surface whose index is locally least.

FORM on a surface gives a design point, at which that surface has a factor of safety of 1. If the
model's own search finds a weaker surface there, that one has a lower index. Repeating this ends
at the design point of the searched minimum, with gradients taken only on fixed surfaces.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.embankment.limit_equilibrium import LimitEquilibrium
from otdam.embankment.limit_equilibrium.solution import LimitEquilibriumSolution
from otdam.execution.runner import Runner
from otdam.problem import Problem
from otdam.study.rare.design_points import DesignPoint, DesignSearch
from otdam.study.rare.limit_state import LimitState

ROUNDS = 25
# In units of the index.
GAIN = 2e-4
SHORTFALL = 0.02
PROBES = 50
FARTHEST = 8.0


@dataclass(frozen=True, eq=False)
class SurfaceIndex:
    """FORM on one surface. ``solution`` is that of the search that found the surface.

    With the limit state out of reach, ``design`` is None and the index infinite. ``settled``
    says that the search finds nothing notably weaker at the design point.
    """

    solution: LimitEquilibriumSolution
    index: float
    design: DesignPoint | None
    settled: bool = False

    @property
    def reported(self) -> float:
        """The index, or NaN: not having found a design point is no proof of safety."""
        return math.nan if self.design is None else self.index


class Alternation:
    """Runs searches and fixed-surface FORMs for one problem, and counts them on a runner."""

    def __init__(self, problem: Problem, runner: Runner, solver: str) -> None:
        self.problem = problem
        self.threshold = problem.require_threshold("CriticalReliability")
        self.runner = runner
        self.solver = solver

    def search_at(self, u: Array) -> LimitEquilibriumSolution:
        """The model's own search, at a standard point."""
        self.runner.calls += 1
        model = self.problem.realise(self.problem.from_standard(u))
        return checks.instance("model", model, LimitEquilibrium).solve()

    def form_on(self, solution: LimitEquilibriumSolution, start: Array) -> SurfaceIndex:
        """The index of a solution's surface."""
        searching = checks.instance("model", self.problem.model, LimitEquilibrium)
        model = dataclasses.replace(searching, surface=solution.surface)
        fixed = self.problem.with_model(model)
        with Runner(fixed, None, None, False) as runner:
            limit = LimitState(fixed, runner)
            search = DesignSearch(limit, self.solver)
            if not search.start_from(start):
                search.explore(PROBES, 0)
        self.runner.calls += runner.calls
        if search.found:
            return SurfaceIndex(solution, limit.side * search.found[0].distance, search.found[0])
        if limit.errors:
            raise limit.errors[0]
        return SurfaceIndex(solution, limit.side * math.inf, None)

    def descend(self, trial: SurfaceIndex, known: list[SurfaceIndex]) -> SurfaceIndex | None:
        """Alternate until the index stops falling. None if it joins a known, lower descent."""
        for _ in range(ROUNDS):
            if (design := trial.design) is None:
                return trial
            if any(_joins(trial, other) for other in known):
                return None
            solution = self.search_at(design.point)
            # How much lower the index of the weaker surface should be, to first order.
            gain = (self.threshold - solution.factor_of_safety) / (design.slope or 0.1)
            better = self.form_on(solution, design.point) if gain > GAIN else trial
            if better.index > trial.index - GAIN:
                best = min(trial, better, key=lambda t: t.index)
                # Where the medians fail, a surface may be weaker there and yet nearer to safety.
                return dataclasses.replace(best, settled=gain < SHORTFALL or trial.index < 0)
            trial = better
        return trial

    def least(
        self, first: SurfaceIndex, starts: list[Array]
    ) -> tuple[list[SurfaceIndex], list[ModelError]]:
        """The ends of the descents from a trial and from standard points, lowest first."""
        ends = list[SurfaceIndex]()
        errors = list[ModelError]()

        def follow(start: Array | None) -> None:
            try:
                trial = first if start is None else self.form_on(self.search_at(start), start)
                ends.extend(filter(None, [self.descend(trial, ends)]))
            except ModelError as error:
                errors.append(error)

        for start in [*starts, None]:
            follow(start)
        for start in self._unexplained(ends):
            follow(start)
        return distinct(ends or [first]), errors

    def _unexplained(self, ends: list[SurfaceIndex]) -> Array:
        """Failures of the searching model along single inputs, short of every known tangent plane.

        They show what screening cannot see: a wedge in a thin layer, or a slide that only high
        water starts.
        """
        space = self.problem.space
        least = min((end.index for end in ends), default=math.inf)
        columns = {own[0] for name, own in space.groups.items() if name not in space.fields}
        axes = np.eye(space.dimension)[sorted(columns)]
        if least <= 0 or not len(axes):
            return axes[:0]
        u = (min(least, FARTHEST) + 0.5) * np.vstack([axes, -axes])
        for design in filter(None, (end.design for end in ends)):
            u = u[u @ design.normal < design.distance]
        limit = LimitState(self.problem, self.runner)
        with limit.unflagged():
            margins = limit.side * limit.probe(u)
        return u[np.argsort(margins)[: min(np.count_nonzero(margins < 0), 3)]]


def distinct(trials: list[SurfaceIndex]) -> list[SurfaceIndex]:
    """Lowest first, without those whose design point is in line with a lower one's."""
    kept: list[SurfaceIndex] = []
    for trial in sorted(trials, key=lambda trial: trial.index):
        if not any(_joins(trial, other) for other in kept):
            kept.append(trial)
    return kept


def _joins(trial: SurfaceIndex, other: SurfaceIndex) -> bool:
    if trial.design is None or other.design is None or trial.index < other.index:
        return False
    return bool(np.dot(trial.design.normal, other.design.normal) > 0.98)
