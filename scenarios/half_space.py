"""A sudden step at a wall: in temperature, in concentration and in speed.

A deep layer of liquid is at rest on a wall, which is suddenly heated, starts to dissolve, or starts to slide. Heat,
solute and momentum spread at very different rates, yet all three fall on one curve, erfc(ξ/2), where
ξ = z/√(diffusivity t). That lasts until the step reaches the far side, through which nothing passes.
"""

import numpy as np

from nusselt import (
    Fixed,
    Flow,
    Heat,
    InputError,
    Material,
    Mesh,
    Parameter,
    Pressure,
    Run,
    Slip,
    Species,
    Wall,
    analytic,
    scenario,
)
from nusselt.geometries import interval, rectangle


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
    step, alpha = p.surface - p.initial, p.k / (p.rho * p.cp)
    if step == 0:
        raise InputError("surface and initial are the same, so nothing happens. Change one of them.")
    diffusivities = {"heat": alpha, "species": p.diffusivity, "momentum": p.mu / p.rho}
    spread = {name: np.sqrt(value * p.time) for name, value in diffusivities.items()}
    grading = {name: {"xmin": 1 + p.depth / length} for name, length in spread.items()}

    def line(name: str) -> Mesh:
        return interval(p.depth, size=p.size, grading=grading[name])

    liquid = Material(k=p.k, rho=p.rho, cp=p.cp, mu=p.mu)
    heat = Heat(line("heat"), liquid, boundary={"xmin": Fixed(p.surface)}, initial=p.initial)
    species = Species(line("species"), p.diffusivity, boundary={"xmin": Fixed(p.concentration)}, initial=0)
    # The flow is the same all along the wall, so a strip one cell long with open ends stands for all of it.
    width = min(p.depth, 3 * spread["momentum"])
    strip = rectangle(p.depth, width, size=(p.size, width), grading=grading["momentum"], cell="quadrilateral")
    sides = {"xmin": Wall((0, p.speed)), "xmax": Slip(), "ymin": Pressure(0), "ymax": Pressure(0)}
    flow = Flow(strip, liquid, boundary=sides, inertia=False)

    run.number("Prandtl", diffusivities["momentum"] / alpha, "ν/α")
    run.number("Schmidt", diffusivities["momentum"] / p.diffusivity, "ν/D")
    run.assume("The 1-D limit applies", True, "the wall is taken to be far wider than the step has spread")
    collapse = run.profile("collapse", "Three steps on one curve", x="ξ = z/√(diffusivity t)", y="Share of the step")
    times, deep, histories = p.time * np.linspace(0.1, 1, 10), {}, {}
    for name, model, share in (
        ("heat", heat, lambda state, z: (state.temperature.at(z[:, None]) - p.initial) / step),
        ("species", species, lambda state, z: state.concentration.at(z[:, None]) / p.concentration),
        ("momentum", flow, lambda state, z: state.velocity.at(np.outer(z, (1, 0)))[:, 1] / p.speed),
    ):
        histories[name] = run.transient(model, p.time, times=times, name=name)
        room = p.depth / spread[name]
        run.number(f"Fourier for {name}", room**-2, "diffusivity t/depth²")
        deep[name] = run.assume(f"The layer is deep for {name}", room > 5, f"it ends at ξ = {room:.3g}; needs over 5")
        xi = np.linspace(0, min(room, 5), 501)
        left = share(histories[name].final, xi * spread[name])
        found, exact = np.interp(-0.01, -left, xi), analytic.half_space_depth(0.01)
        about, rounded = "Where 1 % of the step is left", (4, "it is rounded up, to where 0.47 % is left")
        run.quantity(f"xi_{name}", found, "1", about, reference=exact, assumes=[deep[name]], textbook=rounded)
        collapse.add(name.capitalize(), xi[::20], left[::20], analytic.half_space_rise(xi[::20]))

    given, final = {"step": step, "k": p.k, "diffusivity": alpha}, histories["heat"].final
    for name, value, unit, about, exact_at in (
        ("surface_flux", final.heat_flow("xmin"), "kW/m^2", "Heat flux into the liquid", analytic.half_space_flux),
        (
            "heat_absorbed",
            p.rho * p.cp * p.depth * (final.temperature.mean() - p.initial),
            "kJ/m^2",
            "Heat taken up since the step",
            analytic.half_space_absorbed,
        ),
    ):
        run.quantity(name, value, unit, about, reference=float(exact_at(p.time, **given)), assumes=[deep["heat"]])

    fouriers, crossing = np.array([0.01, 0.1, 0.2, 0.5, 1]), p.depth**2 / alpha
    later = run.transient(heat, crossing, times=fouriers * crossing, name="finite_depth", title="Heat, much later")
    plot = run.profile("finite_depth", "Where the far side ends the collapse", x="ξ = z/√(α t)", y="Share of the step")
    for fourier, state in zip(fouriers, later.states, strict=True):
        z = np.linspace(0, min(1, 5 * fourier**0.5), 21)
        left = (state.temperature.at(p.depth * z[:, None]) - p.initial) / step
        plot.add(f"α t/depth² = {fourier:g}", z / fourier**0.5, left, analytic.plate_rise(1 - z, fourier))
    plot.add("erfc(ξ/2)", xi := np.linspace(0, 5, 51), exact=analytic.half_space_rise(xi))


if __name__ == "__main__":
    sudden_step.main()
