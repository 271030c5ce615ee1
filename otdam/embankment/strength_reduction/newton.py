"""Newton steps on the equations of an elastoplastic body whose reduction factor is unknown."""

import functools
import math
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction import assembly, cholesky, cones, step
from otdam.embankment.strength_reduction.cholesky import Factor
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.soil import Soil
from otdam.embankment.strength_reduction.substitution import solved
from otdam.embankment.strength_reduction.triples import (
    COMPLIANCE,
    FLOW,
    PARTS,
    SOIL,
    STRAIN,
    STRENGTH,
    STRESS,
)

_NEAR = 0.3
"""The gap below which the factor may fall. Above it, the centring alone would drag it down."""


class Elastic(NamedTuple):
    """The (3, points) compliance, times the weights, and the factorised stiffness."""

    compliance: Array
    factor: Factor


def elastic(
    elements: Elements, young_modulus: Array | float, poisson_ratio: Array | float
) -> Elastic:
    """An elastic body in plane strain."""
    shear = 2 * (1 + poisson_ratio) / young_modulus * elements.weights
    compliance = np.array([(1 - 2 * poisson_ratio) * shear, shear, shear])
    tangent = np.zeros((6, len(shear)))
    tangent[[0, 3, 5]] = 1 / compliance
    return Elastic(compliance, cholesky.factorised(elements.plan, elements.gradients, tangent))


@functools.lru_cache(maxsize=2)
def uniform(elements: Elements) -> Elastic:
    """The body used to find a collapse, which does not depend on the elastic constants."""
    return elastic(elements, 1.0, 0.3)


class Errors(NamedTuple):
    """How far an iterate is from the solution. The first three are errors of ln F."""

    gap: float
    strength: float
    flow: float
    overstress: float
    control: float


class Iteration:
    """An iterate of the interior-point method, and the step to the next.

    The unknowns are the displacements, the ``state`` at the integration points and the reduction
    factor. The last is fixed by a control: the plastic work that a unit change of ln F releases
    is 1, in units where the elastic work of the loads is ``elasticity``. Displacements and
    strains are therefore the true ones times ``scale``.
    """

    def __init__(
        self, elements: Elements, soil: Soil, loads: Array, body: Elastic, elasticity: float
    ) -> None:
        self.elements = elements
        self.soil = soil
        self.loads = loads
        self._system = step.System.of(elements, loads)
        work = self._system.work[..., : len(elements.weights)]
        self.state = work[:PARTS]
        self._compliance = work[COMPLIANCE]
        self._sine, self._intercept, self._weakening = work[STRENGTH]
        work[SOIL, 0] = soil.cohesion
        work[SOIL, 1] = soil.friction
        work[SOIL, 2] = soil.friction if soil.dilation is None else soil.dilation
        self._elastic = solved(body.factor, loads)
        self.scale = elasticity / (loads @ self._elastic)
        self._compliance[:] = self.scale * body.compliance
        self._elastic *= self.scale
        self._load_elastically()

    def _load_elastically(self) -> None:
        elements = self.elements
        self.displacements = self._elastic.copy()
        strain = self._system.work[STRAIN]
        assembly.strains(elements.gradients, elements.unknowns, self.displacements, strain)
        np.divide(self.state[STRAIN], self._compliance, out=self.state[STRESS])

    def first_guess(self) -> float:
        """A rough factor, from the points that the elastic stresses bring nearest to yield."""
        mean, *deviator = self.state[STRESS]
        strength = self.soil.cohesion + self.soil.friction * np.abs(mean)
        return 1.1 * float(np.quantile(strength / (np.hypot(*deviator) + 1e-12), 0.15))

    def start(self, factor: float) -> None:
        """Begin from the elastic stresses, with slacks a margin inside their cones."""
        self._load_elastically()
        self.factor = float(factor)
        _, stress, slack, flow = self.state
        strength = self.soil.reduced(factor)
        shear = np.hypot(stress[1], stress[2])
        slack[:] = stress
        slack[0] = np.maximum(strength.intercept - strength.sine * stress[0], shear)
        slack[0] += 0.3 * (shear + 0.3 * shear.mean())
        flow[:] = slack * np.array([[1], [-1], [-1]]) / (slack[0] ** 2 - shear**2)
        self._reduce()
        flow /= flow[0] @ self._weakening

    def measure(self) -> Errors:
        """Find what each equation lacks, for the next step, and sum it up."""
        self._reduce()
        self._errors = Errors(*cones.measure(self._system.work, len(self._sine)))
        return self._errors

    def is_balanced(self) -> bool:
        """Whether the stresses carry the loads, to a millionth of them."""
        elements = self.elements
        stress = self._system.work[STRESS]
        lacking = assembly.unbalanced(elements.gradients, elements.unknowns, stress, self.loads)
        return bool(np.abs(lacking).sum() < 1e-6 * np.abs(self.loads).sum())

    def advance(self) -> float:
        """Take one predictor-corrector step after ``measure``, and return its length."""
        errors = self._errors
        length, change = step.advance(self._system, self.displacements, errors.gap, errors.control)
        self._shift(change)
        return float(length)

    def _reduce(self) -> None:
        """Find the strength at this factor, and how fast the yield radii fall with ln F."""
        cones.weaken(self._system.work, self.factor, self.soil.dilation is None)

    def _shift(self, change: float) -> None:
        # The slacks have taken the whole change; what the factor refuses returns as a residual.
        least = -step.STRIDE if self._errors.gap < _NEAR else 0.0
        self.factor *= math.exp(min(max(change, least), step.STRIDE))


class FixedFactorIteration(Iteration):
    """The same iteration at a fixed factor, seeking the strength to spare instead.

    ``spare`` is taken off every yield radius, in units of the mean elastic shear stress, and is
    negative if the section fails. This problem is convex and always has a solution.
    """

    def start(self, factor: float) -> None:
        self.spare = 0.0
        self._strength = self.soil.reduced(factor)
        self._load_elastically()
        self._shear = np.hypot(*self.state[STRESS, 1:]).mean()
        super().start(factor)

    def stands(self) -> bool:
        """Whether the stresses carry the loads and nowhere exceed the strength."""
        mean, *deviator = self.state[STRESS]
        radius = self._strength.intercept - self._strength.sine * mean
        return bool((np.hypot(*deviator) <= radius).all()) and self.is_balanced()

    def runs_away(self) -> bool:
        """Whether the loads clearly do more work on the displacements than these dissipate."""
        excess = self.loads @ self.displacements - self._strength.intercept @ self.state[FLOW, 0]
        elastic = np.vdot(self._compliance, self.state[STRESS] ** 2)
        return bool(excess > 3 * (self._errors.flow + elastic) + self._errors.gap)

    def _reduce(self) -> None:
        self._sine[:] = self._strength.sine
        self._weakening[:] = self._shear
        self._intercept[:] = self._strength.intercept - self.spare * self._shear

    def _shift(self, change: float) -> None:
        self.spare += change
