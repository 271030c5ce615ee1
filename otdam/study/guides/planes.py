"""The surrogate for many inputs: a sparse expansion plus the lowest of a few planes.

A dam fails by the weakest of its mechanisms, and no polynomial follows the creases between them.
The expansion's Sobol reduction picks the curved terms, and tells the planes which columns matter.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from otdam.chaos.families import HERMITE
from otdam.chaos.fitting import Fitter
from otdam.chaos.polynomial import Polynomial, basis_matrix
from otdam.chaos.settings import ChaosSettings
from otdam.chaos.terms import Terms
from otdam.core.arrays import Array, Indices, Mask

PLANES = 8
NEW_PLANES = 2
SOFTNESS = 0.2
MOST_CURVED_COLUMNS = 16
LEAST_NOISE = 0.02
MOST_NOISE = 0.2
ITERATIONS = 120


class Planes:
    """Predicts a margin whose standard deviation is about 1.

    ``slack`` is each run's error as a multiple of ``noise``: more for those that matter less. The
    noise is measured on the ``fresh`` runs, which a first fit leaves out.
    """

    name = "sparse expansion with creases"
    noise: float
    _use: Array

    def __init__(
        self,
        u: Array,
        margins: Array,
        slack: Array,
        fresh: Indices,
        earlier: "Planes | None",
        generator: np.random.Generator,
    ) -> None:
        known = ~np.isin(np.arange(len(u)), fresh)
        start = _Start(u[known], margins[known], slack[known], earlier, generator)
        fit = _JointFit(u, start.expansion, start.planes, margins, np.sqrt(start.shares))
        errors = start.noise * slack
        blind = fit.solve(np.where(known, errors, np.inf), ITERATIONS)
        self._linear, self._planes, self._bends = blind
        misses = np.abs(self.mean(u[fresh]) - margins[fresh])
        # A jump is cut down to size: it is no guide to the error elsewhere.
        misses = np.minimum(misses, 6 * np.median(misses))
        self.noise = max(float(np.sqrt(np.mean(misses**2))), LEAST_NOISE)
        self._linear, self._planes, self._bends = fit.solve(errors, ITERATIONS // 3)
        self._use = _soft_minimum(u @ self._planes[:-1] + self._planes[-1])[1].mean(axis=0)

    @property
    def starts(self) -> Array:
        """The design point of each plane alone."""
        whole = self._linear[:, None] + self._planes
        squares = np.sum(whole[:-1] ** 2, axis=0) + 1e-12
        near = np.abs(whole[-1]) < 10 * np.sqrt(squares)
        return np.asarray((-whole[-1] * whole[:-1] / squares).T[near])

    def mean(self, u: Array) -> Array:
        plain = u @ self._linear[:-1] + self._linear[-1] + self._lowest(u)
        return np.asarray(plain + np.einsum("ij,ij->i", u @ self._bends, u))

    def tangents(self, u: Array) -> tuple[Array, Array]:
        """The mean and its gradient."""
        use = _soft_minimum(u @ self._planes[:-1] + self._planes[-1])[1]
        return self.mean(u), self._linear[:-1] + use @ self._planes[:-1].T + 2 * u @ self._bends

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        return self.mean(u), np.full(len(u), self.noise)

    def most_telling(self, u: Array, size: int) -> Indices:
        """The first points: in many dimensions, no two tell the same."""
        return np.arange(size)

    def _lowest(self, u: Array) -> Array:
        return _soft_minimum(u @ self._planes[:-1] + self._planes[-1])[0]


class _Start:
    """Where a fit begins: the earlier planes, and an expansion of what they leave.

    ``shares`` is each column's part of the variance. The planes that were least used are turned
    towards what is still unexplained.
    """

    def __init__(
        self,
        u: Array,
        margins: Array,
        slack: Array,
        earlier: Planes | None,
        generator: np.random.Generator,
    ) -> None:
        creases = np.zeros(len(u)) if earlier is None else earlier._lowest(u)
        smooth = margins - creases
        usual = (slack <= 3 * np.median(slack)) & _no_outliers(smooth)
        self.expansion, unexplained = _expansion(u[usual], smooth[usual])
        self.shares = self.expansion.importance() + (0.05 + min(unexplained, 1) ** 2) / u.shape[1]
        if earlier is None:
            self.planes = _scattered(self.shares, generator)
            idle = np.arange(PLANES)
        else:
            self.planes = earlier._planes.copy()
            self.shares += earlier._planes[:-1] ** 2 @ earlier._use
            idle = np.argsort(earlier._use)
        noise = unexplained if earlier is None else earlier.noise
        self.noise: float = min(max(noise, LEAST_NOISE), MOST_NOISE)
        residuals = smooth - self.expansion(u)
        if unexplained > 2 * MOST_NOISE:
            self.planes[:, idle[NEW_PLANES : NEW_PLANES + 2]] = _ridge(u[usual], residuals[usual])
        low_groups = _low_groups(u, residuals, 3 * self.noise * slack)
        for plane, low in zip(idle[:NEW_PLANES], low_groups, strict=False):
            self.planes[:, plane] = _through(u[low], (residuals + creases)[low], creases.mean())


class _JointFit:
    """All coefficients at once: Huber's loss, and Student priors that let a few grow large."""

    def __init__(
        self, u: Array, expansion: Polynomial, planes: Array, margins: Array, sizes: Array
    ) -> None:
        curved = np.flatnonzero(expansion.terms.degrees.sum(axis=1) > 1)
        self.terms = expansion.terms[curved]
        self.basis = basis_matrix(expansion.families, self.terms, u).T if len(curved) else u[:, :0]
        self.centre = u.mean(axis=0)
        self.matrix = np.column_stack([u - self.centre, np.ones(len(u))])
        self.margins = margins
        own = np.hypot(0.6 * sizes[:, None], 0.5 * planes[:-1])
        self.priors = np.vstack([np.column_stack([sizes, own]), np.full(PLANES + 1, 30)])
        # The curved terms' values vary widely, which would slow the solver.
        self.norms = np.sqrt(np.mean(self.basis**2, axis=0))
        steps = np.vstack([np.eye(len(sizes)), -np.eye(len(sizes)), 0 * sizes])
        up, down, level = np.split(expansion(steps), [len(sizes), -1])
        bends = expansion.coefficients[curved]
        level += _quadratic_form(self.terms, bends, len(sizes)).trace()
        slopes = np.column_stack([np.append((up - down) / 2, level), planes])
        slopes[-1] += self.centre @ slopes[:-1]
        self.unknowns = np.concatenate([slopes.ravel(), bends * self.norms])

    def solve(self, errors: Array, iterations: int) -> tuple[Array, Array, Array]:
        """The linear part and the planes, with their constants last, and the quadratic form."""
        options = {"maxiter": iterations, "ftol": 1e-7, "maxcor": 6}
        self.unknowns = optimize.minimize(
            self.misfit, self.unknowns, (errors,), "L-BFGS-B", jac=True, options=options
        ).x
        slopes, bends = self._split(self.unknowns.copy())
        form = _quadratic_form(self.terms, bends, len(self.centre))
        slopes[-1] -= self.centre @ slopes[:-1]
        slopes[-1, 0] -= form.trace()
        return slopes[:, 0], slopes[:, 1:], form

    def misfit(self, unknowns: Array, errors: Array) -> tuple[float, Array]:
        slopes, bends = self._split(unknowns)
        heights = self.matrix @ slopes
        lowest, use = _soft_minimum(heights[:, 1:])
        residuals = (heights[:, 0] + lowest + self.basis @ bends - self.margins) / errors
        sizes = np.hypot(1, residuals / 2)
        pulls = residuals / sizes / errors
        squares = (slopes / self.priors) ** 2
        value = 4 * np.sum(sizes - 1) + 2 * np.log1p(squares / 3).sum()
        by_slope = self.matrix.T @ np.column_stack([pulls, pulls[:, None] * use])
        by_slope += 4 * slopes / self.priors**2 / (3 + squares)
        return value, np.concatenate([by_slope.ravel(), pulls @ self.basis / self.norms])

    def _split(self, unknowns: Array) -> tuple[Array, Array]:
        slopes, bends = np.split(unknowns, [self.priors.size])
        return slopes.reshape(self.priors.shape), bends / self.norms


def _expansion(u: Array, margins: Array) -> tuple[Polynomial, float]:
    """The better of two sparse quadratics, and its leave-one-out error.

    One has every column's square, and one every product of the columns that matter most.
    """
    fitter = Fitter([HERMITE] * u.shape[1], u, margins, ChaosSettings())
    paired = fitter.fit(fitter.screen()[:MOST_CURVED_COLUMNS], 2, 1.0)
    best = min(fitter.fit(fitter.columns, 2, 0.7), paired, key=lambda fit: fit.error)
    return best.polynomial, float(np.sqrt(np.mean(best.left_out**2)))


def _quadratic_form(terms: Terms, coefficients: Array, dimension: int) -> Array:
    """The symmetric matrix of Hermite terms of degree 2, which differ from it by its trace."""
    matrix = np.zeros((dimension, dimension))
    for columns, degrees, value in zip(terms.columns, terms.degrees, coefficients, strict=True):
        one, two = np.repeat(columns, degrees)
        matrix[one, two] = matrix[two, one] = value / (2**0.5 if one == two else 2)
    return matrix


def _no_outliers(values: Array) -> Mask:
    low, high = np.quantile(values, [0.1, 0.9])
    return np.asarray(np.abs(values - (low + high) / 2) <= 2 * (high - low))


def _low_groups(u: Array, residuals: Array, allowed: Array) -> Iterator[Mask]:
    """Runs further below the fit than is allowed, the worst first, each with its low neighbours."""
    surprises = residuals / allowed
    while surprises[run := np.argmin(surprises)] < -1:
        close = np.linalg.norm(u - u[run], axis=1) <= 0.5 * np.linalg.norm(u[run])
        group = close & (residuals < residuals[run] / 10)
        surprises[group] = 0
        yield group


def _ridge(u: Array, residuals: Array) -> Array:
    """Two opposed planes, along the direction in which the residuals bend down most (Li 1992)."""
    weights = np.tanh((residuals - residuals.mean()) / residuals.std())
    direction = np.linalg.eigh((u.T * (weights - weights.mean())) @ u)[1][:, 0]
    return np.outer(np.append(residuals.std() * direction, 0), [1, -1])


def _scattered(shares: Array, generator: np.random.Generator) -> Array:
    slopes = 0.2 * np.sqrt(shares)[:, None] * generator.standard_normal((len(shares), PLANES))
    return np.vstack([slopes, np.zeros(PLANES)])


def _through(u: Array, heights: Array, usual: float) -> Array:
    """The flattest plane through some low runs that is as far above the usual at the origin."""
    top = usual + abs(usual - heights.mean())
    slopes = u.T @ np.linalg.solve(u @ u.T + np.eye(len(u)), heights - top)
    return np.append(slopes, top)


def _soft_minimum(heights: Array) -> tuple[Array, Array]:
    """A smooth least of each row, and each column's share in it."""
    least = heights.min(axis=1)
    shares = np.exp((least[:, None] - heights) / SOFTNESS)
    total = shares.sum(axis=1)
    return least - SOFTNESS * np.log(total), shares / total[:, None]
