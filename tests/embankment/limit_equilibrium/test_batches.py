"""A batch gives what each run gives alone, whichever parameters vary."""

import pickle

import numpy as np
import pytest

import otdam
from otdam import Circle, CircularSearch, LimitEquilibrium, LoadCase, Polyline, TensionCrack
from tests.embankment.limit_equilibrium.sections import reference, slope, zoned

RULES = [
    otdam.PorePressureRatio(0.2),
    otdam.SteadySeepage(),
    otdam.RapidDrawdown(28, undrained=["core"], b_bar=0.5),
]
SURFACES = [CircularSearch(), Circle(118, 75, 80), Polyline([(69, 30), (95, -3), (150, 0)])]


@pytest.mark.parametrize(("rule", "surface"), list(zip(RULES, SURFACES[::-1], strict=True)))
def test_every_parameter_may_vary(rule, surface):
    load = LoadCase(20, 3, rule, kh=0.1, kv=0.05)
    dam = zoned(otdam.Duncan(48, 8))
    model = LimitEquilibrium(dam, load, surface=surface, tension_crack=TensionCrack(2, 0.5))
    random = np.random.default_rng(1)
    values = {name: v * random.uniform(0.9, 1.1, 4) for name, v in model.parameters.items()}
    alone = [model.replace({k: v[i] for k, v in values.items()}).solve() for i in range(4)]
    expected = [solution.factor_of_safety for solution in alone]
    assert model.evaluate(values).outputs == pytest.approx(expected, rel=1e-4)


def test_undrained_strengths_may_vary():
    model, cohesions = reference("usace_g_rapid_drawdown"), np.array([10.0, 40.0, 66.0])
    factors = model.evaluate({"soil.undrained_cohesion": cohesions}).outputs
    alone = [model.replace({"soil.undrained_cohesion": c}).solve() for c in cohesions]
    assert factors == pytest.approx([solution.factor_of_safety for solution in alone])
    assert (np.diff(factors) > 0).all()


def test_runs_that_share_a_level_keep_their_places():
    model = LimitEquilibrium(zoned(), LoadCase(20, pore_pressure=RULES[0]), face="upstream")
    values = {"reservoir_level": np.array([20.0, 5, 20, 5]), "kh": np.array([0, 0, 0.1, 0.1])}
    alone = [model.replace({k: v[i] for k, v in values.items()}).solve() for i in range(4)]
    expected = [solution.factor_of_safety for solution in alone]
    assert model.evaluate(values).outputs == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("face", ["upstream", "downstream"])
def test_a_random_level_gives_what_each_level_gives_alone(face):
    model = LimitEquilibrium(zoned(), LoadCase(20, pore_pressure=RULES[1]), face=face)
    levels = np.random.default_rng(1).uniform(5, 29, 6)
    alone = [model.replace({"reservoir_level": level}).solve() for level in levels]
    expected = [solution.factor_of_safety for solution in alone]
    assert model.evaluate({"reservoir_level": levels}).outputs == pytest.approx(expected, rel=1e-3)


def test_a_run_does_not_depend_on_its_batch():
    problem = otdam.usecases.guo_embankment()
    x = problem.sample(300, seed=1)
    whole = problem.evaluate(x)
    assert (problem.evaluate(x[::-1])[::-1] == whole).all()
    assert [problem.evaluate(row[None])[0] for row in x[:20]] == whole[:20].tolist()
    solved = [problem.realise(row).solve().factor_of_safety for row in x[:5]]
    assert solved == pytest.approx(whole[:5], rel=1e-9)


@pytest.mark.parametrize("law", [None, otdam.Duncan(48, 8)])
def test_nor_does_a_run_with_its_own_level(law):
    model = LimitEquilibrium(zoned(law), LoadCase(20, pore_pressure=RULES[1]), face="upstream")
    inputs = {"reservoir_level": otdam.normal(20, 0.4), "kh": otdam.lognormal(0.1, cov=0.3)}
    problem = otdam.Problem(model, inputs)
    x = problem.sample(70, seed=1)
    whole = problem.evaluate(x)
    assert (problem.evaluate(x[::-1])[::-1] == whole).all()
    assert [problem.evaluate(row[None])[0] for row in x[:8]] == whole[:8].tolist()


def test_draws_far_from_the_nominal_values():
    model = LimitEquilibrium(zoned(), LoadCase(kh=0.1))
    random = np.random.default_rng(2)
    values = {n: v * random.choice([0, 0.1, 1, 2], 24) for n, v in model.parameters.items()}
    values = {n: v for n, v in values.items() if n.endswith(("cohesion", "angle", "kh"))}
    alone = [model.with_values({k: v[i] for k, v in values.items()}).solve() for i in range(24)]
    expected = [solution.factor_of_safety for solution in alone]
    assert model.evaluate(values).outputs == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("thickness", [0.1, 0.5])
def test_a_thin_seam_that_is_strong_at_the_nominal_values(thickness):
    def layer(name, cohesion, angle, low, high):
        soil = otdam.Material(name, 20, otdam.MohrCoulomb(cohesion, angle))
        return otdam.Zone(soil, [(0, low), (70, low), (70, high), (0, high)])

    fill = slope(outline=[(0, 0), (45, 0), (25, 10), (0, 10)]).zones[0]
    low = -1 - thickness
    layers = [("cap", 40, 35, -1, 0), ("seam", 0, 35, low, -1), ("base", 40, 35, -8, low)]
    model = LimitEquilibrium(otdam.EmbankmentDam([fill, *(layer(*one) for one in layers)]))
    values = {"seam.friction_angle": np.array([2.0, 3, 5]), "cap.cohesion": np.array([0, 5.0, 5])}
    values["cap.friction_angle"] = np.array([22.0, 25, 30])
    alone = [model.replace({k: v[i] for k, v in values.items()}).solve() for i in range(3)]
    assert all("seam" in set(solution.slices.material) for solution in alone)
    expected = [solution.factor_of_safety for solution in alone]
    assert model.evaluate(values).outputs == pytest.approx(expected, rel=2e-3)


def test_runs_on_given_circles():
    model, circles = LimitEquilibrium(slope()), np.array([(40, 20, 23), (42, 25, 25), (40, 50, 5)])
    cohesions = np.arange(6.0) + 5
    factors = model.evaluate_on(circles, {"soil.cohesion": cohesions})
    for k in range(4):
        given = LimitEquilibrium(slope(cohesions[k]), surface=Circle(*circles[k // 2]))
        assert factors[k] == pytest.approx(given.solve().factor_of_safety)
    assert np.isnan(factors[4:]).all()


def test_sliced_circles_satisfy_bishops_equation():
    load = LoadCase(20, 8, otdam.PiezometricLine([(55, 20), (100, 8)]), kh=0.1)
    model = LimitEquilibrium(zoned(), load, "bishop")
    circles = model.candidates()[::37]
    s, factors = model.slice_circles(circles), model.evaluate_on(circles, {})
    c, phi = np.array([(8, 40), (20, 22), (25, 26)]).T[:, s.material]
    tan = np.tan(np.radians(phi))
    strength = c * s.width + (s.vertical - s.pore * s.width) * tan
    held, solved = strength / (factors[:, None] * s.cos + tan * s.sin), np.isfinite(factors)
    assert solved.mean() > 0.8
    assert held.sum(axis=1)[solved] == pytest.approx(s.driving[solved], rel=1e-6)


def test_a_used_model_pickles_small():
    model = LimitEquilibrium(zoned(), tension_crack=TensionCrack(1))
    factor, saved = model.solve().factor_of_safety, pickle.dumps(model)
    assert len(saved) < 10_000
    assert pickle.loads(saved).solve().factor_of_safety == factor


def test_a_misspelt_name_or_a_missing_number_does_not_pass_unnoticed():
    model = LimitEquilibrium(slope())
    name = next(name for name in model.parameters if name.endswith("cohesion"))
    with pytest.warns(UserWarning, match=f"ignored.*'{name}'"):
        run = model.evaluate({name[:-1]: np.array([1.0])})
    assert run.outputs[0] == model.solve().factor_of_safety
    with pytest.raises(otdam.InputError, match="cohesion is NaN in run 1"):
        model.evaluate({name: np.array([1.0, np.nan])})
