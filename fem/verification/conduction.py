"""Published benchmarks of heat conduction. A temperature is judged on the range of its problem."""

import numpy as np

from .. import Convection, Fixed, Heat, Material, Radiation, Run, scenario
from ..geometries import interval, rectangle

_ZERO_CELSIUS = 273.15


@scenario()
def nafems_t2(run: Run) -> None:
    """A slab held at one face, which radiates from the other."""
    faces = {"xmin": Fixed("1000 K"), "xmax": Radiation(0.98, "300 K")}
    state = run.steady(Heat(interval(0.1, size=0.01), Material(k=55.6), boundary=faces))
    run.quantity("T(0.1)", state.temperature.mean("xmax"), "K", reference=927.008, scale=1000 - 927.008, published=True)


@scenario()
def nafems_t3(run: Run) -> None:
    """A bar with a sinusoidal temperature at one end."""
    ends = {"xmin": Fixed("0 degC"), "xmax": Fixed(lambda t: _ZERO_CELSIUS + 100 * np.sin(np.pi * t / 40))}
    bar = Heat(interval(0.1, size=0.002), Material(k=35, rho=7200, cp=440.5), boundary=ends, initial="0 degC")
    found = run.transient(bar, 32).final.temperature.at([0.08])
    run.quantity("T(0.08) at 32 s", found, "degC", reference=_ZERO_CELSIUS + 36.6031, scale=100, published=True)


@scenario()
def nafems_t4(run: Run) -> None:
    """A plate held at one edge and cooled at two."""
    mesh = rectangle(0.6, 1, size=0.04, grading={"xmax": 10, "ymin": 10})
    edges = {"ymin": Fixed("100 degC"), "xmax": Convection(750, "0 degC"), "ymax": Convection(750, "0 degC")}
    found = run.steady(Heat(mesh, Material(k=52), boundary=edges)).temperature.at((0.6, 0.2))
    run.quantity("T(0.6, 0.2)", found, "degC", reference=_ZERO_CELSIUS + 18.2538, scale=100, published=True)


@scenario()
def iso_10211(run: Run) -> None:
    """Case 1: half of a square column with one warm face."""
    edges = {"ymax": Fixed("20 degC"), "xmin": Fixed("0 degC"), "ymin": Fixed("0 degC")}
    state = run.steady(Heat(rectangle(1, 2, size=1 / 24), Material(k=1), boundary=edges))
    for y, row in {1.75: (9.658, 15.085), 1: (2.014, 5.000), 0.25: (0.342, 0.886)}.items():
        for x, celsius in zip((0.25, 1), row, strict=True):
            found = state.temperature.at((x, y))
            run.quantity(f"T({x}, {y})", found, "degC", reference=_ZERO_CELSIUS + celsius, scale=20, published=True)
