"""The equations of unknowns that are one number. Laws and controls make them; any function may read one by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..values.value import UnusableValueError, Value, parse
from .regional import Regional
from .terms import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class Reservoir(Term):
    """capacity d(number)/dt = source - what the field `of` gains from the terms whose value or ambient it is.

    With no capacity it takes the value at which that gain is the source, and `initial` is only a first guess.
    """

    of: str
    unit: str
    capacity: float
    initial: float
    source: Regional


@dataclass(frozen=True, eq=False, kw_only=True)
class ReservoirValue(Value):
    """The value that a reservoir has. `stated` is what the user gave for it."""

    reservoir: Reservoir
    stated: Any


@dataclass(frozen=True)
class Sensor:
    """Reads the unknown `of` at a point, as its mean over a region or boundary, or with no `place` as a number."""

    of: str
    place: str | tuple[float, ...] | None

    def __str__(self) -> str:
        if isinstance(self.place, tuple):
            return f"{self.of} at ({', '.join(f'{each:.10g}' for each in self.place)}) m"
        return f"the lump {self.of!r}" if self.place is None else f"the mean of {self.of} over {self.place!r}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Regulator(Term):
    """gain (e + reset_rate * integral of e), with e = setpoint - reading, held between `low` and `high`."""

    sensor: Sensor
    setpoint: Regional
    gain: float
    reset_rate: float
    low: float | None
    high: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Relay(Term):
    """Becomes 1 when the reading falls to `on_below`, and 0 when it rises to `off_above`."""

    sensor: Sensor
    on_below: float
    off_above: float


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerSupply(Term):
    """The flow into the field `of` which, times the height of the number `terminal` over `ground`, is `power`."""

    of: str
    terminal: str
    ground: float
    power: Regional


type NumberTerm = Reservoir | Regulator | Relay | PowerSupply


def check_name(name: Any, kind: str) -> None:
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(f"The first argument of {kind} is its name, such as 'heater', and not {name!r}.")


def bind_number(mesh: Mesh, given: Any, unit: str, name: str) -> Regional:
    """A value that is the same everywhere. It may follow time and other numbers."""
    value = parse(given, unit, name)
    if "x" in value.required:
        raise InputError(f"The {name} is one number, so it cannot depend on x.")
    return Regional(name, (value,), np.zeros(len(mesh.cells()), np.int32))


def as_total[T](mesh: Mesh, unit: str, read: Callable[[str], T]) -> T:
    """`read(unit)`. Where the mesh stands for an endless body, the unit may also say for each metre or square metre."""
    try:
        return read(unit)
    except InputError as first:
        if mesh.symmetry in ("spherical", "axisymmetric") or mesh.dim == 3:
            raise
        try:
            return read(f"({unit})/m^2" if mesh.dim == 1 and not mesh.symmetry else f"({unit})/m")
        except UnusableValueError as error:  # the unit fits, and the number does not
            raise error from None
        except InputError:
            raise first from None


def bind_total(mesh: Mesh, given: Any, unit: str, name: str) -> Regional:
    """`bind_number` for a total, such as a power."""
    total = as_total(mesh, unit, lambda each: bind_number(mesh, given, each, name))
    return replace(total, pieces=(replace(total.pieces[0], unit=total_unit(mesh, unit)),))


def total_unit(mesh: Mesh, unit: str) -> str:
    """The unit of a total on this mesh, for a reader."""
    if mesh.symmetry in ("spherical", "axisymmetric") or mesh.dim == 3:
        return unit
    return f"{unit} per m^2" if mesh.dim == 1 and not mesh.symmetry else f"{unit} per m"


def cells_of(reservoir: str, value: Regional) -> np.ndarray:
    """Marks the cells in which `value` is that of the reservoir."""
    is_it = [isinstance(piece, ReservoirValue) and piece.reservoir.name == reservoir for piece in value.pieces]
    return np.array([*is_it, False])[value.labels]
