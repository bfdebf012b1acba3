"""The edge of a mesh that stands for an unbounded medium."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import Points
from ..values.units import to_si_array
from .clauses import clause, constant
from .laws import BoundaryLaw, Setting, parameter
from .regional import as_tensor
from .terms import Diffusion, Formula, Input, Reading, Supply, SurfaceFlux, Term


@dataclass(frozen=True)
class FarField(BoundaryLaw):
    """A condition for the outer edge of a mesh that stands for an unbounded medium.

    The field's departure from `value` is taken to fall as exp(−s √sink)/s, where s² = x·K⁻¹x, K is the
    conductivity or diffusivity, and the sink is the model's perfusion or decay. That is its steady shape,
    so keep this boundary beyond the reach of a transient. The mesh must be spherical, axisymmetric or 3-D.

    Args:
        value: What the field tends to far away, a value in K, mol/m³ or V.
        centre: The point from which x is measured, in m. It must lie on the axis if there is one. The
            default is the origin.

    Example:
        >>> from nusselt import FarField, Fixed, Species, steady
        >>> from nusselt.geometries import interval
        >>> shell = interval(1, origin=1, size=0.1, symmetry="spherical")
        >>> state = steady(Species(shell, 1, boundary={"xmin": Fixed(1), "xmax": FarField(0)}))
        >>> round(state.species_flow("xmin"), 3)  # 4 pi D a c
        12.566
    """

    value: Any = parameter("{field}", ambient=True)
    centre: Any = (0, 0, 0)

    def terms(self, setting: Setting, where: str) -> list[Term]:
        dim, centre = setting.mesh.dim, self._centre(setting.mesh, where)
        value = self.values(setting, where)["value"]
        supplies = [term for term in setting.terms if isinstance(term, Supply)]
        sinks = {f"sink {i}": term.inputs["self.coefficient"] for i, term in enumerate(supplies) if _is_sink(term)}
        own = {setting.quantity.symbol, setting.quantity.alias}
        others = {f"other {i}": term for i, term in enumerate(supplies) if not _is_sink(term) and _reads(term, own)}

        def arm(points: Points) -> np.ndarray:
            return points.x[..., :dim] - centre

        def flux(u: Any, value: Any, conductivity: Any, arm: Any, normal: Any, **sinks: Any) -> np.ndarray:
            squared = np.sum(arm * np.linalg.solve(as_tensor(conductivity, dim), arm[..., None])[..., 0], axis=-1)
            return np.sum(arm * normal, axis=-1) / squared * (1 + np.sqrt(sum(sinks.values()) * squared)) * (value - u)

        doubt = Formula(
            name=f"FarField on {where!r} knows of decay and perfusion, but not of a source that depends on the field, "
            "and the field reaches that far. Use decay= or perfusion= for uptake, or a larger mesh.",
            function=lambda u, value, **others: np.abs(u - value) * (sum(others.values()) != 0),
            inputs={"u": Reading(), "value": value, **others},
        )
        inputs: dict[str, Input] = {"u": Reading(), "value": value, "arm": arm, "normal": lambda points: points.normals}
        inputs["conductivity"] = next(term.coefficient for term in setting.terms if isinstance(term, Diffusion))
        damping = r" (1 + s \sqrt{W})" if sinks else ""
        wording = clause(
            "Far field",
            [
                rf"$q = \frac{{\vec r · \vec n}}{{s^2}}{damping} ($u_∞ − $u)",
                r"s^2 = \vec r · $K^{−1} \vec r",
                r"\vec r = \vec x − {\vec x}_0",
            ],
            ("$u_∞", "value far away", value),
            (r"{\vec x}_0", "centre", constant(centre, "m", self.centre)),
            note="W is the coefficient of perfusion or decay beside the boundary." if sinks else "",
        )
        return [
            SurfaceFlux(
                name=f"FarField on {where!r}",
                where=where,
                function=flux,
                inputs=inputs | sinks,
                is_linear=True,
                ambient=value,
                doubt=doubt if others else None,
                wording=wording,
            )
        ]

    def _centre(self, mesh: Mesh, where: str) -> np.ndarray:
        if mesh.dim < 3 and mesh.symmetry not in ("spherical", "axisymmetric"):
            raise InputError(
                f"FarField on {where!r} needs a spherical, axisymmetric or 3-D mesh: in a plane no steady field decays "
                "as 1/distance. Use Fixed on a distant boundary."
            )
        centre = np.ravel(to_si_array(self.centre, "m", "FarField centre"))
        if len(centre) > 3 or (len(centre) < mesh.dim and centre.any()) or (mesh.symmetry and centre[0]):
            raise InputError(f"The FarField centre on {where!r} must be a point, and on the axis if the mesh has one.")
        return np.pad(centre, (0, 3 - len(centre)))[: mesh.dim]


def _is_sink(term: Supply) -> bool:
    return term.name in ("perfusion", "decay") and "self.coefficient" in term.inputs


def _reads(term: Supply, names: set[str | None]) -> bool:
    return any(each == Reading() or names & getattr(each, "arguments", set()) for each in term.inputs.values())
