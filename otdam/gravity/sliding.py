"""Sliding of a gravity dam on its base and its lift joints, by limit equilibrium."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import Field, Support, Values, run_count
from otdam.core.load import LoadCase
from otdam.core.loaded_model import LoadedModel
from otdam.core.model import DamKind, Model
from otdam.core.parameters import altered
from otdam.core.quantities import Quantity
from otdam.core.sketch import Sketch
from otdam.core.strength_terms import StrengthTerms
from otdam.gravity import agencies, load_checks
from otdam.gravity.contact_fields import centres, support_of
from otdam.gravity.dam import GravityDam
from otdam.gravity.drawing import draw
from otdam.gravity.figures import FIGURES, Check, least, least_stress
from otdam.gravity.loads import Gate, PointLoad, Sediment, Uplift
from otdam.gravity.planes import BASE, Choices, Plane, planes_of
from otdam.gravity.resistance import Resistance
from otdam.gravity.solution import SlidingSolution, solution_of

NO_RULE = (
    "The load names no uplift rule, so the reservoir's full pressure fills an earthquake's crack. "
    "USACE and FERC leave the uplift unchanged, and USBR takes none: give an Uplift to follow them."
)


@dataclass(frozen=True, eq=False)
class BaseSliding(LoadedModel):
    """The factor of safety of a rigid monolith against sliding on a base that may crack.

    It is the least over the base and the lift joints. Crushing and loss of equilibrium also give a
    factor below 1.

    Parameters
    ----------
    dam
        The section, its contact and its lift joints.
    load
        Water levels and earthquake. Its ``pore_pressure`` is an ``Uplift``; without one, the
        uplift is that of a dam without drains, and fills an earthquake's crack.
    sediment, gate, point_loads
        Further loads.
    crest_water
        Whether water that overtops the dam weighs on the crest. It helps, so it is off by default.
    westergaard
        Whether ``kh`` also brings Westergaard's water pressure.
    both_ways
        Whether ``kh`` is also tried against the static loads, which can crack the toe of a dam
        whose reservoir is low.
    cell_size
        In m, of the grid on which random fields of cohesion and friction are evaluated.

    Examples
    --------
    >>> from otdam.gravity import Contact
    >>> dam = GravityDam([(0, 0), (40, 0), (0, 50)], 24, Contact(200, 45), water_unit_weight=10)
    >>> solution = BaseSliding(dam, LoadCase(reservoir_level=50)).solve()
    >>> round(solution.crack_length, 2), round(solution.factor_of_safety, 3)
    (16.25, 1.175)
    """

    dam: GravityDam
    load: LoadCase = field(default_factory=LoadCase)
    _: KW_ONLY
    sediment: Sediment | None = None
    gate: Gate | None = None
    point_loads: Sequence[PointLoad] = ()
    crest_water: bool = False
    westergaard: bool = True
    both_ways: bool = True
    cell_size: float = 1.0
    fields: Mapping[str, Field] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        checks.instance("dam", self.dam, GravityDam)
        checks.instance("load", self.load, LoadCase).refuse_embankment_parts()
        rule = self.load.pore_pressure
        checks.instance("A gravity dam's pore_pressure", rule or Uplift(), Uplift)
        if self.sediment is not None:
            checks.instance("sediment", self.sediment, Sediment)
        if self.gate is not None:
            checks.instance("gate", self.gate, Gate)
        for name in ("crest_water", "westergaard", "both_ways"):
            if vars(self)[name] not in (True, False):
                raise InputError(f"{name} must be True or False, not {vars(self)[name]!r}.")
            checks.set_fields(self, **{name: bool(vars(self)[name])})
        checks.positive("cell_size", self.cell_size)
        checks.set_fields(self, point_loads=load_checks.distinct(self.point_loads, self.dam))
        self._check_fit()

    def _check_fit(self) -> None:
        load_checks.check_fit(self.dam, self.uplift, self.gate)
        for name, value in self.parameters.items():
            if narrowed := load_checks.narrowed(self.dam, name):
                narrowed.check(name, value)

    @property
    def method(self) -> str:
        """The choices that are not numbers, for a report."""
        uplift = self.uplift
        choices = {
            "no uplift" if uplift.rule == "none" else f"{uplift.rule} uplift": True,
            f"{uplift.earthquake} in an earthquake": uplift.earthquake not in (None, "after"),
            "after the earthquake": uplift.earthquake == "after",
            f"cracks by {uplift.cracking} stress": uplift.cracking is not None,
            "water on the crest": self.crest_water,
            "no hydrodynamic pressure": not self.westergaard,
            "kh one way": not self.both_ways,
        }
        return ", ".join(text for text, chosen in choices.items() if chosen)

    @property
    def description(self) -> str:
        return f"{type(self).__name__} ({self.method})"

    @property
    def dam_kind(self) -> DamKind:
        return "gravity"

    @property
    def cost(self) -> float:
        return 1e-6

    @property
    def main_load(self) -> str:
        return "reservoir_level"

    @functools.cached_property
    def outputs(self) -> tuple[str, ...]:
        """Each figure on the plane where it is worst; with lift joints, also on every plane."""
        names = [BASE, *(joint.name for joint in self.dam.joints)] if self.dam.joints else []
        return (*FIGURES, *(f"{plane}.{figure}" for plane in names for figure in FIGURES))

    def output_quantity(self, name: str) -> Quantity:
        return FIGURES[checks.choice("output", name, self.outputs).rpartition(".")[2]].quantity

    @property
    def input_warnings(self) -> tuple[str, ...]:
        """What is legal but suspect in the dam and its loads, or beyond the rule that they name."""
        found = list(load_checks.doubts(self.dam, self.load, self.point_loads))
        if self._by_usace:
            found += agencies.drain_warnings(self.uplift)
        if self._by_usace and (tensile := self.dam.contact.tensile_strength) > 0:
            factor = self._base_factor({})
            without = self._base_factor({"contact.tensile_strength": np.zeros(1)})
            if without < factor:
                found.append(agencies.tension_warning(tensile, factor, without))
        return tuple(found)

    def _base_factor(self, values: Values) -> float:
        return float(least(self._checks(values, BASE), 1, by_plane=False).outputs[0])

    @property
    def input_notes(self) -> tuple[str, ...]:
        by_rule = agencies.usace_notes(self.dam, self.uplift) if self._by_usace else ()
        depth = agencies.depth_note(self.dam, self.load) if self.westergaard else ()
        unnamed = (NO_RULE,) if self.load.pore_pressure is None and self.load.kh else ()
        return (*by_rule, *unnamed, *depth, *agencies.section_notes(self.dam))

    def dormant(self, varied: Collection[str] = ()) -> Mapping[str, str]:
        # An earthquake can close the crack that the reservoir has opened.
        shaken = self.load.kh or self.load.kv or "kh" in varied or "kv" in varied
        if shaken or self.uplift.earthquake == "after":
            return {}
        reason = "the plane is fully bonded, and has no old crack"
        return {
            f"{plane.prefix}residual_friction_angle": reason
            for plane in self._planes
            if plane.contact.residual_friction_angle is not None
            and plane.contact.bonded_share is None
        }

    @property
    def _by_usace(self) -> bool:
        return self.uplift.rule == "usace"

    @property
    def uplift(self) -> Uplift:
        """The load case's Uplift, or with none the severest: no drains, and every crack full."""
        rule = self.load.pore_pressure
        return rule if isinstance(rule, Uplift) else Uplift("generic", earthquake="full")

    def quantity(self, name: str) -> Quantity:
        """The unit and physical range of a parameter."""
        own = super().quantity(name)
        # The section narrows some ranges, so the mean of a random level is checked too.
        return load_checks.narrowed(self.dam, name) or own

    def support(self, name: str) -> Support | None:
        """A plane in plan, for its cohesion and friction: x along it, y along the dam's axis."""
        planes = (plane for plane in self._planes if name in (plane.friction, plane.cohesion))
        return next((support_of(plane, self.cell_size) for plane in planes), None)

    def field_points(self, name: str) -> Array | None:
        support = self.support(name)
        return centres(support.box, support.cells) if support and support.cells else None

    def replace(self, values: Mapping[str, float | Field]) -> Self:
        """A new model with some parameters changed."""
        # The section moves first, since it sets the range of the levels.
        corners = {name: value for name, value in values.items() if name in self.dam.coordinates}
        model = Model.replace(super().replace(corners), values)
        if corners:
            model = altered(model, dam=model.dam.reshaped())
        model._check_fit()
        return model

    @property
    def unsolved_cause(self) -> str:
        return "the drawn profile is not a valid section"

    @property
    def batch_size(self) -> int:
        """Runs per batch: fewer with many planes, whose states are all held at once."""
        return min(16_384, 65_536 // len(self._planes))

    @functools.cached_property
    def _planes(self) -> tuple[Plane, ...]:
        after = self.uplift.earthquake == "after"
        choices = Choices(self.crest_water, self.westergaard, self.both_ways, after)
        return tuple(planes_of(self.dam, self.uplift, self.point_loads, self.parameters, choices))

    def _checks(self, values: Values, name: str = "") -> list[Check]:
        """A batch on every plane, or on those of one name."""
        values = {**self.fields, **values}
        planes = [plane for plane in self._planes if name in ("", plane.name)]
        found = (one for plane in planes for one in plane.analyse(values))
        return [Check.of(one, values, self.cell_size) for one in found]

    def resistance(self, values: Values) -> Resistance:
        """The terms of a batch on the base alone. ``strength_terms`` has those of every check."""
        return self._checks(values, BASE)[0].resistance

    def strength_terms(self, values: Values) -> tuple[StrengthTerms, ...]:
        """The cracks depend on neither cohesion nor friction, so each factor is linear in both."""
        wedge_of_contact = self.dam.has_wedge and self.dam.rock is None
        if wedge_of_contact or type(self).evaluate is not BaseSliding.evaluate:
            return ()
        return tuple(check.terms for check in self._checks(values))

    def evaluate(self, values: Values) -> Evaluation:
        """Run a batch. Each failed run is flagged with its mode, and its plane if several."""
        self._warn_of_unknown(values)
        return self._evaluation(self._checks(values), run_count(values))

    def evaluate_output(self, name: str, values: Values) -> Evaluation:
        if checks.choice("output", name, self.outputs) == self.outputs[0]:
            return self.evaluate(values)
        plane, _, figure = name.rpartition(".")
        found = self._checks(values, plane)
        run = self._evaluation(found, run_count(values))
        return Evaluation(np.zeros(len(run)) + FIGURES[figure].worst(found), run.flags)

    def _evaluation(self, found: Sequence[Check], runs: int) -> Evaluation:
        run = least(found, runs, by_plane=bool(self.dam.joints))
        if not self._by_usace:
            return run
        held = np.zeros(runs, bool)
        for check in found:
            if check.plane.name == BASE:
                held |= least_stress(check) < -1e-3
        return Evaluation(run.outputs, {**run.flags, Flag("caution", agencies.TENSION_HELD): held})

    def solve(self, plane: str | None = None) -> SlidingSolution:
        """Run the model once, for the forces and stresses on one plane: by default the weakest."""
        found = self._checks({})
        if any(np.isnan(check.factor[0]) for check in found):
            raise ModelError("The profile is not a valid section.", self.parameters)
        if plane is not None:
            checks.choice("plane", plane, dict.fromkeys(one.name for one in self._planes))
        return solution_of(found, plane, self.sketch(), self.input_warnings, self.input_notes)

    def sketch(self) -> Sketch:
        """The section with its water, sediment, gate, drains and rock."""
        return draw(self.dam, self.load, self.uplift, self.sediment, self.gate)
