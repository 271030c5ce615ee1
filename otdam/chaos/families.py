"""Orthonormal polynomials of one variable, held as their three-term recurrence."""

from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array
from otdam.core.records import record

MAX_DEGREE = 30


@record("polynomial_family")
@dataclass(frozen=True, eq=False)
class PolynomialFamily:
    """Polynomials with ``scales[k] P[k+1] = (z - centres[k]) P[k] - scales[k-1] P[k-1]``.

    ``safe_degree`` is as far as an automatic search goes: on a distribution with tails, higher
    degrees swing wildly just outside the design, which is where failures lie.
    """

    name: str
    centres: Array
    scales: Array
    safe_degree: int

    @property
    def max_degree(self) -> int:
        """The highest degree that exists: one less than the values of a discrete variable."""
        return len(self.centres)

    def values(self, z: Array, degree: int) -> Array:
        """The polynomials of degree 0 to ``degree`` at n points, as a (degree + 1, n) array."""
        table = np.ones((degree + 1, len(z)))
        for k in range(degree):
            below = self.scales[k - 1] * table[k - 1] if k else 0.0
            table[k + 1] = ((z - self.centres[k]) * table[k] - below) / self.scales[k]
        return table


HERMITE = PolynomialFamily(
    "Hermite", np.zeros(MAX_DEGREE), np.sqrt(np.arange(1.0, MAX_DEGREE + 1)), 8
)


def legendre(lower: float, upper: float) -> PolynomialFamily:
    """The family of a uniform variable."""
    k = np.arange(1.0, MAX_DEGREE + 1)
    scales = (upper - lower) / 2 * k / np.sqrt(4 * k**2 - 1)
    return PolynomialFamily("Legendre", np.full(MAX_DEGREE, (lower + upper) / 2), scales, 20)


def stieltjes(nodes: Array, weights: Array) -> PolynomialFamily:
    """The family of any distribution, from a quadrature rule or from its discrete values."""
    mass = weights / weights.sum()
    mean = mass @ nodes
    centred = nodes - mean
    spread = np.sqrt(mass @ centred**2)
    vectors = [np.sqrt(mass)]
    centres = []
    scales = []
    for _ in range(MAX_DEGREE):
        following = centred * vectors[-1]
        centre = following @ vectors[-1]
        known = np.array(vectors)
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            following -= (known @ following) @ known
        scale = np.linalg.norm(following)
        if scale <= 1e-8 * spread:
            break
        centres.append(mean + centre)
        scales.append(scale)
        vectors.append(following / scale)
    return PolynomialFamily("Stieltjes", np.array(centres), np.array(scales), 10)
