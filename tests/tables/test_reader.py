import datetime
import math
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from otdam.core.errors import InputError
from otdam.tables import Column, grid, read_table, reader, where

WANTED = {"cohesion": "kPa", "friction_angle": "degrees"}
CLEAN = {"cohesion": [8.9, 1250.0], "friction_angle": [34.8, 30.0]}


@pytest.fixture
def read(tmp_path):
    def read(content, columns=WANTED, **options):
        path = tmp_path / "tests.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, **options).to_dict("list")

    return read


def workbook(path, formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    for cell, code in (formats or {}).items():
        page[cell].number_format = code
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "cohesion,friction_angle\n8.9,34.8\n1250,30",
        "cohesion;friction_angle\r\n8,9;34,8\r\n1.250,0;30\r\n",
        "cohesion, kPa;friction angle, deg\n8,9;34,8\n1\u00a0250;30,0\n",
        'cohesion,friction_angle\r"8,9","34,8"\r1250,30\r\x1a',
        'cohesion,friction_angle,\n8.9,34.8,\n"1,250",30,\n,,\n',
        "sep=|\ncohesion|friction_angle\n8.9|34.8\n1'250|30\n",
        "Dam A, 60 mm box; 2024\n\n COHESION \t Friction Angle\n\n 8.9\t34.8 \n1.25D+03\t+30\n",
        "Project,12\nFriction-angle [°],id,Cohesion (MPa)\n34.8,a,0.0089\n30,b,1.25\n",
        "cohesion,friction_angle\n[kPa],-\n8.9,34.8\n1250,30\n",
        "cohesion_MPa,friction angle in degrees\n0.0089,34.8\n1.25,30\n",
        "cohesion,friction_angle\n[N/mm²],[deg]\n0.0089,34.8\n1.25,30\n",
        "cohesion,friction_angle\n8900 Pa,34.8°\n1.25 MPa,30°\n\nSource: site laboratory\n",
        "# cohesion,friction_angle\n8.9,34.8\n# second day\n1250,30\n",
        "cohesion,friction_angle\n8.9,34.8\ncohesion,friction_angle\n1250,30\n",
        'cohesion,friction_angle,note\n8.9,34.8,wet; soft\n1250,30,"two\nlines" \n'.replace(
            '" ', '"'
        ),
    ],
)
def test_files_as_people_save_them(read, text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    text = "zone;γ (kN/m³)\nRemblai à côté;19,5\n".replace("γ", "weight")  # noqa: RUF001
    assert read(text.encode(encoding), None) == {"zone": ["Remblai à côté"], "weight": [19.5]}


def test_one_name_in_three_spellings(read):
    content = "zone,x\né a,1\ne\u0301\u00a0a,\uff12\n".encode() + "é a,3\n".encode("cp1252")
    assert read(content, None) == {"zone": ["é a"] * 3, "x": [1, 2, 3]}


@pytest.mark.parametrize("text", ["c\n#REF!\n1\n2", "c\nabout 9\n1\n2", "id,c\na,lost\nb,1\nc,2"])
def test_a_bad_first_row_is_not_taken_for_the_header(read, text):
    with pytest.raises(InputError, match="row 2"):
        read(text, None)


def test_another_code_page_warns_until_it_is_named(read):
    content = "zone,x\nядро,1\n".encode("cp1251")  # noqa: RUF001
    with pytest.warns(UserWarning, match="encoding="):
        read(content, None)
    assert read(content, None, encoding="cp1251")["zone"] == ["ядро"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cohesion,friction_angle\n8.9,34.8\n\n<5,30\n", "row 4, column A ('cohesion'): '<5'"),
        ("cohesion,friction_angle\n8.9,\n", "row 2, column B ('friction_angle'): the cell is emp"),
        ("cohesion,friction_angle\nNaN,30\n", "'NaN' is not a number"),
        ("cohesion,friction_angle\ninf,30\n", "not a finite number"),
        ("cohesion,friction_angle\n1e999,30\n", "not a number"),
        ("cohesion,friction_angle\n1_0,30\n", "not a number"),
        ("cohesion,friction_angle\n10 20,30\n", "not a number"),
        ("cohesion,friction_angle\n10-20,30\n", "not a number"),
        ("cohesion,friction_angle\n8,9,34,8\n", "row 2, column C: '34' has no name"),
        ("cohesion;friction_angle\n1.250;30\n", "could be 1.25 or 1250"),
        ("cohesion;friction_angle\n1.250;30,5\n", "could be 1.25 or 1250"),
        ("cohesion\tfriction_angle\n1.250\t30\n950\t31\n", "could be 1.25 or 1250"),
        ('cohesion,friction_angle\n"1,250",30\n', "could be 1.25 or 1250"),
        ("cohesion;friction_angle\n8,9;34,8\n7.5;30\n", "row 3, column A"),
        ("cohesion (m),friction_angle\n1,30\n", "row 1, column A ('cohesion (m)'): cannot conv"),
        ("cohesion (torr),friction_angle\n1,30\n", "cannot convert 'torr'"),
        ("cohesion,friction_angle\n15 %,30\n", "cannot convert '%'"),
        ("cohesion (MPa),friction_angle\n1 kPa,30\n", "header says MPa"),
        ("cohesion,friction_angle\n1 MPa,30\n2,30\n", "other cells are in MPa"),
        ("Stresses in MPa\ncohesion,friction_angle\n1,30\n", "row 1 mentions MPa"),
        ("cohesion,friction_angle\n1,30\n\nAll stresses: psi\n", "row 4 mentions psi"),
        ("cohesion,unit,friction_angle\n1,MPa,30\n", "row 2 mentions MPa"),
        ("cohesion,cohesion (MPa),friction_angle\n1,2,30\n", "could each be 'cohesion'"),
        ("id,cohesion,friction_angle\na,1,30\nMean,1,30\n", "marks a summary"),
        ('cohesion,friction_angle,note\n1,30,"wet\n2,31,dry\n', "row 2: a quotation mark"),
        ('cohesion,friction_angle,note\n1,30,"\n2,31,"\n', "row 2: a quotation mark"),
        ("id,cohesion,friction_angle\na,1,30\nMin.,1,30\n", "marks a summary"),
        ("cohesion,friction_angle\n1,30\n2,31\n4,33\n\n2.33,31.3", "row 6 is the mean"),
        ("cohesion,friction_angle\nMPa,tan\n1,0.6\n", "cannot convert 'tan'"),
        ("cohesion,phi\n1,30\n", "no column named 'friction_angle'. Row 1 holds 'cohesion', 'phi'"),
        ("cohesion,friction_angle\n", "no rows of data"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"cohesion,friction_angle\n1,30\n\0\0", "damaged"),
    ],
)
def test_bad_or_ambiguous_files_name_the_place(read, text, message):
    with pytest.raises(InputError, match=r"tests\.csv.*" + re.escape(message)):
        read(text)


def test_decimal_option_settles_a_doubt(read):
    text = "cohesion;friction_angle\n1.250;30\n"
    assert read(text, decimal=",")["cohesion"] == [1250]
    assert read(text, decimal=".")["cohesion"] == [1.25]


@pytest.mark.parametrize("columns", [None, {"cohesion": "kPa"}])
@pytest.mark.parametrize(
    "header", ["cohesion", "Cohesion\ncohesion (kPa)", "Dam A, 2024\ncohesion"]
)
def test_one_column_of_decimal_commas(read, header, columns):
    assert read(f"{header}\n8,9\n10\n12,25\n", columns) == {"cohesion": [8.9, 10, 12.25]}


@pytest.mark.parametrize("text", ["cov\n7 %\n0.3\n", "CoV (%)\n7\n30 %\n", "cov %\n7,0\n30\n"])
def test_percentages(read, text):
    assert read(text, {"cov": ""}) == {"cov": [0.07, 0.3]}


@pytest.mark.parametrize(
    ("given", "wanted", "size"),
    [
        ("psi", "kPa", 6.894757),
        ("psf", "kPa", 0.04788026),
        ("kg/cm2", "kPa", 98.0665),
        ("pcf", "kN/m³", 0.1570875),
        ("kN m-3", "kN/m³", 1),
        ("ft", "m", 0.3048),
        ("m a.s.l.", "m", 1),
        ("rad", "degrees", 57.29578),
        ("cm/s", "m/s", 0.01),
        ("m/s²", "g", 0.1019716),
        ("kPa", "MPa", 0.001),
        ("1/yr", "", 1),
        ("lives", "Lives", 1),
    ],
)
def test_conversion_factors(read, given, wanted, size):
    assert read(f"a ({given})\n1\n", {"a": wanted})["a"] == pytest.approx([size], rel=1e-6)


def test_without_names_every_column_is_read_in_otdam_units(read):
    found = read("Tests\nProject,12\n\nid,c (MPa),u[1],w (dry)\nA,0.5,1,\nB,0.25,2,3\n", None)
    assert math.isnan(found.pop("w (dry)")[0])
    assert found == {"id": ["A", "B"], "c": [500, 250], "u[1]": [1, 2]}
    with pytest.raises(InputError, match="row 3, column A"):
        read("c\n1\n2x\n3\n", None)
    with pytest.raises(InputError, match="no header"):
        read("1,2\n3,4\n", None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c_MPa,k_g\n1,2", {"c": [1000], "k_g": [2]}),
        ("c,n\nMPa,blows\n1,2", {"c": [1000], "n": [2]}),
        ("run,g\n1,2", {"run": [1], "g": [2]}),
        ("unit\nkPa\nm", {"unit": ["kPa", "m"]}),
        ("id,c\n1D2,1", {"id": ["1D2"], "c": [1]}),
    ],
)
def test_what_only_looks_like_a_unit_or_a_number(read, text, expected):
    assert read(text, None) == expected


@pytest.mark.parametrize("text", ["Units: MPa\n\nc,d\n1,2", "All in %\n\nc,d\n1,2"])
def test_a_unit_in_the_title_is_never_ignored(read, text):
    with pytest.raises(InputError, match="row 1 mentions"):
        read(text, None)


def test_column_options_and_where(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("Run,E,e,FS\n007,1,2,n/a\n\n8,3,4,inf\n")
    columns = {
        "run": Column(text=True),
        "output": Column("", aliases=("fs",), blank=True, infinite=True),
        "absent": Column(required=False),
        "e": "",
    }
    found = read_table(path, columns, others=True)
    assert list(found) == ["run", "output", "e", "E"]
    assert found["run"].tolist() == ["007", "8"]
    assert found["e"].tolist() == [2, 4]
    np.testing.assert_array_equal(found["output"], [math.nan, math.inf])
    assert where(found, found.index[1], "output") == f"{path}, row 4, column D ('FS')"


def test_workbook_formats_and_sheets(tmp_path):
    rows = [["Tests"], [], [None, "CoV (%)", "c"], [None, 0.07, 0.5], [None, 30, "0,25 MPa"]]
    formats = {"B4": "0%", "C4": '0.0 "MPa"'}
    path = workbook(tmp_path / "t.xlsx", formats, cover=[["Report"], ["Draft"]], data=rows)
    for columns in (None, {"CoV": "", "c": "kPa"}):
        assert read_table(path, columns).to_dict("list") == {"CoV": [0.07, 0.3], "c": [500, 250]}
    workbook(path, a=[["c"], [1]], b=[["c"], [2]])
    with pytest.raises(InputError, match="sheet="):
        read_table(path, ["c"])
    assert read_table(path, ["c"], sheet="B")["c"].tolist() == [2]


@pytest.mark.parametrize("value", [datetime.date(2024, 5, 1), True, "#DIV/0!", "=1+1"])
def test_workbook_cells_that_are_not_numbers(tmp_path, value):
    path = workbook(tmp_path / "t.xlsx", data=[["c"], [1], [value]])
    with pytest.raises(InputError, match="sheet 'data', row 3, column A"):
        read_table(path, ["c"])


def test_workbook_with_stored_results_and_a_wrong_extent(tmp_path):
    made = workbook(tmp_path / "made.xlsx", data=[["c"], [1], ["=1+1"]])
    with zipfile.ZipFile(made) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
        for name in old.namelist():
            part = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>2</v>", old.read(name))
            new.writestr(name, part.replace(b"A1:A3", b"A1:A2"))
    assert read_table(tmp_path / "t.xlsx")["c"].tolist() == [1, 2]


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="1,048,576 rows"):
        read("a\n" + "1\n" * grid.MAX_ROWS, None)
    with pytest.raises(InputError, match="16,384 columns"):
        read("a," * 20_000 + "\n" + "1," * 20_000, None)
    monkeypatch.setattr(reader, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="MiB"):
        read("cohesion,friction_angle\n1,30\n")


@pytest.mark.parametrize("seed", range(150))
def test_any_mix_of_habits_gives_the_clean_numbers(read, seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(-(10**7), 10**7, (rng.integers(1, 8), 2)) / 100
    gap, mark = [",.", ";,", ";.", "\t.", "\t,", ",,"][rng.integers(6)]
    group = rng.choice(["", " ", "'", "," if mark == "." else "."])
    unit, size, digits = [("", 1, 2), (" (kPa)", 1, 2), (" [MPA]", 1000, 5)][rng.integers(3)]

    def spell(value):
        text = f"{value / size:,.{digits}f}".translate({ord(","): group, ord("."): mark})
        return f'"{text}"' if gap in text or rng.random() < 0.2 else " " * rng.integers(2) + text

    lines = [*["Shear tests, dam B", ""][: rng.integers(3)], f"A{unit}{gap}b{unit}"]
    for row in values:
        lines += [gap.join(map(spell, row))] + [gap] * (rng.random() < 0.2)
    content = rng.choice(["\n", "\r\n", "\r"]).join(lines)
    content = content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    assert read(content, {"A": "kPa", "B": "kPa"}) == dict(
        zip("AB", values.T.tolist(), strict=True)
    )
    assert list(read(content, None).values()) == values.T.tolist()


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_mangled_files_are_read_or_refused_but_never_crash(read):
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(400):
        content = bytearray(b"Title\ncohesion (MPa);friction_angle\n1,5;30\n2,25;31 deg\n")
        for place in rng.integers(len(content), size=3):
            content[place] = rng.choice(list(b'\0\n\r\t";,.#%()e-\xff\x81 '))
        try:
            read(bytes(content), [WANTED, None][rng.integers(2)])
        except InputError:
            refused += 1
    assert 0 < refused < 400


@pytest.mark.parametrize("others", [False, True])
@pytest.mark.parametrize("heading", ["unit", "Einheit", "remarks"])
def test_a_unit_beside_the_number_is_never_overlooked(read, heading, others):
    with pytest.raises(InputError, match="row 2 mentions MPa"):
        read(f"cohesion,{heading}\n0.2,MPa\n200,kPa\n", {"cohesion": "kPa"}, others=others)


def test_one_alias_is_a_name_and_not_its_letters(tmp_path):
    path = tmp_path / "vane.csv"
    path.write_text("su,u\n35,120\n40,150\n")
    found = read_table(path, {"strength": Column("kPa", "su")})
    assert found["strength"].tolist() == [35, 40]
