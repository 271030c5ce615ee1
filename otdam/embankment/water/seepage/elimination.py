"""Sparse Gaussian elimination for the matrices of flow networks.

No entry off the diagonal is positive, and each column sums to its ``slack``, which is not negative.
A pivot is then the sum of the slack and the entries below it: nothing is ever subtracted, so no
digit is lost whatever the contrast between zones. Only the magnitudes of the entries are kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.water.seepage.compiling import Offsets, inner, kernel, offsets


class Pattern(NamedTuple):
    """The entries of the lower factor, by columns and by rows. The upper factor mirrors them.

    Row ``j`` lists its columns in ``across``, and their places among ``rows`` in ``places``.
    """

    column_start: Offsets
    rows: Offsets
    row_start: Offsets
    across: Offsets
    places: Offsets

    def slots(self, rows: Indices, columns: Indices) -> Offsets:
        """Where the entries (row, column) go in a flattened ``Matrix.entries``."""
        size = len(self.column_start) - 1
        owners = np.repeat(np.arange(size), np.diff(self.column_start))
        wanted = np.minimum(rows, columns) * size + np.maximum(rows, columns)
        return offsets(2 * np.searchsorted(owners * size + self.rows, wanted) + (rows < columns))


class Matrix(NamedTuple):
    """A matrix, its factors, and the matrix that they were last computed for."""

    entries: Array
    slack: Array
    former_entries: Array
    former_slack: Array
    factors: Array
    pivots: Array
    leaks: Array
    work: Array
    stale: Mask

    @classmethod
    def on(cls, pattern: Pattern) -> "Matrix":
        """Room for a matrix of this pattern."""
        size = len(pattern.column_start) - 1
        count = 2 * len(pattern.rows)
        return cls(
            entries=np.zeros(count),
            slack=np.zeros(size),
            former_entries=np.zeros(count),
            former_slack=np.full(size, -1.0),
            factors=np.empty(count),
            pivots=np.empty(size),
            leaks=np.empty(size),
            work=np.empty(2 * size),
            stale=np.zeros(size, dtype=bool),
        )


def order(edges: Indices, size: int) -> tuple[NDArray[np.int64], Pattern]:
    """The rank of each node in a minimum-degree order, and the pattern of the factors in it."""
    pairs = np.vstack([edges, edges[:, ::-1]])
    graph = sparse.csc_array((np.ones(len(pairs)), pairs.T), shape=(size, size))
    # SciPy offers its ordering only as part of a factorisation. In this one nothing cancels.
    laplacian = sparse.diags_array(graph.sum(axis=0) + 1e-9) - graph
    factors = splu(laplacian.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    lower = sparse.tril(factors.L, -1, format="csc")
    lower.eliminate_zeros()
    lower.sort_indices()
    columns = np.repeat(np.arange(size), np.diff(lower.indptr))
    places = np.argsort(lower.indices, kind="stable")
    row_start = np.searchsorted(lower.indices[places], np.arange(size + 1))
    arrays = (lower.indptr, lower.indices, row_start, columns[places], places)
    return factors.perm_c.astype(np.int64), Pattern(*map(offsets, arrays))


@kernel
def solve(pattern: Pattern, matrix: Matrix, vector: Array) -> None:
    """Overwrite ``vector`` with the solution. Only the columns that a change reaches are redone."""
    start = pattern.column_start
    rows = pattern.rows
    factors = matrix.factors
    for j in range(len(vector)):
        if _changed(pattern, matrix, j) or matrix.stale[j]:
            _eliminate(pattern, matrix, j)
            matrix.stale[j] = False
            if start[j] < start[j + 1]:
                matrix.stale[rows[start[j]]] = True
        value = vector[j]
        for p in range(start[j], start[j + 1]):
            vector[rows[p]] += factors[2 * np.uint32(p)] * value
    for j in range(len(vector) - 1, -1, -1):
        value = vector[j]
        for p in range(start[j], start[j + 1]):
            value += factors[2 * np.uint32(p) + 1] * vector[rows[p]]
        vector[j] = value / matrix.pivots[j]


@inner
def _changed(pattern: Pattern, matrix: Matrix, j: int) -> bool:
    changed = matrix.slack[j] != matrix.former_slack[j]
    matrix.former_slack[j] = matrix.slack[j]
    for p in range(2 * pattern.column_start[j], 2 * pattern.column_start[j + 1]):
        changed |= matrix.entries[p] != matrix.former_entries[p]
        matrix.former_entries[p] = matrix.entries[p]
    return changed


@inner
def _eliminate(pattern: Pattern, matrix: Matrix, j: int) -> None:
    """Column ``j`` of the lower factor and row ``j`` of the upper one, which lie interleaved."""
    start = pattern.column_start
    rows = pattern.rows
    factors = matrix.factors
    work = matrix.work
    for p in range(start[j], start[j + 1]):
        work[2 * rows[p]] = matrix.entries[2 * p]
        work[2 * rows[p] + 1] = matrix.entries[2 * p + 1]
    slack = matrix.slack[j]
    for entry in range(pattern.row_start[j], pattern.row_start[j + 1]):
        k = pattern.across[entry]
        place = pattern.places[entry]
        left = factors[2 * place]
        above = factors[2 * place + 1]
        if left + above == 0.0:
            continue
        slack += above * matrix.leaks[k]
        for p in range(place + 1, start[k + 1]):
            here = 2 * np.uint32(p)
            there = 2 * rows[np.uint32(p)]
            below = work[there] + factors[here] * above
            right = work[there + 1] + factors[here + 1] * left
            work[there] = below
            work[there + 1] = right
    pivot = slack
    for p in range(start[j], start[j + 1]):
        pivot += work[2 * rows[p]]
    for p in range(start[j], start[j + 1]):
        factors[2 * p] = work[2 * rows[p]] / pivot
        factors[2 * p + 1] = work[2 * rows[p] + 1]
    matrix.pivots[j] = pivot
    matrix.leaks[j] = slack / pivot
