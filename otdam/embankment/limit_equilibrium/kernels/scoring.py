"""One trial of a non-circular search: a shape is sliced and solved."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    ONE,
    fixed,
    inner,
    intp,
    outlined,
    uintp,
)
from otdam.embankment.limit_equilibrium.kernels.convex import (
    FACTOR,
    HEADER,
    PIECES,
    SCALE,
    X,
    Y,
    distance,
    is_admissible,
    last_of,
    make_convex,
)
from otdam.embankment.limit_equilibrium.kernels.equilibrium import LEAST_M_ALPHA
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily, Section
from otdam.embankment.limit_equilibrium.kernels.vectors import copy

# The rules of a round. How many shapes run, how far above the best and how near each other; their
# vertices and slices; the usual quasi-Newton steps between two sweeps, the most sweeps, and the
# first sweep's step as a share of the chord; the relative gain that counts; and the penalty.
KEPT, MARGIN, ALIKE, SIZE, SLICES, NEWTON, SWEEPS, STEP, TOLERANCE, EDGE, STIFFNESS = range(11)

SLICED = 3
"""The solver's state goes on with the number of slices in the table."""

SPARE_PIECES = 1.5
"""A segment keeps its slices until it has too few or so many too many, lest the factor jump."""


class PolylineJob(NamedTuple):
    """The problem, the rules of the round, and scratch arrays.

    ``ranges`` are the least and greatest distance of the entry, then of the exit. No vertex lies
    under ``lowest``, and one on a boundary is kept ``gap`` clear of it, so that rounding cannot
    change its material. ``best`` is the best admissible shape met so far.
    """

    section: Section
    family: CircleFamily
    ranges: Array
    method: int
    lowest: float
    gap: float
    rules: Array
    nodes: Array
    slices: Array
    state: Array
    trial: Array
    best: Array


@outlined
def assess(job: PolylineJob, values: Array, shape: Array, bar: float) -> float:
    """Make a shape convex and solve it, from the factor in its header. Infinite if refused.

    Only a shape that comes under ``bar`` is checked, and has the factor put in its header.
    """
    header = shape[HEADER]
    guess = header[FACTOR] if header[FACTOR] < math.inf else 0.0
    header[FACTOR] = math.inf
    if not make_convex(shape, job.gap):
        return math.inf
    _apportion(shape, job.rules[SLICES])
    while True:
        factor = solve(job, values, shape, guess)
        scale = job.state[at.SCALE]
        record = factor < job.best[HEADER, FACTOR] and (scale >= 0.0 or factor == 0.0)
        penalised = factor * penalty(job, scale)
        if penalised >= bar and not record:
            return penalised
        # After a leap in lambda, take the root that the surface would get if it were given.
        if guess == 0.0 or abs(scale - header[SCALE]) < 0.1:
            break
        guess = 0.0
    if not (is_admissible(job.family, shape, values[at.CRACK_DEPTH]) and _is_credible(job, factor)):
        return math.inf
    header[FACTOR] = factor
    header[SCALE] = scale
    if record:
        copy(shape, job.best)
    header[FACTOR] = penalised
    return penalised


@inner
def penalty(job: PolylineJob, scale: float) -> float:
    """What multiplies the factor of a shape whose lambda is too low.

    Under a negative lambda the interslice shear would drive the slip between slices, so such a
    shape is never ``job.best``. But minima in clay lie on lambda = 0, and moves of one vertex jam
    against a hard wall there.
    """
    short = max(job.rules[EDGE] - scale, 0.0)
    return 1.0 + job.rules[STIFFNESS] * short * short


@outlined
def solve(job: PolylineJob, values: Array, shape: Array, guess: float) -> float:
    """The factor of a shape as it stands, from a guess or, if that is 0, from scratch."""
    state = job.state
    state[at.FACTOR] = guess
    state[at.SCALE] = shape[HEADER, SCALE]
    count = divide(shape, job.nodes)
    # Only the solver's first guess depends on the axis of moments.
    axis = shape[Y, 0] + 0.5 * (shape[X, last_of(shape)] - shape[X, 0])
    factor, n = analyse(
        job.section, values, job.method, job.nodes, count, axis, 0.0, job.slices, state
    )
    state[SLICED] = n
    return factor if state[at.STATUS] == at.SOLVED else math.inf


@outlined
def _apportion(shape: Array, count: float) -> None:
    """Share at least ``count`` slices among the segments. A search would stretch too few."""
    length = 0.0
    for i in range(last_of(shape)):
        length += distance(shape, i, i + 1)
    for i in range(last_of(shape)):
        due = count * distance(shape, i, i + 1) / length
        if not due <= shape[PIECES, i] < due + SPARE_PIECES:
            shape[PIECES, i] = math.ceil(due + 0.5 * (SPARE_PIECES - 1.0))


@outlined
def divide(shape: Array, nodes: Array) -> int:
    """List the nodes of a shape's slices, and count them."""
    last = last_of(shape)
    n = uintp(0)
    for i in range(last):
        run = (shape[X, i + 1] - shape[X, i]) / shape[PIECES, i]
        rise = (shape[Y, i + 1] - shape[Y, i]) / shape[PIECES, i]
        piece = 0.0
        while piece < shape[PIECES, i]:
            nodes[0, n] = shape[X, i] + piece * run
            nodes[1, n] = shape[Y, i] + piece * rise
            piece += 1.0
            n += ONE
    nodes[0, n] = shape[X, last]
    nodes[1, n] = shape[Y, last]
    return intp(n + ONE)


@outlined
def _is_credible(job: PolylineJob, factor: float) -> bool:
    """Refuse the false solutions to which a search would be drawn.

    Near a pole of the equations m-alpha, taken from the interslice force, is small.
    """
    slices = fixed(job.slices)
    scale = job.state[at.SCALE]
    small = 0
    for i in range(int(job.state[SLICED])):
        sin = slices[at.SIN, i]
        cos = slices[at.COS, i]
        lean = scale * slices[at.SHAPE, i + 1]
        friction = slices[at.TANGENT, i] / factor
        divisor = cos + friction * sin + lean * (sin - friction * cos)
        small += divisor < LEAST_M_ALPHA * math.sqrt(1.0 + lean * lean)
    return factor == 0.0 or small == 0
