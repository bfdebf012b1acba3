"""Exodus II, in netCDF-3 or netCDF-4. Element blocks, side sets and node sets become names."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import netcdf_file

from ...errors import InputError
from ..raw import Numbering, RawMesh, add_group, node_counts
from .elements import block_of, face_block
from .text import decode

_SHAPES = {
    **dict.fromkeys(("BAR", "BEA", "TRU", "EDG", "ROD"), "interval"),
    **dict.fromkeys(("QUA", "SHE"), "quadrilateral"),
    **dict.fromkeys(("SPH", "CIR", "POI"), "point"),
    **{"TRI": "triangle", "TET": "tetrahedron", "PYR": "pyramid", "WED": "prism", "HEX": "hexahedron"},
}
# The vertices of the sides 1, 2 and so on.
_SIDES = {
    "point": "0",
    "interval": "0 1",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "013 123 032 021",
    "pyramid": "014 124 234 304 0321",
    "prism": "0143 1254 0352 021 345",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
}
_DIMENSIONS = {shape: min(len(sides.split()[0]), 3) for shape, sides in _SIDES.items()} | {"point": 0}


def read(path: Path) -> RawMesh:
    with _variables(path) as file:
        if "el_blk_ids_global" in file and np.sum(file["el_blk_cnt_global"][:]) > sum(
            file[name].shape[0] for name in file if name.startswith("connect")
        ):
            raise InputError("it is one partition of a mesh. Join the partitions with SEACAS's epu")
        axes = file["coord"][:] if "coord" in file else [file[f"coord{x}"][:] for x in "xyz" if f"coord{x}" in file]
        raw = RawMesh(np.array(axes, float).T, [])
        nodes, tables = Numbering(np.arange(len(raw.points)) + 1), []
        for name, variable in _named(file, "eb", "connect"):
            code = np.asarray(variable.attrs["elem_type"] if hasattr(variable, "attrs") else variable.elem_type).item()
            code = (code if isinstance(code, str) else decode(code)).upper()
            if code[:3] not in _SHAPES:
                raise InputError(f"it has elements of the type {code}, which cannot be read")
            rows = nodes.rows(variable[:])
            shape = "interval" if code.startswith("SHE") and rows.shape[1] < 4 else _SHAPES[code[:3]]
            if shape in ("triangle", "tetrahedron"):  # bubble nodes follow those of first or second order
                rows = rows[:, : max(count for count in node_counts(shape) if count <= rows.shape[1])]
            raw.blocks.append(block_of(_DIMENSIONS[shape], rows, raw.points))
            raw.blocks[-1].groups[name] = np.arange(len(rows))
            sides = _SIDES[shape].split()
            if "SHELL" in code or (shape == "triangle" and len(axes) == 3 and _has_shell_sides(file)):
                sides = ["0123"[: node_counts(shape)[0]]] * 2 + sides  # its two faces come before its edges
            tables.append((rows, sides))
        for (name, elements), (_, sides) in zip(
            _named(file, "ss", "elem_ss"), _named(file, "ss", "side_ss"), strict=True
        ):
            raw.blocks += [face_block(faces, name) for faces in _faces(tables, elements[:] - 1, sides[:] - 1)]
        for name, members in _named(file, "ns", "node_ns"):
            add_group(raw.node_sets, name, nodes.rows(members[:]))
    return raw


@contextmanager
def _variables(path: Path) -> Iterator[Mapping[str, Any]]:
    with path.open("rb") as stream:
        mark = stream.read(4)
    if mark == b"CDF\5":
        raise InputError("it is in netCDF-5. Convert it with `nccopy -k nc4`")
    with h5py.File(path, "r") if mark == b"\x89HDF" else netcdf_file(path, mmap=False) as file:
        yield getattr(file, "variables", file)


def _named(file: Mapping[str, Any], kind: str, prefix: str) -> Iterator[tuple[str, Any]]:
    """The name and the variable of each block or set that is not empty."""
    ids = file[f"{kind}_prop1"][:] if f"{kind}_prop1" in file else []
    names = file[f"{kind}_names"][:] if f"{kind}_names" in file else np.zeros((len(ids), 0))
    for place, (number, letters) in enumerate(zip(ids, names, strict=True), start=1):
        if f"{prefix}{place}" in file:
            yield decode(letters.tobytes().split(b"\0")[0]).strip() or str(number), file[f"{prefix}{place}"]


def _has_shell_sides(file: Mapping[str, Any]) -> bool:
    """Whether triangles in space count their sides as shells do. Some writers of plane meshes count from the edges."""
    sides = np.concatenate([[3], *(variable[:] for _, variable in _named(file, "ss", "side_ss"))])
    return bool(sides.min() > 2 or sides.max() > 3 or np.ptp(file["coordz"][:] if "coordz" in file else 0))


def _faces(tables: list[tuple[np.ndarray, list[str]]], elements: np.ndarray, sides: np.ndarray) -> Iterator[np.ndarray]:
    """The vertices of those sides. Elements are counted through all blocks."""
    start, found = 0, 0
    for rows, of_shape in tables:
        inside = (elements >= start) & (elements < start + len(rows))
        for number, side in enumerate(of_shape):
            if len(chosen := elements[inside & (sides == number)] - start):
                found += len(chosen)
                yield rows[chosen][:, list(map(int, side))]
        start += len(rows)
    if found < len(elements):
        raise InputError("a side set has sides that no element has")
