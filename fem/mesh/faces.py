"""Finding faces without DOLFINx's facet entities, which are slow to make.

A face is known by a key: the sum of a 64-bit hash of each of its vertices' input numbers. That is the same
from either side and on every rank. Among a hundred million faces, the chance that one of a million boundary
faces shares its key with another face is 5e-6.

A face of a cell is held as one number, its slot: cell * faces of a cell + local face.
"""

from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parallel import anywhere
from .arrays import CHUNK, reference_faces
from .exchange import Route, all_rows


def face_keys(vertices: np.ndarray) -> np.ndarray:
    """The key of each row of input node numbers."""
    return _scramble(vertices).sum(axis=-1, dtype=np.uint64)


def slot_keys(mesh: Any, columns: np.ndarray | None = None) -> np.ndarray:
    """The key of every slot of a DOLFINx mesh, made from each face's vertices or else from its `columns` of a cell."""
    columns = reference_faces(mesh.topology.cell_name()) if columns is None else columns
    hashes, cells = _scramble(mesh.geometry.input_global_indices), mesh.geometry.dofmaps[0]
    keys = np.empty((len(cells), len(columns)), np.uint64)
    for start in range(0, len(cells), CHUNK):
        of_nodes = hashes.take(cells[start : start + CHUNK].T)
        keys[start : start + CHUNK] = of_nodes[columns].sum(axis=1).T
    return keys.ravel()


def outer_slots(comm: MPI.Intracomm, keys: np.ndarray) -> np.ndarray:
    """The slots that have no cell on their other side, on any rank."""
    single, crowded = _singles(keys)
    if comm.size > 1:
        route = meeting_route(comm, single)
        arrived = route.send(single)
        alone, crowded_between_ranks = _singles(arrived)
        single = single[route.reply(np.isin(arrived, alone))]
        crowded = crowded or crowded_between_ranks
    if anywhere(comm, crowded):
        raise InputError(
            "Some faces of the mesh belong to three or more cells, so cells are repeated or overlap. "
            "Remove the duplicate cells or bodies and mesh again."
        )
    return find(keys, single)


def named_slots(
    comm: MPI.Intracomm, keys: np.ndarray, boundaries: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], dict[str, tuple[int, int]]]:
    """The slots of each name, and how many of its faces were found and were listed, over all ranks."""
    wanted = {name: np.unique(all_rows(comm, face_keys(faces))) for name, faces in boundaries.items()}
    candidates = find(keys, np.concatenate([keys[:0], *wanted.values()]))
    candidate_keys = keys[candidates]
    slots = {name: candidates[find(candidate_keys, listed)] for name, listed in wanted.items()}
    counts = {name: (len(np.unique(all_rows(comm, keys[slots[name]]))), len(wanted[name])) for name in wanted}
    return slots, counts


def slots_between(comm: MPI.Intracomm, mesh: Any, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The slots, on both sides, of the faces that one of the cells `first` shares with one of the cells `second`."""
    keys, width = slot_keys(mesh), len(reference_faces(mesh.topology.cell_name()))
    slots = [(cells.astype(np.int64)[:, None] * width + np.arange(width)).ravel() for cells in (first, second)]
    routes = [meeting_route(comm, keys[side]) for side in slots]
    arrived = [route.send(keys[side]) for route, side in zip(routes, slots, strict=True)]
    shared = [slots[side][routes[side].reply(np.isin(arrived[side], arrived[1 - side]))] for side in (0, 1)]
    return np.sort(np.concatenate(shared))


def meeting_route(comm: MPI.Intracomm, keys: np.ndarray) -> Route:
    """A route on which equal keys meet on one rank."""
    return Route(comm, (keys % np.uint64(comm.size)).astype(np.int32))


def find(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The places in `keys` of those that are `wanted`. A table of their low bits rules out nearly all others."""
    mask = (1 << (32 * len(wanted)).bit_length()) - 1
    table = np.zeros(mask + 1, bool)
    table[wanted.view(np.int64) & mask] = True
    likely = np.flatnonzero(table[keys.view(np.int64) & mask])
    ordered = np.sort(wanted)
    return likely[ordered.take(np.searchsorted(ordered, keys[likely]), mode="clip") == keys[likely]]


def face_vertices(mesh: Any, faces: np.ndarray) -> np.ndarray:
    """The local geometry nodes at the vertices of each (cell, local face)."""
    return mesh.geometry.dofmaps[0][faces[:, :1], reference_faces(mesh.topology.cell_name())[faces[:, 1]]]


def _singles(keys: np.ndarray) -> tuple[np.ndarray, bool]:
    """The keys that occur once, and whether any occurs more than twice."""
    ordered = np.sort(keys)
    repeats = np.zeros(len(keys) + 1, bool)
    repeats[1:-1] = ordered[1:] == ordered[:-1]
    return ordered[~(repeats[1:] | repeats[:-1])], bool(np.any(repeats[1:] & repeats[:-1]))


def _scramble(numbers: np.ndarray) -> np.ndarray:
    """The SplitMix64 hash."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))
