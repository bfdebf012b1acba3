"""What one unit symbol means. Pint takes half a second to load, so the everyday symbols are listed here."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

BASE_SYMBOLS = ("kg", "m", "s", "K", "mol", "A")
_PINT_DIMENSIONS = ("[mass]", "[length]", "[time]", "[temperature]", "[substance]", "[current]")

type Dimension = tuple[Fraction | int, ...]
"""The power of each of `BASE_SYMBOLS`."""


@dataclass(frozen=True)
class Unit:
    """A value in SI is (number + zero) * factor. Exact fractions make "10 uL" the very float 1e-8."""

    factor: Fraction
    dimension: Dimension
    zero: Fraction = Fraction(0)
    difference_only: bool = False


def _unit(factor: str, kg: int = 0, m: int = 0, s: int = 0, kelvin: int = 0, mol: int = 0) -> Unit:
    return Unit(Fraction(factor), (kg, m, s, kelvin, mol, 0))


ONE = _unit("1")
METRE = _unit("1", m=1)
SECOND = _unit("1", s=1)
KELVIN = _unit("1", kelvin=1)

_PREFIXES = {"n": "1e-9", "u": "1e-6", "m": "1e-3", "c": "1e-2", "": "1", "k": "1e3", "M": "1e6"}
_PREFIXED = {
    "m": METRE,
    "s": SECOND,
    "K": KELVIN,
    "g": _unit("1e-3", kg=1),
    "mol": _unit("1", mol=1),
    "L": _unit("1e-3", m=3),
    "l": _unit("1e-3", m=3),
    "M": _unit("1e3", mol=1, m=-3),
    "N": _unit("1", kg=1, m=1, s=-2),
    "Pa": _unit("1", kg=1, m=-1, s=-2),
    "J": _unit("1", kg=1, m=2, s=-2),
    "cal": _unit("4.184", kg=1, m=2, s=-2),
    "W": _unit("1", kg=1, m=2, s=-3),
}
EVERYDAY = {
    **{
        prefix + symbol: replace(unit, factor=unit.factor * Fraction(scale))
        for symbol, unit in _PREFIXED.items()
        for prefix, scale in _PREFIXES.items()
    },
    "degC": replace(KELVIN, zero=Fraction("273.15")),
    "degF": replace(KELVIN, zero=Fraction("459.67"), factor=Fraction(5, 9)),
    "degR": replace(KELVIN, factor=Fraction(5, 9)),
    "pmol": _unit("1e-12", mol=1),
    "min": _unit("60", s=1),
    "h": _unit("3600", s=1),
    "d": _unit("86400", s=1),
    "in": _unit("0.0254", m=1),
    "ft": _unit("0.3048", m=1),
    "lb": _unit("0.45359237", kg=1),
    "cP": _unit("1e-3", kg=1, m=-1, s=-1),
    "cc": _unit("1e-6", m=3),
    "bar": _unit("1e5", kg=1, m=-1, s=-2),
    "mbar": _unit("1e2", kg=1, m=-1, s=-2),
    "atm": _unit("101325", kg=1, m=-1, s=-2),
    "%": _unit("1e-2"),
}

# Never read as part of a run of symbols.
ELECTRIC = {
    prefix + symbol: Unit(Fraction(scale), (kg, m, s, 0, 0, amperes))
    for symbols, (kg, m, s, amperes) in {
        "A": (0, 0, 0, 1),
        "V": (1, 2, -3, -1),
        "S": (-1, -2, 3, 2),
        "ohm Ohm Ω": (1, 2, -3, -2),
    }.items()
    for symbol in symbols.split()
    for prefix, scale in _PREFIXES.items()
}

# Pint lacks some of these, and gives others to something else: here C is never a coulomb, nor F a farad.
_SPELLINGS = {
    "degC": "C oC degree_Celsius celsius Celsius centigrade",
    "degF": "F oF degree_Fahrenheit fahrenheit Fahrenheit",
    "degR": "R",
    "K": "kelvin Kelvin degK",
    "s": "sec secs second seconds S Sec SEC Seconds",
    "min": "mins minute minutes Min MIN Minutes",
    "h": "hr hrs hour hours Hr HR Hours",
    "d": "day days Days",
    "um": "micron microns",
    "in": "inch inches",
    "g": "gm",
    "kg": "Kg",
    "lb": "lbm lbs",
    "kJ": "KJ",
    "kW": "KW",
    "kPa": "KPa",
    "kcal": "Kcal",
    "cP": "cp",
}
KNOWN = EVERYDAY | {spelling: EVERYDAY[symbol] for symbol, text in _SPELLINGS.items() for spelling in text.split()}


@cache
def look_up(word: str) -> Unit | None:
    """The unit that Pint has for `word`, if any."""
    registry = _registry()
    # Pint takes any final s for a plural, and so would read Pas as pascals and cms as centimetres.
    if word.endswith("s") and word[:-1] in KNOWN and len(word) <= 5:
        return None
    try:
        name = registry.get_name(word)
    except Exception:  # Pint raises several kinds for a word that it does not know
        return None
    # To Pint the k of "300 k" is Boltzmann's constant, and the c of "20 c" the speed of light.
    if name.endswith(("_constant", "speed_of_light", "elementary_charge")):
        return None
    return from_pint(registry.Quantity, name) if name else ONE


def from_pint(quantity_type: Any, name: str) -> Unit | None:
    """The unit that a Pint registry calls `name`; None if it is logarithmic or has no place in SI here."""
    if name in ("degree_Celsius", "degree_Fahrenheit"):
        return KNOWN[name]
    try:
        powers = dict(quantity_type(1.0, name).dimensionality)
        dimension = tuple(Fraction(powers.pop(base, 0)) for base in _PINT_DIMENSIONS)
        si = "*".join(f"{base}**{float(power)}" for base, power in zip(BASE_SYMBOLS, dimension, strict=True) if power)
        zero, one = (float(quantity_type(number, name).to(si).magnitude) for number in (0.0, 1.0))
    except Exception:
        return None
    if powers or zero != 0 or not 0 < one < math.inf:
        return None
    return Unit(Fraction(f"{one:.15g}"), dimension, difference_only=name.startswith("delta_"))


def product(factors: list[tuple[Unit, Fraction]]) -> Unit:
    """Units raised to powers and multiplied. Inside a compound unit a degree is a difference."""
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    return Unit(
        math.prod((Fraction(unit.factor**power) for unit, power in factors), start=Fraction(1)),
        tuple(sum(unit.dimension[base] * power for unit, power in factors) for base in range(len(BASE_SYMBOLS))),
        difference_only=any(unit.zero or unit.difference_only for unit, _ in factors),
    )


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
