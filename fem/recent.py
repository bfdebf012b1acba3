"""Keeping what is costly to hold for only the few things that were used last."""

from collections import OrderedDict, defaultdict
from hashlib import sha1
from typing import Protocol
from weakref import WeakValueDictionary, ref

import numpy as np
from mpi4py import MPI

_arrays: WeakValueDictionary[tuple[object, ...], np.ndarray] = WeakValueDictionary()


class Releasable(Protocol):
    def release(self) -> None: ...


class Recent:
    """Releases all but the last `count` things used on each communicator, and keeps none of them alive.

    Ranks collect garbage at different moments. So a thing that is gone keeps its turn, and all ranks release alike.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._used: dict[int, OrderedDict[object, ref[Releasable]]] = defaultdict(OrderedDict)

    def use(self, comm: MPI.Intracomm, key: object, thing: Releasable) -> None:
        """Collective. `key` stands for `thing`, and must not refer to it."""
        used = self._used[comm.py2f() if comm.size > 1 else 0]
        used[key] = ref(thing)
        used.move_to_end(key)
        while len(used) > self.count:
            if (oldest := used.popitem(last=False)[1]()) is not None:
                oldest.release()


def shared(array: np.ndarray) -> np.ndarray:
    """A read-only copy, which is the same object for all equal arrays."""
    key = array.shape, array.dtype, checksum(array)
    if (found := _arrays.get(key)) is None:
        found = _arrays[key] = array.copy()
        found.flags.writeable = False
    return found


def checksum(array: np.ndarray) -> bytes:
    return sha1(np.ascontiguousarray(array).ravel().data, usedforsecurity=False).digest()
