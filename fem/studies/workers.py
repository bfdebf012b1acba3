"""Worker processes for a sweep on one machine.

They are forked, since a closure that holds a mesh cannot be pickled. That is safe after MPI has started as long as
the parent is a single rank, the child talks to no other process through MPI, and it leaves without finalising MPI,
as `multiprocessing` does. A pool from the standard library would lose all its points when one worker crashes.
"""

import multiprocessing
import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from mpi4py import MPI

from ..parallel import using
from ..threads import after_fork, before_fork
from .evaluation import Outcome


def available_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def can_fork() -> bool:
    """Not in a process that is itself a worker, whose siblings already fill the cores."""
    return multiprocessing.parent_process() is None


def in_workers(task: Callable[[int], Outcome], indices: Iterable[int], count: int) -> Generator[tuple[int, Outcome]]:
    """Each index with its outcome, as they finish in `count` workers. One that dies fails its point and is replaced."""
    waiting = deque(indices)
    workers: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, int] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                pipe = next((idle for idle in workers if idle not in busy), None) or _start(task, workers)
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # a worker killed while idle is found out below
                    pipe.send(busy[pipe])
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    outcome = Outcome(failure=_cause_of_death(workers.pop(pipe)))
                    pipe.close()
                if isinstance(outcome, KeyboardInterrupt):
                    raise outcome
                yield busy.pop(pipe), outcome
    finally:
        for pipe, worker in workers.items():
            pipe.close()
            if pipe in busy:
                worker.kill()
        for worker in workers.values():
            worker.join()


def _start(task: Callable[[int], Outcome], workers: dict[Connection, BaseProcess]) -> Connection:
    ours, theirs = multiprocessing.Pipe()
    worker = multiprocessing.get_context("fork").Process(target=_serve, args=(task, theirs, [ours, *workers]))
    before_fork()
    with warnings.catch_warnings():
        # The child uses none of the threads that are left.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        worker.start()
    theirs.close()
    workers[ours] = worker
    return ours


def _serve(task: Callable[[int], Outcome], pipe: Connection, inherited: list[Connection]) -> None:
    for parents_end in inherited:  # or no worker would notice that the parent has gone
        parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    after_fork()
    with using(MPI.COMM_SELF), suppress(EOFError, OSError):
        while True:
            try:
                pipe.send(task(pipe.recv()))
            except KeyboardInterrupt as interruption:  # raised by the task itself
                pipe.send(interruption)


def _cause_of_death(worker: BaseProcess) -> str:
    worker.join()
    status = worker.exitcode or 0
    if status >= 0:
        return f"The worker process ended with status {status}."
    hint = " It may have run out of memory: try fewer workers." if -status == signal.SIGKILL else ""
    return f"The worker process crashed ({signal.strsignal(-status)}).{hint}"
