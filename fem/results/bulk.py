"""What a scalar comes to in the body as a whole, and in the fluid that passes a surface."""

import numpy as np

from ..discrete.sampling import Sampled
from ..discrete.surfaces import surface_points
from ..discrete.transport import TransportEquation
from ..errors import InputError
from ..mesh.points import among, faces_around
from ..parallel import global_sum
from ..roots import root_between
from .sections import Section


def content(equation: TransportEquation, time: float) -> float:
    """The integral of H. Below the lowest starting temperature, the heat capacity is taken as it is there."""
    problem, unknown = equation.problem, equation.unknown
    if not problem.stores:
        raise InputError(f"The {problem.quantity.kind} stores nothing, so it has no content.")
    points, fields = equation.coefficients.points, equation.coefficients.fields

    def stored(origin: float) -> Sampled:
        return Sampled(problem.storage.stored(origin), points, fields)

    capacity = Sampled(problem.storage.capacity(), points, fields)
    if not problem.storage.is_linear:
        origin = 0.0 if problem.quantity.is_amount else equation.origin
        below = origin * capacity(time, instead={unknown: np.full(points.shape, origin)})
        density = below + (equation.stored_at_points.sampled if equation.stored_at_points else stored(origin))(time)
    else:
        density = capacity(time) * unknown.at(points)
    return float(global_sum(equation.mesh.comm, np.sum(points.weights * density)))


def named_section(equation: TransportEquation, name: str) -> Section:
    """The part of a boundary or an inner surface that the fluid touches."""
    mesh, faces = equation.mesh, equation.mesh.faces(name)
    points = surface_points(equation.unknown, faces[equation.moving[faces[:, 0]]])
    # An inner surface is listed from both sides. The side that faces along its main direction stands for it.
    spread = global_sum(mesh.comm, np.einsum("nq,nqi,nqj->ij", points.weights, points.normals, points.normals))
    forward = points.normals.mean(axis=1) @ np.linalg.eigh(spread)[1][:, -1] > 0
    counted = forward | among(points.faces, faces_around(mesh, equation.moving))
    return Section(repr(name), points, points.weights * counted[:, None], points.normals)


def mixed_value(equation: TransportEquation, time: float, section: Section) -> float:
    """The value that the fluid passing `section` would have once mixed."""
    mesh, unknown, points = equation.mesh, equation.unknown, section.points
    velocity = equation.velocity_at(points, time)
    passing = section.weights * np.sum(velocity * section.normals, axis=-1)
    gross = global_sum(mesh.comm, np.sum(section.weights * np.linalg.norm(velocity, axis=-1)))
    if abs(global_sum(mesh.comm, passing.sum())) <= 1e-6 * gross:
        raise InputError(f"No net flow passes {section.name}, so it has no bulk value. Use the field's mean.")

    def surplus(value: float) -> float:
        return global_sum(mesh.comm, np.sum(passing * equation.carried_at(points, time, value)))

    low, high = unknown.extremes()
    if low == high:
        return low
    at_low, at_high = surplus(low), surplus(high)
    if not equation.stored_at_points or at_low * at_high >= 0:
        return float(low + (high - low) * at_low / (at_low - at_high))
    return root_between(surplus, low, high, 1e-12 * (high - low))
