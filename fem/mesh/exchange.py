"""Moving rows of arrays between ranks."""

import math

import numpy as np
from mpi4py import MPI

from ..parallel import global_max, global_min
from .arrays import CHUNK


class Route:
    """Carries each row to the rank that `destinations` names, and answers back. All of it is collective."""

    def __init__(self, comm: MPI.Intracomm, destinations: np.ndarray) -> None:
        self._comm = comm
        in_order = not np.any(destinations[1:] < destinations[:-1])
        narrow = destinations.astype(np.min_scalar_type(comm.size))  # narrow integers sort in linear time
        self._order = None if in_order else np.argsort(narrow, kind="stable")
        self._sent = np.bincount(destinations, minlength=comm.size)
        self.received = np.array(comm.alltoall(self._sent.tolist()))

    def send(self, rows: np.ndarray) -> np.ndarray:
        """The rows that arrive here, those of rank 0 first."""
        ordered = rows if self._order is None else rows.take(self._order, axis=0)
        return self._swap(ordered, self._sent, self.received)

    def reply(self, answers: np.ndarray) -> np.ndarray:
        """Return one answer for each row that arrived; get one for each row that was sent."""
        returned = self._swap(answers, self.received, self._sent)
        if self._order is None:
            return returned
        unsorted = np.empty_like(returned)
        unsorted[self._order] = returned
        return unsorted

    def _swap(self, rows: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return rows
        width = math.prod(rows.shape[1:])
        arrived = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
        self._comm.Alltoallv([np.ascontiguousarray(rows), sent * width], [arrived, received * width])
        return arrived


class Lookup:
    """Access by global row number to an array of which each rank holds `held` consecutive rows. Collective."""

    def __init__(self, comm: MPI.Intracomm, held: int, wanted: np.ndarray) -> None:
        ends = np.cumsum(comm.allgather(held))
        self.held = held
        self.route = Route(comm, np.searchsorted(ends, wanted, side="right"))
        self.asked = self.route.send(wanted) - (ends[comm.rank] - held)

    def fetch(self, share: np.ndarray) -> np.ndarray:
        """The wanted rows of the array whose rows on this rank are `share`."""
        return self.route.reply(share.take(self.asked, axis=0))


def first_row(comm: MPI.Intracomm, held: int) -> int:
    """How many rows the ranks before this one hold."""
    return comm.exscan(held) or 0


def all_rows(comm: MPI.Intracomm, rows: np.ndarray) -> np.ndarray:
    """The rows of all ranks, on every rank."""
    return np.concatenate(comm.allgather(rows)) if comm.size > 1 else rows


def bounding_box(comm: MPI.Intracomm, points: np.ndarray) -> np.ndarray:
    """The least and the greatest of each coordinate of all ranks' points: shape (2, dim)."""
    return np.array([[extreme(comm, column) for column in points.T] for extreme in (global_min, global_max)])


def distinct(numbers: np.ndarray) -> np.ndarray:
    """The non-negative `numbers` of a table, each once and in ascending order."""
    span = int(numbers.max(initial=-1)) + 1
    if span > 8 * numbers.size:
        return np.unique(numbers).astype(np.int64)
    present = np.zeros(span, bool)
    for start in range(0, len(numbers), CHUNK):
        present[numbers[start : start + CHUNK].astype(np.intp, copy=False)] = True
    return np.flatnonzero(present)


def compact(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `distinct` numbers of a table, and the place of each entry among them."""
    used = distinct(numbers)
    span = int(used.max(initial=-1)) + 1
    if span == len(used):
        return used, numbers
    if span > 8 * numbers.size:
        return used, np.searchsorted(used, numbers)
    places = np.empty(span, np.int32)
    places[used] = np.arange(len(used), dtype=np.int32)
    return used, renumbered(numbers, places)


def renumbered(numbers: np.ndarray, new: np.ndarray) -> np.ndarray:
    """`new[numbers]`, without the 64-bit copy of the whole table that NumPy would make."""
    result = np.empty(numbers.shape, new.dtype)
    for start in range(0, len(numbers), CHUNK):
        result[start : start + CHUNK] = new.take(numbers[start : start + CHUNK])
    return result
