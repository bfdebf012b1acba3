"""Heat and Species, and the one transport problem that both are."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..parallel import anywhere
from ..values.units import to_si, to_si_array
from .conditions import Contact, Convection, FarField, Fixed, Flux, Partition, Perfusion, Radiation, check_alone, listed
from .materials import Material, check_materials, latent_heat, material_property
from .regional import Regional, bind, require

TEMPERATURE = "temperature"
_RESERVED = ("x", "t", "T", TEMPERATURE, "velocity", "pressure", "region", "heat", "heat_flux")


@runtime_checkable
class Solved(Protocol):
    """A field from an earlier solve."""

    mesh: Mesh
    name: str
    support: np.ndarray

    @property
    def function(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Transport:
    """dH/dt + v.grad H = div(K grad u) - sink (u - level) + source, with every value bound to the mesh.

    The conditions are the user's own classes, holding bound values.
    """

    mesh: Mesh
    name: str
    unit: str
    amount: str  # the unit of what is conserved: J, mol or kg
    degree: int
    conductivity: Regional
    capacity: list[Regional]  # the factors of dH/du
    latent: Regional | None
    source: Regional
    sink: Regional | None
    level: Regional
    initial: Regional | Solved | None
    velocity: Regional | Solved | None
    boundary: list[tuple[str, Any]]
    interfaces: list[tuple[str, Any]]
    levels: list[Any]  # the fixed, ambient, arterial and initial values, as the user gave them

    @property
    def is_heat(self) -> bool:
        return self.name == TEMPERATURE


@dataclass(frozen=True, eq=False)
class Heat:
    """Conduction and convection of heat. `source` is in W/m3. An unnamed boundary has no conductive flux."""

    mesh: Mesh
    material: Material | Mapping[str, Material]
    _: KW_ONLY
    boundary: Mapping[str, Any] | None = None
    source: Any = None
    initial: Any = None
    velocity: Any = None
    perfusion: Perfusion | Mapping[str, Perfusion] | None = None
    interfaces: Mapping[str, Any] | None = None
    degree: int = 2
    _problem: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh = checked_mesh(self.mesh)
        check_materials(mesh, self.material, everywhere=True)
        k, rho, cp = (material_property(mesh, self.material, key) for key in ("k", "rho", "cp"))
        require(mesh, k, "Give it in the Material.")
        latent = latent_heat(mesh, self.material, rho)
        sink = bind(mesh, _of(self.perfusion, "coefficient"), "W/(m^3 K)", "perfusion", limit="non-negative")
        problem = _transport(
            self,
            name=TEMPERATURE,
            unit="K",
            amount="J",
            conductivity=k,
            capacity=[rho, cp],
            latent=latent if latent.pieces else None,
            sink=sink if sink.pieces else None,
            level=bind(mesh, _of(self.perfusion, "arterial"), "K", "the arterial temperature"),
        )
        object.__setattr__(self, "_problem", problem)


@dataclass(frozen=True, eq=False)
class Species:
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
        diffusivity = bind(mesh, self.diffusivity, "m^2/s", "diffusivity", shape="tensor", limit="positive")
        require(mesh, diffusivity, "Add it to the dict of diffusivities.")
        sink = bind(mesh, self.decay, "1/s", "decay", limit="non-negative")
        errors = []
        for amount in ("mol", "kg"):
            try:
                problem = _transport(
                    self,
                    name=self.name,
                    unit=f"{amount}/m^3",
                    amount=amount,
                    conductivity=diffusivity,
                    capacity=[],
                    latent=None,
                    sink=sink if sink.pieces else None,
                    level=bind(mesh, None, "1", "level"),
                )
            except InputError as error:
                errors.append(error)
            else:
                object.__setattr__(self, "_problem", problem)
                return
        raise errors[any(map(_is_mass, _levels(self)))]


def checked_mesh(mesh: Any) -> Mesh:
    if not isinstance(mesh, Mesh):
        raise InputError(f"The first argument must be a Mesh, from read_mesh or nusselt.geometries, not {mesh!r}.")
    return mesh


def given_or_solved(mesh: Mesh, given: Any, key: str, unit: str, name: str, **options: Any) -> Regional | Solved | None:
    """Bind a value for which a solved field, or a state that has the field `key`, may also stand."""
    if isinstance(getattr(given, "fields", None), Mapping):
        given = given[key]
    if not isinstance(given, Solved):
        return None if given is None else bind(mesh, given, unit, name, **options)
    if given.mesh.dolfinx is not mesh.dolfinx:
        raise InputError(f"The field for {name} is on another mesh. Solve both on one, or pass a function of x.")
    if (given.name == "velocity") != (key == "velocity"):
        raise InputError(f"The {given.name} field cannot stand for {name}. Pass the {key}.")
    return given


def _of(perfusion: Any, key: str) -> Any:
    if isinstance(perfusion, Mapping):
        return {region: _of(entry, key) for region, entry in perfusion.items()}
    if not isinstance(perfusion, Perfusion | None):
        raise InputError(f"perfusion must be Perfusion(coefficient, arterial) or a dict of them, not {perfusion!r}.")
    return getattr(perfusion, key, None)


def _transport(model: Heat | Species, *, name: str, unit: str, amount: str, **terms: Any) -> Transport:
    mesh, heat = model.mesh, name == TEMPERATURE
    if isinstance(model.degree, bool) or model.degree not in (1, 2, 3):
        raise InputError(f"degree must be 1, 2 or 3, not {model.degree!r}.")
    kinds = (Fixed, Flux, Convection, FarField, *([Radiation] if heat else []))
    boundary = listed(mesh, model.boundary, "boundary", kinds)
    interfaces = listed(mesh, model.interfaces, "interfaces", (Contact, Partition))
    check_alone(mesh, boundary + interfaces, (Fixed,))
    for kind in (Contact, Partition):
        check_alone(mesh, [pair for pair in interfaces if isinstance(pair[1], kind)], (kind,))
    initial = given_or_solved(mesh, model.initial, name, unit, "initial")
    if isinstance(initial, Regional):
        require(mesh, initial, "Add it to the dict of initial values.")
    source_unit = "W/m^3" if heat else f"{amount}/(m^3 s)"
    return Transport(
        mesh,
        name,
        unit,
        amount,
        int(model.degree),
        source=bind(mesh, model.source, source_unit, "source"),
        initial=initial,
        velocity=given_or_solved(mesh, model.velocity, "velocity", "m/s", "velocity", shape="vector"),
        boundary=[(where, _bind_condition(mesh, where, condition, unit, amount)) for where, condition in boundary],
        interfaces=[(where, _bind_interface(mesh, where, condition, heat)) for where, condition in interfaces],
        levels=_levels(model),
        **terms,
    )


def _levels(model: Heat | Species) -> list[Any]:
    def within(given: Any) -> list[Any]:
        match given:
            case Mapping() | list() | tuple():
                return [
                    level
                    for part in (given.values() if isinstance(given, Mapping) else given)
                    for level in within(part)
                ]
            case Fixed(level) | FarField(level) | Convection(_, level) | Radiation(_, level) | Perfusion(_, level):
                return within(level)
        return [given] if isinstance(given, str | Real) else []

    return within([model.initial, model.boundary, getattr(model, "perfusion", None)])


def _is_mass(level: Any) -> bool:
    try:
        to_si(level, "kg/m^3", "level")
    except InputError:
        return False
    return isinstance(level, str) and "g" in level


def _bind_condition(mesh: Mesh, where: str, condition: Any, unit: str, amount: str) -> Any:
    heat = amount == "J"

    def bound(key: str, unit: str, **options: Any) -> Regional:
        name = f"{type(condition).__name__} {key} on {where!r}"
        value = bind(mesh, getattr(condition, key), unit, name, **options)
        require(mesh, value, "Give it for every region that the boundary touches.", mesh.faces(where)[:, 0])
        return value

    match condition:
        case Fixed():
            return Fixed(bound("value", unit))
        case Flux():
            return Flux(bound("value", "W/m^2" if heat else f"{amount}/(m^2 s)"))
        case Convection():
            return Convection(bound("h", "W/(m^2 K)" if heat else "m/s", limit="non-negative"), bound("ambient", unit))
        case Radiation():
            return Radiation(bound("emissivity", "1", limit="fraction"), bound("ambient", unit))
    if mesh.dim < 3 and mesh.symmetry not in ("spherical", "axisymmetric"):
        raise InputError(
            f"FarField on {where!r} needs a spherical, axisymmetric or 3-D mesh: in a plane no steady field decays "
            "as 1/distance. Use Fixed on a distant boundary."
        )
    centre = np.ravel(to_si_array(condition.centre, "m", "FarField centre"))
    if len(centre) > 3 or (len(centre) < mesh.dim and centre.any()) or (mesh.symmetry and centre[0]):
        raise InputError(f"The FarField centre on {where!r} must be a point, and on the axis if the mesh has one.")
    return FarField(bound("value", unit), np.pad(centre, (0, 3 - len(centre)))[: mesh.dim])


def _bind_interface(mesh: Mesh, where: str, condition: Contact | Partition, heat: bool) -> Contact | Partition:
    if anywhere(mesh.comm, ~mesh.inner(where)):
        raise InputError(
            f"{type(condition).__name__} needs an inner surface, but {where!r} has faces on the outside. "
            "Name the surface that the two bodies share, or use Convection on an outer one."
        )
    if isinstance(condition, Contact):
        unit = "m^2 K/W" if heat else "s/m"
        resistance = bind(mesh, condition.resistance, unit, f"Contact resistance on {where!r}", limit="non-negative")
        if len(resistance.pieces) != 1 or isinstance(condition.resistance, Mapping):
            raise InputError(f"The Contact on {where!r} takes one resistance, which both sides share.")
        return Contact(resistance)
    ratio = to_si(condition.ratio, "1", f"Partition ratio on {where!r}")
    if ratio <= 0:
        raise InputError(f"The Partition ratio on {where!r} must be positive, not {ratio:g}.")
    mesh.cells(condition.region)
    return Partition(ratio, condition.region)
