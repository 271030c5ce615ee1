"""ImportanceSampling and SubsetSimulation, against exact probabilities."""

import math

import numpy as np
import openturns as ot
import pytest
from scipy import special

import otdam
from tests.models import Margin
from tests.study.benchmarks import BENCHMARKS, NAMES, joint, plane, standard
from tests.study.test_form import snapping_dam, warned, with_a_joint_cause

SAMPLERS = [otdam.ImportanceSampling, otdam.SubsetSimulation]
EXACT = ["plane, 100 inputs", "plane, scaled by 1e-6", "plane, origin fails", "four-branch"]


def covers(result, probability, widened=1.0):
    """Whether the interval, stretched about the estimate, holds a probability."""
    estimate, (low, high) = result.failure_probability, result.confidence_interval
    return widened * (low - estimate) <= probability - estimate <= widened * (high - estimate)


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("name", NAMES)
def test_benchmarks_are_right_with_default_arguments(method, name):
    make, probability = BENCHMARKS[name]
    result = method(make()).run()
    # Of some sixty 95 % intervals a few must miss, so these are stretched to 99.9 %.
    assert covers(result, probability, 1.7)
    assert result.warnings == () or (name, method) == ("RP110", otdam.SubsetSimulation)


@pytest.mark.parametrize("method", SAMPLERS)
def test_intervals_of_small_samples_cover_over_seeds(method):
    make, probability = BENCHMARKS["plane, scaled by 1e-6"]
    problem = make()
    assert sum(covers(method(problem, 2000, seed=s).run(), probability) for s in range(40)) >= 34


@pytest.mark.validation
@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("name", EXACT)
def test_default_intervals_cover_over_seeds(method, name):
    make, probability = BENCHMARKS[name]
    problem = make()
    assert sum(covers(method(problem, seed=s).run(), probability) for s in range(40)) >= 34


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_crack_that_snaps(method):
    assert covers(method(snapping_dam()).run(), special.ndtr((165.65 - 250) / 30), 1.7)


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_batches_do_not_change_the_result(method):
    inputs = {"strength": otdam.lognormal(10, cov=0.2), "load": otdam.normal(4, std=0.5)}
    one, two = (
        method(otdam.Problem(Margin(rows=rows), inputs, threshold=0), 2000).run()
        for rows in (97, 4096)
    )
    assert one.confidence_interval == two.confidence_interval


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("margin", [lambda a, b: 3 - a - b, lambda a, b: 1 + 0 * a])
def test_no_failure_is_a_bound_with_a_warning(method, margin):
    result = method(joint(margin, [ot.Uniform(0, 1)] * 2), 2000).run()
    assert result.failure_probability == 0 < result.confidence_interval[1] < 0.01
    assert result.warnings and not result.trusted


@pytest.mark.parametrize("method", SAMPLERS)
def test_an_output_that_only_says_pass_or_fail(method):
    result = method(standard(lambda a, b: np.where(a + b > 4, -1.0, 1.0))).run()
    assert covers(result, special.ndtr(-4 / math.sqrt(2)), 1.7)


def test_importance_sampling_resolves_survival_when_failure_is_certain():
    result = otdam.ImportanceSampling(plane(-5, 4)).run()
    assert result.reliability_index == pytest.approx(-5, abs=0.02)


def test_importance_sampling_finds_a_minor_mode_behind_a_jump():
    """Low tensile strength overturns the spillway: a tenth of its failures, and no gradient."""
    problem = otdam.usecases.altarejos_spillway()
    for seed in range(2):
        result = otdam.ImportanceSampling(problem, seed=seed).run()
        assert len(result.indices) >= 2 and result.samples < 30_000
        assert result.mode_probabilities["loss of equilibrium"] > 0


def test_importance_sampling_takes_given_design_points_and_a_fixed_size():
    make, probability = BENCHMARKS["four-branch"]
    form = otdam.Form(make()).run()
    result = otdam.ImportanceSampling(make(), 3000, design_points=form, pilot=0).run()
    assert (result.samples, result.model_calls) == (3000, 3001)
    assert covers(result, probability, 1.7)


def test_importance_sampling_around_a_wrong_point_is_warned_about():
    result = otdam.ImportanceSampling(
        plane(4.5, 30), 2000, design_points=-np.ones(30), pilot=0
    ).run()
    assert result.warnings


def test_importance_sampling_outlives_a_model_that_breaks_at_improbable_points():
    problem = standard(lambda a, b: np.where(b > -5.5, 3 - a, np.nan))
    result = otdam.ImportanceSampling(problem).run()
    assert covers(result, special.ndtr(-3), 1.7) and warned(result, "gave no number")
    with pytest.raises(otdam.ModelError):
        problem = standard(lambda a, b: np.where(b > -4, 3 - a, np.nan))
        otdam.ImportanceSampling(problem, pilot=0).run()


def test_importance_sampling_counts_only_the_clipped_draws_that_matter():
    def run(std):
        inputs = {"strength": otdam.normal(10, std), "load": otdam.normal(4, std=1.5)}
        return otdam.ImportanceSampling(otdam.Problem(Margin(), inputs, threshold=0)).run()

    assert run(1.0).out_of_range == {} and run(3.0).out_of_range["strength"] > 0


def test_importance_sampling_reports_a_missed_target():
    assert warned(otdam.ImportanceSampling(plane(4), 1000, target_cov=0.01).run(), "not reached")


def test_subset_simulation_starts_from_the_monte_carlo_population():
    problem = plane(1.0)
    subset, direct = (
        otdam.SubsetSimulation(problem, 5000).run(),
        otdam.MonteCarlo(problem, 5000).run(),
    )
    assert subset.confidence_interval == direct.confidence_interval
    assert (subset.mean, subset.std) == (direct.mean, direct.std)


def test_subset_simulation_climbs_a_staircase():
    result = otdam.SubsetSimulation(standard(lambda a, b: np.floor(4 - a) + 0.5)).run()
    assert covers(result, special.ndtr(-4), 1.7)
    assert result.levels["probability"].iloc[-1] == pytest.approx(result.failure_probability)


def test_subset_simulation_never_misses_a_late_mode_quietly():
    make, probability = BENCHMARKS["RP110"]
    results = [otdam.SubsetSimulation(make(), 2000, seed=seed).run() for seed in range(12)]
    assert any(warned(result, "missed a failure mode") for result in results)
    assert all(result.warnings or covers(result, probability) for result in results)


def test_subset_simulation_reports_running_out_of_levels():
    result = otdam.SubsetSimulation(plane(6), 1000, max_levels=3).run()
    assert result.confidence_interval == (0, pytest.approx(0.01, rel=0.02))
    assert warned(result, "No failure in 3 levels")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (otdam.ImportanceSampling, {"samples": 0}),
        (otdam.ImportanceSampling, {"target_cov": 5}),
        (otdam.ImportanceSampling, {"pilot": 3}),
        (otdam.ImportanceSampling, {"design_points": [1, 2, 3]}),
        (otdam.SubsetSimulation, {"level_probability": 0.9}),
        (otdam.SubsetSimulation, {"samples": 100, "level_probability": 0.001}),
        (otdam.SubsetSimulation, {"seed": -1}),
    ],
)
def test_bad_options_are_refused(method, options):
    with pytest.raises(otdam.InputError):
        method(plane(3), **options)


def test_chains_that_miss_a_jump_in_a_corner_are_not_trusted():
    problem, probability = with_a_joint_cause(6, 3, 4.5, jump=True)
    results = [otdam.SubsetSimulation(problem, seed=seed).run() for seed in range(5)]
    missed = [each for each in results if each.confidence_interval[1] < probability / 1.3]
    assert missed
    assert not any(each.trusted for each in missed)
