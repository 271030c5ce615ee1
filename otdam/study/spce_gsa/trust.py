"""Reasons not to trust a failure probability that rests on a surrogate."""

from collections.abc import Iterator

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.study.spce_gsa.survey import Survey
from otdam.study.spce_gsa.verification import Count, Verification
from otdam.study.surrogate import SparseChaos, advice

DISTRUST = "The failure probability cannot be trusted"
FEWEST_SEEN = 5
LARGE_DOUBT = 0.2
FAIR_Q2 = 0.9
CLOSE_Q2 = 0.99


def doubts(count: Count, survey: Survey, design: Array, checked: Verification | None) -> list[str]:
    """Sentences that each begin with ``DISTRUST``. ``design`` holds the design's outputs."""
    remedy = "Raise verify." if checked else "Set verify, such as verify=2000."
    problem = survey.gauge.problem
    outputs = np.append(design, checked.outputs[checked.done]) if checked else design
    reasons = [
        *(_unsettled(checked, design) if checked else _unverified(survey, design)),
        *_imprecise(count, survey.fields["samples"]),
        *(() if checked and checked.finished else _outnumbered(survey, len(outputs))),
    ]
    reasons = [f"{reason} {remedy}" for reason in reasons]
    if lost := int(np.count_nonzero(problem.margin(outputs) == -np.inf)):
        reasons.append(
            f"{lost:,} runs count as failures but have no output, so the expansion cannot find "
            "others like them. Use MonteCarlo, or repair those runs."
        )
    return [f"{DISTRUST}: {reason}" for reason in reasons]


def _unverified(survey: Survey, design: Array) -> Iterator[str]:
    """Without verification, the design itself must have met every way to fail that matters."""
    surrogate = survey.gauge.surrogate
    failed = survey.gauge.problem.failed(design)
    yield from _extrapolated(failed)
    if advice.coverage(surrogate.space, surrogate.x):
        yield "the runs do not cover the inputs' distribution."


def _unsettled(checked: Verification, design: Array) -> Iterator[str]:
    failed = checked.gauge.problem.failed(design)
    seen = np.append(failed, checked.gauge.problem.failed(checked.outputs[checked.done]))
    if len(checked.done) == checked.population.size:
        return
    if _rarer(seen) < FEWEST_SEEN and not checked.finished:
        yield from _extrapolated(failed)
    if checked.unexplored and advice.extrapolation(failed):
        yield (
            f"{checked.unexplored:,} points in the inputs' tails were not run, so a way to fail "
            "may be missed."
        )
    if surprises := len(checked.surprises):
        yield (
            f"verification did not settle. It ended with {surprises:,} of its runs far from what "
            "it predicted, as on a second way to fail, so the count may be off by a large factor."
        )


def _outnumbered(survey: Survey, runs: int) -> Iterator[str]:
    """So few runs leave out many small terms, which narrows the tails unseen."""
    surrogate = survey.gauge.surrogate
    columns = surrogate.space.dimension
    if runs < columns and surrogate.q2 < CLOSE_Q2:
        yield f"{runs:,} runs are fewer than the {columns:,} columns, so it is likely too low."


def _imprecise(count: Count, samples: int) -> Iterator[str]:
    rare = min(count.failures, samples - count.failures)
    if max(count.high - count.failures, count.failures - count.low) > LARGE_DOUBT * rare + 3:
        yield (
            f"the surrogate's error alone allows {count.low / samples:.2g} to "
            f"{count.high / samples:.2g}."
        )


def _extrapolated(failed: Mask) -> Iterator[str]:
    return (text[0].lower() + text[1:] for text in advice.extrapolation(failed))


def _rarer(failed: Mask) -> int:
    return int(min(failed.sum(), (~failed).sum()))


def fit_remarks(surrogate: SparseChaos, verified: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """An expansion's warnings and notes.

    A fair Q² below its target is only a note once the model has confirmed the count: the intervals
    of the indices allow for it.
    """
    mild = verified and surrogate.q2 >= FAIR_Q2
    demoted = tuple(w for w in surrogate.warnings if mild and w.startswith(advice.MISSED_TARGET))
    return tuple(w for w in surrogate.warnings if w not in demoted), (*demoted, *surrogate.notes)
