"""Steady problems in one dimension."""

import math

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import i0, i1, k0, k1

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
    Partition,
    Perfusion,
    Radiation,
    Reaction,
    Species,
    SurfaceSpecies,
    Terminal,
)
from nusselt.geometries import interval

from ...coverage.problem import UNIT
from ..case import Case, Quantity, two_point


def annular_fin(scale: float) -> Case:
    mesh = interval(0.9, origin=0.1, size=0.3 * scale, symmetry="cylindrical")
    root = i0(0.2) * k1(2) + k0(0.2) * i1(2)
    flow = 0.4 * math.pi * (k1(0.2) * i1(2) - i1(0.2) * k1(2)) / root
    return Case(
        Heat(mesh, UNIT, boundary={"xmin": Fixed(1)}, perfusion=Perfusion(4, 0)),
        {
            "efficiency": Quantity(
                lambda s: s.heat_flow("xmin") / (4 * math.pi * 0.99), flow / (4 * math.pi * 0.99), 1e-5
            ),
            "tip": Quantity(lambda s: s.temperature.min(), 0.5 / root, 1e-4),
        },
    )


def self_heating_slab(scale: float) -> Case:
    """Bratu's problem with linear elements, at 85 % of the source that ignites it."""
    ends = {"xmin": Fixed(0), "xmax": Fixed(0)}
    model = Heat(interval(1, size=scale / 5), UNIT, boundary=ends, source=lambda T: 3 * np.exp(T), initial=0, degree=1)
    theta = brentq(lambda theta: theta - math.sqrt(6) * math.cosh(theta / 4), 0, 4.5, xtol=1e-14)
    return Case(
        model,
        {
            "max": Quantity(lambda s: s.temperature.max(), 2 * math.log(math.cosh(theta / 4)), 1e-4),
            "flow": Quantity(lambda s: s.heat_flow("xmax"), -theta * math.tanh(theta / 4)),
        },
    )


def respiring_spheroid(scale: float) -> Case:
    """Michaelis and Menten's uptake, which starves the core."""
    mesh = interval(1, size=scale / 4, symmetry="spherical")
    model = Species(mesh, 1, boundary={"xmax": Fixed(1)}, source=lambda c: -10 * c / (0.1 + abs(c)), initial=1)
    y = two_point(
        lambda r, y: [y[1], 10 * y[0] / (0.1 + abs(y[0]))], lambda a, b: [a[1], b[0] - 1], [1, 0], S=np.diag([0, -2.0])
    )
    edge = brentq(lambda r: y(r)[0] - 0.2, 0, 1, xtol=1e-14)
    return Case(
        model,
        {
            "centre": Quantity(lambda s: s.concentration.at(0), y(0)[0]),
            "uptake": Quantity(lambda s: s.species_flow("xmax"), 4 * math.pi * y(1)[1], 1e-5),
            "fed volume": Quantity(lambda s: s.concentration.measure_above(0.2), 4 * math.pi / 3 * (1 - edge**3), 1e-4),
        },
    )


def fin_in_space(scale: float) -> Case:
    """It radiates from its sides and its tip. The reference is in units of the root's temperature."""
    boundary = {"xmin": Fixed(1000), "xmax": Radiation(0.9, 0)}
    model = Heat(interval(1, size=scale / 3), Material(k=50), boundary=boundary, source=lambda T: -1e-6 * T**4)
    tip = 0.9 * Stefan_Boltzmann * 1e9 / 50
    y = two_point(lambda x, y: [y[1], 20 * y[0] ** 4], lambda a, b: [a[0] - 1, b[1] + tip * b[0] ** 4], [0.5, 0])
    return Case(
        model,
        {
            "tip share": Quantity(
                lambda s: s.heat_flow("xmax") / s.heat_flow("xmin"), tip * y(1)[0] ** 4 / y(0)[1], 1e-4
            ),
            "point": Quantity(lambda s: s.temperature.at(0.23), 1000 * y(0.23)[0], 1e-5),
        },
    )


def fast_reaction(scale: float) -> Case:
    """The gas reaches a hundredth of the way into the film, a twentieth of the first cell."""
    model = Species(interval(1, size=scale / 5), 1, boundary={"xmin": Convection(300, 1)}, decay=1e4)
    return Case(
        model,
        {
            "flow": Quantity(lambda s: s.species_flow("xmin"), 75, 1e-4),
            "depth": Quantity(lambda s: s.concentration.crossing(0.1, 0, 1), math.log(7.5) / 100),
            "gradient": Quantity(lambda s: s.concentration.gradient().at(0.013)[0], -75 * math.exp(-1.3), 1e-2),
        },
        finer=512,
    )


def tubular_reactor(scale: float) -> Case:
    """Danckwerts' conditions, a Peclet number of 25 and a reaction of second order."""
    inlet = {"xmin": Convection(1, 1)}
    model = Species(interval(1, size=scale / 4), 0.04, boundary=inlet, velocity=[1], source=lambda c: -5 * c**2)
    y = two_point(
        lambda x, y: [y[1], 25 * (y[1] + 5 * y[0] ** 2)], lambda a, b: [a[0] - 0.04 * a[1] - 1, b[1]], [0.5, 0]
    )
    return Case(
        model,
        {
            "outlet": Quantity(lambda s: s.concentration.at(1), y(1)[0], 1e-4),
            "reacted": Quantity(lambda s: (5 * s.concentration**2).integral(), 1 - y(1)[0], 1e-5),
        },
    )


def thermodiffusion_cell(scale: float) -> Case:
    """Between cylinders T = -ln r/ln 5, and c goes as exp(-3 T), a power of r."""
    mesh, power = interval(0.8, origin=0.2, size=0.27 * scale, symmetry="cylindrical"), 3 / math.log(5)
    heat = Heat(mesh, UNIT, boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    outer = 0.48 * (power + 2) / (1 - 0.2 ** (power + 2))
    return Case(
        Coupled(heat, Species(mesh, 1, soret=3, initial=1)),
        {
            "separation": Quantity(lambda s: math.log(s.concentration.at(1) / s.concentration.at(0.2)), 3, 1e-4),
            "point": Quantity(lambda s: s.concentration.at(0.55), outer * 0.55**power, 1e-5),
        },
    )


def patch_on_skin(scale: float) -> Case:
    """A drug crosses a film, a partition and a contact, and decays in the skin."""
    mesh = interval(1.3, size=0.34 * scale, layers={"film": 0.3, "skin": 1})
    model = Species(
        mesh,
        {"film": 0.2, "skin": 1},
        boundary={"xmin": Fixed(1)},
        decay={"skin": 25},
        interfaces={"film/skin": [Partition(4, "film"), Contact(0.1)]},
    )
    uptake = 5 * math.tanh(5)
    flow = 1 / (1.5 + 4 * (0.1 + 1 / uptake))
    return Case(
        model,
        {
            "dose": Quantity(lambda s: s.species_flow("film/skin", into="skin"), flow, 1e-5),
            "deep": Quantity(lambda s: s.concentration.at(0.9), flow / uptake * math.cosh(2) / math.cosh(5), 1e-4),
        },
    )


def reaction_front(scale: float) -> Case:
    """Two species enter from opposite sides and meet in a thin zone, which releases heat."""
    mesh = interval(1, size=scale / 5)
    first = Species(mesh, 1, name="a", boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    second = Species(mesh, 1, name="b", boundary={"xmin": Fixed(0), "xmax": Fixed(2)})
    heat = Heat(mesh, UNIT, boundary={"xmin": Fixed(0), "xmax": Fixed(0)})
    burning = Reaction(lambda a, b: 500 * a * b, {"a": -1, "b": -1}, heat=1)
    # a - b and a + T are linear in x.
    y = two_point(lambda x, y: [y[1], 500 * y[0] * (y[0] - 1 + 3 * x)], lambda a, b: [a[0] - 1, b[0]], [1, 0])
    peak = brentq(lambda x: y(x)[1] + 1, 0, 1, xtol=1e-14)
    return Case(
        Coupled(heat, first, second, reactions=[burning]),
        {
            "hottest": Quantity(lambda s: s.temperature.max(), 1 - peak - y(peak)[0], 1e-4),
            "rate": Quantity(lambda s: (500 * s["a"] * s["b"]).integral(), y(1)[1] - y(0)[1], 1e-5),
            "leak": Quantity(lambda s: s["a"].at(0.5), y(0.5)[0]),
        },
    )


def fuse(scale: float) -> Case:
    """The resistivity is 1 + T, so that 1 + T is a cosine."""
    mesh, metal = interval(1, size=scale / 3), Material(k=1, sigma=lambda T: 1 / (1 + T))
    electric = Electric(mesh, metal, boundary={"xmin": Terminal(current=2.6), "xmax": Fixed(0)})
    heat = Heat(mesh, metal, boundary={"xmin": Fixed(0), "xmax": Fixed(0)}, initial=0)
    return Case(
        Coupled(electric, heat),
        {
            "max": Quantity(lambda s: s.temperature.max(), 1 / math.cos(1.3) - 1, 1e-4),
            "power": Quantity(lambda s: s.power(), 5.2 * math.tan(1.3), 1e-5),
        },
    )


def regulated_probe(scale: float) -> Case:
    """A proportional control drives the flux from a ball into perfused tissue, by a sensor 0.3 away."""
    mesh = interval(1.9, origin=0.1, size=0.4 * scale, symmetry="spherical")
    boundary = {"xmin": Flux(lambda drive: drive), "xmax": Fixed(0)}
    heat = Heat(mesh, UNIT, boundary=boundary, perfusion=Perfusion(1, 0))
    control = Control("drive", sensor=(0.4, 0, 0), setpoint=1, gain=100)
    slope = math.cosh(1.9) / 0.1 + math.sinh(1.9) / 0.01
    drive = 100 / (1 + 100 * math.sinh(1.6) / 0.4 / slope)
    return Case(
        Coupled(heat, controls=[control]),
        {
            "output": Quantity(lambda s: s["drive"], drive, 1e-4),
            "surface": Quantity(lambda s: s.temperature.mean("xmin"), drive * math.sinh(1.9) / 0.1 / slope),
        },
    )


def vacuum_pipe(scale: float) -> Case:
    """A heated fluid in a pipe with k = T/500, which radiates across a gap to a cooled jacket."""
    layers = {"pipe": 0.2, "gap": 0.1, "jacket": 0.3}
    mesh = interval(0.6, origin=0.05, size=0.2 * scale, symmetry="cylindrical", layers=layers, gaps=["gap"])
    fluid = Lump("fluid", capacity=0, initial=800, source=400 * math.pi)
    model = Heat(
        mesh,
        {"pipe": Material(k=lambda T: T / 500), "jacket": Material(k=1)},
        boundary={"xmin": Fixed(fluid), "xmax": Convection(10, 300)},
        enclosures=[Enclosure({"pipe/gap": 0.3, "gap/jacket": 0.6})],
        initial=600,
    )
    jacket = 300 + 20 / 0.65 + 200 * math.log(0.65 / 0.35)
    pipe = (jacket**4 + 800 / Stefan_Boltzmann * (1 / 0.3 + 0.25 / 0.35 * (1 / 0.6 - 1))) ** 0.25
    return Case(
        model,
        {
            "fluid": Quantity(lambda s: s["fluid"], math.sqrt(pipe**2 + 2e5 * math.log(5)), 1e-5),
            "jump": Quantity(
                lambda s: s.temperature.mean("pipe/gap") - s.temperature.mean("gap/jacket"), pipe - jacket, 1e-5
            ),
        },
    )


def catalytic_wire(scale: float) -> Case:
    """A gas diffuses to a wire, sticks to its free sites and is used up there."""
    mesh = interval(0.95, origin=0.05, size=0.25 * scale, symmetry="cylindrical")
    sticking = Reaction(lambda c, s: 50 * c * (1 - s), {"c": -1, "s": 1}, on="xmin")
    use = Reaction(lambda s: 10 * s, {"s": -1}, on="xmin")
    gas = Species(mesh, 1, boundary={"xmax": Fixed(1)}, initial=1)
    covered = brentq(lambda s: 5 * (1 - 0.5 * math.log(20) * s) * (1 - s) - s, 0, 0.66, xtol=1e-14)
    model = Coupled(gas, SurfaceSpecies(mesh, "xmin", name="s"), reactions=[sticking, use])
    return Case(model, {"coverage": Quantity(lambda s: s["s"].mean(), covered, 1e-4)})


def swelling_membrane(scale: float) -> Case:
    """D = 0.02 + c^2, so that the profile is steep at the dry side."""
    model = Species(interval(1, size=scale / 4), lambda c: 0.02 + c**2, boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    flow = 0.02 + 1 / 3
    point = brentq(lambda c: 0.02 * c + c**3 / 3 - 0.06 * flow, 0, 1, xtol=1e-14)
    return Case(
        model,
        {
            "content": Quantity(lambda s: s.content(), 0.26 / flow, 1e-4),
            "point": Quantity(lambda s: s.concentration.at(0.94), point),
        },
    )


def trapped_ions(scale: float) -> Case:
    """A drift toward x = 0.4 gathers them in a Gaussian; linear elements."""
    model = Species(interval(1, size=scale / 8), 1, drift=lambda x: np.array([60 * (0.4 - x[0])]), initial=1, degree=1)
    total = quad(lambda x: math.exp(-30 * (x - 0.4) ** 2), 0, 1, epsabs=1e-13)[0]
    return Case(
        model,
        {
            "max": Quantity(lambda s: s.concentration.max(), 1 / total),
            "tail": Quantity(lambda s: s.concentration.at(0.71), math.exp(-30 * 0.31**2) / total, 1e-2),
        },
    )


PROBLEMS = [
    annular_fin,
    self_heating_slab,
    respiring_spheroid,
    fin_in_space,
    fast_reaction,
    tubular_reactor,
    thermodiffusion_cell,
    patch_on_skin,
    reaction_front,
    fuse,
    regulated_probe,
    vacuum_pipe,
    catalytic_wire,
    swelling_membrane,
    trapped_ions,
]
