"""`nusselt run`: what it prints and writes, and how it fails."""

import csv
import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent / "samples"
WALL = ("run", "wall.py", "--out", "out", "--no-plots")


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_the_table_is_in_units_that_people_read(nusselt):
    done = nusselt(*WALL)
    assert (done.status, done.err) == (0, "")
    assert re.search(r"Quantity +Computed +Closed form +Error +Verdict", done.out)
    assert re.search(r"peak +25\.0000 °C +25\.0000 °C +< 0\.0001 % +pass", done.out)
    assert re.search(r"loss +0\.400000 kW/m² +– +– +–", done.out)


def test_results_json_is_as_the_kept_sample(nusselt, results):
    nusselt(*WALL)
    new, kept = results(), json.loads((SAMPLES / "results-format-1.json").read_text(encoding="utf-8"))
    assert list(new) == list(kept) == ["format", "scenario", "parameters", "versions", "quantities"]
    assert (new["format"], new["scenario"], new["parameters"]) == (1, "wall", kept["parameters"])
    assert {"nusselt", "dolfinx", "petsc", "python"} <= new["versions"].keys() & kept["versions"].keys()
    for saved in (new, kept):
        assert saved["quantities"] == {
            "peak": {"value": pytest.approx(298.15), "unit": "K", "reference": pytest.approx(298.15), "passed": True},
            "loss": {"value": pytest.approx(400), "unit": "W/m^2", "reference": None, "passed": None},
        }


def test_a_profile_is_saved_in_the_units_of_its_plot(nusselt):
    nusselt(*WALL)
    for file in (Path("out/across.csv"), SAMPLES / "across.csv"):
        header, *rows = csv.reader(file.read_text(encoding="utf-8").splitlines())
        assert header == ["curve", "x [mm]", "Temperature [degC]", "Temperature closed form [degC]"]
        assert [float(cell) for cell in rows[1][1:]] == pytest.approx([50, 25, 25])


def test_settings_take_units_and_may_share_one_flag(nusselt, results):
    nusselt(*WALL, "--set", "source=0.016 W/cm^3", "k=1", "--set", "size=2cm")
    assert results()["parameters"]["size"] == pytest.approx(0.02)
    assert results()["quantities"]["peak"]["value"] == pytest.approx(313.15)


def test_a_temperature_is_judged_on_its_rise(nusselt, results):
    done = nusselt(*WALL, "--set", "bias=1.002")  # 0.003 % of 298 K
    assert done.status == 1
    assert "FAIL" in done.out
    assert results()["quantities"]["peak"]["passed"] is False


def test_outside_its_limits_a_closed_form_gives_no_verdict(nusselt, results):
    done = nusselt(*WALL, "--set", "source=2e6", "bias=2")
    assert done.status == 0
    assert "No verdict on peak" in done.out
    assert "The source is moderate (2e+06 W/m³)" in done.out
    assert results()["quantities"]["peak"] == {
        "value": pytest.approx(1543.15),
        "unit": "K",
        "reference": None,
        "passed": None,
    }


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("run dropplet", ["dropplet", "droplet", "tube", "weld"]),
        ("run missing.py", ["no file missing.py"]),
        ("run wall.py --set kk=1", ["kk", "source", "size"]),
        ("run wall.py --set k=3kg", ["k", "W/(m K)"]),
        ("run wall.py --set k=-1", ["k must be positive"]),
        ("run wall.py --set k=nan", ["k"]),
        ("run wall.py --set source=inf", ["source"]),
        ("run wall.py --set k=none", ["k needs a value"]),
        ("run wall.py --set k", ["NAME=VALUE"]),
        ("run wall.py --set k=1 k=2", ["twice"]),
        ("run wall.py --set diverge=maybe", ["diverge must be true or false"]),
        ("run wall.py --set face=top", ["top", "xmin", "xmax", "wall.py, line"]),
        ("run droplet --set dim=4", ["dim must be one of 1, 2, 3"]),
        ("run wall.py --out wall.py/results", ["not a folder"]),
        ("run wall.py --solve-for k", ["all three"]),
        ("run wall.py --plots", ["--plots"]),
        ("rnu", ["rnu"]),
    ],
)
def test_wrong_input_exits_2_and_writes_nothing(nusselt, workplace, arguments, named):
    done = nusselt(*arguments.split(), "--no-plots")
    assert done.status == 2
    assert all(name in done.err for name in named), done.err
    assert "Traceback" not in done.err
    assert [file.name for file in workplace.iterdir()] == ["wall.py"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def wall(run):", "def wall(run)", "wall.py, line 20"),
        ("state.heat_flow", "state.heatflow", "AttributeError"),
        ("p.bias", "p.bais", "Did you mean 'bias'"),
        ('"degC", "In', '"degrees of heat", "In', "degrees"),
        ('"peak", middle', '"peak", state.temperature', "must be one number"),
        ("@scenario(", "@(lambda **_: lambda f: f)(", "must define one function marked @scenario"),
    ],
)
def test_a_slip_in_a_script_is_named_without_a_traceback(nusselt, edit, old, new, message):
    edit(old, new)
    done = nusselt(*WALL)
    assert done.status == 2
    assert message in done.err
    assert "Traceback" not in done.err


@pytest.mark.parametrize(
    ("typed", "shown", "warned"), [("60", "-213.15", True), ("60 K", "-213.15", False), ("333.15", "60", False)]
)
def test_a_forgotten_unit_shows(nusselt, typed, shown, warned):
    done = nusselt("run", "droplet", "--set", "dim=1", f"surface={typed}", "--no-plots")
    assert f"With dim = 1, surface = {shown} °C" in done.out
    assert done.err.count('"surface=60 degC"') == warned


def test_a_setting_that_is_not_used_is_warned_of(nusselt, edit):
    edit("p.bias * ", "")
    assert "Setting bias had no effect" in nusselt(*WALL, "--set", "bias=2").err
    assert "Setting bias had no effect" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_failed_run_leaves_the_earlier_results_whole(nusselt, monkeypatch):
    nusselt(*WALL)
    before = contents("out")
    done = nusselt(*WALL, "--set", "diverge=true")
    assert done.status == 1
    assert done.err.startswith("Error: Newton's method diverged.")

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("nusselt.scripting.execution.write_report", disk_full)
    done = nusselt(*WALL, "--set", "k=7")
    assert done.status == 1
    assert "No space left" in done.err
    assert contents("out") == before


def test_a_run_replaces_only_its_own_files(nusselt, edit, results):
    nusselt(*WALL)
    mine = {Path(name): b"mine" for name in ("notes.txt", "photo.png", "old.pvd", "wall_pieces/9-000000.vtu")}
    for name, data in mine.items():
        Path("out", name).write_bytes(data)
    edit('profile("across"', 'profile("through"')
    assert nusselt(*WALL, "--set", "k=4").status == 0
    assert results()["parameters"]["k"] == 4
    assert mine.items() <= contents("out").items()
    assert [file.name for file in Path("out").glob("*.csv")] == ["through.csv"]


def test_a_results_json_of_another_program_is_refused_before_solving(nusselt):
    Path("out").mkdir()
    Path("out/results.json").write_text("[1, 2]")
    done = nusselt(*WALL, "--set", "diverge=true")
    assert done.status == 2
    assert "--out" in done.err
    assert contents("out") == {Path("results.json"): b"[1, 2]"}


def test_where_pyvista_does_not_load_the_numbers_and_plots_are_saved(nusselt, workplace, monkeypatch, results, edit):
    plate = "Heat(rectangle(1, 1, size=1), Material(k=1), boundary={'xmin': Fixed(300)})"  # lines need no PyVista
    edit("import interval", "import interval, rectangle")
    edit("    run.number(", f"    run.steady({plate}, name='plate')\n    run.number(")
    (workplace / "broken").mkdir()
    (workplace / "broken/pyvista.py").write_text("raise ImportError('libGL.so.1 is missing')")
    monkeypatch.setenv("PYTHONPATH", str(workplace / "broken"), prepend=os.pathsep)
    done = nusselt("run", "wall.py", "--out", "out")
    assert done.status == 0
    assert "libGL.so.1 is missing" in done.err
    assert "libGL.so.1 is missing" in Path("out/report.html").read_text(encoding="utf-8")
    assert results()["quantities"]["peak"]["passed"]
    assert sorted(file.name for file in Path("out").glob("*.png")) == ["across.png", "wall.temperature.png"]


def test_a_renderer_that_crashes_takes_no_numbers_with_it(nusselt, workplace, monkeypatch, results):
    (workplace / "broken").mkdir()
    (workplace / "broken/matplotlib.py").write_text("import signal; signal.raise_signal(signal.SIGKILL)")
    monkeypatch.setenv("PYTHONPATH", str(workplace / "broken"), prepend=os.pathsep)
    done = nusselt("run", "wall.py", "--out", "out")
    assert done.status == 0
    assert "the renderer crashed" in done.err
    assert results()["quantities"]["peak"]["passed"]


def test_a_plain_script_takes_the_same_flags_and_shows_progress_on_a_terminal(workplace, edit, results):
    edit("    rise =", '    print("from the script")\n    rise =')
    ours, theirs = pty.openpty()
    command = [sys.executable, "wall.py", "--set", "bias=2", "--out", "out", "--no-plots"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment, text=True) as process:
        os.close(theirs)
        screen = b""
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:  # Linux ends a terminal by an error
            while piece := terminal.read(4096):
                screen += piece
        printed = process.stdout.read()
    assert process.returncode == 1
    assert b"Solving wall on 10 cells" in screen
    assert "from the script" in printed
    assert "Solving" not in printed
    assert results()["parameters"]["bias"] == 2


def test_help_loads_no_numerical_library():
    code = "import sys; from nusselt.cli import main; main(['--help']); main(['list']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "sweep" in printed
    assert not {"numpy", "dolfinx", "pint", "pyvista"} & set(printed.split())


def on_two_ranks(mpiexec, *arguments):
    command = [mpiexec, "-n", "2", sys.executable, "-m", "nusselt", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_two_ranks_speak_once_and_draw_the_whole_body(workplace, mpiexec, results):
    done = on_two_ranks(mpiexec, "run", "tissue", "--out", "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("max_temperature") == 1
    assert results()["quantities"]["heat_loss_per_length"]["value"] == pytest.approx(1.82561, rel=1e-3)
    assert len(list(Path("out").glob("*.pvd"))) == 1
    assert Path("out/tissue.temperature.png").exists()
    assert "mpiexec -n 2 nusselt run tissue" in Path("out/report.html").read_text(encoding="utf-8")


def test_two_ranks_name_wrong_input_once(workplace, mpiexec):
    done = on_two_ranks(mpiexec, *WALL, "--set", "face=top")
    assert done.returncode == 2
    assert done.stderr.count("Error") == 1
    assert "Traceback" not in done.stderr


def test_a_failure_on_one_rank_does_not_hang_the_others(workplace, edit, mpiexec):
    edit("import numpy as np", "import numpy as np\nfrom nusselt.scripting import launch\nlaunch._PATIENCE = 0.5")
    edit("    rise =", "    1 / (1 - state.mesh.comm.rank)\n    rise =")
    done = on_two_ranks(mpiexec, *WALL)
    assert done.returncode != 0
    assert "ZeroDivisionError" in done.stderr
    assert not Path("out").exists()


def test_a_published_value_is_not_called_a_closed_form(nusselt, edit):
    edit("assumes=[thin]", "assumes=[thin], published=True")
    for source in ("8000", "2e6"):  # with a verdict, and without
        done = nusselt("run", "wall.py", "--set", f"source={source}", "--no-plots", "--out", "out")
        for text in (done.out, Path("out/report.html").read_text(encoding="utf-8")):
            assert "Published value" in text and "Closed form" not in text and "closed form fails" not in text

    edit('"Through one face"', '"Through one face", reference=400')
    assert "Compared with a published value, not a closed form: peak." in nusselt("run", "wall.py", "--no-plots").out
