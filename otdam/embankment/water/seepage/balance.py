"""The balance of water at the nodes of a network, compiled.

A link of conductance T carries ``T [U(h_a - sill) - U(h_b - sill)]``, where U is the integral of
the relative permeability over the pressure head. Without a retention curve U(p) is ``max(p, 0)``.
Each term is the *spill* of one end into the link, and depends on the head of that end alone.
"""

import math
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.water.seepage.compiling import Offsets, inner, kernel
from otdam.embankment.water.seepage.elimination import Matrix

SHARP = -1
"""In place of a curve: a step from nothing to everything at zero pressure."""
SUCTION, INTEGRAL, VALUE, SLOPE = range(4)
"""The columns of a curve's table. Row i of n has ``scale * suction = 1 / ((n / i)² - 1)``."""

_ROUNDING = 2e-15
_LEAK = 1e-15
"""Keeps the matrix regular while water is trapped in a hollow."""


class Equations(NamedTuple):
    """Each link appears once from each end, grouped by node from ``start``.

    Likewise from ``store_start`` come the node's shares of each material: between ``bottom`` and
    ``top``, they hold ``pores`` m² of drainable water for each metre of height.
    """

    start: Offsets
    target: Offsets
    twin: Offsets
    slot: Offsets
    sill: Array
    curve: Indices
    conductance: Array
    store_start: Offsets
    store_curve: Indices
    bottom: Array
    top: Array
    pores: Array
    elastic: Array
    y: Array
    downward: Indices
    scales: Array
    tables: Array


class Conditions(NamedTuple):
    """Heads stay between ``lower`` and ``upper``, at the price of an exchange with the outside.

    A node balances its links, ``rate`` times the water that it holds, and ``source``.
    No head can exceed ``ceiling``, which cuts short the wild steps.
    """

    lower: Array
    upper: Array
    source: Array
    rate: float
    ceiling: float


class State(NamedTuple):
    """What follows from the heads. ``own`` is a node's spills and storage term together.

    ``inflow`` is what must enter a node from outside, and ``held`` whether a bound supplies it.
    A node's ``step``, which follows its ``former`` one, may not exceed its ``reach``.
    """

    head: Array
    spill: Array
    slope: Array
    own: Array
    own_slope: Array
    capacity: Array
    inflow: Array
    held: Mask
    step: Array
    former: Array
    reach: Array

    @classmethod
    def on(cls, equations: Equations) -> "State":
        """Room for the state of these equations."""
        spill, slope = np.zeros((2, len(equations.sill)))
        head, own, own_slope, capacity, inflow, *steps = np.zeros((8, len(equations.y)))
        held = np.zeros(len(head), dtype=bool)
        return cls(head, spill, slope, own, own_slope, capacity, inflow, held, *steps)


@inner
def _curve(equations: Equations, curve: int, pressure: float) -> tuple[float, float]:
    """A curve's integral from the dry end up to a pressure head, and its value there."""
    if curve == SHARP:
        return max(pressure, 0.0), 1.0 if pressure >= 0.0 else 0.0
    tables = equations.tables
    if pressure >= 0.0:
        return tables[curve, 0, INTEGRAL] + pressure, 1.0
    scaled = -pressure * equations.scales[curve]
    count = tables.shape[1]
    row = min(int(count * math.sqrt(scaled / (1.0 + scaled))) + 1, count - 1)
    wetter = tables[curve, row, SUCTION] + pressure
    rise = tables[curve, row, SLOPE] * max(wetter, 0.0)
    value = tables[curve, row, VALUE]
    return tables[curve, row, INTEGRAL] + wetter * (value + 0.5 * rise), value + rise


@inner
def _water(equations: Equations, node: int, head: float) -> tuple[float, float]:
    """The water that a node holds, in m², and its derivative."""
    pressure = head - equations.y[node]
    capacity = equations.elastic[node] if pressure >= 0.0 else 0.0
    water = capacity * pressure
    for k in range(equations.store_start[node], equations.store_start[node + 1]):
        if head >= equations.top[k]:
            water += equations.pores[k] * (equations.top[k] - equations.bottom[k])
            continue
        below, wet = _curve(equations, equations.store_curve[k], head - equations.bottom[k])
        above, dry = _curve(equations, equations.store_curve[k], head - equations.top[k])
        water += equations.pores[k] * (below - above)
        capacity += equations.pores[k] * (wet - dry)
    return water, capacity


@kernel
def stored(equations: Equations, head: Array, water: Array) -> None:
    """Fill in the water that each node holds."""
    for node in range(len(head)):
        water[node] = _water(equations, node, head[node])[0]


@inner
def _place(equations: Equations, rate: float, state: State, node: int, head: float) -> None:
    """Give a node a head, and with it its spills."""
    own = 0.0
    own_slope = 0.0
    if rate > 0.0:
        water, capacity = _water(equations, node, head)
        own = rate * water
        own_slope = rate * capacity
    state.capacity[node] = own_slope
    for k in range(equations.start[node], equations.start[node + 1]):
        potential, relative = _curve(equations, equations.curve[k], head - equations.sill[k])
        spill = equations.conductance[k] * potential
        slope = equations.conductance[k] * relative
        state.spill[k] = spill
        state.slope[k] = slope
        own += spill
        own_slope += slope
    state.head[node] = head
    state.own[node] = own
    state.own_slope[node] = own_slope


@inner
def place(equations: Equations, conditions: Conditions, state: State, head: Array) -> None:
    """Give every node its head, within its bounds."""
    for node in range(len(head)):
        allowed = max(min(head[node], conditions.ceiling), conditions.lower[node])
        _place(equations, conditions.rate, state, node, min(allowed, conditions.upper[node]))


@inner
def _inflow(equations: Equations, conditions: Conditions, state: State, node: int) -> float:
    # Link by link, so that rounding moves water about but makes none.
    inflow = -conditions.source[node]
    if conditions.rate > 0.0:
        inflow += conditions.rate * _water(equations, node, state.head[node])[0]
    for k in range(equations.start[node], equations.start[node + 1]):
        inflow += state.spill[k] - state.spill[equations.twin[k]]
    return inflow


@inner
def balance(equations: Equations, conditions: Conditions, state: State) -> float:
    """Fill in ``inflow`` and ``held``.

    Returns all that the other nodes are out of balance, beyond rounding, as a share of the water
    that the bounds exchange.
    """
    imbalance = 0.0
    exchange = 1e-300
    for node in range(len(state.head)):
        inflow = _inflow(equations, conditions, state, node)
        head = state.head[node]
        state.inflow[node] = inflow
        if inflow <= 0.0:
            state.held[node] = head >= conditions.upper[node]
        else:
            state.held[node] = head <= conditions.lower[node]
        if state.held[node]:
            exchange += abs(inflow)
        else:
            size = abs(state.own[node]) + abs(head) * state.own_slope[node]
            imbalance += abs(inflow) - _ROUNDING * size
    return imbalance / exchange


@inner
def linearise(equations: Equations, state: State, matrix: Matrix) -> None:
    """The derivatives of the balances of the free nodes, and in ``step`` their right-hand side."""
    for node in range(len(state.head)):
        for k in range(equations.start[node], equations.start[node + 1]):
            matrix.entries[equations.slot[k]] = 0.0
        if state.held[node] or state.own_slope[node] == 0.0:
            matrix.slack[node] = 1.0
            state.step[node] = 0.0
            continue
        slack = state.capacity[node] + _LEAK * state.own_slope[node]
        for k in range(equations.start[node], equations.start[node + 1]):
            if state.held[equations.target[k]]:
                slack += state.slope[k]
            else:
                matrix.entries[equations.slot[k]] += state.slope[k]
        matrix.slack[node] = slack
        state.step[node] = -state.inflow[node]


@inner
def _move(
    equations: Equations,
    conditions: Conditions,
    state: State,
    node: int,
    change: float,
    reach: float,
) -> None:
    """Move a node to the head at which ``own`` has changed by so much, within its bounds."""
    wanted = state.own[node] + change
    low = max(conditions.lower[node], state.head[node] - reach)
    high = max(min(conditions.upper[node], conditions.ceiling, state.head[node] + reach), low)
    tried_low = tried_high = False
    miss = change
    for _ in range(40):
        head = state.head[node]
        if miss > 0.0:
            low = head
            tried_low = True
        else:
            high = head
            tried_high = True
        trial = min(max(head + miss / max(state.own_slope[node], 1e-300), low), high)
        if trial == head:
            return
        if (trial == low and tried_low) or (trial == high and tried_high):
            trial = 0.5 * (low + high)
        _place(equations, conditions.rate, state, node, trial)
        miss = wanted - state.own[node]
        if abs(miss) <= 1e-3 * abs(change) + 1e-15 * abs(wanted):
            return


@inner
def advance(equations: Equations, conditions: Conditions, state: State, keep: float) -> float:
    """Take Newton's step in ``own``, which crosses the sills far better than the head.

    A node keeps at least the share ``keep`` of it. Leaves the changes of head in ``step``, and
    returns the largest.
    """
    largest = 0.0
    for node in range(len(state.head)):
        before = state.head[node]
        change = max(state.step[node] * state.own_slope[node], (keep - 1.0) * abs(state.own[node]))
        if change != 0.0:
            _move(equations, conditions, state, node, change, state.reach[node])
        state.step[node] = state.head[node] - before
        largest = max(largest, abs(state.step[node]))
    return largest


@inner
def relax(equations: Equations, conditions: Conditions, state: State) -> None:
    """Balance the nodes one by one from the top down, the way that water trickles."""
    for k in range(len(equations.downward)):
        node = equations.downward[k]
        inflow = _inflow(equations, conditions, state, node)
        if abs(inflow) > _ROUNDING * abs(state.own[node]):
            _move(equations, conditions, state, node, -inflow, math.inf)
