"""The shipped dams, and dams with a jump, a discrete input and a second mode.

``python -m studies.battery.references`` recomputes the probabilities on the models themselves.
"""

import openturns as ot

import otdam
from otdam import usecases
from studies.battery.formulas import Case


def snapping_dam(tensile_strength=280):
    """A gravity dam that is safe until its heel cracks, and then cracks most of the way."""
    contact = otdam.Contact(200, friction_angle=45, tensile_strength=tensile_strength)
    dam = otdam.GravityDam([(0, 0), (38, 0), (0, 50)], 24, contact, water_unit_weight=10)
    load = otdam.LoadCase(reservoir_level=50, pore_pressure=otdam.Uplift())
    inputs = {
        "contact.cohesion": otdam.lognormal(200, cov=0.2),
        "contact.friction_angle": otdam.normal(45, std=3),
        "contact.tensile_strength": otdam.lognormal(tensile_strength, cov=0.15),
        "dam.unit_weight": otdam.normal(24, std=0.4),
    }
    return otdam.Problem(otdam.BaseSliding(dam, load), inputs)


def blocked_drains():
    """A gravity dam whose drains work, or once in 500 times are blocked."""
    inputs = {
        "contact.cohesion": otdam.lognormal(250, cov=0.3),
        "contact.friction_coefficient": otdam.normal(0.9, std=0.17),
        "uplift.drain_effectiveness": ot.Bernoulli(0.998) * 0.67,
        "dam.unit_weight": otdam.normal(23.5, std=0.4),
    }
    return otdam.Problem(usecases.icold_gravity().model, inputs)


def two_mechanisms():
    """An embankment that slides in its fill or, nearly as often, through the clay below it."""
    fill = otdam.Material("fill", 20, otdam.MohrCoulomb(5, 32))
    clay = otdam.Material("clay", 18, otdam.MohrCoulomb(95, 0))
    dam = otdam.EmbankmentDam(
        [
            otdam.Zone(fill, [(0, 0), (46, 0), (26, 10), (20, 10)]),
            otdam.Zone(clay, [(-20, -8), (66, -8), (66, 0), (-20, 0)]),
        ]
    )
    inputs = {
        "fill.cohesion": otdam.lognormal(5, cov=0.3),
        "fill.friction_angle": otdam.normal(32, std=3.3),
        "fill.unit_weight": otdam.normal(20, std=1),
        "clay.cohesion": otdam.lognormal(95, cov=0.27),
    }
    return otdam.Problem(otdam.LimitEquilibrium(dam, method="bishop"), inputs)


DAMS = {
    "guo": Case(usecases.guo_embankment, 6.9e-4),
    "guo-fixed": Case(lambda: usecases.guo_embankment(random_kh=False), 2.77e-5),
    "guo-fixed-0.4": Case(
        lambda: usecases.guo_embankment(correlation=-0.4, random_kh=False), 5.0e-7
    ),
    "wu": Case(usecases.wu_rockfill, 5.2e-6),
    "shuangjiangkou": Case(usecases.shuangjiangkou, 1.28e-5),
    "icold": Case(usecases.icold_gravity, 5.278e-3),
    "spillway": Case(lambda: usecases.altarejos_spillway(84), 2.86e-3),
    "morales": Case(usecases.morales_gravity, 1.739e-2),
    "snap": Case(snapping_dam, 2.651e-3),
    "rare-snap": Case(lambda: snapping_dam(360), 1.39e-5),
    "blocked-drains": Case(blocked_drains, 1.490e-3),
    "two-mechanisms": Case(two_mechanisms, 9.3e-5),
}
