"""The flags of a run, which `nusselt run` and a scenario started as a plain script share."""

import inspect
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, NoReturn

import cyclopts

from ..errors import InputError
from .console import is_root
from .definition import Scenario
from .launch import launch, make_app
from .loading import load_scenario, shipped

Settings = Annotated[
    list[str] | None,
    cyclopts.Parameter(
        name="--set", consume_multiple=True, json_list=False, help='Change a parameter: --set "volume=20 uL" dim=3.'
    ),
]


def run(
    name: str,
    /,
    *,
    settings: Settings = None,
    out: Path | None = None,
    no_plots: bool = False,
    converge: bool = False,
    adapt: str | None = None,
    rtol: float | None = None,
    max_seconds: float | None = None,
    solve_for: str | None = None,
    target: str | None = None,
    between: Annotated[tuple[str, str] | None, cyclopts.Parameter(allow_leading_hyphen=True)] = None,
) -> int:
    """Solve a scenario, compare it with its closed form, and write the results and a report.

    Parameters
    ----------
    name
        A scenario from `nusselt list`, or the path of your own script.
    out
        The folder for the results. Default: results/NAME.
    no_plots
        Draw no pictures.
    converge
        Refine the mesh and the time step, and put an error bar on every quantity.
    adapt
        Refine the mesh where it matters to this quantity, until its error bar meets --rtol.
    rtol
        The relative tolerance of --adapt. Default: 0.001. That of a temperature is on its rise.
    max_seconds
        End --adapt with its best answer, where the next mesh would take it past this time.
    solve_for
        Find the value of this parameter that meets --target.
    target
        What --solve-for should reach: "outlet_temperature=60 degC".
    between
        The two ends of the range that --solve-for searches.
    """
    search = [solve_for, target, between]
    if any(flag is not None for flag in search) and not all(search):
        raise InputError("Give all three of --solve-for PARAMETER, --target QUANTITY=VALUE and --between A B.")
    if adapt and (converge or solve_for):
        raise InputError("--adapt cannot be combined with --converge or --solve-for. Make a run for each.")
    if rtol is not None and not (adapt and 0 < rtol < 1):
        raise InputError("--rtol is the tolerance of --adapt QUANTITY, and lies between 0 and 1.")
    if max_seconds is not None and not (adapt and max_seconds > 0):
        raise InputError("--max-seconds is the time limit of --adapt QUANTITY, and must be positive.")
    from ..plotting import Studio

    with Studio() if is_root() and not no_plots else nullcontext() as studio:
        scenario = name if isinstance(name, Scenario) else load_scenario(name)

        from .execution import Request, execute
        from .refinement import Search

        wanted = None
        if solve_for and target and between:
            wanted = Search(solve_for, *assignments([target], "--target").popitem(), between)
        request = Request(
            source=_source(scenario),
            settings=assignments(settings, "--set"),
            out=(out or Path("results", scenario.name)).expanduser(),
            plots=not no_plots,
            converge=converge,
            search=wanted,
            adapt=adapt,
            rtol=rtol,
            max_seconds=max_seconds,
        )
        return execute(scenario, request, studio)


def run_script(scenario: Scenario) -> NoReturn:
    """Run `scenario` with the flags of this process, and exit."""

    def script(**flags: Any) -> int:
        return run(scenario, **flags)  # type: ignore[arg-type]

    signature = inspect.signature(run)
    script.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])  # type: ignore[attr-defined]
    script.__annotations__, script.__doc__ = run.__annotations__, run.__doc__
    app = make_app(Path(sys.argv[0]).name, scenario.title)
    app.default(script)
    sys.exit(launch(app))


def assignments(items: list[str] | None, flag: str) -> dict[str, str]:
    """`NAME=VALUE` items as a dict."""
    values: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f'{flag} takes NAME=VALUE, not {item!r}. Quote a value that has a space: "radius=2 mm".')
        if name in values:
            raise InputError(f"{flag} gives {name} twice, as {values[name]} and as {value}. Keep one.")
        values[name] = value
    return values


def _source(scenario: Scenario) -> str:
    """What follows `nusselt run` to run this scenario again."""
    path = scenario.path
    if path is None or any(path == script.resolve() for script in shipped().values()):
        return scenario.name
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
