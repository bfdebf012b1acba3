"""Files for ParaView and for `load`.

Format 2. NAME.pvd lists the times, and describes the result in JSON in its attribute `nusselt`. NAME_pieces holds
  R-NNNNNN-K.vtu   for round R (one saving, start or resumption), each time and rank K: the grid with its arrays
  R-NNNNNN.json    the flows, balances, lumps and controls at that time
  R-mesh-K.npz     that rank's cells with their names, their points in the grid, and where each field exists and jumps
Format 1 had the grids alone.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError
from ..files import replacing, writing
from ..parallel import on_root, together
from .description import described, mesh_arrays
from .grid import Layout, Piece
from .lock import locked

if TYPE_CHECKING:
    from .field import Field

FORMAT = 2
_OURS = re.compile(r"(\d+)-(\d{6}(-\d+\.vtu|\.vtu|\.pvtu|\.json)|mesh-\d+\.npz)")


class Series:
    """Writes beside whatever the folder held. That is replaced only once the new `.pvd` is whole.

    Use it in a `with` block, during which no other run can write under that name. `about` is for `load`.
    """

    def __init__(self, layout: Layout, folder: str | os.PathLike[str], name: str) -> None:
        if not name or name.startswith(".") or re.search(r"[/\\\x00-\x1f]", name):
            raise InputError(f"{name!r} cannot name a file. Pass a plain name=, such as 'solution'.")
        self.layout, self.comm = layout, layout.mesh.comm
        self.path = Path(folder) / f"{name}.pvd"
        self.pieces = Path(folder) / f"{name}_pieces"
        self.entries: list[tuple[float, str]] = []
        self._unlisted: list[Path] = []  # this rank's files that the .pvd does not name yet
        self._held, self._has_mesh = ExitStack(), False
        self.about: dict[str, Any] = {"kind": "state", "scalars": []}

    def __enter__(self) -> Self:
        with ExitStack() as held:
            held.enter_context(locked(self.comm, self.pieces))
            self._round = on_root(self.comm, self._next_round)
            self._held = held.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._held.close()

    def adopt(self, time: float, file: str) -> bool:
        """List a file of an earlier round, unless it is gone or of format 1."""
        files = self.pieces / file, (self.pieces / file).with_suffix(".json")
        if is_there := on_root(self.comm, lambda: all(each.exists() for each in files)):
            self.entries.append((time, file))
        return is_there

    def describe(self, fields: Mapping[str, Field]) -> None:
        self.about |= described(self.layout, fields)

    def add(
        self,
        time: float,
        arrays: Mapping[str, np.ndarray],
        fields: Mapping[str, Field],
        answers: list[Any],
        numbers: Mapping[str, float] = {},
    ) -> str:
        """Write the grid at one time, and return its file's name. `arrays` has the `fields`, and their fluxes."""
        if not self._has_mesh:
            self.describe(fields)
            share: dict[str, Any] = mesh_arrays(self.layout, fields)
            self._unlisted.append(self.pieces / f"{self._round}-mesh-{self.comm.rank}.npz")
            with self._tidying_on_failure(), together(self.comm), replacing(self._unlisted[-1]) as scratch:
                np.savez(scratch, **share)
            self._has_mesh = True
        stem = f"{self._round}-{len(self.entries):06d}"
        files = [f"{stem}-{rank}.vtu" for rank in range(self.comm.size)] if self.comm.size > 1 else [f"{stem}.vtu"]
        escaped = {escape(name): values for name, values in arrays.items()}  # VTK writes names as they are
        with self._tidying_on_failure(), together(self.comm):
            self._unlisted.append(self.pieces / files[self.comm.rank])
            field_data = {escape(name): value for name, value in numbers.items()}
            _write_piece(self.layout.piece(escaped).to_vtk(time, field_data), self._unlisted[-1])
            if self.comm.rank == 0:
                self._unlisted.append(self.pieces / f"{stem}.json")
                with replacing(self._unlisted[-1]) as scratch:
                    scratch.write_text(json.dumps(answers), encoding="utf-8")
            if self.comm.size > 1 and self.comm.rank == 0:
                self._unlisted.append(self.pieces / f"{stem}.pvtu")
                _write_xml(_parallel_index(arrays, files), self._unlisted[-1])
        self.entries.append((time, f"{stem}.pvtu" if self.comm.size > 1 else files[0]))
        return self.entries[-1][1]

    def publish(self) -> None:
        """Make the `.pvd` list the times written so far."""
        root = ElementTree.Element("VTKFile", type="Collection", version="1.0", nusselt_format=str(FORMAT))
        root.set("nusselt", json.dumps(self.about, default=str))
        collection = ElementTree.SubElement(root, "Collection")
        for time, file in self.entries:
            ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=f"{self.pieces.name}/{file}")
        on_root(self.comm, lambda: _write_xml(root, self.path))
        self._unlisted.clear()

    def finish(self) -> Path:
        with self._tidying_on_failure():
            self.publish()
        on_root(self.comm, self._remove_stale)
        return self.path

    @contextmanager
    def _tidying_on_failure(self) -> Iterator[None]:
        """Give back the room that pieces take which no `.pvd` will ever list."""
        try:
            yield
        except Exception:
            for file in self._unlisted:
                with suppress(OSError):
                    file.unlink()
            raise

    def _next_round(self) -> int:
        with writing(self.pieces):
            rounds = [int(match[1]) for file in self.pieces.iterdir() if (match := _OURS.fullmatch(file.name))]
        return max(rounds, default=-1) + 1

    def _remove_stale(self) -> None:
        listed = {Path(file).stem for _, file in self.entries}
        listed |= {f"{stem.partition('-')[0]}-mesh" for stem in listed}
        for file in self.pieces.iterdir():
            if _OURS.fullmatch(file.name) and "-".join(file.stem.split("-")[:2]) not in listed:
                file.unlink()


def read_piece(path: Path) -> Piece:
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader, errors = vtkXMLUnstructuredGridReader(), []
    reader.ReadFromInputStringOn()
    reader.SetInputString(text := path.read_text(encoding="utf-8"))
    reader.AddObserver("ErrorEvent", lambda *_: errors.append(True))
    if text.rstrip().endswith("</VTKFile>"):
        reader.Update()
        if not errors:
            return Piece.from_vtk(reader.GetOutput())
    raise ValueError(f"{path.name} is not a whole VTK file")


def _write_piece(grid: object, path: Path) -> None:
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetDataModeToBinary()
    writer.SetCompressorTypeToZLib()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()  # VTK's own file output crashes on a full disk
    if not writer.Write() or writer.GetErrorCode():
        raise MemoryError(f"There is not enough memory to write {path}.")
    # A vector that has no value in this piece has a range of NaN, which VTK writes and cannot read.
    text = writer.GetOutputString()
    if "nan\n" in text:
        text = re.sub(r"-?nan(?=\s*</Value>)", "0", text)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _parallel_index(arrays: Mapping[str, np.ndarray], files: list[str]) -> ElementTree.Element:
    add = ElementTree.SubElement
    root = ElementTree.Element("VTKFile", type="PUnstructuredGrid", version="2.2")
    grid = add(root, "PUnstructuredGrid", GhostLevel="0")
    point_data = add(grid, "PPointData")
    for name, values in arrays.items():
        add(point_data, "PDataArray", type="Float64", Name=name, NumberOfComponents="3" if values.ndim == 2 else "1")
    add(add(grid, "PCellData"), "PDataArray", type="Int32", Name="region")
    add(add(grid, "PPoints"), "PDataArray", type="Float64", Name="Points", NumberOfComponents="3")
    for file in files:
        add(grid, "Piece", Source=file)
    return root


def _write_xml(root: ElementTree.Element, path: Path) -> None:
    ElementTree.indent(root)
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
