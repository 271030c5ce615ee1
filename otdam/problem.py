"""A model with uncertain inputs: what every study works on, and otdam's OpenTURNS face."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array, Mask
from otdam.core.console import Printable
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.model import Field, Model
from otdam.core.threads import map_threads, single_threaded
from otdam.execution.attempts import attempted
from otdam.execution.events import Side, comparison_of, distribution_of, margin_of, operator_of
from otdam.execution.functions import (
    BEYOND_REACH,
    Function,
    FunctionModel,
    StandIn,
    checked_function,
    no_number,
)
from otdam.execution.population import Population
from otdam.inputs import copulas, display
from otdam.inputs.binding import Inputs, column_groups, joint_of
from otdam.inputs.correlation import Pairs
from otdam.inputs.layout import lay_out
from otdam.inputs.marginal import as_distribution, moments_of
from otdam.inputs.process import process_of
from otdam.inputs.space import InputSpace
from otdam.inputs.vectors import batched_function, shared_vector


class _Unstated(float):
    """A threshold of 1 that the user did not give, and which suits only a factor of safety."""


UNSTATED = _Unstated(1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Printable):
    """A model, which of its numbers are uncertain, and what failure is.

    A point has one column for each random variable, in physical units, and one for each mode of
    a random field, a standard normal coordinate.

    Parameters
    ----------
    model
        Any otdam model.
    inputs
        For names in ``model.parameters``: an ``ot.Distribution`` or a ``RandomField``. Or one
        joint ``ot.Distribution`` with any copula, whose description holds those names.
    correlation
        ``{(name, name): value}``: the correlation of the underlying Gaussian variables, for fields
        at each point. ``gaussian_correlation`` converts a measured one. Inputs correlated at 1 or
        -1 share their columns.
    threshold
        Where failure starts, in the output's unit. With None there is no failure, only moments
        and indices. The default is 1 for a factor of safety, and None for any other output.
    clip
        Move a draw outside its physical range to the nearest limit, such as a cohesion of 0.
        With False the model gets it as drawn. Results count such draws either way.
    output
        One of ``model.outputs``; by default the first.
    fails
        "below" or "above": the side of the threshold on which the output is a failure.
    inclusive
        Whether an output that equals the threshold fails too.
    copula
        An OpenTURNS copula of the variables that its description names.
    doubts
        Why the model may be wrong, as for a poor surrogate. Results warn so, and are not trusted.
    error_factors
        The least and the greatest ratio of the true failure probability to the model's, as for a
        surrogate. The intervals of results allow for them.
    """

    model: Model
    inputs: Inputs
    correlation: Pairs | None = None
    threshold: float | None = UNSTATED
    clip: bool = True
    _: KW_ONLY
    output: str = ""
    fails: Side = "below"
    inclusive: bool = False
    copula: ot.Distribution | None = None
    doubts: tuple[str, ...] = ()
    error_factors: tuple[float, float] = (1.0, 1.0)
    space: InputSpace = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError(
                "Problem needs a model, such as LimitEquilibrium(dam, load), not a "
                f"{type(self.model).__name__}. For a plain function use Problem.from_function."
            )
        self._check_failure()
        checks.set_fields(self, error_factors=_checked_factors(self.error_factors))
        groups = self.model.groups if isinstance(self.model, FunctionModel) else None
        layout = lay_out(self.model, self.inputs, self.correlation, self.copula, groups)
        checks.set_fields(self, **layout._asdict())

    @classmethod
    def from_function(
        cls,
        function: Function,
        distribution: ot.Distribution,
        threshold: float | None = 0.0,
        groups: Mapping[str, object] | None = None,
        *,
        fails: Side = "below",
        inclusive: bool = False,
    ) -> "Problem":
        """A problem from any function of a random vector.

        ``function`` is an ``ot.Function`` with one output, or a callable that maps an (n,
        dimension) array to n values. ``groups`` names sets of columns that count as one input.
        """
        joint = as_distribution("distribution", distribution, dimension=None)
        function = checked_function(function, joint.getDimension())
        means = {name: moments_of(one)[0] for name, one in copulas.marginals_of(joint).items()}
        model = FunctionModel(function, means, column_groups(tuple(means), groups or {}))
        return cls(model, joint, threshold=threshold, clip=False, fails=fails, inclusive=inclusive)

    @classmethod
    def from_event(
        cls, event: ot.RandomVector, groups: Mapping[str, object] | None = None
    ) -> "Problem":
        """A problem from an ``ot.ThresholdEvent``, or from a union or intersection of them."""
        joint = distribution_of(event)
        asked = comparison_of(event)
        return cls.from_function(
            asked.function,
            joint,
            asked.threshold,
            groups,
            fails=asked.fails,
            inclusive=asked.inclusive,
        )

    def with_model(self, model: Model) -> "Problem":
        """The same inputs on another model of the same dam: a point means the same in both.

        An input that the dam has but this model does not use keeps its columns, and results warn.
        """
        checks.instance("model", model, Model)  # type: ignore[type-abstract]
        output = self._output_on(model)
        unused = model.unused(self.inputs)
        for name in (name for name in self.inputs if name not in unused):
            model.check_name(name)
            if name not in self.space.fields:
                continue
            if (support := model.support(name)) is None:
                raise InputError(f"{name} cannot vary in space in this model.")
            if not support.same_grid(self.model.support(name)):
                return dataclasses.replace(self, model=model, output=output)
        twin = object.__new__(type(self))
        checks.set_fields(twin, **self.__getstate__() | {"model": model, "output": output})
        return twin

    def with_function(self, function: Function, doubts: Collection[str] = ()) -> "Problem":
        """The same columns and failure, on a function of points that stands in for the model."""
        space = self.space
        means = {name: one.mean for name, one in zip(space.columns, space.marginals, strict=True)}
        groups = {name: own for name, own in self.groups.items() if name not in space.followers}
        measure = self.model.output_quantity(self.output)
        function = checked_function(function, self.dimension)
        model = FunctionModel(function, means, groups, self.output, measure)
        doubts = (*self.doubts, *_sentences(doubts))
        return dataclasses.replace(
            self, model=model, inputs=self._joint, correlation=None, copula=None, doubts=doubts
        )

    def without(self, names: Collection[str]) -> "Problem":
        """The problem with these inputs at the model's own values. The rest keep their law."""
        inputs = {name: given for name, given in self.inputs.items() if name not in names}
        pairs = {p: rho for p, rho in (self.correlation or {}).items() if set(p) <= set(inputs)}
        joined = self.copula is not None and set(self.copula.getDescription()) & set(inputs)
        copula = self.copula if joined else None
        return dataclasses.replace(self, inputs=inputs, correlation=pairs, copula=copula)

    @property
    def sign(self) -> int:
        """1 if the output fails below the threshold, and -1 if above."""
        return 1 if self.fails == "below" else -1

    @property
    def output_unit(self) -> str:
        """The unit of the output and of the threshold; empty if they have none."""
        return self.model.output_quantity(self.output).unit

    @property
    def limit_state(self) -> Function | None:
        """The function of a problem that was made from one."""
        return self.model.function if isinstance(self.model, FunctionModel) else None

    def require_threshold(self, who: str) -> float:
        """The threshold, or an InputError that says that ``who`` needs one."""
        if self.threshold is None:
            raise InputError(
                f"{who} needs to know what failure is, but this problem has no threshold for "
                f"{self.output}. Give Problem threshold=..., and fails='above' if large ones fail."
            )
        return self.threshold

    def margin(self, outputs: ArrayLike) -> Array:
        """How far outputs are on the safe side of the threshold: negative is failure."""
        threshold = self.require_threshold("A margin")
        return margin_of(np.asarray(outputs, dtype=float), threshold, self.fails, self.inclusive)

    def failed(self, outputs: ArrayLike) -> Mask:
        """Which outputs are failures."""
        return self.margin(outputs) < 0

    @property
    def dimension(self) -> int:
        """The number of columns of a point."""
        return self.space.dimension

    @property
    def groups(self) -> dict[str, list[int]]:
        """The columns of each input."""
        return {name: list(columns) for name, columns in self.space.groups.items()}

    @property
    def variance_error(self) -> dict[str, float]:
        """The share of each field's point variance that its modes miss."""
        return {name: expansion.variance_error for name, expansion in self.space.fields.items()}

    @property
    def distribution(self) -> ot.Distribution:
        """The joint distribution of the columns."""
        return ot.Distribution(self._joint)

    @functools.cached_property
    def function(self) -> ot.Function:
        """The output as an ``ot.PythonFunction``, batched, with derivative steps per input."""
        return batched_function(self.evaluate, self.space, self.output)

    @property
    def event(self) -> ot.ThresholdEvent:
        """Failure, for OpenTURNS. Problems with the same inputs have events on one vector."""
        threshold = self.require_threshold("An event")
        output = ot.CompositeRandomVector(self.function, shared_vector(self.space, self._joint))
        return ot.ThresholdEvent(output, operator_of(self.fails, self.inclusive), threshold)

    def process(self, name: str) -> ot.Process:
        """A random field as an ``ot.Process``, on a regular mesh of its domain."""
        if not self.space.fields:
            raise InputError("This problem has no random field.")
        name = checks.choice("random field", name, self.space.fields)
        return process_of(name, self.space.fields[name])

    def sample(self, n: int, seed: int = 0) -> Array:
        """An (n, dimension) array of points: those that ``MonteCarlo`` runs with this seed."""
        return self.from_standard(Population(self.dimension, n, seed).rows())

    def from_standard(self, u: ArrayLike) -> Array:
        """Points from (n, dimension) independent standard normals."""
        return self.space.from_standard(u)

    def to_standard(self, x: ArrayLike) -> Array:
        """Independent standard normals from (n, dimension) points."""
        return self.space.to_standard(x)

    def evaluate(self, x: ArrayLike) -> Array:
        """The output at (n, dimension) points, as an (n,) array: the fast path."""
        return self.assess(x).outputs

    def assess(self, x: ArrayLike) -> Evaluation:
        """``evaluate``, with the failure modes and cautions of each run."""
        points = self.space.checked(x)
        size = self.batch_size
        batches = [points[start : start + size] for start in range(0, len(points), size)]
        if not self.threaded:
            return Evaluation.join([self._run(batch) for batch in batches])
        # A first batch runs alone, so that seepage and slices are computed once.
        alone = 0 if self.warm and len(batches) > 1 else 1
        with single_threaded():
            parts = [self._run(batch) for batch in batches[:alone]]
        if batches[alone:]:
            parts += map_threads(self._run, batches[alone:])
        return Evaluation.join(parts)

    def attempt(self, x: Array) -> Evaluation:
        """One batch for a runner: ``assess``, but a run with no solution is NaN and flagged."""
        cause = self.model.unsolved_cause
        if cause is None:
            return self.assess(x)
        with single_threaded() if self.threaded else contextlib.nullcontext():
            return attempted(self._try, self.space.checked(x), cause, self.warm)

    def values(self, x: ArrayLike) -> dict[str, Array | Field]:
        """What the model receives at (n, dimension) points, by name."""
        return self._values(self.space.checked(x))[0]

    def realise(self, x: ArrayLike) -> Model:
        """The model at one point, to solve or plot."""
        point = self.space.checked(x)
        if len(point) != 1:
            raise InputError(f"realise takes one point, not {len(point)}: pass one row.")
        values = {n: v if isinstance(v, Field) else v.item() for n, v in self.values(point).items()}
        return self.model.with_values(values)

    def at(self, values: Mapping[str, float] | None = None) -> Model:
        """The model with its inputs at these values, and the others at their means.

        A field has no scatter there: it is uniform, or follows its trend about that mean.
        """
        for name in values or {}:
            self.model.check_name(name)
        fields = self.space.fields
        means = {n: one.mean for n, one in self.space.inputs.items() if n not in self._unused}
        given = means | dict(values or {})
        return self.model.with_values(
            {name: fields[name].level(v) if name in fields else v for name, v in given.items()}
        )

    @property
    def batch_size(self) -> int:
        """The most points that the model gets at once."""
        return int(self.model.batch_size)

    @property
    def threaded(self) -> bool:
        """Whether batches may run on several threads."""
        return bool(self.model.threaded)

    @property
    def warm(self) -> bool:
        """Whether a batch has run in this process, so that the model's caches are filled."""
        return "_warm" in vars(self)

    @functools.cached_property
    def _joint(self) -> ot.Distribution:
        return joint_of(self.space, self.inputs)

    @functools.cached_property
    def _unused(self) -> Collection[str]:
        return self.model.unused(self.inputs)

    def _check_failure(self) -> None:
        outputs = self.model.outputs
        checks.set_fields(
            self,
            output=checks.choice("output", self.output or outputs[0], outputs),
            fails=checks.choice("side for fails=", self.fails, ("below", "above")),
        )
        threshold = self.threshold
        if threshold is UNSTATED and not self.model.is_factor(self.output):
            threshold = None
        if threshold is not None:
            threshold = checks.number("threshold", threshold)
        doubts = _sentences(self.doubts)
        if isinstance(self.model, StandIn):
            doubts = tuple(doubt for doubt in doubts if doubt != BEYOND_REACH)
            doubts += () if self.model.reaches(threshold) else (BEYOND_REACH,)
        checks.set_fields(self, threshold=threshold, doubts=doubts)

    def _output_on(self, model: Model) -> str:
        """Models may name their main output differently, but a threshold holds in one unit only."""
        main = model.outputs[0]
        is_main = self.output == self.model.outputs[0] or self.model.is_factor(self.output)
        alike = self.threshold is None or model.output_quantity(main).unit == self.output_unit
        if is_main and alike and self.output not in model.outputs:
            return main
        return checks.choice("output", self.output, model.outputs)

    def _is_whole_vector(self) -> bool:
        """Whether a point is just what the problem's function takes."""
        model = self.model
        return isinstance(model, FunctionModel) and self.space.columns == tuple(model.point)

    def _values(self, x: Array) -> tuple[dict[str, Array | Field], dict[Flag, Mask]]:
        if self._is_whole_vector():
            return dict(zip(self.space.columns, x.T, strict=True)), {}
        values: dict[str, Array | Field] = {}
        flags = {}
        for name in (name for name in self.inputs if name not in self._unused):
            quantity = self.model.quantity(name)
            values[name], beyond = self.space.received(name, x, quantity, self.clip)
            flags[Flag("range", name)] = beyond
        return values, flags

    def _run(self, x: Array) -> Evaluation:
        run = self._try(x)
        missing = np.isnan(run.outputs)
        if missing.any():
            inputs = self.space.named(x[np.argmax(missing)])
            raise no_number(math.nan, inputs, self.model.unsolved_cause or "")
        return run

    def _try(self, x: Array) -> Evaluation:
        ranges: dict[Flag, Mask] = {}
        if isinstance(self.model, FunctionModel) and self._is_whole_vector():
            run = self.model.evaluate_points(x)
        else:
            values, ranges = self._values(x)
            try:
                run = self.model.evaluate_output(self.output, values)
            except ModelError as error:
                if error.row is not None or len(x) == 1:
                    error.inputs = self.space.named(x[error.row or 0]) | error.inputs
                raise
        checks.set_fields(self, _warm=True)
        flags = ranges | dict(run.flags)
        return Evaluation(run.outputs, {flag: on for flag, on in flags.items() if on.any()})

    def __getstate__(self) -> dict[str, object]:
        return {own.name: vars(self)[own.name] for own in dataclasses.fields(self)}

    def __repr__(self) -> str:
        subject = "function" if self.limit_state is not None else type(self.model).__name__
        listed = display.input_names(self.space)
        return f"Problem({subject}, {self.dimension} columns: {listed}; {self._failure()})"

    def _repr_html_(self) -> str:
        units = {name: self.model.quantity(name).unit for name in self.inputs}
        failure = self._failure().removeprefix(f"{self.output} ")
        lines = [f"Output: {self.output}, {failure}.", *self.doubts]
        lines += display.dependence_lines(self.space, self.correlation or {})
        title = f"Problem on {self.model.description}"
        return display.as_html(title, display.input_table(self.space, units), lines)

    def _failure(self) -> str:
        output = "" if self.output == self.model.outputs[0] else f"{self.output} "
        if self.threshold is None:
            return f"{output}with no threshold"
        side = f"at or {self.fails}" if self.inclusive else self.fails
        return f"{output}fails {side} {self.threshold:g} {self.output_unit}".strip()


def _sentences(given: Collection[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _checked_factors(given: object) -> tuple[float, float]:
    if isinstance(given, tuple | list) and len(given) == 2:
        least, greatest = (checks.number("error_factors", factor) for factor in given)
        if 0 <= least <= 1 <= greatest:
            return least, greatest
    raise InputError(f"error_factors must be two ratios around 1, like (0.8, 1.3), not {given!r}.")
