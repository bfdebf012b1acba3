"""Free convection in a square cavity.

Gas fills a closed square whose left wall is hot and whose right wall is cold; floor and ceiling are insulated. It rises
at one wall and sinks at the other. How much more heat crosses than by conduction alone? The side of the square follows
from the Rayleigh number. There is no closed form: the reference is de Vahl Davis's benchmark, from a later fine run.
"""

from typing import Any

import numpy as np

from nusselt import Coupled, Fixed, Flow, Heat, InputError, Material, Parameter, Run, scenario
from nusselt.geometries import rectangle

GRAVITY = 9.80665
BENCHMARK = {1e3: 1.118, 1e4: 2.244, 1e5: 4.522, 1e6: 8.825}  # Nusselt by Rayleigh number, at a Prandtl number of 0.71


def side_of(p: Any) -> float:
    """The side at which the cavity has its Rayleigh number."""
    if p.hot <= p.cold:
        raise InputError("hot must be above cold. Change one of them.")
    return np.cbrt(p.rayleigh * (p.mu / p.rho) ** 2 / (p.prandtl * GRAVITY * p.beta * (p.hot - p.cold)))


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
    side, difference = side_of(p), p.hot - p.cold
    walls = dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), max(2, p.rayleigh**0.125))

    mesh = rectangle(side, side, size=p.size, grading=walls)
    gas = Material(k=p.k, rho=p.rho, cp=p.prandtl * p.k / p.mu, mu=p.mu, beta=p.beta)
    heat = Heat(mesh, gas, boundary={"xmin": Fixed(p.hot), "xmax": Fixed(p.cold)})
    model = Coupled(Flow(mesh, gas), heat, gravity=(0, -GRAVITY), reference_temperature=(p.hot + p.cold) / 2)
    state = run.steady(model, name="cavity")

    run.number("Rayleigh", p.rayleigh, "g β ΔT L³/(ν α)", "the real flow is unsteady above about 1e8")
    run.number("Prandtl", p.prandtl, "ν/α")
    run.assume("The 1-D limit applies", p.rayleigh < 100, f"Ra = {p.rayleigh:.3g}; conduction alone needs under 100")
    listed = run.assume(
        "The benchmark has this case",
        p.rayleigh in BENCHMARK and p.prandtl == 0.71,
        f"Ra = {p.rayleigh:g} and Pr = {p.prandtl:g}; it has Ra = 1e3, 1e4, 1e5 and 1e6 at Pr = 0.71",
    )
    crossing = state.heat_flow("xmin")
    nusselt, about = crossing / (p.k * difference), "Heat that crosses, over conduction's; beside the benchmark"
    run.quantity(
        "nusselt",
        nusselt,
        "1",
        about,
        reference=BENCHMARK.get(p.rayleigh),
        tolerance=5e-3,
        assumes=[listed],
        published=True,
    )
    run.quantity("heat_flow", crossing, "W/m", "Heat that crosses, per metre of depth")
    run.quantity("max_speed", state.velocity.max(), "mm/s", "The greatest speed")
    run.quantity("side", side, "mm", "Side of the cavity")

    x = side * (1 - np.cos(np.linspace(0, np.pi, 81))) / 2
    across = np.column_stack([x, np.full_like(x, side / 2)])
    plot = run.profile("temperature", "Temperature at half height", x="From the hot wall [mm]", y="Temperature [degC]")
    plot.add("With convection", x, state.temperature.at(across))
    plot.add("Conduction alone", x, exact=p.hot - difference * x / side)
    plot = run.profile("velocity", "Upward speed at half height", x="From the hot wall [mm]", y="Speed [mm/s]")
    plot.add("Gas", x, state.velocity.at(across)[:, 1])


if __name__ == "__main__":
    heated_cavity.main()
