"""Fixed values of a scalar, and the ties of its two sides at a partition."""

from collections import defaultdict

import numpy as np

from ..errors import InputError
from ..mesh.points import among, face_nodes, node_dofs, nodes, union
from ..parallel import anywhere, global_sum
from ..physics.conditions import Contact, Fixed, Partition
from ..physics.transport import Transport
from .constraints import Constraints, Links, identity, sparse
from .sampling import Datum, Fields
from .spaces import Unknown


class FixedValues:
    """The values of all `Fixed` conditions at their nodes. Where several meet, the node takes their mean."""

    def __init__(self, problem: Transport, unknown: Unknown, fields: Fields) -> None:
        mesh = problem.mesh
        conditions = [(mesh.faces(where), c.value) for where, c in problem.boundary if isinstance(c, Fixed)]
        self.unknown = unknown
        self.faces = union([faces for faces, _ in conditions])
        self.data = [Datum(value, nodes(mesh, faces, unknown.degree), fields) for faces, value in conditions]
        for datum in self.data:
            if unknown in datum.unknowns:
                raise InputError(f"The {datum.value.name} depends on the field that it fixes. Use Flux for such a law.")
        self._dofs = [node_dofs(mesh, unknown.space, faces) for faces, _ in conditions]
        listings = [unknown.summed(dofs) for dofs in self._dofs]
        meeting = sum((listed > 0 for listed in listings), np.zeros(unknown.count))
        self._shares = [1 / (listed[dofs] * meeting[dofs]) for listed, dofs in zip(listings, self._dofs, strict=True)]
        self.places = np.flatnonzero(meeting[: unknown.owned])
        self._kept: np.ndarray | None = None

    def __call__(self, time: float) -> np.ndarray:
        if self._kept is not None:
            return self._kept
        total = np.zeros(self.unknown.count)
        for datum, dofs, share in zip(self.data, self._dofs, self._shares, strict=True):
            np.add.at(total, dofs, share * datum(time))
        values = self.unknown.shared(total)[self.places]
        if all(datum.is_constant for datum in self.data):
            self._kept = values
        return values


def scalar_constraints(problem: Transport, fixed: FixedValues) -> Constraints:
    return Constraints(fixed.unknown, fixed.places, fixed, _ties(problem, fixed.unknown, fixed.places))


def is_perfect(contact: Contact) -> bool:
    resistance = contact.resistance.pieces[0].constant
    return resistance is not None and resistance == 0


def solubility(problem: Transport, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values on the two sides of each face that are in equilibrium with each other."""
    mesh = problem.mesh
    here, there = np.ones((2, len(faces)))
    for where, condition in problem.interfaces:
        if isinstance(condition, Partition):
            region = mesh.cells(condition.region)
            sides = np.isin(mesh.faces(where)[:, 0], region)
            if global_sum(mesh.comm, 2 * int(sides.sum()) - len(sides)):
                raise InputError(
                    f"The Partition on {where!r} names the region {condition.region!r}, which must lie on exactly one "
                    "side of all of that surface. Name a region that does."
                )
            on, inside = among(faces, mesh.faces(where)), np.isin(faces[:, 0], region)
            here[on & inside] = there[on & ~inside] = condition.ratio
    return here, there


def _ties(problem: Transport, unknown: Unknown, fixed: np.ndarray) -> Links | None:
    """Where an interface has no resistance, one side's value follows the other's and their equations add up."""
    mesh = problem.mesh
    resisting = [mesh.faces(w) for w, c in problem.interfaces if isinstance(c, Contact) and not is_perfect(c)]
    faces = unknown.cuts[~among(unknown.cuts, union(resisting))]
    if not anywhere(mesh.comm, len(faces)):
        return None
    on_face = face_nodes(mesh, unknown.degree)[faces[:, 1]]
    sides = (np.take_along_axis(dofs, on_face, 1) for dofs in (unknown.dofs[faces[:, 0]], unknown.across(faces)))
    here, there = (unknown.index_map.local_to_global(side.ravel()) for side in sides)
    ratios = np.repeat(np.divide(*solubility(problem, faces)), on_face.shape[1])
    edges = np.concatenate(mesh.comm.allgather(np.unique(np.column_stack([here, there, ratios]), axis=0)))

    neighbours = defaultdict(list)
    start, stop = unknown.index_map.local_range
    for node, other, ratio in edges[(edges[:, 0] >= start) & (edges[:, 0] < stop)]:
        neighbours[int(other) - start].append((int(node) - start, ratio))
    held = set(fixed.tolist())
    leader: dict[int, tuple[int, float]] = {}
    for root in sorted(neighbours, key=lambda node: (node not in held, node)):
        if root in leader:
            continue
        leader[root] = (root, 1.0)
        reached = [root]
        for node in reached:
            for other, ratio in neighbours[node]:
                if other not in leader and other not in held:
                    leader[other] = (root, leader[node][1] * ratio)
                    reached.append(other)
    rows = np.array([(node, root, ratio) for node, (root, ratio) in leader.items() if node != root]).reshape(-1, 3)
    followers, roots, factors = rows.T
    spare = sparse(unknown.owned, followers, followers, 1.0)
    free = identity(unknown.owned) - spare
    trial, test = (free + sparse(unknown.owned, followers, roots, weights) for weights in (factors, 1.0))
    return Links(trial, test, spare)
