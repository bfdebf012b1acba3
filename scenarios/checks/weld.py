"""Both answers are compared with the solution for a finite layer, unless side losses, a contact resistance or melting
are on. The textbook's Gaussian for a thin layer is 0.02 % higher at the defaults, and 2.1 % higher for a 10 mm layer.
With a current, the joint's temperatures are compared with the solution for a plane source."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from nusselt import History, Run, State, analytic


def check(run: Run, history: History, rise: Callable[[State, int], np.ndarray], duration: float) -> None:
    p = run.parameters
    run.number("Fourier", p.k / (p.rho * p.cp) * p.time / p.layer**2, "α t/δ²", "the layer is thin where this is large")
    options = [name for name in ("h", "emissivity", "contact_resistance", "latent_heat") if getattr(p, name)]
    plain = run.assume("No side losses, contact resistance or melting", not options, ", ".join(options))
    exact = analytic.Weld(energy=p.energy, layer=p.layer, k=p.k, rho=p.rho, cp=p.cp, k2=p.k2, rho2=p.rho2, cp2=p.cp2)

    if p.current:
        for name, time in (("peak_temperature", 0), ("joint_temperature", p.time)):
            joint = _rise_by_current(p, duration, time)
            run.compare(name, p.initial + joint, scale=joint, assumes=[plain])
    else:
        thin, why = replace(exact, layer=0), "it takes the layer to have no thickness"
        joint, textbook = float(exact.rise(0, p.time)), (p.initial + thin.rise(0, p.time), why)
        run.compare("joint_temperature", p.initial + joint, scale=joint, assumes=[plain], textbook=textbook)
        textbook = (thin.hot_zone_width(p.time), why)
        run.compare("hot_zone_width", exact.hot_zone_width(p.time), assumes=[plain], textbook=textbook)

    plot = run.profile("temperature", "Temperature along the rods", x="From the joint [mm]", y="Temperature [degC]")
    start, end = history.final.mesh.bounds[:, -1]
    x = np.concatenate([np.linspace(start, 0, 61), np.linspace(0, end, 61)])
    for time in p.time * np.array([0.09, 0.25, 0.49, 1]):
        first, second = p.initial + rise(history.at(duration + time), 61)
        expected = p.initial + exact.rise(x, time) if plain and not p.current else None
        plot.add(f"t = {time:.3g} s", x, [*first[::-1], *second], expected)


def _rise_by_current(p: Any, duration: float, time: float) -> float:
    """The joint's rise at a time after the pulse, from its own heat and from that of the rods."""
    capacities = np.array([p.rho * p.cp, p.rho2 * p.cp2])
    effusivities = np.sqrt(capacities * [p.k, p.k2])
    density = p.current / (np.pi * p.radius**2)
    warming = np.average(density**2 / (capacities * [p.sigma, p.sigma2]), weights=effusivities)
    roots = np.sqrt(duration + time) + np.sqrt(time)
    return 2 * p.energy / (np.sqrt(np.pi) * effusivities.sum() * roots) + warming * duration
