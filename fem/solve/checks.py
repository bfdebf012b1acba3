"""What is checked before a solve, because the solver would not notice."""

import numpy as np

from ..discrete.flow import FlowEquation
from ..discrete.levels import floating_parts, responds
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..errors import InputError, warn
from ..mesh.points import among, quadrature, union
from ..parallel import anywhere, global_sum
from .number_checks import check_closed, check_outputs, is_steered
from .reaction_checks import check_on_surfaces


def check_problem(system: System) -> None:
    for equation in system.equations:
        for sampled in equation.sampled:
            if not sampled.unknowns:
                sampled(0.0, strict=True)
    if system.flow:
        system.flow.gauge.check_inflow(0.0)
        if not (system.is_transient and system.flow.density):
            _check_held(system.flow)
    for equation in system.scalars.values():
        for message in equation.problem.warnings:
            warn(message)
        _check_axis(equation)
        if not equation.stores:
            _check_level(system, equation)
    check_outputs(system)
    check_on_surfaces(system)
    timed = [sampled.value.name for eq in system.equations for sampled in eq.sampled if "t" in sampled.value.required]
    if timed and not system.is_transient:
        warn(
            f"The {timed[0]} depends on time, and a steady solve takes its value at t = 0. Use transient to follow it."
        )


def _check_held(flow: FlowEquation) -> None:
    """Raise if the whole fluid could slide along its slip surfaces and through its openings."""
    mesh, boundary = flow.mesh, flow.boundary
    if anywhere(mesh.comm, len(boundary.walls)) or boundary.prescribed or flow.resistivity:
        return
    faces = boundary.faces[~among(boundary.faces, boundary.periodicity.faces)]
    points = quadrature(mesh, faces, 2)
    barred = np.einsum("nq,nqi,nqj->nij", points.weights, points.normals, points.normals)
    is_open = among(faces, union([opening.points.faces for opening in boundary.openings]))
    barred[is_open] = points.weights[is_open].sum(axis=1)[:, None, None] * np.eye(mesh.dim) - barred[is_open]
    strengths = np.linalg.eigvalsh(global_sum(mesh.comm, barred.sum(axis=0)))
    if strengths[0] <= 1e-9 * strengths[-1]:
        raise InputError(
            "Nothing holds the fluid back: it slips or repeats on every side, so it has no single steady velocity. "
            "Make a boundary a Wall, or give it an Inflow."
        )


def _check_axis(equation: TransportEquation) -> None:
    mesh = equation.mesh
    idle = [flux.term for flux in equation.fluxes if flux.sampler.is_constant and not anywhere(mesh.comm, flux.flux(0))]
    for term in equation.problem.boundary if mesh.symmetry else []:
        if term not in idle and not anywhere(mesh.comm, quadrature(mesh, mesh.faces(term.where), 1).weights > 0):
            warn(
                f"{term.where!r} lies on the axis and has no area: nothing can flow through it, and a value fixed "
                f"there depends on the mesh. Remove the {term.name}, or start the mesh at a small radius."
            )


def _check_level(system: System, equation: TransportEquation) -> None:
    """Raise if a constant could be added to the steady field in some part of the body."""
    problem, mesh = equation.problem, equation.mesh
    held = [
        term.points.cells[responds(equation, term)]
        for term in equation.terms
        if term.points.on_faces == bool(problem.on)
    ]
    immobile, kind = problem.is_immobile, problem.quantity.kind
    if problem.on:
        immobile = immobile & np.isin(equation.cells, equation.unknown.support)
    if anywhere(mesh.comm, immobile & ~np.isin(equation.cells, np.concatenate([equation.cells[:0], *held]))):
        raise InputError(
            f"Where the {problem.diffusion.coefficient.name} is zero, nothing sets the steady {kind}: it stays as it "
            "starts. Solve a transient, or leave that region out of the mesh."
        )
    floating = [] if equation.totals else floating_parts(equation, equation.terms)
    if is_steered(system, equation):
        equation.is_floating = len(floating) == 1 and not anywhere(mesh.comm, ~floating[0][0][equation.unknown.support])
    else:
        floating = [part for part in floating if not check_closed(system, equation, part[0])]
    if floating and not equation.is_floating:
        advice = problem.quantity.level_advice
        if problem.stores and problem.initial is None:
            advice += " If it is closed, give initial=, whose total it then keeps."
        raise InputError(
            f"Nothing sets the level of the {kind} in {floating[0][1]}, so it has no single steady state. {advice}"
        )
