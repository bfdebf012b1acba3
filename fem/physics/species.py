"""Diffusion, convection and reaction of a dilute species."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..values.units import to_si
from .decay import Decay
from .drift import as_drifts
from .laws import Setting, volume_terms
from .problem import Problem, ScalarModel
from .quantity import TEMPERATURE, substance
from .regional import bind, require
from .soret import soret_drift
from .sorption import sorption
from .terms import Diffusion, Term
from .transport import Transport, checked_mesh, laws_in, stated_values, transport

_RESERVED = ("x", "t", "T", TEMPERATURE, "velocity", "pressure", "region", "heat", "heat_flux")


@dataclass(frozen=True, eq=False)
class Species(ScalarModel):
    """Diffusion, convection and reaction of a dilute species: `diffusivity` in m2/s, `decay` in 1/s.

    `storage` is the amount stored for each unit of c, or a function of c for the amount itself. `drift` (m/s) and
    `soret` (1/K) add c drift - D c soret grad T to the flux.

    Concentrations are in mol/m3, or in kg/m3 where the values carry units of mass. With a diffusivity of 0 it
    is immobile, and with `regions` it exists only in those.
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
    storage: Any = None
    drift: Any = None
    soret: Any = None
    regions: str | Sequence[str] | None = None
    _problem: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh = checked_mesh(self.mesh)
        checked_name(self.name)
        cells = _cells_of(mesh, self.regions)
        diffusivity = bind(mesh, self.diffusivity, "m^2/s", "diffusivity", shape="tensor", limit="non-negative")
        require(
            mesh, diffusivity, "Add it to the dict of diffusivities.", None if cells is None else np.flatnonzero(cells)
        )
        fluxes: list[Term] = [Diffusion(name="diffusion", coefficient=diffusivity)]
        fluxes += [] if self.soret is None else [soret_drift(mesh, self.soret, diffusivity)]
        errors = []
        for amount in ("mol", "kg"):
            try:
                decay = None if self.decay is None else Decay(self.decay)
                quantity = substance(self.name, amount)
                drifts = volume_terms(Setting(mesh, quantity, fluxes), as_drifts(self.drift))
                own = [sorption(mesh, quantity, self.storage), *fluxes, *drifts]
                object.__setattr__(self, "_problem", transport(self, quantity, own, decay, cells))
                return
            except InputError as error:
                errors.append(error)
        raise errors[any(map(_is_mass, stated_values(self.initial, laws_in(self.boundary))))]

    def _couple(self, problem: Problem) -> Problem:
        if self.soret is not None and problem.scalar(TEMPERATURE) is None:
            raise InputError(
                "soret needs a temperature: solve Coupled(heat, species). For one that is known already, give "
                "drift=-D * soret * state.temperature.gradient()."
            )
        return problem


def checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.isprintable() or name in ("", *_RESERVED):
        raise InputError(f"A species cannot be called {name!r}. Choose any name but {', '.join(_RESERVED)}.")
    return name


def _cells_of(mesh: Mesh, regions: Any) -> np.ndarray | None:
    if regions is None:
        return None
    names = list(regions) if isinstance(regions, list | tuple | set) else [regions]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"regions must list one or more of {', '.join(mesh.regions)}, and not be {regions!r}.")
    return np.isin(mesh.cells(), np.concatenate([mesh.cells(name) for name in names]))


def _is_mass(value: Any) -> bool:
    try:
        to_si(value, "kg/m^3", "value")
    except InputError:
        return False
    return isinstance(value, str) and "g" in value
