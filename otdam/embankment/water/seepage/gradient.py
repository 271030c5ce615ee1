"""The exit gradient, averaged over a depth since its value at a corner depends on the mesh."""

import functools
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.water.seepage.lookup import Probes, locator
from otdam.embankment.water.seepage.network import Network
from otdam.embankment.water.seepage.result import SeepageSolution
from otdam.embankment.water.seepage.soils import SeepageSoil

_SHARES = np.array([0.0, 0.25, 0.5, 0.75, 1.0])
_BROAD = 0.85
_ENDS = np.array([[0.02], [0.95]])
"""Where along a line its first and last soils are read, clear of a contact at its very end."""
_TIGHTER = 3.0


class Normals(NamedTuple):
    """Lines into the soil from points of the boundary, which lie on ``edges``."""

    edges: Indices
    points: Array
    ends: Array
    lengths: Array
    outer: Probes
    inner: Probes


class Exit(NamedTuple):
    """The largest gradient and its place. It is not ``resolved`` on a peak between long edges.

    It is ``diluted`` if its line passes through a blanket into more pervious soil.
    """

    gradient: float
    place: tuple[float, float] | None
    resolved: bool
    diluted: bool


def exit_of(solution: SeepageSolution, depth: float) -> Exit:
    """The largest loss of head per metre on the way out of the downstream side."""
    network = solution.flow.medium.network
    boundary = solution.flow.boundary
    normals = _normals(network, depth)
    outlets = np.isfinite(boundary.upper)
    is_open = outlets[normals.edges].all(axis=1) & ~boundary.upstream[normals.edges].all(axis=1)
    is_open &= ~network.drained[normals.edges].all(axis=1)
    outside = np.maximum(normals.outer(solution.head), normals.points[:, 1])
    gradients = np.where(is_open, (normals.inner(solution.head) - outside) / normals.lengths, 0.0)
    if gradients.max(initial=0.0) <= 0:
        return Exit(0.0, None, True, False)
    peak = gradients.argmax()
    edge = np.hypot(*np.ptp(network.mesh.nodes[normals.edges[peak]], axis=0))
    away = np.hypot(*(normals.points - normals.points[peak]).T) > 0.99 * edge
    is_broad = gradients[away].max(initial=0.0) > _BROAD * gradients[peak]
    x, y = normals.points[peak].tolist()
    diluted = _pierces_a_blanket(solution.dam, normals.points[peak], normals.ends[peak])
    return Exit(float(gradients[peak]), (x, y), bool(is_broad or edge <= depth), diluted)


def _pierces_a_blanket(dam: EmbankmentDam, start: Array, end: Array) -> bool:
    materials = dam.material_at(start + _ENDS * (end - start))
    first, last = (SeepageSoil.of(dam.materials[k]) for k in materials)
    return _TIGHTER * first.permeability / first.anisotropy < last.permeability / last.anisotropy


@functools.lru_cache(maxsize=32)
def _normals(network: Network, depth: float) -> Normals:
    """Where the soil is thinner than the depth, a line stops at the last eighth that fits."""
    start, end = network.mesh.nodes[network.rim.T]
    run, rise = (end - start).T
    inward = np.column_stack([-rise, run]) / np.hypot(run, rise)[:, None]
    inward = inward.repeat(len(_SHARES), axis=0)
    points = (start[:, None] + _SHARES[:, None] * (end - start)[:, None]).reshape(-1, 2)
    find = locator(network.mesh).probes
    lengths = np.zeros(len(points))
    fits = np.ones(len(points), dtype=bool)
    for length in depth * np.arange(1, 9) / 8:
        fits &= find(points + length * inward).weights.min(axis=1) > -1e-6
        lengths[fits] = length
    kept = lengths > 0
    edges = network.rim.repeat(len(_SHARES), axis=0)[kept]
    inner = (points + lengths[:, None] * inward)[kept]
    return Normals(edges, points[kept], inner, lengths[kept], find(points[kept]), find(inner))
