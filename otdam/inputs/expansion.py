"""From Karhunen-Loève coordinates to the values of a field."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from otdam.core.arrays import Array, Box, Mask
from otdam.core.records import record
from otdam.inputs.bases import Basis, SeparableBasis, lattice
from otdam.inputs.grid_product import GridProduct
from otdam.inputs.kriging import Conditioning
from otdam.inputs.marginal import Marginal
from otdam.inputs.trend import Trend
from otdam.inputs.triangles import Drift

# Small, since seepage and strength reduction ask for one run at a time.
BLOCK = 4
CACHED_POINT_SETS = 8
LARGE_VARIANCE_ERROR = 0.2
LARGE_UNCOVERED = 0.02

Scores = Callable[[Array], Array]
"""From n rows of coordinates to the Gaussian field at m points, as an (m, n) array."""


@record("field_expansion")
@dataclass(frozen=True, eq=False)
class Expansion:
    """A random field with its basis (Guo et al. 2019, Eqs 8 and 10).

    ``uncovered`` is the share of the material that lies outside the mesh of a user's process.
    """

    marginal: Marginal
    basis: Basis
    correlation_length: tuple[float, float]
    kernel: str
    conditioning: Conditioning | None = None
    drift: Drift | None = None
    uncovered: float = 0.0
    trend: Trend | None = None

    @property
    def modes(self) -> int:
        """The number of modes. A conditioned field may take further coordinates."""
        return len(self.basis)

    @property
    def variance_error(self) -> float:
        """The share of the point variance that the modes miss."""
        return (self.conditioning or self.basis).variance_error

    @property
    def measurements(self) -> int:
        """How many measurements of this field it is conditioned on."""
        known = self.conditioning
        return int(np.count_nonzero(known.owners == known.position)) if known else 0

    def warnings(self, name: str) -> list[str]:
        """Why the expansion may vary less than the field that was meant."""
        found = []
        if self.variance_error > LARGE_VARIANCE_ERROR:
            found.append(
                f"The modes of {name} miss {self.variance_error:.0%} of its variance, which can "
                "understate the failure probability. Use more modes."
            )
        if self.uncovered > LARGE_UNCOVERED:
            found.append(
                f"The mesh of {name} leaves out {self.uncovered:.0%} of its material, where it "
                "takes its mean or the value at the mesh's edge. That can understate the failure "
                "probability. Enlarge the mesh, or give from_process a domain if this is meant."
            )
        return found

    def same_as(self, other: "Expansion") -> bool:
        """Whether any coordinates give the same values in both."""
        if not (self.marginal.same_as(other.marginal) and self.basis.same_as(other.basis)):
            return False
        points = lattice(self.basis.domain, 64)
        parts = zip(self.gaussian(points), other.gaussian(points), strict=True)
        alike = all(a.shape == b.shape and np.allclose(a, b, 1e-9, 1e-12) for a, b in parts)
        return alike and np.allclose(self.factors(points), other.factors(points))

    def factors(self, points: Array) -> Array:
        """The trend at (m, 2) points."""
        return np.ones(len(points)) if self.trend is None else self.trend.at(points)

    def level(self, value: float) -> "float | Realisations":
        """The field with no scatter about a value, which is its mean if it has a trend."""
        if self.trend is None and self.drift is None:
            return value
        flat = np.ones((2, 1))
        uniform = SeparableBasis(self.basis.domain, np.ones(1), flat, flat, np.zeros((1, 2), int))
        smooth = replace(self, basis=uniform, conditioning=None)
        value /= 1 if self.trend is None else self.trend.mean
        score = self.marginal.to_standard(np.array([[value]]))
        return Realisations(smooth, score, np.zeros(1, bool))

    def gaussian(self, points: Array) -> tuple[Array, Array]:
        """The underlying field at points of the domain: its mean, and a root of its covariance."""
        mean, matrix = self._affine(points)
        if self.conditioning is not None:
            matrix = self.conditioning.decorrelated(self.basis, matrix)
        return np.zeros(len(points)) if mean is None else mean, matrix

    def values(self, points: Array, coordinates: Array) -> Array:
        """The field at (m, 2) points for n rows of coordinates, as an (m, n) array."""
        inside, scores = self._scores(points)
        values = varying = self.marginal.from_standard(scores(coordinates))
        if len(varying) != len(inside):
            values = np.full((len(inside), len(coordinates)), self.marginal.mean)
            values[inside] = varying
        if self.trend is not None:
            values *= self.trend.at(np.asarray(points, dtype=float))[:, None]
        return values

    def _affine(self, points: Array) -> tuple[Array | None, Array]:
        """The underlying field is ``mean + matrix @ coordinates``; a mean of None is 0."""
        if self.conditioning is not None:
            return self.conditioning.affine(self.basis, points)
        if self.drift is not None:
            return self.drift.mean_at(points), self.drift.gain * self.basis.matrix(points)
        return None, self.basis.matrix(points)

    def _scores(self, points: Array) -> tuple[Mask, Scores]:
        """Which points lie in the domain, and the underlying field there."""
        points = np.asarray(points, dtype=float)
        known = self._matrices.get(id(points))
        if known is not None:
            return known[1:]
        inside = self.basis.covers(points)
        scores = self._on_grid(points[inside])
        if scores is None:
            scores = functools.partial(_product, *self._affine(points[inside]))
        if not points.flags.writeable:
            if len(self._matrices) >= CACHED_POINT_SETS:
                self._matrices.clear()
            # Holding the points keeps their id from being reused.
            self._matrices[id(points)] = points, inside, scores
        return inside, scores

    def _on_grid(self, points: Array) -> Scores | None:
        plain = self.conditioning is None and self.drift is None
        if plain and isinstance(self.basis, SeparableBasis):
            return GridProduct.of(self.basis, points)
        return None

    @functools.cached_property
    def _matrices(self) -> dict[int, tuple[Array, Mask, Scores]]:
        return {}

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}


def _product(mean: Array | None, matrix: Array, coordinates: Array) -> Array:
    # BLAS rounds by the shapes that it is given, so it always gets blocks of one size.
    runs, modes = coordinates.shape
    blocks = np.zeros((math.ceil(runs / BLOCK), BLOCK, modes))
    blocks.reshape(len(blocks) * BLOCK, modes)[:runs] = coordinates
    scores = (blocks @ matrix.T).reshape(len(blocks) * BLOCK, len(matrix))[:runs].T
    if mean is not None:
        scores += mean[:, None]
    return scores


@dataclass(frozen=True, eq=False)
class Realisations:
    """Some realisations of a field, as a model receives them.

    ``out_of_range`` records which of them left ``limits`` at any point that the model asked for.
    """

    expansion: Expansion
    coordinates: Array
    out_of_range: Mask
    limits: tuple[float, float] = (-math.inf, math.inf)
    clip: bool = True

    @property
    def mean(self) -> float:
        trend = self.expansion.trend
        return self.expansion.marginal.mean * (1 if trend is None else trend.mean)

    @property
    def domain(self) -> Box:
        trend = self.expansion.trend
        return self.expansion.basis.domain if trend is None else trend.box

    @property
    def correlation_length(self) -> tuple[float, float]:
        own = self.expansion.correlation_length
        trend = self.expansion.trend
        if trend is None:
            return own
        return min(own[0], trend.lengths[0]), min(own[1], trend.lengths[1])

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, rows: slice) -> "Realisations":
        return Realisations(
            self.expansion, self.coordinates[rows], self.out_of_range[rows], self.limits, self.clip
        )

    def at(self, points: Array) -> Array:
        """Values at (m, 2) points as a new (m, realisations) array."""
        values = self.expansion.values(points, self.coordinates)
        lower, upper = self.limits
        marginal = self.expansion.marginal
        scaled = self.expansion.trend is not None
        below = (scaled or marginal.lower < lower) and values.min(initial=math.inf) < lower
        above = (scaled or marginal.upper > upper) and values.max(initial=-math.inf) > upper
        if below or above:
            self.out_of_range[((values < lower) | (values > upper)).any(axis=0)] = True
            if self.clip:
                np.clip(values, lower, upper, out=values)
        return values
