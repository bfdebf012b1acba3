"""Where the command's words go. Under MPI only the first rank speaks."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text


def is_root() -> bool:
    """Whether this is the first rank. Commands that solve nothing ask the launcher, and need not load MPI."""
    if mpi := sys.modules.get("mpi4py.MPI"):
        return bool(mpi.COMM_WORLD.rank == 0)
    return all(os.environ.get(name, "0") == "0" for name in ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"))


def console(*, stderr: bool = False) -> Console:
    """A console that prints text as it is, so that `T [degC]` is not taken for markup."""
    stream = sys.stderr if stderr else sys.stdout
    return _console(getattr(stream, "rich_proxied_file", stream), is_root())


@lru_cache(maxsize=4)
def _console(stream: TextIO, speaks: bool) -> Console:
    """One for each stream, so that a warning is printed above the line of progress and not into it."""
    from rich.console import Console

    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="replace")  # for a terminal that has no µ or °
    width = None if stream.isatty() else 200  # in a log, a row stays on one line
    return Console(file=stream, markup=False, emoji=False, highlight=False, quiet=not speaks, width=width)


def say(text: str = "", style: str = "") -> None:
    console().print(text, style=style, soft_wrap=True)


def complain(kind: str, text: str) -> None:
    """Print an error or a warning."""
    from rich.text import Text

    label = (f"{kind}: ", "bold red" if kind == "Error" else "bold yellow")
    console(stderr=True).print(Text.assemble(label, text), soft_wrap=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    """Print a table. A heading that ends in `>` is that of a column of numbers."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(
            heading.removesuffix(">"), justify="right" if heading.endswith(">") else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*row)
    console().print(table)
