"""Seepage as a model of its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from otdam.core import checks
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.load import LoadCase
from otdam.core.model import Solution, Values
from otdam.core.parameters import altered, contents
from otdam.core.quantities import LEVEL, Quantity
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.section.outlines import place
from otdam.embankment.water.seepage.gradient import exit_of
from otdam.embankment.water.seepage.result import SeepageSolution
from otdam.embankment.water.seepage.solve import rule_of
from otdam.embankment.water.state import SeepageState

OUTPUTS = {"discharge": Quantity("m³/s per m"), "exit_gradient": Quantity("m/m", 0.0)}
MESH_ERROR = 0.04
"""The change in a discharge or a gradient, on elements half as long, that draws a warning."""
HEAD_ERROR = 0.01
"""Likewise in a head, as a share of the section's height."""
SLIGHT_GRADIENT = 0.1
UNRESOLVED = (
    "The mesh is too coarse for exit_gradient, which has a sharp peak among elements larger than "
    "exit_depth: it may be a tenth too low, or more. Raise the rule's number of elements."
)
DILUTED = (
    "exit_gradient is averaged through a blanket and into the more pervious soil under it, so it "
    "is lower than the blanket's own: give the blanket's thickness as exit_depth."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeepageOutcome(SeepageSolution):
    """A ``SeepageSolution`` with the outputs of a ``Seepage`` model.

    Attributes
    ----------
    exit_gradient, exit_gradient_at
        The largest exit gradient, and the (x, y) where it is found, or None if no water leaves.
    heads
        The total head in m at each named point.
    """

    exit_gradient: float
    exit_gradient_at: tuple[float, float] | None
    heads: dict[str, float]

    @property
    def factor_of_safety(self) -> float:
        """There is none."""
        raise AttributeError(
            "Seepage has no factor of safety: read discharge, exit_gradient or heads. For the "
            "stability of a slope, give the same load to LimitEquilibrium."
        )

    @property
    def outputs(self) -> dict[str, float]:
        """Every output of the model, by name."""
        heads = {f"{name}.head": head for name, head in self.heads.items()}
        return {"discharge": self.discharge, "exit_gradient": self.exit_gradient, **heads}


@dataclass(frozen=True, eq=False)
class Seepage(EmbankmentModel):
    """The flow through an embankment, for studies of leakage, piping and uplift.

    Its outputs are ``"discharge"``, in m³/s per metre of dam, ``"exit_gradient"``, and
    ``"<name>.head"`` for each point. Give a ``Problem`` a ``threshold`` and ``fails="above"``.

    Parameters
    ----------
    dam, load
        The load's ``pore_pressure`` is a ``SteadySeepage``, the default, or a ``TransientSeepage``.
    points
        Piezometers, as ``{name: (x, y)}``. Each gives the total head there, in m. Above the water
        table of a soil without a retention curve, it gives its own level.
    exit_depth
        In m. The exit gradient is the head that is lost over this last distance before the water
        leaves the soil, at right angles to the surface, divided by that distance. The output is
        the largest one downstream of the crest. Where the soil is thinner, its thickness is used.

    Examples
    --------
    >>> from otdam import EmbankmentDam, LoadCase, Material, MohrCoulomb, Zone
    >>> sand = Material("sand", 20, MohrCoulomb(0, 35), permeability=1e-5)
    >>> block = EmbankmentDam([Zone(sand, [(0, 0), (10, 0), (10, 10), (0, 10)])])
    >>> f"{Seepage(block, LoadCase(10, 2)).solve().discharge:.1e}"
    '4.8e-05'
    """

    points: Mapping[str, Sequence[float]] = field(default_factory=dict)
    exit_depth: float = 1.0

    def __post_init__(self) -> None:
        checks.instance("load", self.load, LoadCase)
        checks.set_fields(self, load=replace(self.load, pore_pressure=rule_of(self.load)))
        super().__post_init__()
        if not isinstance(self.points, Mapping) or not all(isinstance(n, str) for n in self.points):
            raise InputError('points must be a dict of places, such as {"P1": (40, 2)}.')
        points = {name: self._inside(name, point) for name, point in self.points.items()}
        depth = checks.positive("exit_depth", self.exit_depth)
        checks.set_fields(self, points=points, exit_depth=depth)

    def _inside(self, name: str, given: Sequence[float]) -> tuple[float, ...]:
        point = checks.points(f"Point {name!r}", [given])
        if self.dam.zone_at(point)[0] < 0:
            raise InputError(f"Point {name!r}, at {place(point[0])}, lies outside the section.")
        return tuple(point[0].tolist())

    def why_unused(self, name: str) -> str:
        return super().why_unused(name) or (
            "" if self.is_water(name) else "seepage does not read it"
        )

    def dormant(self, varied: Collection[str] = ()) -> Mapping[str, str]:
        return {}

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*OUTPUTS, *(f"{name}.head" for name in self.points))

    def output_quantity(self, name: str) -> Quantity:
        return OUTPUTS.get(name, LEVEL)

    def solve(self) -> SeepageOutcome:
        """The flow at the model's own parameters, checked against a finer mesh."""
        outcome = self._outcome()
        return replace(outcome, warnings=(*outcome.warnings, *self._doubts.values()))

    def output_in(self, solution: Solution, name: str) -> float:
        assert isinstance(solution, SeepageOutcome)
        return solution.outputs[name]

    def _outcome(self) -> SeepageOutcome:
        assert isinstance(self.water, SeepageState)
        flow = self.water.seepage
        steepest = exit_of(flow, self.exit_depth)
        points = np.array(list(self.points.values())).reshape(-1, 2)
        heads = points[:, 1] + flow.pressure_head(points)
        return SeepageOutcome(
            **contents(flow),  # type: ignore[arg-type]
            exit_gradient=steepest.gradient,
            exit_gradient_at=steepest.place,
            heads=dict(zip(self.points, heads.tolist(), strict=True)),
        )

    def evaluate(self, values: Values) -> Evaluation:
        """The discharge of each run, with the other outputs."""
        return self.evaluate_output("discharge", values)

    def evaluate_output(self, name: str, values: Values) -> Evaluation:
        checks.choice("output", name, self.outputs)
        self._warn_of_unknown(values)
        runs = run_count(values)
        found = {output: np.empty(runs) for output in self.outputs}
        flags = self.water_flags(values)
        for row in range(runs):
            try:
                outcome = self.with_water(values, row, sorted(values))._outcome()
            except ModelError as error:
                raise ModelError(str(error), row=row) from None
            for output, value in outcome.outputs.items():
                found[output][row] = value
            for text in outcome.warnings:
                flags.setdefault(Flag("caution", text), np.zeros(runs, dtype=bool))[row] = True
        if name in self._doubts:
            flags[Flag("caution", self._doubts[name])] = np.ones(runs, dtype=bool)
        return Evaluation(found.pop(name), flags, found)

    @cached_property
    def _doubts(self) -> dict[str, str]:
        """A sentence for each output that moves when the elements are halved, or that misleads."""
        rule = rule_of(self.load)
        finer = altered(self.load, pore_pressure=altered(rule, elements=4 * rule.elements))
        usual = self._outcome()
        refined = altered(self, load=finer)._outcome().outputs
        allowed = {
            "discharge": MESH_ERROR * np.abs(usual.flow.inflow).sum() / 2 + 1e-18,
            "exit_gradient": MESH_ERROR * max(usual.exit_gradient, SLIGHT_GRADIENT),
        }
        for_heads = HEAD_ERROR * usual.flow.medium.network.height
        doubts = {
            name: f"The mesh is too coarse for {name}: four times the elements change it from "
            f"{value:.3g} to {refined[name]:.3g}. Raise the rule's number of elements."
            for name, value in usual.outputs.items()
            if abs(refined[name] - value) > allowed.get(name, for_heads)
        }
        steepest = exit_of(usual, self.exit_depth)
        if steepest.gradient > SLIGHT_GRADIENT and not steepest.resolved:
            doubts.setdefault("exit_gradient", UNRESOLVED)
        if steepest.diluted:
            doubts["exit_gradient"] = DILUTED
        return doubts

    @property
    def cost(self) -> float:
        return 0.2 if self._is_transient else 0.005

    @property
    def batch_size(self) -> int:
        return max(1, round(0.3 / self.cost))

    @property
    def dam_kind(self) -> None:  # type: ignore[override]
        """The criteria of embankments are for a factor of safety."""

    @property
    def faces(self) -> tuple[str, ...]:
        return ()

    @property
    def main_load(self) -> str:
        return "reservoir_level" if "reservoir_level" in self.parameters else "initial_level"

    @property
    def _choices(self) -> tuple[str, ...]:
        return ()
