"""A mesh whose regions and boundaries have names."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from mpi4py import MPI

from ..errors import InputError, unknown_name, warn
from ..parallel import anywhere, current_comm, global_max, global_min, global_sum, on_root
from ..plotting import card, present
from .arrays import DIMENSIONS, MeshData, check_share, reference_faces
from .distribute import distribute
from .exchange import bounding_box
from .faces import named_slots, outer_slots, slot_keys, slots_between
from .heap import trim_heap
from .local import LocalMesh
from .origin import Origin
from .picture import parts_job
from .selection import joined, select
from .validity import check_validity

_DIMENSION_OF_SYMMETRY = {"cylindrical": 1, "spherical": 1, "axisymmetric": 2}

type Names = str | Sequence[str]
type Where = Callable[[np.ndarray], Any] | Names


class SpreadMeshError(InputError):
    """A mesh that lies on several ranks was used where each rank works alone."""


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A finite-element mesh with named regions and boundaries, in metres.

    Make one with `read_mesh`, `read_image`, `nusselt.geometries` or its `shapes`. A mesh never changes:
    each `with_` method returns a copy with one more name, and names may overlap. Under MPI its cells are
    spread over the ranks.

    Attributes:
        symmetry: None, "cylindrical", "spherical" or "axisymmetric". With any but None, x is the radius.
        bounds: The least and the greatest of each coordinate in m, with the shape (2, dim).

    Example:
        >>> from nusselt.geometries import rectangle
        >>> mesh = rectangle(2, 1, size=0.5).with_region("left", lambda x: x[0] <= 1)
        >>> mesh = mesh.with_region("right", "domain", without="left").with_interface("seam", "left", "right")
        >>> mesh.regions, round(mesh.measure("seam"), 6)
        (('domain', 'left', 'right'), 1.0)
    """

    local: LocalMesh
    _comm: MPI.Intracomm
    symmetry: str | None
    bounds: np.ndarray
    _regions: dict[str, np.ndarray]
    _boundaries: dict[str, np.ndarray]  # as slots: see faces.py
    _outer: np.ndarray
    _doubt: str | None = None  # the warning for each volume or integral, where the symmetry is not known
    _origin: Origin | None = None  # None where the geometry is not known
    _edge_squares: np.ndarray | None = None  # on rank 0, of a refined mesh: see bisection.py

    @classmethod
    def from_data(cls, data: MeshData | None, symmetry: str | None = None) -> "Mesh":
        """Spread the mesh that rank 0 passes over the ranks. What the others pass is ignored."""
        comm = current_comm()
        nothing = on_root(comm, lambda: _as_arrays(data).emptied())
        mesh = cls.from_shares(_as_arrays(data) if comm.rank == 0 else nothing, symmetry)
        trim_heap()
        return mesh

    @classmethod
    def from_shares(cls, share: MeshData, symmetry: str | None = None) -> "Mesh":
        """Make the mesh of which each rank passes its own share."""
        comm = current_comm()
        check_share(comm, share)
        _check_dimensions(share, symmetry)
        mesh, regions = distribute(comm, share)
        points = mesh.geometry.x[:, : mesh.topology.dim]
        if symmetry:
            _settle_on_axis(comm, points[:, 0], symmetry)
        keys = slot_keys(mesh)
        outer = outer_slots(comm, keys)
        check_validity(comm, mesh, keys, outer)
        boundaries, counts = named_slots(comm, keys, share.boundaries)
        for name, (found, listed) in counts.items():
            if found < listed:
                warn(
                    f"{listed - found} of the {listed} faces of {name!r} are not faces of any cell, and are left out. "
                    "Embed that surface in the body (in Gmsh: BooleanFragments), or save the cells next to it too."
                )
            if not found:
                del boundaries[name]
        regions = {name: cells for name, cells in regions.items() if anywhere(comm, len(cells))}
        everything = {"domain": np.arange(len(mesh.geometry.dofmaps[0]), dtype=np.int32)}
        return cls(
            LocalMesh(comm, mesh), comm, symmetry, bounding_box(comm, points), regions or everything, boundaries, outer
        )

    @property
    def comm(self) -> MPI.Intracomm:
        """The MPI communicator over whose ranks the mesh is spread."""
        if self._comm.size > current_comm().size:  # they would wait for each other for ever
            raise SpreadMeshError(
                f"This mesh is spread over {self._comm.size} ranks, but each rank is working alone here. "
                "Build it inside the function."
            )
        return self._comm

    @property
    def dolfinx(self) -> Any:
        """The DOLFINx mesh, in metres. Ask for it on all ranks."""
        return self.local.dolfinx

    @property
    def dim(self) -> int:
        """The number of dimensions, which is 1, 2 or 3."""
        return self.local.dim

    @property
    def num_cells(self) -> int:
        """The number of cells on all ranks."""
        return self.local.num_cells

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the regions. They may overlap."""
        return tuple(self._regions)

    @property
    def boundaries(self) -> tuple[str, ...]:
        """The names of the boundaries, inner surfaces included. They may overlap."""
        return tuple(self._boundaries)

    def cells(self, name: str | None = None) -> np.ndarray:
        """This rank's cells in a region, or all of them, in ascending order."""
        if name is None:
            return np.arange(len(self.local.cell_nodes), dtype=np.int32)
        self.resolve(region=name)
        return self._regions[name]

    def faces(self, name: str) -> np.ndarray:
        """This rank's faces of a boundary as rows of (cell, local face). An inner face is listed from each side."""
        self.resolve(boundary=name)
        return self._pairs(self._boundaries[name])

    def inner(self, name: str) -> np.ndarray:
        """For each row of `faces(name)`, whether there is a cell on the other side."""
        self.resolve(boundary=name)
        return ~np.isin(self._boundaries[name], self._outer)

    def outer_faces(self) -> np.ndarray:
        """This rank's faces with no cell on the other side, as rows of (cell, local face)."""
        return self._pairs(self._outer)

    def resolve(
        self, name: str | None = None, *, region: str | None = None, boundary: str | None = None
    ) -> tuple[Literal["region", "boundary"], str | None]:
        """Whether a name is that of a region or of a boundary. No name at all is the whole mesh."""
        if sum(given is not None for given in (name, region, boundary)) > 1:
            raise InputError("Give only one of a name, region= and boundary=.")
        if region is not None:
            if region not in self.regions:
                raise unknown_name("region", region, self.regions)
            return "region", region
        if boundary is not None:
            if boundary not in self.boundaries:
                raise unknown_name("boundary", boundary, self.boundaries)
            return "boundary", boundary
        if name in self.regions and name in self.boundaries:
            raise InputError(f"{name!r} is both a region and a boundary. Say region={name!r} or boundary={name!r}.")
        if name is None or name in self.regions:
            return "region", name
        if name in self.boundaries:
            return "boundary", name
        raise unknown_name("region or boundary", name, self.regions + self.boundaries)

    def with_region(self, name: str, where: Where, *, without: Names = ()) -> "Mesh":
        """Return a copy with one more region.

        Args:
            name: The new name.
            where: A function of `x`, which has the shape (3, n) and is in m; it selects the whole cells at all
                of whose vertices it is true. Or the name of a region, or a list of them to join.
            without: A region, or a list of them, whose cells are left out. By default none are.
        """
        _check_new_name("region", name, self.regions)
        listed = self.cells() if callable(where) else joined("region", self._regions, where, "`where`")
        cells = self._without("region", self._regions, listed, without)
        if callable(where):
            cells = cells[select(self, cells, where, name)]
        return replace(self, _regions={**self._regions, name: cells.astype(np.int32)})

    def with_boundary(
        self, name: str, where: Where | None = None, *, of: Names | None = None, without: Names = ()
    ) -> "Mesh":
        """Return a copy with one more boundary.

        A function selects whole faces. A patch whose edge is not in the mesh therefore comes out too small,
        with a warning if it loses over 1 %; draw such a patch in the geometry. For "everything else" use
        `without`, because `x[2] > 0` would miss each face that touches the floor.

        Args:
            name: The new name.
            where: A function of `x`, which has the shape (3, n) and is in m; it selects the outer faces at all
                of whose vertices it is true. Or the name of a boundary, or a list of them to join. The default
                is all outer faces.
            of: A region, or a list of them, to whose outer faces the choice is limited.
            without: A boundary, or a list of them, whose faces are left out. By default none are.
        """
        _check_new_name("boundary", name, self.boundaries)
        by_name = where is not None and not callable(where)
        slots = joined("boundary", self._boundaries, where, "`where`") if by_name else self._outer
        if of is not None:
            inside = np.isin(self._pairs(slots)[:, 0], joined("region", self._regions, of, "of="))
            slots = slots[inside & np.isin(slots, self._outer)]
            if not anywhere(self.comm, len(slots)):
                raise InputError(f"The new boundary would be empty: it has no outer face of {of!r}.")
        slots = self._without("boundary", self._boundaries, slots, without)
        if callable(where):
            slots = slots[select(self, self._pairs(slots), where, name)]
        return replace(self, _boundaries={**self._boundaries, name: slots})

    def with_interface(self, name: str, first: str, second: str) -> "Mesh":
        """Return a copy with one more boundary: the inner surface on which two regions meet.

        Args:
            name: The new name.
            first: One region.
            second: The other, which must not overlap it.
        """
        _check_new_name("boundary", name, self.boundaries)
        if anywhere(self.comm, len(np.intersect1d(self.cells(first), self.cells(second)))):
            raise InputError(f"The regions {first!r} and {second!r} overlap, so no surface lies between them.")
        slots = slots_between(self.comm, self.dolfinx, self.cells(first), self.cells(second))
        if not anywhere(self.comm, len(slots)):
            raise InputError(f"The regions {first!r} and {second!r} have no face in common.")
        return replace(self, _boundaries={**self._boundaries, name: slots})

    def measure(self, name: str | None = None, *, region: str | None = None, boundary: str | None = None) -> float:
        """Return the volume of a region in m³ or the area of a boundary in m², with the radial weight if there is one.

        Args:
            name: A region or a boundary. The default is the whole mesh.
            region: A region, in place of `name` where a boundary has the same name.
            boundary: A boundary, likewise.
        """
        from .points import quadrature

        self._warn_of_doubt()
        kind, name = self.resolve(name, region=region, boundary=boundary)
        if kind == "boundary" and name is not None:
            entities, shares = self.faces(name), np.where(self.inner(name), 0.5, 1.0)
        else:
            entities = self.cells(name)
            shares = np.ones(len(entities))
        # A volume's integrand is a polynomial of at most degree 5 in each direction; a curved area's is not.
        degree = 5 if kind == "region" else 8
        return float(global_sum(self.comm, shares @ quadrature(self, entities, degree).weights.sum(axis=1)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the mesh with its names as a Gmsh file, in metres.

        Args:
            path: The `.msh` file to write.
        """
        from .msh_writer import write_msh

        write_msh(self, path)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Path | None:
        """Draw the cells and each named part, and return the path of the picture if one was written.

        Args:
            path: A `.png`, `.jpg` or `.pdf` file to write. By default the picture is shown, in a notebook under
                the cell.
        """
        job = parts_job(self)
        return on_root(self.comm, lambda: present(job, path))

    def __repr__(self) -> str:
        shape = f"{self.dim}-D {self.symmetry}" if self.symmetry else f"{self.dim}-D"
        return f"<Mesh: {shape}, {self.num_cells} cells, regions {self.regions}, boundaries {self.boundaries}>"

    def _repr_html_(self) -> str:
        rows = [("region", name) for name in self.regions] + [("boundary", name) for name in self.boundaries]
        heading = f"Mesh of {self.num_cells:,} cells, {self.dim}-D {self.symmetry or ''}".strip()
        job = parts_job(self)
        return on_root(self.comm, lambda: card(heading, job, [("Kind", "Name"), *rows], "48rem"))

    def _with_origin(self, origin: Origin | None) -> "Mesh":
        """A copy that remembers its geometry. What other ranks than 0 pass is ignored."""
        is_known = self.comm.bcast(origin is not None)
        return replace(self, _origin=origin if self.comm.rank == 0 else Origin() if is_known else None)

    def _warn_of_doubt(self) -> None:
        if self._doubt:
            warn(self._doubt)

    def _pairs(self, slots: np.ndarray) -> np.ndarray:
        faces_of_a_cell = len(reference_faces(self.local.cell_name))
        return np.column_stack(np.divmod(slots, faces_of_a_cell)).astype(np.int32)

    def _without(self, kind: str, named: dict[str, np.ndarray], members: np.ndarray, names: Names) -> np.ndarray:
        kept = np.setdiff1d(members, joined(kind, named, names, "without="), assume_unique=True)
        if not anywhere(self.comm, len(kept)):
            raise InputError(f"The new {kind} would be empty" + (f" without {names!r}." if names else "."))
        return kept


def _as_arrays(data: MeshData | None) -> MeshData:
    if data is None or data.cell_type not in DIMENSIONS:
        raise InputError(f"Rank 0 must pass MeshData with one of the cell types {', '.join(DIMENSIONS)}.")
    face_width = reference_faces(data.cell_type).shape[1]
    return MeshData(
        np.ascontiguousarray(data.points, float).reshape(len(data.points), -1),
        data.cell_type,
        np.asarray(data.cells),
        {name: np.asarray(rows, np.int64) for name, rows in data.regions.items()},
        {name: np.asarray(faces, np.int64).reshape(-1, face_width) for name, faces in data.boundaries.items()},
    )


def _check_dimensions(share: MeshData, symmetry: str | None) -> None:
    dim = DIMENSIONS[share.cell_type]
    if symmetry is not None and symmetry not in _DIMENSION_OF_SYMMETRY:
        raise unknown_name("symmetry", symmetry, _DIMENSION_OF_SYMMETRY)
    if symmetry is not None and _DIMENSION_OF_SYMMETRY[symmetry] != dim:
        raise InputError(f"Only a {_DIMENSION_OF_SYMMETRY[symmetry]}-D mesh can be {symmetry}. This one is {dim}-D.")
    if share.points.shape[1] != dim:
        raise InputError(f"Cells of type {share.cell_type} need {dim} coordinates, not {share.points.shape[1]}.")


def _settle_on_axis(comm: MPI.Intracomm, radii: np.ndarray, symmetry: str) -> None:
    """Put on the axis the nodes that miss it by rounding, and refuse a mesh that crosses it."""
    least, greatest = global_min(comm, radii), global_max(comm, radii)
    if least < -1e-7 * greatest:  # files in single precision are no better than this
        raise InputError(
            f"The {symmetry} mesh crosses the axis: x is the radius, and it runs from {least:.6g} to {greatest:.6g} m. "
            "Mesh only the half with x >= 0."
        )
    radii[radii < 1e-14 * greatest] = 0.0


def _check_new_name(kind: str, name: str, taken: tuple[str, ...]) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"The name of a {kind} must be some text, not {name!r}.")
    if name in taken:
        raise InputError(f"The mesh already has a {kind} called {name!r}. Choose another name.")
