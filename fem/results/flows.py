"""What passes through each face, from the residual of the discrete equations, so that the totals balance.

Everything here reads the system in its present state, which the caller has settled.
"""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ..discrete.flow import FlowEquation
from ..discrete.spaces import Unknown
from ..discrete.surfaces import surface_points
from ..discrete.transport import TransportEquation
from ..mesh import Mesh
from ..mesh.points import Points, among, face_nodes, faces_around, node_dofs, union
from ..numerics.implicit import Solver
from ..numerics.linear import NotConvergedError
from ..parallel import global_sum
from ..values.value import UnusableValueError

_ACCURATE = 1e-5  # of the least flow through a condition: a residual that sums to less cannot spoil it
_meters: "WeakKeyDictionary[TransportEquation, dict[str | None, _Meter]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class FaceTotals:
    """A total for each of this rank's `faces`, which may be listed more than once."""

    mesh: Mesh
    faces: np.ndarray
    totals: np.ndarray

    def through(self, faces: np.ndarray) -> np.ndarray:
        return global_sum(self.mesh.comm, self.totals[among(self.faces, faces)].sum(axis=0))

    def by_boundary(self, mesh: Mesh) -> np.ndarray:
        return np.array([self.through(mesh.faces(name)) for name in mesh.boundaries])


def entrances(equation: TransportEquation) -> np.ndarray:
    """The faces through which something can enter the body: the outer ones, and inner ones that have a condition."""
    problem = equation.problem
    return union([problem.outer_faces, *(problem.faces(term.where) for term in problem.boundary)])


def refined_flows(
    solver: Solver, equation: TransportEquation, time: float, into: str | None, *, rough: float | None = None
) -> FaceTotals:
    """The diffusive flows. Where the residual that is left could spoil them, those of a finer solution.

    Beside a large coefficient the correction may be too small for the field's digits to hold. So it is magnified, and
    its effect on the flows scaled down again. With `rough`, only a residual of that share of all that moves counts.
    """
    meter = meter_of(equation, into)
    equation.update(time)
    flows, left, least, turnover = meter.read(equation, time)
    if left <= (_ACCURATE * least if rough is None else rough * turnover):
        return flows
    group = solver.group_of(equation)
    start = solver.system.values()
    try:
        factor = group.nudge(time)
        equation.update(time)
        return replace(flows, totals=flows.totals + (meter.read(equation, time)[0].totals - flows.totals) / factor)
    except (NotConvergedError, UnusableValueError):  # no Jacobian, as where a law has no slope
        return flows
    finally:
        solver.system.assign(start)
        equation.update(time)


def meter_of(equation: TransportEquation, into: str | None) -> "_Meter":
    if into not in (meters := _meters.setdefault(equation, {})):
        meters[into] = _Meter(equation, into)
    return meters[into]


class _Meter:
    """Reads the flows into the whole body through its conditions; or into a region, through those and all round it."""

    def __init__(self, equation: TransportEquation, into: str | None) -> None:
        mesh, unknown, fixed = equation.mesh, equation.unknown, equation.fixed.faces
        self.fixed, self.region = surface_points(unknown, fixed), None if into is None else mesh.cells(into)
        self.periodic = equation.periodicity.faces
        self.faces = fixed = np.concatenate([fixed, self.periodic])  # whose flux only the residual tells
        self.with_periodic = surface_points(unknown, fixed) if equation.periodicity.terms else None
        self.known = [~among(flux.points.faces, fixed) for flux in equation.fluxes]
        named = [term.where for terms in (equation.problem.dirichlet, equation.problem.repetitions) for term in terms]
        self.conditions = [among(fixed, mesh.faces(where)) for where in named]
        if self.region is not None:
            inside = np.isin(equation.cells, self.region)
            around, self.own = faces_around(mesh, inside), inside[fixed[:, 0]]
            contacts = [flux.points.faces for flux in equation.fluxes if flux.is_interface]
            inner = around[~among(around, union([mesh.outer_faces(), fixed, equation.problem.sealed_faces, *contacts]))]
            self.inner = surface_points(unknown, inner)
            self.held_inside = np.concatenate([fixed[self.own], inner])
            self.known_inside = [
                known & inside[flux.points.cells] & ~among(flux.points.faces, inner)
                for known, flux in zip(self.known, equation.fluxes, strict=True)
            ]

    def read(self, equation: TransportEquation, time: float) -> tuple[FaceTotals, float, float, float]:
        """The flows; and the sums of magnitudes of the residual, of the least condition's flow and of all flows."""
        unknown, fixed = equation.unknown, self.faces
        residual, parts = self._residual(equation, time, None, self.known)
        repeated = [self._repeated(equation, time, self.with_periodic, residual)] if self.with_periodic else []
        residual[: unknown.owned] = equation.constraints[0].combine(residual[: unknown.owned])
        held = self._shares(equation, time, self.fixed, unknown.shared(residual, add=False))
        held = np.concatenate([held, *repeated])
        residual[equation.fixed.places] = 0
        open_flows = [flows for (_, flows), flux in zip(parts, equation.fluxes, strict=True) if flux.sampler.variables]
        sizes = [np.abs(each).sum() for each in (residual[: unknown.owned], held, *(flows for _, flows in parts))]
        least = [np.abs(each).sum() for each in (*open_flows, *(held[rows] for rows in self.conditions))]
        if self.region is None:
            parts = [part for part, flux in zip(parts, equation.fluxes, strict=True) if not flux.is_interface]
            parts.append((fixed, held.sum(axis=1)))
        else:
            # Fixed faces keep the flow that they have in the whole body, so both sides of an inner surface agree.
            residual, parts = self._residual(equation, time, self.region, self.known_inside)
            residual -= unknown.summed(node_dofs(equation.mesh, unknown.space, fixed[self.own]), held[self.own])
            inner = self._shares(equation, time, self.inner, residual).sum(axis=1)
            parts += [(fixed[self.own], held[self.own].sum(axis=1)), (self.inner.faces, inner)]
            least.append(np.abs(inner).sum())
            sizes.append(least[-1])
        flows = FaceTotals(equation.mesh, *(np.concatenate(column) for column in zip(*parts, strict=True)))
        (left, *moving), each = (global_sum(equation.mesh.comm, np.array(sums)) for sums in (sizes, least))
        return flows, left, each.min(where=each > 0, initial=np.inf), sum(moving) or np.inf

    def _repeated(self, equation: TransportEquation, time: float, points: Points, residual: np.ndarray) -> np.ndarray:
        """The shares of the periodic faces. Those of a corner are not sure, so each pair is made to add up to zero."""
        rows = slice(len(self.fixed.cells), None)
        shares, areas = self._shares(equation, time, points, residual)[rows], points.weights[rows].sum(axis=1)
        for sides in equation.periodicity.sides:
            pair = among(self.periodic, union(sides))
            excess, area = global_sum(equation.mesh.comm, np.array([shares[pair].sum(), areas[pair].sum()]))
            shares[pair] -= excess * areas[pair, None] / (area * shares.shape[1])
        return shares

    def _shares(self, equation: TransportEquation, time: float, points: Points, residual: np.ndarray) -> np.ndarray:
        is_on_surface = equation.unknown.faces is not None
        if is_on_surface or (equation.mesh.dim == 1 and points is self.fixed and not equation.unknown.is_cut):
            estimate = np.zeros(points.shape)  # each face is one node
        else:
            estimate = -np.sum(equation.diffusive_flux(points, time) * points.normals, axis=-1)
        return _share_out(equation.unknown, residual, points, estimate)

    @staticmethod
    def _residual(
        equation: TransportEquation, time: float, region: np.ndarray | None, known: list[np.ndarray]
    ) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        """At each node, what must enter through faces whose flux is not `known`; and the flow through the others."""
        residual, parts = equation.volume_residual(equation.unknown, region), []
        for integral, rows in zip(equation.fluxes, known, strict=True):
            flux = integral.flux(time) * rows[:, None]
            integral.add_to(residual, flux)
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


def volume_flows(equation: FlowEquation, faces: np.ndarray) -> FaceTotals:
    velocity, pressure, mesh = equation.velocity, equation.pressure, equation.mesh
    points = surface_points(velocity, faces)
    totals = -np.einsum("nq,nqd,nqd->n", points.weights, velocity.at(points), points.normals)
    # Volume is conserved round a periodic pair of pressure nodes only, so each side counts the divergence at its own.
    for side in (side for pair in equation.boundary.periodicity.sides for side in pair):
        is_on = pressure.summed(node_dofs(mesh, pressure.space, side)) > 0
        sums = [equation.volume_residual(pressure)[is_on].sum(), surface_points(velocity, side).weights.sum()]
        residual, area = global_sum(mesh.comm, np.array(sums))
        totals -= residual / area * among(faces, side) * points.weights.sum(axis=1)
    return FaceTotals(mesh, faces, totals)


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
