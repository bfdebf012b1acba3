"""`nusselt list` and `nusselt new`."""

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
