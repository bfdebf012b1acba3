"""The studies that one run can make of itself: `--solve-for` and `--converge`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError, unknown_name, warn
from ..values.units import to_si
from .definition import Scenario
from .findings import Quantity
from .launch import shown_warnings
from .outcome import Found, parameter_text
from .parameters import Values, names_read
from .readable import shown
from .run import Run
from .terminal import Progress

_REFINED = {"size", "tol"}
_ON_TARGET = 1e-4


@dataclass(frozen=True)
class Search:
    """What `--solve-for PARAMETER --target QUANTITY=VALUE --between A B` says, as it was typed."""

    parameter: str
    quantity: str
    target: str
    between: tuple[str, str]


@dataclass(frozen=True)
class Trial:
    """A run whose warnings are held back, since only those of the run that is reported concern the user."""

    run: Run
    warnings: list[str]

    @classmethod
    def of(cls, scenario: Scenario, settings: Mapping[str, Any], progress: Progress, label: str) -> "Trial":
        progress.study = f"{label}. "
        with shown_warnings(quiet=True) as warnings:
            return cls(scenario.solve(settings, progress), warnings)

    def accept(self) -> Run:
        for message in self.warnings:
            warn(message)
        return self.run


def find(scenario: Scenario, settings: Mapping[str, Any], search: Search, progress: Progress) -> tuple[Trial, Found]:
    """The run in which the quantity meets its target."""
    from ..studies import solve_for

    name = search.parameter
    if name not in scenario.parameters:
        raise unknown_name("parameter", name, scenario.parameters)
    parameter = scenario.parameters[name]
    if not isinstance(parameter.unit, str) or parameter.choices:
        raise InputError(f"--solve-for needs a parameter that can take any value in a range, and {name} cannot.")
    if name in settings:
        raise InputError(f"{name} is both set and solved for. Leave it out of --set.")
    ends = [parameter.read(name, end) for end in search.between]
    if None in ends or ends[0] == ends[1]:
        raise InputError(f"--between needs two different values of {name}, not {' and '.join(search.between)}.")
    latest: dict[float, Trial] = {}  # one run is kept, since each holds its fields
    values: dict[float, float] = {}

    def solved(value: float) -> Trial:
        if value not in latest:
            latest.clear()
            label = f"{name} = {parameter_text(parameter, value)}"
            latest[value] = Trial.of(scenario, {**settings, name: value}, progress, label)
        return latest[value]

    def answer(value: float) -> Quantity:
        quantities = solved(value).run.quantities
        if search.quantity not in quantities:
            raise unknown_name("quantity", search.quantity, quantities)
        return quantities[search.quantity]

    def f(value: float) -> float:
        if value not in values:
            values[value] = answer(value).value
        return values[value]

    first = answer(ends[0])
    target = to_si(search.target, first.si_unit, f"the target {first.name}", difference=first.difference)
    reached = [f(end) for end in ends]
    if not min(reached) <= target <= max(reached):
        low, high, wanted = (shown(value, first.unit, difference=first.difference) for value in (*reached, target))
        raise InputError(
            f"{first.name} is {low} at {name} = {search.between[0]} and {high} at {search.between[1]}, so the target "
            f"of {wanted} is not between them. Change --between."
        )
    root = solve_for(f, target, ends, rtol=1e-6)
    return solved(root), Found(name, root, first.name, target)


def with_error_bars(scenario: Scenario, settings: Mapping[str, Any], progress: Progress) -> Trial:
    """The finest of a series of runs, in which mesh and time step shrink together, with a bar on each quantity."""
    from ..studies import refine

    start = Values(scenario.parameters, settings)
    if "size" not in scenario.parameters or not isinstance(start.size, float):
        raise InputError('--converge refines the mesh through a length: size=Parameter("1 mm", "m", "Cell size").')
    finest: dict[float, Trial] = {}
    bases: dict[str, float] = {}

    def f(size: float) -> dict[str, float]:
        changed = {"size": size}
        if any("tol" in names_read(trial.run.parameters) for trial in finest.values()):
            # As fast as the error of quadratic elements falls, so that the series shows both errors. `refine`
            # would tighten it unseen; set here, it is among the parameters that the results record.
            changed["tol"] = min(max(start.tol * (size / start.size) ** 3, min(start.tol, 1e-9)), max(start.tol, 1e-2))
        trial = Trial.of(scenario, {**settings, **changed}, progress, f"size = {size:.3g} m")
        if "size" not in names_read(trial.run.parameters):
            raise InputError("The script does not use its parameter size, so --converge cannot refine its mesh.")
        if size <= min(finest, default=size):
            finest.clear()
            finest[size] = trial
        for name, quantity in trial.run.quantities.items():
            bases.setdefault(name, base_of(quantity, trial.run))
        return {name: quantity.value - bases[name] for name, quantity in trial.run.quantities.items()}

    estimates = refine(f, start.size)
    (trial,) = finest.values()
    for name, quantity in trial.run.quantities.items():
        quantity.estimate = replace(estimates[name], value=quantity.value)
        if not quantity.estimate.converged:
            trial.warnings.append(f"{name} has not converged. {quantity.estimate.reason}")
    return trial


def find_with_error_bars(
    scenario: Scenario, settings: Mapping[str, Any], search: Search, progress: Progress
) -> tuple[Trial, Found]:
    """`find`, then refine. If that takes the quantity off its target, search again on the finest mesh."""
    if search.parameter in _REFINED:
        raise InputError(f"--converge changes {search.parameter}, so it cannot also be solved for.")
    finer: dict[str, float] = {}
    for _ in range(2):
        found = find(scenario, {**settings, **finer}, search, progress)[1]
        trial = with_error_bars(scenario, {**settings, found.parameter: found.value}, progress)
        quantity, used = trial.run.quantities[found.quantity], trial.run.parameters
        if abs(quantity.value - found.target) <= _ON_TARGET * abs(quantity.value - base_of(quantity, trial.run)):
            break
        finer = {name: getattr(used, name) for name in _REFINED & names_read(used)}
    return trial, found


def base_of(quantity: Quantity, run: Run, *, with_ambients: bool = False) -> float:
    """What to measure a quantity from, so that its relative error is that of its scale, and not of 300 K."""
    if quantity.scale:
        return quantity.value - quantity.scale
    if quantity.si_unit != "K" or quantity.difference:
        return 0.0
    spread = 0.0
    for state in (solved.state for solved in run.models.values() if "temperature" in solved.state.fields):
        bounds = state._solution.bounds.get("temperature", ()) if with_ambients else ()
        met = [state.temperature.min(), state.temperature.max(), *filter(math.isfinite, bounds)]
        spread = max(spread, max(met) - min(met))
    return quantity.value - spread if spread > 1e-6 * quantity.value else 0.0
