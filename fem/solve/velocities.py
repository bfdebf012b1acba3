"""Whether what a velocity carries makes sense: it must come in with a known value, and not pile up or vanish."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from ..discrete.levels import responds
from ..discrete.sampling import Readings, Sampled
from ..discrete.surfaces import surface_points
from ..discrete.transport import TransportEquation
from ..mesh.points import Points, among, cell_widths, centres, lagrange, quadrature, union
from ..parallel import anywhere, global_max, global_min, global_sum

_ENTERING = 0.02  # of all that enters, or would through the mesh's mean section
_TRACE = 1e-3  # of the greatest concentration
_DIVERGING = 0.02
_DRAINED = 0.02  # of what the fluid could carry over the field's range


class Carrying:
    """The doubts about one equation's velocity. Each is a kind and a message."""

    def __init__(self, equation: TransportEquation) -> None:
        mesh = equation.mesh
        self.equation, self._outside = equation, surface_points(equation.unknown, mesh.outer_faces())
        given = [
            flux.points.faces[responds(equation, flux.source)] for flux in equation.fluxes if not flux.is_interface
        ]
        self._is_open = ~among(self._outside.faces, union([equation.fixed.faces, equation.periodicity.faces, *given]))
        self._inside = quadrature(mesh, equation.cells, 1)
        self._may_diverge = equation.given_velocity is not None or self._has_several_capacities()
        if self._may_diverge:
            self._inside = quadrature(mesh, equation.cells, 5)
        self._is_done, self._entering = False, cast("list[tuple[str, str]] | None", None)
        self._has_solid = anywhere(mesh.comm, equation.problem.exists & ~equation.moving)
        may_drift = equation.problem.quantity.is_amount and equation.given_velocity
        self._or_drift = " If the species settles or migrates through its medium, use drift=." if may_drift else ""

    def doubts(self, time: float) -> Iterator[tuple[str, str]]:
        equation, given = self.equation, self.equation.given_velocity
        if not self._is_clean():
            self._entering = list(self._inflow(time)) if self._entering is None or not self._is_done else self._entering
            yield from self._entering
        if self._has_solid:
            yield from self._short_circuit(time)
        if self._is_done:
            return
        self._is_done = not equation.carriers and (given is None or given.is_constant)
        yield from self._interfaces(time)
        if self._may_diverge:
            yield from self._divergence(time)

    def _has_several_capacities(self) -> bool:
        """Whether the capacity differs from place to place in what moves. Else a solved flow conserves it."""
        equation, comm = self.equation, self.equation.mesh.comm
        if equation.carrying.sampled.value.arguments - {"x", "t", "T"}:
            return False  # it follows a species, and so moves with the fluid
        capacities = self._capacity(self._inside, 0.0)[equation.moving]
        return global_min(comm, capacities) < (1 - _DIVERGING) * global_max(comm, capacities)

    def _capacity(self, points: Points, time: float) -> np.ndarray:
        """At one temperature, since the enthalpy takes care of cp(T)."""
        equation = self.equation
        uniform: Readings = {equation.unknown: np.full(points.shape, equation.origin)}
        capacity = Sampled(equation.carrying.sampled.value, points, equation.coefficients.fields)
        return capacity(time, instead=uniform)

    def _is_clean(self) -> bool:
        """Whether a species is so far from the surface that nothing which crosses that carries any."""
        unknown = self.equation.unknown
        if not (self.equation.problem.quantity.is_amount and self.equation.is_transient):
            return False
        at_surface = global_max(unknown.mesh.comm, np.abs(unknown.at(self._outside)))
        return at_surface <= _TRACE * max(map(abs, unknown.extremes()))

    def _inflow(self, time: float) -> Iterator[tuple[str, str]]:
        equation, mesh, points = self.equation, self.equation.mesh, self._outside
        inflows = np.maximum(-self._outflows(points, equation.velocity_at(points, time)).sum(axis=1), 0)
        unknown = global_sum(mesh.comm, inflows[self._is_open].sum())
        if not unknown or unknown <= _ENTERING * global_sum(mesh.comm, inflows.sum()):
            return
        # Faces that stand in for a curved wall let a little of a swirling flow in and out.
        speeds = np.linalg.norm(equation.velocity_at(points, time), axis=-1)
        if unknown <= _ENTERING * global_sum(
            mesh.comm, np.sum((points.weights * speeds)[self._is_open & (inflows > 0)])
        ):
            return
        if unknown <= 1e-6 * self._throughput(equation.velocity_at(self._inside, time)):
            return
        shares = {
            name: global_sum(mesh.comm, inflows[self._is_open & among(points.faces, mesh.faces(name))].sum())
            for name in mesh.boundaries
        }
        places = ", ".join(repr(name) for name, share in shares.items() if share > 0.1 * unknown) or "unnamed faces"
        yield (
            f"inflow of {equation.unknown.name}",
            f"The velocity enters through {places}, where nothing says what it brings: the field "
            f"{equation.unknown.name!r} comes in at whatever value it has there. Give that boundary a Fixed value. "
            "If it is a wall, the velocity must not cross it; if it is an outlet, move it further downstream."
            + self._or_drift,
        )

    def _short_circuit(self, time: float) -> Iterator[tuple[str, str]]:
        """The rim of an inlet with a fixed value is also a node of the solid beside it, and drains that."""
        equation, mesh, points, unknown = self.equation, self.equation.mesh, self._outside, self.equation.unknown
        is_fixed = among(points.faces, equation.fixed.faces)
        carried = self._capacity(points, time)[..., None] * equation.velocity_at(points, time)
        inflows = is_fixed * np.maximum(-self._outflows(points, carried).sum(axis=1), 0)
        on_face = np.abs(points.shape_functions(unknown.degree)).max(axis=1) > 1e-8
        of_inlets, of_solids = (
            unknown.summed(unknown.dofs[points.cells], 1.0 * on_face * faces[:, None]) > 0
            for faces in (inflows > 0, is_fixed & ~equation.moving[points.cells])
        )
        touches = (of_inlets & ~of_solids)[unknown.dofs].any(axis=1)
        cells = np.flatnonzero(touches & equation.problem.exists & ~equation.moving)
        widths = cell_widths(mesh, cells)
        gradients = np.ptp(unknown.array[unknown.dofs[cells]], axis=1) / widths
        sections = quadrature(mesh, cells, 1).weights.sum(axis=1) / widths
        drained = global_sum(mesh.comm, equation.conductivities(centres(mesh, cells), time) @ (gradients * sections))
        if drained > _DRAINED * global_sum(mesh.comm, inflows.sum()) * np.ptp(unknown.extremes()) > 0:
            yield (
                f"short circuit of {unknown.name}",
                f"An inlet at which {unknown.name!r} is Fixed touches a solid. That holds the solid's corner at the "
                "inlet's value too, and drains it by an amount that depends on the mesh. Start the fluid upstream of "
                "the solid, or use Danckwerts' condition, as help(Convection) describes.",
            )

    def _interfaces(self, time: float) -> Iterator[tuple[str, str]]:
        mesh = self.equation.mesh
        for term in self.equation.problem.interfaces:
            points = quadrature(mesh, mesh.faces(term.where), 4)
            velocity = self.equation.velocity_at(points, time)
            through = np.abs(self._outflows(points, velocity).sum(axis=1)).sum()
            along = np.sum(points.weights * np.linalg.norm(velocity, axis=-1))
            if global_sum(mesh.comm, through) > 0.01 * global_sum(mesh.comm, along):
                yield (
                    "crossing",
                    f"The velocity crosses {term.where!r}, where the {term.name} makes the field jump. Only the "
                    "diffusive flux is continuous there, so the balance will not close. Make that surface a wall."
                    + self._or_drift,
                )

    def _divergence(self, time: float) -> Iterator[tuple[str, str]]:
        equation, name = self.equation, self.equation.unknown.name

        def velocity(points: Points) -> np.ndarray:
            return equation.velocity_at(points, time)

        lost = self._share_lost(lambda points: self._capacity(points, time)[..., None] * velocity(points))
        if lost <= _DIVERGING:
            return
        if equation.given_velocity:
            yield (
                f"divergence of {name}",
                f"The velocity given for {name!r} has divergence, or runs into a region that is at rest or has "
                f"another heat capacity ({100 * lost:.0f} % of its flow). What it carries is then made "
                "or lost, and the balance will not close. Give a velocity free of divergence, or solve a Flow."
                + self._or_drift,
            )
        elif lost > 2 * self._share_lost(velocity):  # else it is the rounding errors of a fluid at rest
            yield (
                f"divergence of {name}",
                f"The fluid changes its rho cp from place to place along its way ({100 * lost:.0f} % of its flow), so "
                "heat is made or lost there. Give every region that one fluid passes the rho and cp of that fluid, "
                "also a porous one, and let them depend on T but not on x.",
            )

    def _share_lost(self, current: Callable[[Points], np.ndarray]) -> float:
        """The divergence over the throughput. Against the linear functions, a jump across a surface counts too."""
        unknown, mesh = self.equation.unknown, self.equation.mesh
        inside, in_cells = self._inside, current(self._inside)
        outside = surface_points(unknown, union([mesh.outer_faces(), unknown.cuts]))
        slopes = lagrange(mesh.dolfinx.basix_cell(), 1).tabulate(1, inside.reference[0])[1:, ..., 0]
        corners = slopes.shape[-1]
        at_reference = np.einsum("nq,nqij,nqj->nqi", inside.weights, inside.inverse_jacobians, in_cells)
        gained = unknown.summed(unknown.dofs[:, :corners], np.einsum("nqi,iqv->nv", at_reference, slopes))
        leaving = np.einsum("nq,nqv->nv", self._outflows(outside, current(outside)), outside.shape_functions(1))
        gained -= unknown.summed(unknown.dofs[outside.cells, :corners], leaving)
        amiss = global_sum(mesh.comm, np.abs(gained[: unknown.owned]).sum())
        return float(amiss / (self._throughput(in_cells) or np.inf))

    def _throughput(self, vectors: np.ndarray) -> float:
        """About what passes a section of the mesh."""
        mesh = self.equation.mesh
        total = global_sum(mesh.comm, np.einsum("nq,nqd->d", self._inside.weights, np.abs(vectors)))
        return float(np.sum(total / np.ptp(mesh.bounds, axis=0)))

    @staticmethod
    def _outflows(points: Points, vectors: np.ndarray) -> np.ndarray:
        return np.einsum("nq,nqd,nqd->nq", points.weights, vectors, points.normals)
