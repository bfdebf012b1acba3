"""What passes through each face, from the residual of the discrete equations, so that the totals balance.

Everything here reads the system in its present state, which the caller has settled.
"""

from dataclasses import dataclass

import numpy as np

from ..discrete.flow import FlowEquation
from ..discrete.spaces import Unknown
from ..discrete.surfaces import surface_points
from ..discrete.transport import TransportEquation
from ..mesh import Mesh
from ..mesh.points import Points, among, face_nodes, faces_around, node_dofs, union
from ..parallel import global_sum


@dataclass(frozen=True)
class FaceTotals:
    """A total for each of this rank's `faces`, which may be listed more than once."""

    mesh: Mesh
    faces: np.ndarray
    totals: np.ndarray

    def through(self, faces: np.ndarray) -> np.ndarray:
        return global_sum(self.mesh.comm, self.totals[among(self.faces, faces)].sum(axis=0))


def entrances(equation: TransportEquation) -> np.ndarray:
    """The faces through which something can enter the body: the outer ones, and inner ones that have a condition."""
    mesh = equation.problem.mesh
    return union([mesh.outer_faces(), *(mesh.faces(term.where) for term in equation.problem.boundary)])


def diffusive_flows(equation: TransportEquation, time: float, region: np.ndarray | None = None) -> FaceTotals:
    """Into the whole body through its conditions; or into the cells `region`, through those and the faces round it."""
    mesh, unknown, fixed = equation.mesh, equation.unknown, equation.fixed.faces

    def shares(faces: np.ndarray, residual: np.ndarray) -> np.ndarray:
        points = surface_points(unknown, faces)
        estimate = -np.sum(equation.diffusive_flux(points, time) * points.normals, axis=-1)
        return _share_out(unknown, residual, points, estimate)

    residual, parts = _residual(equation, time, None, fixed)
    residual[: unknown.owned] = equation.constraints[0].combine(residual[: unknown.owned])
    held = shares(fixed, unknown.shared(residual, add=False))
    if region is None:
        parts.append((fixed, held.sum(axis=1)))
    else:
        # Fixed faces keep the flow that they have in the whole body, so both sides of an inner surface agree.
        inside = np.isin(equation.cells, region)
        around, own = faces_around(mesh, inside), inside[fixed[:, 0]]
        contacts = [equation.problem.sealed_faces] + [
            integral.points.faces for integral in equation.fluxes if integral.is_interface
        ]
        inner = around[~among(around, union([mesh.outer_faces(), fixed, *contacts]))]
        residual, parts = _residual(equation, time, region, union([fixed, inner]))
        residual -= unknown.summed(node_dofs(mesh, unknown.space, fixed[own]), held[own])
        parts += [(fixed[own], held[own].sum(axis=1)), (inner, shares(inner, residual).sum(axis=1))]
    return FaceTotals(mesh, *(np.concatenate(column) for column in zip(*parts, strict=True)))


def _residual(
    equation: TransportEquation, time: float, region: np.ndarray | None, unknown_faces: np.ndarray
) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """At each node, what must enter through `unknown_faces`; and the other faces, each with its known flow."""
    residual, parts = equation.volume_residual(equation.unknown, region), []
    for integral in equation.fluxes:
        known = ~among(integral.points.faces, unknown_faces) & (
            region is None or np.isin(integral.points.cells, region)
        )
        flux = integral.flux(time) * known[:, None]
        integral.add_to(residual, flux)
        if region is not None or not integral.is_interface:
            parts.append((integral.points.faces, np.sum(integral.points.weights * flux, axis=1)))
    return equation.unknown.shared(residual), parts


def forces(equation: FlowEquation, time: float) -> FaceTotals:
    """The force of the fluid on each face round it."""
    velocity = equation.velocity
    points = surface_points(velocity, equation.boundary.faces)
    totals = -_share_out(velocity, equation.reactions(time), points, equation.traction_at(points, time)).sum(axis=1)
    totals += equation.pressure.offset * np.einsum("nq,nqd->nd", points.weights, points.normals)
    if equation.mesh.symmetry:
        totals[:, 0] = 0  # radial forces cancel round the axis
    return FaceTotals(equation.mesh, points.faces, totals)


def volume_flows(velocity: Unknown, faces: np.ndarray) -> FaceTotals:
    points = surface_points(velocity, faces)
    totals = -np.einsum("nq,nqd,nqd->n", points.weights, velocity.at(points), points.normals)
    return FaceTotals(velocity.mesh, faces, totals)


def _share_out(unknown: Unknown, residual: np.ndarray, points: Points, estimate: np.ndarray) -> np.ndarray:
    """Divide each node's residual among the faces that meet there: a value for each node of each face.

    Each face takes what the gradient gives it, and the rest goes by area. So a node counts once, and the flow through
    a boundary does not leak into its neighbour.
    """
    rows, on_face = np.arange(len(points.cells))[:, None], face_nodes(unknown.mesh, unknown.degree)[points.faces[:, 1]]
    dofs = unknown.dofs[points.cells][rows, on_face]
    estimated = points.moments(unknown.space, estimate)[rows, on_face]
    areas = np.broadcast_to(points.weights.sum(axis=1, keepdims=True) + 1e-300, dofs.shape)
    shares = areas / unknown.summed(dofs, areas)[dofs]
    rest = (residual - unknown.summed(dofs, estimated))[dofs]
    return estimated + np.einsum("ni,ni...->ni...", shares, rest)
