"""What is read off a plane: its factor of safety, and the figures that codes set limits to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import Values
from otdam.core.quantities import LENGTH, LEVEL, NUMBER, SHARE, Quantity
from otdam.core.strength_terms import StrengthTerms
from otdam.gravity import layout as at
from otdam.gravity.contact_fields import strengths_of
from otdam.gravity.planes import Plane, PlaneAnalysis
from otdam.gravity.resistance import Resistance, passive_force, resistance_of


class Check(NamedTuple):
    """A batch on one plane, with the earthquake one way, and how it resists."""

    found: PlaneAnalysis
    resistance: Resistance
    passive: Array | None
    sliding: Array
    factor: Array

    @classmethod
    def of(cls, found: PlaneAnalysis, values: Values, cell_size: float) -> "Check":
        """Apply the strengths."""
        strengths = strengths_of(found, values, cell_size)
        passive = passive_force(found, values, strengths)
        resistance = resistance_of(found, values, passive)
        sliding = resistance.sliding(*strengths)
        return cls(found, resistance, passive, sliding, np.minimum(sliding, resistance.ceiling))

    @property
    def state(self) -> Array:
        """The kernel's rows."""
        return self.found.state

    @property
    def plane(self) -> Plane:
        """Where it is made."""
        return self.found.plane

    @property
    def terms(self) -> StrengthTerms:
        """The factor as a function of the plane's strengths."""
        friction, cohesion, ceiling, _, rest = self.resistance
        names = self.plane.friction, self.plane.cohesion
        return StrengthTerms(*names, friction, cohesion, rest, ceiling)


def least(checks: Sequence[Check], runs: int, by_plane: bool) -> Evaluation:
    """The least factor of each run. A failure is flagged with the mode and plane behind it."""
    factor = np.full(runs, np.inf)
    for check in checks:
        factor = np.minimum(factor, check.factor)
    flags: dict[Flag, Mask] = {}
    unclaimed = factor < 1
    for check in checks:
        governs = unclaimed & (check.factor == factor)
        unclaimed &= ~governs
        for mode, failing in check.resistance.modes(check.sliding).items():
            flag = Flag("mode", f"{check.plane.name}: {mode}" if by_plane else mode)
            flags[flag] = (failing & governs) | flags.get(flag, False)
    return Evaluation(factor, flags)


def _peak_stress(check: Check) -> Array:
    peak = np.maximum(check.state[at.START_STRESS], check.state[at.END_STRESS])
    return np.where(check.resistance.stands, peak, np.inf)


def least_stress(check: Check) -> Array:
    """Negative where the plane holds tension; 0 at the tip of an open crack."""
    return np.asarray(np.minimum(check.state[at.START_STRESS], check.state[at.END_STRESS]))


def _resultant(check: Check) -> Array:
    """Without equilibrium it lies on the edge over which the body is pushed."""
    start, end, first, last = check.state[[at.START, at.END, at.START_STRESS, at.END_STRESS]]
    stands = check.resistance.stands
    within = start + (end - start) * (first + 2 * last) / np.where(stands, 3 * (first + last), 1)
    return np.where(stands, within, check.state[at.BASE] * (check.state[at.SHEAR] >= 0))


def _eccentricity(check: Check) -> Array:
    return np.asarray(np.abs(_resultant(check) / check.state[at.BASE] - 0.5))


def _compressed_share(check: Check) -> Array:
    peak = _peak_stress(check)
    bearing = (check.state[at.END] - check.state[at.START]) / check.state[at.BASE]
    return np.asarray(bearing / (1 - np.minimum(least_stress(check), 0) / peak))


def _flotation(check: Check) -> Array:
    uplift = check.state[at.UPLIFT]
    lifted = uplift > 1e-12 * np.abs(check.state[at.NORMAL])
    return np.where(lifted, 1 + check.state[at.NORMAL] / np.where(lifted, uplift, 1), np.inf)


class Figure(NamedTuple):
    """An output. Of several checks it takes the one whose ``severity`` is greatest."""

    quantity: Quantity
    read: Callable[[Check], Array]
    severity: Callable[[Check, Array], Array]

    def worst(self, checks: Sequence[Check]) -> Array:
        """The figure of each run; NaN where any check gave no number."""
        read = [self.read(check) for check in checks]
        severities = np.broadcast_arrays(*map(self.severity, checks, read))
        rows = np.argmax(severities, axis=0)[None]
        found = np.take_along_axis(np.array(np.broadcast_arrays(*read)), rows, axis=0)[0]
        for check in checks:
            found = np.where(np.isnan(check.factor), np.nan, found)
        return np.asarray(found)


def _high(check: Check, value: Array) -> Array:
    return value


def _low(check: Check, value: Array) -> Array:
    return -value


FIGURES = {
    "factor_of_safety": Figure(NUMBER, lambda check: check.factor, _low),
    "crack_length": Figure(LENGTH, lambda check: check.state[at.CRACK], _high),
    "peak_stress": Figure(Quantity("kPa"), _peak_stress, _high),
    "resultant_from_heel": Figure(LEVEL, _resultant, lambda check, _: _eccentricity(check)),
    "eccentricity": Figure(NUMBER, _eccentricity, _high),
    "compressed_share": Figure(SHARE, _compressed_share, _low),
    "flotation_factor": Figure(NUMBER, _flotation, _low),
}
"""The model's outputs."""
