"""Both answers are compared with the parabolic profile or, with perfusion, with Pennes' profile in Bessel functions.
These hold for all parameters."""

import numpy as np

from nusselt import Run, State, analytic


def check(run: Run, state: State) -> None:
    p = run.parameters
    given = {"radius": p.radius, "source": p.source, "k": p.k, "surface": p.surface}
    if p.perfusion:
        given |= {"perfusion": p.perfusion, "arterial": p.arterial}
        modulus = p.radius * np.sqrt(p.perfusion / p.k)
        run.number("Perfusion modulus", modulus, "R √(W/k)", "above 3.3, blood takes more heat than the surface")
    run.assume("The 1-D limit applies", True, "the ends are insulated")

    eta = np.sin(np.linspace(0, np.pi / 2, 41))
    exact = np.asarray(analytic.tissue_temperature(eta * p.radius, **given))
    rise = max(abs(exact[0] - p.surface), 1e-6)  # where nothing heats the tissue, rounding is judged on a microkelvin
    loss = analytic.tissue_heat_loss(**given)
    run.compare("max_temperature", exact.max(), scale=rise)
    run.compare("heat_loss_per_length", loss, scale=loss or p.k * rise)

    computed = state.temperature.at(np.outer(eta * p.radius, np.eye(p.dim)[0]))
    plot = run.profile("temperature", "Temperature across the cylinder", x="Radius [mm]", y="Temperature [degC]")
    plot.add("Tissue", eta * p.radius, computed, exact)
    if p.source:
        unit = p.source * p.radius**2 / (4 * p.k)
        plot = run.profile("theta", "The dimensionless profile", x="r/R", y="4 k (T − Tₛ)/(Q R²)")
        plot.add("Tissue", eta, (computed - p.surface) / unit, (exact - p.surface) / unit)
        if p.perfusion:
            plot.add("1 − (r/R)², without blood", eta, exact=1 - eta**2)
