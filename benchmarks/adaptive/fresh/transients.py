"""Problems in time, where the bar must hold the error of the steps too."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, j0, j1, jn_zeros

from nusselt import Convection, Fixed, Flux, Heat, Lump, Species
from nusselt.geometries import interval, rectangle
from nusselt.geometries.shapes import Disk

from ...coverage.problem import UNIT
from ..case import Case, Quantity, meshed


def flame_on_a_wall(scale: float) -> Case:
    """The heat reaches a tenth of the way in, so the wall is a half space."""
    model = Heat(interval(1, size=scale / 5), UNIT, boundary={"xmin": Convection(30, 1)}, initial=0)
    absorbed = (erfcx(1.5) - 1 + 3 / math.sqrt(math.pi)) / 30
    return Case(
        model,
        {
            "surface": Quantity(lambda h: h.final.temperature.at(0), 1 - erfcx(1.5)),
            "absorbed": Quantity(lambda h: h.heat_transferred("xmin")[-1], absorbed, 1e-4),
        },
        end=0.0025,
    )


def pulsed_slab(scale: float) -> Case:
    """A flux lasts until t = 0.02, and the slab then evens out."""
    model = Heat(interval(1, size=scale / 4), UNIT, boundary={"xmin": Flux(lambda t: 50.0 * (t < 0.02))}, initial=0)
    n = np.arange(1, 50) * math.pi
    weight = 100 / n**2 * (np.exp(-0.08 * n**2) - np.exp(-0.1 * n**2))
    return Case(
        model,
        {
            "rear": Quantity(lambda h: h.final.temperature.at(1), 1 + np.sum(weight * np.cos(n))),
            "peak": Quantity(lambda h: h.peak().max(), 100 * math.sqrt(0.02 / math.pi), 1e-2),
        },
        end=0.1,
    )


def bead_in_a_bath(scale: float) -> Case:
    """A sphere takes up solute from a stirred bath of its own volume: Crank's series."""
    bath = Lump("bath", capacity=4 * math.pi / 3, initial=1)
    model = Species(interval(1, size=scale / 3, symmetry="spherical"), 1, boundary={"xmax": Fixed(bath)}, initial=0)
    q = np.array(
        [
            brentq(lambda q: (3 + q**2) * math.sin(q) - 3 * q * math.cos(q), i * math.pi, (i + 0.5) * math.pi)
            for i in range(1, 40)
        ]
    )
    left = 0.5 + np.sum(6 * np.exp(-0.03 * q**2) / (18 + q**2))
    return Case(model, {"bath": Quantity(lambda h: h.final["bath"], left, 1e-4)}, end=0.03)


def chilled_can(scale: float) -> Case:
    """A disc whose rim is suddenly held at 0."""
    model, n = Heat(meshed(Disk(1), 0.5, scale), UNIT, boundary={"outside": Fixed(0)}, initial=1), jn_zeros(0, 50)
    fading = np.exp(-0.05 * n**2)
    return Case(
        model,
        {
            "mean": Quantity(lambda h: h.final.temperature.mean(), np.sum(4 * fading / n**2)),
            "point": Quantity(
                lambda h: h.final.temperature.at((0.6, 0.45)), np.sum(2 * fading * j0(0.75 * n) / (n * j1(n)))
            ),
        },
        end=0.05,
    )


def drifting_puff(scale: float) -> Case:
    """A Gaussian is carried and spreads, far from the sides."""
    model = Species(
        rectangle(2.4, 1, size=0.2 * scale, origin=(-1, 0)),
        0.02,
        boundary={"xmin": Fixed(0)},
        velocity=(0.4, 0),
        initial=lambda x: np.exp(-(x[0] ** 2 + x[1] ** 2) / 0.04),
    )
    return Case(model, {"max": Quantity(lambda h: h.final.concentration.max(), 0.5, 3e-3)}, end=0.5, finer=8)


PROBLEMS = [flame_on_a_wall, pulsed_slab, bead_in_a_bath, chilled_can, drifting_puff]
