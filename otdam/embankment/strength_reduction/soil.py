"""Mohr-Coulomb strength, reduced by a factor."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction.lanes import sqrt


class Reduced(NamedTuple):
    """The yield radius is ``intercept - sine * mean stress``; ``rate`` is -d ln(it) / d ln F."""

    intercept: Array
    sine: Array
    rate: Array


class Soil(NamedTuple):
    """Cohesion, and the tangents of the friction and dilation angles, at each point.

    ``dilation`` is None if the flow is associated throughout.
    """

    cohesion: Array
    friction: Array
    dilation: Array | None = None

    @classmethod
    def of(cls, cohesion: Array, friction_angle: Array, dilation_angle: Array) -> "Soil":
        """From angles in degrees. Dilation cannot exceed friction."""
        friction = np.tan(np.radians(friction_angle))
        if (dilation_angle >= friction_angle).all():
            return cls(cohesion, friction)
        return cls(
            cohesion, friction, np.tan(np.radians(np.minimum(dilation_angle, friction_angle)))
        )

    def strength(self, mean_stress: Array) -> Array:
        """The full shear strength under a mean stress. Tension counts as none."""
        return self.cohesion - self.friction * np.minimum(mean_stress, 0)

    def reduced(self, factor: float) -> Reduced:
        """The strength divided by a factor: that of Davis's associated soil, if dilation is low."""
        return Reduced(*reduction(self.cohesion, self.friction, *self._divisor(factor)))

    def davis_share(self, factor: float) -> Array | float:
        """The share of the strength that Davis's rule leaves at a factor."""
        return factor / self._divisor(factor)[0]

    def _divisor(self, factor: float) -> tuple[Array | float, Array | float]:
        if self.dilation is None:
            return factor, factor
        return davis(self.friction, self.dilation, factor)


def reduction(
    cohesion: Array, friction: Array, divisor: Array | float, growth: Array | float
) -> tuple[Array, Array, Array]:
    """The parts of ``Reduced``, under a divisor that has this derivative in ln F.

    This and ``davis`` serve NumPy and the kernels alike.
    """
    inverse = 1.0 / sqrt(divisor * divisor + friction * friction)
    return cohesion * inverse, friction * inverse, divisor * growth * inverse * inverse


def davis(friction: Array, dilation: Array, factor: float) -> tuple[Array, Array]:
    """A factor and its derivative in ln F, both raised by Davis's rule for low dilation.

    The rule takes the reduced angles: Davis's approach B, as in Sysala et al. (2021).
    """
    a = factor * factor + friction * friction
    b = factor * factor + dilation * dilation
    root = sqrt(a * b)
    divisor = (root - friction * dilation) / factor
    return divisor, factor * (a + b) / root - divisor
