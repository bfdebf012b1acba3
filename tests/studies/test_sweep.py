import csv
import itertools
import math
import os
import signal
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, steady, sweep
from nusselt.geometries import interval


def peak(mesh, k):
    """Exactly length^2/(2 k), on any mesh."""
    return steady(Heat(mesh, Material(k=k), boundary={"xmin": Fixed(0)}, source=1)).temperature.max()


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@settings(max_examples=25)
@given(st.dictionaries(st.sampled_from("abc"), st.lists(st.integers(-9, 9), min_size=1, max_size=3), min_size=1))
def test_every_combination_has_its_row_in_order(values):
    table = sweep(lambda **point: sum(point.values()), values, workers=1)
    combinations = list(itertools.product(*values.values()))
    assert [tuple(row[name] for name in values) for row in table] == combinations
    assert list(table["value"]) == [sum(each) for each in combinations]


@pytest.mark.parallel
def test_meshes_built_inside_f_belong_to_the_process_that_takes_the_point(comm):
    def f(length, k):
        mesh = interval(length, size=0.1)
        return {"peak": peak(mesh, k), "ranks": mesh.comm.size, "process": os.getpid()}

    # Only the first two points are sure to go to different workers, so both must succeed.
    table = sweep(f, {"length": ["50 cm", "1 m", 2], "k": [1, 4, -1]}, workers=2)
    good = table["k"] > 0
    assert table["peak"][good] == pytest.approx((table["length"] ** 2 / (2 * table["k"]))[good])
    assert set(table["ranks"][good]) == {1}
    assert len(set(table["process"][good])) == 2
    assert np.isnan(table["peak"][~good]).all()
    assert ["k must be positive" in row["failure"] for row in table.failures] == [True] * 3
    assert len(set(comm.allgather(repr(table)))) == 1


@pytest.mark.parallel
def test_a_mesh_built_outside_f_serves_every_point():
    mesh = interval(1, size=0.1)
    table = sweep(lambda k: peak(mesh, k), {"k": [1, 2, 4]})
    assert table["value"] == pytest.approx([1 / 2, 1 / 4, 1 / 8])


def test_each_kind_of_failure_is_recorded_and_the_rest_go_on():
    ways = {
        "raises": lambda: 1 / 0,
        "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
        "exits": lambda: os._exit(3),
        "nan": lambda: math.nan,
        "nothing": lambda: None,
        "works": lambda: 7,
    }
    table = sweep(lambda way: ways[way](), {"way": list(ways)}, workers=2)
    causes = ["ZeroDivisionError", "out of memory", "status 3", "value is nan", "must return a number"]
    assert [cause in row["failure"] for cause, row in zip(causes, table.failures, strict=True)] == [True] * 5
    assert table[-1] == {"way": "works", "value": 7, "failure": ""}


def test_values_with_units_reach_f_in_si_and_names_as_they_are():
    seen, names = [], ["316L", "007", "3d", "2 layers", "1e3", None, True]
    sweep(lambda x: seen.append(x) or 0, {"x": ["2 mm", "2mm", np.float64(0.5), *names]}, workers=1)
    assert seen == [0.002, 0.002, 0.5, *names]


def test_a_warning_in_a_worker_reaches_the_user_once_with_its_points():
    def f(x):
        if x > 1:
            warnings.warn("Too coarse.", NusseltWarning, stacklevel=1)
        return x

    with pytest.warns(NusseltWarning) as caught:
        sweep(f, {"x": [1, 2, 3]}, workers=2)
    assert [str(each.message) for each in caught] == ["At x = 2 and 1 more: Too coarse."]


def test_progress_counts_the_points():
    counts = []
    sweep(lambda x: x, {"x": range(3)}, progress=lambda *count: counts.append(count))
    assert counts == [(1, 3), (2, 3), (3, 3)]


def test_the_csv_has_si_units_and_every_digit(tmp_path):
    table = sweep(lambda wall: {"wall": wall / 3, "loss": -1 / 3}, {"wall": ["20 degC"]}, units={"loss": "kW"})
    assert cells(table.save(tmp_path / "new" / "table.csv")) == [
        ["wall [K]", "wall (result)", "loss [W]", "failure"],
        ["293.15", repr(293.15 / 3), repr(-1 / 3), ""],
    ]


def test_text_stays_text_in_the_csv_the_notebook_and_the_plot(tmp_path):
    formulas, others = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1"], ['a,"b"\nc', "<i>µ</i>", r"$\nonsense$"]
    table = sweep(lambda name: {"=result": 1}, {"name": formulas + others}, workers=1)
    header, *rows = cells(table.save(tmp_path / "table.csv"))
    assert header == ["name", "'=result", "failure"]
    assert [row[0] for row in rows] == [f"'{text}" for text in formulas] + others
    assert "<i>" not in table._repr_html_()
    assert r"<!-- $\nonsense$ -->" in table.plot(tmp_path / "table.svg").read_text(encoding="utf-8")


def test_the_plot_shows_units_curves_and_failures(tmp_path):
    values = {"gap": ["1 mm", "2 mm", "4 mm"], "k": [0, 2]}
    table = sweep(lambda gap, k: {"rise": gap / k}, values, units={"gap": "mm", "rise": "mK"}, workers=1)
    picture = table.plot(tmp_path / "by gap.svg").read_text(encoding="utf-8")
    assert all(text in picture for text in ("gap [mm]", "rise [mK]", "k = 2", "3 of 6 points failed"))
    assert "gap = 4 mm" in table.plot(tmp_path / "by k.svg", x="k").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [1, 2]}, "dict of lists"),
        ({"values": {"x": 1}}, "must be a list"),
        ({"values": {"x": "1 mm"}}, "must be a list"),
        ({"values": {"x": []}}, "no values of x"),
        ({"values": {"y": [1]}}, "cannot be called with y"),
        ({"values": {"x": ["1 mm", "1 s"]}}, "differ in dimension"),
        ({"workers": 0}, "workers"),
        ({"units": {"x": "florps"}}, "the unit of x"),
    ],
)
def test_wrong_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        sweep(**{"f": lambda x: x, "values": {"x": [1]}, **change})


def test_wrong_use_of_the_table_is_named(tmp_path):
    table = sweep(lambda x: x, {"x": [1]}, workers=1)
    with pytest.raises(InputError, match="Did you mean 'value'"):
        table["values"]
    with pytest.raises(InputError, match="Cannot write"):
        table.save(tmp_path)
    with pytest.raises(InputError, match="picture format"):
        table.plot(tmp_path / "table.csv")
    with pytest.raises(InputError, match="Valid names: x"):
        table.plot(tmp_path / "table.png", x="value")
