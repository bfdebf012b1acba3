"""The frames of a streamed run on disk, from which it resumes on any number of ranks.

Format 2. The folder holds
  index.jsonl          a line for the run (format, mesh, fields), then one for each frame once all its files are whole
  nodes-R-K.npz        for round R (one start or resumption) and rank K: each cell's number in the mesh, and its nodes
  frame-NNNNNN-K.npz   `values` and `rates`: the fields end to end, on the nodes of that round and rank,
                       and then the unknowns that are one number
Each .npz and each frame's line has the `token` of its round, by which another run's files are told from this one's.
Format 1 had no tokens, and no `past` in the notes of a frame.
"""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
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
from .solution import Solution

FORMAT = 2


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
    token: str = ""


class Checkpoints:
    """A sequence of frames, each read when it is asked for."""

    def __init__(self, solution: Solution, folder: Path, *, resume: bool) -> None:
        system = solution.system
        self._solution, self.folder, self.comm = solution, folder.absolute(), system.mesh.comm
        self._index, self._token = self.folder / "index.jsonl", self.comm.bcast(secrets.token_hex(8))
        header = {"format": FORMAT, "mesh": _mesh_signature(system), "fields": _field_list(system)}
        self.entries: list[Entry] = on_root(self.comm, partial(self._open, header, resume))
        self._round = self.entries[-1].round + 1 if self.entries else 0
        self._recent: dict[int, Frame] = {}

    def append(self, frame: Frame, file: str | None, resume: dict[str, Any]) -> None:
        on_root(self.comm, self._check_index)
        if not self.entries or self.entries[-1].round != self._round:
            unknowns, cells = self._solution.system.unknowns, self._solution.mesh.local.cell_numbers
            nodes = {f"nodes{index}": unknown.dofs for index, unknown in enumerate(unknowns)}
            self._write(f"nodes-{self._round}", cells=cells, sizes=[len(each.array) for each in unknowns], **nodes)
        self._write(f"frame-{len(self.entries):06d}", values=frame.values, rates=frame.rates)
        entry = Entry(
            float(frame.time), float(frame.span), frame.arrival, self._round, self.comm.size, file, resume, self._token
        )
        on_root(self.comm, partial(self._log, asdict(entry)))
        self.entries.append(entry)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: int) -> Frame:
        index %= len(self.entries)
        if index not in self._recent:
            if len(self._recent) > 2:
                del self._recent[next(iter(self._recent))]
            # The nodes of another round are in another order.
            system = self._solution.system if self.entries[index].round != self._round else None
            with together(self.comm):
                try:
                    frame = self._read(index, system)
                except FileNotFoundError:
                    raise self._gone() from None
                except InputError:
                    raise
                except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
                    raise InputError(f"The checkpoints in {self.folder} are damaged ({error}). Run afresh.") from error
            if system:
                self._fill_twins(frame, system)
            self._recent[index] = frame
        return self._recent[index]

    def _fill_twins(self, frame: Frame, system: System) -> None:
        """Along a cut a rank can own nodes that none of its cells has. They come from the ranks that do."""
        assert frame.rates is not None
        for unknown, place in system.places.items():
            for array in (frame.values[place], frame.rates[place]) if unknown.is_cut else ():
                array[:] = unknown.averaged(unknown.dofs, array[unknown.dofs])

    def _read(self, index: int, system: System | None) -> Frame:
        entry = self.entries[index]
        if system is None:
            with self._opened(f"frame-{index:06d}-{self.comm.rank}", entry) as data:
                return Frame(entry.time, data["values"], data["rates"], entry.span, entry.arrival)
        mine = system.mesh.local.cell_numbers
        arrays = {key: np.zeros(sum(len(unknown.array) for unknown in system.places)) for key in ("values", "rates")}
        for rank in range(entry.ranks):
            with self._opened(f"nodes-{entry.round}-{rank}", entry) as nodes:
                _, here, there = np.intersect1d(mine, nodes["cells"], return_indices=True)
                if rank and not len(here):
                    continue
                with self._opened(f"frame-{index:06d}-{rank}", entry) as data:
                    for key, array in arrays.items():
                        *parts, numbers = np.split(data[key], np.cumsum(nodes["sizes"]))
                        array[len(array) - len(numbers) :] = numbers
                        for number, (unknown, part) in enumerate(zip(system.unknowns, parts, strict=True)):
                            source = unknown.unrolled(nodes[f"nodes{number}"][there])
                            array[system.places[unknown]][unknown.unrolled(unknown.dofs[here])] = part[source]
        return Frame(entry.time, arrays["values"], arrays["rates"], entry.span, entry.arrival)

    @contextmanager
    def _opened(self, stem: str, entry: Entry) -> Iterator[Any]:
        with np.load(self.folder / f"{stem}.npz") as data:
            if str(data.get("token", "")) != entry.token:
                raise self._gone()
            yield data

    def _gone(self) -> InputError:
        return InputError(
            f"The files of this run in {self.folder.parent} have been removed, or replaced by those of another run. "
            "A streamed run reads its states from there: run it again, in a folder of its own."
        )

    def _check_index(self) -> None:
        """The lock does not outlast the removal of its folder, and not every file system has locks."""
        try:
            with self._index.open("rb") as index:
                index.seek(max(0, index.seek(0, os.SEEK_END) - len(self._last_line)))
                is_ours = index.read() == self._last_line
        except FileNotFoundError:
            is_ours = False
        if not is_ours:
            raise self._gone()

    def _write(self, stem: str, **arrays: Any) -> None:
        with together(self.comm), replacing(self.folder / f"{stem}-{self.comm.rank}.npz") as scratch:
            np.savez(scratch, token=self._token, **arrays)

    def _log(self, record: dict[str, Any]) -> None:
        with writing(self._index), self._index.open("ab") as index:
            index.write(line := f"{json.dumps(record)}\n".encode())
        self._last_line = line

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
            if stored["format"] not in (1, FORMAT):
                raise InputError(f"The checkpoints in {self.folder} have format {stored['format']}. Upgrade Nusselt.")
            entries = [Entry(**json.loads(line)) for line in lines[1:]]
            same = stored["fields"] == header["fields"] and np.allclose(stored["mesh"], header["mesh"], 1e-9, 0)
        except (json.JSONDecodeError, KeyError, TypeError) as error:
            raise InputError(f"{self._index} is damaged ({error}). Run afresh in another folder.") from error
        if not same:
            raise InputError(f"The run in {self.folder.parent} has another mesh or other fields. Use another folder.")
        lines[0] = json.dumps({**stored, "format": FORMAT})
        self._last_line = f"{lines[-1]}\n".encode()
        with replacing(self._index) as scratch:
            scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return entries


def _field_list(system: System) -> list[list[Any]]:
    fields = [[unknown.name, unknown.degree, unknown.index_map.size_global] for unknown in system.unknowns]
    return fields + [[equation.number.name, 0, 1] for equation in system.numbers]


def _mesh_signature(system: System) -> list[float]:
    """Sums that change if a cell moves, turns or takes another number."""
    mesh = system.mesh
    geometry = mesh.dolfinx.geometry
    places = np.abs(geometry.x) @ [1.0, 1.3, 1.7]
    weights = (mesh.local.cell_numbers % 1009 + 1.0) @ places[geometry.dofmaps[0]]
    return [mesh.num_cells, *global_sum(mesh.comm, weights).tolist()[:2]]
