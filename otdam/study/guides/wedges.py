"""The surrogate for an output that jumps: failure as a union of wedges, fitted to outcomes alone.

A wedge is where several things go wrong together, such as a heel that cracks and a contact that is
too weak once it has.
"""

import numpy as np
from scipy import optimize, special

from otdam.core.arrays import Array, Indices, Mask

WEDGES = 5
FACES = 3
LOGISTIC_STD = 1.7
ITERATIONS = 150


class Wedges:
    """Predicts the log-odds of being safe.

    The unit vector ``trend`` gives one more column, so that a face can turn that way at the price
    of one slope: outcomes alone are too poor to find a direction among many inputs.
    """

    name = "classifier"
    _faces: Array

    def __init__(
        self,
        u: Array,
        failed: Mask,
        trend: Array,
        earlier: "Wedges | None",
        generator: np.random.Generator,
    ) -> None:
        self._trend = trend
        matrix = self._matrix(u)
        if earlier is None:
            faces = np.zeros((u.shape[1] + 2, WEDGES, FACES))
            idle = list(range(WEDGES))
        else:
            faces = earlier._faces.copy()
            use = _odds(matrix[failed], faces)[1].sum(axis=(0, 2))
            idle = [wedge for wedge in range(WEDGES) if use[wedge] < 0.5]
        faces[:, idle] = 0
        faces[-1, idle] = 30
        if earlier is None:
            faces[-2:, idle.pop()] = [[3.0], [-3 * np.median(u[failed] @ trend) - 2]]
        for wedge in idle:
            missed = u[failed & (_odds(matrix, faces)[0] > 2)]
            if len(missed):
                nearest = missed[np.argmin(np.sum(missed**2, axis=1))]
                faces[:, wedge] = _facing(nearest, generator)
        options = {"maxiter": ITERATIONS, "ftol": 1e-5}
        data = matrix, np.where(failed, -1.0, 1.0)
        found = optimize.minimize(misfit, faces.ravel(), data, "L-BFGS-B", True, options=options)
        self._faces = found.x.reshape(faces.shape)

    @property
    def starts(self) -> Array:
        """Points from which to look for design points, besides the runs."""
        return np.empty((0, len(self._trend)))

    def mean(self, u: Array) -> Array:
        return _odds(self._matrix(u), self._faces)[0]

    def tangents(self, u: Array) -> tuple[Array, Array]:
        """The mean and its gradient."""
        odds, use = _odds(self._matrix(u), self._faces)
        slopes = np.einsum("nwf,jwf->nj", use, self._faces[:-1])
        return odds, slopes[:, :-1] + slopes[:, -1:] * self._trend

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        return self.mean(u), np.full(len(u), LOGISTIC_STD)

    def most_telling(self, u: Array, size: int) -> Indices:
        """The first points: an outcome alone says little of its neighbours'."""
        return np.arange(size)

    def _matrix(self, u: Array) -> Array:
        return np.column_stack([u, u @ self._trend, np.ones(len(u))])


def _odds(matrix: Array, faces: Array) -> tuple[Array, Array]:
    """The soft least over wedges of the soft greatest over faces, and each face's share in it."""
    heights = (faces.reshape(len(faces), -1).T @ matrix.T).reshape(WEDGES, FACES, -1)
    top = heights.max(axis=1)
    shares = np.exp(heights - top[:, None])
    within = shares.sum(axis=1)
    least = top.min(axis=0)
    inside = np.exp(least - top) / within
    total = inside.sum(axis=0)
    shares *= (inside / total / within)[:, None]
    return least - np.log(total), shares.transpose(2, 0, 1)


def misfit(unknowns: Array, matrix: Array, signs: Array) -> tuple[float, Array]:
    """The logistic loss, with a prior that lets a few slopes grow steep, and its gradient."""
    faces = unknowns.reshape(-1, WEDGES, FACES)
    odds, use = _odds(matrix, faces)
    pulls = -signs * special.expit(-signs * odds)
    gradient = (use.transpose(1, 2, 0) * pulls).reshape(WEDGES * FACES, -1) @ matrix
    gradient = gradient.T.reshape(faces.shape)
    slopes = faces[:-1]
    gradient[:-1] += 2 * slopes / (6 + slopes**2) + slopes / 900
    prior = np.sum(np.log1p(slopes**2 / 6) + slopes**2 / 1800)
    return np.logaddexp(0, -signs * odds).sum() + prior, gradient.ravel()


def _facing(point: Array, generator: np.random.Generator) -> Array:
    """Faces that hold a point, and look roughly towards the origin."""
    scatter = generator.standard_normal((len(point), FACES)) / np.sqrt(len(point))
    slopes = 1.5 * scatter - 3 * point[:, None] / (np.linalg.norm(point) + 1e-9)
    return np.vstack([slopes, np.zeros(FACES), -2 - point @ slopes])
