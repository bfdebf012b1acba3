"""A gas that dissolves into a falling film.

Gravity draws a film of liquid down a wall. The liquid enters free of the gas, and its free surface is saturated. The
flow is solved and carries the solute. The distance down the wall is η = D z/(u_max d²), and Sherwood numbers are on
the thickness d and the bulk concentration.
"""

import numpy as np

from nusselt import Coupled, Fixed, Flow, Material, Parameter, Pressure, Run, Slip, Species, analytic, scenario
from nusselt.geometries import rectangle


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
    d, film = p.thickness, {"thickness": p.thickness, "rho": p.rho, "mu": p.mu, "gravity": p.gravity}
    top_speed = float(analytic.film_velocity(0, **film))
    peclet = top_speed * d / p.diffusivity
    # Further down the liquid is all but saturated, and its Sherwood number no longer changes.
    height = min(p.length, d * (0.8 * peclet + 3))
    layer = np.sqrt(min(1e-3, height / (d * peclet) / 50))  # over d, where it is first looked at

    # At the corner where the gas first meets the liquid, the cells shrink to the length D/u_max.
    grading = {"xmin": max(3 / layer, peclet / 10), "ymax": 1e3 + peclet * height / d / 3}
    size = (p.size, height * p.size / d)
    mesh = rectangle(d, height, origin=(0, -height), size=size, grading=grading, cell="quadrilateral")
    sides = {"xmin": Slip(), "ymin": Pressure(0), "ymax": Pressure(0)}  # the wall is at xmax
    flow = Flow(mesh, Material(rho=p.rho, mu=p.mu), boundary=sides, force=(0, -p.rho * p.gravity), inertia=False)
    gas = Species(mesh, p.diffusivity, boundary={"xmin": Fixed(p.concentration), "ymax": Fixed(0)})
    state = run.steady(Coupled(flow, gas), name="film")

    nodes, weights = np.polynomial.legendre.leggauss(100)
    x = d * np.array([1e-4 * layer, *(nodes + 1) / 2])

    def sherwood(z: float) -> tuple[float, float]:
        """The local Sherwood number at a distance down the wall, and its mean up to there."""
        points = np.column_stack([x, np.full_like(x, -z)])
        lacking = 1 - state.concentration.at(points) / p.concentration
        bulk = np.average(lacking[1:], weights=weights * state.velocity.at(points[1:])[:, 1])
        return lacking[0] / x[0] * d / bulk, -np.log(bulk) * state.volume_flow("ymax") * d / (p.diffusivity * z)

    run.number("Reynolds", 4 * p.rho * state.volume_flow("ymax") / p.mu, "4 Γ/μ", "a real film ripples above about 20")
    run.number("Schmidt", p.mu / (p.rho * p.diffusivity), "ν/D")
    run.number("Peclet", peclet, "u_max d/D")
    probe, eta = 0.8 * height, p.length / (d * peclet)
    run.number("Length", eta, "D L/(u_max d²)")
    evidence = f"η = {0.8 * eta:.3g} at 0.8 of the length; needs over 0.25"
    developed = run.assume("The 1-D limit applies: the profile is developed", 0.8 * eta > 0.25, evidence)
    along = peclet * height / d
    evidence = f"Pe = {peclet:.3g} needs to be over 150, and u_max L/D = {along:.3g} over 2000"
    carried = run.assume("Diffusion down the wall is small", peclet > 150 and along > 2000, evidence)

    speed = -state.velocity.at((0, -probe))[1]
    run.quantity("surface_velocity", speed, "mm/s", "Speed of the free surface", reference=top_speed)
    local, limit = sherwood(probe)[0], float(analytic.film_sherwood())
    run.quantity("sherwood_developed", local, "1", "Far down the wall", reference=limit, assumes=[developed, carried])
    mean = (sherwood(height)[1] * height + local * (p.length - height)) / p.length
    about, exact = "Over the whole length, on the log-mean difference", float(analytic.film_mean_sherwood(eta))
    run.quantity("sherwood_mean", mean, "1", about, reference=exact, assumes=[carried])
    uptake = -np.expm1(-mean * p.diffusivity * p.length / (d * state.volume_flow("ymax")))
    run.quantity("saturation", uptake, "1", "Bulk concentration at the foot of the wall, over that at saturation")

    last = probe / (d * peclet)
    etas = 10 ** (np.arange(np.ceil(16 * np.log10(layer)), 8 * np.log10(last)) / 8)
    local, mean = np.array([sherwood(at * d * peclet) for at in etas]).T
    plot = run.profile("sherwood", "The Sherwood number down the wall", x="η = D z/(u_max d²)", y="Sh", log="xy")
    plot.add("Local", etas, local, analytic.film_sherwood(etas))
    plot.add("Mean", etas, mean, analytic.film_mean_sherwood(etas))
    plot.add("Penetration theory, local", etas, exact=analytic.penetration_sherwood(etas))
    x = np.linspace(0, d, 21)
    speeds = -state.velocity.at(np.column_stack([x, np.full_like(x, -probe)]))[:, 1]
    plot = run.profile("velocity", "The velocity across the film", x="Below the surface [mm]", y="Speed [mm/s]")
    plot.add("Film", x, speeds, analytic.film_velocity(x, **film))


if __name__ == "__main__":
    absorbing_film.main()
