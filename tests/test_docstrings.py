"""`help(name)` gives every argument and an example, the examples print what they say, and the reference is current."""

import doctest
import inspect
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import nusselt

ROOT = Path(__file__).parents[1]
reference = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts" / "make_reference.py")))
NAMES = reference.public_names()
MEMBERS = [f"{name}.{member}" for name, members in NAMES.items() for member in members]
EXPORTED = [name for name in NAMES if name not in reference.RETURNED]


def entries(thing, section):
    """The names that a section of its own docstring explains."""
    found = re.search(rf"^{section}:\n((?:    .*\n)+)", inspect.cleandoc(thing.__doc__) + "\n", re.M)
    return re.findall(r"^    \**(\w+): \S", found[1], re.M) if found else []


def test_every_argument_is_explained_in_its_order():
    for name in [*NAMES, *MEMBERS]:
        thing = reference.find(name)
        assert thing.__doc__, f"{name} has no docstring."
        is_called = callable(thing) and (name in MEMBERS or reference.is_constructed(name))
        arguments = [each for each in inspect.signature(thing).parameters if each != "self"] if is_called else []
        assert entries(thing, "Args") == arguments, f"The section Args of {name} must list its arguments."


def test_every_attribute_is_explained():
    for line in reference.INTERFACE:
        owner, _, member = re.split(r"[( ]", name := line.removeprefix("returned "))[0].rpartition(".")
        if owner in NAMES and member not in NAMES[owner]:
            cls = reference.find(owner)
            assert member in entries(cls, "Args") + entries(cls, "Attributes"), f"No docstring explains {name}."


@pytest.mark.parametrize("name", ["", *EXPORTED], ids=lambda name: name or "nusselt")
def test_the_example_runs_by_itself_and_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = reference.find(name)
    assert re.search(r"^ *Example:\n *>>> ", thing.__doc__, re.M), f"{name} has no section Example."
    runner, said = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    for test in doctest.DocTestFinder(recurse=bool(name)).find(thing, name, globs={}):
        runner.run(test, out=said.append)
    assert runner.tries
    assert not runner.failures, "".join(said)


def test_the_reference_is_current_and_has_every_exported_name():
    assert set(nusselt.__all__) <= set(NAMES), "Add the new names to tests/public-interface.txt."
    written = {page.stem: page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "reference").glob("*.md")}
    assert written == reference.pages(), "Run scripts/make-docs reference."
