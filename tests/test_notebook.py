"""In a real Jupyter kernel, results show themselves and long work shows its progress."""

import base64
import io
import re

import numpy as np
import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from PIL import Image

START = """
from nusselt import *
from nusselt import progress
from nusselt.geometries import interval, rectangle
from nusselt.geometries.shapes import Box, Cylinder, Disk

def wall(size=0.25, k=2.0, mesh=None):
    ends = {"xmin": Fixed(360), "xmax": Convection(4, 300)}
    return Heat(mesh or interval(1, size=size), Material(k=k, rho=1, cp=1), boundary=ends, initial=300)

def loss(**arguments):
    return steady(wall(**arguments)).heat_flow("xmin")

progress._INTERVAL = float("inf")
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A function that runs a cell and returns all that was displayed, each update too, as dicts by media type."""
    folder = tmp_path_factory.mktemp("kernel")
    # With no folders to search, the kernel is this Python's own. Its sockets are files in the test's folder.
    manager = KernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        transport="ipc",
        ip=str(tmp_path_factory.mktemp("k") / "s"),
        connection_file=str(folder / "connection.json"),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder))
        manager.start_kernel(cwd=str(folder))
    client = manager.client()

    def run(code):
        messages = []
        client.execute_interactive(code, output_hook=messages.append, timeout=600)
        faults = [each["content"] for each in messages if each["msg_type"] in ("error", "stream")]
        assert faults == []
        return [each["content"]["data"] for each in messages if "data" in each["content"]]

    try:
        client.start_channels()
        client.wait_for_ready(timeout=300)
        run(START)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def is_picture(encoded):
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("L"))
    return min(pixels.shape) > 100 and (pixels < 240).mean() > 0.005


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


# The wall loses 60 / (1/k + 1/4) W/m2, which is 80 for k = 2, so its cooled face is at 320 K.
@pytest.mark.parametrize(
    ("code", "pictures", "words"),
    [
        ("rectangle(2, 1, size=0.5)", 1, "Mesh of 16 cells.* boundary ymax"),
        ("steady(wall(mesh=rectangle(1, 1, size=0.5))).temperature", 1, "temperature: 320 to 360 K"),
        ("steady(wall()).balance()", 0, "Through xmin 80 Through xmax -80 "),
        ("converge(lambda size: 2 + size**2, 0.1)", 0, "order 2, converged .* 0.1 2.01 0.05 2.0025 -0.0075"),
        ("sweep(loss, {'k': [2, 4]}, workers=2)", 0, "k value failure 2 80 4 120"),
        ("fit(lambda k: [loss(k=k)] * 2, [79, 81], {'k': 1})", 0, "standard error .* k 2 "),
        ("Box((1, 1, 1)) & Box((1, 1, 1), (2, 0, 0))", 0, "cannot be drawn.* do not overlap"),
        ("scenario()(lambda run: run.quantity('<b>', 2, 'm', reference=2))()", 0, "&lt;b&gt; 2.0* m .* pass"),
        slow("steady(wall())", 1, "Steady state .* temperature 320 to 360 K"),
        slow("transient(wall(), 50)", 1, "t = 50 s .* temperature 320 to 360 K"),
        slow("Box((2, 2, 1)) - Cylinder(0.5, (1, 1, 0), (1, 1, 1), name='bore')", 1, "A solid"),
        slow("Disk(1, name='rim')", 1, "A plane shape"),
    ],
)
def test_the_last_line_of_a_cell_shows_itself(run, code, pictures, words):
    (shown,) = run(code)
    page = shown["text/html"]
    assert [is_picture(each) for each in re.findall(r'base64,([^"]*)', page)] == [True] * pictures
    assert re.search(words, " ".join(re.sub(r"<[^>]*>", " ", page).split()))


@pytest.mark.parametrize(
    "code",
    [
        "sweep(lambda k: k**2, {'k': [1, 2, 3]}, workers=1).plot()",
        slow("steady(wall()).temperature.plot()"),
        slow("rectangle(2, 1, size=0.5).plot()"),
    ],
)
def test_a_plot_appears_under_its_cell(run, code):
    (shown,) = run(code)
    assert is_picture(shown["image/png"])


@pytest.mark.parametrize(
    ("code", "news"),
    [
        ("steady(wall(k=lambda T: T / 100))", r"Steady solve on 4 cells, Newton iteration 2, residual \d"),
        ("transient(wall(), 5, method='stepping')", "Transient on 4 cells, t = 5 s of 5 s"),
        ("transient(wall(), 5)", "Transient on 4 cells, t = 5 s of 5 s"),
        ("geometries.shapes.build(Disk(1), size=1)", "Building the mesh > Meshing the surfaces"),
        ("converge(lambda size: loss(size=size), 0.5)", "Convergence study > Run 3 at size 0.125 m > Steady solve"),
        ("sweep(loss, {'k': [1, 2, 3]}, workers=2)", "Sweep of 3 points, 2 done"),
        ("solve_for(lambda k: loss(k=k), 80, (1, 3))", "Seeking the target > Trial 2 at 3 > Steady solve"),
        ("fit(lambda k: [loss(k=k)] * 2, [79, 81], {'k': 1})", "Fit > Evaluation 3 > Steady solve"),
    ],
)
def test_long_work_shows_its_progress_and_then_removes_it(run, code, news):
    """With no interval between two drawings all work counts as long, and with an endless one none does."""
    work = f"from nusselt import geometries\nresult = {code}"
    lines = [each["text/plain"] for each in run(f"progress._INTERVAL = 0\n{work}\nprogress._INTERVAL = float('inf')")]
    assert any(re.match(news, line) for line in lines), lines
    assert lines.index("") == len(lines) - 1
    assert run(work) == []


def test_progress_is_removed_when_the_work_fails_and_changes_no_result(run):
    code = """
quiet = loss(k=lambda T: T / 100)
progress._INTERVAL = 0
try:
    solve_for(lambda k: loss(k=k), 1e6, (1, 3))
except InputError:
    assert progress._line is None
    same = loss(k=lambda T: T / 100) == quiet
progress._INTERVAL = float("inf")
same
"""
    *lines, same = (each["text/plain"] for each in run(code))
    assert (lines.count(""), lines[-1], same) == (2, "", "True")
