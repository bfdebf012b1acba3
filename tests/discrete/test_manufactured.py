"""Orders of convergence on manufactured solutions. The sources come from finite differences of the strong forms."""

import numpy as np
import pytest

from nusselt import Coupled, Fibres, Fixed, Flow, Flux, Heat, Material, Pressure, Slip, Species, Wall, steady, transient
from nusselt.geometries import box, interval, rectangle

POWERS = {"cylindrical": 1, "axisymmetric": 1, "spherical": 2}
DIMENSIONS = {"line": 1, "cylindrical": 1, "spherical": 1, "tetrahedra": 3, "hexahedra": 3}
SYSTEMS = ["line", "cylindrical", "spherical", "plane", "axisymmetric", "tetrahedra"]


def grid(system, cells):
    if system in ("line", "cylindrical", "spherical"):
        return interval(1, size=1 / cells, symmetry=None if system == "line" else system)
    if system in ("tetrahedra", "hexahedra"):
        return box(1, 1, 1, size=1 / cells, cell=system[:-1] + "on")
    cell = "quadrilateral" if system == "quadrilaterals" else "triangle"
    return rectangle(1, 1, size=1 / cells, axisymmetric=system == "axisymmetric", cell=cell)


def outside(mesh):
    return [name for name in mesh.boundaries if not (mesh.symmetry and name == "xmin")]


def partial(f, axis, h=1e-3):
    step = h * np.eye(3)[axis][:, None]
    return lambda x: (8 * (f(x + step) - f(x - step)) - f(x + 2 * step) + f(x - 2 * step)) / (12 * h)


def grad(f):
    return lambda x: np.array([partial(f, axis)(x) for axis in range(3)])


def div(f, system):
    power = POWERS.get(system, 0)
    return lambda x: sum(partial(f, axis)(x)[axis] for axis in range(3)) + (power * f(x)[0] / x[0] if power else 0)


def samples(dim):
    return np.pad(np.random.default_rng(1).uniform(0.02, 0.98, (dim, 300)), ((0, 3 - dim), (0, 0)))


def error(field, exact):
    dim = field.mesh.dim
    x = samples(dim)
    computed, wanted = field.at(x[:dim].T).T, exact(x)
    return np.sqrt(np.mean((computed - (wanted[:dim] if wanted.ndim == 2 else wanted)) ** 2))


def order(errors):
    return np.log2(np.divide(*errors))


def smooth(system):
    on = np.arange(3) < DIMENSIONS.get(system, 2)
    return lambda x: 2 + np.cos(2 * x[0]) * np.exp(0.7 * on[1] * x[1]) * np.cos(on[2] * x[2])


@pytest.mark.parametrize(
    ("system", "degree"),
    [(system, degree) for system in SYSTEMS for degree in (1, 2, 3)] + [("quadrilaterals", 2), ("hexahedra", 1)],
)
def test_conduction_has_its_order(system, degree):
    exact = smooth(system)

    def source(x):
        return -div(lambda x: 3 * grad(exact)(x), system)(x)

    errors = []
    for cells in (3, 6) if DIMENSIONS.get(system) == 3 else (8, 16):
        mesh = grid(system, cells)
        boundary = {name: Fixed(exact) for name in outside(mesh)}
        state = steady(Heat(mesh, Material(k=3), boundary=boundary, source=source, degree=degree))
        errors.append(error(state.temperature, exact))
        assert state.balance().relative_error < 1e-8
    assert order(errors) > degree + 0.7


@pytest.mark.parametrize(
    ("diffusivity", "degree"), [(1, 2), (1e-6, 1), pytest.param(1e-6, 2, marks=pytest.mark.parallel), (1e-6, 3)]
)
def test_stabilised_convection_keeps_its_order(diffusivity, degree):
    exact = smooth("axisymmetric")

    def velocity(x):
        return np.array([0.3 * x[0], 2 - 0.6 * x[1], 0 * x[0]])

    def source(x):
        diffusion = diffusivity * div(grad(exact), "axisymmetric")(x)
        return np.sum(velocity(x) * grad(exact)(x), axis=0) - diffusion + 0.5 * exact(x)

    errors = []
    for cells in (8, 16):
        boundary = {"ymin": Fixed(exact)}
        for name, axis in (("xmax", 0), ("ymax", 1)):
            boundary[name] = Flux(lambda x, axis=axis: diffusivity * partial(exact, axis)(x))
        terms = {"source": source, "decay": 0.5, "velocity": velocity, "degree": degree}
        state = steady(Species(grid("axisymmetric", cells), diffusivity, boundary=boundary, **terms))
        errors.append(error(state.concentration, exact))
        assert state.balance().relative_error < 1e-8
    assert order(errors) > degree + 0.5


def test_curved_fibres_have_their_order():
    exact = smooth("plane")

    def direction(x):
        return np.array([np.cos(x[1]), np.sin(x[1]), 0 * x[1]])

    def flux(x):
        gradient = grad(exact)(x)
        return gradient + 9 * direction(x) * np.sum(direction(x) * gradient, axis=0)

    errors = []
    for cells in (8, 16):
        mesh = grid("plane", cells)
        boundary = dict.fromkeys(mesh.boundaries, Fixed(exact))
        model = Species(mesh, Fibres(10, 1, direction), boundary=boundary, source=lambda x: -div(flux, "plane")(x))
        errors.append(error(steady(model).concentration, exact))
    assert order(errors) > 2.7


def warming(system):
    """A solution that quadratic cells hold exactly, so that all of the error is that of time."""
    dim = DIMENSIONS.get(system, 2)
    laplacian = 2 * (dim + POWERS.get(system, 0))

    def exact(x, t):
        return 3 + np.sum(x**2, axis=0) * np.sin(2 * t + 1)

    def source(x, t):
        return 2 * np.sum(x**2, axis=0) * np.cos(2 * t + 1) - 0.01 * laplacian * np.sin(2 * t + 1)

    mesh = grid(system, 2)
    boundary = {f"{axis}max": Flux(lambda t: 0.02 * np.sin(2 * t + 1)) for axis in "xyz"[:dim]}
    return Species(mesh, 0.01, boundary=boundary, source=source, initial=lambda x: exact(x, 0)), exact


@pytest.mark.parametrize("system", SYSTEMS)
def test_time_steps_have_a_high_order(system):
    model, exact = warming(system)
    errors = []
    for step in (0.1, 0.05):
        history = transient(model, 4, times=[4], tol=0.5, max_step=step)
        errors.append(error(history.final.concentration, lambda x: exact(x, 4)))
        assert history.final.balance().relative_error < 1e-8
    assert order(errors) > 3.5


@pytest.mark.parametrize("tol", [1e-3, 1e-5, 1e-7])
def test_the_time_error_follows_tol_also_between_kept_times(tol):
    model, exact = warming("line")
    history = transient(model, 4, tol=tol)
    for time in np.linspace(0.05, 4, 23):
        assert error(history.at(time).concentration, lambda x, t=time: exact(x, t)) < 2 * tol


def swirl(system):
    """A velocity free of divergence, from a stream function."""

    def velocity(x):
        r, z = x[0], x[1]
        if system == "axisymmetric":
            return np.array([-r * np.cos(r) * np.cos(z), (2 * np.cos(r) - r * np.sin(r)) * np.sin(z), 0 * r])
        depth = np.exp(0.5 * x[2] * (system == "tetrahedra"))
        return depth * np.array([np.sin(2 * r) * np.cos(z), -2 * np.cos(2 * r) * np.sin(z), 0 * r])

    return velocity


def pressure(x):
    return np.cos(x[0]) * np.sin(2 * x[1])


def viscous_force(velocity, system):
    def force(x):
        rows = np.array([div(grad(lambda x, i=i: velocity(x)[i]), system)(x) for i in range(3)])
        rows[0] -= velocity(x)[0] / x[0] ** 2 if system == "axisymmetric" else 0
        return rows

    return force


def pressure_error(field):
    x = samples(field.mesh.dim)
    return np.std(field.at(x[: field.mesh.dim].T) - pressure(x))


@pytest.mark.parametrize(
    "system", ["plane", pytest.param("axisymmetric", marks=pytest.mark.parallel), "quadrilaterals", "tetrahedra"]
)
def test_stokes_flow_has_its_order(system):
    velocity = swirl(system)
    errors = []
    for cells in (2, 4) if system == "tetrahedra" else (6, 12):
        mesh = grid(system, cells)
        model = Flow(
            mesh,
            Material(mu=0.7),
            boundary={name: Wall(velocity) for name in outside(mesh)},
            force=lambda x: grad(pressure)(x) - 0.7 * viscous_force(velocity, system)(x),
            inertia=False,
        )
        state = steady(model)
        errors.append([error(state.velocity, velocity), pressure_error(state.pressure)])
        assert abs(state.pressure.mean()) < 1e-10
    assert np.all(order(errors) > [2.7, 1.7])


@pytest.mark.parametrize("system", ["plane", pytest.param("axisymmetric", marks=pytest.mark.parallel)])
def test_navier_stokes_with_buoyancy_has_its_order(system):
    velocity, temperature = swirl(system), smooth(system)
    fluid = Material(k=0.5, rho=2, cp=1.5, mu=0.2, beta=0.3)

    def force(x):
        inertia = np.einsum("jn,jin->in", velocity(x), grad(velocity)(x))
        lift = 2 * 0.3 * (temperature(x) - 2) * np.array([[0], [5], [0]])
        return 2 * inertia + grad(pressure)(x) - 0.2 * viscous_force(velocity, system)(x) - lift

    def source(x):
        return 3 * np.sum(velocity(x) * grad(temperature)(x), axis=0) - 0.5 * div(grad(temperature), system)(x)

    errors = []
    for cells in (6, 12):
        mesh = grid(system, cells)
        flow = Flow(mesh, fluid, boundary={name: Wall(velocity) for name in outside(mesh)}, force=force)
        heat = Heat(mesh, fluid, boundary={name: Fixed(temperature) for name in outside(mesh)}, source=source)
        state = steady(Coupled(flow, heat, gravity=(0, -5), reference_temperature=2))
        errors.append(
            [error(state.velocity, velocity), pressure_error(state.pressure), error(state.temperature, temperature)]
        )
        assert state.balance().relative_error < 1e-6
    assert np.all(order(errors) > [2.7, 1.7, 2.7])


@pytest.mark.parametrize("system", ["plane", "axisymmetric"])
def test_stokes_flow_has_its_order_in_time(system):
    def velocity(x, t):
        return np.array([0 * x[0], (1 - x[0] ** 2) * np.sin(2 * t + 1)])

    def force(x, t):
        laplacian = -2 * (1 + POWERS.get(system, 0)) * np.sin(2 * t + 1)
        return np.array([0 * x[0], 2 * (1 - x[0] ** 2) * np.cos(2 * t + 1) - 0.01 * laplacian])

    boundary = {"xmin": Slip(), "ymin": Pressure(0), "ymax": Pressure(0)}
    fluid = Material(rho=1, mu=0.01)
    model = Flow(
        grid(system, 2), fluid, boundary=boundary, force=force, initial=lambda x: velocity(x, 0), inertia=False
    )
    finals = [transient(model, 4, times=[4], tol=0.5, max_step=step).final for step in (0.1, 0.05)]
    assert order([error(state.velocity, lambda x: velocity(x, 4)) for state in finals]) > 3
