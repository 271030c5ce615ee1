"""Reads a nodal field: its value at points, and the top of the region where it is positive."""

import functools
from typing import NamedTuple

import numpy as np
import shapely

from otdam.core.arrays import Array, Indices
from otdam.embankment.meshing import Mesh
from otdam.embankment.water.seepage.compiling import inner, kernel


class Probes(NamedTuple):
    """Points of a mesh: the triangle that holds each, its corners, and their weights."""

    triangles: Indices
    corners: Indices
    weights: Array

    def __call__(self, values: Array) -> Array:
        """(..., nodes) values at the points."""
        # A copy, since read-only values would compile the kernel a second time.
        rows = np.array(values, dtype=float, order="C").reshape(-1, values.shape[-1])
        found = np.empty((len(rows), len(self.corners)))
        _interpolate(self.corners, self.weights, rows, found)
        return found.reshape(*values.shape[:-1], len(self.corners))


class Locator:
    """A regular grid over a mesh, listing the triangles that may reach into each cell."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.corners = mesh.nodes[mesh.triangles]
        self.origin = mesh.nodes.min(axis=0)
        extent = np.ptp(mesh.nodes, axis=0)
        self.step = np.sqrt(extent.prod() / len(mesh.triangles))
        self.shape = (extent / self.step).astype(np.int64) + 1
        x, y = (self.origin + self.step * np.indices(self.shape).reshape(2, -1).T).T
        margin = 0.01 * self.step
        cells = shapely.box(x - margin, y - margin, x + self.step + margin, y + self.step + margin)
        owners, members = shapely.STRtree(shapely.polygons(self.corners)).query(cells)
        self.members = members.astype(np.int64)
        self.starts = np.searchsorted(owners, np.arange(len(cells) + 1))

    def probes(self, points: Array) -> Probes:
        """Find (m, 2) points. One outside the mesh has a negative weight, or NaN if it is far."""
        i, j = np.clip((points - self.origin) / self.step, 0, self.shape - 1).astype(np.int64).T
        triangles = np.zeros(len(points), dtype=np.int64)
        weights = np.full((len(points), 3), np.nan)
        cells = i * self.shape[1] + j
        points = np.array(points, dtype=float, order="C")
        _locate(points, cells, self.starts, self.members, self.corners, triangles, weights)
        return Probes(triangles, self.mesh.triangles[triangles], weights)

    def __call__(self, values: Array, points: Array) -> Array:
        """Nodal values at (m, 2) points of the mesh."""
        return self.probes(points)(values)


locator = functools.lru_cache(maxsize=32)(Locator)


@kernel
def _locate(
    points: Array,
    cells: Indices,
    starts: Indices,
    members: Indices,
    corners: Array,
    triangles: Indices,
    weights: Array,
) -> None:
    """Look in the triangles of each point's cell. Outside them all, take the closest."""
    for i in range(len(points)):
        best = -np.inf
        for t in members[starts[cells[i]] : starts[cells[i] + 1]]:
            x0 = corners[t, 0, 0] - points[i, 0]
            y0 = corners[t, 0, 1] - points[i, 1]
            x1 = corners[t, 1, 0] - points[i, 0]
            y1 = corners[t, 1, 1] - points[i, 1]
            x2 = corners[t, 2, 0] - points[i, 0]
            y2 = corners[t, 2, 1] - points[i, 1]
            w0 = x1 * y2 - x2 * y1
            w1 = x2 * y0 - x0 * y2
            w2 = x0 * y1 - x1 * y0
            area = w0 + w1 + w2
            depth = min(w0, w1, w2) / area
            if depth > best:
                best = depth
                triangles[i] = t
                weights[i, 0] = w0 / area
                weights[i, 1] = w1 / area
                weights[i, 2] = w2 / area
                if depth >= 0:
                    break


@kernel
def _interpolate(corners: Indices, weights: Array, values: Array, found: Array) -> None:
    for row in range(len(found)):
        for i in range(len(corners)):
            value = 0.0
            for j in range(3):
                value += weights[i, j] * values[row, corners[i, j]]
            found[row, i] = value


def zero_contour(mesh: Mesh, values: Array) -> Array:
    """(s, 2, 2) segments that part the nodes at or above zero from those below."""
    positive = values[mesh.triangles] >= 0
    crossed = positive != np.roll(positive, -1, axis=1)
    a = mesh.triangles[crossed]
    b = np.roll(mesh.triangles, -1, axis=1)[crossed]
    share = (values[a] / (values[a] - values[b]))[:, None]
    return (mesh.nodes[a] + share * (mesh.nodes[b] - mesh.nodes[a])).reshape(-1, 2, 2)


@kernel
def raise_to_contour(
    corners: Array, triangles: Indices, values: Array, x: Array, level: Array
) -> None:
    """Raise each row of ``level``, at the sorted x, to where that of the values is last zero."""
    for row in range(len(level)):
        _raise_to_contour(corners, triangles, values[row], x, level[row])


@inner
def _raise_to_contour(
    corners: Array, triangles: Indices, values: Array, x: Array, level: Array
) -> None:
    for t in range(len(triangles)):
        x0 = y0 = x1 = y1 = np.nan
        for a in range(3):
            b = (a + 1) % 3
            here = values[triangles[t, a]]
            there = values[triangles[t, b]]
            if (here >= 0) != (there >= 0):
                share = here / (here - there)
                x0 = x1
                y0 = y1
                x1 = corners[t, a, 0] + share * (corners[t, b, 0] - corners[t, a, 0])
                y1 = corners[t, a, 1] + share * (corners[t, b, 1] - corners[t, a, 1])
        if np.isnan(x0):
            continue
        if x0 > x1:
            x0, y0, x1, y1 = x1, y1, x0, y0
        i = _first_above(x, x0 - 1e-9)
        while i < len(x) and x[i] <= x1 + 1e-9:
            along = float((x[i] - x0) / max(x1 - x0, 1e-12))
            height = y0 + min(max(along, 0.0), 1.0) * (y1 - y0)
            level[i] = max(float(level[i]), height)
            i += 1


@inner
def _first_above(x: Array, value: float) -> int:
    """``np.searchsorted``, which takes seconds to compile."""
    low = 0
    high = len(x)
    while low < high:
        middle = (low + high) // 2
        if x[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
