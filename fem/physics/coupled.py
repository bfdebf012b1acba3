"""Models that are solved together, and the problem that any model states."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..values.units import to_si, to_si_array
from .flow import Buoyancy, Flow, Momentum
from .heat import Heat
from .materials import material_property
from .quantity import HEAT
from .regional import require
from .species import Species
from .terms import Advection, Reading, Term
from .transport import Transport
from .viscous_heating import viscous_heating as dissipation


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a model asks to be solved."""

    mesh: Mesh
    flow: Momentum | None
    scalars: tuple[Transport, ...]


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
        if any(model.mesh.local is not scalars[0].mesh.local for model in models):
            raise InputError("The coupled models are on different meshes. Make one mesh and give it to each.")
        problems = tuple(scalar._problem for scalar in scalars)
        names = [problem.name for problem in problems]
        if len(set(names)) < len(names):
            raise InputError("Coupled takes one Heat at most, and each Species needs a name= of its own.")
        if flow and any(problem.advection for problem in problems):
            raise InputError("The flow carries the scalars of a Coupled model. Remove their velocity=.")
        if (gravity is not None or viscous_heating) and not (flow and HEAT.name in names):
            raise InputError("gravity and viscous_heating need both a Flow and a Heat. For weight alone use force=.")
        if (gravity is None) != (reference_temperature is None):
            raise InputError("Buoyancy needs both gravity and reference_temperature. Give the two, or neither.")
        momentum = flow._problem if flow else None
        if flow and gravity is not None:
            momentum = replace(flow._problem, buoyancy=_buoyancy(flow, gravity, reference_temperature))
        if momentum:
            carried = Advection(name="advection", velocity=Reading("velocity"))
            problems = tuple(_with(problem, carried) for problem in problems)
        if momentum and viscous_heating:
            problems = tuple(_with(p, dissipation(momentum)) if p.quantity is HEAT else p for p in problems)
        object.__setattr__(self, "flow", flow)
        object.__setattr__(self, "scalars", scalars)
        mesh = _with_all_names([model.mesh for model in models])
        object.__setattr__(self, "_problem", Problem(mesh, momentum, problems))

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


def _with(problem: Transport, term: Term) -> Transport:
    return replace(problem, terms=(*problem.terms, term))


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
    return Buoyancy(
        HEAT.name, vector[: mesh.dim], expansion, to_si(reference_temperature, "K", "reference_temperature")
    )
