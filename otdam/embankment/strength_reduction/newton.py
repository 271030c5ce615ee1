"""Newton steps on the equations of an elastoplastic body whose reduction factor is unknown."""

import functools
import math
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction import assembly, cholesky, cones
from otdam.embankment.strength_reduction.cones import FLOW, SLACK, STRAIN, STRESS
from otdam.embankment.strength_reduction.elements import Elements
from otdam.embankment.strength_reduction.soil import Soil

_STRIDE = 0.3
"""The largest change of ln F in one step."""
_NEAR = 0.3
"""The gap below which the factor may fall. Above it, the centring alone would drag it down."""


class Elastic(NamedTuple):
    """The (3, points) compliance, times the weights, and the factorised stiffness."""

    compliance: Array
    factor: Array


def elastic(
    elements: Elements, young_modulus: Array | float, poisson_ratio: Array | float
) -> Elastic:
    """An elastic body in plane strain."""
    shear = 2 * (1 + poisson_ratio) / young_modulus * elements.weights
    compliance = np.array([(1 - 2 * poisson_ratio) * shear, shear, shear])
    tangent = np.zeros((6, len(shear)))
    tangent[[0, 3, 5]] = 1 / compliance
    factor = np.empty(elements.plan.factor_start[-1])
    cholesky.factorise(elements.plan, elements.gradients, tangent, factor)
    return Elastic(compliance, factor)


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
        count = len(elements.weights)
        self.state, self._unit, self._step, self._lacks = np.zeros((4, 4, 3, count))
        self._scaling = np.empty((8, count))
        self._tangent = np.empty((6, count))
        self._factor = np.empty_like(body.factor)
        self._exits = np.empty((2, count))
        self._elastic = loads.copy()
        cholesky.substitute(elements.plan, body.factor, self._elastic)
        self.scale = elasticity / (loads @ self._elastic)
        self._compliance = self.scale * body.compliance
        self._elastic *= self.scale
        self._load_elastically()

    def _load_elastically(self) -> None:
        self.displacements = self._elastic.copy()
        self._strains(self.displacements, self.state[STRAIN])
        self.state[STRESS] = self.state[STRAIN] / self._compliance

    def first_guess(self) -> float:
        """A rough factor, from the points that the elastic stresses bring nearest to yield."""
        mean, *deviator = self.state[STRESS]
        strength = self.soil.cohesion + self.soil.friction * np.abs(mean)
        return 1.1 * float(np.quantile(strength / (np.hypot(*deviator) + 1e-12), 0.15))

    def start(self, factor: float) -> None:
        """Begin from the elastic stresses, with slacks a margin inside their cones."""
        self._load_elastically()
        self.factor = factor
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
        strain, stress, slack, flow = self.state
        self._reduce()
        intercept = self._intercept
        sine = self._strength.sine
        incompatible = self._lacks[STRAIN]
        excess = self._lacks[SLACK]
        np.subtract(strain, self._compliance * stress, out=incompatible)
        incompatible[0] -= sine * flow[0]
        incompatible[1:] += flow[1:]
        np.subtract(stress, slack, out=excess)
        excess[0] = intercept - sine * stress[0] - slack[0]
        self._errors = Errors(
            gap=float(np.vdot(slack, flow)),
            strength=float(np.abs(excess[0]) @ flow[0]),
            flow=float(np.vdot(np.abs(incompatible), np.abs(stress))),
            overstress=float((-excess[0] / (slack[0] + 1e-3 * np.abs(stress[1]).mean())).max()),
            control=float(1 - self._weakening @ flow[0]),
        )
        return self._errors

    def is_balanced(self) -> bool:
        """Whether the stresses carry the loads, to a millionth of them."""
        lacking = self._unbalanced(self.state[STRESS], self.loads)
        return bool(np.abs(lacking).sum() < 1e-6 * np.abs(self.loads).sum())

    def advance(self) -> float:
        """Take one predictor-corrector step after ``measure``, and return its length."""
        state = self.state
        step = self._step
        gap = self._errors.gap
        cones.linearise(state, self._strength.sine, self._compliance, self._scaling, self._tangent)
        cholesky.factorise(self.elements.plan, self.elements.gradients, self._tangent, self._factor)
        self._unit[:] = 0
        self._unit[SLACK, 0] = -self._weakening
        self._unit_move = self._solve(self._unit, np.zeros_like(self.loads))
        lacking = self._unbalanced(state[STRESS], self.loads)

        np.negative(state[FLOW], out=self._lacks[FLOW])
        _, change = self._direction(lacking)
        length = self._longest(1.0)
        reached = cones.gap_after(state, length, step)
        # The gap must not close while the factor still has far to go.
        target = max(gap * (reached / gap) ** 2, min(gap, (abs(change) - _STRIDE) / 2))
        trust = min(1.0, 2 * length)
        cones.recentre(
            state, step, self._scaling, target / state.shape[2], trust, self._lacks[FLOW]
        )
        move, change = self._direction(lacking)
        length = self._longest(0.98)

        cones.add(state, length, step)
        self.displacements += length * move
        self._shift(length * change)
        return length

    def _reduce(self) -> None:
        """Find the strength at this factor, and how fast the yield radii fall with ln F."""
        self._strength = self.soil.reduced(self.factor)
        self._weakening = self._strength.rate * self.state[SLACK, 0]
        self._intercept = self._strength.intercept

    def _shift(self, change: float) -> None:
        # The slacks have taken the whole change; what the factor refuses returns as a residual.
        least = -_STRIDE if self._errors.gap < _NEAR else 0.0
        self.factor *= math.exp(min(max(change, least), _STRIDE))

    def _direction(self, lacking: Array) -> tuple[Array, float]:
        """Fill the step, and return the changes of the displacements and of ln F."""
        step = self._step
        unit = self._unit
        step[:] = self._lacks
        move = self._solve(step, lacking)
        change = (self._errors.control - self._weakening @ step[FLOW, 0]) / (
            self._weakening @ unit[FLOW, 0]
        )
        cones.add(step, change, unit)
        return move + change * self._unit_move, float(change)

    def _solve(self, step: Array, forces: Array) -> Array:
        """Turn what the equations lack into the step that supplies it, at a constant factor."""
        cones.relax(step, self._strength.sine, self._scaling)
        move = self._unbalanced(step[STRESS], forces)
        cholesky.substitute(self.elements.plan, self._factor, move)
        self._strains(move, step[STRAIN])
        cones.complete(step, self._strength.sine, self._scaling)
        return move

    def _longest(self, share: float) -> float:
        """A share of the step that reaches the surface of a cone, or the whole step."""
        for part, out in zip((SLACK, FLOW), self._exits, strict=True):
            cones.exits(self.state[part], self._step[part], out)
        return float(1 / np.maximum(self._exits.max() / share, 1))

    def _strains(self, displacements: Array, out: Array) -> None:
        assembly.strains(self.elements.gradients, self.elements.unknowns, displacements, out)

    def _unbalanced(self, stress: Array, loads: Array) -> Array:
        return assembly.unbalanced(self.elements.gradients, self.elements.unknowns, stress, loads)


class FixedFactorIteration(Iteration):
    """The same iteration at a fixed factor, seeking the strength to spare instead.

    ``spare`` is taken off every yield radius, in units of the mean elastic shear stress, and is
    negative if the section fails. This problem is convex and always has a solution.
    """

    def start(self, factor: float) -> None:
        self.spare = 0.0
        self._load_elastically()
        self._shear = np.full(self.state.shape[2], np.hypot(*self.state[STRESS, 1:]).mean())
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
        self._strength = self.soil.reduced(self.factor)
        self._weakening = self._shear
        self._intercept = self._strength.intercept - self.spare * self._shear

    def _shift(self, change: float) -> None:
        self.spare += change
