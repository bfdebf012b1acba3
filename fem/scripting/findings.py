"""What a run records: answers, the assumptions behind their closed forms, profiles and solved models. All SI."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..plotting import Curve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ..results import Field, History, State
    from ..studies import Estimate


@dataclass(frozen=True)
class Assumption:
    """Something that a closed form takes for granted, and whether it holds for this run."""

    statement: str
    holds: bool
    evidence: str

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return f"{self.statement} ({self.evidence})" if self.evidence else self.statement


@dataclass
class Quantity:
    """An answer that `Run.quantity` recorded.

    Attributes:
        value: The computed value, in SI.
        reference: What it is compared with, in SI, or None if there is nothing that applies.
    """

    name: str
    value: float
    unit: str  # for display
    si_unit: str
    about: str
    difference: bool
    reference: float | None = None
    tolerance: float = 0.0
    scale: float | None = None
    broken: tuple[Assumption, ...] = ()
    textbook: tuple[float, str] | None = None
    published: bool = False  # the reference is a published value, not a closed form
    estimate: Estimate | None = None  # from --converge or --adapt

    @property
    def relative_error(self) -> float | None:
        """The departure from the reference, over `scale` or else over the reference; None if there is none."""
        if self.reference is None:
            return None
        scale = abs(self.reference if self.scale is None else self.scale)
        gap = self.value - self.reference
        if scale == 0:  # nothing happens, so all that may be left is rounding
            return 0.0 if abs(gap) <= 1e-9 * abs(self.reference) else float("inf")
        return gap / scale

    @property
    def passed(self) -> bool | None:
        """Whether the error is within the tolerance; None if nothing was compared."""
        return None if self.relative_error is None else abs(self.relative_error) <= self.tolerance


@dataclass(frozen=True)
class Number:
    """A dimensionless group."""

    name: str
    value: float
    formula: str
    meaning: str


@dataclass(frozen=True)
class Axis:
    """The label and display unit of a plot's axis."""

    label: str
    unit: str

    @classmethod
    def read(cls, text: str) -> Axis:
        match = re.fullmatch(r"(.*?)\s*\[(.+)\]", text.strip())
        return cls(match[1], match[2]) if match else cls(text, "1")


@dataclass
class Profile:
    """One plot and the CSV file of its numbers, as `Run.profile` returns it."""

    name: str
    title: str
    x: Axis
    y: Axis
    log: str = ""
    equal: bool = False
    curves: list[Curve] = field(default_factory=list)

    def add(self, label: str, x: ArrayLike, computed: ArrayLike | None = None, exact: ArrayLike | None = None) -> None:
        """Add a curve. Give `computed`, `exact`, or both to draw rings on the exact line.

        Args:
            label: Its name in the legend.
            x: The points, as an array in SI.
            computed: The computed values there, in SI. Alone, they are drawn as a line.
            exact: The values of the closed form there, in SI. Alone, they are drawn as a dashed line.
        """
        import numpy as np

        curve = f"The curve {label!r} of the profile {self.name!r}"
        try:
            along = np.array(x, dtype=float).ravel()
            values = [None if y is None else np.array(y, dtype=float).ravel() for y in (computed, exact)]
        except (TypeError, ValueError) as error:
            raise InputError(f"{curve} takes arrays of SI numbers: {error}.") from None
        if {y.size for y in values if y is not None} != {along.size}:
            raise InputError(f"{curve} needs computed or exact values, one for each of its {along.size} points.")
        self.curves.append(Curve(str(label), along, *values))


@dataclass(frozen=True)
class Derived:
    """A field that a script computed, kept for its ParaView file and pictures."""

    name: str
    title: str
    field: Field
    pictures: bool
    view: NDArray[Any] | None


@dataclass(frozen=True)
class Solved:
    """A result that a `Run` has kept, for its ParaView file, pictures and balance.

    Attributes:
        result: The `State` or `History`.
    """

    name: str
    title: str
    result: State | History
    pictures: bool
    view: NDArray[Any] | None = None
    _until: Callable[[State], float] | None = None

    @property
    def history(self) -> History | None:
        return self.result if hasattr(self.result, "final") else None  # type: ignore[return-value]

    @property
    def state(self) -> State:
        return self.history.final if self.history else self.result  # type: ignore[return-value]
