"""The three ways to a family: on one sample, on one weighted sample, or by a study per point."""

import dataclasses
import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from otdam.core.arrays import Array
from otdam.core.evaluation import Flag
from otdam.execution.progress import Bar, progress_bar
from otdam.problem import Problem
from otdam.results.result import Result
from otdam.study.base import counted
from otdam.study.fragility import general, linear
from otdam.study.fragility.by_level import LevelStudies, Reference
from otdam.study.fragility.epistemic import Means
from otdam.study.fragility.general import LevelModels
from otdam.study.importance_sampling import ImportanceSamplingResult
from otdam.study.rare.mixture import Mixture

UNEVEN = "the means move the strengths too unevenly to interpolate"
# The share of a weighted sample that is drawn as by Monte Carlo.
PLAIN_SHARE = 0.2
MOST_POINTS_PER_LEVEL = 8
# A weighted sample must find each checked point again within this factor, down to this size.
AGREEMENT = 1.3
SMALLEST_CHECKED = 1e-10


@dataclass(frozen=True, eq=False)
class Family:
    """The (curves, levels) probabilities, and what was met on the way."""

    curves: Array
    flags: Counter[Flag] = field(default_factory=Counter)
    fast: bool = False
    doubts: tuple[str, ...] = ()


def sampled(
    ladder: LevelModels, means: Means, fast_path: bool, reference: Counter[Flag], bar: Bar
) -> Family:
    """All curves on the ladder's population. ``reference`` has the reference curve's flags."""
    # Dividing by the weights' own sum keeps every probability within 0 and 1.
    total = sum(weights.sum() for weights in ladder.weighted_blocks)
    reason = linear.obstacle(ladder, means) if fast_path else "fast_path is False"
    if counted(reference, "unsolved"):
        reason = "some runs have no solution"
    if reason is None and (found := linear.family(ladder, means, bar)):
        # The inputs that do not move leave their range in every curve as in the reference.
        same = {f: n * means.curves for f, n in reference.items() if f.text not in means.drawn}
        return Family(np.minimum(found[0] / total, 1), found[1] + Counter(same), fast=True)
    runs = len(ladder.models) * ladder.population.size
    failures, flags = general.family(
        functools.partial(ladder.curve, means),
        means.curves,
        threaded=ladder.executor is None and ladder.store is None and ladder.problem.threaded,
        done=lambda: bar.update(runs),
        delay=lambda wait: (
            f"This family takes {means.curves * runs:,} model runs, about {wait} more. It cannot "
            f"reuse its analyses, because {reason or UNEVEN}. Use fewer curves, samples or levels "
            "to shorten it."
        ),
    )
    return Family(np.minimum(failures / total, 1), flags)


def weighted(
    studies: LevelStudies,
    reference: Reference,
    means: Means,
    fast_path: bool,
    progress: bool | None,
) -> Family:
    """All curves on one sample about the design points, checked against studies of their own."""
    extremes = _extremes(studies, reference, means)
    density = _density(studies.ladder.problem, reference, means, extremes)
    ladder = dataclasses.replace(studies.ladder, density=density)
    runs = len(ladder.models) * ladder.population.size
    with progress_bar(progress, runs * means.curves, "Fragility family") as bar:
        family = sampled(ladder, means, fast_path, Counter(), bar)
    again = ladder.curve(dataclasses.replace(means, drawn={}), 0)[0] / ladder.population.size
    studies.calls += runs * (means.curves + 1)
    pairs = [(result, again[level], level) for level, result in enumerate(reference.results)]
    pairs += [(result, family.curves[place], place[1]) for place, result in extremes.items()]
    # Its flags are left out: the points lie in the tails on purpose.
    return Family(family.curves, fast=family.fast, doubts=_disagreement(pairs, ladder))


def studied(studies: LevelStudies, means: Means, progress: bool | None) -> Family:
    """A study at every level of every curve."""
    levels = range(len(studies.ladder.models))

    def curve(index: int) -> tuple[Array, Counter[Flag]]:
        found = studies.on_curve(means, index, levels)
        return np.array([result.failure_probability for result in found]), Counter()

    with progress_bar(progress, means.curves, "Fragility family") as bar:
        curves, _ = general.family(
            curve,
            means.curves,
            threaded=False,
            done=bar.update,
            delay=lambda wait: (
                f"This family takes {means.curves * len(levels):,} studies, about {wait} more. Use "
                'fewer curves, or method="importance-sampling", whose curves share one sample.'
            ),
        )
    return Family(curves)


def _extremes(
    studies: LevelStudies, reference: Reference, means: Means
) -> dict[tuple[int, int], Result]:
    """Studies, by curve and level, at both ends of each epistemic draw and of the lower tail.

    Such a dam may fail in a way that the reference never does.
    """
    found = reference.probabilities
    tail = np.flatnonzero(found < 1e-3).tolist()
    levels = sorted({tail[0], tail[len(tail) // 2], tail[-1]}) if tail else [int(found.argmin())]
    curves = {int(end(drawn)) for drawn in means.drawn.values() for end in (np.argmin, np.argmax)}
    flags = Counter(studies.flags)
    results = {
        (curve, level): result
        for curve in sorted(curves)
        for level, result in zip(levels, studies.on_curve(means, curve, levels), strict=True)
    }
    studies.flags = flags
    return results


def _density(
    problem: Problem, reference: Reference, means: Means, extremes: dict[tuple[int, int], Result]
) -> Mixture:
    """About the design points of all levels: a weaker dam fails as if the level were higher."""
    points = [np.zeros((1, problem.dimension))]
    points += [_design_points(problem, result) for result in reference.results]
    points += [_design_points(means.moved_problem(k), one) for (k, _), one in extremes.items()]
    centres = np.vstack(points)
    # Halfway points bridge the gaps that widely spaced levels leave.
    centres = np.vstack([centres, centres[1:] / 2])
    squares = np.sum(centres**2, axis=1)
    neighbours = np.exp(centres @ centres.T - (squares + squares[:, None]) / 2).sum(axis=1)
    shares = (1 - PLAIN_SHARE) / neighbours / np.sum(1 / neighbours)
    shares[0] += PLAIN_SHARE
    scales = np.full(len(centres), 1 + 0.4 / math.sqrt(problem.dimension))
    scales[0] = 1.0
    return Mixture(centres, scales, shares)


def _design_points(problem: Problem, result: Result) -> Array:
    """In standard space; none where failure is not rare."""
    if isinstance(result, ImportanceSamplingResult) and result.failure_probability < 0.5:
        return problem.to_standard(result.design_points.to_numpy()[:MOST_POINTS_PER_LEVEL])
    return np.empty((0, problem.dimension))


def _disagreement(
    pairs: Sequence[tuple[Result, float, int]], ladder: LevelModels
) -> tuple[str, ...]:
    """A warning if the shared sample misses what a trusted study of one point found."""
    parameter, levels = next(iter(ladder.loads.items()))
    for result, shared, level in pairs:
        low, high = result.confidence_interval or (0.0, 1.0)
        checked = result.trusted and result.failure_probability >= SMALLEST_CHECKED
        if checked and not low / AGREEMENT <= shared <= high * AGREEMENT:
            return (
                f"The family's shared sample gives {shared:.2g} on a curve at {parameter} "
                f"{levels[level]:g}, where a study of that point gives "
                f"{result.failure_probability:.2g}. Others may be as far off: use more samples.",
            )
    return ()
