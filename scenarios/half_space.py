"""A sudden step at a wall: in temperature, in concentration and in speed.

Deep water rests on a wall, which is suddenly heated, starts to dissolve, or starts to slide. Nothing passes the far
side. How far has each step spread, in terms of ξ = z/√(diffusivity t)?
"""

import numpy as np

from nusselt import Fixed, Flow, Heat, InputError, Material, Parameter, Pressure, Run, Slip, Species, Wall, scenario
from nusselt.geometries import interval, rectangle
from nusselt.scenarios.checks.half_space import check


@scenario(
    time=Parameter("2 s", "s", "Time after the step", above=0),
    depth=Parameter("25 mm", "m", "Depth of the liquid", above=0),
    initial=Parameter("20 degC", "K", "Temperature at the start"),
    surface=Parameter("60 degC", "K", "Temperature of the wall"),
    concentration=Parameter(1, "mol/m^3", "Concentration at the wall", above=0),
    speed=Parameter("10 mm/s", "m/s", "Speed of the wall", above=0),
    k=Parameter(0.627, "W/(m K)", "Conductivity", above=0),
    rho=Parameter(1000, "kg/m^3", "Density", above=0),
    cp=Parameter(4180, "J/(kg K)", "Specific heat", above=0),
    mu=Parameter(1e-3, "Pa s", "Viscosity", above=0),
    diffusivity=Parameter(1e-9, "m^2/s", "Diffusivity of the solute", above=0),
    size=Parameter(lambda p: p.depth / 25, "m", "Cell size at the far side", above=0),
    tol=Parameter(1e-5, "1", "Time error, as a share of the step", above=0, below=1),
)
def sudden_step(run: Run) -> None:
    p = run.parameters
    if p.surface == p.initial:
        raise InputError("surface and initial are the same, so nothing happens. Change one of them.")

    # Model: three of them, each on a mesh that is finest at the wall, to suit how far its step spreads
    diffusivities = {"heat": p.k / (p.rho * p.cp), "species": p.diffusivity, "momentum": p.mu / p.rho}
    spread = {name: np.sqrt(diffusivity * p.time) for name, diffusivity in diffusivities.items()}
    grading = {name: {"xmin": 1 + p.depth / length} for name, length in spread.items()}
    liquid = Material(k=p.k, rho=p.rho, cp=p.cp, mu=p.mu)

    line = interval(p.depth, size=p.size, grading=grading["heat"])
    heat = Heat(line, liquid, boundary={"xmin": Fixed(p.surface)}, initial=p.initial)

    line = interval(p.depth, size=p.size, grading=grading["species"])
    species = Species(line, p.diffusivity, boundary={"xmin": Fixed(p.concentration)}, initial=0)

    # The flow is the same all along the wall, so a strip one cell long with open ends stands for all of it.
    width = min(p.depth, 3 * spread["momentum"])
    strip = rectangle(p.depth, width, size=(p.size, width), grading=grading["momentum"], cell="quadrilateral")
    sides = {"xmin": Wall((0, p.speed)), "xmax": Slip(), "ymin": Pressure(0), "ymax": Pressure(0)}
    flow = Flow(strip, liquid, boundary=sides, inertia=False)

    # Solve
    times = p.time * np.linspace(0.1, 1, 10)
    heated = run.transient(heat, p.time, times=times, name="heat").final
    dissolved = run.transient(species, p.time, times=times, name="species").final
    dragged = run.transient(flow, p.time, times=times, name="momentum").final

    # Answers
    z = {name: np.linspace(0, min(p.depth, 5 * length), 501) for name, length in spread.items()}
    xi = {name: z[name] / spread[name] for name in z}
    left = {  # the share of each step at those depths
        "heat": (heated.temperature.at(z["heat"][:, None]) - p.initial) / (p.surface - p.initial),
        "species": dissolved.concentration.at(z["species"][:, None]) / p.concentration,
        "momentum": dragged.velocity.at(np.outer(z["momentum"], (1, 0)))[:, 1] / p.speed,
    }
    for name in left:
        run.quantity(f"xi_{name}", np.interp(-0.01, -left[name], xi[name]), "1", "Where 1 % of the step is left")
    absorbed = p.rho * p.cp * p.depth * (heated.temperature.mean() - p.initial)
    run.quantity("surface_flux", heated.heat_flow("xmin"), "kW/m^2", "Heat flux into the liquid")
    run.quantity("heat_absorbed", absorbed, "kJ/m^2", "Heat taken up since the step")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, heat, xi, left)


if __name__ == "__main__":
    sudden_step.main()
