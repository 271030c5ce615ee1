import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely

import otdam
from otdam import InputError, LimitEquilibrium, NonCircularSearch, TensionCrack, Zone
from otdam.embankment.limit_equilibrium import strips
from tests.embankment import shear_band
from tests.embankment.cases import CASES, points
from tests.embankment.non_circular_cases import BOUNDED, CRACKS, NON_CIRCULAR, seamed_slope, soils
from tests.embankment.strength_reduction.cases import model_of

ACADS = NON_CIRCULAR["acads_3a_weak_layer"]
METHODS = ("spencer", "morgenstern-price")


def model(case=ACADS, method="spencer", crack=None, **options):
    search = NonCircularSearch(**options)
    return LimitEquilibrium(case.dam, case.load, method, case.face, search, crack)


def factor(*arguments, **options):
    return LimitEquilibrium(*arguments, **options).solve().factor_of_safety


@pytest.mark.parametrize("name", [name for name in NON_CIRCULAR if "acads" not in name])
def test_published_minima(name):
    case = NON_CIRCULAR[name]
    found = model(case).solve().factor_of_safety
    assert found == pytest.approx(case.expected["spencer"], rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_the_james_bay_dyke_slides_along_its_base(method):
    case = BOUNDED["james_bay"]
    found, published = model(case, method).solve(), case.published["Slide2"]
    assert published["least"] < found.factor_of_safety < published["most"]
    assert np.ptp(found.points[found.points[:, 1] < 0.01, 0]) > 60


def test_griffiths_and_lane_3_follows_the_thin_layer_round_two_bends():
    case = BOUNDED["griffiths_lane_3"]
    found, peer = model(case).solve(), case.published["xslope"]["spencer"]
    assert 0.97 * peer < found.factor_of_safety < peer
    assert found.slices.query("material == 'a'")["width"].sum() < 0.1


def test_pockoski_and_duncan_3_is_below_a_circle_cut_off_at_the_base():
    case = BOUNDED["pockoski_duncan_3"]
    cut_off = case.published["Slide2"]["circles cut off at the base"]
    cracked = model(case, crack=CRACKS["pockoski_duncan_3"]).solve().factor_of_safety
    assert 0.97 * cut_off < cracked < model(case).solve().factor_of_safety < cut_off


def test_baker_and_leshchinsky_by_net_and_by_total_thrust(monkeypatch):
    case = BOUNDED["baker_leshchinsky"]

    def least():
        return model(case, crack=CRACKS["baker_leshchinsky"]).solve().factor_of_safety

    assert least() == pytest.approx(case.published["Baker & Leshchinsky"]["spencer"], rel=0.01)
    # Slide2 inclines the whole thrust, the pond's share included, as otdam does with no datum.
    monkeypatch.setattr(strips, "_datum", lambda *_: np.array(-1.0))
    assert least() == pytest.approx(case.published["Slide2"]["spencer"], rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limits", [{"vertices": 4}, {"lowest_level": 26.75}])
def test_acads_3a_as_a_block_or_along_the_middle_of_the_seam(method, limits):
    assert 1.24 < model(method=method, **limits).solve().factor_of_safety < 1.27


@pytest.mark.parametrize(("method", "xslope"), [("spencer", 1.2220), ("morgenstern-price", 1.2120)])
def test_acads_3a_is_lower_along_the_base_of_the_seam(method, xslope):
    line = "41.32 27.75, 43.42 26.501, 59.45 26.501, 62.32 26.999, 66.18 30.96, 70.08 35.82"
    surface = otdam.Polyline(points(line + ", 72.98 40"))
    given = factor(ACADS.dam, ACADS.load, method, "upstream", surface)
    assert given == pytest.approx(xslope, rel=0.002)
    assert 0.995 * given < model(method=method).solve().factor_of_safety < given


def interslice(solution):
    """On the inner faces of a slide in ACADS 3(a): strength over shear, and height of thrust."""
    rows, (x, y) = solution.slices, solution.points[-len(solution.slices) : -1].T
    height, seam = ACADS.dam.ground_level(x) - y, np.maximum(27 - y, 0)
    thrust, shear = (np.r_[0, rows[name]][:-1] for name in ("thrust", "interslice_shear"))
    friction = ((height - seam) * np.tan(np.radians(20)) + seam * np.tan(np.radians(10))) / height
    strength = 28.5 * (height - seam) + thrust[1:] * friction
    width, dip = rows["width"].to_numpy()[:-1], np.radians(rows["inclination"].to_numpy()[:-1])
    turning = ((thrust[1:] + thrust[:-1]) * np.tan(dip) - shear[1:] - shear[:-1]) * width / 2
    return strength / np.abs(shear[1:]), np.cumsum(turning) / thrust[1:] / height


@pytest.mark.parametrize("method", METHODS)
def test_acads_3a_below_the_band_is_statically_admissible(method):
    whole, cracked = (model(method=method, crack=c).solve() for c in (None, TensionCrack(3.6)))
    assert interslice(whole)[0].min() > 3
    assert whole.slices["thrust"].min() < 0
    # The tension at the crest is its one flaw, and removing that lowers the factor.
    margin, line = interslice(cracked)
    assert cracked.factor_of_safety < whole.factor_of_safety
    assert margin.min() > 2
    assert ((line > 0) & (line < 1)).all()
    assert (cracked.slices[["thrust", "normal_stress"]][:-1] > 0).all(axis=None)


def test_a_polyline_far_below_the_circle_is_said_to_err_low():
    clay = model(CASES["cho_2010_1_undrained"]).solve()
    assert clay.factor_of_safety == pytest.approx(1.26, abs=0.01)
    assert any("errs low" in text for text in clay.warnings)
    assert not model(CASES["griffiths_lane_1"]).solve().warnings


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.face])
def test_never_above_the_circle_and_the_same_when_given(name):
    case, method = CASES[name], METHODS[len(name) % 2]
    found, section = model(case, method).solve(), (case.dam, case.load, method, case.face)
    assert found.factor_of_safety <= factor(*section, NonCircularSearch().circular)
    assert factor(*section, found.surface) == pytest.approx(found.factor_of_safety, rel=0.003)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 28, 59])
def test_random_seams_give_admissible_surfaces_near_a_denser_search(seed):
    dam, load = seamed_slope(seed)
    found = LimitEquilibrium(dam, load, surface=NonCircularSearch()).solve()
    dense = factor(dam, load, surface=NonCircularSearch(density=2))
    assert found.factor_of_safety < 1.01 * dense
    run, rise = np.diff(found.points, axis=0).T
    assert (run > 0).all()
    assert (np.diff(rise / run) > -1e-5).all()
    section = shapely.union_all([shapely.Polygon(ring) for ring in dam.outlines])
    assert section.buffer(1e-4).contains(shapely.LineString(found.points))


def test_every_start_along_a_thin_seam_is_tried():
    """Thinned like those of a level line, the starts can miss this minimum by 5 %."""
    found = factor(*seamed_slope(100), method="spencer", surface=NonCircularSearch())
    assert found == pytest.approx(1.648, rel=0.005)


def test_a_slide_goes_down_one_seam_and_out_along_another():
    dam, load = seamed_slope(204)
    line = otdam.Polyline(points("6.5 20, 74.1 -3.62, 126 -2.17, 131.4 0"))
    found = LimitEquilibrium(dam, load, surface=NonCircularSearch()).solve()
    assert found.factor_of_safety < factor(dam, load, surface=line)
    assert found.slices.groupby("material")["width"].sum()[["b", "c"]].min() > 40


def test_a_slide_made_to_pass_through_a_strong_base_only_touches_it():
    guo = otdam.usecases.guo_embankment().model
    found, dense = (
        replace(guo, surface=NonCircularSearch(through="foundation", density=density)).solve()
        for density in (1.5, 4)
    )
    assert found.factor_of_safety < 1.005 * dense.factor_of_safety
    assert -0.35 < found.points[:, 1].min() < 0


def test_a_mirrored_section_in_survey_coordinates_gives_the_same_factor():
    zones = [Zone(z.material, z.polygon * (-1, 1) + (5e5, 800)) for z in ACADS.dam.zones]
    moved = factor(otdam.EmbankmentDam(zones), method="spencer", surface=NonCircularSearch())
    assert moved == pytest.approx(model().solve().factor_of_safety, rel=0.001)


def test_a_block_on_an_outcropping_seam_slides_at_tan_phi_over_tan_dip():
    strong, weak = soils((20, 500, 40), (20, 0, 25))
    zones = [
        Zone(strong, points("0 -5, 60 -5, 60 0, 40 0, 39 2, 9 20, 0 20")),
        Zone(weak, points("39 2, 38.98 2.04, 9.05 20, 9 20")),
        Zone(strong, points("38.98 2.04, 30 20, 9.05 20")),
    ]
    found = factor(otdam.EmbankmentDam(zones), surface=NonCircularSearch())
    assert found == pytest.approx(np.tan(np.radians(25)) * 30 / 18, rel=0.005)


def test_limits_are_kept():
    free = model().solve().factor_of_safety
    ends = model(entry=(76, 80), exit=(35, 35)).solve()
    assert ends.surface.points[[0, -1], 0] == pytest.approx([76, 35])
    assert ends.factor_of_safety > free
    assert "limit of the search" in ends.warnings[0]
    assert set(model(avoid="weak").solve().slices["material"]) == {"soil"}
    assert model(min_depth=13).solve().slices["height"].max() > 12.5
    case = NON_CIRCULAR["greco_4"]
    assert "d" in set(model(case, through="d").solve().slices["material"])


def test_water_in_a_tension_crack_lowers_the_factor():
    dry, wet = (model(crack=TensionCrack(3, water=share)).solve() for share in (0, 1))
    assert wet.factor_of_safety < dry.factor_of_safety < model().solve().factor_of_safety
    assert wet.points[0] - wet.points[1] == pytest.approx([0, 3], abs=1e-6)


def test_each_realisation_gets_its_own_repeatable_search():
    field = otdam.RandomField(otdam.lognormal(28.5, cov=0.3), correlation_length=(30, 4), modes=20)
    inputs = {"soil.cohesion": field, "weak.friction_angle": otdam.lognormal(14, cov=0.4)}
    problem = otdam.Problem(pickle.loads(pickle.dumps(model())), inputs)
    circles = problem.with_model(LimitEquilibrium(ACADS.dam, ACADS.load, "spencer", "upstream"))
    x = problem.sample(12, seed=1)
    factors = problem.evaluate(x)
    assert (factors <= circles.evaluate(x)).all()
    assert (problem.evaluate(x) == factors).all()
    assert (problem.evaluate(x[::-1])[::-1] == factors).all()
    assert (problem.evaluate(x[5:7]) == factors[5:7]).all()
    assert problem.realise(x[3]).solve().factor_of_safety == pytest.approx(factors[3], rel=0.003)


def cho_field():
    field = otdam.RandomField(otdam.lognormal(23, cov=0.3), correlation_length=(20, 2))
    clay = LimitEquilibrium(CASES["cho_2010_1_undrained"].dam)
    return otdam.Problem(clay, {"soil.cohesion": field})


@pytest.mark.parametrize("run", [17, 23])
def test_a_minimum_on_the_bound_of_lambda_is_reached_and_not_passed(run):
    problem = cho_field()
    clay = problem.realise(problem.sample(100, seed=2)[run])
    found, dense = (replace(clay, surface=NonCircularSearch(density=d)).solve() for d in (1.5, 4))
    assert 0 <= found.interslice_scale < 0.005
    assert found.factor_of_safety < 1.01 * dense.factor_of_safety


def test_both_searches_take_their_limits_in_the_same_order():
    limits = (3, 1), (8, 9), 2, -1, "rock", ["clay"], 2
    search = NonCircularSearch(*limits, 6)
    assert search.circular == otdam.CircularSearch(*limits)
    assert (search.entry, search.avoid, search.vertices) == ((1, 3), ("rock",), 6)


def test_bad_options():
    with pytest.raises(InputError, match="circles only"):
        model(method="bishop")
    with pytest.raises(InputError, match="vertices"):
        NonCircularSearch(vertices=3)
    with pytest.raises(InputError, match="Did you mean 'weak'"):
        model(through=["week"])


@pytest.mark.long
def test_acads_3a_against_the_shear_band_of_strength_reduction():
    continuum = model_of("acads_3a_weak_layer", 4000, refinements=3).solve()
    least = model().solve().factor_of_safety
    assert 0.95 * continuum.factor_of_safety < least < continuum.factor_of_safety
    ridges = [shear_band.ridge(continuum, ACADS.dam, shift) for shift in shear_band.SHIFTS]
    surfaces = [otdam.Polyline(shear_band.to_the_ground(ridge)) for ridge in ridges]
    for method in METHODS:
        free, block = model(method=method).solve(), model(method=method, vertices=4).solve()
        traced = [factor(ACADS.dam, ACADS.load, method, "upstream", line) for line in surfaces]
        # With no search at all, the continuum's own surface is on average below the best block.
        assert free.factor_of_safety < min(traced)
        assert np.mean(traced) < block.factor_of_safety
        assert shear_band.distances(np.vstack(ridges), free.points).mean() < 0.35


def excess(factors):
    """How far the default search is above a dense one: on average, and at worst."""
    default, dense = (
        np.array(factors(s)) for s in (NonCircularSearch(), NonCircularSearch(density=3.75))
    )
    mean, worst = np.mean(default / dense - 1), np.max(default / dense - 1)
    print(f"mean {mean:.2%}, worst {worst:.2%}")
    return mean, worst


@pytest.mark.long
def test_the_default_is_near_a_dense_search_on_random_seams():
    slopes = [(*seamed_slope(seed), METHODS[seed // 6 % 2]) for seed in range(100, 160)]
    mean, worst = excess(lambda search: [factor(*slope, surface=search) for slope in slopes])
    assert mean < 0.003
    assert worst < 0.03


@pytest.mark.validation
@pytest.mark.parametrize("name", ["guo", "cho"])
def test_the_default_is_near_a_dense_search_on_random_fields(name):
    problem = otdam.usecases.guo_embankment() if name == "guo" else cho_field()
    x, base = problem.sample(100, seed=2), problem.model
    mean, worst = excess(lambda s: problem.with_model(replace(base, surface=s)).evaluate(x))
    assert mean < 0.003
    assert worst < 0.03
