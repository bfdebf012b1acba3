"""`--converge`, `--solve-for` and `nusselt sweep`."""

import csv
import math
from pathlib import Path

import pytest
from PIL import Image

from nusselt import analytic

QUIETLY = ("--out", "out", "--no-plots")


def table():
    return list(csv.DictReader(Path("out/sweep.csv").read_text(encoding="utf-8").splitlines()))


def test_the_bar_covers_the_error_of_the_mesh_and_the_time_step(nusselt, results):
    done = nusselt("run", "droplet", "--set", "dim=1", "size=0.4 mm", "tol=1e-2", "--converge", *QUIETLY)
    assert done.status == 0
    assert done.out.count("±") == len(results()["quantities"])
    time = results()["quantities"]["time_to_steady"]
    assert time["converged"]
    assert abs(time["value"] - time["reference"]) <= time["error"] <= 1e-3 * time["value"]
    assert results()["parameters"]["size"] <= 0.1e-3
    assert results()["parameters"]["tol"] <= 1e-2 / 64


def test_a_quantity_that_diverges_is_not_converged(nusselt, edit, results):
    edit("    run.number", '    run.quantity("cells", state.mesh.num_cells)\n    run.number')
    done = nusselt("run", "wall.py", "--converge", *QUIETLY)
    assert "not converged" in done.out
    assert "cells has not converged" in done.err
    cells, peak = (results()["quantities"][name] for name in ("cells", "peak"))
    assert (cells["converged"], cells["error"], peak["converged"]) == (False, None, True)


def test_converge_needs_a_size_that_the_script_uses(nusselt, edit):
    edit("size=p.size", "size=0.01")
    done = nusselt("run", "wall.py", "--converge", *QUIETLY)
    assert done.status == 2
    assert "does not use its parameter size" in done.err


def test_the_flow_rate_that_brings_the_outlet_to_60_degrees(nusselt, results):
    search = ("--solve-for", "flow_rate", "--target", "outlet_temperature=60 degC", "--between", "0.5 mL/min", "2e-8")
    done = nusselt("run", "tube", "--set", "size=0.1 mm", *search, *QUIETLY)
    assert "mL/min gives outlet_temperature = 60 °C" in done.out
    by_energy = 15e3 * 2 * math.pi * 0.25e-3 * 0.1 / (1000 * 4180 * 40)
    assert results()["parameters"]["flow_rate"] == pytest.approx(by_energy, rel=1e-3)
    assert results()["solved_for"]["value"] == results()["parameters"]["flow_rate"]
    assert results()["quantities"]["outlet_temperature"]["value"] == pytest.approx(333.15, abs=1e-3)


def test_the_film_coefficient_that_heats_the_droplet_in_20_seconds(nusselt, results):
    search = ("--solve-for", "h", "--target", "time_to_steady=20 s", "--between", "5000", "50")
    assert nusselt("run", "droplet", "--set", "dim=1", *search, *QUIETLY).status == 0
    radius = analytic.sphere_radius(1e-8)
    fourier = analytic.sphere_centre_time(0.99, results()["parameters"]["h"] * radius / 0.627)
    assert fourier * radius**2 / 1.5e-7 == pytest.approx(20, rel=1e-3)


def test_a_search_with_error_bars_meets_its_target_on_the_finest_mesh(nusselt, edit, results):
    edit("    run.number", '    run.quantity("rough", p.k + 1e3 * p.size**2)\n    run.number')
    search = ("--solve-for", "k", "--target", "rough=2", "--between", "1", "3", "--converge")
    assert "gives rough = 2." in nusselt("run", "wall.py", *search, *QUIETLY).out
    assert results()["parameters"]["k"] == pytest.approx(2, abs=2e-3)  # the first mesh alone gives 1.9


def test_a_search_may_start_below_zero(nusselt, results):
    nusselt("run", "wall.py", "--solve-for", "source", "--target", "peak=15 degC", "--between", "-2e4", "1e4", *QUIETLY)
    assert results()["parameters"]["source"] == pytest.approx(-8000, rel=1e-5)


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ("k peak=90degC 1 2", "peak is 30 °C at k = 1 and 25 °C at 2"),
        ("k peek=300 1 2", "Valid names: peak, loss"),
        ("k peak=3m 1 2", "the target peak"),
        ("k peak=300 1 1", "two different values"),
        ("k peak=300 -1 1", "k must be positive"),
        ("conductivity peak=300 1 2", "Valid names: source, k"),
        ("diverge peak=300 0 1", "any value in a range"),
    ],
)
def test_a_search_that_cannot_succeed_says_why(nusselt, search, message):
    parameter, target, *ends = search.split()
    done = nusselt("run", "wall.py", "--solve-for", parameter, "--target", target, "--between", *ends, *QUIETLY)
    assert done.status == 2
    assert message in done.err


def test_a_sweep_records_a_failed_point_and_goes_on(nusselt):
    done = nusselt("sweep", "wall.py", "--vary", "source=4..8 kW/m^3:2", "k=1,-1,2", "--out", "out")
    assert done.status == 1
    assert "Solved 4 of 6 points" in done.out
    assert len(table()) == 6
    for row in table():
        source, k = float(row["source [W/m^3]"]), float(row["k [W/(m K)]"])
        if k > 0:
            assert float(row["peak [K]"]) == pytest.approx(293.15 + source / (800 * k))
        assert ("k must be positive" in row["failure"]) == (k < 0)
    assert Image.open("out/sweep.png").width > 500


def test_a_sweep_fails_where_a_comparison_does(nusselt):
    done = nusselt("sweep", "wall.py", "--vary", "bias=1,2", "--workers", "1", *QUIETLY)
    assert done.status == 1
    assert [float(row["comparisons failed"]) for row in table()] == [0, 1]


def test_an_interrupted_sweep_resumes_until_its_script_or_settings_change(nusselt, edit):
    stop = '    if p.k == 3 and Path("stop").exists():\n        raise KeyboardInterrupt\n'
    log = '    with open("log", "a") as log:\n        log.write(f"{p.k:g} ")\n'
    edit("    held =", f"{stop}{log}    held =")
    edit("import numpy", "from pathlib import Path\n\nimport numpy")
    sweep = ("sweep", "wall.py", "--vary", "k=1,2,3", "--workers", "1", *QUIETLY)
    Path("stop").touch()
    stopped = nusselt(*sweep)
    assert stopped.status == 130
    assert "to resume" in stopped.err
    Path("stop").unlink()
    assert nusselt(*sweep).status == 0
    assert Path("log").read_text() == "1 2 3 "
    nusselt(*sweep, "--set", "source=1")
    edit("20 degC", "30 degC")
    nusselt(*sweep)
    assert Path("log").read_text() == "1 2 3 " * 3
    assert float(table()[1]["peak [K]"]) == pytest.approx(308.15)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--vary"),
        ("--vary kk=1,2", "Valid names"),
        ("--vary k=1,2kg", "W/(m K)"),
        ("--vary k=1..2", "FROM..TO:COUNT"),
        ("--vary k=0..2:3:log", "one sign"),
        ("--vary k=1,2 --set k=3", "both set and varied"),
        ("--vary k=1,2 --workers 0", "workers"),
    ],
)
def test_a_wrong_sweep_exits_2(nusselt, flags, message):
    done = nusselt("sweep", "wall.py", *flags.split())
    assert done.status == 2
    assert message in done.err


def test_adapt_puts_a_bar_on_one_quantity_and_plots_its_fall(nusselt, results):
    flags = ("--set", "dim=1", "size=0.7 mm", "tol=1e-2", "--adapt", "time_to_steady", "--rtol", "1e-4")
    done = nusselt("run", "droplet", *flags, *QUIETLY)
    assert done.status == 0 and done.out.count("±") == 1
    time = results()["quantities"]["time_to_steady"]
    assert time["converged"]
    assert abs(time["value"] - time["reference"]) <= time["error"] <= 1e-4 * time["value"]
    assert "Error bar" in Path("out/adaptation.csv").read_text(encoding="utf-8")
    assert "--adapt time_to_steady --rtol 0.0001" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--adapt", "time"], "Unknown quantity 'time'"),
        (["--adapt", "radius", "--converge"], "cannot be combined"),
        (["--max-seconds", "9"], "time limit of --adapt"),
        (["--rtol", "0.1"], "tolerance of --adapt"),
    ],
)
def test_mistakes_with_adapt(nusselt, flags, message):
    done = nusselt("run", "droplet", "--set", "dim=1", *flags, *QUIETLY)
    assert done.status == 2 and message in done.err
