"""Pictures of fields in two or three dimensions, and of their mesh."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pyvista as pv
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from ..errors import InputError
from . import shapes
from .camera import empty_window, look, photograph
from .grids import welded
from .jobs import FieldJob, Layer, Picture
from .labels import file_stem, with_unit
from .page import ANIMATION_DPI, add_legend, beyond, colour_levels, limits, new_figure, save_gif, save_png
from .scene import Scene, key, vector_key

_REGION_COLOURS = ("#dbe7f3", "#fbdcc0", "#cfeedd", "#f1d5e5", "#fbefb8", "#d9d4f0", "#e2e2e2")
_STREAM_POINTS = 120


class _Scale:
    """Bands of colour between round values."""

    def __init__(self, layer: Layer, views: list[pv.PolyData], times: Iterable[int]) -> None:
        values = np.array([np.concatenate([view.point_data[key(layer, time)] for view in views]) for time in times])
        levels = colour_levels(*limits(values, np.concatenate([shapes.point_areas(view) for view in views])))
        self.beyond = beyond(values, levels[0], levels[-1])
        self.norm = Normalize(levels[0], levels[-1])
        # Short of black at the dark end, where shading would show no shape.
        self.colours = ListedColormap(colormaps[layer.colours](np.linspace(0.1, 0.95, len(levels) - 1)))
        self.label = with_unit(layer.label, layer.unit)

    def add_bar(self, figure: Figure, axes: Axes, below: bool) -> None:
        mappable, place = ScalarMappable(self.norm, self.colours), "bottom" if below else "right"
        bar = figure.colorbar(
            mappable, ax=axes, label=self.label, extend=self.beyond, location=place, aspect=26, pad=0.04
        )
        if below:
            bar.ax.locator_params(axis="x", nbins=6)


def draw_fields(job: FieldJob, folder: Path) -> Iterator[Picture]:
    """The first field cut open, in section and through time; the others in section; then the mesh."""
    job = welded(job)
    scene, layers = Scene.of(job), job.layers
    views = [view for view in (scene.solid, scene.flat) if view is not None]
    for layer in layers:
        chosen = views if layer is layers[0] else views[-1:]
        scale, stem = _Scale(layer, chosen, [-1]), job.stem(layer)
        for view in chosen:
            yield _still(scene, view, layer, scale, folder / f"{stem}{'.section' * (view is not chosen[0])}.png")
        if len(layer.values) > 1:
            yield _animation(scene, views[0], layer, folder / f"{stem}.gif")
    if job.with_mesh:
        yield _mesh(scene, folder / f"{file_stem(job.name)}.mesh.cells.png")  # no field's stem has two dots


def _still(scene: Scene, view: pv.PolyData, layer: Layer, scale: _Scale, path: Path) -> Picture:
    figure = new_figure()
    axes = figure.subplots()
    scene.show(axes, _painter(scene, view, scale, pixels=1000)(key(layer, -1)), solid=view is scene.solid)
    streamlines = (
        layer.vectors is not None and view is scene.flat and _add_streamlines(axes, scene, view, vector_key(layer))
    )
    lines = _add_edges(axes, scene, view) + _add_contours(axes, scene, view, layer) if view is scene.flat else ""
    scale.add_bar(figure, axes, below=scene.is_wide)
    save_png(figure, path)
    what = layer.label + " and streamlines" * streamlines + (f" at {layer.stamps[-1]}" if layer.stamps[-1] else "")
    spike = " The values in a spot too small to see run off the scale." * (scale.beyond != "neither")
    return Picture(("fields", scene.job.name), path.name, f"{what}{scene.how(view)}.{scene.remark}{lines}{spike}")


def _animation(scene: Scene, view: pv.PolyData, layer: Layer, path: Path) -> Picture:
    keys = [key(layer, time) for time in range(len(layer.values))]
    scale = _Scale(layer, [view], range(len(keys)))
    figure = new_figure(dpi=ANIMATION_DPI)
    axes = figure.subplots()
    paint = _painter(scene, view, scale, pixels=640 if scene.is_wide else 520)
    image = scene.show(axes, paint(keys[0]), solid=view is scene.solid)
    if view is scene.flat:
        _add_edges(axes, scene, view)
    scale.add_bar(figure, axes, below=scene.is_wide)

    def frame(index: int) -> AxesImage:
        image.set_data(paint(keys[index]))
        return image

    save_gif(axes, layer.stamps, frame, path)
    return Picture(("fields", scene.job.name), path.name, f"{layer.label} as time passes.")


def _painter(scene: Scene, view: pv.PolyData, scale: _Scale, pixels: int) -> Callable[[str], np.ndarray]:
    """Put `view` in the window, and return a function that photographs it in the colours of one of its arrays."""
    plotter, solid = empty_window(), view is scene.solid
    shown = pv.PolyData(view.points, faces=view.faces)
    shown.point_data["share"] = np.zeros(shown.n_points)
    plotter.add_mesh(
        shown,
        scalars="share",
        clim=(0, 1),
        cmap=scale.colours,
        n_colors=scale.colours.N,
        nan_color="lightgrey",
        show_scalar_bar=False,
        ambient=0.72 if solid else 1.0,
        diffuse=0.33 if solid else 0.0,
        render=False,
    )
    look(view.points if solid else scene.frame.place(scene.frame.box) * [1, 1, 0], pixels, oblique=solid)

    def paint(name: str) -> np.ndarray:
        shown.point_data["share"][:] = scale.norm(np.asarray(view.point_data[name])).data
        return photograph() if solid else scene.whole(photograph())

    return paint


def _add_lines(axes: Axes, lines: np.ndarray, colour: str, width: float, rim: str) -> None:
    """With a rim, so that they show on dark colours and on light ones."""
    for ink, wide in ((rim, 2 * width), (colour, width)):
        drawn = LineCollection(list(lines), colors=ink, linewidths=wide, capstyle="round", snap=False)
        axes.add_collection(drawn, autolim=False)


def _add_edges(axes: Axes, scene: Scene, flat: pv.PolyData) -> str:
    """Draw the borders between regions, and the cells if they are wanted. Return a sentence for the caption."""
    if scene.job.with_cells:
        _add_lines(axes, scene.on_page(shapes.borders(flat, "cell", outer=True)), "black", 0.35, "#ffffff50")
    if len(borders := shapes.borders(flat, "region")):
        _add_lines(axes, scene.on_page(borders), "white", 0.6, "#555555")
    return (
        " Thin lines are the edges of cells." * scene.job.with_cells
        + " White lines are the borders of regions." * bool(len(borders))
    )


def _add_contours(axes: Axes, scene: Scene, flat: pv.PolyData, layer: Layer) -> str:
    """Draw and label the layer's contours, and return a sentence on those that are not there."""
    missing, taken = [], list[np.ndarray]()
    for level, label in layer.contours:
        lines = scene.on_page(shapes.contour(flat, key(layer, -1), level))
        if not len(lines):
            missing.append(label)
            continue
        _add_lines(axes, lines, "black", 0.9, "white")
        # The label goes where the line is farthest from the frame and from the other labels.
        spots = axes.transLimits.transform(lines.mean(axis=1))
        room = [3 * np.minimum(spots, 1 - spots).min(axis=1), *(np.hypot(*(spots - other).T) for other in taken)]
        taken.append(spots[np.min(room, axis=0).argmax()])
        is_small = np.ptp(spots, axis=0).max() < 0.25  # the label would hide it
        x, y = spots[spots[:, 1].argmax()] + [0, 0.04] if is_small else taken[-1]
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        axes.text(x, y, label, transform=axes.transAxes, ha="center", va="center", fontsize=8, bbox=box)
    if missing and not taken:
        values = np.asarray(flat.point_data[key(layer, -1)])
        if layer.floor is not None:
            values = np.sqrt(np.maximum(100**values - layer.floor**2, 0))
        spanned = f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g} {layer.unit}".strip()
        raise InputError(f"There is no contour at {' or '.join(missing)}. The values in the picture are {spanned}.")
    return f" There is no contour at {' or '.join(missing)}." * bool(missing)


def _add_streamlines(axes: Axes, scene: Scene, flat: pv.PolyData, name: str) -> bool:
    """Draw the vectors `name` within the section, and say whether there is any."""
    order, sizes = list(scene.frame.order[:2]), np.array([size for _, size in scene.rulers()])
    low, high = scene.shown_box[:, order]
    across, up = np.linspace(low, high, _STREAM_POINTS).T
    points = np.tile(scene.frame.box.mean(axis=0), (_STREAM_POINTS**2, 1))
    points[:, order] = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
    signs = np.where((points < 0) & (np.arange(scene.job.dim) == 0) & scene.frame.mirrored, -1, 1)
    level = flat.copy()
    level.points[:, 2] = 0
    sampled = pv.PolyData(scene.frame.place(points * signs) * [1, 1, 0]).sample(level)
    velocity = (np.asarray(sampled.point_data[name])[:, : scene.job.dim] * signs)[:, order]
    still = np.linalg.norm(velocity, axis=1) <= 1e-4 * np.abs(flat.point_data[name]).max()
    if still.all():
        return False
    u, v = np.ma.array(velocity / sizes, mask=np.c_[still, still]).T.reshape(2, _STREAM_POINTS, _STREAM_POINTS)
    density = (0.7, 0.35) if scene.is_wide else 0.7
    axes.set_autoscale_on(False)
    axes.streamplot(across / sizes[0], up / sizes[1], u, v, density, color="white", linewidth=0.6, arrowsize=0.7)
    return True


def _mesh(scene: Scene, path: Path) -> Picture:
    cells, solid = shapes.cells_in_view(scene.job.grid, scene.frame), scene.job.dim == 3
    names = scene.job.grid.region_names
    colours = np.array([to_rgb(colour) for colour in _REGION_COLOURS])
    regions = np.asarray(cells.cell_data["region"])
    empty_window().add_mesh(
        cells,
        scalars=colours[regions % len(colours)],
        rgb=True,
        show_edges=True,
        edge_color="#46566a",
        ambient=0.6 if solid else 1.0,
        diffuse=0.4 if solid else 0.0,
        render=False,
    )
    look(cells.points if solid else scene.frame.place(scene.frame.box), 1200, oblique=solid)
    pixels = photograph()
    figure = new_figure(height=min(4.2, 4.8 * pixels.shape[0] / pixels.shape[1] + 1.2))
    scene.halved().show(figure.subplots(), pixels, solid=solid)
    if 1 < len(names) <= len(colours):
        seen = np.unique(regions[regions >= 0])
        add_legend(figure, [Patch(facecolor=colours[i], edgecolor="#46566a", label=names[i]) for i in seen])
    save_png(figure, path)
    caption = f"The cells of {'one half of ' * solid}the mesh, drawn with straight edges.{scene.remark}"
    return Picture(("mesh", scene.job.name), path.name, caption)
