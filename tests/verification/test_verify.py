import pytest
from pytest import approx

from nusselt import SolverError, scenario
from nusselt.cli import main, verify
from nusselt.scripting import Scenario, shipped
from nusselt.scripting.parameters import Values
from nusselt.verification.cases import Case, cases

CELSIUS = 273.15
CASES = {case.name: case for case in cases()}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("NAFEMS T2", approx([927.0], abs=0.05)),
        ("NAFEMS T3", approx([CELSIUS + 36.6], abs=0.05)),
        ("NAFEMS T4", approx([CELSIUS + 18.3], abs=0.1)),
        ("ISO 10211 case 1", approx([CELSIUS + value for value in (9.7, 15.1, 2.0, 5.0, 0.3, 0.9)], abs=0.1)),
        ("Joule heat in a shell", approx([1.70800, 332.5195], rel=2e-5)),
        ("Spherical heater in an enclosure", approx([551.194, 1081.710, 1130.198, 1155.636], abs=1e-3)),
        ("Stirred bath", approx([0.604741], abs=1e-4)),
        ("PI control", approx([300.788707], abs=1e-4)),
        ("Thermostat", approx([301.5], abs=1e-4)),
        ("Kohlrausch", approx([438.70], abs=0.05)),
        ("Wire at a held current", approx([6.37582, 573.824], rel=1e-4)),
        ("Thermodiffusion", approx([1.270747, 0.770747], abs=1e-6)),
        ("Periodic heated pipe", approx([3.14159, 48 / 11], rel=2e-4)),
        ("Brinkman's channel", approx([0.418939, 0.936754, 0.993675, 0.999994], rel=1e-3)),
        ("Graetz", approx([3.65679], rel=1e-3)),
        ("Graetz, Pe 5", approx([3.76729], rel=1e-3)),
        ("Schaefer-Turek 2D-1", approx([5.579535, 0.010619, 0.117520], rel=5e-3, abs=2e-4)),
        slow("Square duct, 3-D", approx([3.091], rel=2e-3)),
    ],
)
def test_published_case(name, published):
    run = CASES[name].scenario(**CASES[name].settings)
    assert [quantity.value for quantity in run.quantities.values()] == published
    assert all(quantity.passed for quantity in run.quantities.values())


def test_the_quick_subset_has_every_scenario():
    assert {case.scenario.name for case in CASES.values() if case.quick} >= shipped().keys()


@scenario()
def right(run):
    run.quantity("length", 1.0005, "m", reference=1)
    run.quantity("aside", 7)


@scenario()
def wrong(run):
    run.quantity("length", 1.002, "m", reference=1)


@scenario()
def out_of_range(run):
    run.quantity("length", 1, "m", reference=1, assumes=[run.assume("It is thin", False)])


@scenario()
def uncompared(run):
    run.quantity("length", 1, "m")


@scenario()
def diverging(run):
    raise SolverError("It diverged.")


@pytest.mark.parametrize("faulty", [wrong, out_of_range, uncompared, diverging], ids=lambda each: each.script.__name__)
def test_one_fault_fails_the_command_and_the_rest_still_runs(faulty, monkeypatch, capsys):
    monkeypatch.setattr(verify, "cases", lambda: [Case("faulty", faulty, quick=False), Case("sound", right)])
    assert main(["verify"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[-1] for line in lines if line.split()[:1] == ["faulty"]] == ["FAIL"]
    assert [line.split()[-1] for line in lines if line.split()[:1] == ["sound"]] == ["pass"]
    assert "1 of 2 comparisons FAILED." in lines

    assert main(["verify", "--quick"]) == 0
    assert "faulty" not in capsys.readouterr().out


@scenario()
def benchmark(run):
    run.quantity("drag", 2, reference=2, published=True)
    run.quantity("length", 1.0005, "m", reference=1)


def test_published_values_stand_apart_and_a_repeat_is_left_out(monkeypatch, capsys):
    monkeypatch.setattr(verify, "cases", lambda: [Case("disc", benchmark, repeats=("length",)), Case("sound", right)])
    closed, published = verify.markdown().split("### Published benchmarks")
    assert closed.splitlines()[4:6] == ["| sound | length | 1.00050 m | 1.00000 m | 0.05 % | 0.1 % | pass |", ""]
    assert "| disc | drag |" in published and "Closed form" not in published

    assert main(["verify"]) == 0
    closed, published = capsys.readouterr().out.split("Published benchmarks")
    assert "drag" in published and "Closed form" not in published and "All 2 comparisons passed." in published


def test_no_case_runs_twice():
    def inputs(case):
        values = Values(case.scenario.parameters, case.settings)
        return case.scenario.script, *(getattr(values, name) for name in case.scenario.parameters)

    assert len({inputs(case) for case in CASES.values()}) == len(CASES)


@pytest.mark.slow
def test_every_case_passes_and_none_repeats_a_comparison(monkeypatch):
    counted, solve = [], Scenario.solve

    def recording(self, settings, observer):
        run = solve(self, settings, observer)
        (case,) = (case for case in CASES.values() if (case.scenario, case.settings) == (self, settings))
        compared = (each for each in run.quantities.values() if each.passed and each.name not in case.repeats)
        counted.extend((self.script, each.name, each.value, each.reference) for each in compared)
        return run

    monkeypatch.setattr(Scenario, "solve", recording)
    assert main(["verify"]) == 0
    assert [comparison for comparison in counted if counted.count(comparison) > 1] == []
