"""Heat, mass and laminar flow by finite elements, stated by name and in units."""

import importlib
import re
from typing import TYPE_CHECKING, Any

from .version import __version__  # noqa: F401

# A line here exports a name. It loads on first use, so that `nusselt --help` and the closed forms need no DOLFINx.
if TYPE_CHECKING:
    from .errors import InputError as InputError
    from .errors import NusseltError as NusseltError
    from .errors import NusseltWarning as NusseltWarning
    from .errors import SolverError as SolverError
    from .mesh import Mesh as Mesh
    from .mesh import read_image as read_image
    from .mesh import read_mesh as read_mesh
    from .physics.contact import Contact as Contact
    from .physics.controls import Control as Control
    from .physics.controls import Thermostat as Thermostat
    from .physics.convection import Convection as Convection
    from .physics.coupled import Coupled as Coupled
    from .physics.electric import Electric as Electric
    from .physics.enclosure import Enclosure as Enclosure
    from .physics.far_field import FarField as FarField
    from .physics.fixed import Fixed as Fixed
    from .physics.flow import Flow as Flow
    from .physics.flow_conditions import Inflow as Inflow
    from .physics.flow_conditions import Pressure as Pressure
    from .physics.flow_conditions import Slip as Slip
    from .physics.flow_conditions import Wall as Wall
    from .physics.flux import Flux as Flux
    from .physics.heat import Heat as Heat
    from .physics.lump import Lump as Lump
    from .physics.materials import Material as Material
    from .physics.materials import Melting as Melting
    from .physics.partition import Partition as Partition
    from .physics.perfusion import Perfusion as Perfusion
    from .physics.periodic import Periodic as Periodic
    from .physics.radiation import Radiation as Radiation
    from .physics.reaction import Reaction as Reaction
    from .physics.species import Species as Species
    from .physics.surface_species import SurfaceSpecies as SurfaceSpecies
    from .physics.terminal import Terminal as Terminal
    from .results import Balance as Balance
    from .results import Field as Field
    from .results import History as History
    from .results import State as State
    from .results import load as load
    from .scripting import Parameter as Parameter
    from .scripting import Run as Run
    from .scripting import load_scenario as load_scenario
    from .scripting import scenario as scenario
    from .solve import steady as steady
    from .solve import transient as transient
    from .studies import Estimate as Estimate
    from .studies import Fit as Fit
    from .studies import converge as converge
    from .studies import fit as fit
    from .studies import solve_for as solve_for
    from .studies import sweep as sweep
    from .values.schedule import Schedule as Schedule
    from .values.tables import Table as Table
    from .values.value import Fibres as Fibres

_SOURCE = __spec__.loader.get_source(__name__)  # type: ignore[union-attr]
_HOMES = {name: home for home, name in re.findall(r"from (\.\S+) import (\w+) as", _SOURCE)}
_PACKAGES = ("analytic", "geometries", "scenarios")
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'nusselt' has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
