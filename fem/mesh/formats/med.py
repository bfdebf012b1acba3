"""Salome's MED, which is HDF5. Groups of cells, faces and nodes become names."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ..raw import MED_ORDER, Block, RawMesh, add_group
from .text import decode

_SHAPES = {
    "point": "PO1",
    "interval": "SE2 SE3",
    "triangle": "TR3 TR6",
    "quadrilateral": "QU4 QU8 QU9",
    "tetrahedron": "TE4 T10",
    "hexahedron": "HE8 H20 H27",
    "prism": "PE6 P15 P18",
    "pyramid": "PY5 P13",
}
_NAME_LENGTH = 80


def read(path: Path) -> RawMesh:
    with h5py.File(path, "r") as file:
        meshes = list(file["ENS_MAA"])
        if len(meshes) != 1:
            raise InputError(f"it holds {len(meshes)} meshes ({', '.join(meshes)}) and not one")
        mesh = file["ENS_MAA"][meshes[0]]
        dim = int(mesh.attrs["ESP"])
        if "NOE" not in mesh:
            mesh = mesh[min(mesh)]  # the first time step
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{meshes[0]}", {})
        element_families = _families(families.get("ELEME", {}))
        blocks = []
        for code, elements in mesh["MAI"].items():
            shape = next((shape for shape, codes in _SHAPES.items() if code in codes.split()), None)
            if shape is None:
                raise InputError(f"it has elements of the MED type {code}, which cannot be read")
            nodes = elements["NOD"][()].reshape(-1, int(elements["NOD"].attrs["NBR"])).T.astype(np.int64) - 1
            blocks.append(Block.from_file(shape, nodes, MED_ORDER, _groups(elements, element_families)))
        node_sets = _groups(mesh["NOE"], _families(families.get("NOEUD", {})))
        return RawMesh(mesh["NOE/COO"][()].reshape(dim, -1).T, blocks, node_sets)


def _families(folder: Any) -> dict[int, list[str]]:
    """The groups to which the members of each family belong."""
    families = {}
    for family in folder.values():
        letters = family["GRO/NOM"][()].tobytes() if "GRO" in family else b""
        names = (letters[start : start + _NAME_LENGTH] for start in range(0, len(letters), _NAME_LENGTH))
        families[int(family.attrs["NUM"])] = [decode(name.split(b"\0")[0]).strip() for name in names]
    return families


def _groups(members: Any, families: dict[int, list[str]]) -> dict[str, np.ndarray]:
    groups: dict[str, np.ndarray] = {}
    if "FAM" in members:
        tags = members["FAM"][()]
        for tag in np.unique(tags[tags != 0]).tolist():
            for name in families.get(tag, [str(tag)]):
                add_group(groups, name, np.flatnonzero(tags == tag))
    return groups
