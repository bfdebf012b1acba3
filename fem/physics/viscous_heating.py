"""The heat that a fluid's friction makes."""

from typing import Any

import numpy as np

from .clauses import clause
from .flow import Momentum
from .regional import as_tensor
from .terms import Reading, Supply


def viscous_heating(flow: Momentum) -> Supply:
    """2 mu e:e, where the strain rate e has a hoop term if the mesh has an axis; and the work against drag."""

    def dissipation(viscosity: Any, gradient: Any, velocity: Any = None, radius: Any = None, drag: Any = None) -> Any:
        squared = np.sum((gradient + gradient.swapaxes(-1, -2)) ** 2, axis=(-1, -2)) / 4
        if drag is not None:
            squared += np.sum(velocity * (as_tensor(drag, flow.mesh.dim) @ velocity[..., None])[..., 0], axis=-1) / 2
        return 2 * viscosity * (squared if radius is None else squared + (velocity[..., 0] / radius) ** 2)

    inputs: dict[str, Any] = {"viscosity": flow.viscosity, "gradient": Reading("velocity", "gradient")}
    if flow.mesh.symmetry:
        inputs |= {"velocity": Reading("velocity"), "radius": lambda points: points.x[..., 0]}
    if flow.resistivity:
        inputs |= {"velocity": Reading("velocity"), "drag": flow.resistivity}
    work = "$q = 2 μ e : e" + r" + μ \vec v · κ^{−1} \vec v" * bool(flow.resistivity)
    wording = clause("Viscous heating", [work, r'e = (∇\vec v + ∇{\vec v}^"T")/2'])
    return Supply(
        name="viscous heating",
        function=dissipation,
        inputs=inputs,
        is_linear=True,
        cells=flow.is_fluid,
        wording=wording,
    )
