"""Faces on which a field repeats."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import among
from ..parallel import anywhere
from .clauses import clause
from .flow_conditions import FlowLaw
from .laws import BoundaryLaw, Setting
from .regional import bind
from .terms import Repetition, Term


@dataclass(frozen=True)
class Periodic(BoundaryLaw, FlowLaw):
    """A periodic condition: the field here is that at the matching point of another boundary, plus a jump.

    What leaves through one enters through the other. Give it once for each pair, and no condition on
    `other`. A cell may repeat in two or three directions. One boundary must be the other moved without
    turning, face for face. The built-in grids are so, and in Gmsh `Periodic Curve` and `Periodic Surface`
    make them so.

    Where nothing else sets a steady level, the mean temperature is that of `initial`, a species keeps its
    total, and the mean potential is zero.

    Args:
        other: The name of the opposite boundary.
        jump: The difference, in K, mol/m³ or V, which may depend on `t`. In a `Flow` the velocity repeats
            and this is the jump in pressure, in Pa, so `{"xmin": Periodic("xmax", jump="10 Pa")}` drives
            the fluid along x. The default is 0.

    Example:
        >>> from nusselt import Heat, Material, Periodic, steady
        >>> from nusselt.geometries import interval
        >>> cell = interval(2, size=0.5, layers={"resin": 1, "foil": 1})
        >>> plies = {"resin": Material(k=1), "foil": Material(k=4)}
        >>> heat = Heat(cell, plies, boundary={"xmax": Periodic("xmin", jump="1 K")}, initial=300)
        >>> round(steady(heat).heat_flow("xmax") * 2, 4)  # the effective conductivity
        1.6
    """

    other: str
    _: KW_ONLY
    jump: Any = 0

    is_exclusive = True

    def boundaries(self, where: str) -> list[str]:
        """Return the names of the two boundaries that the condition takes up.

        Args:
            where: The name of the boundary on which it is given.
        """
        return [where, self.other]

    def terms(self, setting: Setting, where: str) -> list[Term]:
        return [self._repetition(setting.mesh, where, setting.quantity.unit, ["$u = $u′ + Δ"])]

    def term(self, mesh: Mesh, where: str, name: str) -> Repetition:
        return self._repetition(mesh, where, "Pa", [r"\vec v = \vec v′", "p = p′ + Δ"])

    def _repetition(self, mesh: Mesh, where: str, unit: str, formulas: list[str]) -> Repetition:
        name = f"Periodic on {where!r}"
        if anywhere(mesh.comm, among(mesh.faces(where), mesh.faces(self.other))):
            raise InputError(f"{name} shares faces with its partner {self.other!r}. Name the opposite boundary.")
        for side in (side for side in (where, self.other) if anywhere(mesh.comm, mesh.inner(side))):
            raise InputError(f"{name} needs outer boundaries, but {side!r} has faces inside the body.")
        jump = bind(mesh, self.jump, unit, f"jump of the {name}", difference=True)
        if jump.required - {"t"} or isinstance(self.jump, Mapping):
            raise InputError(f"The {jump.name} is one number for the whole boundary, and may depend on t alone.")
        note = f"A prime marks the matching point of {self.other!r}. What leaves through one enters through the other."
        wording = clause("Periodic", formulas, ("Δ", "jump", jump), note=note)
        return Repetition(name=name, where=where, other=self.other, jump=jump, wording=wording)
