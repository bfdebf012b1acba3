"""Dropping the coordinates that a plane or straight mesh does not need."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from ..errors import InputError, warn
from .arrays import DIMENSIONS, MeshData
from .exchange import Lookup, bounding_box, distinct

_FLAT = 1e-6  # thickness over width; files in single precision are no flatter


def flatten(comm: MPI.Intracomm, share: MeshData) -> MeshData:
    """The mesh with as many coordinates as its cells have dimensions. Collective."""
    dim = DIMENSIONS[share.cell_type]
    if share.points.shape[1] <= dim:
        return share
    used = Lookup(comm, len(share.points), distinct(share.cells)).fetch(share.points)  # others may lie anywhere
    spans = np.ptp(bounding_box(comm, used), axis=0)
    kept = np.sort(np.argsort(-spans, kind="stable")[:dim])
    if _is_flat(np.delete(spans, kept), spans[kept]):
        if kept[-1] >= dim:
            old, new = (" and ".join("xyz"[axis] for axis in axes) for axes in (kept, range(dim)))
            warn(f"The mesh lies along {old} in its file. Here that is called {new}.")
        return replace(share, points=np.ascontiguousarray(share.points[:, kept]))
    offsets = used - comm.allreduce(used.sum(axis=0)) / comm.allreduce(len(used))
    directions = np.linalg.eigh(comm.allreduce(offsets.T @ offsets))[1][:, ::-1]
    spans = np.ptp(bounding_box(comm, offsets @ directions), axis=0)
    if not _is_flat(spans[dim:], spans[:dim]):
        found, body = (
            ("a surface that is not flat", "volume") if dim == 2 else ("lines that are not straight", "surface")
        )
        raise InputError(
            f"The mesh holds only {found}, with no cells inside. Mesh the {body} too. Gmsh saves only what is in a "
            f"physical group, so put the {body} in one, or set Mesh.SaveAll = 1. From CAD, export solids."
        )
    axes = _axes_in(directions[:, :dim])
    described = " and ".join(
        f"{name} along {np.round(axis, 4).tolist()}" for name, axis in zip("xy", axes.T, strict=False)
    )
    warn(f"The mesh lies at a slant in its file. It was turned, with {described}.")
    return replace(share, points=share.points @ axes)


def _is_flat(across: np.ndarray, along: np.ndarray) -> bool:
    return bool(across.max() <= max(_FLAT * along.min(), 1e-14 * along.max()))


def _axes_in(plane: np.ndarray) -> np.ndarray:
    """Unit axes that span the same line or plane, as near as may be to the file's x and y."""
    shadows, axes = plane @ plane.T, []
    for _ in range(plane.shape[1]):
        lengths = np.linalg.norm(shadows, axis=0)
        first = int(np.argmax(lengths > 0.3 * lengths.max()))
        axes.append(shadows[:, first] / lengths[first])
        shadows = shadows - np.outer(axes[-1], axes[-1])
    return np.column_stack(axes)
