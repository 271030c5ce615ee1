"""The bounds on the heads, and the water that is given, along the boundary and the drains."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.water.seepage.network import Network
from otdam.embankment.water.seepage.rules import FixedFlux, FixedHead
from otdam.embankment.water.seepage.soils import Medium

_SEEPS = 1e-9


class Forcing(NamedTuple):
    """What drives the flow. A level that does not exist is minus infinity.

    ``highest`` is the reservoir's highest level, which tells a face from a cut.
    """

    reservoir: float
    tailwater: float
    highest: float
    boundaries: tuple[FixedHead | FixedFlux, ...] = ()
    rain: float = 0.0


class Boundary(NamedTuple):
    """``lower``, ``upper`` and ``top``, the highest head given, are above the network's datum.

    ``exposed`` nodes are in the open air. ``fed`` ones are under the reservoir, ``tail`` ones draw
    on the tailwater, and ``upstream`` ones are on the reservoir's face, up to the crest.
    """

    lower: Array
    upper: Array
    source: Array
    top: float
    exposed: Mask
    fed: Mask
    tail: Mask
    upstream: Mask


def open_face(network: Network, forcing: Forcing) -> Indices:
    """The nodes that meet the air or a pond, from left to right.

    A vertical end of the section is a face, open to its water and to the air, if that water does
    not stand over it. Otherwise it is a cut through the foundation, and nothing crosses it.
    """
    y = network.mesh.nodes[:, 1]
    left = network.left
    right = network.right
    chain = [network.ground]
    if -np.inf < forcing.highest <= y[left[-1]]:
        chain.insert(0, left[:-1])
    is_wall = forcing.tailwater <= y[right[0]] >= forcing.highest > -np.inf
    if is_wall or -np.inf < forcing.tailwater < y[right[0]]:
        chain.append(right[1:])
    return np.concatenate(chain)


def boundary_of(medium: Medium, forcing: Forcing) -> Boundary:
    """Heads under the ponds. The drains and the rest of the ground may let water out."""
    network = medium.network
    y = network.y
    reservoir = forcing.reservoir - network.datum
    tailwater = forcing.tailwater - network.datum
    face = open_face(network, forcing)
    is_open = _mask(face, len(y)) & ~_replaced(network, forcing, face)
    if max(reservoir, tailwater) > y[face].max():
        reservoir = max(reservoir, tailwater)
        tailwater = min(tailwater, reservoir)
    from_reservoir = np.where(is_open, _pond(medium, face, reservoir), -np.inf)
    from_tailwater = np.where(is_open, _pond(medium, face[::-1], tailwater), -np.inf)
    from_tailwater[network.drained & (y <= tailwater)] = tailwater
    fed = from_reservoir >= y
    given = np.where(fed, reservoir, np.maximum(from_reservoir, from_tailwater))
    upper = np.where(is_open | network.drained, np.maximum(y, given), np.inf)
    lower = np.minimum(np.maximum(medium.floor, given), upper)
    exposed = is_open & (given < y) & ~network.drained
    source = forcing.rain * _widths(network, face) * exposed if forcing.rain else np.zeros(len(y))
    for each, marked in zip(forcing.boundaries, network.marked, strict=True):
        if isinstance(each, FixedHead):
            lower[marked] = upper[marked] = given[marked] = each.head - network.datum
        else:
            source += each.flux * _lengths(network, marked)
    upstream = _mask(face[: y[face].argmax() + 1], len(y)) & is_open & (reservoir > -np.inf)
    tail = (from_tailwater > -np.inf) & ~fed
    # A river below its bank meets no node, yet the ground behind the bank is wet up to its level.
    top = max(float(given.max()), reservoir if reservoir < y[face[0]] else -np.inf)
    return Boundary(lower, upper, source, top, exposed, fed, tail, upstream | fed)


def _pond(medium: Medium, face: Indices, level: float) -> Array:
    """The least head that a pond at the start of a face allows at each node.

    It also holds up the bank above it, so that the flow changes smoothly as the level passes a
    node. Soil with suction would draw on that without end: there it fades within one edge.
    """
    y = medium.network.y[face]
    least = np.full(len(medium.floor), -np.inf)
    if level < y[0]:
        return least
    shore = int(np.argmax(np.append(y, np.inf) >= level))
    rising = int(np.argmax(np.diff(y[shore:], append=[-1.0, -2.0]) <= _SEEPS)) + 1
    bank = face[shore : shore + rising]
    least[face[:shore]] = level
    least[bank[~medium.sucking[bank]]] = level
    if len(bank) and medium.sucking[bank[0]]:
        gap = y[shore] - level
        least[bank[0]] = level - gap**2 / (level - y[shore - 1]) if gap else level
    return least


def _replaced(network: Network, forcing: Forcing, face: Indices) -> Mask:
    """The nodes whose condition the user gives. Where a flux ends, the face keeps its node."""
    replaced = np.zeros(len(network.y), dtype=bool)
    covered = np.zeros(len(face) - 1, dtype=bool)
    for each, marked in zip(forcing.boundaries, network.marked, strict=True):
        covered |= marked[face[1:]] & marked[face[:-1]]
        if isinstance(each, FixedHead):
            replaced |= marked
    if forcing.boundaries:
        replaced[face] |= np.append(covered, True) & np.append(True, covered)
    return replaced


def _mask(nodes: Indices, size: int) -> Mask:
    mask = np.zeros(size, dtype=bool)
    mask[nodes] = True
    return mask


def _widths(network: Network, face: Indices) -> Array:
    """Each node's part of the face, seen from above."""
    halves = np.diff(network.mesh.nodes[face, 0]) / 2
    widths = np.zeros(len(network.y))
    widths[face] = np.append(halves, 0.0) + np.append(0.0, halves)
    return widths


def _lengths(network: Network, marked: Mask) -> Array:
    """Each node's part of a line along the boundary."""
    edges = network.rim[marked[network.rim].all(axis=1)]
    start, end = network.mesh.nodes[edges.T]
    halves = np.hypot(*(end - start).T) / 2
    return np.bincount(edges.ravel(), halves.repeat(2), len(marked)).astype(float)
