"""The rockfill dams of Wu et al. 2013."""

from collections.abc import Iterable

import openturns as ot

from otdam.assessment.standard_cases import standard_cases
from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import LoadCase
from otdam.embankment.limit_equilibrium import CircularSearch, LimitEquilibrium
from otdam.embankment.limit_equilibrium.prepared_section import SlipSurface
from otdam.embankment.section.dam import EmbankmentDam, Zone
from otdam.embankment.section.materials import Duncan, Material, MohrCoulomb
from otdam.embankment.water.seepage.rules import SteadySeepage
from otdam.inputs.distributions import lognormal, normal
from otdam.problem import Problem

FAMILIES = {"normal": normal, "lognormal": lognormal}

# The paper's Table 2, as (mean, standard deviation).
ROCKFILLS = {
    "downstream rockfill I": ((48.15, 2.95), (6.35, 1.41)),
    "downstream rockfill II": ((42.75, 2.26), (3.59, 1.24)),
    "upstream rockfill": ((42.75, 2.26), (3.59, 1.24)),
    "filter I": ((43.38, 2.17), (3.74, 0.77)),
    "filter II": ((45.83, 2.59), (5.45, 2.19)),
    "transition": ((46.11, 2.31), (5.04, 1.13)),
}
"""phi0, which is normal, and delta_phi, which is lognormal."""
CORE = "gravelly soil"
CORE_COHESION = (89.57, 23.79)
CORE_ANGLE = (34.38, 5.92)
FRICTIONAL = {
    "rock ballast": (36.49, 1.82),
    "earth and rock fill": (36.49, 1.82),
    "overburden III": (31.00, 4.65),
    "overburden II": (27.00, 4.05),
    "overburden I": (31.00, 4.65),
    "sand": (20.00, 3.00),
}
"""A normal friction angle, and no cohesion."""

# The paper gives only the height and the crest. All that follows is assumed.
FOUNDATION = ("overburden III", "overburden II", "overburden I", "sand")
HEIGHT = 314.0
RIVER_BED = 54.0
NORMAL_LEVEL = 304.0
LOWEST_LEVEL = 224.0
EDGE = 1000.0
UNIT_WEIGHT = 21.5
SATURATED_UNIT_WEIGHT = 23.0
PERMEABILITIES = {CORE: 5e-8, "filter I": 1e-5, "filter II": 1e-4} | dict.fromkeys(FOUNDATION, 3e-4)
# From the axis outwards: (half-width at the crest, slope).
BANDS = {CORE: (2, 0.2), "filter I": (4, 0.21), "filter II": (6, 0.22), "transition": (8, 0.3)}
# The core stands on rock, in a trench with sides at 1:1.5.
TRENCH = 8 + 0.3 * HEIGHT
TRENCH_SLOPE = 1.5


def wu_rockfill(
    phi0: float = 53,
    correlation: float = 0,
    *,
    delta_phi: float = 10,
    phi0_cov: float = 0.06,
    delta_phi_cov: float = 0.15,
    distributions: tuple[str, str] = ("normal", "lognormal"),
    method: str = "bishop",
    surface: SlipSurface | None = None,
) -> Problem:
    """A dry 200 m rockfill dam on a rigid base: crest 10 m, slopes 1:1.4, Duncan's strength.

    Parameters
    ----------
    phi0, delta_phi
        Their means, in degrees.
    correlation
        Between the Gaussian variables behind them; 1 is allowed.
    distributions
        Of phi0 and of delta_phi: each ``"normal"`` or ``"lognormal"``.
    method, surface
        Those of ``LimitEquilibrium``; by default a ``CircularSearch``.
    """
    if isinstance(distributions, str) or len(distributions) != 2:
        raise InputError('distributions must be a pair, such as ("normal", "lognormal").')
    first, second = (FAMILIES[checks.choice("distribution", d, FAMILIES)] for d in distributions)
    rockfill = Material("rockfill", 22, Duncan(phi0, delta_phi))
    dam = EmbankmentDam([Zone(rockfill, [(0, 0), (570, 0), (290, 200), (280, 200)])])
    model = LimitEquilibrium(dam, method=method, surface=surface or CircularSearch())
    inputs = {
        "rockfill.phi0": first(phi0, cov=phi0_cov),
        "rockfill.delta_phi": second(delta_phi, cov=delta_phi_cov),
    }
    pairs = {("rockfill.phi0", "rockfill.delta_phi"): correlation} if correlation else None
    return Problem(model, inputs, pairs)


def shuangjiangkou(
    case: str = "steady seepage",
    face: str = "downstream",
    *,
    kh: float = 0.2,
    correlation: float = 0,
    method: str = "bishop",
    surface: SlipSurface | None = None,
) -> Problem:
    """An illustrative zoned section of the 314 m Shuangjiangkou dam, with 20 uncertain strengths.

    Only the height, the crest's width and the strengths are the paper's. Slopes, zones, weights,
    permeabilities and levels are assumed, so the results say nothing about the real dam.
    Elevations are above the base of the core: the river bed is at 54 m, the reservoir at 304 m.

    Parameters
    ----------
    case
        ``"end of construction"``, ``"steady seepage"``, ``"rapid drawdown"`` (to 224 m, with the
        core undrained) or ``"earthquake"``.
    kh
        Of the earthquake.
    correlation
        Between phi0 and delta_phi of each rockfill. The paper takes 0.
    method, surface
        Those of ``LimitEquilibrium``; by default a search for circles at least 10 m deep.
    """
    operation = LoadCase(NORMAL_LEVEL, RIVER_BED, SteadySeepage())
    cases = standard_cases(operation, LOWEST_LEVEL, [CORE], kh=kh)
    materials = _materials()
    dam = EmbankmentDam([Zone(materials[name], polygon) for name, polygon in _zones()])
    load = cases[checks.choice("case", case, cases)]
    model = LimitEquilibrium(dam, load, method, face, surface or CircularSearch(min_depth=10))
    inputs: dict[str, ot.Distribution] = {}
    for name, (phi0, delta_phi) in ROCKFILLS.items():
        inputs |= {f"{name}.phi0": normal(*phi0), f"{name}.delta_phi": lognormal(*delta_phi)}
    inputs[f"{CORE}.cohesion"] = normal(*CORE_COHESION)
    inputs[f"{CORE}.friction_angle"] = lognormal(*CORE_ANGLE)
    inputs |= {f"{name}.friction_angle": normal(*angle) for name, angle in FRICTIONAL.items()}
    pairs = {(f"{name}.phi0", f"{name}.delta_phi"): correlation for name in ROCKFILLS}
    return Problem(model, inputs, pairs if correlation else None)


def _materials() -> dict[str, Material]:
    strengths: dict[str, Duncan | MohrCoulomb] = {
        n: Duncan(a[0], b[0]) for n, (a, b) in ROCKFILLS.items()
    }
    strengths[CORE] = MohrCoulomb(CORE_COHESION[0], CORE_ANGLE[0])
    strengths |= {name: MohrCoulomb(0, angle[0]) for name, angle in FRICTIONAL.items()}
    return {
        name: Material(
            name, UNIT_WEIGHT, strength, PERMEABILITIES.get(name, 1e-3), SATURATED_UNIT_WEIGHT
        )
        for name, strength in strengths.items()
    }


def _zones() -> list[tuple[str, list[tuple[float, float]]]]:
    """Faces at 1:2.0 and 1:1.9, a berm on each toe, and the axis at x = 0."""
    lip = TRENCH + TRENCH_SLOPE * RIVER_BED
    crest = (8, HEIGHT)
    edges = [(top, top + slope * HEIGHT) for top, slope in BANDS.values()]
    top, foot = edges[0]
    zones = [(CORE, [(-foot, 0), (foot, 0), (top, HEIGHT), (-top, HEIGHT)])]
    for name, inner, outer in zip(list(BANDS)[1:], edges, edges[1:], strict=False):
        band = [(inner[1], 0), (outer[1], 0), (outer[0], HEIGHT), (inner[0], HEIGHT)]
        zones += [(name, band), (name, _mirrored(band))]
    trench = [(TRENCH, 0), (lip, RIVER_BED)]
    inner_toe = (320, RIVER_BED)
    zones += [
        ("upstream rockfill", _mirrored([*trench, (528, RIVER_BED), crest])),
        ("downstream rockfill II", [*trench, inner_toe, (110, 204), (41, 204)]),
        ("downstream rockfill I", [inner_toe, (502, RIVER_BED), crest, (41, 204), (110, 204)]),
        ("earth and rock fill", _mirrored([(528, 54), (688, 54), (478, 114), (408, 114)])),
        ("rock ballast", [(502, 54), (657, 54), (507, 104), (407, 104)]),
    ]
    layers = ("overburden I", 0, 18), ("overburden II", 18, 30), ("overburden III", 36, 54)
    for name, low, high in layers:
        zones += [(name, _layer(low, high)), (name, _mirrored(_layer(low, high)))]
    # The sand lies under the downstream shell only.
    return [*zones, ("sand", _layer(30, 36)), ("overburden II", _mirrored(_layer(30, 36)))]


def _layer(low: float, high: float) -> list[tuple[float, float]]:
    starts = TRENCH + TRENCH_SLOPE * low, TRENCH + TRENCH_SLOPE * high
    return [(starts[0], low), (EDGE, low), (EDGE, high), (starts[1], high)]


def _mirrored(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    return [(-x, y) for x, y in points]
