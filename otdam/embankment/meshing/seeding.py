"""Where the nodes go: along the segments first, then in between."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.meshing.delaunay import constrained_delaunay
from otdam.embankment.meshing.mesh import Mesh, cross
from otdam.embankment.meshing.outline import Outline

Size = Callable[[Array], Array]

_WIDEST_COSINE = np.cos(np.radians(115))
_CLEARANCE = 0.5
"""The least distance from a free node to a segment, in element sizes."""
_LARGEST_RADIUS = 0.8
"""The circumradius, in element sizes, above which a triangle is split. Equilateral: 0.58."""


class Seeding:
    """The nodes for one size function: fixed ones on the outline, and free ones inside."""

    def __init__(self, outline: Outline, size: Size, coarsest: float, tolerance: float) -> None:
        self.outline = outline
        self.size = size
        self.fixed, self.segments = _align(*_divide(outline, size), tolerance)
        lines = shapely.multilinestrings(outline.vertices[outline.segments])
        self._walls = shapely.union(lines, shapely.multipoints(outline.vertices))
        shapely.prepare(self._walls)
        lattice = _lattice(outline, coarsest)
        self.free = lattice[self._allowed(lattice, _CLEARANCE)]
        self.mesh = self._connect()
        while len(extra := self._circumcentres()):
            self.free = np.vstack([self.free, extra])
            self.mesh = self._connect()

    def smooth(self, rounds: int) -> Mesh:
        """Move each free node to the centre of its triangles, weighted by their wanted density."""
        for _ in range(rounds):
            centroids = self.mesh.centroids
            corners = self.mesh.triangles.ravel()
            weights = self.mesh.areas / self.size(centroids) ** 2
            count = len(self.mesh.nodes)
            total, x, y = (
                np.bincount(corners, np.repeat(weights * term, 3), count)[len(self.fixed) :]
                for term in (1.0, *centroids.T)
            )
            moved = np.column_stack([x, y]) / total[:, None]
            self.free = np.where(self._allowed(moved, 0.6 * _CLEARANCE)[:, None], moved, self.free)
            self.mesh = self._connect()
        return self.mesh

    def _connect(self) -> Mesh:
        nodes = np.vstack([self.fixed, self.free])
        triangles = constrained_delaunay(nodes, self.segments)
        zones = self.outline.zone_of(nodes[triangles].mean(axis=1))
        return Mesh(nodes, triangles[zones >= 0], zones[zones >= 0])

    def _allowed(self, points: Array, clearance: float) -> Mask:
        allowed = self.outline.zone_of(points) >= 0
        if allowed.any():
            inside = points[allowed]
            reach = clearance * self.size(inside)
            allowed[allowed] = ~shapely.dwithin(self._walls, shapely.points(inside), reach)
        return allowed

    def _circumcentres(self) -> Array:
        """New nodes for the triangles that are too large, no two of them close together."""
        a, b, c = self.mesh.nodes[self.mesh.triangles.T]
        u = b - a
        v = c - a
        w = u * (v**2).sum(axis=1)[:, None] - v * (u**2).sum(axis=1)[:, None]
        radius = np.column_stack([-w[:, 1], w[:, 0]]) / (2 * cross(u, v)[:, None])
        centres = a + radius
        centres = centres[self._allowed(centres, _CLEARANCE)]
        if not len(centres):
            return centres
        room = KDTree(self.mesh.nodes).query(centres)[0]
        excess = room / self.size(centres)
        order = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > _LARGEST_RADIUS)]
        centres = centres[order]
        room = room[order]
        keep = np.ones(len(centres), dtype=bool)
        for index, near in enumerate(KDTree(centres).query_ball_point(centres, 0.98 * room)):
            if keep[index]:
                keep[[other for other in near if other > index]] = False
        return centres[keep]


def _divide(outline: Outline, size: Size) -> tuple[Array, Indices]:
    """Cut each segment into pieces of about the local size."""
    samples = np.linspace(0, 1, 129)
    start, end = outline.vertices[outline.segments.T]
    middles = start[:, None] + (samples[1:] - samples[1] / 2)[:, None] * (end - start)[:, None]
    steps = np.hypot(*(end - start).T)[:, None] * samples[1]
    counts = np.cumsum(steps / size(middles.reshape(-1, 2)).reshape(len(start), -1), axis=1)
    points = [outline.vertices]
    pieces = []
    total = len(outline.vertices)
    for (a, b), p, q, count in zip(outline.segments, start, end, counts, strict=True):
        levels = np.linspace(0, count[-1], max(1, round(count[-1])) + 1)[1:-1]
        points.append(p + np.interp(levels, [0, *count], samples)[:, None] * (q - p))
        chain = np.array([a, *range(total, total + len(levels)), b])
        pieces.append(np.column_stack([chain[:-1], chain[1:]]))
        total += len(levels)
    return np.vstack(points), np.vstack(pieces)


def _align(points: Array, segments: Indices, tolerance: float) -> tuple[Array, Indices]:
    """Split a segment opposite a node that nearly touches it.

    Thin layers and sharp wedges then get right-angled triangles, which interpolate well however
    slender they are, in place of flat ones, which do not.
    """
    for _ in range(8):
        start, end = points[segments.T]
        lengths = np.hypot(*(end - start).T)
        found = KDTree(points).query_ball_point((start + end) / 2, 0.4999 * lengths)
        rows = np.repeat(np.arange(len(segments)), [len(near) for near in found])
        near = points[np.concatenate(found).astype(np.int64)]
        u = start[rows] - near
        v = end[rows] - near
        cosine = (u * v).sum(axis=1) / (np.hypot(*u.T) * np.hypot(*v.T))
        along = (u * (u - v)).sum(axis=1) / lengths[rows]
        clear = np.minimum(along, lengths[rows] - along) > 2 * tolerance
        flat = np.flatnonzero((cosine < _WIDEST_COSINE) & clear)
        if not len(flat):
            break
        flat = flat[np.argsort(cosine[flat], kind="stable")]
        split, first = np.unique(rows[flat], return_index=True)
        share = (along[flat[first]] / lengths[split])[:, None]
        new = len(points) + np.arange(len(split))
        points = np.vstack([points, start[split] + share * (end - start)[split]])
        segments = np.vstack([segments, np.column_stack([new, segments[split, 1]])])
        segments[split, 1] = new
    return points, segments


def _lattice(outline: Outline, spacing: float) -> Array:
    """The corners of equilateral triangles that cover the outline."""
    low = outline.vertices.min(axis=0)
    high = outline.vertices.max(axis=0)
    columns, rows = np.meshgrid(
        np.arange((high - low)[0] / spacing + 1), np.arange((high - low)[1] / spacing / 0.866 + 1)
    )
    return low + spacing * np.column_stack([(columns + rows % 2 / 2).ravel(), 0.866 * rows.ravel()])
