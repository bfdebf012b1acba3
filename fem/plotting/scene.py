"""A solution in two or three dimensions, laid out to be photographed: the body cut open, and a flat section."""

from dataclasses import dataclass, replace

import numpy as np
import pyvista as pv
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from . import shapes
from .jobs import FieldJob, Layer
from .labels import fitted, fitting_unit, with_unit


@dataclass(frozen=True)
class Scene:
    job: FieldJob
    frame: shapes.Frame
    flat: pv.PolyData | None  # a solid may have nothing in its middle plane
    solid: pv.PolyData | None
    remark: str

    @classmethod
    def of(cls, job: FieldJob) -> "Scene":
        grid, layers = job.grid, job.layers
        # Every time of every field rides through the cutting at once, so that a frame costs only its rendering.
        arrays = {key(layer, time): row for layer in layers for time, row in enumerate(layer.values)}
        arrays |= {vector_key(layer): layer.vectors for layer in layers if layer.vectors is not None}
        body = shapes.straightened(grid, job.dim, arrays)
        whole = shapes.bounding_box(grid.points, job.dim)
        box = shapes.where_it_varies(body, key(layers[0], -1), job.dim) if job.view is None else job.view.copy()
        is_part = (box[1] - box[0] < 0.99 * (whole[1] - whole[0])).any()
        mirrored = bool(job.symmetry and box[0, 0] < 0.5 * box[1, 0])  # a thin shell is clearer without its middle
        if mirrored:
            box[0, 0] = 0
        frame = shapes.Frame.of(box, mirrored)
        body = shapes.placed(body, frame)
        remark = frame.remark("rz" if job.symmetry else "xyz") + " Only a part of the mesh is shown." * int(is_part)
        if job.dim == 3:
            flat = shapes.section(body)
            return cls(job, frame, flat if flat.n_cells else None, shapes.cut_open(body), remark)
        flat = shapes.surface(body)
        return cls(job, frame, flat, shapes.revolved(flat, frame) if job.symmetry else None, remark)

    @property
    def is_wide(self) -> bool:
        sides = np.ptp(self.shown_box, axis=0) * self.frame.stretch
        return bool(sides[self.frame.order[0]] > 1.6 * sides[self.frame.order[1]])

    @property
    def shown_box(self) -> np.ndarray:
        box = self.frame.box.copy()
        if self.frame.mirrored:
            box[0, 0] = -box[1, 0]
        return box

    def halved(self) -> "Scene":
        """The scene without its mirror image."""
        return replace(self, frame=replace(self.frame, mirrored=False))

    def how(self, view: pv.PolyData) -> str:
        """The words that tell a reader what `view` is."""
        if view is self.solid:
            return ", revolved and cut open" if self.job.symmetry else ", cut open"
        if self.job.dim == 2:
            return ", in a section through the axis" if self.job.symmetry else ""
        depth = self.frame.order[2]
        middle, side = self.frame.box[:, depth].mean(), np.ptp(self.frame.box[:, depth])
        return f", in the section at {'xyz'[depth]} = {fitted(round(middle / side, 2) * side + 0.0, 'm', 2)}"

    def rulers(self) -> list[tuple[str, float]]:
        """The label of the horizontal and the vertical axis of a section, and the size of its unit in metres."""
        names, box, rulers = "rz" if self.job.symmetry else "xyz", self.frame.box, []
        for axis in self.frame.order[:2]:
            unit, size = fitting_unit(np.abs(box[:, axis] if self.frame.is_stretched else box).max(), "m")
            rulers.append((with_unit(names[axis], unit), size))
        return rulers

    def whole(self, pixels: np.ndarray) -> np.ndarray:
        """The photograph of a section, with its mirror image if it is a half."""
        if not self.frame.mirrored:
            return pixels
        return np.hstack([pixels[:, ::-1], pixels]) if self.frame.order[0] == 0 else np.vstack([pixels, pixels[::-1]])

    def show(self, axes: Axes, pixels: np.ndarray, *, solid: bool) -> AxesImage:
        """Put a photograph on the page, with rulers if it is of a section."""
        if solid:
            axes.set_axis_off()
            return axes.imshow(pixels, interpolation_stage="data")
        (across, width), (up, height) = self.rulers()
        left, right, bottom, top = (self.shown_box[:, self.frame.order[:2]] / [width, height]).T.ravel()
        axes.set(xlabel=across, ylabel=up)
        aspect = pixels.shape[0] / pixels.shape[1] * (right - left) / (top - bottom)
        return axes.imshow(pixels, extent=(left, right, bottom, top), aspect=aspect)


def vector_key(layer: Layer) -> str:
    return f"{layer.name} vectors"


def key(layer: Layer, time: int) -> str:
    """The name under which a scene's surfaces carry one time of a layer."""
    return f"{layer.name} {time % len(layer.values)}"
