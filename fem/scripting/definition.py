"""A function with declared parameters, which the command runs, studies and reports on."""

import inspect
import linecache
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError, warn
from .parameters import Parameter, Values, names_read
from .run import Observer, Run

_TIME_TOLERANCE = Parameter(1e-4, "1", "Time error of a transient, as a share of the field's range", above=0, below=1)


class Scenario:
    """What `scenario` makes of a function.

    Call it with the parameters to change, by name. It returns its `Run`, and prints and writes nothing.
    """

    def __init__(self, script: Callable[[Run], None], parameters: Mapping[str, Parameter]) -> None:
        for name, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise InputError(f"Declare {name} as Parameter(default, unit, about), not as {parameter!r}.")
        self.script = script
        self.parameters = {**parameters, "tol": parameters.get("tol", _TIME_TOLERANCE)}
        module = inspect.unwrap(script).__globals__
        self.path = Path(module["__file__"]).resolve() if "__file__" in module else None
        linecache.checkcache(str(self.path))  # the report quotes the script, which may be edited while it runs
        self._source = "".join(linecache.getlines(str(self.path)))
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
    """Make a scenario of a function that takes a `Run`. Use it as a decorator.

    A scenario gets `--set`, `--converge`, `--solve-for`, sweeps and a report from the `nusselt` command. A
    file holds one, which takes the file's name. The first paragraph of the file's docstring is the report's
    title, and the rest is its description.

    Three names of parameters are special. `size` is the cell size that `--converge` refines, so make every
    cell size a multiple of it. `tol` is the time tolerance of `Run.transient`, which is 1e-4 unless it is
    declared. Where `dim` is 3, comparisons have a wider limit. For a rule that involves several parameters,
    raise `InputError`.

    Args:
        **parameters: A `Parameter` for each input, by name.

    Returns:
        The decorator, which makes a `Scenario`.

    Example:
        >>> from nusselt import Fixed, Heat, Material, Parameter, scenario
        >>> from nusselt.geometries import interval
        >>> @scenario(k=Parameter(2, "W/(m K)", "Conductivity", above=0))
        ... def wall(run):
        ...     k, faces = run.parameters.k, {"xmin": Fixed(360), "xmax": Fixed(300)}
        ...     state = run.steady(Heat(interval(0.1, size=0.02), Material(k=k), boundary=faces))
        ...     run.quantity("loss", state.heat_flow("xmin"), "W/m^2", reference=k * 60 / 0.1)
        >>> wall(k="0.5 W/mK").passed
        True
    """
    return lambda script: Scenario(script, parameters)
