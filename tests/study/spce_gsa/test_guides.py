import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otdam
from otdam.study.guides.logistic import latent
from otdam.study.guides.process import Process
from tests.study.test_form import with_a_joint_cause


def jump(x):
    return np.where(x[:, 0] + 0.5 * x[:, 1] > 2.6, -1.0, 1.5 + 0.2 * x[:, 2])


def kinks(x):
    return 2.6 - np.abs(x).max(axis=1)


@pytest.mark.parametrize(("function", "size"), [(jump, 3), (kinks, 2)])
def test_verification_follows_what_a_polynomial_cannot(function, size):
    problem = otdam.Problem.from_function(function, ot.Normal(size))
    direct = otdam.MonteCarlo(problem, 40_000, seed=2).run()
    result = otdam.SpceGsa(problem, 300, 40_000, 600, seed=2, degree=4).run()
    assert result.failures == pytest.approx(direct.failures, rel=0.01)


def test_a_classifier_also_counts_the_points_outside_the_pool(monkeypatch):
    monkeypatch.setattr("otdam.study.spce_gsa.survey.POOL_NUMBERS", 30_000)
    problem = otdam.Problem.from_function(jump, ot.Normal(3))
    direct = otdam.MonteCarlo(problem, 40_000).run()
    result = otdam.SpceGsa(problem, 300, 40_000, 600, degree=4).run()
    assert result.failures == pytest.approx(direct.failures, rel=0.02)


def test_runs_to_spare_look_for_a_jump_that_needs_three_inputs():
    problem, probability = with_a_joint_cause(6, 3, 3.2, jump=True)
    result = otdam.SpceGsa(problem, 60, 100_000, 350, seed=1, degree=2).run()
    low, high = result.confidence_interval
    assert high > probability
    assert low < probability or not result.trusted


def test_two_rare_causes_that_no_run_holds_together_are_not_taken_to_interact():
    dam = otdam.GravityDam(
        [(0, 0), (37, 0), (5, 48), (5, 52), (0, 52)], 24, otdam.Contact(300, friction_angle=45)
    )
    load = otdam.LoadCase(reservoir_level=50, pore_pressure=otdam.Uplift("usace", 5, 0.5))
    inputs = {
        "contact.cohesion": otdam.lognormal(400, cov=0.3),
        "contact.friction_angle": otdam.normal(42, std=4),
        "dam.unit_weight": otdam.normal(24, std=0.5),
        "uplift.drain_effectiveness": ot.Bernoulli(0.97) * 0.6,
        "kh": ot.Bernoulli(0.02) * 0.12,
        "reservoir_level": otdam.normal(47, std=2),
    }
    problem = otdam.Problem(otdam.BaseSliding(dam, load), inputs, threshold=None)
    # By SobolSampling, with 65,536 samples.
    totals = {"contact.cohesion": 0.489, "uplift.drain_effectiveness": 0.019, "kh": 0.055}
    result = otdam.SpceGsa(problem, 400, 2000).run()
    assert result.sobol["total"][list(totals)].to_dict() == pytest.approx(totals, abs=0.02)


def test_latent_values_keep_the_outcome_and_have_logistic_errors():
    generator = np.random.default_rng(0)
    odds = generator.uniform(-5, 5, 5000)
    failed = odds + generator.logistic(size=5000) < 0
    drawn = latent(odds, failed, generator)
    np.testing.assert_array_equal(drawn < 0, failed)
    assert stats.kstest(drawn - odds, "logistic").pvalue > 0.01


def test_a_process_leaves_each_run_out_of_its_own_prediction(monkeypatch):
    monkeypatch.setattr("otdam.study.guides.process._tuned", lambda u, y, start, steps: start)
    u = np.random.default_rng(0).normal(size=(60, 2))
    margins = np.sin(u[:, 0]) + u[:, 1]
    tuning = np.log([1.0, 1.0, 1e-6, 2.0])
    mean, std = Process(u, margins, tuning).left_out()
    for run in range(5):
        others = np.arange(60) != run
        without = Process(u[others], margins[others], tuning).predict(u[[run]])
        # Only the process's level and variance are estimated with the run.
        assert mean[run] == pytest.approx(without[0][0], abs=0.05 * std[run])
        assert std[run] == pytest.approx(without[1][0], rel=0.05)


def wavy(x):
    return np.sin(2.5 * x[:, 0] + 3.75) + 2 - ((x[:, 0] + 1.5) ** 2 + 4) * (x[:, 1] + 1.5) / 20


def test_the_process_also_judges_points_far_from_the_expansions_threshold(monkeypatch):
    monkeypatch.setattr("otdam.study.spce_gsa.survey.POOL_NUMBERS", 10_000)
    monkeypatch.setattr("otdam.study.spce_gsa.guide.FEWEST_MENDED", 1000)
    problem = otdam.Problem.from_function(wavy, ot.Normal(2))
    direct = otdam.MonteCarlo(problem, 20_000).run()
    result = otdam.SpceGsa(problem, 100, 20_000, 100).run()
    assert result.failures == pytest.approx(direct.failures, rel=0.02)


def test_the_design_size_leaves_out_the_runs_of_verification():
    joint = ot.JointDistribution([ot.Normal(), ot.Bernoulli(0.002)])
    problem = otdam.Problem.from_function(lambda x: 4 - x[:, 0] - 8 * x[:, 1], joint)
    result = otdam.SpceGsa(problem, 40, 20_000, verify=30).run()
    assert len(result.surrogate.y) == 70
    assert result.summary()["design size"] == 40
