"""The plan of a multifrontal Cholesky factorisation. It depends on the mesh alone."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from otdam.core.arrays import Indices, Mask


class Plan(NamedTuple):
    """Dense fronts, children before parents. Each ``*_start`` array has one entry more.

    A front eliminates the unknowns ``pivot_start[f]:pivot_start[f + 1]``. ``border`` lists the
    later unknowns that they touch, and ``border_slots`` their rows in the parent's front.
    """

    pivot_start: Indices
    border_start: Indices
    border: Indices
    border_slots: Indices
    parent: Indices
    element_start: Indices
    elements: Indices
    element_slots: Indices
    factor_start: Indices
    widest: int
    stack_size: int


def plan(cells: Indices, free: Mask) -> tuple[Plan, Indices]:
    """Order the unknowns of a mesh.

    Takes the nodes of each element and, as (nodes, 2), which displacements are unknown. Returns
    the plan and the number of each unknown. All fixed displacements share the last number.
    """
    pivots, borders, parent = _fronts(_neighbours(cells, free[:, 0] | free[:, 1]))
    order = np.concatenate(pivots)
    size = int(free.sum())
    numbers = np.full(free.shape, size)
    numbers[order] = np.where(free[order], np.cumsum(free[order]).reshape(-1, 2) - 1, size)
    pivot_start = _starts([free[nodes].sum() for nodes in pivots])
    borders = [np.sort(numbers[nodes][free[nodes]]) for nodes in borders]
    rows = [np.append(np.arange(*pivot_start[f : f + 2]), b) for f, b in enumerate(borders)]

    unknowns = numbers[cells].reshape(len(cells), -1)
    home = np.searchsorted(pivot_start, unknowns.min(axis=1), side="right") - 1
    keys = np.concatenate([f * (size + 1) + r for f, r in enumerate(rows)])
    row_start = _starts([len(r) for r in rows])
    slots = np.searchsorted(keys, home[:, None] * (size + 1) + unknowns) - row_start[home, None]
    elements = np.argsort(home, kind="stable")
    return Plan(
        pivot_start=pivot_start,
        border_start=_starts([len(b) for b in borders]),
        border=np.concatenate(borders),
        border_slots=np.concatenate(
            [np.searchsorted(rows[p], b) for p, b in zip(parent, borders, strict=True)]
        ),
        parent=parent,
        element_start=np.searchsorted(home[elements], np.arange(len(rows) + 1)),
        elements=elements,
        element_slots=np.where(unknowns < size, slots, -1),
        factor_start=_starts(np.diff(pivot_start) * np.diff(row_start)),
        widest=int(np.diff(row_start).max()),
        stack_size=_stack_size([len(b) for b in borders], parent),
    ), numbers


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


def _stack_size(widths: list[int], parent: Indices) -> int:
    """The most entries that wait for their parents at any one time."""
    waiting = np.zeros(len(widths) + 1, dtype=np.int64)
    np.add.at(waiting, parent, np.square(widths))
    return int(np.cumsum(np.square(widths) - waiting[:-1]).max())
