"""Walls, inlets, openings, slip surfaces and the axis, as constraints on the velocity and as stresses."""

from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..mesh.points import among, faces_around, node_dofs, nodes, quadrature, union
from ..parallel import anywhere, global_max, global_sum
from ..physics.flow import Momentum
from ..physics.flow_conditions import FlowCondition
from ..physics.regional import Regional
from .constraints import Constraints
from .inflow import developed_profile
from .periodic import Periodicity
from .sampling import Fields, Sampled
from .spaces import Unknown
from .surfaces import SurfaceIntegral
from .ties import Ties, tied
from .wall_layer import thin_layers

_SURFACE_DEGREE = 8
_CORNER = np.tan(np.radians(35) / 2) ** 2  # faces that meet at more than 35 degrees make a corner, not a curve


class Opening(SurfaceIntegral):
    """The normal stress of an opening."""

    def __init__(self, where: str, velocity: Unknown, faces: np.ndarray, value: Regional, fields: Fields) -> None:
        self.where, self.unknown = where, velocity
        self.points = quadrature(velocity.mesh, faces, _SURFACE_DEGREE)
        self.sampled = [Sampled(value, self.points, fields)]
        self.sampler = self.sampled[0]
        self.offset = 0.0  # that of the pressure

    def flux(self, time: float) -> np.ndarray:
        return (self.offset - self.sampled[0](time))[..., None] * self.points.normals


class Prescribed:
    """The velocity that a moving wall or an inlet gives to its faces."""

    def __init__(self, condition: FlowCondition, velocity: Unknown, faces: np.ndarray, fields: Fields) -> None:
        self.velocity = velocity
        self.points = quadrature(velocity.mesh, faces, _SURFACE_DEGREE)
        at_nodes = nodes(velocity.mesh, faces, velocity.degree)
        self.dofs = node_dofs(velocity.mesh, velocity.space, faces)
        self.inward = _unit(np.round(velocity.summed(self.dofs, -at_nodes.normals), 12))  # none on an inner wall
        self.profile: np.ndarray | None = None  # for a unit flow rate
        self.rate, given = condition.flow_rate, condition.flow_rate or condition.velocity
        assert given is not None
        self.sampled = [Sampled(given, points, fields) for points in (at_nodes, self.points)]
        if self.rate and any(isinstance(each, Unknown) for each in self.sampled[0].unknowns):
            raise InputError(f"The {self.rate.name} is a total, and may depend only on t and on controls.")

    def nodal(self, time: float) -> np.ndarray:
        values = self.sampled[0](time)
        if self.profile is None:
            return self.velocity.averaged(self.dofs, values)
        return global_max(self.velocity.mesh.comm, values) * self.profile

    def stated(self, time: float) -> np.ndarray:
        """The velocity at `points`, as the user states it."""
        if self.profile is None:
            return self.sampled[1](time)
        return self.points.values(self.velocity.space, self.nodal(time))

    def inflows(self, values: np.ndarray) -> np.ndarray:
        """The volume flow into the fluid through each face."""
        return -np.einsum("nq,nqd,nqd->n", self.points.weights, values, self.points.normals)

    def inflow_of(self, nodal: np.ndarray) -> float:
        return global_sum(self.velocity.mesh.comm, self.inflows(self.points.values(self.velocity.space, nodal)).sum())


class FlowBoundary:
    """Where conditions meet, a wall at rest wins over a moving one, and any wall over an inlet."""

    def __init__(self, problem: Momentum, velocity: Unknown, fields: Fields) -> None:
        mesh, fluid = problem.mesh, problem.is_fluid
        self.velocity = velocity
        around = faces_around(mesh, fluid)
        axis = around[:0]
        if mesh.symmetry:
            axis = around[np.all(nodes(mesh, around, 1).x[..., 0] == 0, axis=1)]
        self.faces = union([around, inner_walls(problem)])
        self.periodicity = periodicity = Periodicity(problem.repetitions, velocity)
        named = []
        for condition in problem.boundary:
            faces = mesh.faces(condition.where)
            faces = faces[fluid[faces[:, 0]] & ~among(faces, axis)]
            if condition.is_open and anywhere(mesh.comm, ~among(faces, around)):
                raise InputError(f"{condition.name} has fluid on both sides. Put it on an end.")
            if anywhere(mesh.comm, len(faces)):
                named.append((condition, faces))
            elif condition.holds_tangent:
                warn(f"{condition.where!r} is the axis, which has no area, so the {condition.name} does nothing.")

        slip = union([faces for condition, faces in named if not condition.holds_tangent])
        self.walls = self.faces[
            ~among(self.faces, union([slip, axis, periodicity.faces, *(f for c, f in named if c.is_open)]))
        ]
        moving = [(condition, faces) for condition, faces in named if condition.velocity and not condition.is_open]
        inlets = [(condition, faces) for condition, faces in named if condition.is_open and condition.holds_normal]
        self._moving, self._inlets = (
            [Prescribed(condition, velocity, faces, fields) for condition, faces in part] for part in (moving, inlets)
        )
        self.prescribed = self._moving + self._inlets
        self.sampled = [value for part in self.prescribed for value in part.sampled]
        self.openings = [Opening(c.where, velocity, faces, c.pressure, fields) for c, faces in named if c.pressure]
        # The stresses on a pair of periodic faces cancel, but for the jump in the pressure.
        sides = zip(periodicity.terms, periodicity.sides, strict=True)
        self.jumps = [Opening(term.where, velocity, here, term.jump, fields) for term, (here, _) in sides]

        at_rest = self.walls[~among(self.walls, union([faces for _, faces in moving]))]
        self.sliding = thin_layers(problem, at_rest[among(at_rest, around)], fields)
        self.walls_at_rest, slip = at_rest[~among(at_rest, self.sliding)], union([slip, self.sliding])
        self._on_wall = self._touched(self.walls[~among(self.walls, self.sliding)])
        self._at_rest = self._touched(self.walls_at_rest)
        self._on_axis = self._touched(axis)
        self._unshared = ~self._at_rest & (sum(velocity.summed(part.dofs) > 0 for part in self.prescribed) == 1)
        for inlet in self._inlets:
            if inlet.rate:
                shape = developed_profile(velocity, inlet.points, self._on_wall)[:, None] * inlet.inward
                if not (flow_rate := inlet.inflow_of(shape)) > 0:
                    raise InputError(f"No {inlet.rate.name} fits: all its nodes are on walls. Use a finer mesh.")
                inlet.profile = shape / flow_rate
        self.in_solid = velocity.summed(velocity.dofs[fluid]) == 0
        held = self._on_wall | self._touched(union([faces for _, faces in inlets])) | self.in_solid
        self._fixed, self._ties = self._restrict(held, slip, union([each.points.faces for each in self.openings]))
        self._kept: tuple[list[Any], np.ndarray] | None = None

    def constraints(self) -> Constraints:
        return Constraints(self.velocity, self._fixed, self._fixed_values, self._ties)

    def _touched(self, faces: np.ndarray) -> np.ndarray:
        return self.velocity.summed(node_dofs(self.velocity.mesh, self.velocity.space, faces)) > 0

    def _values(self, time: float) -> np.ndarray:
        """The prescribed velocity at every node."""
        velocity = self.velocity
        values = np.zeros((velocity.count, velocity.mesh.dim))
        for parts in (self._inlets, self._moving):
            if parts:
                meeting = sum(velocity.summed(part.dofs) > 0 for part in parts)
                total = sum(part.nodal(time) for part in parts)
                values = np.where(np.c_[meeting] > 0, total / np.maximum(np.c_[meeting], 1), values)
        values[self._at_rest] = 0
        comm = velocity.mesh.comm
        for part in self.prescribed:
            # A plug flow loses its rim to the wall. The other nodes make up for it, so the flow rate is as stated.
            free = part.inward * self._unshared[:, None]
            stated = global_sum(comm, part.inflows(part.stated(time)).sum())
            if (capacity := part.inflow_of(free)) > 1e-3 * global_sum(comm, part.points.weights.sum()):
                values += (stated - part.inflow_of(values)) / capacity * free
        values[self._on_axis, 0] = 0
        return values

    def _restrict(self, held: np.ndarray, slip: np.ndarray, openings: np.ndarray) -> tuple[np.ndarray, Ties | None]:
        """The fixed components, and the ties of the nodes that are periodic or barred from an oblique direction."""
        velocity = self.velocity
        dim, owned = velocity.mesh.dim, velocity.index_map.size_local
        sliding, normals = self._normal_spans(slip)
        opening, directions = self._normal_spans(openings)
        barred = normals + opening[:, None, None] * np.eye(dim) - directions * (_rank(directions) == 1)[:, None, None]
        barred[self._on_axis, 0, 0] += 1
        partly = np.flatnonzero(((sliding | opening | self._on_axis) & ~held)[:owned])
        barred = _span(barred[partly], 0.1)

        # A direction along an axis is simply a fixed component; only the others need ties.
        diagonal = np.einsum("nii->ni", barred)
        aligned = np.all(np.abs(barred - np.round(diagonal)[..., None] * np.eye(dim)) < 1e-10, axis=(1, 2))
        fixed = np.repeat(held[:owned, None], dim, axis=1)
        fixed[partly[aligned]] = diagonal[aligned] > 0.5
        if not (anywhere(velocity.mesh.comm, ~aligned) or self.periodicity.terms):
            return np.flatnonzero(fixed), None
        ties = tied(velocity, self.periodicity.links(), fixed.mean(axis=1), barred=(partly[~aligned], barred[~aligned]))
        fixed.ravel()[ties.followers] = False
        return np.flatnonzero(fixed), ties

    def _fixed_values(self, time: float) -> np.ndarray:
        moment = [value.moment(time) for value in self.sampled]
        if self._kept is None or self._kept[0] != moment or any(value.variables for value in self.sampled):
            self._kept = moment, self._values(time).ravel()[self._fixed]
        return self._kept[1]

    def _normal_spans(self, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which nodes are on `faces`, and the projector onto the normal there; at a corner, onto all the normals."""
        velocity, mesh = self.velocity, self.velocity.mesh
        dofs, normals = node_dofs(mesh, velocity.space, faces), nodes(mesh, faces, velocity.degree).normals
        touched = self._touched(faces)
        spans = velocity.summed(dofs, _outer(normals))
        spans[touched] = _span(spans[touched], _CORNER)
        # The normal weighted by each basis function lets no volume through. Some quadratic nodes have no weight.
        points = quadrature(mesh, faces, _SURFACE_DEGREE)
        weighted = velocity.summed(velocity.dofs[faces[:, 0]], points.moments(velocity.space, points.normals))
        areas = velocity.summed(dofs, points.weights.sum(axis=1)[:, None])
        smooth = (_rank(spans) == 1) & (np.linalg.norm(weighted, axis=1) > 0.02 * areas)
        smooth &= np.einsum("ni,nij,nj->n", _unit(weighted), spans, _unit(weighted)) > 0.9
        spans[smooth] = _outer(_unit(weighted[smooth]))
        return touched, spans


def inner_walls(problem: Momentum) -> np.ndarray:
    """The faces with a condition and fluid on both sides, across which the pressure jumps."""
    named = union([problem.mesh.faces(condition.where) for condition in problem.boundary])
    named = named[problem.is_fluid[named[:, 0]]]
    return named[~among(named, faces_around(problem.mesh, problem.is_fluid))]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :]


def _rank(projectors: np.ndarray) -> np.ndarray:
    return np.round(np.einsum("nii->n", projectors))


def _span(matrices: np.ndarray, threshold: float) -> np.ndarray:
    """The projectors onto the directions in which each matrix has more than `threshold` of its greatest eigenvalue."""
    strengths, directions = np.linalg.eigh(matrices)
    return (directions * (strengths > threshold * strengths[:, -1:])[:, None]) @ directions.swapaxes(1, 2)
