"""Pictures of a field in two or three dimensions: the body cut open, beside a section with axes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyvista as pv
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..readable import fitted, fitting_unit
from . import shapes
from .camera import empty_window, look, photograph
from .jobs import FieldJob, Layer, Picture
from .page import colour_levels, limits, new_figure, save_gif, save_png, with_unit


@dataclass(frozen=True)
class _Scene:
    job: FieldJob
    frame: shapes.Frame
    flat: pv.PolyData | None  # a solid may have nothing in its middle plane
    solid: pv.PolyData | None
    remark: str

    @property
    def axis_names(self) -> str:
        return "rz" if self.job.symmetry else "xyz"

    @property
    def is_wide(self) -> bool:
        width, height, _ = np.abs(self.frame.place(self.frame.box)[0])
        return bool(width > 2.2 * height)


class _Scale:
    """Bands of colour between round values."""

    def __init__(self, layer: Layer, values: np.ndarray) -> None:
        low, high, self.beyond = limits(values)
        levels = colour_levels(low, high)
        self.norm = Normalize(levels[0], levels[-1])
        self.colours = ListedColormap(colormaps[layer.colours](np.linspace(0.05, 0.95, len(levels) - 1)))
        self.label = with_unit(layer.label, layer.unit)

    def add_bar(self, figure: Figure, axes: list[Axes], below: bool) -> None:
        mappable, place = ScalarMappable(self.norm, self.colours), "bottom" if below else "right"
        bar = figure.colorbar(mappable, ax=axes, label=self.label, extend=self.beyond, location=place, aspect=28)
        bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]


def draw_fields(job: FieldJob, folder: Path) -> Iterator[Picture]:
    scene = _arrange(job)
    for layer in job.layers:
        yield _still(scene, layer, folder)
        if len(layer.values) > 1:
            yield _animation(scene, layer, folder)


def _key(layer: Layer, time: int) -> str:
    return f"{layer.stem} {time % len(layer.values)}"


def _arrange(job: FieldJob) -> _Scene:
    # Every time of every field rides through the cutting at once, so that a frame costs only its rendering.
    arrays = {_key(layer, time): row for layer in job.layers for time, row in enumerate(layer.values)}
    body = shapes.straightened(job.grid, job.dim, arrays)
    whole = shapes.bounding_box(np.asarray(body.point_data["position"]), job.dim)
    if job.view is None:
        box = shapes.where_it_varies(body, _key(job.layers[0], -1), job.dim)
    else:
        box = np.clip(job.view, whole[0], whole[1])
    frame = shapes.Frame.of(box)
    body = shapes.placed(body, frame)
    remark = frame.remark("rz" if job.symmetry else "xyz")
    if (box[1] - box[0] < 0.99 * (whole[1] - whole[0])).any():
        sides = " × ".join(fitted(side, "m", 3) for side in whole[1] - whole[0])
        remark += f" This is a part of the mesh, which measures {sides}."
    if job.dim == 3:
        flat = shapes.section(body)
        return _Scene(job, frame, flat if flat.n_cells else None, shapes.cut_open(body, frame.is_stretched), remark)
    flat = shapes.surface(body)
    return _Scene(job, frame, flat, shapes.revolved(flat, frame) if job.symmetry else None, remark)


def _still(scene: _Scene, layer: Layer, folder: Path) -> Picture:
    views = [view for view in (scene.solid, scene.flat) if view is not None]
    scale = _Scale(layer, np.concatenate([view.point_data[_key(layer, -1)] for view in views])[None])
    if scene.is_wide:
        figure = new_figure(7.6, 3.4 if len(views) == 1 else 6.2)
        grid = figure.subplots(len(views), 1, squeeze=False, height_ratios=[1.7, 1][-len(views) :])
    else:
        figure = new_figure(5.8 if len(views) == 1 else 8, 4.4)
        grid = figure.subplots(1, len(views), squeeze=False, width_ratios=_widths(scene, views))
    for axes, view in zip(grid.flat, views, strict=True):
        _show(axes, scene, view, _painter(scene, view, scale, pixels=1200)(_key(layer, -1)))
    scale.add_bar(figure, list(grid.flat), below=scene.is_wide)
    save_png(figure, folder / f"{layer.stem}.png")
    how = ""
    if scene.job.symmetry:
        how = ": revolved and cut open, and the section that was solved"
    elif scene.job.dim == 3:
        depth = scene.frame.order[2]
        middle, side = scene.frame.box[:, depth].mean(), np.ptp(scene.frame.box[:, depth])
        plane = f"{'xyz'[depth]} = {fitted(round(middle / side, 2) * side + 0.0, 'm', 2)}"
        how = f": cut open, and the section at {plane}" if scene.flat else ", cut open"
    when = f" at {layer.stamps[-1]}" if layer.stamps[-1] else ""
    return Picture(("model", scene.job.name), f"{layer.stem}.png", f"{layer.label}{when}{how}.{scene.remark}")


def _widths(scene: _Scene, views: list[pv.PolyData]) -> list[float]:
    spans = [np.ptp(view.points, axis=0) for view in views]
    return [max(0.3, span[0] / span[1]) for span in spans]


def _animation(scene: _Scene, layer: Layer, folder: Path) -> Picture:
    view = scene.solid if scene.solid is not None else scene.flat
    assert view is not None
    keys = [_key(layer, time) for time in range(len(layer.values))]
    scale = _Scale(layer, np.array([view.point_data[key] for key in keys]))
    figure = new_figure(*((7, 4) if scene.is_wide else (5.4, 4.2)), dpi=100)
    axes = figure.subplots()
    paint = _painter(scene, view, scale, pixels=760 if scene.is_wide else 520)
    image, title = _show(axes, scene, view, paint(keys[0])), axes.set_title(layer.stamps[0])
    scale.add_bar(figure, [axes], below=scene.is_wide)
    steps = ((image.set_data(paint(key)), title.set_text(stamp)) for key, stamp in zip(keys, layer.stamps, strict=True))
    save_gif(figure, [image, title], steps, folder / f"{layer.stem}.gif")
    return Picture(("model", scene.job.name), f"{layer.stem}.gif", f"{layer.label} as time passes.")


def _painter(scene: _Scene, view: pv.PolyData, scale: _Scale, pixels: int) -> Callable[[str], np.ndarray]:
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
        ambient=0.62 if solid else 1.0,
        diffuse=0.45 if solid else 0.0,
        render=False,
    )
    if solid and scene.job.symmetry:  # the small cells of a solid do not all meet edge to edge, and would show
        edges = shown.extract_feature_edges(50, non_manifold_edges=False, manifold_edges=False, clear_data=True)
        plotter.add_mesh(edges, color="#444444", line_width=max(1, pixels / 600), render=False)
    corners = scene.frame.place(scene.frame.box)
    look(view.points if solid else corners * [1, 1, 0], pixels, oblique=solid)

    def paint(key: str) -> np.ndarray:
        shown.point_data["share"][:] = scale.norm(np.asarray(view.point_data[key])).data
        return photograph()

    return paint


def _show(axes: Axes, scene: _Scene, view: pv.PolyData, pixels: np.ndarray) -> AxesImage:
    if view is scene.solid:
        axes.set_axis_off()
        return axes.imshow(pixels, interpolation_stage="data")
    frame, ends, labels = scene.frame, [], []
    for axis in frame.order[:2]:
        measured = frame.box[:, axis] if frame.is_stretched else frame.box
        unit, size = fitting_unit(np.abs(measured).max(), "m")
        ends += list(frame.box[:, axis] / size)
        labels.append(with_unit(scene.axis_names[axis], unit))
    axes.set(xlabel=labels[0], ylabel=labels[1])
    aspect = pixels.shape[0] / pixels.shape[1] * (ends[1] - ends[0]) / (ends[3] - ends[2])
    return axes.imshow(pixels, extent=tuple(ends), aspect=aspect)
