"""Six-node triangles with three integration points, and their supports.

They are written here because the compiled Newton loop needs plain arrays at the integration
points, where scikit-fem would assemble each step in Python.
"""

import functools
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array, Indices, Mask, frozen
from otdam.embankment.meshing.mesh import Mesh, edge_keys, sides
from otdam.embankment.meshing.mesher import triangulate
from otdam.embankment.meshing.seeding import Size
from otdam.embankment.section.geometry import Geometry
from otdam.embankment.strength_reduction.grading import along_slopes
from otdam.embankment.strength_reduction.ordering import Plan, plan

AREA_COORDINATES = (np.ones((3, 3)) + 3 * np.eye(3)) / 6
"""Of the integration points, one a row."""
SHAPE = np.hstack(
    [
        AREA_COORDINATES * (2 * AREA_COORDINATES - 1),
        4 * AREA_COORDINATES * np.roll(AREA_COORDINATES, -1, axis=1),
    ]
)
"""The shape functions at those points: the corners, then the middles of sides 0-1, 1-2, 2-0."""


@dataclass(frozen=True, eq=False)
class Elements:
    """A section ready for analysis. Point ``3 e + i`` is integration point i of element e.

    Attributes
    ----------
    mesh, nodes, cells
        The triangles; their corners followed by the middles of their sides; six nodes a triangle.
    points, weights
        The integration points, and the area that each stands for.
    gradients
        (points, 2, 6) derivatives of the shape functions along x and y, times the weight.
    ground
        (k, 3) start, end and middle node of each side on the ground surface.
    numbers, unknowns
        The number of each displacement, by node (nodes, 2) and by element (elements, 12).
        Supported ones share the last number, ``size``.
    """

    mesh: Mesh
    nodes: Array
    cells: Indices
    points: Array
    weights: Array
    gradients: Array
    ground: Indices
    numbers: Indices
    unknowns: Indices
    plan: Plan

    @property
    def size(self) -> int:
        """How many numbers the unknown displacements take. A few are idle."""
        return int(self.plan.pivot_start[-1])


@functools.lru_cache(maxsize=8)
def graded(geometry: Geometry, count: int, direction: int) -> Elements:
    """Mesh a section, favouring the slopes that fall in ``direction``."""
    return discretise(geometry, count, along_slopes(geometry.ground, direction))


def discretise(geometry: Geometry, count: int, size: Size | None) -> Elements:
    """Mesh a section with about so many elements."""
    mesh = triangulate(geometry.outlines, count, size=size)
    edges = sides(mesh.triangles)
    _, first, middle = np.unique(edge_keys(edges), return_index=True, return_inverse=True)
    middle += len(mesh.nodes)
    nodes = np.vstack([mesh.nodes, mesh.nodes[edges[first]].mean(axis=1)])
    cells = np.hstack([mesh.triangles, middle.reshape(-1, 3)])
    boundary = np.column_stack([edges, middle])[mesh.boundary_sides()]
    free, ground = _supports(nodes, boundary, geometry)
    fronts, numbers = plan(cells, free)
    return Elements(
        mesh=mesh,
        nodes=frozen(nodes),
        cells=cells,
        points=frozen((AREA_COORDINATES @ nodes[mesh.triangles]).reshape(-1, 2)),
        weights=np.repeat(mesh.areas / 3, 3),
        gradients=_gradients(nodes[mesh.triangles]),
        ground=ground,
        numbers=numbers,
        unknowns=numbers[cells].reshape(len(cells), 12),
        plan=fronts,
    )


def _supports(nodes: Array, boundary: Indices, geometry: Geometry) -> tuple[Mask, Indices]:
    """Fix the underside, and put the two ends on rollers. What remains is the ground."""
    x, y = nodes[boundary[:, 2]].T
    run = nodes[boundary[:, 1], 0] - nodes[boundary[:, 0], 0]
    left, _, right, _ = geometry.bounds
    slack = 1e-8 * (right - left)
    ends = (x < left + slack) | (x > right - slack)
    # A vertical side is a step, in the underside if it rises from the lower of its two levels.
    before, after = (geometry.columns(x + shift).levels[:, 0] for shift in (-slack, slack))
    under = np.where(np.abs(run) < slack, y < np.maximum(before, after), run > 0) & ~ends
    free = np.ones(nodes.shape, dtype=bool)
    free[boundary[ends], 0] = False
    free[boundary[under]] = False
    return free, boundary[~ends & ~under]


def _gradients(corners: Array) -> Array:
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    # The gradient of an area coordinate, times a third of the area.
    linear = np.stack([-opposite[..., 1], opposite[..., 0]], axis=1)[:, None] / 6
    here = AREA_COORDINATES[:, None]
    there = np.roll(AREA_COORDINATES, -1, axis=1)[:, None]
    at_corners = (4 * here - 1) * linear
    at_middles = 4 * (there * linear + here * np.roll(linear, -1, axis=-1))
    return np.concatenate([at_corners, at_middles], axis=-1).reshape(-1, 2, 6)
