"""The equation of one scalar, as a list of terms, and what the models of scalars share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import among, faces_around, union
from ..parallel import anywhere
from .laws import BoundaryLaw, InterfaceLaw, Law, Setting, check_alone, listed, subclasses, volume_terms
from .quantity import ConservedQuantity
from .regional import Regional, Solved, given_or_solved, leaves, require
from .source import as_laws
from .terms import (
    Advection,
    Diffusion,
    Dirichlet,
    Drift,
    Emission,
    Equilibrium,
    Exchange,
    Formula,
    InterfaceFlux,
    Reading,
    Repetition,
    Storage,
    Supply,
    SurfaceFlux,
    Term,
)


@dataclass(frozen=True, eq=False)
class Transport:
    """d(stored)/dt + div(flux) = supply. `warnings` are due at each solve.

    `cells` marks where the field exists, if not everywhere. Their border is then its boundary; beyond that no term
    acts, other equations read it as zero, and results have no value.
    """

    mesh: Mesh
    quantity: ConservedQuantity
    degree: int
    terms: tuple[Term, ...]
    initial: Regional | Solved | None
    warnings: tuple[str, ...] = ()
    cells: np.ndarray | None = None
    on: str | None = None  # the boundary on which it lies, if it is an amount for each unit of area

    def __post_init__(self) -> None:
        if self.cells is not None:
            object.__setattr__(self, "terms", tuple(_confined(term, self.cells) for term in self.terms))

    @property
    def exists(self) -> np.ndarray:
        return np.ones(len(self.mesh.cells()), bool) if self.cells is None else self.cells

    @property
    def outer_faces(self) -> np.ndarray:
        return self.mesh.outer_faces() if self.cells is None else faces_around(self.mesh, self.cells)

    def faces(self, where: str) -> np.ndarray:
        """Those of a boundary on which the field exists."""
        faces = self.mesh.faces(where)
        return faces if self.cells is None else faces[self.cells[faces[:, 0]]]

    @property
    def name(self) -> str:
        return self.quantity.name

    @property
    def stores(self) -> bool:
        """If not, it holds at each instant by itself: it has no initial value, and no flow carries it."""
        return bool(self._all(Storage))

    @property
    def storage(self) -> Storage:
        return self._all(Storage)[0]

    @property
    def diffusion(self) -> Diffusion:
        return self._all(Diffusion)[0]

    @property
    def advection(self) -> Advection | None:
        return next(iter(self._all(Advection)), None)

    @property
    def drifts(self) -> list[Drift]:
        return self._all(Drift)

    @property
    def concentrates(self) -> bool:
        """Whether the field can leave the range of its data with nothing supplied, though not change its sign."""
        return (
            bool(self.drifts)
            or (self.stores and self.storage.follows_others)
            or any(term.ratio != 1 for term in self.equilibria)
        )

    @property
    def supplies(self) -> list[Supply]:
        return self._all(Supply)

    @property
    def surface_fluxes(self) -> list[SurfaceFlux]:
        return self._all(SurfaceFlux)

    @property
    def exchanges(self) -> list[Exchange]:
        return self._all(Exchange)

    @property
    def emissions(self) -> list[Emission]:
        return [surface for exchange in self.exchanges for surface in exchange.surfaces]

    @property
    def interface_fluxes(self) -> list[InterfaceFlux]:
        return self._all(InterfaceFlux)

    @property
    def dirichlet(self) -> list[Dirichlet]:
        return self._all(Dirichlet)

    @property
    def repetitions(self) -> list[Repetition]:
        return self._all(Repetition)

    @property
    def equilibria(self) -> list[Equilibrium]:
        return self._all(Equilibrium)

    @property
    def boundary(self) -> list[Dirichlet | SurfaceFlux]:
        return [*self.dirichlet, *self.surface_fluxes]

    @property
    def interfaces(self) -> list[InterfaceFlux | Equilibrium]:
        return [*self.interface_fluxes, *self.equilibria]

    @property
    def is_immobile(self) -> np.ndarray:
        """The cells in which nothing diffuses and nothing is carried."""
        coefficient, still = self.diffusion.coefficient, np.ones(len(self.mesh.cells()), bool)
        if self.advection:
            velocity = self.advection.velocity
            still = velocity.zero_cells if isinstance(velocity, Regional) else ~still
        for drift in self.drifts:
            still = still & (False if drift.cells is None else ~drift.cells)
        return still & coefficient.zero_cells & self.exists

    @property
    def stays(self) -> bool:
        """Whether it is bound to its place, so that a flow passes it by: nothing spreads it or brings it in."""
        is_open = bool(self.boundary or self.interfaces)
        return bool(self.on) or not (is_open or anywhere(self.mesh.comm, self.exists & ~self.is_immobile))

    @property
    def is_collocated(self) -> bool:
        """Whether its equation is an ordinary differential equation at each point, with a plain rate of change."""
        is_local = all(isinstance(term, Storage | Diffusion | Supply) for term in self.terms)
        is_local = is_local and all(_reads_values(term) for term in self.supplies) and not self.on and self.stays
        return is_local and self.quantity.is_amount and self.storage.is_linear and not self.storage.capacity().arguments

    @property
    def sealed_faces(self) -> np.ndarray:
        """The inner faces that part mobile cells, immobile ones and those without the field. Nothing passes them."""
        mesh, immobile, exists = self.mesh, self.is_immobile, self.exists
        kinds = [cells for cells in (immobile, exists & ~immobile, ~exists) if anywhere(mesh.comm, cells)]
        if self.is_collocated:  # each region keeps its own values
            kinds += [np.isin(mesh.cells(), mesh.cells(region)) for region in mesh.regions if len(mesh.regions) > 1]
        if len(kinds) < 2 or self.on:
            return union([])
        faces = union([faces_around(mesh, cells) for cells in kinds])
        return faces[~among(faces, mesh.outer_faces())]

    def _all[T](self, kind: type[T]) -> list[T]:
        return [term for term in self.terms if isinstance(term, kind)]


def _reads_values(term: Formula) -> bool:
    return all(each.kind == "value" for each in term.inputs.values() if isinstance(each, Reading))


def _confined(term: Term, cells: np.ndarray) -> Term:
    if isinstance(term, Formula):
        return replace(term, cells=cells if term.cells is None else cells & term.cells)
    if isinstance(term, Diffusion):
        return replace(term, coefficient=term.coefficient.within(cells))
    return term


def checked_mesh(mesh: Any) -> Mesh:
    if not isinstance(mesh, Mesh):
        raise InputError(f"The first argument must be a Mesh, from read_mesh or nusselt.geometries, not {mesh!r}.")
    return mesh


def transport(
    model: Any, quantity: ConservedQuantity, own: list[Term], uptake: Any, cells: np.ndarray | None = None
) -> Transport:
    """Bind the arguments that all models of a scalar have. `own` has its storage and diffusion, `uptake` more laws.

    `cells` marks where the field exists, if not everywhere.
    """
    mesh = model.mesh
    cells = cells if cells is not None and anywhere(mesh.comm, ~cells) else None
    if isinstance(model.degree, bool) or model.degree not in (1, 2, 3):
        raise InputError(f"degree must be 1, 2 or 3, not {model.degree!r}.")
    boundary, interfaces = (
        listed(mesh, getattr(model, argument), argument, [kind for kind in subclasses(base) if kind.suits(quantity)])
        for argument, base in (("boundary", BoundaryLaw), ("interfaces", InterfaceLaw))
    )
    check_alone(mesh, boundary + interfaces, lambda first, second: first.is_exclusive or second.is_exclusive)
    check_alone(mesh, interfaces, lambda first, second: type(first) is type(second))
    for where, law in interfaces:
        if anywhere(mesh.comm, ~mesh.inner(where)):
            raise InputError(
                f"{type(law).__name__} needs an inner surface, but {where!r} has faces on the outside. "
                "Name the surface that the two bodies share, or use Convection on an outer one."
            )
    for where, law in boundary + interfaces if cells is not None else []:
        faces = mesh.faces(where)
        is_inside = np.asarray(cells)[faces[:, 0]]
        if isinstance(law, InterfaceLaw):
            is_inside &= ~among(faces, faces_around(mesh, np.asarray(cells)))
        if not anywhere(mesh.comm, is_inside):
            raise InputError(
                f"{type(law).__name__} on {where!r} would do nothing, for the {quantity.kind} does not exist "
                f"{'on both sides of it' if isinstance(law, InterfaceLaw) else 'there'}. Remove it, or extend the "
                "model to the region beside it."
            )
    initial = given_or_solved(mesh, model.initial, quantity.name, quantity.unit, "initial")
    if isinstance(initial, Regional):
        require(
            mesh, initial, "Add it to the dict of initial values.", None if cells is None else np.flatnonzero(cells)
        )
        initial = initial if cells is None else initial.within(cells)
    setting = Setting(mesh, quantity, list(own))
    velocity = given_or_solved(mesh, model.velocity, "velocity", "m/s", "velocity", shape="vector")
    if velocity is not None:
        setting.terms.append(Advection(name="advection", velocity=velocity))
    for laws in (as_laws(model.source), uptake):
        setting.terms.extend(volume_terms(setting, laws))
    for where, law in boundary + interfaces:
        setting.terms.extend(law.terms(setting, where))
    return Transport(mesh, quantity, int(model.degree), tuple(setting.terms), initial, cells=cells)


def laws_in(*arguments: Any) -> list[Law]:
    """The laws among a model's arguments, which may be lists, and dicts of those."""
    entries = (entry for argument in arguments for entry in leaves(argument))
    flat = (each for entry in entries for each in (entry if isinstance(entry, list | tuple) else [entry]))
    return [each for each in flat if isinstance(each, Law)]


def stated_values(initial: Any, laws: list[Law]) -> list[Any]:
    """The initial, fixed and ambient values that are one number or string, as the user gave them."""
    given: list[Any] = [initial, *(value for law in laws for value in law.ambients())]
    return [each for value in given for each in leaves(value) if isinstance(each, str | int | float | np.number)]


def solubilities(mesh: Mesh, terms: Sequence[Term], faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values on the two sides of each face that are in equilibrium with each other."""
    here, there = np.ones((2, len(faces)))
    for term in terms:
        if isinstance(term, Equilibrium) and term.cells is not None:
            on, inside = among(faces, mesh.faces(term.where)), term.cells[faces[:, 0]]
            here[on & inside] = there[on & ~inside] = term.ratio
    return here, there
