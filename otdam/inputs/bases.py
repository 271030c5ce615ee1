"""Bases of a standard Gaussian field, as plain data.

Modes change sign and rank with the mesh, so coordinates mean something only with their basis:
it is kept, pickled and saved with them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array, Box, Indices, Mask
from otdam.core.records import record


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """Modes over a rectangle. ``shares`` are the eigenvalues divided by its area."""

    domain: Box
    shares: Array

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def eigenvalues(self) -> Array:
        """Of the correlation kernel over the domain, in m², largest first."""
        xmin, ymin, xmax, ymax = self.domain
        return self.shares * (xmax - xmin) * (ymax - ymin)

    @property
    def variance_error(self) -> float:
        """The share of the point variance that the modes miss (Guo et al. 2019, Eq. 9)."""
        return max(0.0, 1 - float(self.shares.sum()))

    def covers(self, points: Array) -> Mask:
        """Which of (m, 2) points lie in the domain, or miss it only by rounding."""
        corner, opposite = np.reshape(self.domain, (2, 2))
        margin = 1e-9 * (opposite - corner).max()
        inside = (points >= corner - margin) & (points <= opposite + margin)
        return np.asarray(inside.all(axis=1))

    def matrix(self, points: Array) -> Array:
        """Each mode times the root of its eigenvalue, at points of the domain: (m, modes)."""
        corner, opposite = np.reshape(self.domain, (2, 2))
        s, t = np.clip((points - corner) / (opposite - corner), 0, 1).T
        return self._modes(s, t) * np.sqrt(self.shares)

    def same_as(self, other: "Basis") -> bool:
        """Whether the two have the same modes, in the same order."""
        if self.domain != other.domain or len(self) != len(other):
            return False
        points = lattice(self.domain, 16)
        return np.allclose(self.matrix(points), other.matrix(points), rtol=0, atol=1e-7)

    @abstractmethod
    def _modes(self, s: Array, t: Array) -> Array:
        """The modes, of unit mean square, at points of the unit square."""


def lattice(domain: Box, count: int) -> Array:
    """Points spread evenly by the plastic number: a regular grid could line up with boreholes."""
    corner, opposite = np.reshape(domain, (2, 2))
    steps = np.outer(np.arange(count), [0.7548776662466927, 0.5698402909980532])
    return corner + (0.5 + steps) % 1 * (opposite - corner)


def _locate(position: Array, intervals: int) -> tuple[Indices, Array]:
    """The interval that holds each position in [0, 1], and how far along it (as a column)."""
    index = np.minimum((position * intervals).astype(np.int64), intervals - 1)
    return index, (position * intervals - index)[:, None]


@record("separable_basis")
@dataclass(frozen=True, eq=False)
class SeparableBasis(Basis):
    """Products of modes along x and along y, (vertices, modes) each; ``pairs`` says which."""

    along_x: Array
    along_y: Array
    pairs: Indices

    def on_axes(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The modes along x at some abscissae, and those along y at some levels."""
        xmin, ymin, xmax, ymax = self.domain
        s = np.clip((x - xmin) / (xmax - xmin), 0, 1)
        t = np.clip((y - ymin) / (ymax - ymin), 0, 1)
        return _along(self.along_x, s), _along(self.along_y, t)

    def _modes(self, s: Array, t: Array) -> Array:
        first, second = self.pairs.T
        return _along(self.along_x, s)[:, first] * _along(self.along_y, t)[:, second]


def _along(modes: Array, position: Array) -> Array:
    i, w = _locate(position, len(modes) - 1)
    return (1 - w) * modes[i] + w * modes[i + 1]


@record("mesh_basis")
@dataclass(frozen=True, eq=False)
class MeshBasis(Basis):
    """Modes at the (nx, ny) vertices of a grid whose cells are cut along the rising diagonal."""

    values: Array

    def _modes(self, s: Array, t: Array) -> Array:
        v = self.values
        i, a = _locate(s, v.shape[0] - 1)
        j, b = _locate(t, v.shape[1] - 1)
        side = np.where(a >= b, v[i + 1, j], v[i, j + 1])
        high = np.maximum(a, b)
        low = np.minimum(a, b)
        return (1 - high) * v[i, j] + (high - low) * side + low * v[i + 1, j + 1]


@record("cell_basis")
@dataclass(frozen=True, eq=False)
class CellBasis(Basis):
    """Modes that are constant in each of (nx, ny) cells. Without ``values``, one mode a cell."""

    cells: tuple[int, int]
    values: Array | None = None

    def _modes(self, s: Array, t: Array) -> Array:
        cell = _locate(s, self.cells[0])[0] * self.cells[1] + _locate(t, self.cells[1])[0]
        if self.values is not None:
            return self.values[cell]
        return np.sqrt(len(self)) * (cell[:, None] == np.arange(len(self)))
