"""A stored sweep solves no point twice, and never serves a point of another model."""

import abc
import dataclasses
import enum
import functools
import importlib
import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, Table, steady, sweep
from nusselt.geometries import interval
from nusselt.studies.fingerprint import fingerprint

SAMPLE = Path(__file__).with_name("store-format-1")
SAMPLE_VALUES = {"gap": ["2 mm"], "metal": ["316L", "copper"]}


def logging_to(log):
    def f(x):
        if x >= 3 and log.with_name("stop").exists():
            raise KeyboardInterrupt
        with log.open("a") as file:
            file.write(f"{x}")
        return 1 / x

    return f


@pytest.mark.parallel
@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_sweep_goes_on_where_it_stopped(folder, comm, workers):
    f, values, store = logging_to(folder / "log"), {"x": [1, 2, 3, 4]}, folder / "store"
    (folder / "stop").touch()
    with pytest.raises(KeyboardInterrupt):
        sweep(f, values, store=store, workers=workers)
    comm.barrier()
    stored = {json.loads(path.read_text())["point"]["x"] for path in store.glob("point-*")}
    assert stored & {1, 2}
    for name in ("stop", "log"):
        (folder / name).unlink(missing_ok=True)
    comm.barrier()
    assert sweep(f, values, store=store, workers=workers)["value"] == pytest.approx([1, 1 / 2, 1 / 3, 1 / 4])
    assert set(map(int, (folder / "log").read_text())) == {1, 2, 3, 4} - stored


def test_only_new_failed_and_damaged_points_are_solved_again(tmp_path):
    f, store = logging_to(tmp_path / "log"), tmp_path / "store"
    sweep(f, {"x": [5]}, store=store, workers=1)
    (damaged,) = store.iterdir()
    sweep(f, {"x": [0, 1]}, store=store, workers=1)
    damaged.write_text(damaged.read_text()[:30])
    sweep(f, {"x": [0, 1, 2, 5]}, store=store, workers=1)
    assert (tmp_path / "log").read_text() == "5" + "01" + "025"


def test_a_killed_script_resumes_in_a_new_process(tmp_path):
    script = """
import os, signal
from nusselt import sweep
METALS = {"lead", "tin", "zinc", "iron"}
def f(x):
    print(x, end="", flush=True)
    if x == 3 and not os.path.exists("killed"):
        open("killed", "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return x * len(METALS)
print("", sweep(f, {"x": [1, 2, 3, 4]}, store="store", workers=1)["value"].sum())
"""
    runs = [subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True) for _ in "12"]
    assert [run.stdout for run in runs] == ["123", "34 40.0\n"]


def test_format_1_is_read(tmp_path):
    store = shutil.copytree(SAMPLE, tmp_path / "store")
    with pytest.warns(NusseltWarning, match="metal = copper: The mesh is coarse."):
        table = sweep(lambda gap, metal: 1 / 0, SAMPLE_VALUES, store=store, key="sample")
    assert table.rows == [
        {"gap": 0.002, "metal": "316L", "conductance": 8000, "failure": ""},
        {"gap": 0.002, "metal": "copper", "conductance": 200000, "failure": ""},
    ]
    assert len(sweep(lambda gap, metal: 1 / 0, SAMPLE_VALUES, store=store, key="another").failures) == 2


def test_a_later_format_is_refused_and_left_whole(tmp_path):
    store = shutil.copytree(SAMPLE, tmp_path / "store")
    for path in store.iterdir():
        path.write_text('{"format": 3}')
    with pytest.raises(InputError, match="has format 3"):
        sweep(lambda gap, metal: 1, SAMPLE_VALUES, store=store, key="sample")
    assert {path.read_text() for path in store.iterdir()} == {'{"format": 3}'}


def enclosing(thing):
    return lambda x: (thing, x)


def metal(k):
    class Base(abc.ABC):
        layers = (k, 5)

        @property
        @abc.abstractmethod
        def first(self): ...

    @dataclasses.dataclass(slots=True)
    class Metal(Base):
        density: float

        @property
        def first(self):
            return self.layers[0]

    return Metal(7900)


def wall(k):
    return Heat(interval(1, size=0.5), Material(k=lambda T: k + 0 * T), boundary={"xmin": Fixed(0)})


@pytest.mark.parametrize(
    "make",
    [
        enclosing,
        lambda n: lambda x, n=n: x * n,
        lambda n: functools.partial(pow, n),
        lambda n: eval(f"lambda x: x * {n}"),
        lambda n: eval("lambda x: x * N", {"N": n}),
        lambda n: enclosing(np.where(np.arange(5000) == 2500, n, 0)),
        lambda n: enclosing(functools.cache(enclosing(n))),
        lambda n: enclosing(Table([0, 1], [0, n], of="t")),
        lambda n: enclosing(interval(n, size=0.5)),
        lambda n: enclosing(wall(n)),
        lambda n: enclosing(metal(n)),
        lambda n: enclosing(enum.Enum("Metal", {"STEEL": n})),
    ],
)
def test_the_fingerprint_changes_with_the_model_and_only_with_it(make):
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_solving_a_model_leaves_its_fingerprint_alone():
    model = Heat(interval(1, size=0.5), Material(k=1), boundary={"xmin": Fixed(0)}, source=1)
    before = fingerprint(enclosing(model))
    steady(model).temperature.at(0.3)
    assert fingerprint(enclosing(model)) == before


@pytest.mark.parametrize(
    "use",
    [
        "from wall import loss\nf = lambda x: loss(x)",
        "import wall\nf = lambda x: wall.loss(x)",
        "from wall import Wall\nf = lambda x: Wall().loss(x)",
        "from wall import Brick\nf = lambda x: Brick().loss(x)",
        "def f(x):\n    import wall\n    return wall.loss(x)",
    ],
)
def test_an_edit_in_another_of_the_users_files_is_noticed(tmp_path, monkeypatch, use):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "study.py").write_text(use)
    (tmp_path / "wall.py").write_text(
        "import metals\n"
        "def loss(x): return metals.K * x\n"
        "class Wall:\n"
        "    @staticmethod\n"
        "    def loss(x): return metals.K * x\n"
        "class Brick(Wall): pass\n"
    )
    for k in (16, 17):
        (tmp_path / "metals.py").write_text(f"K = {k}")
        importlib.invalidate_caches()
        try:
            table = sweep(importlib.import_module("study").f, {"x": [1]}, store=tmp_path / "store", workers=1)
        finally:
            for name in ("study", "wall", "metals"):
                sys.modules.pop(name, None)
        assert table[0]["value"] == k


@pytest.mark.parametrize(
    "script",
    [
        "import types\nconfig = types.ModuleType('config')\nconfig.metal = str(N)\ndef f(x): return config.metal",
        "def f(x):\n    class Metal:\n        k = N\n    return Metal.k",
        "def f(x): return f.k\nf.k = N",
        "a, b = (lambda: 1), (lambda: 2)\nc = [a, b][N - 1]\ndef f(x): return a() + b() + c()",
        "import functools\nclass A:\n    @functools.cached_property\n    def k(self): return N\nf = lambda x: A().k",
        "import dataclasses\n@dataclasses.dataclass\nclass A: pass\na = A()\na.k = N\nf = lambda x: a.k",
        "import numpy\nf = numpy.vectorize(lambda x: N)",
    ],
)
def test_data_are_found_wherever_the_code_keeps_them(script):
    def made(n):
        exec(script, namespace := {"__name__": "__main__", "N": n})
        return fingerprint(namespace["f"])

    assert made(1) == made(1) != made(2)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_point_lapses_when_a_file_that_it_read_changes(tmp_path, workers):
    data, log = tmp_path / "k.csv", tmp_path / "log"

    def run():
        conductivity = functools.cache(lambda: np.loadtxt(data))

        def f(x):
            with log.open("a") as file:
                file.write(".")
            return x * conductivity()

        return list(sweep(f, {"x": [1, 2, 3]}, store=tmp_path / "store", workers=workers)["value"])

    data.write_text("5")
    assert run() == run() == [5, 10, 15] and log.read_text() == "..."
    data.write_text("50")
    assert run() == [50, 100, 150]


def test_what_cannot_be_stored_is_refused_before_any_solve(tmp_path):
    with pytest.raises(InputError, match="Pass key="):
        sweep(enclosing(threading.Lock()), {"x": [1]}, store=tmp_path)
    with pytest.raises(InputError, match="uses eval"):
        sweep(lambda x: eval("N"), {"x": [1]}, store=tmp_path)
    with pytest.raises(InputError, match="Sweep over names"):
        sweep(lambda x: 1, {"x": [Material(k=1)]}, store=tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"Cannot write .*file"):
        sweep(lambda x: 1, {"x": [1]}, store=tmp_path / "file")
