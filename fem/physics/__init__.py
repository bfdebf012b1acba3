"""What the user states: materials, conditions and models. Nothing here solves anything."""

from ..values.value import Fibres
from .conditions import (
    Contact,
    Convection,
    FarField,
    Fixed,
    Flux,
    Inflow,
    Partition,
    Perfusion,
    Pressure,
    Radiation,
    Slip,
    Wall,
)
from .flow import Coupled, Flow
from .materials import Material, Melting
from .transport import Heat, Species

__all__ = [
    "Contact",
    "Convection",
    "Coupled",
    "FarField",
    "Fibres",
    "Fixed",
    "Flow",
    "Flux",
    "Heat",
    "Inflow",
    "Material",
    "Melting",
    "Partition",
    "Perfusion",
    "Pressure",
    "Radiation",
    "Slip",
    "Species",
    "Wall",
]
