import sys

import numpy as np
import openturns as ot
import pandas as pd
import pytest

import otdam
from otdam.tables import write_table

CENTROIDS = np.column_stack([np.linspace(0.5, 19.5, 20), np.tile([1.0, 2.0], 10)])
OPTIONS = {"samples": 5000, "degree": 2}


def margin(strength, load):
    return strength.mean() / load


def problem(function=None, length=30.0, model=None):
    model = model or otdam.CallableModel(
        function,
        {"strength": 10, "load": 7},
        points={"strength": CENTROIDS},
        units={"strength": "kPa", "load": "kPa"},
        ranges={"load": (5, None)},
    )
    field = otdam.RandomField(otdam.lognormal(10, cov=0.15), correlation_length=length, modes=4)
    return otdam.Problem(model, {"strength": field, "load": otdam.normal(7, 1)})


@pytest.fixture(scope="module")
def design():
    return otdam.OfflineDesign(problem(), 80, seed=3)


def solved(table):
    fs = table.filter(like="strength@").mean(axis=1) / table["load"]
    return pd.DataFrame({"run": table["run"], "output": fs})


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_round_trip_in_any_order_gives_the_online_result(design, tmp_path, suffix):
    exported = otdam.read_table(design.export(tmp_path / f"design{suffix}"))
    points = otdam.read_table(tmp_path / f"design_points{suffix}")
    assert np.array_equal(points[["x", "y"]], CENTROIDS)
    outputs = solved(exported).sample(frac=1, random_state=0)
    parts = [write_table(outputs[k::2], tmp_path / f"out{k}{suffix}") for k in (0, 1)]
    offline = otdam.OfflineDesign(problem(), 80, seed=3).analyse(parts, **OPTIONS)
    online = otdam.SpceGsa(problem(margin), 80, seed=3, **OPTIONS).run()
    assert offline.failure_probability == online.failure_probability > 0
    assert offline.mean == pytest.approx(online.mean, rel=1e-10)
    assert offline.out_of_range == online.out_of_range != {}
    assert offline.model_calls == 80


@pytest.mark.parametrize("sign", [1, -1])
def test_with_no_threshold_runs_missing_at_either_end_are_doubted(sign):
    plain = otdam.Problem.from_function(np.sum, ot.Normal(2), None)
    design = otdam.OfflineDesign(plain, 60)
    outputs = design.x.sum(axis=1)
    result = design.analyse(np.where(sign * outputs > 1, np.nan, outputs), samples=1000)
    assert not result.trusted and ("highest" if sign > 0 else "lowest") in result.warnings[0]
    assert "failure" not in result.warnings[0]


def test_missing_runs_are_listed_and_warned_about(design):
    outputs = solved(design.table())
    outputs.loc[3, "output"] = np.nan
    assert design.read(outputs[:70]).isna().sum() == 11
    assert "11 of 80 runs have no output" in design.analyse(outputs[:70], **OPTIONS).warnings[0]
    survivors = design.analyse(outputs[outputs["output"] > 1.15], **OPTIONS)
    assert not survivors.trusted and "mostly where" in survivors.warnings[0]
    with pytest.raises(otdam.InputError, match="Only 5 runs"):
        design.analyse(outputs[5:10])


def test_a_larger_design_takes_the_outputs_of_a_smaller_one(design):
    larger = otdam.OfflineDesign(problem(), 120, seed=3)
    assert larger.read(solved(design.table())).notna().tolist() == [True] * 80 + [False] * 40


def test_outputs_of_another_design_are_refused(design):
    for other in otdam.OfflineDesign(problem(), 80), otdam.OfflineDesign(problem(length=9), 80, 3):
        with pytest.raises(otdam.InputError, match="another design"):
            design.read(solved(other.table()))


def test_bare_numbers_need_inputs_to_vouch_for_them(design, tmp_path):
    table = design.table()
    outputs = solved(table).assign(run=range(1, 81))
    assert "numbers alone" in design.analyse(outputs, **OPTIONS).warnings[0]
    outputs["load (MPa)"] = (table["load"] / 1000).round(5)
    vouched = design.analyse(write_table(outputs, tmp_path / "out.csv"), **OPTIONS)
    assert not any("numbers alone" in warning for warning in vouched.warnings)
    shifted = write_table(outputs.assign(run=range(2, 82))[:-1], tmp_path / "out.csv")
    with pytest.raises(otdam.InputError, match=r"out\.csv, row 2.*but run r0002"):
        design.read(shifted)


def test_unknown_and_contradictory_runs_are_refused(design):
    first = design.labels[0]
    assert design.read([{first: np.nan}, {first: 1.5}, {first: 1.5}]).iloc[0] == 1.5
    for outputs, message in [
        ([{first: 1.5}, {first: 1.6}], "Keep one"),
        ({0: 1.5}, "not a run"),
        ({81: 1.5}, "not a run"),
        ({first: "crashed"}, "must hold numbers"),
    ]:
        with pytest.raises(otdam.InputError, match=message):
            design.read(outputs)


def test_each_run_can_have_a_folder(tmp_path):
    small = otdam.OfflineDesign(problem(), 10, seed=3)
    expected, label = small.table().iloc[4], small.labels[4]
    field = otdam.read_table(small.write_runs(tmp_path / "tables") / label / "field_1.csv")
    assert field["strength"].tolist() == pytest.approx(expected.filter(like="@").tolist())
    program = otdam.ExternalModel(
        [sys.executable],
        {"strength": 10, "load": 7},
        "{{ load }}\n{{ strength }}",
        points={"strength": CENTROIDS},
    )
    decks = otdam.OfflineDesign(problem(model=program), 10, seed=3)
    written = np.loadtxt(decks.write_runs(tmp_path) / decks.labels[4] / "input.txt")
    assert written == pytest.approx(decks.table().iloc[4, 1:].tolist())


def test_an_existing_table_is_fitted_by_its_column_names(tmp_path):
    joint = ot.Normal([5, 3], [1, 1])
    joint.setDescription(["resistance", "load"])
    unknown = otdam.Problem.from_function(lambda x: 1 / 0, joint)
    x = unknown.sample(40)
    table = pd.DataFrame({"Load": x[:, 1], "Resistance": x[:, 0], "G": x[:, 0] - x[:, 1]})
    table.loc[7, "G"] = np.nan
    path = write_table(table, tmp_path / "old.csv")
    result = otdam.OfflineDesign.fit_table(unknown, path, output="g", samples=50_000)
    assert result.failure_probability == pytest.approx(ot.Normal().computeCDF(-(2**0.5)), rel=0.05)
    assert "1 of 40" in result.warnings[0]
    assert list(otdam.OfflineDesign(unknown, 10).table()) == ["run", "resistance", "load"]


def test_a_field_needs_points_and_a_huge_table_is_refused():
    from tests.execution.helpers import field_problem

    with pytest.raises(otdam.InputError, match="points="):
        otdam.OfflineDesign(field_problem(modes=4))
    wide = otdam.OfflineDesign(problem(), points={"strength": np.ones((20_000, 2))})
    with pytest.raises(otdam.InputError, match="write_runs"):
        wide.table()


def test_outputs_without_labels_must_be_whole_and_in_order(design):
    outputs = solved(design.table())["output"]
    for given in (
        outputs,
        outputs.tolist(),
        outputs.to_numpy(),
        ot.Sample(outputs.to_frame().values),
    ):
        assert design.read(given).tolist() == outputs.tolist()
    for given in outputs[1:], outputs[::-1], outputs.to_numpy()[1:]:
        with pytest.raises(otdam.InputError, match="in the design's order"):
            design.read(given)


@pytest.mark.parametrize("unit", ["MPa", "mm"])
def test_an_output_is_not_converted_away_from_its_threshold(unit, tmp_path):
    model = otdam.CallableModel(None, {"strength": 10})
    problem = otdam.Problem(model, {"strength": otdam.normal(10, 1)}, threshold=8)
    design = otdam.OfflineDesign(problem, 40)
    runs = design.table().rename(columns={"strength": "output (m)"})
    runs.to_csv(tmp_path / "out.csv", index=False)
    assert list(design.read(tmp_path / "out.csv")) == pytest.approx(design.x[:, 0])
    runs.set_axis(["run", f"output ({unit})"], axis=1).to_csv(tmp_path / "out.csv", index=False)
    with pytest.raises(otdam.InputError, match="threshold"):
        design.read(tmp_path / "out.csv")
