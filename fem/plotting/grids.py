"""A job's arrays as a PyVista grid."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from .jobs import FieldJob, Grid


def to_pyvista(grid: Grid) -> pv.UnstructuredGrid:
    listed = np.column_stack([np.full(len(grid.cells), grid.cells.shape[1]), grid.cells])
    return pv.UnstructuredGrid(listed.ravel(), np.full(len(listed), grid.cell_type, np.uint8), grid.points)


def welded(job: FieldJob) -> FieldJob:
    """The ranks' pieces joined, so that the cuts between them do not show."""
    if not job.in_pieces:
        return job
    grid, regions = job.grid, np.zeros(len(job.grid.points))
    regions[grid.cells] = np.asarray(grid.regions)[:, None]
    keys = np.nan_to_num(np.column_stack([grid.points, regions, job.layers[0].values[-1]]))  # a jump stays open
    keys -= keys.min(axis=0)
    steps = np.rint(keys * (np.pi * 1e8) / np.where(keys.any(axis=0), keys.max(axis=0), 1))
    _, kept, merged = np.unique(steps, axis=0, return_index=True, return_inverse=True)
    layers = [
        replace(layer, values=layer.values[:, kept], vectors=None if layer.vectors is None else layer.vectors[kept])
        for layer in job.layers
    ]
    return replace(job, grid=replace(grid, points=grid.points[kept], cells=merged.ravel()[grid.cells]), layers=layers)
