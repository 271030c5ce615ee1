"""The limit state located by signs alone, for where it jumps or has a corner."""

import math

import numpy as np
from scipy import optimize

from otdam.core.arrays import Array
from otdam.study.rare.limit_state import LimitState, across, bisect

SHARES = np.array([1.5, 1, 0.5, 0.25, 0.1, 0.03, 0.01])
STEEPEST = 8.0
CORNER_PLANES = 8
SCAN = 24
SHRINKINGS = (0.0, 0.7, 0.85)
# A change below this share of the margin at the origin is not worth calling a jump.
SMALLEST_JUMP = 0.02


def first_crossing(limit: LimitState, beyond: Array, halvings: int = 18) -> Array:
    """Where the ray to each far-side point crosses the limit state."""
    return bisect(limit, np.zeros_like(beyond), beyond, halvings)[1]


def drawn_in(limit: LimitState, point: Array) -> Array:
    """A far-side point, with each column that it can spare at or nearer its median."""
    for factor in SHRINKINGS:
        columns = np.flatnonzero(point)
        trials = np.tile(point, (len(columns), 1))
        trials[np.arange(len(columns)), columns] *= factor
        spare = columns[limit.probe(trials) < 0]
        nearer = point.copy()
        nearer[spare] *= factor
        if len(spare) and limit.probe(nearer[None])[0] < 0:
            point = nearer
    return point


def walk(limit: LimitState, beyond: Array, iterations: int) -> tuple[Array, bool]:
    """Follow the limit state towards the origin from a far-side point.

    Returns the last point, which is on the limit state, and whether no move could improve on it.
    """
    point = first_crossing(limit, beyond[None], 24)[0]
    for _ in range(iterations):
        radius = float(np.linalg.norm(point))
        if limit.dimension == 1 or radius < 1e-3:
            return point, True
        ray = point / radius
        normal = _normal(limit, point, max(limit.step, 0.02))
        trials = radius * _unit(ray + SHARES[:, None] * (normal - ray))
        closer = first_crossing(limit, trials[limit(trials) < 0])
        radii = np.linalg.norm(closer, axis=1)
        if not len(closer) or radii.min() > radius - 2e-4:
            return (
                point if normal @ ray > 0.9999 else _into_corner(limit, point, iterations)
            ), True
        point = closer[np.argmin(radii)]
    return point, False


def _into_corner(limit: LimitState, point: Array, iterations: int) -> Array:
    """Kelley's cutting planes: aim at the nearest point beyond every tangent plane met so far."""
    best = point
    planes = []
    for _ in range(min(iterations, CORNER_PLANES)):
        normal = _normal(limit, point, max(1e-4, 30 * limit.noise))
        planes.append([*normal, normal @ point])
        # Lawson and Hanson's least-distance programme, by non-negative least squares.
        matrix = np.array(planes).T
        last = np.eye(len(point) + 1)[-1]
        residual = matrix @ optimize.nnls(matrix, last)[0] - last
        radius = float(np.linalg.norm(best))
        if residual[-1] > -1e-9 or np.linalg.norm(residual[:-1] / residual[-1]) > radius - 2e-4:
            break
        aim = -residual[:-1] / residual[-1]
        # A ray can miss a narrow wedge, so some are turned only part of the way.
        rays = _unit(best + SHARES[1:, None] * (aim - best))
        trials = np.vstack([radius * np.outer([1, 1.05, 1.3], ray) for ray in rays])
        hits = trials[limit(trials) < 0]
        if not len(hits):
            break
        point = first_crossing(limit, hits[:1], 24)[0]
        best = point if np.linalg.norm(point) < radius else best
    return best


def _normal(limit: LimitState, point: Array, step: float) -> Array:
    """The normal of the limit state, from where lines parallel to the point's ray cross it."""
    ray = _unit(point)
    basis = across(ray)
    reach = STEEPEST * step * ray
    feet = point + step * np.vstack([basis, -basis])
    above, below = (bisect(limit, feet - reach, feet + reach, 12)[1] @ ray).reshape(2, -1)
    return _unit(ray - (above - below) / (2 * step) @ basis)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def find_jump(limit: LimitState, ray: Array, radius: float) -> tuple[float, float] | None:
    """The distance and size of a jump in the margin along a ray, if there is one."""
    radii = np.linspace(0, radius, SCAN + 1)
    margins = np.concatenate([[limit.at_origin], limit.probe(np.outer(radii[1:], ray))])
    with np.errstate(invalid="ignore"):
        changes = np.nan_to_num(np.diff(margins), posinf=1e300, neginf=-1e300)
    padded = np.pad(changes, 1, mode="reflect")
    k = int(np.argmax(np.minimum(abs(changes - padded[2:]), abs(changes - padded[:-2]))))
    finite = np.abs(margins[np.isfinite(margins)])
    scale = max(finite[0], float(np.median(finite))) if len(finite) else 0.0
    smallest = scale * max(SMALLEST_JUMP, 3 * limit.noise)
    low, high = radii[k : k + 2]
    first, last = map(float, margins[k : k + 2])
    # A smooth change halves with the interval; a jump keeps its size.
    for _ in range(14):
        if not abs(last - first) > smallest:
            return None
        middle = (low + high) / 2
        value = float(limit.probe(middle * ray[None])[0])
        if value == last or (math.isfinite(value) and abs(value - first) > abs(last - value)):
            high = middle
            last = value
        else:
            low = middle
            first = value
    # The edge of the runs with no solution is no jump of the model, and is reported apart.
    if math.isinf(last - first) and limit.runner.watch.unsolved:
        return None
    return float(high), abs(last - first)
