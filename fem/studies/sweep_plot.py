"""The picture of a sweep: a panel for each result, and a curve for each combination of the other parameters."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..files import replacing
from ..values.units import from_si

type Row = Mapping[str, Any]

_LEGEND_ENTRIES = 12


def draw(
    path: Path,
    rows: Sequence[Row],
    parameters: Sequence[str],
    results: Sequence[str],
    units: Mapping[str, str],
    x: str | None,
) -> None:
    """Write the picture, in the format that the suffix of `path` names."""
    counts = {name: len({repr(row[name]) for row in rows}) for name in parameters}
    x = x or max(parameters, key=lambda name: (counts[name] > 1, _is_numeric(rows, name), counts[name]))
    curves: dict[str, list[Row]] = {}
    for row in rows:
        label = ", ".join(_setting(name, row[name], units) for name in parameters if name != x and counts[name] > 1)
        curves.setdefault(label, []).append(row)

    columns = min(len(results), 2 if len(results) == 4 else 3)
    lines = math.ceil(len(results) / columns)
    # Names are users' text, in which a dollar sign is not the start of a formula.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(max(4.4 * columns, 6.4), 3.4 * lines + 0.8), layout="constrained")
        if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
            raise InputError(f"Cannot tell a picture format from the name {path.name!r}. End it in .png, .svg or .pdf.")
        for place, result in enumerate(results, 1):
            _panel(figure.add_subplot(lines, columns, place), curves, x, result, units)
        if len(curves) > 1:
            stride = math.ceil(len(curves) / _LEGEND_ENTRIES)
            handles = list(figure.axes[0].lines)[::stride]
            title = f"One curve in {stride}" if stride > 1 else None
            figure.legend(
                handles, list(curves)[::stride], title=title, loc="outside lower center", ncols=2, frameon=False
            )
        if failed := sum(bool(row["failure"]) for row in rows):
            figure.suptitle(f"{failed} of {len(rows)} points failed", fontsize="medium")
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130)


def _panel(axes: Axes, curves: Mapping[str, list[Row]], x: str, y: str, units: Mapping[str, str]) -> None:
    every = [row for rows in curves.values() for row in rows]
    numeric = _is_numeric(every, x)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(curves)))
    for rows, colour in zip(curves.values(), colours, strict=True):
        if numeric:
            rows = sorted(rows, key=lambda row: row[x])
        positions = _shown(rows, x, units) if numeric else [str(row[x]) for row in rows]
        axes.plot(positions, _shown(rows, y, units), "o-" if numeric else "o", color=colour, markersize=4)
    for name, axis, set_scale in ((x, axes.xaxis, axes.set_xscale), (y, axes.yaxis, axes.set_yscale)):
        axis.set_label_text(name if units.get(name, "1") == "1" else f"{name} [{units[name]}]")
        if _is_numeric(every, name) and _spans_decades(_shown(every, name, units)):
            set_scale("log")
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    axes.grid(alpha=0.3)


def _is_numeric(rows: Sequence[Row], name: str) -> bool:
    return all(isinstance(row[name], int | float) and not isinstance(row[name], bool) for row in rows)


def _spans_decades(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < 50 * finite.min() < finite.max())


def _shown(rows: Sequence[Row], name: str, units: Mapping[str, str]) -> np.ndarray:
    return from_si([row[name] for row in rows], units.get(name, "1"))


def _setting(name: str, value: Any, units: Mapping[str, str]) -> str:
    if not isinstance(value, float):
        return f"{name} = {value}"
    unit = units.get(name, "1")
    return f"{name} = {from_si(value, unit):.9g}" + ("" if unit == "1" else f" {unit}")
