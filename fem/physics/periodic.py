"""Faces on which a field repeats."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import among
from ..parallel import anywhere
from .flow_conditions import FlowLaw
from .laws import BoundaryLaw, Setting
from .regional import bind
from .terms import Repetition, Term


@dataclass(frozen=True)
class Periodic(BoundaryLaw, FlowLaw):
    """The value here is that at the matching point of the boundary `other`, plus `jump`, which may depend on t.

    For a flow the velocity repeats, and `jump` is the pressure's. One boundary is the other moved without turning.
    """

    other: str
    _: KW_ONLY
    jump: Any = 0

    is_exclusive = True

    def boundaries(self, where: str) -> list[str]:
        return [where, self.other]

    def terms(self, setting: Setting, where: str) -> list[Term]:
        return [self._repetition(setting.mesh, where, setting.quantity.unit)]

    def term(self, mesh: Mesh, where: str, name: str) -> Repetition:
        return self._repetition(mesh, where, "Pa")

    def _repetition(self, mesh: Mesh, where: str, unit: str) -> Repetition:
        name = f"Periodic on {where!r}"
        if anywhere(mesh.comm, among(mesh.faces(where), mesh.faces(self.other))):
            raise InputError(f"{name} shares faces with its partner {self.other!r}. Name the opposite boundary.")
        for side in (side for side in (where, self.other) if anywhere(mesh.comm, mesh.inner(side))):
            raise InputError(f"{name} needs outer boundaries, but {side!r} has faces inside the body.")
        jump = bind(mesh, self.jump, unit, f"jump of the {name}", difference=True)
        if jump.required - {"t"} or isinstance(self.jump, Mapping):
            raise InputError(f"The {jump.name} is one number for the whole boundary, and may depend on t alone.")
        return Repetition(name=name, where=where, other=self.other, jump=jump)
