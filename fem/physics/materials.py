"""What a body is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..values.units import to_si
from ..values.value import Value, parse
from .regional import Regional, bind, mapped, require, spread

_PROPERTIES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "k": ("conductivity k", "W/(m K)", {"shape": "tensor", "limit": "positive"}),
    "rho": ("density rho", "kg/m^3", {"limit": "positive"}),
    "cp": ("specific heat cp", "J/(kg K)", {"limit": "positive"}),
    "mu": ("viscosity mu", "Pa s", {"limit": "positive"}),
    "beta": ("expansion coefficient beta", "1/K", {}),
    "sigma": ("electrical conductivity sigma", "S/m", {"shape": "tensor", "limit": "non-negative"}),
    "permeability": ("permeability", "m^2", {"shape": "tensor", "limit": "positive"}),
}


@dataclass(frozen=True)
class Melting:
    """A phase change between solid and liquid, for the `melting` of a `Material`.

    Args:
        temperature: The melting point, in K.
        latent_heat: The heat that is taken up on melting and given back on freezing, in J/kg.
        interval: The range over which that heat is taken up evenly, centred on the melting point. It is a
            positive difference in K. For a pure substance take about 1 % of the problem's range.

    Example:
        >>> from nusselt import Material, Melting
        >>> wax = Material(k=0.2, rho=800, cp=2100, melting=Melting("55 degC", "200 kJ/kg", "2 K"))
        >>> print(wax.melting.liquid_fraction(328.65))
        0.75
    """

    temperature: Any
    latent_heat: Any
    interval: Any

    def __post_init__(self) -> None:
        converted = {
            "temperature": to_si(self.temperature, "K", "the melting temperature"),
            "latent_heat": to_si(self.latent_heat, "J/kg", "latent_heat"),
            "interval": to_si(self.interval, "K", "the melting interval", difference=True),
        }
        if converted["latent_heat"] < 0:
            raise InputError("latent_heat must not be negative. It is given back on freezing.")
        if converted["interval"] <= 0:
            raise InputError("The melting interval must be positive. For a pure substance take about 1 % of the range.")
        object.__setattr__(self, "_typed", {name: getattr(self, name) for name in converted})
        for name, value in converted.items():
            object.__setattr__(self, name, value)

    def liquid_fraction(self, temperature: Any) -> Any:
        """Return the share that has melted, from 0 to 1.

        Args:
            temperature: A number, an array or a `Field`, in K.
        """
        return np.clip((temperature - (self.temperature - self.interval / 2)) / self.interval, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Material:
    """The properties of a solid or a fluid. Give only those that the problem needs; none has a default.

    Each property is a *value* (see `help(nusselt)`), so it may depend on the place, the temperature or a
    species. One that is given as one number or string reads back as an SI float. `k`, `sigma` and
    `permeability` may also be a matrix or `Fibres`.

    For heat in a porous medium, give the effective `k`, and the fluid's `rho` and `cp` for what is carried.
    In a transient those also stand for what the bed stores.

    Args:
        k: The thermal conductivity, in W/(m K).
        rho: The density, in kg/m³.
        cp: The specific heat capacity, in J/(kg K).
        mu: The dynamic viscosity, in Pa s. In a `Flow` it makes the material a fluid.
        beta: The volumetric thermal expansion coefficient, in 1/K, for buoyancy.
        melting: A `Melting`, for latent heat.
        sigma: The electrical conductivity, in S/m.
        permeability: The permeability of the porous medium that the fluid fills, in m².

    Example:
        >>> from nusselt import Material
        >>> steel = Material(k=lambda T: 11 + 0.013 * T, rho="7.9 g/cm3", cp="0.5 kJ/(kg K)")
        >>> steel.cp
        500.0
    """

    k: Any = None
    rho: Any = None
    cp: Any = None
    mu: Any = None
    beta: Any = None
    melting: Melting | None = None
    sigma: Any = None
    permeability: Any = None

    def __post_init__(self) -> None:
        typed = {key: given for key in _PROPERTIES if isinstance(given := getattr(self, key), str)}
        object.__setattr__(self, "_typed", typed)
        for key, (name, unit, options) in _PROPERTIES.items():
            given = getattr(self, key)
            if given is not None and not isinstance(given, Mapping):
                value = parse(given, unit, name, **options)
                if not callable(given) and value.constant is not None and value.constant.ndim == 0:
                    object.__setattr__(self, key, float(value.constant))
        if not isinstance(self.melting, Melting | None):
            raise InputError(f"melting must be Melting(temperature, latent_heat, interval), not {self.melting!r}.")


def check_materials(mesh: Mesh, material: Any, *, everywhere: bool) -> None:
    entries, labels = spread(mesh, material, "material")
    for name, entry in entries or [("material", material)]:
        if not isinstance(entry, Material):
            raise InputError(f"The {name} must be a Material(...) or a dict of them by region, not {entry!r}.")
    if everywhere:
        require(mesh, Regional("material", (), labels), "Add it to the dict of materials.")


def material_property(mesh: Mesh, material: Any, key: str) -> Regional:
    name, unit, options = _PROPERTIES[key]
    return bind(mesh, _pick(material, key), unit, name, **options)


def latent_heat(mesh: Mesh, material: Any, density: Regional) -> Regional:
    """The latent heat per volume that has been taken up, as a function of T."""
    entries, labels = spread(mesh, _pick(material, "melting"), "melting")
    pieces: list[Value] = []
    combined = np.full_like(labels, -1)
    for index, (name, melting) in enumerate(entries):
        for label, rho in enumerate(density.pieces):
            combined[(labels == index) & (density.labels == label)] = len(pieces)
            pieces.append(_latent_heat(name, melting, rho))
    return Regional("latent heat", tuple(pieces), combined)


def melting_data(mesh: Mesh, material: Any) -> list[tuple[str, str, Regional]]:
    """The symbol, the meaning and the value of each number in a `Melting`."""
    melting = _pick(material, "melting")
    return [
        ("T_m", "melting temperature", bind(mesh, _pick(melting, "temperature"), "K", "temperature")),
        ("L", "latent heat", bind(mesh, _pick(melting, "latent_heat"), "J/kg", "latent_heat")),
        ("ΔT_m", "melting interval", bind(mesh, _pick(melting, "interval"), "K", "interval", difference=True)),
    ]


def _latent_heat(name: str, melting: Melting, density: Value) -> Value:
    def times(share: Callable[[np.ndarray], np.ndarray]) -> Value:
        def compute(arguments: Mapping[str, Any]) -> np.ndarray:
            at_melting = (
                {**arguments, "T": np.full_like(arguments["T"], melting.temperature)}
                if "T" in density.arguments
                else arguments
            )
            return share(arguments["T"]) * (density(at_melting, strict=False) * melting.latent_heat)

        return Value(name, compute, density.required | {"T"}, density.optional)

    slope = times(lambda T: (np.abs(T - melting.temperature) < melting.interval / 2) / melting.interval)
    return replace(times(melting.liquid_fraction), slope=slope)


def _pick(material: Any, key: str) -> Any:
    """As the user typed it, which a report repeats."""
    return mapped(material, lambda entry: entry and getattr(entry, "_typed", {}).get(key, getattr(entry, key)))
