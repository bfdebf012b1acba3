"""Axisymmetric problems."""

import math

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros

from nusselt import Convection, Fixed, Flux, Heat, Material, Perfusion, Radiation, Species
from nusselt.geometries import rectangle
from nusselt.geometries.shapes import Disk, Rectangle

from ...coverage.problem import UNIT
from ...coverage.shapes import drawn
from ..case import Case, Quantity, meshed, two_point

RIGHT = Rectangle((4, 8), (0, -4))


def disc_electrode(scale: float) -> Case:
    """A disc of unit radius in an insulating floor, under a confocal spheroid of height 2."""
    script = """
        Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0};
        Point(3) = {Sqrt(5), 0, 0}; Point(4) = {0, 2, 0};
        Line(1) = {1, 2}; Line(2) = {2, 3}; Ellipse(3) = {3, 1, 3, 4}; Line(4) = {4, 1};
        Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
        Physical Curve("disc") = {1}; Physical Curve("bulk") = {3}; Physical Surface("body") = {1};"""
    if scale < 1:
        script += 'Field[1] = MathEval; Field[1].F = "1e-5 + Sqrt((x - 1)^2 + y^2)/4"; Background Field = 1;'
    model = Species(drawn(script, 0.6 * scale, axisymmetric=True), 1, boundary={"disc": Fixed(0), "bulk": Fixed(1)})
    return Case(
        model,
        {
            "current": Quantity(lambda s: s.species_flow("disc"), -2 * math.pi / math.atan(2)),
            "axis": Quantity(lambda s: s.concentration.at((0, 0.4)), math.atan(0.4) / math.atan(2)),
            "peak flux": Quantity(lambda s: s.species_flux().magnitude().max(), math.inf, 1e-2),
        },
        finer=12,
    )


def heat_spreader(scale: float) -> Case:
    """A round chip on a plate that is cooled from below."""
    shape = Rectangle((1, 0.4)) - Rectangle((0.15, 1), (0, 0.4), name="chip")
    mesh = meshed(shape, 0.3, scale, [(0.15, 0.4), (0, 0.4)], axisymmetric=True)
    n = jn_zeros(1, 40_000)
    depth = (n + 5 * np.tanh(0.4 * n)) / (n * np.tanh(0.4 * n) + 5)
    weight, uniform = 0.3 * j1(0.15 * n) / (n * j0(n)) ** 2, 0.15**2 * 0.6
    mean = uniform + np.sum(weight * depth * 2 * j1(0.15 * n) / (0.15 * n))
    low = n[:100]
    below = uniform / 3 + np.sum(weight[:100] * low / (low * np.sinh(0.4 * low) + 5 * np.cosh(0.4 * low)))
    return Case(
        Heat(mesh, UNIT, boundary={"chip": Flux(1), "ymin": Convection(5, 0)}),
        {
            "resistance": Quantity(
                lambda s: s.temperature.mean("chip") / s.heat_flow("chip"), mean / (math.pi * 0.15**2), 1e-4
            ),
            "underside": Quantity(lambda s: s.temperature.max("ymin"), below, 1e-4),
        },
    )


def _eccentric_conductance() -> float:
    """Of a ball of radius 0.4 whose centre is 0.45 from that of a unit sphere, in bispherical coordinates."""
    inner, outer = math.acosh((1 - 0.16 - 0.45**2) / 0.36), math.acosh((1 - 0.16 + 0.45**2) / 0.9)
    n = np.arange(200) + 0.5
    return 8 * math.pi * math.sinh(outer) * np.sum(np.exp(-2 * n * inner) / -np.expm1(-2 * n * (inner - outer)))


def ball_near_a_wall(scale: float) -> Case:
    """With k = 1 + T, the flow is 3/2 of that with k = 1."""
    shape = (Disk(1, name="wall") - Disk(0.4, (0, 0.45), name="ball")) & RIGHT
    boundary = {"ball": Fixed(1), "wall": Fixed(0)}
    model = Heat(meshed(shape, 0.4, scale, axisymmetric=True), Material(k=lambda T: 1 + T), boundary=boundary)
    return Case(
        model, {"flow": Quantity(lambda s: s.heat_flow("wall"), -1.5 * _eccentric_conductance(), 1e-5)}, finer=24
    )


def drawn_rod(scale: float) -> Case:
    """A rod leaves a furnace at a Peclet number of 15 and is cooled on its side."""
    mesh = rectangle(1, 3, size=0.5 * scale, axisymmetric=True)
    model = Heat(mesh, UNIT, boundary={"ymin": Fixed(1), "xmax": Convection(3, 0)}, velocity=(0, 15))
    brackets = zip([0, *jn_zeros(1, 59)], jn_zeros(0, 60), strict=True)
    n = np.array([brentq(lambda n: n * j1(n) - 3 * j0(n), *ends) for ends in brackets])
    weight = 2 * j1(n) / (n * (j0(n) ** 2 + j1(n) ** 2))
    fall, rise = 7.5 - np.sqrt(56.25 + n**2), 7.5 + np.sqrt(56.25 + n**2)

    def along(z: float) -> np.ndarray:
        echo = fall / rise * np.exp(3 * fall)
        return weight * (np.exp(fall * z) - echo * np.exp(rise * (z - 3))) / (1 - echo * np.exp(-3 * rise))

    return Case(
        model,
        {
            "outlet mean": Quantity(lambda s: s.temperature.mean("ymax"), np.sum(along(3) * 2 * j1(n) / n), 1e-4),
            "surface": Quantity(lambda s: s.temperature.at((1, 0.7)), np.sum(along(0.7) * j0(n))),
        },
        finer=24,
    )


def heated_tumour(scale: float) -> Case:
    """A heated ball in perfused tissue that radiates, in SI. The reference is radial and in units of 300 K."""
    mesh = meshed(Disk(0.03, name="skin") & Rectangle((1, 2), (0, -1)), 0.012, scale, axisymmetric=True)
    model = Heat(
        mesh,
        Material(k=0.5),
        boundary={"skin": Radiation(0.95, 300)},
        perfusion=Perfusion(2000, 300),
        source=lambda x: 1e6 * np.exp(-(x[0] ** 2 + x[1] ** 2) / 0.006**2),
    )
    loss = 0.95 * Stefan_Boltzmann * 300**3 * 0.06
    y = two_point(
        lambda r, y: [y[1], 3.6 * (y[0] - 1) - 6 * np.exp(-25 * r**2)],
        lambda a, b: [a[1], b[1] + loss * (b[0] ** 4 - 1)],
        [1, 0],
        S=np.diag([0, -2.0]),
    )
    reach = 0.03 * brentq(lambda r: y(r)[0] - 1.03, 0, 1, xtol=1e-14)
    return Case(
        model,
        {
            "rise": Quantity(lambda s: s.temperature.max() - 300, 300 * (y(0)[0] - 1)),
            "lesion": Quantity(lambda s: s.temperature.measure_above(309), 4 * math.pi / 3 * reach**3),
            "radiated": Quantity(lambda s: s.heat_flow("skin"), 4 * math.pi * 4.5 * y(1)[1], 1e-4),
        },
        finer=20,
    )


PROBLEMS = [disc_electrode, heat_spreader, ball_near_a_wall, drawn_rod, heated_tumour]
