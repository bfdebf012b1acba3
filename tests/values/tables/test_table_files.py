"""Tables as spreadsheets and loggers save them."""

import codecs
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import InputError, Material, NusseltWarning, Table

ROWS = "0,0.5\n20.5,0.625\n100,1.25\n"
PLAIN = "T [°C],k [W/mK]\n" + ROWS
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
LOGGER = "Time [s],T1 [°C],T2 [°F],note\n0,20,32,start\n60,30,212,\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "données de mesure.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Table.read(path, **options)

    return read


def assert_holds(table, of, unit, x, y):
    assert (table.of, table.unit) == (of, unit)
    np.testing.assert_allclose([table.x, table.y], [x, y], rtol=1e-13)


SAME_TABLE = {
    **{name: PLAIN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: PLAIN.encode(name) for name in ("cp1252", "cp1251", "cp850", "cp437", "mac_roman", "cp932", "gbk")},
    "big-endian mark": codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
    "Excel's Unicode text": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "carriage returns": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.strip(),
    "spaces": PLAIN.replace(",", "   "),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": 'T [°C],k [W/mK]\n0,"0,5"\n"20,5","0,625"\n100,"1,25"\n',
    "separator line": "sep=;\n" + GERMAN,
    "title": "Conductivity of sample 7\n\n" + PLAIN,
    "title padded with cells": "Wärmeleitfähigkeit, Probe 7;\n;\n" + GERMAN,
    "title with a year": "2024 measurements, rig 3\n" + PLAIN,
    "logger's preamble": "Model,TC-08\nSerial,10234\nInterval,10 s\n\n" + PLAIN,
    "comments": "# by hot wire\n# " + PLAIN.replace("100,", "# 50,9\n100,"),
    "empty rows": "\n" + PLAIN.replace("\n", "\n\n,\n"),
    "rows of missing values": PLAIN.replace("\n0,", "\nn/a,n/a\n0,").replace("100,", "NaN,#N/A\n100,"),
    "empty columns": "".join(f",{line},,\n" for line in PLAIN.splitlines()),
    "note below": PLAIN + "\nMeasured on rig 3\n",
    "header repeated": PLAIN.replace("100,", "T [°C],k [W/mK]\n100,"),
    "row repeated": PLAIN + "100,1.25\n",
    "descending": "T [°C],k [W/mK]\n100,1.25\n20.5,0.625\n0,0.5\n",
    "row numbers": ",T [°C],k [W/mK]\n0,0,0.5\n1,20.5,0.625\n2,100,1.25\n",
    "other units": "T (°F),k (mW/cm-K)\n32,5\n68.9,6.25\n212,12.5\n",
    "power of ten": "T [°C],k [10^-3 W/mK]\n0,500\n20.5,625\n100,1250\n",
    "units in the cells": "T,k\n0 °C,0.5 W/mK\n20.5 °C,0.625 W/mK\n100 °C,1.25 W/mK\n",
    **{
        header: f"{header}\n{ROWS}"
        for header in (
            "T [degC],k [W/(m K)]",
            "T (°C),k (W/(m·K))",
            "T/°C,k / W m-1 K-1",
            "Temperature in °C,conductivity in W/mK",
            '"Temp, C","k, W/m-K"',
            "temp_C,k_W/mK",
            "TEMP (DEG C),K (W/mK)",
            "T,k\n°C,W/mK",
            "T [°C],k\n,W/mK",
            "T,k\n[°C],[W/mK]",
            '"T\n(°C)","k\n(W/mK)"',
        )
    },
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_table(read, form):
    assert_holds(read(SAME_TABLE[form]), "T", "W/(m K)", [273.15, 293.65, 373.15], [0.5, 0.625, 1.25])


@pytest.mark.parametrize(
    ("header", "of", "unit", "x", "y"),
    [
        ("time (min),T (°C)", "t", "K", 60, 276.15),
        ("TIME (SEC),q (kW/m²)", "t", "W/m^2", 1, 3000),
        ("t [ms],Q [ml/min]", "t", "m^3/s", 1e-3, 5e-8),
        ("c [µM],D [cm2/s]", "c", "m^2/s", 1e-3, 3e-4),
        ("T [mK],k [mW/mK]", "T", "W/(m K)", 1e-3, 3e-3),
        ("T [K],cp [J/kg-K]", "T", "J/(kg K)", 1, 3),
        ("T [K],beta [1/°F]", "T", "1/K", 1, 5.4),
        ("T [K],emissivity [-]", "T", "1", 1, 3),
    ],
)
def test_the_header_gives_the_argument_and_the_units(read, header, of, unit, x, y):
    assert_holds(read(f"{header}\n1,3\n2,3\n".encode("cp1252")), of, unit, [x, 2 * x], [y, y])


@pytest.mark.parametrize("columns", [("Time", "T2"), ("time", "T2 [°F]"), (0, 2), ["Time", 2]])
def test_columns_are_chosen_by_name_or_position(read, columns):
    assert_holds(read(LOGGER, columns=columns), "t", "K", [0, 60], [273.15, 373.15])


def test_rows_that_a_chosen_channel_skips_are_left_out_with_a_warning(read):
    with pytest.warns(NusseltWarning, match="leaves out 1 .* line 4"):
        table = read(LOGGER + "90,35,,\n120,40,32,\n", columns=("Time", "T2"))
    assert table.x.tolist() == [0, 60, 120]


def test_options_settle_what_the_file_leaves_open(read):
    assert_holds(read("0,1\n2,3\n", units=("min", "kW")), "t", "W", [0, 120], [1000, 3000])
    doubtful = "t [s]\tP [W]\n0\t1,500\n1\t2,250\n"
    assert read(doubtful, decimal=",").y.tolist() == [1.5, 2.25]
    assert read(doubtful, decimal=".").y.tolist() == [1500, 2250]
    cyrillic = "Время [s],a [W],Мощность [W]\n0,0,1\n1,0,2\n".encode("cp1251")
    assert read(cyrillic, columns=("Время", "Мощность"), encoding="cp1251").y.tolist() == [1, 2]


def test_a_column_without_a_unit_is_taken_as_si_with_a_warning(read):
    table = read("T [K],k\n300,1\n400,2\n")
    with pytest.warns(NusseltWarning, match=r"has no unit, and is taken to be in W/\(m K\)"):
        Material(k=table)


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (LOGGER, {}, "Choose two, as in columns=('Time', 'T1')"),
        (LOGGER, {"columns": ("Tine", "T1")}, "Did you mean 'Time [s]'"),
        (LOGGER, {"columns": (0, 7)}, "no column 7"),
        (LOGGER, {"columns": (0, "Time")}, "same column twice"),
        (LOGGER, {"columns": "T1"}, "takes a pair"),
        (PLAIN, {"decimal": ";"}, "decimal="),
        (PLAIN, {"encoding": "klingon"}, "not klingon text"),
        ("T,k\n" + ROWS, {}, "needs a unit of time, temperature or concentration"),
        ("x [mm],k [W/mK]\n" + ROWS, {}, "needs a unit of time, temperature or concentration"),
        ("T [°C],k [W/MK]\n" + ROWS, {}, "letter case"),
        ("T [°C],k [blorps]\n" + ROWS, {}, "'blorps' is not a known unit"),
        ("T [°C],k x 10^3 [W/mK]\n" + ROWS, {}, "may multiply or divide"),
        ("T [°C],k [W/mK] x 1000\n" + ROWS, {}, "may multiply or divide"),
        ("T [°C],k/1000 [W/mK]\n" + ROWS, {}, "may multiply or divide"),
        ("T [°C],k [W/mK]\n,x1000\n" + ROWS, {}, "second unit"),
        ("T [°C],k [W/mK]\n°F,W/mK\n" + ROWS, {}, "second unit"),
        ("t [s]\tP [W]\n0\t1,500\n1\t2,250\n", {}, "Line 2: 1,500 is ambiguous"),
        ("t [s];P [W]\n0;1.500\n1;2.250\n", {}, "Line 2: 1.500 is ambiguous"),
        ("T [°C],k [W/mK]\n0,0,5\n20,0,6\n", {}, "Line 2 has more cells"),
        ("t [s],P [W]\n1,12:00:00\n2,12:00:10\n", {}, "only the first column"),
        (PLAIN + "120,high\n", {}, "Line 5, column 'k [W/mK]', has 'high'"),
        (PLAIN + "#N/A,2\n", {}, "Line 5"),
        (PLAIN + "120,1e999\n", {}, "too large"),
        ("T [°C],q [1e400 W]\n" + ROWS, {}, "too large"),
        (PLAIN + "120 °F,2\n", {}, "one unit"),
        (PLAIN + "120,\n", {}, "Line 5 has '120' and an empty cell"),
        (PLAIN + "120", {}, "Line 5 has '120' and an empty cell"),
        (PLAIN + "50,2\n", {}, "turns back at line 5"),
        (PLAIN + "100,2\n", {}, "two values for one x, at line 5"),
        (PLAIN + "Mean,0.8\n", {}, "summary"),
        (PLAIN + PLAIN.replace("°C", "°F"), {}, "Line 5"),
        (PLAIN.replace("0,0.5", "-300,0.5"), {}, "absolute zero"),
        (PLAIN.encode("utf-16")[:-1], {}, "cut short"),
        ("T [°C]\n1\n2\n", {}, "one column"),
        ("T [°C],k [W/mK]\n", {}, "no rows of numbers"),
        ("", {}, "no rows of numbers"),
        (b"PK\x03\x04", {}, "an archive and no workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_refusal_names_the_file_and_the_cause(read, content, options, reason):
    with pytest.raises(InputError, match=r"données de mesure\.csv: ") as refusal:
        read(content, **options)
    assert reason in str(refusal.value)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, None):
        with pytest.raises(InputError, match="cannot be opened"):
            Table.read(path)


@settings(max_examples=150)
@given(
    points=st.dictionaries(st.integers(0, 3_000_000), st.integers(-(10**7), 10**7), min_size=2, max_size=6),
    places=st.integers(0, 4),
    style=st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,", ",.,", ";,.", ";, ", "\t.,"]),
    above=st.sampled_from([[], [["Run 12, 3 May"], []], [["Serial", "1023"], ["", ""]]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    descending=st.booleans(),
)
def test_a_saved_sheet_is_read_right_or_called_ambiguous(
    read, points, places, style, above, encoding, quoting, descending
):
    separator, decimal, group = style[0], style[1], style[2:]
    numbers = np.array(sorted(points.items())) / 10**places
    marks = {ord("."): decimal, ord(","): group}
    cells = [[f"{number:,.{places}f}".translate(marks) for number in row] for row in numbers]
    sheet = io.StringIO()
    rows = [*above, ["t (min)", "q (kW/m²)"], *(reversed(cells) if descending else cells)]
    csv.writer(sheet, delimiter=separator, quoting=quoting).writerows(rows)
    content = sheet.getvalue().encode(encoding)
    try:
        table = read(content)
    except InputError as error:
        assert "ambiguous" in str(error)
        table = read(content, decimal=decimal)
    assert_holds(table, "t", "W/m^2", 60 * numbers[:, 0], 1000 * numbers[:, 1])


@settings(max_examples=150)
@given(
    st.sampled_from([PLAIN, GERMAN, "T,k\n°C,W/mK\n" + ROWS]).map(str.encode),
    st.integers(0, 50),
    st.integers(0, 50),
    st.binary(max_size=3) | st.text('0159,.;\t\n "#-e[]()/^', max_size=4).map(str.encode),
)
def test_a_damaged_file_gives_a_sound_table_or_an_input_error(read, content, start, length, damage):
    try:
        table = read(content[:start] + damage + content[start + length :])
    except InputError:
        return
    assert np.isfinite([table.x, table.y]).all()
    assert (np.diff(table.x) > 0).all()
