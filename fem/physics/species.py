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
    """Mass transfer of a dilute species by diffusion, convection and drift, solved for its concentration c.

    With S the amount that is stored in each unit of volume, which by default is c, the equation is::

        ∂S/∂t + v·∇c = ∇·(D ∇c − c drift + D c soret ∇T) − decay c + source

    The species is counted in mol, or in kg if its values carry units of mass, such as mg/mL. The two cannot
    be mixed in one species or with its tables. `help(nusselt)` says what a *value* may be.

    Conditions set the flux by diffusion and drift together, so a bare wall stops a drift and the species
    piles up there. To let it settle out at the speed w, give that wall `Convection(w, 0)`. What a velocity
    carries out leaves freely, so an inlet needs `Fixed`. In a closed body, a steady solve keeps the amount
    that `initial` gives.

    A species with a diffusivity of 0 and no conditions of its own is immobile: bound, trapped, cured or
    damaged. It obeys an ordinary differential equation at each node, so a sharp front leaves no wiggles,
    and it may jump between regions. The flow of a `Coupled` model passes it by, unless it has a condition
    at the inlet. The immobile species of one model all take the highest `degree` among them.

    A trap that fills behind a front thinner than a cell can still dip below zero, and then there is a
    warning. A sharp front of sorption needs several time steps for each cell that it crosses. Below a
    millionth of the greatest initial, fixed or ambient value, time steps take an isotherm as straight.

    Args:
        mesh: The `Mesh`.
        diffusivity: D, a value in m²/s, a matrix or `Fibres`. It may be zero, also in one region or at some
            concentrations. In a porous medium it is the effective one of the whole section.
        boundary: A dict of conditions by boundary name: `Fixed` (Dirichlet), `Flux` (Neumann), `Convection`
            (Robin), `FarField` or `Periodic`. A list of conditions adds their fluxes. A boundary with none
            is impermeable.
        source: What is produced, a value in mol/(m³ s). It is zero by default, and in the regions that a
            dict leaves out.
        decay: The rate constant of first-order loss, a value in 1/s that is zero likewise. It acts on c and
            not on S: if what is sorbed decays too, give `decay=storage * rate`.
        initial: The concentration at time zero, a value in mol/m³ or a `State`. A transient needs it.
        velocity: A given velocity of the medium, a vector value in m/s or a `State`; in pores, the
            superficial one. By default nothing moves; to solve for the flow, use `Coupled`.
        interfaces: A dict by the name of an inner surface of `Contact`, `Partition` or a list of the two.
            Elsewhere c is continuous.
        degree: The degree of the Lagrange elements: 1, 2 (the default) or 3.
        name: The name by which functions, reactions and results know it. The default is "c".
        storage: A value that does not depend on `c`, such as a porosity or a retardation factor, makes S =
            storage c; it is 1 by default. A function or table of `c` is an isotherm and gives S itself,
            which must be zero at c = 0 and rise with c. It is never called with a negative c, and its slope
            may be infinite at zero, as Freundlich's is. Either kind may depend on `T` or on other species.
        drift: The velocity of the species through its medium, a vector value in m/s, as of settling
            particles. It conserves the species whatever its divergence, and may depend on `c`. For ions,
            solve the `Electric` model first and give `drift=-mobility * state.potential.gradient()`. By
            default there is none.
        soret: The Soret coefficient of thermodiffusion, a value in 1/K. A positive one drives the species
            to the cold. It needs a coupled `Heat`. By default there is none.
        regions: The names of the regions in which it exists; by default all. Their border is its boundary,
            and other functions read it as zero beyond.

    Example:
        >>> from nusselt import Fixed, Species, steady
        >>> from nusselt.geometries import interval
        >>> gel = interval("1 mm", size="0.1 mm")
        >>> drug = Species(gel, "1e-9 m2/s", decay="1e-3 1/s", boundary={"xmin": Fixed("1 mM")})
        >>> round(steady(drug).concentration.at("1 mm"), 3)  # 1/cosh(1)
        0.648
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
