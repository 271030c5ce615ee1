import numpy as np
import pytest

from otdam.assessment.case_problems import ANY_FACE, problem_under
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Flag
from otdam.core.load import LoadCase
from otdam.embankment.water.rules import PorePressureRatio
from otdam.gravity import BaseSliding, Contact, Gate, GravityDam, PointLoad, Sediment, Uplift
from otdam.inputs.distributions import normal, uniform
from otdam.inputs.field import RandomField
from otdam.problem import Problem
from otdam.study.fragility import Fragility
from otdam.study.monte_carlo import MonteCarlo
from otdam.systems.series_system import series_system

BLOCK = [(0, 0), (20, 0), (20, 10), (0, 10)]
TRIANGLE = [(0, 0), (40, 0), (0, 50)]
CONTACT = Contact(200, 45)


def model(profile=BLOCK, level=10, tail=None, uplift=None, kh=0, contact=CONTACT, **options):
    dam = GravityDam(profile, 24, contact, width=4, water_unit_weight=10)
    return BaseSliding(dam, LoadCase(level, tail, uplift, kh), **options)


def load(row, **options):
    return model(**options).solve().forces.loc[row]


def test_overtopping_loads_the_crest_only_on_request():
    assert load("reservoir", level=12).horizontal == pytest.approx(700)
    assert "water on the crest" not in model(level=12).solve().forces.index
    assert load("water on the crest", level=12, crest_water=True).vertical == pytest.approx(400)


def test_a_gate_takes_the_water_above_the_sill():
    thrust = load("gate", level=15, gate=Gate(13))
    assert (thrust.horizontal, thrust.y) == pytest.approx((105, 10 + 3 * (5 + 2 * 2) / 21))
    assert load("water on the crest", level=12, gate=Gate(13, 4)).vertical == pytest.approx(80)


def test_residual_friction_is_dormant_only_where_no_crack_can_close():
    name = "contact.residual_friction_angle"
    static = model(
        TRIANGLE, 50, uplift=Uplift(), contact=Contact(0, 45, residual_friction_angle=30)
    )
    shaken = static.replace({"kv": -0.2})
    angles = {name: np.array([10.0, 40.0])}
    assert name in static.dormant() and np.ptp(static.evaluate(angles).outputs) == 0
    assert name not in shaken.dormant() and np.ptp(shaken.evaluate(angles).outputs) > 0.05


def test_residual_friction_is_not_idle_where_the_earthquake_varies():
    name = "contact.residual_friction_angle"
    contact = Contact(0, 45, residual_friction_angle=30)
    static = model(TRIANGLE, 50, uplift=Uplift(), contact=contact)
    still = Problem(static, {name: normal(30, 3), "contact.friction_angle": normal(45, 3)})
    shaken = Problem(static, {**still.inputs, "kv": normal(0, 0.1)})

    def called_idle(study):
        return any(f"{name} has no effect" in text for text in study.run().warnings)

    assert called_idle(MonteCarlo(still, 50))
    assert not called_idle(MonteCarlo(shaken, 50))
    assert not called_idle(MonteCarlo(series_system([shaken, shaken]), 50))
    assert not called_idle(Fragility(still, {"kv": [-0.2, 0]}, samples=50))
    assert name in problem_under(shaken, static.load, ANY_FACE).inputs
    assert name not in problem_under(still, static.load, ANY_FACE).inputs


def test_drains_are_drawn_up_to_a_gallery_at_elevation_zero():
    sunk = model(np.subtract(TRIANGLE, (0, 20)), uplift=Uplift("usace", 5, 0.5, gallery_level=0))
    (drains,) = (shape for shape in sunk.sketch() if shape.role == "drain")
    assert drains.points.tolist() == [[5, -20], [5, 0]]


def test_westergaard_and_inertia():
    water, mass = load("hydrodynamic", kh=0.2), load("inertia", kh=0.2)
    assert (water.horizontal, water.y) == pytest.approx((7 / 12 * 0.2 * 10 * 100, 4))
    assert (mass.horizontal, mass.y) == pytest.approx((0.2 * 4800, 5))
    assert "hydrodynamic" not in model(kh=0.2, westergaard=False).solve().forces.index


def test_sediment_and_anchor():
    silt = load("sediment", profile=[(0, 0), (20, 0), (5, 10)], sediment=Sediment(4, 9, 0.4))
    assert (silt.horizontal, silt.vertical) == pytest.approx((0.4 * 9 * 8, 9 * 4))
    anchor = load("anchor", point_loads=[PointLoad("anchor", 500, 2, 10, 90)])
    assert (anchor.horizontal, anchor.vertical, anchor.moment) == pytest.approx((0, 500, 9000))


def test_uplift_options():
    assert model().solve().uplift_force == pytest.approx(1000)
    assert model(uplift=Uplift("none")).solve().uplift_force == 0
    flood = Uplift(normal_level=6, flood_share=0.25)
    assert model(uplift=flood).solve().uplift_force == pytest.approx(700)
    for rule in ("usace", "usbr"):
        dry_gallery = Uplift(rule, 4, 0.9, gallery_level=9)
        assert model(level=5, uplift=dry_gallery).solve().uplift_force == pytest.approx(500)


def test_a_submerged_dam_feels_only_buoyancy():
    solution = model([(0, 0), (20, 2), (9, 10), (4, 10), (5, 6)], 14, 14).solve()
    weight = solution.forces.loc["weight", "vertical"]
    assert solution.forces["horizontal"].sum() == pytest.approx(0, abs=1e-9)
    assert solution.forces["vertical"].sum() == pytest.approx(weight * 14 / 24)


def test_a_pocket_behind_a_parapet_is_dry_and_a_hanging_lip_is_wet():
    pocket = [(0, 0), (20, 0), (20, 12), (6, 12), (6, 5), (2, 5), (2, 10), (0, 10)]
    assert load("reservoir", profile=pocket, level=8).vertical == 0
    lip = [(0, 0), (20, 0), (20, 12), (-3, 12), (-3, 7), (-2, 7), (-2, 10), (0, 10)]
    water = load("reservoir", profile=lip, level=8)
    assert (water.horizontal, water.vertical) == pytest.approx((320, -10))


def test_higher_tailwater_pushes_upstream_and_the_earthquake_follows():
    one, two = model(level=9, tail=3, kh=0.1).solve(), model(level=3, tail=9, kh=0.1).solve()
    assert two.shear_force == pytest.approx(-one.shear_force)
    assert two.factor_of_safety == pytest.approx(one.factor_of_safety)


def test_an_empty_reservoir_is_infinitely_safe_and_may_crack_the_toe():
    solution = model([(0, 0), (60, 0), (5, 10), (5, 80), (0, 80)], None).solve()
    assert solution.factor_of_safety == np.inf
    assert solution.contact_length == pytest.approx(3 * solution.resultant_from_heel)
    assert solution.toe_crack_length == pytest.approx(60 - solution.contact_length)


def test_a_floating_dam_is_not_held_by_tension():
    light = model(level=30, tail=9, contact=Contact(200, 45, tensile_strength=5000))
    assert light.replace({"dam.unit_weight": 12}).solve().failure_mode == "loss of equilibrium"


def test_each_failure_has_one_mode():
    dam = model(TRIANGLE, 50, contact=Contact(200, 45, compressive_strength=800))
    solution = dam.solve()
    assert (solution.failure_mode, solution.sliding_factor) == ("crushing", pytest.approx(1.175))
    assert solution.factor_of_safety == pytest.approx(800 / 836.842105)
    inputs = {"reservoir_level": uniform(45, 53), "contact.friction_angle": normal(40, std=10)}
    result = MonteCarlo(Problem(dam, inputs), samples=2000).run()
    assert set(result.failure_modes) == {"sliding", "crushing", "loss of equilibrium"}
    assert sum(result.failure_modes.values()) == result.failures


@pytest.mark.parametrize("rule", ["usace", "usbr"])
def test_a_heel_stress_of_exactly_zero_keeps_the_drains(rule):
    for effectiveness in np.linspace(0.3, 0.9, 30):
        dam = model(TRIANGLE, 50, uplift=Uplift(rule, 5, effectiveness, cracking="effective"))
        low, high = (dam.replace({"dam.unit_weight": w}).solve() for w in (23, 24))
        rise = high.heel_stress_uncracked - low.heel_stress_uncracked
        balanced = dam.replace({"dam.unit_weight": 24 - high.heel_stress_uncracked / rise})
        assert balanced.solve().crack_length == 0


def test_likely_slips_give_warnings():
    assert not model(TRIANGLE, 50).solve().warnings
    assert "MPa" in model(contact=Contact(0.37, 45)).solve().warnings[0]
    mirrored = model([(0, 0), (40, 0), (40, 50)], 50)
    result = MonteCarlo(Problem(mirrored, {"contact.cohesion": normal(200, 9)}), 10).run()
    for warnings in (mirrored.solve().warnings, result.warnings):
        assert "facing the other way" in " ".join(warnings)


def test_the_listing_of_the_profile_does_not_matter():
    closed = [(20, 10), (20, 0), (12, 0), (0, 0), (0, 0), (0, 10), (20, 10)]
    assert model(closed).solve().factor_of_safety == pytest.approx(model().solve().factor_of_safety)


@pytest.mark.parametrize("name", ["reservoir_level", "contact.cohesion", "profile.1.x"])
def test_nan_is_never_safe(name):
    runs = model().evaluate({name: np.array([np.nan, 10.0])})
    assert np.isnan(runs.outputs).tolist() == [True, False]
    assert not runs.flags[Flag("mode", "sliding")].any()


def test_a_section_drawn_inside_out_gives_no_number():
    with pytest.raises(ModelError):
        model(TRIANGLE).with_values({"profile.1.x": -5}).solve()


def test_fields_are_summed_cell_by_cell():
    dam = model(TRIANGLE, 50)
    fields = {
        "contact.cohesion": RandomField(normal(200, std=40), 0),
        "contact.friction_angle": RandomField(normal(45, std=5), 6),
    }
    problem = Problem(dam, fields)
    x = problem.sample(3, seed=1)
    along, across = np.meshgrid(np.arange(16.255, 40, 0.01), np.arange(0.5, 4), indexing="ij")
    centres = np.column_stack([np.floor(along.ravel()) + 0.5, across.ravel()])
    cohesion, angle = (field.at(centres) for field in problem.values(x).values())
    stress = 836.842105 * (along.reshape(-1, 1) - 16.25) / 23.75
    expected = (stress * np.tan(np.radians(angle)) + cohesion).sum(axis=0) * 0.01 / 4 / 12500
    assert problem.evaluate(x) == pytest.approx(expected, rel=1e-6)
    assert problem.realise(x[1]).solve().factor_of_safety == pytest.approx(expected[1], rel=1e-6)


@pytest.mark.parametrize("tension", [0, 100])
def test_a_uniform_field_equals_one_number(tension):
    dam = model(TRIANGLE, 50, contact=Contact(200, 45, tensile_strength=tension))
    inputs = {"contact.friction_angle": RandomField(normal(45, std=5), 3)}
    problem = Problem(dam, inputs | {"reservoir_level": uniform(40, 60)})
    x = np.zeros((5, problem.dimension))
    x[:, -1] = [40, 49, 50, 51, 60]
    assert problem.evaluate(x) == pytest.approx(dam.evaluate({"reservoir_level": x[:, -1]}).outputs)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Contact(200), "either friction_angle"),
        (lambda: Contact(200, 0.8), "radians"),
        (lambda: Contact(370_000, 45), "kPa"),
        (lambda: Contact(200, friction_coefficient=45), "tangent"),
        (lambda: Contact(200, 45, compressive_strength=9.06), "MPa"),
        (lambda: GravityDam(BLOCK, 2400, CONTACT), "not a density"),
        (lambda: model([(0, 0), (20, 10), (20, 0), (0, 10)]), "simple polygon"),
        (lambda: model([(0, -1), (4, -1), (3, 0), (20, 0), (0, 10)]), "turns back"),
        (lambda: model([(0, 30), (5, 0), (10, 30)]), "no base"),
        (lambda: model(np.zeros((5001, 2))), "number of corners"),
        (lambda: Uplift("usac"), "usace"),
        (lambda: Uplift(drain_effectiveness=0.5), "drain_distance"),
        (lambda: Uplift("usace", 5, 67), "fraction"),
        (lambda: Uplift(flood_share=0.5), "normal_level"),
        (lambda: model(uplift=Uplift("usace", 25, 0.5)), "within the base"),
        (lambda: model(uplift=PorePressureRatio(0.2)), "Uplift"),
        (lambda: model(np.add(BLOCK, (0, 815))), "elevations"),
        (lambda: model().replace({"reservoir_level": 911}), "elevations"),
        (lambda: model().replace({"contact.cohesoin": 1}), "contact.cohesion"),
        (lambda: model().replace({"profile.2.x": -9}), "simple polygon"),
        (lambda: model(gate=Gate(3)), "on the crest"),
        (lambda: model(point_loads=[PointLoad("gate", 1, 0, 0)]), "taken"),
        (lambda: Problem(model(), {"reservoir_level": normal(911, std=1)}), "elevations"),
        (
            lambda: Problem(
                model(uplift=Uplift("usace", 5, 0.5)), {"uplift.drain_distance": uniform(104, 106)}
            ),
            "from the heel",
        ),
        (lambda: Sediment(None, 9, 0.4), "must be a number"),
    ],
)
def test_bad_input_names_its_remedy(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_replace_moves_the_section_and_its_levels_together():
    low = model(tail=2)
    raised = {n: v + 800 for n, v in low.parameters.items() if n.endswith((".y", "level"))}
    factor = low.replace(raised).solve().factor_of_safety
    assert factor == pytest.approx(low.solve().factor_of_safety)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contact": Contact(40_000, 45)}, "If Pa were meant"),
        ({"contact": Contact(200, 1.73)}, "friction_coefficient"),
        ({"level": 2, "tail": 9}, "swapped"),
        ({"point_loads": [PointLoad("anchor", 900, 5, 10, 1.571)]}, "radians"),
        ({"point_loads": [PointLoad("anchor", 900, 105, 10, 90)]}, "line of action"),
    ],
)
def test_a_likely_slip_warns(options, message):
    (warning,) = model(**options).solve().warnings
    assert message in warning


def test_usual_point_loads_do_not_warn():
    loads = [PointLoad("ice", 150, -500, 10), PointLoad("anchor", 900, 0, -8, 110)]
    assert not model(point_loads=loads).solve().warnings


def test_a_slip_in_the_mean_of_an_input_warns():
    problem = Problem(model(), {"contact.cohesion": normal(0.3, std=0.05)})
    assert any("If MPa were meant" in note for note in MonteCarlo(problem, 100).run().warnings)


def test_the_other_outputs_are_those_of_the_solution():
    dam = model(TRIANGLE, 50)
    runs = {"reservoir_level": np.array([50, 60, np.nan])}
    expected = {
        "crack_length": [16.25, 40, np.nan],
        "peak_stress": [836.842105, np.inf, np.nan],
        "resultant_from_heel": [40 - 23.75 / 3, 40, np.nan],
    }
    for name, values in expected.items():
        assert dam.evaluate_output(name, runs).outputs == pytest.approx(values, nan_ok=True)
        assert dam.own_output(name) == pytest.approx(values[0])
    assert dam.output_quantity("peak_stress").unit == "kPa"


def test_a_number_without_effect_is_refused():
    with pytest.raises(InputError, match="has no uplift"):
        model(uplift=Uplift("none", 5, 0.5)).replace({"uplift.drain_effectiveness": 0.2})
