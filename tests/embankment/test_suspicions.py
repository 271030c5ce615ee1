import numpy as np
import pytest

import otdam
from tests.embankment.cases import CASES

SHELL = otdam.Material(
    "shell", 20, otdam.MohrCoulomb(5, 38), 1e-4, young_modulus=1e5, poisson_ratio=0.3
)
DAM = otdam.EmbankmentDam([otdam.Zone(SHELL, [(0, 0), (100, 0), (55, 16), (45, 16)])])


def warnings(**load):
    return " ".join(otdam.LimitEquilibrium(DAM, otdam.LoadCase(12, **load)).input_warnings)


def test_a_rock_that_the_search_avoids_is_not_taken_for_a_slip_of_units():
    fill = otdam.Material("fill", 20, otdam.MohrCoulomb(10, 30))
    rock = otdam.Material("rock", 22, otdam.MohrCoulomb(1000, 45))
    dam = otdam.EmbankmentDam(
        [
            otdam.Zone(fill, [(0, 0), (50, 0), (30, 10), (20, 10)]),
            otdam.Zone(rock, [(-20, -5), (70, -5), (70, 0), (-20, 0)]),
        ]
    )
    search = otdam.CircularSearch(avoid=["rock"])
    assert otdam.LimitEquilibrium(dam, surface=search).input_warnings == ()
    assert "Bedrock()" in otdam.LimitEquilibrium(dam).input_warnings[0]


def test_a_cohesion_in_pa_is_warned_of_in_any_zone():
    case = CASES["duncan_wright_core_dam_seepage"]
    model = otdam.LimitEquilibrium(case.dam)
    assert not model.input_warnings
    assert "in Pa?" in model.replace({"core.cohesion": 18_000}).input_warnings[0]


@pytest.mark.parametrize(
    ("load", "mirrored"),
    [
        ({"pore_pressure": otdam.SteadySeepage([[(0, 0), (25, 0)]])}, True),
        ({"pore_pressure": otdam.SteadySeepage([[(75, 0), (100, 0)]])}, False),
        ({"pore_pressure": otdam.PiezometricLine([(0, 0), (66, 12), (100, 12)])}, True),
        ({"pore_pressure": otdam.PiezometricLine([(0, 12), (34, 12), (100, 0)])}, False),
        ({"tailwater_level": 14}, True),
    ],
)
def test_a_dam_drawn_the_other_way_is_told_to_be_mirrored(load, mirrored):
    assert ("mirror" in warnings(**load)) == mirrored


def test_strength_reduction_counts_overtopped_runs():
    model = otdam.StrengthReduction(DAM, otdam.LoadCase(12), elements=200)
    flags = model.evaluate({"reservoir_level": np.array([12.0, 17.0])}).flags
    assert [m.tolist() for flag, m in flags.items() if "Overtopping" in flag.text] == [
        [False, True]
    ]


def own_water(rule, load, strength=SHELL.strength):
    soil = otdam.Material("soil", 20, strength, pore_pressure=rule)
    dam = otdam.EmbankmentDam([otdam.Zone(soil, DAM.zones[0].polygon)])
    return " ".join(otdam.LimitEquilibrium(dam, load).input_warnings)


def test_a_material_whose_own_water_shuts_out_the_reservoir_is_named():
    full, low = (otdam.PiezometricLine([(0, y), (34, y), (100, 0)]) for y in (12, 5))
    load = otdam.LoadCase(12, pore_pressure=full)
    for rule in otdam.PorePressureRatio(0.3), low:
        assert "Water stands on 'soil'" in own_water(rule, load)
        assert not own_water(rule, load, otdam.Undrained(80))
        assert ("lifts the soil" in own_water(rule, otdam.LoadCase())) == (rule is low)
    assert not own_water(full, load)
    assert not own_water(otdam.PorePressureRatio(0), load)
    fall = otdam.LoadCase(2, pore_pressure=otdam.RapidDrawdown(12, ["soil"], full, b_bar=1))
    assert "none of the former reservoir's" in own_water(low, fall)


def test_a_ratio_that_acts_on_no_strength_is_named():
    ratio = otdam.PorePressureRatio(0.3)
    soil = otdam.Material("soil", 20, otdam.Undrained(80), pore_pressure=ratio)
    model = otdam.LimitEquilibrium(otdam.EmbankmentDam([otdam.Zone(soil, DAM.zones[0].polygon)]))
    assert list(model.dormant()) == ["soil.ru"]
