"""Problems in two and three dimensions."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipk

from nusselt import (
    Convection,
    Electric,
    FarField,
    Fixed,
    Flow,
    Flux,
    Heat,
    Material,
    Periodic,
    Pressure,
    Slip,
    Species,
    Terminal,
    Wall,
    analytic,
)
from nusselt.geometries import box, implant, rectangle
from nusselt.geometries.shapes import Disk, Polygon, Rectangle, Sphere

from ...coverage.problem import ODD, UNIT
from ...coverage.shapes import block, drawn, outline, polar
from ..case import Case, Quantity, meshed


def heated_bar(scale: float) -> Case:
    """A square section with a uniform source and cold sides."""
    model = Heat(meshed(Rectangle((1, 1)), 0.4, scale), UNIT, boundary={"outside": Fixed(0)}, source=1)
    n = ODD[:50] * math.pi
    slope = 0.3 - np.sum(4 / n**2 * np.cos(0.2 * n) * np.cosh(0.2 * n) / np.cosh(n / 2))
    return Case(
        model,
        {
            "max": Quantity(
                lambda s: s.temperature.max(), 1 / 8 - np.sum(4 / n**3 * np.sin(n / 2) / np.cosh(n / 2)), 1e-5
            ),
            "gradient": Quantity(lambda s: s.temperature.gradient().at((0.2, 0.7))[0], slope),
        },
        finer=24,
    )


def heated_triangle(scale: float) -> Case:
    """Linear elements on an equilateral section, where T is a cubic."""
    mesh = meshed(Polygon([polar(1, 2 * math.pi * i / 3) for i in range(3)]), 0.4, scale)
    return Case(
        Heat(mesh, UNIT, boundary={"outside": Fixed(0)}, source=1, degree=1),
        {
            "point": Quantity(lambda s: s.temperature.at((0.3, 0.1)), 1 / 12 - 0.1 / 4 + 0.018 / 6),
            "mean": Quantity(lambda s: s.temperature.mean(), 3 / 80),
        },
        finer=40,
    )


def eccentric_pipe(scale: float) -> Case:
    """The isotherms are circles of Apollonius about the poles p and 1/p."""
    mesh = meshed(Disk(1, name="outer") - Disk(0.3, (0.4, 0), name="inner"), 0.4, scale)
    span = math.acosh((1 + 0.09 - 0.16) / 0.6)
    pole = brentq(lambda p: (0.7 - p) / (1 - 0.7 * p) - math.exp(-span), 0.1, 0.7, xtol=1e-14)
    ratio = math.exp(-span / 2)
    radius = ratio * (1 - pole**2) / (1 - (ratio * pole) ** 2)
    return Case(
        Heat(mesh, UNIT, boundary={"inner": Fixed(1), "outer": Fixed(0)}),
        {
            "flow": Quantity(lambda s: s.heat_flow("inner"), 2 * math.pi / span, 1e-5),
            "warm area": Quantity(lambda s: s.temperature.measure_above(0.5), math.pi * (radius**2 - 0.09), 1e-4),
        },
    )


def orthotropic_plate(scale: float) -> Case:
    """It conducts 25 times better along y, so that layers form at the sides."""
    sides = dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), Fixed(0))
    model = Heat(rectangle(1, 1, size=scale / 3), Material(k=[[1, 0], [0, 25]]), boundary=sides, source=25)
    n = ODD * math.pi
    return Case(
        model,
        {
            "side flow": Quantity(
                lambda s: s.heat_flow("xmin") + s.heat_flow("xmax"), -80 * np.sum(np.tanh(2.5 * n) / n**3)
            ),
            "mean": Quantity(lambda s: s.temperature.mean(), 1 / 12 - np.sum(3.2 * np.tanh(2.5 * n) / n**5), 1e-4),
        },
        finer=32,
    )


def wavy_stream(scale: float) -> Case:
    """A periodic strip with a stream along a wall at 1 + cos(2 pi x)."""
    boundary = {"xmax": Periodic("xmin"), "ymin": Fixed(lambda x: 1 + np.cos(2 * math.pi * x[0]))}
    model = Heat(rectangle(1, 0.5, size=scale / 4), UNIT, boundary=boundary, velocity=(20, 0))
    rate = np.sqrt(4 * math.pi**2 + 40j * math.pi)
    wave = np.exp(0.2j * math.pi) * np.cosh(0.35 * rate) / np.cosh(0.5 * rate)
    return Case(model, {"point": Quantity(lambda s: s.temperature.at((0.1, 0.15)) - 1, wave.real)})


def hot_lid(scale: float) -> Case:
    """The wall temperature jumps at two corners."""
    boundary = {**dict.fromkeys(("xmin", "xmax", "ymin"), Fixed(0)), "ymax": Fixed(1)}
    mesh, n = meshed(Rectangle((1, 1)), 0.3, scale, [(0, 1), (1, 1)]), ODD[:100] * math.pi
    near = np.sum(4 / n * np.sin(0.1 * n) * np.sinh(0.85 * n) / np.sinh(n))
    return Case(
        Heat(mesh, UNIT, boundary=boundary),
        {
            "near corner": Quantity(lambda s: s.temperature.at((0.1, 0.85)), near, 1e-4),
            "floor flow": Quantity(lambda s: s.heat_flow("ymin"), -np.sum(8 / n / np.sinh(n))),
            "lid flow": Quantity(lambda s: s.heat_flow("ymax"), math.inf, 1e-2),
        },
    )


def notch(scale: float, depth: float = 0) -> Case:
    """A re-entrant corner between cold sides, under a uniform flux through the arc."""
    shape, angle = Disk(1, name="arc") - Rectangle((2, 2), (0, -2), name="sides"), 1.5 * math.pi
    mesh = meshed(shape.extruded(depth), 0.5, scale) if depth else meshed(shape, 0.4, scale, [(0, 0)])
    model = Heat(mesh, UNIT, boundary={"sides": Fixed(0), "arc": Flux(1)})
    power = ODD * math.pi / angle
    weight = 4 / (angle * power**2)
    mean = np.sum(4 * weight / (angle * power * (power + 2)))
    if depth:
        return Case(model, {"mean": Quantity(lambda s: s.temperature.mean(), mean, 3e-3)}, finer=8)
    return Case(
        model,
        {
            "point": Quantity(
                lambda s: s.temperature.at(polar(0.4, 2)), np.sum(weight * 0.4**power * np.sin(2 * power)), 1e-4
            ),
            "mean": Quantity(lambda s: s.temperature.mean(), mean, 1e-5),
            "steepest": Quantity(lambda s: s.heat_flux.magnitude().max(), math.inf, 1e-2),
        },
        finer=16,
    )


def disc_with_electrodes(scale: float) -> Case:
    """Two opposite arcs of 60 degrees are electrodes, and the rest is insulated: a conformal quadrilateral."""
    corners = [polar(1, math.radians(angle)) for angle in (-30, 30, 150, 210)]
    mesh = drawn(outline(corners, ["arc live", "arc bare", "arc ground", "arc bare"]), 0.4 * scale)
    model = Electric(mesh, Material(sigma=1), boundary={"arc live": Terminal(current=1), "arc ground": Fixed(0)})
    resistance = ellipk(3 / 4) / ellipk(1 / 4)
    return Case(
        model,
        {
            "voltage": Quantity(lambda s: s.potential.mean("arc live"), resistance, 3e-3),
            "power": Quantity(lambda s: s.power(), resistance, 1e-2),
        },
        finer=32,
    )


def chessboard(scale: float) -> Case:
    """Four squares with k = 1 and 10 conduct as sqrt 10. The gradient at their corner goes as r^-0.61."""
    regions = {"poor": Rectangle((2, 2), (-1, -1)), "good": Rectangle((1, 1)) + Rectangle((1, 1), (-1, -1))}
    materials = {"poor": Material(k=1), "good": Material(k=10)}
    model = Heat(meshed(regions, 0.5, scale, [(0, 0)]), materials, boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    return Case(model, {"flow": Quantity(lambda s: s.heat_flow("xmin"), math.sqrt(10))})


def decaying_drug(scale: float) -> Case:
    boundary = {"implant": Fixed(1), "far": FarField(0)}
    return Case(
        Species(implant(1, size=0.7 * scale, extent=5), 1, boundary=boundary, decay=1),
        {
            "release": Quantity(lambda s: s.species_flow("implant"), 8 * math.pi, 1e-5),
            "point": Quantity(lambda s: s.concentration.at((1.2, 0.9)), math.exp(-0.5) / 1.5, 1e-4),
        },
    )


def ball_in_a_shell(scale: float) -> Case:
    """Stokes flow past a sphere at the centre of one four times as large."""
    model = Flow(implant(1, size=0.7 * scale, extent=4), UNIT, boundary={"implant": Wall((0, 1))}, inertia=False)
    ratio = 1 / 4
    hindrance = (1 - ratio**5) / (1 - 9 / 4 * ratio + 5 / 2 * ratio**3 - 9 / 4 * ratio**5 + ratio**6)
    return Case(model, {"drag": Quantity(lambda s: s.force("implant")[1], -6 * math.pi * hindrance, 1e-4)}, finer=8)


def wake_of_a_grid(scale: float) -> Case:
    """Kovasznay's flow at a Reynolds number of 20, between two of its planes of symmetry."""
    rate = 10 - math.sqrt(100 + 4 * math.pi**2)

    def velocity(x: np.ndarray) -> np.ndarray:
        size, phase = np.exp(rate * x[0]), 2 * math.pi * x[1]
        return np.array([1 - size * np.cos(phase), rate / (2 * math.pi) * size * np.sin(phase)])

    boundary = {"xmin": Wall(velocity), "xmax": Wall(velocity), "ymin": Slip(), "ymax": Slip()}
    model = Flow(rectangle(1, 0.5, size=scale / 4), Material(rho=1, mu=1 / 20), boundary=boundary)
    return Case(
        model,
        {
            "speed": Quantity(lambda s: s.velocity.at((0.4, 0.2))[0], velocity(np.array([0.4, 0.2]))[0], 1e-4),
            "pressure rise": Quantity(
                lambda s: s.pressure.mean("xmax") - s.pressure.mean("xmin"), -math.expm1(2 * rate) / 2
            ),
        },
    )


def porous_channel(scale: float) -> Case:
    """Brinkman's layers are a tenth of the width."""
    ends = {"xmin": Pressure(1), "xmax": Pressure(0)}
    model = Flow(rectangle(1, 1, size=scale / 3), Material(mu=1, permeability=0.01), boundary=ends, inertia=False)
    return Case(model, {"flow": Quantity(lambda s: s.volume_flow("xmin"), 0.01 * (1 - math.tanh(5) / 5))})


def quenched_bar(scale: float) -> Case:
    """The field is the product of those of plates."""
    cooled = dict.fromkeys(("right", "top"), Convection(4, 0))
    model = Heat(drawn(block(1, 1), 0.5 * scale), UNIT, boundary=cooled, initial=1)
    left = 1 - analytic.plate_rise(np.array([0, 1]), 0.1, 4)
    return Case(
        model,
        {
            "max": Quantity(lambda h: h.final.temperature.max(), left[0] ** 2),
            "corner": Quantity(lambda h: h.final.temperature.at((1, 1)), left[1] ** 2),
        },
        end=0.1,
    )


def catalyst_pellet(scale: float) -> Case:
    """A Thiele modulus of 3; c = sinh(3 r)/(r sinh 3)."""
    return Case(
        Species(meshed(Sphere(1), 0.5, scale), 1, boundary={"outside": Fixed(1)}, decay=9),
        {
            "min": Quantity(lambda s: s.concentration.min(), 3 / math.sinh(3)),
            "uptake": Quantity(lambda s: s.species_flow("outside"), 4 * math.pi * (3 / math.tanh(3) - 1), 3e-4),
        },
        finer=4,
    )


def cube_with_hot_face(scale: float) -> Case:
    """The wall temperature jumps along four edges."""
    boundary = {**dict.fromkeys(("xmin", "xmax", "ymin", "ymax", "zmin"), Fixed(0)), "zmax": Fixed(1)}
    m, n = np.meshgrid(ODD[:30] * math.pi, ODD[:30] * math.pi)
    rate = np.hypot(m, n)
    exact = np.sum(16 / (m * n) * np.sin(0.3 * m) * np.sin(0.6 * n) * np.sinh(0.7 * rate) / np.sinh(rate))
    model = Heat(box(1, 1, 1, size=scale / 3), UNIT, boundary=boundary)
    return Case(model, {"point": Quantity(lambda s: s.temperature.at((0.3, 0.6, 0.7)), exact, 1e-2)}, finer=6)


def notched_prism(scale: float) -> Case:
    return notch(scale, depth=0.4)


PROBLEMS = [
    heated_bar,
    heated_triangle,
    eccentric_pipe,
    orthotropic_plate,
    wavy_stream,
    hot_lid,
    notch,
    disc_with_electrodes,
    chessboard,
    decaying_drug,
    ball_in_a_shell,
    wake_of_a_grid,
    porous_channel,
    quenched_bar,
    catalyst_pellet,
    cube_with_hot_face,
    notched_prism,
]
