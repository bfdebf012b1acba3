"""The surface speed is compared with that of the parabolic profile. The series for the Sherwood numbers neglects
diffusion down the wall, so it needs u_max d/D over 150 and u_max L/D over 2000. The developed value also needs η over
0.25 at 0.8 of the length."""

from collections.abc import Callable

import numpy as np

from nusselt import Run, State, analytic


def check(run: Run, state: State, sherwood: Callable[[float], tuple[float, float]], layer: float) -> None:
    p = run.parameters
    d, film = p.thickness, {"thickness": p.thickness, "rho": p.rho, "mu": p.mu, "gravity": p.gravity}
    top_speed, height = float(analytic.film_velocity(0, **film)), -state.mesh.bounds[0, 1]
    peclet = top_speed * d / p.diffusivity
    probe, eta, along = 0.8 * height, p.length / (d * peclet), peclet * height / d

    run.number("Reynolds", 4 * p.rho * state.volume_flow("ymax") / p.mu, "4 Γ/μ", "a real film ripples above about 20")
    run.number("Schmidt", p.mu / (p.rho * p.diffusivity), "ν/D")
    run.number("Peclet", peclet, "u_max d/D")
    run.number("Length", eta, "D L/(u_max d²)")
    evidence = f"η = {0.8 * eta:.3g} at 0.8 of the length; needs over 0.25"
    developed = run.assume("The 1-D limit applies: the profile is developed", 0.8 * eta > 0.25, evidence)
    evidence = f"Pe = {peclet:.3g} needs to be over 150, and u_max L/D = {along:.3g} over 2000"
    carried = run.assume("Diffusion down the wall is small", peclet > 150 and along > 2000, evidence)
    run.compare("surface_velocity", top_speed)
    run.compare("sherwood_developed", float(analytic.film_sherwood()), assumes=[developed, carried])
    run.compare("sherwood_mean", float(analytic.film_mean_sherwood(eta)), assumes=[carried])

    etas = 10 ** (np.arange(np.ceil(16 * np.log10(layer)), 8 * np.log10(probe / (d * peclet))) / 8)
    local, mean = np.array([sherwood(at * d * peclet) for at in etas]).T
    plot = run.profile("sherwood", "The Sherwood number down the wall", x="η = D z/(u_max d²)", y="Sh", log="xy")
    plot.add("Local", etas, local, analytic.film_sherwood(etas))
    plot.add("Mean", etas, mean, analytic.film_mean_sherwood(etas))
    plot.add("Penetration theory, local", etas, exact=analytic.penetration_sherwood(etas))
    x = np.linspace(0, d, 21)
    speeds = -state.velocity.at(np.column_stack([x, np.full_like(x, -probe)]))[:, 1]
    plot = run.profile("velocity", "The velocity across the film", x="Below the surface [mm]", y="Speed [mm/s]")
    plot.add("Film", x, speeds, analytic.film_velocity(x, **film))
