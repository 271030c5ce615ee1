"""Mohr-Coulomb strength, reduced by a factor."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array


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
        divisor, growth = self._divisor(factor)
        inverse = 1 / np.sqrt(divisor**2 + self.friction**2)
        return Reduced(
            self.cohesion * inverse, self.friction * inverse, divisor * growth * inverse**2
        )

    def davis_share(self, factor: float) -> Array | float:
        """The share of the strength that Davis's rule leaves at a factor."""
        return factor / self._divisor(factor)[0]

    def _divisor(self, factor: float) -> tuple[Array | float, Array | float]:
        """The factor and its derivative in ln F, raised by Davis's rule if dilation is low.

        The rule takes the reduced angles: Davis's approach B, as in Sysala et al. (2021).
        """
        if self.dilation is None:
            return factor, factor
        a = factor**2 + self.friction**2
        b = factor**2 + self.dilation**2
        root = np.sqrt(a * b)
        divisor = (root - self.friction * self.dilation) / factor
        return divisor, factor * (a + b) / root - divisor
