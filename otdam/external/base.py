"""What users' models share: named parameters, fields at their points, and runs that fail."""

import copy
import functools
import os
import tempfile
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.model import Field, Model, Outcome, Support, Values
from otdam.core.parameters import contents
from otdam.core.quantities import NUMBER, Quantity
from otdam.execution.context import FAILED_RUN
from otdam.execution.digests import CONTENT, POLICY

MAX_POINTS = 1_000_000
MAX_RETRIES = 100

Inputs = dict[str, Any]
"""One run: a float for each parameter, or an array for one that has points."""
M = TypeVar("M", bound="OwnModel")
P = ParamSpec("P")


class RunFailed(Exception):
    """One attempt gave no number. ``record`` is where its inputs and log were kept.

    A run that was ended from ``outside`` may be tried again, but says nothing of the dam.
    """

    def __init__(self, reason: str, log: str = "", outside: bool = False) -> None:
        super().__init__(reason)
        self.log = log
        self.outside = outside
        self.record: str | None = None


def replaceable(init: Callable[Concatenate[M, P], None]) -> Callable[Concatenate[M, P], None]:
    """Let ``dataclasses.replace`` call a constructor, to which it hands the fields by name."""

    @functools.wraps(init)
    def construct(model: M, /, *args: P.args, **given: P.kwargs) -> None:
        if "values" not in given:
            init(model, *args, **given)
            return
        held = OwnModel.__new__(type(model))
        # What is no field is an argument of the constructor that the caller has named.
        named = {name: given[name] for name in given.keys() - contents(held).keys()}
        checks.set_fields(held, **{name: given[name] for name in given.keys() - named.keys()})
        type(model).__init__(model, **(held._arguments() | named))
        if "parameters" not in named:
            checks.set_fields(model, values=held.values)

    return construct


@dataclass(frozen=True, eq=False, init=False, repr=False)
class OwnModel(Model):
    """A model whose runs are made one by one, by code that otdam does not know."""

    values: dict[str, float | Field]
    points: dict[str, Array]
    quantities: dict[str, Quantity]
    version: str | None = field()
    files: tuple[str, ...] = field(metadata=CONTENT)
    timeout: float | None = field(metadata=POLICY)
    retries: int = field(metadata=POLICY)
    on_error: str = field(metadata=POLICY)
    workdir: str | None = field(metadata=POLICY)

    def _declare(self, parameters: object, points: object, ranges: object, units: object) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise InputError('parameters must give each name its usual value: {"cohesion": 10}.')
        if not all(isinstance(name, str) and name.strip() for name in parameters):
            raise InputError("The names of parameters must be text.")
        ranges = _by_name("ranges", ranges, parameters)
        units = _by_name("units", units, parameters)
        quantities = {n: _quantity(n, ranges.get(n), units.get(n, "")) for n in ranges | units}
        checks.set_fields(self, quantities=quantities)
        located = _by_name("points", points, parameters)
        checks.set_fields(
            self,
            values={n: self.quantity(n).check(n, value) for n, value in parameters.items()},
            points={name: _points(name, given) for name, given in located.items()},
        )

    def _handle(
        self,
        timeout: object,
        retries: object,
        on_error: object,
        workdir: object,
        files: object,
        version: object,
    ) -> None:
        checks.set_fields(
            self,
            timeout=None if timeout is None else checks.positive("timeout", timeout),
            retries=checks.count("retries", retries, 0, MAX_RETRIES),
            on_error=checks.choice("on_error", on_error, ("stop", "fail")),
            workdir=None if workdir is None else os.path.abspath(as_text("workdir", workdir)),
            files=existing_files(files),
            version=None if version is None else str(version),
        )

    def _arguments(self) -> dict[str, object]:
        """What the constructor would take to make this model again."""
        limits = {name: (q.lower, q.upper) for name, q in self.quantities.items()}
        # A drawn value may lie outside its range, where the constructor would refuse it.
        usual = {
            name: float(np.clip(value, *limits.get(name, (-np.inf, np.inf))))
            for name, value in self.parameters.items()
        }
        same = ("points", "version", "files", "timeout", "retries", "on_error", "workdir")
        return {name: vars(self)[name] for name in same} | {
            "parameters": usual,
            "ranges": limits,
            "units": {name: quantity.unit for name, quantity in self.quantities.items()},
        }

    @property
    def parameters(self) -> dict[str, float]:
        """Every number that may be replaced or made random, by name."""
        return {n: v if isinstance(v, float) else v.mean for n, v in self.values.items()}

    def quantity(self, name: str) -> Quantity:
        """The unit and range given for a parameter."""
        return self.quantities.get(name, NUMBER)

    def support(self, name: str) -> Support | None:
        """The rectangle around a parameter's points."""
        if name not in self.points:
            return None
        low = self.points[name].min(axis=0)
        high = self.points[name].max(axis=0)
        # Points along a level or plumb line still need a rectangle.
        margin = np.where(high > low, 0, 1e-6 * max((high - low).max(), 1))
        xmin, ymin = (low - margin).tolist()
        xmax, ymax = (high + margin).tolist()
        return Support((xmin, ymin, xmax, ymax))

    def field_points(self, name: str) -> Array | None:
        return self.points.get(name)

    @property
    def realised_fields(self) -> Mapping[str, Field]:
        return {name: value for name, value in self.values.items() if isinstance(value, Field)}

    def with_values(self, values: Mapping[str, float | Field]) -> Self:
        """``replace`` without its checks."""
        changed = {n: v if isinstance(v, Field) else float(v) for n, v in values.items()}
        model = copy.copy(self)
        checks.set_fields(model, values=self.values | changed)
        return model

    @property
    def threaded(self) -> bool:
        """False: a licence or a function's own state may allow one run at a time."""
        return False

    def solve(self) -> Outcome:
        """Run once, at the model's own parameters. A failure is raised whatever ``on_error``."""
        return Outcome(self._attempts(next(self.runs({})), 0, tolerated=False))

    def evaluate(self, values: Values) -> Evaluation:
        """Run a batch. A run counted as a failure gives minus infinity, and a caution."""
        tolerated = self.on_error == "fail"
        runs = enumerate(self.runs(values))
        outputs = np.array([self._attempts(inputs, row, tolerated) for row, inputs in runs])
        failed = outputs == -np.inf
        if not failed.any():
            return Evaluation(outputs)
        place = os.path.join(self.workdir or tempfile.gettempdir(), "otdam-failed-*")
        text = f"{FAILED_RUN}, and the run was counted as a failure. Inputs and logs: {place}"
        return Evaluation(outputs, {Flag("caution", text): failed})

    def runs(self, values: Values) -> Iterator[Inputs]:
        """What the solver receives in each run of a batch."""
        given: Inputs = {
            n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in values.items()
        }
        for row in range(run_count(values)):
            inputs: Inputs = dict(self.values)
            for name, column in given.items():
                # One realisation at a time: a matrix product rounds differently for a batch.
                inputs[name] = column[row] if isinstance(column, list) else column[row : row + 1]
            for name, points in self.points.items():
                value = inputs[name]
                uniform = isinstance(value, float | int)
                inputs[name] = np.full(len(points), value) if uniform else value.at(points)[:, 0]
            yield inputs

    @abstractmethod
    def _attempt(self, inputs: Inputs) -> float:
        """One try at one run: a number, or RunFailed."""

    def _record(self, inputs: Inputs, failure: RunFailed) -> None:
        """Keep a failure that the study passes over, if the attempt has not already kept it."""

    def _attempts(self, inputs: Inputs, row: int, tolerated: bool) -> float:
        for attempt in range(self.retries + 1):
            try:
                return self._attempt(inputs)
            except RunFailed as failure:
                if attempt == self.retries and (failure.outside or not tolerated):
                    raise self._stop(inputs, row, failure) from failure.__cause__
                self._record(inputs, failure)
        return -np.inf

    def _stop(self, inputs: Inputs, row: int, failure: RunFailed) -> ModelError:
        shown = [f"{n} = {v:.6g}" for n, v in inputs.items() if n not in self.points]
        tries = f" in {self.retries + 1} attempts" if self.retries else ""
        otherwise = ', or on_error="fail" to count them as failures.'
        if failure.outside:
            otherwise = ". They may lack memory or wall time, and are never counted as failures."
        lines = [
            f"A run gave no number{tries}: {failure}.",
            f"Inputs: {', '.join(shown[:12])}" if shown else "",
            f"Its files are in {failure.record}" if failure.record else "",
            f"The end of its log:\n{failure.log}" if failure.log else "",
            "The study has stopped. Give the model retries=2 to try such runs again" + otherwise,
        ]
        error = ModelError("\n".join(filter(None, lines)), inputs, row)
        vars(error).update(log=failure.log, folder=failure.record)
        return error

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for points in self.points.values():
            points.flags.writeable = False  # A field keeps its basis only for read-only points.


def as_text(name: str, value: object) -> str:
    """A piece of text or a path, as text."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be text or a path, not {value!r}.")
    return os.fsdecode(value)


def existing_files(files: object) -> tuple[str, ...]:
    """One path or several, made absolute."""
    listed = files if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    paths = tuple(os.path.abspath(as_text("Each of files", path)) for path in listed)
    for path in paths:
        if not os.path.exists(path):
            raise InputError(f"The model's file {path} does not exist.")
    return paths


def _by_name(what: str, given: object, parameters: Mapping[str, object]) -> dict[str, object]:
    if given is not None and not isinstance(given, Mapping):
        example = next(iter(parameters))
        raise InputError(f"{what} must be given by parameter, as in {what}={{{example!r}: ...}}.")
    return {
        checks.choice(f"parameter in {what}", n, parameters): v for n, v in (given or {}).items()
    }


def _quantity(name: str, limits: object, unit: object) -> Quantity:
    limits = (None, None) if limits is None else limits
    if not isinstance(limits, list | tuple | np.ndarray) or np.array(limits, object).shape != (2,):
        raise InputError(f"The range of {name} must be (lower, upper); None leaves a side open.")
    lower, upper = (
        default if limit is None else checks.number(f"The range of {name}", limit, infinite=True)
        for limit, default in zip(limits, (-np.inf, np.inf), strict=True)
    )
    return Quantity(checks.instance(f"The unit of {name}", unit, str), lower, upper)


def _points(name: str, given: object) -> Array:
    points = checks.points(f"The points of {name}", given)
    checks.count(f"The number of points of {name}", len(points), 1, MAX_POINTS)
    return points
