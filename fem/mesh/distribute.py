"""From the ranks' shares of a mesh to a DOLFINx mesh.

DOLFINx's `create_mesh` builds a dual graph to partition and order the cells, which takes several times
as long as all that is done here.
"""

from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI

from ..parallel import require_communicators
from . import partition
from .arrays import CHUNK, MeshData, vertex_count
from .exchange import Lookup, Route, compact, distinct, first_row, renumbered
from .local import MESSAGE_TAG, assembled


def distribute(comm: MPI.Intracomm, share: MeshData) -> tuple[Any, dict[str, np.ndarray]]:
    """The DOLFINx mesh, with no ghost cells, and the local cells of each region."""
    require_communicators(comm)
    vertices = vertex_count(share.cell_type)
    cells, regions = share.cells, share.regions
    original = first_row(comm, len(cells)) + np.arange(len(cells))
    centres = _centres(comm, share.points, cells[:, :vertices])
    if comm.size > 1:
        route = Route(comm, partition.destinations(comm, centres))
        membership = route.send(_pack(regions, len(cells)))
        regions = {name: np.flatnonzero(membership[:, n // 8] >> n % 8 & 1) for n, name in enumerate(regions)}
        cells, original, centres = route.send(cells), route.send(original), route.send(centres)
    order = partition.curve_order(centres)
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    cells = cells.take(order, axis=0)

    node_map, cell_nodes, input_nodes, points = _number(comm, cells, share.points)
    nodes = node_map, cell_nodes
    corners = nodes if cells.shape[1] == vertices else _subset(node_map, cell_nodes[:, :vertices])
    mesh = assembled(comm, share.cell_type, nodes, corners, points, input_nodes, original[order])
    return mesh, {name: np.sort(place[rows]) for name, rows in regions.items()}


def _centres(comm: MPI.Intracomm, points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    if comm.size > 1:
        wanted, corners = compact(corners)
        points = Lookup(comm, len(points), wanted).fetch(points)
    centres = np.empty((len(corners), points.shape[1]))
    for start in range(0, len(corners), CHUNK):
        centres[start : start + CHUNK] = points.take(corners[start : start + CHUNK].T, axis=0).mean(axis=0)
    return centres


def _pack(regions: dict[str, np.ndarray], cells: int) -> np.ndarray:
    """One bit for each cell and region."""
    bits = np.zeros((cells, len(regions) // 8 + 1), np.uint8)
    for number, rows in enumerate(regions.values()):
        bits[rows, number // 8] |= 1 << number % 8
    return bits


def _number(
    comm: MPI.Intracomm, cells: np.ndarray, points: np.ndarray
) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    """Number the nodes in the order in which the cells use them, those that this rank owns first.

    Returns their index map, the cells in the new numbers, and each node's input number and point.
    """
    used, cells = compact(cells)
    first_use = np.empty(len(used), np.int32)
    for start in reversed(range(0, len(cells), CHUNK)):  # the last assignment to a node stands
        nodes = cells[start : start + CHUNK].ravel()[::-1].astype(np.intp)
        first_use[nodes] = start + np.arange(len(nodes), dtype=np.int32)[::-1] // cells.shape[1]
    order = np.sort(first_use.astype(np.int64) << 32 | np.arange(len(used))) & 0xFFFFFFFF
    lookup = Lookup(comm, len(points), used)
    owners = _owners(lookup) if comm.size > 1 else np.zeros(len(used), np.int32)
    mine = owners[order] == comm.rank
    ghosts = order[~mine]
    order = np.concatenate([order[mine], ghosts])
    local = np.empty(len(used), np.int32)
    local[order] = np.arange(len(used), dtype=np.int32)

    owned = len(used) - len(ghosts)
    to_owners = Route(comm, owners[ghosts])
    asked = local[np.searchsorted(used, to_owners.send(used[ghosts]))]
    ghost_numbers = to_owners.reply(asked.astype(np.int64) + first_row(comm, owned))
    index_map = dolfinx.cpp.common.IndexMap(comm, owned, ghost_numbers, owners[ghosts], MESSAGE_TAG)
    return index_map, renumbered(cells, local), used[order], lookup.fetch(points).take(order, axis=0)


def _subset(node_map: Any, corners: np.ndarray) -> tuple[Any, np.ndarray]:
    """The index map of the nodes that `corners` lists, and `corners` in its numbers."""
    listed = distinct(corners).astype(np.int32)
    index_map, nodes = dolfinx.cpp.common.create_sub_index_map(node_map, listed, allow_owner_change=True)
    local = np.empty(node_map.size_local + node_map.num_ghosts, np.int32)
    local[nodes] = np.arange(len(nodes), dtype=np.int32)
    return index_map, renumbered(corners, local)


def _owners(lookup: Lookup) -> np.ndarray:
    """Of the ranks that use a node, the one that owns it. The rank that holds its point decides."""
    askers = np.repeat(np.arange(len(lookup.route.received), dtype=np.int32), lookup.route.received)
    owner = np.empty(lookup.held, np.int32)
    owner[lookup.asked] = askers
    return lookup.fetch(owner)
