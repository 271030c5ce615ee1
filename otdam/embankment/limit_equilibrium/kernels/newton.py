"""Quasi-Newton steps that move all the vertices of a polyline at once, between its creases."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import bounds, quadratic
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, outlined
from otdam.embankment.limit_equilibrium.kernels.convex import (
    ENTRY,
    FACTOR,
    HEADER,
    SCALE,
    distance,
    last_of,
)
from otdam.embankment.limit_equilibrium.kernels.creases import (
    next_corner,
    place_end,
    shift_in_layer,
)
from otdam.embankment.limit_equilibrium.kernels.gradient import OF_FACTOR, OF_SCALE, differentiate
from otdam.embankment.limit_equilibrium.kernels.quadratic import GRADIENT, Quadratic
from otdam.embankment.limit_equilibrium.kernels.scoring import (
    EDGE,
    NEWTON,
    STIFFNESS,
    TOLERANCE,
    PolylineJob,
    assess,
    penalty,
)
from otdam.embankment.limit_equilibrium.kernels.vectors import add, copy

WALL = GRADIENT + 1
"""The row of the penalty on lambda, which is a bound that gives."""

LONGEST_MOVE = 0.1
"""As a share of the chord."""

HOLDING = 4.0
TURNING = 3.0
STRETCHING = 0.15
"""Typical second derivatives of the factor's logarithm: by a shift of the shape in chords, and by
a turn of its segments in radians. A stretch counts as the third share of a turn."""

PROMISING = 10.0
"""With so many tolerances in prospect, there may be twice the usual steps, and one that fails has
met a crease."""

MOST_FAILURES = 3


class NewtonRoom(NamedTuple):
    """The model of the factor's logarithm, the arrays of ``differentiate``, its slopes of the step
    before, and the shape at which they are taken."""

    model: Quadratic
    segments: Array
    slopes: Array
    earlier: Array
    point: Array


@outlined
def improve(job: PolylineJob, room: NewtonRoom, values: Array, shape: Array) -> bool:
    """Move downhill the shape that was solved last. False if it got stuck."""
    tolerance = job.rules[TOLERANCE]
    reach = LONGEST_MOVE * distance(shape, 0, last_of(shape))
    _first_model(job, room.model, shape)
    point = room.point
    copy(shape, point)
    failures = 0
    for iteration in range(2 * int(job.rules[NEWTON])):
        copy(room.slopes, room.earlier)
        if not differentiate(job, values, point, room.segments, room.slopes):
            return False
        if iteration > 0:
            _learn(room, 2 * last_of(point) + 2)
        fall = _aim(job, room, point, values[at.CRACK_DEPTH], reach)
        if not fall > tolerance:
            return fall > -tolerance
        if not _step(job, values, point, room.model.move, fall, reach):
            # A crease that no bound knows. The point goes on past it, so that the model learns it.
            failures += 1
            if fall < PROMISING * tolerance:
                return True
            if failures == MOST_FAILURES or job.trial[HEADER, FACTOR] == math.inf:
                return False
        copy(job.trial, point)
        if point[HEADER, FACTOR] < shape[HEADER, FACTOR]:
            copy(point, shape)
        if iteration + 1 >= job.rules[NEWTON] and fall < PROMISING * tolerance:
            break
    return True


@outlined
def _first_model(job: PolylineJob, model: Quadratic, shape: Array) -> None:
    """A chain of springs, which yields far more to a smooth change than to a zigzag."""
    last = last_of(shape)
    size = 2 * last + 2
    chord = distance(shape, 0, last)
    quadratic.reset(model, size, chord * chord * last / HOLDING)
    for term in range(2 * last):
        j = term // 2
        turn = float(term % 2)
        quadratic.open_row(model, GRADIENT, 2 * j, 2 * j + 4, 0.0)
        bounds.add_strain(job, shape, model.rows[GRADIENT], j, turn, STRETCHING * (1.0 - turn))
        quadratic.stiffen(model, size, TURNING * distance(shape, j, j + 1) / chord)


@outlined
def _learn(room: NewtonRoom, size: int) -> None:
    """Update the model by the change in the gradient, with the part that the penalty bore."""
    model = room.model
    pressure = model.terms[WALL, quadratic.PRESSURE]
    add(room.earlier[OF_FACTOR], -pressure, room.earlier[OF_SCALE])
    change = model.rows[GRADIENT]
    copy(room.slopes[OF_FACTOR], change)
    add(change, -pressure, room.slopes[OF_SCALE])
    add(change, -1.0, room.earlier[OF_FACTOR])
    quadratic.learn(model, size)


@outlined
def _aim(job: PolylineJob, room: NewtonRoom, shape: Array, crack: float, reach: float) -> float:
    """Find the model's best move. Returns the relative fall that the derivatives promise."""
    model = room.model
    size = 2 * last_of(shape) + 2
    scale = shape[HEADER, SCALE]
    for row in range(2):
        quadratic.open_row(model, GRADIENT + row, 0, size, scale - job.rules[EDGE])
        copy(room.slopes[row], model.rows[GRADIENT + row])
    model.terms[WALL, quadratic.GIVE] = 0.5 / job.rules[STIFFNESS]
    count = bounds.on_angles(job, shape, model, WALL + 1)
    count = bounds.on_order(job, shape, model, count, 2.0 * reach)
    count = bounds.on_layers(job, shape, model, count, reach)
    count = bounds.on_ends(job, shape, model, count)
    count = bounds.on_depths(job, shape, model, count, crack, reach)
    quadratic.minimise(model, count, 1e-6 * job.rules[TOLERANCE])
    drift = quadratic.product(model, WALL, model.move)
    relief = 1.0 - penalty(job, scale + drift) / penalty(job, scale)
    return relief - quadratic.product(model, GRADIENT, model.move)


@outlined
def _step(
    job: PolylineJob, values: Array, shape: Array, move: Array, fall: float, reach: float
) -> bool:
    """Shorten a move until it lowers the factor. ``job.trial`` is left where it leads."""
    here = shape[HEADER, FACTOR]
    share = 1.0
    for v in range(len(move)):
        share = min(share, reach / abs(move[v]))
    for attempt in range(4):
        fall *= share
        if attempt > 0 and fall < 0.3 * job.rules[TOLERANCE]:
            break
        for v in range(len(move)):
            move[v] *= share
        copy(shape, job.trial)
        _displace(job, job.trial, move)
        factor = assess(job, values, job.trial, math.inf)
        if factor < here:
            return True
        # The least of the parabola through the two factors.
        share = max(0.5 * fall / (factor / here - 1.0 + fall), 0.2)
    return False


@inner
def _displace(job: PolylineJob, shape: Array, move: Array) -> None:
    last = last_of(shape)
    for end in range(2):
        along = shape[HEADER, ENTRY + end]
        step = move[2 * end * last]
        # The bounds are met only roughly, and an end that should be on a corner is put there.
        stop = next_corner(job, along + job.gap, along + step + math.copysign(job.gap, step))
        place_end(job, shape, end, stop)
    for i in range(1, last):
        shift_in_layer(job, shape, i, move[2 * i], move[2 * i + 1])
