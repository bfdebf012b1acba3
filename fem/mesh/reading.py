"""`read_mesh`: from a file of any format to a `Mesh`."""

import importlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError, warn
from ..parallel import anywhere, current_comm, on_root, together
from ..units import to_si
from .contact import warn_of_loose_contact
from .conversion import needs_whole_mesh, to_data
from .data import MeshData, check_share
from .exchange import Route
from .faces import face_keys, find
from .flattening import flatten
from .mesh import Mesh
from .raw import Block, Part, RawMesh, add_group, node_counts

_READERS = {
    ".msh": "msh",
    ".msh2": "msh",
    ".msh4": "msh",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".med": "med",
    ".inp": "abaqus",
    ".mesh": "medit",
    ".meshb": "medit",
    ".vtu": "vtu",
}
_GEOMETRY = (".geo", ".step", ".stp", ".brep", ".brp")


class _Unstated(str):
    """Tells the default unit from the same unit given on purpose."""


_METRES = _Unstated("m")


def read_mesh(
    path: str | os.PathLike[str],
    *,
    unit: str = _METRES,
    axisymmetric: bool = False,
    size: Any = None,
    facets: str | os.PathLike[str] | None = None,
) -> Mesh:
    """Read a mesh with its names, or mesh a geometry file.

    path: a mesh (.msh, .xdmf, .med, .inp, .mesh, .meshb, .vtu) or a geometry (.geo, .step, .brep).
    unit: the unit of the coordinates in the file. If it is not given, a STEP file is in the unit that it declares.
    axisymmetric: x is the radius and y runs along the axis.
    size: for a geometry, the largest cell size: metres, or a string with its unit, whatever `unit` is.
    facets: a second mesh file whose tagged faces become boundaries.

    A group without a name is called by its number.
    """
    comm, scale = current_comm(), _length_of(unit)
    source = _existing(comm, path, (*_READERS, *_GEOMETRY))
    notices: list[str] = []
    raw = None
    if source.suffix.lower() in _GEOMETRY:
        if facets is not None:
            raise InputError(f"facets= goes with a mesh file, and {source.name} is a geometry that is meshed anew.")
        largest = None if size is None else to_si(size, "m", "size")
        if largest is not None and largest <= 0:
            raise InputError(f"size must be positive, not {size!r}.")
        from .formats.geometry import mesh_geometry

        with together(comm):
            if comm.rank == 0:
                raw = mesh_geometry(source, None if isinstance(unit, _Unstated) else scale, largest)
        scale = 1.0
    elif size is not None:
        raise InputError(f"size= is for a .geo or CAD file. {source.name} is a mesh already: leave size out.")
    else:
        tags = None if facets is None else _existing(comm, facets, tuple(_READERS))
        raw = _read_in_parts(comm, source, tags) if comm.size > 1 else None
        if raw is None:
            with together(comm):
                raw = _read_whole(source, tags) if comm.rank == 0 else None

    share = _share(comm, source, raw, notices)
    del raw
    for notice in notices:
        warn(f"{source.name}: {notice}")
    check_share(comm, share)
    share = flatten(comm, share)
    share = replace(share, points=share.points * scale) if scale != 1 else share
    mesh = Mesh.from_shares(share, "axisymmetric" if axisymmetric else None)
    warn_of_loose_contact(mesh)
    return mesh


def _length_of(unit: Any) -> float:
    if isinstance(unit, _Unstated):
        return 1.0
    length = to_si(f"1 {unit}" if isinstance(unit, str) and not unit.strip()[:1].isdigit() else unit, "m", "unit")
    if length <= 0:
        raise InputError(f'unit must be a length such as "mm", not {unit!r}.')
    return length


def _existing(comm: MPI.Intracomm, given: Any, suffixes: tuple[str, ...]) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"A mesh is read from the path of a file, not from {given!r}.")
    path = Path(given).expanduser()
    with together(comm):
        if not path.is_file():
            raise InputError(f"There is no file {path}.")
        if path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot read {path.name}: convert it to one of the formats {', '.join(suffixes)}.")
        if not path.stat().st_size:
            raise InputError(f"Cannot read {path.name}: it is empty. Export or copy it again.")
    return path


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    """Yield the file's reader. Readers state a fault as a clause, and a damaged file can trip them in any way."""
    reader = _READERS.get(path.suffix.lower())
    module = reader and importlib.import_module(f".formats.{reader}", __package__)
    try:
        yield module
    except InputError as error:
        raise InputError(f"Cannot read {path.name}: {error}. Export or copy it again.") from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot read {path.name}: it is cut short, damaged or of another format ({type(error).__name__}: {error}). "
            "Export or copy it again."
        ) from error


def _read_in_parts(comm: MPI.Intracomm, path: Path, facets: Path | None) -> RawMesh | None:
    """This rank's part of the mesh. None on all ranks if one rank has to read it all."""
    parts = []
    with together(comm):
        for file in filter(None, (path, facets)):
            with _reading(file) as reader:
                parts.append(
                    reader.read_part(file, Part(comm.rank, comm.size)) if hasattr(reader, "read_part") else None
                )
    raw, tags = parts[0], parts[-1]
    if raw is None or tags is None:
        return None
    if anywhere(comm, needs_whole_mesh(raw) or not _same_nodes(raw, tags)):
        return None
    if facets:
        _add_facets(raw, tags, facets, anywhere(comm, _has_faces(raw, tags)))
    return raw


def _read_whole(path: Path, facets: Path | None) -> RawMesh:
    with _reading(path) as reader:
        raw = reader.read(path)
    if facets:
        with _reading(facets) as reader:
            tags = reader.read(facets)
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


def _share(comm: MPI.Intracomm, path: Path, raw: RawMesh | None, notices: list[str]) -> MeshData:
    """This rank's share, with the same names on all ranks. `raw` is None on a rank that has read nothing."""
    with together(comm), _reading(path):
        data = None if raw is None else to_data(raw)
    nothing, found = on_root(comm, lambda: (data and data.emptied(), raw and raw.notices))
    notices += found or []
    share = data or nothing
    assert share is not None
    labels = [b for b in raw.blocks if b.labels_only and b.dim == raw.dim and b.groups] if raw else []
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
    """Add the regions that list their cells by vertices. A cell and its label meet on the rank that its key picks."""

    def route(keys: np.ndarray) -> Route:
        return Route(comm, (keys % np.uint64(comm.size)).astype(np.int32))

    keys = face_keys(share.cells[:, : node_counts(share.cell_type)[0]])
    cells = route(keys)
    arrived = cells.send(keys)
    for name in _all_names(comm, {name: None for block in labels for name in block.groups}):
        listed = np.concatenate(
            [keys[:0], *(face_keys(b.vertices[b.groups[name]]) for b in labels if name in b.groups)]
        )
        listed = np.unique(route(listed).send(listed))
        member = np.zeros(len(arrived), bool)
        member[find(arrived, listed)] = True
        if anywhere(comm, np.count_nonzero(member) < len(listed)):
            raise InputError(
                f"Cells with the tag {name} are not cells of the mesh. Export the mesh and its tags together."
            )
        add_group(regions, name, np.flatnonzero(cells.reply(member)))


def _all_names(comm: MPI.Intracomm, groups: dict[str, Any]) -> list[str]:
    """The names on any rank, sorted with numbers in their order."""
    names = set().union(*comm.allgather(set(groups)))
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name))
