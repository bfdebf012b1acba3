"""Refusing a mesh that the machine could not solve on, before any time goes into making it."""

import os
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..parallel import current_comm, on_root

OVERRIDE = "NUSSELT_MEMORY_GB"

# Peak bytes for each cell, by dimension, to mesh and then solve for one quadratic scalar field.
_BYTES_PER_CELL = {1: 1500, 2: 2500, 3: 3500}
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class MeshTooLargeError(InputError):
    """The mesh would need more memory than there is."""


def check_cells(cells: float, dim: int) -> None:
    """Raise if about `cells` cells need more memory than there is. Collective: rank 0, which meshes, decides."""
    on_root(current_comm(), lambda: check_cells_here(cells, dim))


def check_cells_here(cells: float, dim: int) -> None:
    """`check_cells` for code that runs on one rank."""
    needed, limit = cells * _BYTES_PER_CELL[dim], memory_limit()
    if needed > limit:
        raise MeshTooLargeError(
            f"This size gives about {cells:.2g} cells, which need about {needed / 1e9:.3g} GB of memory, and there "
            f"are {limit / 1e9:.3g} GB. Choose a size at least {1.05 * (needed / limit) ** (1 / dim):.3g} times as "
            f"large, or override the limit with the environment variable {OVERRIDE} (a number of GB, or inf)."
        )


def cells_that_fit(dim: int) -> float:
    return memory_limit() / _BYTES_PER_CELL[dim]


def memory_limit() -> float:
    """The bytes that a mesh and its solve may take."""
    if setting := os.environ.get(OVERRIDE):
        with suppress(ValueError):
            if float(setting) > 0:
                return float(setting) * 1e9
        raise InputError(f"{OVERRIDE} must be a positive number of gigabytes, or inf, not {setting!r}.")
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in _CGROUP_LIMITS:  # a container or a batch job may have less than the machine
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)
