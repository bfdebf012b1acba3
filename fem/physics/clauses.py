r"""How a term says what it is, for a reader: a title, formulas, and the values of their symbols.

A formula is Unicode text with `_`, `^`, braces, `\frac`, `\sqrt` and `\vec` as in TeX, and with words in double
quotes. In it `$u` is the field, `$K` its coefficient of diffusion, and `$q` what the term gives: a flux,
a supply or a drift.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self
from urllib.parse import quote

import numpy as np

from ..values.value import Value


@dataclass(frozen=True)
class Code:
    """A function that is its own formula. What it reads under one of the names in `listed` is given elsewhere."""

    function: Callable[..., Any]
    listed: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Datum:
    """`value` is a `Regional`, a `Value`, a solved field, `Code` or plain text."""

    symbol: str
    meaning: str
    value: Any


@dataclass(frozen=True)
class Clause:
    title: str = ""
    formulas: tuple[str, ...] = ()
    data: tuple[Datum, ...] = ()
    note: str = ""

    def filled(self, **symbols: str) -> Self:
        """With these in place of `$u` and the like."""

        def fill(formula: str) -> str:
            return re.sub(r"\$(\w)", lambda found: symbols.get(found[1], found[0]), formula)

        data = tuple(replace(datum, symbol=fill(datum.symbol)) for datum in self.data)
        return replace(self, formulas=tuple(map(fill, self.formulas)), data=data)


def clause(title: str, formulas: str | Iterable[str], *data: tuple[str, str, Any], note: str = "") -> Clause:
    """Each of `data` is a symbol, its meaning and its value, and is left out if that is None."""
    written = tuple(filter(None, [formulas] if isinstance(formulas, str) else formulas))
    return Clause(title, written, tuple(Datum(*each) for each in data if each[2] is not None), note)


def word(text: str) -> str:
    """Any text, as one symbol of a formula."""
    return f'"{quote(text, safe="", errors="replace")}"'


def constant(number: Any, unit: str, given: Any = None) -> Value:
    """A number or a vector in SI, which the user gave as `given`."""
    array = np.array(number, float)[..., None]
    return Value("constant", lambda _: array, given=given, unit=unit)
