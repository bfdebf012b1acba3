"""A problem as a reader would have it: the equation of each field, and what its terms say of themselves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..mesh.points import among, faces_around, union
from ..parallel import anywhere
from ..plotting.labels import symbol
from .clauses import Clause, clause, word
from .flow import Momentum
from .flow_conditions import FlowCondition
from .problem import Problem
from .terms import Advection, Diffusion, Drift, Exchange, Repetition, Storage, SurfaceFlux, Term
from .transport import Transport


@dataclass
class Statement:
    """The equation of one field, which exists in the marked `cells`, or else on the boundary `on`.

    inside: what holds in the volume, each with the marks of its cells.
    conditions: what holds on a boundary, by its name.
    default: what holds on the `free` faces, which have no condition.
    """

    title: str
    element: str
    equation: Clause
    cells: np.ndarray
    default: Clause
    free: np.ndarray
    on: str | None = None
    inside: list[tuple[Clause, np.ndarray]] = field(default_factory=list)
    conditions: list[tuple[str, Clause]] = field(default_factory=list)


def statements(problem: Problem, *, transient: bool) -> list[Statement]:
    """Collective."""
    flow = [_of_flow(problem.flow, transient)] if problem.flow else []
    return flow + [_of_scalar(scalar, transient) for scalar in problem.scalars]


def _of_scalar(scalar: Transport, transient: bool) -> Statement:
    quantity, exists = scalar.quantity, scalar.exists
    symbols = {"u": quantity.letter, "K": scalar.diffusion.letter}
    terms = [each for term in scalar.terms for each in (term.surfaces if isinstance(term, Exchange) else [term])]
    placed = [term for term in terms if hasattr(term, "where")]
    is_stored = scalar.stores and (transient or bool(scalar.advection))

    inside, supplies, drifts, seen = [], list[str](), list[str](), Counter[str]()
    for term in (term for term in terms if term not in placed):
        if isinstance(term, Storage) and not is_stored and scalar.initial is None:
            continue
        seen[term.name] += 1
        index = word(term.name if seen[term.name] == 1 else f"{term.name} {seen[term.name]}")
        own = rf"{{\vec w}}_{index}" if isinstance(term, Drift) else f"Q_{index}"
        if not isinstance(term, Storage | Diffusion | Advection):
            (drifts if isinstance(term, Drift) else supplies).append(own)
        cells = getattr(term, "cells", None)
        inside.append((term.clause().filled(**symbols, q=own), exists if cells is None else cells & exists))
    if scalar.stores:
        start = "initial value" if transient else "first guess, and the level if nothing else sets it"
        inside.append((clause("", "", ("$u_0", start, scalar.initial)).filled(**symbols), exists))

    nabla = '∇_"s"' if scalar.on else "∇"
    flux = " − ".join([f"$K {nabla}$u", *(f"$u {drift}" for drift in drifts)])
    inflow = rf"({flux}) · \vec n" if drifts else rf"{flux} · \vec n"
    left = [scalar.storage.rate_formula] if scalar.stores and transient else []
    left += [scalar.storage.carried_formula] if scalar.advection else []
    is_mobile = anywhere(scalar.mesh.comm, exists & ~scalar.is_immobile)
    right = [f"{nabla} · ({flux})"] * is_mobile + supplies + ["Σ q"] * bool(scalar.on)
    formulas = [f"{' + '.join(left) or 0} = {' + '.join(right) or 0}"]
    formulas += scalar.storage.definitions if is_stored else ()

    conditions, sums = [], False
    for term in placed:
        is_alone = isinstance(term, SurfaceFlux) and not scalar.on and _is_alone(scalar, term, placed)
        sums |= isinstance(term, SurfaceFlux) and not is_alone
        conditions.append((term.where, term.clause().filled(q=inflow if is_alone else "q").filled(**symbols)))
    notes = [f"In {symbol(quantity.unit)}; functions call it {quantity.symbol}."]
    if scalar.on:
        notes.append(f"It lies on {scalar.on!r}, where each q adds to it.")
    elif sums:
        notes.append("Each q enters through a unit of area, and those on the same faces add up.")
    if scalar.cells is not None:
        notes.append("It exists only in the regions that list it.")
    if not is_mobile:
        notes.append("It is immobile, and may jump between regions.")
    elif anywhere(scalar.mesh.comm, exists & scalar.is_immobile) and not scalar.on:
        notes.append("Nothing passes into the regions where it is immobile.")
    return Statement(
        title=quantity.title,
        element=f"Lagrange, degree {scalar.degree}"
        + (", collocated at the nodes" if scalar.is_collocated else "")
        + (", with SUPG" if scalar.advection or drifts else ""),
        equation=clause("", formulas, note=" ".join(notes)).filled(**symbols),
        cells=exists,
        default=clause("No flux (Neumann)", f"{inflow} = 0").filled(**symbols),
        free=_without(scalar, scalar.outer_faces, placed) if is_mobile and not scalar.on else union([]),
        on=scalar.on,
        inside=sorted(inside, key=lambda each: bool(each[0].title)),  # plain properties first
        conditions=conditions,
    )


def _is_alone(scalar: Transport, term: SurfaceFlux, placed: list[Term]) -> bool:
    """Whether the flux is all that passes its faces, and they are outer ones."""
    faces = scalar.faces(term.where)
    unshared = _without(scalar, scalar.outer_faces, [other for other in placed if other is not term])
    return not anywhere(scalar.mesh.comm, ~among(faces, unshared))


def _without(equation: Transport | Momentum, faces: np.ndarray, terms: Sequence[Term]) -> np.ndarray:
    names = [getattr(term, key) for term in terms for key in ("where", "other") if hasattr(term, key)]
    return faces[~among(faces, union([equation.mesh.faces(name) for name in names]))]


def _of_flow(flow: Momentum, transient: bool) -> Statement:
    is_stored, buoyancy = transient and flow.density is not None, flow.buoyancy
    left = [r"ρ \frac{∂\vec v}{∂t}"] * is_stored + [r"ρ (\vec v · ∇) \vec v"] * flow.inertia
    right = r'∇ · (μ (∇\vec v + ∇{\vec v}^"T")) − ∇p'
    right += r" + \vec f" * (not flow.force.is_zero) + r" − μ κ^{−1} \vec v" * (flow.permeability is not None)
    right += r' − ρ β (T − T_"ref") \vec g' * bool(buoyancy)
    note = "Velocity in m/s and pressure in Pa, in the regions that have a viscosity."
    note += " The pressure leaves out its hydrostatic part." * bool(buoyancy)
    note += " Where no boundary sets the pressure, its mean is zero." * (not any(c.pressure for c in flow.boundary))
    start = flow.initial if flow.initial is not None or not is_stored else "at rest"
    properties = clause(
        "",
        "",
        ("μ", "viscosity", flow.viscosity),
        ("ρ", "density", flow.density),
        ("κ", "permeability", flow.permeability),
        (r"\vec f", "force on each unit of volume", flow.force),
        (r"{\vec v}_0", "initial velocity" if transient else "first guess", start),
    )
    placed: list[FlowCondition | Repetition] = [*flow.boundary, *flow.repetitions]
    return Statement(
        title="Flow",
        element="Taylor-Hood: velocity of degree 2, pressure of degree 1",
        equation=clause("", [f"{' + '.join(left) or 0} = {right}", r"∇ · \vec v = 0"], note=note),
        cells=flow.is_fluid,
        default=clause("Wall at rest", r"\vec v = 0"),
        free=_without(flow, faces_around(flow.mesh, flow.is_fluid), placed),
        inside=[(replace(properties, data=properties.data + (buoyancy.data if buoyancy else ())), flow.is_fluid)],
        conditions=[(term.where, term.clause()) for term in placed],
    )
