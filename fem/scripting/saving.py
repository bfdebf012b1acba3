"""The files of numbers that a run writes: results.json, and a CSV file for each profile."""

import importlib.metadata
import json
import math
import platform
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..studies.tabulate import write_csv
from ..version import __version__
from .findings import Axis, Profile, Quantity
from .outcome import Outcome
from .readable import in_unit

FORMAT = 1


def versions() -> dict[str, str]:
    """The versions of the programs that the numbers depend on."""
    from petsc4py import PETSc

    found = {
        "nusselt": __version__,
        "python": platform.python_version(),
        "dolfinx": sys.modules["dolfinx"].__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    }
    for package in ("gmsh", "numpy", "scipy"):
        with suppress(importlib.metadata.PackageNotFoundError):  # conda's Gmsh has no such record
            found[package] = importlib.metadata.version(package)
    return found


def write_results(path: Path, outcome: Outcome) -> None:
    """Write results.json. Every value in it is SI."""
    results = {
        "format": FORMAT,
        "scenario": outcome.scenario.name,
        "parameters": outcome.parameters,
        "versions": outcome.versions,
        "quantities": {name: _entry(quantity) for name, quantity in outcome.run.quantities.items()},
    }
    if outcome.found:
        results["solved_for"] = asdict(outcome.found)
    path.write_text(json.dumps(results, indent=2, allow_nan=False, default=str) + "\n", encoding="utf-8")


def _entry(quantity: Quantity) -> dict[str, Any]:
    entry = {
        "value": quantity.value,
        "unit": quantity.si_unit,
        "reference": quantity.reference,
        "passed": quantity.passed,
    }
    if estimate := quantity.estimate:
        entry |= {"error": _finite(estimate.error), "order": _finite(estimate.order), "converged": estimate.converged}
    return entry


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def write_profile(path: Path, profile: Profile) -> None:
    """Write a row for each point of each curve, in the units of the plot's axes."""
    rows = []
    for curve in profile.curves:
        columns = [
            [""] * len(curve.x) if values is None else [float(f"{v:.10g}") for v in in_unit(values, axis.unit)]
            for values, axis in ((curve.x, profile.x), (curve.computed, profile.y), (curve.exact, profile.y))
        ]
        rows += [[curve.label, *row] for row in zip(*columns, strict=True)]
    write_csv(path, ["curve", _heading(profile.x), _heading(profile.y), _heading(profile.y, " closed form")], rows)


def _heading(axis: Axis, suffix: str = "") -> str:
    return axis.label + suffix + ("" if axis.unit == "1" else f" [{axis.unit}]")
