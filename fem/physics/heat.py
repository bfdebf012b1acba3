"""Conduction and convection of heat."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from ..errors import InputError
from ..mesh import Mesh
from .clauses import clause
from .enclosure import Enclosure, enclosure_terms
from .enthalpy import Enthalpy
from .laws import Law, Setting
from .materials import Material, check_materials, latent_heat, material_property, melting_data
from .perfusion import Perfusion
from .problem import ScalarModel
from .quantity import HEAT
from .regional import leaves, require
from .terms import Diffusion
from .transport import Transport, checked_mesh, laws_in, stated_values, transport

_COLD = 200.0  # K: a bare number below this is more likely Celsius, if the model radiates or has Celsius elsewhere


@dataclass(frozen=True, eq=False)
class Heat(ScalarModel):
    """Heat transfer by conduction and convection, solved for the temperature T.

    The equation is::

        ρ cp (∂T/∂t + v·∇T) = ∇·(k ∇T) + perfusion + source

    It is solved for the enthalpy, so latent heat and a peak in cp(T) are counted in full. `help(nusselt)`
    says what a *value* may be. A model is immutable; `dataclasses.replace(heat, source=2e3)` makes a
    changed one.

    Conditions set the conducted flux only. What a velocity carries out through a boundary leaves freely, so
    an inlet needs `Fixed`.

    Where no condition sets the level of a steady field, each separate body keeps the heat of its `initial`,
    or without `rho` and `cp` its mean temperature. Its sources and fluxes must then add up to zero, within
    0.1 % of their magnitudes, and no velocity may pass its boundary.

    Args:
        mesh: The `Mesh`.
        material: A `Material`, or a dict of them by region. It needs `k`, and for a transient or with a
            velocity also `rho` and `cp`.
        boundary: A dict of conditions by boundary name: `Fixed` (Dirichlet), `Flux` (Neumann), `Convection`
            (Robin), `Radiation`, `FarField` or `Periodic`. A list of conditions adds their fluxes. A
            boundary with none is insulated.
        source: The heat that is generated, a value in W/m³. It is zero by default, and in the regions that
            a dict leaves out.
        initial: The temperature at time zero, a value in K or a `State`. A transient needs it. A steady
            solve takes it as its first guess.
        velocity: A given velocity that carries the heat, a vector value in m/s or a `State`. It should be
            free of divergence. By default nothing moves; to solve for the flow, use `Coupled`.
        perfusion: A `Perfusion`, or a dict of them by region. By default there is none.
        interfaces: A dict of `Contact` by the name of an inner surface. Elsewhere the temperature is
            continuous.
        enclosures: A list of `Enclosure`, for radiation between surfaces. By default there is none.
        degree: The degree of the Lagrange elements: 1, 2 (the default) or 3.

    Example:
        >>> from nusselt import Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> slab = interval("2 cm", size="5 mm")
        >>> heat = Heat(slab, Material(k=0.5), source="50 kW/m3", boundary={"xmax": Fixed("20 degC")})
        >>> round(steady(heat).temperature.to("degC").max(), 2)
        40.0
    """

    mesh: Mesh
    material: Material | Mapping[str, Material]
    _: KW_ONLY
    boundary: Mapping[str, Any] | None = None
    source: Any = None
    initial: Any = None
    velocity: Any = None
    perfusion: Perfusion | Mapping[str, Perfusion] | None = None
    interfaces: Mapping[str, Any] | None = None
    enclosures: Sequence[Enclosure] | None = None
    degree: int = 2
    _problem: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh = checked_mesh(self.mesh)
        check_materials(mesh, self.material, everywhere=True)
        k, rho, cp = (material_property(mesh, self.material, key) for key in ("k", "rho", "cp"))
        require(mesh, k, "Give it in the Material.")
        for entry in leaves(self.perfusion):
            if not isinstance(entry, Perfusion | None):
                raise InputError(
                    f"perfusion must be Perfusion(coefficient, arterial) or a dict of them, not {entry!r}."
                )
        latent = latent_heat(mesh, self.material, rho)
        melting = melting_data(mesh, self.material) if latent.pieces else []
        wording = clause("", "", ("ρ", "density", rho), ("c_p", "specific heat", cp), *melting)
        storage = Enthalpy(name="enthalpy", mesh=mesh, factors=(rho, cp), latent=latent, wording=wording)
        conduction = Diffusion(name="conduction", coefficient=k, letter="k", meaning="conductivity")
        problem = transport(self, HEAT, [storage, conduction], self.perfusion)
        exchanges = enclosure_terms(Setting(mesh, HEAT, list(problem.terms)), self.enclosures)
        problem = replace(problem, terms=(*problem.terms, *exchanges))
        warnings = _celsius_doubts(self.initial, laws_in(self.boundary, self.perfusion, self.source, self.enclosures))
        object.__setattr__(self, "_problem", replace(problem, warnings=warnings))


def _celsius_doubts(initial: Any, laws: list[Law]) -> tuple[str, ...]:
    values = stated_values(initial, laws)
    suspect = [value for value in values if not isinstance(value, str) and value < _COLD]
    absolute = [type(law).__name__ for law in laws if law.needs_absolute_zero]
    if absolute and any(suspect):
        value, reason = next(filter(None, suspect)), f"{absolute[0]} needs absolute temperatures"
    elif suspect and (others := [each for each in values if re.search("[CF]", str(each))]):
        value, reason = suspect[0], f"Another temperature in this model is {others[0]!r}"
    else:
        return ()
    return (
        f"{reason}, and {value:g} K looks like Celsius: a bare number is kelvin. "
        f"Write '{value:g} degC', or '{value:g} K' if that is meant.",
    )
