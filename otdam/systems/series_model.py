"""The model of a series system: the worst of its members' outputs."""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.core.errors import ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.mechanisms import SecondOpinion, Slide
from otdam.core.model import Field, Model, Solution, Support, Values
from otdam.core.quantities import NUMBER, Quantity
from otdam.core.sketch import Sketch
from otdam.execution.events import Side, margin_of

T = TypeVar("T")


@dataclass(frozen=True)
class Failure:
    """An output and its unit, and on which side of which threshold it fails."""

    output: str
    unit: str
    threshold: float
    fails: Side = "below"
    inclusive: bool = False

    def margin(self, outputs: Array) -> Array:
        """Negative exactly where the outputs fail."""
        return margin_of(outputs, self.threshold, self.fails, self.inclusive)


RELATIVE_MARGIN = Failure("relative_margin", "", 0.0)
"""What outputs of different kinds have in common: each one's margin over its threshold."""


@dataclass(frozen=True, eq=False)
class Member:
    """One problem of a system: its model, the names of its inputs, and its failure."""

    name: str
    model: Model
    inputs: tuple[str, ...]
    failure: Failure

    def evaluate(self, values: Values) -> Evaluation:
        """Its runs. A model with no ``unsolved_cause`` must solve them all, as it must alone."""
        strict = self.model.unsolved_cause is None
        try:
            runs = self.model.evaluate_output(self.failure.output, values)
            if strict and (missing := np.isnan(runs.outputs)).any():
                text = f"The model gave nan in {self.name}. The error's .inputs has the point."
                raise ModelError(text, row=int(missing.argmax()))
        except ModelError as error:
            error.fatal |= strict
            raise
        return runs

    def own_output(self, solution: Solution) -> Array:
        """The output of the model whose solution this is, as a batch of one."""
        return np.array([self.model.output_in(solution, self.failure.output)])


@dataclass(frozen=True, eq=False)
class SeriesSolution:
    """The members' solutions by name, and the name of the one with the least margin."""

    factor_of_safety: float
    governing: str
    solutions: dict[str, Solution]

    def sketch(self) -> Sketch:
        """The governing member's drawing."""
        return self.solutions[self.governing].sketch()


@dataclass(frozen=True, eq=False)
class SeriesModel(Model):
    """The worst of several models' outputs. With ``only``, a batch runs that member alone."""

    members: tuple[Member, ...]
    failure: Failure
    clip: bool = True
    only: str | None = None

    @property
    def parameters(self) -> dict[str, float]:
        names = dict.fromkeys(n for m in reversed(self.members) for n in m.model.parameters)
        return {name: self._takers(name)[0].model.parameters[name] for name in names}

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.failure.output,)

    def output_quantity(self, name: str) -> Quantity:
        return Quantity(self.failure.unit)

    @property
    def description(self) -> str:
        members = "; ".join(f"{m.name}: {m.model.description}" for m in self.members)
        return f"Series system ({members})"

    def dormant(self, varied: Collection[str] = ()) -> Mapping[str, str]:
        idle = {member.name: member.model.dormant(varied) for member in self.members}
        return {
            name: reason
            for own in idle.values()
            for name, reason in own.items()
            if all(name in idle[member.name] for member in self._takers(name))
        }

    def quantity(self, name: str) -> Quantity:
        given = [member.model.quantity(name) for member in self._takers(name)]
        first = next((quantity for quantity in given if quantity != NUMBER), NUMBER)
        lower = min(q.lower for q in given)
        upper = max(q.upper for q in given)
        return dataclasses.replace(first, lower=lower, upper=upper)

    @property
    def input_warnings(self) -> tuple[str, ...]:
        return tuple(f"{m.name}: {note}" for m in self.members for note in m.model.input_warnings)

    @property
    def input_notes(self) -> tuple[str, ...]:
        return tuple(f"{m.name}: {note}" for m in self.members for note in m.model.input_notes)

    def support(self, name: str) -> Support | None:
        return self._takers(name)[0].model.support(name)

    def sketch(self) -> Sketch:
        return next(filter(None, (member.model.sketch() for member in self.members)), ())

    @property
    def batch_size(self) -> int:
        return min(member.model.batch_size for member in self.members)

    @property
    def cost(self) -> float:
        return sum(member.model.cost for member in self.members)

    @property
    def rowwise(self) -> bool:
        return all(member.model.rowwise for member in self.members)

    @property
    def threaded(self) -> bool:
        return all(member.model.threaded for member in self.members)

    @property
    def unsolved_cause(self) -> str | None:
        """Those of the members that have one. The others' errors are fatal."""
        causes = [member.model.unsolved_cause for member in self.members]
        return "; or ".join(dict.fromkeys(filter(None, causes))) or None

    @property
    def has_mechanisms(self) -> bool:
        return any(member.model.has_mechanisms for member in self.members)

    def second_opinions(self, other_face: bool = True) -> tuple[SecondOpinion, ...]:
        """The members'. A system that holds both faces needs no opinion of the other."""
        one_face = len({member.model.face for member in self.members} - {None}) < 2
        return tuple(
            dataclasses.replace(
                opinion,
                subject=f"{member.name}: {opinion.subject}",
                text=opinion.text and f"in {member.name}, {opinion.text}",
            )
            for member in self.members
            for opinion in member.model.behind(member.failure.output).second_opinions(
                other_face and one_face
            )
        )

    def slides(self, values: Values) -> list[Slide | None]:
        """Those of the member that has the least margin in each run."""
        size = run_count(values)
        margins = []
        slides = []
        for member in self.members:
            own = self._in_range(member, self._own(member, values))[0]
            outputs = member.model.evaluate_output(member.failure.output, own).outputs
            margin = self.failure.margin(self._scaled(member, outputs))
            margins.append(np.broadcast_to(margin, size))
            first = member.failure.output == member.model.outputs[0]
            slides.append(member.model.slides(own) if first else [None])
        found: list[Slide | None] = []
        for row, worst in enumerate(np.argmin(margins, axis=0)):
            slide = slides[worst][row % len(slides[worst])] or Slide(np.empty((0, 2)), "")
            name = ": ".join(filter(None, (self.members[worst].name, slide.mechanism)))
            found.append(slide._replace(mechanism=name))
        return found

    def solve(self) -> SeriesSolution:
        solutions = {member.name: member.model.solve() for member in self.members}
        scaled = {
            m.name: float(self._scaled(m, m.own_output(solutions[m.name]))[0]) for m in self.members
        }
        worst = min if self.failure.fails == "below" else max
        governing = worst(scaled, key=scaled.__getitem__)
        return SeriesSolution(scaled[governing], governing, solutions)

    def evaluate(self, values: Values) -> Evaluation:
        size = run_count(values)
        scaled = []
        flags: dict[Flag, Mask] = {}
        for member in (m for m in self.members if self.only in (None, m.name)):
            own, outside = self._in_range(member, self._own(member, values))
            run = member.evaluate(own)
            scaled.append(self._scaled(member, run.outputs))
            mode = Flag("mode", f"failure of {member.name}")
            failed = member.failure.margin(run.outputs) < 0
            for flag, raised in {mode: failed, **outside, **run.flags}.items():
                flags[flag] = flags.get(flag, False) | np.broadcast_to(raised, size)
        # These pass NaN on, where a member that gave none must not count as safe.
        worst = np.minimum if self.failure.fails == "below" else np.maximum
        return Evaluation(np.broadcast_to(functools.reduce(worst, scaled), size).copy(), flags)

    def with_values(self, values: Mapping[str, float | Field]) -> Self:
        members = tuple(
            dataclasses.replace(m, model=m.model.with_values(self._own(m, values)))
            for m in self.members
        )
        return dataclasses.replace(self, members=members)

    def _scaled(self, member: Member, outputs: Array) -> Array:
        """A member's outputs on the system's scale."""
        own = member.failure
        if self.failure == RELATIVE_MARGIN:
            return own.margin(outputs) / (abs(own.threshold) or 1.0)
        return outputs + (self.failure.threshold - own.threshold)

    def _own(self, member: Member, values: Mapping[str, T]) -> dict[str, T]:
        return {name: value for name, value in values.items() if member in self._takers(name)}

    def _in_range(
        self, member: Member, values: dict[str, Array | Field]
    ) -> tuple[Values, dict[Flag, Mask]]:
        """The system's range is the widest of its members', so each applies its own as well."""
        outside = {}
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                quantity = member.model.quantity(name)
                clipped = np.clip(value, quantity.lower, quantity.upper)
                outside[Flag("range", name)] = clipped != value
                values[name] = clipped if self.clip else value
        return values, outside

    def _takers(self, name: str) -> list[Member]:
        """The members in which a name is uncertain; if none, all that have it."""
        uncertain = [member for member in self.members if name in member.inputs]
        return uncertain or [m for m in self.members if name in m.model.parameters]
