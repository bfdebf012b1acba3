import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from benchmarks import __main__ as command
from benchmarks.cases import CASES, PEERS, Job
from benchmarks.programs import everyday, grids, problems, stepping, with_scipy
from benchmarks.results import Results
from benchmarks.session import measure
from benchmarks.table import BEGIN, END, with_tables
from benchmarks.targets import judge
from benchmarks.timing import Timing, time_process

SAMPLE = Path(__file__).with_name("results-format-1.json")


def took(seconds, status="done", gigabytes=1):
    return Timing(status, seconds, seconds, int(gigabytes * 1e9))


def finding(timings, work, target=""):
    lines = judge(Results("", timings={job: [run] for job, run in timings.items() if run}))
    return next(line.finding for line in lines if line.work == work and target in line.target)


@pytest.mark.parametrize(
    ("own", "peers", "expected"),
    [
        (took(10), [took(30), took(16), took(40)], ("1.60 times (scikit-fem)", "met")),
        (took(10), [took(12), took(16), took(40)], ("1.20 times (NGSolve)", "missed")),
        (took(10), [took(14), None, took(40)], ("1.40 times (NGSolve), without scikit-fem", "met")),
        (
            took(10),
            [took(14), took(1, "failed"), took(40)],
            ("1.40 times (NGSolve), without scikit-fem", "not measured"),
        ),
        (took(10), [None, took(20), took(40)], ("2.00 times (scikit-fem), without NGSolve", "not measured")),
        (took(10), [took(60, "stopped")] * 3, ("at least 6.00 times (NGSolve)", "met")),
        (took(10), [took(11, "inaccurate"), took(20), took(20)], ("at least 1.10 times (NGSolve)", "not measured")),
        (
            took(10),
            [took(1, "failed"), took(20), took(30)],
            ("2.00 times (scikit-fem), without NGSolve", "not measured"),
        ),
        (took(1, "inaccurate"), [took(20)] * 3, ("Nusselt: error too large", "missed")),
        (None, [took(20)] * 3, ("", "not measured")),
    ],
)
def test_a_lead_counts_only_over_every_peer_and_at_the_accuracy(own, peers, expected):
    timings = {Job("tube"): own} | {Job("tube", peer): run for peer, run in zip(PEERS, peers, strict=True)}
    assert finding(timings, "Tube, one core") == expected


def test_a_peer_that_a_second_core_slows_keeps_its_time_on_one():
    timings = {Job("tube", peer, 2): took(30) for peer in PEERS}
    timings |= {Job("tube", cores=2): took(10), Job("tube", "ngsolve"): took(12)}
    assert finding(timings, "Tube, two cores") == ("1.20 times (NGSolve)", "missed")


def test_growth_ranks_and_start():
    timings = {
        Job("small"): took(4, gigabytes=0.5),
        Job("large"): took(56, gigabytes=4),
        Job("steady"): took(9),
        Job("steady", cores=2): took(5, gigabytes=2.5),
        Job("help"): took(0.4),
    }
    assert finding(timings, "Steady ball, ten times the unknowns", "the time") == ("14.00 times", "missed")
    assert finding(timings, "Steady ball, ten times the unknowns", "memory") == ("8.00 times", "met")
    assert finding(timings, "Steady ball, two ranks") == ("1.80 times", "met")
    assert finding(timings, "Steady ball, two cores", "GB") == ("2.50 GB", "missed")
    assert finding(timings, "`nusselt --help`") == ("0.40 s", "missed")


def test_the_everyday_targets():
    timings = {
        Job("laser"): took(2),
        Job("melting"): took(7),
        Job("desorption", cores=2): took(1),
        Job("desorption", "festim"): took(5),
        Job("cube"): took(10, gigabytes=0.5),
        Job("cube", "release"): took(39),
        Job("large-cube"): took(140, gigabytes=6),
    }
    assert finding(timings, "Laser with melting, one core") == ("3.50 times", "missed")
    assert finding(timings, "Desorption, two cores") == ("5.00 times", "met")
    assert finding(timings, "Buoyant cube, one core") == ("3.90 times", "missed")
    assert finding(timings, "Buoyant cube, one core, ten times the unknowns", "the time") == ("14.00 times", "met")
    assert finding(timings, "Buoyant cube, one core, ten times the unknowns", "memory") == ("12.00 times", "missed")


@pytest.mark.parametrize(
    ("peer", "expected"),
    [
        (took(1, gigabytes=0.8), ("1.25 times", "met")),
        (took(1, gigabytes=0.5), ("2.00 times", "missed")),
        (took(1, "failed"), ("", "not measured")),
    ],
)
def test_memory_is_compared_with_a_finished_run_of_ngsolve(peer, expected):
    assert finding({Job("tube"): took(1), Job("tube", "ngsolve"): peer}, "Tube, one core", "memory") == expected


def test_every_mesh_that_is_timed_has_converged_values():
    errors = {"ablation": everyday.ablation_error, "laser": partial(everyday.laser_error, melts=False)}
    errors["melting"] = partial(everyday.laser_error, melts=True)
    for name, error in errors.items():
        for size in (CASES[name].full, CASES[name].quick):
            points = grids.GRIDS[name](size.unknowns).dolfinx.geometry.x
            assert error([0, 0], np.prod([2 * len(np.unique(row)) - 1 for row in points.T])) == 1
        assert np.isnan(error([0, 0], 27))


def test_finite_volumes_converge_to_the_peak_flux():
    assert with_scipy.desorption(2000, 1e-5)[0] < 2e-4


def run_python(code, folder, limit=60):
    return time_process([sys.executable, "-Sc", code], 1, folder / "log", limit=limit, error_limit=1e-3)


def test_a_process_is_pinned_and_the_memory_of_its_ranks_adds_up(tmp_path):
    code = "import os; print(2 * f'error=1e-4 unknowns={len(os.sched_getaffinity(0))} peak_kib=3\\n')"
    run = run_python(code, tmp_path)
    assert (run.status, run.error, run.unknowns, run.peak_bytes) == ("done", 1e-4, 1, 6144)


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("print('error=2e-3 unknowns=1 peak_kib=1')", "inaccurate"),
        ("print('error=nan unknowns=1 peak_kib=1')", "inaccurate"),
        ("print('error=0 unknowns=1 peak_kib=1'); 1 / 0", "failed"),
        ("pass", "failed"),
    ],
)
def test_a_wrong_run_is_not_done(code, status, tmp_path):
    assert run_python(code, tmp_path).status == status


def test_a_hopeless_run_is_stopped(tmp_path):
    run = run_python("import time; time.sleep(600)", tmp_path, limit=0.1)
    assert (run.status, run.seconds) == ("stopped", 0.1)


class Scripted:
    def command(self, job, quick):
        return []

    def versions(self, program):
        return program

    def time(self, job, *, quick, limit):
        return took({"nusselt": 100, "ngsolve": 100, "skfem": 300}[job.program])


@pytest.mark.parametrize(("minutes", "rounds"), [(20, 3), (1, 1)])
def test_rivals_get_as_many_rounds_and_each_result_is_kept_at_once(minutes, rounds):
    jobs = [Job("tube", program) for program in ("nusselt", "ngsolve", "skfem")]
    results, saved = Results("", timings={jobs[0]: [took(1)], Job("help"): [took(1)]}), []
    measure(jobs, Scripted(), results, lambda: saved.append(1), quick=False, repeats=3, limit=999, minutes=minutes)
    assert [len(results.timings[job]) for job in [*jobs, Job("help")]] == [rounds, rounds, 1, 1]
    assert results.best(jobs[0]).seconds == 100
    assert len(saved) == 2 * rounds + 1


def test_format_1_is_read_and_written(tmp_path):
    results = Results.load(SAMPLE)
    assert results.best(Job("steady")).seconds == 5
    results.save(tmp_path / "again.json")
    assert Results.load(tmp_path / "again.json") == results


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "WORK", tmp_path)
    monkeypatch.setattr(command, "PAGE", tmp_path / "page.md")
    shutil.copy(SAMPLE, tmp_path / "results.json")
    command.PAGE.write_text(f"before\n{BEGIN}\nstale\n{END}\nafter\n")
    return command.PAGE


def test_kept_timings_go_between_the_markers(page):
    assert command.main(["--repeats", "0", "--write"]) == 1
    text = page.read_text()
    assert text.startswith(f"before\n{BEGIN}\n| Work") and text.endswith(f"{END}\nafter\n") and "stale" not in text
    assert "| 1.20 times (NGSolve) | **missed** |" in text
    assert "| at least 24.00 times | met |" in text
    assert "| over 120 |" in text


@pytest.mark.parametrize(
    ("arguments", "way_out"),
    [
        ("--quick --write", "Leave out --quick"),
        ("--rows start --programs ngsolve", "Choose more"),
        ("--rows cube --without nusselt release", "Choose more"),
        ("--peers nowhere", "leave out --peers"),
        ("--limit 0", "must be positive"),
        ("--cores 1", "cannot be compared"),
    ],
)
def test_wrong_input_names_the_way_out(arguments, way_out, page, capsys):
    assert command.main(arguments.split()) == 2
    assert way_out in capsys.readouterr().err


def test_the_manual_has_a_place_for_the_tables():
    assert f"{BEGIN}\ntables\n{END}" in with_tables(command.PAGE, "tables")


def test_the_peers_integrator_follows_the_modes_of_a_ball():
    n = np.arange(1, 200)
    rates, at_centre = (n * np.pi) ** 2, -2 * (-1.0) ** n * np.exp(-((n / 100) ** 8))  # tapered, so that it sums to 1
    remaining = stepping.history(
        np.ones(len(n)), lambda u: u, lambda shift, rhs, _: rhs / (1 + shift * rates), at_centre.dot
    )
    assert problems.transient_error(1 - remaining) < 1e-4


@pytest.mark.slow
def test_nusselt_reaches_the_accuracy_of_every_quick_case():
    assert command.main(["--quick", "--programs", "nusselt", "--cores", "1", "--repeats", "1"]) == 0
