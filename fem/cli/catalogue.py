"""`nusselt list` and `nusselt new`: the scenarios that come with Nusselt, to read and to copy."""

import ast
import os
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import cyclopts

from ..errors import InputError, unknown_name
from ..files import replacing
from ..scripting.console import is_root, print_table, say
from ..scripting.definition import Scenario
from ..scripting.loading import load_scenario, shipped
from ..scripting.parameters import Values


def list_scenarios(name: str | None = None, /) -> None:
    """List the scenarios, or the parameters of one.

    Parameters
    ----------
    name
        A scenario, or the path of your own script.
    """
    if name is None:
        print_table(["Scenario", "Problem"], [(scenario, _title(path)) for scenario, path in shipped().items()])
        say("`nusselt list NAME` shows a scenario's parameters, and `nusselt run NAME` runs it.")
        return
    scenario = load_scenario(name)
    rows = parameter_rows(scenario)
    say(scenario.title, "bold")
    for paragraph in scenario.description:
        say(paragraph)
    print_table(["Parameter", "Default", "Meaning"], rows)


def parameter_rows(scenario: Scenario) -> list[tuple[str, str, str]]:
    """The name, default and meaning of each parameter."""
    from ..scripting.outcome import parameter_text

    defaults, rows = Values(scenario.parameters, {}), []
    for key, parameter in scenario.parameters.items():
        choices = [str(choice) for choice in parameter.choices or ()]
        listed = "" if all(choice in parameter.about for choice in choices) else f" ({', '.join(choices)})"
        follows = "; follows from the others" if callable(parameter.default) else ""
        rows.append((key, parameter_text(parameter, getattr(defaults, key)), parameter.about + listed + follows))
    return rows


def _title(script: Path) -> str:
    """Read from the source, since importing a scenario loads the solver."""
    text = ast.get_docstring(ast.parse(script.read_bytes())) or ""
    return " ".join(text.split("\n\n")[0].split()).removesuffix(".")


def new(name: str, /, *, source: Annotated[str | None, cyclopts.Parameter(name="--from")] = None) -> None:
    """Write a script of your own to edit: a short one to start from, or a copy of a scenario.

    Parameters
    ----------
    name
        The script to write. `my_case` gives my_case.py.
    source
        A scenario to copy. Without it, the script is a short problem of steady conduction.
    """
    if source is not None and source not in shipped():
        raise unknown_name("scenario", source, shipped())
    path = Path(name if name.endswith(".py") else f"{name}.py").expanduser()
    if path.name in (".py", "..py", "nusselt.py"):
        raise InputError(f"A script cannot be called {path.name!r}. Choose a name such as my_case.")
    if not is_root():
        return
    if os.path.lexists(path):
        raise InputError(f"{path} already exists. Choose another name, or remove it first.")
    original = shipped()[source] if source else files("nusselt.scenarios") / "_starter.py"
    with replacing(path) as scratch:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(original.read_bytes())
    say(f"Wrote {path}{f', a copy of {source}' if source else ''}. Edit it, then: nusselt run {shlex.quote(str(path))}")
