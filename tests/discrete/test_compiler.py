"""The cache of compiled forms."""

import os
import subprocess
import sys
import time

import pytest

from nusselt import Convection, Fixed, Heat, Material, steady
from nusselt.discrete import compiler
from nusselt.geometries import rectangle

SOLVE = """
from nusselt import Fixed, Heat, Material, steady
from nusselt.geometries import interval
model = Heat(interval(1, size=0.5), Material(k=1), boundary={"xmin": Fixed(0)}, source=2)
print(steady(model).temperature.at(1))
"""


def start(cache):
    environment = {**os.environ, "XDG_CACHE_HOME": str(cache)}
    return subprocess.Popen([sys.executable, "-c", SOLVE], env=environment, stdout=subprocess.PIPE, text=True)


def answer(process):
    return float(process.communicate(timeout=200)[0])


def test_changed_numbers_compile_nothing():
    def solve(size, k, h, source):
        boundary = {"xmin": Fixed(k), "xmax": Convection(h, 300)}
        steady(Heat(rectangle(1, size, size=size), Material(k=k), boundary=boundary, source=source))

    solve(0.5, 2, 3, 4)
    known = set(compiler._loaded)
    solve(0.2, 1, 0, 0)
    solve(0.3, 7, 1, None)
    assert set(compiler._loaded) == known


def test_a_killed_compile_and_four_runs_at_once_break_nothing(tmp_path):
    victim = start(tmp_path)
    while not list(tmp_path.rglob("*.c")):
        assert victim.poll() is None
        time.sleep(0.01)
    victim.kill()
    victim.communicate()
    assert [answer(process) for process in [start(tmp_path) for _ in range(4)]] == pytest.approx([1] * 4)

    for library in tmp_path.rglob("*.so"):
        library.write_bytes(b"")
    assert answer(start(tmp_path)) == pytest.approx(1)
