"""View factors between outer faces. Every rank holds them all, and they are the same on any number of ranks."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import InputError
from ..parallel import anywhere, global_sum, together
from .facets import flat_pieces
from .local import LocalMesh
from .mesh import Mesh
from .points import Points, among, quadrature
from .rays import BEHIND, ESCAPED, Scene

_RAYS = {"plane": 2**19, "axisymmetric": 2**20, "solid": 2**21}  # in all, unless that leaves too few for each face
_RAYS_FOR_A_FACE = 256
_PIECES = {2: 2_000, 3: 200_000}  # curved faces are cut into about so many flat ones in all
_STRAY = 1e-5  # of a cavity's rays: so many may slip between facets, and it still counts as closed
_SWEEPS = 50
_KEPT = 4  # sets of faces for each mesh
_known: WeakKeyDictionary[LocalMesh, dict[Any, "Views"]] = WeakKeyDictionary()


def views_among(mesh: Mesh, surfaces: list[np.ndarray]) -> "Views":
    """The latest are kept with the mesh, so that a study of other data traces no rays again."""
    known = _known.setdefault(mesh.local, {})
    key = mesh.symmetry, *(_gathered(mesh, each).tobytes() for each in surfaces)
    known[key] = known.pop(key) if key in known else Views(mesh, surfaces)
    for old in list(known)[:-_KEPT]:
        del known[old]
    return known[key]


def face_points(mesh: Mesh, faces: np.ndarray) -> Points:
    """The rule by which the faces have their `areas`. What is exchanged is conserved only if it is summed by this."""
    return quadrature(mesh, faces, 8)


class Views:
    """What each of the faces of some `surfaces` sees of the others. All outer faces of the mesh cast shadows.

    shared: the sparse, symmetric matrix of area times view factor.
    open: each face's area times its view of anything else. With its row of `shared` it adds up to its area.
    cavity: a label for each face, the same for those between which radiation can pass, also by way of others.
    blocked_by: the names of the other boundaries that are in view, the most seen first.
    """

    def __init__(self, mesh: Mesh, surfaces: list[np.ndarray]) -> None:
        from scipy.sparse import diags_array
        from scipy.sparse.csgraph import connected_components

        outer, faces = mesh.outer_faces(), np.concatenate(surfaces)
        self._keys, everything = _gathered(mesh, faces), _gathered(mesh, outer)
        self.areas = self.summed(mesh, faces, face_points(mesh, faces).weights.sum(axis=1))
        numbers, own = np.searchsorted(everything, _keys(mesh, outer)), np.searchsorted(everything, self._keys)
        if mesh.dim == 1:
            seen, sent = _along_a_line(mesh, numbers, own, self.areas, len(everything))
        else:
            surface = self.summed(mesh, faces, np.repeat(np.arange(len(surfaces)), [len(each) for each in surfaces]))
            seen, sent = _traced(mesh, numbers, own, surface.astype(int), len(everything))
        _check_apart(mesh, faces, (seen[:, [BEHIND]].toarray()[:, 0] > sent / 2)[self.numbers(mesh, faces)])

        # Each pair is measured from both ends, and the end whose rays are the denser counts for more.
        hits, density = seen[:, own], sent / np.maximum(self.areas, 1e-300)
        shared = (hits + hits.T).tocsr()
        shared.data /= np.repeat(density, np.diff(shared.indptr)) + density[shared.indices]
        self.cavity = connected_components(shared, connection="strong")[1]
        elsewhere = np.ones(seen.shape[1])
        elsewhere[own] = elsewhere[BEHIND] = 0
        lost = seen @ elsewhere
        lost *= (np.bincount(self.cavity, lost) > _STRAY * np.bincount(self.cavity, sent))[self.cavity]
        self.open = lost / np.maximum(density, 1e-300)
        _scale(shared, self.open, self.areas)
        # The little that is left over, a face sees of itself. That moves no heat.
        self.shared = shared + diags_array(self.areas - self.open - shared.sum(axis=1))

        met = ((self.open / np.maximum(lost, 1e-300)) @ seen * elsewhere)[numbers]
        shares = {name: global_sum(mesh.comm, met[among(outer, mesh.faces(name))].sum()) for name in mesh.boundaries}
        self.blocked_by = [name for name in sorted(shares, key=lambda name: -shares[name]) if shares[name] > 0]

    def numbers(self, mesh: Mesh, faces: np.ndarray) -> np.ndarray:
        """The rows of some of this rank's faces."""
        return np.searchsorted(self._keys, _keys(mesh, faces))

    def summed(self, mesh: Mesh, faces: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each row, the value of whichever rank has the face."""
        return global_sum(mesh.comm, np.bincount(self.numbers(mesh, faces), values, len(self._keys)).astype(float))


def _keys(mesh: Mesh, faces: np.ndarray) -> np.ndarray:
    return 8 * mesh.local.cell_numbers[faces[:, 0]].astype(np.int64) + faces[:, 1]


def _gathered(mesh: Mesh, faces: np.ndarray) -> np.ndarray:
    return np.sort(np.concatenate(mesh.comm.allgather(_keys(mesh, faces))))


def _traced(
    mesh: Mesh, numbers: np.ndarray, own: np.ndarray, surface: np.ndarray, count: int
) -> tuple[Any, np.ndarray]:
    """How many rays from each of the faces `own` end on each outer face, and how many it sent.

    The last two columns are for `BEHIND` and `ESCAPED`.
    """
    from scipy.sparse import csr_array, vstack

    comm = mesh.comm
    divisions = int(np.clip((_PIECES[mesh.dim] / count) ** (1 / (mesh.dim - 1)), 2, 16))
    facets = flat_pieces(mesh, mesh.outer_faces(), numbers, divisions)
    with together(comm):
        scene = Scene(facets, count, revolved=mesh.symmetry is not None)
        total = max(_RAYS[mesh.symmetry or ("plane" if mesh.dim == 2 else "solid")], _RAYS_FOR_A_FACE * len(own))
        sent = (total * _shares(scene.sizes[own], surface)).astype(int)
        mine = np.array_split(np.arange(len(own)), comm.size)[comm.rank]
        codes, tallies = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for rows, met in scene.trace(own[mine], sent[mine]):
            found, tally = np.unique(rows * (count + 2) + met % (count + 2), return_counts=True)
            codes.append(found)
            tallies.append(tally)
        rows, columns = (each.astype(np.int32) for each in np.divmod(np.concatenate(codes), count + 2))
        seen = csr_array((np.concatenate(tallies).astype(float), (rows, columns)), shape=(len(mine), count + 2))
    return vstack(comm.allgather(seen), format="csr") if comm.size > 1 else seen, sent


def _shares(sizes: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """Of the rays, for each face: some by number, some by area, and some so that a small surface gets enough."""
    totals = np.bincount(surface, sizes) + 1e-300
    return (sizes > 0) * (0.4 / len(sizes) + 0.3 * sizes / totals.sum() + 0.3 * sizes / totals[surface] / len(totals))


def _along_a_line(
    mesh: Mesh, numbers: np.ndarray, own: np.ndarray, areas: np.ndarray, count: int
) -> tuple[Any, np.ndarray]:
    """The same as `_traced` for plates, cylinders and spheres, exactly, as shares of one ray."""
    from scipy.sparse import csr_array

    points, table = face_points(mesh, mesh.outer_faces()), np.zeros((3, count))
    table[:, numbers] = points.x[:, 0, 0], points.normals[:, 0, 0], points.weights[:, 0]
    x, facing, sizes = global_sum(mesh.comm, table)
    seen = np.zeros((len(own), count + 2))
    for row, face in enumerate(own):
        distances = (x - x[face]) * facing[face]
        ahead = np.flatnonzero((distances > 0) | ((distances == 0) & (facing != facing[face])))
        is_hollow = mesh.symmetry is not None and facing[face] < 0
        if not len(ahead):
            seen[row, face if is_hollow else ESCAPED] = 1
            continue
        other = ahead[distances[ahead].argmin()]
        share = sizes[other] / sizes[face] if is_hollow and sizes[face] else 1.0
        seen[row, other if facing[other] != facing[face] else BEHIND], seen[row, face] = share, 1 - share
    sent = (areas > 0).astype(float)
    return csr_array(seen * sent[:, None]), sent


def _scale(shared: Any, rest: np.ndarray, sums: np.ndarray) -> None:
    """Scale rows and columns alike, in place, so that each row with its `rest` comes near to its sum."""
    factors = np.ones(len(sums))
    for _ in range(_SWEEPS):
        present = factors * (shared @ factors + rest)
        factors *= np.sqrt(np.divide(sums, present, out=np.ones(len(sums)), where=present > 0))
    shared.data *= np.repeat(factors, np.diff(shared.indptr)) * factors[shared.indices]
    rest *= factors


def _check_apart(mesh: Mesh, faces: np.ndarray, is_buried: np.ndarray) -> None:
    if anywhere(mesh.comm, is_buried):
        point = np.concatenate(mesh.comm.allgather(quadrature(mesh, faces[is_buried][:1], 1).x[:, 0]))[0]
        raise InputError(
            f"The radiating face at ({', '.join(f'{x:.4g}' for x in point[: mesh.dim])}) touches another body or lies "
            "inside it. Leave a gap between the two, with cells fine enough to follow it, or join them in the mesh."
        )
