"""What all studies share: checked arguments, a runner, and the bookkeeping of a result."""

import dataclasses
import functools
import math
import os
import platform
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from importlib import metadata
from typing import TYPE_CHECKING, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from otdam import __version__
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Flag
from otdam.execution.context import one_study
from otdam.execution.runner import Runner
from otdam.execution.workers import AnyExecutor
from otdam.inputs.unit_mistakes import spread_warnings
from otdam.problem import Problem
from otdam.results.result import Findings, Result
from otdam.results.setting import at_means, setting_of
from otdam.study.mechanisms import examined
from otdam.study.rare_values import missed, out_of_order
from otdam.study.unsolved import bounds_of, with_unsolved

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

R = TypeVar("R", bound=Findings)

PACKAGES = ("openturns", "numpy", "scipy", "numba", "shapely")
# These say how the work is done, and never change the answer.
NOT_OPTIONS = ("problem", "progress", "executor", "store", "check_other_face")
ARRAYS = (np.ndarray, np.generic, pd.Series, pd.Index, pd.DataFrame)
MOST_VALUES = 1000
# Standard deviations, at a probability of 1e-12; and a share of the runs.
FAR = 7.0
FEW_PROBES = 0.05


@dataclass(frozen=True, eq=False)
class Study(ABC, Generic[R]):
    """A method applied to a problem.

    A new study is a frozen dataclass that adds its own arguments and writes ``_run``.

    Parameters
    ----------
    progress
        Show a progress bar; by default only for long runs in a terminal or a notebook.
    executor
        A ``concurrent.futures`` executor or a Dask client; by default this process's threads.
    store
        A file that keeps every finished run, so that an interrupted study resumes; or a
        ``RunStore``, to set how those runs are checked.
    check_other_face
        Whether a weaker other face of an embankment makes the result untrusted. Give False only
        if that face has a study of its own.
    """

    problem: Problem
    _: KW_ONLY
    progress: bool | None = None
    executor: AnyExecutor | None = None
    store: str | os.PathLike[str] | None = None
    check_other_face: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise InputError(
                f"{type(self).__name__} needs a Problem, not a {type(self.problem).__name__}: "
                "use Problem(model, inputs) or Problem.from_function(function, distribution)."
            )

    def run(self) -> R:
        """Carry out the study."""
        started = time.perf_counter()
        with one_study():
            result = self._carry_out()
        return dataclasses.replace(
            result,
            trusted=bool(result.trusted),
            warnings=tuple(dict.fromkeys(result.warnings)),
            notes=tuple(dict.fromkeys(result.notes)),
            options=self._options() | result.options,
            versions=dict(versions()),
            elapsed=time.perf_counter() - started,
        )

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """The same study with some of the model's fixed numbers changed."""
        model = self.problem.model.replace(values)
        return dataclasses.replace(self, problem=self.problem.with_model(model))

    @abstractmethod
    def _run(self, runner: Runner) -> R:
        """The method itself. ``run`` adds the runner's calls and flags to what it returns."""

    def _planned_calls(self) -> int | None:
        """The number of model runs, for the progress bar, if it is known."""
        return None

    @property
    def _searches(self) -> bool:
        """Whether it seeks failure in the inputs' tails, rather than wait for a sample to fail."""
        return False

    def _options(self) -> dict[str, object]:
        return options_of(self)

    def _carry_out(self) -> R:
        self.problem.model.prepare_second_opinions()
        result, runner = self._pass(unsolved_fail=True)
        result = self._bounded(result, runner)
        result = examined(result, runner, self.problem, self.check_other_face)
        return accounted(result, self.problem, runner.calls, runner.counts)

    def _pass(self, unsolved_fail: bool) -> tuple[R, Runner]:
        total = self._planned_calls()
        label = type(self).__name__
        with Runner(self.problem, self.executor, self.store, self.progress, total, label) as runner:
            runner.watch.count_as(unsolved_fail)
            skipped = out_of_order(self.problem, runner) if self._searches else []
            result = self._run(runner)
        if isinstance(result, Result):
            result = result.doubted(
                *missed(skipped, self.problem.space, result.failure_probability)
            )
        if runner.watch.unsolved and not runner.watch.solved:
            raise ModelError(f"No run has a solution: {'; '.join(runner.watch.unsolved)}.")
        return dataclasses.replace(result, notes=(*result.notes, *runner.notes)), runner

    def _bounded(self, result: R, runner: Runner) -> R:
        """The result with what its unsolved runs, which have counted as failures, leave open."""
        if not runner.watch.unsolved:
            return result
        bounds = None
        if isinstance(result, Result) and not math.isnan(result.failure_probability):
            bounds = bounds_of(result, runner, lambda: self._pass(unsolved_fail=False)[0])
        return with_unsolved(result, runner, bounds)


@dataclass(frozen=True, eq=False)
class CompoundStudy(Study[R]):
    """A study that runs other studies or other problems, and so needs no runner of its own."""

    @abstractmethod
    def _carry_out(self) -> R:
        """The method itself. ``run`` adds only the options, the versions and the time."""

    def _run(self, runner: Runner) -> R:
        return self._carry_out()


@dataclass(frozen=True, eq=False)
class DerivedStudy(CompoundStudy[R]):
    """A study that is given other studies or their results in place of a problem."""

    problem: Problem = dataclasses.field(init=False, default=None, repr=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        """There is no problem to check."""


def accounted(
    result: R, problem: Problem, calls: int, counts: Mapping[Flag, int], loads: Collection[str] = ()
) -> R:
    """A result with the problem's setting and warnings, and the count and flags of its runs.

    ``loads`` names the parameters that the study itself has varied.
    """
    result = _allowing_for(problem.error_factors, result)
    general = problem_warnings(problem, loads)
    # A model repeats its input warnings in every run; once is enough.
    particular = {flag: n for flag, n in counts.items() if flag.text not in general}
    probed = [flag for flag, n in counts.items() if _only_probed(problem, flag, n / (calls or 1))]
    particular = {flag: n for flag, n in particular.items() if flag not in probed}
    return dataclasses.replace(
        result.doubted(*problem.doubts),
        warnings=(
            *problem.doubts,
            *result.warnings,
            *flag_warnings(particular, calls, problem.clip),
            *general,
        ),
        notes=(*result.notes, *at_means(problem).input_notes),
        model_calls=result.model_calls + calls,
        failure_modes=counted(counts, "mode") | result.failure_modes,
        out_of_range=counted(counts, "range") | result.out_of_range,
        setting=result.setting or setting_of(problem),
    )


def _allowing_for(factors: tuple[float, float], result: R) -> R:
    """The result with the error of the problem's model in its interval."""
    if not isinstance(result, Result) or result.confidence_interval is None:
        return result
    low, high = result.confidence_interval
    interval = low * factors[0], min(high * factors[1], 1.0)
    return dataclasses.replace(result, confidence_interval=interval)


def _only_probed(problem: Problem, flag: Flag, share: float) -> bool:
    """Whether an input left its range only in the far probes of a search, where no dam is."""
    marginal = problem.space.inputs.get(flag.text)
    if flag.kind != "range" or marginal is None or share > FEW_PROBES:
        return False
    limits = problem.model.quantity(flag.text)
    low, high = marginal.from_standard(np.array([-FAR, FAR]))
    return bool(limits.lower <= low and high <= limits.upper)


def options_of(study: "DataclassInstance") -> dict[str, object]:
    """A study's arguments as plain data."""
    names = [f.name for f in dataclasses.fields(study) if f.init and f.name not in NOT_OPTIONS]
    return {name: plain(vars(study)[name]) for name in names}


def plain(value: object) -> object:
    """An argument as numbers, text, tuples and dicts, which can be shown and saved."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | range):
        return tuple(map(plain, value))
    if isinstance(value, ARRAYS) and value.size > MOST_VALUES:
        return f"{type(value).__name__} of shape {value.shape}"
    if isinstance(value, ARRAYS):
        return plain(np.asarray(value).tolist())
    return str(value)[:2000]


@functools.cache
def versions() -> Mapping[str, str]:
    """The versions of Python and of the packages that can change a number."""
    own = {"otdam": __version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in PACKAGES}


def counted(counts: Mapping[Flag, int], kind: str) -> dict[str, int]:
    """The counts of one kind of flag, by text."""
    return {flag.text: n for flag, n in sorted(counts.items()) if flag.kind == kind and n}


def flag_warnings(counts: Mapping[Flag, int], calls: int, clip: bool = True) -> list[str]:
    """Sentences for the runs that drew an input out of range or raised a caution."""
    action = "moved to the nearest limit" if clip else "used as drawn"
    return [
        f"{name} was drawn outside its physical range in {n:,} of {calls:,} runs, and {action}."
        for name, n in counted(counts, "range").items()
    ] + [f"In {n:,} of {calls:,} runs: {text}" for text, n in counted(counts, "caution").items()]


def problem_warnings(problem: Problem, loads: Collection[str]) -> list[str]:
    """Suspect means and spreads of the inputs, and the fields whose modes miss much variance."""
    if problem.limit_state is not None:
        return []
    suspect = list(at_means(problem).input_warnings)
    dormant = problem.model.dormant({*problem.inputs, *loads})
    idle = {**dormant, **problem.model.unused(problem.inputs)}
    for name, marginal in problem.space.inputs.items():
        suspect += spread_warnings(name, marginal, problem.model.quantity(name))
        if reason := idle.get(name):
            suspect.append(f"{name} has no effect on this result: {reason}.")
    for name, expansion in problem.space.fields.items():
        suspect += expansion.warnings(name)
    return suspect
