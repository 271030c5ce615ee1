"""The embankment dam of Guo, Dias and Pan 2019."""

import openturns as ot

from otdam.core import checks
from otdam.core.load import LoadCase
from otdam.core.model import Model
from otdam.embankment.section.dam import EmbankmentDam, Zone
from otdam.embankment.section.materials import Material, MohrCoulomb
from otdam.embankment.water.seepage.rules import SteadySeepage
from otdam.inputs.distributions import lognormal
from otdam.inputs.field import RandomField
from otdam.problem import Problem

LENGTHS = (40.0, 3.0)
# The paper's mode counts at its reference lengths, and the variance error that they leave.
ZONES = {"partial": ((47.2, 0.0, 93.2, 16.0), 70), "full": ((0.0, 0.0, 93.2, 16.0), 120)}
VARIANCE_ERROR = 0.095


def guo_embankment(
    correlation_length: float | tuple[float, float] = LENGTHS,
    correlation: float = 0.0,
    *,
    cohesion_cov: float = 0.30,
    friction_cov: float = 0.15,
    random_kh: bool = True,
    zone: str = "partial",
    modes: int | None = None,
    model: str = "limit-equilibrium",
) -> Problem:
    """A 16 m homogeneous dam with a toe drain, steady seepage and kh = 0.15.

    Cohesion and friction angle of the fill are lognormal fields; by default there are 141 inputs.
    The paper gives no downstream slope: 2.25:1 is fitted to its mean factor of safety.

    Parameters
    ----------
    correlation_length
        (lx, ly) in m. ``math.inf`` gives the paper's random variables.
    correlation
        Between the logarithms of cohesion and friction angle.
    random_kh
        Whether kh is lognormal with a CoV of 20 %, or fixed as in the paper's sweeps.
    zone
        Where the fill varies: ``"partial"``, from the crest downstream, or ``"full"``.
    modes
        Per field. By default 70 or 120 at the reference lengths, and at others as many as leave
        the same variance error, 9.5 %.
    model
        ``"limit-equilibrium"`` (Morgenstern-Price) or ``"strength-reduction"``.
    """
    domain, usual_modes = ZONES[checks.choice("zone", zone, ZONES)]
    marginals = {
        "fill.cohesion": lognormal(8.9, cov=cohesion_cov),
        "fill.friction_angle": lognormal(34.8, cov=friction_cov),
    }
    inputs: dict[str, ot.Distribution | RandomField] = dict(marginals)
    whole = RandomField(marginals["fill.cohesion"], correlation_length)
    if not whole.is_variable:
        if modes is None and whole.correlation_length == LENGTHS:
            modes = usual_modes
        for name, marginal in marginals.items():
            inputs[name] = RandomField(
                marginal,
                correlation_length,
                variance_error=VARIANCE_ERROR,
                modes=modes,
                domain=domain,
            )
    if random_kh:
        inputs["kh"] = lognormal(0.15, cov=0.20)
    pairs = {("fill.cohesion", "fill.friction_angle"): correlation} if correlation else None
    return Problem(_model(model), inputs, pairs)


def _model(kind: str) -> Model:
    checks.choice("model", kind, ("limit-equilibrium", "strength-reduction"))
    fill = Material(
        "fill", 20, MohrCoulomb(8.9, 34.8), 5e-5, young_modulus=100e3, poisson_ratio=0.3
    )
    foundation = Material(
        "foundation", 18, MohrCoulomb(100, 34.1), 1e-6, young_modulus=600e3, poisson_ratio=0.25
    )
    dam = EmbankmentDam(
        [
            Zone(fill, [(0, 0), (93.2, 0), (57.2, 16), (47.2, 16)]),
            Zone(foundation, [(-20, -10), (113.2, -10), (113.2, 0), (-20, 0)]),
        ]
    )
    seepage = SteadySeepage(drains=[[(65.2, 0), (93.2, 0)]])
    load = LoadCase(reservoir_level=11.88, pore_pressure=seepage, kh=0.15)
    if kind == "strength-reduction":
        from otdam.embankment.strength_reduction import StrengthReduction

        return StrengthReduction(dam, load)
    from otdam.embankment.limit_equilibrium import LimitEquilibrium

    return LimitEquilibrium(dam, load)
