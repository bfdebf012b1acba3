"""The three problems in plain DOLFINx, written as its tutorials are, with the best PETSc options found."""

import importlib.util
import sys

if importlib.util.find_spec("dolfinx_solver"):  # the wheel must be loaded before DOLFINx
    importlib.import_module("dolfinx_solver")

import numpy as np
import ufl
from dolfinx import fem, geometry
from dolfinx.fem.petsc import LinearProblem, assemble_matrix, assemble_vector
from dolfinx.io.gmsh import MeshData, read_from_msh
from mpi4py import MPI
from petsc4py import PETSc
from ufl import div, dot, dx, grad, inner

from . import problems, stepping
from .problems import Array, Outcome

COMM = MPI.COMM_WORLD
INCOMPLETE_CHOLESKY = {"ksp_type": "cg", "pc_type": "bjacobi", "sub_pc_type": "icc"}
STOKES_OPTIONS = {
    "ksp_type": "gmres",
    "ksp_rtol": 1e-8,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "pc_fieldsplit_schur_precondition": "selfp",
    "fieldsplit_u_0_ksp_type": "preonly",
    "fieldsplit_u_0_pc_type": "bjacobi",
    "fieldsplit_u_0_sub_pc_type": "icc",
    "fieldsplit_p_1_ksp_type": "preonly",
    "fieldsplit_p_1_pc_type": "cholesky",
    "fieldsplit_p_1_pc_factor_mat_solver_type": "mumps",
}
ENERGY_OPTIONS = {"ksp_type": "bcgs", "ksp_rtol": 1e-5, "pc_type": "bjacobi", "sub_pc_type": "ilu"}


class Probes:
    """Points, each evaluated by the ranks that hold it."""

    def __init__(self, data: MeshData, points: Array) -> None:
        candidates = geometry.compute_collisions_points(geometry.bb_tree(data.mesh, 3), points)
        colliding = geometry.compute_colliding_cells(data.mesh, candidates, points)
        self.points = points
        self.held = np.diff(colliding.offsets) > 0
        self.cells = colliding.array[colliding.offsets[:-1][self.held]]

    def __call__(self, field: fem.Function, component: int = 0) -> Array:
        values = np.zeros(len(self.points))
        if self.held.any():
            values[self.held] = field.eval(self.points[self.held], self.cells).reshape(len(self.cells), -1)[
                :, component
            ]
        return COMM.allreduce(values) / COMM.allreduce(self.held.astype(int))


def dofs_on(data: MeshData, space: fem.FunctionSpace, *names: str) -> np.ndarray:
    facets = np.concatenate([data.facet_tags.find(data.physical_groups[name].tag) for name in names])
    return fem.locate_dofs_topological(space, 2, facets)


def unknowns(*spaces: fem.FunctionSpace) -> int:
    return sum(space.dofmap.index_map.size_global * space.dofmap.bs for space in spaces)


def steady(data: MeshData) -> Outcome:
    space = fem.functionspace(data.mesh, ("Lagrange", 2))
    u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(data.mesh)
    temperature = LinearProblem(
        dot(grad(u), grad(v)) * dx(degree=2),
        problems.SOURCE_OVER_R2 * dot(x, x) * v * dx(degree=3),
        bcs=[fem.dirichletbc(0.0, dofs_on(data, space, "surface"), space)],
        petsc_options_prefix="steady_",
        petsc_options={**INCOMPLETE_CHOLESKY, "ksp_rtol": 1e-5},
    ).solve()
    return problems.steady_error(Probes(data, problems.ball_probes())(temperature)), unknowns(space)


def transient(data: MeshData) -> Outcome:
    """Solves for 1 - T, which is zero on the surface."""
    space = fem.functionspace(data.mesh, ("Lagrange", 2))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    surface = fem.dirichletbc(0.0, dofs_on(data, space, "surface"), space)
    mass = assemble_matrix(fem.form(u * v * dx(degree=4)), bcs=[surface])
    stiffness = assemble_matrix(fem.form(dot(grad(u), grad(v)) * dx(degree=2)), bcs=[surface])
    mass.assemble()
    stiffness.assemble()
    load = assemble_vector(fem.form(v * dx(degree=2)))
    load.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    surface.set(load.array_w)
    given, found = mass.createVecs()

    matrix, ksp = mass.copy(), PETSc.KSP().create(COMM)
    for name, value in {**INCOMPLETE_CHOLESKY, "ksp_norm_type": "unpreconditioned"}.items():
        PETSc.Options()[name] = value
    ksp.setFromOptions()
    ksp.setOperators(matrix)
    ksp.setInitialGuessNonzero(True)
    margin = 1 if COMM.size == 1 else 0.7  # split into blocks, the preconditioner leaves a larger error
    ksp.setTolerances(rtol=0, atol=margin * stepping.RESIDUAL_OVER_LOAD * load.norm())

    def solve(shift: float, rhs: Array, guess: Array) -> Array:
        mass.copy(matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        matrix.axpy(shift, stiffness, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        given.array[:], found.array[:] = rhs, guess
        ksp.solve(given, found)
        return found.array.copy()

    def times_mass(values: Array) -> Array:
        given.array[:] = values
        mass.mult(given, found)
        return found.array.copy()

    remaining, probe = fem.Function(space), Probes(data, problems.CENTRE)

    def at_centre(values: Array) -> float:
        remaining.x.array[: len(values)] = values
        remaining.x.scatter_forward()
        return probe(remaining)[0]

    return problems.transient_error(1 - stepping.history(load.array, times_mass, solve, at_centre)), unknowns(space)


def tube(data: MeshData) -> Outcome:
    mesh = data.mesh
    velocities, pressures = fem.functionspace(mesh, ("Lagrange", 2, (3,))), fem.functionspace(mesh, ("Lagrange", 1))
    flow_space = ufl.MixedFunctionSpace(velocities, pressures)
    (u, p), (v, q) = ufl.TrialFunctions(flow_space), ufl.TestFunctions(flow_space)
    parabola = fem.Function(velocities)
    parabola.interpolate(
        lambda x: np.outer([0, 0, problems.PEAK_SPEED], 1 - (x[0] ** 2 + x[1] ** 2) / problems.RADIUS**2)
    )
    # The pressure is over the viscosity, and in units that give both blocks entries of one size.
    pressure_unit = 1 / problems.RADIUS
    stokes = (inner(grad(u), grad(v)) - pressure_unit * (div(u) * q + div(v) * p)) * dx(degree=3)
    velocity, pressure = LinearProblem(
        ufl.extract_blocks(stokes),
        [ufl.ZeroBaseForm((v,)), ufl.ZeroBaseForm((q,))],
        bcs=[
            fem.dirichletbc(parabola, dofs_on(data, velocities, "inlet")),
            fem.dirichletbc(np.zeros(3), dofs_on(data, velocities, "wall"), velocities),
        ],
        u=[fem.Function(velocities, name="u"), fem.Function(pressures, name="p")],
        kind="nest",
        petsc_options_prefix="stokes_",
        petsc_options=STOKES_OPTIONS,
    ).solve()

    space = fem.functionspace(mesh, ("Lagrange", 2))
    t, s = ufl.TrialFunction(space), ufl.TestFunction(space)
    wall = ufl.ds(mesh, subdomain_data=data.facet_tags, degree=4)(data.physical_groups["wall"].tag)
    rise = LinearProblem(
        (dot(grad(t), grad(s)) + dot(velocity, grad(t)) * s / problems.DIFFUSIVITY) * dx(degree=4),
        problems.WALL_FLUX / problems.CONDUCTIVITY * s * wall,
        bcs=[fem.dirichletbc(0.0, dofs_on(data, space, "inlet"), space)],
        petsc_options_prefix="energy_",
        petsc_options=ENERGY_OPTIONS,
    ).solve()

    probes = Probes(data, problems.tube_probes())
    error = problems.tube_error(
        probes(velocity, component=2),
        problems.VISCOSITY * pressure_unit * probes(pressure),
        problems.INLET_TEMPERATURE + probes(rise),
    )
    return error, unknowns(velocities, pressures, space)


if __name__ == "__main__":
    solve = {"steady": steady, "transient": transient, "tube": tube}[sys.argv[1]]
    problems.report(*solve(read_from_msh(sys.argv[2], COMM)))
