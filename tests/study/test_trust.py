"""Results that were once trusted and wrong, each against an independent value."""

import dataclasses

import numpy as np
import openturns as ot
import pytest
from scipy import special

import otdam
from studies.battery.rows import CASES
from tests.study.benchmarks import plane, standard
from tests.study.test_form import warned


def holds(interval, value):
    return interval[0] <= value <= interval[1]


def interval(table, name, kind="first_order"):
    return table.loc[name, f"{kind}_low"], table.loc[name, f"{kind}_high"]


def late_mode():
    """The margin falls along the first input, yet the second fails first."""
    return standard(lambda a, b, c: np.where(b < -3.5, -1.0, 1 - a / 5.5), 3)


def blocked_drain():
    joint = ot.JointDistribution([ot.Normal(), ot.Bernoulli(0.002)])
    joint.setDescription(["strength", "blocked"])
    return otdam.Problem.from_function(lambda x: 4 - x[:, 0] - 8 * x[:, 1], joint)


def test_checks_that_are_off_earn_no_trust():
    problem = late_mode()
    form = otdam.Form(problem, probes=0).run()
    assert form.reliability_index == pytest.approx(5.5)
    for result, words in [
        (form, "probes=0"),
        (otdam.Sorm(problem, probes=0).run(), "probes=0"),
        (otdam.ImportanceSampling(problem, 500, design_points=form, pilot=0).run(), "pilot=0"),
        (otdam.SubsetSimulation(plane(3), 2000, check=False).run(), "check=False"),
    ]:
        assert not result.trusted and warned(result, words)


def test_any_probes_look_along_each_tail():
    assert otdam.Form(late_mode(), probes=1).run().reliability_index == pytest.approx(3.5, abs=0.01)


def test_given_design_points_are_completed():
    result = otdam.ImportanceSampling(late_mode(), 2000, design_points=[5.5, 0, 0], pilot=200).run()
    assert result.trusted and holds(result.confidence_interval, special.ndtr(-3.5))
    assert result.indices == pytest.approx([5.5, 3.5], abs=0.01)


def test_a_survey_vouches_only_for_its_own_problem():
    form = otdam.Form(plane(3.5, 3), probes=60).run()
    assert otdam.ImportanceSampling(plane(3.5, 3), 500, design_points=form, pilot=0).run().trusted
    assert not otdam.ImportanceSampling(plane(3, 3), 500, design_points=form, pilot=0).run().trusted


def test_no_failure_is_not_trusted_however_well_verified():
    result = otdam.SpceGsa(plane(5, 4), 40, 20_000, verify=100).run()
    assert result.failure_probability == 0 and not result.trusted


def test_tails_that_were_not_run_earn_no_trust():
    result = otdam.SpceGsa(plane(2.5, 15), 60, 20_000, verify=30).run()
    assert not result.trusted and warned(result, "tails were not run")


def test_a_rare_discrete_cause_reaches_the_indices_and_moments():
    variance = 64 * 0.002 * 0.998
    blind = otdam.SpceGsa(blocked_drain(), 100, 50_000).run()
    assert warned(blind, "rare values of blocked") and interval(blind.sobol, "blocked") == (0, 1)
    result = otdam.SpceGsa(blocked_drain(), 100, 50_000, verify=200).run()
    assert result.trusted and holds(result.confidence_interval, 0.002 + special.ndtr(-4))
    assert result.sobol.loc["blocked", "total"] == pytest.approx(variance / (1 + variance))
    assert holds(result.std_interval, (1 + variance) ** 0.5)
    assert result.failure_sobol.loc["blocked", "first_order"] > 0.9
    assert not otdam.SobolSampling(blocked_drain(), 32).run().trusted


def test_a_jump_that_no_polynomial_follows_widens_the_intervals():
    problem = standard(lambda a, b: np.where(b > 2.9, -12.0, 3 + a))
    direct = otdam.MonteCarlo(problem, 400_000).run()
    result = otdam.SpceGsa(problem, 40, 40_000, verify=200, degree=3, batch_size=25).run()
    assert result.surrogate_failure_probability < 0.6 * result.failure_probability
    assert holds(result.std_interval, direct.std)
    assert holds(interval(result.sobol, "X1", "total"), 1 - 1 / direct.std**2)
    assert not otdam.Form(result.as_problem()).run().trusted


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "heavy", [ot.GeneralizedExtremeValue(0, 0.5, 0.3), ot.Frechet(1, 2.5), otdam.lognormal(0.5, 1)]
)
def test_intervals_allow_for_a_heavy_tail(heavy, seed):
    joint = ot.JointDistribution([ot.Normal(), heavy])
    joint.setDescription(["light", "heavy"])
    problem = otdam.Problem.from_function(lambda x: x.sum(axis=1), joint, None)
    variance = heavy.getCovariance()[0, 0]
    result = otdam.SpceGsa(problem, 100, 20_000, seed=seed).run()
    assert holds(interval(result.sobol, "heavy"), variance / (1 + variance))
    assert holds(interval(result.sobol, "light"), 1 / (1 + variance))
    assert holds(result.std_interval, (1 + variance) ** 0.5)
    sampled = otdam.SobolSampling(problem, seed=seed).run()
    assert not sampled.trusted or holds(interval(sampled.sobol, "heavy"), variance / (1 + variance))


def test_an_ordinary_lognormal_input_raises_no_alarm():
    joint = ot.JointDistribution([otdam.lognormal(2, cov=0.3), otdam.lognormal(1, cov=0.2)])
    problem = otdam.Problem.from_function(lambda x: x[:, 0] / x[:, 1], joint, None)
    for result in otdam.SpceGsa(problem, 100, 5000).run(), otdam.SobolSampling(problem).run():
        assert result.trusted and result.warnings == ()


def test_sampled_indices_under_any_copula_do_not_depend_on_the_order():
    joint = ot.JointDistribution([ot.Normal()] * 2, ot.ClaytonCopula(2))
    one, two = (
        otdam.SobolSampling(otdam.Problem.from_function(lambda x, s=s: x @ s, joint, None), 4096)
        .run()
        .sobol[["first_order", "total"]]
        for s in ([1, 2], [2, 1])
    )
    np.testing.assert_allclose(one, two[::-1], atol=0.01)
    assert one["first_order"].min() > 0.7


def test_form_on_the_expansion_before_and_after_saving(tmp_path):
    problem = standard(lambda a, b: 2.5 - a + 0.02 * b**2)
    result = otdam.SpceGsa(problem, 40, 20_000, verify=100, design_point=True).run()
    assert result.model_calls == 41 + len(result.verified) and result.trusted
    assert result.design_point.tolist() == pytest.approx([2.5, 0], abs=1e-3)
    assert result.design_point_output == pytest.approx(0, abs=1e-4) and result.form.trusted
    result.save(tmp_path / "result.otdam")
    for one in result, otdam.load(tmp_path / "result.otdam"):
        form = otdam.Sorm(one.as_problem()).run()
        assert form.trusted and form.indices == pytest.approx([2.5], abs=1e-4)
        assert "Design point of the expansion" in one.tables()


def test_a_study_of_a_doubtful_expansion_is_doubtful():
    result = otdam.SpceGsa(late_mode(), 40, 5000).run()
    for problem in result.as_problem(), result.surrogate.as_problem(0):
        form = otdam.Form(problem).run()
        assert not form.trusted and warned(form, "beyond the design's range")


@pytest.mark.parametrize("own", [None, 3.0])
def test_an_expansion_is_trusted_only_at_thresholds_that_its_runs_reach(own):
    problem = standard(lambda a, b: 4 - a - 3 * np.maximum(a - 3.3, 0) + 0.1 * b)
    result = otdam.SpceGsa(dataclasses.replace(problem, threshold=own), 100, 5000).run()
    far = dataclasses.replace(result.as_problem(), threshold=0)
    form = otdam.Form(far).run()
    # The model's index is 3.47.
    assert form.reliability_index == pytest.approx(3.98, abs=0.01)
    assert result.trusted and not form.trusted and warned(form, "beyond the runs")
    assert otdam.series_system([far, far]).doubts
    assert otdam.Form(dataclasses.replace(far, threshold=3.2)).run().trusted


def test_an_interval_on_an_expansion_allows_for_its_error():
    problem = standard(lambda a, b: np.minimum(1.5 - a, 2.2 - 0.8 * a - 0.6 * b))
    result = otdam.SpceGsa(problem, 300, 20_000).run()
    sampled = otdam.MonteCarlo(result.as_problem(), 400_000).run()
    plain = otdam.Problem.from_function(result.predict, problem.distribution)
    low, high = otdam.MonteCarlo(plain, 400_000).run().confidence_interval
    assert sampled.confidence_interval[0] < low < high < sampled.confidence_interval[1]
    exact = 1 - ot.Normal([0, 0], ot.CovarianceMatrix([[1, 0.8], [0.8, 1]])).computeCDF([1.5, 2.2])
    assert holds(sampled.confidence_interval, exact)
    remote = standard(lambda a, b: 9 - b)
    system = otdam.series_system([result.as_problem(), remote])
    in_series = otdam.MonteCarlo(system, 400_000).run()
    assert in_series.confidence_interval == pytest.approx(sampled.confidence_interval)


def test_the_errors_of_members_add_up():
    member = dataclasses.replace(standard(lambda a, b: 2 - a), error_factors=(0.9, 1.2))
    assert otdam.series_system([member, member]).error_factors == pytest.approx((0.8, 1.4))
    for bad in 1.2, (1.1, 1.2), (-0.1, 1), (0.9,):
        with pytest.raises(otdam.InputError, match="error_factors"):
            dataclasses.replace(member, error_factors=bad)
    assert member.with_function(member.evaluate, "A rough fit.").doubts == ("A rough fit.",)


def test_a_jump_on_the_safe_side_reaches_the_indices_and_the_studies_of_the_expansion():
    problem = standard(lambda a, b: 2 - a + 8 * (b > 2.8))
    variance = 8**2 * special.ndtr(2.8) * special.ndtr(-2.8)
    result = otdam.SpceGsa(problem, 60, 20_000, verify=100).run()
    assert result.trusted and holds(interval(result.sobol, "X1"), variance / (1 + variance))
    assert holds(result.std_interval, (1 + variance) ** 0.5)
    indices = otdam.SobolSampling(result.as_problem(), 4096).run()
    assert not indices.trusted and warned(indices, "expansion in doubt")


def test_a_rare_value_between_common_ones_is_not_stepped_over():
    states = ot.FiniteDiscreteDistribution([[0], [1], [2]], [0.7, 1e-4, 0.2999])
    joint = ot.JointDistribution([ot.Normal(), states])
    # The first has a probability of 9.2e-5, of which the searches find 3.4e-6.
    hidden = otdam.Problem.from_function(lambda x: 4.5 - x[:, 0] - 5.7 * (x[:, 1] == 1), joint)
    ordered = otdam.Problem.from_function(lambda x: 4.5 - x[:, 0] - 0.1 * x[:, 1], joint)
    for result in otdam.Form(hidden).run(), otdam.ActiveLearning(hidden, 100).run():
        assert not result.trusted and warned(result, "rare value 1 of")
    result = otdam.ActiveLearning(ordered, 100).run()
    assert result.trusted and result.model_calls <= 100


@pytest.mark.validation
@pytest.mark.parametrize("seed", range(4))
def test_a_jump_that_needs_two_of_many_inputs_is_not_explained_away(seed):
    def margin(x):
        plane = 4.2 - x[:, 10:].sum(axis=1) / 20**0.5
        return np.where((x[:, 8] > 2.4) & (x[:, 9] < -2.4), -1, plane)

    problem = otdam.Problem.from_function(margin, ot.Normal(30))
    result = otdam.ActiveLearning(problem, seed=seed).run()
    exact = special.ndtr(-4.2) + special.ndtr(-2.4) ** 2
    assert holds(result.confidence_interval, exact) or not result.trusted


def test_a_design_point_that_the_model_contradicts():
    problem = standard(lambda a, b: 4 - a - np.maximum(a - 3, 0) + 0.1 * b)
    result = otdam.SpceGsa(problem, 40, 5000, design_point=True).run()
    assert result.design_point_output < -0.9
    assert warned(result, "is off by about -0.9") and not result.form.trusted


@pytest.mark.validation
def test_the_spillway_fails_in_two_ways():
    problem = otdam.usecases.altarejos_spillway(84)
    result = otdam.SpceGsa(problem, 300, 400_000, verify=600).run()
    assert result.trusted and holds(result.confidence_interval, 2.77e-3)
    # By Jansen's estimator on the model, with the same population.
    table = result.failure_sobol
    assert holds(interval(table, "contact.tensile_strength", "total"), 0.42)
    assert table.loc["contact.tensile_strength", "total"] == pytest.approx(0.42, abs=0.07)


@pytest.mark.validation
def test_four_branches_at_a_small_budget():
    make, probability = CASES["four-branch-6"]
    results = [otdam.SpceGsa(make(), 50, 100_000, 150, seed).run() for seed in range(20)]
    assert sum(result.trusted for result in results) >= 16
    assert sum(holds(result.confidence_interval, probability) for result in results) >= 18


@pytest.mark.validation
@pytest.mark.parametrize("name", ["icold", "spillway", "morales", "snap", "blocked-drains"])
def test_a_trusted_approximation_of_a_dam_is_close(name):
    make, probability = CASES[name]
    for seed in range(8):
        for method in otdam.Form, otdam.Sorm:
            result = method(make(), probes=60, seed=seed).run()
            assert not result.trusted or 1 / 1.3 < result.failure_probability / probability < 1.3
