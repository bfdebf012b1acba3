"""Plane problems whose fields are smooth in each material."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import exp1, iv

from nusselt import Contact, Convection, Fibres, Fixed, Flux, Heat, Material, Periodic, Species
from nusselt.geometries import rectangle
from nusselt.geometries.shapes import Disk, Rectangle

from ...coverage.problem import ODD, UNIT
from ...coverage.shapes import polar
from ..case import Case, Quantity, meshed


def spot_in_a_disc(scale: float) -> Case:
    """A Gaussian source of unit power, narrower than the first cells, and its image in the cold rim."""
    centre, width = 0.35 + 0.1j, 0.12

    def source(x: np.ndarray) -> np.ndarray:
        return np.exp(-(abs(x[0] + 1j * x[1] - centre) ** 2) / width**2) / (math.pi * width**2)

    def exact(z: complex) -> float:
        image = 2 * math.log(abs(1 - z * centre.conjugate()) / abs(z - centre))
        return (image - exp1(abs(z - centre) ** 2 / width**2)) / (4 * math.pi)

    mean = (1 - abs(centre) ** 2 - width**2) / (4 * math.pi)
    return Case(
        Heat(meshed(Disk(1), 0.4, scale), UNIT, boundary={"outside": Fixed(0)}, source=source),
        {
            "near": Quantity(lambda s: s.temperature.at((0.4, 0.05)), exact(0.4 + 0.05j)),
            "far": Quantity(lambda s: s.temperature.at((-0.5, 0.3)), exact(-0.5 + 0.3j), 1e-4),
            "mean": Quantity(lambda s: s.temperature.mean(), mean, 1e-4),
        },
        finer=24,
    )


def coated_fibre(scale: float) -> Case:
    """A fibre with k = 50 and a contact, in a disc whose rim is at x. Outside it T = (a r + b/r) cos(angle)."""
    mesh = meshed({"matrix": Disk(1), "fibre": Disk(0.4)}, 0.4, scale).with_interface("skin", "fibre", "matrix")
    model = Heat(
        mesh,
        {"matrix": Material(k=1), "fibre": Material(k=50)},
        boundary={"outside": Fixed(lambda x: x[0])},
        interfaces={"skin": Contact(0.05)},
    )
    a, b, inner = np.linalg.solve([[1, 1, 0], [1, -1 / 0.16, -50], [0.4, 1 / 0.4, -0.4 - 2.5]], [1, 0, 0])
    return Case(
        model,
        {
            "point": Quantity(lambda s: s.temperature.at((0.45, 0.2)), 0.45 * (a + b / 0.2425), 1e-4),
            "fibre's flux": Quantity(lambda s: s.heat_flux[0].mean("fibre"), -50 * inner, 1e-4),
            "fibre's max": Quantity(lambda s: s.temperature.max("fibre"), 0.4 * inner),
        },
    )


def wound_ring(scale: float) -> Case:
    """It conducts nine times better round than across, so that the modes are r^3 and r^-3."""
    mesh = meshed(Disk(1, name="outer") - Disk(0.4, name="inner"), 0.4, scale)
    winding = Material(k=Fibres(9, 1, lambda x: np.array([-x[1], x[0]])))
    model = Heat(mesh, winding, boundary={"outer": Flux(lambda x: 1 + x[0]), "inner": Fixed(0)})

    def exact(r: float, angle: float) -> float:
        return math.log(r / 0.4) + (r**3 - 0.4**6 / r**3) / (3 * (1 + 0.4**6)) * math.cos(angle)

    return Case(
        model,
        {
            "max": Quantity(lambda s: s.temperature.max(), exact(1, 0), 1e-4),
            "difference": Quantity(
                lambda s: s.temperature.at(polar(0.7, 0.5)) - s.temperature.at(polar(0.7, 2.5)),
                exact(0.7, 0.5) - exact(0.7, 2.5),
            ),
        },
    )


def ceramic_plate(scale: float) -> Case:
    """k = 1/(1 + T), so that ln(1 + T) is harmonic. The top is at exp(2 sin(pi x)) - 1."""
    top = Fixed(lambda x: np.expm1(2 * np.sin(math.pi * x[0])))
    boundary = {**dict.fromkeys(("xmin", "xmax", "ymin"), Fixed(0)), "ymax": top}
    mesh = rectangle(1, 0.6, size=scale / 4, cell="triangle")
    amplitude = 2 / math.sinh(0.6 * math.pi)
    point = math.expm1(amplitude * math.sin(0.3 * math.pi) * math.sinh(0.4 * math.pi))
    return Case(
        Heat(mesh, Material(k=lambda T: 1 / (1 + abs(T))), boundary=boundary),
        {
            "point": Quantity(lambda s: s.temperature.at((0.3, 0.4)), point, 1e-4),
            "floor flow": Quantity(lambda s: s.heat_flow("ymin"), -2 * amplitude),
            "log mean": Quantity(
                lambda s: np.log(1 + s.temperature).mean(),
                amplitude * 2 * (math.cosh(0.6 * math.pi) - 1) / (0.6 * math.pi**2),
                1e-4,
            ),
        },
        finer=24,
    )


def turning_roll(scale: float) -> Case:
    """A disc turns at a Peclet number of 100 in surroundings at x, which reach only its skin."""
    rim = {"outside": Convection(10, lambda x: 1 + x[0])}
    model = Heat(meshed(Disk(1), 0.4, scale), UNIT, boundary=rim, velocity=lambda x: 100 * np.array([-x[1], x[0]]))
    rate = np.sqrt(100j)
    amplitude = 10 / (10 * iv(1, rate) + rate * (iv(0, rate) + iv(2, rate)) / 2)
    wave = amplitude * iv(1, 0.85 * rate) * np.exp(2j)
    return Case(
        model,
        {
            "swing": Quantity(lambda s: s.temperature.max() - s.temperature.min(), 2 * abs(amplitude * iv(1, rate))),
            "point": Quantity(lambda s: s.temperature.at(polar(0.85, 2)) - 1, wave.real, 1e-2),
        },
        finer=16,
    )


def smouldering_log(scale: float) -> Case:
    """Frank-Kamenetskii's cylinder, where T = 2 ln((1 + b)/(1 + b r^2)), with b = 1/2."""
    mesh = meshed(Disk(1), 0.5, scale)
    model = Heat(mesh, UNIT, boundary={"outside": Fixed(0)}, source=lambda T: 16 / 9 * np.exp(T), initial=0)
    return Case(
        model,
        {
            "max": Quantity(lambda s: s.temperature.max(), 2 * math.log(1.5), 1e-5),
            "loss": Quantity(lambda s: s.heat_flow("outside"), -8 * math.pi / 3, 1e-5),
            "hot area": Quantity(lambda s: s.temperature.measure_above(0.5), math.pi * (3 * math.exp(-0.25) - 2), 1e-4),
        },
        finer=20,
    )


def mottled_cell(scale: float) -> Case:
    """A quarter turn takes k to 1/k, so by Keller's theorem the cell conducts as 1."""
    material = Material(k=lambda x: np.exp(2 * np.sin(2 * math.pi * x[0]) * np.sin(2 * math.pi * x[1])))
    repeats = {"xmax": Periodic("xmin", jump=1), "ymax": Periodic("ymin")}
    model = Heat(rectangle(1, 1, size=scale / 5), material, boundary=repeats, initial=5)
    return Case(model, {"conductivity": Quantity(lambda s: s.heat_flow("xmax"), 1, 1e-4)})


def cooled_billet(scale: float) -> Case:
    """A quarter of a heated bar with a Biot number of 8, in linear elements."""
    cooled = dict.fromkeys(("xmax", "ymax"), Convection(8, 0))
    model = Heat(meshed(Rectangle((1, 0.5)), 0.25, scale), UNIT, boundary=cooled, source=1, degree=1)
    n = np.array(
        [brentq(lambda n: n * math.sin(n) - 8 * math.cos(n), i * math.pi, (i + 0.5) * math.pi) for i in range(400)]
    )
    weight = 4 * np.sin(n) / (2 * n + np.sin(2 * n)) / n**2
    top = 8 / (8 + n * np.tanh(n / 2))
    return Case(
        model,
        {
            "max": Quantity(lambda s: s.temperature.max(), np.sum(weight * (1 - top / np.cosh(n / 2)))),
            "corner": Quantity(lambda s: s.temperature.at((1, 0.5)), np.sum(weight * (1 - top) * np.cos(n)), 1e-2),
            "top flow": Quantity(lambda s: s.heat_flow("ymax"), -8 * np.sum(weight * (1 - top) * np.sin(n) / n)),
        },
        finer=24,
    )


def plume(scale: float) -> Case:
    """A band enters a stream at a Peclet number of 60 and decays; the outlet is an absorbing screen."""
    inlet = Fixed(lambda x: np.sin(math.pi * x[1]) ** 3)
    boundary = {"xmin": inlet, **dict.fromkeys(("xmax", "ymin", "ymax"), Fixed(0))}
    model = Species(rectangle(1, 1, size=scale / 5), 1, boundary=boundary, velocity=(60, 0), decay=20)
    n, weight = np.array([1, 3]) * math.pi, np.array([0.75, -0.25])
    rate = np.sqrt(920 + n**2)

    def exact(x: float, y: float) -> float:
        return np.sum(weight * np.sin(n * y) * np.exp(30 * x) * np.sinh(rate * (1 - x)) / np.sinh(rate))

    caught = np.sum(weight * 2 / n * math.exp(30) * rate / np.sinh(rate))
    return Case(
        model,
        {
            "midstream": Quantity(lambda s: s.concentration.at((0.55, 0.33)), exact(0.55, 0.33), 1e-4),
            "in the layer": Quantity(lambda s: s.concentration.at((0.98, 0.45)), exact(0.98, 0.45), 1e-2),
            "caught": Quantity(lambda s: s.species_flow("xmax"), -caught),
        },
        finer=40,
    )


def skin_of_a_square(scale: float) -> Case:
    """A reaction with a Thiele modulus of 30 leaves a thin layer along the sides."""
    model = Species(meshed(Rectangle((1, 1)), 0.3, scale), 1, boundary={"outside": Fixed(1)}, decay=900)
    n = ODD * math.pi
    rate = np.sqrt(900 + n**2)
    mean = math.tanh(15) / 15 + np.sum(14400 / (n**2 * rate**3) * np.tanh(rate / 2))
    return Case(model, {"effectiveness": Quantity(lambda s: s.concentration.mean(), mean)}, finer=24)


PROBLEMS = [
    spot_in_a_disc,
    coated_fibre,
    wound_ring,
    ceramic_plate,
    turning_roll,
    smouldering_log,
    mottled_cell,
    cooled_billet,
    plume,
    skin_of_a_square,
]
