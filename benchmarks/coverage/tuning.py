"""The problems on which the error bar's margins were chosen."""

import math

import numpy as np
from scipy.special import ellipk

from nusselt import Convection, FarField, Fixed, Flow, Flux, Heat, Material, Species, Wall, analytic, steady, transient
from nusselt.geometries import droplet, implant, interval, rectangle

from .problem import ODD, UNIT, UNIT_BALL, Answers, Problem
from .shapes import block, drawn, outline, polar, ring, sector


def fin(size: float) -> Answers:
    """Linear elements; u = cosh(3 (1 - x))/cosh 3."""
    state = steady(Species(interval(1, size=size), 1, boundary={"xmin": Fixed(1)}, decay=9, degree=1))
    return {
        "point": (state.concentration.at(0.37), math.cosh(1.89) / math.cosh(3)),
        "tip": (state.concentration.at(1), 1 / math.cosh(3)),
        "flow": (state.species_flow("xmin"), 3 * math.tanh(3)),
    }


def varying_conductivity(size: float) -> Answers:
    """k = exp(2 T), so that k is linear in x."""
    material, rise = Material(k=lambda T: np.exp(2 * T)), math.expm1(2)
    state = steady(Heat(interval(1, size=size), material, boundary={"xmin": Fixed(0), "xmax": Fixed(1)}))
    return {
        "point": (state.temperature.at(0.21), math.log1p(0.21 * rise) / 2),
        "mean": (state.temperature.mean(), (math.exp(2) + 1) / (2 * rise)),
    }


def outflow_layer(size: float) -> Answers:
    """A Peclet number of 40, which the first meshes do not resolve."""
    ends = {"xmin": Fixed(0), "xmax": Fixed(1)}
    field = steady(Species(interval(1, size=size), 1, boundary=ends, velocity=[40])).concentration
    return {"point": (field.at(0.97), math.exp(-1.2)), "mean": (field.mean(), 1 / 40)}


def heated_sphere(size: float) -> Answers:
    """Stepped in time, so that the bar must hold the error of the steps too."""
    model = Heat(interval(1, size=size, symmetry="spherical"), UNIT, boundary={"xmax": Convection(5, 1)}, initial=0)
    history = transient(model, 2, times=[0.1], until=lambda s: s.temperature.at(0) - 0.9, method="stepping")
    return {
        "time": (history.final.time, analytic.sphere_centre_time(0.9, 5)),
        "point": (history.at(0.1).temperature.at(0.6), analytic.sphere_rise(0.6, 0.1, 5)),
    }


def infinite_source(size: float) -> Answers:
    """The source is 1/sqrt x, and u = 4 (x - x^1.5)/3."""
    ends = {"xmin": Fixed(0), "xmax": Fixed(0)}
    state = steady(Heat(interval(1, size=size), UNIT, boundary=ends, source=lambda x: np.maximum(x[0], 1e-30) ** -0.5))
    return {
        "max": (state.temperature.max(), 16 / 81),
        "mean": (state.temperature.mean(), 2 / 15),
        "flow": (state.heat_flow("xmin"), -4 / 3),
    }


def unmeshed_interface(size: float) -> Answers:
    """k jumps from 1 to 8 inside a cell, at a place in it that differs on every mesh."""
    edge = 1 / math.e
    material, flow = Material(k=lambda x: np.where(x[0] < edge, 1.0, 8.0)), 1 / (edge + (1 - edge) / 8)
    state = steady(Heat(interval(1, size=size), material, boundary={"xmin": Fixed(0), "xmax": Fixed(1)}))
    return {"flow": (state.heat_flow("xmax"), flow), "point": (state.temperature.at(0.7), 1 - 0.3 * flow / 8)}


def heated_bar(size: float) -> Answers:
    """A square section with a uniform source and cold sides."""
    sides = dict.fromkeys(("left", "right", "bottom", "top"), Fixed(0))
    field = steady(Heat(drawn(block(1, 1), size), UNIT, boundary=sides, source=1)).temperature
    n = ODD[:50] * math.pi

    def exact(x: float, y: float) -> float:
        return x * (1 - x) / 2 - np.sum(4 / n**3 * np.sin(n * x) * np.cosh(n * (y - 0.5)) / np.cosh(n / 2))

    return {
        "max": (field.max(), exact(0.5, 0.5)),
        "point": (field.at((0.2, 0.7)), exact(0.2, 0.7)),
        "mean": (field.mean(), 1 / 12 - np.sum(16 * np.tanh(ODD * math.pi / 2) / (ODD * math.pi) ** 5)),
    }


def heated_triangle(size: float) -> Answers:
    """Linear elements on an equilateral section, where u is a cubic."""
    mesh = drawn(outline([polar(1, 2 * math.pi * i / 3) for i in range(3)], ["sides"] * 3), size)
    field = steady(Heat(mesh, UNIT, boundary={"sides": Fixed(0)}, source=1, degree=1)).temperature
    return {
        "max": (field.max(), 1 / 12),
        "point": (field.at((0.3, 0.1)), 1 / 12 - 0.1 / 4 + (0.027 - 0.009) / 6),
        "mean": (field.mean(), 3 / 80),
    }


def eccentric_pipe(size: float) -> Answers:
    state = steady(Heat(drawn(ring(1, 0.3, 0.4), size), UNIT, boundary={"inner": Fixed(1), "outer": Fixed(0)}))
    return {"flow": (state.heat_flow("inner"), 2 * math.pi / math.acosh((1 + 0.09 - 0.16) / 0.6))}


def turning_shaft(size: float) -> Answers:
    """Couette flow; the speed is (1/r - r)/3."""
    shaft = Wall(lambda x: np.array([-x[1], x[0]]))
    state = steady(Flow(drawn(ring(1, 0.5), size), UNIT, boundary={"inner": shaft}, inertia=False))
    return {"speed": (state.velocity.at((0.7, 0))[1], (1 / 0.7 - 0.7) / 3)}


def decaying_drug(size: float) -> Answers:
    boundary = {"implant": Fixed(1), "far": FarField(0)}
    state = steady(Species(implant(1, size=size, extent=5), 1, boundary=boundary, decay=1))
    return {
        "release": (state.species_flow("implant"), 8 * math.pi),
        "point": (state.concentration.at((1.2, 0.9)), math.exp(-0.5) / 1.5),
    }


def heated_drop(size: float) -> Answers:
    model = Heat(droplet(UNIT_BALL, size=size, grading=2), UNIT, boundary={"surface": Fixed(1)}, initial=0)
    history = transient(model, 1, times=[0.1], until=lambda s: s.temperature.at((0, 0)) - 0.99)
    return {
        "time": (history.final.time, analytic.sphere_centre_time(0.99)),
        "point": (history.at(0.1).temperature.at((0.3, 0.4)), analytic.sphere_rise(0.5, 0.1)),
    }


def hot_lid(size: float) -> Answers:
    """The wall temperature jumps at two corners."""
    boundary = {**dict.fromkeys(("left", "right", "bottom"), Fixed(0)), "top": Fixed(1)}
    state = steady(Heat(drawn(block(1, 1), size), UNIT, boundary=boundary))
    n = ODD[:100] * math.pi

    def exact(x: float, y: float) -> float:
        return np.sum(4 / n * np.sin(n * x) * np.sinh(n * y) / np.sinh(n))

    return {
        "point": (state.temperature.at((0.4, 0.6)), exact(0.4, 0.6)),
        "near corner": (state.temperature.at((0.1, 0.85)), exact(0.1, 0.85)),
        "mean": (state.temperature.mean(), 1 / 4),
        "bottom flow": (state.heat_flow("bottom"), -np.sum(8 / n / np.sinh(n))),
        "lid flow": (state.heat_flow("top"), math.inf),
    }


def notch(size: float, angle: float = 1.5 * math.pi, depth: float = 0) -> Answers:
    """A re-entrant corner between cold sides, under a uniform flux through the arc."""
    boundary = {"first": Fixed(0), "last": Fixed(0), "arc": Flux(1)}
    field = steady(Heat(drawn(sector(angle, depth), size), UNIT, boundary=boundary)).temperature
    power = ODD * math.pi / angle
    weight, point = 4 / (angle * power**2), (*polar(0.4, 2), *[depth / 3] * bool(depth))
    return {
        "point": (field.at(point), np.sum(weight * 0.4**power * np.sin(2 * power))),
        "arc mean": (field.mean("arc"), np.sum(2 * weight / (angle * power))),
        "mean": (field.mean(), np.sum(4 * weight / (angle * power * (power + 2)))),
    }


def crack(size: float) -> Answers:
    return notch(size, 1.95 * math.pi)


def disc_with_electrodes(size: float) -> Answers:
    """Two opposite arcs of 60 degrees are held, and the rest is insulated: a conformal quadrilateral."""
    corners = [polar(1, math.radians(angle)) for angle in (-30, 30, 150, 210)]
    mesh = drawn(outline(corners, ["arc hot", "arc bare", "arc cold", "arc bare"]), size)
    state = steady(Heat(mesh, UNIT, boundary={"arc hot": Fixed(1), "arc cold": Fixed(0)}))
    return {"flow": (state.heat_flow("arc hot"), ellipk(1 / 4) / ellipk(3 / 4))}


def chessboard(size: float) -> Answers:
    """Four squares with k = 1 and 10 conduct as sqrt 10. The gradient at their corner goes as r^-0.61."""
    mesh = rectangle(2, 2, size=size, origin=(-1, -1))
    material = Material(k=lambda x: np.where(x[0] * x[1] > 0, 10.0, 1.0))
    state = steady(Heat(mesh, material, boundary={"xmin": Fixed(1), "xmax": Fixed(0)}))
    return {"flow": (state.heat_flow("xmin"), math.sqrt(10))}


def catalyst_pellet(size: float) -> Answers:
    """A Thiele modulus of 3; c = sinh(3 r)/(r sinh 3)."""
    mesh = droplet(UNIT_BALL, dim=3, size=size, grading=1)
    state = steady(Species(mesh, 1, boundary={"surface": Fixed(1)}, decay=9))
    return {
        "min": (state.concentration.min(), 3 / math.sinh(3)),
        "point": (state.concentration.at((0.2, 0.4, 0.4)), math.sinh(1.8) / (0.6 * math.sinh(3))),
        "uptake": (state.species_flow("surface"), 4 * math.pi * (3 / math.tanh(3) - 1)),
    }


def cube_with_hot_face(size: float) -> Answers:
    """The wall temperature jumps along four edges."""
    boundary = {**dict.fromkeys(("left", "right", "bottom", "top", "front"), Fixed(0)), "back": Fixed(1)}
    state = steady(Heat(drawn(block(1, 1, 1), size), UNIT, boundary=boundary))
    m, n = np.meshgrid(ODD[:30] * math.pi, ODD[:30] * math.pi)
    rate = np.hypot(m, n)
    exact = np.sum(16 / (m * n) * np.sin(0.3 * m) * np.sin(0.6 * n) * np.sinh(0.7 * rate) / np.sinh(rate))
    return {
        "centre": (state.temperature.at((0.5, 0.5, 0.5)), 1 / 6),
        "point": (state.temperature.at((0.3, 0.6, 0.7)), exact),
        "mean": (state.temperature.mean(), 1 / 6),
        "far flow": (state.heat_flow("front"), -np.sum(64 / (m * n) ** 2 * rate / np.sinh(rate))),
        "hot flow": (state.heat_flow("back"), math.inf),
    }


def notched_prism(size: float) -> Answers:
    return notch(size, depth=0.4)


PROBLEMS = [
    Problem(fin, 1, 1 / 4, 10),
    Problem(varying_conductivity, 1, 1 / 3, 8),
    Problem(outflow_layer, 1, 1 / 5, 8),
    Problem(heated_sphere, 1, 1 / 3, 6),
    Problem(infinite_source, 1, 1 / 4, 10, singular=True),
    Problem(unmeshed_interface, 1, 1 / 5, 10, singular=True),
    Problem(heated_bar, 2, 0.3, 5),
    Problem(heated_triangle, 2, 0.3, 6),
    Problem(eccentric_pipe, 2, 0.25, 4),
    Problem(turning_shaft, 2, 0.25, 4),
    Problem(decaying_drug, 2, 0.5, 5),
    Problem(heated_drop, 2, 0.5, 4),
    Problem(hot_lid, 2, 0.3, 6, singular=True),
    Problem(notch, 2, 0.3, 5, singular=True),
    Problem(crack, 2, 0.3, 5, singular=True),
    Problem(disc_with_electrodes, 2, 0.3, 5, singular=True),
    Problem(chessboard, 2, 1 / 2, 6, singular=True),
    Problem(catalyst_pellet, 3, 0.7, 4),
    Problem(cube_with_hot_face, 3, 0.45, 4, singular=True),
    Problem(notched_prism, 3, 0.5, 4, singular=True),
]
