"""Choosing between the readings of a unit, and naming dimensions in messages."""

from collections.abc import Sequence
from functools import cache, lru_cache

from ...errors import InputError
from .grammar import readings
from .symbols import BASE_SYMBOLS, Dimension, Unit

_QUANTITIES = {
    "1": "a pure number",
    "m": "a length",
    "m^2": "an area",
    "m^3": "a volume",
    "s": "a time",
    "1/s": "a rate",
    "K": "a temperature",
    "1/K": "an expansion coefficient",
    "K/s": "a heating rate",
    "K/m": "a temperature gradient",
    "kg": "a mass",
    "kg/m^3": "a density",
    "kg/s": "a mass flow",
    "kg/(m^3 s)": "a mass flow per volume",
    "m^3/(kg s)": "a volume flow per mass",
    "m/s": "a speed",
    "m/s^2": "an acceleration",
    "m^2/s": "a diffusivity",
    "m^3/s": "a volume flow",
    "N": "a force",
    "N/m^3": "a force per volume",
    "Pa": "a pressure",
    "Pa s": "a viscosity",
    "J": "an energy",
    "J/m^2": "an energy per area",
    "J/kg": "an energy per mass",
    "J/mol": "an energy per mole",
    "J/(kg K)": "a specific heat",
    "J/(m^3 K)": "a heat capacity per volume",
    "W": "a power",
    "W/m": "a power per length",
    "W/m^2": "a heat flux",
    "W/m^3": "a power per volume",
    "W/kg": "a power per mass",
    "W/(m K)": "a conductivity",
    "W/(m^2 K)": "a heat transfer coefficient",
    "W/(m^3 K)": "a perfusion coefficient",
    "m^2 K/W": "a contact resistance",
    "mol": "an amount",
    "mol/s": "an amount per time",
    "mol/m^3": "a concentration",
    "mol/(m^2 s)": "a species flux",
    "mol/(m^3 s)": "a reaction rate",
    "V": "a voltage",
    "A": "a current",
    "A/m^2": "a current density",
    "S/m": "an electrical conductivity",
    "S/m^2": "an electrical conductance per area",
    "ohm m": "a resistivity",
    "ohm m^2": "an electrical contact resistance",
}

# For the (given, needed) pairs that people mix up, how to get from one to the other.
_ADVICE = {
    ("1/s", "W/(m^3 K)"): "Multiply the perfusion rate by the blood's density and specific heat.",
    ("kg/(m^3 s)", "W/(m^3 K)"): "Multiply the blood flow by the blood's specific heat.",
    ("m^3/(kg s)", "W/(m^3 K)"): "Multiply by the tissue's density and by the blood's density and specific heat.",
    ("m^2/s", "Pa s"): "Multiply a kinematic viscosity by the density.",
    ("kg/m^3", "mol/m^3"): "Divide a mass concentration by the molar mass.",
    ("kg/s", "m^3/s"): "Divide a mass flow by the density.",
    ("W/kg", "W/m^3"): "Multiply by the density.",
    ("W", "W/m^3"): "Divide by the heated volume.",
    ("W", "W/m^2"): "Divide by the heated area.",
    ("W/(m^2 K)", "m^2 K/W"): "The resistance is one over the conductance.",
    ("ohm m", "S/m"): "The conductivity is one over the resistivity.",
    ("A", "A/m^2"): "Divide by the area, or use Terminal(current=).",
}


@lru_cache(maxsize=1024)
def read_unit(text: str, needed: str | None = None) -> Unit:
    """The reading of `text` that has the dimension of the unit `needed`, or else the likeliest."""
    candidates = readings(text)
    if len(candidates) == 1 and needed is None:
        return candidates[0]
    dimension = _likeliest(candidates).dimension if needed is None else read_unit(needed).dimension
    matching = [unit for unit in candidates if unit.dimension == dimension]
    if len({(unit.factor, unit.zero) for unit in matching}) > 1:
        raise InputError(f"{text!r} is ambiguous: put spaces between its symbols, and brackets around the divisor")
    return matching[0] if matching else _likeliest(candidates)


def _likeliest(candidates: Sequence[Unit]) -> Unit:
    """Slow the first time, when it reads the unit of every named quantity."""
    return next((unit for unit in candidates if is_named(unit)), candidates[0])


def require(unit: Unit, needed: str) -> None:
    """Raise unless `unit` has the dimension of the unit `needed`."""
    dimension = read_unit(needed).dimension
    if unit.dimension != dimension:
        given = si_name(unit.dimension)
        is_a = f"is {_QUANTITIES[given]}" if given in _QUANTITIES else f"has the dimension of {given}"
        wanted = "a pure number" if needed == "1" else f"a unit like {needed}"
        advice = _ADVICE.get((given, si_name(dimension)), "")
        raise InputError(f"it {is_a}, where {wanted} is needed. {advice}".rstrip(". "))


def is_named(unit: Unit) -> bool:
    """Whether `unit` measures one of the quantities of heat, mass and flow."""
    return unit.dimension in _named()


def si_name(dimension: Dimension) -> str:
    """The SI unit of a dimension, as it is usually written."""
    if dimension in _named():
        return _named()[dimension]
    powers = zip(BASE_SYMBOLS, dimension, strict=True)
    return " ".join(base if power == 1 else f"{base}^{float(power):g}" for base, power in powers if power)


@cache
def _named() -> dict[Dimension, str]:
    return {readings(name)[0].dimension: name for name in _QUANTITIES}
