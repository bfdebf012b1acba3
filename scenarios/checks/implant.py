"""Rescaling the fibres' axis turns the implant into a spheroid in an isotropic medium, whose closed form holds for all
parameters. A well-known worked answer keeps the half-concentration region a sphere. It drops the angular flux terms:
the region is drawn out along the fibres."""

from collections.abc import Callable

import numpy as np

from nusselt import Run, State, analytic


def check(run: Run, state: State, reach: Callable[[np.ndarray], float], along: np.ndarray, across: np.ndarray) -> None:
    p = run.parameters
    given = {"radius": p.radius, "anisotropy": p.anisotropy}
    reaches = analytic.implant_reach(**given)
    run.assume("The 1-D limit applies", p.anisotropy == 1, f"only without fibres; the anisotropy is {p.anisotropy:g}")
    why = "it keeps the region a sphere, which drops the angular flux terms"
    sphere = None if p.anisotropy == 1 else (2 * p.radius, why)
    run.compare("reach_along", reaches[0], textbook=sphere)
    run.compare("reach_across", reaches[1], textbook=sphere)
    release = analytic.implant_release(**given, diffusivity=p.d_across, concentration=p.concentration)
    run.compare("release_rate", release)

    plot = run.profile("concentration", "Concentration round the implant", x="Distance from the centre [mm]", y="c/c₀")
    for name, unit, half_way in zip(("Along", "Across"), (along, across), reaches, strict=True):
        r = np.linspace(p.radius, 2.5 * half_way, 41)
        exact = analytic.implant_field(r * (unit @ along), r * (unit @ across), **given)
        plot.add(f"{name} the fibres", r, state.concentration.at(np.outer(r, unit)) / p.concentration, exact)

    title = "Where half the concentration is left"
    plot = run.profile("reach", title, x="Along the fibres [mm]", y="Across [mm]", equal=True)
    angles = np.linspace(0, np.pi, 25)
    rays = np.array([reaches[0] * np.cos(angles), reaches[1] * np.sin(angles)])
    cosine, sine = rays / np.hypot(*rays)
    found = np.array([reach(c * along + s * across) for c, s in zip(cosine, sine, strict=True)])
    plot.add("Computed", found * cosine, found * sine)
    angles = np.linspace(0, np.pi, 91)
    outlines = {"Spheroid": reaches, "The textbook's sphere": (2 * p.radius,) * 2, "Implant": (p.radius,) * 2}
    for label, (a, b) in outlines.items():
        plot.add(label, a * np.cos(angles), exact=b * np.sin(angles))
