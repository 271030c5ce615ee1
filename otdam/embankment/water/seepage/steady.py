"""Steady flow, started from that of a similar case which depends on the inputs alone."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.core.model import Field
from otdam.embankment.section.retention import Retention
from otdam.embankment.water.seepage.balance import Conditions, State
from otdam.embankment.water.seepage.boundary import Boundary, Forcing, boundary_of
from otdam.embankment.water.seepage.network import RUNG, Network
from otdam.embankment.water.seepage.newton import Solver
from otdam.embankment.water.seepage.rules import FixedHead
from otdam.embankment.water.seepage.soils import (
    Medium,
    Permeabilities,
    SeepageSoil,
    conductances,
    medium_of,
    nominal,
)

_ANCHORS = 20
"""Levels, over the height of the section, whose flows serve as starting points."""


class Flow(NamedTuple):
    """The heads above the datum, and the water that enters each node from outside, in m²/s."""

    medium: Medium
    boundary: Boundary
    head: Array
    inflow: Array
    iterations: int


def exchange(state: State, boundary: Boundary) -> Array:
    """What enters each node from outside."""
    return np.where(state.held, state.inflow, 0.0) + boundary.source


def ceiling(network: Network, forcing: Forcing, top: float) -> float:
    """No steady head is above the highest one that is given, unless water is pushed in."""
    if any(not isinstance(each, FixedHead) and each.flux > 0 for each in forcing.boundaries):
        return np.inf
    return max(top, network.height if forcing.rain else 0.0)


def steady_flow(
    network: Network, soils: tuple[SeepageSoil, ...], fields: Mapping[int, Field], forcing: Forcing
) -> Flow:
    """Start from the flow at rounded inputs: quick, yet the same whatever was solved before."""
    if not fields:
        return _uniform_flow(network, soils, forcing)
    start = _anchor(network, *_rounded(network, soils, forcing))
    return _solved(medium_of(network, soils, fields), forcing, start)


def steady_flows(
    network: Network,
    soils: tuple[SeepageSoil, ...],
    given: Permeabilities,
    forcing: Forcing,
    runs: int,
) -> Flow:
    """``steady_flow`` for runs that differ in permeability alone, with a row for each run."""
    medium = medium_of(network, soils)
    boundary = boundary_of(medium, forcing)
    conditions = _conditions(network, forcing, boundary)
    solver = Solver(medium)
    own = solver.equations.conductance
    head, inflow = np.empty((2, runs, len(network.y)))
    former = None
    numbers = nominal(soils, given, runs).tolist()
    for run, conductance in enumerate(conductances(network, soils, given, runs)):
        pairs = zip(soils, numbers[run], strict=True)
        drawn = tuple(soil._replace(permeability=number) for soil, number in pairs)
        # The runs of a gradient mostly repeat the water of the one before.
        if drawn != former or not np.array_equal(conductance, own):
            own[:] = conductance
            start = _anchor(network, *_rounded(network, drawn, forcing))
            solver.solve(conditions, _flooded(network, boundary) if start is None else start)
        former = drawn
        head[run] = solver.state.head
        inflow[run] = exchange(solver.state, boundary)
    return Flow(medium, boundary, head, inflow, solver.iterations)


@functools.lru_cache(maxsize=16)
def _uniform_flow(network: Network, soils: tuple[SeepageSoil, ...], forcing: Forcing) -> Flow:
    start = _anchor(network, *_rounded(network, soils, forcing))
    return _solved(medium_of(network, soils), forcing, start)


def _solved(medium: Medium, forcing: Forcing, start: Array | None = None) -> Flow:
    boundary = boundary_of(medium, forcing)
    solver = Solver(medium)
    if start is None:
        start = _flooded(medium.network, boundary)
    state = solver.solve(_conditions(medium.network, forcing, boundary), start)
    return Flow(medium, boundary, state.head.copy(), exchange(state, boundary), solver.iterations)


def _conditions(network: Network, forcing: Forcing, boundary: Boundary) -> Conditions:
    highest = ceiling(network, forcing, boundary.top)
    return Conditions(boundary.lower, boundary.upper, boundary.source, 0.0, highest)


def _flooded(network: Network, boundary: Boundary) -> Array:
    """The start when there is no better one."""
    return np.full(len(network.y), max(boundary.top, network.height))


@functools.lru_cache(maxsize=512)
def _anchor(network: Network, soils: tuple[SeepageSoil, ...], forcing: Forcing) -> Array | None:
    try:
        return _solved(medium_of(network, soils), forcing).head
    except ModelError:
        return None  # The real inputs may still converge, and raise their own error if not.


def _rounded(
    network: Network, soils: tuple[SeepageSoil, ...], forcing: Forcing
) -> tuple[tuple[SeepageSoil, ...], Forcing]:
    """Only the ratios of permeabilities and fluxes matter. Levels go up: draining is quicker."""
    scale = max(soil.permeability for soil in soils)
    step = network.height / _ANCHORS

    def level(value: float) -> float:
        return step * math.ceil(value / step) if value > -math.inf else value

    near = tuple(
        SeepageSoil(
            _power(soil.permeability / scale, 10.0),
            _power(soil.anisotropy, RUNG),
            soil.retention and _rounded_curve(soil.retention),
        )
        for soil in soils
    )
    boundaries = tuple(
        each.with_values(
            {"head": level(each.head)}
            if isinstance(each, FixedHead)
            else {"flux": _power(each.flux / scale, 3.0)}
        )
        for each in forcing.boundaries
    )
    return near, Forcing(
        level(forcing.reservoir),
        level(forcing.tailwater),
        level(forcing.highest),
        boundaries,
        _power(forcing.rain / scale, 3.0),
    )


def _rounded_curve(curve: Retention) -> Retention:
    least = {name: quantity.lower for name, quantity in curve.QUANTITIES.items()}
    numbers = curve.parameters.items()
    return curve.with_values({n: least[n] + _power(value - least[n], 2.0) for n, value in numbers})


def _power(value: float, base: float) -> float:
    """The nearest power of a base, with the value's sign."""
    if not value:
        return 0.0
    return math.copysign(base ** round(math.log(abs(value), base)), value)
