"""A run resumes only from a past that its own model would have had, and reads no other run's files."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Fixed,
    Flow,
    Flux,
    Heat,
    InputError,
    Material,
    Partition,
    Radiation,
    Species,
    Table,
    Wall,
    transient,
)
from nusselt.geometries import interval, rectangle
from nusselt.solve import recording

pytestmark = pytest.mark.filterwarnings("ignore:.*physical bounds")


def wall(k=1, far=1e9, cp=1, contact=0.1, left=400, right=None, **more):
    mesh = interval(2, size=0.25, layers={"a": 1, "b": 1})
    materials = {"a": Material(k=k, rho=1, cp=cp), "b": Material(k=far, rho=1, cp=1)}
    boundary = {"xmin": Fixed(left), "xmax": right or Convection(2, 300)}
    return Heat(mesh, materials, boundary=boundary, interfaces={"a/b": Contact(contact)}, **{"initial": 300, **more})


CHANGED = {
    "initial value": {"initial": lambda x: 300 + 1e-3 * x[0]},
    "poor conductor beside a good one": {"k": 1.0001},
    "capacity at a temperature that has been left behind": {"cp": lambda T: 1 + 1.0 * (np.abs(T - 303) < 1)},
    "contact": {"contact": 0.11},
    "fixed value in the past": {"left": lambda t: 400 - 1.0 * (t < 0.3)},
    "law": {"right": Radiation(0.5, 300)},
    "ambient": {"right": Convection(2, 300.01)},
    "brief pulse": {"source": lambda t: 1.0 * (0.7 < t < 0.700001)},
    "smooth brief pulse": {"source": lambda t: np.exp(-(((t - 0.7) / 1e-5) ** 2))},
    "local source in the past": {"source": lambda x, t: (x[0] < 0.25) * np.maximum(0.5 - t, 0)},
    "velocity": {"velocity": 1e-3},
}
SAME_SO_FAR = {
    "later source": {"source": Table([0, 1, 1.1, 2], [0, 0, 50, 50], of="t")},
    "later fixed value": {"left": lambda t: 400 + 10.0 * (t > 1)},
    "conductivity at temperatures not met": {"k": lambda T: 1 + np.maximum(T - 450, 0)},
}


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    folder = tmp_path_factory.mktemp("begun")
    transient(wall(), 1, times=[], tol=1e-3, stream=folder)
    return folder


@pytest.mark.parametrize("change", CHANGED)
def test_a_changed_past_is_refused(begun, change):
    with pytest.raises(InputError, match="other properties"):
        transient(wall(**CHANGED[change]), 2, times=[], tol=1e-3, stream=begun, resume=True)


def test_a_tighter_tolerance_is_refused(begun):
    with pytest.raises(InputError, match=r"tol=0\.001"):
        transient(wall(), 2, times=[], tol=1e-4, stream=begun, resume=True)


@pytest.mark.parametrize("change", SAME_SO_FAR)
def test_data_that_differ_only_later_resume(begun, tmp_path, change):
    model = wall(**SAME_SO_FAR[change])
    resumed = transient(model, 2, times=[], tol=1e-3, stream=shutil.copytree(begun, tmp_path / "run"), resume=True)
    fresh = transient(model, 2, times=[], tol=1e-3)
    assert resumed.times.tolist() == [1, 2]
    assert resumed.final.temperature.at(1.5) == pytest.approx(fresh.final.temperature.at(1.5), abs=0.2)


@pytest.mark.parallel
def test_a_changed_coupling_or_partition_is_refused(folder):
    mesh = rectangle(1, 1, size=0.5, layers={"a": 0.5, "b": 0.5})
    fluid = Material(k=1, rho=1, cp=1, mu=1, beta=1)

    def run(end, gravity=-1.0, ratio=2):
        heat = Heat(mesh, fluid, boundary={"xmin": Fixed(2)}, initial=1)
        salt = Species(mesh, 1, initial=0, source=lambda T: T, interfaces={"a/b": Partition(ratio, "a")})
        model = Coupled(
            Flow(mesh, fluid, boundary={"a/b": Wall()}), heat, salt, gravity=(0, gravity), reference_temperature=1
        )
        return transient(model, end, times=[], tol=0.05, stream=folder, resume=True)

    run(0.01)
    for change, name in (({"gravity": -1.001}, "gravity"), ({"ratio": 2.001}, "ratio")):
        with pytest.raises(InputError, match=name):
            run(0.02, **change)
    assert run(0.02).times.tolist() == [0.01, 0.02]


def test_a_stream_of_format_1_refuses_another_start(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stream-format-1", tmp_path / "run")
    rod = Heat(interval(1, size=0.5), Material(k=1, rho=1, cp=1), boundary={"xmin": Flux(2)}, initial=300)
    for changed in (replace(rod, initial=310), replace(rod, boundary={"xmin": Flux(3)})):
        with pytest.raises(InputError, match="other properties"):
            transient(changed, 3, times=[], stream=folder, resume=True)


def test_two_runs_cannot_write_to_one_folder(tmp_path):
    refused = []

    def intrude(time):
        with pytest.raises(InputError, match="Another run is writing"):
            transient(wall(), 2, stream=tmp_path, resume=True)
        refused.append(time)

    history = transient(wall(), 1e-3, times=[], tol=0.1, stream=tmp_path, progress=intrude)
    assert refused
    assert history.final.temperature.at(0) == pytest.approx(400)


def test_a_run_whose_folder_is_taken_over_stops(tmp_path):
    def take_over(time):
        shutil.rmtree(tmp_path)
        transient(wall(left=900), 1e-3, times=[], tol=0.1, stream=tmp_path)

    with pytest.raises(InputError, match="removed, or replaced"):
        transient(wall(), 1e-3, tol=0.1, stream=tmp_path, progress=take_over)


def test_a_history_says_that_its_files_are_gone_or_replaced(tmp_path):
    first = transient(wall(), 1, times=[0.5], tol=0.1, stream=tmp_path)
    shutil.rmtree(tmp_path)
    with pytest.raises(InputError, match="removed, or replaced"):
        first.at(0.5)
    transient(wall(left=900), 1, times=[0.5], tol=0.1, stream=tmp_path)
    with pytest.raises(InputError, match="removed, or replaced"):
        first.at(0.5)


def test_checkpoints_between_kept_times_are_counted_in_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_STEPS", (5, 5))
    steps = []
    transient(wall(), 1, times=[], tol=1e-3, stream=tmp_path, progress=steps.append)
    assert len(list(tmp_path.glob("checkpoints/frame-*"))) == len({*steps[::5], 1}) > 2
