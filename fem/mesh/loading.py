"""Choosing a file's reader, and whether each rank reads a part of the file or rank 0 reads it all."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..parallel import anywhere, together
from .conversion import needs_whole_mesh
from .formats.detection import format_of
from .formats.text import FileTooLargeError, check_size
from .raw import Block, Part, RawMesh


def load(comm: MPI.Intracomm, path: Path, facets: Path | None) -> RawMesh | None:
    """This rank's part of the mesh, or else all of it on rank 0 and None on the others."""
    if comm.size > 1 and (part := _read_in_parts(comm, path, facets)):
        return part
    with together(comm):
        return _read_whole(path, facets) if comm.rank == 0 else None


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file in an error. Readers state a fault as a clause, and a damaged file can trip them in any way."""
    try:
        yield
    except InputError as error:
        has_advice = isinstance(error, FileTooLargeError) or ". " in str(error)
        advice = "" if has_advice else " Export or copy it again."
        raise InputError(f"Cannot read {path.name}: {error}.{advice}") from None
    except (MemoryError, ImportError):
        raise
    except PermissionError:
        raise InputError(f"Cannot read {path.name}: permission is denied.") from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot read {path.name}: it is cut short, damaged or of another format "
            f"({type(error).__name__}: {error}). Export or copy it again."
        ) from error


def _reader(path: Path) -> Any:
    """A module with `read(path)`, and perhaps `read_part(path, part)` or `read_facets(path, mesh)`."""
    return importlib.import_module(f".formats.{format_of(path)}", __package__)


def _read_in_parts(comm: MPI.Intracomm, path: Path, facets: Path | None) -> RawMesh | None:
    """This rank's part of the mesh. None on all ranks if one rank has to read it all."""
    parts: list[Any] = []
    with together(comm):
        for file in filter(None, (path, facets)):
            with blaming(file):
                read_part = getattr(_reader(file), "read_part", None)
                parts.append(read_part(file, Part(comm.rank, comm.size)) if read_part else None)
    raw, tags = parts[0], parts[-1]
    in_parts = raw and tags and not needs_whole_mesh(raw) and (tags is raw or _same_nodes(raw, tags))
    if anywhere(comm, not in_parts):
        return None
    if facets:
        _add_facets(raw, tags, facets, anywhere(comm, _has_faces(raw, tags)))
    return raw


def _read_whole(path: Path, facets: Path | None) -> RawMesh:
    with blaming(path):
        check_size(path.stat().st_size)
        raw = _reader(path).read(path)
    if facets:
        with blaming(facets):
            reader = _reader(facets)
            tags = reader.read_facets(facets, raw) if hasattr(reader, "read_facets") else reader.read(facets)
            if not _same_nodes(raw, tags):
                _renumber(tags, raw.points)
        _add_facets(raw, tags, facets, _has_faces(raw, tags))
    return raw


def _same_nodes(raw: RawMesh, tags: RawMesh) -> bool:
    """A file of tags may leave out the points, or their last coordinate."""
    width = min(raw.points.shape[1], tags.points.shape[1])
    return not width or np.array_equal(raw.points[:, :width], tags.points[:, :width])


def _renumber(tags: RawMesh, points: np.ndarray) -> None:
    """Point the elements of `tags` at the mesh's nodes in the same places."""
    from scipy.spatial import KDTree

    width = min(points.shape[1], tags.points.shape[1])
    distances, nearest = KDTree(points[:, :width]).query(tags.points[:, :width])
    for block in tags.blocks:
        if distances[block.vertices].max(initial=0) > 1e-6 * np.abs(points).max():
            raise InputError("its nodes are not those of the mesh, so it belongs to another mesh")
        block.nodes = nearest[block.nodes]


def _has_faces(raw: RawMesh, tags: RawMesh) -> bool:
    return any(block.dim == raw.dim - 1 and block.groups for block in tags.blocks)


def _add_facets(raw: RawMesh, tags: RawMesh, path: Path, has_faces: bool) -> None:
    if not has_faces:
        raise InputError(
            f"{path.name} has no tagged faces of a {raw.dim}-D mesh. facets= names the file that has them."
        )
    for block in tags.blocks:
        # The highest dimension in a file of faces is not that of cells, where zero would be a tag.
        groups = {name: rows for name, rows in block.groups.items() if name != "0"}
        raw.blocks.append(Block(block.shape, block.nodes, groups, labels_only=True))
