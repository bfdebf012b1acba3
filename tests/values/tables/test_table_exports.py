"""Tables as databases, solvers, loggers and spreadsheets export them."""

import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from nusselt import InputError, NusseltWarning, Table


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.txt").write_text(text, "utf-8")
        return Table.read(tmp_path / "table.txt", **options)

    return read


def log(*stamps):
    return "Time;P [W]\n" + "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps))


COMSOL = "% Model:     a.mph\n% Date:      Jan 5 2024, 10:31\n% Dimension: 1\n% Table:     Table 1 - Point Evaluation\n"
EXPORTS = {
    "NIST": ("Temperature (K)\tCp (l, J/g*K)\tPhase\n300\t2\tliquid\n400\t3\tliquid\n", {}),
    "JANAF": (
        "Tin (Sn)\tSn1(cr)\nT(K)\tCp\tS\tlog Kf\n300\t2000.\t0.\tINFINITE\n400\t3000.\t1.5\tI <--> II\n",
        {"columns": ("T", "Cp"), "units": (None, "J/(kg K)")},
    ),
    "COMSOL": (COMSOL + "% T (K)      Heat capacity (kJ/(kg*K)), Point: (0.1, 0)\n300    2\n400    3\n", {}),
    "COMSOL, long names": (
        COMSOL + "% Wall temperature (K) Mass (g), Point: 1 Cp (J/(kg*K)) @ t=5\n300 1 2000\n400 1 3000\n",
        {"columns": ("Wall temperature", "Cp")},
    ),
    "COMSOL's CSV": ('% Model,a.mph\n% Nodes,2\n% T (K),"Cp (kJ/(kg*K)), Point: 3"\n300,2\n400,3\n', {}),
    "calibration first": ("Probe,Offset [K]\n1,0.2\n\nT [K],1. Capacity [J/gK]\n300,2\n400,3\n", {}),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(read, name):
    table = read(EXPORTS[name][0], **EXPORTS[name][1])
    assert (table.of, list(table.x), list(table.y)) == ("T", [300, 400], pytest.approx([2000, 3000]))


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["23:59:50", "00:00:10,5", "00:01:00"], [0, 20.5, 70]),
        (["00:00:20", "00:00:10", "23:59:50", "23:59:40"], [0, 10, 30, 40]),
        (["0:00:00", "13:00:00", "49:00:00"], [0, 46800, 176400]),
        (["11:30 AM", "12:30 PM", "11:30 PM", "12:30 AM"], [0, 3600, 43200, 46800]),
        (["59:58.5", "00:01.0"], [0, 2.5]),
        (["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"], [0, 3600]),
        (["28.02.2024", "01.03.2024 06:00"], [0, 194400]),
        (["31-Dec-99", "01-Jan-00"], [0, 86400]),
        (["03/04/24 10:00", "03/04/24 11:00"], [0, 3600]),
    ],
)
def test_times_become_seconds(read, stamps, seconds):
    table = read(log(*stamps))
    assert (table.of, list(table.x)) == ("t", seconds)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S", "%d %b %Y %X"])
def test_random_timestamps(read, form):
    seconds = np.cumsum([0, *np.random.default_rng(1).integers(1, 300_000, 60)])
    stamps = [(datetime(2023, 12, 1) + timedelta(seconds=int(second))).strftime(form) for second in seconds]
    assert list(read(log(*stamps)).x) == list(seconds)


def test_date_and_time_in_two_columns(read):
    text = "Date,Time,T [oC]\n2024-01-01,10:00:00,0\n2024-01-03,10:00:05,1\n"
    for column in ("Date", "Time"):
        table = read(text, columns=(column, "T"))
        assert (list(table.x), table.y[0]) == ([0, 172805], 273.15)


def test_doubtful_times_are_said(read):
    with pytest.warns(NusseltWarning, match='Day and month are ambiguous.*read as "mdy"'):
        assert read(log("11/05/19 23:00", "11/06/19 01:00")).x[1] == 7200
    days = log("01/01/2024", "01/02/2024")
    with pytest.raises(InputError, match="Day and month are ambiguous"):
        read(days)
    assert [read(days, dates=order).x[1] / 86400 for order in ("mdy", "dmy")] == [1, 31]
    with pytest.warns(NusseltWarning, match="hours and minutes"):
        assert read(log("10:00", "10:30")).x[1] == 1800
    assert read(log("10:00", "10:30"), units=("min", None)).x[1] == 30
    with pytest.raises(InputError, match="Line 3 has '2023-02-29'"):
        read(log("2023-02-28", "2023-02-29"))


def test_rows_without_a_value_are_left_out_aloud(read):
    text = '"#","Time","Temp, °C (LGR S/N: 1)"\n1,10:00:00,NaN\n2,10:00:05,1\n3,10:00:06,Low battery\n4,10:00:09,2\n'
    with pytest.warns(NusseltWarning, match="leaves out 2 .* line 2"):
        assert list(read(text, columns=("Time", "Temp")).x) == [5, 9]
    with pytest.warns(NusseltWarning, match="line 4, 'Logging paused'"):
        assert list(read("t [s],P [W]\n0,1\n1,2\nLogging paused\n5,3\n").x) == [0, 1, 5]
    with pytest.raises(InputError, match="Line 4"):
        read("t [s],P [W]\n0,1\n1,2\nt [s],P [kW]\n5,3\n6,3\n")


def write_workbook(path, sheets):
    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><f>1*{value}</f><v>{value}</v></c>"

    with zipfile.ZipFile(path, "w") as book:
        listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        book.writestr("xl/workbook.xml", f'<workbook xmlns:r="r"><sheets>{listed}</sheets></workbook>')
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        link = '<Relationship Id="{}" Type="' + kind + '/{}" Target="{}"/>'
        links = "".join(link.format(name, "worksheet", f"worksheets/{name}.xml") for name in sheets)
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        top = link.format("book", "officeDocument", "xl/workbook.xml")
        book.writestr("_rels/.rels", f"<Relationships>{top}</Relationships>")
        for name, rows in sheets.items():
            data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            book.writestr(f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{data}</sheetData></worksheet>")


def test_workbook(tmp_path):
    path, header = tmp_path / "k.xlsx", ["T [K]", "k [W/mK]"]
    sheets = {"Notes": [["Rig", 3]], "Wood": [header, [300, 1.125], [400, 2.375]], "Tin": [header, [1, 5], [2, 6]]}
    write_workbook(path, sheets)
    assert list(Table.read(path).y) == [1.125, 2.375]
    assert list(Table.read(path, sheet="Tin").y) == [5, 6]
    with pytest.raises(InputError, match="Wood"):
        Table.read(path, sheet="Wool")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        Table.read(path)


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(201_000_000)
    with pytest.raises(InputError, match="limit for a table is 200 MB"):
        Table.read(tmp_path / "big.csv")
