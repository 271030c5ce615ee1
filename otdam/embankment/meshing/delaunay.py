"""Constrained Delaunay triangulation, on top of SciPy's unconstrained one."""

import numpy as np
from scipy.spatial import Delaunay

from otdam.core.arrays import Array, Indices
from otdam.embankment.meshing.mesh import cross, edge_keys, sides


def constrained_delaunay(points: Array, segments: Indices) -> Indices:
    """Counter-clockwise triangles on ``points`` that have every segment as an edge."""
    # With a frame, no point is on the hull, where nearly collinear ones would form slivers.
    low = points.min(axis=0)
    high = points.max(axis=0)
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    framed = np.vstack([points, (low + high) / 2 + 1.5 * (high - low).max() * square])
    triangles = Delaunay(framed).simplices.astype(np.int64)
    missing = ~np.isin(edge_keys(segments), edge_keys(sides(triangles)))
    for a, b in segments[missing]:
        triangles = _insert(framed, triangles, a, b)
    return triangles[(triangles < len(points)).all(axis=1)]


def _insert(points: Array, triangles: Indices, a: int, b: int) -> Indices:
    """Remove the triangles that a segment crosses, and fill the cavity on each side of it."""
    direction = points[b] - points[a]
    offset = cross(direction, points - points[a])
    offset[[a, b]] = 0
    edges = sides(triangles)
    rows = np.flatnonzero(offset[edges[:, 0]] * offset[edges[:, 1]] < 0)
    p, q = edges[rows].T
    share = (offset[p] / (offset[p] - offset[q]))[:, None]
    along = (points[p] + share * (points[q] - points[p]) - points[a]) @ direction
    crossed = (along > 0) & (along < direction @ direction)
    once = np.flatnonzero(crossed & (offset[p] > 0))
    order = once[np.argsort(along[once])]
    filled = [
        *_fill(points, a, b, _without_repeats(p[order])),
        *_fill(points, b, a, _without_repeats(q[order][::-1])),
    ]
    kept = np.delete(triangles, rows[crossed] // 3, axis=0)
    return np.vstack([kept, np.array(filled, dtype=np.int64).reshape(-1, 3)])


def _without_repeats(chain: Indices) -> Indices:
    return chain[np.diff(chain, prepend=-1) != 0]


def _fill(points: Array, a: int, b: int, chain: Indices) -> list[tuple[int, int, int]]:
    """Triangulate the polygon between the edge a-b and a chain that runs on its left."""
    triangles = []
    pending = [(a, b, chain)]
    while pending:
        a, b, chain = pending.pop()
        if len(chain):
            u = points[a] - points[chain]
            v = points[b] - points[chain]
            widest = int(np.argmax(np.arctan2(cross(u, v), (u * v).sum(axis=1))))
            apex = chain[widest]
            triangles.append((a, b, apex))
            pending += [(a, apex, chain[:widest]), (apex, b, chain[widest + 1 :])]
    return triangles
