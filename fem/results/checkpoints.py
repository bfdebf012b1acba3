"""The frames of a streamed run on disk, from which it resumes on any number of ranks.

Format 1. The folder holds
  index.jsonl          a line for the run (format, mesh, fields), then one for each frame once all its files are whole
  nodes-R-K.npz        for round R (one start or resumption) and rank K: each cell's number in the mesh, and its nodes
  frame-NNNNNN-K.npz   `values` and `rates`: the fields end to end, on the nodes of that round and rank
"""

import json
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ..discrete.system import System
from ..errors import InputError
from ..files import replacing, writing
from ..numerics.frames import Frame
from ..parallel import global_sum, on_root, together

FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """One frame, and what a run that resumes from it needs."""

    time: float
    span: float
    arrival: Any
    round: int
    ranks: int
    file: str | None  # the ParaView file, if this is a kept time
    resume: dict[str, Any]


class Checkpoints:
    """A sequence of frames, each read when it is asked for."""

    def __init__(self, system: System, folder: Path, *, resume: bool) -> None:
        self.system, self.folder, self.comm = system, folder, system.mesh.comm
        self._index = folder / "index.jsonl"
        header = {"format": FORMAT, "mesh": _mesh_signature(system), "fields": _field_list(system)}
        self.entries: list[Entry] = on_root(self.comm, partial(self._open, header, resume))
        self._round = self.entries[-1].round + 1 if self.entries else 0
        self._recent: dict[int, Frame] = {}
        nodes = {f"nodes{index}": unknown.dofs for index, unknown in enumerate(system.unknowns)}
        sizes = [len(unknown.array) for unknown in system.unknowns]
        self._write(
            f"nodes-{self._round}", cells=system.mesh.dolfinx.topology.original_cell_index, sizes=sizes, **nodes
        )

    def append(self, frame: Frame, file: str | None, resume: dict[str, Any]) -> None:
        self._write(f"frame-{len(self.entries):06d}", values=frame.values, rates=frame.rates)
        entry = Entry(float(frame.time), float(frame.span), frame.arrival, self._round, self.comm.size, file, resume)
        on_root(self.comm, partial(self._log, asdict(entry)))
        self.entries.append(entry)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: int) -> Frame:
        index %= len(self.entries)
        if index not in self._recent:
            if len(self._recent) > 2:
                del self._recent[next(iter(self._recent))]
            with together(self.comm):
                try:
                    frame = self._read(index)
                except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
                    raise InputError(f"The checkpoints in {self.folder} are damaged ({error}). Run afresh.") from error
            if self.entries[index].round != self._round:
                self._fill_twins(frame)
            self._recent[index] = frame
        return self._recent[index]

    def _fill_twins(self, frame: Frame) -> None:
        """Along a cut a rank can own nodes that none of its cells has. They come from the ranks that do."""
        assert frame.rates is not None
        for unknown, place in self.system.places.items():
            for array in (frame.values[place], frame.rates[place]) if unknown.is_cut else ():
                array[:] = unknown.averaged(unknown.dofs, array[unknown.dofs])

    def _read(self, index: int) -> Frame:
        entry, system = self.entries[index], self.system
        if entry.round == self._round:
            with np.load(self.folder / f"frame-{index:06d}-{self.comm.rank}.npz") as data:
                return Frame(entry.time, data["values"], data["rates"], entry.span, entry.arrival)
        mine = system.mesh.dolfinx.topology.original_cell_index
        arrays = {key: np.zeros(sum(len(unknown.array) for unknown in system.unknowns)) for key in ("values", "rates")}
        for rank in range(entry.ranks):
            with np.load(self.folder / f"nodes-{entry.round}-{rank}.npz") as nodes:
                _, here, there = np.intersect1d(mine, nodes["cells"], return_indices=True)
                if not len(here):
                    continue
                with np.load(self.folder / f"frame-{index:06d}-{rank}.npz") as data:
                    for key, array in arrays.items():
                        parts = np.split(data[key], np.cumsum(nodes["sizes"])[:-1])
                        for number, (unknown, part) in enumerate(zip(system.unknowns, parts, strict=True)):
                            source = unknown.unrolled(nodes[f"nodes{number}"][there])
                            array[system.places[unknown]][unknown.unrolled(unknown.dofs[here])] = part[source]
        return Frame(entry.time, arrays["values"], arrays["rates"], entry.span, entry.arrival)

    def _write(self, stem: str, **arrays: Any) -> None:
        with together(self.comm), replacing(self.folder / f"{stem}-{self.comm.rank}.npz") as scratch:
            np.savez(scratch, **arrays)

    def _log(self, record: dict[str, Any]) -> None:
        with writing(self._index), self._index.open("a", encoding="utf-8") as index:
            index.write(json.dumps(record) + "\n")

    def _open(self, header: dict[str, Any], resume: bool) -> list[Entry]:
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        text = self._index.read_text(encoding="utf-8") if self._index.exists() else ""
        lines = text.split("\n")[:-1]  # what follows the last newline was cut short
        if len(lines) > 1 and not resume:
            raise InputError(
                f"{self.folder.parent} holds an earlier run. Pass resume=True to go on with it; to start afresh, "
                "stream to another folder or remove that one."
            )
        if len(lines) <= 1:
            lines = [json.dumps(header)]
        try:
            stored = json.loads(lines[0])
            if stored["format"] != FORMAT:
                raise InputError(f"The checkpoints in {self.folder} have format {stored['format']}. Upgrade Nusselt.")
            entries = [Entry(**json.loads(line)) for line in lines[1:]]
            same = stored["fields"] == header["fields"] and np.allclose(stored["mesh"], header["mesh"], 1e-9, 0)
        except (json.JSONDecodeError, KeyError, TypeError) as error:
            raise InputError(f"{self._index} is damaged ({error}). Run afresh in another folder.") from error
        if not same:
            raise InputError(f"The run in {self.folder.parent} has another mesh or other fields. Use another folder.")
        with replacing(self._index) as scratch:
            scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return entries


def _field_list(system: System) -> list[list[Any]]:
    return [[unknown.name, unknown.degree, unknown.index_map.size_global] for unknown in system.unknowns]


def _mesh_signature(system: System) -> list[float]:
    """Sums that change if a cell moves, turns or takes another number."""
    mesh = system.mesh
    geometry = mesh.dolfinx.geometry
    places = np.abs(geometry.x) @ [1.0, 1.3, 1.7]
    weights = (mesh.dolfinx.topology.original_cell_index % 1009 + 1.0) @ places[geometry.dofmaps[0]]
    return [mesh.num_cells, *global_sum(mesh.comm, weights).tolist()[:2]]
