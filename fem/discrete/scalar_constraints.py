"""Fixed values of a scalar, and the ties of its nodes at partitions and periodic boundaries."""

import numpy as np

from ..errors import InputError
from ..mesh.points import among, face_nodes, node_dofs, nodes, union
from ..parallel import anywhere
from ..physics.transport import Transport, solubilities
from .constraints import Constraints
from .periodic import Periodicity
from .sampling import Fields, Sampled
from .spaces import Unknown
from .ties import tied


class FixedValues:
    """The values of all Dirichlet conditions at their nodes. Where several meet, the node takes their mean."""

    def __init__(self, problem: Transport, unknown: Unknown, fields: Fields) -> None:
        mesh = problem.mesh
        conditions = [(problem.faces(term.where), term.value) for term in problem.dirichlet]
        self.unknown = unknown
        self.faces = union([faces for faces, _ in conditions])
        self.sampled = [Sampled(value, nodes(mesh, faces, unknown.degree), fields) for faces, value in conditions]
        for sampled in self.sampled:
            if unknown in sampled.unknowns:
                raise InputError(
                    f"The {sampled.value.name} depends on the field that it fixes. Use Flux for such a law."
                )
        self._dofs = [node_dofs(mesh, unknown.space, faces) for faces, _ in conditions]
        listings = [unknown.summed(dofs) for dofs in self._dofs]
        meeting = sum((listed > 0 for listed in listings), np.zeros(unknown.count))
        self._shares = [1 / (listed[dofs] * meeting[dofs]) for listed, dofs in zip(listings, self._dofs, strict=True)]
        meeting[unknown.absent] = 1
        self.places = np.flatnonzero(meeting[: unknown.owned])
        self._kept: np.ndarray | None = None

    def __call__(self, time: float) -> np.ndarray:
        if self._kept is not None:
            return self._kept
        values = self.combined([sampled(time) for sampled in self.sampled])
        if all(sampled.is_constant for sampled in self.sampled):
            self._kept = values
        return values

    def combined(self, parts: list[np.ndarray]) -> np.ndarray:
        """From values at the nodes of each condition's faces, to one at each of `places`."""
        total = np.zeros(self.unknown.count)
        for part, dofs, share in zip(parts, self._dofs, self._shares, strict=True):
            np.add.at(total, dofs, share * part)
        return self.unknown.shared(total)[self.places]


def scalar_constraints(problem: Transport, fixed: FixedValues, periodicity: Periodicity) -> Constraints:
    unknown, links = fixed.unknown, periodicity.links().with_ratios(*_twins(problem, fixed.unknown))
    held = np.zeros(unknown.owned)
    held[fixed.places] = 1
    ties = tied(unknown, links, held, sizes=periodicity.jump_sizes) if len(links.pairs) else None
    return Constraints(unknown, fixed.places, fixed, ties)


def _twins(problem: Transport, unknown: Unknown) -> tuple[np.ndarray, np.ndarray]:
    """Where an interface has no resistance, all ranks' pairs of nodes on its two sides, and the ratios of those."""
    mesh = problem.mesh
    resisting = [problem.sealed_faces, *(mesh.faces(term.where) for term in problem.interface_fluxes)]
    faces = unknown.cuts[~among(unknown.cuts, union(resisting))]
    if not anywhere(mesh.comm, len(faces)):
        return np.empty((0, 2), np.int64), np.empty(0)
    on_face = face_nodes(mesh, unknown.degree)[faces[:, 1]]
    sides = (np.take_along_axis(dofs, on_face, 1) for dofs in (unknown.dofs[faces[:, 0]], unknown.across(faces)))
    here, there = (unknown.index_map.local_to_global(side.ravel()) for side in sides)
    ratios = np.repeat(np.divide(*solubilities(mesh, problem.terms, faces)), on_face.shape[1])
    edges = np.concatenate(mesh.comm.allgather(np.unique(np.column_stack([here, there, ratios]), axis=0)))
    return edges[:, :2].astype(np.int64), edges[:, 2]
