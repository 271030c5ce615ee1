"""What verification teaches about the indices and the moments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from otdam.core.arrays import Array
from otdam.problem import Problem
from otdam.study.spce_gsa.failure_sensitivity import failure_indices
from otdam.study.spce_gsa.survey import FAILED_POINTS
from otdam.study.spce_gsa.verification import Verification
from otdam.study.surrogate import SparseChaos, advice

# Variance that verification finds is news once it is this share of the whole.
NEWS = 0.002
# A run has jumped if it is mispredicted by so many standard deviations of the output.
JUMP = 3
FEWEST_FAILED_POINTS = 10
GUIDE_DRAWS = 5000
MOST_NUMBERS = 4_000_000


def revised(checked: Verification, refit: Callable[[Array, Array], SparseChaos]) -> SparseChaos:
    """The expansion that gives moments and indices, once the verifying runs are known.

    If they reveal variance that the design's expansion lacks, an expansion of all runs takes its
    place, provided that it fits the population better. What is still lacking widens the intervals.
    """
    first = checked.gauge.surrogate
    done = checked.done[np.isfinite(checked.outputs[checked.done])]
    u = checked.u[done]
    y = checked.outputs[done]
    variance = max(float(first.y.var()), 1e-300)
    usual = float(np.mean((first.y - first.cross_validated) ** 2)) / variance
    weight = _stands_for(checked) / checked.population.size / variance
    found = weight * float(np.sum((y - first.at_standard(u)) ** 2))
    jumps = _unfollowed(first, checked.gauge.problem, u, y) / variance
    if first.unseen < 1 and max(found, jumps) < max(NEWS, usual / 2):
        return first
    second = refit(np.vstack([first.x, first.space.from_standard(u)]), np.append(first.y, y))
    design, verifying = np.split((second.y - second.cross_validated) ** 2, [len(first.y)])
    left = weight * float(verifying.sum())
    better = design.mean() / variance + left < (usual + found) / 2
    if second.unseen < 1 and (better or first.unseen == 1):
        # Verifying runs are no fair sample of the inputs, and are not meant to be.
        biased = advice.coverage(second.space, second.x)
        warnings = tuple(warning for warning in second.warnings if warning not in biased)
        second = replace(second, trusted=not warnings, warnings=warnings)
        note = (
            "Verification found variance that the design had missed, so the moments, the indices "
            "and the predictions are those of an expansion of all the runs."
        )
        return _lacking(replace(second, notes=(*second.notes, note)), left)
    return _lacking(first, max(found, jumps))


def _stands_for(checked: Verification) -> float:
    """How many points of the population each badly predicted run represents."""
    gauge = checked.gauge
    predicted = gauge.of_outputs(gauge.surrogate.at_standard(checked.u[checked.done]))
    wrong = (predicted < 0) != gauge.problem.failed(checked.outputs[checked.done])
    return max(abs(checked.count.failures - checked.first_count) / max(wrong.sum(), 1), 1.0)


def _unfollowed(first: SparseChaos, problem: Problem, u: Array, y: Array) -> float:
    """The variance of a jump that crosses no threshold, so that no run has measured its extent.

    It may begin just beyond the last run in that input's tail that did not jump. Half that counts.
    """
    predicted = first.at_standard(u)
    far = np.abs(y - predicted) > JUMP * first.y.std()
    outwards = np.abs(y - first.y.mean()) > np.abs(predicted - first.y.mean())
    jumped = far & outwards & (problem.failed(y) == problem.failed(predicted))
    calm = np.vstack([first.space.to_standard(first.x), u[~far]])
    variances = [0.0]
    for point, error in zip(u[jumped], (y - predicted)[jumped], strict=True):
        column = np.argmax(np.abs(point))
        last = np.max(np.sign(point[column]) * calm[:, column])
        variances.append(float(error**2 * special.ndtr(-last) / 2))
    return max(variances)


def _lacking(surrogate: SparseChaos, ratio: float) -> SparseChaos:
    """An expansion that lacks ``ratio`` times its own variance. Twice that is allowed for."""
    share = 2 * ratio / (1 + 2 * ratio)
    widened = replace(surrogate, unseen=min(surrogate.unseen + share, 1.0))
    if share <= advice.NOTABLE_SHARE:
        return widened
    return widened.doubted(
        f"Verification found rare outputs that the expansion misses, with up to {share:.0%} of the "
        "variance. The intervals of the indices and moments allow for them, but their values do "
        "not. Check them with SobolSampling."
    )


def failure_lessons(checked: Verification, seed: int) -> pd.DataFrame | None:
    """Indices of the failure event on the last guide, which knows what verification found."""
    size = checked.population.size
    failures = checked.count.failures
    if min(failures, size - failures) < FEWEST_FAILED_POINTS:
        return None
    failed = checked.u[checked.failed]
    if len(failed) < 0.9 * failures:  # Failure is common, and the pool holds only its edge.
        rows = min(FAILED_POINTS * size // failures, MOST_NUMBERS // checked.u.shape[1])
        u = checked.population.rows(0, rows)
        failed = u[checked.fails(u)]
    if len(failed) < FEWEST_FAILED_POINTS:
        return None
    return failure_indices(
        checked.gauge.surrogate.space,
        checked.fails,
        failed[:FAILED_POINTS],
        failures / size,
        seed,
        checked.misjudged / failures,
        GUIDE_DRAWS,
    )
