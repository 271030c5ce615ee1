import math

import numpy as np
import openturns as ot
import pytest
from scipy import optimize, special

import otdam
from tests.gravity.test_reference_cases import reference_model
from tests.models import Margin
from tests.results.archive.helpers import assert_same
from tests.study.benchmarks import BENCHMARKS, NAMES, joint, plane, standard

SOLVERS = ["abdo-rackwitz", "slsqp", "rackwitz-fiessler"]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def snapping_dam():
    """Its crack snaps open, and it slides, once the tensile strength is below 165.65 kPa."""
    model = reference_model("triangle_tension_snap")
    inputs = {
        "contact.tensile_strength": otdam.normal(250, std=30),
        "contact.cohesion": otdam.lognormal(200, cov=0.1),
    }
    return otdam.Problem(model, inputs)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dimension", [1, 2, 100])
def test_a_plane_is_exact(solver, dimension):
    result = otdam.Form(plane(3.5, dimension), solver).run()
    assert result.reliability_index == pytest.approx(3.5, abs=1e-8)
    assert result.failure_probability == pytest.approx(special.ndtr(-3.5))
    np.testing.assert_allclose(result.importance_factors, 1 / dimension)
    assert (result.converged, result.solver, result.warnings) == (True, solver, ())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1, 1e9])
def test_neither_the_scale_of_the_output_nor_of_the_inputs_matters(solver, scale):
    marginals = [ot.LogNormal(math.log(2e11), 0.2), ot.LogNormal(math.log(1e-9), 0.3)]
    limit = 200 * math.exp(-3.5 * math.hypot(0.2, 0.3))
    result = otdam.Form(joint(lambda a, b: scale * (a * b - limit), marginals), solver).run()
    assert result.reliability_index == pytest.approx(3.5, abs=1e-5)
    assert result.design_point.prod() == pytest.approx(limit, rel=1e-4)
    assert result.warnings == ()


@pytest.mark.parametrize("index", [-6.0, -1.5, 0.0, 0.01, 20.0])
def test_the_index_is_signed(index):
    result = otdam.Form(plane(index)).run()
    assert result.reliability_index == pytest.approx(index, abs=1e-8)
    assert result.failure_probability == pytest.approx(special.ndtr(-index))
    assert result.ot_result.getEventProbability() == pytest.approx(result.failure_probability)
    assert result.warnings == ()


@pytest.mark.parametrize(
    "copula", [ot.NormalCopula(ot.CorrelationMatrix([[1, -0.6], [-0.6, 1]])), ot.ClaytonCopula(1.5)]
)
def test_it_agrees_with_openturns_own_form(copula):
    inputs = ot.JointDistribution([ot.WeibullMin(10, 6), ot.Gumbel(0.4, 2)], copula)
    problem = otdam.Problem.from_function(ot.SymbolicFunction(["r", "s"], ["r / s"]), inputs, 1)
    solver = ot.Cobyla()
    solver.setStartingPoint(inputs.getMean())
    solver.setMaximumCallsNumber(10_000)
    theirs = ot.FORM(solver, problem.event)
    theirs.run()
    theirs, ours = theirs.getResult(), otdam.Form(problem).run()
    # Clayton's lower tail makes a second, nearer design point, which OpenTURNS does not see.
    assert len(ours.indices) == (1 if problem.space.normal_copula else 2)
    assert ours.indices[-1] == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=1e-4)
    point = theirs.getPhysicalSpaceDesignPoint()
    np.testing.assert_allclose(ours.design_points.iloc[-1], point, rtol=2e-3)
    assert ours.ot_result.getEventProbability() == pytest.approx(ours.failure_probability, 1e-5)
    if problem.space.normal_copula:
        np.testing.assert_allclose(
            ours.importance_factors, theirs.getImportanceFactors(), atol=2e-3
        )


@pytest.mark.parametrize("solver", [ot.Cobyla(), ot.SQP(), ot.AbdoRackwitz()])
def test_any_openturns_solver_is_checked_like_the_others(solver):
    result = otdam.Form(BENCHMARKS["RP8"][0](), solver).run()
    assert result.converged
    assert result.reliability_index == pytest.approx(3.2116, abs=2e-4)


@pytest.mark.parametrize("rho", [-1, -0.5, 0.5, 1])
def test_correlation_up_to_one(rho):
    inputs = {"strength": otdam.normal(20, std=3), "load": otdam.normal(10, std=1)}
    result = otdam.Form(otdam.Problem(Margin(), inputs, {("strength", "load"): rho}, 0)).run()
    assert result.reliability_index == pytest.approx(10 / math.sqrt(10 - 6 * rho))
    assert result.importance_factors.sum() == pytest.approx(1)
    values = result.tables()["Design point"]["design_value"]
    assert values["strength"] == pytest.approx(values["load"])


def test_an_impossible_correlation_is_refused_by_name():
    inputs = dict.fromkeys(["strength", "friction", "load"], otdam.normal(20, std=3))
    pairs = {("strength", "friction"): 0.9, ("strength", "load"): 0.9, ("friction", "load"): -0.9}
    with pytest.raises(otdam.InputError, match="friction"):
        otdam.Form(otdam.Problem(Margin(), inputs, pairs))


def test_a_field_has_one_importance_factor_and_a_design_point_that_can_be_realised():
    field = otdam.RandomField(otdam.lognormal(10, cov=0.3), (20, 4), modes=40)
    problem = otdam.Problem(
        Margin(), {"strength": field, "load": otdam.normal(4, 0.5)}, threshold=0
    )
    result = otdam.Form(problem).run()
    assert list(result.importance_factors.index) == ["strength", "load"]
    assert result.importance_factors.sum() == pytest.approx(1)
    model = problem.realise(result.design_point)
    assert model.solve().factor_of_safety == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("dimension", [2, 30])
@pytest.mark.parametrize("noise", [1e-6, 1e-4, 1e-2])
def test_gradients_survive_noise(noise, dimension):
    def margin(*x):
        scramble = np.sin(1e5 * sum((k + 1.3) * v for k, v in enumerate(x)))
        return 1 - np.exp((sum(x) / math.sqrt(dimension) - 3.5) / 10) + noise / 10 * scramble

    result = otdam.Form(standard(margin, dimension)).run()
    assert result.reliability_index == pytest.approx(3.5, abs=3 * noise + 1e-4)
    assert result.converged


def test_an_output_rounded_to_three_decimals_still_has_a_gradient():
    result = otdam.Form(standard(lambda a, b: np.round(0.5 - 0.1 * a - 0.05 * b, 3))).run()
    assert result.reliability_index == pytest.approx(0.5 / math.hypot(0.1, 0.05), abs=0.02)


@pytest.mark.parametrize(
    ("name", "count", "index"),
    [
        ("four-branch", 4, 3.0),
        ("two planes, 50 inputs", 2, 3.8),
        ("RP33", 2, 3.0),
        ("RP75", 2, math.sqrt(6)),
        ("RP89", 2, math.sqrt(7.75)),
        ("RP111", 4, 5.0),
    ],
)
def test_further_design_points_are_found_and_reported(name, count, index):
    result = otdam.Form(BENCHMARKS[name][0]()).run()
    assert result.reliability_index == pytest.approx(index, abs=1e-4)
    assert len(result.design_points) == len(result.tables()["Design points"]) == count
    assert warned(result, "second design point")


def test_the_union_of_planes_is_exact_for_planes():
    make, probability = BENCHMARKS["RP33"]
    assert otdam.Form(make()).run().system_probability == pytest.approx(probability, rel=5e-3)


def test_a_nearer_mode_hidden_behind_the_lowest_margin_is_found():
    result = otdam.Form(standard(lambda *x: np.minimum(0.5 - 0.1 * x[0], 3 - x[7]), 60)).run()
    assert result.reliability_index == pytest.approx(3, abs=1e-6)


def test_a_crack_that_snaps_is_located_and_reported():
    result = otdam.Form(snapping_dam()).run()
    assert result.reliability_index == pytest.approx((250 - 165.65) / 30, abs=2e-3)
    assert result.importance_factors["contact.tensile_strength"] > 0.999
    assert warned(result, "jump")


@pytest.mark.parametrize("beyond", [-1.0, -1e6])
def test_a_slanted_jump_is_followed_to_its_nearest_point(beyond):
    problem = standard(
        lambda a, b, c: np.where(3 * a + 4 * b < 15, 2 - 0.2 * c - 0.1 * a, beyond), 3
    )
    result = otdam.Form(problem).run()
    np.testing.assert_allclose(result.standard_design_point, [1.8, 2.4, 0], atol=0.03)
    assert result.reliability_index == pytest.approx(3, abs=1e-3)
    assert warned(result, "jump")


def test_a_jump_on_the_way_to_a_smooth_design_point_is_reported():
    result = otdam.Form(standard(lambda a, b: 4 - a - (a > 1.5))).run()
    assert result.reliability_index == pytest.approx(3)
    assert warned(result, "jump of 1 at 1.50")


def test_a_corner_is_located_and_reported():
    a = optimize.brentq(lambda a: a**2 / 8 + 2 - 16 * a + 32, 0, 5)
    result = otdam.Form(BENCHMARKS["RP25"][0]()).run()
    assert result.reliability_index == pytest.approx(math.hypot(a, 16 * a - 32), abs=1e-3)
    assert warned(result, "corner")


def test_a_search_cut_short_says_so():
    result = otdam.Form(BENCHMARKS["RP14"][0](), max_iterations=1, probes=0).run()
    assert not result.converged
    assert warned(result, "did not converge")


@pytest.mark.parametrize("method", [otdam.Form, otdam.Sorm])
@pytest.mark.parametrize(
    "margin", [lambda a, b: 3 - a - b, lambda a, b: 1 + 0 * a, lambda a, b: a - 2]
)
def test_a_limit_state_out_of_reach_gives_no_number(method, margin):
    result = method(joint(margin, [ot.Uniform(0, 1)] * 2)).run()
    assert math.isnan(result.reliability_index) and math.isnan(result.failure_probability)
    assert not result.converged and warned(result, "no index")
    assert result.tables() == {}
    with pytest.raises(otdam.InputError, match="design point"):
        _ = result.ot_result


@pytest.mark.parametrize("method", [otdam.Form, otdam.Sorm])
@pytest.mark.parametrize("name", NAMES)
def test_benchmarks_are_close_or_warned_about(method, name):
    make, probability = BENCHMARKS[name]
    result = method(make()).run()
    assert result.trusted == (not result.warnings)
    assert result.warnings or 0.75 < result.failure_probability / probability < 1.33


STUDIES = [otdam.Form, otdam.Sorm, otdam.ImportanceSampling, otdam.SubsetSimulation]


@pytest.mark.parametrize("method", STUDIES)
def test_nan_is_never_safe(method):
    with pytest.raises(otdam.ModelError) as raised:
        method(standard(lambda a, b: np.where(a < 3, 3 - a, np.nan))).run()
    assert raised.value.inputs["X0"] >= 3


def test_nan_far_beyond_the_design_point_is_only_a_warning():
    result = otdam.Form(standard(lambda a, b: np.where(b < 4.4, 3 - a, np.nan))).run()
    assert result.reliability_index == pytest.approx(3)
    assert warned(result, "gave no number")


def test_an_interrupt_passes_through_openturns():
    calls = []

    def margin(a, b):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return 3 - a - 0.1 * b**2 - b

    with pytest.raises(KeyboardInterrupt):
        otdam.Form(standard(margin)).run()


@pytest.mark.parametrize("method", STUDIES)
def test_results_repeat_save_and_leave_global_state_alone(method, tmp_path, capfd):
    def state():
        keys = ot.ResourceMap.GetKeys()
        return str(ot.RandomGenerator.GetState()), [ot.ResourceMap.Get(key) for key in keys]

    problem, before = BENCHMARKS["RP57"][0](), state()
    result = method(problem, seed=3).run()
    assert state() == before
    assert capfd.readouterr() == ("", "")
    assert method(problem, seed=3).run().failure_probability == result.failure_probability
    result.save(tmp_path / "result.otdam")
    loaded = otdam.load(tmp_path / "result.otdam")
    assert_same(loaded, result)
    assert repr(loaded) == repr(result) and loaded.tables().keys() == result.tables().keys()


def test_without_probes_a_slow_model_gets_few_runs():
    assert otdam.Form(BENCHMARKS["RP8"][0](), probes=0).run().model_calls < 200


def test_the_start_chooses_among_design_points():
    problem = standard(lambda a, b: 3 - abs(a))
    assert otdam.Form(problem, start=[-1, 0], probes=0).run().design_point["X0"] < 0


@pytest.mark.parametrize(
    "options",
    [{"solver": "newton"}, {"start": [1]}, {"step": 5}, {"max_iterations": 0}, {"probes": -1}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(otdam.InputError):
        otdam.Form(plane(3), **options)


def with_a_joint_cause(dimension, together, index, jump=False):
    """A plane, and a mode as likely that needs other inputs all high; and their probability."""
    each = special.ndtr(-index)
    level = -special.ndtri(each ** (1 / together))

    def margin(x):
        planar = index - x[:, together:].sum(axis=1) / math.sqrt(dimension - together)
        cause = 2 * (level - x[:, :together].min(axis=1))
        return np.where(cause < 0, -1.0, planar) if jump else np.minimum(planar, cause)

    return otdam.Problem.from_function(margin, ot.Normal(dimension)), 2 * each - each**2


@pytest.mark.parametrize(("dimension", "together", "index"), [(12, 2, 4.5), (10, 4, 4), (30, 3, 4)])
def test_a_mode_that_needs_several_inputs_at_once_is_found(dimension, together, index):
    problem, _ = with_a_joint_cause(dimension, together, index)
    corner = -special.ndtri(special.ndtr(-index) ** (1 / together)) * math.sqrt(together)
    for seed in range(3):
        result = otdam.Form(problem, seed=seed).run()
        assert result.reliability_index == pytest.approx(corner, rel=0.1)
        assert not result.trusted


def test_a_jump_is_followed_under_a_copula():
    """The walk's last move has no trial point left, and OpenTURNS refuses an empty batch."""
    inputs = ot.JointDistribution([ot.Normal()] * 2, ot.ClaytonCopula(1.5))
    problem = otdam.Problem.from_function(lambda x: np.where(x[:, 0] < -3, -1.0, 1.0), inputs)
    assert otdam.Form(problem).run().reliability_index == pytest.approx(3, abs=0.01)
    assert problem.from_standard(np.empty((0, 2))).shape == (0, 2)
