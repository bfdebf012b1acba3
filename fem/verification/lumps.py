"""Closed forms of bodies beside a lump or under a control."""

import numpy as np

from .. import Control, Coupled, Fixed, Flux, Heat, Lump, Material, Run, Species, Thermostat, scenario
from ..geometries import interval

_UNIT = Material(k=1, rho=1, cp=1)


@scenario()
def stirred_bath(run: Run) -> None:
    """An empty sphere in a stirred bath of its own volume."""
    bath = Lump("bath", capacity=4 / 3 * np.pi, initial=1)
    sphere = Species(interval(1, size=0.02, symmetry="spherical"), 1, initial=0, boundary={"xmax": Fixed(bath)})
    run.quantity("Bath at 0.05 s", run.transient(sphere, 0.05).final["bath"], "mol/m^3", reference=0.604741)


@scenario()
def pi_control(run: Run) -> None:
    """A slab that is heated at one face, to hold the other at 1 K above its start."""
    slab = Heat(interval(1, size=0.05), _UNIT, initial=300, boundary={"xmax": Flux(lambda heater: heater)})
    control = Control("heater", sensor="xmin", setpoint=301, gain=2, integral_time=0.5)
    found = run.transient(Coupled(slab, controls=[control]), 0.5).final.temperature.mean("xmin")
    run.quantity("T(0) at 0.5 s", found, "K", reference=300.788707, scale=1)


@scenario()
def thermostat(run: Run) -> None:
    """A slab that loses a flux of 1 and is heated by one of 3, so that its mean rises at 2 K/s and falls at 1 K/s."""
    faces = {"xmin": Flux(lambda heater: 3 * heater), "xmax": Flux(-1)}
    slab = Heat(interval(1, size=0.1), _UNIT, initial=300, boundary=faces)
    control = Thermostat("heater", sensor="domain", on_below=301, off_above=302)
    found = run.transient(Coupled(slab, controls=[control]), 3.75).final.temperature.mean()
    run.quantity("Mean after four switches", found, "K", reference=301 + 2 * (3.75 - 3.5), scale=1)
