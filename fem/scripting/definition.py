"""A function with declared parameters, which the command runs, studies and reports on."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError, warn
from .parameters import Parameter, Values, names_read
from .run import Observer, Run

_TIME_TOLERANCE = Parameter(1e-4, "1", "Time error of a transient, as a share of the field's range", above=0, below=1)


class Scenario:
    """What `scenario` makes of a function. Calling it with parameters solves it and returns the `Run`."""

    def __init__(self, script: Callable[[Run], None], parameters: Mapping[str, Parameter]) -> None:
        for name, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise InputError(f"Declare {name} as Parameter(default, unit, about), not as {parameter!r}.")
        self.script = script
        self.parameters = {**parameters, "tol": parameters.get("tol", _TIME_TOLERANCE)}
        module = inspect.unwrap(script).__globals__
        self.path = Path(module["__file__"]).resolve() if "__file__" in module else None
        self.name = self.path.stem if self.path else script.__name__
        text = inspect.cleandoc((self.path and module.get("__doc__")) or script.__doc__ or self.name)
        title, *paragraphs = (" ".join(paragraph.split()) for paragraph in text.split("\n\n"))
        self.title = title.removesuffix(".")
        self.description = paragraphs

    def __call__(self, /, **settings: Any) -> Run:
        return self.solve(settings)

    def solve(self, settings: Mapping[str, Any], observer: Observer | None = None) -> Run:
        """Run the script with these parameters changed. Nothing is printed or written."""
        values = Values(self.parameters, settings)
        in_3d = "dim" in self.parameters and Values(self.parameters, settings).dim == 3
        run = Run(values, observer, tolerance=5e-3 if in_3d else 1e-3)
        self.script(run)
        for name in settings:
            if name not in names_read(values):
                warn(f"Setting {name} had no effect: with the other parameters as they are, the run does not use it.")
        return run

    def main(self) -> NoReturn:
        """Run as `nusselt run` would, with the flags on the command line, and exit with its status."""
        from .command import run_script

        run_script(self)


def scenario(**parameters: Parameter) -> Callable[[Callable[[Run], None]], Scenario]:
    """Make a scenario of a function that takes a `Run`. The file's docstring gives its title and description.

    Declare the mesh size as `size`: `--converge` refines it. The time tolerance `tol` is there without being declared.
    """
    return lambda script: Scenario(script, parameters)
