"""A quadratic model of a function, by its inverse Hessian, and its least under linear bounds.

A bound says that a row of weights times the move, plus some slack, is not negative.
"""

from typing import NamedTuple

from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium.kernels.compiling import index, inner, outlined
from otdam.embankment.limit_equilibrium.kernels.vectors import BLOCK, add, clear, dot

# Columns of Quadratic.terms: the variables that a row has, its slack, how far it gives for each
# unit of pressure, that pressure, and whether ``minimise`` has taken it in.
FIRST, STOP, SLACK, GIVE, PRESSURE, TAKEN, TERM_COLUMNS = range(7)

GRADIENT = 0
"""The row that holds the function's gradient. The bounds follow."""

LEAST_GIVE = 1e-10
"""Every bound gives a little, since some say the same as others."""


class Quadratic(NamedTuple):
    """``responses`` holds the inverse Hessian times each of the ``rows``."""

    inverse: Array
    rows: Array
    responses: Array
    terms: Array
    move: Array
    taken: Indices
    table: Array


@outlined
def open_row(model: Quadratic, m: int, first: int, stop: int, slack: float) -> None:
    """Begin a row with no weights, for a range of the variables."""
    terms = model.terms[m]
    terms[FIRST] = first
    terms[STOP] = stop
    terms[SLACK] = slack
    terms[GIVE] = 0.0
    terms[PRESSURE] = 0.0
    terms[TAKEN] = 0.0
    clear(model.rows[m])


@inner
def product(model: Quadratic, m: int, vector: Array) -> float:
    """Of a row and a vector."""
    total = 0.0
    block = int(model.terms[m, FIRST]) // BLOCK
    while block * BLOCK < model.terms[m, STOP]:
        total += dot(model.rows[m], vector, block)
        block += 1
    return total


@outlined
def _respond(model: Quadratic, m: int) -> float:
    """Fill in a row's response, and return their product."""
    response = model.responses[m]
    clear(response)
    for v in range(index(model.terms[m, FIRST]), index(model.terms[m, STOP])):
        add(response, model.rows[m, v], model.inverse[v])
    return product(model, m, response)


@inner
def reset(model: Quadratic, size: int, softness: float) -> None:
    """Make the inverse Hessian a multiple of the identity."""
    for v in range(size):
        clear(model.inverse[v])
        model.inverse[v, v] = softness


@inner
def stiffen(model: Quadratic, size: int, stiffness: float) -> None:
    """Add to the Hessian a spring on the first row, by the formula of Sherman and Morrison."""
    weight = -1.0 / (_respond(model, GRADIENT) + 1.0 / stiffness)
    response = model.responses[GRADIENT]
    for v in range(size):
        add(model.inverse[v], weight * response[v], response)


@inner
def learn(model: Quadratic, size: int) -> None:
    """The BFGS update, from the last move and, in the first row, the gradient's change over it."""
    move = model.move
    along = product(model, GRADIENT, move)
    if not along > 0.0:
        return
    weight = 1.0 + _respond(model, GRADIENT) / along
    response = model.responses[GRADIENT]
    for v in range(size):
        add(model.inverse[v], (weight * move[v] - response[v]) / along, move)
        add(model.inverse[v], -move[v] / along, response)


@outlined
def minimise(model: Quadratic, count: int, tolerance: float) -> None:
    """Find the best move. Most bounds are idle, so each is taken in only once a move breaks it."""
    taken = model.taken
    taken[0] = GRADIENT
    _respond(model, GRADIENT)
    model.terms[GRADIENT, PRESSURE] = -1.0
    size = 1
    while True:
        clear(model.move)
        for k in range(size):
            add(model.move, model.terms[taken[k], PRESSURE], model.responses[taken[k]])
        before = size
        for m in range(GRADIENT + 1, count):
            terms = model.terms[m]
            if not terms[TAKEN] and terms[SLACK] + product(model, m, model.move) < 0.0:
                terms[TAKEN] = True
                terms[GIVE] += LEAST_GIVE * _respond(model, m)
                taken[size] = m
                size += 1
        if size == before:
            return
        _press(model, size, tolerance)


@outlined
def _press(model: Quadratic, size: int, tolerance: float) -> None:
    """Find the pressures on the bounds taken in, by principal pivots.

    A row of the table gives a bound's slack from the pressures, with its constant first. A pivot
    exchanges the two for one bound, until nothing is negative.
    """
    table = model.table
    width = BLOCK * ((size - 1) // BLOCK + 1)
    for k in range(1, size):
        m = model.taken[k]
        clear(table[k, :width])
        table[k, 0] = model.terms[m, SLACK] - product(model, m, model.responses[GRADIENT])
        for j in range(1, k + 1):
            table[k, j] = table[j, k] = product(model, m, model.responses[model.taken[j]])
        table[k, k] += model.terms[m, GIVE]
        model.terms[m, PRESSURE] = 0.0
    for _ in range(3 * size):
        worst = 0
        gain = tolerance
        for k in range(1, size):
            if table[k, 0] < 0.0 and table[k, 0] * table[k, 0] > gain * table[k, k] > 0.0:
                worst = k
                gain = table[k, 0] * table[k, 0] / table[k, k]
        if worst == 0:
            break
        _pivot(table, size, width, worst)
        terms = model.terms[model.taken[worst]]
        terms[PRESSURE] = 1.0 - terms[PRESSURE]
    for k in range(1, size):
        model.terms[model.taken[k], PRESSURE] *= table[k, 0]


@inner
def _pivot(table: Array, size: int, width: int, k: int) -> None:
    weight = -1.0 / table[k, k]
    table[k, k] = -1.0
    for j in range(size):
        table[k, j] *= weight
    for j in range(1, size):
        if j != k:
            weight = table[j, k]
            table[j, k] = 0.0
            add(table[j, :width], weight, table[k, :width])
