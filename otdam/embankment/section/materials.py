"""Soils and rockfills."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.parameters import Named
from otdam.core.quantities import UNIT_WEIGHT, Quantity
from otdam.embankment.section.pore_pressure import PiezometricLine, PorePressureRatio
from otdam.embankment.section.retention import Gardner, VanGenuchten
from otdam.embankment.section.strength import LAWS, Duncan, MohrCoulomb, PowerLaw, Strength

__all__ = ["Duncan", "Material", "MohrCoulomb", "PowerLaw"]

YOUNG_MODULUS = Quantity(
    "kPa", 1.0, 3e8, "Give the modulus in kPa: write 50 MPa as 50_000.", suspect=(0.0, 300.0)
)
POISSON_RATIO = Quantity("", 0.0, 0.499, "Give a drained Poisson's ratio, such as 0.3.")
PERMEABILITY = Quantity(
    "m/s", 1e-20, math.inf, "Give it in m/s; for a watertight zone use a small value like 1e-12."
)
ANISOTROPY = Quantity("", 1e-3, 1e4, "Give the horizontal permeability over the vertical one.")
SPECIFIC_STORAGE = Quantity("1/m", 0.0, 1.0, "Give it in 1/m: 9.81 times mv in 1/kPa.")
SPECIFIC_YIELD = Quantity("", 0.0, 1.0, "Give a fraction of the volume: write 30 % as 0.3.")
DILATION_ANGLE = Quantity(
    "degrees", 0.0, 89.0, "Give angles in degrees, not radians.", suspect=(0.0, 0.5)
)


@dataclass(frozen=True)
class Material(Named):
    """A soil or rockfill. Its numbers are the parameters ``"<name>.<number>"`` of a model.

    Parameters
    ----------
    name
        Starts the name of each parameter, as in ``"fill.cohesion"``.
    unit_weight
        In kN/m³.
    strength
        ``MohrCoulomb``, ``Duncan`` or ``PowerLaw``, in effective stress; ``Undrained`` or
        ``Shansep``; or ``Bedrock``.
    permeability
        Horizontal, when saturated, in m/s. Only seepage needs it.
    saturated_unit_weight
        In kN/m³, below the phreatic line. By default it follows ``unit_weight``.
    young_modulus, poisson_ratio, dilation_angle
        In kPa, as a ratio, and in degrees. Only strength reduction uses them. By default the
        flow is associated; a dilation angle below the friction angle lowers the factor.
    undrained_strength
        ``Undrained``, ``Shansep`` or ``MohrCoulomb``, which takes the place of ``strength`` in a
        load case that lists the material as ``undrained``, and in three-stage drawdown. There,
        ``MohrCoulomb(d, psi)`` is the Kc = 1 envelope. Its parameters start with ``undrained_``,
        as in ``"<name>.undrained_strength"`` and ``"<name>.undrained_cohesion"``.
    pore_pressure
        A ``PorePressureRatio`` or ``PiezometricLine`` of its own. In this material it takes the
        place of the rule of every load case.
    anisotropy
        The horizontal permeability over the vertical one; 1 by default.
    retention
        ``VanGenuchten`` or ``Gardner``, for flow above the water table. By default there is none.
    specific_storage, specific_yield
        For transient seepage: the water that a cubic metre of saturated soil gives up when the
        head falls by a metre, in 1/m, and the share of its volume that can drain.

    Examples
    --------
    >>> Material("fill", 20, MohrCoulomb(8.9, 34.8)).parameters["cohesion"]
    8.9
    """

    name: str
    unit_weight: float
    strength: Strength
    permeability: float | None = None
    saturated_unit_weight: float | None = None
    young_modulus: float | None = None
    poisson_ratio: float | None = None
    dilation_angle: float | None = None
    undrained_strength: Strength | None = None
    pore_pressure: PorePressureRatio | PiezometricLine | None = None
    anisotropy: float | None = field(default=None, kw_only=True)
    retention: VanGenuchten | Gardner | None = field(default=None, kw_only=True)
    specific_storage: float | None = field(default=None, kw_only=True)
    specific_yield: float | None = field(default=None, kw_only=True)

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {
        "unit_weight": UNIT_WEIGHT,
        "saturated_unit_weight": UNIT_WEIGHT,
        "permeability": PERMEABILITY,
        "young_modulus": YOUNG_MODULUS,
        "poisson_ratio": POISSON_RATIO,
        "dilation_angle": DILATION_ANGLE,
        "anisotropy": ANISOTROPY,
        "specific_storage": SPECIFIC_STORAGE,
        "specific_yield": SPECIFIC_YIELD,
    }
    PREFIXES: ClassVar[Mapping[str, str]] = {"strength": "", "undrained_strength": "undrained_"}
    FIRST: ClassVar[tuple[str, ...]] = ("strength",)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A material's name must be text, such as 'fill', not {self.name!r}.")
        _check_kind(f"{self.name}: strength", self.strength, LAWS)
        if self.retention is not None:
            _check_kind(f"{self.name}.retention", self.retention, (VanGenuchten, Gardner))
        if self.undrained_strength is not None:
            straight = tuple(law for law in LAWS if not law.CURVED and not law.IMPENETRABLE)
            _check_kind(f"{self.name}.undrained_strength", self.undrained_strength, straight)
        if self.pore_pressure is not None:
            rules = PorePressureRatio, PiezometricLine
            _check_kind(f"{self.name}.pore_pressure", self.pore_pressure, rules)
        checks.number(f"{self.name}.unit_weight", self.unit_weight)
        self.check_numbers(f"{self.name}.")
        saturated = self.saturated_unit_weight
        if saturated is not None and saturated < self.unit_weight:
            raise InputError(
                f"{self.name}.saturated_unit_weight = {saturated:g} is below its unit_weight, "
                f"{self.unit_weight:g}. Give the total unit weight, not the buoyant one."
            )


def _check_kind(label: str, given: object, kinds: tuple[type, ...]) -> None:
    if type(given) not in kinds:
        *names, last = (kind.__name__ for kind in kinds)
        raise InputError(f"{label} must be a {', '.join(names)} or {last}, not {given!r}.")
