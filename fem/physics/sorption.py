"""What a porous or sorbing medium holds of a species."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..values.tables import Table
from ..values.value import Arguments, Value, parse
from .clauses import Clause, clause, word
from .quantity import ConservedQuantity
from .regional import Regional, bind, mapped, merge, spread
from .terms import Storage

_ROUNDED = 1e-6  # of the greatest stated concentration: below this an isotherm follows its chord
_TRACE = 1e-12  # the least concentration at which the ratio of the stored amount to it is taken


@dataclass(frozen=True, eq=False, kw_only=True)
class Sorption(Storage):
    """Each cell has a `ratio` of the stored amount to the concentration, an `isotherm` for that amount, or neither.

    `symbol` is what functions call the concentration.
    """

    ratio: Regional
    isotherm: Regional
    symbol: str
    rounded_below: float = 0.0

    @property
    def is_linear(self) -> bool:
        return not self.isotherm.pieces and not self.ratio.arguments - {"x"}

    @property
    def follows_others(self) -> bool:
        return bool((self.ratio.arguments | self.isotherm.arguments) - {"x", "c", self.symbol})

    @property
    def carried(self) -> Storage:
        """What is sorbed stays behind, and a velocity in pores is the superficial one."""
        return Storage(name=self.name, mesh=self.mesh)

    @property
    def rate_formula(self) -> str:
        return r"\frac{∂S}{∂t}"

    @property
    def definitions(self) -> tuple[str, ...]:
        return (f"S = $u {word(' in a region that gives no storage')}",)

    def _plain_clause(self) -> Clause:
        return clause("", "", ("S/$u", "storage", self.ratio), ("S", "stored amount (isotherm)", self.isotherm))

    def up_to(self, greatest: float) -> Storage:
        """Where the slope is infinite, rounding errors in c would hold much, and Newton's method would stall."""
        return replace(self, rounded_below=_ROUNDED * greatest)

    def capacity(self, cells: np.ndarray | None = None) -> Regional:
        """Of an isotherm this is its chord, which sets the speed of a front and is finite where its slope is not."""

        def of_region(ratio: Value | None, isotherm: Value | None) -> Value:
            if isotherm is None:
                return ratio or parse(1, "1", "storage")

            def chord(arguments: Arguments) -> np.ndarray:
                c = np.maximum(np.abs(arguments[self.symbol]), _TRACE)
                if np.any(
                    np.abs(self._at(isotherm, arguments, 0 * c)) > 1e-9 * np.abs(self._at(isotherm, arguments, c))
                ):
                    raise InputError(
                        f"The {isotherm.name} depends on the concentration, so it is the stored amount itself, and "
                        "must be zero where that is zero. For a retardation factor R(c), give the integral of R."
                    )
                return self._at(isotherm, arguments, c) / c

            return self._reading(isotherm, chord)

        return merge(self.mesh, "storage", [self.ratio, self.isotherm], of_region)

    def stored(self, origin: float) -> Regional:
        """An amount is counted from zero. It is odd in the concentration, so an undershoot stays well posed."""

        def of_region(ratio: Value | None, isotherm: Value | None) -> Value:
            given = isotherm or ratio or parse(1, "1", "storage")

            def amount(arguments: Arguments) -> np.ndarray:
                c = arguments[self.symbol]
                if isotherm is None:
                    return given(arguments, strict=False) * c
                size = np.maximum(np.hypot(c, self.rounded_below), 1e-300)
                return c / size * self._at(isotherm, arguments, size)

            return self._reading(given, amount)

        return replace(merge(self.mesh, "storage", [self.ratio, self.isotherm], of_region), takes_any_sign=True)

    def _at(self, isotherm: Value, arguments: Arguments, c: np.ndarray) -> np.ndarray:
        return isotherm({**arguments, "c": c, self.symbol: c}, strict=False)

    def _reading(self, value: Value, compute: Any) -> Value:
        return replace(value, compute=compute, required=value.required | {self.symbol}, limit="any")


def sorption(mesh: Mesh, quantity: ConservedQuantity, given: Any) -> Storage:
    """The term for what `storage=` was given."""
    if not spread(mesh, given, "storage")[0]:
        return Storage(name="amount", mesh=mesh)
    own = {quantity.symbol, "c"}

    def part(is_isotherm: bool) -> Any:
        return mapped(given, lambda entry: entry if bool(own & _arguments(entry)) == is_isotherm else None)

    ratio = bind(mesh, part(False), "1", "storage", limit="positive")
    isotherm = bind(mesh, part(True), quantity.unit, "storage")
    if "t" in ratio.arguments | isotherm.arguments:
        raise InputError("The storage cannot depend on t. Let it depend on x, on the concentration or on other fields.")
    for table in (table for table in isotherm.tables if np.any(np.diff(table.y) < 0)):
        raise InputError(f"The storage is a table of {table.of}, so it is the stored amount itself, and must not fall.")
    return Sorption(name="amount", mesh=mesh, ratio=ratio, isotherm=isotherm, symbol=quantity.symbol)


def _arguments(entry: Any) -> Set[str]:
    if isinstance(entry, Table):
        return {entry.of}
    return parse(entry, "1", "storage").arguments if callable(entry) else set()
