"""A jump in solubility between two bodies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..parallel import global_sum
from ..values.units import to_si
from .clauses import clause, constant
from .laws import InterfaceLaw, Setting
from .terms import Equilibrium, Term


@dataclass(frozen=True)
class Partition(InterfaceLaw):
    """A partition coefficient on an inner surface: the concentrations on its two sides keep a fixed ratio.

    Give it in the `interfaces` of a `Species`, alone or in a list with a `Contact`. The flux is continuous,
    and no velocity may cross the surface.

    Args:
        ratio: The concentration in `region` over that on the other side, a positive number.
        region: The name of a region that lies on exactly one side of all of the surface.

    Example:
        >>> from nusselt import Fixed, Partition, Species, steady
        >>> from nusselt.geometries import interval
        >>> pair = interval(2, size=0.5, layers={"film": 1, "gel": 1})
        >>> jump = {"film/gel": Partition(5, "film")}
        >>> state = steady(Species(pair, 1, boundary={"xmin": Fixed(1)}, interfaces=jump))
        >>> round(state.concentration.mean("gel"), 4)
        0.2
    """

    ratio: Any
    region: str

    def terms(self, setting: Setting, where: str) -> list[Term]:
        mesh, ratio = setting.mesh, to_si(self.ratio, "1", f"Partition ratio on {where!r}")
        if ratio <= 0:
            raise InputError(f"The Partition ratio on {where!r} must be positive, not {ratio:g}.")
        inside = np.isin(mesh.cells(), mesh.cells(self.region))
        sides = inside[mesh.faces(where)[:, 0]]
        if global_sum(mesh.comm, 2 * int(sides.sum()) - len(sides)):
            raise InputError(
                f"The Partition on {where!r} names the region {self.region!r}, which must lie on exactly one "
                "side of all of that surface. Name a region that does."
            )
        wording = clause(
            "Partition",
            "$u_1 = P $u_2",
            ("P", "ratio", constant(ratio, "1", self.ratio)),
            note=f"Side 1 is {self.region!r}, and the flux is continuous. A Contact on the same faces replaces this "
            "equation, and takes the value on side 1 divided by P.",
        )
        return [Equilibrium(name=f"Partition on {where!r}", where=where, ratio=ratio, cells=inside, wording=wording)]
