"""The plain arrays that the kernels share, and what their rows and columns mean."""

from typing import NamedTuple

from otdam.core.arrays import Array, Indices
from otdam.embankment.section.strength import LAWS


class Section(NamedTuple):
    """A dam and its water, cut into vertical strips in which every boundary is straight.

    ``tables`` and ``water`` have one row for each stage: the load case itself, then, for a
    three-stage drawdown, the state before the fall.
    """

    strips: Array
    lines: Array
    tables: Array
    water: Array
    laws: Indices
    grids: Array


class CircleFamily(NamedTuple):
    """The circles that a search may try. See ``circles``."""

    ground: Array
    stations: Array
    segments: Array
    groups: Indices
    limits: Array


class Pool(NamedTuple):
    """The starting circles of a search, sliced once. See ``screening``."""

    circles: Array
    loads: Array
    sources: Indices
    shares: Array
    details: Array
    places: Array


BISHOP, SPENCER, MORGENSTERN_PRICE = range(3)
METHODS = {"bishop": BISHOP, "spencer": SPENCER, "morgenstern-price": MORGENSTERN_PRICE}

MOHR_COULOMB = 0
MOST_NUMBERS = max(len(law.QUANTITIES) for law in LAWS)

# Columns of Section.laws, by material: the law's place in LAWS, how many numbers it has, and
# whether it is curved; the law and count of a three-stage drawdown, or -1; and whether the pore
# pressure comes from the material's ratio or line instead of the tables.
LAW, COUNT, CURVED, UNDRAINED_LAW, UNDRAINED_COUNT, HAS_RATIO, HAS_LINE = range(7)

# Columns of Section.strips. A last row closes the section. The phreatic level is tabulated from
# TABLE at COLUMNS even steps across the strip. No surface passes under FLOOR_LINE, the top of
# the bedrock or else the bottom.
LEFT, FLOOR_LINE, GROUND_LINE, TABLE, COLUMNS, COLUMNS_PER_METRE = range(6)

# Columns of Section.lines: a boundary across a strip, and the layer above it. The layer's pore
# pressures are tabulated from PRESSURES, column by column, at ROWS even steps up the layer; with no
# ROWS they are hydrostatic. A material that HAS_LINE has it at HEAD, and the pressure head is
# HEAD_SHARE of the depth below it.
LEVEL, SLOPE, SOIL, PRESSURES, ROWS, HEAD, HEAD_SLOPE, HEAD_SHARE = range(8)

# Columns of Section.water. Two ponds follow, each as (level, start, stop). Loads are net of the
# hydrostatic pressure below DATUM, and no other water stands on the ground beyond x = CLEAR.
WATER_WEIGHT, DATUM, CLEAR, PONDS = range(4)

# One realisation is a row of values: these, then PROPERTIES numbers for each material. PATCHES,
# PROFILE and FIELDS hold the places where three more parts start: PATCH_SIZE numbers for each
# pressure on the ground, a (level, factor) for each point of the profile of kh, and the nodes of
# the fields. ELEVATION is that of the frame's origin.
KH, KV, CRACK_DEPTH, CRACK_WATER, ELEVATION, PATCHES, PROFILE, FIELDS, MATERIALS = range(9)
UNIT_WEIGHT, SATURATED_WEIGHT, RATIO, OFFSET, STRENGTH = range(5)
UNDRAINED = STRENGTH + MOST_NUMBERS
PROPERTIES = UNDRAINED + MOST_NUMBERS

# For each unit of MAGNITUDE, a patch presses FORWARD, and DOWN plus GRADIENT for each metre from
# its START.
MAGNITUDE, CONSOLIDATION, START, END, DOWN, GRADIENT, FORWARD, PATCH_SIZE = range(8)

# Columns of Section.grids, by property. A field's nodes start at NODES (0 for one number), and
# run column by column over CELLS_X by CELLS_Y cells.
NODES, CELLS_X, CELLS_Y, ORIGIN_X, ORIGIN_Y, SCALE_X, SCALE_Y = range(7)

# Rows of the slice table, which has CAPACITY columns: the slices from the top of the slide down.
X, Y, WIDTH, SIN, COS, LENGTH = range(6)  # of the base; SIN > 0 where it descends
STRIP, LINE, MATERIAL, TOP, WEIGHT = range(6, 11)
VERTICAL, HORIZONTAL, MOMENT, PORE = range(11, 15)  # down, forward, anticlockwise about (X, Y)
COHESION, TANGENT = range(15, 17)  # the straight envelope in use
CURVE, MEMORY = range(17, 19)  # the law behind it if that is curved, or MOHR_COULOMB
OVERBURDEN, LIFTED = range(19, 21)  # the vertical effective stress; 1 on a cut-off base
DRIVING, RESISTING, STRESS, SPARE = range(21, 25)
SHAPE, THRUST = range(25, 27)  # on the upper side, so these rows have one more column
RUN, RISE, CARRIED, INVERSE, ON_FORCE, ON_MOMENT = range(27, 33)  # see equilibrium._march
NODE, ACROSS, UP, COLUMN = CARRIED, INVERSE, ON_FORCE, ON_MOMENT  # before that, a place in a grid
OUTSIDE = COLUMN  # 1 where that is beyond a field
RUN_END = 33  # the slice after the last of those that follow in the same layer
NUMBERS = 34  # and on: those of the law
SLICE_ROWS = NUMBERS + MOST_NUMBERS

TOUCH = 1e-9
"""Lengths below this, in m, are rounding."""

# The state of a solver: the last factor and interslice scale, which start the next surface when
# FACTOR > 0, and how it ended.
FACTOR, SCALE, STATUS = range(3)
SOLVED, STEEP_EXIT, BISHOP_INSTEAD, UNSOLVED = range(4)
