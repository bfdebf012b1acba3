"""Whether a solution is within the assumptions of its own equations. Each doubt is a kind and a message."""

from collections.abc import Iterator

import numpy as np

from ..discrete.flow import FlowEquation
from ..discrete.sampling import SampledTerm
from ..discrete.system import System
from ..discrete.transport import TransportEquation
from ..mesh.points import Points, quadrature
from ..parallel import global_max, global_min, global_sum
from .porous import drag, porous_doubts

type Doubts = Iterator[tuple[str, str]]

_LAMINAR = 2300  # Reynolds number, on the hydraulic diameter
_CREEPING = 0.1  # inertia over viscous force
_STEEP, _RESOLVED = 0.3, 4.0  # the share of a field's range in one cell, and that cell's Peclet number
_STABLE = 1708  # Rayleigh number of a layer between walls
_STABLE_IN_PORES = 4 * np.pi**2  # the same on the permeability, in Darcy's limit
_PORE = 30  # about the width of a grain, over the square root of the permeability


def doubts(system: System, time: float, *, with_flow: bool) -> Doubts:
    for equation in system.scalars.values():
        yield from _laws(equation, time)
        if equation.drift and (time > 0 or not system.is_transient):
            yield from _piling(equation, time)
    if (flow := system.flow) and flow.resistivity and with_flow:
        yield from porous_doubts(flow, time)
    if flow and flow.density and with_flow:
        points = quadrature(flow.mesh, flow.cells, 2)
        yield from _inertia(flow, points, time)
        if flow.problem.buoyancy and not system.is_transient:
            yield from _layering(flow, system.scalars[flow.problem.buoyancy.field], points)


def _integral(points: Points, values: np.ndarray | float) -> float:
    return float(global_sum(points.mesh.comm, np.sum(points.weights * values)))


def _mean(points: Points, values: np.ndarray) -> float:
    return _integral(points, values) / _integral(points, 1.0)


def _extents(points: Points) -> list[float]:
    comm = points.mesh.comm
    return [global_max(comm, x) - global_min(comm, x) for x in points.x.reshape(-1, 3).T[: points.mesh.dim]]


def _laws(equation: TransportEquation, time: float) -> Doubts:
    """What the laws themselves know of their limits."""
    for term, flux in zip(equation.problem.surface_fluxes, equation.fluxes, strict=False):
        if term.doubt:
            excess = SampledTerm(term.doubt, flux.points, equation.coefficients.fields)(time)
            if global_max(equation.mesh.comm, excess) > 0.01 * equation.measure():
                yield term.name, term.doubt.name


def _piling(equation: TransportEquation, time: float) -> Doubts:
    """Where a drift is stopped, the field piles up in a layer. A coarse mesh keeps its amount but not its height."""
    unknown, comm = equation.unknown, equation.mesh.comm
    steep = np.ptp(unknown.array[unknown.dofs], axis=1) > _STEEP * max(map(abs, unknown.extremes()))
    peclet, lengths = equation.peclet_numbers(np.flatnonzero(steep), time)
    if (worst := global_max(comm, peclet)) > _RESOLVED:
        size = global_min(comm, (lengths / np.maximum(peclet, 1))[peclet > _RESOLVED])
        yield (
            f"layer of {unknown.name}",
            f"The field {unknown.name!r} drifts into a layer that is thinner than the cells: their Peclet number is "
            f"{worst:.3g}. Its amount is kept, but not its height. Use a mesh size of {size:.2g} m there.",
        )


def _inertia(flow: FlowEquation, points: Points, time: float) -> Doubts:
    assert flow.density is not None
    mesh, velocity = flow.mesh, flow.velocity
    v = velocity.at(points)
    speed = np.linalg.norm(v, axis=-1)
    density, viscosity = (coefficient.sampled.at(points, time) for coefficient in (flow.density, flow.viscosity))
    walls = quadrature(mesh, flow.boundary.walls, 2)
    if area := _integral(walls, 1.0):
        across = 2 * global_max(mesh.comm, walls.x[..., 0]) if mesh.symmetry else 0.0
        # The second is for a body in a wide stream.
        diameter = min(4 * _integral(points, 1.0) / area, 2 * max(*_extents(walls), across))
        in_pores = 1 + diameter * np.sqrt(flow.mean_resistivity(points, time)) / _PORE  # no eddy is wider than those
        if (reynolds := _mean(points, density * speed / viscosity / in_pores) * diameter) > _LAMINAR:
            yield (
                "turbulent",
                f"The Reynolds number is {reynolds:.0f}, on the mean speed and a diameter of {diameter:.3g} m. "
                f"Past about {_LAMINAR} the real flow is turbulent, and this laminar solution does not describe "
                "it. Check the flow rate, the viscosity and the mesh's unit, or use a turbulence model elsewhere.",
            )
    if flow.problem.inertia:
        return
    gradient = points.gradients(velocity.space, velocity.array)
    shear = _mean(points, viscosity * np.sum(gradient**2, axis=(-1, -2)) + drag(flow, points, time, v))
    if shear > 1e-12 * _mean(points, viscosity * speed**2) / np.ptp(mesh.bounds, axis=0).max() ** 2:
        inertia = _mean(points, density * speed * np.linalg.norm(np.einsum("nqij,nqj->nqi", gradient, v), axis=-1))
        if inertia > _CREEPING * shear:
            yield (
                "inertia",
                f"Stokes flow neglects inertia, but here that is {inertia / shear:.2g} times the viscous force, "
                "so the Reynolds number is too high for it. Use inertia=True.",
            )


def _layering(flow: FlowEquation, heat: TransportEquation, points: Points) -> Doubts:
    """A fluid at rest with its lighter part below solves the steady equations, whether or not it would stay so."""
    assert flow.density is not None and flow.problem.buoyancy is not None
    density, expansion, viscosity = (c.sampled.at(points, 0.0) for c in (flow.density, flow.expansion, flow.viscosity))
    depth, diffusivity = min(_extents(points)), heat.diffusivities(flow.cells, 0.0)[:, None]
    warming = points.gradients(heat.unknown.space, heat.unknown.array) @ flow.problem.buoyancy.gravity
    viscosity = viscosity * (1 + _STABLE_IN_PORES / _STABLE * depth**2 * flow.mean_resistivity(points, 0.0))
    rayleigh = _mean(points, density * expansion * warming * depth**4 / (viscosity * diffusivity))
    peclet = _mean(points, np.linalg.norm(flow.velocity.at(points), axis=-1) * depth / diffusivity)
    if rayleigh > _STABLE and peclet < 0.3:
        yield (
            "layering",
            f"The fluid is at rest with its lighter part below, at a Rayleigh number of about {rayleigh:.2g}. "
            f"Past about {_STABLE} that state may be unstable. Run a transient from a disturbed start, and pass its "
            "end as guess=.",
        )
