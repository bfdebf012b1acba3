"""Refusing a mesh that the machine could not solve on, before any time goes into making it."""

from ..errors import InputError
from ..memory import OVERRIDE, available_memory
from ..parallel import current_comm, on_root

# Peak bytes for each cell, by dimension, to mesh and then solve for one quadratic scalar field.
_BYTES_PER_CELL = {1: 1500, 2: 2500, 3: 3500}


class MeshTooLargeError(InputError):
    """The mesh would need more memory than there is."""


def check_cells(cells: float, dim: int) -> None:
    """Raise if about `cells` cells need more memory than there is. Collective: rank 0, which meshes, decides."""
    on_root(current_comm(), lambda: check_cells_here(cells, dim))


def check_cells_here(cells: float, dim: int) -> None:
    """`check_cells` for code that runs on one rank."""
    needed, limit = cells * _BYTES_PER_CELL[dim], max(available_memory(), 1.0)
    if needed > limit:
        raise MeshTooLargeError(
            f"This size gives about {cells:.2g} cells, which need about {needed / 1e9:.3g} GB of memory, and "
            f"{limit / 1e9:.3g} GB are free. Choose a size at least {1.05 * (needed / limit) ** (1 / dim):.3g} times "
            f"as large, or override the limit with the environment variable {OVERRIDE} (a number of GB, or inf)."
        )


def cells_that_fit(dim: int) -> float:
    return available_memory() / _BYTES_PER_CELL[dim]
