"""Curves of any model: every sample is run at every level."""

import functools
import os
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.model import Model
from otdam.core.threads import map_threads
from otdam.execution.population import Population
from otdam.execution.runner import Runner
from otdam.execution.workers import AnyExecutor
from otdam.inputs.marginal import marginal_of
from otdam.problem import Problem
from otdam.study.fragility.epistemic import Means, gaussian_scores
from otdam.study.rare.mixture import Mixture

NUMBERS_AT_ONCE = 2**22
SHARED_STREAM = 2
# The first seconds give the pace; the user is told if the rest will take long.
TRIAL_SECONDS = 5.0
LONG_SECONDS = 300.0


@dataclass(frozen=True, eq=False)
class LevelModels:
    """A problem's model at each level, and the population that all levels and curves share.

    With a ``density`` the population is drawn from that instead, and its points have weights.
    """

    problem: Problem
    loads: Mapping[str, Array]
    models: Sequence[Model]
    population: Population
    executor: AnyExecutor | None = None
    store: str | os.PathLike[str] | None = None
    density: Mixture | None = None

    def blocks(self, rows: int | None = None) -> Iterator[Array]:
        """The population's standard normals, in pieces of bounded size."""
        rows = rows or max(NUMBERS_AT_ONCE // self.problem.dimension, 1)
        size = self.population.size
        for start in range(0, size, rows):
            if self.density is None:
                yield self.population.rows(start, start + rows)
            else:
                seed = self.population.seed
                yield self.density.draw(min(rows, size - start), seed, SHARED_STREAM, start)

    def weights(self, u: Array) -> Array:
        """What each of some points counts for."""
        if self.density is None:
            return np.ones(len(u))
        pieces = np.array_split(u, 1 + len(u) * len(self.density.centres) // NUMBERS_AT_ONCE)
        return np.concatenate([self.density.weights(piece) for piece in pieces])

    @functools.cached_property
    def weighted_blocks(self) -> list[Array]:
        """The weights of each of ``blocks``."""
        return [self.weights(u) for u in self.blocks()]

    def climb(
        self, problem: Problem, x: Array, fixed: dict[str, float] | None = None
    ) -> Iterator[Evaluation]:
        """The runs of some points at one level after another."""
        for model in self.models:
            at_level = problem.with_model(model.with_values(fixed) if fixed else model)
            with Runner(at_level, self.executor, self.store, progress=False) as runner:
                runner.watch.count_as(failed=True)
                runs = runner.assess(x)
            yield runs

    def curve(self, means: Means, curve: int) -> tuple[Array, Counter[Flag]]:
        """The failures at each level for one set of means, and the flags that were raised."""
        problem = self.problem
        moved = {}
        if means.in_columns:
            for name in means.drawn.keys() & problem.inputs.keys():
                distribution = means.moved(name, means.drawn[name][curve])
                moved[problem.groups[name][0]] = marginal_of(name, distribution)
        else:
            problem = means.moved_problem(curve)
        failures = np.zeros(len(self.models))
        flags = Counter[Flag]()
        for u, weights in zip(self.blocks(), self.weighted_blocks, strict=True):
            x = problem.from_standard(u)
            scores = gaussian_scores(problem, u) if moved else u
            for column, marginal in moved.items():
                x[:, column] = marginal.from_standard(scores[:, column])
            for level, runs in enumerate(self.climb(problem, x, means.fixed(curve))):
                failures[level] += weights[problem.failed(runs.outputs)].sum()
                flags += runs.counts()
        return failures, flags


def family(
    curve: Callable[[int], tuple[Array, Counter[Flag]]],
    curves: int,
    threaded: bool,
    done: Callable[[], object],
    delay: Callable[[str], str],
) -> tuple[Array, Counter[Flag]]:
    """Each curve's row, and the flags that were raised.

    ``done`` is called after each. ``delay`` words a warning of the time left, should that be long.
    """
    rows = []
    flags = Counter[Flag]()
    started = time.perf_counter()
    told = False
    for failures, raised in (map_threads if threaded else map)(curve, range(curves)):
        rows.append(failures)
        flags += raised
        done()
        spent = time.perf_counter() - started
        left = spent / len(rows) * (curves - len(rows))
        if not told and spent >= TRIAL_SECONDS and left > LONG_SECONDS:
            told = True
            wait = f"{left / 60:.0f} minutes" if left < 7200 else f"{left / 3600:,.0f} hours"
            warnings.warn(delay(wait), RuntimeWarning, stacklevel=6)
    return np.array(rows), flags
