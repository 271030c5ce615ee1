"""The design points of a guide."""

import numpy as np
from scipy import special

from otdam.core.arrays import Array
from otdam.study.active_learning.guide import Guide

MOST_STARTS = 16
MOST_POINTS = 12
# Points that are closer than this, in standard deviations, are one.
APART = 1.0
# Shares of the nearest point's first-order probability.
NEGLIGIBLE = 1e-5
WORTH_LISTING = 1e-2


def design_points(guide: Guide, known: Array, final: bool = False) -> Array:
    """The nearest points of the guide's limit state, the nearest first, one for each mode.

    The search starts from ``known`` points, from the surrogate's own and from failed runs.
    """
    runs = guide.runs
    failed = runs.u[~(runs.margins > 0)]
    lowest = runs.u[np.argsort(runs.margins, kind="stable")[:1]]
    starts = [known, guide.surrogate.starts, _distinct(failed, MOST_STARTS, 2 * APART), lowest]
    points = _descend(guide, np.vstack(starts), 60 if final else 12)
    points = _distinct(guide.levels.likeliest(points), MOST_POINTS, APART)
    tails = special.log_ndtr(-np.linalg.norm(points, axis=1))
    return points[
        tails >= tails.max(initial=-np.inf) + np.log(WORTH_LISTING if final else NEGLIGIBLE)
    ]


def _descend(guide: Guide, u: Array, iterations: int) -> Array:
    """Damped steps of Hasofer, Lind, Rackwitz and Fiessler. Starts that lead nowhere drop out."""
    best = np.full(u.shape, np.inf)
    moving = np.ones(u.shape[1])
    moving[guide.levels.columns] = 0
    for k in range(iterations):
        margins, gradients = guide.surrogate.tangents(guide.levels.snapped(u))
        slopes = np.linalg.norm(gradients * moving, axis=1, keepdims=True) + 1e-12
        normals = gradients * moving / slopes
        offsets = margins[:, None] / slopes
        # Where a discrete level alone decides, the nearest failure is inside, not on an edge.
        along = np.sum(u * normals, axis=1, keepdims=True)
        if guide.levels.columns and guide.runs.margins[0] > 0:
            offsets = np.where(offsets < 0, np.maximum(offsets, along), offsets)
        landed = u - offsets.clip(-1.5, 1.5) * normals
        nearer = np.linalg.norm(landed, axis=1) < np.linalg.norm(best, axis=1) + 0.01
        arrived = nearer & (np.abs(offsets[:, 0]) < 0.2)
        best[arrived] = landed[arrived]
        u = landed - 0.7 / (1 + k / 4) * (u * moving - along * normals)
    return best[np.linalg.norm(best, axis=1) < 12]


def _distinct(u: Array, most: int, apart: float) -> Array:
    """Points from the nearest outwards, leaving out those close to one already taken."""
    u = u[np.argsort(np.linalg.norm(u, axis=1), kind="stable")]
    taken = u[:0]
    while len(u) and len(taken) < most:
        taken = np.vstack([taken, u[0]])
        u = u[np.linalg.norm(u - u[0], axis=1) > apart]
    return taken
