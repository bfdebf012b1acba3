"""The drag of a porous medium on the fluid in it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..parallel import anywhere
from ..values.value import combine
from .materials import material_property
from .regional import Regional


def resistivity(mesh: Mesh, material: Any, fluid: np.ndarray) -> Regional | None:
    """The inverse of the permeability, which is zero in clear fluid. None if there is no porous medium."""
    permeability = material_property(mesh, material, "permeability")
    if anywhere(mesh.comm, (permeability.labels >= 0) & ~fluid):
        raise InputError("A material has a permeability but no viscosity. Give it the mu of the fluid in its pores.")
    if not anywhere(mesh.comm, permeability.labels >= 0):
        return None
    pieces = (replace(combine(piece.name, _inverse, [piece]), limit="positive") for piece in permeability.pieces)
    return replace(permeability, pieces=tuple(pieces))


def _inverse(values: np.ndarray) -> np.ndarray:
    return np.linalg.inv(values.T).T if values.ndim == 3 else 1 / values
