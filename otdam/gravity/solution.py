"""The outcome of one run of BaseSliding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from otdam.core.arrays import Array
from otdam.core.console import Printable
from otdam.core.records import record
from otdam.core.sketch import Shape, Sketch
from otdam.gravity import layout as at
from otdam.gravity.diagrams import force_table, stress_table
from otdam.gravity.figures import FIGURES, Check, least, least_stress
from otdam.gravity.planes import BASE


@record("base-sliding-solution")
@dataclass(frozen=True, eq=False, repr=False)
class SlidingSolution(Printable):
    """Forces in kN/m, effective stresses in kPa (compression positive), lengths in m.

    The figures are those of one plane, the weakest unless ``solve`` was given another.

    Attributes
    ----------
    factor_of_safety
        Against sliding; 0 without equilibrium; at most the compressive strength over the peak
        stress when the contact crushes.
    failure_mode
        "sliding", "crushing", "loss of equilibrium", or None.
    sliding_factor
        The factor against sliding, whether or not the contact crushes.
    equilibrium
        False if the dam overturns or floats. The whole base then counts as cracked.
    crack_length, toe_crack_length, contact_length
        From the heel, from the toe, and the length that bears, which includes a crack that has
        closed again.
    normal_force, shear_force, uplift_force
        Relative to the base. The normal force is net of uplift; the shear is positive downstream.
    resultant_from_heel
        Where the effective resultant crosses the base.
    heel_stress, toe_stress
        At the two ends of the contact, so at the tip of a crack. NaN without equilibrium.
    heel_stress_uncracked
        Before any crack opens.
    drain_head
        The pressure head at the drains; None without drains.
    forces
        One row per load, uplift included: ``horizontal`` (downstream), ``vertical`` (down), the
        ``x`` of the vertical part, the ``y`` of the horizontal part, and the ``moment`` about the
        toe (stabilising when positive).
    stresses
        The corners of the ``effective_stress`` and ``uplift_pressure`` diagrams, by ``distance``
        from the heel.
    warnings
        Signs of a slip in the input, and inputs beyond the rule that they name.
    notes
        The conditions and defaults that the solution rests on.
    plane
        ``"base"``, or the name of a lift joint.
    planes
        One row per plane, the base first. Where a plane is checked with the earthquake both ways,
        or on several lines under a broken base, each figure is the worst of those.
    passive_force
        The horizontal resistance of the rock against the toe.
    """

    factor_of_safety: float
    failure_mode: str | None
    sliding_factor: float
    equilibrium: bool
    crack_length: float
    toe_crack_length: float
    contact_length: float
    normal_force: float
    shear_force: float
    uplift_force: float
    resultant_from_heel: float
    heel_stress: float
    toe_stress: float
    heel_stress_uncracked: float
    drain_head: float | None
    forces: pd.DataFrame
    stresses: pd.DataFrame
    corners: Array
    section: Sketch
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    plane: str = BASE
    planes: pd.DataFrame = field(default_factory=pd.DataFrame)
    passive_force: float = 0.0

    def sketch(self) -> Sketch:
        """The section with its water and its cracks."""
        return self.section + _cracks(self.corners, self.crack_length, self.toe_crack_length)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The planes, the forces and the stresses, by title."""
        planes = {"Planes": self.planes} if len(self.planes) > 1 else {}
        return planes | {"Forces": self.forces, "Stresses": self.stresses}

    def __repr__(self) -> str:
        verdict = f" (fails: {self.failure_mode})" if self.failure_mode else ""
        place = f" on {self.plane}" if len(self.planes) > 1 else ""
        lines = [f"Factor of safety {self.factor_of_safety:.4g}{place}{verdict}"]
        if self.equilibrium:
            lines += [
                f"Normal force {self.normal_force:,.1f} kN/m, shear {self.shear_force:,.1f} kN/m",
                f"Crack {self.crack_length:.2f} m, contact {self.contact_length:.2f} m, stresses "
                f"{round(self.heel_stress, 1) + 0:,} to {round(self.toe_stress, 1) + 0:,} kPa",
            ]
        if self.passive_force:
            lines.append(f"Passive wedge {self.passive_force:,.1f} kN/m")
        lines.append(self.forces.to_string(float_format="{:,.2f}".format, na_rep=""))
        if place:
            shown = self.planes[["factor_of_safety", "crack_length", "eccentricity", "peak_stress"]]
            lines.append(shown.to_string(float_format="{:,.3f}".format))
        lines += [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def solution_of(
    checks: Sequence[Check],
    plane: str | None,
    section: Sketch,
    warnings: tuple[str, ...],
    notes: tuple[str, ...],
) -> SlidingSolution:
    """The solution on a named plane, or on the weakest, from the checks of one run."""
    by_plane: dict[str, list[Check]] = {}
    for check in checks:
        by_plane.setdefault(check.plane.name, []).append(check)
    chosen = _weakest(checks if plane is None else by_plane[plane])
    own = chosen.plane
    corners = own.corners()
    if own.name == BASE and own.dam.underside:
        section += (Shape("surface", corners[[0, -1]], "sliding plane"),)
    for name, others in by_plane.items():
        if name != own.name:
            other = _weakest(others)
            section += _cracks(other.plane.corners(), *_crack_lengths(other))
    value = chosen.state[:, 0].tolist()
    stands = bool(value[at.STANDS])
    defined = 1.0 if stands else math.nan
    drains = own.parameters.get(own.uplift_prefix + "drain_distance")
    crack_length, toe_crack_length = _crack_lengths(chosen)
    return SlidingSolution(
        factor_of_safety=float(chosen.factor[0]),
        failure_mode=next((flag.text for flag in least([chosen], 1, False).counts()), None),
        sliding_factor=float(chosen.sliding[0]),
        equilibrium=stands,
        crack_length=crack_length,
        toe_crack_length=toe_crack_length,
        contact_length=value[at.END] - value[at.START],
        normal_force=value[at.NORMAL],
        shear_force=value[at.SHEAR],
        uplift_force=value[at.UPLIFT],
        resultant_from_heel=float(FIGURES["resultant_from_heel"].read(chosen)[0]) * defined,
        heel_stress=value[at.START_STRESS] * defined,
        toe_stress=value[at.END_STRESS] * defined,
        heel_stress_uncracked=value[at.UNCRACKED_STRESS],
        drain_head=None if drains is None else value[at.DRAIN_HEAD],
        forces=force_table(chosen.found, corners),
        stresses=stress_table(chosen.state[:, 0], drains, own.dam.water_unit_weight),
        corners=corners,
        section=section,
        warnings=warnings,
        notes=notes,
        plane=own.name,
        planes=pd.DataFrame(map(_row, by_plane.values()), pd.Index(by_plane, name="plane")),
        passive_force=0.0 if chosen.passive is None else float(chosen.passive[0]),
    )


def _weakest(checks: Sequence[Check]) -> Check:
    return min(checks, key=lambda check: float(check.factor[0]))


def _row(checks: Sequence[Check]) -> dict[str, float]:
    """One plane's line of the table."""
    farthest = max(checks, key=lambda check: float(FIGURES["eccentricity"].read(check)[0]))
    strength = checks[0].plane.contact.compressive_strength
    return {name: float(figure.worst(checks)[0]) for name, figure in FIGURES.items()} | {
        "sliding_factor": min(float(check.sliding[0]) for check in checks),
        "equilibrium": all(check.resistance.stands[0] for check in checks),
        "length": float(farthest.state[at.BASE, 0]),
        "least_stress": round(min(float(least_stress(check)[0]) for check in checks), 9) + 0.0,
        "compressive_strength": math.nan if strength is None else strength,
    }


def _crack_lengths(check: Check) -> tuple[float, float]:
    crack, toe_crack, base = check.state[[at.CRACK, at.TOE_CRACK, at.BASE], 0].tolist()
    return crack, base - toe_crack


def _cracks(corners: Array, from_heel: float, from_toe: float) -> Sketch:
    heel, toe = corners[[0, -1]]
    along = (toe - heel) / math.dist(heel, toe)
    return tuple(
        Shape("crack", np.array([mouth, mouth + length * along]), "crack")
        for mouth, length in ((heel, from_heel), (toe, -from_toe))
        if length
    )
