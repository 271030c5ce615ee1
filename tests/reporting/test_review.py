"""The report as a reviewer reads it: one answer, and the numbers to recompute it."""

import dataclasses
import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import optimize

import otdam
from otdam.assessment.load_result import load_table
from otdam.reporting import dam_tables, mechanisms
from otdam.reporting.answer import headline, opening, remarks_on
from otdam.reporting.chapters import chapters
from otdam.reporting.critical_case import critical_cases
from otdam.reporting.digits import rows_as_text
from otdam.reporting.ranking import governing
from otdam.results.setting import setting_of
from otdam.results.verdict import Criteria
from tests.reporting.test_report import HOSTILE, Page, monte_carlo

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"


def estimate(like, pf, **changes):
    interval = (0.8 * pf, 1.2 * pf)
    found = otdam.Result(
        failure_probability=pf, confidence_interval=interval, trusted=True, setting=like.setting
    )
    return dataclasses.replace(found, **changes)


@pytest.fixture(scope="module")
def problems():
    return monte_carlo(1, 100), monte_carlo(2, 100)


def parts(path):
    """The text of the answer, of the chapters, and of the appendix."""
    text = Page(path).text.partition("The answer\n")[2]
    top, _, rest = text.partition("Reviewed by")
    return top, *rest.split("Appendix for the analyst")


def test_the_trusted_method_answers_and_the_others_doubts_stay_behind(problems, tmp_path):
    rough = estimate(problems[0], 1e-2).doubted("It has a corner. Use ImportanceSampling.")
    results = {"rough": rough, "fine": estimate(problems[0], 6.543e-4)}
    top, body, appendix = parts(otdam.report(results, tmp_path / "r.html", required_index=3))
    assert top.split()[:6] == ["Failure", "probability6.5e-04", "(95", "%", "interval", "5.2e-04"]
    assert "at least 3: met" in top
    assert "corner" not in top
    assert "It has a corner." in body
    assert "ImportanceSampling" not in top + body
    assert appendix.count("Use ImportanceSampling") == 1


def test_the_problem_that_misses_its_own_criterion_governs(problems, tmp_path):
    results = {"flood": estimate(problems[0], 1e-3), "usual": estimate(problems[1], 1e-4)}
    assert governing(results, dict.fromkeys(results, Criteria())) == "flood"
    required = {"flood": 2.5, "usual": 4.2}
    top, *_ = parts(otdam.report(results, tmp_path / "r.html", required_index=required))
    assert "From “usual”" in top
    assert "at least 4.2: not met" in top
    top, *_ = parts(
        otdam.report(results, tmp_path / "r.html", required_index=required, answer="flood")
    )
    assert "at least 2.5: met" in top
    assert "not met" in top


def test_two_trusted_estimates_that_disagree_are_a_doubt(problems, tmp_path):
    results = {"one": estimate(problems[0], 1e-4), "two": estimate(problems[0], 1e-2)}
    assert "do not overlap" in parts(otdam.report(results, tmp_path / "r.html"))[0]


@pytest.mark.parametrize(
    "options", [{"answer": "other"}, {"required_index": {"other": 3}}, {"text": ["words"]}]
)
def test_a_name_that_is_no_results_is_refused(problems, options, tmp_path):
    with pytest.raises(otdam.InputError):
        otdam.report({"mine": problems[0]}, tmp_path / "r.html", **options)
    assert not list(tmp_path.iterdir())


def test_the_authors_words_stay_text(problems, tmp_path):
    result = estimate(problems[0], 1e-3)
    text = {"Scope": f"First.\n\n{HOSTILE}"}
    path = otdam.report(result, tmp_path / "r.html", author=HOSTILE, date="1 May", text=text)
    page = Page(path)
    assert "script" not in page.tags
    assert f"{HOSTILE}, 1 May" in page.text
    assert "<p>First.</p>" in path.read_text("utf-8")
    assert "Methods compared" not in page.text


def numbers(block, heading):
    headings, rows = block.page()
    place = [name for name, _ in headings].index(heading)
    return np.array([float(row[place].replace(",", "")) for row in rows])


@pytest.fixture(scope="module")
def wet_slope():
    soil = otdam.Material("fill", 20, otdam.MohrCoulomb(10, 25))
    dam = otdam.EmbankmentDam([otdam.Zone(soil, [(0, 0), (32.125, 0), (12, 10), (0, 10)])])
    load = otdam.LoadCase(pore_pressure=otdam.PiezometricLine([(0, 7), (12, 6), (32.125, 0)]))
    model = otdam.LimitEquilibrium(dam, load, method="bishop")
    return otdam.Problem(model, {"fill.cohesion": otdam.lognormal(10, cov=0.3)})


def test_bishops_factor_follows_from_the_printed_slices(wet_slope):
    facts, slices = critical_cases(setting_of(wet_slope), [], "")
    names = ("b", "W", "u", "c")
    width, weight, pore, cohesion = (numbers(slices, name) for name in names)
    angle = np.radians(numbers(slices, ALPHA))
    friction = np.tan(np.radians(numbers(slices, "φ")))
    # The circle runs along the bottom, so each force has its own arm about the centre.
    assert "cut off" in facts.figures["shape"]
    xc, yc = map(float, re.findall(r"[\d.]+", facts.figures["centre"]))
    across = xc - numbers(slices, "x")
    down = yc - numbers(slices, "y")
    sin, cos = np.sin(angle), np.cos(angle)
    unloaded = (cohesion - pore * friction) * width / cos
    factor = 1.0
    for _ in range(50):
        normal = (weight - unloaded * sin / factor) / (cos + sin * friction / factor)
        resisting = (unloaded + normal * friction) @ (across * sin + down * cos)
        factor = resisting / (weight @ across - normal @ (across * cos - down * sin))
    assert factor == pytest.approx(float(facts.figures["factor of safety"]), rel=2e-3)


def imbalance(unknowns, column, forward, spencer):
    """The thrust and the moment that are left over, by the statics of the printed table alone."""
    factor, scale = unknowns
    down = column["W"] + column["Qv"] + column["Pv"] + column["Kv"]
    push = column["Qh"] + column["Ph"] + column["Kh"]
    angle = np.radians(column[ALPHA])
    sin, cos = np.sin(angle), np.cos(angle)
    friction = np.tan(np.radians(column["φ"])) / factor
    adhesion = (column["c"] / factor - column["u"] * friction) * column["b"] / cos
    edges = np.concatenate([[0], np.cumsum(column["b"])])
    lean = scale * (np.ones(len(edges)) if spencer else np.sin(np.pi * edges / edges[-1]))
    thrust = 0.0
    moment = column["M"].sum()
    for i in range(len(angle)):
        per_normal = np.array([sin[i] - friction[i] * cos[i], cos[i] + friction[i] * sin[i]])
        constant = adhesion[i] * np.array([-cos[i], sin[i]]) + [push[i], -down[i]]
        known = constant + thrust * np.array([1, -lean[i]])
        normal, thrust = np.linalg.solve(np.c_[per_normal, [-1, lean[i + 1]]], -known)
        net = constant + normal * per_normal
        moment += forward * column["x"][i] * net[1] - column["y"][i] * net[0]
    return thrust, moment


@pytest.mark.parametrize(
    ("method", "face"), [("morgenstern-price", "upstream"), ("spencer", "downstream")]
)
def test_a_factor_under_pond_surcharge_and_earthquake_follows_from_the_table(method, face):
    soil = otdam.Material("fill", 20, otdam.MohrCoulomb(15, 32))
    dam = otdam.EmbankmentDam([otdam.Zone(soil, [(0, 0), (58, 0), (33, 10), (25, 10)])])
    line = otdam.PiezometricLine([(0, 7), (17.5, 7), (50.5, 3), (58, 3)])
    road = otdam.Surcharge("road", x=(25, 33), pressure=40)
    load = otdam.LoadCase(7, 3, pore_pressure=line, kh=0.1, kv=0.05, loads=[road])
    model = otdam.LimitEquilibrium(dam, load, method=method, face=face)
    threshold = 0.9 * model.solve().factor_of_safety
    inputs = {"fill.cohesion": otdam.lognormal(15, cov=0.5)}
    problem = otdam.Problem(model, inputs, threshold=threshold)
    form = otdam.Form(problem).run()
    facts, slices, at_failure, failing = critical_cases(form.setting, [form], "")
    assert numbers(slices, "Kh") == pytest.approx(0.1 * numbers(slices, "W"), abs=0.01)
    assert numbers(slices, "Kv") == pytest.approx(-0.05 * numbers(slices, "W"), abs=0.01)
    on_road = numbers(slices, "b")[np.abs(numbers(slices, "x") - 29) < 4].sum()
    assert numbers(slices, "Qv").sum() == pytest.approx(40 * on_road, rel=5e-3)
    toe = model.solve().points[-1]
    depth = {"upstream": 7, "downstream": 3}[face] - toe[1]
    assert numbers(slices, "Pv").sum() == pytest.approx(9.81 * 2.5 * depth**2 / 2, rel=0.03)
    assert "design point" in at_failure.title
    forward = 1 if face == "downstream" else -1
    for table, factor in ((slices, float(facts.figures["factor of safety"])), (failing, threshold)):
        symbols = [name for name, _ in table.page()[0] if name != "material"]
        column = defaultdict(float, {name: numbers(table, name) for name in symbols})
        found = optimize.fsolve(imbalance, [2.0, 0.4], (column, forward, method == "spencer"))
        assert found[0] == pytest.approx(factor, rel=2e-3)


def test_a_risk_gives_the_forces_at_the_level_that_contributes_most(tmp_path):
    levels = np.arange(70.0, 81.0)
    inputs = {"contact.friction_coefficient": otdam.normal(0.58, 0.05)}
    model = otdam.usecases.icold_gravity().model.replace({"contact.cohesion": 0})
    curves = otdam.Fragility(otdam.Problem(model, inputs), levels, samples=2000).run()
    curves.save(tmp_path / "curves.otdam")
    curves = otdam.load(tmp_path / "curves.otdam")
    rate = 0.5
    risk = otdam.Risk(curves, {level: np.exp(rate * (69 - level)) for level in levels}).run()
    fine = np.linspace(70, 80, 1001)
    shares = np.interp(fine, levels, curves.reference) * np.exp(-rate * fine)
    critical = np.argmax(np.bincount(np.rint(fine).astype(int), shares))
    assert 70 < critical < 80
    for result, level in ((risk, critical), (curves, round(curves.median_capacity))):
        facts, forces, _ = critical_cases(result.setting, [result], "")
        assert f"reservoir at {level} m" in facts.title
        push = forces.frame.loc["reservoir", "horizontal"]
        assert push == pytest.approx(9.81 * level**2 / 2, rel=0.02)


def test_each_hazard_of_a_total_has_its_own_forces():
    problem = small_block(otdam.lognormal(100, cov=0.6))
    flood = otdam.Fragility(problem, [28, 30, 32], samples=500).run()
    quake = otdam.Fragility(problem, {"kh": [0, 0.1, 0.2]}, samples=500).run()
    either = {"open": (0.5, flood), "blocked": (0.5, flood)}
    risks = {
        "flood": otdam.Risk(flood, {28: 0.1, 32: 1e-4}).run(),
        "quake": otdam.Risk(quake, {0: 0.1, 0.2: 1e-2}).run(),
        "gates": otdam.Risk(either, {28: 0.1, 32: 0.09}).run(),
    }
    shown = [t for t in titles({"total": otdam.total_risk(risks)}) if t.startswith("Equilibrium")]
    assert all(any(word in title for title in shown) for word in ("kh varied", "level varied"))
    assert "gates. With reservoir at 32 m" in shown[-1]


def test_a_risk_gives_the_options_of_its_curves(tmp_path):
    problem = small_block(otdam.lognormal(100, cov=0.6))
    curves = [otdam.Fragility(problem, [28, 32], samples=300, seed=s).run() for s in (41, 42)]
    hazard = {28: 0.1, 32: 1e-4}
    alone = otdam.Risk(curves[0], hazard).run()
    mixed = otdam.Risk({"open": (0.5, curves[0]), "blocked": (0.5, curves[1])}, hazard).run()
    otdam.total_risk({"flood": mixed}).save(tmp_path / "total.otdam")
    for result, seed in ((alone, 41), (mixed, 42), (otdam.load(tmp_path / "total.otdam"), 42)):
        blocks = {block.title: block for block in chapters({"risk": result})[-1].blocks}
        options = " ".join(blocks["Options and seeds"].frame["options"])
        assert f"'seed': {seed}" in options
        assert "'samples': 300" in options


def test_the_corners_and_the_water_line_are_listed(wet_slope):
    rows = dict(dam_tables.coordinates({"": setting_of(wet_slope)}).page()[1])
    points = {part: re.findall(r"\(([\d.]+),\s([\d.]+)\)", text) for part, text in rows.items()}
    assert set(points["fill"]) == {("0", "0"), ("32.125", "0"), ("12", "10"), ("0", "10")}
    line = np.array(points["phreatic line"], dtype=float)
    assert line == pytest.approx(np.array([(0, 7), (12, 6), (32.125, 0)]), abs=0.01)


def test_a_load_on_the_ground_is_listed_by_its_feet(wet_slope):
    loads = [otdam.Surcharge("road", (2, 8), 10)]
    model = wet_slope.model.with_load(dataclasses.replace(wet_slope.model.load, loads=loads))
    rows = dict(dam_tables.coordinates({"": setting_of(wet_slope.with_model(model))}).page()[1])
    assert rows["road"].split() == ["(2,", "10)", "(8,", "10)"]


def titles(results):
    return [block.title for chapter in chapters(results) for block in chapter.blocks]


def small_block(cohesion):
    dam = otdam.GravityDam([(0, 0), (24, 0), (3, 30), (0, 30)], 23.5, otdam.Contact(100, 25))
    model = otdam.BaseSliding(dam, otdam.LoadCase(28))
    return otdam.Problem(model, {"contact.cohesion": cohesion})


def test_a_load_case_and_a_curve_of_one_dam_repeat_nothing():
    problem = small_block(otdam.lognormal(100, cov=0.4))
    cases = otdam.LoadCases(problem, {"usual": problem.model.load}).run()
    curve = otdam.Fragility(problem, [27, 28], method="form").run()
    shown = titles({"cases": cases, "curve": curve})
    assert sum(title.startswith("Equilibrium at the inputs'") for title in shown) == 1
    assert "curve: Each level" in shown
    assert "curve: Fragility curves" not in shown


def test_the_doubts_about_a_case_that_does_not_govern_stay_behind(tmp_path):
    problem = small_block(otdam.lognormal(100, cov=0.4))
    cases = otdam.LoadCases(problem, {"low": otdam.LoadCase(20), "flood": otdam.LoadCase(30)}).run()
    cases = cases.doubted("low: silt is ignored.", "flood: Waves are ignored.", "Ice: none.")
    top, body, appendix = parts(otdam.report(cases, tmp_path / "r.html"))
    assert "Waves" in top and "Ice" in top and "silt" not in top
    assert "silt" in body and "Waves" not in body
    assert "LoadCase(" not in appendix


def test_a_column_of_mixed_units_has_no_idle_zeros_and_is_aligned():
    frame = pd.DataFrame({"unit": ["kPa", "", "m"], "mean": [180.0, 0.034123, 911.437]})
    cells = [row[1] for row in rows_as_text(frame)]
    assert [cell.strip() for cell in cells] == ["180", "0.03412", "911.44"]
    assert {len(re.sub(r"^\d+", "", cell)) for cell in cells} == {6}


def test_a_field_leaves_an_enclosed_zone_unpainted(wet_slope):
    lens = otdam.Material("lens", 20, otdam.MohrCoulomb(5, 20))
    zones = [*wet_slope.model.dam.zones, otdam.Zone(lens, [(4, 2), (14, 2), (14, 6), (4, 6)])]
    field = otdam.RandomField(otdam.lognormal(10, cov=0.3), (20, 3), modes=4)
    model = otdam.LimitEquilibrium(otdam.EmbankmentDam(zones))
    ax = otdam.plot.field(otdam.Problem(model, {"fill.cohesion": field}))
    image = ax.images[0].get_array()
    pyplot.close(ax.figure)
    assert image.mask[96, 135] and not image.mask[24, 135]


def test_a_field_is_drawn_at_the_design_point():
    field = otdam.RandomField(otdam.lognormal(100, cov=0.4), (50, 50), modes=2)
    problem = small_block(field)
    result = otdam.Form(problem).run()
    assert "form: contact.cohesion at the design point" in titles({"form": result})
    point = result.design_point.to_numpy()
    drawn = otdam.plot.field(result, point=point).images[0].get_array()
    realised = otdam.plot.field(problem.realise(point)).images[0].get_array()
    pyplot.close("all")
    np.testing.assert_allclose(drawn, realised)


def test_the_failed_runs_are_those_of_the_study():
    result = monte_carlo(2)
    table = mechanisms.tables(result)["Inputs of the failed runs"]
    assert f"{result.failures} failed runs" in table.attrs["note"]
    # The strength is normal(12, 1) and fails below 10: the median of that tail is 9.722.
    assert table.loc["strength", "p50"] == pytest.approx(9.722, abs=0.05)
    assert table.loc["strength", "likeliest failure"] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("own_axes", [False, True])
def test_a_plain_savefig_cuts_nothing_off(wet_slope, own_axes):
    shaken = wet_slope.model.replace({"kh": 0.15})
    drawings = {otdam.plot.free_body: otdam.usecases.icold_gravity(), otdam.plot.section: shaken}
    for draw, thing in drawings.items():
        ax = draw(thing, pyplot.subplots()[1] if own_axes else None)
        ax.figure.draw_without_rendering()
        drawn = ax.figure.get_tightbbox()
        assert (drawn.min >= 0).all()
        assert (drawn.max <= ax.figure.get_size_inches()).all()
        pyplot.close(ax.figure)
    assert "kh = 0.15 g" in ax.get_title("right")


@pytest.fixture(scope="module")
def block_cases():
    """Cases whose names look like code, like advice, and like another case's label."""
    problem = small_block(otdam.lognormal(100, cov=0.4))
    cases = {
        "flood": otdam.LoadCase(20),
        "low_pool": otdam.LoadCase(21),
        "flood: raise St. Mary": otdam.LoadCase(30),
    }
    return otdam.LoadCases(problem, cases).run()


def test_a_users_name_neither_changes_nor_hides_a_doubt(block_cases, tmp_path):
    doubts = "flood: raise St. Mary: Waves are ignored. Use Form.", "low_pool: Silt is ignored."
    top, body, _ = parts(otdam.report(block_cases.doubted(*doubts), tmp_path / "r.html"))
    assert "raise St. Mary: Waves are ignored." in top
    assert "low_pool: Silt is ignored." in body
    assert "low pool" not in top + body
    assert "Use" not in top


def test_a_criterion_that_no_result_is_held_against_is_named(block_cases, problems, tmp_path):
    top, *_ = parts(otdam.report(block_cases, tmp_path / "r.html", required_index=9))
    assert "at least 9: does not apply" in top
    results = {"cases": block_cases, "other": problems[0]}
    assert not any(
        verdict.outcome == "does not apply"
        for verdict in opening("cases", results, dict.fromkeys(results, Criteria(9))).verdicts
    )


def test_an_answer_without_an_interval_is_held_against_a_trusted_interval(problems):
    first_order = estimate(problems[0], 1e-4, confidence_interval=None)
    results = {"first order": first_order, "sampled": estimate(problems[0], 1e-2)}
    criteria = dict.fromkeys(results, Criteria())
    assert "outside its interval" in opening("first order", results, criteria).remarks.doubts[0]
    assert not opening("sampled", results, criteria).remarks.doubts


def test_a_result_that_an_earlier_version_trusted_says_so(problems):
    early = estimate(problems[0], 1e-4, versions={"otdam": "0.1.0"})
    assert "fewer checks" in remarks_on(early, "").notes[0]
    assert not remarks_on(problems[0], "").notes


def test_an_index_that_is_only_bounded_opens_as_a_bound():
    problem = small_block(otdam.uniform(900, 1000))
    cases = otdam.LoadCases(problem, {"usual": otdam.LoadCase(20)}).run()
    assert headline(cases)["least reliability index"][0] == "above 8.00"


def test_a_long_table_of_checks_keeps_its_limits():
    limits = pd.DataFrame({"limit": [1.7, 1 / 3, 10_800.0, 1.3] * 6})
    assert rows_as_text(limits)[:4] == [["1.70"], ["0.33"], ["10,800.00"], ["1.30"]]


def test_levels_that_are_no_elevations_keep_their_digits():
    assert rows_as_text(pd.DataFrame({"level": [0.005, 0.125]})) == [["0.005"], ["0.125"]]
    assert rows_as_text(pd.DataFrame({"level": [1e-7, 2e-6]})) == [["1e-07"], ["2e-06"]]


def test_forces_that_the_design_point_leaves_unchanged_are_pointed_to(block_cases):
    blocks = [block for chapter in chapters({"cases": block_cases}) for block in chapter.blocks]
    notes = [note for block in blocks if block.kind == "remarks" for note in block.notes]
    assert any(re.match("Forces at the design point.*“Forces at the inputs'", n) for n in notes)


def test_an_uncertain_second_strength_is_not_listed_at_the_models_own_value():
    clay = otdam.Material(
        "clay", 18, otdam.MohrCoulomb(5, 25), undrained_strength=otdam.Undrained(777)
    )
    dam = otdam.EmbankmentDam([otdam.Zone(clay, [(0, 0), (32, 0), (12, 10), (0, 10)])])
    road = otdam.LoadCase(undrained=["clay"], loads=[otdam.Surcharge("road", (2, 8), 10)])
    model = otdam.LimitEquilibrium(dam, road, method="bishop")
    problem = otdam.Problem(model, {"clay.undrained_strength": otdam.lognormal(40, cov=0.2)})
    assert "777" not in dam_tables.choices({"a": setting_of(problem)}).frame.to_csv()
    closed = problem.with_model(model.with_load(otdam.LoadCase(undrained=["clay"])))
    loads = load_table({"open": problem, "closed": closed}, problem)["ground_loads"]
    assert loads.dropna().to_dict() == {"open": "road"}


def test_a_risk_over_scenarios_gives_the_dam_and_inputs_of_each(tmp_path):
    cohesions = {"sound_rock": 123, "weathered": 77}
    problems = {n: small_block(otdam.lognormal(c, cov=0.6)) for n, c in cohesions.items()}
    curves = {
        n: (0.5, otdam.Fragility(p, [28, 32], samples=300).run()) for n, p in problems.items()
    }
    otdam.Risk(curves, {28: 0.1, 32: 1e-4}).run().save(tmp_path / "risk.otdam")
    contents = chapters({"flood": otdam.load(tmp_path / "risk.otdam")})
    blocks = {block.title: block for chapter in contents for block in chapter.blocks}
    assert "Coordinates" in blocks
    for name, cohesion in cohesions.items():
        means = blocks[f"Uncertain inputs: flood, {name}"].frame["mean"]
        assert means.tolist() == pytest.approx([cohesion])


def test_a_total_gives_the_hazard_of_a_part_whose_curve_is_a_table():
    piping = otdam.Risk({80: 0, 82: 1}, {80: 1e-2, 82: 1e-4}).run()
    shown = titles({"total": otdam.total_risk({"piping": piping, "gate": (1e-6, 1)})})
    assert "piping: By level" in shown
    assert "gate" not in shown


def test_a_part_of_a_total_is_not_lost_to_another_result_of_its_name(problems):
    flood = otdam.Risk({80: 0, 82: 1}, {80: 1e-2, 82: 1e-4}).run()
    total = otdam.total_risk({"flood": flood})
    assert "total, flood: By level" in titles({"total": total, "flood": problems[0]})
    assert "total, flood: By level" not in titles({"total": total, "flood": flood})
