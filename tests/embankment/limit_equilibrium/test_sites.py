"""Undrained strength, loads, water by material, bedrock and cut-off circles."""

import dataclasses

import numpy as np
import pytest

import otdam
from otdam import (
    Bedrock,
    Circle,
    CircularSearch,
    EmbankmentDam,
    InputError,
    LimitEquilibrium,
    LineLoad,
    LoadCase,
    Material,
    MohrCoulomb,
    NonCircularSearch,
    PiezometricLine,
    Polyline,
    PorePressureRatio,
    Shansep,
    Surcharge,
    Undrained,
    Zone,
)
from tests.embankment import tutorial_dike
from tests.embankment.limit_equilibrium import twin
from tests.embankment.limit_equilibrium.sections import METHODS, moved, slope, with_options
from tests.embankment.site_cases import SITE_CASES
from tests.embankment.sites import CLAY, FILL, LINE, ROCK, SITES, on_clay

CUT_OFF = Circle(36, 16, 24)


def factor(model, **options):
    return dataclasses.replace(model, **options).solve().factor_of_safety


def published(name, method, **options):
    case = SITE_CASES[name]
    given = Circle(*case.circle) if case.circle else case.polyline and Polyline(case.polyline)
    options = {"surface": given or CircularSearch()} | options
    return LimitEquilibrium(case.dam, case.load, method, case.face, **options)


# On these two xslope differs from the programs that it quotes: they have tests of their own.
DISPUTED = ("vp033_syncrude_composite", "vp009_acads_4_surcharge")


@pytest.mark.parametrize(
    ("name", "method"),
    [(n, m) for n, case in SITE_CASES.items() for m in case.expected if n not in DISPUTED],
)
def test_against_xslope(name, method):
    case = SITE_CASES[name]
    expected = pytest.approx(case.expected[method], rel=0.005 if case.circle else 0.01)
    assert factor(published(name, method)) == expected


def test_against_d_stability():
    assert factor(published("dstability_su_ratio", "spencer")) == pytest.approx(0.7225, rel=0.005)
    for method, expected in tutorial_dike.PUBLISHED.items():
        assert factor(tutorial_dike.tutorial_dike(method)) == pytest.approx(expected, rel=0.02)


def test_syncrude_is_cut_off_at_its_hard_base():
    given = published("vp033_syncrude_composite", "bishop")
    solution = given.solve()
    assert solution.factor_of_safety == pytest.approx(1.305, rel=0.005)  # Slide2
    assert solution.factor_of_safety == pytest.approx(twin.factor_of_safety(given, solution), 1e-3)
    for method in METHODS:
        assert 1.19 < factor(given, method=method, surface=CircularSearch()) < 1.30
    assert factor(given, surface=CircularSearch(cut_off=False)) == pytest.approx(1.379, abs=0.001)
    inputs = {"clay_shale.friction_angle": otdam.normal(7.5, std=2.1)}
    problem = with_options(otdam.Problem(given, inputs), surface=CircularSearch())
    assert np.mean(problem.evaluate(problem.sample(600, seed=1)) < 1) > 0.03


def test_acads_4_lies_among_the_published_minima():
    model = published("vp009_acads_4_surcharge", "spencer", surface=NonCircularSearch())
    solution = model.solve()
    assert 0.683 < solution.factor_of_safety < 0.707  # Slide2's range over its methods
    assert solution.factor_of_safety == pytest.approx(twin.factor_of_safety(model, solution), 0.005)


@pytest.mark.parametrize("name", SITES)
def test_against_the_twin(name):
    dam, load = SITES[name]
    for method in METHODS:
        model = LimitEquilibrium(dam, load, method, surface=CUT_OFF, slices=120)
        solution = model.solve()
        expected = twin.factor_of_safety(model, solution)
        assert solution.factor_of_safety == pytest.approx(expected, rel=0.002)


def test_loads_and_levels_follow_a_mirrored_section_into_survey_coordinates():
    def model(sign, x0, y0):
        clay = dataclasses.replace(CLAY, strength=Undrained(25, 2, y0 - 1))
        dam = moved(on_clay(clay), (sign, 1), (x0, y0))
        loads = [
            Surcharge("heap", (x0 + sign * 12, x0 + sign * 30), 10, 40),
            LineLoad("crane", x0 + sign * 20, 80, sign * 30),
        ]
        load = LoadCase(kh=0.05, loads=loads, kh_profile=[(y0, 1), (y0 + 8, 2.5)])
        return LimitEquilibrium(dam, load, face="downstream" if sign > 0 else "upstream")

    assert factor(model(-1, 5e5, 800)) == pytest.approx(factor(model(1, 0, 0)), rel=1e-5)


def scattered(model):
    """Every number of a model but the reservoir's, widely spread."""
    inputs = {}
    for name, value in model.parameters.items():
        quantity = model.quantity(name)
        if name in model.dormant() or name == "reservoir_level":
            continue
        if quantity.unit == "m":
            inputs[name] = otdam.normal(value, std=1)
        elif value > 0:
            spread = 0.1 if name.endswith("weight") else 0.5
            high = min(value * (1 + spread), quantity.upper)
            inputs[name] = otdam.uniform(value * (1 - spread), high)
    return otdam.Problem(model, inputs)


@pytest.mark.parametrize("name", SITES)
def test_every_number_may_be_random_and_the_search_follows(name):
    problem = scattered(LimitEquilibrium(*SITES[name], "bishop"))
    x = problem.sample(64, seed=1)
    factors = problem.evaluate(x)
    dense = with_options(problem, surface=CircularSearch(density=2)).evaluate(x)
    assert (factors < 1.02 * dense + 0.002).all()
    given = with_options(problem, method="spencer", surface=CUT_OFF)
    assert factor(given.realise(x[0])) == pytest.approx(given.evaluate(x[:2])[0], rel=1e-6)


@pytest.mark.parametrize(
    ("site", "name"),
    [
        ("ru", "ru"),
        ("ru", "clay.ru"),
        ("shansep", "clay.pre_overburden_pressure"),
        ("switched", "clay.undrained_gradient"),
    ],
)
def test_fields(site, name):
    model = LimitEquilibrium(*SITES[site], "bishop", surface=CUT_OFF, slices=120)
    marginal = otdam.lognormal(model.parameters[name], cov=0.3)
    problem = otdam.Problem(model, {name: otdam.RandomField(marginal, (30, 5))})
    x = problem.sample(32, seed=1)
    realised = problem.realise(x[0])
    expected = twin.factor_of_safety(realised, realised.solve())
    assert problem.evaluate(x)[0] == pytest.approx(expected, rel=0.002)
    assert problem.evaluate(x).std() > 0.005
    default, dense = (
        with_options(problem, surface=CircularSearch(density=k), slices=None) for k in (1, 2)
    )
    assert (default.evaluate(x) < 1.02 * dense.evaluate(x)).all()


def test_a_material_named_undrained_takes_that_strength_alone():
    dam, load = SITES["switched"]
    plain = on_clay(dataclasses.replace(CLAY, strength=dam.materials[1].undrained_strength))
    model = LimitEquilibrium(dam, load)
    assert factor(model) == factor(LimitEquilibrium(plain, dataclasses.replace(load, undrained=())))
    assert set(model.dormant()) == {"clay.cohesion", "clay.friction_angle"}
    assert "clay.undrained_strength" in model.with_load(LoadCase()).dormant()


def test_three_stage_drawdown_takes_an_undrained_law_as_it_is():
    def model(strength, **load):
        clay = Material("soil", 20, MohrCoulomb(500, 30), undrained_strength=strength)
        dam = moved(EmbankmentDam([Zone(clay, slope().outlines[0])]), (-1, 1))
        return LimitEquilibrium(dam, LoadCase(1, **load), "bishop", "upstream")

    rule = otdam.RapidDrawdown(9, method="three-stage")
    after = PiezometricLine([(0, 1), (1, 1)])
    staged = factor(model(Undrained(30, 2), pore_pressure=rule))
    expected = factor(model(Undrained(30, 2), pore_pressure=after, undrained="soil"))
    assert staged == pytest.approx(expected, rel=0.003)


def test_a_line_with_an_offset_is_the_raised_line():
    raised = PiezometricLine(np.add(LINE.points, (0, 1.5)))
    offset = PiezometricLine(LINE.points, head_offset=1.5)
    first, second = (
        LimitEquilibrium(on_clay(), LoadCase(pore_pressure=k)) for k in (raised, offset)
    )
    assert factor(second) == pytest.approx(factor(first), rel=1e-6)


def test_a_uniform_profile_multiplies_kh():
    profiled = LoadCase(kh=0.1, kh_profile=[(0, 2), (5, 2)])
    first, second = (LimitEquilibrium(on_clay(), k) for k in (profiled, LoadCase(kh=0.2)))
    assert factor(first) == pytest.approx(factor(second), rel=1e-4)


@pytest.mark.parametrize("surface", [CUT_OFF, CircularSearch(), NonCircularSearch(density=1)])
def test_bedrock_acts_as_the_bottom_of_the_section(surface):
    dam = on_clay(dataclasses.replace(CLAY, strength=Undrained(25)))
    solutions = [
        LimitEquilibrium(each, surface=surface).solve()
        for each in (dam, EmbankmentDam(dam.zones[:2]))
    ]
    assert solutions[0].factor_of_safety == pytest.approx(solutions[1].factor_of_safety, rel=2e-3)
    assert "rock" not in set(solutions[0].slices.material)
    assert solutions[0].points[:, 1].min() < -3.9


def test_a_circle_may_run_along_the_base_to_the_toe():
    dam = slope(outline=[(0, 0), (45, 0), (25, 10), (0, 10)])
    model = LimitEquilibrium(dam, method="bishop", surface=CUT_OFF, slices=120)
    solution = model.solve()
    assert solution.points[-1] == pytest.approx([45, 0])
    assert solution.factor_of_safety == pytest.approx(twin.factor_of_safety(model, solution), 2e-3)


def test_soil_on_a_rock_slope_slides_along_it():
    rock = Zone(ROCK, [(0, -5), (130, -5), (130, 0), (110, 0), (10, 40), (0, 40)])
    cover = Zone(FILL, [(110, 0), (115, 0), (15, 40), (10, 40)])
    solution = LimitEquilibrium(EmbankmentDam([rock, cover])).solve()
    angle = np.arctan(0.4)
    endless = (8 / (20 * 2 * np.cos(angle) ** 2) + np.tan(np.radians(30))) / 0.4
    assert endless < solution.factor_of_safety < 1.05 * endless


def test_a_surface_passes_under_a_slab_of_rock_but_not_through_it():
    slab = Zone(ROCK, [(14, 6), (24, 6), (24, 8), (14, 8)])
    dam = EmbankmentDam([*on_clay().zones, slab])
    for surface in (CircularSearch(), NonCircularSearch(density=1)):
        slices = LimitEquilibrium(dam, surface=surface).solve().slices
        assert slices.query("material == 'rock'").width.sum() < 1e-3
    with pytest.raises(InputError, match="passes through bedrock"):
        LimitEquilibrium(dam, surface=Circle(36, 16, 20))


def test_a_step_in_the_rock_is_not_passed_for_nothing():
    sill = Zone(ROCK, [(40, -4), (42, -4), (42, -2), (40, -2)])
    weak = dataclasses.replace(CLAY, strength=Undrained(20))
    dam = on_clay(weak, rise=0)
    stepped = EmbankmentDam([*dam.zones, sill])
    with pytest.raises(InputError, match="a step or an outcrop"):
        LimitEquilibrium(stepped, surface=CUT_OFF)
    assert factor(LimitEquilibrium(stepped)) > 1.02 * factor(LimitEquilibrium(dam))


def test_the_least_index_is_that_of_form_on_cut_off_circles():
    model = published("vp033_syncrude_composite", "bishop", surface=CircularSearch())
    problem = otdam.Problem(model, {"clay_shale.friction_angle": otdam.normal(7.5, std=2.1)})
    index = otdam.CriticalReliability(problem).run().reliability_index
    at_the_index = model.replace({"clay_shale.friction_angle": 7.5 - 2.1 * index})
    assert factor(at_the_index) == pytest.approx(1, abs=0.005)


def loaded(**load):
    return LimitEquilibrium(on_clay(), LoadCase(**load))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Undrained(None), "must be a number"),
        (lambda: Shansep(25), "such as 0.25"),
        (lambda: Material("a", 20, Bedrock), "strength must be"),
        (
            lambda: Material("a", 20, Bedrock(), undrained_strength=Bedrock()),
            "Undrained or Shansep",
        ),
        (
            lambda: Material("a", 20, Bedrock(), pore_pressure=otdam.SteadySeepage()),
            "PiezometricLine",
        ),
        (lambda: Surcharge("road", 5, 10), r"\(start, end\)"),
        (lambda: Surcharge("road", (5, 5), 10), "no width"),
        (lambda: Surcharge("road", (5, 9), (10, -20)), "road.end_pressure"),
        (lambda: Surcharge((5, 9), 10, 10), "needs a name"),
        (lambda: LineLoad("crane", 5, -10), "downward"),
        (lambda: LoadCase(loads=[10]), "Surcharge and LineLoad"),
        (lambda: LoadCase(loads=[LineLoad("a", 5, 10)] * 2), "Two loads"),
        (lambda: LoadCase(kh_profile=[1, 2.5]), "level, factor"),
        (lambda: loaded(kh_profile=[(100, 1), (110, 2)]), "elevations"),
        (lambda: loaded(loads=[Surcharge("road", (100, 110), 10)]), "outside the section"),
        (lambda: loaded(loads=[LineLoad("clay", 10, 10)]), "both named"),
        (lambda: loaded(undrained=["caly"]), "Did you mean 'clay'"),
        (lambda: loaded(undrained=["fill"]), "no undrained_strength"),
        (lambda: factor(loaded(), surface=CircularSearch(through="rock")), "is Bedrock"),
        (lambda: factor(loaded(), surface=Polyline([(10, 8), (30, -7), (60, 0)])), "into bedrock"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_rule_that_no_material_follows_cannot_be_random():
    dam = slope(pore_pressure=PorePressureRatio(0.2))
    model = LimitEquilibrium(dam, LoadCase(pore_pressure=PorePressureRatio(0.3)))
    with pytest.raises(InputError, match="of its own"):
        model.replace({"ru": 0.1})


def test_suspect_undrained_strengths_are_named():
    def warnings(strength, **load):
        dam = on_clay(dataclasses.replace(CLAY, undrained_strength=strength))
        return " ".join(LimitEquilibrium(dam, LoadCase(undrained="clay", **load)).input_warnings)

    assert "consolidated under the whole dam" in warnings(Shansep(0.25))
    assert "in Pa?" in warnings(Undrained(55_000))
    assert not warnings(Shansep(0.25), pore_pressure=LINE)
