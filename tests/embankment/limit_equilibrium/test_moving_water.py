"""Runs that share slices or interpolate their water, against each one solved alone."""

import numpy as np
import pytest

import otdam
from otdam import LimitEquilibrium, LoadCase, RapidDrawdown, SteadySeepage
from tests.embankment.water.flow_cases import dam_of, soil

BERM = dam_of(
    (soil("shell", 1e-5, (8, 34)), "0 0, 20 8, 28 8, 45 16, 47 16, 44 0"),
    (soil("core", 1e-7, (12, 26)), "44 0, 47 16, 50 16, 54 0"),
    (soil("toe", 1e-6, (4, 33)), "54 0, 50 16, 52 16, 88 0"),
)
SEEPAGE = SteadySeepage(elements=1000)


def alone(model, values):
    runs = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    return [model.replace(run).evaluate({}).outputs[0] for run in runs]


@pytest.mark.parametrize("face", ["upstream", "downstream"])
def test_levels_at_a_berm_at_the_crest_and_beyond(face):
    model = LimitEquilibrium(BERM, LoadCase(12, None, SEEPAGE), face=face)
    values = {"reservoir_level": np.array([-1, 3.3, 7.99, 8, 8.01, 15.9, 16, 16.05])}
    together = model.evaluate(values).outputs
    assert together == pytest.approx(alone(model, values), rel=3e-3)
    backward = model.replace({}).evaluate({"reservoir_level": values["reservoir_level"][::-2]})
    assert (backward.outputs == together[::-2]).all()


@pytest.mark.parametrize("face", ["upstream", "downstream"])
@pytest.mark.parametrize("name", ["reservoir_level", "tailwater_level"])
@pytest.mark.parametrize(
    "rule", [otdam.PorePressureRatio(0.2), otdam.PiezometricLine([(40, 13), (54, 5), (88, 1)])]
)
def test_hydrostatic_water_whose_shore_moves(rule, name, face):
    model = LimitEquilibrium(BERM, LoadCase(15.5, 0.5, rule), face=face)
    # At the berm, and where a shore passes a corner of the core or of the line.
    levels = np.array([0.7, 3.3, 8 - 1e-8, 8, 8 + 3e-7, 13.647, 13.6471, 15.11, 15.2, 15.21])
    together = model.evaluate({name: levels}).outputs
    assert together == pytest.approx(alone(model, {name: levels}), rel=1e-3)
    assert (model.replace({}).evaluate({name: levels[::-3]}).outputs == together[::-3]).all()


def test_the_level_before_a_drawdown():
    rule = RapidDrawdown(14, ["core", "shell"], SEEPAGE, b_bar=1)
    model = LimitEquilibrium(BERM, LoadCase(4, None, rule), face="upstream")
    values = {"initial_level": np.array([6.1, 13.4])}
    assert model.evaluate(values).outputs == pytest.approx(alone(model, values), rel=3e-3)


def test_a_permeability_that_moves_the_critical_circle():
    model = LimitEquilibrium(BERM, LoadCase(15, None, SEEPAGE))
    values = {"toe.permeability": np.array([1e-4, 1e-6, 1e-7, 1e-9])}
    factors = model.evaluate(values).outputs
    assert np.ptp(factors) > 0.5
    assert factors == pytest.approx(alone(model, values), rel=3e-3)


def test_permeabilities_with_levels_that_repeat_and_a_tailwater():
    model = LimitEquilibrium(BERM, LoadCase(15, 2, SEEPAGE))
    values = {
        "toe.permeability": np.array([1e-4, 1e-4, 1e-8, 1e-8, 1e-7, 1e-8]),
        "reservoir_level": np.array([15, 15, 15, 9, 15.01, 15]),
    }
    factors = model.evaluate(values).outputs
    assert factors == pytest.approx(alone(model, values), rel=3e-3)
    backward = model.evaluate({name: value[::-1] for name, value in values.items()})
    assert (backward.outputs == factors[::-1]).all()


def test_a_field_of_permeability_gives_one_result_whatever_the_batches():
    inputs = {
        "toe.permeability": otdam.RandomField(otdam.lognormal(1e-6, cov=2), (20, 4)),
        "core.permeability": otdam.lognormal(1e-7, cov=2),
    }
    problem = otdam.Problem(LimitEquilibrium(BERM, LoadCase(15, None, SEEPAGE)), inputs)
    x = problem.sample(35, seed=0)
    factors = problem.evaluate(x)
    parts = [problem.evaluate(part) for part in np.split(x, [1, 4])]
    assert (np.concatenate(parts) == factors).all()
    solved = [problem.realise(point).solve().factor_of_safety for point in x[-3:]]
    assert factors[-3:] == pytest.approx(solved, rel=3e-3)
