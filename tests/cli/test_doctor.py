"""`nusselt doctor`, and the error without DOLFINx, on this installation and on broken ones."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from nusselt.cli import doctor, main

WAYS = ("pip install 'dolfinx-solver-real", "conda install", "dolfinx/dolfinx:v0.11")


@pytest.fixture
def replace_module(tmp_path, monkeypatch):
    """Put other code in a module's place, for the processes that the test starts."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return lambda name, code: (tmp_path / f"{name}.py").write_text(code)


def verdicts(report):
    return dict(re.findall(r"^(\w.+?)  +(ok|warning|FAILED|not tried) ", report, re.MULTILINE))


@pytest.mark.slow  # .ci/run does the same on the installed wheel
def test_this_installation_is_sound(mpiexec, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(Path(mpiexec).parent), prepend=os.pathsep)
    assert main(["doctor"]) == 0
    parts = ["DOLFINx", "Real scalars", "C compiler", "MPI", "Gmsh", "Rendering"]
    assert verdicts(capsys.readouterr().out) == dict.fromkeys(parts, "ok")


def test_each_broken_part_has_its_cause_and_its_remedy(replace_module):
    replace_module("dolfinx_solver", "")
    replace_module("dolfinx", "raise ModuleNotFoundError('No module named dolfinx')")
    replace_module("gmsh", "raise OSError('libGLU.so.1: cannot open shared object file')")
    replace_module("pyvista", "import signal; signal.raise_signal(signal.SIGKILL)")
    code = "from nusselt.cli import main; raise SystemExit(main(['doctor']))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 1
    assert verdicts(result.stdout)["C compiler"] == "not tried"
    for text in (*WAYS, "libGLU.so.1", "libglu1-mesa", "it crashed", "libegl1", "To mend: DOLFINx, Gmsh, Rendering."):
        assert text in result.stdout


def test_a_missing_compiler_and_a_foreign_mpiexec_are_found(tmp_path, mpiexec, monkeypatch, capsys):
    launcher = tmp_path / "mpiexec"
    launcher.write_text('#!/bin/sh\nshift 2\nexec "$@"\n')  # like another MPI's, it starts a job of one rank
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("CC", "no-such-compiler")
    for trial in ("_SCALARS", "_GMSH", "_RENDERING"):  # the other tests try these
        monkeypatch.setattr(doctor, trial, "answer = ''")
    assert main(["doctor"]) == 1
    report = capsys.readouterr().out
    assert verdicts(report)["C compiler"] == "FAILED"
    assert verdicts(report)["MPI"] == ("warning" if Path(mpiexec).parent == Path(sys.executable).parent else "FAILED")
    for text in ("no-such-compiler", "apt-get install gcc", "starts separate copies"):
        assert text in report


@pytest.mark.parametrize(
    ("dolfinx", "cause"),
    [
        ("raise ModuleNotFoundError('No module named dolfinx')", "did not load"),
        ("__version__ = '0.9.0'", "This is DOLFINx 0.9.0"),
        ("__version__ = '0.11.0'; default_scalar_type = complex", "not built for real"),
    ],
)
def test_a_run_without_the_right_dolfinx_names_the_ways_to_get_it(replace_module, tmp_path, dolfinx, cause):
    replace_module("dolfinx", dolfinx)
    code = "from nusselt.cli import main; raise SystemExit(main(['run', 'droplet']))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    for text in (cause, *WAYS):
        assert text in " ".join(result.stderr.split())
