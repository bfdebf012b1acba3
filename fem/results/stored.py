"""Reading what `paraview.Series` wrote, in either format. Rank 0 reads, and hands each rank the values in its cells."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile

import numpy as np

from ..errors import InputError, NusseltError
from ..mesh import Mesh
from ..mesh.arrays import MeshData
from ..mesh.points import lagrange
from ..parallel import current_comm, on_root
from . import first_format
from .formulas import Nodal
from .grid import Piece
from .paraview import FORMAT, read_piece
from .probes import Probes
from .surface import SurfaceProbes


@dataclass(frozen=True)
class _Listed:
    time: float
    pieces: list[Path]
    stamps: dict[Path, tuple[int, int]]  # by which a file is known again

    @property
    def round(self) -> str:
        return self.pieces[0].name.partition("-")[0]

    @property
    def answers(self) -> Path:
        return self.pieces[0].with_name("-".join(self.pieces[0].stem.split("-")[:2]) + ".json")

    @property
    def meshes(self) -> list[Path]:
        return [self.pieces[0].with_name(f"{self.round}-mesh-{rank}.npz") for rank in range(len(self.pieces))]


class Stored:
    """`about` describes the result and its fields. Values are read when they are asked for."""

    def __init__(self, path: Path, symmetry: str | None) -> None:
        self.path, self.comm = path.absolute(), current_comm()
        self._data: MeshData | None = None
        self._marks: dict[str, np.ndarray] = {}  # for each field, the cells that have it and the faces where it jumps
        self._index: tuple[str, np.ndarray] | None = None  # for one round, each cell's points in its grid
        self._listed, self.about = on_root(self.comm, self._open)
        self.times = [listed.time for listed in self._listed]
        self.mesh = self._spread(symmetry)
        numbers = self.mesh.local.cell_numbers
        self._numbers = self.comm.gather(np.array(numbers))
        self.probes = {}
        for name in self.about["fields"]:
            support, cuts = (self._scatter(self._marks.get(f"{kind} {name}")) for kind in ("support", "cuts"))
            cells, faces = np.flatnonzero(support).astype(np.int32), np.argwhere(cuts).astype(np.int32)
            self.probes[name] = Probes(self.mesh, cells, faces)
            if self.about["fields"][name].get("is_on_faces"):
                on = np.argwhere(self._scatter(self._marks.get(f"faces {name}"))).astype(np.int32)
                self.probes[name] = SurfaceProbes(self.mesh, on, faces)
        if "doubts" not in self.about:
            self._data = None
        self._marks = {}

    def answers(self, row: int) -> dict[tuple[Any, ...], Any]:
        def read() -> list[list[Any]]:
            with self._reading(listed := self._listed[row]):
                return json.loads(listed.answers.read_bytes()) if listed.answers in listed.stamps else []

        return {tuple(answer[:-1]): answer[-1] for answer in on_root(self.comm, read)}

    def read(self, row: int) -> dict[str, Nodal]:
        """Every array at one of the times, in the degree that its field had."""
        shares: Any = [None] * self.comm.size

        def divide() -> None:
            with self._reading(listed := self._listed[row]):
                grid = Piece.joined([read_piece(piece) for piece in listed.pieces])
                if self._index is None or self._index[0] != listed.round:
                    self._index = listed.round, self._points_of_cells(listed, grid)
                for rank, numbers in enumerate(self._numbers or []):
                    used, index = np.unique(self._index[1][numbers], return_inverse=True)
                    shares[rank] = grid.degree, index, {name: values[used] for name, values in grid.arrays.items()}

        on_root(self.mesh.comm, divide)
        degree, index, arrays = self.comm.scatter(shares)
        return {
            name: self._nodal(degree, index, values, self.about["fields"].get(name)) for name, values in arrays.items()
        }

    def _nodal(self, degree: int, index: np.ndarray, values: np.ndarray, field: dict[str, Any] | None) -> Nodal:
        values = np.where(np.isnan(values), 0, values) if field and field.get("is_partial") else values
        values = values[:, : self.mesh.dim] if values.ndim == 2 else values
        cell, own = self.mesh.local.shape, min(degree, field["degree"] if field else degree)
        table = lagrange(cell, degree).tabulate(0, lagrange(cell, own).points)[0, ..., 0]
        if degree % own:
            values = np.einsum("ij,nj...->ni...", table, values[index]).reshape(-1, *values.shape[1:])
            dofs = np.arange(len(values)).reshape(len(index), len(table))
        else:
            dofs = index[:, table.argmax(axis=1)]
        return Nodal(own, dofs.astype(np.int32), values, is_continuous=bool(field and field["is_continuous"]))

    def _scatter(self, by_cell: np.ndarray | None) -> np.ndarray:
        return self.comm.scatter(None if by_cell is None else [by_cell[numbers] for numbers in self._numbers or []])

    def _spread(self, symmetry: str | None) -> Mesh:
        stated = None if symmetry == "planar" else symmetry
        if "symmetry" not in self.about:
            mesh = Mesh.from_data(self._data, stated)
            is_certain = symmetry is not None or mesh.dim == 3 or mesh.bounds[0, 0] < -1e-7 * mesh.bounds[1, 0]
            return mesh if is_certain else replace(mesh, _doubt=first_format.symmetry_doubt(self.path, mesh.dim))
        if symmetry is not None and stated != self.about["symmetry"]:
            raise InputError(
                f"{self.path} is {self.about['symmetry'] or 'planar'}, not {symmetry}. Leave out symmetry=."
            )
        return Mesh.from_data(self._data, self.about["symmetry"])

    def _open(self) -> tuple[list[_Listed], dict[str, Any]]:
        with self._reading(None):
            root = ElementTree.parse(self.path).getroot()
            version = root.get("nusselt_format")
            if version is None:
                raise InputError(f"{self.path} was not written by Nusselt. Open it with pyvista.get_reader.")
            if int(version) > FORMAT:
                raise InputError(f"{self.path} has format {version}. Upgrade Nusselt.")
            listed = [self._list(entry.attrib, int(version)) for entry in root.iter("DataSet")]
            if int(version) == 1:
                ends = [Piece.joined([*map(read_piece, each.pieces)]) for each in (listed[0], listed[-1])]
                is_streamed = self.path.stem == "solution" and (self.path.parent / "checkpoints").is_dir()
                self._data, self._marks, about = first_format.recovered(*ends)
                return listed, {**about, "kind": "history" if is_streamed or len(listed) > 1 else "state"}
            about = json.loads(root.attrib["nusselt"])
            self._read_mesh(listed[-1], about)
            return listed, about

    def _list(self, entry: dict[str, str], version: int) -> _Listed:
        files = [self.path.parent / entry["file"]]
        if files[0].suffix == ".pvtu":
            files = [files[0].with_name(each.attrib["Source"]) for each in ElementTree.parse(files[0]).iter("Piece")]
        listed = _Listed(float(entry["timestep"]), files, {})
        listed.stamps.update({file: _stamp(file) for file in files + [listed.answers, *listed.meshes] * (version > 1)})
        return listed

    def _read_mesh(self, listed: _Listed, about: dict[str, Any]) -> None:
        shares = [_arrays(file) for file in listed.meshes]
        whole = {key: np.concatenate([share[key] for share in shares]) for key in shares[0]}
        order = np.argsort(whole["numbers"])
        points = np.zeros((whole["node numbers"].max() + 1, whole["points"].shape[1]))
        points[whole["node numbers"]] = whole["points"]
        regions = {name: np.sort(whole[f"region {row}"]) for row, name in enumerate(shares[0]["regions"].tolist())}
        boundaries = {
            name: np.unique(np.sort(whole[f"boundary {row}"]), axis=0)
            for row, name in enumerate(shares[0]["boundaries"].tolist())
        }
        self._data = MeshData(points, about["cell"], whole["cells"][order], regions, boundaries)
        for row, name in enumerate(about["fields"]):
            kinds = [kind for kind in ("support", "cuts", "faces") if f"{kind} {row}" in whole]
            self._marks |= {f"{kind} {name}": whole[f"{kind} {row}"][order] for kind in kinds}

    def _points_of_cells(self, listed: _Listed, grid: Piece) -> np.ndarray:
        if self._data is not None:
            return first_format.points_of_cells(self._data, grid)
        shares = [_arrays(file, "numbers", "grid points") for file in listed.meshes]
        starts = np.cumsum([0, *(share["grid points"].max(initial=-1) + 1 for share in shares)])
        index = np.concatenate([share["grid points"] + start for share, start in zip(shares, starts, strict=False)])
        return index[np.argsort(np.concatenate([share["numbers"] for share in shares]))]

    @contextmanager
    def _reading(self, listed: _Listed | None) -> Iterator[None]:
        try:
            if listed and any(not file.exists() or _stamp(file) != stamp for file, stamp in listed.stamps.items()):
                raise InputError(
                    f"The files of {self.path} have been removed or replaced since it was loaded. Load it again."
                )
            yield
        except NusseltError:
            raise
        except FileNotFoundError as error:
            raise InputError(
                f"{error.filename} is missing. A result is its .pvd file and the folder of pieces beside it: take both."
            ) from None
        except (OSError, ValueError, LookupError, TypeError, EOFError, BadZipFile, ElementTree.ParseError) as error:
            raise InputError(
                f"{self.path} or one of its pieces is damaged ({error}). Save the result again."
            ) from error


def _stamp(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def _arrays(file: Path, *keys: str) -> dict[str, np.ndarray]:
    with file.open("rb") as content, np.load(content) as data:
        return {key: data[key] for key in keys or data}
