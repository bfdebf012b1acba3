"""Two rods just after a resistance weld.

The weld leaves its energy evenly in a thin layer at the joint, from where it spreads into both rods. How hot is the
joint after a given time, and how wide is the hot zone?
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nusselt import Contact, Convection, Heat, Material, Melting, Parameter, Radiation, Run, State, analytic, scenario
from nusselt.geometries import welded_rods

STEFAN_BOLTZMANN = 5.670374419e-8


def lengths(p: Any) -> list[float]:
    """Each rod is so long that its far end never feels the weld."""
    return [p.layer / 2 + 8 * np.sqrt(alpha * p.time) for alpha in (p.k / (p.rho * p.cp), p.k2 / (p.rho2 * p.cp2))]


@scenario(
    energy=Parameter(3e6, "J/m^2", "Energy left at the joint", above=0),
    layer=Parameter("1 mm", "m", "Thickness of the layer that holds it", above=0),
    initial=Parameter("40 degC", "K", "Temperature of the rods and their surroundings"),
    time=Parameter("1 s", "s", "Time after the weld", above=0),
    k=Parameter(238, "W/(m K)", "Conductivity of the first rod", above=0),
    rho=Parameter(2700, "kg/m^3", "Density of the first rod", above=0),
    cp=Parameter(917, "J/(kg K)", "Specific heat of the first rod", above=0),
    k2=Parameter(lambda p: p.k, "W/(m K)", "Conductivity of the second rod", above=0),
    rho2=Parameter(lambda p: p.rho, "kg/m^3", "Density of the second rod", above=0),
    cp2=Parameter(lambda p: p.cp, "J/(kg K)", "Specific heat of the second rod", above=0),
    radius=Parameter("5 mm", "m", "Radius of the rods", above=0),
    h=Parameter(0, "W/(m^2 K)", "Film coefficient on the sides", at_least=0),
    emissivity=Parameter(0, "1", "Emissivity of the sides", at_least=0, at_most=1),
    contact_resistance=Parameter(0, "m^2 K/W", "Resistance of the joint", at_least=0),
    latent_heat=Parameter(0, "J/kg", "Heat of melting of both rods", at_least=0),
    melting=Parameter("660 degC", "K", "Middle of the melting range"),
    melting_range=Parameter(40, "K", "Width of the melting range", above=0, difference=True),
    dim=Parameter(1, int, "1, 2 (axisymmetric) or 3", choices=(1, 2, 3)),
    size=Parameter(lambda p: lengths(p)[0] / (6 if p.dim == 3 else 12), "m", "Cell size at the far end", above=0),
)
def resistance_weld(run: Run) -> None:
    p = run.parameters
    melting = Melting(p.melting, p.latent_heat, p.melting_range) if p.latent_heat else None
    rods = {
        "rod1": Material(k=p.k, rho=p.rho, cp=p.cp, melting=melting),
        "rod2": Material(k=p.k2, rho=p.rho2, cp=p.cp2, melting=melting),
    }
    length, length2 = lengths(p)

    def heated(rod: Material) -> float:
        """The temperature at which a rod's half of the layer holds its half of the energy."""
        per_mass = p.energy / (p.layer * rod.rho)
        if melting is None:
            return p.initial + per_mass / rod.cp
        knots = np.maximum(p.initial, [0, p.melting - p.melting_range / 2, p.melting + p.melting_range / 2])
        knots = np.append(knots, knots[-1] + per_mass / rod.cp)
        enthalpy = rod.cp * knots + p.latent_heat * melting.liquid_fraction(knots)
        return float(np.interp(per_mass, enthalpy - enthalpy[0], knots))

    def fin_loss(T: np.ndarray) -> np.ndarray:
        """A line has no sides, so in 1-D their loss is spread over the section."""
        return -2 / p.radius * (p.h * (T - p.initial) + p.emissivity * STEFAN_BOLTZMANN * (T**4 - p.initial**4))

    losses = [kind(value, p.initial) for kind, value in ((Convection, p.h), (Radiation, p.emissivity)) if value]
    model = Heat(
        welded_rods(p.radius, length, length2, layer=p.layer, dim=p.dim, size=p.size),
        rods,
        initial={"cold": p.initial, "hot1": heated(rods["rod1"]), "hot2": heated(rods["rod2"])},
        boundary={"side": losses} if losses and p.dim > 1 else None,
        source=fin_loss if losses and p.dim == 1 else None,
        interfaces={"joint": Contact(p.contact_resistance)} if p.contact_resistance else None,
    )
    history = run.transient(model, p.time, times=p.time * np.arange(3, 11) ** 2 / 100, name="weld")

    def rise(state: State, points: int) -> np.ndarray:
        """Along the axis of each rod, from the joint outward."""
        ends = np.outer([-length, length2], np.eye(p.dim)[-1])
        lines = [np.linspace(0 * end, end, points) for end in ends]
        return np.array([state.temperature.at(x, region=rod) for x, rod in zip(lines, rods, strict=True)]) - p.initial

    final = rise(history.final, 801)
    joint = final[:, 0].mean()
    falling = np.maximum.accumulate(final[:, ::-1], axis=1)
    shares = [np.interp(joint / 2, profile, np.linspace(1, 0, 801)) for profile in falling]

    biot = (p.h + 4 * p.emissivity * STEFAN_BOLTZMANN * (p.initial + joint) ** 3) * p.radius / min(p.k, p.k2)
    run.number("Biot", biot, "h R/k", "with radiation at the joint's final temperature")
    run.number("Fourier", p.k / (p.rho * p.cp) * p.time / p.layer**2, "α t/δ²", "the layer is thin where this is large")
    if not run.assume("The 1-D limit applies", biot < 0.1, f"Bi = {biot:.2g}; needs under 0.1") and p.dim == 1:
        run.note(f"At Bi = {biot:.2g} the sides are cooler than the axis, so a line overstates their loss. Use dim=2.")
    options = [name for name in ("h", "emissivity", "contact_resistance", "latent_heat") if getattr(p, name)]
    plain = run.assume("No side losses, contact resistance or melting", not options, ", ".join(options))
    exact = analytic.Weld(energy=p.energy, layer=p.layer, k=p.k, rho=p.rho, cp=p.cp, k2=p.k2, rho2=p.rho2, cp2=p.cp2)
    thin, why = replace(exact, layer=0), "it takes the layer to have no thickness"
    run.quantity(
        "joint_temperature",
        p.initial + joint,
        "degC",
        "Temperature of the joint",
        reference=p.initial + exact.rise(0, p.time),
        scale=float(exact.rise(0, p.time)),
        assumes=[plain],
        textbook=(p.initial + thin.rise(0, p.time), why),
    )
    run.quantity(
        "hot_zone_width",
        np.dot(shares, [length, length2]),
        "mm",
        "Where the rise is at least half the joint's",
        reference=exact.hot_zone_width(p.time),
        assumes=[plain],
        textbook=(thin.hot_zone_width(p.time), why),
    )

    plot = run.profile("temperature", "Temperature along the rods", x="From the joint [mm]", y="Temperature [degC]")
    x = np.concatenate([np.linspace(-length, 0, 61), np.linspace(0, length2, 61)])
    for time in p.time * np.array([0.09, 0.25, 0.49, 1]):
        first, second = p.initial + rise(history.at(time), 61)
        plot.add(f"t = {time:.3g} s", x, [*first[::-1], *second], p.initial + exact.rise(x, time) if plain else None)


if __name__ == "__main__":
    resistance_weld.main()
