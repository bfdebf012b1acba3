"""The time and the profiles are compared with the series for a sphere, which holds for all parameters. The textbook's
"about 6 s" takes αt/R² = 0.5, when the centre has made only 98.56 % of its rise."""

import numpy as np

from nusselt import History, Run, analytic


def check(run: Run, history: History) -> None:
    p = run.parameters
    radius = analytic.sphere_radius(p.volume)
    diffusion_time = radius**2 * p.rho * p.cp / p.k
    biot = np.inf if p.h is None else p.h * radius / p.k
    last = history.final.time / diffusion_time

    run.assume("The 1-D limit applies", True, "the sphere is heated evenly from all sides")
    run.number("Fourier", last, "α t/R²", "when the centre has made its rise")
    if p.h is not None:
        run.number("Biot", biot, "h R/k")
    run.compare("radius", radius)
    why = f"it takes τ = 0.5, when the centre is at {100 * analytic.sphere_rise(0, 0.5):.2f} %"
    textbook = (0.5 * diffusion_time, why) if p.h is None and p.fraction == 0.99 else None
    run.compare("time_to_steady", analytic.sphere_centre_time(p.fraction, biot) * diffusion_time, textbook=textbook)

    plot = run.profile("theta", "Temperature through the drop", x="η = r/R", y="θ = (T − T₀)/(Tₛ − T₀)")
    eta = np.linspace(0, 1, 51)
    taus = np.array([0.005, 0.01, 0.05, 0.1, 0.5]) * (1 + 3 / biot)  # a gas film draws all out by about this much
    for tau in taus if last >= taus[-1] else [*taus[taus < last], last]:
        computed = history.at(tau * diffusion_time).temperature.at(np.outer(eta * radius, np.eye(p.dim)[0]))
        theta = (computed - p.initial) / (p.surface - p.initial)
        plot.add(f"τ = {tau:.3g}", eta, theta, analytic.sphere_rise(eta, tau, biot))
