"""Forward and back substitution in the factor of ``cholesky``."""

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction.cholesky import Factor
from otdam.embankment.strength_reduction.compiling import inner, on_demand
from otdam.embankment.strength_reduction.lanes import LANES, aligned, load, store, total, zeros
from otdam.embankment.strength_reduction.tiles import (
    PAIR,
    ROWS,
    Tile,
    add_pair,
    clear,
    entry,
    load_tile,
)


def solved(factor: Factor, forces: Array) -> Array:
    """The displacements under some forces."""
    vectors = forces[None].copy()
    substitute(factor, vectors, aligned(factor.plan.widest))
    return vectors[0]


@on_demand
def substitute(factor: Factor, vectors: Array, room: Array) -> None:
    """Solve UᵀU x = vector in place, for each row of ``vectors``."""
    fronts = len(factor.plan.strides)
    for f in range(fronts):
        for k in range(len(vectors)):
            _forward(factor, f, vectors[k], room)
    for f in range(fronts - 1, -1, -1):
        for k in range(len(vectors)):
            _backward(factor, f, vectors[k], room)


@inner
def _forward(factor: Factor, f: int, vector: Array, changes: Array) -> None:
    """Solve Uᵀ for a front's own unknowns, and pass their ``changes`` on to its border."""
    plan, rows = factor
    stride = plan.strides[f]
    pivots = plan.pivot_start[f + 1] - plan.pivot_start[f]
    clear(changes, 0, stride)
    for first in range(0, pivots, ROWS):
        own = plan.pivot_start[f] + first
        row = plan.factor_start[f] + first * stride
        u = _triangle(rows, row + first, stride)
        a = u[0] * (vector[own] + changes[first])
        b = u[4] * (vector[own + 1] + changes[first + 1] - u[1] * a)
        c = u[7] * (vector[own + 2] + changes[first + 2] - u[2] * a - u[5] * b)
        d = u[9] * (vector[own + 3] + changes[first + 3] - u[3] * a - u[6] * b - u[8] * c)
        _put(vector, own, (a, b, c, d))
        for column in range((first + ROWS) & -LANES, stride, LANES):
            tile = load_tile(rows, row + column, stride)
            change = load(changes, column, LANES)
            store(changes, column, change - a * tile[0] - b * tile[1] - c * tile[2] - d * tile[3])
    start = plan.border_start[f]
    for k in range(plan.border_start[f + 1] - start):
        add_pair(vector, plan.border[start + k], changes, pivots + PAIR * k)


@inner
def _backward(factor: Factor, f: int, vector: Array, known: Array) -> None:
    """Solve U for a front's own unknowns. In ``known``, those still to be found are zero."""
    plan, rows = factor
    stride = plan.strides[f]
    pivots = plan.pivot_start[f + 1] - plan.pivot_start[f]
    clear(known, 0, stride)
    start = plan.border_start[f]
    for k in range(plan.border_start[f + 1] - start):
        store(known, pivots + PAIR * k, load(vector, plan.border[start + k], PAIR))
    for first in range(pivots - ROWS, -1, -ROWS):
        own = plan.pivot_start[f] + first
        row = plan.factor_start[f] + first * stride
        sums = zeros(LANES), zeros(LANES), zeros(LANES), zeros(LANES)
        # From the far end, since the nearest unknowns are still being found.
        for column in range(stride - LANES, ((first + ROWS) & -LANES) - 1, -LANES):
            sums = _with_products(sums, load_tile(rows, row + column, stride), known, column)
        u = _triangle(rows, row + first, stride)
        d = u[9] * (vector[own + 3] - total(sums[3]))
        c = u[7] * (vector[own + 2] - total(sums[2]) - u[8] * d)
        b = u[4] * (vector[own + 1] - total(sums[1]) - u[6] * d - u[5] * c)
        a = u[0] * (vector[own] - total(sums[0]) - u[3] * d - u[2] * c - u[1] * b)
        _put(vector, own, (a, b, c, d))
        _put(known, first, (a, b, c, d))


@inner
def _with_products(sums: Tile, tile: Tile, known: Array, column: int) -> Tile:
    x = load(known, column, LANES)
    a, b, c, d = sums
    return a + tile[0] * x, b + tile[1] * x, c + tile[2] * x, d + tile[3] * x


@inner
def _triangle(rows: Array, corner: int, stride: int) -> tuple[float, ...]:
    """A block on the diagonal, by rows."""
    second = corner + stride + 1
    third = second + stride + 1
    return (
        entry(rows, corner),
        entry(rows, corner + 1),
        entry(rows, corner + 2),
        entry(rows, corner + 3),
        entry(rows, second),
        entry(rows, second + 1),
        entry(rows, second + 2),
        entry(rows, third),
        entry(rows, third + 1),
        entry(rows, third + stride + 1),
    )


@inner
def _put(array: Array, offset: int, numbers: tuple[float, ...]) -> None:
    array[offset] = numbers[0]
    array[offset + 1] = numbers[1]
    array[offset + 2] = numbers[2]
    array[offset + 3] = numbers[3]
