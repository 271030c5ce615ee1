import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otdam
from otdam import Fragility, InputError, Problem, RandomField, lognormal, normal, uniform
from otdam.study.fragility import kernel, quantiles
from otdam.tables import read_table
from otdam.usecases import altarejos_spillway, icold_gravity, morales_gravity
from otdam.usecases.morales import LEVELS, morales_epistemic
from tests.models import Margin
from tests.results.archive.helpers import assert_same

ANGLE, COHESION = "contact.friction_angle", "contact.cohesion"


@pytest.fixture(scope="module")
def family():
    return Fragility(morales_gravity(), LEVELS, morales_epistemic(), 2000, 4000).run()


def margin(strength, **options):
    return Problem(Margin(), {"strength": strength}, threshold=0, **options)


def test_the_family_of_morales_torres(family):
    """Values of a separate program; the paper prints 913.17 and 0.40 m."""
    assert family.fast_path
    assert family.trusted and not family.warnings
    assert family.median_capacity == pytest.approx(913.16, abs=0.02)
    assert family.capacity_std == pytest.approx(0.397, abs=0.012)
    assert family.beta_u == pytest.approx(0.397 / (913.16 - 815.2), rel=0.04)
    assert family.model_calls == 38 * 2001 * 4000
    assert family.curve_convergence().loc[2000, 0.5] == family.capacity_std


def test_the_reference_curve_is_latin_hypercube_monte_carlo(family):
    direct = otdam.MonteCarlo(morales_gravity(913), 4000, sampling="lhs").run()
    assert family.reference[family.index(913)] == direct.failure_probability
    assert family.modes.loc[913].sum() == direct.failures
    assert family.sample_convergence.loc[10, 913] == np.mean(direct.outputs[:10] < 1)
    assert family.table().loc[913, "upper"] == direct.confidence_interval[1]


def correlated():
    problem = morales_gravity()
    return Problem(problem.model, problem.inputs, {(ANGLE, COHESION): -0.6})


def jointed(**options):
    """A joint and a partly bonded base that fail about as often, with a wedge at the toe."""
    joint = otdam.LiftJoint("joint", 30, otdam.Contact(60, 42))
    contact = otdam.Contact(200, 45, bonded_share=0.7, residual_friction_angle=30)
    rock = otdam.Rock(26, 20, 30, level=2)
    dam = otdam.GravityDam(
        ((0, 0), (50, 0), (6, 60), (0, 60)), 24, contact, joints=[joint], rock=rock
    )
    inputs = {
        ANGLE: normal(45, 5),
        COHESION: lognormal(200, 80),
        "joint.friction_angle": normal(42, 5),
    }
    return Problem(otdam.BaseSliding(dam, otdam.LoadCase(58)), inputs | options, threshold=1.5)


WEIGHT = {"dam.unit_weight": normal(22.63, 0.2)}
FAST = {
    "unit weight": (morales_gravity, [911, 913], morales_epistemic() | WEIGHT, {}),
    "drains": (icold_gravity, [80, 83], {"uplift.drain_effectiveness": uniform(0.35, 1)}, {}),
    "joints": (jointed, {"kh": [0, 0.1]}, {"joint.cohesion": uniform(0, 120)}, {}),
    "joints, random crack": (
        lambda: jointed(kv=normal(0, 0.03)),
        {"kh": [0, 0.1]},
        {ANGLE: normal(45, 2), "joint.friction_angle": normal(42, 2)},
        {},
    ),
    "the paper's": (morales_gravity, [911, 913, 914], morales_epistemic(), {}),
    "after truncation": (
        morales_gravity,
        [912, 913],
        {ANGLE: normal(50, 1)},
        {"moments": "after"},
    ),
    "correlated": (correlated, [911, 913], morales_epistemic(), {}),
    "random crack": (altarejos_spillway, [86, 92], {ANGLE: uniform(35, 65)}, {}),
    "clipped": (lambda: icold_gravity(False), [78, 80], {COHESION: uniform(100, 640)}, {}),
    "unclipped": (lambda: icold_gravity(clip=False), [84], {COHESION: uniform(100, 640)}, {}),
    "earthquake": (altarejos_spillway, {"kh": [0.1, 0.3]}, {COHESION: lognormal(400, 99)}, {}),
    "threshold": (
        lambda: dataclasses.replace(altarejos_spillway(), threshold=2.0),
        [80, 90],
        {ANGLE: normal(50, 3)},
        {},
    ),
}


@pytest.mark.parametrize("case", FAST)
def test_the_fast_path_equals_the_general_one(case):
    problem, levels, epistemic, options = FAST[case]
    study = Fragility(problem(), levels, epistemic, curves=24, samples=700, seed=3, **options)
    fast, general = study.run(), dataclasses.replace(study, fast_path=False).run()
    assert (fast.fast_path, general.fast_path) == (True, False)
    assert fast.curves.std(axis=0).min() > 0
    assert np.array_equal(fast.curves, general.curves)
    assert (fast.out_of_range, fast.warnings) == (general.out_of_range, general.warnings)


@pytest.mark.validation
def test_the_fast_path_equals_the_general_one_on_many_panels_and_blocks():
    study = Fragility(morales_gravity(), [910, 912, 914], morales_epistemic(), 600, 17_000)
    fast, general = study.run(), dataclasses.replace(study, fast_path=False).run()
    assert fast.fast_path
    assert np.array_equal(fast.curves, general.curves)


@pytest.mark.parametrize("pairs", [[(0, 1)], [(0, 1), (2, 3), (0, 1)]])
def test_the_kernel_agrees_with_numpy(pairs):
    rng, pairs = np.random.default_rng(0), np.array(pairs)
    strengths, weights = 2 * rng.random((4, 5, 101)), rng.random(101)
    used = strengths[pairs][:, :, :, None]
    terms = 2 * rng.random((len(pairs), 2, 3, 101))
    expected = ((terms[:, :, None] * used).sum(axis=1) < 1).any(axis=0) @ weights
    assert kernel.failures(terms, pairs, strengths, weights, None) == pytest.approx(expected)
    terms = 2 * rng.random((len(pairs), 2, 3, 5))
    expected = ((terms.swapaxes(2, 3)[..., None] * used).sum(axis=1) < 1).any(axis=0) @ weights
    found = kernel.failures(terms[..., ::-1].copy(), pairs, strengths, weights, 4 - np.arange(5))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    "law",
    [
        lognormal(500, std=200, bounds=(100, 1500)),
        ot.Triangular(0, 1, 3),
        ot.FiniteDiscreteDistribution([[1.0], [1.001]], [0.999, 0.001]),
    ],
)
def test_samples_from_a_series_are_the_quantiles_even_with_corners_and_jumps(law):
    scores = np.linspace(-4, 4, 2000)
    exact = np.ravel(law.computeQuantile(stats.norm.cdf(scores)))
    assert quantiles._samples([law], scores)[0] == pytest.approx(exact, rel=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mean", [-10, 0])
def test_a_capacity_that_is_not_positive_has_no_logarithmic_spread(mean):
    model = otdam.CallableModel(lambda load, strength: strength - load, {"load": 0, "strength": 0})
    problem = Problem(model, {"strength": normal(mean, std=1)}, threshold=0)
    result = Fragility(problem, {"load": mean + np.linspace(-3, 3, 13)}, samples=100).run()
    assert result.median_capacity == pytest.approx(mean, abs=0.05)
    assert np.isnan(result.beta_r)
    assert any("spread of logarithms" in note for note in result.notes)


@pytest.mark.parametrize("name", ["contact.tensile_strength", "uplift.drain_effectiveness"])
def test_what_moves_the_crack_takes_the_general_path(name):
    problem = altarejos_spillway(variables=[ANGLE, "contact.tensile_strength"])
    epistemic = {name: uniform(400, 1400) if "tensile" in name else uniform(0.26, 1)}
    result = Fragility(problem, [90], epistemic, curves=4, samples=2000).run()
    assert not result.fast_path
    assert np.ptp(result.curves) > 0.005
    for value, curve in zip(result.means[name], result.curves, strict=True):
        model, inputs = problem.model.replace({"reservoir_level": 90, name: value}), problem.inputs
        moved = {name: normal(value, 220, bounds=(0, 1800))} if name in inputs else {}
        direct = otdam.MonteCarlo(Problem(model, inputs | moved), 2000, sampling="lhs").run()
        assert curve[0] == direct.failure_probability


def test_epri_parameters_of_a_normal_capacity():
    """With the spread held fixed, a normal margin has closed-form curves."""
    levels = np.arange(80, 121, 2.0)
    epistemic = {"strength": normal(100, std=4)}
    result = Fragility(margin(normal(100, std=8)), {"load": levels}, epistemic, 100, 2000).run()
    assert result.reference == pytest.approx(stats.norm.cdf(levels, 100, 8), abs=1e-3)
    assert result.mean_curve == pytest.approx(stats.norm.cdf(levels, 100, 80**0.5), abs=2e-3)
    assert result.percentile(95) == pytest.approx(stats.norm.cdf(levels, 93.42, 8), abs=0.012)
    assert result.capacities() == pytest.approx(result.means["strength"].to_numpy(), abs=0.03)
    assert result.beta_r == pytest.approx(np.log(108 / 92) / 2, rel=0.01)
    assert result.beta_u == pytest.approx(0.04, rel=0.03)
    assert result.hclpf == pytest.approx(100 * np.exp(-1.645 * 0.1202), rel=0.005)


def test_the_mean_of_a_field_moves():
    problem = margin(RandomField(normal(100, std=8), (20, 5), modes=5))
    result = Fragility(problem, {"load": range(80, 121)}, {"strength": uniform(95, 105)}, 5, 400)
    result = result.run()
    shifts = result.capacities() - result.means["strength"]
    assert np.ptp(shifts) < 0.3 < np.ptp(result.capacities())


def test_an_input_tied_to_a_moved_one_keeps_its_own_mean():
    inputs = {"strength": normal(100, std=3), "friction": normal(30, std=1)}
    problem = Problem(Margin(), inputs, {("strength", "friction"): 1}, threshold=0)
    levels = {"load": range(115, 146)}
    result = Fragility(problem, levels, {"strength": uniform(95, 105)}, 4, 1000).run()
    assert result.capacities() == pytest.approx(result.means["strength"].to_numpy() + 30, abs=0.05)


def test_a_random_load_is_held_at_each_level():
    inputs = {"load": normal(50, std=30), "strength": normal(100, std=8)}
    result = Fragility(Problem(Margin(), inputs, threshold=0), {"load": [108, 92]}).run()
    assert result.levels.tolist() == [92, 108]
    assert result.reference == pytest.approx(stats.norm.cdf([-1, 1]), abs=2e-4)


def test_a_falling_curve_has_a_capacity():
    problem = Problem(Margin(), {"load": normal(20, std=2)}, threshold=0)
    result = Fragility(problem, {"strength": range(10, 31)}, samples=1000).run()
    assert result.median_capacity == pytest.approx(20, abs=0.02)


def test_the_limit_curve_is_where_the_factor_is_one(family):
    curve = family.limit_curve(911.4)
    values = {name: column.to_numpy() for name, column in curve.items()}
    assert morales_gravity(911.4).model.evaluate(values).outputs == pytest.approx(1)
    sampled = dataclasses.replace(family.plane, terms=None).boundary(family.index(913))
    values = {name: column.to_numpy() for name, column in sampled.items()}
    assert morales_gravity(913).model.evaluate(values).outputs == pytest.approx(1, abs=0.01)


def test_executor_and_store_change_nothing(tmp_path):
    runs = []

    def factor(strength, load):
        runs.append(load)
        return strength / load

    model = otdam.CallableModel(factor, {"strength": 3.0, "load": 1.0})
    problem, epistemic = Problem(model, {"strength": normal(3, 0.5)}), {"strength": normal(3, 0.2)}
    study = Fragility(problem, {"load": [2.5, 3.5]}, epistemic, curves=3, samples=20)
    expected = study.run().curves
    with ThreadPoolExecutor(2) as pool:
        store = otdam.RunStore(tmp_path / "runs.db", checks=0)
        stored = dataclasses.replace(study, executor=pool, store=store)
        assert np.array_equal(stored.run().curves, expected)
        runs.clear()
        assert np.array_equal(stored.run().curves, expected)
    assert not runs


def test_saving_and_exporting(family, tmp_path):
    family.save(tmp_path / "family.otdam")
    loaded = otdam.load(tmp_path / "family.otdam")
    assert_same(loaded, family)
    assert repr(loaded) == repr(family)
    table = read_table(loaded.export(tmp_path / "p95.csv", 95), {"level": "m", "probability": ""})
    assert np.array_equal(table.to_numpy().T, [family.levels, family.percentile(95)])
    few = dataclasses.replace(loaded, curves=loaded.curves[:5])
    assert read_table(few.export(tmp_path / "all.tsv", "family")).shape == (38, 6)
    assert "p50" in read_table(loaded.export(tmp_path / "all.xlsx", "summary"))


@pytest.mark.parametrize(
    ("levels", "epistemic", "message"),
    [
        ([900, 901], None, "are not 0"),
        ([910, 911.4], None, "samples fail"),
        ([910, 912.8], None, "span 0.16 to 0.84"),
        ([908, 915], None, "Add levels"),
        ([912.4, 912.8, 913.2], morales_epistemic(), "do not cross 0.5"),
        (LEVELS, {ANGLE: normal(45, 1)}, "not the centre"),
    ],
)
def test_warnings(levels, epistemic, message):
    result = Fragility(morales_gravity(), levels, epistemic, curves=10, samples=300).run()
    doubt = message in ("are not 0", "samples fail", "not the centre")
    assert any(message in text for text in (result.warnings if doubt else result.notes))
    assert result.trusted == (result.reference.max() >= 0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"levels": []}, "levels must be"),
        ({"levels": 911}, "levels must be"),
        ({"levels": [911, np.nan]}, "finite"),
        ({"levels": [90, 96]}, "elevations"),
        ({"levels": {"level": [911]}}, "no parameter"),
        ({"epistemic": {"contact.cohesoin": normal(500, 9)}}, "Did you mean"),
        ({"epistemic": {COHESION: 125}}, "ot.Distribution"),
        ({"epistemic": {COHESION: normal(500, 400)}}, "Bound its epistemic"),
        ({"epistemic": {"reservoir_level": normal(911, 1)}}, "cannot be epistemic"),
        ({"curves": 10**7, "epistemic": morales_epistemic()}, "limited"),
        ({"problem": Problem.from_function(np.ravel, ot.Normal())}, "CallableModel"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        Fragility(**{"problem": morales_gravity(), "levels": LEVELS} | arguments)


@pytest.mark.validation
def test_kh_of_an_embankment_with_fields():
    problem = otdam.usecases.guo_embankment()
    epistemic = {"fill.friction_angle": normal(34.8, std=2)}
    result = Fragility(problem, [0.25, 0.35, 0.45], epistemic, curves=3, samples=200).run()
    fields = {name: given for name, given in problem.inputs.items() if name != "kh"}
    shaken = Problem(problem.model.replace({"kh": 0.35}), fields)
    direct = otdam.MonteCarlo(shaken, 200, sampling="lhs").run()
    assert 0 < result.reference[1] == direct.failure_probability < 1
    assert (np.diff(result.curves[np.argsort(result.means.iloc[:, 0]), 1]) < 0).all()


def test_a_slow_family_says_so_once_with_the_reason(monkeypatch):
    monkeypatch.setattr("otdam.study.fragility.general.TRIAL_SECONDS", 0)
    monkeypatch.setattr("otdam.study.fragility.general.LONG_SECONDS", 0)
    study = Fragility(
        jointed(kv=normal(0, 0.03)), [58, 59], {"dam.unit_weight": normal(24, 0.2)}, 5, 50
    )
    with pytest.warns(RuntimeWarning, match="500 model runs.*curve to curve .dam.unit_w") as told:
        study.run()
    assert [warning.filename for warning in told] == [__file__]


def test_a_gravity_dam_needs_no_reservoir_beforehand():
    wet = icold_gravity(np.False_)
    dry = Problem(otdam.BaseSliding(wet.model.dam), wet.inputs)
    one, two = (Fragility(p, [75, 80], curves=1, samples=500).run() for p in (wet, dry))
    assert one.reference.any() and np.array_equal(one.reference, two.reference)


def test_any_output_on_either_side():
    """Without drains the crack grows with the level, and shrinks with the unit weight."""
    model = icold_gravity(drained=False).model
    weight = normal(23.544, std=0.3)
    problem = Problem(
        model, {"dam.unit_weight": weight}, output="crack_length", threshold=19.444, fails="above"
    )
    epistemic = {"dam.unit_weight": normal(23.544, std=0.1)}
    result = Fragility(problem, [76, 80, 83], epistemic, curves=4, samples=1000).run()
    assert result.reference == pytest.approx([0, 0.5, 1], abs=0.002)
    shifts = result.means["dam.unit_weight"]
    assert result.curves[:, 1] == pytest.approx(stats.norm.cdf(23.544, shifts, 0.3), abs=0.003)
    with pytest.raises(InputError, match="threshold"):
        Fragility(dataclasses.replace(problem, threshold=None), [80])


def test_a_copula_survives_in_the_family():
    problem = morales_gravity(913)
    joint = ot.JointDistribution(list(problem.inputs.values()), ot.ClaytonCopula(4))
    joint.setDescription(list(problem.inputs))
    tied = Problem(problem.model, joint)
    result = Fragility(tied, [912], {ANGLE: normal(50, 1e-6)}, curves=2, samples=1000).run()
    assert not result.fast_path
    assert result.curves == pytest.approx(np.tile(result.reference, (2, 1)))
    assert result.reference > 1.5 * Fragility(problem, [912], samples=1000).run().reference
