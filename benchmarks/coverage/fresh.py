"""Problems written after the error bar's margins were fixed. Whoever tunes on them must write new ones."""

import math

import numpy as np
from scipy.special import j0, j1, jn_zeros

from nusselt import Convection, FarField, Fixed, Flow, Flux, Heat, Species, Wall, analytic, steady, transient
from nusselt.geometries import box, implant, interval, rectangle, tissue

from .problem import ODD, UNIT, Answers, Problem
from .shapes import block, drawn, outline, polar, sector

ZEROS = jn_zeros(0, 400)


def second_order_reaction(size: float) -> Answers:
    """c'' = 6 c^2, so c = 1/(1 + x)^2."""
    ends = {"xmin": Fixed(1), "xmax": Fixed(1 / 4)}
    state = steady(Species(interval(1, size=size), 1, boundary=ends, source=lambda c: -6 * c**2))
    return {
        "point": (state.concentration.at(0.43), 1.43**-2),
        "mean": (state.concentration.mean(), 1 / 2),
        "flow": (state.species_flow("xmin"), 2),
    }


def ramped_wall(size: float) -> Answers:
    """The wall of a plate warms at a steady rate."""
    model = Heat(interval(1, size=size), UNIT, boundary={"xmin": Fixed(lambda t: t)}, initial=0)
    state, n = transient(model, 0.2).final, ODD[:50] * math.pi / 2
    fading = 2 * np.exp(-0.2 * n**2) / n**2
    return {
        "point": (state.temperature.at(0.3), 0.2 + 0.045 - 0.3 + np.sum(fading / n * np.sin(0.3 * n))),
        "flow": (state.heat_flow("xmin"), 1 - np.sum(fading)),
    }


def sudden_step(size: float) -> Answers:
    model = Heat(interval(1, size=size), UNIT, boundary={"xmin": Fixed(1)}, initial=0, degree=1)
    state = transient(model, 0.01).final
    return {
        "point": (state.temperature.at(0.13), math.erfc(0.65)),
        "flow": (state.heat_flow("xmin"), 1 / math.sqrt(0.01 * math.pi)),
        "absorbed": (state.temperature.integral(), 2 * math.sqrt(0.01 / math.pi)),
    }


def vanishing_diffusivity(size: float) -> Answers:
    """D = x^(1/3), so c = x^(2/3)."""
    ends = {"xmin": Fixed(0), "xmax": Fixed(1)}
    state = steady(Species(interval(1, size=size), lambda x: np.cbrt(x[0]) + 1e-30, boundary=ends))
    return {"point": (state.concentration.at(0.3), 0.3 ** (2 / 3)), "flow": (state.species_flow("xmax"), 2 / 3)}


def heated_ellipse(size: float) -> Answers:
    """The field is quadratic, so the error is that of the curved cells."""
    script = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1, 0.5};
        Physical Curve("rim") = {1}; Physical Surface("body") = {1};"""
    state = steady(Heat(drawn(script, size), UNIT, boundary={"rim": Fixed(0)}, source=1))
    return {
        "point": (state.temperature.at((0.8, 0.1)), 0.032),
        "mean": (state.temperature.mean(), 0.05),
        "flow": (state.heat_flow("rim"), -math.pi / 2),
    }


def quenched_bar(size: float, dim: int = 2) -> Answers:
    """The field is the product of those of plates."""
    mesh = drawn(block(1, 1), size) if dim == 2 else box(1, 1, 1, size=size, cell="hexahedron")
    cooled = ("right", "top") if dim == 2 else ("xmax", "ymax", "zmax")
    model = Heat(mesh, UNIT, boundary=dict.fromkeys(cooled, Convection(4, 0)), initial=1)
    field, point = transient(model, 0.1).final.temperature, np.array([0.45, 0.8, 0.3][:dim])
    left = 1 - analytic.plate_rise(np.array([0, 1, *point]), 0.1, 4)
    return {
        "max": (field.max(), left[0] ** dim),
        "corner": (field.at([1] * dim), left[1] ** dim),
        "point": (field.at(point), np.prod(left[2:])),
    }


def ball_in_a_shell(size: float) -> Answers:
    """Stokes flow past a sphere at the centre of one four times as large."""
    mesh, ratio = implant(1, size=size, extent=4), 1 / 4
    state = steady(Flow(mesh, UNIT, boundary={"implant": Wall((0, 1))}, inertia=False))
    hindrance = (1 - ratio**5) / (1 - 9 / 4 * ratio + 5 / 2 * ratio**3 - 9 / 4 * ratio**5 + ratio**6)
    return {"drag": (state.force("implant")[1], -6 * math.pi * hindrance)}


def rod_with_hot_end(size: float) -> Answers:
    """The wall temperature jumps round the rim."""
    boundary = {"bottom": Fixed(1), "right": Fixed(0), "top": Fixed(0)}
    state = steady(Heat(drawn(block(1, 1), size, axisymmetric=True), UNIT, boundary=boundary))
    n = ZEROS[:100]

    def exact(r: float, z: float) -> float:
        return np.sum(2 * j0(n * r) / (n * j1(n)) * np.sinh(n * (1 - z)) / np.sinh(n))

    return {
        "axis": (state.temperature.at((0, 0.4)), exact(0, 0.4)),
        "near rim": (state.temperature.at((0.8, 0.15)), exact(0.8, 0.15)),
        "far flow": (state.heat_flow("top"), -np.sum(4 * math.pi / n / np.sinh(n))),
        "hot flow": (state.heat_flow("bottom"), math.inf),
    }


def half_cooled_floor(size: float) -> Answers:
    """A half disc whose straight side is held on one half and insulated on the other."""
    field = steady(Heat(drawn(sector(math.pi), size), UNIT, boundary={"first": Fixed(0), "arc": Flux(1)})).temperature
    power = ODD / 2
    weight = 2 / (math.pi * power**2)
    return {
        "point": (field.at(polar(0.3, 1)), np.sum(weight * 0.3**power * np.sin(power))),
        "max": (field.max(), np.sum(weight * np.sin(math.pi * power))),
        "arc mean": (field.mean("arc"), np.sum(weight / (math.pi * power))),
    }


def corner_electrodes(size: float, depth: float = 0) -> Answers:
    """A quarter turn swaps the held and the bare parts of the square's rim, so its conductance is 1."""
    corners = [(0, 0), (0.3, 0), (1, 0), (1, 0.3), (1, 1), (0.7, 1), (0, 1), (0, 0.7)]
    sides = ["hot", "bare", "bare", "cold", "cold", "bare", "bare", "hot"]
    mesh = drawn(outline(corners, sides, depth), size)
    state = steady(Heat(mesh, UNIT, boundary={"hot": Fixed(1), "cold": Fixed(0)}))
    return {"flow": (state.heat_flow("hot"), depth or 1)}


def unmeshed_heater(size: float) -> Answers:
    """The source fills the core of a cylinder, whose edge cuts through cells."""
    mesh, core = rectangle(1, 0.2, size=size, axisymmetric=True), 1 / math.sqrt(7)
    state = steady(Heat(mesh, UNIT, boundary={"xmax": Fixed(0)}, source=lambda x: 1.0 * (x[0] < core)))
    return {
        "axis": (state.temperature.at((0, 0.1)), core**2 * (1 / 4 - math.log(core) / 2)),
        "flow": (state.heat_flow("xmax"), -0.2 * math.pi * core**2),
    }


def quenched_cube(size: float) -> Answers:
    return quenched_bar(size, dim=3)


def heated_can(size: float) -> Answers:
    """A cylinder as long as its radius, cold all over."""
    boundary = dict.fromkeys(("surface", "bottom", "top"), Fixed(0))
    field = steady(Heat(tissue(1, 1, dim=3, size=size, grading=1), UNIT, boundary=boundary, source=1)).temperature

    def exact(r: float, z: float) -> float:
        ends = np.cosh(ZEROS * (z - 0.5)) / np.cosh(ZEROS / 2)
        return (1 - r**2) / 4 - np.sum(2 * j0(ZEROS * r) / (ZEROS**3 * j1(ZEROS)) * ends)

    return {
        "max": (field.max(), exact(0, 0.5)),
        "point": (field.at((0.3, 0.4, 0.2)), exact(0.5, 0.2)),
        "mean": (field.mean(), 1 / 8 - np.sum(8 * np.tanh(ZEROS / 2) / ZEROS**5)),
    }


def coated_implant(size: float) -> Answers:
    boundary = {"implant": Convection(2, 1), "far": FarField(0)}
    state = steady(Species(implant(1, dim=3, size=size, extent=2.5), 1, boundary=boundary))
    return {
        "release": (state.species_flow("implant"), 8 * math.pi / 3),
        "point": (state.concentration.at((0.5, 1, 1)), 4 / 9),
    }


def slab_with_electrodes(size: float) -> Answers:
    return corner_electrodes(size, depth=0.3)


PROBLEMS = [
    Problem(second_order_reaction, 1, 1 / 3, 8),
    Problem(ramped_wall, 1, 1 / 3, 6),
    Problem(sudden_step, 1, 1 / 12, 8, singular=True),
    Problem(vanishing_diffusivity, 1, 1 / 4, 12, singular=True),
    Problem(heated_ellipse, 2, 0.3, 5),
    Problem(quenched_bar, 2, 0.35, 5),
    Problem(ball_in_a_shell, 2, 0.5, 4),
    Problem(rod_with_hot_end, 2, 0.25, 6, singular=True),
    Problem(half_cooled_floor, 2, 0.3, 5, singular=True),
    Problem(corner_electrodes, 2, 0.2, 5, singular=True),
    Problem(unmeshed_heater, 2, 0.1, 6, singular=True),
    Problem(quenched_cube, 3, 1, 4),
    Problem(heated_can, 3, 0.5, 4),
    Problem(coated_implant, 3, 0.8, 3),
    Problem(slab_with_electrodes, 3, 0.25, 4, singular=True),
]
