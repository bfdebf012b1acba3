"""What `adapt` spends on two bodies with re-entrant corners."""

import time
from typing import NamedTuple

import nusselt
from nusselt import Convection, Fixed, Heat, Material, State, converge, steady
from nusselt.geometries.shapes import Box, build

from .case import l_shape

L_SHAPE_INTEGRAL = 0.2140758036140825
MM = 1e-3


class Row(NamedTuple):
    """A line of the table."""

    figure: str
    target: str
    measured: str
    met: bool


def l_shaped_plate() -> Row:
    """-lap u = 1, with u = 0 on the edge."""
    model = Heat(build(l_shape(), size=0.5), Material(k=1), boundary={"outside": Fixed(0)}, source=1)
    estimate = nusselt.adapt(model, lambda state: state.temperature.integral(), rtol=1e-6)
    error, unknowns = abs(estimate.value / L_SHAPE_INTEGRAL - 1), max(estimate.unknowns)
    print(f"L-shape: {estimate}; unknowns {list(estimate.unknowns)}", flush=True)
    return Row(
        "L-shape: the integral of u",
        "To 1e-6 of it within 30,000 unknowns",
        f"Error {error:.1e} and bar {estimate.error / L_SHAPE_INTEGRAL:.1e} of it, with {unknowns:,} unknowns",
        estimate.converged and error <= 1e-6 and unknowns <= 30_000,
    )


def bracket(size: float) -> Heat:
    """A steel angle, bolted to a cold wall, with a 2 W steel-clad heater on its shelf.

    The heater's cells are a fixed share of `size`, so that `converge` refines them too from its first halving on.
    """
    angle = Box((60 * MM, 20 * MM, 8 * MM)) + Box((8 * MM, 20 * MM, 50 * MM))
    heater = Box((6 * MM, 6 * MM, 2 * MM), origin=(45 * MM, 7 * MM, 8 * MM))
    mesh = build({"angle": angle, "heater": heater}, size={"angle": size, "heater": size / 4})
    mesh = mesh.with_boundary("air", without="zmax")
    return Heat(
        mesh,
        Material(k=15),
        source={"heater": 2 / mesh.measure("heater")},
        boundary={"zmax": Fixed(293.15), "air": Convection(10, 293.15)},
    )


def heater_rise(state: State) -> float:
    return state.temperature.mean("heater") - 293.15


def heated_bracket(size: float = 8 * MM) -> Row:
    """Both start from the same mesh, and both times include meshing."""
    # An untimed call of each compiles its forms.
    nusselt.adapt(bracket(size), heater_rise, rtol=0.1)
    heater_rise(steady(bracket(size)))
    start = time.perf_counter()
    adapted = nusselt.adapt(bracket(size), heater_rise, rtol=1e-3)
    middle = time.perf_counter()
    halved = converge(lambda size: heater_rise(steady(bracket(size))), size, rtol=1e-3, max_seconds=600)
    fast, slow = middle - start, time.perf_counter() - middle
    print(f"Bracket, adapt: {adapted}; unknowns {list(adapted.unknowns)}\nBracket, converge: {halved}", flush=True)
    agree = abs(adapted.value - halved.value) <= adapted.error + halved.error
    both = adapted.converged and halved.converged
    return Row(
        "A 3-D bracket with a small heater, to 0.1 %",
        "Five times as fast as `converge`",
        f"{slow / fast:.1f} times: {fast:.1f} s against {slow:.1f} s"
        f"{'' if agree else '; the values disagree'}{'' if both else '; not both converged'}",
        both and agree and slow >= 5 * fast,
    )
