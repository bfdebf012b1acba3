"""Fields laid out on the points of a VTK grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from dolfinx import cpp

from ..discrete.spaces import Nodes
from ..mesh import Mesh
from ..mesh.points import face_nodes, geometry_degree, nodes, union
from ..mesh.winding import positive_cells
from ..physics.regional import region_labels

# VTK's cell types of degree one, of degree two, and of any degree.
_CELL_TYPES = {
    "interval": (3, 21, 68),
    "triangle": (5, 22, 69),
    "quadrilateral": (9, 28, 70),
    "tetrahedron": (10, 24, 71),
    "hexahedron": (12, 29, 72),
}


@dataclass(frozen=True)
class Piece:
    """A part of a grid, or all of it."""

    coordinates: np.ndarray
    cells: np.ndarray
    cell_type: int
    regions: np.ndarray
    region_names: tuple[str, ...]
    arrays: Mapping[str, np.ndarray]

    @property
    def cell_name(self) -> str:
        return next(name for name, types in _CELL_TYPES.items() if self.cell_type in types)

    @property
    def degree(self) -> int:
        return _CELL_TYPES[self.cell_name].index(self.cell_type) + 1

    @property
    def basix_cells(self) -> np.ndarray:
        """`cells`, with their nodes in Basix's order."""
        return self.cells[:, cpp.io.perm_vtk(cpp.mesh.to_type(self.cell_name), self.cells.shape[1])]

    @staticmethod
    def joined(pieces: list["Piece"]) -> "Piece":
        pieces = [piece for piece in pieces if len(piece.cells)] or pieces
        starts = np.cumsum([0, *(len(piece.coordinates) for piece in pieces[:-1])])
        return Piece(
            np.concatenate([piece.coordinates for piece in pieces]),
            np.concatenate([piece.cells + start for piece, start in zip(pieces, starts, strict=True)]),
            pieces[0].cell_type,
            np.concatenate([piece.regions for piece in pieces]),
            pieces[0].region_names,
            {name: np.concatenate([piece.arrays[name] for piece in pieces]) for name in pieces[0].arrays},
        )

    @staticmethod
    def from_vtk(grid: Any) -> "Piece":
        from vtkmodules.util.numpy_support import vtk_to_numpy

        count, data, names = grid.GetNumberOfCells(), grid.GetPointData(), grid.GetFieldData()
        if not count:
            return Piece(np.empty((0, 3)), np.empty((0, 0), int), 0, np.empty(0, int), (), {})
        names = names.GetAbstractArray("region_names")
        return Piece(
            vtk_to_numpy(grid.GetPoints().GetData()),
            vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(count, -1),
            grid.GetCellType(0),
            vtk_to_numpy(grid.GetCellData().GetArray("region")),
            tuple(map(names.GetValue, range(names.GetNumberOfValues()))),
            {data.GetArrayName(row): vtk_to_numpy(data.GetArray(row)) for row in range(data.GetNumberOfArrays())},
        )

    def to_vtk(self, time: float, numbers: Mapping[str, float] = {}) -> Any:
        from vtkmodules.util.numpy_support import numpy_to_vtk
        from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray
        from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkUnstructuredGrid

        def named(name: str, values: np.ndarray) -> Any:
            array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
            array.SetName(name)
            return array

        grid, points, cells, names = vtkUnstructuredGrid(), vtkPoints(), vtkCellArray(), vtkStringArray()
        points.SetData(named("Points", self.coordinates))
        grid.SetPoints(points)
        offsets = np.arange(len(self.cells) + 1) * self.cells.shape[1]
        cells.SetData(*(named("", part.astype(np.int64)) for part in (offsets, self.cells.ravel())))
        grid.SetCells(self.cell_type, cells)
        for name, values in self.arrays.items():
            grid.GetPointData().AddArray(named(name, values))
        grid.GetPointData().SetActiveScalars(next((n for n, values in self.arrays.items() if values.ndim == 1), ""))
        grid.GetCellData().AddArray(named("region", self.regions))
        names.SetName("region_names")
        for name in self.region_names:
            names.InsertNextValue(name)
        grid.GetFieldData().AddArray(names)
        for name, value in {**numbers, "TimeValue": time}.items():
            grid.GetFieldData().AddArray(named(name, np.array([value], float)))
        return grid


class Layout:
    """Cells of the highest degree among the fields and the mesh, so that nothing is lost.

    Points are doubled where a field jumps and between regions, where a flux may.
    """

    def __init__(self, mesh: Mesh, spaces: list[Nodes]) -> None:
        self.mesh = mesh
        self.degree = degree = max(geometry_degree(mesh), *(space.degree for space in spaces))
        self.points = nodes(mesh, mesh.cells(), degree)
        self._regions = region_labels(mesh, list(mesh.regions))
        dofs = Nodes(mesh, degree, cuts=union([space.cuts for space in spaces])).dofs
        keys = dofs.astype(np.int64) * (len(mesh.regions) + 1) + self._regions[:, None] + 1
        distinct, index = np.unique(keys, return_inverse=True)
        self.index, self._count = index.reshape(dofs.shape), len(distinct)
        self._coordinates = np.empty((self._count, 3))
        self._coordinates[self.index] = self.points.x
        cell = mesh.dolfinx.topology
        cells = positive_cells(self._coordinates, self.index, cell.cell_name(), degree)
        self._cells = cells[:, np.argsort(cpp.io.perm_vtk(cell.cell_type, dofs.shape[1]))]
        self._cell_type = _CELL_TYPES[cell.cell_name()][degree - 1]

    def sample(self, values: np.ndarray, support: np.ndarray | None = None, *, averaged: bool = False) -> np.ndarray:
        """From each cell's values at `points` to one at each point of the grid: NaN outside `support`."""
        if values.ndim == 3:
            values = np.pad(values, ((0, 0), (0, 0), (0, 3 - values.shape[2])))
        rows = slice(None) if support is None else support
        index, values = self.index[rows], values[rows]
        sampled = np.full((self._count, *values.shape[2:]), np.nan)
        sampled[index] = 0 if averaged else values
        if averaged:
            np.add.at(sampled, index, (values.T / np.bincount(index.ravel())[index].T).T)
        return sampled

    def on_faces(self, values: np.ndarray, faces: np.ndarray) -> np.ndarray:
        """As `sample`, for a field that lies on `faces`: NaN off them."""
        places = faces[:, :1], face_nodes(self.mesh, self.degree)[faces[:, 1]]
        sampled = np.full((self._count, *([3] if values.ndim == 3 else [])), np.nan)
        padding = [(0, 0), (0, 0), *([(0, 3 - values.shape[2])] if values.ndim == 3 else [])]
        sampled[self.index[places]] = np.pad(values[places], padding)
        return sampled

    def piece(self, arrays: Mapping[str, np.ndarray]) -> Piece:
        return Piece(self._coordinates, self._cells, self._cell_type, self._regions, self.mesh.regions, arrays)
