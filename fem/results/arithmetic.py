"""NumPy's ufuncs on fields and constants: the formula, the unit and the name of the result."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..values.units.arithmetic import NUMBER, UNKNOWN, FieldUnit, Role, common, in_role, multiplied, read_constant
from .formulas import Formula, Pointwise, rescaled

_SIGNS = {np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/", np.power: "**", np.matmul: "@"}
_COMPARISONS = (np.greater, np.greater_equal, np.less, np.less_equal)
_OF_LIKE_VALUES = (np.add, np.subtract, np.maximum, np.minimum, np.fmax, np.fmin, np.hypot, np.arctan2, *_COMPARISONS)
_ROUNDINGS = (np.floor, np.ceil, np.rint, np.trunc)
_POWERS: dict[np.ufunc, float] = {np.sqrt: 1 / 2, np.cbrt: 1 / 3, np.square: 2, np.reciprocal: -1}
_MONOTONIC = (np.exp, np.exp2, np.expm1, np.log, np.log2, np.log10, np.log1p, np.sqrt, np.cbrt, np.tanh)
_STEPS = (*_COMPARISONS, *_ROUNDINGS, np.sign, np.heaviside, np.remainder, np.floor_divide, np.arctan2)
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Operand:
    """A field's formula or a constant's numbers. Only a bare number has no unit."""

    value: Any
    unit: FieldUnit | None
    name: str

    @classmethod
    def constant(cls, given: Any, dim: int) -> "Operand":
        numbers, unit = read_constant(given)
        if numbers.shape == (3,) and not numbers[dim:].any():
            numbers = numbers[:dim]
        if numbers.shape not in ((), (dim,)):
            raise InputError(
                f"A field combines with a field, a number or a vector of {dim}, not with the shape {numbers.shape}."
            )
        return cls(numbers, unit, given if isinstance(given, str) else "vector" if numbers.ndim else f"{numbers:g}")

    @property
    def is_field(self) -> bool:
        return isinstance(self.value, Formula)

    def converted(self, factor: float, shift: float = 0.0) -> "Operand":
        value = rescaled(self.value, factor, shift) if self.is_field else self.value * factor + shift
        return replace(self, value=value)


def apply(ufunc: np.ufunc, operands: list[Operand]) -> tuple[str, FieldUnit, Formula]:
    shape, factor = _shape(ufunc, operands), 1.0
    if ufunc in _OF_LIKE_VALUES:
        operands, unit = _in_one_unit(ufunc, *operands)
    elif ufunc in (np.multiply, np.divide, np.matmul):
        operands, unit, factor = _product(-1 if ufunc is np.divide else 1, *operands)
    elif ufunc in (np.negative, np.positive, np.absolute, np.fabs, *_ROUNDINGS):
        unit = operands[0].unit or NUMBER
        unit = unit.scaled(-1, exact=True) if ufunc is np.negative else unit
    elif (power := _fixed_power(ufunc, operands)) is not None:
        unit, factor = multiplied([(operands[0].unit or NUMBER, power)])
    else:
        pure = [operand.unit is None or operand.unit.fits(NUMBER) for operand in operands]
        operands = [
            operand.converted(*operand.unit.conversion(NUMBER)) if operand.unit and is_pure else operand
            for operand, is_pure in zip(operands, pure, strict=True)
        ]
        certain = all(pure) and all(operand.unit.certain for operand in operands if operand.unit)
        unit = replace(NUMBER, certain=certain) if pure[0] or len(operands) == 1 else UNKNOWN
    return _name(ufunc, operands), unit, rescaled(_formula(ufunc, operands, shape), factor)


def level_in(unit: FieldUnit, level: Any) -> float:
    """A level as a number in a field's unit, which a bare number is already."""
    number, given = read_constant(level)
    if number.ndim:
        raise InputError(f"The level must be one number, not {level!r}.")
    given = in_role(given, "compared", unit)
    if not given.fits(unit) and unit.certain:
        raise InputError(f"The level {level!r} is in {given.name}, but the field is in {unit.name}.")
    factor, shift = given.conversion(unit) if given.fits(unit) else (1, 0)
    return float(number * factor + shift)


def outrank_pint(kind: type) -> None:
    """Make `quantity * field` the field's business. Pint would wrap the field up as if it were a number."""
    if compat := sys.modules.get("pint.compat"):
        compat.upcast_type_map[f"{kind.__module__}.{kind.__qualname__}"] = kind


def _in_one_unit(ufunc: np.ufunc, first: Operand, second: Operand) -> tuple[list[Operand], FieldUnit]:
    field = (first if first.is_field else second).unit or NUMBER
    role: Role = "added" if ufunc is np.add else "subtracted" if ufunc is np.subtract and first.is_field else "compared"
    left, right = (o.unit if o.unit and o.is_field else in_role(o.unit, role, field) for o in (first, second))
    unit = common(left, right) if first.is_field else common(right, left)
    operands = [
        each.converted(*own.conversion(unit)) if own.fits(unit) else each
        for each, own in ((first, left), (second, right))
    ]
    if ufunc in (*_COMPARISONS, np.arctan2):
        return operands, NUMBER
    a, b = left.temperatures, right.temperatures
    if a is None or b is None or not left.fits(right):
        return operands, replace(unit, temperatures=None)
    count = round(a + b, 9) if ufunc is np.add else round(a - b, 9) if ufunc is np.subtract else a if a == b else None
    return operands, replace(unit, temperatures=count)


def _product(power: int, first: Operand, second: Operand) -> tuple[list[Operand], FieldUnit, float]:
    if first.unit and second.unit:
        operands, units = [], []
        for each, unit, other in ((first, first.unit, second), (second, second.unit, first)):
            if each.is_field and unit.is_shifted and not other.is_field:
                raise InputError(f"{each.name} is in {unit.name}, which has no true zero. Multiply it in kelvin.")
            if not each.is_field and unit.temperatures is None:  # such as "20 degC"
                each = each.converted(*replace(unit, temperatures=1).conversion(unit := FieldUnit.read("K")))
            operands.append(each)
            units.append(unit)
        return operands, *multiplied([(units[0], 1), (units[1], power)])
    if first.unit:
        if power < 0 and not second.value.all():
            raise InputError(f"{first.name} is divided by zero.")
        return [first, second], first.unit.scaled(None if second.value.ndim else float(second.value) ** power), 1.0
    unit = second.unit or NUMBER
    unit, factor = (unit, 1.0) if power > 0 else multiplied([(unit, -1)])
    return [first, second], unit.scaled(None if first.value.ndim else float(first.value)), factor


def _fixed_power(ufunc: np.ufunc, operands: list[Operand]) -> float | None:
    if ufunc not in (np.power, np.float_power):
        return _POWERS.get(ufunc)
    exponent = operands[1]
    if exponent.is_field or exponent.value.ndim:
        return None
    if exponent.unit and not exponent.unit.fits(NUMBER):
        raise InputError(f"An exponent must be a pure number, not {exponent.name}.")
    return float(exponent.value)


def _shape(ufunc: np.ufunc, operands: list[Operand]) -> tuple[int, ...]:
    shapes = [operand.value.shape for operand in operands]
    if ufunc is np.matmul:
        if all(shapes) and shapes[0][-1] == shapes[1][0]:
            return shapes[0][:-1] + shapes[1][1:]
    else:
        # A scalar field may scale a vector, but is not added to one.
        strict = ufunc in _OF_LIKE_VALUES
        distinct = {each.value.shape for each in operands if each.value.shape or (strict and each.is_field)}
        if len(distinct) <= 1:
            return max(shapes)
    kinds = " and ".join(f"the {('scalar', 'vector', 'matrix')[len(o.value.shape)]} {o.name}" for o in operands)
    raise InputError(f"Cannot {ufunc.__name__} {kinds}. Take a component, as in field[0], or the magnitude().")


def _formula(ufunc: np.ufunc, operands: list[Operand], shape: tuple[int, ...]) -> Formula:
    fields = [operand.value for operand in operands if operand.is_field]

    def function(*read: np.ndarray) -> np.ndarray:
        remaining = iter(read)
        arrays = [next(remaining) if each.is_field else each.value[None, None] for each in operands]
        if ufunc is np.matmul:
            left, right = ("i" * (arrays[0].ndim - 3), "k" * (arrays[1].ndim - 3))
            return np.einsum(f"...{left}j,...j{right}->...{left}{right}", *arrays)
        return ufunc(*(array.reshape(array.shape + (1,) * (2 + len(shape) - array.ndim)) for array in arrays))

    by_constant = ufunc in (np.multiply, np.matmul) or (ufunc is np.divide and operands[0].is_field)
    linear = ufunc in (np.add, np.subtract, np.negative, np.positive) or (by_constant and len(fields) == 1)
    return Pointwise(function, fields, shape, linear=linear, monotonic=ufunc in _MONOTONIC, steps=ufunc in _STEPS)


def _name(ufunc: np.ufunc, operands: list[Operand]) -> str:
    if ufunc in _SIGNS:
        name = f" {_SIGNS[ufunc]} ".join(f"({each.name})" if " " in each.name else each.name for each in operands)
    else:
        name = f"{ufunc.__name__}({', '.join(operand.name for operand in operands)})"
    return name if len(name) <= _LONGEST_NAME else "field"
