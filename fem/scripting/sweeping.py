"""A sweep over a scenario's parameters: reading the values, and printing and saving the table."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name, warn
from ..parallel import current_comm, on_root
from ..studies import Sweep, sweep
from ..version import __version__
from .console import print_table, say
from .definition import Scenario
from .folder import OutputFolder
from .outcome import display_unit, parameter_text
from .parameters import Parameter, Values
from .readable import shown
from .terminal import Progress

_FAILED = "comparisons failed"
_MOST_POINTS = 100_000


def sweep_scenario(
    scenario: Scenario, varied: dict[str, str], fixed: dict[str, str], out: Path, *, workers: int | None, plots: bool
) -> int:
    """Solve every combination, and return the exit status."""
    comm, folder = current_comm(), OutputFolder(out, "sweep")
    Values(scenario.parameters, fixed)
    for name in varied:
        if name not in scenario.parameters:
            raise unknown_name("parameter", name, scenario.parameters)
        if name in fixed:
            raise InputError(f"{name} is both set and varied. Leave it out of --set.")
    axes = {name: read_values(name, scenario.parameters[name], text) for name, text in varied.items()}
    on_root(comm, lambda: folder.check(["sweep.csv", "sweep.png"]))

    def point(**values: Any) -> dict[str, float]:
        quantities = scenario.solve({**fixed, **values}).quantities.values()
        # Only names and numbers come back from a worker or from the store, so each name carries its unit.
        results = {f"{q.name}\t{q.si_unit if q.difference else q.unit}": q.value for q in quantities}
        return {**results, f"{_FAILED}\t1": sum(q.passed is False for q in quantities)}

    say(scenario.title, "bold")
    with Progress("Solving", spinning=False) as progress, _resumable():
        table = sweep(
            point,
            axes,
            store=out / "points",
            key=_identity(scenario, fixed, axes),
            workers=workers,
            progress=lambda done, total: progress.show(f"{done} of {total} points are done"),
        )
    table = _with_units(table, scenario)
    answers = replace(table, results=tuple(name for name in table.results if name != _FAILED))
    failed, wrong = len(table.failures), sum(row.get(_FAILED, 0) > 0 for row in table)
    _print(table if wrong else answers, scenario)
    with ExitStack() as stack:
        stage = on_root(comm, lambda: stack.enter_context(folder.staging()))
        table.save(stage / "sweep.csv")
        if plots and answers.results:
            try:
                answers.plot(stage / "sweep.png")
            except Exception as error:
                warn(f"The plot was not drawn: {error}. The numbers are saved.")
        on_root(comm, stack.close)
    say(f"Solved {len(table) - failed} of {len(table)} points. The table is {out / 'sweep.csv'}.")
    if wrong:
        say(f"At {wrong} of them a comparison FAILED.", "bold red")
    return 1 if failed or wrong else 0


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The finished points are kept. Run the same command to resume.") from None


def read_values(name: str, parameter: Parameter, text: str) -> list[Any]:
    """The values that `1,2,5 uL`, `1 uL; 2,5 uL`, `1..5 uL:9` or `1..100 uL:3:log` stand for.

    A value out of the parameter's range is let through, to be recorded as a failed point.
    """
    unbounded = replace(parameter, above=None, at_least=None, below=None, at_most=None, choices=None)
    measured = isinstance(parameter.unit, str)
    if measured and ".." in text:
        return _spaced(name, unbounded, text)
    items = [item.strip() for item in text.split(";" if ";" in text else ",")]
    values = [unbounded.read(name, item) for item in (_sharing_a_unit(items) if measured else items)]
    return list(dict.fromkeys(str(value) if isinstance(value, Path) else value for value in values))


def _spaced(name: str, parameter: Parameter, text: str) -> list[float]:
    match = re.fullmatch(r"(.+?)\.\.(.+?):\s*(\d+)\s*(:\s*log)?", text)
    if not match or not 2 <= int(match[3]) <= _MOST_POINTS:
        raise InputError(f"Write the range of {name} as FROM..TO:COUNT or FROM..TO:COUNT:log, with 2 points or more.")
    low, high = (parameter.read(name, end) for end in _sharing_a_unit([match[1].strip(), match[2].strip()]))
    if low is None or high is None or (match[4] and low * high <= 0):
        raise InputError(f"The range of {name} needs two numbers, and for :log two of one sign, not {text!r}.")
    spacing = np.geomspace if match[4] else np.linspace
    return list(dict.fromkeys(float(f"{value:.12g}") for value in spacing(low, high, int(match[3]))))


def _sharing_a_unit(items: list[str]) -> list[str]:
    """A bare number takes the unit of the next item that has one."""
    shared, unit = [], ""
    for item in reversed(items):
        if match := re.fullmatch(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", item):
            unit = match[2] or unit
            item = f"{match[1]} {unit}".strip()
        shared.append(item)
    return shared[::-1]


def _identity(scenario: Scenario, fixed: dict[str, str], axes: dict[str, list[Any]]) -> str:
    """What the points depend on, so that none is reused after an edit to the script or to a file that it is given."""
    values = Values(scenario.parameters, fixed)
    files = [scenario.path]
    for name, parameter in scenario.parameters.items():
        if parameter.unit is Path:
            files += axes.get(name) or [getattr(values, name)]
    sums = [hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in files if file and Path(file).is_file()]
    return repr((__version__, sorted((name, getattr(values, name)) for name in fixed), sums))


def _with_units(table: Sweep, scenario: Scenario) -> Sweep:
    """The table with the units taken out of its results' names."""
    names, units = {}, {}
    for column in table.results:
        name, _, unit = column.rpartition("\t")
        names[column] = f"{name} (result)" if name in (*table.parameters, "failure") else name
        units[names[column]] = "1" if unit in ("", "%") else unit
    for name in table.parameters:
        parameter = scenario.parameters[name]
        if isinstance(parameter.unit, str):
            units[name] = parameter.unit if parameter.difference else display_unit(parameter)
    rows = [{names.get(column, column): cell for column, cell in row.items()} for row in table]
    return replace(table, results=tuple(names.values()), rows=rows, units=units)


def _print(table: Sweep, scenario: Scenario) -> None:
    def settings(row: dict[str, Any]) -> list[str]:
        return [parameter_text(scenario.parameters[name], row[name]) for name in table.parameters]

    rows = [
        settings(row) + ["–" if np.isnan(row[name]) else shown(row[name], table.units[name]) for name in table.results]
        for row in table
    ]
    print_table([f"{name}>" for name in (*table.parameters, *table.results)], rows)
    for row in table.failures:
        place = ", ".join(f"{name} = {text}" for name, text in zip(table.parameters, settings(row), strict=True))
        say(f"Failed at {place}: {row['failure']}", "red")
