"""Laminar flow, and flow that carries heat and species."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..parallel import anywhere
from ..values.units import to_si, to_si_array
from .conditions import Inflow, Pressure, Slip, Wall, check_alone, listed
from .materials import Material, check_materials, material_property
from .regional import Regional, bind, require
from .transport import Heat, Solved, Species, Transport, checked_mesh, given_or_solved


@dataclass(frozen=True, eq=False)
class Buoyancy:
    gravity: np.ndarray
    expansion: Regional
    reference_temperature: float


@dataclass(frozen=True, eq=False)
class Momentum:
    """A flow problem with every value bound to the mesh. The fluid fills the cells that have a viscosity."""

    mesh: Mesh
    viscosity: Regional
    density: Regional | None
    force: Regional
    inertia: bool
    initial: Regional | Solved | None
    boundary: list[tuple[str, Any]]
    buoyancy: Buoyancy | None = None

    @property
    def is_fluid(self) -> np.ndarray:
        return self.viscosity.labels >= 0


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a model asks to be solved."""

    mesh: Mesh
    flow: Momentum | None
    scalars: tuple[Transport, ...]
    viscous_heating: bool = False


@dataclass(frozen=True, eq=False)
class Flow:
    """Incompressible laminar flow; `force` in N/m3. An unnamed boundary is a wall at rest, and the axis needs none.

    `inertia=False` is Stokes flow: it drops rho (v.grad) v. In a transient rho dv/dt stays, if `rho` is given.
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
        boundary = listed(mesh, self.boundary, "boundary", (Wall, Slip, Inflow, Pressure))
        check_alone(mesh, boundary, (object,))
        problem = Momentum(
            mesh,
            viscosity,
            density if has_density else None,
            bind(mesh, self.force, "N/m^3", "force", shape="vector"),
            bool(self.inertia),
            given_or_solved(mesh, self.initial, "velocity", "m/s", "the initial velocity", shape="vector"),
            [(where, _bind_condition(mesh, where, condition, fluid)) for where, condition in boundary],
        )
        object.__setattr__(self, "_problem", problem)


@dataclass(frozen=True, eq=False, init=False)
class Coupled:
    """A flow that carries scalars, while buoyancy and a viscosity that depends on them act back on it.

    `gravity` (a vector) adds Boussinesq buoyancy about `reference_temperature`, and the pressure then leaves out the
    hydrostatic part. Where nothing flows, leave the flow out: `Coupled(heat, species)`.
    """

    flow: Flow | None
    scalars: tuple[Heat | Species, ...]
    _problem: Problem = field(repr=False)

    def __init__(
        self,
        flow: Flow | Heat | Species | None,
        *scalars: Heat | Species,
        gravity: Any = None,
        reference_temperature: Any = None,
        viscous_heating: bool = False,
    ) -> None:
        if isinstance(flow, Heat | Species):
            scalars = (flow, *scalars)
            flow = None
        if not isinstance(flow, Flow | None) or not scalars or not all(isinstance(s, Heat | Species) for s in scalars):
            raise InputError("Coupled takes a Flow and then one or more Heat and Species models.")
        models: list[Any] = [*([flow] if flow else []), *scalars]
        if any(model.mesh.dolfinx is not scalars[0].mesh.dolfinx for model in models):
            raise InputError("The coupled models are on different meshes. Make one mesh and give it to each.")
        problems = tuple(scalar._problem for scalar in scalars)
        names = [problem.name for problem in problems]
        if len(set(names)) < len(names):
            raise InputError("Coupled takes one Heat at most, and each Species needs a name= of its own.")
        if flow and any(problem.velocity is not None for problem in problems):
            raise InputError("The flow carries the scalars of a Coupled model. Remove their velocity=.")
        if (gravity is not None or viscous_heating) and not (flow and any(problem.is_heat for problem in problems)):
            raise InputError("gravity and viscous_heating need both a Flow and a Heat. For weight alone use force=.")
        if (gravity is None) != (reference_temperature is None):
            raise InputError("Buoyancy needs both gravity and reference_temperature. Give the two, or neither.")
        momentum = flow._problem if flow else None
        if flow and gravity is not None:
            momentum = replace(flow._problem, buoyancy=_buoyancy(flow, gravity, reference_temperature))
        object.__setattr__(self, "flow", flow)
        object.__setattr__(self, "scalars", scalars)
        mesh = _with_all_names([model.mesh for model in models])
        object.__setattr__(self, "_problem", Problem(mesh, momentum, problems, bool(viscous_heating)))

    @property
    def mesh(self) -> Mesh:
        return self._problem.mesh


type Model = Heat | Species | Flow | Coupled


def problem_of(model: Model) -> Problem:
    match model:
        case Coupled():
            return model._problem
        case Flow():
            return Problem(model.mesh, model._problem, ())
        case Heat() | Species():
            return Problem(model.mesh, None, (model._problem,))
    raise InputError(f"The model must be a Heat, Species, Flow or Coupled, not {model!r}.")


def _with_all_names(meshes: list[Mesh]) -> Mesh:
    """Of the copies of one mesh, that which has every name of the others."""
    for mesh in meshes:
        if all({*other.regions} <= {*mesh.regions} and {*other.boundaries} <= {*mesh.boundaries} for other in meshes):
            return mesh
    raise InputError("The coupled models have copies of the mesh with different names. Add all the names to one.")


def _buoyancy(flow: Flow, gravity: Any, reference_temperature: Any) -> Buoyancy:
    mesh = flow.mesh
    vector = to_si_array(gravity, "m/s^2", "gravity")
    if vector.shape not in ((mesh.dim,), (3,)) or vector[mesh.dim :].any() or (mesh.symmetry and vector[0]):
        raise InputError(
            "gravity must be a vector in the plane of the mesh, such as (0, -9.81), and along the axis if there is one."
        )
    density, expansion = (material_property(mesh, flow.material, key) for key in ("rho", "beta"))
    for value in (density, expansion):
        require(mesh, value, "Buoyancy needs it in the fluid's Material.", np.flatnonzero(flow._problem.is_fluid))
    return Buoyancy(vector[: mesh.dim], expansion, to_si(reference_temperature, "K", "reference_temperature"))


def _bind_condition(mesh: Mesh, where: str, condition: Any, fluid: np.ndarray) -> Any:
    label = f"{type(condition).__name__} on {where!r}"
    if not anywhere(mesh.comm, fluid[mesh.faces(where)[:, 0]]):
        raise InputError(f"{label} touches no fluid. Remove it, or give mu to the material beside it.")
    match condition:
        case Wall():
            return Wall(bind(mesh, condition.velocity, "m/s", f"velocity of the {label}", shape="vector"))
        case Pressure():
            return Pressure(bind(mesh, condition.value, "Pa", label))
        case Inflow(flow_rate=None):
            velocity = bind(mesh, condition.velocity, "m/s", f"velocity of the {label}", shape="vector")
            return Inflow(velocity=replace(velocity, inward=True))
        case Inflow():
            unit = "m^2/s" if mesh.dim == 2 and not mesh.symmetry else "m^3/s"
            rate = bind(mesh, condition.flow_rate, unit, f"flow_rate of the {label}")
            if rate.required - {"t"} or isinstance(condition.flow_rate, Mapping):
                raise InputError(f"The flow_rate of the {label} is a total, and may depend on t alone.")
            return Inflow(flow_rate=rate)
    return condition
