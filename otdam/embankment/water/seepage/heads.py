"""What the heads at the nodes say about any point of a section."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError
from otdam.embankment.meshing import Mesh
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.geometry import Geometry
from otdam.embankment.water.ponds import Pond, pond_level
from otdam.embankment.water.seepage.lookup import Probes, locator, raise_to_contour


@dataclass(frozen=True, eq=False, repr=False)
class Heads:
    """Total heads on a mesh. If ``head`` has a row for each run, so has all that is read of it."""

    dam: EmbankmentDam
    ponds: tuple[Pond, ...]
    drains: tuple[Array, ...]
    mesh: Mesh
    head: Array

    def total_head(self, points: ArrayLike) -> Array:
        """In m at (..., 2) points. One outside takes that of the soil straight above or below."""
        given = np.asarray(points, dtype=float)
        if given.shape[-1:] != (2,):
            raise InputError("points must be finite (x, y) pairs.")
        probes = _probes(self.mesh, self.dam.geometry, _Points(given))
        return probes(self.head).reshape(self.head.shape[:-1] + given.shape[:-1])

    def pore_pressure(self, points: ArrayLike) -> Array:
        """In kPa at (..., 2) points; 0 above the phreatic line."""
        given = np.asarray(points, dtype=float)
        depth = self.total_head(given) - given[..., 1]
        return self.dam.water_unit_weight * np.maximum(depth, 0.0)

    def phreatic_level(self, x: ArrayLike) -> Array:
        """The top of the saturated soil, or of the water over it; the bottom where all is dry."""
        given = np.asarray(x, dtype=float)
        stations = _stations(self.mesh, self.dam.geometry, _Points(given))
        pressure = np.atleast_2d(self.head - self.mesh.nodes[:, 1])
        level = np.tile(stations.bottom, (len(pressure), 1))
        corners = locator(self.mesh).corners
        raise_to_contour(corners, self.mesh.triangles, pressure, stations.x, level)
        level = np.where(stations.at_ground(pressure) > -1e-7, stations.ground, level)
        level = np.maximum(level, pond_level(self.ponds, stations.x))
        return level[:, stations.places].reshape(self.head.shape[:-1] + given.shape)


class _Points:
    """Coordinates as a key. Every run of a study asks for the same ones."""

    def __init__(self, values: Array) -> None:
        self.data = values.tobytes()

    def __hash__(self) -> int:
        return hash((len(self.data), self.data[:64], self.data[-64:]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Points) and self.data == other.data

    @property
    def values(self) -> Array:
        values = np.frombuffer(self.data)
        if not np.isfinite(values).all():
            raise InputError("points must be finite (x, y) pairs.")
        return values


@functools.lru_cache(maxsize=16)
def _probes(mesh: Mesh, geometry: Geometry, points: _Points) -> Probes:
    x, y = points.values.reshape(-1, 2).T
    x = np.clip(x, geometry.breaks[0], geometry.breaks[-1])
    levels = geometry.columns(x).levels
    return locator(mesh).probes(np.column_stack([x, np.clip(y, levels[:, 0], levels[:, -1])]))


class _Stations(NamedTuple):
    """Verticals in order of x, and the ``places`` among them of those that were asked for."""

    x: Array
    places: Indices
    bottom: Array
    ground: Array
    at_ground: Probes


@functools.lru_cache(maxsize=16)
def _stations(mesh: Mesh, geometry: Geometry, given: _Points) -> _Stations:
    inside = np.clip(given.values, geometry.breaks[0], geometry.breaks[-1])
    x, places = np.unique(inside, return_inverse=True)
    levels = geometry.columns(x).levels
    at_ground = locator(mesh).probes(np.column_stack([x, levels[:, -1]]))
    return _Stations(x, places, levels[:, 0], levels[:, -1], at_ground)
