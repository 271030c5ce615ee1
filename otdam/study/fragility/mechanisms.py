"""The mechanics behind a curve: second opinions, and the runs with no solution."""

import dataclasses
from collections import Counter

import numpy as np

from otdam.core.evaluation import Flag
from otdam.results.sampled import FEW_FAILURES
from otdam.results.setting import at_means
from otdam.results.solved_case import AT_MEANS, SolvedCase, solved_case
from otdam.study.base import counted
from otdam.study.fragility.general import LevelModels
from otdam.study.fragility.result import FragilityResult
from otdam.study.mechanisms import with_opinions
from otdam.study.unsolved import WIDEST_GAP

MOST_SOLVED_LEVELS = 30


def checked(
    result: FragilityResult, ladder: LevelModels, flags: Counter[Flag], other_face: bool
) -> FragilityResult:
    """The result with the model's second opinions where the curve starts, and at its middle."""
    result = _with_unsolved(result, counted(flags, "unsolved"))
    result = dataclasses.replace(result, solved_cases=_solved_levels(result, ladder))
    if not ladder.problem.model.has_mechanisms:
        return result
    places = np.argmax(result.reference > 0), np.argmin(np.abs(result.reference - 0.5))
    models = {
        f"{AT_MEANS} and {result.parameter} = {result.levels[place]:g}": at_means(
            ladder.problem.with_model(ladder.models[int(place)])
        )
        for place in places
    }
    return with_opinions(result, models, ladder.problem.output, other_face)


def _solved_levels(result: FragilityResult, ladder: LevelModels) -> tuple[SolvedCase, ...]:
    """The forces at the last level, and at those where failure is possible."""
    places = np.union1d(np.flatnonzero(result.mean_curve), [len(result.levels) - 1])
    spread = np.unique(np.linspace(len(places) - 1, 0, MOST_SOLVED_LEVELS).round().astype(int))
    problems = (ladder.problem.with_model(ladder.models[place]) for place in places[spread])
    cases = (solved_case(at_means(each), each.output, AT_MEANS) for each in problems)
    return tuple(case for found in cases for case in found)


def _with_unsolved(result: FragilityResult, causes: dict[str, int]) -> FragilityResult:
    if not causes:
        return result
    text = (
        f"{sum(causes.values()):,} runs have no solution ({'; '.join(causes)}). They count as "
        "failures, and the curve's lower bound allows for none of them failing."
    )
    result = dataclasses.replace(result, unsolved=causes)
    # A study at each level judges its own gap.
    if result.unsolved_by_level is not None:
        failures = np.maximum(result.reference * result.samples, FEW_FAILURES)
        if (gap := (result.unsolved_by_level / failures).max()) > WIDEST_GAP:
            return result.doubted(f"{text} At some levels they are {gap:.0%} of the failures.")
    return dataclasses.replace(result, notes=(*result.notes, text))
