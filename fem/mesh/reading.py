"""`read_mesh`: from a file of any format to a `Mesh`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..errors import InputError, warn
from ..parallel import current_comm, together
from ..values.units import to_si
from .arrays import MeshData, check_share
from .contact import warn_of_loose_contact
from .conversion import to_data
from .flattening import flatten
from .formats.detection import READERS, format_of
from .heap import trim_heap
from .loading import blaming, load
from .mesh import Mesh
from .naming import settle_names
from .raw import RawMesh

_SURFACES = (".stl", ".obj", ".ply")
_GEOMETRY = (".geo", ".step", ".stp", ".brep", ".brp", ".iges", ".igs", ".dxf", *_SURFACES)
SUFFIXES = (*READERS, *_GEOMETRY)


class _Unstated(str):
    """Tells the default unit from the same unit given on purpose, which overrules what a STEP file declares."""


class _NotAsked(int):
    """Tells the default False from False given on purpose, which overrules a file's axisymmetric elements."""

    def __repr__(self) -> str:
        return "False"


_METRES = _Unstated("m")
_PLANE: Any = _NotAsked()


def read_mesh(
    path: str | os.PathLike[str],
    *,
    unit: str = _METRES,
    axisymmetric: bool = _PLANE,
    size: Any = None,
    facets: str | os.PathLike[str] | None = None,
) -> Mesh:
    """Read a mesh with its names, or mesh a geometry file.

    path: a mesh, a geometry or a closed surface, in any format that docs/formats.md lists.
    unit: the unit of the coordinates in the file. By default, a STEP or UNV file is in the unit that it declares.
    axisymmetric: x is the radius and y runs along the axis. If it is not given, the file's element types decide.
    size: for a geometry, the largest cell size: metres, or a string with its unit, whatever `unit` is.
    facets: a second mesh file whose tagged faces become boundaries.

    A group without a name is called by its number.
    """
    if axisymmetric not in (True, False):
        raise InputError(f"axisymmetric must be True or False, not {axisymmetric!r}.")
    comm, scale = current_comm(), None if unit is _METRES else _length_of(unit)
    source = _existing(comm, path, SUFFIXES)
    if source.suffix.lower() in _GEOMETRY:
        if facets is not None:
            raise InputError(f"facets= goes with a mesh file, and {source.name} is a geometry that is meshed anew.")
        share = _share(comm, source, _meshed(comm, source, scale, size))
    else:
        if size is not None:
            raise InputError(f"size= is for a .geo or CAD file. {source.name} is a mesh already: leave size out.")
        tags = None if facets is None else _existing(comm, facets, tuple(READERS))
        raw = load(comm, source, tags)
        scale, axisymmetric = _as_declared(comm, source, raw, scale, axisymmetric)
        share = _share(comm, source, raw)
        del raw
        share = replace(share, points=share.points * scale) if scale else share
    mesh = Mesh.from_shares(share, "axisymmetric" if axisymmetric else None)
    del share
    warn_of_loose_contact(mesh)
    trim_heap()
    return mesh


def cad_source(path: Any, unit: str | None) -> tuple[Path, float | None]:
    """An existing CAD file, and the length in metres of the unit given for it."""
    suffixes = tuple(suffix for suffix in _GEOMETRY if suffix not in (".geo", *_SURFACES))
    source = _existing(current_comm(), path, suffixes)
    if source.suffix.lower() not in suffixes:
        raise InputError(f"A shape is read from a CAD file ({', '.join(suffixes)}). Give {source.name} to read_mesh.")
    return source, None if unit is None else _length_of(unit)


def _length_of(unit: Any) -> float:
    length = to_si(f"1 {unit}" if isinstance(unit, str) and not unit.strip()[:1].isdigit() else unit, "m", "unit")
    if length <= 0 or not str(unit).strip():
        raise InputError(f'unit must be a length such as "mm", not {unit!r}.')
    return length


def _existing(comm: MPI.Intracomm, given: Any, suffixes: tuple[str, ...]) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"A mesh is read from the path of a file, not from {given!r}.")
    path = Path(given).expanduser()
    with together(comm):
        if not (path.is_file() or (path / "mesh.header").is_file()):
            raise InputError(f"There is no file {path}.")
        with blaming(path):
            is_known = path.suffix.lower() in suffixes or format_of(path)
        if not is_known:
            raise InputError(f"Cannot read {path.name}: convert it to one of the formats {', '.join(suffixes)}.")
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"Cannot read {path.name}: it is empty. Export or copy it again.")
    return path


def _as_declared(
    comm: MPI.Intracomm, path: Path, raw: RawMesh | None, scale: float | None, axisymmetric: bool
) -> tuple[float | None, bool]:
    """The unit and the symmetry: the user's where they are given, and else the file's."""
    unit, of_revolution = comm.bcast((raw.unit, raw.axisymmetric) if raw else None)
    if scale is None and unit != 1:
        scale = unit
        warn(f"{path.name} was read in the unit that it declares, {unit:g} m. Give unit= to confirm or overrule that.")
    if of_revolution and axisymmetric is _PLANE:
        axisymmetric = True
        warn(
            f"{path.name} has axisymmetric elements, so it was read as a body of revolution about the y axis. "
            "Say axisymmetric=True to confirm that."
        )
    elif of_revolution and not axisymmetric:
        warn(f"{path.name} has axisymmetric elements, but was read as plane because of axisymmetric=False.")
    return scale, axisymmetric


def _meshed(comm: MPI.Intracomm, path: Path, unit: float | None, size: Any) -> RawMesh | None:
    """A geometry's mesh in metres, on rank 0."""
    from .formats.geometry import mesh_geometry
    from .formats.surfaces import mesh_surface

    largest = None if size is None else to_si(size, "m", "size")
    if largest is not None and largest <= 0:
        raise InputError(f"size must be positive, not {size!r}.")
    mesher = mesh_surface if path.suffix.lower() in _SURFACES else mesh_geometry
    with together(comm):
        return mesher(path, unit, largest) if comm.rank == 0 else None


def _share(comm: MPI.Intracomm, path: Path, raw: RawMesh | None) -> MeshData:
    """This rank's share of the mesh. `raw` is None on a rank that has read nothing."""
    with together(comm), blaming(path):
        data = to_data(raw) if raw else None
    nothing, notices = comm.bcast((data.emptied(), raw.notices) if data and raw else None)
    for notice in notices:
        warn(f"{path.name}: {notice}")
    share = data or nothing
    check_share(comm, share)
    labels = [block for block in raw.blocks if block.labels_only and block.dim == raw.dim] if raw else []
    return flatten(comm, settle_names(comm, share, [block for block in labels if block.groups]))
