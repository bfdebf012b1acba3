"""VTK's XML and legacy files, read by VTK. An array of integers on the cells gives the names."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from ...errors import InputError
from ..memory import check_cells_here
from ..raw import SHAPE_DIMENSIONS, VTK_ORDER, Block, RawMesh
from .tags import choose_tags, groups_from_tags
from .text import CUT_SHORT, is_wide, opened, read_bytes, read_text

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
    if np.any(arrays.get("vtkGhostType", 0) & 1):
        raise InputError("it has ghost cells, so it is one partition of a mesh. Save the whole mesh in one file")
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
    with opened(path) as stream:
        is_legacy = b"# vtk" in stream.read(100).replace(b"\0", b"")
    with _raising_faults():
        grid = _legacy_grid(path) if is_legacy else _xml_grid(path)
    if not grid.GetNumberOfCells():
        raise InputError("it holds no cells, so it is cut short or has only points")
    return grid


def _xml_grid(path: Path) -> Any:
    with path.open("rb") as stream:
        in_utf16 = is_wide(stream.read(2))
        stream.seek(max(path.stat().st_size - 4096, 0))
        if b"</VTKFile>" not in stream.read().replace(b"\0", b""):
            raise InputError(f"it does not end with </VTKFile>, so {CUT_SHORT}")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    if in_utf16:  # which VTK cannot parse
        reader.ReadFromInputStringOn()
        reader.SetInputString(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path)))
    reader.Update()
    return reader.GetOutput()


def _legacy_grid(path: Path) -> Any:
    content = read_bytes(path)
    if not re.search(rb"(?im)^BINARY\s", content[:1000]):
        content = read_text(path).lstrip().encode() + b"\n"
    # VTK sets memory aside for what is declared, and takes cells that have no types.
    counts = re.findall(rb"(?im)^(?:POINTS|CELLS|CELL_TYPES|POLYGONS|LINES) +(\d+) *(\d*)", content)
    if any(int(count or 0) > len(content) for pair in counts for count in pair) or (
        re.search(rb"(?im)^CELLS ", content) and not re.search(rb"(?im)^CELL_TYPES +\d", content)
    ):
        raise InputError(f"it does not hold as much as it declares, so {CUT_SHORT}")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "plain.vtk").write_bytes(content)
        reader = vtkDataSetReader()
        reader.SetFileName(str(Path(scratch, "plain.vtk")))
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
        reader.Update()
    data = reader.GetOutput()
    if data is None:
        raise InputError(f"it has no DATASET, so {CUT_SHORT}")
    if data.IsA("vtkUnstructuredGrid"):
        return data
    check_cells_here(data.GetNumberOfCells(), 3)
    unstructured = vtkAppendFilter()
    unstructured.AddInputData(data)
    unstructured.Update()
    return unstructured.GetOutput()


@contextmanager
def _raising_faults() -> Iterator[None]:
    """VTK reports a fault by printing it, and carries on."""
    messages, window = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(messages)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(window)
        vtkLogger.SetStderrVerbosity(verbosity)
    if re.search(r"Error reading|Cannot read|Unexpected EOF|[Pp]remature", messages.GetOutput()):
        raise InputError(f"it does not hold as much as it declares, so {CUT_SHORT}")
    if fault := re.search(r"ERROR.*\n.*?\): (.*)", messages.GetOutput()):
        raise InputError(f"VTK says: {fault[1].strip().rstrip('.')}")


def _arrays(data: Any) -> dict[str, np.ndarray]:
    arrays = (data.GetArray(number) for number in range(data.GetNumberOfArrays()))
    return {array.GetName(): vtk_to_numpy(array) for array in arrays if array is not None}
