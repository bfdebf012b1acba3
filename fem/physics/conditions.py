"""What holds on boundaries and inner surfaces. Every flux is positive into the body."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import among
from ..parallel import anywhere


@dataclass(frozen=True)
class Fixed:
    """Holds the temperature or concentration at `value`."""

    value: Any


@dataclass(frozen=True)
class Flux:
    """Supplies `value`, in W/m2 or mol/(m2 s)."""

    value: Any


@dataclass(frozen=True)
class Convection:
    """Supplies h (ambient - u); `h` in W/(m2 K) for heat and m/s for a species."""

    h: Any
    ambient: Any


@dataclass(frozen=True)
class Radiation:
    """Supplies emissivity sigma (ambient^4 - T^4), from large surroundings."""

    emissivity: Any
    ambient: Any


@dataclass(frozen=True)
class FarField:
    """Stands for an unbounded medium that tends to `value` far from `centre` (the origin unless given).

    The field is taken to fall as exp(-s sqrt(sink))/s, where s = sqrt(x.K^-1.x). That is its steady shape.
    """

    value: Any
    centre: Any = (0, 0, 0)


@dataclass(frozen=True)
class Contact:
    """A jump of `resistance` times the flux; in m2 K/W for heat and s/m for a species."""

    resistance: Any


@dataclass(frozen=True)
class Partition:
    """The value in `region` is `ratio` times that on the other side, and the flux is continuous."""

    ratio: Any
    region: str


@dataclass(frozen=True)
class Perfusion:
    """Pennes' term, coefficient (arterial - T); `coefficient` in W/(m3 K)."""

    coefficient: Any
    arterial: Any


@dataclass(frozen=True)
class Wall:
    """The fluid sticks to a wall that moves at `velocity`, a vector."""

    velocity: Any = 0


@dataclass(frozen=True)
class Slip:
    """No flow through the surface and no shear on it: a plane of symmetry or a free surface of known shape."""


@dataclass(frozen=True)
class Inflow:
    """Either `flow_rate`, with the developed profile of the cross-section, or `velocity`.

    `flow_rate` is in m3/s, or m2/s on a planar 2-D mesh. `velocity` is a vector, or one number for the inward speed.
    """

    flow_rate: Any = None
    velocity: Any = None

    def __post_init__(self) -> None:
        if (self.flow_rate is None) == (self.velocity is None):
            raise InputError("Inflow takes either flow_rate= or velocity=. Give exactly one of them.")


@dataclass(frozen=True)
class Pressure:
    """An opening with the normal stress -`value` (Pa) and no tangential velocity."""

    value: Any = 0


def listed(mesh: Mesh, given: Any, argument: str, kinds: tuple[type, ...]) -> list[tuple[str, Any]]:
    """A dict of conditions, or lists of them, as checked pairs of boundary name and condition."""
    valid = ", ".join(kind.__name__ for kind in kinds)
    if not isinstance(given, Mapping | None):
        raise InputError(f"{argument} must be a dict by boundary name, such as {{'wall': {kinds[0].__name__}(...)}}.")
    pairs = []
    for name, entry in (given or {}).items():
        mesh.faces(name)
        for condition in entry if isinstance(entry, list | tuple) else [entry]:
            if not isinstance(condition, kinds):
                raise InputError(f"{argument}[{name!r}] is {condition!r}, but this model takes there: {valid}.")
            pairs.append((name, condition))
    return pairs


def check_alone(mesh: Mesh, pairs: list[tuple[str, Any]], kinds: tuple[type, ...]) -> None:
    """Raise where a condition of one of `kinds` shares faces with any other, which it would silently override."""
    for (name, first), (other, second) in combinations(pairs, 2):
        exclusive = isinstance(first, kinds) or isinstance(second, kinds)
        if exclusive and anywhere(mesh.comm, among(mesh.faces(name), mesh.faces(other))):
            raise InputError(
                f"{type(first).__name__} on {name!r} and {type(second).__name__} on {other!r} act on the same faces, "
                "and only one can hold there. Remove one, or name separate parts with Mesh.with_boundary."
            )
