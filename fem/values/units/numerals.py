"""Numbers as people write them: decimal commas, grouped thousands, powers of ten, typographic signs."""

import re
import unicodedata

from ...errors import InputError

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_LOOKALIKES = str.maketrans("−–‐‑º˚’∕", "----°°'/")

_DIGITS = r"(?:\d{1,3}(?: \d{3})+(?!\d)|\d|[.,]\d)[\d.,']*"
_POWER_OF_TEN = r"10 ?(?:\^|\*\*) ?(?:(?P<power>[-+]?\d+)(?![\d.,])|[({](?P<bracketed>[-+]?\d+)[)}])"
_SCALED = re.compile(rf"(?P<sign>[-+]?)(?:(?P<digits>{_DIGITS}) ?[x×*·⋅] ?)?{_POWER_OF_TEN}", re.ASCII)
_PLAIN = re.compile(rf"(?P<sign>[-+]?)(?P<digits>{_DIGITS})(?:[eE](?P<power>[-+]?\d+))?", re.ASCII)


def normalise(text: str) -> str:
    """Plain characters for typographic ones: superscripts become `^` powers, and blanks one space."""
    if not text.isascii():
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    return " ".join(text.split())


def split_number(text: str, decimal: str | None = None) -> tuple[float, str]:
    """The number with which `text` starts, and the rest. `decimal` is the decimal mark, where it is known."""
    text = normalise(text)
    match = _SCALED.match(text) or _PLAIN.match(text)
    if not match:
        raise InputError("it does not start with a number")
    power = match["power"] or match.groupdict().get("bracketed") or "0"
    digits = _with_decimal_point(match["digits"] or "1", decimal)
    return float(f"{match['sign']}{digits}e{power}"), text[match.end() :].strip()


def starts_with_number(text: str) -> bool:
    """Whether `text` starts with digits, after any sign or decimal mark."""
    return bool(_PLAIN.match(normalise(text)))


def decimal_marks(text: str) -> set[str]:
    """The decimal marks with which the number that starts `text` makes sense."""
    match = _PLAIN.match(normalise(text))
    return {mark for mark in ".," if match and _ungrouped(match["digits"], mark)}


def _with_decimal_point(digits: str, decimal: str | None) -> str:
    by_point, by_comma = (_ungrouped(digits, mark) if decimal in (None, mark) else None for mark in ".,")
    if by_point and by_comma and "," in digits:
        raise InputError(f"{digits} is ambiguous: write {by_point} or {by_comma}")
    if plain := by_point or by_comma:
        return plain
    raise InputError(f"{digits} is not a number" + (f" with {decimal!r} as its decimal mark" if decimal else ""))


def _ungrouped(digits: str, mark: str) -> str | None:
    """`digits` as Python writes them, if `mark` is the decimal mark; None if it cannot be."""
    whole, point, fraction = digits.partition(mark)
    if whole.isdecimal() and fraction.isdecimal():  # most cells of a long table
        return f"{whole}.{fraction}"
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([ .,'])\d{3}(?:\1\d{3})*", whole) or not re.fullmatch(r"\d*", fraction):
        return None
    if mark == "," and point and not fraction:
        return None
    return re.sub(r"\D", "", whole) + ("." + fraction if point else "")
