"""Non-associated flow, against its own definition, a viscoplastic twin and published runs."""

import dataclasses

import numpy as np
import pytest

import otdam
from otdam.embankment.strength_reduction import collapse, sliding
from otdam.embankment.strength_reduction.newton import Iteration, elastic
from tests.embankment.strength_reduction.cases import gravity, model_of, random_soil

SHEAR, BULK = 2e4, 4e4


def slid(elements, seed, share):
    """A random soil whose tan(dilation) is a share of its tan(friction), and its slide."""
    soil, forces = random_soil(elements, seed, spread=0.2), gravity(elements, kh=0.2)
    associated = collapse.collapse(elements, soil, forces)
    soil = soil._replace(dilation=share * soil.friction)
    return soil, forces, associated, sliding.weakest(elements, soil, forces, associated)


def strains(elements, strain_matrix, displacements):
    moved = np.zeros(elements.size + 1)
    moved[elements.numbers] = displacements
    return strain_matrix @ moved[:-1] / elements.weights


def factor(model, **values):
    return model.evaluate(values).outputs


@pytest.mark.parametrize(
    ("name", "published", "xslope"),
    [("griffiths_lane_1", 1.4, 1.37), ("griffiths_lane_6_dam_full", 1.9, 1.87)],
)
def test_griffiths_and_lane_without_dilation_as_they_ran_it(name, published, xslope):
    outcome = model_of(name, dilation_angle=0).evaluate({})
    assert outcome.outputs[0] == pytest.approx(published, rel=0.03)
    assert outcome.outputs[0] == pytest.approx(xslope, abs=0.01)
    still_falling = any("falls as the mesh is refined" in flag.text for flag in outcome.flags)
    assert len(outcome.flags) == still_falling == (name != "griffiths_lane_1")


@pytest.mark.parametrize(
    ("name", "xslope"),
    [
        ("griffiths_lane_1", 1.398),
        ("acads_1a", 0.987),
        ("acads_1c", 1.373),
        ("arai_tagyo_1", 1.434),
    ],
)
def test_xslope_on_the_same_mesh(name, xslope):
    assert factor(model_of(name, 248, dilation_angle=0))[0] == pytest.approx(xslope, abs=0.003)


def test_with_full_dilation_the_slide_keeps_the_associated_factor(elements):
    _, _, associated, state = slid(elements, 0, 1.0)
    assert state.factor == pytest.approx(associated.factor, abs=3e-4)


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_a_steady_slide_obeys_equilibrium_yield_and_the_flow_rule(
    elements, strain_matrix, monkeypatch, share
):
    monkeypatch.setattr(sliding, "STEPS", 4000)
    soil, forces, _, state = slid(elements, 1, share)
    carried = np.einsum("ipu,ip->u", strain_matrix, state.stress)
    assert carried == pytest.approx(forces[:-1], abs=1e-3 * np.abs(forces).max())

    phi, psi = (np.arctan(tangent / state.factor) for tangent in (soil.friction, soil.dilation))
    radius = soil.cohesion / state.factor * np.cos(phi) - state.stress[0] * np.sin(phi)
    shear = np.hypot(*state.stress[1:])
    assert (shear < radius + 0.01 * shear.mean()).all()

    volume, *deviator = strains(elements, strain_matrix, state.displacements)
    rate = np.hypot(*deviator)
    flowing = (rate > 0.1 * rate.max()) & (radius > 1)
    assert shear[flowing] == pytest.approx(radius[flowing], rel=0.01)
    assert (volume / rate)[flowing] == pytest.approx(np.sin(psi[flowing]), abs=0.01)
    coaxial = (state.stress[1:] * deviator).sum(axis=0)[flowing] / (shear * rate)[flowing]
    assert coaxial.min() > 0.999


@pytest.mark.parametrize("seed", [1, 2])
def test_the_classical_iteration_stands_just_below_and_runs_just_above(
    elements, strain_matrix, seed
):
    soil, forces, associated, state = slid(elements, seed, 0.0)
    moduli = np.array([[BULK], [SHEAR], [SHEAR]]) / elements.weights
    matrix = strain_matrix.reshape(-1, elements.size)
    flexibility = np.linalg.pinv(matrix.T @ (moduli.reshape(-1, 1) * matrix), hermitian=True)

    def slowing(trial):
        """Initial-stress iteration from the unloaded state, with no lag and no momentum."""
        phi, psi = (np.arctan(tangent / trial) for tangent in (soil.friction, soil.dilation))
        intercept, stress = soil.cohesion / trial * np.cos(phi), np.zeros_like(moduli)
        moves = np.empty(12_000)
        for i in range(len(moves)):
            move = flexibility @ (forces[:-1] - stress.ravel() @ matrix)
            moves[i] = np.abs(move).max()
            stress += moduli * (matrix @ move).reshape(3, -1)
            shear = np.hypot(*stress[1:])
            excess = np.maximum(shear + stress[0] * np.sin(phi) - intercept, 0)
            mean = stress[0] - BULK * np.sin(psi) * excess / (
                SHEAR + BULK * np.sin(phi) * np.sin(psi)
            )
            stress[0] = np.minimum(mean, soil.cohesion / soil.friction)
            stress[1:] *= np.minimum((intercept - stress[0] * np.sin(phi)) / (shear + 1e-30), 1)
        return moves[-1] / moves[len(moves) // 2]

    assert 1.02 * state.factor < associated.factor
    assert slowing(0.99 * state.factor) < 0.5
    assert slowing(1.01 * state.factor) > 0.8


def test_the_state_before_collapse_is_that_of_the_interior_point_method(elements):
    soil, forces = random_soil(elements, 3), gravity(elements)
    body = elastic(elements, 5e4, 0.25)
    theirs = collapse._converge(Iteration(elements, soil, forces, body, 5.0), 1.0)
    ours = sliding.equilibrium(elements, soil, forces, body, theirs.factor)
    for name in ("displacements", "plastic_strain"):
        expected = getattr(theirs, name)
        assert getattr(ours, name) == pytest.approx(expected, abs=0.02 * np.abs(expected).max())
    assert sliding.equilibrium(elements, soil, forces, body, 2 * theirs.factor) is None


def test_the_factor_rises_smoothly_with_dilation_from_above_davis_to_associated():
    model = model_of("li_lumb_reliability", 250, dilation_angle=0)
    name = f"{model.dam.materials[0].name}.dilation_angle"
    angles = {name: np.array([0, 6, 12, 18, 24, 29.9, 30, 40.0])}
    true = factor(model, **angles)
    davis = factor(dataclasses.replace(model, flow_rule="davis"), **angles)
    assert (np.diff(true[:6]) > 0).all()
    assert (true[:5] > davis[:5]).all()
    assert true[5:] == pytest.approx(davis[-1], abs=5e-4)


def test_the_factor_is_resolved_to_two_thousandths(monkeypatch):
    model, angles = model_of("griffiths_lane_1", 250, dilation_angle=0), np.linspace(18, 22, 9)
    factors = factor(model, **{"soil.friction_angle": angles})
    assert np.abs(np.polyval(np.polyfit(angles, factors, 2), angles) - factors).max() < 2e-4
    monkeypatch.setattr(sliding, "STEPS", 4000)
    assert factor(model)[0] == pytest.approx(factors[4], abs=0.002)


@pytest.mark.parametrize("name", ["griffiths_lane_1", "morgenstern_drawdown_half"])
def test_a_solution_has_a_state_near_collapse(name):
    solution = model_of(name, 400, dilation_angle=0).solve()
    assert 0.94 < solution.reduction / solution.factor_of_safety < 1
    moves = solution.displacements[:, 0]
    assert np.corrcoef(moves, solution.mechanism[:, 0])[0, 1] > 0.5
    assert solution.plastic_strain.max() > 0


def test_stick_and_slip_is_warned_of_and_when_violent_is_an_error():
    outcome = model_of("acads_2a_talbingo", dilation_angle=0).evaluate({})
    assert any("sticks and slips" in flag.text for flag in outcome.flags)
    with pytest.raises(otdam.ModelError, match=r"neither converged.*0\.814.*davis.*0\.980"):
        model_of("acads_1d", dilation_angle=0).solve()


def test_a_weaker_foundation_does_not_hide_the_slide_of_the_face():
    """At 106 kPa the clay fails first with associated flow, but the face without dilation."""
    elastic = {"young_modulus": 1e5, "poisson_ratio": 0.3}
    fill = otdam.Material("fill", 20, otdam.MohrCoulomb(10, 35), dilation_angle=0, **elastic)
    clay = otdam.Material("clay", 20, otdam.MohrCoulomb(300, 0), **elastic)
    zones = [
        otdam.Zone(fill, [(0, 0), (70, 0), (40, 15), (30, 15)]),
        otdam.Zone(clay, [(-30, -10), (100, -10), (100, 0), (-30, 0)]),
    ]
    model = otdam.StrengthReduction(otdam.EmbankmentDam(zones), otdam.LoadCase(kh=0.15))
    firm, weak = factor(model, **{"clay.cohesion": np.array([300.0, 106.0])})
    assert weak == pytest.approx(firm, abs=0.005)


def test_the_factor_never_exceeds_the_associated_one():
    """Here a patch at the wet toe fails first, and a slide can move off to a stronger mechanism."""
    name = "duncan_wright_core_dam_seepage"
    assert factor(model_of(name, 600, dilation_angle=10)) <= factor(model_of(name, 600))


def test_a_slide_cut_short_is_an_error_not_the_associated_factor(monkeypatch):
    monkeypatch.setattr(sliding, "STEPS", 4)
    with pytest.raises(otdam.ModelError, match="neither converged"):
        model_of("li_lumb_reliability", 250, dilation_angle=0).solve()
