"""How unsaturated soil holds water and lets it through."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.parameters import Named
from otdam.core.quantities import Quantity


class Retention(Named, ABC):
    """Functions of the suction head, in m, that fall from 1 to 0."""

    def __post_init__(self) -> None:
        for name in self.QUANTITIES:
            checks.number(name, vars(self)[name])
        self.check_numbers()

    @property
    @abstractmethod
    def scale(self) -> float:
        """In 1/m: the inverse of a suction head at which the soil has begun to dry."""

    @abstractmethod
    def relative_permeability(self, suction: Array) -> Array:
        """The share of the saturated permeability."""

    def saturation(self, suction: Array) -> Array:
        """The share of the drainable water that is held. By default none is."""
        return np.zeros_like(suction)


@dataclass(frozen=True)
class VanGenuchten(Retention):
    """Van Genuchten's retention curve, with Mualem's relative permeability.

    Under a suction head s, the soil holds ``(1 + (alpha s)**n)**(1/n - 1)`` of its drainable water.

    Parameters
    ----------
    alpha
        In 1/m of water. Multiply a value in 1/kPa by 9.81, and one in 1/cm by 100.
    n
        Above 1: near 1 for a clay, about 3 for a uniform sand.
    """

    alpha: float
    n: float

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {
        "alpha": Quantity("1/m", 1e-3, 1e3, "Give alpha per metre of water."),
        "n": Quantity("", 1.01, 20.0, "The order is VanGenuchten(alpha, n), and n is not m."),
    }

    @property
    def scale(self) -> float:
        return self.alpha

    def saturation(self, suction: Array) -> Array:
        return (1 + (self.alpha * suction) ** self.n) ** (1 / self.n - 1)

    def relative_permeability(self, suction: Array) -> Array:
        with np.errstate(divide="ignore"):
            emptied = -np.log1p((self.alpha * suction) ** -self.n)
        return np.sqrt(self.saturation(suction)) * np.expm1((1 - 1 / self.n) * emptied) ** 2


@dataclass(frozen=True)
class Gardner(Retention):
    """Gardner's relative permeability, ``1 / (1 + a s**n)`` under a suction head of s metres.

    It says nothing of the water held, so the pores drain as the water table passes.
    """

    a: float
    n: float

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {
        "a": Quantity("", 1e-9, 1e9, "The relative permeability is 1 / (1 + a * suction**n)."),
        "n": Quantity("", 1.0, 20.0, "The order is Gardner(a, n), and n is the exponent."),
    }

    @property
    def scale(self) -> float:
        return float(self.a ** (1 / self.n))

    def relative_permeability(self, suction: Array) -> Array:
        return 1 / (1 + self.a * suction**self.n)
