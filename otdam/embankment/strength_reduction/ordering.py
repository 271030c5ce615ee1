"""The plan of a multifrontal Cholesky factorisation. It depends on the mesh alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from otdam.core.arrays import Indices, Mask
from otdam.embankment.strength_reduction.lanes import LANES
from otdam.embankment.strength_reduction.tiles import ROWS

NODES = 6
"""Of an element."""

_NODE, _BLOCK, _OTHER = np.indices((NODES, 3, NODES)).reshape(3, -1)
ENTRIES = np.flatnonzero((_BLOCK == 1) | (_NODE <= _OTHER)).astype(np.uint32)
"""The distinct entries of an element's matrix, among a row of xx, xy and yy for each node."""


class Plan(NamedTuple):
    """Dense fronts, children before parents. Each ``*_start`` but ``front_start`` has an end too.

    A front eliminates the unknowns ``pivot_start[f]:pivot_start[f + 1]``. ``border`` has the first
    unknown of each later node that they touch, and ``border_slots`` its row in the parent's front.
    All fronts lie in ``front_size`` numbers, among which are the ``targets`` of the ``ENTRIES`` of
    each of the ``elements``.
    """

    pivot_start: Indices
    border_start: Indices
    border: Indices
    border_slots: Indices
    child_start: Indices
    children: Indices
    element_start: Indices
    elements: Indices
    targets: NDArray[np.uint32]
    strides: Indices
    front_start: Indices
    factor_start: Indices
    widest: int
    front_size: int


def plan(cells: Indices, free: Mask) -> tuple[Plan, Indices]:
    """Order the unknowns of a mesh.

    Takes the nodes of each element and, as (nodes, 2), which displacements are unknown. Returns
    the plan and the number of each unknown. All fixed displacements share the last number. Some
    numbers stay idle, so that each node has two and each front a multiple of ``ROWS``.
    """
    pivots, borders, parent = _fronts(_neighbours(cells, free[:, 0] | free[:, 1]))
    pivot_start = _starts(_whole([2 * len(nodes) for nodes in pivots], ROWS))
    size = pivot_start[-1]
    firsts = np.full(len(free), size)
    for start, nodes in zip(pivot_start, pivots, strict=False):
        firsts[nodes] = range(start, start + 2 * len(nodes), 2)
    numbers = np.where(free, firsts[:, None] + [0, 1], size)
    borders = [np.sort(firsts[nodes]) for nodes in borders]
    rows = _Rows(pivot_start, borders)
    strides = _whole(2 * np.diff(rows.start), LANES)
    front_start = _placed(strides**2, parent)

    home = np.searchsorted(pivot_start, firsts[cells].min(axis=1), side="right") - 1
    # An element that is held at every node has no front.
    elements, element_start = _grouped(home, len(pivots))
    home = home[elements, None]
    slots = rows.of(home, firsts[cells[elements]])[..., None] + np.arange(2)
    slots[~free[cells[elements]]] = -1
    children, child_start = _grouped(parent, len(pivots))
    border_start = _starts([len(nodes) for nodes in borders])
    border = np.concatenate(borders)
    return Plan(
        pivot_start=pivot_start,
        border_start=border_start,
        border=border,
        border_slots=rows.of(parent.repeat(np.diff(border_start)), border),
        child_start=child_start,
        children=children,
        element_start=element_start,
        elements=elements,
        targets=(front_start[home] + _offsets(slots, strides[home])).astype(np.uint32, order="C"),
        strides=strides,
        front_start=front_start,
        factor_start=_starts(np.diff(pivot_start) * strides),
        widest=int(strides.max()),
        front_size=int((front_start + strides**2).max()),
    ), numbers


class _Rows:
    """Finds the row that a node has in a front, from its first unknown."""

    def __init__(self, pivot_start: Indices, borders: list[Indices]) -> None:
        firsts = [
            np.append(np.arange(pivot_start[f], pivot_start[f + 1], 2), b)
            for f, b in enumerate(borders)
        ]
        self.span = pivot_start[-1] + 1
        self.start = _starts([len(own) for own in firsts])
        self.keys = np.concatenate([f * self.span + own for f, own in enumerate(firsts)])

    def of(self, fronts: Indices, firsts: Indices) -> Indices:
        return 2 * (np.searchsorted(self.keys, fronts * self.span + firsts) - self.start[fronts])


def _offsets(slots: Indices, strides: Indices) -> Indices:
    """Where ``ENTRIES`` go in a front, from the (elements, 6, 2) rows, which are -1 if fixed."""
    one = slots[:, _NODE[ENTRIES], _BLOCK[ENTRIES] // 2]
    other = slots[:, _OTHER[ENTRIES], (_BLOCK[ENTRIES] + 1) // 2]
    row = np.minimum(one, other)
    # Those of a fixed displacement go below the diagonal, where they mean nothing.
    return np.where(row < 0, strides, row * strides + np.maximum(one, other))


def _grouped(owners: Indices, count: int) -> tuple[Indices, Indices]:
    """The positions whose owner is below ``count``, by owner, and where each owner's start."""
    order = np.argsort(owners, kind="stable")
    start = np.searchsorted(owners[order], np.arange(count + 1))
    return order[start[0] : start[-1]], start - start[0]


def _placed(sizes: Indices, parent: Indices) -> Indices:
    """Where each front starts. Generations alternate between two stacks, so none has to move."""
    side = np.zeros(len(sizes), dtype=np.int64)
    for f in reversed(range(len(sizes))):
        side[f] = 1 - side[parent[f]] if parent[f] >= 0 else 0
    freed = np.bincount(parent + 1, sizes, len(sizes) + 1)[1:].astype(np.int64)
    tops = [np.cumsum(np.where(side == own, sizes, -freed)) for own in (0, 1)]
    return np.where(side == 0, tops[0], tops[0].max() + tops[1]) - sizes


def _whole(counts: list[int] | Indices, multiple: int) -> Indices:
    return -(-np.asarray(counts) // multiple) * multiple


def _starts(counts: list[int] | Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _neighbours(cells: Indices, active: Mask) -> dict[int, list[int]]:
    """The neighbours of each active node, with the nodes in minimum-degree order."""
    owners = np.repeat(np.arange(len(cells)), cells.shape[1])
    nodes = np.flatnonzero(active)
    incidence = sparse.csc_array((np.ones(cells.size), (owners, cells.ravel())))[:, nodes]
    graph = sparse.csc_array(incidence.T @ incidence + sparse.eye_array(len(nodes)))
    # SciPy offers its minimum-degree ordering only as part of a factorisation.
    rank = splu(graph, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c
    near = nodes[graph.indices].tolist()
    start = graph.indptr.tolist()
    return {int(nodes[i]): near[start[i] : start[i + 1]] for i in np.argsort(rank).tolist()}


def _fronts(neighbours: dict[int, list[int]]) -> tuple[list[Indices], list[Indices], Indices]:
    """The pivot nodes, border nodes and parent of each front, in depth-first order."""
    rank = {node: position for position, node in enumerate(neighbours)}
    pivots = {node: [node] for node in neighbours}
    children: dict[int, list[int]] = {node: [] for node in (*neighbours, -1)}
    border: dict[int, set[int]] = {}
    for node, near in neighbours.items():
        later = {other for other in near if rank[other] > rank[node]}
        border[node] = later.union(*(border[child] for child in children[node])) - {node}
        for child in sorted(children[node], key=lambda c: -len(border[c])):
            # A few stored zeros cost less than handing a child's block to its parent.
            width = len(border[child])
            zeros = len(pivots[child]) * (len(pivots[node]) + len(border[node]) - width)
            if zeros <= 12 + 0.08 * width**2:
                pivots[node] += pivots[child]
                children[node].remove(child)
                children[node] += children[child]
        children[min(border[node], key=rank.__getitem__, default=-1)].append(node)

    order = []
    pending = [(root, -1) for root in children[-1]]
    while pending:
        order.append(pending.pop())
        pending += [(child, order[-1][0]) for child in children[order[-1][0]]]
    order.reverse()
    position = {node: f for f, (node, _) in enumerate(order)} | {-1: -1}
    return (
        [np.array(pivots[node]) for node, _ in order],
        [np.array(list(border[node]), dtype=np.int64) for node, _ in order],
        np.array([position[above] for _, above in order]),
    )
