"""Free convection in a square cavity.

Air fills a closed square whose left wall is hot and whose right wall is cold; the floor and the ceiling are insulated.
How much more heat crosses than by conduction alone? The side of the square follows from the Rayleigh number.
"""

from typing import Any

import numpy as np

from nusselt import Coupled, Fixed, Flow, Heat, InputError, Material, Parameter, Run, scenario
from nusselt.geometries import rectangle
from nusselt.scenarios.checks.cavity import check

GRAVITY = 9.80665


@scenario(
    rayleigh=Parameter(1e5, "1", "Rayleigh number, g β ΔT L³/(ν α)", above=0),
    prandtl=Parameter(0.71, "1", "Prandtl number, which sets the specific heat", above=0),
    hot=Parameter("30 degC", "K", "Temperature of the left wall", above=0),
    cold=Parameter("20 degC", "K", "Temperature of the right wall"),
    k=Parameter(0.026, "W/(m K)", "Conductivity", above=0),
    rho=Parameter(1.18, "kg/m^3", "Density", above=0),
    mu=Parameter(1.84e-5, "Pa s", "Viscosity", above=0),
    beta=Parameter(lambda p: 2 / (p.hot + p.cold), "1/K", "Thermal expansion; by default an ideal gas's", above=0),
    size=Parameter(lambda p: side_of(p) / max(8, 2.4 * p.rayleigh**0.125), "m", "Cell size in the middle", above=0),
)
def heated_cavity(run: Run) -> None:
    p = run.parameters

    # Model
    side = side_of(p)
    thinner_at_walls = dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), max(2, p.rayleigh**0.125))
    mesh = rectangle(side, side, size=p.size, grading=thinner_at_walls)
    gas = Material(k=p.k, rho=p.rho, cp=p.prandtl * p.k / p.mu, mu=p.mu, beta=p.beta)
    flow = Flow(mesh, gas)  # every boundary is a wall
    heat = Heat(mesh, gas, boundary={"xmin": Fixed(p.hot), "xmax": Fixed(p.cold)})
    model = Coupled(flow, heat, gravity=(0, -GRAVITY), reference_temperature=(p.hot + p.cold) / 2)

    # Solve
    state = run.steady(model, name="cavity")

    # Answers
    crossing = state.heat_flow("xmin")
    run.quantity("nusselt", crossing / (p.k * (p.hot - p.cold)), "1", "Heat that crosses, over conduction's")
    run.quantity("heat_flow", crossing, "W/m", "Heat that crosses, per metre of depth")
    run.quantity("max_speed", state.velocity.max(), "mm/s", "The greatest speed")
    run.quantity("side", side, "mm", "Side of the cavity")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, state)


def side_of(p: Any) -> float:
    """The side at which the cavity has its Rayleigh number."""
    if p.hot <= p.cold:
        raise InputError("hot must be above cold. Change one of them.")
    return np.cbrt(p.rayleigh * (p.mu / p.rho) ** 2 / (p.prandtl * GRAVITY * p.beta * (p.hot - p.cold)))


if __name__ == "__main__":
    heated_cavity.main()
