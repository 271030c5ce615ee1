"""Seepage through a dam under a load."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.core.load import LoadCase
from otdam.core.model import Field, Values
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.water.ponds import find_ponds
from otdam.embankment.water.seepage import cautions
from otdam.embankment.water.seepage.boundary import Forcing
from otdam.embankment.water.seepage.heads import Heads
from otdam.embankment.water.seepage.network import Network, network_of
from otdam.embankment.water.seepage.result import SeepageSolution
from otdam.embankment.water.seepage.rules import SeepageRule, SteadySeepage, TransientSeepage
from otdam.embankment.water.seepage.soils import SeepageSoil
from otdam.embankment.water.seepage.steady import Flow, steady_flow, steady_flows
from otdam.embankment.water.seepage.transient import March


def solve_seepage(dam: EmbankmentDam, load: LoadCase) -> SeepageSolution:
    """The flow through a dam, by finite elements.

    Parameters
    ----------
    dam
        Every material needs a ``permeability``.
    load
        Gives the reservoir and the tailwater. Its ``pore_pressure``, a ``SteadySeepage`` (the
        default) or a ``TransientSeepage``, gives the drains and the size of the mesh.

    Returns
    -------
    SeepageSolution
        With ``discharge``, ``phreatic_line``, ``exit_point`` and ``pore_pressure(points)``.
    """
    checks.instance("dam", dam, EmbankmentDam)
    rule = rule_of(checks.instance("load", load, LoadCase))
    rule.check(dam, load)
    return SeepageAnalysis(dam, load, rule, {}).solution()


def rule_of(load: LoadCase) -> SeepageRule:
    """A load's seepage rule; steady seepage if it has no rule."""
    rule = load.pore_pressure or SteadySeepage()
    if not isinstance(rule, SeepageRule):
        raise InputError(
            "Seepage needs pore_pressure=SteadySeepage() or a TransientSeepage, not a "
            f"{type(rule).__name__}."
        )
    return rule


@dataclass(frozen=True, eq=False)
class SeepageAnalysis:
    """Checked inputs. ``fields`` holds realisations by parameter; only permeabilities are read."""

    dam: EmbankmentDam
    load: LoadCase
    rule: SeepageRule
    fields: Mapping[str, Field]

    @cached_property
    def network(self) -> Network:
        """The mesh, which is shared with other analyses of the same section."""
        return network_of(self.dam, self.rule)

    @property
    def permeability_names(self) -> dict[str, int]:
        """The parameter of each material's permeability, with the material's position."""
        return {f"{soil.name}.permeability": k for k, soil in enumerate(self.dam.materials)}

    @cached_property
    def permeability_fields(self) -> dict[int, Field]:
        """By the position of their material."""
        places = self.permeability_names
        return {places[name]: self.fields[name] for name in places if name in self.fields}

    @cached_property
    def is_coarse(self) -> bool:
        """Whether the mesh is too coarse for a field."""
        fields = self.permeability_fields
        return bool(fields) and cautions.is_coarse(self.network, fields)

    def solution(self) -> SeepageSolution:
        """The steady flow, or that at the rule's own time."""
        if isinstance(self.rule, TransientSeepage):
            found = next(self.solutions(np.array([self.rule.instant])))
            if self.rule.reservoir.jumps_at(self.rule.instant):
                return replace(found, warnings=(*found.warnings, cautions.BEFORE_JUMP))
            return found
        flow = steady_flow(self.network, self._soils, self.permeability_fields, self._forcing)
        return self._described(flow, self.load.reservoir_level, None)

    def steady_heads(self, values: Values, runs: int) -> Heads:
        """The heads of a batch, from whose ``values`` only the permeabilities are read."""
        drawn = {k: values[name] for name, k in self.permeability_names.items() if name in values}
        given = {**self.permeability_fields, **drawn}
        flows = steady_flows(self.network, self._soils, given, self._forcing, runs)
        return self._heads(flows, self.load.reservoir_level)

    def solutions(self, times: Array) -> Iterator[SeepageSolution]:
        """The transient flow at each of the sorted times."""
        march = self.march()
        for time, flow in zip(times.tolist(), march.flows(times), strict=True):
            yield self._described(flow, march.history.level_at(time), time)

    def march(self) -> March:
        """The transient flow, at its start."""
        assert isinstance(self.rule, TransientSeepage)
        fields = self.permeability_fields
        return March(self.network, self._soils, fields, self._forcing, self.rule.reservoir)

    @property
    def _soils(self) -> tuple[SeepageSoil, ...]:
        return tuple(map(SeepageSoil.of, self.dam.materials))

    @cached_property
    def _forcing(self) -> Forcing:
        rule = self.rule
        load = self.load
        reservoir = -np.inf if load.reservoir_level is None else load.reservoir_level
        if isinstance(rule, TransientSeepage):
            reservoir = float(rule.reservoir.levels.max())
        tailwater = -np.inf if load.tailwater_level is None else load.tailwater_level
        return Forcing(reservoir, tailwater, reservoir, tuple(rule.boundaries), rule.rain or 0.0)

    def _heads(self, flow: Flow, reservoir: float | None) -> Heads:
        ponds = find_ponds(self.dam.ground, reservoir, self.load.tailwater_level)
        drains = tuple(map(frozen, self.rule.drains))
        return Heads(self.dam, ponds, drains, self.network.mesh, frozen(_elevations(flow)))

    def _described(
        self, flow: Flow, reservoir: float | None, time: float | None
    ) -> SeepageSolution:
        network = self.network
        boundary = flow.boundary
        # Rain and given heads may feed some nodes, which takes nothing from what leaves at others.
        outflow = np.where(boundary.tail, -flow.inflow, np.maximum(-flow.inflow, 0.0))
        return SeepageSolution(
            **vars(self._heads(flow, reservoir)),
            discharge=float(outflow[~boundary.upstream].sum()),
            drain_discharge=float(outflow[network.drained & ~boundary.fed].sum()),
            exit_point=_exit_point(flow, outflow),
            iterations=flow.iterations,
            warnings=cautions.of_flow(flow, self._forcing) + (cautions.COARSE,) * self.is_coarse,
            flow=flow,
            time=time,
        )


def _exit_point(flow: Flow, outflow: Array) -> tuple[float, float] | None:
    """The highest node that seeps, or under a retention curve a point on the way to the next.

    The outflow of the one and the suction of the other, as a flow, pass through zero there.
    """
    network = flow.medium.network
    equations = flow.medium.equations
    face = flow.boundary.exposed & ~flow.boundary.upstream
    seeping = np.flatnonzero(face & (outflow > 1e-6 * outflow.max()))
    if not len(seeping):
        return None
    wet = seeping[network.y[seeping].argmax()]
    beside = network.rim[(network.rim == wet).any(axis=1)].ravel()
    dry = beside[network.y[beside].argmax()]
    point = network.mesh.nodes[wet]
    if face[dry] and flow.medium.sucking[dry] and network.y[dry] > network.y[wet]:
        conductance = equations.conductance[equations.start[dry] : equations.start[dry + 1]].sum()
        lack = conductance * max(network.y[dry] - flow.head[dry], 0.0)
        point = point + outflow[wet] / (outflow[wet] + lack) * (network.mesh.nodes[dry] - point)
    return float(point[0]), float(point[1])


def _elevations(flow: Flow) -> Array:
    """Of the heads. A dry node on the bottom or on a drain is put just under zero pressure."""
    network = flow.medium.network
    idle = network.drained & (flow.inflow >= 0) & (flow.head <= network.y)
    dry = idle | (flow.head <= flow.medium.floor + 1e-6 * network.height) & ~flow.boundary.fed
    under = np.minimum(flow.head, network.y - 1e-6 * network.height)
    return np.where(dry, under, flow.head) + network.datum
