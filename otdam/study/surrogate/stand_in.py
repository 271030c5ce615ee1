"""An expansion in the place of its model."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from otdam.core.arrays import Array
from otdam.execution.functions import FunctionModel, StandIn
from otdam.problem import Problem
from otdam.study.surrogate.advice import FEWEST_IN_DESIGN


def standing_in(
    problem: Problem, y: Array, doubts: Iterable[str], factors: tuple[float, float] = (1.0, 1.0)
) -> Problem:
    """The problem of an expansion, which knows how far the outputs ``y`` of its design reach.

    ``doubts`` and ``factors`` are what was found at the problem's own threshold.
    """
    ends = [] if problem.threshold is None else [problem.threshold]
    if len(y) >= 2 * FEWEST_IN_DESIGN:
        ends += np.sort(y)[[FEWEST_IN_DESIGN - 1, -FEWEST_IN_DESIGN]].tolist()
    own = {part.name: vars(problem.model)[part.name] for part in dataclasses.fields(FunctionModel)}
    thresholds = min(ends, default=math.inf), max(ends, default=-math.inf)
    model = StandIn(**own, thresholds=thresholds)
    return dataclasses.replace(problem, model=model, doubts=tuple(doubts), error_factors=factors)
