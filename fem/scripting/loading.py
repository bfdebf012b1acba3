"""Finding a scenario by its name or its file."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from ..errors import InputError, unknown_name
from .definition import Scenario

_PACKAGE = "nusselt.scenarios"


def shipped() -> dict[str, Path]:
    """The scripts of the scenarios that come with Nusselt, by name."""
    folder = Path(importlib.import_module(_PACKAGE).__path__[0])
    return {path.stem: path for path in sorted(folder.glob("[!_]*.py"))}


def load_scenario(name_or_file: str | Path) -> Scenario:
    """Load a shipped scenario, or the one that a script of your own defines.

    Args:
        name_or_file: A name that `nusselt list` shows, or the path of a file that ends in `.py`. That file
            is run as Python.

    Returns:
        The `Scenario`, which is called with the parameters to change.

    Example:
        >>> from nusselt import load_scenario
        >>> load_scenario("droplet")(volume="20 uL", dim=1).passed
        True
    """
    text, path = str(name_or_file), Path(name_or_file).expanduser()
    if text in shipped():
        module = importlib.import_module(f"{_PACKAGE}.{text}")
    elif path.suffix == ".py":
        module = _import_file(path)
    else:
        error = unknown_name("scenario", text, shipped())
        raise InputError(f"{error} For a script of your own, give its path, ending in .py.")
    found = {value for value in vars(module).values() if isinstance(value, Scenario)}
    own = [scenario for scenario in found if scenario.script.__module__ == module.__name__]
    if len(own) != 1:
        raise InputError(
            f"{text} must define one function marked @scenario(...), and defines {len(own)}. "
            "`nusselt new NAME` writes a script to start from."
        )
    return own[0]


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    # Under a name of our own, so that a script called numpy.py or tube.py hides nothing.
    spec = importlib.util.spec_from_file_location(f"_nusselt_script_{path.stem}", path.resolve())
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # the script may import its neighbours, as it could under `python`
    # From the source each time: cached bytecode misses an edit of equal length made within the same second.
    exec(compile(path.read_bytes(), path.resolve(), "exec"), vars(module))
    return module
