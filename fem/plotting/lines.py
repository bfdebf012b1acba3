"""Pictures of the fields of a 1-D model: against position at a few times, and as an animation."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .jobs import FieldJob, Layer, Picture
from .labels import fitting_unit, with_unit
from .page import ANIMATION_DPI, COLOURS, DPI, add_legend, beyond, limits, new_figure, save_gif, save_png

_MOST_CURVES = 6


def draw_lines(job: FieldJob, folder: Path) -> Iterator[Picture]:
    # Cell by cell, so that the two values at a jump keep their sides.
    layers, cells, x = job.layers, job.grid.cells, job.grid.points[:, 0]
    cells = cells[np.argsort(x[cells].mean(axis=1))]
    order = np.take_along_axis(cells, np.argsort(x[cells], axis=1), axis=1).ravel()
    ends = _where_it_varies(x[order], layers[0].values[:, order]) if job.view is None else job.view[:, 0]
    unit, size = fitting_unit(np.abs(ends).max(), "m")
    across = {"xlim": ends / size, "xlabel": with_unit("r" if job.symmetry else "x", unit)}
    for layer in layers:
        values, stem = layer.values[:, order], job.stem(layer)
        remark = "" if beyond(values, *limits(values)) == "neither" else " The earliest values run off the scale."
        _still(*_chart(layer, across, DPI), layer, x[order] / size, values, folder / f"{stem}.png")
        where = "against the radius" if job.symmetry else "along x"
        caption = f"{layer.label} {where}{', at several times' * (len(values) > 1)}.{remark}"
        yield Picture(("fields", job.name), f"{stem}.png", caption)
        if len(values) > 1:
            path = folder / f"{stem}.gif"
            _animation(_chart(layer, across, ANIMATION_DPI)[1], layer, x[order] / size, values, path)
            yield Picture(("fields", job.name), path.name, f"{layer.label} as time passes.")


def _where_it_varies(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The ends of the line, or of the small part of it that holds nearly all of the change."""
    change = np.cumsum(np.nan_to_num(np.abs(np.diff(values))).max(axis=0))
    if change[-1] <= 1e-9 * np.nanmax(np.abs(values)):
        return x[[0, -1]]
    span = x[np.searchsorted(change, [0.002 * change[-1], 0.998 * change[-1]]) + np.arange(2)]
    near = np.clip(span + np.ptp(span) * np.array([-0.2, 0.2]), x[0], x[-1])
    return near if 0 < np.ptp(near) < 0.5 * np.ptp(x) else x[[0, -1]]


def _chart(layer: Layer, across: dict[str, object], dpi: int) -> tuple[Figure, Axes]:
    figure = new_figure(dpi=dpi)
    axes = figure.subplots()
    low, high = limits(layer.values)
    margin = 0.05 * (high - low)
    axes.set(ylim=(low - margin, high + margin), ylabel=with_unit(layer.label, layer.unit), **across)
    axes.grid()
    return figure, axes


def _still(figure: Figure, axes: Axes, layer: Layer, x: np.ndarray, values: np.ndarray, path: Path) -> None:
    shown = np.unique(np.linspace(len(values) - 1, 0, _MOST_CURVES).round().astype(int))
    for rank, index in enumerate(shown):
        colour = colormaps["viridis"](0.9 * rank / len(shown))
        axes.plot(x, values[index], color=colour, linewidth=2, label=layer.stamps[index])
    add_legend(figure, list(axes.lines))
    save_png(figure, path)


def _animation(axes: Axes, layer: Layer, x: np.ndarray, values: np.ndarray, path: Path) -> None:
    (line,) = axes.plot(x, values[0], color=COLOURS[1], linewidth=2)

    def frame(index: int) -> Line2D:
        line.set_ydata(values[index])
        return line

    save_gif(axes, layer.stamps, frame, path)
