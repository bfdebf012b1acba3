"""Streaming to disk, and resuming after a kill on any number of ranks."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista

from nusselt import Contact, Fixed, Flux, Heat, InputError, Material, transient
from nusselt.geometries import interval, rectangle

SAMPLE = Path(__file__).parent / "stream-format-1"
TIMES = [0.25, 0.5, 0.75]


def layers():
    mesh = rectangle(2, 1, size=0.25, layers={"a": 1, "b": 1})
    boundary = {"xmin": Fixed(lambda x, t: 1 + x[1] * np.sin(3 * t))}
    material = Material(k=lambda T: 1 + T, rho=1, cp=lambda T: 1 + T)
    return Heat(mesh, material, boundary=boundary, initial=1, interfaces={"a/b": Contact(0.3)})


def rod():
    return Heat(interval(1, size=0.5), Material(k=1, rho=1, cp=1), boundary={"xmin": Flux(2)}, initial=300)


def readings(history):
    return [[*state.temperature.at([(0.3, 0.8), (1.6, 0.1)]), state.heat_flow("xmin")] for state in history.states]


@pytest.mark.parametrize(("first", "second", "stop"), [(2, 1, signal.SIGKILL), (1, 2, signal.SIGINT)])
def test_a_killed_run_opens_and_resumes_on_other_ranks(tmp_path, mpiexec, first, second, stop):
    def launch(ranks, stop):
        command = [mpiexec, "-n", str(ranks), sys.executable, __file__, str(tmp_path), str(int(stop))]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)

    assert launch(first, stop).returncode != 0
    reader = pyvista.get_reader(tmp_path / "solution.pvd")
    assert reader.time_values == [0.25, 0.5]
    assert reader.read()[0]["temperature"].max() > 1.5
    resumed = launch(second, 0)
    assert resumed.returncode == 0, resumed.stderr
    whole = readings(transient(layers(), 1, times=TIMES))
    # The steps start afresh at the checkpoint, so the two runs differ by their time errors.
    assert np.all(np.abs(np.array(json.loads(resumed.stdout)) - whole) < [1e-4, 1e-4, 1e-3])
    assert pyvista.get_reader(tmp_path / "solution.pvd").time_values == [*TIMES, 1]


@pytest.mark.parallel
def test_a_stream_is_neither_overwritten_nor_resumed_by_another_model(folder):
    transient(rod(), 1, times=[], stream=folder)
    with pytest.raises(InputError, match="resume=True"):
        transient(rod(), 1, stream=folder)
    with pytest.raises(InputError, match="other properties"):
        transient(replace(rod(), source=1), 2, stream=folder, resume=True)
    with pytest.raises(InputError, match="another mesh"):
        transient(replace(rod(), mesh=interval(1.1, size=0.6)), 2, stream=folder, resume=True)
    assert transient(rod(), 2, times=[], stream=folder, resume=True).final.temperature.mean() == pytest.approx(304)


def test_a_stream_holds_no_fields_in_memory(tmp_path):
    model = replace(rod(), mesh=interval(1, size=2e-4))
    held = []
    for count in (5, 45):
        tracemalloc.start()
        history = transient(model, 1, times=np.linspace(0, 1, count), tol=0.1, stream=tmp_path / str(count))
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        assert history.at(0.5).temperature.mean() == pytest.approx(301)
    assert held[1] - held[0] < 5 * 8 * 10_001


@pytest.mark.parallel
def test_a_stream_of_format_1_opens_and_resumes(folder, comm):
    if comm.rank == 0:
        shutil.copytree(SAMPLE, folder / "run")
    comm.barrier()
    history = transient(rod(), 3, times=[], stream=folder / "run", resume=True)
    assert history.times.tolist() == [1, 3]
    assert [state.temperature.mean() for state in history.states] == pytest.approx([302, 306])
    grid = pyvista.get_reader(SAMPLE / "solution.pvd").read()[0]
    assert grid["temperature"].max() == pytest.approx(302.667, abs=1e-3)


if __name__ == "__main__":
    folder, stop = sys.argv[1], int(sys.argv[2])

    def interrupt(time):
        if stop and time > 0.5:
            os.kill(os.getpid(), stop)

    history = transient(layers(), 1, times=TIMES, stream=folder, resume=True, progress=interrupt)
    found = readings(history)
    if history.final.mesh.comm.rank == 0:
        print(json.dumps(found))
