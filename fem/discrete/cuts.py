"""Doubling the nodes along inner surfaces, so that a field can jump there.

Every rank works out the same numbering from the layer of cells that touches the cuts. A node's twins belong to the
rank that owns the node.
"""

from typing import Any

import numpy as np
from dolfinx import cpp, fem

from ..mesh import Mesh
from ..mesh.faces import slot_keys
from ..mesh.points import face_nodes, node_dofs
from .components import components


def cut_open(mesh: Mesh, space: fem.FunctionSpace, cuts: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """The new index map, each cell's nodes, and for each cut face its cell's nodes as seen from the other side."""
    comm, old_map, dofs = mesh.comm, space.dofmap.index_map, space.dofmap.list
    on_face = face_nodes(mesh, space.ufl_element().degree)
    numbers = old_map.local_to_global(np.arange(old_map.size_local + old_map.num_ghosts, dtype=np.int32))
    on_cuts = np.unique(np.concatenate(comm.allgather(numbers[node_dofs(mesh, space, cuts)].ravel())))
    near = np.flatnonzero(np.isin(numbers, on_cuts)[dofs].any(axis=1))
    is_cut = np.zeros((len(near), len(on_face)), bool)
    is_cut[np.searchsorted(near, cuts[:, 0]), cuts[:, 1]] = True
    keys = slot_keys(mesh.dolfinx).reshape(-1, len(on_face))[near]

    shares = comm.allgather((numbers[dofs[near]], keys, is_cut))
    first_row = sum(len(share[0]) for share in shares[: comm.rank])
    layer, keys, is_cut = (np.concatenate(part) for part in zip(*shares, strict=True))
    here, there, through_cut = _facing_nodes(layer, keys, is_cut, on_face)
    twin, twinned = _twins(layer, on_cuts, here[~through_cut], there[~through_cut])

    # Each rank's twins follow its own nodes.
    ends = np.cumsum(comm.allgather(old_map.size_local))
    twin_owner = np.searchsorted(ends, twinned, side="right")
    twin_numbers = ends[twin_owner] + np.arange(len(twinned))
    mine = twin_owner == comm.rank
    seen = np.isin(twinned, old_map.ghosts)
    ghosts = np.concatenate([old_map.ghosts + np.searchsorted(twin_owner, old_map.owners), twin_numbers[seen]])
    owners = np.concatenate([old_map.owners, twin_owner[seen]]).astype(np.int32)
    index_map = cpp.common.IndexMap(comm, old_map.size_local + int(mine.sum()), ghosts, owners, 1721)

    local_twin = np.zeros(len(twinned) + 1, np.int32)  # the last entry is read for -1, and not used
    local_twin[:-1][mine] = old_map.size_local + np.arange(mine.sum())
    local_twin[:-1][seen] = index_map.size_local + old_map.num_ghosts + np.arange(seen.sum())
    moved = dofs + np.int32(mine.sum()) * (dofs >= old_map.size_local)

    def renumbered(rows: np.ndarray, twins: np.ndarray) -> np.ndarray:
        return np.where(twins >= 0, local_twin[twins], moved[near[rows]])

    rows = np.arange(len(near))
    new_dofs = moved.copy()
    new_dofs[near] = renumbered(rows, twin[first_row + rows])
    # A cell can have two cut faces with different neighbours, so what lies across is kept face by face.
    across = np.repeat(twin[:, None], len(on_face), axis=1)
    cell, face = (index[:, None] for index in np.divmod(_paired_slots(keys)[0][through_cut], len(on_face)))
    across[cell, face, here[through_cut] % layer.shape[1]] = twin.ravel()[there[through_cut]]
    rows = np.searchsorted(near, cuts[:, 0])
    return index_map, new_dofs, renumbered(rows, across[first_row + rows, cuts[:, 1]])


def _paired_slots(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every face that two cells of the layer share, once from each side, and the same face from the other."""
    order = np.argsort(keys.ravel(), kind="stable")
    same = np.flatnonzero(np.diff(keys.ravel()[order]) == 0)
    return order[np.concatenate([same, same + 1])], order[np.concatenate([same + 1, same])]


def _facing_nodes(
    layer: np.ndarray, keys: np.ndarray, is_cut: np.ndarray, on_face: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each shared face, the places in `layer` of its nodes on either side, and whether it is cut."""

    def places(slots: np.ndarray) -> np.ndarray:
        cells, faces = np.divmod(slots, len(on_face))
        found = cells[:, None] * layer.shape[1] + on_face[faces]
        return np.take_along_axis(found, np.argsort(layer.ravel()[found], axis=1), axis=1)

    first, second = _paired_slots(keys)
    return places(first), places(second), is_cut.ravel()[first]


def _twins(
    layer: np.ndarray, on_cuts: np.ndarray, here: np.ndarray, there: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which twin each place in `layer` uses (-1 for the node itself), and the node of each twin, ascending.

    The cells round a node that can reach one another without crossing a cut share one value.
    """
    group = components(layer.size, here.ravel(), there.ravel())
    candidates = np.isin(layer.ravel(), on_cuts)
    pairs, pair_of = np.unique(np.column_stack([layer.ravel(), group])[candidates], axis=0, return_inverse=True)
    is_twin = np.concatenate([[False], np.diff(pairs[:, 0]) == 0])
    twin = np.full(layer.size, -1)
    twin[candidates] = np.where(is_twin, np.cumsum(is_twin) - 1, -1)[pair_of.ravel()]
    return twin.reshape(layer.shape), pairs[is_twin, 0]
