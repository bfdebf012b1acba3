"""Plots of curves: profiles against their closed forms, and fields on a line."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from ..readable import fitting_unit, in_unit, symbol
from .jobs import FieldJob, Grid, Layer, Picture, PlotJob
from .page import limits, new_figure, save_gif, save_png, with_unit

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ("--", ":", "-.")


def draw_plot(job: PlotJob, folder: Path) -> Picture:
    """A computed curve is a line; beside its closed form, it is rings on the closed form's line."""
    profile, figure = job.profile, new_figure(5.6, 4.2)
    axes = figure.subplots()
    handles, dashed = [], 0
    for index, curve in enumerate(profile.curves):
        many = len(profile.curves) > len(_COLOURS)
        colour = colormaps["viridis"](0.9 * index / len(profile.curves)) if many else _COLOURS[index]
        x = in_unit(curve.x, profile.x.unit)
        computed, exact = (y if y is None else in_unit(y, profile.y.unit) for y in (curve.computed, curve.exact))
        style: dict = {"color": colour, "label": curve.label}
        if computed is None:
            handles += axes.plot(x, exact, linestyle=_DASHES[dashed % len(_DASHES)], **style)
            dashed += 1
        elif exact is None:
            handles += axes.plot(x, computed, marker="o" if len(x) <= 16 else "", markersize=4, **style)
        else:
            handles += axes.plot(x, exact, linewidth=1.3, **style)
            axes.plot(x, computed, "o", color=colour, fillstyle="none", markersize=5, markevery=max(1, len(x) // 20))
    if any(curve.computed is not None and curve.exact is not None for curve in profile.curves):
        handles.append(Line2D([], [], color="black", marker="o", fillstyle="none", linestyle="", label="computed"))
        handles.append(Line2D([], [], color="black", linewidth=1.3, label="closed form"))
    for name in profile.log:
        _make_logarithmic(axes, name)
    if profile.equal:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(with_unit(profile.x.label, symbol(profile.x.unit)))
    axes.set_ylabel(with_unit(profile.y.label, symbol(profile.y.unit)))
    axes.grid(alpha=0.25)
    if labels := [str(handle.get_label()) for handle in handles if not str(handle.get_label()).startswith("_child")]:
        handles = [handle for handle in handles if handle.get_label() in labels]
        columns = int(np.clip(62 // (max(map(len, labels)) + 7), 1, 4))
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, fontsize=9.5, frameon=False)
    save_png(figure, folder / f"{job.stem}.png")
    return Picture(("profile", profile.name), f"{job.stem}.png", profile.title or profile.name)


def _make_logarithmic(axes: Axes, name: str) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis, plain = getattr(axes, f"{name}axis"), FuncFormatter(lambda value, _: f"{value:g}")
    low, high = axis.get_view_interval()
    axis.set_major_formatter(plain)
    some = FuncFormatter(lambda value, _: f"{value:g}" if high < 3 * low or f"{value:e}"[0] in "235" else "")
    axis.set_minor_formatter(some if high < 30 * low else NullFormatter())


def draw_line_fields(job: FieldJob, folder: Path) -> Iterator[Picture]:
    """Each field of a 1-D model against position, at a few times and as an animation."""
    order = _along_the_line(job.grid)
    x = job.grid.points[order, 0]
    for layer in job.layers:
        if len(layer.values) > 1:
            yield _line_picture(job, layer, x, layer.values[:, order], folder, animated=True)
        yield _line_picture(job, layer, x, layer.values[:, order], folder, animated=False)


def _along_the_line(grid: Grid) -> np.ndarray:
    """The points in order, cell by cell, so that the two values at a jump keep their sides."""
    cells = grid.cells.reshape(len(grid.types), -1)[:, 1:]
    cells = cells[np.argsort(grid.points[cells, 0].mean(axis=1))]
    return np.take_along_axis(cells, np.argsort(grid.points[cells, 0], axis=1), axis=1).ravel()


def _line_picture(
    job: FieldJob, layer: Layer, x: np.ndarray, values: np.ndarray, folder: Path, *, animated: bool
) -> Picture:
    figure = new_figure(6.4, 3.6, dpi=100 if animated else 130)
    axes = figure.subplots()
    ends = x[[0, -1]] if job.view is None else job.view[:, 0]
    unit, size = fitting_unit(np.abs(ends).max(), "m")
    low, high, _ = limits(values)
    axes.set(xlim=ends / size, ylim=(low - 0.05 * (high - low), high + 0.05 * (high - low)))
    axes.set(xlabel=with_unit("r" if job.symmetry else "x", unit), ylabel=with_unit(layer.label, layer.unit))
    axes.grid(alpha=0.25)
    if animated:
        (line,) = axes.plot(x / size, values[0], color=_COLOURS[1], linewidth=2)
        title = axes.set_title(layer.stamps[0])
        steps = ((line.set_ydata(row), title.set_text(stamp)) for row, stamp in zip(values, layer.stamps, strict=True))
        save_gif(figure, [line, title], steps, folder / f"{layer.stem}.gif")
        return Picture(("model", job.name), f"{layer.stem}.gif", f"{layer.label} as time passes.")
    shown = np.unique(np.linspace(len(values) - 1, 0, 6).round().astype(int))
    for rank, index in enumerate(shown):
        colour = colormaps["viridis"](0.85 * rank / len(shown))
        axes.plot(x / size, values[index], color=colour, linewidth=2, label=layer.stamps[index] or None)
    if layer.stamps[-1]:
        figure.legend(loc="outside right upper", fontsize=9.5, frameon=False)
    save_png(figure, folder / f"{layer.stem}.png")
    return Picture(("model", job.name), f"{layer.stem}.png", f"{layer.label} along the line.")
