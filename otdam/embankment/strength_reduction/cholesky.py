"""Kernels of a multifrontal Cholesky factorisation, assembled straight from the elements.

It is written here because SciPy has no sparse Cholesky, and its LU orders the matrix anew at
every Newton step; CHOLMOD's supernodal code is under the GPL.

A front is a dense row-major block, padded to whole tiles, of which only the upper triangle is
used. Offsets are unsigned so that Numba drops its test for negative indices and the inner loops
vectorise.
"""

import math

import numpy as np
from numba import njit, uint64

from otdam.core.arrays import Array, Indices
from otdam.embankment.strength_reduction.compiling import (
    COLUMNS,
    FAST,
    ROWS,
    inner,
    kernel,
    update_tile,
)
from otdam.embankment.strength_reduction.ordering import Plan

NODES = 6
"""Of an element."""


def factorise(plan: Plan, gradients: Array, tangent: Array, factor: Array) -> None:
    """Fill ``factor`` with the rows of U, where UᵀU is the stiffness matrix.

    The tangent of each point is given as its upper triangle by rows. U's diagonal is stored
    inverted.
    """
    room = np.empty((plan.widest + COLUMNS) ** 2 + COLUMNS)
    front = room[-(room.ctypes.data // room.itemsize) % COLUMNS :]  # Tiles start on cache lines.
    waiting = np.empty(len(plan.parent), np.int64)
    stack = np.empty(plan.stack_size)
    _factorise(plan, gradients, tangent, factor, front, stack, waiting, np.empty(ROWS))


@kernel
def _factorise(
    plan: Plan,
    gradients: Array,
    tangent: Array,
    factor: Array,
    front: Array,
    stack: Array,
    waiting: Indices,
    floors: Array,
) -> None:
    count = top = 0
    for f in range(len(plan.parent)):
        pivots = plan.pivot_start[f + 1] - plan.pivot_start[f]
        rest = plan.border_start[f + 1] - plan.border_start[f]
        width = pivots + rest
        stride = (width + COLUMNS - 1) // COLUMNS * COLUMNS
        for i in range(uint64(stride * stride)):
            front[i] = 0.0
        for i in range(plan.element_start[f], plan.element_start[f + 1]):
            _add_element(front, stride, gradients, tangent, plan.element_slots, plan.elements[i])
        while count > 0 and plan.parent[waiting[count - 1]] == f:
            count -= 1
            first = plan.border_start[waiting[count]]
            size = plan.border_start[waiting[count] + 1] - first
            top -= size * size
            _add_child(front, stride, stack, top, plan.border_slots, first, size)
        _eliminate(front, stride, width, pivots, floors)
        for i in range(pivots):
            start = plan.factor_start[f] + i * (width + 1)
            _copy(front, i * (stride + 1), factor, start, width - i)
        for i in range(rest):
            _copy(front, (pivots + i) * (stride + 1), stack, top + i * (rest + 1), rest - i)
        top += rest * rest
        waiting[count] = f
        count += 1


@inner
def _copy(source: Array, start: int, target: Array, offset: int, count: int) -> None:
    for j in range(uint64(count)):
        target[uint64(offset) + j] = source[uint64(start) + j]


@inner
def _add_element(
    front: Array, stride: int, gradients: Array, tangent: Array, slots: Indices, element: int
) -> None:
    """Add the stiffness of a six-node triangle, one pair of nodes at a time."""
    first = uint64(3 * element)
    own = uint64(element)
    points = first, first + uint64(1), first + uint64(2)
    for b in range(NODES):
        one = _stresses(gradients, tangent, points[0], b)
        two = _stresses(gradients, tangent, points[1], b)
        three = _stresses(gradients, tangent, points[2], b)
        bx = slots[own, uint64(2 * b)]
        by = slots[own, uint64(2 * b + 1)]
        for a in range(b + 1):
            block = _work(gradients, points[0], a, one, (0.0, 0.0, 0.0, 0.0))
            block = _work(gradients, points[1], a, two, block)
            block = _work(gradients, points[2], a, three, block)
            ax = slots[own, uint64(2 * a)]
            ay = slots[own, uint64(2 * a + 1)]
            _add_entry(front, stride, ax, bx, block[0])
            _add_entry(front, stride, ax, by, block[1])
            _add_entry(front, stride, ay, by, block[3])
            if a < b:
                _add_entry(front, stride, ay, bx, block[2])


@inner
def _stresses(gradients: Array, tangent: Array, point: int, node: int) -> tuple[float, ...]:
    """sxx, syy and sxy when a node moves along x, and then along y."""
    a = tangent[0, point]
    b = tangent[1, point]
    c = tangent[2, point]
    d = tangent[3, point]
    e = tangent[4, point]
    f = tangent[5, point]
    gx = gradients[point, 0, uint64(node)]
    gy = gradients[point, 1, uint64(node)]
    return (
        (a + 2 * b + d) * gx + (c + e) * gy,
        (a - d) * gx + (c - e) * gy,
        (c + e) * gx + f * gy,
        (a - d) * gy + (c + e) * gx,
        (a - 2 * b + d) * gy + (c - e) * gx,
        (c - e) * gy + f * gx,
    )


@inner
def _work(
    gradients: Array, point: int, node: int, stress: tuple[float, ...], block: tuple[float, ...]
) -> tuple[float, ...]:
    """Add to a 2 by 2 block the forces that the two stresses of ``_stresses`` put on a node."""
    gx = gradients[point, 0, uint64(node)]
    gy = gradients[point, 1, uint64(node)]
    return (
        block[0] + gx * stress[0] + gy * stress[2],
        block[1] + gx * stress[3] + gy * stress[5],
        block[2] + gy * stress[1] + gx * stress[2],
        block[3] + gy * stress[4] + gx * stress[5],
    )


@inner
def _add_entry(front: Array, stride: int, one: int, other: int, value: float) -> None:
    if min(one, other) >= 0:
        front[uint64(min(one, other) * stride + max(one, other))] += value


@inner
def _add_child(
    front: Array, stride: int, stack: Array, top: int, slots: Indices, first: int, size: int
) -> None:
    for i in range(uint64(size)):
        row = uint64(slots[uint64(first) + i] * stride)
        source = uint64(top) + i * uint64(size)
        for j in range(i, uint64(size)):
            front[row + uint64(slots[uint64(first) + j])] += stack[source + j]


@inner
def _eliminate(front: Array, stride: int, width: int, pivots: int, floors: Array) -> None:
    """Turn the first rows into rows of U, and the others into their Schur complement."""
    for first in range(0, width, ROWS):
        for i in range(ROWS):
            floors[i] = 1e-15 * abs(front[uint64((first + i) * (stride + 1))])
        left = first // COLUMNS * COLUMNS
        for column in range(left, width, COLUMNS):
            update_tile(front, stride, first, column, min(first, pivots))  # type: ignore[call-arg, arg-type]
        for i in range(first, min(first + ROWS, pivots)):
            _pivot(front, stride, i, first, left, floors[i - first])


@inner
def _pivot(front: Array, stride: int, i: int, first: int, left: int, floor: float) -> None:
    """Make row ``i`` one of U, and take it from the later rows of the tiles at row ``first``."""
    row = uint64(i * stride)
    diagonal = front[row + uint64(i)]
    # A pivot lost to rounding holds its unknown still; the caller checks the residuals.
    scale = 1 / math.sqrt(diagonal) if diagonal > floor else 0.0
    for j in range(uint64(left), uint64(stride)):
        front[row + j] *= scale
    for later in range(i + 1, first + ROWS):
        target = uint64(later * stride)
        share = front[row + uint64(later)]
        for j in range(uint64(left), uint64(stride)):
            front[target + j] -= share * front[row + j]
    front[row + uint64(i)] = scale


# Each row reads what the last one wrote, which the masked loops of ``kernel`` make twice as slow.
@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy")
def substitute(plan: Plan, factor: Array, vector: Array) -> None:
    """Solve UᵀU x = vector in place."""
    work = np.empty(plan.widest)
    fronts = len(plan.parent)
    for step in range(2 * fronts):
        forward = step < fronts
        f = step if forward else 2 * fronts - 1 - step
        first = uint64(plan.pivot_start[f])
        border = uint64(plan.border_start[f])
        pivots = uint64(plan.pivot_start[f + 1]) - first
        rest = uint64(plan.border_start[f + 1]) - border
        width = pivots + rest
        start = uint64(plan.factor_start[f])
        for i in range(pivots):
            work[i] = vector[first + i]
        for i in range(rest):
            work[pivots + i] = vector[uint64(plan.border[border + i])]
        if forward:
            for i in range(pivots):
                row = start + i * width
                value = vector[first + i] = work[i] * factor[row + i]
                for j in range(i + uint64(1), width):
                    work[j] -= value * factor[row + j]
            for i in range(rest):
                vector[uint64(plan.border[border + i])] = work[pivots + i]
        else:
            for back in range(pivots):
                i = pivots - uint64(1) - back
                row = start + i * width
                value = work[i]
                for j in range(i + uint64(1), width):
                    value -= factor[row + j] * work[j]
                work[i] = vector[first + i] = value * factor[row + i]
