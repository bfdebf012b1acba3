"""Heat, mass and laminar flow by finite elements, stated by name and in units."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import InputError, NusseltError, NusseltWarning, SolverError
    from .mesh import Mesh, read_mesh
    from .physics import (
        Contact,
        Convection,
        Coupled,
        FarField,
        Fibres,
        Fixed,
        Flow,
        Flux,
        Heat,
        Inflow,
        Material,
        Melting,
        Partition,
        Perfusion,
        Pressure,
        Radiation,
        Slip,
        Species,
        Wall,
    )
    from .results import Balance, Field, History, State
    from .scripting import Parameter, Run, load_scenario, scenario
    from .solve import steady, transient
    from .studies import Estimate, Fit, converge, fit, solve_for, sweep
    from .values.schedule import Schedule
    from .values.tables import Table

__version__ = "0.1.0"

__all__ = [
    "Balance",
    "Contact",
    "Convection",
    "Coupled",
    "Estimate",
    "FarField",
    "Fibres",
    "Field",
    "Fit",
    "Fixed",
    "Flow",
    "Flux",
    "Heat",
    "History",
    "Inflow",
    "InputError",
    "Material",
    "Melting",
    "Mesh",
    "NusseltError",
    "NusseltWarning",
    "Parameter",
    "Partition",
    "Perfusion",
    "Pressure",
    "Radiation",
    "Run",
    "Schedule",
    "Slip",
    "SolverError",
    "Species",
    "State",
    "Table",
    "Wall",
    "converge",
    "fit",
    "load_scenario",
    "read_mesh",
    "scenario",
    "solve_for",
    "steady",
    "sweep",
    "transient",
]

# Names load on first use, so that `nusselt --help` and the closed forms need no DOLFINx.
# Those not listed here are in `physics`.
_HOMES = {
    "errors": "InputError NusseltError NusseltWarning SolverError",
    "mesh": "Mesh read_mesh",
    "results": "Balance Field History State",
    "scripting": "Parameter Run load_scenario scenario",
    "solve": "steady transient",
    "studies": "Estimate Fit converge fit solve_for sweep",
    "values.schedule": "Schedule",
    "values.tables": "Table",
}


def __getattr__(name: str) -> Any:
    if name in ("analytic", "geometries", "scenarios"):
        return importlib.import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'nusselt' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names.split()), "physics")
    globals()[name] = value = getattr(importlib.import_module(f".{home}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "analytic", "geometries", "scenarios"]
