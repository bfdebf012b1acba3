"""Laminar flow."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..parallel import anywhere
from .clauses import Datum
from .flow_conditions import FlowCondition, FlowLaw
from .laws import check_alone, listed, subclasses
from .materials import Material, check_materials, material_property
from .porous import resistivity
from .regional import Regional, Solved, bind, given_or_solved, require
from .terms import Repetition
from .transport import checked_mesh


@dataclass(frozen=True, eq=False)
class Buoyancy:
    """The force -rho expansion (u - reference) gravity, where u is the scalar called `field`."""

    field: str
    gravity: np.ndarray
    expansion: Regional
    reference: float
    data: tuple[Datum, ...] = ()  # those three, for a report


@dataclass(frozen=True, eq=False)
class Momentum:
    """A flow problem with every value bound to the mesh. The fluid fills the cells that have a viscosity."""

    mesh: Mesh
    viscosity: Regional
    density: Regional | None
    force: Regional
    inertia: bool
    initial: Regional | Solved | None
    boundary: list[FlowCondition]
    repetitions: list[Repetition]
    resistivity: Regional | None  # of a porous medium: the inverse of its permeability
    permeability: Regional | None
    buoyancy: Buoyancy | None = None
    degree: int = 2  # of the velocity

    @property
    def is_fluid(self) -> np.ndarray:
        return self.viscosity.labels >= 0


@dataclass(frozen=True, eq=False)
class Flow:
    """Incompressible laminar flow, by the Navier-Stokes or the Stokes equations.

    The velocity v and the pressure p are solved with Taylor-Hood elements from::

        ρ (∂v/∂t + v·∇v) = ∇·(μ (∇v + ∇vᵀ)) − ∇p + force,    ∇·v = 0

    In a closed body of fluid the mean pressure is zero. An axisymmetric flow has no swirl. For buoyancy,
    and to carry heat or species, use `Coupled`.

    A fluid whose `Material` has a `permeability` K fills a porous medium and meets Brinkman's drag, −μ v/K,
    where v is the superficial velocity. Regions of clear fluid may lie beside it. Where a wall at rest has
    cells over twice as thick as √K, the fluid slides along it against a friction that gives the true
    layer's force and flow rate. The result therefore holds down to Darcy's limit, and the velocity that is
    read on such a wall is the one just outside the layer.

    Args:
        mesh: A 2-D or 3-D `Mesh`.
        material: A `Material`, or a dict of them for all regions. The fluid fills those that have `mu`, and
            the others are solid. Inertia needs `rho` too.
        boundary: A dict of conditions by boundary name: `Wall`, `Slip`, `Inflow`, `Pressure` or `Periodic`.
            A boundary with none is a no-slip wall at rest.
        force: A body force, a vector value in N/m³. The default is zero.
        inertia: True by default. False drops v·∇v, which gives Stokes (creeping) flow; ρ ∂v/∂t stays in a
            transient if the material has `rho`.
        initial: The velocity at time zero, a vector value in m/s or a `State`. By default the fluid is at
            rest.

    Example:
        >>> from nusselt import Flow, Material, Pressure, steady
        >>> from nusselt.geometries import rectangle
        >>> channel = rectangle("4 mm", "1 mm", size="0.5 mm")
        >>> ends = {"xmin": Pressure("3.2 Pa"), "xmax": Pressure(0)}
        >>> state = steady(Flow(channel, Material(mu="1 mPa s"), boundary=ends, inertia=False))
        >>> round(state.velocity.max(), 4)  # m/s
        0.1
    """

    mesh: Mesh
    material: Material | Mapping[str, Material]
    _: KW_ONLY
    boundary: Mapping[str, Any] | None = None
    force: Any = None
    inertia: bool = True
    initial: Any = None
    _problem: Momentum = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh = checked_mesh(self.mesh)
        if mesh.dim == 1:
            raise InputError("Flow needs a 2-D or 3-D mesh. In 1-D, pass velocity= to Heat or Species.")
        if not isinstance(self.inertia, bool | np.bool_):
            raise InputError(f"inertia must be True or False, not {self.inertia!r}.")
        check_materials(mesh, self.material, everywhere=True)
        viscosity, density = (material_property(mesh, self.material, key) for key in ("mu", "rho"))
        fluid = viscosity.labels >= 0
        if not anywhere(mesh.comm, fluid):
            raise InputError("No material has a viscosity, so there is no fluid. Give mu in the fluid's Material.")
        has_density = self.inertia or anywhere(mesh.comm, density.labels[fluid] >= 0)
        if has_density:
            require(mesh, density, "Give it in the Material, or set inertia=False.", np.flatnonzero(fluid))
        boundary = listed(mesh, self.boundary, "boundary", list(subclasses(FlowLaw)))
        check_alone(mesh, boundary, lambda first, second: True)
        conditions = [_condition(mesh, where, law, fluid) for where, law in boundary]
        drag = resistivity(mesh, self.material, fluid)
        problem = Momentum(
            mesh,
            viscosity,
            density if has_density else None,
            bind(mesh, self.force, "N/m^3", "force", shape="vector"),
            bool(self.inertia),
            given_or_solved(mesh, self.initial, "velocity", "m/s", "the initial velocity", shape="vector"),
            [each for each in conditions if isinstance(each, FlowCondition)],
            [each for each in conditions if isinstance(each, Repetition)],
            drag,
            material_property(mesh, self.material, "permeability") if drag else None,
        )
        object.__setattr__(self, "_problem", problem)


def _condition(mesh: Mesh, where: str, law: FlowLaw, fluid: np.ndarray) -> FlowCondition | Repetition:
    name = f"{type(law).__name__} on {where!r}"
    if not anywhere(mesh.comm, fluid[mesh.faces(where)[:, 0]]):
        raise InputError(f"{name} touches no fluid. Remove it, or give mu to the material beside it.")
    return law.term(mesh, where, name)
