"""`nusselt list` and `nusselt new`."""

import math
import re
from pathlib import Path

import pytest

from nusselt.scripting import load_scenario, shipped


def test_list_names_every_scenario(nusselt):
    printed = nusselt("list").out
    for name in shipped():
        assert re.search(rf"{name} +{re.escape(load_scenario(name).title)}", printed)


@pytest.mark.parametrize("name", [*shipped(), "wall.py"])
def test_list_shows_every_parameter_of_a_scenario(nusselt, name):
    done = nusselt("list", name)
    assert done.status == 0
    assert set(load_scenario(name).parameters) <= {line.split()[0] for line in done.out.splitlines() if line.strip()}


def test_a_new_script_runs_with_its_edits(nusselt, results):
    assert nusselt("new", "cases/my case", "--from", "tissue").status == 0
    script = Path("cases/my case.py")
    script.write_text(script.read_text(encoding="utf-8").replace('"37 degC"', '"30 degC"'), encoding="utf-8")
    assert nusselt("run", script, "--set", "dim=1", "--no-plots").status == 0
    assert results("results/my case")["quantities"]["max_temperature"]["value"] == pytest.approx(303.49722)


def test_the_starter_runs_and_takes_another_geometry_and_condition(nusselt, results):
    assert nusselt("new", "mine").status == 0
    assert nusselt("run", "mine.py", "--no-plots").status == 0
    assert 0 < results("results/mine")["quantities"]["heat_loss"]["value"] < 25 * 0.08 * 60  # the air's film alone

    text = Path("mine.py").read_text(encoding="utf-8")
    text = text.replace('Rectangle(("80 mm", "50 mm"))', 'Disk("20 mm", centre=("30 mm", "25 mm"), name="rim")')
    Path("mine.py").write_text(re.sub(r'"ymax": .*', '"rim": Fixed("20 degC"),', text), encoding="utf-8")
    assert nusselt("run", "mine.py", "--no-plots").status == 0
    annulus = 2 * math.pi * 15 * 60 / math.log(2)
    assert results("results/mine")["quantities"]["heat_loss"]["value"] == pytest.approx(annulus, rel=1e-3)


def test_a_copy_gives_the_same_answers_without_its_check(nusselt):
    nusselt("new", "copied", "--from", "tissue")
    Path("bare.py").write_text(re.sub(r".*\bcheck\b.*", "", Path("copied.py").read_text("utf-8")), "utf-8")
    checked, bare = (load_scenario(script)(dim=1).quantities.values() for script in ("copied.py", "bare.py"))
    assert [(each.value, each.passed) for each in bare] == [(each.value, None) for each in checked if each.passed]


@pytest.mark.parametrize("name", shipped())
def test_a_script_computes_and_its_check_compares(name):
    script = shipped()[name]
    assert not re.search(r"reference=|run\.compare", script.read_text(encoding="utf-8"))
    assert "run.quantity(" not in (script.parent / "checks" / script.name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", shipped())
def test_a_copy_of_any_scenario_loads_from_anywhere(nusselt, name):
    nusselt("new", "copied", "--from", name)
    assert load_scenario("copied.py").parameters.keys() == load_scenario(name).parameters.keys()


def test_new_replaces_nothing(nusselt):
    before = Path("wall.py").read_bytes()
    done = nusselt("new", "wall")
    assert done.status == 2
    assert "already exists" in done.err
    assert Path("wall.py").read_bytes() == before


def test_new_lists_what_can_be_copied(nusselt):
    done = nusselt("new", "mine", "--from", "pipe")
    assert done.status == 2
    assert "tube" in done.err
    assert not Path("mine.py").exists()
