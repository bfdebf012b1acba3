"""An amount that lies on a boundary: adsorbed, bound to receptors, or deposited."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from .problem import ScalarModel
from .quantity import substance
from .regional import bind, require
from .species import checked_name
from .terms import Diffusion, Storage
from .transport import Transport, checked_mesh


@dataclass(frozen=True, eq=False)
class SurfaceSpecies(ScalarModel):
    """An amount for each unit of area of the boundary `on`, in mol/m2, or in kg/m2 if `initial` has units of mass.

    It changes by a `Reaction` on that boundary, and spreads along it with `diffusivity`, in m2/s.
    """

    mesh: Mesh
    on: str
    _: KW_ONLY
    name: str
    initial: Any = 0
    diffusivity: Any = 0
    degree: int = 2
    _problem: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh, name = checked_mesh(self.mesh), checked_name(self.name)
        if not isinstance(self.on, str):
            raise InputError(f"on must be the name of one boundary, not {self.on!r}.")
        if isinstance(self.degree, bool) or self.degree not in (1, 2, 3):
            raise InputError(f"degree must be 1, 2 or 3, not {self.degree!r}.")
        cells = mesh.faces(self.on)[:, 0]
        given = self.initial[name] if hasattr(self.initial, "fields") else self.initial
        amount = (
            "kg"
            if "g" in str(getattr(given, "unit", getattr(given, "units", isinstance(given, str) and given)))
            else "mol"
        )
        initial = bind(mesh, given, f"{amount}/m^2", f"initial {name}")
        diffusivity = bind(mesh, self.diffusivity, "m^2/s", f"diffusivity of {name}", limit="non-negative")
        for value in (initial, diffusivity):
            require(mesh, value, "Give it for every region that the boundary touches.", cells)
        quantity = substance(name, amount)
        quantity = replace(quantity, alias=None, units={**quantity.units, "field": f"{amount}/m^2"})
        terms = Storage(name="amount", mesh=mesh), Diffusion(name="diffusion", coefficient=diffusivity)
        initial = initial.within(np.isin(mesh.cells(), cells))
        object.__setattr__(self, "_problem", Transport(mesh, quantity, int(self.degree), terms, initial, on=self.on))
