"""VTK's unstructured grids, read by VTK. An array of integers on the cells gives the names."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from ...errors import InputError
from ..raw import SHAPE_DIMENSIONS, VTK_ORDER, Block, RawMesh
from .tags import choose_tags, groups_from_tags
from .text import CUT_SHORT, is_wide, read_text

_PIXEL, _VOXEL = 8, 11  # their vertices are in Basix's order already
_TYPES = {
    "point": (1,),
    "interval": (3, 21, 68),
    "triangle": (5, 22, 69),
    "quadrilateral": (_PIXEL, 9, 23, 28, 70),
    "tetrahedron": (10, 24, 71),
    "hexahedron": (_VOXEL, 12, 25, 29, 72),
    "prism": (13, 26, 32, 73),
    "pyramid": (14, 27),
}
_SHAPES = {kind: shape for shape, kinds in _TYPES.items() for kind in kinds}


def read(path: Path) -> RawMesh:
    grid = _grid(path)
    raw = RawMesh(np.array(vtk_to_numpy(grid.GetPoints().GetData()), float), [])
    connectivity = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    kinds = np.fromiter(map(grid.GetCellType, range(len(offsets) - 1)), np.int64)
    if unknown := set(np.unique(kinds).tolist()) - set(_SHAPES):
        raise InputError(f"it has cells of the VTK type {min(unknown)}, such as polygons, which cannot be read")
    dim = max(SHAPE_DIMENSIONS[_SHAPES[kind]] for kind in np.unique(kinds))
    arrays = _arrays(grid.GetCellData())
    chosen = choose_tags(arrays, raw.notices)
    declared = {name: entry.ravel() for name, entry in _arrays(grid.GetFieldData()).items() if entry.size == 2}
    codes = 256 * np.diff(offsets) + kinds
    for code in np.unique(codes).tolist():
        (width, kind), rows = divmod(code, 256), np.flatnonzero(codes == code)
        shape, nodes = _SHAPES[kind], connectivity[offsets[rows, None] + np.arange(width)]
        block = Block(shape, nodes) if kind in (_PIXEL, _VOXEL) else Block.from_file(shape, nodes, VTK_ORDER)
        if chosen:
            names = {int(tag): name for name, (tag, tag_dim) in declared.items() if tag_dim == block.dim}
            block.groups = groups_from_tags(arrays[chosen][rows], names, keep_zero=block.dim == dim)
        raw.blocks.append(block)
    return raw


def _grid(path: Path) -> Any:
    with path.open("rb") as stream:
        in_utf16 = is_wide(stream.read(2))
        stream.seek(max(path.stat().st_size - 4096, 0))
        if b"</VTKFile>" not in stream.read().replace(b"\0", b""):
            raise InputError(f"it does not end with </VTKFile>, so {CUT_SHORT}")
    # VTK reports a fault by printing it, and carries on.
    messages, window, verbosity = (
        vtkStringOutputWindow(),
        vtkOutputWindow.GetInstance(),
        vtkLogger.GetCurrentVerbosityCutoff(),
    )
    vtkOutputWindow.SetInstance(messages)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        if in_utf16:  # which VTK cannot parse
            reader.ReadFromInputStringOn()
            reader.SetInputString(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path)))
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(window)
        vtkLogger.SetStderrVerbosity(verbosity)
    if fault := re.search(r"ERROR.*\n.*?\): (.*)", messages.GetOutput()):
        raise InputError(f"VTK says: {fault[1].strip().rstrip('.')}")
    if not reader.GetOutput().GetNumberOfCells():
        raise InputError("it holds no cells")
    return reader.GetOutput()


def _arrays(data: Any) -> dict[str, np.ndarray]:
    arrays = (data.GetArray(number) for number in range(data.GetNumberOfArrays()))
    return {array.GetName(): vtk_to_numpy(array) for array in arrays if array is not None}
