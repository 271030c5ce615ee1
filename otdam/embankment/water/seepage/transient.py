"""Flow under a moving reservoir, by the backward difference of second order.

The formula is written for volumes. In a step, each link passes a share of its mean flow in the
step before, and the rest at its flow at the step's end. What leaves one node enters the other, so
water is conserved whatever the steps.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.model import Field
from otdam.embankment.water.seepage import balance
from otdam.embankment.water.seepage.balance import Conditions, Equations
from otdam.embankment.water.seepage.boundary import Forcing, boundary_of
from otdam.embankment.water.seepage.compiling import kernel
from otdam.embankment.water.seepage.history import History, Step
from otdam.embankment.water.seepage.network import Network
from otdam.embankment.water.seepage.newton import Solver
from otdam.embankment.water.seepage.soils import SeepageSoil, medium_of
from otdam.embankment.water.seepage.steady import Flow, ceiling, exchange, steady_flow

_KEPT = 0.25
"""The flow of the step before may not drain a node beyond this share of its water."""


class Moment(NamedTuple):
    """The flow at a time, the ``water`` in the section, and what has ``entered`` it, in m²."""

    time: float
    flow: Flow
    water: float
    entered: float


class March:
    """Follows a history from the steady flow under its first level."""

    def __init__(
        self,
        network: Network,
        soils: tuple[SeepageSoil, ...],
        fields: Mapping[int, Field],
        forcing: Forcing,
        history: History,
    ) -> None:
        self.history = history
        self.forcing = forcing._replace(reservoir=float(history.levels[0]))
        self.medium = medium_of(network, soils, fields, transient=True)
        self.solver = Solver(self.medium)
        self.flow = steady_flow(network, soils, fields, self.forcing)
        self.water = self._water(self.flow.head)
        self.entered = 0.0
        # The length of the last step, and its mean flows out along links and in from outside.
        self._length = 0.0
        self._along = np.zeros(len(self.medium.equations.sill))
        self._outside = np.zeros(len(self.water))

    def moments(self, stops: Array) -> Iterator[Moment]:
        """The start, then the end of every step up to the last of the sorted ``stops``."""
        yield Moment(float(self.history.times[0]), self.flow, float(self.water.sum()), 0.0)
        for step in self.history.steps(stops):
            self._take(step)
            yield Moment(step.time, self.flow, float(self.water.sum()), self.entered)

    def flows(self, stops: Array) -> Iterator[Flow]:
        """The flow at each of the sorted ``stops``."""
        given = 0
        for moment in self.moments(stops):
            while given < len(stops) and stops[given] <= moment.time:
                given += 1
                yield moment.flow

    def _water(self, head: Array) -> Array:
        water = np.empty(len(head))
        balance.stored(self.medium.equations, head, water)
        return water

    def _take(self, step: Step) -> None:
        equations = self.medium.equations
        network = self.medium.network
        fresh = step.after_jump or not self._length
        share = 0.0 if fresh else step.length / (self._length + 2 * step.length)
        along = share * step.length * self._along
        outside = share * step.length * self._outside
        water = self.water.copy()
        _carry(equations, np.argsort(-self.flow.head, kind="stable"), along, outside, water)

        duration = (1 - share) * step.length
        boundary = boundary_of(self.medium, self.forcing._replace(reservoir=step.level))
        top = max(boundary.top, self.flow.head.max()) + network.height
        conditions = Conditions(
            boundary.lower,
            boundary.upper,
            boundary.source + water / duration,
            1 / duration,
            ceiling(network, self.forcing, top),
        )
        state = self.solver.solve(conditions, self.flow.head)
        inflow = exchange(state, boundary)
        along += duration * (state.spill - state.spill[equations.twin])
        outside += duration * inflow

        self.flow = Flow(self.medium, boundary, state.head.copy(), inflow, self.solver.iterations)
        self.water = self._water(self.flow.head)
        self.entered += float(outside.sum())
        self._length = step.length
        self._along = along / step.length
        self._outside = outside / step.length


@kernel
def _carry(
    equations: Equations, order: Indices, along: Array, outside: Array, water: Array
) -> None:
    """Move the given volumes, cutting back those out of a node that has too little to give."""
    for node in order:
        gain = outside[node]
        loss = max(-outside[node], 0.0)
        for k in range(equations.start[node], equations.start[node + 1]):
            gain -= along[k]
            loss += max(along[k], 0.0)
        lack = -gain - (1.0 - _KEPT) * max(water[node], 0.0)
        if lack <= 0.0:
            continue
        share = max(1.0 - lack / loss, 0.0)
        outside[node] = max(outside[node], share * outside[node])
        for k in range(equations.start[node], equations.start[node + 1]):
            if along[k] > 0.0:
                along[k] *= share
                along[equations.twin[k]] = -along[k]
    for node in range(len(water)):
        water[node] += outside[node]
        for k in range(equations.start[node], equations.start[node + 1]):
            water[node] -= along[k]
