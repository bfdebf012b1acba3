"""The gallery says what the scripts say. `scripts/make-docs gallery` brings it up to date."""

import importlib
from pathlib import Path

import pytest

from nusselt.cli.catalogue import parameter_rows
from nusselt.scripting import load_scenario, shipped

DOCS = Path(__file__).parents[2] / "docs"


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("name", shipped())
def test_a_scenario_has_its_current_page(name):
    scenario, check = load_scenario(name), importlib.import_module(f"nusselt.scenarios.checks.{name}")
    rows = [f"| `{key}` | {default} | {about} |" for key, default, about in parameter_rows(scenario) if key != "tol"]
    page = words((DOCS / "gallery" / f"{name}.md").read_text(encoding="utf-8"))
    assert [
        text for text in (scenario.title, *scenario.description, check.__doc__, *rows) if words(text) not in page
    ] == []
    assert f"(gallery/{name}.md)" in (DOCS / "gallery.md").read_text(encoding="utf-8")
