"""The unit of a field, and what arithmetic makes of it."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ...errors import InputError
from .convert import as_written
from .dimensions import read_unit, si_name
from .symbols import KELVIN, ONE, Unit, product

type Role = Literal["added", "subtracted", "compared"]

_SOLVED = ("K", "Pa", "m/s", "mol/m^3")  # no bare factor is taken to turn one of these into another


@dataclass(frozen=True)
class FieldUnit:
    """name: as it is shown; empty where the arithmetic lost track of it.
    temperatures: how many absolute temperatures the values add up to: 1 for a temperature and for the mean of two,
        0 for a difference, None where that cannot be told. Only a change of scale, such as K to degC, depends on it.
    certain: False after a bare factor, which may have stood for a value in any SI unit.
    """

    name: str
    unit: Unit = ONE
    temperatures: float | None = 0
    certain: bool = True

    @classmethod
    def read(cls, name: str, like: "FieldUnit | None" = None) -> "FieldUnit":
        """The unit of that name; of several readings, the one with the dimension of `like`."""
        try:
            unit = read_unit(name, si_name(like.unit.dimension) if like else None)
        except InputError as error:
            raise InputError(f"The unit {name!r} cannot be read: {error}.") from None
        return cls(name or "1", unit, int(unit.dimension == KELVIN.dimension and not unit.difference_only))

    @property
    def is_temperature(self) -> bool:
        return self.unit.dimension == KELVIN.dimension and self.temperatures == 1

    @property
    def is_shifted(self) -> bool:
        """Whether the numbers count from a zero of their own, as those of a temperature in degC do."""
        return bool(self.unit.zero) and self.temperatures != 0

    def fits(self, other: "FieldUnit") -> bool:
        return bool(self.name and other.name) and self.unit.dimension == other.unit.dimension

    def conversion(self, target: "FieldUnit") -> tuple[float, float]:
        """The factor, and then the shift, that turn numbers in this unit into numbers in `target`."""
        factor = self.unit.factor / target.unit.factor
        shift = self.unit.zero * factor - target.unit.zero
        if shift and self.temperatures not in (0, 1):
            raise InputError(
                f"Cannot convert {self.name} to {target.name}: it is not clear whether this is a temperature or a "
                'difference. Write a temperature as "20 degC" and a difference as "5 delta_degC", or work in kelvin.'
            )
        return float(factor), float(shift) if self.temperatures else 0.0

    def scaled(self, factor: float | None, *, exact: bool = False) -> "FieldUnit":
        """After multiplication by a number, None if it varies. Unless `exact`, it is a bare one of the user's."""
        count: float | None = 0 if 0 in (factor, self.temperatures) else None
        if factor and self.temperatures:
            count = round(self.temperatures * factor, 12)
        return replace(self, temperatures=count, certain=self.certain and exact)

    def as_parameter(self, si: str, refusal: str, difference: bool) -> tuple[float, float]:
        """The factor and shift to the SI unit of a parameter. After a bare factor, a misfit counts as SI already."""
        target = FieldUnit.read(si)
        if self.fits(target):
            return (replace(self, temperatures=0) if difference else self).conversion(target)
        if self.certain:
            raise InputError(
                f"{refusal}: it is in {self.name}, where {si} is needed. Multiply it by the factor between them."
            )
        return 1.0, 0.0

    def changed_to(self, name: str, field: str) -> tuple["FieldUnit", float, float]:
        """The unit `name` for the values of `field`, and the factor and shift that lead there."""
        target = FieldUnit.read(name, self)
        if not self.fits(target):
            raise InputError(
                f"{field} is in {self.name or 'no known unit'}, which cannot be converted to {name}. "
                + 'Give each factor its unit, as in field * "2 W/(m K)".' * (not self.certain)
            )
        if self.is_temperature and target.unit.difference_only:
            raise InputError(f"{field} is a temperature, and {name} is for differences. Use K, degC or degF.")
        return replace(target, temperatures=self.temperatures), *self.conversion(target)


NUMBER = FieldUnit("1")
UNKNOWN = FieldUnit("", certain=False)


def read_constant(value: Any) -> tuple[np.ndarray, FieldUnit | None]:
    """The numbers of a constant and their unit, which a bare number lacks."""
    numbers, unit = as_written(value, "A value beside a field")
    if unit is None:
        return numbers, None
    if unit.dimension == KELVIN.dimension:  # whether it is a difference may depend on its role
        name = "K" if not unit.zero else "degC" if unit.factor == 1 else "degF"
        return numbers, FieldUnit(name, unit, 0 if unit.difference_only else None)
    return numbers * float(unit.factor), FieldUnit(si_name(unit.dimension), replace(unit, factor=Fraction(1)))


def in_role(constant: FieldUnit | None, role: Role, field: FieldUnit) -> FieldUnit:
    """The unit of a constant that is added to a field, taken from it or compared with it. Bare, it is the field's."""
    unit = constant or replace(field, temperatures=None)
    if unit.unit.dimension != KELVIN.dimension or unit.temperatures == 0:
        return replace(unit, temperatures=0)
    sole = 1 if constant and constant.unit.zero else None  # "20 degC" is a temperature where one makes sense
    by_field: dict[float | None, float | None] = {1: 0, 0: sole} if role == "added" else {1: sole, 0: 0}
    return replace(unit, temperatures=field.temperatures if role == "compared" else by_field.get(field.temperatures))


def common(first: FieldUnit, second: FieldUnit) -> FieldUnit:
    """The unit in which two values are added or compared: the first one's, unless only the second is certain."""
    if first.fits(second):
        return replace(first, certain=first.certain and second.certain)
    solved = all(unit.name and si_name(unit.unit.dimension) in _SOLVED for unit in (first, second))
    if solved or (first.certain and second.certain):
        raise InputError(
            f"Values in {first.name} and in {second.name} cannot be added or compared. "
            'If a factor relates them, give it its unit, as in field * "2 W/(m K)".'
        )
    return next((replace(unit, certain=False) for unit in (first, second) if unit.certain), UNKNOWN)


def multiplied(factors: list[tuple[FieldUnit, float]]) -> tuple[FieldUnit, float]:
    """The unit of a product of powers, and a factor for its numbers, which is 1 unless the units cancel."""
    if any(not unit.name or unit.is_shifted for unit, _ in factors):
        return UNKNOWN, 1.0
    certain = all(unit.certain for unit, _ in factors)
    factors = [(unit, power) for unit, power in factors if unit.unit != ONE and power]
    if len(factors) == 1 and factors[0][1] == 1:
        return replace(factors[0][0].scaled(None), certain=certain), 1.0
    unit = product([(unit.unit, Fraction(power).limit_denominator(1000)) for unit, power in factors])
    if not any(unit.dimension):
        return replace(NUMBER, certain=certain), float(unit.factor)
    written = " ".join(_raised(unit.name, power) for unit, power in factors)
    name = si_name(unit.dimension) if unit.factor == 1 else written
    return FieldUnit(name, unit, None if unit.dimension == KELVIN.dimension else 0, certain), 1.0


def _raised(name: str, power: float) -> str:
    return (name if name.isalpha() else f"({name})") + f"^{power:g}" * (power != 1)
