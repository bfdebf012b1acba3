"""The nodes of periodic boundaries, each with its partner. Every rank knows all of them, by their global numbers."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import node_dofs, nodes, quadrature, union
from ..parallel import global_max, global_sum
from ..physics.terms import Repetition
from .sampling import Fields, Sampled
from .spaces import Unknown
from .ties import Links

_ALIKE = 1e-3  # of the smallest face: two points that are nearer are the same


class Periodicity:
    """Of one field. `sides` has, for each of the `terms`, this rank's faces on its own boundary and on the other."""

    def __init__(self, terms: Sequence[Repetition], unknown: Unknown) -> None:
        self.terms, self.mesh = terms, (mesh := unknown.mesh)
        self.sides = [
            [faces[np.isin(faces[:, 0], unknown.support)] for faces in map(mesh.faces, (term.where, term.other))]
            for term in terms
        ]
        self.faces = union([faces for pair in self.sides for faces in pair])
        self.jumps = [
            Sampled(term.jump, nodes(mesh, here[:1], 1), Fields({}))
            for term, (here, _) in zip(terms, self.sides, strict=True)
        ]
        self._pairs = [_partners(term, unknown, *sides) for term, sides in zip(terms, self.sides, strict=True)]

    @property
    def pairs(self) -> np.ndarray:
        return np.concatenate([np.empty((0, 2), np.int64), *self._pairs])

    def links(self) -> Links:
        which = np.repeat(np.arange(len(self._pairs)), [len(pairs) for pairs in self._pairs])
        return Links(self.pairs, np.ones(len(which)), np.eye(len(self._pairs))[which])

    def jump_sizes(self, time: float) -> np.ndarray:
        return np.array([global_max(self.mesh.comm, jump(time)) for jump in self.jumps])


def _partners(term: Repetition, unknown: Unknown, here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Faces are matched first, so that where an interface has doubled a node, each twin finds its own."""
    mesh = unknown.mesh

    def gathered(local: np.ndarray) -> np.ndarray:
        return np.concatenate(mesh.comm.allgather(local))

    places, others = (gathered(nodes(mesh, faces, max(unknown.degree, 2)).x) for faces in (here, there))
    order, shift = _matching_faces(term, mesh, places, others)
    areas = [global_sum(mesh.comm, quadrature(mesh, faces, 4).weights.sum()) for faces in (here, there)]
    normals = [gathered(quadrature(mesh, faces, 1).normals.mean(axis=1)) for faces in (here, there)]
    if abs(areas[0] - areas[1]) > _ALIKE * max(areas) or np.any(np.sum(normals[0] * normals[1][order], axis=1) > 0):
        raise _mismatch(term, "they do not face opposite ways with equal areas", "Name two opposite boundaries.")
    places, others = (gathered(nodes(mesh, faces, unknown.degree).x) for faces in (here, there))
    dofs = (node_dofs(mesh, unknown.space, faces) for faces in (here, there))
    first, second = (gathered(unknown.index_map.local_to_global(each.ravel()).reshape(each.shape)) for each in dofs)
    nearest = _distances(places, others[order] + shift).argmin(axis=2)
    return np.unique(np.column_stack([first.ravel(), np.take_along_axis(second[order], nearest, 1).ravel()]), axis=0)


def _matching_faces(term: Repetition, mesh: Mesh, places: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, ...]:
    """From the nodes of the faces on either side: each face's partner, and the vector from there to here."""
    from scipy.spatial import KDTree

    if not len(places) or not len(others):
        raise _mismatch(term, "the field does not exist on both", "Name boundaries that it touches.")
    extents = [np.ptp(each.reshape(-1, 3), axis=0) for each in (places, others)]
    size = np.ptp(places, axis=1).max(axis=1).min() or np.ptp(mesh.bounds, axis=0).max()
    if np.abs(extents[0] - extents[1]).max() > max(_ALIKE * size, 0.01 * extents[0].max()):
        spans = [" x ".join(f"{length:.4g}" for length in each[: mesh.dim]) for each in extents]
        raise _mismatch(
            term, f"they span {spans[0]} m and {spans[1]} m", "One must be the other, moved but not turned."
        )
    advice = "Mesh the two alike: with a grid, or with Gmsh's Periodic Curve and Periodic Surface."
    if len(places) != len(others):
        raise _mismatch(term, f"they have {len(places)} and {len(others)} faces", advice)
    shift = places.mean(axis=(0, 1)) - others.mean(axis=(0, 1))
    order = KDTree(others.mean(axis=1) + shift).query(places.mean(axis=1))[1]
    gaps = _distances(places, others[order] + shift).min(axis=2)
    if gaps.max() > _ALIKE * size:
        point = ", ".join(f"{x:.4g}" for x in places.reshape(-1, 3)[gaps.argmax(), : mesh.dim])
        raise _mismatch(term, f"the node at ({point}) is {gaps.max():.2g} m from its partner", advice)
    return order, shift


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between all the nodes of each pair of faces."""
    return np.linalg.norm(first[:, :, None] - second[:, None], axis=-1)


def _mismatch(term: Repetition, reason: str, advice: str) -> InputError:
    return InputError(f"The periodic boundaries {term.where!r} and {term.other!r} do not match: {reason}. {advice}")
