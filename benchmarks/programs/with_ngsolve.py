"""The three problems in NGSolve, on as many threads as the process has cores."""

import os
import sys

import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve import div, ds, dx, grad, x, y, z

from . import problems, stepping
from .arrays import read_arrays
from .problems import Array

THREADS = len(os.sched_getaffinity(0))
# For a cell of so many nodes: its dimension, and Netgen's order of meshio's nodes.
NETGEN_CELLS = {10: (3, [0, 1, 2, 3, 4, 6, 7, 5, 8, 9]), 6: (2, [0, 1, 2, 4, 5, 3])}
E=os.environ.get
import time
def tick(s):
    if E("V"): print(f"   {time.process_time():.2f}",s,flush=True)

def read_mesh(file: str) -> ng.Mesh:
    points, groups = read_arrays(file)
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(points)
    for name, cells in groups.items():
        dim, order = NETGEN_CELLS[cells.shape[1]]
        mesh.AddElements(dim, mesh.AddRegion(name, dim), np.ascontiguousarray(cells[:, order]))
    return ng.Mesh(mesh)


def sample(field: ng.CoefficientFunction, mesh: ng.Mesh, points: Array) -> Array:
    return field(mesh(*points.T)).ravel()


def steady(mesh: ng.Mesh) -> None:
    space = ng.H1(mesh, order=2, dirichlet="surface")
    u, v = space.TnT()
    a = ng.BilinearForm(grad(u) * grad(v) * dx, symmetric=True, symmetric_storage=bool(int(E("SYM",1)))).Assemble()
    load = ng.LinearForm((problems.SOURCE_OVER_R2 * (x * x + y * y + z * z)).Compile() * v * dx).Assemble()
    tick("asm")
    jacobi = a.mat.CreateSmoother(space.FreeDofs())
    temperature = ng.GridFunction(space)
    temperature.vec.data = ng.solvers.CGSolver(a.mat, jacobi, tol=float(E("TOL",1e-5)), maxiter=2000) * load.vec
    tick("solve")
    problems.report(problems.steady_error(sample(temperature, mesh, problems.ball_probes())), space.ndof)


def transient(mesh: ng.Mesh) -> None:
    """Solves for 1 - T, which is zero on the surface."""
    space = ng.H1(mesh, order=2, dirichlet="surface")
    u, v = space.TnT()
    sym=bool(int(E("SYM",0)))
    m = ng.BilinearForm(u * v * dx, symmetric=True, symmetric_storage=sym).Assemble(); mass=m.mat
    k = ng.BilinearForm(grad(u) * grad(v) * dx, symmetric=True, symmetric_storage=sym).Assemble(); stiffness=k.mat
    load = ng.LinearForm(v * dx).Assemble().vec
    given, found = load.CreateVector(), load.CreateVector()
    tick("asm")
    def solver(shift: float) -> stepping.Solve:
        matrix = mass.CreateMatrix()
        matrix.AsVector().data = mass.AsVector() + shift * stiffness.AsVector()
        if E("PC")=="chol":
            inv=matrix.Inverse(space.FreeDofs(),"sparsecholesky"); tick("fact")
            def d(rhs,guess):
                given.FV().NumPy()[:]=rhs; found.data=inv*given; return found.FV().NumPy().copy()
            return d
        pre = matrix.CreateSmoother(space.FreeDofs(), GS=E("PC")=="gs")
        found.data = pre * load
        size = ng.InnerProduct(load, found) ** 0.5
        cg = ng.solvers.CGSolver(matrix, pre, atol=float(E("TOL",1e-5)) * size, maxiter=1000)

        def solve(rhs: Array, guess: Array) -> Array:
            given.FV().NumPy()[:], found.FV().NumPy()[:] = rhs, guess
            cg.Solve(given, found, initialize=False)
            if E("V"): print(cg.iterations,end=" ")
            return found.FV().NumPy().copy()

        return solve

    def times_mass(values: Array) -> Array:
        given.FV().NumPy()[:] = values
        found.data = mass * given
        return found.FV().NumPy().copy()

    remaining, centre = ng.GridFunction(space), []
    for values in stepping.outputs(load.FV().NumPy(), times_mass, solver):
        remaining.vec.FV().NumPy()[:] = values
        centre.append(1 - sample(remaining, mesh, problems.CENTRE)[0])
    problems.report(problems.transient_error(np.array(centre)), space.ndof)


def solve_directly(a: ng.BilinearForm, load: ng.BaseVector, solution: ng.GridFunction, inverse: str) -> None:
    """`solution` comes with its boundary values."""
    tick("asm")
    solution.vec.data += a.mat.Inverse(solution.space.FreeDofs(), inverse) * (load - a.mat * solution.vec)
    tick(inverse)


def tube(mesh: ng.Mesh) -> None:
    flow_space = ng.VectorH1(mesh, order=2, dirichlet="inlet|wall") * ng.H1(mesh, order=1)
    (u, p), (v, q) = flow_space.TnT()
    # The pressure is over the viscosity. The tiny last term lets Cholesky go without pivoting.
    form = ng.InnerProduct(grad(u), grad(v)) - div(u) * q - div(v) * p - 1e-12 * p * q
    stokes = ng.BilinearForm(form * dx, symmetric=True, symmetric_storage=bool(int(E("SYM",1)))).Assemble()
    flow = ng.GridFunction(flow_space)
    velocity, pressure = flow.components
    parabola = problems.PEAK_SPEED * (1 - (x * x + y * y) / problems.RADIUS**2)
    velocity.Set((0, 0, parabola), definedon=mesh.Boundaries("inlet"), dual=bool(int(E("DUAL",1))))
    no_force = flow.vec.CreateVector()
    no_force[:] = 0
    if E("PC")=="minres":
        m=ng.BilinearForm((ng.InnerProduct(grad(u),grad(v))+p*q)*dx,symmetric=True).Assemble()
        s=ng.solvers.MinResSolver(stokes.mat,m.mat.Inverse(flow_space.FreeDofs(),"sparsecholesky"),tol=1e-8,maxiter=300) if hasattr(ng.solvers,"MinResSolver") else ng.krylovspace.MinResSolver(stokes.mat,m.mat.Inverse(flow_space.FreeDofs(),"sparsecholesky"),tol=1e-8,maxiter=300)
        flow.vec.data-=s*(stokes.mat*flow.vec); tick(s.iterations)
    else:
      solve_directly(stokes, no_force, flow, E("PC","sparsecholesky"))

    space = ng.H1(mesh, order=2, dirichlet="inlet")
    t, s = space.TnT()
    energy = ng.BilinearForm((grad(t) * grad(s) + velocity * grad(t) * s / problems.DIFFUSIVITY) * dx).Assemble()
    load = ng.LinearForm(problems.WALL_FLUX / problems.CONDUCTIVITY * s * ds("wall")).Assemble()
    rise = ng.GridFunction(space)
    solve_directly(energy, load.vec, rise, "umfpack")

    fields = velocity[2], problems.VISCOSITY * pressure, problems.INLET_TEMPERATURE + rise
    error = problems.tube_error(*(sample(field, mesh, problems.tube_probes()) for field in fields))
    problems.report(error, flow_space.ndof + space.ndof)


if __name__ == "__main__":
    ng.SetNumThreads(THREADS)
    with ng.TaskManager():
        {"steady": steady, "transient": transient, "tube": tube}[sys.argv[1]](read_mesh(sys.argv[2]))
