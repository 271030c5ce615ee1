"""The equations of a network, for given soils."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.core.model import Field
from otdam.embankment.section.materials import Material
from otdam.embankment.section.retention import Retention
from otdam.embankment.water.seepage import balance
from otdam.embankment.water.seepage.balance import SHARP, Equations
from otdam.embankment.water.seepage.compiling import offsets
from otdam.embankment.water.seepage.network import Network

LEAST_RATIO = 1e-9
"""Zones tighter than this, against the most pervious one, would be lost in rounding."""
DRIEST = 1e-12
"""The least relative permeability under a retention curve."""
MOST_SUCTION = 1000.0
"""In m. Soil is not dried any further."""
KNOTS = 400

Permeabilities = Mapping[int, Array | Field]
"""What takes the place of some soils' own, by position: a number or a realisation for each run."""


class SeepageSoil(NamedTuple):
    """What seepage reads of a material."""

    permeability: float
    anisotropy: float
    retention: Retention | None
    specific_storage: float = 0.0
    specific_yield: float = 0.0

    @classmethod
    def of(cls, material: Material) -> "SeepageSoil":
        """What is not given is isotropic, and stores nothing."""
        assert material.permeability is not None
        return cls(
            material.permeability,
            material.anisotropy or 1.0,
            material.retention,
            material.specific_storage or 0.0,
            material.specific_yield or 0.0,
        )


class Medium(NamedTuple):
    """Equations, with the head below which each node is dry, and the nodes that hold suction."""

    network: Network
    equations: Equations
    floor: Array
    sucking: Mask


def medium_of(
    network: Network,
    soils: tuple[SeepageSoil, ...],
    fields: Mapping[int, Field] | None = None,
    transient: bool = False,
) -> Medium:
    """``fields`` has one realisation of the permeability of some materials, by position."""
    equations, _, sucking = _skeleton(network, _curved(soils))
    conductance = conductances(network, soils, fields or {}, 1)[0]
    sills = np.where(conductance > 0, equations.sill, np.inf)
    floor = np.minimum.reduceat(sills, equations.start[:-1])
    tables = [_tables(soil.retention) for soil in soils if soil.retention]
    equations = equations._replace(
        conductance=conductance,
        scales=np.repeat([soil.retention.scale for soil in soils if soil.retention], 2),
        tables=np.reshape(tables, (-1, KNOTS, 4)),
    )
    if transient:
        equations = _with_storage(network, equations, soils)
        bottoms = np.where(equations.pores > 0, equations.bottom, np.inf)
        floor = np.minimum(floor, np.minimum.reduceat(bottoms, equations.store_start[:-1]))
        floor = np.where(equations.elastic > 0, np.minimum(floor, network.y), floor)
    return Medium(network, equations, np.where(sucking, network.y - MOST_SUCTION, floor), sucking)


def conductances(
    network: Network, soils: tuple[SeepageSoil, ...], given: Permeabilities, runs: int
) -> Array:
    """``Equations.conductance``, with a row for each run."""
    links = network.links
    permeability = nominal(soils, given, runs).take(links.material, axis=1)
    for material, source in given.items():
        if not isinstance(source, np.ndarray):
            points = points_in(network, material)
            permeability[:, links.material == material] = _each(source, points)
    np.maximum(permeability, LEAST_RATIO * permeability.max(axis=1)[:, None], out=permeability)
    upright = links.upright / np.array([soil.anisotropy for soil in soils])[links.material]
    shape = links.across + upright
    # An obtuse triangle can make a conductance negative, which would let water run uphill.
    permeability *= np.where(shape > 1e-9 * (abs(links.across) + abs(upright)), shape, 0.0)
    return permeability.take(_skeleton(network, _curved(soils))[1], axis=1)


def nominal(soils: tuple[SeepageSoil, ...], given: Permeabilities, runs: int) -> Array:
    """The (runs, soils) permeabilities, with a field at its mean."""
    numbers = np.tile([float(soil.permeability) for soil in soils], (runs, 1))
    for material, source in given.items():
        numbers[:, material] = source if isinstance(source, np.ndarray) else source.mean
    return numbers


def _each(field: Field, points: Array) -> Array:
    """A row for each realisation. One product for them all would round with their number."""
    return np.array([field[run : run + 1].at(points)[:, 0] for run in range(len(field))])


def _curved(soils: tuple[SeepageSoil, ...]) -> tuple[bool, ...]:
    return tuple(soil.retention is not None for soil in soils)


@functools.lru_cache(maxsize=64)
def points_in(network: Network, material: int) -> Array:
    """Where a material's field is read: always the same array, so that it keeps its basis."""
    points = network.links.points[network.links.material == material]
    points.flags.writeable = False
    return points


def _with_storage(
    network: Network, equations: Equations, soils: tuple[SeepageSoil, ...]
) -> Equations:
    shares = network.shares
    storage = np.array([soil.specific_storage for soil in soils])[shares.material]
    drainable = np.array([soil.specific_yield for soil in soils])[shares.material]
    return equations._replace(
        pores=drainable * shares.area / (shares.top - shares.bottom),
        elastic=np.bincount(shares.node, storage * shares.area).astype(float),
    )


@functools.lru_cache(maxsize=32)
def _skeleton(network: Network, curved: tuple[bool, ...]) -> tuple[Equations, Indices, Mask]:
    """The equations without their numbers, the link behind each end, and the nodes with suction."""
    links = network.links
    shares = network.shares
    y = network.y
    curves = np.where(curved, 2 * np.cumsum(curved) - 2, SHARP)
    sill = y[links.ends].mean(axis=1)
    # Soil that holds no suction draws nothing from a drain: its links close at the drain's level.
    brim = np.where(network.drained, y, -np.inf)[links.ends].max(axis=1)
    sill = np.where(curves[links.material] == SHARP, np.maximum(sill, brim), sill)
    ends = np.argsort(links.ends.ravel(), kind="stable")
    source = links.ends.ravel()[ends]
    target = links.ends.ravel()[ends ^ 1]
    link = ends // 2
    nodes = np.arange(len(y) + 1)
    equations = Equations(
        start=offsets(np.searchsorted(source, nodes)),
        target=offsets(target),
        twin=offsets(np.argsort(ends)[ends ^ 1]),
        slot=network.pattern.slots(target, source),
        sill=sill[link],
        curve=curves[links.material[link]],
        conductance=np.zeros(len(link)),
        store_start=offsets(np.searchsorted(shares.node, nodes)),
        store_curve=np.where(curved, curves + 1, SHARP)[shares.material],
        bottom=shares.bottom,
        top=shares.top,
        pores=np.zeros(len(shares.node)),
        elastic=np.zeros(len(y)),
        y=y,
        downward=np.argsort(-y, kind="stable"),
        scales=np.zeros(0),
        tables=np.zeros((0, KNOTS, 4)),
    )
    return equations, link, np.bincount(source, equations.curve != SHARP) > 0


@functools.lru_cache(maxsize=32)
def _tables(retention: Retention) -> Array:
    """The relative permeability, then the saturation, each taken as linear between knots."""
    squares = (np.arange(KNOTS) / KNOTS) ** 2
    suction = squares / (1 - squares) / retention.scale
    curves = [
        np.maximum(retention.relative_permeability(suction), DRIEST),
        retention.saturation(suction),
    ]
    tables = np.zeros((2, KNOTS, 4))
    for table, values in zip(tables, curves, strict=True):
        values[-1] = min(values[-1], DRIEST)
        areas = np.diff(suction) * (values[1:] + values[:-1]) / 2
        table[:, balance.SUCTION] = suction
        table[:-1, balance.INTEGRAL] = np.cumsum(areas[::-1])[::-1]
        table[:, balance.VALUE] = values
        table[1:, balance.SLOPE] = -np.diff(values) / np.diff(suction)
    return tables
