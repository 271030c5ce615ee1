"""Bishop's limit state and its derivatives on many circles: Eqs 16 to 23 of Wu et al. 2013."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium import LimitEquilibrium
from otdam.embankment.limit_equilibrium.kernels.equilibrium import LEAST_M_ALPHA
from otdam.embankment.section.strength import Duncan, MohrCoulomb
from otdam.embankment.section.strength.duncan import (
    ATMOSPHERIC_PRESSURE,
    LARGEST_ANGLE,
    LEAST_CONFINEMENT,
)
from otdam.embankment.water.rules import RapidDrawdown

# The place of each strength parameter in (cohesion, angle, drop per decade). A Mohr-Coulomb soil
# is one whose angle does not drop.
SLOTS = {"cohesion": 0, "friction_angle": 1, "phi0": 1, "delta_phi": 2}
RADIAN = math.pi / 180
SWEEPS = 6


def applies(model: LimitEquilibrium, names: Iterable[str]) -> bool:
    """Whether the closed form covers a model in which the named numbers vary."""
    rule = model.load.pore_pressure
    return (
        all(isinstance(m.strength, MohrCoulomb | Duncan) for m in model.dam.materials)
        and not (isinstance(rule, RapidDrawdown) and rule.three_stage)
        and not model.fields
        and not model.load.undrained
        and all(name.rpartition(".")[2] in SLOTS for name in names)
    )


class ClosedForm:
    """Resisting over driving moment at a factor of safety of 1, less 1. Circles are sliced once."""

    def __init__(self, model: LimitEquilibrium, circles: Array) -> None:
        self.slices = cut = model.slice_circles(circles)
        self.load = np.maximum(cut.vertical - cut.pore * cut.width, 0.0)
        self.driving = np.where(cut.admissible, cut.driving, np.nan)
        self.nominal = np.zeros((3, len(model.dam.materials)))
        self.places: dict[str, tuple[int, int]] = {}
        for k, material in enumerate(model.dam.materials):
            for name, value in material.strength.parameters.items():
                self.places[f"{material.name}.{name}"] = SLOTS[name], k
                self.nominal[SLOTS[name], k] = value

    def __call__(self, rows: Indices, values: Mapping[str, Array]) -> tuple[Array, Array]:
        """The margin of some circles, each at its own values; and its derivatives, in columns."""
        cut = self.slices
        load = self.load[rows]
        width = cut.width[rows]
        sin = cut.sin[rows]
        cos = cut.cos[rows]
        material = cut.material[rows]
        table = np.repeat(self.nominal[:, None], len(rows), axis=1)
        for name, value in values.items():
            slot, k = self.places[name]
            table[slot, :, k] = value
        cohesion, first, drop = np.take_along_axis(table, material[None], axis=2)
        pressure = load / np.where(width > 0, width, 1.0)
        angle, decades, feedback = _angle(RADIAN * first, RADIAN * drop, pressure, sin, cos)
        tan = np.tan(angle)
        m_alpha = np.maximum(cos + sin * tan, LEAST_M_ALPHA)
        resisting = (load * tan + cohesion * width) / m_alpha  # Eq. 16
        by_angle = (load * cos - cohesion * width * sin) * (1 + tan**2) / m_alpha**2  # Eq. 19
        by_first = RADIAN * by_angle * feedback
        by_slot = width / m_alpha, by_first, -decades * by_first  # Eqs 18, 20 and 21
        places = (self.places[name] for name in values)
        sums = [np.sum(by_slot[slot], axis=1, where=material == k) for slot, k in places]
        driving = self.driving[rows]
        return resisting.sum(axis=1) / driving - 1, np.column_stack(sums) / driving[:, None]


def _angle(
    first: Array, drop: Array, pressure: Array, sin: Array, cos: Array
) -> tuple[Array, Array, Array]:
    """Duncan's angle on each base, the decades of its sigma3, and d(angle) / d(phi0).

    The angle sets the stress that sets the angle. The paper's derivatives leave that loop out,
    which is to say that they take the last value as 1.
    """
    angle = first
    decades = np.zeros_like(first)
    feedback = np.ones_like(first)
    for _ in range(SWEEPS if drop.any() else 0):
        tan = np.tan(angle)
        secant = np.sqrt(1 + tan**2)
        m_alpha = np.maximum(cos + sin * tan, LEAST_M_ALPHA)
        confinement = pressure * cos / m_alpha / (1 + tan / secant)  # Eqs 22 and 23
        decades = np.log10(np.maximum(confinement, LEAST_CONFINEMENT) / ATMOSPHERIC_PRESSURE)
        relief = (sin * secant**2 / m_alpha + secant - tan) * (confinement > LEAST_CONFINEMENT)
        feedback = 1 / np.maximum(1 - drop * relief / math.log(10), 0.3)
        step = feedback * (first - drop * decades - angle)
        angle = np.clip(angle + step, 0.0, LARGEST_ANGLE)
        if np.abs(step).max() < 1e-4:
            break
    return angle, decades, feedback
