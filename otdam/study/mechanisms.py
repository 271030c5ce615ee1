"""What a study asks of its model once the runs are made: second opinions, and where it fails."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np
import pandas as pd
from scipy import special

from otdam.core.arrays import Array, frozen
from otdam.core.errors import ModelError
from otdam.core.mechanisms import SecondOpinion, Slide
from otdam.core.model import Model
from otdam.core.threads import single_threaded
from otdam.execution.runner import Runner
from otdam.problem import Problem
from otdam.results.failed_surfaces import FailedSurfaces
from otdam.results.result import Findings
from otdam.results.setting import at_means
from otdam.results.solved_case import AT_DESIGN_POINT, AT_MEANS, solved_case

R = TypeVar("R", bound=Findings)

MOST_SURFACES = 200
CALLS_PER_SURFACE = 20
"""Each surface is one more run, so a study that was not cheap keeps fewer."""
SPARE_SECONDS = 0.02
"""So much is spent on surfaces however small the study."""


@runtime_checkable
class HasDesignPoints(Protocol):
    """A result that rests on design points: in physical units, the nearest first."""

    design_point: pd.Series
    design_points: pd.DataFrame
    indices: Array


@runtime_checkable
class HasFailedPoints(Protocol):
    """A result that holds standard normal points which fail on its surrogate."""

    failed_points: Array


def examined(result: R, runner: Runner, problem: Problem, other_face: bool) -> R:
    """A result with the surfaces and forces of its failures, and the model's second opinions."""
    if problem.model.dam_kind is None and not problem.model.has_mechanisms:
        return result
    most = max(runner.calls // CALLS_PER_SURFACE, int(SPARE_SECONDS / problem.model.cost), 1)
    x, weights, where = _failures(result, runner, problem, min(most, MOST_SURFACES))
    if len(x):
        cases = solved_case(problem.realise(x[0]), problem.output, where)
        # A point that fails on a surrogate may stand on the model.
        kept = [case for case in cases if where == AT_DESIGN_POINT or problem.failed(case.output)]
        result = dataclasses.replace(result, solved_cases=tuple(kept))
    if not problem.model.has_mechanisms:
        return result
    result = dataclasses.replace(result, failed_surfaces=surfaces_of(problem, x, weights))
    if not len(x):
        x = runner.watch.weakest()
        where = "in the weakest run"
    models = {AT_MEANS: at_means(problem)}
    if len(x):
        models[where] = problem.realise(x[0])
    return with_opinions(result, models, problem.output, other_face)


def with_opinions(result: R, models: Mapping[str, Model], output: str, other_face: bool) -> R:
    """A result that is not trusted if another analysis disputes one of these models."""
    opinions = tuple(_opinions(models, output, other_face))
    # One warning for each subject is enough: the table has the rest.
    disputes = {o.subject: o.sentence for o in reversed(opinions) if o.verdict == "disputes"}
    warnings = {o.subject: o.sentence for o in reversed(opinions) if o.verdict == "warns"}
    return dataclasses.replace(
        result, second_opinions=opinions, warnings=(*result.warnings, *warnings.values())
    ).doubted(*disputes.values())


def surfaces_of(problem: Problem, x: Array, weights: Array) -> FailedSurfaces | None:
    """The critical surfaces at some failed points; None if there is none to show."""
    if not len(x):
        return None
    with single_threaded():
        slides = _slides(problem, x)
    kept = np.array([slide is not None for slide in slides], dtype=bool)
    if not kept.any():
        return None
    return FailedSurfaces(
        tuple(frozen(slide.points) for slide in slides if slide),
        tuple(slide.mechanism for slide in slides if slide),
        frozen(weights[kept] / weights[kept].sum()),
        frozen(x[kept]),
    )


def _slides(problem: Problem, x: Array) -> list[Slide | None]:
    # A surrogate's point was never run, and may have no solution.
    with contextlib.suppress(ModelError):
        if problem.output == problem.model.outputs[0]:
            return problem.model.slides(problem.values(x))
    slides: list[Slide | None] = [None] * len(x)
    for row, point in enumerate(x):
        with contextlib.suppress(ModelError):
            (slides[row],) = problem.realise(point).behind(problem.output).slides({})
    return slides


def _opinions(
    models: Mapping[str, Model], output: str, other_face: bool
) -> Iterator[SecondOpinion]:
    for where, model in models.items():
        # Where the model itself has no solution, there is no factor to dispute.
        with single_threaded(), contextlib.suppress(ModelError):
            found = model.behind(output).second_opinions(other_face)
            yield from [dataclasses.replace(opinion, where=where) for opinion in found]


def _failures(
    result: Findings, runner: Runner, problem: Problem, most: int
) -> tuple[Array, Array, str]:
    """Points that stand for the study's failures, their weights, and what to call the first."""
    if isinstance(result, HasDesignPoints) and len(result.indices):
        logs = special.log_ndtr(-np.abs(result.indices))
        return result.design_points.to_numpy(), np.exp(logs - logs.max()), AT_DESIGN_POINT
    if isinstance(result, HasFailedPoints) and len(result.failed_points):
        x = problem.from_standard(result.failed_points[:most])
    elif not len(x := runner.watch.sampled_failures(most)):
        x = runner.watch.drawn_failures(most)
    if len(x):
        # The likeliest comes first: it is what a sample has for a design point.
        x = x[np.argsort(np.square(problem.to_standard(x)).sum(axis=1), kind="stable")]
    return x, np.ones(len(x)), "in the likeliest failed run"
