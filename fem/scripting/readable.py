"""SI numbers in the units that people read."""

from typing import Any

from ..plotting.labels import symbol


def si_unit(unit: str) -> str:
    """The SI unit that has the dimension of `unit`."""
    from ..values.units import parse

    return "1" if unit in ("", "1", "%") else parse(f"1 {unit}")[1]


def in_unit(value: Any, unit: str, *, difference: bool = False) -> Any:
    """An SI number or array, in `unit`."""
    from ..values.units import from_si

    if unit in ("", "1", "%"):
        return value * 100 if unit == "%" else value
    return from_si(value, unit, difference=difference)


def shown(value: float, unit: str, *, difference: bool = False, digits: int = 6, padded: bool = False) -> str:
    """An SI number as text in `unit`. `padded` keeps trailing zeros, so that two numbers compare digit by digit."""
    number = f"{in_unit(value, unit, difference=difference):{'#' * padded}.{digits}g}".removesuffix(".")
    return f"{number} {symbol(unit)}".strip()


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if abs(share) < 0.1 else f"{100 * share:.0f} %"
