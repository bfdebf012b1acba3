"""A gas that dissolves into a falling film.

Gravity draws a film of liquid down a wall. The liquid enters free of the gas, and its free surface is saturated. How
fast is the gas taken up? Sherwood numbers are on the thickness d and the bulk concentration, and the distance down the
wall is η = D z/(u_max d²).

The mesh ends near η = 0.8. Beyond that the local Sherwood number no longer changes, and the mean is continued with it.
"""

import numpy as np

from nusselt import Coupled, Fixed, Flow, Material, Parameter, Pressure, Run, Slip, Species, scenario
from nusselt.geometries import rectangle
from nusselt.scenarios.checks.falling_film import check


@scenario(
    thickness=Parameter("0.1 mm", "m", "Thickness of the film", above=0),
    length=Parameter("150 mm", "m", "Height of the wall", above=0),
    rho=Parameter(1000, "kg/m^3", "Density", above=0),
    mu=Parameter(1e-3, "Pa s", "Viscosity", above=0),
    gravity=Parameter(9.80665, "m/s^2", "Gravity along the wall", above=0),
    diffusivity=Parameter(2e-9, "m^2/s", "Diffusivity of the dissolved gas", above=0),
    concentration=Parameter(30, "mol/m^3", "Concentration at saturation", above=0),
    size=Parameter(lambda p: p.thickness / 5, "m", "Cell size across the film, at the wall", above=0),
)
def absorbing_film(run: Run) -> None:
    p = run.parameters

    # Model. The free surface is at xmin and the wall at xmax, and the liquid enters at the top, where y = 0.
    d = p.thickness
    peclet = p.rho * p.gravity * d**3 / (2 * p.mu * p.diffusivity)  # an estimate, to lay out the mesh
    height = min(p.length, d * (0.8 * peclet + 3))
    layer = np.sqrt(min(1e-3, height / (d * peclet) / 50))  # the thinnest boundary layer to resolve, over d
    # At the corner where the gas first meets the liquid, the cells shrink to the length D/u_max.
    grading = {"xmin": max(3 / layer, peclet / 10), "ymax": 1e3 + peclet * height / d / 3}
    size = (p.size, height * p.size / d)
    mesh = rectangle(d, height, origin=(0, -height), size=size, grading=grading, cell="quadrilateral")

    liquid = Material(rho=p.rho, mu=p.mu)
    sides = {"xmin": Slip(), "ymin": Pressure(0), "ymax": Pressure(0)}
    flow = Flow(mesh, liquid, boundary=sides, force=(0, -p.rho * p.gravity), inertia=False)
    gas = Species(mesh, p.diffusivity, boundary={"xmin": Fixed(p.concentration), "ymax": Fixed(0)})

    # Solve
    state = run.steady(Coupled(flow, gas), name="film")

    # Answers
    flow_rate = state.volume_flow("ymax")
    nodes, weights = np.polynomial.legendre.leggauss(100)
    x = d * np.array([1e-4 * layer, *(nodes + 1) / 2])  # just below the surface, then across the film

    def sherwood(z: float) -> tuple[float, float]:
        """The local Sherwood number at a distance down the wall, and its mean up to there."""
        points = np.column_stack([x, np.full_like(x, -z)])
        lacking = 1 - state.concentration.at(points) / p.concentration
        bulk = np.average(lacking[1:], weights=weights * state.velocity.at(points[1:])[:, 1])
        return lacking[0] / x[0] * d / bulk, -np.log(bulk) * flow_rate * d / (p.diffusivity * z)

    local = sherwood(0.8 * height)[0]
    mean = (sherwood(height)[1] * height + local * (p.length - height)) / p.length
    uptake = -np.expm1(-mean * p.diffusivity * p.length / (d * flow_rate))
    run.quantity("surface_velocity", -state.velocity.at((0, -0.8 * height))[1], "mm/s", "Speed of the free surface")
    run.quantity("sherwood_developed", local, "1", "Far down the wall")
    run.quantity("sherwood_mean", mean, "1", "Over the whole length, on the log-mean difference")
    run.quantity("saturation", uptake, "1", "Bulk concentration at the foot of the wall, over that at saturation")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, state, sherwood, layer)


if __name__ == "__main__":
    absorbing_film.main()
