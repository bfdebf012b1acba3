"""A sample drop whose surface is suddenly heated.

The drop starts at one temperature. Its surface is then held at another or, with h, exchanges heat with a gas at that
temperature. How long until the centre has made a given fraction of its rise?
"""

from typing import Any

import numpy as np

from nusselt import Convection, Fixed, Heat, InputError, Material, Parameter, Run, State, analytic, scenario
from nusselt.geometries import droplet


def cell_size(p: Any) -> float:
    """Finer where `fraction` is so small that the centre sees only the toe of the front."""
    finer = np.clip((0.1 / p.fraction) ** 0.15, 1, 1.3 if p.dim == 3 else 10)
    return analytic.sphere_radius(p.volume) / {1: 24, 2: 8, 3: 4}[p.dim] / finer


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
    size=Parameter(cell_size, "m", "Cell size at the centre", above=0),
)
def heated_drop(run: Run) -> None:
    p = run.parameters
    step = p.surface - p.initial
    if step == 0:
        raise InputError("surface and initial are the same, so nothing happens. Change one of them.")
    radius = analytic.sphere_radius(p.volume)
    diffusion_time = radius**2 * p.rho * p.cp / p.k
    biot = np.inf if p.h is None else p.h * radius / p.k

    mesh = droplet(p.volume, dim=p.dim, size=p.size, grading=3)
    surface = Fixed(p.surface) if p.h is None else Convection(p.h, p.surface)
    model = Heat(mesh, Material(k=p.k, rho=p.rho, cp=p.cp), boundary={"surface": surface}, initial=p.initial)

    def rise(state: State, eta: np.ndarray) -> np.ndarray:
        return (state.temperature.at(np.outer(eta * radius, np.eye(p.dim)[0])) - p.initial) / step

    slowness = 1 + 3 / biot  # a gas film draws everything out by about this much
    plotted = np.array([0.005, 0.01, 0.05, 0.1, 0.5]) * slowness
    taus = np.union1d(plotted, np.array([0, 0.02, 0.15, 0.2, 0.3, 0.4]) * slowness)
    end = diffusion_time * slowness * (1 - np.log1p(-p.fraction) / 5)
    history = run.transient(
        model,
        end,
        times=taus * diffusion_time,
        until=lambda state: rise(state, np.zeros(1))[0] - p.fraction,
        name="droplet",
    )

    run.assume("The 1-D limit applies", True, "the sphere is heated evenly from all sides")
    run.number("Fourier", history.final.time / diffusion_time, "α t/R²", "when the centre has made its rise")
    if p.h is not None:
        run.number("Biot", biot, "h R/k")
    meshed_radius = 3 * mesh.measure() / mesh.measure("surface")
    run.quantity("radius", meshed_radius, "mm", "Radius, from the mesh's volume and area", reference=radius)
    why = f"it takes τ = 0.5, when the centre is at {100 * analytic.sphere_rise(0, 0.5):.2f} %"
    run.quantity(
        "time_to_steady",
        history.final.time,
        "s",
        f"The centre has made {100 * p.fraction:g} % of its rise",
        reference=analytic.sphere_centre_time(p.fraction, biot) * diffusion_time,
        textbook=(0.5 * diffusion_time, why) if p.h is None and p.fraction == 0.99 else None,
    )

    plot = run.profile("theta", "Temperature through the drop", x="η = r/R", y="θ = (T − T₀)/(Tₛ − T₀)")
    eta = np.linspace(0, 1, 51)
    last = history.final.time / diffusion_time
    for tau in plotted if last >= plotted[-1] else [*plotted[plotted < last], last]:
        computed = rise(history.at(tau * diffusion_time), eta)
        plot.add(f"τ = {tau:.3g}", eta, computed, analytic.sphere_rise(eta, tau, biot))


if __name__ == "__main__":
    heated_drop.main()
