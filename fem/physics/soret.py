"""Thermodiffusion."""

from typing import Any

import numpy as np

from ..mesh import Mesh
from .clauses import clause
from .quantity import HEAT
from .regional import Regional, as_tensor, bind
from .terms import Drift, Reading


def soret_drift(mesh: Mesh, coefficient: Any, diffusivity: Regional) -> Drift:
    """The flux -D c `coefficient` grad T, which is toward the cold where the coefficient (1/K) is positive."""

    def velocity(soret: Any, diffusivity: Any, gradient: Any) -> np.ndarray:
        return -soret[..., None] * (as_tensor(diffusivity, mesh.dim) @ gradient[..., None])[..., 0]

    soret = bind(mesh, coefficient, "1/K", "soret")
    return Drift(
        name="Soret drift",
        function=velocity,
        inputs={"soret": soret, "diffusivity": diffusivity, "gradient": Reading(HEAT.name, "gradient")},
        cells=~(soret.zero_cells | diffusivity.zero_cells),
        wording=clause("Thermodiffusion", "$q = −S_T D ∇T", ("S_T", "Soret coefficient", soret)),
    )
