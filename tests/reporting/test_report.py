import base64
import dataclasses
import io
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import otdam
from otdam.reporting.chapters import chapters
from otdam.reporting.digits import cell
from otdam.results.result import Result
from otdam.results.setting import Setting
from tests.models import Margin

HOSTILE = '</title><script src="//x">$\\frac{$ =1+1 & ../_a'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def monte_carlo(beta, samples=20_000):
    problem = otdam.Problem(Margin(), {"strength": otdam.normal(10 + beta, 1)}, threshold=10)
    return otdam.MonteCarlo(problem, samples).run()


@pytest.fixture(scope="module")
def slope():
    soil = otdam.Material(HOSTILE, 20, otdam.MohrCoulomb(99, 20))
    dam = otdam.EmbankmentDam([otdam.Zone(soil, [(0, 0), (32, 0), (12, 10), (0, 10)])])
    field = otdam.RandomField(otdam.lognormal(10, cov=0.5), (30, 5), modes=8)
    model = otdam.LimitEquilibrium(dam, method="bishop")
    return otdam.Problem(model, {f"{HOSTILE}.cohesion": field})


def test_a_report_is_self_contained_and_users_text_stays_text(slope, tmp_path):
    settings, figures = dict(matplotlib.rcParams), pyplot.get_fignums()
    results = {
        HOSTILE: otdam.SpceGsa(slope, 80, 2000).run(),
        "b": otdam.MonteCarlo(slope, 300).run(),
    }
    folder = tmp_path / "files"
    page = Page(otdam.report(results, tmp_path / "r.html", title=HOSTILE, attachments=folder))
    assert not page.tags & {"script", "link", "iframe"}
    assert page.text.count(HOSTILE) > 10
    images = [address for address in page.addresses if not address.startswith("#")]
    assert len(images) == len(list(folder.glob("*.png"))) >= 6
    for image in images:
        png = base64.b64decode(image.removeprefix("data:image/png;base64,"), validate=True)
        assert pyplot.imread(io.BytesIO(png)).std() > 0.03
    chapters = ["The answer\n", "Uncertain inputs", "Comparison", "Sobol indices", "Versions"]
    assert chapters == sorted(chapters, key=page.text.index)
    # The factor is that at the mean of 10 kPa (Griffiths and Lane 1999), not the model's own 99.
    assert "means: 1.37" in page.text
    assert sorted(path.name for path in tmp_path.iterdir()) == ["files", "r.html"]
    assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == (settings, figures)


def test_a_loaded_result_gives_the_same_report(slope, tmp_path):
    result = otdam.MonteCarlo(slope, 200).run()
    result.save(tmp_path / "r.otdam")
    first = otdam.report(result, tmp_path / "a.html").read_bytes()
    assert otdam.report(otdam.load(tmp_path / "r.otdam"), tmp_path / "b.html").read_bytes() == first


@pytest.mark.parametrize(
    ("beta", "required", "trusted", "verdict"),
    [
        (2, 1.5, True, "met"),
        (2, 2.5, True, "not met"),
        (2, 2, True, "undecided"),
        (7, 4.2, True, "undecided"),  # no failure seen, but 20,000 samples cannot show 4.2
        (2, 1.5, False, "undecided"),
    ],
)
def test_a_criterion_is_met_only_over_the_whole_interval(beta, required, trusted, verdict):
    from otdam.reporting.answer import answer
    from otdam.results.verdict import Criteria

    result = dataclasses.replace(monte_carlo(beta), trusted=trusted)
    assert answer("a", result, Criteria(required)).verdicts[0].outcome == verdict


def test_results_of_different_problems_are_not_compared(tmp_path):
    page = Page(otdam.report([monte_carlo(1, 500), monte_carlo(9, 500)], tmp_path / "r.html"))
    assert "Comparison" not in page.text
    assert "below 7.4e-03 (no failure seen)" in page.text


def test_a_report_does_not_overwrite_another_kind_of_file(tmp_path):
    with pytest.raises(otdam.InputError, match=r"\.html"):
        otdam.report(monte_carlo(1, 100), tmp_path / "result.otdam")


def test_the_field_plot_shows_the_realisation_at_true_scale(slope):
    model = slope.realise(slope.sample(1, seed=3))
    axes = [otdam.plot.field(model), otdam.plot.field(slope, seed=3)]
    one, two = (ax.images[0].get_array().filled(np.nan) for ax in axes)
    assert np.array_equal(one, two, equal_nan=True)
    (field,) = model.fields.values()
    assert one[0, 0] == pytest.approx(field.at(np.zeros((1, 2))).item(), rel=0.01)
    assert [(ax.get_aspect(), len(ax.lines)) for ax in axes] == [(1, 1), (1, 0)]
    pyplot.close("all")


def test_the_sweep_plot_draws_the_table():
    problem = otdam.Problem(Margin(), {"strength": otdam.normal(10, 1)}, threshold=0)
    result = otdam.Sweep(
        otdam.MonteCarlo(problem, 2000), {"load": [9, 8], "friction": [0, 2]}
    ).run()
    ax = otdam.plot.sweep(result)
    expected = result.table.query("friction == 0").sort_values("load").failure_probability
    assert list(ax.lines[0].get_ydata()) == list(expected)
    assert (len(ax.lines), ax.get_yscale()) == (2, "log")
    pyplot.close("all")


def test_high_elevations_keep_their_centimetres():
    assert [cell(v) for v in (1245.65, 1000.0, 512340.2)] == ["1,245.65", "1,000", "512,340"]


def test_the_answer_says_when_it_cannot_be_trusted(tmp_path):
    for trusted in (True, False):
        page = otdam.report(Result(failure_probability=0.01, trusted=trusted), tmp_path / "r.html")
        assert ("Can be trusted" in page.read_text("utf-8")) != trusted


def test_forces_and_design_points_have_units():
    result = otdam.Form(otdam.usecases.icold_gravity()).run()
    blocks = {block.title: block for part in chapters({"FORM": result}) for block in part.blocks}
    assert "kN/m" in blocks["Forces at the inputs' means"].note
    assert "kPa" in blocks["Stresses at the inputs' means"].note
    assert blocks["FORM: Design point"].frame.loc["contact.cohesion", "unit"] == "kPa"
    assert "unit" not in result.tables()["Design point"]


def test_a_dam_of_many_zones_is_drawn_large_and_listed_whole():
    problem = otdam.usecases.shuangjiangkou()
    ax = otdam.plot.section(problem.model.dam)
    ax.figure.draw_without_rendering()
    assert ax.get_position().width > 0.8
    looks = {(patch.get_facecolor(), patch.get_hatch()) for patch in ax.patches}
    assert len(looks) == len(problem.model.dam.materials)
    pyplot.close(ax.figure)

    parameters = problem.model.parameters
    setting = Setting("model", 1, problem.space, parameters, dict.fromkeys(parameters, ""))
    inputs = chapters({"r": Result(failure_probability=0.1, setting=setting)})[0].blocks
    listed = {row[0] for table in inputs for row in table.page()[1]}
    assert listed >= {name for name, value in parameters.items() if value}
    assert all(name in inputs[-2].note for name in set(parameters) - listed)


def test_two_faces_have_a_section_each_and_list_their_inputs_once():
    fill = otdam.Material("fill", 20, otdam.MohrCoulomb(9, 30))
    dam = otdam.EmbankmentDam([otdam.Zone(fill, [(0, 0), (70, 0), (38, 16), (32, 16)])])
    results = {}
    for face in ("upstream", "downstream"):
        model = otdam.LimitEquilibrium(dam, method="bishop", face=face)
        results[face] = otdam.Fosm(otdam.Problem(model, {"kh": otdam.uniform(0, 0.1)})).run()
    sections, inputs, *_ = chapters(results)
    assert [block.kind for block in sections.blocks].count("picture") == 2
    assert [block.title for block in inputs.blocks] == ["Uncertain inputs", "Fixed parameters"]
