import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otdam
from otdam import ActiveLearning, InputError, Problem
from studies.battery.formulas import four_branch, standard, tail
from studies.battery.rows import CASES


def holds(result, probability):
    low, high = result.confidence_interval
    return low <= probability <= high


def plane(index, dimension=2):
    return standard(lambda *x: index - sum(x) / math.sqrt(dimension), dimension)


class Counted:
    """A plane that keeps the size of every batch that it gets."""

    def __init__(self):
        self.batches = []

    def __call__(self, x):
        self.batches.append(len(x))
        return 3 - x[:, 0] + 0.1 * x[:, 1] ** 2


@pytest.fixture(scope="module")
def branches():
    return ActiveLearning(standard(four_branch), budget=120).run()


def test_four_branches_in_120_calls(branches):
    assert branches.trusted and not branches.warnings and branches.model_calls <= 120
    assert branches.failure_probability == pytest.approx(2.2228e-3, rel=0.05)
    assert holds(branches, 2.2228e-3)


def test_every_design_point_is_found_and_run(branches):
    np.testing.assert_allclose(branches.indices, [3, 3, 3.5, 3.5], atol=0.03)
    outputs = four_branch(*branches.design_points.to_numpy().T)
    np.testing.assert_allclose(branches.design_outputs, outputs, atol=1e-12)
    assert np.abs(outputs).max() < 0.05


def test_the_convergence_ends_at_the_result_and_is_drawn(branches):
    last = branches.convergence.iloc[-1]
    assert (last["lower"], last["upper"]) == branches.confidence_interval
    assert list(branches.convergence["stage"].unique()) == ["learning", "counting"]
    line = otdam.plot.convergence(branches).lines[0]
    assert line.get_ydata()[-1] == branches.failure_probability
    with pytest.raises(InputError, match="failure_probability"):
        otdam.plot.convergence(branches, quantity="q2")


@pytest.mark.parametrize(("index", "dimension"), [(2.3, 1), (6, 2), (6, 40)])
def test_planes_down_to_one_in_a_billion(index, dimension):
    result = ActiveLearning(plane(index, dimension)).run()
    assert result.trusted and result.cov <= 0.05 and holds(result, tail(index))
    assert result.model_calls < 1000
    assert result.indices[0] == pytest.approx(index, abs=0.02)


def test_a_rare_discrete_cause_is_counted_and_blamed():
    joint = ot.JointDistribution([ot.Normal(), ot.Bernoulli(0.002)])
    problem = Problem.from_function(lambda x: 3 - x[:, 0] - 8 * x[:, 1], joint)
    result = ActiveLearning(problem).run()
    alone = np.array([tail(3), 0.002])
    pf = 1 - np.prod(1 - alone)
    assert result.trusted and holds(result, pf)
    # Either cause suffices, so knowing one leaves the other's chance.
    exact = alone * (1 - alone) * (1 - alone[::-1]) ** 2 / (pf * (1 - pf))
    indices = result.failure_sobol
    assert (indices["first_order_low"] <= exact).all()
    assert (exact <= indices["first_order_high"]).all()
    np.testing.assert_allclose(indices["first_order"], exact, atol=0.07)
    np.testing.assert_allclose(result.design_points, [[0, 1], [3, 0]], atol=0.02)


def test_a_jump_is_handed_to_the_classifier():
    make, probability = CASES["snap"]
    result = ActiveLearning(make()).run()
    assert result.guide == "classifier"
    assert result.trusted and holds(result, probability)


def test_a_mode_that_no_ordinary_run_shows_is_found():
    problem = standard(lambda a, *x: np.minimum(4 - a, 10 * (4 - sum(x) / math.sqrt(5))), 6)
    result = ActiveLearning(problem).run()
    assert result.trusted and result.failure_probability == pytest.approx(2 * tail(4), rel=0.12)


def three_at_once(x):
    together = (x[:, 3] > 1.7) & (x[:, 4] < -1.7) & (x[:, 5] > 1.7)
    return np.where(together, -1, 4.2 - x[:, :3].sum(axis=1) / 3**0.5)


@pytest.mark.parametrize(("budget", "seed"), [(300, 0), (300, 1), (300, 2), (2500, 1)])
def test_a_mode_that_needs_three_inputs_at_once_is_found_or_feared(budget, seed):
    problem = Problem.from_function(three_at_once, ot.Normal(6))
    truth = stats.norm.sf(4.2) + stats.norm.sf(1.7) ** 3
    result = ActiveLearning(problem, budget, seed=seed).run()
    low, high = result.confidence_interval
    assert low < truth < high if result.trusted else budget == 300


def test_failure_above_a_threshold_with_a_copula():
    joint = ot.JointDistribution([ot.LogNormal(0, 0.5)] * 2, ot.GumbelCopula(2))
    problem = Problem.from_function(lambda x: x.sum(axis=1), joint, threshold=7, fails="above")
    result = ActiveLearning(problem).run()
    # Given the first input, the copula's derivative is the second's distribution.
    first = np.linspace(1e-4, 7 - 1e-4, 20_001)
    law = stats.lognorm(0.5)
    radius = np.hypot(law.logcdf(first), law.logcdf(7 - first))
    below = np.exp(-radius) * -law.logcdf(first) / radius / law.cdf(first)
    assert result.trusted and holds(result, 1 - np.trapezoid(below * law.pdf(first), first))
    assert result.design_outputs[0] == pytest.approx(7, abs=0.05)


def test_another_output_of_a_dam():
    dam = otdam.usecases.altarejos_spillway(84)
    limit = np.quantile(replace(dam, output="peak_stress").evaluate(dam.sample(2000)), 0.98)
    problem = replace(dam, output="peak_stress", threshold=limit, fails="above")
    low, high = otdam.MonteCarlo(problem, 50_000).run().confidence_interval
    result = ActiveLearning(problem).run()
    assert result.trusted
    assert result.confidence_interval[0] < high and low < result.confidence_interval[1]


def test_survival_may_be_the_rare_side():
    result = ActiveLearning(plane(-4)).run()
    assert result.trusted and holds(result, tail(-4))
    assert result.reliability_index == pytest.approx(-4, abs=0.02)
    assert result.indices[0] == pytest.approx(-4, abs=0.02)


def test_no_failure_is_not_trusted():
    result = ActiveLearning(standard(lambda a, b: 1 + 0 * a), 60).run()
    assert result.failure_probability == 0 and not result.trusted
    assert "None of the" in result.warnings[0] and result.failure_sobol.empty


def test_a_budget_too_small_to_look_for_other_modes_is_not_trusted():
    result = ActiveLearning(plane(3, 20), 60).run()
    assert not result.trusted and "other failure modes" in " ".join(result.warnings)


def test_runs_without_a_number_are_not_safe():
    result = ActiveLearning(standard(lambda a, b, c: np.where(a < -3, np.nan, 3 - a), 3), 300).run()
    assert not result.trusted and "no number" in " ".join(result.warnings)
    assert result.failure_probability == pytest.approx(2 * tail(3), rel=0.3)


def test_remote_runs_without_a_number_are_only_noted():
    result = ActiveLearning(standard(lambda a, b: np.where(a < -4.9, np.nan, 2 - a))).run()
    assert result.trusted and holds(result, tail(2)) and "no number" in result.notes[0]


@pytest.mark.parametrize("batch_size", [7, 1000])
def test_the_budget_and_the_batches_are_kept(batch_size):
    model = Counted()
    problem = Problem.from_function(model, ot.Normal(2))
    model.batches.clear()
    result = ActiveLearning(problem, 100, 0.001, batch_size).run()
    assert sum(model.batches) == result.model_calls <= 100
    assert max(model.batches) <= batch_size
    assert "short of the target" in result.notes[0]


def test_a_store_and_an_executor_change_nothing(tmp_path):
    model = otdam.usecases.icold_gravity()
    plain = ActiveLearning(model, 80, seed=3).run()
    with ThreadPoolExecutor(2) as executor:
        study = ActiveLearning(model, 80, seed=3, executor=executor, store=tmp_path / "runs.db")
        first = study.run()
        size = (tmp_path / "runs.db").stat().st_size
        again = study.run()
    assert plain.confidence_interval == first.confidence_interval == again.confidence_interval
    assert (tmp_path / "runs.db").stat().st_size == size
    assert ActiveLearning(model, 80, seed=4).run().failure_probability != plain.failure_probability


@pytest.mark.parametrize(
    "arguments",
    [{"budget": 39}, {"budget": 99.5}, {"target_cov": 0}, {"batch_size": 0}, {"seed": -1}],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        ActiveLearning(plane(3), **arguments)


def test_a_problem_needs_a_threshold():
    with pytest.raises(InputError, match="threshold"):
        ActiveLearning(Problem.from_function(lambda x: x[:, 0], ot.Normal(1), threshold=None))
