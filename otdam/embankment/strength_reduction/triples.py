"""The table ``work`` of all that is kept at the integration points: (``TRIPLES``, 3, points).

It is padded to whole vectors of points. A state or a step is four triples.
"""

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction.compiling import inner
from otdam.embankment.strength_reduction.lanes import LANES, Lanes, aligned, load, store

STRAIN, STRESS, SLACK, FLOW, PARTS = range(5)

# The state comes first. STEP is taken at a constant factor, and supplies what the equations
# of strain, slack and flow LACK. UNIT answers a unit change of ln F.
STEP, UNIT, LACK = range(PARTS, 4 * PARTS, PARTS)

# SOIL is the cohesion and the tangents of the friction and dilation angles.
# STRENGTH is the sine of the reduced friction angle, the yield radius at no mean stress, and how
# fast the radius falls with ln F. The three triples from SCALING on hold a ``cones.Scaling``.
COMPLIANCE, SOIL, STRENGTH, SCALING = range(4 * PARTS, 4 * PARTS + 4)
SINE = 0
WEAKENING = 2
TRIPLES = SCALING + 3

Vector = tuple[Lanes, Lanes, Lanes]


def table(count: int) -> Array:
    """Room for so many points."""
    return aligned(TRIPLES, 3, -(-count // LANES) * LANES)


@inner
def at(work: Array, triple: int, i: int) -> Vector:
    """A triple at the points from ``i`` on."""
    width = work.shape[2]
    first = 3 * triple * width + i
    return (
        load(work, first, LANES),
        load(work, first + width, LANES),
        load(work, first + 2 * width, LANES),
    )


@inner
def put(work: Array, triple: int, i: int, v: Vector) -> None:
    """The inverse of ``at``."""
    width = work.shape[2]
    first = 3 * triple * width + i
    store(work, first, v[0])
    store(work, first + width, v[1])
    store(work, first + 2 * width, v[2])


@inner
def plus(v: Vector, multiple: float, other: Vector) -> Vector:
    """A vector plus a multiple of another."""
    return v[0] + multiple * other[0], v[1] + multiple * other[1], v[2] + multiple * other[2]


@inner
def dot(v: Vector, other: Vector) -> Lanes:
    """The scalar product."""
    return v[0] * other[0] + v[1] * other[1] + v[2] * other[2]
