import numpy as np
import pandas as pd
import pytest

from otdam.reporting import words
from otdam.reporting.blocks import TableBlock


@pytest.mark.parametrize(
    ("warning", "read"),
    [
        ("It has a corner. Use ImportanceSampling.", "It has a corner."),
        ("It is coarse: raise refinements or elements.", "It is coarse."),
        ("It may be low. Confirm it with Form or by sampling.", "It may be low."),
        (
            "With probes=0 nothing looked. Use probes=60 or more.",
            "With probes set to 0 nothing looked.",
        ),
        (
            "The line is level. For pressures that follow, give pore_pressure=SteadySeepage().",
            "The line is level.",
        ),
        (
            "It is weaker. Study face='upstream' too; LoadCases runs both. It falls by 5 %.",
            "It is weaker. It falls by 5 %.",
        ),
        (
            "It is in doubt. ImportanceSampling gives 3.75.",
            "It is in doubt. Importance sampling gives 3.75.",
        ),
        ("Overtopping is not counted: assess it separately.",) * 2,
        ("McKay clay.friction_angle is 0.6 degrees. The section is in doubt.",) * 2,
        (
            "flood: the line follows nothing under RapidDrawdown.",
            "flood: the line follows nothing under rapid drawdown.",
        ),
        ("It is low. For the search in use, circles miss it.",) * 2,
        ("Used as drawn. Users may object.",) * 2,
    ],
)
def test_a_finding_stays_and_advice_for_a_script_goes(warning, read):
    assert words.finding(warning) == read


def test_a_warning_about_several_cases_is_said_once():
    said = ["usual, upstream: It bends.", "flood, upstream: It bends.", "It jumps.", "It jumps."]
    assert words.merged(said) == ["usual, upstream; flood, upstream: It bends.", "It jumps."]


def column(name, values, **options):
    return [row[0] for row in TableBlock("", pd.DataFrame({name: values}), **options).page()[1]]


def test_a_column_has_one_format_that_hides_no_value():
    assert column("failure_probability", [0.25, 6.54e-4]) == ["2.5e-01", "6.5e-04"]
    assert column("total", [0.91234, 2e-5]) == ["0.912", "0.000"]
    assert column("limit", [1.1, 1 / 3, 4500.0]) == ["1.10", "0.33", "4,500.00"]
    assert column("value", [1245.65, 0.5], exact=True) == ["1,245.65", "0.50"]
    assert column("value", [2e-9, 19.5], exact=True) == ["2.00e-09", "1.95e+01"]


def test_given_numbers_can_be_read_back():
    rng = np.random.default_rng(0)
    for _ in range(100):
        values = [float(f"{v:.5g}") for v in rng.normal(size=4) * 10.0 ** rng.integers(-9, 7, 4)]
        read = [float(text.replace(",", "")) for text in column("value", values, exact=True)]
        assert read == pytest.approx(values, rel=1e-9, abs=0)


@pytest.mark.parametrize(("half", "text"), [(1e-4, "6.5e-04"), (1e-5, "6.54e-04")])
def test_a_probability_has_the_digits_that_its_interval_supports(half, text):
    pf = 6.543e-4
    frame = pd.DataFrame({"failure_probability": [pf], "lower": pf - half, "upper": pf + half})
    assert TableBlock("", frame).page()[1][0][0] == text


def test_zeros_are_named_and_not_tabulated():
    table = TableBlock("", pd.DataFrame({"kh": [0.0, 0.2], "kv": 0.0}))
    assert (table.page()[0], table.note) == ([("kh", False)], "Zero throughout: kv.")
    assert TableBlock("", pd.DataFrame({"kv": [0.0, 0.0]})).says_nothing


def test_a_few_rows_of_many_columns_are_turned_and_lose_none():
    frame = pd.DataFrame(np.arange(1, 61).reshape(2, 30), index=["usual", "flood"])
    headings, rows = TableBlock("", frame).page()
    assert [name for name, _ in headings] == ["item", "usual", "flood"]
    assert (len(rows), rows[-1]) == (30, ["29", "30", "60"])


def test_a_few_long_headings_take_small_type():
    names = [f"joint_{level}.friction_angle" for level in range(5)]
    assert TableBlock("", pd.DataFrame(1.0, index=[0], columns=names)).crowded
    assert not TableBlock("", pd.DataFrame(1.0, index=[0], columns=list("abcde"))).crowded
