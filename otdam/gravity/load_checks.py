"""Checks that a dam's loads belong to its section."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import LoadCase
from otdam.core.quantities import Quantity
from otdam.gravity import layout
from otdam.gravity.contact import Contact
from otdam.gravity.dam import GravityDam
from otdam.gravity.loads import Gate, PointLoad, Uplift

RESERVED = {*layout.LOADS, "uplift", "contact", "dam", "profile"}
ELEVATIONS = ("level", ".top", ".y")
# The centroid of a triangle with a vertical upstream face is at 1/3 of the base; mirrored, at 2/3.
MIRRORED = 0.58
# In kPa, and in degrees: beyond these, a unit is more likely wrong than the contact unusual.
LEAST_BOND = 3.0
GREATEST_BOND = 1e4
LEAST_ANGLE = 5.0
# In m: a low sill may carry tall gates, or lie deep under a flood.
DEEPEST_FLOOD = 50.0


def distinct(
    point_loads: Sequence[PointLoad] | PointLoad, dam: GravityDam
) -> tuple[PointLoad, ...]:
    """Point loads whose names, like those of the lift joints, are their own."""
    loads = point_loads if isinstance(point_loads, Sequence) else [point_loads]
    taken = set(RESERVED)
    for joint in dam.joints:
        if joint.name in {*taken, "base", "rock"}:
            raise InputError(f"The name {joint.name!r} is taken: give the LiftJoint another.")
        taken.add(joint.name)
    for load in loads:
        if checks.instance("Each of point_loads", load, PointLoad).name in taken:
            raise InputError(f"The name {load.name!r} is taken: give the PointLoad another.")
        taken.add(load.name)
    return tuple(loads)


def narrowed(dam: GravityDam, name: str) -> Quantity | None:
    """The range that the section leaves to a parameter, if it limits it."""
    for joint in (joint for joint in dam.joints if name.startswith(joint.name)):
        if name == f"{joint.name}.level":
            advice = "A lift joint lies between the top of the base and the crest."
            highest = math.nextafter(dam.crest_level, -math.inf)
            return Quantity("m", float(dam.base[:, 1].max()), highest, advice)
        if name == f"{joint.name}.uplift.drain_distance":
            heel, toe = dam.ends_of(joint)
            return Quantity("m", 0.0, toe - heel, "Measure it from the joint's upstream end.")
    if name == "uplift.drain_distance":
        return Quantity(
            "m", 0.0, dam.base_length, "It lies within the base: measure it from the heel."
        )
    if name.endswith(ELEVATIONS) and not name.startswith("profile."):
        return elevations(dam)
    return None


def elevations(dam: GravityDam) -> Quantity:
    """The range of a level on this dam. Beyond it, the datum is another."""
    crest = dam.crest_level
    floor = float(dam.points[:, 1].min())
    height = crest - floor
    advice = (
        f"The dam stands from {floor:g} to {crest:g}. Levels are elevations on the profile's "
        "datum, not depths."
    )
    return Quantity("m", floor - height, crest + max(5 * height, DEEPEST_FLOOD), advice)


def check_fit(dam: GravityDam, uplift: Uplift, gate: Gate | None) -> None:
    """Refuse drains or a gate that have no place on the section."""
    crest = dam.crest_level
    if uplift.drain_distance is not None and uplift.drain_distance >= dam.base_length:
        raise InputError(
            f"drain_distance = {uplift.drain_distance:g} m is not within the base, which is "
            f"{dam.base_length:g} m long. Measure it from the heel."
        )
    sill = np.ptp(dam.points[dam.points[:, 1] >= crest - 1e-9, 0])
    if gate is not None and (gate.top <= crest or gate.setback > sill):
        raise InputError(
            f"The gate must stand on the crest, at elevation {crest:g} and {sill:g} m wide: "
            "give its top as an elevation above that, and a setback within that width."
        )


def doubts(dam: GravityDam, load: LoadCase, point_loads: Sequence[PointLoad]) -> Iterator[str]:
    """What is possible, but more often a slip."""
    heel, toe = dam.corners[[0, -1], 0]
    if shapely.Polygon(dam.corners).centroid.x > heel + MIRRORED * (toe - heel):
        yield (
            "The dam's weight lies toward its toe, as if it were drawn facing the other way. The "
            "reservoir stands on the left: mirror the profile unless that face really slopes."
        )
    dry = float(dam.points[:, 1].min())
    reservoir = dry if load.reservoir_level is None else max(load.reservoir_level, dry)
    if load.tailwater_level is not None and load.tailwater_level > reservoir:
        yield "The tailwater stands above the reservoir. Check that the two levels are not swapped."
    yield from _contact_doubts("contact", dam.contact)
    for joint in dam.joints:
        yield from _contact_doubts(joint.name, joint.contact)
    uplifts = {"uplift": load.pore_pressure} | {f"{j.name}.uplift": j.uplift for j in dam.joints}
    for owner, uplift in uplifts.items():
        if isinstance(uplift, Uplift):
            yield from _idle_numbers(owner, uplift)
    for point_load in point_loads:
        yield from _point_load_doubts(dam, point_load)


def _idle_numbers(owner: str, uplift: Uplift) -> Iterator[str]:
    """Numbers that were given, and have no effect."""
    defaults = Uplift().own_numbers()
    for name, given in uplift.own_numbers().items():
        if given != defaults.get(name) and (reason := uplift.why_unused(name)):
            yield f"{owner}.{name} has no effect: {reason}."


def _contact_doubts(owner: str, contact: Contact) -> Iterator[str]:
    bonds = {"cohesion": contact.cohesion, "tensile_strength": contact.tensile_strength}
    for name, value in bonds.items():
        if 0 < value < LEAST_BOND:
            yield f"{owner}.{name} is {value:g} kPa. If MPa were meant, multiply by 1000."
        elif value >= GREATEST_BOND:
            yield f"{owner}.{name} is {value:g} kPa. If Pa were meant, divide by 1000."
    if contact.friction_angle and contact.friction_angle < LEAST_ANGLE:
        yield (
            f"{owner}.friction_angle is {contact.friction_angle:g} degrees. If that is its "
            "tangent, give it as friction_coefficient."
        )


def _point_load_doubts(dam: GravityDam, load: PointLoad) -> Iterator[str]:
    if dam.joints and load.y < dam.base[:, 1].min():
        yield (
            f"{load.name} acts below the base, so no lift joint feels it. Give an anchor by the "
            "point of its head."
        )
    quarters = abs(load.angle) / (math.pi / 2)
    if round(quarters) in (1, 2, 3) and abs(quarters - round(quarters)) < 0.002:
        yield f"{load.name}.angle is {load.angle:g} degrees. If radians were meant, convert them."
    angle = math.radians(load.angle)
    offsets = (dam.corners - (load.x, load.y)) @ (math.sin(angle), math.cos(angle))
    # A load on a gate or a bracket passes near the section, not through it.
    if max(offsets.min(), -offsets.max()) > np.ptp(dam.corners, axis=0).max() / 2:
        yield (
            f"The line of action of {load.name} passes far from the dam. Give its x and y in the "
            "profile's coordinates."
        )
