"""What holds on the boundaries of a fluid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from .clauses import Clause, clause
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

    def _plain_clause(self) -> Clause:
        stress = r'(μ (∇\vec v + ∇{\vec v}^"T") \vec n)'
        if self.flow_rate:
            rate = ("Q", "flow rate into the body", self.flow_rate)
            return clause("Inflow", "", rate, note="The profile is the developed one of this cross-section.")
        if self.velocity:
            inward = self.velocity.inward
            meaning = "velocity, or if one number the inward speed" if inward else "velocity"
            return clause("Inflow" if self.is_open else "Moving wall", "", (r"\vec v", meaning, self.velocity))
        if self.holds_normal and self.holds_tangent:
            return clause("Wall at rest", r"\vec v = 0")
        opening = rf"p − \vec n · {stress} = {'p_0' if self.pressure else 0}"
        normal = r"\vec v · \vec n = 0" if self.holds_normal else opening
        tangent = r'{\vec v}_"tangential" = 0' if self.holds_tangent else f'{{{stress}}}_"tangential" = 0'
        return clause(
            "Slip" if self.holds_normal else "Pressure", [normal, tangent], ("p_0", "pressure", self.pressure)
        )


class FlowLaw(Law):
    """A law for the `boundary=` of a flow."""

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition | Repetition:
        raise NotImplementedError


@dataclass(frozen=True)
class Wall(FlowLaw):
    """The no-slip condition of a `Flow`: the fluid sticks to a wall, which may move.

    Where a wall meets an inlet, the wall's velocity holds.

    Args:
        velocity: The velocity of the wall, a vector value in m/s. The default is 0.

    Example:
        >>> from nusselt import Flow, Material, Pressure, Wall, steady
        >>> from nusselt.geometries import rectangle
        >>> sides = {"ymax": Wall(("2 mm/s", 0)), "xmin": Pressure(), "xmax": Pressure()}
        >>> couette = Flow(rectangle(2, 1, size=0.5), Material(mu=1), boundary=sides, inertia=False)
        >>> round(steady(couette).velocity[0].mean(), 6)
        0.001
    """

    velocity: Any = 0

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        velocity = bind(mesh, self.velocity, "m/s", f"velocity of the {name}", shape="vector")
        return FlowCondition(name=name, where=where, velocity=None if velocity.is_zero else velocity)


@dataclass(frozen=True)
class Slip(FlowLaw):
    """The free-slip condition of a `Flow`: no flow through the surface and no shear on it.

    It stands for a plane of symmetry, or for a free surface of known shape.

    Example:
        >>> from nusselt import Flow, Material, Pressure, Slip, steady
        >>> from nusselt.geometries import rectangle
        >>> sides = {"ymax": Slip(), "xmin": Pressure(4), "xmax": Pressure(0)}
        >>> film = Flow(rectangle(2, 1, size=0.5), Material(mu=1), boundary=sides, inertia=False)
        >>> round(steady(film).velocity[0].mean("ymax"), 4)
        1.0
    """

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        return FlowCondition(name=name, where=where, holds_tangent=False)


@dataclass(frozen=True)
class Inflow(FlowLaw):
    """An inlet of a `Flow`, with either its flow rate or its velocity. Give exactly one of the two.

    Args:
        flow_rate: The volume that enters, in m³/s, or in m²/s on a planar 2-D mesh. It gets the fully
            developed profile of the cross-section. It may depend on `t` and on controls.
        velocity: A value in m/s: a vector, or one number for the inward speed.

    Example:
        >>> from nusselt import Flow, Inflow, Material, Pressure, steady
        >>> from nusselt.geometries import rectangle
        >>> ends = {"xmin": Inflow(flow_rate=1), "xmax": Pressure(0)}
        >>> channel = Flow(rectangle(2, 1, size=0.5), Material(mu=1), boundary=ends, inertia=False)
        >>> round(steady(channel).pressure.mean("xmin"), 3)  # 12 mu L Q / H^3
        24.0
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
    """An opening of a `Flow` at a given pressure, as an outlet or an inlet.

    The normal stress is minus the pressure and the tangential velocity is zero, so Poiseuille flow passes
    undisturbed.

    Args:
        value: The pressure, a value in Pa. The default is 0.

    Example:
        >>> from nusselt import Flow, Material, Pressure, steady
        >>> from nusselt.geometries import rectangle
        >>> ends = {"xmin": Pressure("24 Pa"), "xmax": Pressure()}
        >>> channel = Flow(rectangle(2, 1, size=0.5), Material(mu=1), boundary=ends, inertia=False)
        >>> round(steady(channel).volume_flow("xmin"), 4)  # m2/s
        1.0
    """

    value: Any = 0

    def term(self, mesh: Mesh, where: str, name: str) -> FlowCondition:
        pressure = bind(mesh, self.value, "Pa", name)
        return FlowCondition(name=name, where=where, holds_normal=False, is_open=True, pressure=pressure)
