"""Units, numbers and names as people read them."""

import re
from collections.abc import Sequence

_LADDERS = {
    "m": (("km", 1e3), ("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9)),
    "s": (("d", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)),
}
_PREFIXES = (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9), ("p", 1e-12))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^")


def symbol(unit: str) -> str:
    """`unit` as it is printed: `°C`, `µL`, `W/m²`, and nothing for a pure number."""
    text = re.sub(r"(?<![A-Za-z])u(?=(m|L|l|s|g|W|J|M|mol)\b)", "µ", unit.replace("deg", "°").replace("**", "^"))
    text = re.sub(r"(?<=[A-Za-z])\^?-?\d+(?![.\d])", lambda power: power[0].translate(_SUPERSCRIPTS), text)
    return "" if unit == "1" else text


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def fitting_unit(magnitude: float, unit: str) -> tuple[str, float]:
    """The multiple of an SI unit in which numbers up to `magnitude` read well, and its size in SI."""
    ladder = _LADDERS.get(unit) or [(prefix + unit, size) for prefix, size in _PREFIXES]
    if not magnitude or not re.match(r"(mol|Pa|[msAJNVW])(?![\w^])", unit):  # a prefix would be wrong on kg or m³
        return symbol(unit), 1.0
    # Seconds read better than minutes until there are several hundred of them.
    fits = (step for step in ladder if abs(magnitude) >= step[1] * (3 if unit == "s" and step[1] > 1 else 0.99999))
    name, size = next(fits, ladder[-1])
    return symbol(name), size


def fitted(value: float, unit: str, digits: int = 4) -> str:
    """An SI number as text, in the multiple of its unit that suits it."""
    name, size = fitting_unit(value, unit)
    rounded = float(f"{value / size:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g} {name}".strip()  # 500 to two digits is not 5e+02


def stamps(times: Sequence[float]) -> list[str]:
    """The times in one unit, so that they compare at a glance, and with the digits that tell them apart."""
    unit, size = fitting_unit(times[-1], "s")
    for digits in range(3, 16):
        texts = [f"t = {float(f'{time / size:.{digits}g}'):.15g} {unit}" for time in times]
        if len(set(texts)) == len(texts):
            break
    return texts


def file_stem(name: str) -> str:
    """`name` made safe for use as part of a file's name."""
    return re.sub(r"[^\w-]+", "_", name)[:60]
