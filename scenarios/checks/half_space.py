"""Heat, solute and momentum spread at very different rates, yet all three fall on erfc(ξ/2). Each is compared where the
liquid reaches beyond ξ = 5. A longer run of the heat shows how the far side ends this similarity."""

import numpy as np

from nusselt import Heat, Run, analytic


def check(run: Run, heat: Heat, xi: dict[str, np.ndarray], left: dict[str, np.ndarray]) -> None:
    p = run.parameters
    step, alpha, nu = p.surface - p.initial, p.k / (p.rho * p.cp), p.mu / p.rho
    run.number("Prandtl", nu / alpha, "ν/α")
    run.number("Schmidt", nu / p.diffusivity, "ν/D")
    run.assume("The 1-D limit applies", True, "the wall is taken to be far wider than the step has spread")

    plot = run.profile("collapse", "Three steps on one curve", x="ξ = z/√(diffusivity t)", y="Share of the step")
    deep, rounded = {}, (4, "it is rounded up, to where 0.47 % is left")
    for name, diffusivity in (("heat", alpha), ("species", p.diffusivity), ("momentum", nu)):
        room = p.depth / np.sqrt(diffusivity * p.time)
        run.number(f"Fourier for {name}", room**-2, "diffusivity t/depth²")
        deep[name] = run.assume(f"The layer is deep for {name}", room > 5, f"it ends at ξ = {room:.3g}; needs over 5")
        run.compare(f"xi_{name}", analytic.half_space_depth(0.01), assumes=[deep[name]], textbook=rounded)
        plot.add(name.capitalize(), xi[name][::20], left[name][::20], analytic.half_space_rise(xi[name][::20]))
    given = {"step": step, "k": p.k, "diffusivity": alpha}
    run.compare("surface_flux", float(analytic.half_space_flux(p.time, **given)), assumes=[deep["heat"]])
    run.compare("heat_absorbed", float(analytic.half_space_absorbed(p.time, **given)), assumes=[deep["heat"]])

    fouriers, crossing = np.array([0.01, 0.1, 0.2, 0.5, 1]), p.depth**2 / alpha
    later = run.transient(heat, crossing, times=fouriers * crossing, name="finite_depth", title="Heat, much later")
    plot = run.profile("finite_depth", "Where the far side ends the collapse", x="ξ = z/√(α t)", y="Share of the step")
    for fourier, state in zip(fouriers, later.states, strict=True):
        z = np.linspace(0, min(1, 5 * fourier**0.5), 21)
        share = (state.temperature.at(p.depth * z[:, None]) - p.initial) / step
        plot.add(f"α t/depth² = {fourier:g}", z / fourier**0.5, share, analytic.plate_rise(1 - z, fourier))
    plot.add("erfc(ξ/2)", unbounded := np.linspace(0, 5, 51), exact=analytic.half_space_rise(unbounded))
