"""The full search for design points, and a sampled check of what their planes predict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array
from otdam.execution.runner import Runner
from otdam.study.rare import mixture
from otdam.study.rare.design_points import DesignSearch, union_probability
from otdam.study.rare.limit_state import LimitState
from otdam.systems.series_system import branches_of

CHECK_STREAM = 42
PROBES = 300
# One probe in twenty meets a further mode, but only one in forty lies beyond it alone where modes
# overlap. This many miss such a mode once in a hundred times.
FEWEST_PROBES = 180
FEWEST_CHECKS = 60
TOLERANCE = math.log(1.3)


def survey(search: DesignSearch, probes: int, seed: int, start: Array | None = None) -> None:
    """Search from the origin, from each member of a series system, then wherever probes point."""
    limit = search.limit
    with limit.unflagged():
        search.start_from(np.zeros(limit.dimension) if start is None else start)
        for point in _branch_points(search, probes, seed):
            search.start_from(point)
        search.explore(probes, seed)
        search.restart_if_undercut()
    if search.found:
        # What the model flags at the design points themselves does bear on the result.
        limit.probe(np.array([point.point for point in search.points]))


def _branch_points(search: DesignSearch, probes: int, seed: int) -> Iterator[Array]:
    """The least of several margins hides the others' gradients, so each is searched alone."""
    limit = search.limit
    for branch in branches_of(limit.problem) if limit.side > 0 else ():
        with Runner(branch, limit.runner.executor, limit.runner.store, False) as runner:
            runner.watch.stand_in = limit.runner.watch.stand_in
            alone = DesignSearch(LimitState(branch, runner), search.solvers[0], search.iterations)
            survey(alone, probes, seed)
        limit.runner.calls += runner.calls
        yield from (point.point for point in alone.points)


@dataclass(frozen=True)
class FarSideCheck:
    """The far side's probability by a small importance sample, and the CoV of that."""

    probability: float
    cov: float

    def gap(self, probability: float) -> float:
        """How far an approximation lies from this estimate, as the logarithm of a factor."""
        if not (self.probability > 0 and probability > 0):
            return math.inf
        return abs(math.log(self.probability / probability))

    def confirms(self, probability: float) -> bool:
        """Whether an approximation is within 30 %, with a standard error to spare."""
        return self.gap(probability) + self.cov <= TOLERANCE


def sampled_check(search: DesignSearch, size: int, seed: int) -> FarSideCheck:
    """Compare, on the same points, the true far side with the one that the planes bound.

    If the two differ at all notably, four times as many points follow.
    """
    points = search.points
    true = np.empty(0)
    planar = np.empty(0)
    density = mixture.around(np.array([p.point for p in points]))
    union = union_probability(points)
    watch = search.limit.runner.watch
    watch.start_sample()
    for count in (size, 4 * size):
        u = density.draw(count, seed, CHECK_STREAM, len(true))
        weights = density.weights(u)
        passed = [u @ p.normal > p.distance for p in points]
        margins = search.limit(u)
        watch.add_sample(u, search.limit.side * margins, weights)
        true = np.concatenate([true, weights * (margins < 0)])
        planar = np.concatenate([planar, weights * np.any(passed, axis=0)])
        if not (true.any() and planar.any()):
            return FarSideCheck(float(true.mean()), math.inf)
        ratio = float(true.sum() / planar.sum())
        cov = float(np.linalg.norm(true / true.sum() - planar / planar.sum()))
        if abs(math.log(ratio)) + 2 * cov < 0.2:
            break
    return FarSideCheck(min(union * ratio, 1.0), cov)


def error_warnings(limit: LimitState) -> list[str]:
    """What to say about probes at which the model gave no number."""
    if not limit.errors:
        return []
    return [
        f"The model gave no number at {len(limit.errors):,} improbable points, so a "
        f"failure mode there may be missed. The first: {limit.errors[0]}"
    ]
