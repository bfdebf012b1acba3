"""The errors and the warning that users meet."""

import contextlib
import difflib
import os
import re
import signal
import threading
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
    """The base of every error that Nusselt raises. Under MPI it is raised on every rank together.

    Example:
        >>> from nusselt import Material, NusseltError
        >>> try:
        ...     Material(k=-1)
        ... except NusseltError as error:
        ...     print(error)
        conductivity k must be positive...
    """


class InputError(NusseltError, ValueError):
    """Something that was given is wrong. The message names the cause and the way out.

    It is also a `ValueError`. The `nusselt` command prints the message and exits with status 2.

    Example:
        >>> from nusselt import InputError, Material
        >>> try:
        ...     Material(k="16 W/m2K")
        ... except InputError as error:
        ...     print(error)
        conductivity k = '16 W/m2K': it is a heat transfer coefficient, where a unit like W/(m K) is needed.
    """


class WriteError(InputError, OSError):
    """A file could not be written, as on a full disk. What was there before is as it was."""


class SolverError(NusseltError, RuntimeError):
    """A solve failed. The message holds the history of its residuals and says what to try.

    It is also a `RuntimeError`. The `nusselt` command prints the message and exits with status 1.

    Example:
        >>> from nusselt import SolverError, solve_for
        >>> try:
        ...     solve_for(lambda x: float(x > 0.3), 0.5, between=(0, 1))
        ... except SolverError:
        ...     print("The function jumps past its target.")
        The function jumps past its target.
    """


class NusseltWarning(UserWarning):
    """A result may be wrong, or may not mean what it seems to. The message says why, and what to do.

    A solve warns when:

    - a field is past its physical bounds by more than 1 % of its range, or a source or flux drives a
      concentration or an absolute temperature below zero;
    - the mesh misses over 1 % of a source or flux, or its cells are thicker than the layer into which a
      species drifts or than the jump in velocity at the edge of a porous region;
    - the inertia that Stokes flow neglects is over a tenth of the viscous force, the Reynolds number on the
      hydraulic diameter is over 2300, or that on the root of a permeability is over 1;
    - a steady state may be unstable, because a fluid rests with its lighter part below at a Rayleigh number
      over 1708, or a species that multiplies has died out;
    - a velocity enters where no condition gives the value that it brings, has divergence, runs into a
      region at rest, or crosses a `Contact` or `Partition`;
    - the field reaches a `FarField`, and the source there depends on it;
    - a bare temperature is below 200 K in a model that radiates or has others in °C or °F;
    - a `Table` is used outside its range, a condition lies on the axis, or a steady model depends on `t`.

    `warnings.simplefilter("error", nusselt.NusseltWarning)` turns each of them into an error.

    Example:
        >>> import warnings
        >>> from nusselt import NusseltWarning, Table
        >>> with warnings.catch_warnings(action="error", category=NusseltWarning):
        ...     Table([300, 400], [15, 17], of="T")(500)
        Traceback (most recent call last):
        nusselt.errors.NusseltWarning: The table covers T = 300 to 400 K, and is used outside that range, ...
    """


def warn(message: str) -> None:
    """Issue a `NusseltWarning` that points at the user's own line."""
    package = str(Path(__file__).parent) + os.sep
    warnings.warn(message, NusseltWarning, stacklevel=2, skip_file_prefixes=(package, contextlib.__file__[:-3]))


def survive_broken_pipes() -> None:
    """Make a write to a pipe with no reader raise. PETSc and PyPI's Gmsh make it end the process."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one and all the others."""
    names = sorted(valid, key=lambda each: bool(re.fullmatch(r"(face|edge|point)_\d+", each)))  # users' own first
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    nearest = [each for each in by_lower_case if each.split("/") == str(name).lower().split("/")[::-1]] or nearest
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    listing = f"Valid names: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {listing}")
