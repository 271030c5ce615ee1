"""The paths of water through a section."""

import numpy as np
import shapely

from otdam.core.arrays import Array
from otdam.embankment.water.seepage.lookup import locator
from otdam.embankment.water.seepage.result import SeepageSolution
from otdam.embankment.water.seepage.soils import SeepageSoil

_STEP = 0.15
"""As a share of the size of the triangle that a path is in."""
_MOST_STEPS = 3000
_TURNS = np.exp(1j * np.radians([0, 10, -10, 25, -25, 50, -50, 75, -75, 90]))
_STAGNANT = 0.02
"""A path does not stray into soil where the water is this much slower: it turns along it."""


def flow_lines(solution: SeepageSolution, count: int) -> list[Array]:
    """(n, 2) paths that part the inflow in equal shares, or start along a falling water table."""
    velocities = _velocities(solution)
    return [
        path for s in _starts(solution, count) if len(path := _path(solution, velocities, s)) > 1
    ]


def _path(solution: SeepageSolution, velocities: Array, point: Array) -> Array:
    find = locator(solution.mesh).probes
    steps = _STEP * np.sqrt(2 * solution.mesh.areas)
    speeds = np.hypot(*velocities.T)
    drains = shapely.MultiLineString([drain.tolist() for drain in solution.drains])
    triangle = find(point[None]).triangles[0]
    path = [point]
    while len(path) < _MOST_STEPS and speeds[triangle] > 0:
        turns = _TURNS if velocities[triangle, 0] >= 0 else _TURNS.conj()
        moves = complex(*velocities[triangle]) / speeds[triangle] * steps[triangle] * turns
        trials = path[-1] + np.column_stack([moves.real, moves.imag])
        found = find(trials)
        choice = np.argmax(speeds[found.triangles] > _STAGNANT * speeds[triangle])
        if not found.weights[choice].min() > -1e-6:
            break
        path.append(trials[choice])
        triangle = found.triangles[choice]
        if shapely.dwithin(drains, shapely.Point(path[-1]), steps[triangle]):
            break
    return np.array(path)


def _velocities(solution: SeepageSolution) -> Array:
    """In each triangle, as if it were saturated. Water trickles straight down dry soil."""
    mesh = solution.mesh
    corners = mesh.nodes[mesh.triangles]
    heads = solution.head[mesh.triangles]
    rises = heads[:, 1:] - heads[:, :1]
    gradients = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises[..., None])[..., 0]
    soils = [SeepageSoil.of(material) for material in solution.dam.materials]
    materials = solution.flow.medium.network.materials
    sharp = np.array([soil.retention is None for soil in soils])[materials]
    gradients[sharp & (heads < corners[..., 1]).all(axis=1)] = 0.0, 1.0
    permeabilities = [(soil.permeability, soil.permeability / soil.anisotropy) for soil in soils]
    return np.asarray(-np.array(permeabilities)[materials] * gradients)


def _starts(solution: SeepageSolution, count: int) -> Array:
    """Points along the boundary with equal inflows between them."""
    network = solution.flow.medium.network
    flow = solution.flow
    inflow = np.maximum(flow.inflow, 0.0)
    if solution.time is not None and inflow.sum() < 0.5 * np.abs(np.minimum(flow.inflow, 0)).sum():
        return _along_table(solution, count)
    rim = network.rim[np.argsort(network.mesh.nodes[network.rim].mean(axis=1) @ (1, 1e-6))]
    feeds = (inflow[rim] > 0).all(axis=1)
    if not feeds.any():
        return np.zeros((0, 2))
    rim = rim[feeds]
    start, end = network.mesh.nodes[rim.T]
    weights = (inflow / np.maximum(np.bincount(rim.ravel(), minlength=len(inflow)), 1))[rim].sum(1)
    passed = np.cumsum(weights)
    wanted = passed[-1] * np.arange(1, count + 1) / (count + 1)
    edge = np.searchsorted(passed, wanted)
    share = (passed[edge] - wanted) / weights[edge]
    share = np.where((end - start)[edge] @ (1, 1e-6) < 0, share, 1 - share)
    return start[edge] + share[:, None] * (end - start)[edge]


def _along_table(solution: SeepageSolution, count: int) -> Array:
    """Where water comes out of storage: just under the upper half of the water table."""
    x, y = solution.phreatic_line.T
    if not len(x):
        return np.zeros((0, 2))
    high = x[y >= (y.min() + y.max()) / 2]
    x = np.linspace(high[0], high[-1], count + 2)[1:-1]
    depth = 0.01 * solution.flow.medium.network.height
    return np.column_stack([x, solution.phreatic_level(x) - depth])
