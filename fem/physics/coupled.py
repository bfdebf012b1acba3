"""Models that are solved together, and the problem that any model states."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..values.units import to_si, to_si_array
from .clauses import Datum, constant
from .controls import with_controls
from .flow import Buoyancy, Flow
from .laws import right_place
from .lump import with_lumps
from .materials import material_property
from .problem import Coupling, Problem, ScalarModel
from .quantity import HEAT
from .reaction import Reaction, with_reactions
from .regional import require
from .terms import Advection, Reading
from .viscous_heating import viscous_heating as dissipation


@dataclass(frozen=True, eq=False, init=False)
class Coupled:
    """Several models on one mesh, solved together.

    A `Flow` carries the heat and the species, and its `mu` may depend on `T` or on a species. Any model's
    values may depend on the fields of the others. An `Electric` model adds its Joule heat to a `Heat`. The
    models may come in any order, and one alone is allowed.

    Args:
        flow: The first model, of any kind.
        *scalars: The other models. Among them all there may be one `Flow`, one `Heat`, one `Electric`, and
            any number of `Species` and `SurfaceSpecies` with different names.
        gravity: A vector in m/s², such as `(0, -9.81)`, which adds the Boussinesq buoyancy −ρ β (T − T₀) g.
            The fluid needs `rho` and `beta`. The pressure then leaves out its hydrostatic part. By default
            there is no buoyancy.
        reference_temperature: T₀ in K, which is needed with `gravity` and only then.
        viscous_heating: Whether the dissipation of the flow is added to the heat source. The default is
            False.
        reactions: A list of `Reaction`. By default there is none.
        controls: A list of `Control` and `Thermostat`, whose outputs any function may then take by name. By
            default there is none.

    Attributes:
        flow: The `Flow` among the models, or None.
        scalars: The other models.

    Example:
        >>> from nusselt import Coupled, Fixed, Heat, Material, Species, steady
        >>> from nusselt.geometries import interval
        >>> cell = interval("1 mm", size="0.1 mm")
        >>> heat = Heat(cell, Material(k=0.6), boundary={"xmin": Fixed(300), "xmax": Fixed(350)})
        >>> solute = Species(cell, 1e-9, soret="0.01 1/K", initial=1)
        >>> round(steady(Coupled(heat, solute)).concentration.at(0), 3)  # it gathers at the cold end
        1.271
    """

    flow: Flow | None
    scalars: tuple[ScalarModel, ...]
    _problem: Problem = field(repr=False)
    _options: dict[str, Any] = field(repr=False)

    def __init__(
        self,
        flow: Flow | ScalarModel | None,
        *scalars: Flow | ScalarModel,
        gravity: Any = None,
        reference_temperature: Any = None,
        viscous_heating: bool = False,
        reactions: Sequence[Reaction] | None = None,
        controls: Any = (),
    ) -> None:
        models = _checked(scalars if flow is None else (flow, *scalars))
        object.__setattr__(self, "flow", next((model for model in models if isinstance(model, Flow)), None))
        object.__setattr__(self, "scalars", tuple(model for model in models if isinstance(model, ScalarModel)))
        problem = Problem(
            _with_all_names([model.mesh for model in models]),
            self.flow._problem if self.flow else None,
            tuple(model._problem for model in self.scalars),
        )
        if len({scalar.name for scalar in problem.scalars}) < len(problem.scalars):
            raise InputError("Coupled takes one model of each field, so each Species needs a name= of its own.")
        couplings: list[Coupling] = [
            _carried,
            partial(_with_heat_and_flow, self.flow, gravity, reference_temperature, viscous_heating),
            *(model._couple for model in self.scalars),
            partial(with_reactions, reactions),
            _on_the_same_nodes,
            with_lumps,
            partial(with_controls, controls or ()),
        ]
        for coupling in couplings:
            problem = coupling(problem)
        object.__setattr__(self, "_problem", problem)
        options = {"gravity": gravity, "reference_temperature": reference_temperature, "reactions": reactions}
        object.__setattr__(self, "_options", options | {"viscous_heating": viscous_heating, "controls": controls})

    @property
    def mesh(self) -> Mesh:
        """The `Mesh` that the models share."""
        return self._problem.mesh


type Model = ScalarModel | Flow | Coupled


def problem_of(model: Model) -> Problem:
    if not isinstance(model, ScalarModel | Flow | Coupled):
        raise InputError(f"The model must be a Heat, Species, Flow or Coupled, not {model!r}.")
    return (model if isinstance(model, Coupled) else Coupled(model))._problem


def on_mesh(model: Any, mesh: Mesh) -> Model:
    """The same model on another mesh that has the same names."""
    if not isinstance(model, Coupled):
        return replace(model, mesh=mesh)
    parts: list[Any] = [on_mesh(part, mesh) for part in (model.flow, *model.scalars) if part]
    return Coupled(*parts, **model._options)


def enriched(model: Model) -> Coupled:
    """The same model with elements of one degree more."""
    richer = copy(model) if isinstance(model, Coupled) else Coupled(model)
    object.__setattr__(richer, "_problem", richer._problem.enriched())
    return richer


def _checked(models: tuple[Any, ...]) -> tuple[Flow | ScalarModel, ...]:
    for model in models or [None]:
        if not isinstance(model, Flow | ScalarModel):
            raise InputError(
                f"Coupled takes one or more models, such as Flow, Heat and Species, and not {model!r}."
                f"{right_place(model)}"
            )
    if sum(isinstance(model, Flow) for model in models) > 1:
        raise InputError("Coupled takes one Flow at most. For several fluids, give it a dict of materials.")
    if any(model.mesh.local is not models[0].mesh.local for model in models):
        raise InputError("The coupled models are on different meshes. Make one mesh and give it to each.")
    return models


def _carried(problem: Problem) -> Problem:
    for scalar in problem.scalars if problem.flow else ():
        if not scalar.stores:
            continue
        if scalar.advection:
            raise InputError("The flow carries the scalars of a Coupled model. Remove their velocity=.")
        if not (scalar.stays and scalar.quantity.is_amount):
            problem = problem.with_terms(scalar.name, Advection(name="advection", velocity=Reading("velocity")))
    return problem


def _on_the_same_nodes(problem: Problem) -> Problem:
    """Collocated fields take the highest of their degrees, and all the regions."""
    local = [scalar for scalar in problem.scalars if scalar.is_collocated]
    degree = max((scalar.degree for scalar in local), default=1)
    scalars = (replace(each, mesh=problem.mesh, degree=degree) if each in local else each for each in problem.scalars)
    return replace(problem, scalars=tuple(scalars))


def _with_heat_and_flow(flow: Flow | None, gravity: Any, reference: Any, heating: bool, problem: Problem) -> Problem:
    if (gravity is not None or heating) and not (flow and problem.scalar(HEAT.name)):
        raise InputError("gravity and viscous_heating need both a Flow and a Heat. For weight alone use force=.")
    if (gravity is None) != (reference is None):
        raise InputError("Buoyancy needs both gravity and reference_temperature. Give the two, or neither.")
    if flow and gravity is not None:
        problem = replace(problem, flow=replace(flow._problem, buoyancy=_buoyancy(flow, gravity, reference)))
    return problem.with_terms(HEAT.name, dissipation(flow._problem)) if flow and heating else problem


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
    reference = to_si(reference_temperature, "K", "reference_temperature")
    data = (
        Datum("β", "expansion coefficient", expansion),
        Datum('T_"ref"', "reference temperature", constant(reference, "K", reference_temperature)),
        Datum(r"\vec g", "gravity", constant(vector[: mesh.dim], "m/s^2", gravity)),
    )
    return Buoyancy(HEAT.name, vector[: mesh.dim], expansion, reference, data)
