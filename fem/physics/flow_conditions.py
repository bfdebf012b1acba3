"""What holds on the boundaries of a fluid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from .laws import Law
from .regional import Regional, bind
from .terms import Repetition, Term


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowCondition(Term):
    """Which parts of the velocity are held on the boundary `where`: at zero, unless a value is given."""

    where: str
    holds_normal: bool = True
    holds_tangent: bool = True
    is_open: bool = False  # fluid may pass
    velocity: Regional | None = None
    flow_rate: Regional | None = None
    pressure: Regional | None = None


class FlowLaw(Law):
    """A law for the `boundary=` of a flow."""

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition | Repetition:
        raise NotImplementedError


@dataclass(frozen=True)
class Wall(FlowLaw):
    """The fluid sticks to a wall that moves at `velocity`, a vector."""

    velocity: Any = 0

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        velocity = bind(mesh, self.velocity, "m/s", f"velocity of the {name}", shape="vector")
        return FlowCondition(name=name, where=where, velocity=None if velocity.is_zero else velocity)


@dataclass(frozen=True)
class Slip(FlowLaw):
    """No flow through the surface and no shear on it: a plane of symmetry or a free surface of known shape."""

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        return FlowCondition(name=name, where=where, holds_tangent=False)


@dataclass(frozen=True)
class Inflow(FlowLaw):
    """Either `flow_rate`, with the developed profile of the cross-section, or `velocity`.

    `flow_rate` is in m3/s, or m2/s on a planar 2-D mesh. `velocity` is a vector, or one number for the inward speed.
    """

    flow_rate: Any = None
    velocity: Any = None

    def __post_init__(self) -> None:
        if (self.flow_rate is None) == (self.velocity is None):
            raise InputError("Inflow takes either flow_rate= or velocity=. Give exactly one of them.")

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        if self.flow_rate is None:
            velocity = bind(mesh, self.velocity, "m/s", f"velocity of the {name}", shape="vector")
            return FlowCondition(name=name, where=where, is_open=True, velocity=replace(velocity, inward=True))
        unit = "m^2/s" if mesh.dim == 2 and not mesh.symmetry else "m^3/s"
        rate = bind(mesh, self.flow_rate, unit, f"flow_rate of the {name}")
        if rate.required & {"x", "T", "c"} or isinstance(self.flow_rate, Mapping):
            raise InputError(f"The flow_rate of the {name} is a total, and may depend only on t and on controls.")
        return FlowCondition(name=name, where=where, is_open=True, flow_rate=rate)


@dataclass(frozen=True)
class Pressure(FlowLaw):
    """An opening with the normal stress -`value` (Pa) and no tangential velocity."""

    value: Any = 0

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        pressure = bind(mesh, self.value, "Pa", name)
        return FlowCondition(name=name, where=where, holds_normal=False, is_open=True, pressure=pressure)
