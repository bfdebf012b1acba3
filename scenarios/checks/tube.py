"""The pressure drop is compared with Poiseuille's law, and the voltage and current with Ohm's. The Nusselt number and
the wall temperature are compared where the profile is developed: z/(D Pe) is over 0.15, and neither end is felt.

The closed forms neglect axial conduction, so the temperatures are compared only where it shifts their rise by under
0.09 %. At ten times the default radius it lowers the outlet's rise by 0.4 %. At the default Peclet number of 283 it
puts the local Nusselt number 2.9 % above Graetz's series at z/(D Pe) = 0.001.
"""

from collections.abc import Callable

import numpy as np

from nusselt import Run, State, analytic


def check(run: Run, state: State, section: Callable[[float], dict[str, float]]) -> None:
    p = run.parameters
    diameter, speed = 2 * p.radius, p.flow_rate / (np.pi * p.radius**2)
    peclet = p.rho * p.cp * speed * diameter / p.k
    brinkman = p.mu * speed**2 / (p.wall_flux * diameter) if p.viscous_heating else 0
    metal = (1 + p.wall / p.radius) ** 2 - 1 if p.wall else 0  # its section over the solution's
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

    def exact(xi: float | None, z: np.ndarray | float) -> np.ndarray:
        """The developed temperature at r/R = xi, or in the bulk."""
        zeta = z / (p.radius * peclet)
        rise = analytic.tube_bulk_rise(zeta, brinkman) if xi is None else analytic.tube_rise(xi, zeta, brinkman)
        return np.asarray(p.inlet + rise * p.wall_flux * p.radius / p.k)

    pipe = {"radius": p.radius, "flow_rate": p.flow_rate}
    run.compare("pressure_drop", analytic.poiseuille_pressure_drop(**pipe, length=p.length, mu=p.mu))
    if p.sigma_wall:
        power = np.pi * diameter * p.length * p.wall_flux
        voltage = np.sqrt(power * p.length / (p.sigma_wall * metal * np.pi * p.radius**2))
        run.compare("voltage", voltage)
        run.compare("current", power / voltage)
    outlet, wall = float(exact(None, p.length)), float(exact(1, probe))
    run.compare("outlet_temperature", outlet, scale=outlet - p.inlet, assumes=[kept])
    run.compare("wall_temperature", wall, scale=wall - p.inlet, assumes=[kept, developed])
    run.compare("nusselt", analytic.tube_nusselt(brinkman), assumes=[developed])

    z = np.geomspace(min(1e-3 * graetz, p.length / 100), probe, 40)
    series = None if brinkman else analytic.graetz_nusselt(z / graetz)
    plot = run.profile("nusselt", "The local Nusselt number and Graetz's series", x="z/(D Pe)", y="Nu", log="xy")
    plot.add("Nu", z / graetz, [section(at)["nusselt"] for at in z], series)
    z = np.linspace(0.01, 1, 40) * p.length
    sections = [section(at) for at in z]
    plot = run.profile("temperature", "Along the tube, beside the developed form", x="z [mm]", y="Temperature [degC]")
    for name, xi in (("wall", 1), ("bulk", None), ("centre", 0)):
        plot.add(name.capitalize(), z, [found[name] for found in sections], exact(xi, z))
    r = p.radius * np.array([0, *(np.polynomial.legendre.leggauss(24)[0] + 1) / 2, 1])
    speeds = state.velocity.at(np.outer(r, np.eye(p.dim)[0]) + probe * np.eye(p.dim)[-1])[:, -1]
    plot = run.profile("velocity", "The velocity and Poiseuille's", x="Radius [mm]", y="Speed [mm/s]")
    plot.add("At 0.8 of the length", r, speeds, analytic.poiseuille_velocity(r, **pipe))
