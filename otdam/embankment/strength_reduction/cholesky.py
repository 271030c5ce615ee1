"""Kernels of a multifrontal Cholesky factorisation, assembled straight from the elements.

It is written here because SciPy has no sparse Cholesky, and its LU orders the matrix anew at
every Newton step; CHOLMOD's supernodal code is under the GPL.

A front is a dense row-major block, padded to whole tiles of ``ROWS`` by ``LANES``. Only its upper
triangle means anything, and the same holds of its rows in the factor.
"""

import math
from typing import NamedTuple

from numba import uintp

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction.assembly import gradient
from otdam.embankment.strength_reduction.compiling import inner, on_demand
from otdam.embankment.strength_reduction.lanes import LANES, Lanes, aligned, lane, store, zeros
from otdam.embankment.strength_reduction.ordering import ENTRIES, NODES, Plan
from otdam.embankment.strength_reduction.tiles import (
    PAIR,
    ROWS,
    Tile,
    add_pair,
    clear,
    entry,
    less,
    load_tile,
    store_tile,
)

_ELEMENT = 3 * NODES * NODES
"""The entries of an element's matrix, which ``ENTRIES`` picks from."""


class Factor(NamedTuple):
    """The ``rows`` of U, where UᵀU is the stiffness matrix. U's diagonal is stored inverted."""

    plan: Plan
    rows: Array

    @classmethod
    def on(cls, plan: Plan) -> "Factor":
        """Room for a factor."""
        return cls(plan, aligned(plan.factor_start[-1]))


class _Front(NamedTuple):
    """It starts at ``offset`` in ``room``, and its rows of U at ``start`` in ``rows``."""

    room: Array
    offset: int
    rows: Array
    start: int
    stride: int


def factorised(plan: Plan, gradients: Array, tangent: Array) -> Factor:
    """The factor of a body whose tangent at each point is given as its upper triangle, by rows."""
    factor = Factor.on(plan)
    factorise(factor, gradients, tangent, scratch(plan))
    return factor


def scratch(plan: Plan) -> Array:
    """The ``room`` that the kernels work in: the fronts, and then one element's matrix."""
    return aligned(plan.front_size + _ELEMENT)


@on_demand
def factorise(factor: Factor, gradients: Array, tangent: Array, room: Array) -> None:
    """``factorised``, in place."""
    plan, rows = factor
    matrix = room[plan.front_size :]
    for f in range(len(plan.strides)):
        front = _Front(room, plan.front_start[f], rows, plan.factor_start[f], plan.strides[f])
        clear(room, front.offset, front.stride * front.stride)
        for k in range(plan.element_start[f], plan.element_start[f + 1]):
            _stiffness(gradients, tangent, plan.elements[k], matrix)
            for place in range(len(ENTRIES)):
                room[plan.targets[uintp(k), place]] += matrix[ENTRIES[place]]
        for k in range(plan.child_start[f], plan.child_start[f + 1]):
            _add_child(plan, room, front.offset, front.stride, plan.children[k])
        pivots = plan.pivot_start[f + 1] - plan.pivot_start[f]
        rest = PAIR * (plan.border_start[f + 1] - plan.border_start[f])
        for first in range(0, pivots, ROWS):
            _eliminate(front, first)
        for first in range(pivots, pivots + rest, ROWS):
            _update(front, first, pivots)


@inner
def _stiffness(gradients: Array, tangent: Array, element: int, out: Array) -> None:
    """Write the xx, xy and yy blocks of a six-node triangle's matrix, a row of each in turn."""
    one = _stresses(gradients, tangent, 3 * element)
    two = _stresses(gradients, tangent, 3 * element + 1)
    three = _stresses(gradients, tangent, 3 * element + 2)
    for node in range(NODES):
        forces = zeros(NODES), zeros(NODES), zeros(NODES)
        forces = _with_work(forces, gradients, 3 * element, node, one)
        forces = _with_work(forces, gradients, 3 * element + 1, node, two)
        forces = _with_work(forces, gradients, 3 * element + 2, node, three)
        store(out, 3 * NODES * node, forces[0])
        store(out, (3 * node + 1) * NODES, forces[1])
        store(out, (3 * node + 2) * NODES, forces[2])


@inner
def _stresses(gradients: Array, tangent: Array, point: int) -> tuple[Lanes, ...]:
    """sxx and sxy when each node moves along x, and then sxx, syy and sxy along y."""
    a = tangent[0, point]
    b = tangent[1, point]
    c = tangent[2, point]
    d = tangent[3, point]
    e = tangent[4, point]
    f = tangent[5, point]
    gx, gy = gradient(gradients, point)
    return (
        (a + 2 * b + d) * gx + (c + e) * gy,
        (c + e) * gx + f * gy,
        (a - d) * gy + (c + e) * gx,
        (a - 2 * b + d) * gy + (c - e) * gx,
        (c - e) * gy + f * gx,
    )


@inner
def _with_work(
    forces: tuple[Lanes, ...], gradients: Array, point: int, node: int, stress: tuple[Lanes, ...]
) -> tuple[Lanes, ...]:
    """Add the forces that the stresses of ``_stresses`` put on a node."""
    gx = gradients[point, 0, node]
    gy = gradients[point, 1, node]
    return (
        forces[0] + gx * stress[0] + gy * stress[1],
        forces[1] + gx * stress[2] + gy * stress[4],
        forces[2] + gy * stress[3] + gx * stress[4],
    )


@inner
def _add_child(plan: Plan, room: Array, front: int, stride: int, child: int) -> None:
    """Add what a child's front left over, one pair of nodes at a time."""
    own_stride = plan.strides[child]
    pivots = plan.pivot_start[child + 1] - plan.pivot_start[child]
    corner = plan.front_start[child] + pivots * (own_stride + 1)
    stop = plan.border_start[child + 1]
    for i in range(plan.border_start[child], stop):
        row = front + plan.border_slots[i] * stride
        source = corner
        for j in range(i, stop):
            target = row + plan.border_slots[j]
            add_pair(room, target, room, source)
            add_pair(room, target + stride, room, source + own_stride)
            source += PAIR
        corner += PAIR * (own_stride + 1)


@inner
def _reduced(front: _Front, first: int, column: int, done: int) -> Tile:
    """A tile of a front, less the products of the rows of U that are ``done``."""
    tile = load_tile(front.room, front.offset + first * front.stride + column, front.stride)
    for k in range(done):
        row = front.start + k * front.stride
        tile = less(tile, front.rows, row + first, row + column)
    return tile


@inner
def _update(front: _Front, first: int, pivots: int) -> None:
    """Reduce the tiles at row ``first`` in place: two at a time, which hides their latency."""
    room, offset, rows, start, stride = front
    own = offset + first * stride
    left = first & -LANES
    if (stride - left) & LANES:
        store_tile(room, own + left, stride, _reduced(front, first, left, pivots))
        left += LANES
    for column in range(left, stride, 2 * LANES):
        one = load_tile(room, own + column, stride)
        two = load_tile(room, own + column + LANES, stride)
        for k in range(pivots):
            row = start + k * stride
            one = less(one, rows, row + first, row + column)
            two = less(two, rows, row + first, row + column + LANES)
        store_tile(room, own + column, stride, one)
        store_tile(room, own + column + LANES, stride, two)


@inner
def _eliminate(front: _Front, first: int) -> None:
    """Make rows of U from the tiles at row ``first``."""
    room, offset, rows, start, stride = front
    left = first & -LANES
    tile = _reduced(front, first, left, first)
    # The block on the diagonal, with s for the inverses of its own diagonal.
    k = first - left
    assembled = offset + first * (stride + 1)
    s0 = _scale(lane(tile[0], k), entry(room, assembled))
    u01 = s0 * lane(tile[0], k + 1)
    u02 = s0 * lane(tile[0], k + 2)
    u03 = s0 * lane(tile[0], k + 3)
    s1 = _scale(lane(tile[1], k + 1) - u01 * u01, entry(room, assembled + stride + 1))
    u12 = s1 * (lane(tile[1], k + 2) - u01 * u02)
    u13 = s1 * (lane(tile[1], k + 3) - u01 * u03)
    pivot = lane(tile[2], k + 2) - u02 * u02 - u12 * u12
    s2 = _scale(pivot, entry(room, assembled + 2 * (stride + 1)))
    u23 = s2 * (lane(tile[2], k + 3) - u02 * u03 - u12 * u13)
    pivot = lane(tile[3], k + 3) - u03 * u03 - u13 * u13 - u23 * u23
    s3 = _scale(pivot, entry(room, assembled + 3 * (stride + 1)))
    for column in range(left, stride, LANES):
        if column > left:
            tile = _reduced(front, first, column, first)
        a = s0 * tile[0]
        b = s1 * (tile[1] - u01 * a)
        c = s2 * (tile[2] - u02 * a - u12 * b)
        d = s3 * (tile[3] - u03 * a - u13 * b - u23 * c)
        store_tile(rows, start + first * stride + column, stride, (a, b, c, d))
    corner = start + first * (stride + 1)
    rows[corner] = s0
    rows[corner + stride + 1] = s1
    rows[corner + 2 * (stride + 1)] = s2
    rows[corner + 3 * (stride + 1)] = s3


@inner
def _scale(pivot: float, assembled: float) -> float:
    """A pivot that is nil or lost to rounding holds its unknown still. Callers check residuals."""
    return math.sqrt(pivot) * (1 / pivot) if pivot > 1e-15 * abs(assembled) else 0.0
