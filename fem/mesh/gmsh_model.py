"""Meshing a Gmsh model."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from ..errors import InputError, survive_broken_pipes, warn
from ..parallel import current_comm, together
from ..progress import showing
from .arrays import DIMENSIONS, shape_element, vertex_count
from .conversion import to_data
from .crowding import is_crowded
from .formats.msh import element_kind
from .memory import check_cells
from .mesh import Mesh
from .origin import Origin
from .raw import GMSH_ORDER, Block, Numbering, RawMesh, stack
from .splitting import both_diagonals
from .validity import orientations

_DELAUNAY, _HXT = 1, 10  # Gmsh's numbers for its ways to fill a volume
_TRIANGLE = 2


def generate(
    build: Callable[[], None],
    *,
    dim: int,
    scale: float | Sequence[float] = 1.0,
    order: int = 2,
    symmetry: str | None = None,
    cells: float | None = None,
) -> Mesh:
    """Mesh the Gmsh model that `build` makes on rank 0, and spread it over the ranks.

    build: makes the geometry, its physical groups and its sizes, in model units of order one.
    scale: metres in a model unit, for all axes or for each.
    cells: an estimate of their number, so that a mesh too large for the memory is refused at once.
    """
    if cells is not None:
        check_cells(cells, dim)

    def meshed() -> RawMesh:
        build()
        raw = mesh_model(dim, order, may_use_hxt=False)
        raw.points[:, :dim] *= np.atleast_1d(scale)[:dim]
        return raw

    return spread(meshed, dim, symmetry, build)


def spread(meshed: Callable[[], RawMesh], dim: int, symmetry: str | None, draw: Callable[[], object]) -> Mesh:
    """Call `meshed` on rank 0 in an empty Gmsh model, and spread its mesh over the ranks.

    draw: makes the same geometry again, for refinement.
    """
    comm, data, notices, origin = current_comm(), None, [], None
    with together(comm):
        if comm.rank == 0:
            with session(), showing("Building the mesh"):
                raw = meshed()
            data, notices = to_data(raw), raw.notices
            data = replace(data, points=data.points[:, :dim])
            origin = raw.origin and replace(raw.origin.placed(data.points), draw=draw)
    for notice in comm.bcast(notices):
        warn(notice)
    return Mesh.from_data(data, symmetry)._with_origin(origin)


@contextmanager
def session() -> Iterator[None]:
    """An empty, quiet Gmsh model with default options. Gmsh's own errors become `InputError`."""
    with _beside_users_session() if gmsh.isInitialized() else _new_session():
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.AbortOnError", 2)
        try:
            yield
        except Exception as error:
            if type(error) is not Exception:  # Gmsh raises nothing more particular
                raise
            raise InputError(f"Gmsh failed: {error}") from None


@contextmanager
def logged_errors() -> Iterator[list[str]]:
    """Collect Gmsh's errors by the end of the block. One that is thrown leaves its parser or mesher unfit for use."""
    errors: list[str] = []
    gmsh.option.setNumber("General.AbortOnError", 1)
    gmsh.logger.start()
    try:
        yield errors
    finally:
        errors += [line.removeprefix("Error: ").strip() for line in gmsh.logger.get() if line.startswith("Error")]
        gmsh.logger.stop()
        gmsh.option.setNumber("General.AbortOnError", 2)


@contextmanager
def silenced() -> Iterator[None]:
    """OpenCASCADE prints straight to the standard output."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def mesh_model(dim: int, order: int, *, may_use_hxt: bool = True) -> RawMesh:
    """Mesh the current model."""
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    errors = _generate(min(dim, 2))
    if dim == 3 and not errors:
        errors = _fill(may_use_hxt)
    if errors:
        raise InputError(
            f"Gmsh failed: {errors[0]}. Try a smaller size, and check the geometry for slivers and crossing surfaces."
        )
    with showing("Curving and collecting the cells", on_terminal=True):
        return model_mesh(dim, order)


def _generate(dim: int) -> list[str]:
    stage = f"Meshing the {('curves', 'surfaces', 'volumes')[dim - 1]}"
    with logged_errors() as errors, showing(stage, on_terminal=True):
        gmsh.model.mesh.generate(dim)
    return errors


def _fill(may_use_hxt: bool) -> list[str]:
    """Mesh the volumes: with HXT, which is several times as fast, unless a script has chosen or HXT cannot do it."""
    if may_use_hxt and gmsh.option.getNumber("Mesh.Algorithm3D") == _DELAUNAY and _suits_hxt():
        gmsh.option.setNumber("Mesh.Algorithm3D", _HXT)
        gmsh.option.setNumber("Mesh.MaxNumThreads3D", 1)  # with more, no two meshes are the same
        errors = _generate(3)
        gmsh.option.setNumber("Mesh.Algorithm3D", _DELAUNAY)
        if not errors:
            return []
        gmsh.model.mesh.clear()
    return _generate(3)


def _suits_hxt() -> bool:
    """HXT takes only triangles. It may end the process where they cross, and is ten times slower in a thin layer."""
    if list(gmsh.model.mesh.getElementTypes(2)) != [_TRIANGLE]:
        return False
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    nodes = [gmsh.model.mesh.getElementsByType(_TRIANGLE, tag)[1] for _, tag in gmsh.model.getEntities(2)]
    rows = Numbering(tags.astype(np.int64)).rows(np.concatenate(nodes).astype(np.int64).reshape(-1, 3))
    surfaces = np.repeat(np.arange(len(nodes)), [len(each) // 3 for each in nodes])
    return not is_crowded(coordinates.reshape(-1, 3)[rows], surfaces)


def model_mesh(dim: int, order: int) -> RawMesh:
    """The current model's mesh. As when Gmsh saves, bodies in no physical group are left out if others are in one."""
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
    gmsh.model.mesh.setOrder(order)
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    raw, numbering = RawMesh(coordinates.reshape(-1, 3), []), Numbering(tags.astype(np.int64))
    for block_dim in (dim, dim - 1):
        names: dict[int, list[str]] = {}
        for _, tag in gmsh.model.getPhysicalGroups(block_dim):
            for entity in gmsh.model.getEntitiesForPhysicalGroup(block_dim, tag).tolist():
                names.setdefault(entity, []).append(gmsh.model.getPhysicalName(block_dim, tag) or str(abs(tag)))
        if block_dim == dim and (not names or gmsh.option.getNumber("Mesh.SaveAll")):
            names = {entity: names.get(entity, []) for _, entity in gmsh.model.getEntities(dim)}
        for entity, groups in names.items():
            kinds, _, node_lists = gmsh.model.mesh.getElements(block_dim, entity)
            if block_dim == dim and not len(kinds):
                raise InputError(f"Gmsh could not mesh body {entity}. Check that it is closed, or try a smaller size.")
            for kind, numbers in zip(kinds, node_lists, strict=True):
                shape, width = element_kind(kind)
                nodes = numbering.rows(numbers.astype(np.int64).reshape(-1, width))
                raw.blocks.append(
                    Block.from_file(shape, nodes, GMSH_ORDER, dict.fromkeys(groups, np.arange(len(nodes))))
                )
    shapes = {block.shape for block in raw.cell_blocks}
    if order == 2 and len(shapes) == 1 and shapes <= set(DIMENSIONS):
        _untangle(raw)
    raw.origin = _origin(raw, dim, order, numbering)
    return raw


def is_flat(dim: int, tag: int) -> bool:
    return gmsh.model.getType(dim, tag) in ("Line", "Plane")


def curve_marks() -> np.ndarray:
    """A point on each curve of the current model."""
    curves = [(tag, gmsh.model.getParametrizationBounds(1, tag)) for _, tag in gmsh.model.getEntities(1)]
    return np.array([gmsh.model.getValue(1, tag, 0.6 * low + 0.4 * high) for tag, (low, high) in curves])


def _origin(raw: RawMesh, dim: int, order: int, numbering: Numbering) -> Origin | None:
    """All but the way to draw the model again. None if part of it is itself only a mesh."""
    entities = [entity for lower in range(1, min(dim, 2) + 1) for entity in gmsh.model.getEntities(lower)]
    if any(gmsh.model.getType(*entity).startswith(("Discrete", "Partition")) for entity in entities):
        return None
    if order == 1 or dim == 1 or all(is_flat(*entity) for entity in entities):
        return Origin()
    faces, tags, is_split = [], [], any(block.shape != "hexahedron" for block in raw.cell_blocks)
    for _, tag in gmsh.model.getEntities(dim - 1):
        kinds, _, node_lists = gmsh.model.mesh.getElements(dim - 1, tag)
        for kind, numbers in zip(kinds, node_lists, strict=True):
            shape, width = element_kind(kind)
            vertices = numbering.rows(numbers.astype(np.int64).reshape(-1, width)[:, : vertex_count(shape)])
            if is_split or shape != "triangle":
                faces.append(both_diagonals(vertices) if is_split else vertices)
                tags.append(np.full(len(faces[-1]), tag))
    if not faces:
        return None
    anchors = np.concatenate([block.vertices[:: len(block.nodes) // 16 + 1].ravel() for block in raw.cell_blocks])
    return Origin(np.concatenate(faces), np.concatenate(tags), anchors, raw.points[anchors], marks=curve_marks())


def _untangle(raw: RawMesh) -> None:
    """Ease the curvature of cells that a curved surface turns inside out.

    Gmsh's own optimiser is slow, and can end the process when it fails.
    """
    block, plane = stack(raw.cell_blocks), raw.points[:, : raw.dim]
    shape, cells = block.shape, block.nodes
    straight = shape_element(shape, 1).tabulate(0, shape_element(shape, 2).points)[0, :, :, 0]
    eased = np.zeros(len(cells), bool)
    rows = np.arange(len(cells))
    for _ in range(20):
        signs, inside, rim = orientations(plane, cells[rows], shape)
        rows = rows[(inside | rim) & (signs != 0)]
        if not len(rows):
            break
        eased[rows] = True
        bad = cells[rows]
        raw.points[bad] += 0.3 * (straight @ raw.points[bad[:, : vertex_count(shape)]] - raw.points[bad])
        rows = np.flatnonzero(np.isin(cells, bad[:, vertex_count(shape) :]).any(axis=1))
    if eased.mean() > 0.02:
        raw.notices.append(
            f"{np.count_nonzero(eased)} of {len(cells)} cells are too large for the curved surface that they lie on, "
            "and were partly flattened. Choose a smaller size."
        )


@contextmanager
def _new_session() -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        yield
    finally:
        gmsh.finalize()
        survive_broken_pipes()


@contextmanager
def _beside_users_session() -> Iterator[None]:
    """Gmsh has one set of options for the process. Keep the user's from this model, and this model's from theirs."""
    current, terminal = gmsh.model.getCurrent(), gmsh.option.getNumber("General.Terminal")
    gmsh.option.setNumber("General.Terminal", 0)
    with tempfile.TemporaryDirectory() as folder:
        options = str(Path(folder) / "user.opt")
        gmsh.model.add("nusselt")
        gmsh.write(options)
        gmsh.option.restoreDefaults()
        try:
            yield
        finally:
            gmsh.option.restoreDefaults()
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.parser.parse(options)
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            gmsh.option.setNumber("General.Terminal", terminal)
