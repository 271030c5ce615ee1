"""What to say when the inputs go beyond the rule that they name, or a default stands in for one."""

import math
from collections.abc import Iterator

from otdam.core.load import LoadCase
from otdam.gravity.dam import GravityDam
from otdam.gravity.loads import Uplift

# EM 1110-2-2200 takes 25 to 50 %, and up to 67 % where measurements support it.
USUAL_DRAINS = 0.5
BEST_DRAINS = 0.67
OWN_NUMBERS = 'To keep it without this remark, use the rule "generic".'
TENSION_HELD = (
    "the base holds tension, but USACE counts only the length in compression, so its factor would "
    f"be lower. Set contact.tensile_strength to 0. {OWN_NUMBERS}"
)


def drain_warnings(uplift: Uplift) -> Iterator[str]:
    """Drains better than USACE ever allows."""
    if uplift.drain_effectiveness > BEST_DRAINS + 1e-9:
        yield (
            f"uplift.drain_effectiveness is {uplift.drain_effectiveness:g}, but USACE allows "
            f"{USUAL_DRAINS:g}, or {BEST_DRAINS:g} with measurements: by its rule the uplift is "
            f"greater and the factor lower. {OWN_NUMBERS}"
        )


def tension_warning(tensile: float, factor: float, without: float) -> str:
    """A base that relies on tension."""
    return (
        f"contact.tensile_strength is {tensile:g} kPa, but USACE counts only the length in "
        f"compression: by its rule the factor is {without:.3g}, not {factor:.3g}. {OWN_NUMBERS}"
    )


def usace_notes(dam: GravityDam, uplift: Uplift) -> Iterator[str]:
    """What USACE allows only on conditions, or what has yet made no difference."""
    if USUAL_DRAINS < uplift.drain_effectiveness <= BEST_DRAINS + 1e-9:
        yield (
            f"uplift.drain_effectiveness is {uplift.drain_effectiveness:g}. USACE allows more than "
            f"{USUAL_DRAINS:g} only where measurements support it."
        )
    if dam.contact.tensile_strength > 0:
        yield "The contact has a tensile strength. USACE counts only the length in compression."


def depth_note(dam: GravityDam, load: LoadCase) -> Iterator[str]:
    """Nothing tells a profile that was cut at a lift joint from a low dam."""
    depth = -math.inf if load.reservoir_level is None else load.reservoir_level - dam.corners[0, 1]
    if load.kh and depth > 0 and not dam.joints:
        yield (
            f"Westergaard's pressure is that of a reservoir {depth:.3g} m deep, down to the heel. "
            "For a profile cut at a lift joint that is too little: give the whole dam, with a "
            "LiftJoint."
        )


def section_notes(dam: GravityDam) -> Iterator[str]:
    """The defaults that a broken base or a partly bonded contact rests on."""
    if dam.underside:
        yield (
            "The base is not straight, so it slides on planes through its lowest corners, with the "
            "contact's strength. Shearing through a key is checked only by a LiftJoint at its root."
        )
    if dam.underside and dam.rock is None:
        yield (
            "No Rock was given: the rock has the concrete's unit weight and the contact's "
            "strength, and none stands above the toe."
        )
    contacts = {"The contact": dam.contact} | {joint.name: joint.contact for joint in dam.joints}
    for name, contact in contacts.items():
        if contact.bonded_share is not None and contact.residual_friction_angle is None:
            yield f"{name} has no residual_friction_angle, so its unbonded part keeps its friction."
