"""A line on the terminal that says what a long meshing is doing."""

import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_INTERVAL = 1.0  # seconds; a stage that is over sooner shows nothing


@contextmanager
def showing(stage: str) -> Iterator[None]:
    """Show the stage and its seconds while the block runs. Gmsh lets other threads run meanwhile."""
    stream, done = sys.stderr, threading.Event()
    # A scenario's own line of progress has put another stream in the terminal's place.
    if not (stream and stream.isatty() and stream is sys.__stderr__):
        yield
        return

    def count() -> None:
        line = ""
        for tick in itertools.count(1):
            if done.wait(_INTERVAL):
                break
            line = f"{stage}: {tick * _INTERVAL:.0f} s"
            print(f"\r{line}", end="", file=stream, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=stream, flush=True)

    counter = threading.Thread(target=count, daemon=True)
    counter.start()
    try:
        yield
    finally:
        done.set()
        counter.join()
