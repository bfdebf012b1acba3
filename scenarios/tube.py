"""A protein solution in an electrically heated capillary.

The solution enters with a developed profile, and the wall gives it a uniform heat flux. The flow is solved and carries
the heat. With a wall thickness, the current heats the metal instead, with the same power. With the metal's electrical
conductivity that current is solved for too.
"""

import numpy as np

from nusselt import (
    Convection,
    Coupled,
    Electric,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    InputError,
    Material,
    Parameter,
    Pressure,
    Run,
    Terminal,
    analytic,
    scenario,
)
from nusselt.geometries import tube


@scenario(
    radius=Parameter("0.25 mm", "m", "Inner radius", above=0),
    length=Parameter("100 mm", "m", "Heated length", above=0),
    flow_rate=Parameter("1 mL/min", "m^3/s", "Flow rate", above=0),
    wall_flux=Parameter("15 kW/m^2", "W/m^2", "Heat flux into the solution; negative cools it"),
    inlet=Parameter("20 degC", "K", "Temperature at the inlet"),
    mu=Parameter(1e-3, "Pa s", "Viscosity", above=0),
    k=Parameter(0.627, "W/(m K)", "Conductivity", above=0),
    rho=Parameter(1000, "kg/m^3", "Density", above=0),
    cp=Parameter(4180, "J/(kg K)", "Specific heat", above=0),
    viscous_heating=Parameter(False, bool, "Whether friction heats the solution"),
    wall=Parameter(None, "m", "Thickness of a metal wall", above=0),
    k_wall=Parameter(15, "W/(m K)", "Conductivity of that wall", above=0),
    sigma_wall=Parameter(None, "S/m", "Electrical conductivity of that wall, to solve for its current", above=0),
    dim=Parameter(2, int, "2 (axisymmetric) or 3", choices=(2, 3)),
    size=Parameter(lambda p: p.radius / (3 if p.dim == 3 else 6), "m", "Cell size at the axis", above=0),
)
def heated_tube(run: Run) -> None:
    p = run.parameters
    if p.wall_flux == 0:
        raise InputError("wall_flux is zero, so there is no Nusselt number. Give it a value; a negative one cools.")
    if p.sigma_wall and not (p.wall and p.wall_flux > 0):
        raise InputError("A current needs a wall to flow in, and can only heat. Give wall, and a positive wall_flux.")
    diameter, speed = 2 * p.radius, p.flow_rate / (np.pi * p.radius**2)
    peclet = p.rho * p.cp * speed * diameter / p.k
    brinkman = p.mu * speed**2 / (p.wall_flux * diameter) if p.viscous_heating else 0
    metal = (1 + p.wall / p.radius) ** 2 - 1 if p.wall else 0  # its section over the solution's

    mesh = tube(p.radius, p.length, wall=p.wall, dim=p.dim, size=p.size)
    materials = {"fluid": Material(k=p.k, rho=p.rho, cp=p.cp, mu=p.mu)}
    boundary, source = {"inlet": Fixed(p.inlet), "wall": Flux(p.wall_flux)}, None
    if p.wall:  # A held inlet would touch the metal and drain it, so only the flow's own heat passes there.
        materials["metal"], source = Material(k=p.k_wall), {"fluid": 0, "metal": 2 * p.wall_flux / (p.radius * metal)}
        carried = 2 * p.rho * p.cp * speed
        boundary = {"inlet": Convection(lambda x: carried * abs(1 - np.sum(x**2, axis=0) / p.radius**2), p.inlet)}
    power, circuit = np.pi * diameter * p.length * p.wall_flux, []
    if p.sigma_wall:
        mesh = mesh.with_boundary("live", lambda x: x[p.dim - 1] < 1e-9 * p.length, of="metal")
        mesh = mesh.with_boundary("ground", "ends", without="live")
        clamps = {"live": Terminal(power=power), "ground": Fixed(0)}
        circuit, source = [Electric(mesh, {"metal": Material(sigma=p.sigma_wall)}, boundary=clamps)], None
    ends = {"inlet": Inflow(flow_rate=p.flow_rate), "outlet": Pressure(0)}
    flow = Flow(mesh, materials, boundary=ends, inertia=False)
    heat = Heat(mesh, materials, boundary=boundary, source=source)
    state = run.steady(Coupled(flow, heat, *circuit, viscous_heating=p.viscous_heating), name="tube")

    nodes, weights = np.polynomial.legendre.leggauss(24)
    xi, areas = np.array([0, *(nodes + 1) / 2, 1]), np.array([0, *weights * (nodes + 1), 0])

    def section(z: float) -> tuple[float, float, float, float]:
        """The wall, bulk and centre temperatures and the Nusselt number at a distance from the inlet."""
        points = np.outer(xi * p.radius, np.eye(p.dim)[0]) + z * np.eye(p.dim)[-1]
        T = state.temperature.at(points)
        bulk = np.average(T, weights=areas * state.velocity.at(points)[:, -1])
        return T[-1], bulk, T[0], p.wall_flux * diameter / (p.k * (T[-1] - bulk))

    def exact(xi: float | None, z: np.ndarray | float) -> np.ndarray:
        """The developed temperature at r/R = xi, or in the bulk."""
        zeta = z / (p.radius * peclet)
        rise = analytic.tube_bulk_rise(zeta, brinkman) if xi is None else analytic.tube_rise(xi, zeta, brinkman)
        return np.asarray(p.inlet + rise * p.wall_flux * p.radius / p.k)

    run.number("Reynolds", p.rho * speed * diameter / p.mu, "ρ U D/μ")
    run.number("Prandtl", p.mu * p.cp / p.k, "μ cp/k")
    run.number("Peclet", peclet, "U D/α")
    if p.viscous_heating:
        run.number("Brinkman", brinkman, "μ U²/(q D)")
    # Heat is conducted upstream over `spread`; the ends are felt over `reach`; that of a length `lost` goes astray.
    conductance = 1 + metal * p.k_wall / p.k if p.wall else 1
    spread, probe, graetz = conductance * diameter / peclet, 0.8 * p.length, diameter * peclet
    reach = 10 * spread + 5 * p.radius * np.sqrt(conductance)
    lost = spread if p.wall else np.hypot(spread, 0.65 * np.sqrt(spread * p.radius))
    needed = max(5 * reach, (0.15 * graetz + reach) / 0.8)
    evidence = f"at Pe = {peclet:.3g} that takes a tube of {needed * 1e3:.3g} mm; z/(D Pe) = {probe / graetz:.2g}"
    developed = run.assume("The 1-D limit applies: the profile is developed", p.length > needed, evidence)
    evidence = f"it shifts the rise by about {100 * lost / probe:.3f} %; needs under 0.09 %"
    kept = run.assume("Conduction back along the tube is small", lost / probe < 9e-4, evidence)

    drop = analytic.poiseuille_pressure_drop(radius=p.radius, length=p.length, flow_rate=p.flow_rate, mu=p.mu)
    computed = state.pressure.mean("inlet") - state.pressure.mean("outlet")
    run.quantity("pressure_drop", computed, "Pa", "From inlet to outlet", reference=drop)
    if p.sigma_wall:
        voltage = np.sqrt(power * p.length / (p.sigma_wall * metal * np.pi * p.radius**2))
        run.quantity("voltage", state.potential.mean("live"), "V", "Along the wall", reference=voltage)
        run.quantity("current", state.current("live"), "A", "In the wall", reference=power / voltage)
    wall, _, _, nusselt = section(probe)
    for name, value, about, reference, assumes in (
        ("outlet", state.bulk_temperature("outlet"), "Bulk, at the outlet", float(exact(None, p.length)), [kept]),
        ("wall", wall, "At 0.8 of the length", float(exact(1, probe)), [kept, developed]),
    ):
        rise = reference - p.inlet
        run.quantity(f"{name}_temperature", value, "degC", about, reference=reference, scale=rise, assumes=assumes)
    limit = analytic.tube_nusselt(brinkman)
    run.quantity("nusselt", nusselt, "1", "At 0.8 of the length", reference=limit, assumes=[developed])

    z = np.geomspace(min(1e-3 * graetz, p.length / 100), probe, 40)
    plot = run.profile("nusselt", "The local Nusselt number and Graetz's series", x="z/(D Pe)", y="Nu", log="xy")
    plot.add("Nu", z / graetz, [section(at)[3] for at in z], None if brinkman else analytic.graetz_nusselt(z / graetz))
    z = np.linspace(0.01, 1, 40) * p.length
    plot = run.profile("temperature", "Along the tube, beside the developed form", x="z [mm]", y="Temperature [degC]")
    for label, at, values in zip(
        ("Wall", "Bulk", "Centre"), (1, None, 0), np.array([*map(section, z)]).T, strict=False
    ):
        plot.add(label, z, values, exact(at, z))
    r = xi * p.radius
    speeds = state.velocity.at(np.outer(r, np.eye(p.dim)[0]) + probe * np.eye(p.dim)[-1])[:, -1]
    plot = run.profile("velocity", "The velocity and Poiseuille's", x="Radius [mm]", y="Speed [mm/s]")
    plot.add("At 0.8 of the length", r, speeds, analytic.poiseuille_velocity(r, radius=p.radius, flow_rate=p.flow_rate))


if __name__ == "__main__":
    heated_tube.main()
