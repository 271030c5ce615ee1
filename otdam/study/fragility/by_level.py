"""Curves by a study at each level: FORM, the second-moment methods and importance sampling."""

import dataclasses
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Flag
from otdam.execution.progress import Bar
from otdam.execution.runner import Runner
from otdam.problem import Problem
from otdam.results.result import Result, warnings_of
from otdam.results.sampled import SampledResult
from otdam.study.base import Study, counted
from otdam.study.form import Form
from otdam.study.fosm import Fosm
from otdam.study.fragility.epistemic import Means
from otdam.study.fragility.general import LevelModels
from otdam.study.importance_sampling import ImportanceSampling, ImportanceSamplingResult
from otdam.study.monte_carlo import MonteCarlo
from otdam.study.point_estimate import PointEstimate

Method: TypeAlias = Callable[[Problem], Study[Result]]

METHODS: dict[str, Callable[[Problem, int, int], Study]] = {
    "form": lambda problem, samples, seed: Form(problem, seed=seed),
    "fosm": lambda problem, samples, seed: Fosm(problem),
    "point-estimate": lambda problem, samples, seed: PointEstimate(problem),
    "importance-sampling": lambda problem, samples, seed: ImportanceSampling(
        problem, samples, seed=seed
    ),
}
# A level at which a method has no answer is sampled instead: this often, if the model is slow.
SLOW_SAMPLES = 100
MOST_QUOTED = 3
# A curve with more unconfirmed levels than this, among its confirmed ones, is in doubt itself.
BRACKETED_SHARE = 0.25


@dataclass(eq=False)
class LevelStudies:
    """Runs one method at every level, and keeps the count of its runs and their flags."""

    ladder: LevelModels
    method: Method
    calls: int = 0
    flags: Counter[Flag] = field(default_factory=Counter)

    @property
    def name(self) -> str:
        """That of the method's class."""
        return type(self.method(self.ladder.problem)).__name__

    def reference(self, bar: Bar) -> "Reference":
        """The curve with natural variability only."""
        results = []
        for model in self.ladder.models:
            results.append(self._answer(self.ladder.problem.with_model(model)))
            bar.update()
        return Reference(next(iter(self.ladder.loads.values())), results)

    def on_curve(self, means: Means, curve: int, levels: Sequence[int]) -> list[Result]:
        """The results for one set of means, at the levels with these indices."""
        problem = means.moved_problem(curve)
        models = (self.ladder.models[level].with_values(means.fixed(curve)) for level in levels)
        return [self._answer(problem.with_model(model)) for model in models]

    def _answer(self, problem: Problem) -> Result:
        """Where nothing fails, or everything, there is no design point and may be no variance."""
        study = self.method(problem)
        if not isinstance(study, Study):
            raise InputError("method must turn a problem into a study, as lambda p: Sorm(p) does.")
        try:
            result = self._run(study)
        except ModelError:
            # If the model itself has failed, sampling meets the error again.
            result = None
        if result is not None and _answers(result, problem.model.quick):
            return result
        population = self.ladder.population
        size = population.size if problem.model.quick else min(population.size, SLOW_SAMPLES)
        return self._run(MonteCarlo(problem, size, seed=population.seed, sampling="lhs"))

    def _run(self, study: Study) -> Result:
        """Only the method itself: the setting and the inputs' warnings are the whole curve's."""
        ladder = self.ladder
        with Runner(study.problem, ladder.executor, ladder.store, progress=False) as runner:
            try:
                runner.watch.count_as(failed=True)
                result = study._bounded(study._run(runner), runner)
            finally:
                self.calls += runner.calls
                self.flags += runner.counts
        if not isinstance(result, Result):
            raise InputError(f"{type(study).__name__} gives no failure probability for a curve.")
        self.calls += result.model_calls
        return dataclasses.replace(result, failure_modes=counted(runner.counts, "mode"))


@dataclass(frozen=True, eq=False)
class Reference:
    """A study's result at each level."""

    levels: Array
    results: Sequence[Result]

    @property
    def probabilities(self) -> Array:
        """The curve."""
        return np.array([result.failure_probability for result in self.results])

    @property
    def confirmed(self) -> Mask:
        """The levels whose own checks passed."""
        return np.array([bool(result.trusted) for result in self.results])

    @functools.cached_property
    def bounded(self) -> dict[int, tuple[float, float]]:
        """The unconfirmed levels that confirmed ones bound, if the curve does not turn back."""
        confirmed = np.flatnonzero(self.confirmed).tolist()
        if not confirmed:
            return {}
        outside = [*range(confirmed[0]), *range(confirmed[-1] + 1, len(self.results))]
        ends = {
            place: self._run_out(place, min(confirmed, key=lambda k: abs(k - place)))
            for place in outside
        }
        between = {
            place: self._bracket(place, before, after)
            for before, after in itertools.pairwise(confirmed)
            for place in range(before + 1, after)
        }
        few = len(between) <= max(BRACKETED_SHARE * len(confirmed), 1)
        found = ends | between if few else ends
        return {place: bounds for place, bounds in found.items() if bounds}

    def _run_out(self, place: int, nearest: int) -> tuple[float, float] | None:
        """The bounds at an end of the curve, if it is at 0 or 1 there, or as good as."""
        own = self.results[place]
        found = own.failure_probability
        known = self.results[nearest].failure_probability
        low, high = self.results[nearest].confidence_interval or (known, known)
        # Only a direct sample's interval needs no further check.
        direct = own.confidence_interval if isinstance(own, SampledResult) else None
        own_low, own_high = direct or (0.0, 1.0)
        if found == 0 or found <= 0.1 * known < 1e-10:
            return 0.0, min(high, own_high)
        if found == 1 or 1 - found <= 0.1 * (1 - known) < 1e-4:
            return max(low, own_low), 1.0
        return None

    def _bracket(self, place: int, before: int, after: int) -> tuple[float, float] | None:
        """What the intervals on either side span, if the level's own estimate lies within it."""
        unknown = math.nan, math.nan
        intervals = [self.results[k].confidence_interval or unknown for k in (before, after)]
        low = float(np.min(intervals))
        high = float(np.max(intervals))
        return (low, high) if low <= self.results[place].failure_probability <= high else None

    def table(self) -> pd.DataFrame:
        """Each level's interval, index and check."""
        table = pd.DataFrame([result.figures() for result in self.results])
        for place, bounds in self.bounded.items():
            table.loc[place, ["lower", "upper"]] = bounds
        table["method"] = [result.method for result in self.results]
        table["trusted"] = self.confirmed
        return table[
            ["failure_probability", "lower", "upper", "reliability_index", "method", "trusted"]
        ]

    def modes(self, samples: int) -> list[dict[str, float]]:
        """At each level, the failures by mode to be expected in this many direct samples."""
        return [
            {mode: share * samples for mode, share in _mode_probabilities(result).items()}
            for result in self.results
        ]

    def doubts(self, parameter: str) -> list[str]:
        """The warnings of the levels that are neither confirmed nor bounded."""
        places: dict[str, list[float]] = {}
        doubtful = [k for k in np.flatnonzero(~self.confirmed).tolist() if k not in self.bounded]
        for place in doubtful:
            for warning in warnings_of(self.results[place]):
                places.setdefault(warning, []).append(self.levels[place])
        commonest = sorted(places, key=lambda warning: -len(places[warning]))
        found = [f"At {parameter} {_listed(places[w])}: {w}" for w in commonest[:MOST_QUOTED]]
        if len(places) > MOST_QUOTED:
            found.append(
                f"In all, {len(doubtful)} of {len(self.levels)} levels are not confirmed: see the "
                'result\'s by_level. method="importance-sampling" assumes least.'
            )
        return found

    def notes(self, parameter: str) -> list[str]:
        """Where the curve is bounded rather than estimated."""
        if not self.bounded:
            return []
        return [
            f"At {parameter} {_listed(self.levels[sorted(self.bounded)].tolist())} the estimate is "
            "not confirmed, as when it is 0 or 1. Its bounds there come from the nearest confirmed "
            "levels, and hold if the curve does not turn back."
        ]


def _answers(result: Result, quick: bool) -> bool:
    """Whether a result serves, or direct sampling would tell more."""
    if quick and isinstance(result, ImportanceSamplingResult) and result.failure_probability > 0.5:
        # It then samples the survivals, which say nothing of the modes of failure.
        return False
    # A sampler that never crossed the limit state has only a bound, and an unchecked one.
    never_crossed = result.confidence_interval and result.failure_probability in (0, 1)
    return not math.isnan(result.failure_probability) and (result.trusted or not never_crossed)


def _mode_probabilities(result: Result) -> dict[str, float]:
    if isinstance(result, ImportanceSamplingResult):
        return result.mode_probabilities
    if isinstance(result, SampledResult):
        return {mode: count / result.samples for mode, count in result.failure_modes.items()}
    return {}


def _listed(levels: Sequence[float]) -> str:
    if len(levels) > 4:
        return f"{levels[0]:g}, ..., {levels[-1]:g} ({len(levels)} levels)"
    return ", ".join(f"{level:g}" for level in levels)
