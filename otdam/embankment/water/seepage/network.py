"""The finite-element mesh of a section, seen as a network of conductances along its edges."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from otdam.core.arrays import Array, Indices, Mask, frozen
from otdam.embankment.meshing import Mesh, triangulate
from otdam.embankment.meshing.alignment import aligned
from otdam.embankment.meshing.mesh import sides
from otdam.embankment.meshing.seeding import Size
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.geometry import Geometry
from otdam.embankment.section.outlines import ROUNDING
from otdam.embankment.section.pore_pressure import Points
from otdam.embankment.water.seepage.elimination import Pattern, order
from otdam.embankment.water.seepage.rules import SeepageRule

RUNG = 3.0
"""A mesh is made for the nearest power of this to each anisotropy."""


class Links(NamedTuple):
    """An edge is one link for each material beside it.

    ``across`` and ``upright`` are its conductances at a unit horizontal, and a unit vertical,
    permeability. Fields are read at ``points``, its middle.
    """

    ends: Indices
    material: Indices
    across: Array
    upright: Array
    points: Array


class Shares(NamedTuple):
    """The ``area`` of each material around each node, which lies from ``bottom`` to ``top``."""

    node: Indices
    material: Indices
    area: Array
    bottom: Array
    top: Array


@dataclass(frozen=True, eq=False)
class Network:
    """All that depends on neither the water levels nor the permeabilities.

    Attributes
    ----------
    mesh, pattern
        The nodes are numbered in the order of elimination, which fills in ``pattern``.
    materials
        That of each triangle, as a position in the dam's.
    drained, marked
        The nodes on any drain, and those on each of the rule's boundaries.
    left, ground, right
        The nodes up the left side, along the ground from left to right, and down the right side.
    """

    mesh: Mesh
    pattern: Pattern
    materials: Indices
    drained: Mask
    marked: tuple[Mask, ...]
    left: Indices
    ground: Indices
    right: Indices

    @cached_property
    def datum(self) -> float:
        """The lowest level. Heads are solved above it, to keep their digits."""
        return float(self.mesh.nodes[:, 1].min())

    @cached_property
    def y(self) -> Array:
        """The height of each node above the datum."""
        return self.mesh.nodes[:, 1] - self.datum

    @cached_property
    def height(self) -> float:
        """Of the section."""
        return float(self.y.max())

    @cached_property
    def rim(self) -> Indices:
        """The edges of the boundary."""
        return self.mesh.boundary_edges()

    @cached_property
    def links(self) -> Links:
        """The off-diagonal stiffness of linear triangles, with its sign changed."""
        pairs = sides(self.mesh.triangles)
        apex = self.mesh.nodes[np.roll(self.mesh.triangles, -2, axis=1).ravel()]
        arms = self.mesh.nodes[pairs] - apex[:, None]
        parts = arms.prod(axis=1) / (4 * self.mesh.areas.repeat(3)[:, None])
        rows = np.column_stack([np.sort(pairs, axis=1), self.materials.repeat(3)])
        first, link = _distinct(rows)
        upright, across = (np.bincount(link, part).astype(float) for part in parts.T)
        ends = rows[first, :2]
        return Links(ends, rows[first, 2], across, upright, frozen(self.mesh.nodes[ends].mean(1)))

    @cached_property
    def shares(self) -> Shares:
        """A third of each triangle, as far as the middles of its sides."""
        triangles = self.mesh.triangles
        rows = np.column_stack([triangles.ravel(), self.materials.repeat(3)])
        first, share = _distinct(rows)
        y = self.y[triangles]
        bottom = np.full(len(first), np.inf)
        top = np.full(len(first), -np.inf)
        np.minimum.at(bottom, share, np.ravel(y + y.min(axis=1, keepdims=True)) / 2)
        np.maximum.at(top, share, np.ravel(y + y.max(axis=1, keepdims=True)) / 2)
        area = np.bincount(share, self.mesh.areas.repeat(3) / 3).astype(float)
        return Shares(rows[first, 0], rows[first, 1], area, bottom, top)


def _distinct(rows: Indices) -> tuple[Indices, Indices]:
    """Where each distinct row first stands, in sorted order, and which of them each row is."""
    keys = np.ravel_multi_index(tuple(rows.T), tuple(rows.max(axis=0) + 1))
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse


def network_of(dam: EmbankmentDam, rule: SeepageRule) -> Network:
    """The network of a dam, which is made once for all its water levels and permeabilities."""
    anisotropies = [zone.material.anisotropy or 1.0 for zone in dam.zones]
    rungs = np.round(np.log(anisotropies) / np.log(RUNG))
    lines = (*rule.drains, *(each.points for each in rule.boundaries))
    zones = tuple(zip(dam.zone_materials.tolist(), rungs.tolist(), strict=True))
    return build_network(dam.geometry, zones, lines, len(rule.drains), rule.elements)


@functools.lru_cache(maxsize=32)
def build_network(
    geometry: Geometry,
    zones: tuple[tuple[int, float], ...],
    lines: tuple[Points, ...],
    drains: int,
    elements: int,
) -> Network:
    """Each zone has a material and a rung of anisotropy. The first lines are drains."""
    materials, rungs = np.transpose(zones)
    areas = [shapely.Polygon(ring).area for ring in geometry.outlines]
    usual = float(np.round(np.average(rungs, weights=areas)))
    paths = [_snapped(np.array(line), geometry) for line in lines]
    mesh = _meshed(geometry, lines, drains, elements, RUNG ** (usual / 2))
    if rungs.any():
        mesh = aligned(mesh, RUNG ** (rungs / 2), np.logical_or.reduce(_marks(mesh, paths)))
    edges = np.sort(sides(mesh.triangles), axis=1)
    rank, pattern = order(edges[_distinct(edges)[0]], len(mesh.nodes))
    mesh = Mesh(frozen(mesh.nodes[np.argsort(rank)]), rank[mesh.triangles], mesh.zones)
    marks = _marks(mesh, paths)
    return Network(
        mesh,
        pattern,
        materials.astype(np.int64)[mesh.zones],
        np.logical_or.reduce(marks[:drains]),
        tuple(marks[drains:]),
        *_faces(mesh, geometry),
    )


@functools.lru_cache(maxsize=8)
def _meshed(
    geometry: Geometry, lines: tuple[Points, ...], drains: int, elements: int, stretch: float
) -> Mesh:
    """Triangles that would be equilateral if x were divided by ``stretch``."""
    paths = [_snapped(np.array(line), geometry) for line in lines]
    size = _grading(geometry, paths[:drains], paths[drains:])
    scale = np.array([stretch, 1.0])
    mesh = triangulate(
        [ring / scale for ring in geometry.outlines],
        elements,
        lines=[path / scale for path in paths],
        size=size and (lambda points: size(points * scale)),
    )
    return Mesh(mesh.nodes * scale, mesh.triangles, mesh.zones)


def _marks(mesh: Mesh, lines: Sequence[Array]) -> Mask:
    """(lines, nodes): which nodes lie on each line."""
    reach = 2e-5 * np.ptp(mesh.nodes, axis=0).max()
    nodes = shapely.points(mesh.nodes)
    found = [shapely.dwithin(shapely.LineString(line), nodes, reach) for line in lines]
    return np.array(found, dtype=bool).reshape(len(lines), len(nodes))


def _snapped(line: Array, geometry: Geometry) -> Array:
    """A line, with the points that miss a zone's edge by a rounding error put on it."""
    walls = shapely.union_all([shapely.LinearRing(ring) for ring in geometry.outlines])
    bridges = shapely.shortest_line(shapely.points(line), walls)
    feet = shapely.get_coordinates(bridges)[1::2]
    reach = min(ROUNDING, 5e-4 * np.ptp(geometry.breaks))
    return np.where((shapely.length(bridges) <= reach)[:, None], feet, line)


def _grading(
    geometry: Geometry, drains: Sequence[Array], boundaries: Sequence[Array]
) -> Size | None:
    """Fine elements along slopes, inclined contacts and drains, and where a boundary ends."""
    edges = np.concatenate([np.stack([r, np.roll(r, -1, axis=0)], 1) for r in geometry.outlines])
    x, y = edges.mean(axis=1).T
    inclined = np.ptp(edges[..., 1], axis=1) > 0.1 * np.ptp(edges[..., 0], axis=1)
    inner = (x > geometry.breaks[0]) & (x < geometry.breaks[-1])
    inner &= y > geometry.columns(x).levels[:, 0] + 1e-6
    features = [*edges[inclined & inner], *drains]
    ends = [line[end] for line in boundaries for end in (0, -1)]
    ends = [end for end in ends if geometry.breaks[0] < end[0] < geometry.breaks[-1]]
    ends += [drain[end] for drain in drains for end in (0, -1)]
    if not (features or ends):
        return None
    lines = shapely.MultiLineString([line.tolist() for line in features])
    tips = shapely.MultiPoint(ends)
    ground = geometry.ground
    height = max(np.ptp(ground[:, 1]), 0.25 * (geometry.bounds[3] - geometry.bounds[1]))

    def size(points: Array) -> Array:
        at = shapely.points(points)
        wanted = np.fmin(1 + 3 * shapely.distance(lines, at) / height, 8)
        return np.fmin(wanted, 0.4 + 4 * shapely.distance(tips, at) / height)

    return size


def _faces(mesh: Mesh, geometry: Geometry) -> tuple[Indices, Indices, Indices]:
    """Walk the boundary clockwise from its lower left corner."""
    following = {int(b): int(a) for a, b in mesh.boundary_edges()}
    ground = geometry.ground
    bottom = geometry.bottom
    boundary = np.array(list(following))
    corners = [
        int(boundary[np.hypot(*(mesh.nodes[boundary] - corner).T).argmin()])
        for corner in (bottom[0], ground[0], ground[-1], bottom[-1])
    ]
    faces = []
    for start, stop in ((0, 1), (1, 2), (2, 3)):
        chain = [corners[start]]
        while chain[-1] != corners[stop]:
            chain.append(following[chain[-1]])
        faces.append(np.array(chain, dtype=np.int64))
    return faces[0], faces[1], faces[2]
