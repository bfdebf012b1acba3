"""Write docs/reference/: a page for each topic, on which Sphinx shows the docstrings, and one for the command line.

The names are those of tests/public-interface.txt, so a new one appears here by itself.
"""

import inspect
import re
from functools import reduce
from pathlib import Path
from typing import Any

import nusselt
from nusselt.cli import make_cli
from nusselt.scripting import Scenario, findings
from nusselt.studies import Sweep

ROOT = Path(__file__).resolve().parents[1]
INTERFACE = (ROOT / "tests" / "public-interface.txt").read_text(encoding="utf-8").splitlines()
NOTICE = "<!-- Written by `scripts/make-docs reference`. Edit the docstrings, not this page. -->"
VALUES = "A *value* is a number, a table, a function or the like, as the [conventions](conventions.md) describe."
RETURNED = {cls.__name__: cls for cls in (Scenario, findings.Quantity, findings.Profile, findings.Solved, Sweep)}
# Each page's title; the modules whose names it takes, where the longest match decides; and the names that come first.
TOPICS = {
    "meshes": ("Meshes", "mesh", "Mesh read_mesh read_image"),
    "geometries": ("Built-in geometries", "geometries", "interval rectangle box"),
    "shapes": ("Shapes", "geometries.shapes", "build Shape Box Cylinder Sphere Rectangle Disk Polygon"),
    "models": (
        "Models",
        "physics.heat physics.species physics.surface_species physics.reaction physics.flow physics.electric "
        "physics.coupled",
        "Heat Species Flow Electric Coupled",
    ),
    "materials": ("Materials and values", "physics.materials physics.perfusion values", "Material Melting Perfusion"),
    "conditions": (
        "Boundary and interface conditions",
        "physics",
        "Fixed Flux Convection Radiation Enclosure FarField Periodic Terminal Contact Partition Wall Slip Inflow",
    ),
    "controls": ("Lumps and controls", "physics.lump physics.controls", "Lump"),
    "solving": ("Solving and errors", "solve errors", "steady transient"),
    "results": ("Results", "results", "State History Field"),
    "studies": (
        "Studies",
        "studies",
        "adapt converge Estimate sensitivities Sensitivities solve_for sweep Sweep fit Fit",
    ),
    "scenarios": ("Scenarios", "scripting", "scenario Parameter Run load_scenario Scenario"),
    "closed-forms": ("Closed forms", "analytic", ""),
}
INTRODUCED = {"geometries": "geometries", "shapes": "geometries.shapes", "closed-forms": "analytic"}


def public_names() -> dict[str, list[str]]:
    """Each public class and function, with those of its members that are methods or properties."""
    names: dict[str, list[str]] = {}
    for line in INTERFACE:
        name = re.split(r"[( ]", line.removeprefix("returned "))[0]
        owner, _, member = name.rpartition(".")
        if not inspect.isclass(cls := find(owner)):
            names[name] = []
        else:
            is_code = hasattr(inspect.getattr_static(cls, member, None), "__get__")
            names.setdefault(owner, []).extend([member] * is_code)
    return names


def find(name: str) -> Any:
    first, *rest = name.split(".")
    return reduce(getattr, rest, RETURNED.get(first) or getattr(nusselt, first)) if name else nusselt


def is_constructed(name: str) -> bool:
    """Whether users call it, which they do not with a class that only Nusselt makes."""
    return any(line.startswith(f"{name}(") for line in INTERFACE)


def pages() -> dict[str, str]:
    names = public_names()
    written = {topic: _topic_page(topic, {n: names[n] for n in names if _topic_of(n) == topic}) for topic in TOPICS}
    conventions = _page("Conventions, values and units", "This is what `help(nusselt)` shows.", _rst(_module("")))
    return {"conventions": conventions, **written, "command": _command_page()}


def write() -> None:
    for topic, text in pages().items():
        (ROOT / "docs" / "reference" / f"{topic}.md").write_text(text, encoding="utf-8")


def _topic_of(name: str) -> str:
    home = f"{find(name).__module__}."
    modules = {f"nusselt.{module}.": topic for topic, (_, listed, _) in TOPICS.items() for module in listed.split()}
    return modules[max((module for module in modules if home.startswith(module)), key=len)]


def _topic_page(topic: str, names: dict[str, list[str]]) -> str:
    title, _, leading = TOPICS[topic]
    places = {name: place for place, name in enumerate(leading.split())}
    order = sorted(names, key=lambda name: (places.get(name.split(".")[-1], len(places)), find(name).__module__))
    rows, entries = [], []
    for name in order:
        thing = find(name)
        rows.append((f"`{thing.__name__}`", _summary(thing)))
        rows += [(f"`{thing.__name__}.{member}`", _summary(getattr(thing, member))) for member in names[name]]
        kind = "function" if not inspect.isclass(thing) else "exception" if issubclass(thing, Exception) else "class"
        package = thing.__module__ if name in RETURNED else "nusselt"
        entries.append(f".. auto{kind}:: {package}.{name}")
        if kind == "class" and not is_constructed(name):
            entries[-1] += "()"
        if names[name]:
            entries[-1] += f"\n   :members: {', '.join(names[name])}"
    introduction = [_rst(_module(INTRODUCED[topic]))] if topic in INTRODUCED else []
    introduction += [VALUES] * (topic in ("models", "materials", "conditions"))
    return _page(title, *introduction, _table(("Name", "What it is"), rows), _rst("\n\n".join(entries)))


def _command_page() -> str:
    app, sections = make_cli(), []
    for name in (name for name in app if not name.startswith("-")):
        arguments, rows = app[name].assemble_argument_collection(parse_docstring=True), []
        for argument in arguments:
            flags = [flag for flag in argument.parameter.name or () if flag.startswith("-")]
            values = argument.token_count()[0] * " VALUE" + " ..." * bool(argument.parameter.consume_multiple)
            spelt = ", ".join(f"`{flag}{values}`" for flag in flags) or f"`{argument.field_info.name.upper()}`"
            rows.append((spelt, " ".join((argument.parameter.help or "").split())))
        sections += [f"## nusselt {name}", _summary(app[name].default_command)]
        sections += [_table(("Argument", "Meaning"), rows)] * bool(rows)
    return _page(
        "The command line",
        "Every command takes `--help`, and `nusselt --version` prints the version. [The recipes](../command.md) show "
        "the commands at work, and [File formats](../formats.md) describes what they write.",
        *sections,
        "## Exit status",
        _table(
            ("Status", "Meaning"),
            [
                ("0", "All went well."),
                ("1", "A solve, a comparison or a check failed."),
                ("2", "The input is wrong: a flag, a name, a unit, a value, a file or a line of your script."),
                ("130", "The command was interrupted by Ctrl-C."),
            ],
        ),
    )


def _summary(thing: Any) -> str:
    return " ".join(inspect.cleandoc(thing.__doc__ or "").split("\n\n")[0].split())


def _module(name: str) -> str:
    return f".. automodule:: nusselt.{name}".removesuffix(".")


def _rst(text: str) -> str:
    return f"```{{eval-rst}}\n{text}\n```"


def _table(head: tuple[str, str], rows: list[tuple[str, str]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', r'\|') for cell in row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---|---|", *lines[1:]])


def _page(title: str, *blocks: str) -> str:
    return "\n\n".join([f"# {title}", NOTICE, *blocks]) + "\n"


if __name__ == "__main__":
    write()
