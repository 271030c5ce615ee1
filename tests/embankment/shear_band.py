"""The slip surface of a continuum, read from its plastic strain alone."""

import numpy as np
import shapely
from scipy.interpolate import NearestNDInterpolator

SHIFTS = (0.0, 0.25, 0.5, 0.75)
"""Where the verticals stand moves a factor by up to 1 %, so several sets are tried."""


def ridge(solution, dam, shift):
    """The middle of the shear band, on verticals 1 m apart. Wider ones miss a small toe wedge."""
    (left, bottom), (right, _) = solution.nodes.min(axis=0), solution.nodes.max(axis=0)
    x = np.arange(left + shift, right)
    y = np.linspace(bottom, dam.ground_level(x), 4000).T
    strain = NearestNDInterpolator(solution.points, solution.plastic_strain)(x[:, None], y)
    slip = np.trapezoid(strain, y)
    # Only the core counts, lest the diffuse shear inside the mass draw the ridge upward.
    core = np.cumsum(strain * (strain > 0.5 * strain.max(axis=1, keepdims=True)), axis=1)
    middle = y[np.arange(len(x)), (core < 0.5 * core[:, -1:]).sum(axis=1)]
    return np.column_stack([x, middle])[slip > 0.2 * slip.max()]


def to_the_ground(points):
    """The same line, with its end segments drawn on far enough to leave the section."""
    return np.vstack([6 * points[0] - 5 * points[1], points, 6 * points[-1] - 5 * points[-2]])


def distances(points, line):
    """From each point to a polyline."""
    return shapely.distance(shapely.points(points), shapely.LineString(line))
