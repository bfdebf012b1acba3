"""Plots of profiles against their closed forms."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from .jobs import Picture, PlotJob
from .labels import file_stem
from .page import COLOURS, add_legend, new_figure, save_png

_DASHES = ("--", ":", "-.")
_FEW_POINTS = 20
_SPACING = 0.06  # between rings, as a share of the plot's diagonal
_RING: dict[str, Any] = {"marker": "o", "markersize": 5, "fillstyle": "none", "linestyle": ""}


def draw_plot(job: PlotJob, folder: Path) -> Picture:
    """A computed curve is a line; beside its closed form, it is rings on the closed form's line."""
    figure, file = new_figure(), f"{file_stem(job.name)}.png"
    axes, count = figure.subplots(), len(job.curves)
    colours = COLOURS if count <= len(COLOURS) else colormaps["viridis"](np.linspace(0, 0.9, count))
    handles, dashes, compared = [], itertools.cycle(_DASHES), False
    for index, (curve, colour) in enumerate(zip(job.curves, colours, strict=False)):
        x, computed, exact, few = curve.x, curve.computed, curve.exact, len(curve.x) <= _FEW_POINTS
        style: dict[str, Any] = {"color": colour, "label": curve.label}
        if computed is not None and exact is not None:
            handles += axes.plot(x, exact, linewidth=1.3, **style)
            staggered = (_SPACING * index / count, _SPACING)  # so that curves which coincide all show
            axes.plot(x, computed, color=colour, markevery=None if few else staggered, zorder=3, **_RING)
            compared = True
        elif computed is not None:
            handles += axes.plot(x, computed, marker="o" if few else "", markersize=4, **style)
        elif exact is not None:
            handles += axes.plot(x, exact, linestyle=next(dashes), **style)
    if compared:
        colour = colours[0] if count == 1 else "#333333"
        key = [Line2D([], [], color=colour, **_RING), Line2D([], [], color=colour, linewidth=1.3)]
        axes.legend(key, ["computed", "closed form"], loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0)
    for name in job.log:
        _make_logarithmic(axes, name)
    if job.equal:
        axes.set_aspect("equal")
        figure.set_figheight(np.clip(4.6 * axes.get_data_ratio() + 1.4, 2.4, 5.4))
    axes.set(xlabel=job.x, ylabel=job.y)
    axes.grid()
    if count > 1 or job.curves[0].label not in job.y:
        add_legend(figure, handles)
    save_png(figure, folder / file)
    return Picture(("profile", job.name), file, _sentence(job.title))


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def _make_logarithmic(axes: Axes, name: str) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis, plain = getattr(axes, f"{name}axis"), FuncFormatter(lambda value, _: f"{value:g}")
    low, high = axis.get_view_interval()
    axis.set_major_formatter(plain)
    is_roomy = high < (5 if name == "y" or high < 1000 else 2.5) * low  # long labels side by side would touch
    some = FuncFormatter(lambda value, _: f"{value:g}" if is_roomy or f"{value:e}"[0] in "235" else "")
    axis.set_minor_formatter(some if high < 30 * low else NullFormatter())
