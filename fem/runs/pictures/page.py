"""What all pictures share: the Matplotlib figure that carries axes and colour bars, colour scales, and animations."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

# Users' names are text, never mathematics. No user's matplotlibrc changes a report.
matplotlib.rcdefaults()
matplotlib.rcParams.update({"text.parse_math": False, "axes.formatter.useoffset": False, "font.size": 11})


def new_figure(width: float, height: float, dpi: int = 130) -> Figure:
    figure = Figure(figsize=(width, height), dpi=dpi, layout="compressed")
    FigureCanvasAgg(figure)
    return figure


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def snapshot(figure: Figure) -> Image.Image:
    """What has last been drawn on the figure."""
    return Image.fromarray(np.array(figure.canvas.buffer_rgba())[..., :3])  # type: ignore[attr-defined]


def save_png(figure: Figure, path: Path) -> None:
    figure.canvas.draw()
    _trimmed([snapshot(figure)])[0].save(path)


def save_gif(figure: Figure, moving: Sequence[Artist], steps: Iterable[object], path: Path) -> None:
    """Save a frame after each of `steps`, which change the `moving` artists. All else is drawn only once."""
    for artist in moving:
        artist.set_animated(True)
    figure.canvas.draw()
    background = figure.canvas.copy_from_bbox(figure.bbox)  # type: ignore[attr-defined]
    frames = []
    for _ in steps:
        figure.canvas.restore_region(background)  # type: ignore[attr-defined]
        for artist in moving:
            figure.draw_artist(artist)
        frames.append(snapshot(figure))
    frames = _trimmed(frames)
    sample = Image.fromarray(np.vstack([np.asarray(frame)[::2, ::2] for frame in frames[:: max(1, len(frames) // 3)]]))
    palette = sample.quantize(255, Image.Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    palette.putpalette(np.where(colours.min(axis=1, keepdims=True) > 242, 255, colours).ravel().tolist())  # true white
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [350] * len(rest) + [1500]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)


def _trimmed(frames: list[Image.Image], margin: int = 10) -> list[Image.Image]:
    """The frames without the white border that they share."""
    ink = np.minimum(np.asarray(frames[0].convert("L")), np.asarray(frames[-1].convert("L"))) < 250
    rows, columns = np.flatnonzero(ink.any(axis=1)), np.flatnonzero(ink.any(axis=0))
    low = np.maximum([columns[0] - margin, rows[0] - margin], 0)
    high = np.minimum([columns[-1] + margin, rows[-1] + margin], frames[0].size)
    return [frame.crop((*low, *high)) for frame in frames]


def limits(values: np.ndarray) -> tuple[float, float, str]:
    """The ends of a scale for `values` (times, points), and at which ends some values lie beyond it.

    A pulse starts far stronger than it goes on. Scaled to its start, the rest of its animation would be blank.
    """
    lows, highs = np.nanmin(values, axis=1), np.nanmax(values, axis=1)
    low, high = float(lows.min()), float(highs.max())
    usual_low, usual_high = float(np.quantile(lows, 0.35)), float(np.quantile(highs, 0.65))
    usual = usual_high - usual_low
    under, over = (bool(0 < 2 * usual < excess) for excess in (usual_low - low, high - usual_high))
    low, high = usual_low if under else low, usual_high if over else high
    if high - low <= 1e-9 * max(abs(low), abs(high)):  # uniform: do not colour the rounding errors
        step = 0.01 * abs(high) or 1.0
        low, high = low - 0.95 * step, high + 1.05 * step
    return low, high, ("neither", "min", "max", "both")[under + 2 * over]


def colour_levels(low: float, high: float) -> np.ndarray:
    """Round values that bound the bands of colour. The edges of the bands are the field's contours."""
    slack = 0.004 * (high - low)  # an overshoot by the discretisation earns no band of its own
    unit = 10.0 ** np.floor(np.log10(high - low))  # the locator takes very small numbers for zero
    locator = MaxNLocator(24, steps=[1, 2, 2.5, 5, 10])
    return unit * np.asarray(locator.tick_values((low + slack) / unit, (high - slack) / unit))
