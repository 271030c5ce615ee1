"""The protocol between mechanics and probability."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol, Self, runtime_checkable

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.definition import Plain, definition_of
from otdam.core.display import model_html
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation
from otdam.core.fields import Field, Support, Values, run_count, split_fields
from otdam.core.load import LoadCase
from otdam.core.mechanisms import SecondOpinion, Slide
from otdam.core.parameters import Branch, Parameter, altered, changes_of, contents, in_use, tree_of
from otdam.core.quantities import NUMBER, Quantity
from otdam.core.sketch import Sketch
from otdam.core.strength_terms import StrengthTerms

__all__ = ["DamKind", "Field", "Model", "Outcome", "Solution", "Support", "Values"]

DamKind = Literal["embankment", "gravity"]
QUICK = 0.02
"""In seconds: the cost of a run below which thousands may be spent without asking."""


@runtime_checkable
class Series(Protocol):
    """What has items by name without being a Mapping, such as a row of a DataFrame."""

    def items(self) -> Iterable[tuple[str, float]]:
        """The names and their values."""


class Solution(Protocol):
    """The outcome of one deterministic run."""

    @property
    def factor_of_safety(self) -> float:
        """The model's output."""

    def sketch(self) -> Sketch:
        """The section with its water and its slip surface or crack."""


@dataclass(frozen=True)
class Outcome:
    """A solution that is one number: the model's first output."""

    factor_of_safety: float

    def sketch(self) -> Sketch:
        """Nothing: the section is not known."""
        return ()


class Model(Branch, ABC):
    """An immutable description whose numbers have dotted names.

    A new model is a frozen dataclass that lists its numbers in ``QUANTITIES`` and defines
    ``evaluate``. Everything else has a default.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Anchor(Model):
    ...     capacity: float
    ...     pull: float
    ...     QUANTITIES = {"capacity": Quantity("kN", 0), "pull": Quantity("kN", 0)}
    ...
    ...     def evaluate(self, values):
    ...         given = self.parameters | values
    ...         return Evaluation(given["capacity"] / given["pull"])
    >>> Anchor(300, 200).replace({"pull": 400}).solve().factor_of_safety
    0.75
    """

    face: str | None = None
    """The face that is analysed, if the model has faces."""
    version: str | None = None
    """Any text, which vouches to a store for what it cannot inspect."""

    def __post_init__(self) -> None:
        self.check_numbers()

    @property
    def tree(self) -> Mapping[str, Parameter]:
        """Every number of the model and its parts, whether it has an effect or not."""
        return tree_of(self)

    @property
    def parameters(self) -> dict[str, float]:
        """Every number that may be replaced or made random, by name."""
        return in_use(self.tree)

    def dormant(self, varied: Collection[str] = ()) -> Mapping[str, str]:
        """The parameters that only another load case would use, each with the reason.

        Those named in ``varied`` may take other values than their own.
        """
        return {}

    def unused(self, names: Iterable[str]) -> dict[str, str]:
        """Those of these numbers that the model holds but never reads, each with the reason."""
        tree = self.tree
        return {name: tree[name].unused for name in names if name in tree and tree[name].unused}

    def quantity(self, name: str) -> Quantity:
        """The unit and physical range of a parameter."""
        if parameter := self.tree.get(name):
            return parameter.quantity
        self.check_name(name)
        return self.QUANTITIES.get(name, NUMBER)

    def solve(self) -> Solution:
        """Run the model once, at its own parameters."""
        output = float(self.evaluate(self._own_values()).outputs[0])
        if np.isnan(output):
            raise ModelError("The model gives no number at its own parameters.", self.parameters)
        return Outcome(output)

    @abstractmethod
    def evaluate(self, values: Values) -> Evaluation:
        """Run a batch on one thread. Parameters that are not named keep their own value.

        A run's output must not depend on the rest of its batch. A run that gives no number
        returns NaN, or raises ModelError with its ``row``.
        """

    def with_values(self, values: Mapping[str, float | Field]) -> Self:
        """``replace`` without the checks of names and plausibility, for random draws."""
        numbers, _ = split_fields(values, {})
        # A model may list its ``parameters`` itself, as its attributes or as a plain dict.
        changes = {name: numbers[name] for name in numbers.keys() & contents(self).keys()}
        if isinstance(type(self).parameters, Mapping):
            return altered(self, **changes, parameters=self.parameters | numbers)
        changed = altered(self, **(changes | changes_of(self, numbers)))
        held = changed.parameters
        if lost := [n for n, v in numbers.items() if abs(held.get(n, v) - v) > 0]:
            raise InputError(
                f"{type(self).__name__} cannot change {lost[0]!r}: make it a field that is listed "
                "in QUANTITIES, or define with_values."
            )
        return changed

    def replace(self, values: Mapping[str, float | Field]) -> Self:
        """A new model with some parameters changed."""
        if not isinstance(values, Mapping | Series):
            raise InputError(f'replace takes a dict, such as {{"kh": 0.2}}, not {values!r}.')
        return self.with_values({name: self._checked(name, v) for name, v in values.items()})

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of what a run gives. The first is the default, which ``evaluate`` returns."""
        return ("factor_of_safety",)

    def output_quantity(self, name: str) -> Quantity:
        """The unit and range of an output."""
        return NUMBER

    def evaluate_output(self, name: str, values: Values) -> Evaluation:
        """``evaluate`` for any of the outputs. By default the others are read from its result."""
        checks.choice("output", name, self.outputs)
        run = self.evaluate(values)
        if name == self.outputs[0]:
            return run
        if name not in run.others:
            raise InputError(
                f"{type(self).__name__} declares the output {name!r} but does not give it: "
                f"return Evaluation(..., others={{{name!r}: values}}) from evaluate."
            )
        return Evaluation(run.others[name], run.flags)

    def own_output(self, name: str) -> float:
        """One output at the model's own parameters."""
        if name == self.outputs[0]:
            return self.output_in(self.solve(), name)
        return float(self.evaluate_output(name, self._own_values()).outputs[0])

    def output_in(self, solution: Solution, name: str) -> float:
        """``own_output``, read from what ``solve`` gave if it is there."""
        is_first = name == self.outputs[0]
        return float(solution.factor_of_safety) if is_first else self.own_output(name)

    def is_factor(self, output: str) -> bool:
        """Whether an output is a factor of safety, whose threshold is 1 unless another is given."""
        return output == self.outputs[0] and not self.output_quantity(output).unit

    @property
    def description(self) -> str:
        """One line: the model's class, and those of its choices that are not numbers."""
        return type(self).__name__

    @property
    def definition(self) -> dict[str, Plain]:
        """All that the model was made of, as plain data. Models that differ, differ here."""
        return definition_of(self)

    @property
    def cost(self) -> float:
        """The order of magnitude of one run in a batch, in seconds. Unknown counts as slow."""
        return 1.0

    @property
    def quick(self) -> bool:
        """Whether thousands of runs may be spent without asking."""
        return self.cost < QUICK

    @property
    def dam_kind(self) -> DamKind | None:
        """Which criteria and load cases apply; None if the model does not say."""
        return None

    @property
    def faces(self) -> tuple[str, ...]:
        """The faces that ``on_face`` accepts, its own among them; none if it has no faces."""
        return ()

    def on_face(self, face: str) -> Self:
        """The same model on one of ``faces``."""
        raise InputError(f"A {type(self).__name__} has no choice of face.")

    @property
    def searches(self) -> bool:
        """Whether each run looks for its own slip surface among many."""
        return False

    @property
    def load_case(self) -> LoadCase | None:
        """The load that ``with_load`` replaces; None if the model takes no ``LoadCase``."""
        return None

    def with_load(self, load: LoadCase) -> Self:
        """The same model under another load."""
        raise InputError(f"A {type(self).__name__} has no LoadCase to replace.")

    @property
    def main_load(self) -> str:
        """The parameter that a fragility curve raises, unless another is named."""
        return "kh"

    def strength_terms(self, values: Values) -> tuple[StrengthTerms, ...]:
        """The mechanisms of a batch, if the first output is the least of their linear factors.

        The terms must not depend on the strengths that they name. A study may then try any
        strengths without running the model again.
        """
        return ()

    @property
    def unsolved_cause(self) -> str | None:
        """Why a run may give NaN. If there is a cause, a study counts such runs and goes on."""
        return None

    @property
    def has_mechanisms(self) -> bool:
        """Whether a study should ask for ``second_opinions`` and ``slides``."""
        return False

    def behind(self, output: str) -> Self:
        """The model whose mechanism decides an output, such as that of the worst moment."""
        return self

    def prepare_second_opinions(self) -> None:
        """A study says, before its runs, that it will ask for them."""
        return

    def second_opinions(self, other_face: bool = True) -> tuple[SecondOpinion, ...]:
        """Other analyses of the same dam, which may reveal a weaker mechanism."""
        return ()

    def slides(self, values: Values) -> list[Slide | None]:
        """The critical surface of each run of a batch; None where there is none."""
        return [None] * run_count(values)

    @property
    def realised_fields(self) -> Mapping[str, Field]:
        """The parameters that hold one realisation of a field in place of a number."""
        return {}

    def field_points(self, name: str) -> Array | None:
        """The (m, 2) points at which the model reads a field, if they are fixed."""
        return None

    def write_run(self, values: Values, folder: Path) -> bool:
        """Write a solver's input files for a batch of one run; False if there are none."""
        return False

    def support(self, name: str) -> Support | None:
        """Where the parameter may vary in space; None if it is one number."""
        return None

    def sketch(self) -> Sketch:
        """The section and its water, without solving for stability."""
        return ()

    @property
    def input_warnings(self) -> tuple[str, ...]:
        """What is legal but suspect in the model's numbers, such as a likely slip of units."""
        return ()

    @property
    def input_notes(self) -> tuple[str, ...]:
        """The conditions and defaults that the model's numbers rest on. They cast no doubt."""
        return ()

    @property
    def batch_size(self) -> int:
        """The most runs that ``evaluate`` gets at once: a fraction of a second's work, or 1."""
        return 1024

    @property
    def rowwise(self) -> bool:
        """Whether a batch is a plain loop, so that a runner may cut it anywhere."""
        return False

    @property
    def threaded(self) -> bool:
        """Whether batches may run on several threads, once a first one has filled the caches."""
        return True

    def check_name(self, name: str) -> None:
        """Refuse a name that is not a parameter, and suggest one."""
        if isinstance(name, str) and (reason := self.unused([name]).get(name)):
            raise InputError(f"This model does not use {name}: {reason}. Leave it out.")
        try:
            checks.choice("parameter", name, self.parameters)
        except InputError as error:
            raise InputError(f"{error} An optional number is listed once it is given.") from None

    def _repr_html_(self) -> str:
        rows = [(name, value, self.quantity(name).unit) for name, value in self.parameters.items()]
        return model_html(self.description, rows, self.realised_fields, self.outputs)

    def _own_values(self) -> Values:
        """The model's own parameters, as a batch of one run."""
        numbers = {name: np.array([value], dtype=float) for name, value in self.parameters.items()}
        return {**numbers, **self.realised_fields}

    def _checked(self, name: str, value: float | Field) -> float | Field:
        self.check_name(name)
        if not isinstance(value, Field):
            return self.quantity(name).check(name, value)
        if self.support(name) is None:
            raise InputError(f"{name} cannot vary in space in this model: give one number.")
        return value
