import sys

import pandas as pd
import pytest

from studies.battery import __main__ as script
from studies.battery import references, rows
from studies.battery.formulas import FORMULAS

QUICK = ["RP8", "RP22", "RP31", "RP53", "RP75", "RP89", "RP110", "RP111", "blocked-drains"]


def measured(cases, budget, seeds):
    found = [rows.measure("active", case, budget, seed) for case in cases for seed in seeds]
    return rows.judged(pd.DataFrame(found))


def assert_trust_is_earned(found):
    trusted = found[found["trusted"]]
    assert len(trusted) >= 0.8 * len(found)
    assert (trusted["outside"] == 1).mean() >= 0.9 and trusted["outside"].max() <= 1.3


def test_a_quick_part():
    found = measured(QUICK, 500, [0])
    assert_trust_is_earned(found)
    assert found["ratio"].between(0.9, 1.1).all()


def test_no_row_is_run_twice(tmp_path, monkeypatch, capsys):
    def run(seeds):
        arguments = ["--methods", "crude", "--cases", "R-S", "--budgets", "2000", "--seeds", seeds]
        monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path), *arguments])
        script.main()

    run("2")
    run("3")
    assert list(rows.kept(tmp_path)["seed"]) == [0, 1, 2]
    assert "| crude | 2000 | R-S | 3 | 2000 | 3 |" in capsys.readouterr().out


def test_a_miss_is_measured_from_the_nearer_end():
    truth = rows.CASES["R-S"].probability
    ends = {"low": [0.5 * truth, 2 * truth, 0.0], "high": [2 * truth, 3 * truth, truth / 4]}
    found = rows.judged(pd.DataFrame({"case": "R-S", "pf": truth} | ends))
    assert list(found["outside"]) == pytest.approx([1, 2, 4])


@pytest.mark.validation
@pytest.mark.parametrize("name", [name for name in rows.CASES if name not in references.SLOW])
def test_the_true_probabilities_are_those_of_the_models(name):
    make, probability = rows.CASES[name]
    found, cov = references.widened(make(), probability, 14)
    assert abs(found / probability - 1) < 4 * cov + 0.005


@pytest.mark.validation
def test_the_published_problems_at_500_calls():
    found = measured(FORMULAS, 500, [0])
    assert len(found) == 26 and found["ratio"].between(0.9, 1.1).sum() >= 20
    assert_trust_is_earned(found)


@pytest.mark.validation
def test_four_branches_at_120_calls():
    assert measured(["four-branch"], 120, range(20))["ratio"].between(0.95, 1.05).sum() >= 18


@pytest.mark.validation
def test_the_dams_at_the_default_budget():
    assert_trust_is_earned(measured(rows.GROUPS["dams"], 0, [0]))


@pytest.mark.long
@pytest.mark.parametrize("case", ["guo-fixed", "guo-fixed-0.4"])
def test_guos_dam_with_kh_fixed(case):
    assert measured([case], 0, range(20))["ratio"].between(0.85, 1.15).sum() >= 17


def test_a_rough_count_on_few_runs_is_not_trusted():
    # 24 counted runs give 1.5e-7 with a CoV of 0.11, where the truth is 2.7e-7.
    row = measured(["RP77"], 120, [5]).iloc[0]
    assert row["outside"] == 1 or not row["trusted"]
