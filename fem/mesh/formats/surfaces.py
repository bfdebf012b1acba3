"""Filling the closed surface of an STL, OBJ or PLY file with tetrahedra."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import gmsh
import numpy as np
from scipy.spatial import KDTree

from ...errors import InputError
from ..gmsh_model import logged_errors, mesh_model, session
from ..loading import blaming
from ..memory import check_cells_here
from ..raw import Numbering, RawMesh
from ..simplices import bisect, cell_edges, edge_ends, edge_lengths
from . import facets

_LINE, _TRIANGLE = 1, 2  # Gmsh's numbers for them
_SHARP = math.radians(40)  # a fold that is kept, and that parts two boundaries
_CELLS_ACROSS = 20
_TOLERANCE = 0.005  # in the volume of each shell; twice that in its area
_TURNS = (0.5, 0.33, 0.22, 0.15, 0.1, 0.07)  # radians by which a surface may turn across a cell, at each attempt
_MOST_FACES = 200


@dataclass
class _Surface:
    """Triangles, each with the number of its smooth face. `shells` has the closed shell of each face."""

    points: np.ndarray
    triangles: np.ndarray
    faces: np.ndarray
    shells: np.ndarray

    def normals(self) -> np.ndarray:
        """As long as each triangle's area."""
        a, b, c = (self.points[column] for column in self.triangles.T)
        return np.cross(b - a, c - a) / 2

    def folds(self, pairs: np.ndarray) -> np.ndarray:
        """The angle between the normals of each pair of triangles."""
        first, second = self.normals()[pairs.T]
        return np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), np.einsum("nk,nk->n", first, second))

    def bends(self) -> np.ndarray:
        """The curvature on each triangle times its area, from the gentle folds at its edges."""
        pairs = facets.neighbours(self.points, self.triangles)
        folds, lengths = self.folds(pairs), edge_lengths(self.points, np.unique(cell_edges(self.triangles)))
        return np.bincount(pairs.ravel(), np.repeat(folds * (folds < _SHARP) * lengths / 2, 2))

    def by_shell(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.shells[self.faces], values)

    def areas(self) -> np.ndarray:
        return self.by_shell(np.linalg.norm(self.normals(), axis=1))

    def volumes(self) -> np.ndarray:
        return np.abs(self.by_shell(np.einsum("nk,nk->n", self.normals(), self.points[self.triangles[:, 0]]))) / 3


def mesh_surface(path: Path, unit: float | None, size: float | None) -> RawMesh:
    """The mesh in metres. `unit` is the length of one unit in the file; `size` is in metres."""
    with blaming(path):
        points, triangles = facets.read(path)
    centre, diagonal = (points.min(axis=0) + points.max(axis=0)) / 2, float(np.linalg.norm(np.ptp(points, axis=0)))
    scale = (unit or 1.0) * diagonal  # Gmsh's tolerances suit a body of size one
    largest = 1 / _CELLS_ACROSS if size is None else min(size / scale, 1)
    try:
        pairs = facets.neighbours(points, triangles)
        surface = _with_faces((points - centre) / diagonal, facets.oriented(triangles, pairs), pairs)
        check_cells_here(max(4.7 * surface.volumes().max() / largest**3, 3 * surface.areas().sum() / largest**2), 3)
        raw = _mesh(surface, largest)
    except InputError as error:
        raise InputError(f"Cannot mesh {path.name}. {error}") from None
    if size is not None and size > scale:
        raw.notices.append(f"size is {size:.4g} m, more than the whole body ({scale:.4g} m). A bare size is in metres.")
    raw.points = raw.points * scale + centre * (unit or 1.0)
    return raw


def _with_faces(points: np.ndarray, triangles: np.ndarray, pairs: np.ndarray) -> _Surface:
    surface = _Surface(points, triangles, np.arange(len(triangles)), facets.components(len(triangles), pairs))
    faces = facets.components(len(triangles), pairs[surface.folds(pairs) < _SHARP])
    if faces.max() >= _MOST_FACES:  # a rough scan, whose folds mean nothing
        faces = surface.shells
    return _Surface(points, triangles, faces, surface.shells[np.unique(faces, return_index=True)[1]])


def _mesh(surface: _Surface, size: float) -> RawMesh:
    """Fill new, well-shaped triangles if they keep the shape; else the file's own, which are cut down to size."""
    with suppress(InputError):
        if new := _remeshed(surface, size):
            return _filled(new, size)
    while (long := edge_lengths(surface.points, cell_edges(surface.triangles)).max(axis=1) > 1.5 * size).any():
        points, triangles, parents = bisect(surface.points, surface.triangles, long)
        surface = _Surface(points, triangles, surface.faces[parents], surface.shells)
    check_cells_here(3 * len(surface.triangles), 3)
    return _filled(surface, size)


def _add(surface: _Surface, groups: np.ndarray) -> None:
    """Make each group of triangles a surface of the Gmsh model, numbered from 1."""
    for group in range(groups.max() + 1):
        gmsh.model.addDiscreteEntity(2, group + 1)
    gmsh.model.mesh.addNodes(2, 1, np.arange(len(surface.points)) + 1, surface.points.ravel())
    for group in range(groups.max() + 1):
        gmsh.model.mesh.addElementsByType(group + 1, _TRIANGLE, [], surface.triangles[groups == group].ravel() + 1)
    gmsh.model.mesh.reclassifyNodes()


def _triangles(tag: int) -> np.ndarray:
    return gmsh.model.mesh.getElementsByType(_TRIANGLE, tag)[1].astype(np.int64).reshape(-1, 3)


def _nodes() -> tuple[np.ndarray, Numbering]:
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    return coordinates.reshape(-1, 3), Numbering(tags.astype(np.int64))


def _remeshed(surface: _Surface, size: float) -> _Surface | None:
    """New triangles, smaller on curved patches until each shell keeps its volume and area. None if too many."""
    with session(), logged_errors() as errors:
        _add(surface, np.zeros_like(surface.faces))
        gmsh.model.mesh.addElementsByType(
            gmsh.model.addDiscreteEntity(1), _LINE, [], _rims_of_planes(surface).ravel() + 1
        )
        gmsh.model.mesh.classifySurfaces(_SHARP, True, True, _SHARP)
        points, numbering = _nodes()
        tags = [tag for _, tag in gmsh.model.getEntities(2)]
        tree = KDTree(surface.points[surface.triangles].mean(axis=1))
        patches = [tree.query(points[numbering.rows(_triangles(tag))].mean(axis=1))[1] for tag in tags]
        faces = np.array([surface.faces[patch[0]] for patch in patches])
        own_areas, bends = np.linalg.norm(surface.normals(), axis=1), surface.bends()
        areas = np.array([own_areas[patch].sum() for patch in patches])
        radii = areas / np.array(
            [bends[patch].sum() + 1e-12 * area for patch, area in zip(patches, areas, strict=True)]
        )
        if len(np.unique(faces)) < len(surface.shells):
            return None
        gmsh.model.mesh.createGeometry()
        most = max(2 * len(surface.triangles), 10 * areas.sum() / size**2, 50_000)
        # Curves are refined along with the rest, or a study of convergence would miss their error.
        radii *= math.sqrt(min(size * _CELLS_ACROSS, 1))
        for turn in _TURNS:
            sizes = (turn * radii).clip(turn * size / 4, size)
            if errors or 2.3 * (areas / sizes**2).sum() > most:
                return None
            _set_sizes(tags, sizes)
            gmsh.model.mesh.generate(2)
            points, numbering = _nodes()
            pieces = [numbering.rows(_triangles(tag)).astype(np.int64) for tag in tags]
            triangles = np.concatenate(pieces)
            if errors or not all(map(len, pieces)):
                return None
            try:
                triangles = facets.oriented(triangles, facets.neighbours(points, triangles))
            except InputError:  # cells too large for a narrow patch
                continue
            new = _Surface(points, triangles, np.repeat(faces, list(map(len, pieces))), surface.shells)
            changes = new.volumes() / surface.volumes() - 1, (new.areas() / surface.areas() - 1) / 2
            if np.abs(changes).max() < _TOLERANCE:
                return new
    return None


def _rims_of_planes(surface: _Surface) -> np.ndarray:
    """The edges round large flat parts, which then keep large cells beside a fillet."""
    pairs = facets.neighbours(surface.points, surface.triangles)
    planes = facets.components(len(surface.triangles), pairs[surface.folds(pairs) < 1e-3])
    areas = np.bincount(planes, np.linalg.norm(surface.normals(), axis=1))
    is_large = (areas > 0.02 * areas.sum())[planes[pairs]].any(axis=1)
    on_rim = is_large & np.not_equal(*planes[pairs.T])
    return np.column_stack(edge_ends(np.unique(cell_edges(surface.triangles))[on_rim]))


def _set_sizes(patches: list[int], sizes: np.ndarray) -> None:
    field = gmsh.model.mesh.field
    constants = [field.add("Constant") for _ in patches]
    for constant, patch, size in zip(constants, patches, sizes, strict=True):
        field.setNumbers(constant, "SurfacesList", [patch])
        field.setNumber(constant, "VIn", size)
    least = field.add("Min")
    field.setNumbers(least, "FieldsList", constants)
    field.setAsBackgroundMesh(least)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)


def _filled(surface: _Surface, size: float) -> RawMesh:
    """A shell in another is a cavity, and a shell in a cavity is a body again."""
    holds = _nesting(surface)
    depths = holds.sum(axis=0)
    with session():
        _add(surface, surface.faces)
        geo = gmsh.model.geo
        loops = [geo.addSurfaceLoop(np.flatnonzero(surface.shells == shell) + 1) for shell in range(len(depths))]
        bodies = [
            geo.addVolume([loops[i] for i in (shell, *np.flatnonzero(holds[shell] & (depths == depths[shell] + 1)))])
            for shell in np.flatnonzero(depths % 2 == 0)
        ]
        geo.synchronize()
        for number, body in enumerate(bodies, start=1):
            gmsh.model.addPhysicalGroup(3, [body], name=f"solid_{number}")
        for face in range(1, len(surface.shells) + 1):
            gmsh.model.addPhysicalGroup(2, [face], name=f"face_{face}")
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        return mesh_model(3, 1, may_use_hxt=False)  # a scanned surface may cross itself


def _nesting(surface: _Surface) -> np.ndarray:
    """Whether each shell holds each other one, by the solid angle under which a point of that one sees it."""
    shells = surface.shells[surface.faces]
    probes = surface.points[surface.triangles[np.unique(shells, return_index=True)[1]]].mean(axis=1)
    holds = np.zeros((len(probes), len(probes)), bool)
    for shell in range(len(probes)):
        corners = surface.points[surface.triangles[shells == shell].T]
        in_box = ((probes > corners.min(axis=(0, 1))) & (probes < corners.max(axis=(0, 1)))).all(axis=1)
        for other in set(np.flatnonzero(in_box)) - {shell}:
            rays = corners - probes[other]
            a, b, c = rays / np.linalg.norm(rays, axis=2, keepdims=True)
            halves = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
            holds[shell, other] = abs(halves.sum()) > np.pi
    return holds
