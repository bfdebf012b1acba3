"""A picture of a mesh, with one more panel for each of its names, so that names which overlap or lie inside show."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyvista as pv

from . import shapes
from .camera import OBLIQUE, empty_window, look, photograph
from .grids import to_pyvista
from .jobs import Grid, PartsJob, Picture
from .labels import fitted
from .page import new_figure, save_png

_MOST_PANELS = 36
_MARK, _BODY = "#d55e00", "#d5dbe3"


def draw_parts(job: PartsJob, folder: Path) -> Picture:
    box = shapes.bounding_box(job.grid.points, job.dim)
    extent = f"Extent {' × '.join(fitted(side, 'm') for side in box[1] - box[0])}."
    frame = shapes.Frame.of(box) if job.dim > 1 else None
    whole = "mesh" if job.is_meshed else "shape"
    panels: dict[str, Grid | None] = {whole: None, **dict(list(job.parts.items())[: _MOST_PANELS - 1])}
    wide = frame is None or frame.is_stretched
    columns = min(len(panels), 2 if wide else 3 if len(panels) <= 9 else 4)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(columns * (4 if wide else 2.8), 0.5 + rows * (0.8 if frame is None else 1.7 if wide else 2.7))
    for index, (name, part) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.set_axis_off()
        axes.set_title(name, fontsize=10)
        if frame is None:
            axes.plot(box[:, 0], [0, 0], color=_BODY, linewidth=5)
            shown = part or job.grid
            ends = shown.points[shown.cells[:, :2], 0].T
            axes.plot(ends, 0 * ends, color=_MARK if part else "#444444", marker="|" if len(ends) > 1 else "o")
        else:
            axes.imshow(_photograph(job, part, frame))
    caption = extent + (frame.remark("xyz") if frame else "")
    if len(panels) <= len(job.parts):
        caption += f" The first {len(panels) - 1} of {len(job.parts)} names."
    figure.supxlabel(caption, fontsize=9)
    save_png(figure, folder / "parts.png")
    return Picture(("mesh", "parts"), "parts.png", f"The {whole} and its named parts.")


def _photograph(job: PartsJob, part: Grid | None, frame: shapes.Frame) -> np.ndarray:
    def placed(grid: Grid) -> pv.PolyData:
        return shapes.surface(to_pyvista(replace(grid, points=frame.place(grid.points))))

    plotter, body, solid = empty_window(), placed(job.grid), job.dim == 3
    lit = {"ambient": 0.6, "diffuse": 0.4, "render": False}
    if part is None and not job.is_meshed:
        plotter.add_mesh(body, color=_BODY, smooth_shading=True, split_sharp_edges=True, **lit)
        if (edges := body.extract_feature_edges(feature_angle=30)).n_cells:
            plotter.add_mesh(edges, color="#444444", line_width=2, render=False)
    elif part is None:
        plotter.add_mesh(body, color=_BODY, show_edges=body.n_cells < 30_000, edge_color="#444444", **lit)
    else:
        plotter.add_mesh(body, color="#8793a3" if solid else _BODY, opacity=0.2 if solid else 1.0, **lit)
        # Toward the viewer, so that it does not fight with the body's surface for the same pixels.
        marked = placed(part).translate(0.002 * OBLIQUE if solid else (0, 0, 0.01))
        plotter.add_mesh(marked, color=_MARK, line_width=8, **lit)
    margin = np.array([[-0.02, -0.02, 0], [0.02, 0.02, 0]])
    look(body.points if solid else shapes.bounding_box(body.points, 3) + margin, 700, oblique=solid)
    return photograph()
