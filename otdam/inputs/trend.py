"""A factor on a field that varies from place to place, tabulated once so that it can be saved."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from otdam.core.arrays import Array, Box
from otdam.core.errors import InputError
from otdam.core.records import record

TrendFunction = Callable[..., ArrayLike]
# Nodes along x and y: a power of two and one, so that every other one can be dropped.
NODES = 257, 513


@record("field_trend")
@dataclass(frozen=True, eq=False)
class Trend:
    """Factors at the nodes of a regular grid over ``box``, and their mean over the material."""

    box: Box
    factors: Array
    mean: float

    @staticmethod
    def of(function: TrendFunction, box: Box, ground: shapely.Geometry) -> "Trend":
        """Tabulate a function of x and y, which need make sense only in the ground."""
        from scipy import ndimage

        axes = np.linspace(box[0], box[2], NODES[0]), np.linspace(box[1], box[3], NODES[1])
        x, y = np.meshgrid(*axes, indexing="ij")
        factors = factors_at(function, x, y)
        inside = shapely.intersects_xy(ground, x, y)
        rounding = 1e-9 * np.nanmax(factors[inside], initial=0)
        wrong = inside & ~(np.isfinite(factors) & (factors >= -rounding))
        if wrong.any() or not factors[inside].any():
            k = np.argmax(wrong if wrong.any() else inside)
            raise InputError(
                f"its trend is {factors.flat[k]:g} at x = {x.flat[k]:g}, y = {y.flat[k]:g}. It "
                "is a factor on the field, so it must be positive. y is an elevation, not a depth."
            )
        # Models interpolate between points that may lie just outside the ground.
        unknown = ~np.isfinite(factors)
        if unknown.any():
            nearest = ndimage.distance_transform_edt(
                unknown, return_distances=False, return_indices=True
            )
            factors = factors[tuple(nearest)]
        factors = np.maximum(factors, 0)
        return Trend(box, _thinned(_thinned(factors).T).T.copy(), float(factors[inside].mean()))

    @functools.cached_property
    def lengths(self) -> tuple[float, float]:
        """Along x and y, the correlation length of a field that needs as fine a sampling."""
        spans = self.box[2] - self.box[0], self.box[3] - self.box[1]
        x, y = (
            span / min(nodes - 1, 4) if np.ptp(self.factors, axis=axis).any() else math.inf
            for axis, (span, nodes) in enumerate(zip(spans, self.factors.shape, strict=True))
        )
        return x, y

    def at(self, points: Array) -> Array:
        """The factor at (m, 2) points. One outside the box takes that of its edge."""
        from scipy import ndimage

        corner, opposite = np.reshape(self.box, (2, 2))
        places = (points - corner) / (opposite - corner) * np.subtract(self.factors.shape, 1)
        return ndimage.map_coordinates(self.factors, places.T, order=1, mode="nearest")


def factors_at(function: TrendFunction, x: Array, y: Array) -> Array:
    """A user's function on arrays of coordinates, be it written for arrays or for one point."""
    with np.errstate(all="ignore"):
        try:
            factors = np.asarray(function(x.ravel().copy(), y.ravel().copy()), dtype=float)
            if factors.shape == (x.size,):
                return factors.reshape(x.shape)
        except (TypeError, ValueError):
            pass
        return np.vectorize(_factor, otypes=[float], excluded={0})(function, x, y)


def _factor(function: TrendFunction, x: float, y: float) -> float:
    try:
        return float(np.asarray(function(x, y), dtype=float).item())
    except (ArithmeticError, ValueError):
        return math.nan
    except TypeError as error:
        raise InputError(f"trend must give one number for x and y, but: {error}.") from None


def _thinned(factors: Array) -> Array:
    """The table without the rows that interpolation gives back, such as all but two of a line."""
    while len(factors) > 2:
        between = (factors[:-2:2] + factors[2::2]) / 2
        if np.abs(between - factors[1::2]).max() > 1e-12 * factors.max():
            break
        factors = factors[::2]
    return factors
