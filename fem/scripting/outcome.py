"""A finished run in words, as the terminal and the report both show it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import NusseltError
from ..plotting.labels import fitted, symbol
from .definition import Scenario
from .findings import Quantity, Solved
from .parameters import Parameter
from .readable import percent, shown
from .run import Run

_COORDINATES = {None: "", "cylindrical": ", cylindrical", "spherical": ", spherical", "axisymmetric": ", axisymmetric"}


@dataclass(frozen=True)
class Found:
    """What --solve-for found, in SI."""

    parameter: str
    value: float
    quantity: str
    target: float


@dataclass(frozen=True)
class Model:
    """The facts of a solved model, which every rank has helped to gather."""

    name: str
    title: str
    facts: dict[str, str]  # of its mesh
    work: dict[str, str]  # of its solve
    balances: dict[str, Any]  # by field: a Balance, or why there is none


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    run: Run
    parameters: dict[str, Any]  # in SI
    changed: set[str]
    models: list[Model]
    found: Found | None
    warnings: list[str]
    command: str
    versions: dict[str, str]
    ranks: int
    seconds: float

    def reference_heading(self) -> str:
        """What the column of references holds."""
        return _kind_of_reference(self.run.quantities.values()).capitalize()

    def verdict(self) -> str:
        verdicts = [quantity.passed for quantity in self.run.quantities.values() if quantity.passed is not None]
        if not verdicts:
            return f"No {self.reference_heading().lower()} applies, so nothing was compared."
        if False in verdicts:
            return f"{verdicts.count(False)} of {len(verdicts)} comparisons FAILED."
        if len(verdicts) == 1:
            return "The comparison passed."
        every = "Both" if len(verdicts) == 2 else f"All {len(verdicts)}"
        return f"{every} comparisons passed."

    def finding(self) -> str:
        """The answer to --solve-for, or nothing."""
        if self.found is None:
            return ""
        found, quantity = self.found, self.run.quantities[self.found.quantity]
        value = parameter_text(self.scenario.parameters[found.parameter], found.value)
        reached = shown(quantity.value, quantity.unit, difference=quantity.difference, digits=5)
        return f"{found.parameter} = {value} gives {found.quantity} = {reached}."


def _kind_of_reference(quantities: Iterable[Quantity]) -> str:
    kinds = {quantity.published for quantity in quantities if quantity.reference is not None or quantity.broken}
    return (
        "closed form"
        if True not in kinds
        else "closed form or published value"
        if False in kinds
        else "published value"
    )


def describe_model(solved: Solved) -> Model:
    """Gather a model's mesh, solver and balances. Collective."""
    state, mesh = solved.state, solved.state.mesh
    facts = {
        "mesh": f"{mesh.num_cells:,} cells, {mesh.dim}-D{_COORDINATES[mesh.symmetry]}",
        "extent": " × ".join(fitted(high - low, "m") for low, high in mesh.bounds.T),
        "regions": ", ".join(mesh.regions),
        "boundaries": ", ".join(mesh.boundaries) or "none named",
    }
    work = {"final time": fitted(state.time, "s")} if solved.history else {}
    work |= {f"final {name}" if solved.history else name: f"{value:.6g} (SI)" for name, value in state.numbers.items()}
    counts = {name: value for name, value in solved.result.diagnostics.items() if name != "ranks" and value}
    work |= {name.replace("_", " ").replace("krylov", "Krylov"): _plain(value) for name, value in counts.items()}
    balances: dict[str, Any] = {}
    for name in sorted(state.fields.keys() - {"pressure"}):
        try:
            balances[name] = state.balance(of=name)
        except NusseltError as error:
            balances[name] = str(error)
    return Model(solved.name, solved.title or solved.name.replace("_", " ").capitalize(), facts, work, balances)


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_plain(entry)}" for name, entry in value.items())
    return f"{value:.3g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)


def answer_row(quantity: Quantity) -> dict[str, str]:
    """The cells of a quantity's row in the table of answers."""

    def text(value: float) -> str:
        return shown(value, quantity.unit, difference=quantity.difference, padded=True)

    row = {
        "name": quantity.name,
        "computed": text(quantity.value),
        "bar": "",
        "reference": "–",
        "error": "–",
        "verdict": {True: "pass", False: "FAIL", None: "no verdict" if quantity.broken else "–"}[quantity.passed],
    }
    if quantity.reference is not None and quantity.relative_error is not None:
        row["reference"] = text(quantity.reference)
        row["error"] = percent(quantity.relative_error) if abs(quantity.relative_error) >= 1e-6 else "< 0.0001 %"
    if estimate := quantity.estimate:
        bar = [f"± {shown(estimate.error, quantity.unit, difference=True, digits=2)}"] * math.isfinite(estimate.error)
        row["bar"] = ", ".join(bar + ["not converged"] * (not estimate.converged))
    return row


def remarks(run: Run) -> list[str]:
    """Why a quantity has no verdict, where the textbook differs, and the script's own notes."""
    lines = []
    for assumption in run.assumptions:
        if affected := [quantity for quantity in run.quantities.values() if assumption in quantity.broken]:
            names, kind = ", ".join(quantity.name for quantity in affected), _kind_of_reference(affected)
            lines.append(f"No verdict on {names}. This assumption of the {kind} fails: {assumption}.")
    compared = [quantity for quantity in run.quantities.values() if quantity.reference is not None]
    if 0 < len(published := [quantity.name for quantity in compared if quantity.published]) < len(compared):
        lines.append(f"Compared with a published value, not a closed form: {', '.join(published)}.")
    textbook: dict[str, list[str]] = {}  # quantities that share a value and its reason share a line
    for quantity in run.quantities.values():
        if quantity.textbook:
            value, why = quantity.textbook
            text = shown(value, quantity.unit, difference=quantity.difference, digits=5)
            textbook.setdefault(f"{text}. {why[:1].upper()}{why[1:].removesuffix('.')}.", []).append(quantity.name)
    return lines + [f"Textbook value of {', '.join(names)}: {text}" for text, names in textbook.items()] + run.notes


def display_unit(parameter: Parameter) -> str:
    """The unit in which a numerical parameter's default is written."""
    _, _, written = parameter.default.strip().partition(" ") if isinstance(parameter.default, str) else ("", "", "")
    return written or (parameter.unit if isinstance(parameter.unit, str) else "1")


def parameter_text(parameter: Parameter, value: Any) -> str:
    """A parameter's SI value, in the unit of its default."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | str | Path):
        return str(value)
    unit = display_unit(parameter)
    if unit in ("m", "s") and not isinstance(parameter.default, str):
        return fitted(value, unit, digits=6)
    return shown(value, unit, difference=parameter.difference)


def si_text(parameter: Parameter, value: Any) -> str:
    """A numerical parameter's value in SI, or nothing."""
    return f"{value:.6g} {symbol(str(parameter.unit))}".strip() if isinstance(value, float) else ""
