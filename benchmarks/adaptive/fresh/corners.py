"""Plane problems with singular points."""

import math

import numpy as np
from scipy.special import ellipk, iv

from nusselt import Coupled, Electric, Fixed, Flux, Heat, Material, Species, Terminal
from nusselt.geometries.shapes import Disk, Polygon, Rectangle

from ...coverage.problem import ODD, UNIT
from ...coverage.shapes import polar
from ..case import Case, Quantity, meshed


def motz_plate(scale: float) -> Case:
    """The floor is held on its left half only. The reference fits the junction's own series to the other sides."""
    mesh = meshed(Rectangle((2, 1), (-1, 0)) - Rectangle((1, 1), (-1, -1), name="held"), 0.5, scale, [(0, 0)])
    power, t = np.arange(40) + 0.5, np.linspace(0, 1, 200)[:, None]
    right, top, left = 1 + 1j * t, 2 * t - 1 + 1j, -1 + 1j * t
    rows = np.vstack([(right**power).real, (power * top ** (power - 1)).imag, (power * left ** (power - 1)).real])
    norms = np.linalg.norm(rows, axis=0)
    weight = np.linalg.lstsq(rows / norms, np.repeat([1.0, 0, 0], 200))[0] / norms
    return Case(
        Heat(mesh, UNIT, boundary={"held": Fixed(0), "xmax": Fixed(1)}),
        {
            "flow": Quantity(lambda s: s.heat_flow("held"), -np.sum(weight * np.sin(math.pi * power)), 1e-4),
            "point": Quantity(lambda s: s.temperature.at((0.1, 0.05)), np.sum(weight * (0.1 + 0.05j) ** power).real),
            "gradient": Quantity(
                lambda s: s.temperature.gradient().at((-0.3, 0.2))[1],
                -np.sum(weight * power * (-0.3 + 0.2j) ** (power - 1)).imag,
                1e-2,
            ),
            "peak flux": Quantity(lambda s: s.heat_flux.magnitude().max("held"), math.inf, 1e-2),
        },
    )


def keyed_shaft(scale: float, depth: float = 0) -> Case:
    """A heated sector of 315 degrees, cold on its straight sides and its arc. With `depth`, a prism with bare ends."""
    shape = Disk(1, name="cold") - Polygon([(0, 0), (2, -2), (2, 0)], name="cold")
    mesh = meshed(shape.extruded(depth), 0.5, scale) if depth else meshed(shape, 0.4, scale, [(0, 0)])
    model, power = Heat(mesh, UNIT, boundary={"cold": Fixed(0)}, source=1), ODD * 4 / 7
    weight = 4 / (ODD * math.pi * (4 - power**2))
    mean = np.sum(weight * (1 / (power + 2) - 1 / 4) * 4 / (ODD * math.pi))
    if depth:
        return Case(model, {"mean": Quantity(lambda s: s.temperature.mean(), mean, 1e-2)}, finer=8)
    point = np.sum(weight * (0.15**power - 0.15**2) * np.sin(2.2 * power))
    return Case(
        model,
        {
            "mean": Quantity(lambda s: s.temperature.mean(), mean, 1e-4),
            "near the key": Quantity(lambda s: s.temperature.at(polar(0.15, 2.2)), point),
        },
    )


def chimney(scale: float) -> Case:
    """A square flue of half the outer side, in linear elements. Bowman's conformal map gives its conductance."""
    shape = Rectangle((2, 2), (-1, -1), name="outer") - Rectangle((1, 1), (-0.5, -0.5), name="flue")
    mesh = meshed(shape, 0.4, scale, [(x, y) for x in (-0.5, 0.5) for y in (-0.5, 0.5)])
    # The moduli for which K'/K = 3 and 1/3.
    small = (math.sqrt(2) - 3**0.25) * (math.sqrt(3) - 1) / 2
    large = math.sqrt(1 - small**2)
    parameter = ((large - small) / (large + small)) ** 4
    model = Heat(mesh, UNIT, boundary={"flue": Fixed(1), "outer": Fixed(0)}, degree=1)
    exact = 8 * ellipk(parameter) / ellipk(1 - parameter)
    return Case(model, {"flow": Quantity(lambda s: s.heat_flow("flue"), exact)}, finer=24)


def pinched_conductor(scale: float) -> Case:
    """A quarter turn swaps the electrodes and the bare parts of the rim, so the resistance is 1. T = V (2 - V)/2."""
    pad = Polygon([(0, 0), (0.35, 0), (0, -1), (-1, 0), (0, 0.65)])
    shape = Rectangle((1, 1)) - pad.named("live") - pad.rotated(math.pi, about=(0.5, 0.5, 0), name="ground")
    mesh = meshed(shape, 0.3, scale, [(0.35, 0), (0, 0.65), (0.65, 1), (1, 0.35)])
    metal = Material(k=1, sigma=1)
    electric = Electric(mesh, metal, boundary={"live": Terminal(power=4), "ground": Fixed(0)})
    heat = Heat(mesh, metal, boundary={"live": Fixed(0), "ground": Fixed(0)})
    return Case(
        Coupled(electric, heat),
        {
            "max": Quantity(lambda s: s.temperature.max(), 0.5),
            "current": Quantity(lambda s: s.current("live"), 2, 1e-4),
            "centre": Quantity(lambda s: s.temperature.at((0.5, 0.5)), 0.5, 1e-2),
        },
    )


def strip_heater(scale: float) -> Case:
    """A flux enters part of the top of a board that conducts four times better along than across."""
    mesh = meshed(Rectangle((1, 0.3)) - Rectangle((0.2, 1), (0, 0.3), name="strip"), 0.25, scale, [(0.2, 0.3)])
    model = Heat(mesh, Material(k=[[4, 0], [0, 1]]), boundary={"strip": Flux(1), "ymin": Fixed(0)})
    n = np.arange(1, 400_000) * math.pi
    weight = np.sin(0.2 * n) * np.tanh(0.6 * n) / n**2
    return Case(
        model,
        {
            "strip mean": Quantity(
                lambda s: s.temperature.mean("strip"), 0.06 + np.sum(weight * np.sin(0.2 * n) / (0.2 * n)), 1e-5
            ),
            "max": Quantity(lambda s: s.temperature.max(), 0.06 + np.sum(weight), 1e-4),
            "at the edge": Quantity(
                lambda s: s.temperature.at((0.2, 0.3)), 0.06 + np.sum(weight * np.cos(0.2 * n)), 1e-2
            ),
        },
        finer=16,
    )


def potted_corner(scale: float) -> Case:
    """Half a disc: a quadrant of resin on a cold floor, and one with k = 5 on a bare floor. T goes as r^0.27."""
    half = Disk(1, name="arc") & Rectangle((4, 2), (-2, 0))
    mesh = meshed({"metal": half, "resin": half & Rectangle((2, 2))}, 0.4, scale, [(0, 0), (0, 1)])
    mesh = mesh.with_boundary("cold", "ymin", of="resin")
    model = Heat(mesh, {"resin": Material(k=1), "metal": Material(k=5)}, boundary={"cold": Fixed(0), "arc": Flux(1)})
    # The modes are r^p sin(p angle) in the resin, with tan(p pi/2)^2 = 1/5. Each has the norm pi/2 and the integral
    # below over the arc.
    root = 2 / math.pi * math.atan(5**-0.5)
    power = (2 * np.arange(100_000)[:, None] + [root, 2 - root]).ravel()
    phase = power * math.pi / 2
    integral = (1 - np.cos(phase) + np.tan(phase) * np.sin(phase)) / power
    weight = integral / (power * math.pi / 2)
    return Case(
        model,
        {
            "arc mean": Quantity(lambda s: s.temperature.mean("arc"), np.sum(weight * integral) / math.pi, 1e-2),
            "point": Quantity(
                lambda s: s.temperature.at(polar(0.5, 1)), np.sum(weight * 0.5**power * np.sin(power)), 3e-3
            ),
        },
        finer=16,
    )


def leaching_wedge(scale: float) -> Case:
    """A sector of 240 degrees with decay: one side absorbs, the other is bare, and the arc takes a uniform flux."""
    angle = 4 * math.pi / 3
    shape = Disk(1, name="arc") - Polygon([(0, 0), polar(3, angle), (3, -3), (3, 0)])
    mesh = meshed(shape, 0.4, scale, [(0, 0)])
    mesh = mesh.with_boundary("sink", lambda x: (abs(x[1]) < 1e-12) & (x[0] > -1e-12), without="arc")
    model = Species(mesh, 1, boundary={"sink": Fixed(0), "arc": Flux(1)}, decay=4)
    power = ODD * math.pi / (2 * angle)
    # I(p + 1, 2)/I(p, 2), by its continued fraction, since both underflow at high orders.
    ratio = np.zeros_like(power)
    for step in range(30, 0, -1):
        ratio = 1 / (power + step + ratio)
    weight, low = 2 / (angle * power * (power + 2 * ratio)), power[:60]
    point = np.sum(weight[:60] * iv(low, 0.6) / iv(low, 2) * np.sin(3 * low))
    return Case(
        model,
        {
            "arc mean": Quantity(lambda s: s.concentration.mean("arc"), np.sum(weight / (angle * power)), 1e-4),
            "point": Quantity(lambda s: s.concentration.at(polar(0.3, 3)), point),
        },
        finer=16,
    )


def split_pipe(scale: float) -> Case:
    """One half of the rim is at 1 and the other at 0, so the isotherms are arcs through the two joints."""
    mesh = meshed({"lower": Disk(1), "upper": Disk(1) & Rectangle((4, 2), (-2, 0))}, 0.4, scale, [(1, 0), (-1, 0)])
    mesh = mesh.with_boundary("hot", of="upper").with_boundary("cold", of="lower")
    return Case(
        Heat(mesh, UNIT, boundary={"hot": Fixed(1), "cold": Fixed(0)}),
        {
            "point": Quantity(lambda s: s.temperature.at((0.7, 0.2)), 0.5 + math.atan(0.4 / 0.47) / math.pi, 1e-4),
            "upper mean": Quantity(
                lambda s: s.temperature.mean("upper"), 0.5 + np.sum(8 / (math.pi**2 * ODD**2 * (ODD + 2)))
            ),
            "hot area": Quantity(lambda s: s.temperature.measure_above(0.75), 1),
            "flow": Quantity(lambda s: s.heat_flow("hot"), math.inf, 1e-2),
        },
        finer=16,
    )


PROBLEMS = [
    motz_plate,
    keyed_shaft,
    chimney,
    pinched_conductor,
    strip_heater,
    potted_corner,
    leaching_wedge,
    split_pipe,
]
