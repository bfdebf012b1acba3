"""The errors and the warning that users meet."""

import difflib
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

WAYS_TO_GET_DOLFINX = (
    "Get DOLFINx 0.11 in one of three ways:\n"
    "  pip (Linux x86-64, Python 3.12 or later): pip install 'dolfinx-solver-real==0.11.*', the [solver] extra\n"
    "  conda: conda install -c conda-forge fenics-dolfinx=0.11 mpich\n"
    "  Docker: start from the image dolfinx/dolfinx:v0.11.0"
)


class NusseltError(Exception):
    """Base of every error that Nusselt raises. Under MPI it is raised on every rank together."""


class InputError(NusseltError, ValueError):
    """The problem as stated cannot be solved. The message names the cause and the way out."""


class WriteError(InputError, OSError):
    """A file could not be written, as on a full disk. What was there before is as it was."""


class SolverError(NusseltError, RuntimeError):
    """A solve failed. The message holds its history and what to try."""


class NusseltWarning(UserWarning):
    """The answer may not mean what it seems to."""


def warn(message: str) -> None:
    """Issue a `NusseltWarning` that points at the user's own line."""
    package = str(Path(__file__).parent) + os.sep
    warnings.warn(message, NusseltWarning, stacklevel=2, skip_file_prefixes=(package,))


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one and all the others."""
    names = sorted(valid, key=lambda each: bool(re.fullmatch(r"(face|edge|point)_\d+", each)))  # users' own first
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    nearest = [each for each in by_lower_case if each.split("/") == str(name).lower().split("/")[::-1]] or nearest
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    listing = f"Valid names: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")
