"""A wall that is heated from within.

Both faces are held at one temperature.
"""

import numpy as np

from nusselt import Fixed, Heat, Material, Parameter, SolverError, scenario
from nusselt.geometries import interval


@scenario(
    source=Parameter("8 kW/m^3", "W/m^3", "Heat source"),
    k=Parameter(2, "W/(m K)", "Conductivity", above=0),
    face=Parameter("xmax", str, "The second held face"),
    bias=Parameter(1, "1", "Factor on the closed form, to make the comparison fail"),
    diverge=Parameter(False, bool, "Whether the solve fails"),
    size=Parameter("10 mm", "m", "Cell size", above=0),
)
def wall(run):
    p = run.parameters
    if p.diverge:
        raise SolverError("Newton's method diverged.")
    held = {"xmin": Fixed("20 degC"), p.face: Fixed("20 degC")}
    state = run.steady(Heat(interval(0.1, size=p.size), Material(k=p.k), boundary=held, source=p.source), name="wall")

    rise = p.bias * p.source * 0.1**2 / (8 * p.k)
    thin = run.assume("The source is moderate", p.source < 1e6, f"{p.source:g} W/m³")
    middle = state.temperature.at([0.05])
    run.quantity("peak", middle, "degC", "In the middle", reference=293.15 + rise, scale=rise, assumes=[thin])
    run.quantity("loss", -state.heat_flow("xmin"), "kW/m^2", "Through one face")
    run.number("Pomerantsev", p.source * 0.1**2 / (p.k * 293.15), "Q L²/(k T)")
    x = np.linspace(0, 0.1, 3)
    plot = run.profile("across", "Across the wall", x="x [mm]", y="Temperature [degC]")
    plot.add("Wall", x, state.temperature.at(x[:, None]), 293.15 + p.source * x * (0.1 - x) / (2 * p.k))


if __name__ == "__main__":
    wall.main()
