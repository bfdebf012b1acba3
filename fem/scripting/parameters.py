"""What a scenario lets its user set, and the checked SI values that the script then reads."""

import operator
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown_name, warn

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_COLD = 200  # K; below it, a bare number for a temperature that is usually in degC was likely meant as one


@dataclass(frozen=True)
class Parameter:
    """One input of a `scenario`, with its default, its unit and its limits.

    Args:
        default: A value as a user would type it, such as "10 uL"; None for an option that is off; or a
            function of the other parameters, such as `lambda p: p.radius / 10`. The report shows the
            parameter in the unit of its default.
        unit: The SI unit, such as "m^3"; "1" for a pure number; or one of the types `bool`, `int`, `str`
            and `Path`.
        about: Its meaning, for `nusselt list` and the report. The default is no text.
        above: A bound that it must exceed, in SI. By default there is none, as for the next three.
        at_least: The least value that it may take, in SI.
        below: A bound that it must stay under, in SI.
        at_most: The greatest value that it may take, in SI.
        choices: The values that it may take. By default any.
        difference: Whether it is a temperature difference, so that "5 degC" is 5 K. The default is False.
        optional: Whether "none" turns it off, though it is on by default. The default is False.

    Example:
        >>> from nusselt import Parameter, scenario
        >>> @scenario(
        ...     radius=Parameter("1 mm", "m", "Radius of the fin", above=0),
        ...     size=Parameter(lambda p: p.radius / 2, "m", "Cell size", above=0),
        ... )
        ... def fin(run):
        ...     print(run.parameters.size)
        >>> run = fin(radius="4 mm")
        0.002
    """

    default: Any
    unit: str | type
    about: str = ""
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: tuple[Any, ...] | None = None
    difference: bool = False
    optional: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str) and self.unit not in (bool, int, str, Path):
            raise InputError(f"A Parameter's unit is an SI unit such as 'm', or bool, int, str or Path: {self.unit!r}.")

    def read(self, name: str, given: Any) -> Any:
        """The checked value of what a user gave, in SI."""
        if given is None or (isinstance(given, str) and given.strip().lower() == "none"):
            if self.default is None or self.optional:
                return None
            if self.unit is not str or given is None:
                raise InputError(f"{name} needs a value; it cannot be none.")
        value = self._convert(name, given)
        if self.choices is not None and value not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(map(str, self.choices))}, not {given!r}.")
        for bound, holds, words in (
            (self.above, operator.gt, "above"),
            (self.at_least, operator.ge, "at least"),
            (self.below, operator.lt, "below"),
            (self.at_most, operator.le, "at most"),
        ):
            if bound is not None and not holds(value, bound):
                unit = f" {self.unit}" if isinstance(self.unit, str) and self.unit != "1" else ""
                needed = "positive" if (words, bound) == ("above", 0) else f"{words} {bound:g}{unit}"
                raise InputError(f"{name} must be {needed}, not {given}.")
        return value

    def _convert(self, name: str, given: Any) -> Any:
        if isinstance(self.unit, str):
            from ..values.units import to_si

            value = to_si(given, self.unit, name, difference=self.difference)
            is_bare = isinstance(given, str) and not given.strip()[-1].isalpha()
            if is_bare and value < _COLD and not self.difference and str(self.default).endswith(("degC", "°C")):
                warn(f'{name}={given} is {value:g} K, since a bare number is SI. For Celsius: "{name}={given} degC".')
            return value
        text = str(given).strip()
        if self.unit is bool:
            if text.lower() not in _BOOLEANS:
                raise InputError(f"{name} must be true or false, not {given!r}.")
            return _BOOLEANS[text.lower()]
        if self.unit is int:
            try:
                return int(text.removesuffix(".0"))
            except ValueError:
                raise InputError(f"{name} must be a whole number, not {given!r}.") from None
        return Path(text).expanduser() if self.unit is Path else str(given)


class Values:
    """The parameters of one run as attributes, in SI. It notes which of them the script reads."""

    def __init__(self, declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> None:
        for name in given:
            if name not in declared:
                raise unknown_name("parameter", name, declared)
        self._declared = declared
        self._read: set[str] = set()
        self._values = {name: declared[name].read(name, value) for name, value in given.items()}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._declared:
            raise unknown_name("parameter", name, self._declared)
        self._read.add(name)
        if name not in self._values:
            parameter = self._declared[name]
            default = parameter.default(self) if callable(parameter.default) else parameter.default
            self._values[name] = None if default is None else parameter.read(name, default)
        return self._values[name]


def names_read(values: Values) -> set[str]:
    """The parameters that have been asked for so far."""
    return set(values._read)
