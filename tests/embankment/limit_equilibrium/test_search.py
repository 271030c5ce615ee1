"""The search finds the minimum, for every realisation, within its limits."""

import dataclasses

import numpy as np
import pytest

import otdam
from otdam import CircularSearch, LimitEquilibrium, LoadCase, PiezometricLine
from tests.embankment.limit_equilibrium.sections import (
    METHODS,
    cho,
    random_strengths,
    reference,
    slope,
    with_options,
    zoned,
)
from tests.embankment.limit_equilibrium.test_moving_water import BERM
from tests.embankment.non_circular_cases import NON_CIRCULAR, seamed_slope

QUAKE = LoadCase(26, pore_pressure=PiezometricLine([(55, 26), (95, 4), (138, -1)]), kh=0.2)
DENSE = CircularSearch(density=2.6)
PROBLEMS = {
    "guo": otdam.usecases.guo_embankment,
    "zoned": lambda: random_strengths(LimitEquilibrium(zoned(), QUAKE)),
    "acads_1d": lambda: random_strengths(reference("acads_1d")),
}


def factor(model, **options):
    return dataclasses.replace(model, **options).solve().factor_of_safety


@pytest.mark.parametrize("runs", [128, pytest.param(1000, marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_against_a_search_ten_times_denser(name, runs):
    problem = PROBLEMS[name]()
    dense, x = with_options(problem, surface=DENSE), problem.sample(runs, seed=1)
    assert len(dense.model.candidates()) >= 10 * len(problem.model.candidates())
    excess = problem.evaluate(x) / dense.evaluate(x) - 1
    assert abs(excess).mean() < 0.003
    assert excess.max() < 0.02


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("name", PROBLEMS)
def test_screening_keeps_the_rigorous_minimum(name, method):
    """No circle of an unscreened list, each solved by the rigorous method, beats the search."""
    problem = with_options(PROBLEMS[name](), method=method)
    circles = dataclasses.replace(problem.model, surface=CircularSearch(density=1.5)).candidates()
    for x in problem.sample(10, seed=2):
        model = problem.realise(x)
        assert factor(model) <= np.nanmin(model.evaluate_on(circles, {})) * 1.002


@pytest.mark.parametrize("seed", [0, 3, 7, 28, 41])
def test_small_slides_in_weak_seams_are_found(seed):
    model = LimitEquilibrium(*seamed_slope(seed), "spencer")
    assert factor(model) < 1.02 * factor(model, surface=DENSE)


def test_a_slide_that_comes_out_beyond_a_berm_is_found():
    # In a tenth of the runs, the low berm at the toe is weaker than the dam, by up to 8 %.
    problem = otdam.usecases.shuangjiangkou()
    x = problem.sample(40, seed=1)
    dense = dataclasses.replace(problem.model.surface, density=2)
    excess = problem.evaluate(x) / with_options(problem, surface=dense).evaluate(x) - 1
    assert excess.max() < 0.005


def test_a_slide_that_shrinks_about_the_crest_is_followed_to_its_end():
    # Just above the reservoir, the factor falls along a narrow valley in which both ends move.
    model = LimitEquilibrium(BERM, LoadCase(15, 0.5, otdam.PorePressureRatio(0.2)), face="upstream")
    for level in (14.7, 15.0, 15.2):
        own = model.replace({"reservoir_level": level})
        near = CircularSearch(entry=(45.5, 46.5), exit=(41, 42.2), density=2)
        assert factor(own) < 1.002 * factor(own, surface=near)


def test_a_small_slide_at_a_wet_toe_takes_over_without_a_jump():
    model = reference("duncan_wright_core_dam_seepage", surface=CircularSearch())
    factors = model.evaluate({"shell.friction_angle": np.linspace(38, 25, 300)}).outputs
    assert np.abs(np.diff(factors)).max() < 0.004


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_dense_search_finds_no_false_root(method):
    # Without friction every method that balances moments gives the same factor on a circle.
    problem = with_options(cho(method), surface=DENSE)
    x = problem.sample(640, seed=1)[560:592]
    simple = with_options(problem, method="bishop").evaluate(x)
    assert (problem.evaluate(x) > 0.99 * simple).all()
    case = NON_CIRCULAR["arai_tagyo_2"]
    model = LimitEquilibrium(case.dam, case.load, method, case.face, CircularSearch(density=3))
    assert factor(model) == pytest.approx(factor(model, method="bishop"), rel=0.01)


def test_the_output_is_smooth_enough_to_difference():
    problem = otdam.usecases.guo_embankment()
    start, direction = problem.to_standard(problem.sample(2, seed=3))
    direction /= np.linalg.norm(direction)
    factors = problem.evaluate(
        problem.from_standard(start + np.arange(400)[:, None] * 1e-3 * direction)
    )
    assert np.percentile(np.abs(np.diff(factors, 2)), 90) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_the_critical_circle_gives_the_same_factor_when_given(method):
    for model in (LimitEquilibrium(zoned(), QUAKE, method), reference("griffiths_lane_1", method)):
        solution = model.solve()
        assert factor(model, surface=solution.surface) == pytest.approx(solution.factor_of_safety)


def test_limits_on_the_ends_hold_and_are_reported():
    search = CircularSearch(entry=(5, 12), exit=(50, 60))
    solution = LimitEquilibrium(slope(), surface=search).solve()
    assert solution.points[[0, -1], 0] == pytest.approx([12, 50])
    assert "limit of the search" in solution.warnings[0]


def test_an_end_can_be_fixed():
    solution = reference("acads_1a", surface=CircularSearch(exit=(33, 33))).solve()
    assert solution.points[-1] == pytest.approx([33, 26.5])
    assert solution.warnings == ()


def test_depth_limits_hold():
    deep = LimitEquilibrium(slope(0, 35), surface=CircularSearch(min_depth=3), slices=200).solve()
    assert deep.slices.height.max() == pytest.approx(3, rel=0.02)
    high = LimitEquilibrium(slope(30, 0), surface=CircularSearch(lowest_level=-2)).solve()
    assert high.points[:, 1].min() == pytest.approx(-2, abs=0.02)
    assert "limit of the search" in high.warnings[0]


def test_slides_within_the_dam_and_through_the_foundation():
    model = LimitEquilibrium(zoned(), QUAKE)
    within = dataclasses.replace(model, surface=CircularSearch(avoid="base")).solve()
    through = dataclasses.replace(model, surface=CircularSearch(through=["base"])).solve()
    assert "base" not in set(within.slices.material)
    assert "base" in set(through.slices.material)
    lowest = min(within.factor_of_safety, through.factor_of_safety)
    assert lowest == pytest.approx(factor(model), rel=1e-3)


def test_a_surface_at_the_edge_of_the_section_is_reported():
    narrow = slope(30, 0, [(20, -15), (50, -15), (50, 0), (45, 0), (25, 10), (20, 10)])
    model = LimitEquilibrium(narrow)
    assert "edge of the section" in model.solve().warnings[0]
    assert any("edge of the section" in flag.text for flag in model.evaluate({}).flags)
    assert reference("griffiths_lane_1").solve().warnings == ()


@pytest.mark.parametrize("method", METHODS)
def test_grid_and_radius_takes_the_least_of_its_circles(method):
    search = CircularSearch(centres=(90, 40, 160, 140), grid=(12, 12, 15))
    model = LimitEquilibrium(zoned(), QUAKE, method, surface=search)
    assert factor(model) == pytest.approx(np.nanmin(model.evaluate_on(model.candidates(), {})))
    assert 1 <= factor(model) / factor(model, surface=CircularSearch()) < 1.03


def test_a_centre_on_the_side_of_the_grid_is_reported():
    search = CircularSearch(centres=(20, 12, 32, 30), grid=(5, 5, 8))
    assert "limit of the search" in LimitEquilibrium(slope(), surface=search).solve().warnings[0]


def test_a_surveyed_profile_with_hundreds_of_points():
    x = np.linspace(0, 70, 400)
    noise = np.random.default_rng(0).normal(0, 0.01, len(x))
    ground = np.column_stack([x, np.interp(x, [25, 45], [10, 0]) + noise])
    rough = LimitEquilibrium(slope(outline=[(70, -6), (0, -6), *ground]))
    assert factor(rough) == pytest.approx(factor(LimitEquilibrium(slope())), rel=0.005)


@pytest.mark.parametrize("points", [700, pytest.param(5000, marks=pytest.mark.validation)])
def test_a_jagged_face_is_searched_as_well_as_a_smooth_one(points):
    x = np.linspace(56, 0, points)
    y = np.interp(x, [0, 30, 36, 56], [0, 10, 10, 0])
    smooth = LimitEquilibrium(slope(10, 30, [(0, 0), (56, 0), (36, 10), (30, 10)])).solve()
    y[1:-1] *= 1 + 0.004 * np.sin(np.arange(points - 2) * 1.7)
    rough = LimitEquilibrium(slope(10, 30, np.column_stack([x, y])))
    found = rough.solve()
    for surface in (smooth.surface, found.surface):
        assert found.factor_of_safety == pytest.approx(factor(rough, surface=surface), rel=0.005)


@pytest.mark.parametrize("runs", [128, pytest.param(1000, marks=pytest.mark.validation)])
def test_chos_rough_field_against_a_denser_search(runs):
    x = cho().sample(runs, seed=1)
    excess = cho().evaluate(x) / with_options(cho(), surface=DENSE).evaluate(x) - 1
    assert abs(excess).mean() < 0.001
    assert excess.max() < 0.02
