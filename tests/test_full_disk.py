"""Every writer on a disk that really fills: a tmpfs that only a child process can see."""

import os
import shutil
import subprocess
import sys

import pytest

PRELUDE = """
import os, sys
from contextlib import contextmanager
from pathlib import Path
import pytest
from nusselt import *
from nusselt.geometries import rectangle

disk = Path(sys.argv[1])

def files():
    return {path: path.read_bytes() for path in disk.rglob("*") if path.is_file() and path.name != "ballast"}

@contextmanager
def room(size):
    free = os.statvfs(disk)
    (disk / "ballast").write_bytes(bytes(free.f_bavail * free.f_frsize - size))
    yield
    (disk / "ballast").unlink()

def refused(write, name, size=0):
    before = files()
    with room(size), pytest.raises(NusseltError, match=f"{name}.*No space left"):
        write()
    assert files() == before, name

def plate(size=0.1):
    return Heat(rectangle(1, 1, size=size), Material(k=1, rho=1, cp=1), boundary={"xmin": Fixed(300)}, initial=300,
                source=1)
"""


@pytest.fixture
def on_small_disk(tmp_path):
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=4m none "$0" && exec "$@"', str(tmp_path)]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("this system lets no user mount a tmpfs")

    def run(script, **variables):
        command = [*mount, sys.executable, "-c", PRELUDE + script, str(tmp_path)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=os.environ | variables)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_a_failed_save_is_named_and_leaves_the_earlier_result(on_small_disk):
    on_small_disk("""
model = plate()
history = transient(model, 1, times=[0.2, 0.4, 0.6])
table = sweep(lambda a: a, {"a": [1, 2]}, workers=1)
for name, write, sizes in [
    ("state", lambda: history.final.save(disk / "state"), [0, 8192]),
    ("field", lambda: history.final.temperature.save(disk / "field"), [0]),
    ("history", lambda: history.save(disk / "history"), [0, 45056]),
    ("plate.msh", lambda: model.mesh.save(disk / "plate.msh"), [0, 4096]),
    ("table.csv", lambda: table.save(disk / "table.csv"), [0]),
]:
    refused(write, name)
    write()
    for size in sizes:
        refused(write, name, size)
sweep(lambda a: a, {"a": [1]}, store=disk / "points", key="k")
refused(lambda: sweep(lambda a: a, {"a": [1, 2, 3]}, store=disk / "points", key="k"), "points")
""")


def test_a_stream_that_fills_the_disk_resumes(on_small_disk):
    on_small_disk("""
model, times = plate(0.25), [0.2, 0.4, 0.6]
right = transient(model, 1, times=times).final.temperature.mean()
for pages in (0, 3, 8, 9, 10, 11):
    folder = disk / f"run{pages}"
    with room(4096 * pages), pytest.raises(NusseltError, match="run.*No space left"):
        transient(model, 1, times=times, stream=folder)
    history = transient(model, 1, times=times, stream=folder, resume=True)
    assert history.final.temperature.mean() == pytest.approx(right, abs=1e-3)
    import pyvista, shutil
    reader = pyvista.get_reader(folder / "solution.pvd")
    assert reader.time_values == list(history.times)
    assert all((folder / dataset.path).exists() for dataset in reader.datasets)
    shutil.rmtree(folder)
""")


def test_a_run_keeps_its_earlier_report(on_small_disk):
    on_small_disk("""
import subprocess
command = [sys.executable, "-m", "nusselt", "run", "half_space", "--no-plots", "--out", disk / "out"]
subprocess.run(command, check=True)
before = files()
with room(sum(-(-len(data) // 4096) * 4096 for data in before.values()) - 4096):
    done = subprocess.run(command, capture_output=True, text=True)
assert done.returncode and "No space left" in done.stderr and "Traceback" not in done.stderr, done.stderr
assert files() == before
""")


def test_forms_compile_though_their_cache_is_full(on_small_disk, tmp_path):
    on_small_disk(
        """
import tempfile
with room(8192):
    assert steady(plate(0.5)).temperature.max() == pytest.approx(300.5)
    assert not files()
    tempfile.tempdir = str(disk)
    with pytest.raises(NusseltError, match="no room in"):
        steady(Heat(rectangle(1, 1, size=1), Material(k=1), boundary={"xmin": Fixed(300)}, degree=1))
""",
        XDG_CACHE_HOME=str(tmp_path),
    )
