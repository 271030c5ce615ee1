"""What measurements do to a standard Gaussian field: conditioning by simple cokriging.

A conditioned field is an unconditioned one plus the kriged difference between the measurements
and their own simulation (Journel and Huijbregts 1978). The weights come from the true kernel, so
the mean is that of simple kriging whatever the number of modes.
"""

from dataclasses import dataclass

import numpy as np
import openturns as ot

from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.inputs.bases import Basis, CellBasis

POWERS = {"exponential": 1, "squared-exponential": 2}
# These can be rebuilt from their parameters when a saved result is loaded.
FAMILIES = {
    "AbsoluteExponential": ot.AbsoluteExponential,
    "ExponentialModel": ot.ExponentialModel,
    "GeneralizedExponential": ot.GeneralizedExponential,
    "MaternModel": ot.MaternModel,
    "SquaredExponential": ot.SquaredExponential,
}


@record("kernel")
@dataclass(frozen=True, eq=False)
class CovarianceKernel:
    """A correlation kernel as plain data: a named one's lengths, or OpenTURNS' parameters."""

    name: str
    numbers: tuple[float, ...]

    @staticmethod
    def of(kernel: str | ot.CovarianceModel, lengths: tuple[float, float]) -> "CovarianceKernel":
        if isinstance(kernel, str):
            return CovarianceKernel(kernel, lengths)
        name = kernel.getImplementation().getClassName()
        if name not in FAMILIES:
            raise InputError(
                f"A field with a {name} kernel cannot be conditioned. "
                f"Use one of: {', '.join([*POWERS, *FAMILIES])}."
            )
        return CovarianceKernel(name, tuple(kernel.getFullParameter()))

    def between(self, first: Array, second: Array) -> Array:
        """The (m, n) correlations between two sets of points."""
        if self.name in POWERS:
            lengths = np.maximum(self.numbers, 1e-100)
            x, y = (np.abs(first[:, [k]] - second[:, k]) / lengths[k] for k in range(2))
            return np.exp(-(x ** POWERS[self.name]) - y ** POWERS[self.name])
        if len(first) == 0:
            return np.empty((0, len(second)))
        model = FAMILIES[self.name](2)
        model.setFullParameter(self.numbers)
        return np.array(model.computeCrossCovariance(ot.Sample(first), ot.Sample(second)))


def sites(basis: Basis, points: Array) -> Array:
    """Where the field is taken for these points: in a field of cells, at their cells' centres."""
    if not isinstance(basis, CellBasis):
        return points
    corner, opposite = np.reshape(basis.domain, (2, 2))
    cell = np.floor((points - corner) / (opposite - corner) * basis.cells)
    cell = np.clip(cell, 0, np.subtract(basis.cells, 1))
    return corner + (cell + 0.5) / basis.cells * (opposite - corner)


@record("conditioning")
@dataclass(frozen=True, eq=False)
class Conditioning:
    """The measurements of a set of correlated fields, as they bear on the field at ``position``.

    The coordinates are the modes of each field in turn, then one for each measurement that has
    an error.

    Attributes
    ----------
    correlation
        Between the fields.
    points, owners
        Where each measurement was made, and of which field.
    weights
        The inverse of the measurements' covariance, times their normal scores.
    response
        That inverse times the simulated measurements: (measurements, coordinates).
    variance_error
        The share of the variance left after conditioning that the modes miss.
    """

    kernel: CovarianceKernel
    correlation: Array
    position: int
    points: Array
    owners: Indices
    weights: Array
    response: Array
    variance_error: float = 0.0

    def covariance(self, basis: Basis, points: Array) -> Array:
        """Between this field at the points and each measurement."""
        between = self.kernel.between(sites(basis, points), self.points)
        return between * self.correlation[self.position, self.owners]

    def affine(self, basis: Basis, points: Array) -> tuple[Array, Array]:
        """The Gaussian field at the points is ``mean + matrix @ coordinates``."""
        covariance = self.covariance(basis, points)
        matrix = -(covariance @ self.response)
        start = self.position * len(basis)
        matrix[:, start : start + len(basis)] += basis.matrix(points)
        return covariance @ self.weights, matrix

    def decorrelated(self, basis: Basis, matrix: Array) -> Array:
        """A matrix from ``affine``, for independent coordinates."""
        fields = len(self.correlation)
        modes = len(basis)
        own = matrix[:, : fields * modes].reshape(len(matrix), fields, modes)
        mixed = np.einsum("mjk,ji->mik", own, np.linalg.cholesky(self.correlation))
        return np.hstack([mixed.reshape(len(matrix), fields * modes), matrix[:, fields * modes :]])
