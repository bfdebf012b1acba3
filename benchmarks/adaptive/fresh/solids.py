"""Problems in three dimensions."""

import math

import numpy as np
from scipy.special import i0, i1

from nusselt import Convection, Fixed, Flux, Heat, Material, Species
from nusselt.geometries import box
from nusselt.geometries.shapes import Box, Cylinder, Sphere

from ...coverage.problem import ODD, UNIT
from ..case import Case, Quantity, meshed
from .corners import keyed_shaft


def chip_on_a_block(scale: float) -> Case:
    """A quarter of a block with a cold base, and a flux on a square of its top."""
    mesh = meshed(Box((1, 1, 0.5)) - Box((0.3, 0.3, 1), (0, 0, 0.5), name="chip"), 0.4, scale)
    n = np.arange(2000) * math.pi
    shape = np.sinc(0.3 * n / math.pi)
    weight = np.where(n > 0, 0.6, 0.3) * shape**2
    rate = np.maximum(np.hypot(n[:, None], n), 1e-30)
    mean = weight @ (np.tanh(rate / 2) / rate) @ weight
    model = Heat(mesh, UNIT, boundary={"chip": Flux(1), "zmin": Fixed(0)})
    return Case(model, {"chip mean": Quantity(lambda s: s.temperature.mean("chip"), mean)}, finer=10)


def laminated_brick(scale: float) -> Case:
    """An eighth of a heated brick with cold faces and three conductivities."""
    cold = dict.fromkeys(("xmax", "ymax", "zmax"), Fixed(0))
    model = Heat(box(1, 1, 1, size=scale / 2), Material(k=np.diag([1, 3, 0.3]).tolist()), boundary=cold, source=1)
    n, sign = ODD[:1000] * math.pi / 2, (-1.0) ** np.arange(1000)
    square = n[:, None] ** 2 + 3 * n**2
    rate = np.sqrt(square / 0.3)
    peak = (2 * sign / n) @ ((1 - 1 / np.cosh(np.minimum(rate, 700))) / square) @ (2 * sign / n)
    mean = (2 / n**2) @ ((1 - np.tanh(rate) / rate) / square) @ (2 / n**2)
    return Case(
        model,
        {
            "max": Quantity(lambda s: s.temperature.max(), peak),
            "mean": Quantity(lambda s: s.temperature.mean(), mean, 3e-3),
        },
        finer=8,
    )


def tablet(scale: float) -> Case:
    """A cylinder with decay, held at 1 all over."""
    mesh = meshed(Cylinder(1, (0, 0, 0), (0, 0, 1)), 0.6, scale)
    n = ODD[:200] * math.pi
    rate = np.sqrt(10 + n**2)
    weight, root = 40 / (n * rate**2), math.sqrt(10)
    ratio = i1(np.minimum(rate, 700)) / i0(np.minimum(rate, 700))
    mean = math.tanh(root / 2) / (root / 2) + np.sum(weight * 4 / (n * rate) * ratio)
    side = np.sum((weight * np.sin(0.4 * n))[:30] * i0(0.5 * rate[:30]) / i0(rate[:30]))
    point = math.cosh(0.1 * root) / math.cosh(root / 2) + side
    return Case(
        Species(mesh, 1, boundary={"outside": Fixed(1)}, decay=10),
        {
            "uptake": Quantity(lambda s: s.species_flow("outside"), 10 * math.pi * mean),
            "point": Quantity(lambda s: s.concentration.at((0.3, 0.4, 0.4)), point),
        },
        finer=6,
    )


def coated_bead(scale: float) -> Case:
    """A heated core with k = 10 in a shell with k = 1, in surroundings at z."""
    mesh = meshed({"shell": Sphere(1), "core": Sphere(0.5)}, 0.6, scale)
    materials = {"shell": Material(k=1), "core": Material(k=10)}
    model = Heat(mesh, materials, boundary={"outside": Convection(2, lambda x: x[2])}, source={"core": 24})
    # In the shell T = 1/r - 1/2 + (a r + b/r^2) z/r.
    a, b, _ = np.linalg.solve([[3, 0, 0], [0.5, 4, -0.5], [1, -16, -10]], [2, 0, 0])
    return Case(
        model,
        {
            "core mean": Quantity(lambda s: s.temperature.mean("core"), 1.5 + 2.4 * 0.25 / 15, 3e-4),
            "point": Quantity(lambda s: s.temperature.at((0.2, 0.3, 0.6)), 1 / 0.7 - 0.5 + 0.6 * (a + b / 0.343), 3e-3),
        },
        finer=6,
    )


def keyed_bar(scale: float) -> Case:
    return keyed_shaft(scale, depth=0.3)


PROBLEMS = [chip_on_a_block, laminated_brick, tablet, coated_bead, keyed_bar]
