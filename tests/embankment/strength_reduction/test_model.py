import dataclasses
import math
import pickle

import numpy as np
import pytest

import otdam
from otdam import LoadCase, Material, MohrCoulomb, StrengthReduction
from otdam.embankment.strength_reduction import collapse
from tests.embankment.cases import CASES
from tests.embankment.strength_reduction.cases import COMPARED, dam_of, model_of

SLOPE = [(0, -4), (50, -4), (50, 0), (38, 0), (18, 10), (0, 10)]
DAM = [(0, 0), (50, 0), (32, 10), (27, 10)]


def dam(cohesion=10, friction=25, polygon=SLOPE, weight=20, **properties):
    properties = {"young_modulus": 1e5, "poisson_ratio": 0.3} | properties
    soil = Material("soil", weight, MohrCoulomb(cohesion, friction), **properties)
    return otdam.EmbankmentDam([otdam.Zone(soil, polygon)])


def factor(section, load=None, elements=300, **options):
    model = StrengthReduction(section, load or LoadCase(), elements, **options)
    return model.evaluate({}).outputs[0]


def level(y):
    return otdam.PiezometricLine([(0, y), (50, y)])


@pytest.mark.parametrize(
    ("name", "published"), [("griffiths_lane_1", 1.4), ("griffiths_lane_6_dam_full", 1.9)]
)
def test_griffiths_and_lane(name, published):
    coarse, fine = (model_of(name, count).solve() for count in (250, 1800))
    assert fine.factor_of_safety == pytest.approx(published, rel=0.03)
    assert fine.factor_of_safety < coarse.factor_of_safety
    assert (fine.face, fine.warnings) == ("downstream", ())


@pytest.mark.parametrize("name", COMPARED)
def test_published_slopes_agree_with_spencer(name):
    outcome = model_of(name).evaluate({})
    assert outcome.outputs[0] == pytest.approx(CASES[name].expected["spencer"], rel=0.03)


def test_refinement_closes_in_on_the_factor():
    plain, refined = (model_of("griffiths_lane_1", 500, n).solve() for n in (0, 2))
    assert 0 < refined.factor_of_safety - 1.376 < 0.6 * (plain.factor_of_safety - 1.376)
    assert len(refined.elements) == pytest.approx(500, rel=0.05)


def test_an_undrained_vertical_cut_does_not_lock():
    """Its stability number, weight times height over cohesion, is 3.78; a circle gives 3.83."""
    cut = [(0, -3), (30, -3), (30, 0), (20, 0), (20, 10), (0, 10)]
    found = factor(dam(50, 0, cut, poisson_ratio=0.499), elements=1000, refinements=2)
    assert found == pytest.approx(3.78 * 50 / 200, rel=0.02)


@pytest.mark.parametrize(("kh", "ru"), [(0, 0), (0.15, 0), (0, 0.3)])
def test_a_cohesionless_slope_slides_as_an_infinite_one(kh, ru):
    load = LoadCase(kh=kh, pore_pressure=otdam.PorePressureRatio(ru))
    exact = math.tan(math.radians(35)) * (1 - kh / 2 - 1.25 * ru) / (0.5 + kh)
    assert factor(dam(0, 35), load, 600, refinements=2) == pytest.approx(exact, rel=0.015)


def test_a_skin_slide_that_the_mesh_misses_is_warned_of_and_found_by_refining():
    """The steepest berm of Talbingo's downstream face rises 32.6 m in 54.4 m, at 45 degrees."""
    model = StrengthReduction(dam_of("acads_2a_talbingo"), elements=800)
    assert any("too shallow" in text for text in model.solve().warnings)
    refined = dataclasses.replace(model, refinements=3).solve()
    assert refined.factor_of_safety == pytest.approx(54.4 / 32.6, rel=0.015)


@pytest.mark.parametrize("polygon", [SLOPE, [(0, 0), (40, 0), (40, 3), (20, 3), (20, 7), (0, 9)]])
def test_still_water_only_buoys_the_soil(polygon):
    submerged = LoadCase(reservoir_level=25, pore_pressure=level(25))
    buoyant = factor(dam(polygon=polygon, weight=21 - 9.81))
    section = dam(polygon=polygon, weight=17, saturated_unit_weight=21)
    assert factor(section, submerged) == pytest.approx(buoyant, abs=3e-4)


def test_part_submerged_sand_agrees_with_spencer():
    load = LoadCase(tailwater_level=4.3, pore_pressure=level(4.3))
    spencer = otdam.LimitEquilibrium(dam(0, 35), load, "spencer").solve().factor_of_safety
    assert factor(dam(0, 35), load) == pytest.approx(spencer, rel=0.01)


def test_kv_scales_the_weight():
    lighter = factor(dam(weight=16), LoadCase(kh=0.125))
    assert factor(dam(), LoadCase(kh=0.1, kv=0.2)) == pytest.approx(lighter, abs=3e-4)


def test_a_mirrored_dam_in_survey_coordinates_has_the_same_factor():
    mirrored = np.multiply(DAM, (-1, 1)) + np.array([3.2e6, 1850])
    load = LoadCase(kh=0.1)
    turned = StrengthReduction(dam(polygon=mirrored), load, 900, face="upstream").solve()
    assert turned.factor_of_safety == pytest.approx(factor(dam(polygon=DAM), load, 900), rel=0.006)
    assert turned.face == "upstream"


def test_the_weaker_face_collapses_and_says_so():
    solution = StrengthReduction(dam(polygon=DAM), elements=400, face="upstream").solve()
    assert solution.face == "downstream"
    assert "face='downstream'" in solution.warnings[0]
    assert "downstream face" in repr(solution)


def test_a_very_coarse_mesh_is_warned_of():
    assert "Fewer than 200" in StrengthReduction(dam(), elements=60).solve().warnings[0]


def test_a_section_cut_too_short_is_warned_of():
    short = [(14, -15), (42, -15), (42, 0), (38, 0), (18, 10), (14, 10)]
    solution = StrengthReduction(dam(40, 0, short), elements=300).solve()
    assert any("reaches an end" in text for text in solution.warnings)


def test_less_dilation_lowers_the_factor_by_davis_rule():
    associated = factor(dam())
    assert factor(dam(dilation_angle=40), flow_rule="davis") == associated
    exact = math.sqrt(associated**2 - math.tan(math.radians(25)) ** 2)
    assert factor(dam(dilation_angle=0), flow_rule="davis") == pytest.approx(exact, abs=5e-4)
    between = StrengthReduction(dam(dilation_angle=10), elements=300, flow_rule="davis").solve()
    assert exact < between.factor_of_safety < associated
    assert "Davis" in between.warnings[0]


def test_a_slide_along_a_weak_layer_is_warned_of_until_it_is_refined():
    plain, refined = (model_of("acads_3a_weak_layer", 1800, n).solve() for n in (0, 2))
    assert "weak layer" in plain.warnings[0]
    assert refined.warnings == ()
    assert 0.96 * plain.factor_of_safety < refined.factor_of_safety < plain.factor_of_safety


@pytest.mark.parametrize(("cohesion", "warned"), [(15, True), (150, False)])
def test_a_thick_weak_layer_on_the_base_is_warned_of_too(cohesion, warned):
    fill = dam(30, 35, [(0, 2), (70, 2), (40, 15), (30, 15)]).zones[0]
    clay = dataclasses.replace(fill.material, name="clay", strength=MohrCoulomb(cohesion, 0))
    section = otdam.EmbankmentDam([fill, otdam.Zone(clay, [(0, 0), (70, 0), (70, 2), (0, 2)])])
    flags = StrengthReduction(section, elements=900).evaluate({}).flags
    assert any("weak layer" in flag.text for flag in flags) == warned


@pytest.mark.validation
@pytest.mark.parametrize("dilation", [None, 0])
def test_acads_3a_on_a_refined_mesh_is_in_the_referees_band(dilation):
    model = model_of("acads_3a_weak_layer", 8000, 3, dilation_angle=dilation)
    assert 1.24 < model.evaluate({}).outputs[0] < 1.27


def test_elastic_constants_set_the_displacements_only():
    soft, stiff = (
        StrengthReduction(dam(young_modulus=modulus), elements=300).solve()
        for modulus in (1e4, 1e5)
    )
    assert soft.factor_of_safety == stiff.factor_of_safety
    assert soft.displacements == pytest.approx(10 * stiff.displacements, abs=1e-6)
    assert 0.99 * soft.factor_of_safety < soft.reduction <= soft.factor_of_safety
    assert 18 < soft.points[soft.plastic_strain.argmax(), 0] < 40


@pytest.mark.parametrize(
    ("section", "load"),
    [
        (dam(0, 35), LoadCase(pore_pressure=otdam.PorePressureRatio(0.95))),
        (dam(0, 35), LoadCase(pore_pressure=level(14))),
        (dam(1, 35), LoadCase(pore_pressure=level(14))),
        (dam(0, 0), LoadCase()),
        (dam(0, 40, dilation_angle=0), LoadCase(kh=0.5)),
    ],
)
def test_a_section_that_cannot_stand_has_a_factor_of_zero(section, load):
    # Without dilation only Davis's rule can show a zero: a true slide ends in ModelError.
    rule = {} if section.materials[0].dilation_angle is None else {"flow_rule": "davis"}
    solution = StrengthReduction(section, load, 300, **rule).solve()
    assert solution.factor_of_safety == 0
    assert any("cannot stand" in text for text in solution.warnings)
    assert np.isnan(solution.displacements).all()


def test_sand_that_water_nearly_lifts_still_converges():
    loads = [LoadCase(pore_pressure=otdam.PorePressureRatio(ru)) for ru in (0.7, 0.78, 0.79)]
    factors = [factor(dam(0, 35), load) for load in loads]
    assert 0.3 > factors[0] > factors[1] > factors[2] > 0


def test_a_skin_slide_under_pore_pressure_is_warned_of():
    load = LoadCase(pore_pressure=otdam.PorePressureRatio(0.6))
    assert any(
        "too shallow" in w for w in StrengthReduction(dam(0, 35), load, 300).solve().warnings
    )


def test_level_ground_has_no_factor():
    with pytest.raises(otdam.ModelError, match="does not collapse"):
        factor(dam(polygon=[(0, 0), (30, 0), (30, 10), (0, 10)]))


def test_a_run_without_an_answer_names_its_inputs(monkeypatch):
    monkeypatch.setattr(collapse, "MOST_STEPS", 3)
    model = StrengthReduction(dam(), elements=100)
    with pytest.raises(otdam.ModelError, match="neither converged") as caught:
        otdam.Problem(model, {"soil.cohesion": otdam.normal(10, 1)}).evaluate([[9.0]])
    assert caught.value.inputs == {"soil.cohesion": 9.0}


@pytest.mark.parametrize("rule", ["seepage", "ru", "drawdown"])
def test_a_batch_equals_its_runs_solved_one_by_one(rule):
    pore_pressure = {
        "seepage": otdam.SteadySeepage(),
        "ru": otdam.PorePressureRatio(0.2),
        "drawdown": otdam.RapidDrawdown(9, ["soil"], otdam.SteadySeepage(), b_bar=1),
    }[rule]
    load = LoadCase(reservoir_level=6, pore_pressure=pore_pressure, kh=0.05)
    model = StrengthReduction(
        dam(polygon=DAM, permeability=1e-6), load, 200, refinements=int(rule == "ru")
    )
    inputs = {
        "soil.cohesion": otdam.RandomField(otdam.lognormal(10, cov=0.3), (30, 6), modes=8),
        "soil.unit_weight": otdam.RandomField(otdam.normal(20, 1), (30, 6), modes=4),
        "soil.friction_angle": otdam.normal(25, 2),
        "reservoir_level": otdam.normal(6, 0.5),
        "kh": otdam.lognormal(0.05, cov=0.3),
    }
    problem = otdam.Problem(
        model, inputs | ({"ru": otdam.normal(0.2, 0.03)} if rule == "ru" else {})
    )
    x = problem.sample(3, seed=1)
    alone = [pickle.loads(pickle.dumps(problem.realise(row))).solve() for row in x]
    assert min(solution.factor_of_safety for solution in alone) > 0.5
    assert problem.evaluate(x) == pytest.approx([s.factor_of_safety for s in alone], abs=1e-6)
    assert len(pickle.dumps(model)) < 5000


def test_the_factor_is_smooth_enough_to_differentiate():
    angles = np.linspace(24, 26, 15)
    model = StrengthReduction(dam(), elements=300)
    factors = model.evaluate({"soil.friction_angle": angles}).outputs
    assert np.abs(np.polyval(np.polyfit(angles, factors, 2), angles) - factors).max() < 2e-4


@pytest.mark.parametrize(("lengths", "warned"), [((30, 1), True), ((30, 10), False)])
def test_elements_beyond_half_a_correlation_length_are_warned_of(lengths, warned):
    field = otdam.RandomField(otdam.lognormal(10, cov=0.3), lengths, modes=10)
    problem = otdam.Problem(StrengthReduction(dam(), elements=300), {"soil.cohesion": field})
    study = otdam.MonteCarlo(problem, samples=4).run()
    solution = problem.realise(problem.sample(1, seed=0)[0]).solve()
    for warnings in (study.warnings, solution.warnings):
        assert any("half a correlation length of soil.cohesion" in w for w in warnings) == warned


@pytest.mark.parametrize(
    ("section", "options", "message"),
    [
        (dam(young_modulus=None), {}, "young_modulus of 'soil'"),
        (dam_of("charles_soares_power"), {}, "PowerLaw"),
        (dam_of("usace_g_rapid_drawdown"), {"load": CASES["usace_g_rapid_drawdown"].load}, "Three"),
        (dam(), {"elements": 10}, "at least 50"),
        (dam(), {"elements": 1e7}, "limited to 50,000"),
        (dam(), {"refinements": -1}, "refinements"),
        (dam(), {"face": "left"}, "upstream"),
        (dam(), {"flow_rule": "Davies"}, "davis"),
    ],
)
def test_bad_input_is_refused(section, options, message):
    with pytest.raises(otdam.InputError, match=message):
        StrengthReduction(section, **options)


@pytest.mark.validation
def test_guo_realisations_agree_with_morgenstern_price():
    slices = otdam.usecases.guo_embankment()
    continuum = slices.with_model(StrengthReduction(slices.model.dam, slices.model.load))
    x = slices.sample(100, seed=0)
    ours, theirs = continuum.evaluate(x), slices.evaluate(x)
    assert np.abs(ours / theirs - 1).mean() < 0.03
    assert np.corrcoef(ours, theirs)[0, 1] > 0.97
