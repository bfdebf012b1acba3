"""Problems in one dimension."""

import math

import numpy as np
from scipy.constants import Stefan_Boltzmann

from nusselt import (
    Contact,
    Control,
    Convection,
    Coupled,
    Electric,
    Enclosure,
    Fixed,
    Flux,
    Heat,
    Lump,
    Material,
    Radiation,
    Reaction,
    Species,
    analytic,
)
from nusselt.geometries import interval

from ...coverage.problem import UNIT
from ..case import Case, Quantity, two_point


def fin(scale: float) -> Case:
    """Linear elements; c = cosh(3 (1 - x))/cosh 3."""
    model = Species(interval(1, size=scale / 4), 1, boundary={"xmin": Fixed(1)}, decay=9, degree=1)
    return Case(
        model,
        {
            "point": Quantity(lambda s: s.concentration.at(0.37), math.cosh(1.89) / math.cosh(3), 1e-4),
            "flow": Quantity(lambda s: s.species_flow("xmin"), 3 * math.tanh(3), 1e-4),
        },
    )


def varying_conductivity(scale: float) -> Case:
    """k = exp(2 T), so that k is linear in x."""
    ends, rise = {"xmin": Fixed(0), "xmax": Fixed(1)}, math.expm1(2)
    model = Heat(interval(1, size=scale / 3), Material(k=lambda T: np.exp(2 * T)), boundary=ends)
    return Case(
        model,
        {
            "point": Quantity(lambda s: s.temperature.at(0.21), math.log1p(0.21 * rise) / 2, 1e-5),
            "crossing": Quantity(lambda s: s.temperature.crossing(0.3, 0, 1), math.expm1(0.6) / rise, 1e-4),
        },
    )


def outflow_layer(scale: float) -> Case:
    """A Peclet number of 40, which the first mesh does not resolve."""
    model = Species(interval(1, size=scale / 5), 1, boundary={"xmin": Fixed(0), "xmax": Fixed(1)}, velocity=[40])
    return Case(
        model,
        {
            "point": Quantity(lambda s: s.concentration.at(0.97), math.exp(-1.2)),
            "square": Quantity(lambda s: (s.concentration**2).integral(), 1 / 80, 1e-4),
        },
    )


def radiating_rod(scale: float) -> Case:
    """A rod with a source q r^3, so that its surface gives off q/5."""
    mesh = interval(1, size=scale / 2, symmetry="cylindrical")
    model = Heat(mesh, Material(k=2), source=lambda x: 1e4 * x[0] ** 3, boundary={"xmax": Radiation(0.7, 300)})
    surface = (2e3 / (0.7 * Stefan_Boltzmann) + 300**4) ** 0.25
    return Case(model, {"mean rise": Quantity(lambda s: s.temperature.mean() - 300, surface - 300 + 1e3 / 7, 1e-5)})


def hot_wire(scale: float) -> Case:
    """With Wiedemann and Franz's law, T^2 = 1 + V (4 - V) at the potential V."""
    mesh, metal = interval(1, size=scale / 3), Material(k=1, sigma=lambda T: 1 / T)
    electric = Electric(mesh, metal, boundary={"xmin": Fixed(4), "xmax": Fixed(0)})
    heat = Heat(mesh, metal, boundary={"xmin": Fixed(1), "xmax": Fixed(1)}, initial=1)
    return Case(
        Coupled(electric, heat),
        {
            "max": Quantity(lambda s: s.temperature.max(), math.sqrt(5), 1e-5),
            "current": Quantity(lambda s: s.current("xmin"), 2 * math.atan(2), 1e-5),
        },
    )


def shielded_ball(scale: float) -> Case:
    """A shell with a given inner flux radiates across a gap to another, whose outside is held."""
    layers = {"ball": 0.4, "gap": 0.2, "shield": 0.4}
    mesh = interval(1, origin=0.2, size=0.2 * scale, symmetry="spherical", layers=layers, gaps=["gap"])
    gap = Enclosure({"ball/gap": 0.8, "gap/shield": 0.5})
    model = Heat(mesh, Material(k=2), boundary={"xmin": Flux(1e4), "xmax": Fixed(300)}, enclosures=[gap])
    shield = 300 + 200 * (1 / 0.8 - 1 / 1.2)
    ball = (shield**4 + 400 / 0.36 / Stefan_Boltzmann * (1 / 0.8 + 0.36 / 0.64)) ** 0.25
    return Case(model, {"max": Quantity(lambda s: s.temperature.max(), ball + 200 * (1 / 0.2 - 1 / 0.6), 1e-5)})


def controlled_fin(scale: float) -> Case:
    """A heater at the root holds the tip at 1."""
    heater = {"xmin": Flux(lambda heater: heater)}
    heat = Heat(interval(1, size=scale / 3), UNIT, boundary=heater, source=lambda T: -16 * T)
    control = Control("heater", sensor="xmax", setpoint=1, gain=1, integral_time=1)
    return Case(Coupled(heat, controls=[control]), {"output": Quantity(lambda s: s["heater"], 4 * math.sinh(4), 1e-5)})


def lagged_tank(scale: float) -> Case:
    """A heated bath loses heat through two cylindrical layers with a contact between them."""
    mesh = interval(1, origin=0.1, size=scale / 4, symmetry="cylindrical", layers={"wall": 0.5, "lagging": 0.5})
    bath = Lump("bath", capacity=1, initial=0, source=2 * math.pi)
    model = Heat(
        mesh,
        {"wall": Material(k=2), "lagging": Material(k=0.5)},
        boundary={"xmin": Convection(20, bath), "xmax": Fixed(0)},
        interfaces={"wall/lagging": Contact(0.3)},
    )
    exact = 0.5 + math.log(6) / 2 + 0.5 + 2 * math.log(1.1 / 0.6)
    return Case(model, {"bath": Quantity(lambda s: s["bath"], exact, 1e-5)})


def sediment(scale: float) -> Case:
    """A closed column, in which c goes as exp(-8 x)."""
    model = Species(interval(1, size=scale / 4), 1, drift=[-8], initial=1)
    return Case(model, {"floor": Quantity(lambda s: s.concentration.at(0), -8 / math.expm1(-8), 1e-4)})


def dimerisation(scale: float) -> Case:
    """2 a -> b in a film, and b leaves through the far side."""
    mesh = interval(1, size=scale / 3)
    first = Species(mesh, 1, name="a", boundary={"xmin": Fixed(1)})
    second = Species(mesh, 0.5, name="b", boundary={"xmax": Fixed(0)})
    y = two_point(
        lambda x, y: [y[1], 40 * y[0] ** 2, y[3], -40 * y[0] ** 2],
        lambda a, b: [a[0] - 1, b[1], a[3], b[2]],
        [0.5, 0, 0, 0],
    )
    model = Coupled(first, second, reactions=[Reaction(lambda a: 20 * a**2, {"a": -2, "b": 1})])
    return Case(model, {"ratio": Quantity(lambda s: s["b"].at(0.3) / s["a"].at(0.8), y(0.3)[2] / y(0.8)[0], 1e-4)})


def heated_sphere(scale: float) -> Case:
    mesh = interval(1, size=scale / 3, symmetry="spherical")
    model = Heat(mesh, UNIT, boundary={"xmax": Convection(5, 1)}, initial=0)
    return Case(
        model,
        {
            "point": Quantity(lambda h: h.final.temperature.at(0.6), analytic.sphere_rise(0.6, 0.1, 5), 1e-4),
            "flow": Quantity(lambda h: h.final.heat_flow("xmax"), 20 * math.pi * (1 - analytic.sphere_rise(1, 0.1, 5))),
        },
        end=0.1,
    )


PROBLEMS = [
    fin,
    varying_conductivity,
    outflow_layer,
    radiating_rod,
    hot_wire,
    shielded_ball,
    controlled_fin,
    lagged_tank,
    sediment,
    dimerisation,
    heated_sphere,
]
