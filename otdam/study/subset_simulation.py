"""Subset simulation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.execution.population import Population
from otdam.execution.runner import Runner
from otdam.results.result import Result
from otdam.results.sampled import Tally
from otdam.study.base import Study
from otdam.study.rare import mixture
from otdam.study.rare.design_points import DesignSearch
from otdam.study.rare.levels import SubsetLevels, climb
from otdam.study.rare.limit_state import LimitState
from otdam.study.rare.survey import PROBES, error_warnings, survey

CHAIN_STREAM = 200
CHECK_STREAM = 45
FEW_FAMILIES = 6
FEWEST_CHECKING = 500
MAX_NUMBERS = 10**8
UNCHECKED = (
    "With check=False nothing looked for a failure mode that the chains miss, so the probability "
    "may be too low by orders of magnitude."
)


@record("subset_simulation")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubsetSimulationResult(Result):
    """The outcome of :class:`SubsetSimulation`. ``mean`` and ``std`` are those of its first level.

    Attributes
    ----------
    cov
        The coefficient of variation of the failure probability.
    levels
        For each level: the output that bounds it, the probability of passing that, given the
        level before and in all, and the share of moves that its chains accepted.
    """

    method: ClassVar[str] = "Subset simulation"

    cov: float
    levels: pd.DataFrame

    def summary(self) -> dict[str, object]:
        return super().summary() | {"CoV": self.cov, "levels": len(self.levels)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Levels": self.levels}


@dataclass(frozen=True, eq=False)
class SubsetSimulation(Study[SubsetSimulationResult]):
    """Reach a rare failure through a ladder of less rare ones. It needs no gradient.

    Parameters
    ----------
    samples
        Runs in each level. The first level is ``MonteCarlo``'s population for the same seed.
    level_probability
        The share of each level that starts the chains of the next.
    max_levels
        The ladder stops here: at a probability of about ``level_probability ** max_levels``.
    check
        Also sample around the design points, and warn if that finds more failure than the chains
        did. Chains miss a mode whose margin stays high until just before it fails, so
        without this check only a first level that holds the failures is trusted.
    """

    samples: int = 10_000
    level_probability: float = 0.1
    seed: int = 0
    max_levels: int = 20
    check: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.problem.require_threshold("SubsetSimulation")
        checks.set_fields(
            self,
            samples=checks.count(
                "samples", self.samples, 20, MAX_NUMBERS // self.problem.dimension
            ),
            level_probability=checks.fraction("level_probability", self.level_probability),
            seed=checks.count("seed", self.seed, 0),
            max_levels=checks.count("max_levels", self.max_levels, 1, 300),
        )
        if self.level_probability > 0.5 or self.level_probability * self.samples < 2:
            raise InputError(
                f"level_probability must be at most 0.5 and leave at least 2 of the "
                f"{self.samples:,} samples to start chains; {self.level_probability:g} does not."
            )

    @property
    def _searches(self) -> bool:
        return self.check

    def _run(self, runner: Runner) -> SubsetSimulationResult:
        limit = LimitState(self.problem, runner)
        threshold = self.problem.require_threshold("SubsetSimulation")
        sign = self.problem.sign
        u = Population(limit.dimension, self.samples, self.seed).rows()
        margins = limit.assess(u).outputs
        ladder = climb(
            lambda points: limit.assess(points).outputs,
            (u, margins),
            self.level_probability,
            self.max_levels,
            self.seed,
            CHAIN_STREAM,
        )
        runner.watch.add_sample(ladder.points, ladder.margins, np.ones(len(ladder.margins)))
        tally = Tally(None)
        tally.add(threshold + sign * margins)
        moments = tally.fields()
        bounds, conditional, acceptance = ladder.rungs.T
        levels = {"output": threshold + sign * bounds, "conditional_probability": conditional}
        levels |= {"probability": np.cumprod(conditional), "acceptance": acceptance}
        doubts = [*_warnings(ladder), *self._missed_modes(limit, ladder)]
        return SubsetSimulationResult(
            failure_probability=ladder.probability,
            confidence_interval=ladder.interval,
            mean=moments["mean"],
            std=moments["std"],
            cov=ladder.cov,
            levels=pd.DataFrame(levels).rename_axis("level"),
            warnings=(*doubts, *error_warnings(limit)),
            trusted=not doubts,
        )

    def _missed_modes(self, limit: LimitState, ladder: SubsetLevels) -> list[str]:
        plain_count = len(ladder.rungs) == 1 and ladder.probability > 0
        if plain_count or (self.check and limit.side < 0):
            return []
        if not self.check:
            return [UNCHECKED]
        search = DesignSearch(limit)
        survey(search, PROBES, self.seed)
        if not search.found:
            return []
        highest = ladder.interval[1] if ladder.probability else 0.0
        estimate, at_least = self._sampled(search, highest)
        if at_least <= highest:
            return []
        return [
            f"Sampling around the design points gives {estimate:.2e}, above this estimate: the "
            "chains may have missed a failure mode. Use ImportanceSampling."
        ]

    def _sampled(self, search: DesignSearch, highest: float) -> tuple[float, float]:
        """An estimate from about the design points, and the least that it allows.

        If those lie either side of ``highest``, a larger sample, fitted to the first, decides.
        """
        centres = np.array([point.point for point in search.points])
        density = mixture.around(centres)
        size = max(self.samples // 5, FEWEST_CHECKING)
        for start, count in ((0, size), (size, 4 * size)):
            u = density.draw(count, self.seed, CHECK_STREAM, start)
            weights = density.weights(u) * (search.limit(u) < 0)
            estimate = float(weights.mean())
            at_least = estimate * (1 - 1.5 / max(mixture.effective_size(weights), 1) ** 0.5)
            if not at_least <= highest < estimate:
                break
            density = mixture.defensive(centres, u[weights > 0], weights[weights > 0])
        return estimate, at_least


def _warnings(ladder: SubsetLevels) -> list[str]:
    if ladder.probability == 0:
        return [
            f"No failure in {len(ladder.rungs)} levels: the output is flat, or failure is out of "
            f"reach. The probability is not 0, only below {ladder.interval[1]:.1e}."
        ]
    families = mixture.effective_size(ladder.families)
    if families < FEW_FAMILIES:
        return [
            f"The failures descend from only about {families:.0f} independent points, so the "
            "interval may be too narrow. Raise samples, or use ImportanceSampling."
        ]
    return []
