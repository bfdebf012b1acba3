"""Steady flows, alone and with heat."""

import math

import numpy as np
from scipy.special import i0, i1

from nusselt import Coupled, Fixed, Flow, Heat, Inflow, Material, Periodic, Pressure, Slip, Wall
from nusselt.geometries import box, rectangle
from nusselt.geometries.shapes import Disk, Rectangle, build

from ...coverage.problem import ODD, UNIT
from ..case import Case, Quantity, meshed
from .cavity import cavity_nusselt


def plunger(scale: float) -> Case:
    """Stokes flow round a cylinder that moves across the middle of one four times as wide."""
    mesh = build(Disk(1) - Disk(0.25, name="rod"), size=0.4 * scale, refine={"rod": 0.07 * scale})
    drag = 4 * math.pi / (math.log(4) - 15 / 17)
    return Case(
        Flow(mesh, UNIT, boundary={"rod": Wall((1, 0))}, inertia=False),
        {
            "drag": Quantity(lambda s: s.force("rod")[0], -drag, 1e-4),
            "peak pressure": Quantity(lambda s: s.pressure.max(), drag / (2 * math.pi) * (4 + 8 / 17), 1e-2),
        },
        finer=10,
    )


def rotating_filter(scale: float) -> Case:
    """Fluid is sucked through a turning drum at a radial Reynolds number of 6, and swirls as a/r + b/r^5."""
    mesh = build(Disk(1, name="case") - Disk(0.5, name="drum"), size=0.3 * scale, refine={"drum": 0.13 * scale})

    def suction(x: np.ndarray) -> np.ndarray:
        return -6 * x[:2] / (x[0] ** 2 + x[1] ** 2)

    boundary = {"case": Wall(suction), "drum": Wall(lambda x: suction(x) + 20 * np.array([-x[1], x[0]]))}
    r = np.array([0.5, 1])
    # The integral of speed^2/r, from the radial balance of momentum.
    rise = np.diff(-18 / r**2 + (-1 / (2 * r**2) + 1 / (3 * r**6) - 1 / (10 * r**10)) / 9)[0]
    return Case(
        Flow(mesh, UNIT, boundary=boundary),
        {
            "swirl": Quantity(lambda s: s.velocity.at((0, 0.6))[0], -(0.6**-5 - 1 / 0.6) / 3),
            "pressure drop": Quantity(lambda s: s.pressure.mean("case") - s.pressure.mean("drum"), rise, 1e-2),
        },
        finer=12,
    )


def disc_in_a_channel(scale: float) -> Case:
    """Schaefer and Turek's case 2D-1, at a Reynolds number of 20, with the published values of later, finer solves."""
    shape = Rectangle((2.2, 0.41)) - Disk(0.05, (0.2, 0.2), name="disc")
    mesh = build(shape, size=0.15 * scale, refine={"disc": 0.014 * scale})
    boundary = {"xmin": Inflow(flow_rate=0.082), "xmax": Pressure(0)}
    return Case(
        Flow(mesh, Material(rho=1, mu=1e-3), boundary=boundary),
        {
            "drag": Quantity(lambda s: 500 * s.force("disc")[0], 5.57953523384),
            "pressure difference": Quantity(
                lambda s: s.pressure.at((0.15, 0.2)) - s.pressure.at((0.25, 0.2)), 0.11752016697, 1e-2
            ),
        },
        finer=10,
    )


def heated_cavity(scale: float) -> Case:
    """De Vahl Davis's cavity at a Rayleigh number of 1e4."""
    mesh, air = rectangle(1, 1, size=scale / 5), Material(k=1, rho=1, cp=1, mu=0.71, beta=1)
    heat = Heat(mesh, air, boundary={"xmin": Fixed(1), "xmax": Fixed(0)})
    model = Coupled(Flow(mesh, air), heat, gravity=(0, -7100), reference_temperature=0.5)
    return Case(model, {"Nusselt number": Quantity(lambda s: s.heat_flow("xmin"), cavity_nusselt(1e4, 0.71), 3e-3)})


def sheared_oil(scale: float) -> Case:
    """Couette flow with mu = exp(-T), heated by its friction. exp(T) = (1 + U^2/8)/cosh(b (2 y - 1))^2."""
    mesh, oil = rectangle(0.5, 1, size=scale / 4), Material(k=1, rho=1, cp=1, mu=lambda T: np.exp(-T))
    flow = Flow(mesh, oil, boundary={"xmax": Periodic("xmin"), "ymax": Wall((5, 0))}, inertia=False)
    heat = Heat(mesh, oil, boundary={"xmax": Periodic("xmin"), "ymin": Fixed(0), "ymax": Fixed(0)}, initial=0)
    b = math.asinh(5 / math.sqrt(8))
    return Case(
        Coupled(flow, heat, viscous_heating=True),
        {
            "max": Quantity(lambda s: s.temperature.max(), math.log(33 / 8)),
            "friction": Quantity(lambda s: s.force("ymin")[0], 0.8 * b * math.tanh(b), 1e-4),
            "speed": Quantity(lambda s: s.velocity.at((0.2, 0.3))[0], 2.5 * (1 - math.tanh(0.4 * b) / math.tanh(b))),
        },
    )


def packed_tube(scale: float) -> Case:
    """Brinkman's flow in a round tube."""
    mesh, ends = rectangle(1, 1, size=scale / 3, axisymmetric=True), {"ymin": Pressure(1), "ymax": Pressure(0)}
    return Case(
        Flow(mesh, Material(mu=1, permeability=1 / 36), boundary=ends, inertia=False),
        {
            "flow": Quantity(lambda s: s.volume_flow("ymin"), math.pi / 36 * (1 - i1(6) / (3 * i0(6))), 1e-4),
            "speed": Quantity(lambda s: s.velocity.at((0.85, 0.45))[1], (1 - i0(5.1) / i0(6)) / 36),
        },
    )


def scraped_corner(scale: float) -> Case:
    """Stokes flow in a square with a sliding lid. The shear goes as 1/r at its ends, so the force has no limit."""
    mesh = meshed(Rectangle((1, 1)), 0.25, scale, [(0, 1), (1, 1)])
    model = Flow(mesh, UNIT, boundary={"ymax": Wall((1, 0))}, inertia=False)
    return Case(model, {"lid force": Quantity(lambda s: s.force("ymax")[0], math.inf, 1e-2)}, finer=4)


def square_duct(scale: float) -> Case:
    """A quarter of a short length of it, in three dimensions."""
    boundary = {"xmin": Pressure(0.5), "xmax": Pressure(0), "ymin": Slip(), "zmin": Slip()}
    model, n = Flow(box(0.5, 1, 1, size=scale / 2), UNIT, boundary=boundary, inertia=False), ODD * math.pi / 2
    return Case(
        model, {"flow": Quantity(lambda s: s.volume_flow("xmin"), 1 / 3 - np.sum(2 * np.tanh(n) / n**5))}, finer=4
    )


PROBLEMS = [
    plunger,
    rotating_filter,
    disc_in_a_channel,
    heated_cavity,
    sheared_oil,
    packed_tube,
    scraped_corner,
    square_duct,
]
