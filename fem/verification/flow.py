"""Published benchmarks of laminar flow and forced convection. The last two are dimensionless."""

from pathlib import Path

import numpy as np

from .. import (
    Coupled,
    Fixed,
    Flow,
    Flux,
    Heat,
    Inflow,
    Material,
    Parameter,
    Pressure,
    Run,
    Slip,
    read_mesh,
    scenario,
)
from ..geometries import box, rectangle

_GRAETZ = {5: 3.76729, 1e4: 3.65679}  # by Peclet number; at the second, axial conduction is below the last digit


@scenario()
def schaefer_turek(run: Run) -> None:
    """Case 2D-1: steady flow past a disc in a channel, at a Reynolds number of 20."""
    speed, diameter = 0.2, 0.1
    ends = {"inlet": Inflow(flow_rate=speed * 0.41), "outlet": Pressure(0)}
    mesh = read_mesh(Path(__file__).with_name("channel.geo"))
    state = run.steady(Flow(mesh, Material(rho=1, mu=1e-3), boundary=ends))
    drag, lift = 2 * state.force("disc") / (speed**2 * diameter)
    front, back = state.pressure.at([(0.15, 0.2), (0.25, 0.2)])
    run.quantity("drag", drag, reference=5.579535, tolerance=5e-3, published=True)
    run.quantity("lift", lift, reference=0.010619, tolerance=2e-2, published=True)
    run.quantity("pressure_difference", front - back, "Pa", reference=0.117520, tolerance=5e-3, published=True)


@scenario(peclet=Parameter(1e4, "1", "U D/α", choices=tuple(_GRAETZ)))
def graetz(run: Run) -> None:
    """A tube of unit radius and mean speed, whose wall is held at zero."""
    peclet = run.parameters.peclet
    length = 0.5 * peclet + 6
    mesh = rectangle(1, length, size=(1 / 12, length / 60), axisymmetric=True)
    mesh = mesh.with_boundary("ring", lambda x: (x[0] > 0.999) & (abs(x[1] / length - 0.6) < 0.051))
    fluid = Material(k=2 / peclet, rho=1, cp=1, mu=1)
    flow = Flow(mesh, fluid, boundary={"ymin": Inflow(flow_rate=np.pi), "ymax": Pressure(0)}, inertia=False)
    heat = Heat(mesh, fluid, boundary={"ymin": Fixed(lambda x: 1 - x[0] ** 2), "xmax": Fixed(0)})
    state = run.steady(Coupled(flow, heat))

    # Flux and bulk temperature fall off alike, so their means over the ring have the ratio of the local values.
    nodes, weights = np.polynomial.legendre.leggauss(16)
    r, z = np.meshgrid((nodes + 1) / 2, length * (0.6 + 0.05 * nodes))
    points = np.column_stack([r.ravel(), z.ravel()])
    flows = (np.outer(weights, weights) * r).ravel() * state.velocity.at(points)[:, 1]
    bulk = np.average(state.temperature.at(points), weights=flows)
    flux = -state.heat_flow("ring") / mesh.measure("ring")
    run.quantity("nusselt", flux * 2 / (fluid.k * bulk), reference=_GRAETZ[peclet], published=True)


@scenario()
def square_duct(run: Run) -> None:
    """A quarter of a duct of unit side along x, with a unit flux through its walls."""
    mesh = box(8, 0.5, 0.5, size=(0.5, 1 / 12, 1 / 12), layers={"entrance": 5, "exit": 3}, cell="hexahedron")
    mesh = mesh.with_boundary("band", lambda x: (np.maximum(x[1], x[2]) > 0.499) & (abs(x[0] - 5) < 0.51))
    fluid = Material(k=1, rho=1, cp=1, mu=1)
    sides = {"xmin": Pressure(1600), "xmax": Pressure(0), "ymin": Slip(), "zmin": Slip()}  # for a Peclet number of 7
    heat = Heat(mesh, fluid, boundary={"xmin": Fixed(0), "ymax": Flux(1), "zmax": Flux(1)})
    state = run.steady(Coupled(Flow(mesh, fluid, boundary=sides, inertia=False), heat))
    difference = state.temperature.mean("band") - state.bulk_temperature("entrance/exit")
    run.quantity("nusselt", 1 / difference, reference=3.08738, published=True)
