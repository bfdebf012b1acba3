"""A sample drop whose surface is suddenly heated.

A drop of water starts at one temperature. Its surface is then held at another or, with h, exchanges heat with a gas at
that temperature. How long until the centre has made a given fraction of its rise?
"""

from typing import Any

import numpy as np

from nusselt import Convection, Fixed, Heat, InputError, Material, Parameter, Run, State, analytic, scenario
from nusselt.geometries import droplet
from nusselt.scenarios.checks.droplet import check


@scenario(
    volume=Parameter("10 uL", "m^3", "Volume of the drop", above=0),
    initial=Parameter("20 degC", "K", "Temperature at the start"),
    surface=Parameter("60 degC", "K", "Temperature of the surface, or with h of the gas"),
    h=Parameter(None, "W/(m^2 K)", "Film coefficient; without it the surface is held", above=0),
    k=Parameter(0.627, "W/(m K)", "Conductivity", above=0),
    rho=Parameter(1000, "kg/m^3", "Density", above=0),
    cp=Parameter(4180, "J/(kg K)", "Specific heat", above=0),
    fraction=Parameter(0.99, "1", "Share of its rise that the centre is to make", above=0, below=1),
    dim=Parameter(2, int, "1, 2 (axisymmetric) or 3", choices=(1, 2, 3)),
    size=Parameter(lambda p: cell_size(p), "m", "Cell size at the centre", above=0),
)
def heated_drop(run: Run) -> None:
    p = run.parameters
    if p.surface == p.initial:
        raise InputError("surface and initial are the same, so nothing happens. Change one of them.")

    # Model
    mesh = droplet(p.volume, dim=p.dim, size=p.size, grading=3)
    water = Material(k=p.k, rho=p.rho, cp=p.cp)
    surface = Fixed(p.surface) if p.h is None else Convection(p.h, p.surface)
    model = Heat(mesh, water, boundary={"surface": surface}, initial=p.initial)

    # Solve, until the centre has made its fraction of the rise
    def beyond_fraction(state: State) -> float:
        centre = state.temperature.at([0] * p.dim)
        return (centre - p.initial) / (p.surface - p.initial) - p.fraction

    radius = analytic.sphere_radius(p.volume)
    time_scale = p.rho * p.cp * (radius**2 / p.k + (3 * radius / p.h if p.h else 0))  # of conduction and the gas film
    times = time_scale * np.array([0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5])
    latest = time_scale * (1 - np.log1p(-p.fraction) / 5)
    history = run.transient(model, latest, times=times, until=beyond_fraction, name="droplet")

    # Answers
    meshed_radius = 3 * mesh.measure() / mesh.measure("surface")
    run.quantity("radius", meshed_radius, "mm", "Radius, from the mesh's volume and area")
    run.quantity("time_to_steady", history.final.time, "s", f"The centre has made {100 * p.fraction:g} % of its rise")

    # Comparison. It is for this problem only: remove it when you change the geometry or a condition.
    check(run, history)


def cell_size(p: Any) -> float:
    """Finer where `fraction` is so small that the centre sees only the toe of the front."""
    finer = np.clip((0.1 / p.fraction) ** 0.15, 1, 1.3 if p.dim == 3 else 10)
    return analytic.sphere_radius(p.volume) / {1: 24, 2: 8, 3: 4}[p.dim] / finer


if __name__ == "__main__":
    heated_drop.main()
