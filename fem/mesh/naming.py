"""Settling the names of a mesh from a file, which its ranks may each have seen only some of."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parallel import anywhere
from .arrays import MeshData, vertex_count
from .faces import face_keys, find, meeting_route
from .raw import Block, add_group


def settle_names(comm: MPI.Intracomm, share: MeshData, labels: list[Block]) -> MeshData:
    """The share with the same names on all ranks, and with every cell in a region. Collective.

    labels: blocks that name cells by listing their vertices again.
    """
    regions = dict(share.regions)
    if anywhere(comm, len(labels)):
        _label_cells(comm, share, labels, regions)
    named = np.zeros(len(share.cells), bool)
    for rows in regions.values():
        named[rows] = True
    if not anywhere(comm, any(name != "0" for name in regions)):
        regions = {}
    elif anywhere(comm, not named.all()):
        add_group(regions, "unnamed", np.flatnonzero(~named))
    no_faces = np.empty((0, 1), np.int64)
    return replace(
        share,
        regions={name: regions.get(name, no_faces[:, 0]) for name in _all_names(comm, regions)},
        boundaries={name: share.boundaries.get(name, no_faces) for name in _all_names(comm, share.boundaries)},
    )


def _label_cells(comm: MPI.Intracomm, share: MeshData, labels: list[Block], regions: dict[str, np.ndarray]) -> None:
    keys = face_keys(share.cells[:, : vertex_count(share.cell_type)])
    cells = meeting_route(comm, keys)
    arrived = cells.send(keys)
    for name in _all_names(comm, (name for block in labels for name in block.groups)):
        pieces = (face_keys(block.vertices[block.groups[name]]) for block in labels if name in block.groups)
        listed = np.concatenate([keys[:0], *pieces])
        listed = np.unique(meeting_route(comm, listed).send(listed))
        member = np.zeros(len(arrived), bool)
        member[find(arrived, listed)] = True
        if anywhere(comm, np.count_nonzero(member) < len(listed)):
            raise InputError(f"Cells with the tag {name} are not in the mesh. Export the mesh and its tags together.")
        add_group(regions, name, np.flatnonzero(cells.reply(member)))


def _all_names(comm: MPI.Intracomm, here: Iterable[str]) -> list[str]:
    """The names on any rank, sorted with numbers in their order."""
    names = set().union(*comm.allgather(set(here)))
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name))
