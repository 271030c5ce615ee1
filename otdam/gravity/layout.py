"""Where the kernels find their numbers, and where they leave their results.

A run's numbers are one vector: the slots below, then (x, y) of each corner from the heel over the
crest and back along the base, then (force, x, y, angle) of each point load. An absent water level
is minus infinity.
"""

import math
from pathlib import Path

from otdam.core.compiler import Compiler

SLOTS = {
    "dam.unit_weight": math.nan,
    "water_unit_weight": math.nan,
    "contact.tensile_strength": 0.0,
    "contact.bonded_share": 1.0,
    "reservoir_level": -math.inf,
    "tailwater_level": -math.inf,
    "kh": 0.0,
    "kv": 0.0,
    "uplift.drain_distance": math.inf,
    "uplift.drain_effectiveness": 0.0,
    "uplift.gallery_level": -math.inf,
    "uplift.normal_level": math.inf,
    "uplift.flood_share": 1.0,
    "sediment.level": -math.inf,
    "sediment.unit_weight": 0.0,
    "sediment.pressure_coefficient": 0.0,
    "gate.top": -math.inf,
    "gate.setback": 0.0,
    "gate.weight": 0.0,
    "rock.unit_weight": math.nan,
    "contact.level": -math.inf,
}
"""The head of the vector, with the value of each number that a model does not have.

For a lift joint, the contact's and the uplift's slots hold the joint's own numbers.
"""
(CONCRETE, WATER, TENSILE, BONDED, RESERVOIR, TAILWATER, KH, KV) = range(8)
(DRAIN, EFFECTIVENESS, GALLERY, NORMAL_LEVEL, FLOOD_SHARE) = range(8, 13)
(SILT_LEVEL, SILT_WEIGHT, SILT_RATIO, GATE_TOP, GATE_SETBACK, GATE_WEIGHT) = range(13, 19)
(ROCK_WEIGHT, JOINT_LEVEL, CORNERS) = range(19, 22)

# The options. RING counts the corners, and FACES those from heel to toe. A plane under a broken
# base passes through the corners FIRST and SECOND; for any other plane both are 0.
(RING, FACES, FIRST, SECOND, CREST_WATER, WESTERGAARD) = range(6)
(DIAGRAM, TOTAL_STRESS, SHAKEN_UPLIFT, AFTERWARDS, WAYS) = range(6, 11)
(USACE, USBR, NO_UPLIFT) = range(3)
(UNCHANGED, DRY_CRACK, FULL) = range(3)

LOADS = (
    "weight",
    "rock above the plane",
    "reservoir",
    "tailwater",
    "sediment",
    "water on the crest",
    "gate",
    "inertia",
    "hydrodynamic",
)
"""Rows of the load table, before the point loads. Its columns are H (downstream), V (down),
H y and V x, with the plane's upstream end as origin."""
(WEIGHT, ROCK, UPSTREAM, DOWNSTREAM, SILT, CREST, GATE, INERTIA, HYDRODYNAMIC, POINTS) = range(10)

# Rows of the sums. The last three each start a triple: the force across the plane, the force
# along it, and the moment about its toe.
(HEEL_X, HEEL_Y, SPAN_X, SPAN_Y) = range(4)
(STATIC, SIDEWAYS, UPWARD, SUMS_SIZE) = range(4, 14, 3)

# Rows of the state, whose distances run along the plane from its heel. The plane bears from START
# to END, and is intact from CRACK to TOE_CRACK. The reservoir fills the crack up to WET, and from
# there to DRY it holds no water. DIRECTION multiplies the earthquake's horizontal loads. The rows
# from UNCRACKED_STRESS on serve only a solution, so only the first run has them.
(SHEAR, NORMAL, START, END, START_STRESS, END_STRESS, STANDS, BASE) = range(8)
(CRACK, TOE_CRACK, UPLIFT, DIRECTION, UNCRACKED_STRESS, UPLIFT_MOMENT) = range(8, 14)
(WET, DRY, HEEL_HEAD, TIP_HEAD, DRAIN_HEAD, TOE_HEAD, STATE_SIZE) = range(14, 21)

# Rows whose length is a power of two would all fall on the same lines of the processor's cache.
PADDING = 24

_COMPILER = Compiler([Path(__file__).parent])
kernel = _COMPILER.kernel
inner = _COMPILER.inner
