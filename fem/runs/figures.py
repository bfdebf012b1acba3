"""Choosing what to draw, and gathering it from all ranks as jobs for the process that draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .pictures import FieldJob, Grid, Job, Layer, PartsJob, PlotJob
from .readable import fitted, fitting_unit, in_unit
from .records import Solved
from .run import Run, file_stem

if TYPE_CHECKING:
    from ..mesh import Mesh

_MOST_FRAMES, _FRAMES_OF_A_RUN = 16, 30
_FRAME_VALUES = 10_000_000  # an animation of a large mesh has fewer frames
# All of these colour maps are perceptually uniform.
_STYLES = {
    "temperature": ("Temperature", "inferno"),
    "velocity": ("Speed", "cividis"),
    "pressure": ("Pressure", "plasma"),
}
# VTK's straight cells, and the order of their vertices in Basix's numbering.
_VTK_CELLS = {
    (0, 1): (1, [0]),
    (1, 2): (3, [0, 1]),
    (2, 3): (5, [0, 1, 2]),
    (2, 4): (9, [0, 1, 3, 2]),
    (3, 4): (10, [0, 1, 2, 3]),
    (3, 8): (12, [0, 1, 3, 2, 4, 5, 7, 6]),
}


def figure_jobs(run: Run) -> list[Job]:
    """The pictures of a run. Collective."""
    transients = sum(solved.history is not None for solved in run.models.values())
    frames = int(np.clip(_FRAMES_OF_A_RUN // max(1, transients), 6, _MOST_FRAMES))
    plots = [PlotJob(file_stem(name), profile) for name, profile in run.profiles.items() if profile.curves]
    return [*plots, *(_field_job(solved, frames) for solved in run.models.values())]


def _field_job(solved: Solved, most_frames: int) -> FieldJob:
    final, history = solved.state, solved.history
    grid = final.to_pyvista()
    names = sorted(final.fields, key=lambda name: {"velocity": 1, "pressure": 2}.get(name, 0))
    if len(names) > 2:
        names = [name for name in names if name != "pressure"]  # it is in the ParaView file
    earlier, stamps = [], [""]
    if history:
        count = int(np.clip(_FRAME_VALUES // grid.n_points, 4, most_frames))
        indices = np.unique(np.linspace(len(history.times) - 1, 0, count).round().astype(int))
        earlier = [np.array(history.states[int(index)].to_pyvista().point_data[names[0]]) for index in indices[:-1]]
        stamps = [f"t = {fitted(history.times[index], 's', 3)}" for index in indices]
    layers = []
    for name in names:
        values = [*(earlier if name == names[0] else []), grid.point_data[name]]
        stem = f"{file_stem(solved.name)}.{file_stem(name)}"  # no profile's stem has a dot
        layers.append(field_layer(stem, name, final.fields[name].unit, np.array(values), stamps[-len(values) :]))
    cells = Grid(np.array(grid.cells), np.array(grid.celltypes), np.array(grid.points))
    view = None if solved.view is None else np.array(solved.view)
    return FieldJob(solved.name, cells, final.mesh.dim, final.mesh.symmetry, view, layers)


def field_layer(stem: str, name: str, unit: str, values: np.ndarray, stamps: list[str]) -> Layer:
    """SI values (times, points), or vectors at them, in a unit that reads well."""
    if values.ndim == 3:
        values = np.linalg.norm(values, axis=2)
    plain = "Concentration" if name == "c" else f"Concentration of {name}" if unit.startswith("mol") else name
    label, colours = _STYLES.get(name, (plain, "viridis"))
    if unit == "K":  # near zero kelvin, a problem is dimensionless or cryogenic
        values, unit = (in_unit(values, "degC"), "°C") if np.nanmin(values) > 150 else (values, "K")
    else:
        unit, size = fitting_unit(np.nanmax(np.abs(values)) * 10, unit)
        values = values / size
    return Layer(stem, label, unit, colours, values, stamps)


def parts_job(mesh: Mesh, stem: str) -> PartsJob:
    """The picture of a mesh and its names. Collective."""
    from ..mesh.data import reference_faces, vertex_count

    shape, geometry = mesh.dolfinx.topology.cell_name(), mesh.dolfinx.geometry
    corners = geometry.dofmaps[0][:, : vertex_count(shape)]

    def gathered(nodes: Any, dim: int) -> Grid:
        used, local = np.unique(nodes, return_inverse=True)
        shares = mesh.comm.allgather((geometry.x[used], local.reshape(nodes.shape)))
        starts = np.cumsum([0] + [len(points) for points, _ in shares])
        kind, order = _VTK_CELLS[dim, nodes.shape[1]]
        cells = np.vstack([rows + start for (_, rows), start in zip(shares, starts, strict=False)])[:, order]
        # Ranks share points, and cells that did not would show the cuts between ranks as surfaces.
        points, merged = np.unique(np.vstack([points for points, _ in shares]), axis=0, return_inverse=True)
        listed = np.column_stack([np.full(len(cells), len(order)), merged.ravel()[cells]])
        return Grid(listed.ravel(), np.full(len(cells), kind, dtype=np.uint8), points)

    parts = {f"region {name}": gathered(corners[mesh.cells(name)], mesh.dim) for name in mesh.regions}
    for name in mesh.boundaries:
        cells, facets = mesh.faces(name).T
        parts[f"boundary {name}"] = gathered(corners[cells[:, None], reference_faces(shape)[facets]], mesh.dim - 1)
    return PartsJob(stem, gathered(corners, mesh.dim), mesh.dim, parts)
