"""From risks to a total and a verdict, against closed forms and a simulation of years."""

import dataclasses

import numpy as np
import openturns as ot
import pytest
from matplotlib import pyplot
from scipy import stats

import otdam
from otdam import InputError, Risk, Tolerability, total_risk
from tests.models import Margin
from tests.reporting.test_report import Page
from tests.results.archive.examples import FIXTURES
from tests.results.archive.helpers import assert_same

LEVELS = np.linspace(0, 12, 601)


def capacity(mean, std=0.8):
    return np.column_stack([LEVELS, stats.norm.cdf(LEVELS, mean, std)])


def hazard(rate=1.5):
    return {0: 1, 12: np.exp(-12 * rate)}


def exact(mean, rate=1.5, std=0.8):
    """The mean of exp(-k C) for a normal capacity C."""
    return np.exp(-rate * mean + (rate * std) ** 2 / 2)


def test_risks_of_different_hazards_add():
    flood = Risk(capacity(6), hazard(), 60).run()
    quake = Risk(capacity(5), hazard(2), 150).run()
    total = total_risk({"flood": flood, "earthquake": quake, "piping": (1e-5, 10)})
    parts = np.array([exact(6), exact(5, 2), 1e-5])
    assert total.annual_probability == pytest.approx(parts.sum(), rel=1e-3)
    assert total.annual_risk == pytest.approx(parts @ [60, 150, 10], rel=1e-3)
    assert total.trusted and not total.warnings
    assert list(total.contributions.index.unique("part")) == ["earthquake", "flood", "piping"]
    steps = total.fn_curve()["mean"]
    assert dict(steps) == pytest.approx(
        {10: parts.sum(), 60: parts[:2].sum(), 150: parts[1]}, rel=1e-3
    )


def test_the_loads_that_carry_the_risk():
    """The failing loads are a normal capacity, tilted by the hazard, plus an exponential excess."""
    row = Risk(capacity(6), hazard()).run().contributions.loc["any"]
    loads = stats.exponnorm(1 / (1.5 * 0.8), 6 - 1.5 * 0.8**2, 0.8)
    assert [row["from"], row["to"]] == pytest.approx(loads.ppf([0.1, 0.9]), abs=0.01)


def test_modes_with_a_common_cause_agree_with_a_simulation_of_years():
    modes = {"a": (4, 10), "b": (4.5, 100)}
    risks = {name: Risk(capacity(m), hazard(0.7), loss).run() for name, (m, loss) in modes.items()}
    generator = np.random.default_rng(0)
    loads = generator.exponential(1 / 0.7, 1_000_000)
    strengths = generator.normal([4, 4.5], 0.8, (len(loads), 2))
    independent = total_risk(risks, common_cause="independent")
    assert independent.annual_probability == pytest.approx(
        np.mean(strengths.min(axis=1) < loads), rel=0.01
    )
    dependent = total_risk(risks, common_cause="dependent")
    assert dependent.annual_probability == pytest.approx(risks["a"].annual_probability)
    added = total_risk(risks)
    assert added.annual_probability == sum(risk.annual_probability for risk in risks.values())
    assert added.probability_bounds[0] == pytest.approx(dependent.annual_probability, rel=1e-3)
    assert "counts twice" in added.warnings[0]
    for total in (added, independent, dependent):
        assert any("common cause" in note for note in total.notes)
        assert total.contributions["annual_risk"].sum() == pytest.approx(total.annual_risk)


@pytest.mark.parametrize("seed", range(4))
def test_the_area_under_the_fn_curve_is_the_risk(seed):
    generator = np.random.default_rng(seed)
    risks = {}
    for name in "abc":
        losses = dict(zip((0, 5, 12), generator.uniform(1, 200, 3), strict=True))
        rate = generator.choice([0.8, 1.2])
        risks[name] = Risk(capacity(generator.uniform(3, 7))[::10], hazard(rate), losses).run()
    total = total_risk(risks, common_cause=["sum", "independent", "dependent"][seed % 3])
    curve = total.fn_curve()["mean"]
    assert curve.iloc[0] == pytest.approx(total.annual_probability)
    assert curve @ np.diff(curve.index, prepend=0) == pytest.approx(total.annual_risk)


def test_consequences_that_grow_with_the_load_give_the_hazard_as_fn_curve():
    curve = Risk({0: 1, 12: 1}, hazard(1), {0: 0, 12: 120}).run().fn_curve()["mean"]
    assert curve.to_numpy() == pytest.approx(np.exp(-curve.index.to_numpy() / 10), rel=0.1)


def test_uncertain_hazard_and_consequences():
    weights, rates = np.array([0.2, 0.6, 0.2]), [1.3, 1.5, 1.7]
    hazards = {f"rate {k}": (w, hazard(k)) for w, k in zip(weights, rates, strict=True)}
    losses = otdam.lognormal(50, cov=1)
    result = Risk(capacity(6), hazards, losses).run()
    each = np.array([exact(6, rate) for rate in rates])
    assert result.annual_probability == pytest.approx(weights @ each, rel=1e-3)
    assert result.annual_risk == pytest.approx(50 * result.annual_probability)
    values, counts = np.unique(result.probabilities.round(12), return_counts=True)
    assert values[::-1] == pytest.approx(each, rel=1e-3)
    assert list(counts) == [200, 600, 200]
    above = weights @ [losses.computeComplementaryCDF(0.02 / p) for p in each]
    found = result.verdict(Tolerability(risk=0.02))["share_above"].item()
    assert found == pytest.approx(above, abs=0.025)
    curve = result.fn_curve()["mean"].iloc[:-10]
    survival = [losses.computeComplementaryCDF(size) for size in curve.index]
    assert curve.to_numpy() / result.annual_probability == pytest.approx(survival, abs=0.004)


def test_one_hazard_is_drawn_once_and_two_are_drawn_apart():
    def risk(mean, rate):
        tables = {"low": (0.5, hazard(rate)), "high": (0.5, hazard(rate - 0.3))}
        return Risk(capacity(mean), tables).run().probabilities

    assert np.corrcoef(risk(6, 1.5), risk(7, 1.5))[0, 1] == pytest.approx(1)
    assert abs(np.corrcoef(risk(6, 1.5), risk(6, 1.6))[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("losses", "confidence", "outcome"),
    [
        (1, 0.95, "met"),
        (100, 0.95, "not met"),
        ({"likely": (0.9, 1), "bad": (0.1, 50)}, 0.95, "undecided"),
        ({"likely": (0.9, 1), "bad": (0.1, 50)}, None, "met"),
        (None, 0.95, "undecided"),
    ],
)
def test_the_verdict_holds_the_epistemic_uncertainty(losses, confidence, outcome):
    result = Risk(capacity(7), hazard(), losses, limits=Tolerability.usace(confidence)).run()
    assert result.annual_probability == pytest.approx(5.66e-5, rel=0.01)
    assert result.outcome == outcome
    assert result.passes == (outcome == "met")


def test_wide_bounds_can_fail_a_dam_but_not_pass_it():
    problem = otdam.Problem(Margin(), {"strength": otdam.normal(10, 0.5)}, threshold=0)
    curve = otdam.Fragility(problem, {"load": np.linspace(0, 12, 61)}, samples=2000).run()
    result = Risk(curve, hazard(0.8), 100).run()
    lower, upper = result.probability_bounds
    assert lower < exact(10, 0.8, 0.5) < upper
    assert result.bounded and not result.trusted
    assert result.outcome == "not met"
    assert result.outcome_against(Tolerability(0.5)) == "undecided"
    doubted = Risk(curve.doubted("A weaker mechanism."), hazard(0.8), 100).run()
    total = total_risk({"flood": doubted, "piping": (1e-9, 1)})
    assert doubted.outcome == total.outcome == "undecided"
    assert not total.trusted and "flood: A weaker mechanism." in total.warnings


def test_a_steeper_line_of_the_users_own():
    limits = Tolerability(societal=[(1, 1e-2), (10, 1e-4)])
    assert limits.line(np.array([0.1, 100])) == pytest.approx([1e-2, 1e-6])
    total = total_risk({"small": (1e-3, 2), "large": (3e-6, 100)}, limits=limits)
    assert total.verdict()["ratio"].item() == pytest.approx(3)
    assert total.outcome == "not met"
    line = otdam.plot.fn_curve(total).lines[-1].get_xydata()
    assert line[:, 1] == pytest.approx(1e-2 / line[:, 0] ** 2)
    pyplot.close("all")


def test_money_is_not_held_against_a_limit_on_lives():
    result = Risk(capacity(7), hazard(), 1e8, consequence_unit="EUR").run()
    assert result.passes and len(result.verdict()) == 1
    assert "not checked" in result.notes[0]
    with pytest.raises(InputError, match="different units"):
        total_risk({"a": result, "b": Risk(capacity(7), hazard(2), 10).run()})


@pytest.mark.validation
def test_modes_of_a_gravity_dam_and_the_report(tmp_path):
    problem = otdam.usecases.morales_gravity()
    curve = otdam.Fragility(problem, np.linspace(908, 915.4, 20), samples=2000).run()
    result = Risk(curve, {908: 0.3, 909: 1e-2, 911: 1e-3, 915.4: 2e-6}, 120).run()
    assert set(result.contributions.index) == set(curve.failure_modes)
    assert result.contributions["annual_risk"].sum() == pytest.approx(result.annual_risk)
    total = total_risk({"flood": result, "piping": (1e-5, 20)})
    total.save(tmp_path / "total.otdam")
    assert_same(otdam.load(tmp_path / "total.otdam"), total)
    text = Page(otdam.report(total, tmp_path / "r.html", required_index=4.8)).text
    assert f"({total.annual_risk / 1e-3:.2g} times the limit" in text
    assert "Annual reliability index at least 4.8" in text
    assert "F-N curve" in text and "No criterion" not in text


def test_an_early_file_joins_a_total_but_decides_nothing():
    early = otdam.load(FIXTURES / "v1" / "risk.otdam")
    total = total_risk({"flood": early, "piping": (1e-5, 20)})
    assert total.annual_risk == pytest.approx(early.annual_risk + 2e-4)
    assert total.outcome == "undecided"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Risk(capacity(6), {"a": (0.5, hazard()), "b": (0.4, hazard())}), "add up to 0.9"),
        (lambda: Risk(capacity(6), {"a": hazard()}), "weight, table"),
        (lambda: Risk(capacity(6), {"a": (1, {0: 0.1, 1: 0.2})}), "a: Row 2"),
        (lambda: Risk(capacity(6), hazard(), otdam.normal(10, 8)), "negative"),
        (lambda: Risk(capacity(6), hazard(), limits=1e-4), "Tolerability"),
        (lambda: total_risk({"a": Risk(capacity(6), hazard())}), "run"),
        (lambda: total_risk({"a": (2, 10)}), "outside its range"),
        (lambda: total_risk({"a": (0.1, 10)}, common_cause="none"), "common_cause"),
        (Tolerability, "a probability, a risk"),
        (lambda: dataclasses.replace(Tolerability.usace(), societal=[(9, 0.1), (1, 1)]), "rising"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_bounds_of_a_small_family_cover_the_mean_of_all():
    problem = otdam.Problem(Margin(), {"strength": otdam.normal(6, 0.8)}, threshold=0)
    levels = {"load": np.linspace(1, 12, 111)}
    family = otdam.Fragility(problem, levels, {"strength": otdam.normal(6, 1)}, 4, 20_000).run()
    result = Risk(family, hazard(0.8)).run()
    lower, upper = result.probability_bounds
    assert lower < exact(6, 0.8, np.hypot(0.8, 1)) < upper
    assert not result.trusted


def test_a_risk_is_swept_over_its_own_arguments():
    table = otdam.Sweep(Risk(capacity(6), hazard(), 1), {"consequences": [10, 20]}).run().table
    assert list(table["annual_risk"]) == pytest.approx(exact(6) * np.array([10, 20]), rel=1e-3)
    assert table["trusted"].all()


@pytest.mark.validation
def test_an_embankments_risk_is_that_of_its_years():
    fill = otdam.Material("fill", 20, otdam.MohrCoulomb(9, 30))
    dam = otdam.EmbankmentDam([otdam.Zone(fill, [(0, 0), (32, 0), (12, 10), (0, 10)])])
    model = otdam.LimitEquilibrium(dam, method="bishop", surface=otdam.Circle(28, 25, 24))
    strength = {"fill.friction_angle": otdam.lognormal(30, cov=0.1)}
    curve = otdam.Fragility(otdam.Problem(model, strength), np.linspace(0, 1, 51), samples=2000)
    result = Risk(curve.run(), {0: 1, 1: np.exp(-8)}, 10).run()
    years = otdam.Problem(model, strength | {"kh": ot.Exponential(8)})
    lower, upper = otdam.MonteCarlo(years, 40_000).run().confidence_interval
    assert lower < result.annual_probability < upper
    assert result.trusted and result.outcome == "not met"


@pytest.mark.parametrize("count", [2, 3, 5, 17])
def test_the_bounds_hold_a_dam_that_overturns_between_two_levels(count):
    profile = [(0, 0), (44, 0), (6, 54), (6, 60), (0, 60)]
    dam = otdam.GravityDam(profile, 23.5, otdam.Contact(400, 45))
    model = otdam.BaseSliding(dam, otdam.LoadCase(55, 3, otdam.Uplift("usace", 6, 0.5)))
    problem = otdam.Problem(model, {"contact.cohesion": otdam.uniform(300, 500)})
    fine = np.linspace(52, 68, 3201)
    tipping = fine[np.argmax(model.evaluate({"reservoir_level": fine}).outputs < 1)]
    true = 1e-4 * 10 ** ((60 - tipping) / 2)
    curve = otdam.Fragility(problem, np.linspace(52, 68, count), samples=1000).run()
    risk = otdam.Risk(curve, {52: 1.0, 68: 1e-8}).run()
    lower, upper = risk.probability_bounds
    assert lower < true < upper - risk.unseen and not risk.trusted


def test_a_curve_by_form_does_not_decide_within_its_own_error():
    model = otdam.CallableModel(lambda strength, load: strength / load, {"strength": 10, "load": 5})
    problem = otdam.Problem(model, {"strength": otdam.normal(10, std=1)})
    curve = otdam.Fragility(problem, {"load": np.linspace(5, 14, 46)}, method="form").run()
    risk = otdam.Risk(curve, {5: 1e-1, 14: 1e-6}).run()
    assert risk.trusted
    for margin, outcome in ((1.1, "undecided"), (1.4, "met")):
        limits = otdam.Tolerability(margin * risk.annual_probability)
        assert risk.outcome_against(limits) == outcome
