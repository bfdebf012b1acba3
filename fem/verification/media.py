"""Closed forms for sorbing and porous media, thermodiffusion and periodic flow."""

import numpy as np

from .. import Coupled, Fixed, Flow, Flux, Heat, Material, Periodic, Run, Species, scenario
from ..geometries import interval, rectangle


@scenario()
def sorption_wave(run: Run) -> None:
    """Barenblatt's solution: under Freundlich's isotherm sqrt(c), what is stored spreads as a parabola with an edge."""

    def exact(x: np.ndarray, t: float) -> np.ndarray:
        return (np.maximum(1 - x**2 / (12 * t ** (2 / 3)), 0) / t ** (1 / 3)) ** 2

    model = Species(interval(6, size=0.06), 1, storage=lambda c: np.sqrt(c), initial=lambda x: exact(x[0], 1))
    found = run.transient(model, 1).final.concentration
    for x in (0, 3):
        run.quantity(f"c({x})", found.at(x), "mol/m^3", reference=float(exact(np.array(x), 2)), scale=1)


@scenario()
def thermodiffusion(run: Run) -> None:
    """A closed slab with 50 K across it, in which the concentration is exponential in the temperature."""
    mesh = interval(1, size=0.1)
    heat = Heat(mesh, Material(k=1), boundary={"xmin": Fixed(300), "xmax": Fixed(350)})
    found = run.steady(Coupled(heat, Species(mesh, 1e-9, soret=0.01, initial=1))).concentration
    run.quantity("c at the cold wall", found.at(0), "mol/m^3", reference=0.5 / -np.expm1(-0.5))
    run.quantity("c at the hot wall", found.at(1), "mol/m^3", reference=0.5 / np.expm1(0.5))


@scenario()
def periodic_pipe(run: Run) -> None:
    """A short slice of a heated pipe, far from its inlet."""
    mesh, fluid = rectangle(1, 0.25, size=0.1, axisymmetric=True), Material(k=1, rho=1, cp=1, mu=1)
    flow = Flow(mesh, fluid, boundary={"ymin": Periodic("ymax", jump=2)})
    heat = Heat(mesh, fluid, boundary={"xmax": Flux(1), "ymax": Periodic("ymin", jump=0.5)}, initial=300)
    state = run.steady(Coupled(flow, heat))
    run.quantity("flow rate", state.volume_flow("ymin"), "m^3/s", reference=np.pi)
    run.quantity("Nu", 2 / (state.temperature.at((1, 0)) - state.bulk_temperature("ymin")), "1", reference=48 / 11)


@scenario()
def brinkman_channel(run: Run) -> None:
    """A porous channel of unit width, from nearly clear fluid to Darcy's limit, on one mesh."""
    mesh = rectangle(0.2, 1, size=0.05)
    for power in (1, 3, 5, 11):
        layer = 10 ** (-power / 2)
        model = Flow(
            mesh, Material(mu=1, permeability=layer**2), boundary={"xmin": Periodic("xmax", jump=0.2)}, inertia=False
        )
        found = run.steady(model, name=f"darcy_{power}").volume_flow("xmin") / layer**2
        run.quantity(f"flow over Darcy's, Da 1e-{power}", found, "1", reference=1 - 2 * layer * np.tanh(0.5 / layer))
