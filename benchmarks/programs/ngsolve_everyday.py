"""The everyday transients in NGSolve. By default each takes about the fewest equal steps that reach 0.1 %."""

from collections.abc import Callable

import ngsolve as ng
import numpy as np
from ngsolve import Grad, InnerProduct, div, ds, dx, grad, x, y, z

from . import everyday
from .ngsolve_setup import HALF_STORAGE, sample
from .problems import Outcome

STEFAN_BOLTZMANN = 5.670374419e-8
SYMMETRIC = {"symmetric": True, "symmetric_storage": HALF_STORAGE}
# By order: BDF's weights for the new value and the earlier ones, and those that extrapolate from the earlier ones.
BDF = {1: (1, -1), 2: (3 / 2, -2, 1 / 2), 3: (11 / 6, -3, 3 / 2, -1 / 3)}
EXTRAPOLATION = {1: (1,), 2: (2, -1), 3: (3, -3, 1)}


class Past:
    """The last three solutions since a start or a switch, newest first."""

    def __init__(self, start: ng.BaseVector) -> None:
        self.values = [start.FV().NumPy().copy()]

    def add(self, solution: ng.BaseVector) -> None:
        self.values = [solution.FV().NumPy().copy(), *self.values[:2]]

    def extrapolate(self, into: ng.BaseVector, order: int = 3) -> None:
        order = min(order, len(self.values))
        into.FV().NumPy()[:] = np.dot(EXTRAPOLATION[order], self.values[:order])

    def differentiate(self, into: ng.BaseVector, order: int) -> float:
        """The change over a step is the returned weight times the new solution, less `into`."""
        newest, *earlier = BDF[min(order, len(self.values))]
        into.FV().NumPy()[:] = -np.dot(earlier, self.values[: len(earlier)])
        return newest


def ablation(mesh: ng.Mesh, steps: int = 14, order: int = 2, tol: float = 3e-2) -> Outcome:
    """BDF for the rise, with so many steps before the switch and after it. CG starts from an extrapolated guess."""
    space = ng.H1(mesh, order=2, dirichlet=".*")
    u, v = space.TnT()
    mass, stiffness = (ng.BilinearForm(form * dx, **SYMMETRIC).Assemble().mat for form in (u * v, grad(u) * grad(v)))
    offset = ng.CF((x, y, z)) - ng.CF(everyday.FOCUS)
    source = everyday.FOCUS_POWER * ng.exp(-(offset * offset) / everyday.FOCUS_RADIUS**2)
    load = ng.LinearForm(source.Compile() * v * dx).Assemble().vec

    rise, matrix, earlier, rhs = ng.GridFunction(space), mass.CreateMatrix(), load.CreateVector(), load.CreateVector()
    rises = []
    for duration, power in ((everyday.SWITCH_OFF, 1), (everyday.ABLATION_END - everyday.SWITCH_OFF, 0)):
        inertia, past = everyday.TISSUE_RHO * everyday.TISSUE_CP * steps / duration, Past(rise.vec)
        for step in range(steps):
            newest = past.differentiate(earlier, order)
            if step < order:
                uptake = newest * inertia + everyday.PERFUSION
                matrix.AsVector().data = uptake * mass.AsVector() + everyday.TISSUE_K * stiffness.AsVector()
                solver = ng.solvers.CGSolver(matrix, matrix.CreateSmoother(space.FreeDofs()), tol=tol, maxiter=500)
            rhs.data = inertia * mass * earlier + power * load
            past.extrapolate(rise.vec)
            solver.Solve(rhs, rise.vec, initialize=False)
            past.add(rise.vec)
        rises.append(rise(mesh(*everyday.FOCUS)))
    return everyday.ablation_error(rises, space.ndof), space.ndof


def _steel(rise: ng.CoefficientFunction, time: ng.Parameter) -> tuple[ng.CoefficientFunction, ...]:
    """The heat capacity, the conductivity, the coefficient of radiation and the laser's flux."""
    T, room = everyday.ROOM + rise, everyday.ROOM
    along = x - everyday.SPOT_START - everyday.SPOT_SPEED * time
    return (
        everyday.STEEL_RHO * (everyday.STEEL_CP[0] + everyday.STEEL_CP[1] * T),
        everyday.STEEL_K[0] + everyday.STEEL_K[1] * T,
        everyday.EMISSIVITY * STEFAN_BOLTZMANN * (T + room) * (T * T + room**2),
        everyday.SPOT_FLUX * ng.exp(-2 * (along * along + y * y) / everyday.SPOT_RADIUS**2),
    )


def laser(mesh: ng.Mesh, steps: int = 46, order: int = 2, tol: float = 3e-2) -> Outcome:
    """BDF for the rise, with properties at the extrapolated temperature, so one linear solve a step."""
    space, dt = ng.H1(mesh, order=2), everyday.LASER_END / steps
    u, v = space.TnT()
    rise, earlier, time, newest = ng.GridFunction(space), ng.GridFunction(space), ng.Parameter(0), ng.Parameter(1)
    capacity, k, h, flux = _steel(rise, time)
    a = ng.BilinearForm(space, **SYMMETRIC)
    a += (newest / dt * capacity * u * v).Compile() * dx
    a += (k * grad(u) * grad(v)).Compile() * dx(bonus_intorder=2)
    a += (h * u * v).Compile() * ds("zmax")
    load = ng.LinearForm((capacity / dt * earlier * v).Compile() * dx + (flux * v).Compile() * ds("zmax"))

    past = Past(rise.vec)
    for step in range(steps):
        time.Set((step + 1) * dt)
        newest.Set(past.differentiate(earlier.vec, order))
        past.extrapolate(rise.vec, 2 if step < 4 else 3)  # the sudden start would throw a parabola off
        a.Assemble()
        load.Assemble()
        ng.solvers.CGSolver(a.mat, a.mat.CreateSmoother(), tol=tol, maxiter=500).Solve(
            load.vec, rise.vec, initialize=False
        )
        past.add(rise.vec)
    return everyday.laser_error(sample(rise, mesh, everyday.TRACK), space.ndof, melts=False), space.ndof


def melting(mesh: ng.Mesh, steps: int = 200, quadrature: int = 8) -> Outcome:
    """BDF2 on the enthalpy, solved to convergence. It gives the converged values, and is not timed."""
    space, dt = ng.H1(mesh, order=2), everyday.LASER_END / steps
    u, v = space.TnT()
    rise, time = ng.GridFunction(space), ng.Parameter(0)
    capacity, k, h, flux = _steel(rise, time)
    latent = everyday.STEEL_RHO * everyday.LATENT_HEAT
    share = (everyday.ROOM + rise - everyday.MELTING_POINT) / everyday.MELTING_INTERVAL + 0.5
    sensible = (capacity + _steel(ng.CF(0), time)[0]) / 2 * rise
    enthalpy = sensible + latent * ng.IfPos(share, ng.IfPos(share - 1, 1, share), 0)
    slope = capacity + ng.IfPos(share * (1 - share), latent / everyday.MELTING_INTERVAL, 0)
    cells, top = dx(intrules={ng.TET: ng.IntegrationRule(ng.TET, quadrature)}), ds("zmax", bonus_intorder=2)
    stored = ng.LinearForm((enthalpy * v).Compile() * cells).Assemble()
    lost = ng.LinearForm((k * grad(rise) * grad(v)).Compile() * dx(bonus_intorder=2) + (h * rise - flux) * v * top)
    newest = ng.Parameter(1)
    jacobian = ng.BilinearForm(space, **SYMMETRIC)
    jacobian += (newest / dt * slope * u * v).Compile() * cells + (k * grad(u) * grad(v)).Compile() * dx

    earlier, residual, change = (rise.vec.CreateVector() for _ in range(3))
    past, past_stored = Past(rise.vec), Past(stored.vec)

    def update_residual() -> None:
        residual.data = newest.Get() / dt * stored.Assemble().vec - 1 / dt * earlier + lost.Assemble().vec

    for step in range(steps):
        time.Set((step + 1) * dt)
        newest.Set(past_stored.differentiate(earlier, 2))
        past.extrapolate(rise.vec, 2)
        update_residual()
        for _ in range(100):
            matrix = jacobian.Assemble().mat
            change.data = ng.solvers.CGSolver(matrix, matrix.CreateSmoother(), tol=1e-2, maxiter=500) * residual
            descent = InnerProduct(residual, change)
            rise.vec.data -= change
            update_residual()
            if (overshoot := -InnerProduct(residual, change)) > 0.1 * descent:  # across a kink of the enthalpy
                rise.vec.data += overshoot / (overshoot + descent) * change
                update_residual()
            if np.abs(change.FV().NumPy()).max() < 0.5:
                break
        else:
            raise RuntimeError(f"Step {step} did not converge. Take more steps.")
        past.add(rise.vec)
        past_stored.add(stored.vec)
    return everyday.laser_error(sample(rise, mesh, everyday.TRACK), space.ndof, melts=True), space.ndof


def vortex_street(mesh: ng.Mesh, steps: int = 20, order: int = 3) -> Outcome:
    """BDF, linearised about the extrapolated velocity, so one solve a step. The drag is the residual at the disc."""
    space = ng.VectorH1(mesh, order=2, dirichlet="inlet|wall|disc") * ng.H1(mesh, order=1)
    (u, p), (v, q) = space.TnT()
    state, inflow, on_disc = (ng.GridFunction(space) for _ in range(3))
    height, dt, newest = everyday.CHANNEL[1], everyday.STREET_END / steps, ng.Parameter(1)
    inflow.components[0].Set((6 * y * (height - y) / height**2, 0), definedon=mesh.Boundaries("inlet"))
    on_disc.components[0].Set((1, 0), definedon=mesh.Boundaries("disc"))
    w = state.components[0]
    stokes = everyday.STREET_VISCOSITY * InnerProduct(Grad(u), Grad(v)) - div(u) * q - div(v) * p - 1e-10 * p * q
    a = ng.BilinearForm(((newest / dt * u + Grad(u) * w + Grad(w) * u) * v + stokes).Compile() * dx)
    carried, mass = ng.LinearForm(((Grad(w) * w) * v).Compile() * dx), ng.BilinearForm(u * v * dx).Assemble().mat

    earlier, rhs, residual = (state.vec.CreateVector() for _ in range(3))
    past, forces, inverse = Past(state.vec), [], None
    for step in range(steps):
        newest.Set(past.differentiate(earlier, order))
        past.extrapolate(state.vec, 2)
        rhs.data = 1 / dt * mass * earlier + carried.Assemble().vec
        a.Assemble()
        if inverse is None:
            inverse = a.mat.Inverse(space.FreeDofs(), inverse="umfpack")
        else:
            inverse.Update()
        state.vec.data = everyday.mean_inflow((step + 1) * dt) * inflow.vec
        residual.data = rhs - a.mat * state.vec
        state.vec.data += inverse * residual
        residual.data = rhs - a.mat * state.vec
        forces.append(InnerProduct(residual, on_disc.vec))
        past.add(state.vec)
    return everyday.vortex_error(np.array(forces)), space.ndof


PROBLEMS: dict[str, Callable[..., Outcome]] = {
    "ablation": ablation,
    "laser": laser,
    "melting": melting,
    "vortex": vortex_street,
}
