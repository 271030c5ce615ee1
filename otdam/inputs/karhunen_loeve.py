"""Karhunen-Loève bases of correlation kernels."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import linalg, sparse

from otdam.core.arrays import Array, Box
from otdam.core.errors import InputError
from otdam.core.openturns_state import resource_map
from otdam.inputs.bases import CellBasis, MeshBasis, SeparableBasis

MAX_MODES = 5000
MAX_CELLS = 5000
MAX_LENGTHS = 200  # correlation lengths across the domain, along one axis
FEW_LINE_MODES = 48
MAX_LINE_MODES = 384
MESH_VERTICES = 2600
MAX_MESH_MODES = 1024
# Below this share of the variance an eigenpair is rounding noise.
NEGLIGIBLE = 1e-13

# Each kernel falls to 1/e at one correlation length. OpenTURNS halves the squared exponent.
KERNELS = {
    "exponential": (ot.AbsoluteExponential, 1.0),
    "squared-exponential": (ot.SquaredExponential, math.sqrt(0.5)),
}


@dataclass(frozen=True)
class Truncation:
    """How many modes to keep: a fixed number, or enough for a variance error."""

    variance_error: float
    modes: int | None

    def count(self, shares: Array) -> int | None:
        """The number to keep of these descending shares; None if they are too few."""
        if self.modes is not None:
            return self.modes if self.modes <= len(shares) else None
        enough = np.cumsum(shares) >= 1 - self.variance_error
        return int(np.argmax(enough)) + 1 if enough.any() else None

    def refusal(self, shares: Array) -> InputError:
        """Why the request cannot be met with these, the most modes that can be had."""
        wanted = f"modes={self.modes}" if self.modes else f"variance_error={self.variance_error:g}"
        return InputError(
            f"{wanted} is out of reach: the {len(shares):,} modes available leave a variance error "
            f"of {max(0, 1 - shares.sum()):.3g}. Accept a larger error or fewer modes, or give the "
            "field a smaller domain."
        )


def separable_basis(
    kernel: str, lengths: tuple[float, float], domain: Box, truncation: Truncation
) -> SeparableBasis:
    """The basis of a kernel that is a product of one along x and one along y.

    Two fine line meshes resolve what a plane mesh of any affordable size cannot.
    """
    relative = _relative_lengths(lengths, domain)
    asked = [FEW_LINE_MODES] * 2
    while True:
        (along_x, x_shares), (along_y, y_shares) = map(_line_modes, [kernel] * 2, relative, asked)
        products = np.outer(x_shares, y_shares)
        # Rounding gives equal eigenvalues one order on every machine.
        order = np.argsort(-np.log(products.ravel()).round(9), kind="stable")[:MAX_MODES]
        shares = products.ravel()[order]
        count = 1 if products.size == 1 else truncation.count(shares)
        pairs = np.column_stack(np.unravel_index(order[:count], products.shape))
        used = pairs.max(axis=0) + 1
        # An axis whose last mode is in use may have further modes that deserve a place.
        short = [k for k in (0, 1) if used[k] == asked[k] < MAX_LINE_MODES]
        if not short:
            break
        for axis in short:
            asked[axis] *= 2
    if count is None:
        raise truncation.refusal(shares)
    return SeparableBasis(
        domain, shares[:count], along_x[:, : used[0]].copy(), along_y[:, : used[1]].copy(), pairs
    )


def mesh_basis(kernel: ot.CovarianceModel, domain: Box, truncation: Truncation) -> MeshBasis:
    """The basis of any kernel, on a mesh refined along the short correlation length."""
    if (truncation.modes or 0) > MAX_MESH_MODES:
        raise InputError(
            f"a kernel of OpenTURNS is limited to {MAX_MESH_MODES:,} modes. Ask for fewer, or use "
            "one of the named kernels."
        )
    x_length, y_length = _relative_lengths(tuple(kernel.getScale()), domain)
    nx = int(np.clip(math.sqrt(MESH_VERTICES * y_length / x_length), 10, MESH_VERTICES // 10))
    ny = MESH_VERTICES // nx
    spacing = max(1 / (nx * x_length), 1 / (ny * y_length))
    if spacing > 0.6:
        raise InputError(
            f"its kernel is too short for its domain: mesh cells would span {spacing:.2g} "
            "correlation lengths. Give it a smaller domain, or one of the named kernels."
        )
    xmin, ymin, xmax, ymax = domain
    box = (0, 0, xmax - xmin, ymax - ymin) if kernel.isStationary() else domain
    mesh = grid_mesh(box, nx, ny)
    area = (xmax - xmin) * (ymax - ymin)
    asked = truncation.modes or 64
    while True:
        modes, shares = _solve(mesh, kernel, asked, area)
        count = truncation.count(shares)
        if count is not None:
            return MeshBasis(domain, shares[:count], modes[:, :count].reshape(nx, ny, count).copy())
        if asked == MAX_MESH_MODES or len(shares) < asked:
            raise truncation.refusal(shares)
        asked = min(4 * asked, MAX_MESH_MODES)


def cell_basis(
    kernel: str | ot.CovarianceModel,
    lengths: tuple[float, float],
    domain: Box,
    cells: tuple[int, int],
    truncation: Truncation,
) -> CellBasis:
    """The basis of a field taken at the centres of a model's own cells."""
    size = cells[0] * cells[1]
    if size > MAX_CELLS:
        raise InputError(f"its {size:,} cells exceed the limit of {MAX_CELLS:,}: use larger cells.")
    if lengths == (0, 0):
        return CellBasis(domain, np.full(size, 1 / size), cells)
    if isinstance(kernel, str):
        family, factor = KERNELS[kernel]
        kernel = family((factor * np.clip(lengths, 1e-9, 1e15)).tolist(), [1.0])
    corner, opposite = np.reshape(domain, (2, 2))
    centres = corner + (np.indices(cells).reshape(2, -1).T + 0.5) * (opposite - corner) / cells
    matrix = np.array(kernel.discretize(centres))
    values, vectors = np.linalg.eigh(matrix)
    modes, shares = _tidy(vectors[:, ::-1] * math.sqrt(size), values[::-1] / size)
    count = truncation.count(shares)
    if count is None:
        raise truncation.refusal(shares)
    return CellBasis(domain, shares[:count], cells, modes[:, :count].copy())


def grid_mesh(box: Box, nx: int, ny: int) -> ot.Mesh:
    """Triangles on nx by ny vertices, numbered along y first and cut along the rising diagonal."""
    x, y = np.meshgrid(np.linspace(*box[::2], nx), np.linspace(*box[1::2], ny), indexing="ij")
    corner = np.arange(nx * ny).reshape(nx, ny)[:-1, :-1].reshape(-1, 1, 1)
    triangles = (corner + np.array([[0, ny, ny + 1], [0, ny + 1, 1]])).reshape(-1, 3)
    return ot.Mesh(np.column_stack([x.ravel(), y.ravel()]), triangles.tolist())


def _relative_lengths(lengths: tuple[float, ...], domain: Box) -> tuple[float, float]:
    x = lengths[0] / (domain[2] - domain[0])
    y = lengths[1] / (domain[3] - domain[1])
    if min(x, y) * MAX_LENGTHS < 1:
        raise InputError(
            f"its domain spans more than {MAX_LENGTHS} correlation lengths. Give lengths in m, and "
            "a domain that covers only the ground that can slide. A length of 0, for independent "
            "cells, needs a model that has cells."
        )
    return x, y


@functools.lru_cache(maxsize=32)
def _line_modes(kernel: str, length: float, count: int) -> tuple[Array, Array]:
    """Up to ``count`` modes of a kernel on the unit interval."""
    if math.isinf(length):
        return np.ones((2, 1)), np.ones(1)
    family, factor = KERNELS[kernel]
    intervals = max(400, 4 * count, math.ceil(8 / length))
    mesh = ot.IntervalMesher([intervals]).build(ot.Interval(0.0, 1.0))
    model = family([factor * length], [1.0])
    if count > FEW_LINE_MODES:
        return _solve_densely(model, intervals, count)
    return _solve(mesh, model, count, 1.0)


def _solve_densely(kernel: ot.CovarianceModel, intervals: int, count: int) -> tuple[Array, Array]:
    """The eigenproblem of ``_solve`` on the unit interval, where iterating would take seconds."""
    size = intervals + 1
    lags = np.linspace(0, 1, size)[:, None]
    covariance = linalg.toeplitz(np.ravel(kernel.computeCrossCovariance(lags, [0.0])))
    bands = np.array([np.full(size, 4.0), np.ones(size)]) / (6 * intervals)
    bands[0, [0, -1]] /= 2
    # The Gram matrix of the hat functions is root @ root.T, and makes the problem symmetric.
    diagonal, below = linalg.cholesky_banded(bands, lower=True)
    root = sparse.diags_array([diagonal, below[:-1]], offsets=[0, -1], format="csr")
    symmetric = root.T @ (root.T @ covariance).T
    shares, vectors = linalg.eigh(symmetric, subset_by_index=(size - count, size - 1))
    modes = linalg.solve_banded((0, 1), [np.roll(below, 1), diagonal], vectors)
    return _tidy(modes[:, ::-1], shares[::-1])


def _solve(
    mesh: ot.Mesh, kernel: ot.CovarianceModel, count: int, measure: float
) -> tuple[Array, Array]:
    # The algorithm's own threshold refers to the discrete spectrum and overstates the variance
    # kept, so it is set to 0 and the cut is made on the true error.
    with resource_map({"KarhunenLoeveP1Algorithm-EigenvaluesSolver": "SPECTRA"}):
        algorithm = ot.KarhunenLoeveP1Algorithm(mesh, kernel, 0.0)
        algorithm.setNbModes(count)
        algorithm.run()
    result = algorithm.getResult()
    modes = result.getModesAsProcessSample()
    values = np.hstack([np.array(modes[k]) for k in range(modes.getSize())])
    return _tidy(values * math.sqrt(measure), np.array(result.getEigenvalues()) / measure)


def _tidy(modes: Array, shares: Array) -> tuple[Array, Array]:
    """Drop the noise, and give each mode the sign that makes it start positive."""
    modes = modes[:, shares > NEGLIGIBLE]
    shares = shares[shares > NEGLIGIBLE]
    first = np.argmax(np.abs(modes) > 1e-3, axis=0)
    return modes * np.sign(modes[first, np.arange(len(shares))]), shares
