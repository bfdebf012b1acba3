"""Diffusion, convection and reaction of a dilute species."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from ..values.units import to_si
from .decay import Decay
from .problem import ScalarModel
from .quantity import TEMPERATURE, substance
from .regional import bind, require
from .terms import Diffusion, Storage
from .transport import Transport, checked_mesh, laws_in, stated_values, transport

_RESERVED = ("x", "t", "T", TEMPERATURE, "velocity", "pressure", "region", "heat", "heat_flux")


@dataclass(frozen=True, eq=False)
class Species(ScalarModel):
    """Diffusion, convection and reaction of a dilute species: `diffusivity` in m2/s, `decay` in 1/s.

    Concentrations are in mol/m3, or in kg/m3 where the values carry units of mass.
    """

    mesh: Mesh
    diffusivity: Any
    _: KW_ONLY
    boundary: Mapping[str, Any] | None = None
    source: Any = None
    decay: Any = None
    initial: Any = None
    velocity: Any = None
    interfaces: Mapping[str, Any] | None = None
    degree: int = 2
    name: str = "c"
    _problem: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh = checked_mesh(self.mesh)
        if not isinstance(self.name, str) or not self.name.isprintable() or self.name in ("", *_RESERVED):
            raise InputError(f"A species cannot be called {self.name!r}. Choose any name but {', '.join(_RESERVED)}.")
        diffusivity = bind(mesh, self.diffusivity, "m^2/s", "diffusivity", shape="tensor", limit="non-negative")
        require(mesh, diffusivity, "Add it to the dict of diffusivities.")
        own = [Storage(name="amount", mesh=mesh), Diffusion(name="diffusion", coefficient=diffusivity)]
        errors = []
        for amount in ("mol", "kg"):
            try:
                decay = None if self.decay is None else Decay(self.decay)
                object.__setattr__(self, "_problem", transport(self, substance(self.name, amount), own, decay))
                return
            except InputError as error:
                errors.append(error)
        raise errors[any(map(_is_mass, stated_values(self.initial, laws_in(self.boundary))))]


def _is_mass(value: Any) -> bool:
    try:
        to_si(value, "kg/m^3", "value")
    except InputError:
        return False
    return isinstance(value, str) and "g" in value
