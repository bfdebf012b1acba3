"""Closed forms of heating by a current."""

import numpy as np

from .. import Coupled, Electric, Fixed, Heat, Material, Run, Terminal, scenario
from ..geometries import interval, rectangle

_COLD = {"xmin": Fixed(300), "xmax": Fixed(300)}


@scenario()
def spherical_shell(run: Run) -> None:
    """20 V across a shell whose walls have one temperature. The peak rise is sigma V^2/(8 k)."""
    mesh = interval("49 mm", origin="1 mm", size="2 mm", symmetry="spherical", grading={"xmin": 30})
    tissue = Material(k=0.512, sigma=0.333)
    electric = Electric(mesh, tissue, boundary={"xmin": Fixed(20), "xmax": Fixed(0)})
    state = run.steady(Coupled(electric, Heat(mesh, tissue, boundary=_COLD)))
    run.quantity("Power", state.power(), "W", reference=4 * np.pi * 0.333 * 20**2 / (1 / 1e-3 - 1 / 50e-3))
    rise = 0.333 * 20**2 / (8 * 0.512)
    run.quantity("Peak temperature", state.temperature.max(), "K", reference=300 + rise, scale=rise)


@scenario()
def kohlrausch(run: Run) -> None:
    """A metal that obeys the Wiedemann-Franz law peaks at sqrt(T0^2 + V^2/(4 L)), whatever its shape."""
    lorenz, voltage = 2.44e-8, 0.1
    mesh = rectangle("10 mm", "1 mm", origin=("2 mm", 0), size="0.5 mm", axisymmetric=True)
    metal = Material(k=400, sigma=lambda T: 400 / (lorenz * T))
    electric = Electric(mesh, metal, boundary={"xmin": Fixed(voltage), "xmax": Fixed(0)})
    state = run.steady(Coupled(electric, Heat(mesh, metal, boundary=_COLD)))
    peak = np.sqrt(300**2 + voltage**2 / (4 * lorenz))
    run.quantity("Peak temperature", state.temperature.max(), "K", reference=peak, scale=peak - 300)


@scenario()
def held_current(run: Run) -> None:
    """An insulated wire whose resistivity goes as T warms exponentially, and its voltage with it."""
    mesh, metal = interval(1, size=0.25), Material(k=400, rho=8900, cp=385, sigma=lambda T: 6e7 * 300 / T)
    electric = Electric(mesh, metal, boundary={"xmin": Terminal(current=2e8), "xmax": Fixed(0)})
    final = run.transient(Coupled(electric, Heat(mesh, metal, initial=300)), 1).final
    growth = np.exp(2e8**2 / (6e7 * 300 * 8900 * 385))
    run.quantity("Voltage", final.potential.mean("xmin"), "V", reference=2e8 / 6e7 * growth)
    run.quantity("Temperature", final.temperature.mean(), "K", reference=300 * growth, scale=300 * (growth - 1))
