import pandas as pd
import pytest

import otdam
from otdam import cli


def test_the_default_demo_prints_its_tables_and_writes_its_files(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("otdam.execution.progress.LINE_SECONDS", 0.0)
    assert cli.main(["demo", "--quick", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert ": 5,000 of 5,000 after " in printed
    assert all(word in printed for word in ("pf_ratio", "Sobol indices", "fill.friction_angle"))
    assert list(pd.read_csv(tmp_path / "comparison.csv")["mean"]) == pytest.approx(
        [1.455] * 3, 0.02
    )
    assert (tmp_path / "densities.png").exists()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "From “SPCE/GSA, verified”" in page
    assert "Can be trusted" not in page


@pytest.mark.validation
@pytest.mark.parametrize("name", list(cli.DEMOS)[1:])
def test_every_demo_ends_in_a_report_that_its_saved_results_give_again(name, tmp_path):
    assert cli.main(["demo", name, "--quick", "--out", str(tmp_path), "--traceback"]) == 0
    saved = map(str, tmp_path.glob("*.otdam"))
    assert cli.main(["report", *saved, "--out", str(tmp_path / "again.html"), "--traceback"]) == 0
    first, again = ((tmp_path / n).read_text("utf-8") for n in ("report.html", "again.html"))
    assert first.count("<img") == again.count("<img") >= 2


def test_a_report_from_files_takes_the_criterion_and_the_authors_words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, index in (("a", 1), ("b", 2)):
        problem = otdam.Problem.from_function(lambda x: x[:, 0], otdam.normal(index, 1))
        otdam.MonteCarlo(problem, 5000).run().save(f"{name}.otdam")
    flags = "--required-index 3 --answer b --author Office --date May --text Scope"
    assert cli.main(["report", "a.otdam", "b.otdam", "--out", ".", *flags.split()]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in (">not met<", "From “b”", "Office, May", "<p>Scope</p>"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "required"),
        (["demo", "gou"], "choose from guo"),
        (["demo", "--out", "notes.txt"], "notes.txt"),
        (["report", "missing.otdam"], "missing.otdam"),
        (["report", "notes.txt"], "notes.txt"),
    ],
)
def test_an_error_is_one_line(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("notes")
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(cli.main(arguments))
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code in (1, 2)
    assert cause in line


def test_version(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"otdam {otdam.__version__}\n"
