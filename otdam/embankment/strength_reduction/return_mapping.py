"""Stresses that strain takes to Mohr-Coulomb's criterion and along it, for any dilation."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from otdam.core.arrays import Array
from otdam.core.compiler import cached
from otdam.embankment.strength_reduction import assembly
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.newton import Elastic
from otdam.embankment.strength_reduction.soil import Soil
from otdam.embankment.strength_reduction.substitution import solved

_COHESION, _FRICTION, _DILATION, _APEX = range(4)


class Work(NamedTuple):
    """Sums over the section for one increment of strain.

    Attributes
    ----------
    done
        The work of the stresses.
    release
        The plastic work that a unit change of ln F would release.
    lag
        The plastic work by which the lagged mean stress could be wrong.
    ductility
        The plastic strain over the elastic strain, where the soil flows.
    """

    done: float
    release: float
    lag: float
    ductility: float


class Body:
    """An elastoplastic body, with one factorised elastic stiffness.

    The share of friction that dilation does not explain acts on a mean stress that lags behind
    the true one, as in Prakash and Clifton's friction law. Each increment is thus that of an
    associated soil, and is stable. Once the two means agree, the criterion is Mohr-Coulomb's own.
    """

    def __init__(self, elements: Elements, soil: Soil, elastic: Elastic, stress: Array) -> None:
        self.elements = elements
        self.elastic = elastic
        self.stress = stress.copy()
        apex = np.full_like(soil.friction, 1e100)
        np.divide(soil.cohesion, soil.friction, out=apex, where=soil.friction > 0)
        dilation = soil.friction if soil.dilation is None else soil.dilation
        self._full = np.array([soil.cohesion, soil.friction, dilation, apex])
        self._strength = self._full.copy()
        self._stiffness = 1 / elastic.compliance
        self._lagged = np.minimum(stress[0], apex)

    def weaken(self, share: Array | float) -> None:
        """Keep only a share of the full cohesion and of both tangents."""
        self._strength[:_APEX] = share * self._full[:_APEX]

    def strain(self, displacements: Array) -> Array:
        """Weighted by the areas of the points."""
        out = np.empty_like(self.stress)
        assembly.strains(self.elements.gradients, self.elements.unknowns, displacements, out)
        return out

    def deform(self, increment: Array, factor: float, pace: float) -> Work:
        """Add displacements under a reduced strength. The lag then closes by the share ``pace``."""
        strain = self.strain(increment)
        return Work(
            *_deform(
                self._strength, factor, self._stiffness, strain, self.stress, self._lagged, pace
            )
        )

    def balance(self, stress: Array, loads: Array) -> tuple[Array, float]:
        """The elastic displacements under the loads that stresses leave over, and their work."""
        elements = self.elements
        lacking = assembly.unbalanced(elements.gradients, elements.unknowns, stress, loads)
        correction = solved(self.elastic.factor, lacking)
        return correction, float(lacking @ correction)


@cached
@njit(nogil=True, fastmath={"contract", "reassoc", "arcp"}, error_model="numpy")
def _deform(
    strength: Array,
    factor: float,
    stiffness: Array,
    strain: Array,
    stress: Array,
    lagged: Array,
    pace: float,
) -> tuple[float, float, float, float]:
    done = release = lag = squares = dissipation = 0.0
    for i in range(len(lagged)):
        bulk = stiffness[0, i]
        shear = stiffness[1, i]
        mean = stress[0, i] + bulk * strain[0, i]
        half = stress[1, i] + shear * strain[1, i]
        xy = stress[2, i] + shear * strain[2, i]
        inverse = 1 / math.sqrt(factor * factor + strength[_FRICTION, i] ** 2)
        dilating = strength[_DILATION, i] / math.sqrt(factor * factor + strength[_DILATION, i] ** 2)
        excess = strength[_FRICTION, i] * inverse - dilating
        intercept = strength[_COHESION, i] * inverse - lagged[i] * excess

        trial = math.sqrt(half * half + xy * xy) + 1e-100
        flow = max(trial + mean * dilating - intercept, 0.0) / (shear + bulk * dilating**2)
        # Beyond the apex the soil opens, however little it dilates.
        mean = min(mean - bulk * dilating * flow, strength[_APEX, i])
        radius = min(trial, max(intercept - dilating * mean, 0.0))
        flow = (trial - radius) / shear
        share = radius / trial
        stress[0, i] = mean
        stress[1, i] = share * half
        stress[2, i] = share * xy

        done += mean * strain[0, i] + share * (half * strain[1, i] + xy * strain[2, i])
        release += flow * radius * (factor * inverse) ** 2
        lag += flow * excess * abs(mean - lagged[i])
        squares += flow * flow * shear
        dissipation += flow * radius
        lagged[i] += pace * (mean - lagged[i])
    return done, release, lag, squares / dissipation
