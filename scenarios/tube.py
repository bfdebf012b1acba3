"""A protein solution in an electrically heated capillary.

The solution enters with a developed profile, and the wall gives it a uniform heat flux. Stokes flow is solved and
carries the heat. How warm do the solution and the wall get? The run warns if the real flow would be turbulent.

With a wall thickness, the same power is released in the metal instead. With the metal's electrical conductivity, such
as 1.4e6 S/m, the current that releases it is solved for too.
"""

from typing import Any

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
    Mesh,
    Parameter,
    Pressure,
    Run,
    Terminal,
    scenario,
)
from nusselt.geometries import tube
from nusselt.scenarios.checks.tube import check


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

    # Model
    mesh = tube(p.radius, p.length, wall=p.wall, dim=p.dim, size=p.size)
    solution = Material(k=p.k, rho=p.rho, cp=p.cp, mu=p.mu)
    ends = {"inlet": Inflow(flow_rate=p.flow_rate), "outlet": Pressure(0)}
    if p.wall:
        model = with_metal_wall(p, mesh, solution, ends)
    else:
        flow = Flow(mesh, solution, boundary=ends, inertia=False)
        heat = Heat(mesh, solution, boundary={"inlet": Fixed(p.inlet), "wall": Flux(p.wall_flux)})
        model = Coupled(flow, heat, viscous_heating=p.viscous_heating)

    # Solve
    state = run.steady(model, name="tube")

    # Answers
    nodes, weights = np.polynomial.legendre.leggauss(24)
    radii, areas = p.radius * np.array([0, *(nodes + 1) / 2, 1]), np.array([0, *weights * (nodes + 1), 0])

    def section(z: float) -> dict[str, float]:
        """The wall, bulk and centre temperatures and the Nusselt number at a distance from the inlet."""
        points = np.outer(radii, np.eye(p.dim)[0]) + z * np.eye(p.dim)[-1]
        T = state.temperature.at(points)
        bulk = np.average(T, weights=areas * state.velocity.at(points)[:, -1])
        nusselt = p.wall_flux * 2 * p.radius / (p.k * (T[-1] - bulk))
        return {"wall": T[-1], "bulk": bulk, "centre": T[0], "nusselt": nusselt}

    drop, downstream = state.pressure.mean("inlet") - state.pressure.mean("outlet"), section(0.8 * p.length)
    run.quantity("pressure_drop", drop, "Pa", "From inlet to outlet")
    if p.sigma_wall:
        run.quantity("voltage", state.potential.mean("live"), "V", "Along the wall")
        run.quantity("current", state.current("live"), "A", "In the wall")
    run.quantity("outlet_temperature", state.bulk_temperature("outlet"), "degC", "Bulk, at the outlet")
    run.quantity("wall_temperature", downstream["wall"], "degC", "At 0.8 of the length")
    run.quantity("nusselt", downstream["nusselt"], "1", "At 0.8 of the length")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, state, section)


def with_metal_wall(p: Any, mesh: Mesh, solution: Material, ends: dict[str, Any]) -> Coupled:
    """The model in which the power is released in the metal, evenly or by a current."""
    materials = {"fluid": solution, "metal": Material(k=p.k_wall)}
    power = 2 * np.pi * p.radius * p.length * p.wall_flux
    if p.sigma_wall:
        mesh = mesh.with_boundary("live", lambda x: x[p.dim - 1] < 1e-9 * p.length, of="metal")
        mesh = mesh.with_boundary("ground", "ends", without="live")
        clamps = {"live": Terminal(power=power), "ground": Fixed(0)}
        circuit, source = [Electric(mesh, {"metal": Material(sigma=p.sigma_wall)}, boundary=clamps)], None
    else:
        volume = np.pi * p.wall * (2 * p.radius + p.wall) * p.length
        circuit, source = [], {"fluid": 0, "metal": power / volume}

    # A held inlet would touch the metal and drain it, so only the flow's own heat passes there (Danckwerts' condition).
    carried = 2 * p.rho * p.cp * p.flow_rate / (np.pi * p.radius**2)
    inlet = Convection(lambda x: carried * abs(1 - np.sum(x**2, axis=0) / p.radius**2), p.inlet)
    flow = Flow(mesh, materials, boundary=ends, inertia=False)
    heat = Heat(mesh, materials, boundary={"inlet": inlet}, source=source)
    return Coupled(flow, heat, *circuit, viscous_heating=p.viscous_heating)


if __name__ == "__main__":
    heated_tube.main()
