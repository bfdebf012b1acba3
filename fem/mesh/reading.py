"""`read_mesh`: from a file of any format to a `Mesh`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..errors import InputError, warn
from ..parallel import current_comm, together
from ..progress import showing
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
    r"""Read a mesh with its names, or mesh a CAD file, a surface or a Gmsh script.

    These mesh formats are read. They are told by their content, and text files other than `.vtu` may be
    gzipped.

    - Gmsh 1, 2, 4.0 and 4.1 (`.msh`), with their physical groups.
    - XDMF (`.xdmf`) and VTK (`.vtu`, `.vtk`), with an array of integer tags, and DOLFIN XML (`.xml`), with
      the markers in it or beside it.
    - Abaqus and CalculiX (`.inp`), with element sets, surfaces, and node sets that cover whole faces or
      cells.
    - COMSOL text meshes (`.mphtxt`), with selections, and with domains and boundaries numbered as COMSOL
      shows them.
    - Salome MED (`.med`) and I-DEAS (`.unv`), with their groups, and Exodus II (`.exo`, `.e`), with its
      blocks and sets.
    - Nastran (`.bdf`, `.nas`), with its properties; shells on solids are boundaries.
    - Fluent (`.msh`, `.cas`) without polyhedra or hanging nodes, with its zones.
    - Netgen (`.vol`), Medit (`.mesh`, `.meshb`), TetGen and Triangle (`.ele`), and Elmer (the folder of
      `mesh.header`).

    A group without a name is called by its number, as a string. A mesh without groups has the one region
    "domain", and cells left over among named ones are "unnamed". Cells are lines, triangles,
    quadrilaterals, tetrahedra or hexahedra, of first or second order. Prisms, pyramids and mixed cells are
    split, with a warning. Shells, polygons and cells of third order are not read.

    These geometries are meshed by Gmsh, with curved cells, and the same input gives the same mesh.

    - A Gmsh script (`.geo`), with its physical groups. It is a program and can run commands, so read only
      those that you trust.
    - STEP, BREP and IGES. Solids that touch are joined. Each is a region, under its name in the CAD program
      or else as "solid_1" and so on. Each face is a boundary, "face_1" and so on, numbered the same at
      every `size`.
    - STL, OBJ and PLY, with up to 5 million triangles. The inside of each closed shell is meshed, a shell
      within another is a cavity, and folds of more than 40° part the faces.
    - DXF. The areas that its curves enclose are meshed. An outline within another is a hole, so remove any
      frame. Text, dimensions, hatches, broken lines and hidden layers are passed over.

    Args:
        path: The file.
        unit: The unit of the file's coordinates, such as "mm". The default is metres, but a STEP, IGES, DXF
            or UNV file is taken in the unit that it declares, with a warning if that is another.
        axisymmetric: Whether x is the radius and y the axis of a body of revolution. The default is False,
            unless the file has axisymmetric elements.
        size: For a geometry, the size of the largest cells; a bare number is in m, whatever `unit` is. For
            CAD the default is a twentieth of the diagonal, and holes, fillets and thin curved walls get
            smaller cells. A script's own sizes are scaled together.
        facets: A second mesh file, whose tagged faces become boundaries. By default there is none.

    Returns:
        The `Mesh`. It comes with a warning if bodies touch but share no nodes, since nothing would flow
        between them.

    Raises:
        InputError: The file is damaged, a surface has a hole, cells are flat or tangled, or the mesh would
            need more memory than is free. The environment variable NUSSELT_MEMORY_GB, a number or "inf",
            overrides that limit.

    Example:
        >>> from pathlib import Path
        >>> from nusselt import read_mesh
        >>> script = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 20, 10}; Physical Surface("steel") = {1};'
        >>> _ = Path("plate.geo").write_text(script + "\n")
        >>> mesh = read_mesh("plate.geo", unit="mm", size="5 mm")
        >>> round(mesh.measure("steel"), 9)  # m2
        0.0002
    """
    if axisymmetric not in (True, False):
        raise InputError(f"axisymmetric must be True or False, not {axisymmetric!r}.")
    comm, scale = current_comm(), None if unit is _METRES else _length_of(unit)
    source, origin = _existing(comm, path, SUFFIXES), None
    if source.suffix.lower() in _GEOMETRY:
        if facets is not None:
            raise InputError(f"facets= goes with a mesh file, and {source.name} is a geometry that is meshed anew.")
        raw = _meshed(comm, source, scale, size)
        share = _share(comm, source, raw)
        if raw and raw.origin and source.suffix.lower() not in _SURFACES:
            origin = raw.origin.placed(share.points)
    else:
        if size is not None:
            raise InputError(f"size= is for a .geo or CAD file. {source.name} is a mesh already: leave size out.")
        tags = None if facets is None else _existing(comm, facets, tuple(READERS))
        with showing(f"Reading {source.name}"):
            raw = load(comm, source, tags)
        scale, axisymmetric = _as_declared(comm, source, raw, scale, axisymmetric)
        share = _share(comm, source, raw)
        share = replace(share, points=share.points * scale) if scale else share
    del raw
    mesh = Mesh.from_shares(share, "axisymmetric" if axisymmetric else None)._with_origin(origin)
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
    with together(comm), showing(f"Reading {path.name}"):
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
