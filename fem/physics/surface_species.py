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
    """An amount for each unit of area of a boundary: adsorbed, bound to receptors or deposited.

    It changes by a `Reaction` on that boundary. `state[name]` is a `Field` on the surface, whose `integral`
    and `mean` are by area.

    Args:
        mesh: The `Mesh`.
        on: The name of the boundary, which may be an inner surface.
        name: The name by which functions, reactions and results know it.
        initial: The amount at time zero, a value in mol/m² or a `State`. With units of mass, the species is
            counted in kg. The default is 0.
        diffusivity: Its diffusivity along the surface, a value in m²/s. The default is 0.
        degree: The degree of the Lagrange elements: 1, 2 (the default) or 3.

    Example:
        >>> from nusselt import Coupled, Fixed, Reaction, Species, SurfaceSpecies, steady
        >>> from nusselt.geometries import interval
        >>> slab = interval(1, size=0.25)
        >>> free = Species(slab, 1, boundary={"xmax": Fixed(3)})
        >>> langmuir = Reaction(lambda c, s: c * (1 - s) - s, {"c": -1, "s": 1}, on="xmin")
        >>> model = Coupled(free, SurfaceSpecies(slab, "xmin", name="s"), reactions=[langmuir])
        >>> round(steady(model)["s"].mean(), 3)  # c/(1 + c)
        0.75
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
