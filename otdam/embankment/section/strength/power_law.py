"""An envelope that is a power of the normal stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from otdam.core.quantities import Quantity
from otdam.embankment.section.strength.law import Line, Numbers, Point, Strength, single

LEAST_STRESS = 0.01
"""In kPa. Below this normal stress, the envelope is a straight line to the origin."""


@dataclass(frozen=True)
class PowerLaw(Strength):
    """A curved envelope, ``tau = a sigma**b`` with both stresses in kPa.

    Parameters
    ----------
    a
        The strength under 1 kPa. It depends on the unit of stress: convert it to kPa.
    b
        The exponent, at most 1.
    """

    a: float
    b: float

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {
        "a": Quantity("", 1e-6, 1e4, "The strength is a * sigma**b, in kPa."),
        "b": Quantity("", 0.01, 1.0, "The order is PowerLaw(a, b), and b is the exponent."),
    }
    CURVED: ClassVar[bool] = True

    @staticmethod
    def envelope(numbers: Numbers, point: Point) -> Line:
        a, b = numbers
        if point.stress < 0.0:
            return 0.0, 0.0, 0.0
        secant = a * max(point.stress, LEAST_STRESS) ** (b - 1.0)
        slope = secant * b if point.stress > LEAST_STRESS else secant
        return (secant - slope) * point.stress, slope, 0.0

    @staticmethod
    def estimate(numbers: Numbers, point: Point, log_stress: float) -> tuple[float, float]:
        a, b = numbers
        one = single(1.0)
        part = (b - one) * log_stress * single(1.0 / 32.0)
        power = (one + part) / (one - part)  # the sixteenth root of stress ** (b - 1)
        for _ in range(4):
            power *= power
        secant = a * power
        return (one - b) * secant * max(point.stress, single(0.0)), b * secant
