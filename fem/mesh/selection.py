"""Choosing cells or faces, by a function of position or by names."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, unknown_name, warn
from ..parallel import anywhere, global_sum, together
from .arrays import vertex_count
from .faces import face_vertices

if TYPE_CHECKING:
    from .mesh import Mesh

_NOTICEABLE_LOSS = 0.01


def select(mesh: "Mesh", entities: np.ndarray, where: Callable[[np.ndarray], Any], name: str) -> np.ndarray:
    """For each cell, or each row of (cell, local face), whether `where` holds at all its vertices. Collective."""
    geometry, of_cells = mesh.dolfinx.geometry, entities.ndim == 1
    if of_cells:
        corners = geometry.dofmaps[0][entities, : vertex_count(mesh.dolfinx.topology.cell_name())]
    else:
        corners = face_vertices(mesh.dolfinx, entities)
    holds = np.zeros(len(geometry.x), bool)
    holds[corners] = True
    holds[holds.copy()] = _ask(mesh, where, geometry.x[holds])
    chosen = holds[corners].all(axis=1)
    if not anywhere(mesh.comm, chosen.any()):
        what = "cell for the region" if of_cells else "outer face for the boundary"
        spans = ", ".join(
            f"{axis} from {low:.6g} to {high:.6g}" for axis, low, high in zip("xyz", *mesh.bounds, strict=False)
        )
        raise InputError(
            f"`where` selects no {what} {name!r}: it must be true at all vertices of one. x is in metres, and the "
            f"mesh spans {spans}. Compare with a tolerance that suits this size, not with ==."
        )
    cut = np.flatnonzero(holds[corners].any(axis=1) & ~chosen)
    lost = cut[_ask(mesh, where, geometry.x[corners[cut]].mean(axis=1))]
    if anywhere(mesh.comm, len(lost)):
        _warn_of_loss(mesh, entities[chosen], entities[lost], name)
    return chosen


def joined(kind: str, named: dict[str, np.ndarray], names: Any, argument: str) -> np.ndarray:
    """The members of any of the named regions or boundaries."""
    listed = [names] if isinstance(names, str) else names
    is_formula = isinstance(names, str) and names not in named and bool(set(names) & set("<=>"))
    if is_formula or not isinstance(listed, list | tuple | set) or not all(isinstance(name, str) for name in listed):
        function = " a function of x, such as lambda x: x[0] < 0.1, or" if argument == "`where`" else ""
        raise InputError(f"{argument} must be{function} a {kind}'s name or a list of names, not {names!r}.")
    for name in listed:
        if name not in named:
            raise unknown_name(kind, name, named)
    return np.unique(np.concatenate([np.empty(0, np.int64), *(named[name] for name in listed)]))


def _ask(mesh: "Mesh", where: Callable[[np.ndarray], Any], points: np.ndarray) -> np.ndarray:
    with together(mesh.comm):
        answer = np.asarray(where(points.T) if len(points) else False)
        if answer.dtype != bool or answer.shape not in ((), (len(points),)):
            raise InputError(
                "`where` must return True or False for each point, as lambda x: x[0] < 0.1 does. "
                f"For {len(points)} points it returned {answer.dtype} values of shape {answer.shape}."
            )
    return np.broadcast_to(answer, len(points))


def _warn_of_loss(mesh: "Mesh", kept: np.ndarray, lost: np.ndarray, name: str) -> None:
    """A flux or a source on a part that is smaller than was meant gives too little heat."""
    from .points import quadrature

    kept_size, lost_size = (global_sum(mesh.comm, quadrature(mesh, part, 1).weights.sum()) for part in (kept, lost))
    if (share := lost_size / (kept_size + lost_size)) > _NOTICEABLE_LOSS:
        members, size = ("cells", "volume") if kept.ndim == 1 else ("faces", "area")
        warn(
            f"{name!r} has about {100 * share:.0f} % less {size} than `where` describes: its edge runs through "
            f"{members}, and those are left out. Draw that edge in the geometry; or, if the mesh has it, allow for "
            "rounding in `where`. To name all that is left, use without=."
        )
