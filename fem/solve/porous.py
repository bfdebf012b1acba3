"""Whether flow through a porous medium is within Brinkman's law, and its layers within the mesh."""

from collections.abc import Iterator

import numpy as np

from ..discrete.flow import FlowEquation
from ..mesh.points import Points, among, node_dofs, quadrature
from ..parallel import anywhere, global_min, global_sum
from ..physics.regional import as_tensor

_CREEPING = 1.0  # the Reynolds number on sqrt(permeability); Forchheimer's drag is then half of Darcy's in a packed bed
_SMEARED = 0.005  # of all the work against drag
_THIN = 5.0  # layers to a cell


def drag(flow: FlowEquation, points: Points, time: float, velocity: np.ndarray) -> np.ndarray:
    """The work of `velocity` against the medium, for each unit of volume."""
    if flow.resistivity is None:
        return np.zeros(points.shape)
    resistivity = as_tensor(flow.resistivity.sampled.at(points, time), flow.mesh.dim)
    return flow.viscosity.sampled.at(points, time) * np.einsum("nqi,nqij,nqj->nq", velocity, resistivity, velocity)


def porous_doubts(flow: FlowEquation, time: float) -> Iterator[tuple[str, str]]:
    comm, velocity = flow.mesh.comm, flow.velocity
    points = quadrature(flow.mesh, flow.cells, 4)
    v = velocity.at(points)
    work = points.weights * drag(flow, points, time, v)
    resistivity = flow.mean_resistivity(points, time)
    viscosity, speed = flow.viscosity.sampled.at(points, time), np.linalg.norm(v, axis=-1)
    total = global_sum(comm, work.sum())
    if flow.density and total:
        reynolds = flow.density.sampled.at(points, time) * speed / viscosity / np.sqrt(resistivity + 1e-300)
        # A medium so open that the walls hold the fluid back is judged as clear fluid is.
        weight = total + global_sum(comm, np.sum(_shear(flow, points, viscosity) * (resistivity > 0)))
        if total > weight / 2 and (mean := global_sum(comm, np.sum(work * reynolds)) / total) > _CREEPING:
            yield (
                "pores",
                f"The Reynolds number in the pores is {mean:.2g}, on the square root of the permeability. Past about "
                "1 the drag grows faster than the speed (Forchheimer), so the real pressure drop is higher than this.",
            )
    widths = flow.widths[:, None]
    thin = _at_edges(flow)[:, None] & (widths * np.sqrt(resistivity) > _THIN)
    mean_velocity = np.einsum("nq,nqd->nd", points.weights, v) / points.weights.sum(axis=1, keepdims=True)
    smeared = global_sum(comm, np.sum(thin * points.weights * drag(flow, points, time, v - mean_velocity[:, None])))
    total += global_sum(comm, _shear(flow, points, viscosity).sum())
    is_moving = anywhere(comm, speed > 0.1 * flow.measure())
    if is_moving and smeared > _SMEARED * total:
        size = global_min(comm, np.broadcast_to(widths, thin.shape)[thin]) * _SMEARED * total / smeared / 2
        yield (
            "porous layer",
            "The velocity jumps along the edge of a porous region, or along a moving or inner wall, and the cells "
            f"smear that: the flow may be {100 * smeared / total:.1g} % off. Use a mesh size of {size:.2g} m there.",
        )


def _shear(flow: FlowEquation, points: Points, viscosity: np.ndarray) -> np.ndarray:
    gradient = points.gradients(flow.velocity.space, flow.velocity.array)
    return points.weights * viscosity * np.sum(gradient**2, axis=(-1, -2))


def _at_edges(flow: FlowEquation) -> np.ndarray:
    """For each cell of fluid, whether it touches another medium, or a wall that its nodes stick to."""
    velocity, boundary, resistivity = flow.velocity, flow.boundary, flow.problem.resistivity
    assert resistivity is not None
    dofs, labels = velocity.dofs[flow.cells], resistivity.labels[flow.cells]
    media = sum(velocity.summed(dofs[labels == label]) > 0 for label in range(-1, len(resistivity.pieces)))
    sticking = boundary.walls[~among(boundary.walls, boundary.sliding)]
    on_walls = velocity.summed(node_dofs(flow.mesh, velocity.space, sticking)) > 0
    return ((media > 1) | on_walls)[dofs].any(axis=1)
