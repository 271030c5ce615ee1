"""The planes of a dam, and a batch of runs on each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.fields import Values
from otdam.gravity import crack, kernel
from otdam.gravity import layout as at
from otdam.gravity.contact import Contact
from otdam.gravity.dam import GravityDam
from otdam.gravity.loads import PointLoad, Uplift

BASE = "base"
DIAGRAMS = {"usace": at.USACE, "usbr": at.USBR, "none": at.NO_UPLIFT}
SHAKEN_UPLIFTS = {"unchanged": at.UNCHANGED, "none": at.DRY_CRACK, "full": at.FULL}


class Choices(NamedTuple):
    """What a model chooses for all its planes."""

    crest_water: bool
    westergaard: bool
    both_ways: bool
    afterwards: bool


@dataclass(frozen=True, eq=False)
class Plane:
    """A lift joint, a straight base, or one of the planes under a broken base.

    ``prefix`` starts the names of its strengths, and ``line`` holds the two corners through which
    a plane under a broken base passes.
    """

    name: str
    prefix: str
    contact: Contact
    uplift: Uplift
    dam: GravityDam
    point_loads: Sequence[PointLoad]
    parameters: Mapping[str, float]
    choices: Choices
    line: tuple[int, int] = (0, 0)

    @property
    def friction(self) -> str:
        """The name of its friction."""
        angle = self.contact.friction_angle is not None
        return self.prefix + ("friction_angle" if angle else "friction_coefficient")

    @property
    def cohesion(self) -> str:
        """The name of its cohesion."""
        return self.prefix + "cohesion"

    @property
    def uplift_prefix(self) -> str:
        """What starts the names of its uplift. A joint without its own has no such numbers."""
        return "uplift." if self.name == BASE else f"{self.prefix}uplift."

    def number(self, name: str, values: Values, absent: float = math.nan) -> Array:
        """A parameter that is no field: its value in each run, or one for all."""
        return np.asarray(values.get(name, self.parameters.get(name, absent)), dtype=float)

    def analyse(self, values: Values) -> list["PlaneAnalysis"]:
        """A batch, for each way of the earthquake. One run serves all if only strengths vary."""
        varying = [(slot, name) for slot, name in enumerate(self._slots) if name in values]
        indices = np.array([slot for slot, _ in varying], dtype=np.int64)
        draws = np.array([values[name] for _, name in varying] or np.empty((0, 1)), float)
        shaken = self.choices.both_ways and bool(self.number("kh", values).any())
        options = self._options(ways=2 if shaken else 1)
        loads = np.empty((at.POINTS + len(self.point_loads), 4))
        sums = kernel.sum_loads(self._numbers, indices, draws, options, loads)
        states = crack.solve_plane(self._numbers, indices, draws, options, sums)
        # Comparisons in the kernels would read a NaN level as "no water".
        states[:, at.SHEAR, np.isnan(draws).any(axis=0)] = np.nan
        return [PlaneAnalysis(self, state, sums[:, : -at.PADDING], loads) for state in states]

    def corners(self) -> Array:
        """The body above the plane, from its heel over the crest to its toe."""
        corners = kernel.body_corners(self._numbers, self._options(ways=1))
        return corners[np.append(True, np.abs(np.diff(corners, axis=0)).max(axis=1) > 1e-9)]

    @cached_property
    def _slots(self) -> list[str]:
        """The parameter behind each of the kernels' numbers."""
        own = {"contact": self.prefix, "uplift": self.uplift_prefix}
        if self.dam.rock is None:
            own["rock"] = "dam."
        parts = (slot.partition(".") for slot in at.SLOTS)
        head = [own.get(owner, owner + dot) + last for owner, dot, last in parts]
        points = [f"{load.name}.{n}" for load in self.point_loads for n in PointLoad.QUANTITIES]
        return [*head, *self.dam.coordinates, *points]

    @cached_property
    def _numbers(self) -> Array:
        absent = dict(enumerate(at.SLOTS.values()))
        slots = enumerate(self._slots)
        return np.array([self.parameters.get(n, absent.get(k)) for k, n in slots], dtype=float)

    def _options(self, ways: int) -> Indices:
        rule = self.uplift.choices
        options = {
            at.RING: len(self.dam.order) + len(self.dam.underside),
            at.FACES: len(self.dam.order),
            at.FIRST: self.line[0],
            at.SECOND: self.line[1],
            at.CREST_WATER: self.choices.crest_water,
            at.WESTERGAARD: self.choices.westergaard,
            at.DIAGRAM: DIAGRAMS[rule.diagram],
            at.TOTAL_STRESS: rule.cracking == "total",
            at.SHAKEN_UPLIFT: SHAKEN_UPLIFTS[rule.earthquake],
            at.AFTERWARDS: self.choices.afterwards,
            at.WAYS: ways,
        }
        return np.array([options[place] for place in range(len(options))], dtype=np.int64)


class PlaneAnalysis(NamedTuple):
    """The kernels' results on one plane, with the earthquake one way."""

    plane: Plane
    state: Array
    sums: Array
    loads: Array


def planes_of(
    dam: GravityDam,
    uplift: Uplift,
    point_loads: Sequence[PointLoad],
    parameters: Mapping[str, float],
    choices: Choices,
) -> Iterator[Plane]:
    """Those of the base, then the lift joints."""
    shared = dam, point_loads, parameters, choices
    ring = len(dam.order) + len(dam.underside)
    # The base is listed from the heel, against the way of the ring.
    for one, two in dam.lines or [(0, 0)]:
        yield Plane(BASE, "contact.", dam.contact, uplift, *shared, (-one % ring, -two % ring))
    for joint in dam.joints:
        yield Plane(joint.name, f"{joint.name}.", joint.contact, joint.uplift or uplift, *shared)
