"""The problems in NGSolve, on as many threads as the process has cores.

Usage: python -m benchmarks.programs.with_ngsolve PROBLEM FILE [SETTING ...]. Settings are for `ngsolve_everyday`.
"""

import ast
import sys

import ngsolve as ng
import numpy as np
from ngsolve import div, ds, dx, grad, x, y, z

from . import ngsolve_everyday, problems, stepping
from .ngsolve_setup import HALF_STORAGE, THREADS, read_mesh, sample
from .problems import Array, Outcome


def steady(mesh: ng.Mesh) -> Outcome:
    space = ng.H1(mesh, order=2, dirichlet="surface")
    u, v = space.TnT()
    a = ng.BilinearForm(grad(u) * grad(v) * dx, symmetric=True, symmetric_storage=HALF_STORAGE).Assemble()
    load = ng.LinearForm((problems.SOURCE_OVER_R2 * (x * x + y * y + z * z)).Compile() * v * dx).Assemble()
    jacobi = a.mat.CreateSmoother(space.FreeDofs())
    temperature = ng.GridFunction(space)
    temperature.vec.data = ng.solvers.CGSolver(a.mat, jacobi, tol=3e-5, maxiter=2000) * load.vec
    return problems.steady_error(sample(temperature, mesh, problems.ball_probes())), space.ndof


def transient(mesh: ng.Mesh) -> Outcome:
    """Solves for 1 - T, which is zero on the surface."""
    space = ng.H1(mesh, order=2, dirichlet="surface")
    u, v = space.TnT()
    mass, stiffness = (
        ng.BilinearForm(form * dx, symmetric=True, symmetric_storage=HALF_STORAGE).Assemble().mat
        for form in (u * v, grad(u) * grad(v))
    )
    load = ng.LinearForm(v * dx).Assemble().vec
    matrix, given, found = mass.CreateMatrix(), load.CreateVector(), load.CreateVector()

    def solve(shift: float, rhs: Array, guess: Array) -> Array:
        matrix.AsVector().data = mass.AsVector() + shift * stiffness.AsVector()
        jacobi = matrix.CreateSmoother(space.FreeDofs())
        found.data = jacobi * load
        tolerance = stepping.RESIDUAL_OVER_LOAD * ng.InnerProduct(load, found) ** 0.5  # in the norm that CG uses
        given.FV().NumPy()[:], found.FV().NumPy()[:] = rhs, guess
        ng.solvers.CGSolver(matrix, jacobi, atol=tolerance, maxiter=1000).Solve(given, found, initialize=False)
        return found.FV().NumPy().copy()

    def times_mass(values: Array) -> Array:
        given.FV().NumPy()[:] = values
        found.data = mass * given
        return found.FV().NumPy().copy()

    remaining, centre = ng.GridFunction(space), mesh(*problems.CENTRE[0])

    def at_centre(values: Array) -> float:
        remaining.vec.FV().NumPy()[:] = values
        return remaining(centre)

    return problems.transient_error(1 - stepping.history(load.FV().NumPy(), times_mass, solve, at_centre)), space.ndof


def stokes(mesh: ng.Mesh) -> tuple[ng.GridFunction, ng.GridFunction]:
    """The velocity, and the pressure over the viscosity, by MINRES with a block preconditioner."""
    velocities, pressures = ng.VectorH1(mesh, order=2, dirichlet="inlet|wall"), ng.H1(mesh, order=1)
    component = velocities.components[0]
    u, v = component.TnT()
    laplacian = ng.BilinearForm(grad(u) * grad(v) * dx, symmetric=True).Assemble().mat
    # The default rule loses mass in curved cells, which makes the temperature's error four times the other programs'.
    continuity = -div(velocities.TrialFunction()) * pressures.TestFunction() * dx(bonus_intorder=2)
    divergence = ng.BilinearForm(continuity).Assemble().mat

    def on_each_component(matrix: ng.BaseMatrix) -> ng.BaseMatrix:
        parts = [velocities.embeddings[axis] @ matrix @ velocities.restrictions[axis] for axis in range(3)]
        return parts[0] + parts[1] + parts[2]

    jacobi = laplacian.CreateSmoother(component.FreeDofs())
    inverse_diagonal = np.tile((jacobi * ng.BaseVector(np.ones(component.ndof))).Evaluate().FV().NumPy(), 3)
    rows = np.arange(velocities.ndof)
    scaling = ng.la.SparseMatrixd.CreateFromCOO(rows, rows, inverse_diagonal, len(rows), len(rows))
    gradient = divergence.CreateTranspose()
    schur = (divergence @ scaling @ gradient).Inverse(inverse="sparsecholesky")
    matrix = ng.BlockMatrix([[on_each_component(laplacian), gradient], [divergence, None]])
    preconditioner = ng.BlockMatrix([[on_each_component(jacobi), None], [None, schur]])

    velocity, pressure = ng.GridFunction(velocities), ng.GridFunction(pressures)
    parabola = problems.PEAK_SPEED * (1 - (x * x + y * y) / problems.RADIUS**2)
    velocity.Set((0, 0, parabola), definedon=mesh.Boundaries("inlet"), dual=True)
    solution = ng.BlockVector([velocity.vec, pressure.vec])
    residual, change = solution.CreateVector(), solution.CreateVector()
    residual.data = matrix * solution
    ng.solvers.MinRes(matrix, residual, preconditioner, change, tol=1e-4, maxsteps=1000, printrates=False)
    solution.data -= change
    return velocity, pressure


def tube(mesh: ng.Mesh) -> Outcome:
    velocity, pressure = stokes(mesh)

    space = ng.H1(mesh, order=2, dirichlet="inlet")
    t, s = space.TnT()
    energy = ng.BilinearForm((grad(t) * grad(s) + velocity * grad(t) * s / problems.DIFFUSIVITY) * dx).Assemble()
    load = ng.LinearForm(problems.WALL_FLUX / problems.CONDUCTIVITY * s * ds("wall")).Assemble()
    rise = ng.GridFunction(space)
    sweeps = energy.mat.CreateSmoother(space.FreeDofs(), GS=True)
    rise.vec.data = ng.la.GMRESSolver(energy.mat, sweeps, printrates=False, tol=1e-3, maxiter=250) * load.vec

    fields = velocity[2], problems.VISCOSITY * pressure, problems.INLET_TEMPERATURE + rise
    error = problems.tube_error(*(sample(field, mesh, problems.tube_probes()) for field in fields))
    return error, velocity.space.ndof + pressure.space.ndof + space.ndof


PROBLEMS = {"steady": steady, "transient": transient, "tube": tube, **ngsolve_everyday.PROBLEMS}

if __name__ == "__main__":
    problem, file, *settings = sys.argv[1:]
    ng.SetNumThreads(THREADS)
    with ng.TaskManager():
        problems.report(*PROBLEMS[problem](read_mesh(file), *map(ast.literal_eval, settings)))
