"""The weak form of incompressible flow, on Taylor-Hood elements."""

from collections.abc import Collection

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from ..mesh.points import Points, among, cell_widths, centres, quadrature
from ..parallel import anywhere, global_max, global_min
from ..physics.flow import Momentum
from .coefficients import Coefficient, Coefficients
from .coordinates import strain_rate
from .equation import Equation, Saddle, WeakForm, quadrature_degree
from .flow_boundary import FlowBoundary, inner_walls
from .gauge import PressureGauge
from .periodic import Periodicity
from .sampling import Fields
from .spaces import Unknown
from .wall_layer import WallFriction


def flow_unknowns(problem: Momentum) -> tuple[Unknown, Unknown]:
    """Velocity and pressure. Both span the mesh, and are held at zero in its solids."""
    mesh = problem.mesh
    velocity = Unknown("velocity", "m/s", mesh, problem.degree, (mesh.dim,))
    pressure = Unknown("pressure", "Pa", mesh, problem.degree - 1, cuts=inner_walls(problem))
    velocity.support = pressure.support = np.flatnonzero(problem.is_fluid).astype(np.int32)
    return velocity, pressure


class FlowEquation(Equation):
    """rho (dv/dt + v.grad v) = div(2 mu e(v)) - grad p - mu R v + force - rho beta (T - T0) g, and div v = 0.

    R is the resistivity of a porous medium.
    `intensity` multiplies inertia and buoyancy, so that a steady solve can approach them by steps.
    """

    def __init__(
        self, problem: Momentum, velocity: Unknown, pressure: Unknown, fields: Fields, *, transient: bool
    ) -> None:
        mesh = problem.mesh
        coefficients = Coefficients(mesh, fields, quadrature_degree(mesh, problem.degree, carried=True))
        super().__init__(mesh, coefficients, velocity.support, transient=transient)
        self.problem, self.velocity, self.pressure, self.unknowns = problem, velocity, pressure, [velocity, pressure]
        self.boundary = FlowBoundary(problem, velocity, fields)
        self.gauge = PressureGauge(pressure, self.boundary, Periodicity(problem.repetitions, pressure))
        self.constraints = [self.boundary.constraints(), self.gauge.constraints]
        self.surface_integrals = [*self.boundary.openings, *self.boundary.jumps]
        self.boundary_values = self.boundary.sampled
        if anywhere(mesh.comm, len(self.boundary.sliding)):
            self.surface_integrals.append(WallFriction(problem, velocity, self.boundary.sliding, fields))
        self.carriers = [fields.others[problem.buoyancy.field]] if problem.buoyancy else []
        self.may_be_unstable = problem.inertia
        self.is_symmetric = not problem.inertia and not problem.buoyancy
        self.intensity, self.has_start = fem.Constant(mesh.dolfinx, 1.0), problem.initial is not None
        self.past = fem.Function(velocity.space)
        fluid = problem.is_fluid
        self.viscosity = coefficients.add(problem.viscosity)
        self.density = coefficients.add(problem.density, cells=fluid) if problem.density else None
        self.resistivity = coefficients.add(problem.resistivity) if problem.resistivity else None
        self.force = coefficients.add(problem.force, in_matrix=False, cells=fluid)
        if problem.buoyancy:
            self.expansion = coefficients.add(problem.buoyancy.expansion, cells=fluid)
        self.is_componentwise = self._has_laplacian_form()
        self.widths = cell_widths(mesh, self.cells)

    def weak_forms(self, columns: Collection[Unknown]) -> dict[Unknown, WeakForm]:
        v, w = self.velocity.function, ufl.TestFunction(self.velocity.space)
        p, q = self.pressure.function, ufl.TestFunction(self.pressure.space)
        div, mu, force = self.coordinates.div, self.viscosity.linearised(columns), self.force.linearised(columns)
        rho = self.density.linearised(columns) if self.density else 0
        if self.problem.inertia:
            force -= self.intensity * rho * grad(v) * v
        if self.resistivity:
            force -= mu * self.resistivity.linearised(columns) * v
        if buoyancy := self.problem.buoyancy:
            warming = self.carriers[0].function - fem.Constant(self.mesh.dolfinx, buoyancy.reference)
            gravity = fem.Constant(self.mesh.dolfinx, buoyancy.gravity)
            force -= self.intensity * rho * self.expansion.linearised(columns) * warming * gravity
        viscous = ufl.inner(grad(v), grad(w)) if self.is_componentwise else 2 * self.coordinates.strain_product(v, w)
        storage = rho * dot(v - self.past, w) if self.is_transient and self.density else None
        return {
            self.velocity: WeakForm(mu * viscous - p * div(w) - dot(force, w), storage),
            self.pressure: WeakForm(-q * div(v)),
        }

    def before_solve(self, time: float) -> None:
        if any(value.is_timed for value in self.boundary_values):
            self.gauge.check_inflow(time)

    def after_solve(self) -> None:
        self.gauge.centre()

    def _has_laplacian_form(self) -> bool:
        """Whether the viscous term may be mu laplacian(v), which leaves a third of the matrix in 3-D Stokes flow.

        It is the same problem if mu is uniform and every opening and slip surface is flat, as those with no links are.
        """
        problem = self.problem
        values = {None if piece.arguments else float(piece({})[0]) for piece in problem.viscosity.pieces}
        is_uniform = len(values) == 1 and None not in values
        is_uniform &= not (self.resistivity and self.resistivity.frozen.ufl_shape)  # a tensor couples the components
        return is_uniform and self.mesh.dim == 3 and self.is_symmetric and self.constraints[0].ties is None

    def reactions(self, time: float) -> np.ndarray:
        """At each node, the force that holds the fluid to its conditions."""
        velocity = self.velocity
        reactions = self.volume_residual(velocity).reshape(-1, velocity.block_size)
        if self.is_componentwise:  # The stress that this form leaves out, which is zero on a wall at rest.
            faces = self.boundary.faces
            points = quadrature(self.mesh, faces[~among(faces, self.boundary.walls_at_rest)], 6)
            stress = np.einsum("nqij,nqi->nqj", points.gradients(velocity.space, velocity.array), points.normals)
            moments = points.moments(velocity.space, self.viscosity.sampled.at(points, time)[..., None] * stress)
            reactions += velocity.summed_here(velocity.dofs[points.cells], moments)
        return velocity.shared(reactions)

    def traction_at(self, points: Points, time: float) -> np.ndarray:
        """The stress on the fluid through faces, from the gradient."""
        dim, normals = self.mesh.dim, points.normals
        strain = strain_rate(points, self.velocity.space, self.velocity.array)[..., :dim, :dim]
        viscous = 2 * self.viscosity.sampled.at(points, time)[..., None] * (strain @ normals[..., None])[..., 0]
        return viscous - self.pressure.at(points)[..., None] * normals

    @property
    def stores(self) -> bool:
        return self.is_transient and self.density is not None

    @property
    def is_linear(self) -> bool:
        return not self.problem.inertia

    def make_solvable(self, unknown: Unknown, residual: np.ndarray) -> None:
        if unknown is self.pressure:
            self.gauge.spread_leak(residual)

    def fastest_time(self) -> float:
        if self.density is None:
            return np.inf
        return global_min(self.mesh.comm, self.widths**2 * self.in_cells(self.density) / self._stiffened_viscosity(1))

    def measure(self) -> float:
        """The greatest speed. In a fluid at rest: well above the speed that rounding errors would drive."""
        comm = self.mesh.comm
        stress = np.abs(self.pressure.array[self.pressure.dofs[self.cells, 0]])
        if self.problem.buoyancy and self.density:
            weight = self.in_cells(self.density) * np.abs(self.in_cells(self.expansion))
            lift = np.linalg.norm(self.problem.buoyancy.gravity) * self.problem.buoyancy.reference
            stress = stress + weight * lift * self.widths
        resistance = self._stiffened_viscosity(1) / self.widths
        if self.density:
            resistance = resistance + self.shift.value * self.in_cells(self.density) * self.widths
        return max(global_max(comm, np.abs(self.velocity.array)), 1e-6 * global_max(comm, stress / resistance))

    @property
    def saddle(self) -> Saddle:
        return Saddle(self.velocity, self.pressure, lambda: self.in_cells(self.viscosity), self._schur_diagonal)

    def _schur_diagonal(self) -> np.ndarray:
        """Volume over viscosity, to which a short time step adds inertia."""
        resistance = self._stiffened_viscosity(1 / 20)
        if self.density:
            resistance = resistance + self.shift.value * self.in_cells(self.density) * self.widths**2 / 20
        volumes = centres(self.mesh, self.cells).weights.sum(axis=1)
        dofs = self.pressure.dofs[self.cells]
        return self.pressure.summed(dofs, (volumes / resistance / dofs.shape[1])[:, None])[: self.pressure.owned]

    def _stiffened_viscosity(self, share: float) -> np.ndarray:
        """In each cell, with that `share` of what a porous medium's drag is worth over the cell's width."""
        if self.resistivity is None:
            return self.in_cells(self.viscosity)
        values = self.resistivity.frozen.x.array.reshape(
            *self.resistivity.sampled.points.shape, *self.resistivity.frozen.ufl_shape
        )
        return self.in_cells(self.viscosity) * (
            1 + share * self.widths**2 * _isotropic(values[self.cells]).mean(axis=1)
        )

    def mean_resistivity(self, points: Points, time: float) -> np.ndarray:
        """Over the directions."""
        return _isotropic(self.resistivity.sampled.at(points, time)) if self.resistivity else np.zeros(points.shape)

    def in_cells(self, coefficient: Coefficient) -> np.ndarray:
        values = coefficient.frozen.x.array.reshape(coefficient.sampled.points.shape)
        return values[self.cells].mean(axis=1)


def _isotropic(values: np.ndarray) -> np.ndarray:
    return values if values.ndim == 2 else np.einsum("nqii->nq", values) / values.shape[-1]
