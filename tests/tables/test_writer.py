import csv
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

from otdam.core.errors import InputError
from otdam.tables import Column, read_table, write_table

SUFFIXES = [".csv", ".tsv", ".xlsx"]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =A1", "\t=A1", "a;=A1", "a\n=A1", '"=A1', "'=A1"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("seed", range(25))
@pytest.mark.filterwarnings("ignore:.*may be a summary")
def test_any_table_reads_back_exactly(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(1, 12))
    pieces = [*"=+-@#'\",;|\t\n\r é水ab1", "_x0041_", "\x1b", "NaN"]

    def text():
        return "".join(rng.choice(pieces, rng.integers(0, 6))).strip() + "z"

    table = {}
    for column in range(rng.integers(1, 5)):
        values = rng.normal(size=rows) * 10.0 ** rng.integers(-300, 300, rows)
        values = rng.choice([values, rng.integers(1000, 9999, rows) / 1000])
        values[rng.random(rows) < 0.1] = rng.choice([math.nan, math.inf, -math.inf])
        table[f"{text()}[{column}]"] = values
    wanted = {name: Column(blank=True, infinite=True) for name in table}
    if seed % 2:
        table["label"], wanted["label"] = [text() for _ in range(rows)], Column(text=True)
    path = write_table(table, tmp_path / f"t{suffix}")
    for found in (read_table(path, wanted), read_table(path)):
        pd.testing.assert_frame_equal(
            found.reset_index(drop=True), pd.DataFrame(table), check_exact=True
        )


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_csv_cell_starts_a_formula_under_any_delimiter(tmp_path, delimiter):
    path = write_table({"=n": range(len(FORMULAS)), "text": FORMULAS}, tmp_path / "t.csv")
    with open(path, newline="") as stream:
        cells = [cell for row in csv.reader(stream, delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_workbook_holds_text_and_true_numbers(tmp_path):
    path = write_table({"=n": [-0.1] * len(FORMULAS), "text": FORMULAS}, tmp_path / "t.xlsx")
    numbers, texts = openpyxl.load_workbook(path).active.columns
    assert {cell.data_type for cell in (numbers[0], *texts)} == {"s"}
    assert {cell.value for cell in numbers[1:]} == {-0.1}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_units_index_and_numeric_names(tmp_path, suffix):
    frame = pd.DataFrame({"c": [0.5], 0.95: [2.0]}, index=pd.Index(["fill"], name="zone"))
    found = read_table(write_table(frame, tmp_path / f"t{suffix}", units={"c": "MPa"}, index=True))
    assert found.to_dict("list") == {"zone": ["fill"], "c": [500.0], "0.95": [2.0]}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_failed_write_keeps_the_earlier_file(tmp_path, suffix, monkeypatch):
    path = write_table({"a": [1.5]}, tmp_path / f"t{suffix}")
    with pytest.raises(InputError, match="32,767"):
        write_table({"a": ["x" * 40_000]}, path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space left.*unchanged"):
        write_table({"a": [2.5]}, path)
    assert read_table(path)["a"].tolist() == [1.5]
    assert list(tmp_path.iterdir()) == [path]


def test_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.xlsx"):
        write_table({"a": [1]}, tmp_path / "t.xls")


def test_a_unit_with_no_column_is_named(tmp_path):
    with pytest.warns(UserWarning, match="cohesoin"):
        write_table({"cohesion": [1.0]}, tmp_path / "t.csv", units={"cohesoin": "kPa"})
