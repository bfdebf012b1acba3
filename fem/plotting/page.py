"""What all pictures share: the Matplotlib figure that carries axes and colour bars, colour scales, and animations."""

import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

DPI, ANIMATION_DPI = 160, 110
_SPECK = 2e-5  # of a picture's area: some ten pixels
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")

matplotlib.rcdefaults()  # no user's matplotlibrc changes a report
matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # users' names are text, never mathematics
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "axes.edgecolor": "#555555",
        "axes.titlesize": 11,
        "font.size": 11,
        "grid.alpha": 0.25,
        "legend.fontsize": 10,
        "legend.frameon": False,
    }
)


def new_figure(width: float = 5.4, height: float = 4.2, dpi: int = DPI) -> Figure:
    """The pictures of a run are all of one width, so that their text is of one size on a page or a phone."""
    return Figure(figsize=(width, height), dpi=dpi, layout="compressed")


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """Name those of `handles` that have a label, under the plot, where the names hide nothing."""
    named = {handle: str(handle.get_label()) for handle in handles}
    named = {handle: textwrap.fill(label, 56) for handle, label in named.items() if label and label[:6] != "_child"}
    if named:
        columns = int(np.clip(64 // (max(map(len, named.values())) + 7), 1, 4))
        columns = math.ceil(len(named) / math.ceil(len(named) / columns))  # in even rows
        figure.legend(named.keys(), named.values(), loc="outside lower center", ncols=columns, columnspacing=1.4)


def _snapshot(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])


def save_png(figure: Figure, path: Path) -> None:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    _trimmed([_snapshot(canvas)])[0].save(path)


def save_gif(axes: Axes, stamps: Sequence[str], frame: Callable[[int], Artist], path: Path) -> None:
    """Save an animation under the titles `stamps`. `frame(index)` updates the one artist that moves, and returns it."""
    figure = axes.figure.figure
    canvas = FigureCanvasAgg(figure)
    for artist in (frame(0), axes.set_title(stamps[0])):
        artist.set_animated(True)
    canvas.draw()  # all that stands still is drawn only once
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for index, stamp in enumerate(stamps):
        canvas.restore_region(background)
        axes.title.set_text(stamp)
        for artist in (frame(index), *axes.collections, axes.title):  # lines that stand still lie over an image
            axes.draw_artist(artist)
        frames.append(_snapshot(canvas))
    frames = _trimmed(frames)
    sample = Image.fromarray(np.vstack([np.asarray(frame)[::2, ::2] for frame in frames[:: max(1, len(frames) // 3)]]))
    palette = sample.quantize(255, Image.Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    palette.putpalette(np.where(colours.min(axis=1, keepdims=True) > 242, 255, colours).ravel().tolist())  # true white
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [350] * len(rest) + [1500]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)


def _trimmed(frames: list[Image.Image], margin: int = 10) -> list[Image.Image]:
    """The frames without the white that they share at the top and the bottom."""
    ink = np.minimum(np.asarray(frames[0].convert("L")), np.asarray(frames[-1].convert("L"))) < 250
    rows, (width, height) = np.flatnonzero(ink.any(axis=1)), frames[0].size
    return [frame.crop((0, max(rows[0] - margin, 0), width, min(rows[-1] + margin, height))) for frame in frames]


def limits(values: np.ndarray, areas: np.ndarray | None = None) -> tuple[float, float]:
    """The ends of a scale for `values` (times, points), each of which fills one of `areas` in the picture.

    A pulse starts far stronger than it goes on. Scaled to its start, the rest of its animation would be blank. Nor
    does a spike at a singular corner set the scale, if it is too small to see.
    """
    lows, highs = np.nanmin(values, axis=1), np.nanmax(values, axis=1)
    if areas is not None:
        known = np.isfinite(values[0])
        seen = np.quantile(values[:, known], [_SPECK, 1 - _SPECK], axis=1, weights=areas[known], method="inverted_cdf")
        lows, highs = np.where(seen[1] - seen[0] > 0.1 * (highs - lows), seen, [lows, highs])
    low, high = float(lows.min()), float(highs.max())
    later = (len(values) + 2) // 5
    usual_low, usual_high = float(lows[later:].min()), float(highs[later:].max())
    usual = usual_high - usual_low
    under, over = (bool(0 < 2 * usual < excess) for excess in (usual_low - low, high - usual_high))
    low, high = usual_low if under else low, usual_high if over else high
    if high - low <= 1e-9 * max(abs(low), abs(high)):  # uniform: do not colour the rounding errors
        step = 0.01 * abs(high) or 1.0
        low, high = low - 0.95 * step, high + 1.05 * step
    return low, high


def beyond(values: np.ndarray, low: float, high: float) -> str:
    """At which ends of a scale some values lie plainly beyond it, in Matplotlib's words."""
    slack = 0.01 * (high - low)
    return ("neither", "min", "max", "both")[(np.nanmin(values) < low - slack) + 2 * (np.nanmax(values) > high + slack)]


def colour_levels(low: float, high: float) -> np.ndarray:
    """Round values that bound the bands of colour. The edges of the bands are the field's contours."""
    slack = 0.004 * (high - low)  # an overshoot by the discretisation earns no band of its own
    unit = 10.0 ** np.floor(np.log10(high - low))  # the locator takes very small numbers for zero
    locator = MaxNLocator(24, steps=[1, 2, 2.5, 5, 10])
    return unit * np.asarray(locator.tick_values((low + slack) / unit, (high - slack) / unit))
