"""A line that says what long work is doing: in a notebook, and for meshing also on a terminal.

The clock decides only when the line is drawn. Nothing reads it back, and it never communicates between ranks.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .plotting.showing import in_notebook

_INTERVAL = 1.0  # seconds between two drawings; work that is over sooner shows nothing
_TICK = 0.25  # seconds between the looks of the thread that keeps the time going inside a long call

type Writer = Callable[[str], None]  # replaces the line, and removes it if the text is empty


class _Line:
    """The stages under way, outermost first, each with its latest news."""

    def __init__(self, write: Writer) -> None:
        self.stages: list[list[str]] = []
        self._write, self._lock, self._process = write, threading.Lock(), os.getpid()
        self._start = self._drawn = time.monotonic()

    def draw(self) -> None:
        if os.getpid() != self._process:  # a sweep's worker, which may have been forked with the lock held
            return
        with self._lock:
            if (now := time.monotonic()) - self._drawn >= _INTERVAL and (stages := list(self.stages)):
                self._drawn = now
                text = " > ".join(", ".join(filter(None, stage)) for stage in stages)
                self._write(f"{text} ({now - self._start:.0f} s)")


_line: _Line | None = None


@contextmanager
def showing(stage: str, *, on_terminal: bool = False) -> Iterator[None]:
    """Show the stage while the block runs, after those that it lies within."""
    with _opened(on_terminal) as line:
        stages = line.stages if line else []
        stages.append([stage, ""])
        try:
            report("")
            yield
        finally:
            stages.pop()


def report(news: str) -> None:
    """Say how far the innermost stage has come."""
    if _line:
        _line.stages[-1][1] = news
        _line.draw()


@contextmanager
def _opened(on_terminal: bool) -> Iterator[_Line | None]:
    """The line that is showing already, or else a new one for this block, if there is a place for it."""
    global _line
    # A scenario's own line of progress has put another stream in the terminal's place.
    has_terminal = on_terminal and sys.stderr and sys.stderr.isatty() and sys.stderr is sys.__stderr__
    if _line or not (has_terminal or in_notebook()):
        yield _line
        return
    write = _terminal_writer() if has_terminal else _notebook_writer()
    line, done = _Line(write), threading.Event()

    def tick() -> None:
        while not done.wait(_TICK):
            line.draw()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        _line = line
        yield line
    finally:
        _line = None
        done.set()
        ticker.join()
        write("")


def _terminal_writer() -> Writer:
    stream, shown = sys.stderr, ""

    def write(text: str) -> None:
        nonlocal shown
        if text or shown:
            print(f"\r{text.ljust(len(shown))}", end="" if text else "\r", file=stream, flush=True)
        shown = text

    return write


def _notebook_writer() -> Writer:
    """It updates one plain output of the cell, which every front end can show without widgets."""
    from IPython.display import DisplayHandle

    handle, is_shown = DisplayHandle(), False

    def write(text: str) -> None:
        nonlocal is_shown
        if text or is_shown:
            (handle.update if is_shown else handle.display)({"text/plain": text}, raw=True)
            is_shown = True

    return write
