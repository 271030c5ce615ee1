"""An expansion of some runs, and what it says of the population."""

import math
from dataclasses import dataclass

from otdam.chaos.fitting import Fit
from otdam.chaos.settings import ChaosSettings
from otdam.core.arrays import Array
from otdam.core.threads import single_threaded
from otdam.execution.population import Population
from otdam.problem import Problem
from otdam.results.sampled import SampledResult
from otdam.study.spce_gsa.intervals import probability_interval, surrogate_count
from otdam.study.spce_gsa.survey import MarginScale, Survey, sampled_on
from otdam.study.spce_gsa.verification import Count
from otdam.study.surrogate.sparse_chaos import SparseChaos, expand


@dataclass(frozen=True, eq=False)
class Stage:
    """One size of the design, with all its ``outputs``.

    With no threshold there is no survey of margins, and no count.
    """

    outputs: Array
    surrogate: SparseChaos
    fit: Fit
    sampled: SampledResult
    survey: Survey | None = None
    count: Count | None = None
    misjudged: float = 0.0

    @classmethod
    def of(
        cls,
        problem: Problem,
        x: Array,
        y: Array,
        settings: ChaosSettings,
        population: Population,
        verify: int,
    ) -> "Stage":
        """Fit the runs and survey the population, keeping what ``verify`` runs would need."""
        surrogate, fit = expand(problem.space, x, y, settings, population.seed, problem)
        if problem.threshold is None:
            return cls(y, surrogate, fit, sampled_on(surrogate, problem, population))
        survey = Survey(MarginScale(surrogate, problem), population, verify)
        with single_threaded():
            count, misjudged = surrogate_count(survey, population.seed)
        return cls(y, surrogate, fit, SampledResult(**survey.fields), survey, count, misjudged)

    def row(self, step: str, calls: int, count: Count | None) -> dict[str, object]:
        """A row of the table of convergence."""
        samples = self.sampled.samples
        lower, upper = probability_interval(count, samples) if count else (math.nan, math.nan)
        return {
            "model_calls": calls,
            "stage": step,
            "failure_probability": count.failures / samples if count else math.nan,
            "lower": lower,
            "upper": upper,
            "mean": self.sampled.mean,
            "std": self.sampled.std,
            "q2": self.surrogate.q2,
            "degree": self.surrogate.degree,
            "q": self.surrogate.q,
            "terms": len(self.surrogate.polynomial.terms),
        }
