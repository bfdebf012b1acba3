"""Running a command line to its exit status: 0; 1 where a solve or a check failed; 2 for wrong input."""

import errno
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cyclopts

from ..errors import InputError, NusseltError, NusseltWarning
from ..job import abort, all_ranks_failed
from ..version import __version__
from .console import complain, console, is_root


def make_app(name: str, about: str) -> cyclopts.App:
    return cyclopts.App(
        name=name,
        help=about,
        version=__version__,
        help_format="plaintext",
        default_parameter=cyclopts.Parameter(negative=(), show_default=False),
    )


def launch(app: cyclopts.App, arguments: Sequence[str] | None = None) -> int:
    """Run the command that `arguments` name, and print an error of ours as one message."""
    try:
        command, bound, _ = app.parse_args(
            arguments, print_error=is_root(), exit_on_error=False, console=None if is_root() else console()
        )
    except cyclopts.CycloptsError:
        return 2
    try:
        with shown_warnings():
            return command(*bound.args, **bound.kwargs) or 0
    except KeyboardInterrupt as interrupt:
        complain("Stopped", f"interrupted. {interrupt}".strip())
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        message, status = explain(error)
        if not all_ranks_failed():
            print(f"Error on one rank: {message}", file=sys.stderr, flush=True)
            abort(status)
        complain("Error", message)
        return status


def explain(error: Exception) -> tuple[str, int]:
    """The message and exit status for an error. Only a fault in Nusselt itself gets a traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    scripts = {getattr(module, "__file__", None) for name, module in list(sys.modules.items()) if _is_script(name)}
    own = [frame for frame in frames if frame.filename in scripts]
    place = f"\n  {own[-1].filename}, line {own[-1].lineno}: {own[-1].line}" if own else ""
    if isinstance(error, NusseltError):
        is_disk_full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        return f"{error}{place}", 2 if isinstance(error, InputError) and not is_disk_full else 1
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Use a larger size.", 1
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}", 2
    if isinstance(error, OSError):
        return f"{error}{place}", 2 if error.filename else 1
    beneath = frames[frames.index(own[-1]) :] if own else frames
    if own and not any(Path(frame.filename).is_relative_to(Path(__file__).parents[1]) for frame in beneath):
        return f"{type(error).__name__}: {error}{place}", 2
    return "".join(traceback.format_exception(error)), 1


def _is_script(module: str) -> bool:
    """Whether a module is a user's own scenario."""
    if module == "__main__":
        return any(type(value).__name__ == "Scenario" for value in vars(sys.modules[module]).values())
    return module.startswith("_nusselt_script_")


@contextmanager
def shown_warnings(*, quiet: bool = False) -> Iterator[list[str]]:
    """Print each warning of the block once, as plain words, and collect them."""
    messages: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        text = str(message) if issubclass(category, NusseltWarning) else f"{category.__name__}: {message}"
        if text not in messages:
            messages.append(text)
            if not quiet:
                complain("Warning", text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", NusseltWarning)
        warnings.showwarning = show
        yield messages
