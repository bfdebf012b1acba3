"""Choosing what to draw, as jobs for the process that draws."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .pictures import FieldJob, Grid, Job, PartsJob, PlotJob
from .readable import file_stem
from .run import Run

if TYPE_CHECKING:
    from ..mesh import Mesh

_MOST_FRAMES, _FRAMES_OF_A_RUN = 16, 30
# VTK's straight cells, and the order of their vertices in Basix's numbering.
_VTK_CELLS = {
    (0, 1): (1, [0]),
    (1, 2): (3, [0, 1]),
    (2, 3): (5, [0, 1, 2]),
    (2, 4): (9, [0, 1, 3, 2]),
    (3, 4): (10, [0, 1, 2, 3]),
    (3, 8): (12, [0, 1, 3, 2, 4, 5, 7, 6]),
}


def figure_jobs(run: Run, folder: Path) -> list[Job]:
    """The pictures of a run whose ParaView files are in `folder`."""
    jobs: list[Job] = [PlotJob(file_stem(name), profile) for name, profile in run.profiles.items() if profile.curves]
    pictured = [solved for solved in run.models.values() if solved.pictures]
    transients = sum(solved.history is not None for solved in pictured)
    frames = int(np.clip(_FRAMES_OF_A_RUN // max(1, transients), 6, _MOST_FRAMES))
    for solved in pictured:
        fields, mesh = solved.state.fields, solved.state.mesh
        names = sorted(fields, key=lambda name: {"velocity": 1, "pressure": 2}.get(name, 0))
        job = FieldJob(
            name=solved.name,
            file=folder.resolve() / f"{file_stem(solved.name)}.pvd",
            dim=mesh.dim,
            symmetry=mesh.symmetry,
            units={name: fields[name].unit for name in names},
            view=None if solved.view is None else np.array(solved.view),
            frames=frames if solved.history else 0,
            with_mesh=solved is pictured[0],
        )
        jobs.append(job)
    return jobs


def parts_job(mesh: Mesh, stem: str) -> PartsJob:
    """The picture of a mesh and its names. Collective."""
    from ..mesh.arrays import reference_faces, vertex_count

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
