"""A user's own function of a random vector, called on batches."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from otdam.core.arrays import Array
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation
from otdam.core.model import Field, Model, Values
from otdam.core.quantities import NUMBER, Quantity
from otdam.core.sketch import Sketch
from otdam.execution.embedded import is_interruption

Function = Callable[[Array], ArrayLike]
FUNCTION_BATCH = 4096
BEYOND_REACH = (
    "The threshold lies beyond the runs that this expansion was checked on, so the probability may "
    "be off by orders of magnitude. Run SpceGsa with this threshold and verify, or ActiveLearning."
)


@dataclass(frozen=True)
class FunctionSolution:
    """A function's value at one point."""

    factor_of_safety: float

    def sketch(self) -> Sketch:
        """Nothing: a function has no section."""
        return ()


@dataclass(frozen=True, eq=False)
class FunctionModel(Model):
    """A function of a vector, as a model whose parameters are the vector's columns.

    ``groups`` names the sets of columns that count as one input. ``output`` and ``measure`` are
    the name and the unit of the function's value.
    """

    function: Function
    point: dict[str, float]
    groups: dict[str, list[int]] = field(default_factory=dict)
    output: str = "output"
    measure: Quantity = NUMBER

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.point)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.output,)

    def output_quantity(self, name: str) -> Quantity:
        return self.measure

    @property
    def description(self) -> str:
        return "function"

    @property
    def batch_size(self) -> int:
        return FUNCTION_BATCH

    @property
    def threaded(self) -> bool:
        return False

    def quantity(self, name: str) -> Quantity:
        return NUMBER

    def solve(self) -> FunctionSolution:
        return FunctionSolution(float(self.evaluate({}).outputs[0]))

    def evaluate(self, values: Values) -> Evaluation:
        columns = [np.asarray(values.get(name, own)) for name, own in self.point.items()]
        return self.evaluate_points(np.column_stack(np.broadcast_arrays(*columns)))

    def evaluate_points(self, x: Array) -> Evaluation:
        """``evaluate`` on an (n, dimension) array."""
        outputs = call(self.function, x, tuple(self.point))
        # A dam with no load is infinitely safe; a function that overflows has given no number.
        if np.isinf(outputs).any():
            row = int(np.argmax(~np.isfinite(outputs)))
            raise no_number(outputs[row], dict(zip(self.point, x[row].tolist(), strict=True)))
        return Evaluation(outputs)

    def with_values(self, values: Mapping[str, float | Field]) -> Self:
        given = {name: values.get(name, own) for name, own in self.point.items()}
        point = {name: v.mean if isinstance(v, Field) else v for name, v in given.items()}
        return dataclasses.replace(self, point=point)


@dataclass(frozen=True, eq=False, kw_only=True)
class StandIn(FunctionModel):
    """A function that approximates a model, and was checked on it between two ``thresholds``."""

    thresholds: tuple[float, float]

    def reaches(self, threshold: float | None) -> bool:
        return threshold is None or self.thresholds[0] <= threshold <= self.thresholds[1]


def no_number(output: float, inputs: Mapping[str, float | Array], cause: str = "") -> ModelError:
    """The error for a run whose output is no number."""
    shown = [f"{name} = {value:.6g}" for name, value in inputs.items() if np.ndim(value) == 0]
    place = f" at {', '.join(shown[:8])}" if shown else ""
    text = f"The model gave {output}{place}{cause and ': '}{cause}."
    return ModelError(f"{text} The error's .inputs has the point.", inputs)


def checked_function(function: Function, dimension: int) -> Function:
    """An ``ot.Function`` of the right shape, or any other callable."""
    if not callable(function):
        kind = type(function).__name__
        raise InputError(f"function must be an ot.Function or a callable, not a {kind}.")
    if isinstance(function, ot.OpenTURNSPythonFunction):
        function = ot.Function(function)
    if isinstance(function, ot.Function):
        shape = function.getInputDimension(), function.getOutputDimension()
        if shape != (dimension, 1):
            raise InputError(
                f"The function has {shape[0]} inputs and {shape[1]} outputs; it needs "
                f"{dimension}, the distribution's dimension, and 1."
            )
    return function


def call(function: Function, x: Array, columns: Sequence[str]) -> Array:
    """The function's (n,) outputs. An error carries the whole batch, column by column."""
    if len(x) == x.shape[1] > 1:
        # On a square batch a function of one point would return the right count of wrong numbers.
        return np.concatenate([call(function, part, columns) for part in (x[:1], x[1:])])
    try:
        outputs = np.array(function(x.copy()), dtype=float)
    except Exception as error:
        if is_interruption(error):
            raise KeyboardInterrupt from None
        inputs = dict(zip(columns, x[0].tolist() if len(x) == 1 else x.T, strict=True))
        hint = "" if isinstance(function, ot.Function) else f", given as one {x.shape} array"
        raise ModelError(
            f"The function failed on {len(x)} points{hint}: {error}", inputs
        ) from error
    if outputs.shape not in ((len(x),), (len(x), 1)):
        raise InputError(
            f"The function returned shape {outputs.shape} for {len(x)} points. It must map an "
            "(n, dimension) array to n values; wrap a function of one point in ot.PythonFunction."
        )
    return outputs.ravel()
