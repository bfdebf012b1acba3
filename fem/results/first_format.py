"""Recovering a mesh and its fields from the files of format 1, which hold nothing but VTK grids."""

from pathlib import Path
from typing import Any

import basix
import numpy as np

from ..discrete.components import components
from ..mesh.arrays import DIMENSIONS, MeshData, reference_faces, vertex_count
from ..mesh.points import lagrange
from ..physics.quantity import TEMPERATURE
from .grid import Piece

_UNITS = {TEMPERATURE: "K", "velocity": "m/s", "pressure": "Pa", "cem43": "min", "arrhenius": "1"}
_DOSES = ("cem43", "arrhenius")


def recovered(first: Piece, last: Piece) -> tuple[MeshData, dict[str, np.ndarray], dict[str, Any]]:
    """From the grids of the first and the last time: the mesh, where each field exists and jumps, and a description."""
    data, arrays = _mesh(first), first.arrays
    fluxes = {name: "heat_flux" if name == TEMPERATURE else f"{name}_flux" for name in arrays}
    scalars = [name for name in arrays if fluxes[name] in arrays and arrays[name].ndim == 1]
    indices = [points_of_cells(data, grid) for grid in (first, last)]
    marks, fields = {}, {}
    for name in (name for name in arrays if name not in map(fluxes.get, scalars)):
        marker = arrays.get("pressure" if name == "velocity" else name, arrays[name])[indices[0]]
        marks[f"support {name}"] = support = ~np.isnan(marker).reshape(len(marker), -1).any(axis=1)
        values = [grid.arrays[name][index] for grid, index in zip((first, last), indices, strict=True)]
        marks[f"cuts {name}"] = np.any([_jumps(data, first.degree, each, support) for each in values], axis=0)
        fields[name] = {
            "unit": _UNITS.get(name, ""),  # a species may have been in mol or in kg
            "degree": {"pressure": 1, "velocity": 2}.get(name, first.degree),
            "is_continuous": True,
            "is_partial": not support.all(),
            "is_dose": name in _DOSES,
        }
    # A cell was marked only with the smallest of its regions.
    names = first.region_names
    overlaps = len(data.regions) < len(names) or ("domain" in names and len(names) > 1)
    doubts = [
        f"A file of format 1 gives each cell to the smallest of its regions only, and some of {', '.join(names)} seem "
        "to have overlapped. A region that held another is loaded without it."
    ]
    return data, marks, {"fields": fields, "scalars": scalars, "doubts": doubts * overlaps}


def symmetry_doubt(path: Path, dim: int) -> str:
    others = "'axisymmetric'" if dim == 2 else "'cylindrical' or 'spherical'"
    return (
        f"{path} has format 1, which does not say whether x is a radius. This number takes the mesh to be planar, and "
        f"is wrong if it was not. Pass symmetry='planar' or {others} to load."
    )


def points_of_cells(data: MeshData, grid: Piece) -> np.ndarray:
    """Each cell's points in `grid`, where the cells are in another order if the run resumed on other ranks."""
    from scipy.spatial import KDTree  # slow to import

    cells, corners = grid.basix_cells, vertex_count(data.cell_type)
    centres = grid.coordinates[cells[:, :corners], : data.points.shape[1]].mean(axis=1)
    return cells[KDTree(centres).query(data.points[data.cells[:, :corners]].mean(axis=1))[1]]


def _mesh(grid: Piece) -> MeshData:
    from scipy.spatial import KDTree

    shape, cells = basix.CellType[grid.cell_name], grid.basix_cells
    points = grid.coordinates[:, : DIMENSIONS[grid.cell_name]]
    if grid.degree > 2:  # no mesh is of a higher degree
        table = lagrange(shape, grid.degree).tabulate(0, lagrange(shape, 2).points)[0, ..., 0]
        table[np.abs(table) < 1e-14] = 0
        points = (table @ points[cells]).reshape(-1, points.shape[1])
        cells = np.arange(len(points)).reshape(len(cells), -1)
    # Points were doubled between regions and ranks, and where a field jumps.
    twins = KDTree(points).query_pairs(1e-13 * np.abs(points).max(), output_type="ndarray")
    _, kept, merged = np.unique(components(len(points), *twins.T), return_index=True, return_inverse=True)
    regions = {name: np.flatnonzero(grid.regions == label) for label, name in enumerate(grid.region_names)}
    return MeshData(points[kept], grid.cell_name, merged[cells], {n: rows for n, rows in regions.items() if len(rows)})


def _jumps(data: MeshData, degree: int, values: np.ndarray, support: np.ndarray) -> np.ndarray:
    """For each cell and face, whether the cell on the other side has other `values` there."""
    faces, dim = reference_faces(data.cell_type), DIMENSIONS[data.cell_type]
    on_face = np.array(lagrange(basix.CellType[data.cell_type], degree).entity_closure_dofs[dim - 1])
    corners = np.sort(data.cells[:, faces]).reshape(-1, faces.shape[1])
    order = np.lexsort(corners.T)
    pairs = np.flatnonzero((np.diff(corners[order], axis=0) == 0).all(axis=1))
    here, there = order[pairs], order[pairs + 1]
    means = values[:, on_face].reshape(len(corners), -1).mean(axis=1)
    differs = np.abs(means[here] - means[there]) > 1e-12 * np.nanmax(np.abs(values))
    jumps = np.zeros(len(corners), bool)
    jumps[here] = jumps[there] = differs & support[here // len(faces)] & support[there // len(faces)]
    return jumps.reshape(-1, len(faces))
