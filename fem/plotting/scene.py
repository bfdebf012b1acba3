"""A solution in two or three dimensions, laid out to be photographed: the body cut open, and a flat section."""

from dataclasses import dataclass, replace

import numpy as np
import pyvista as pv
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from ..errors import InputError
from . import shapes
from .camera import basis
from .jobs import FieldJob, Layer
from .labels import fitted, fitting_unit, with_unit


@dataclass(frozen=True)
class Scene:
    job: FieldJob
    frame: shapes.Frame
    flat: pv.PolyData | None  # a solid may have nothing in its middle plane
    solid: pv.PolyData | None
    remark: str
    plane: str = ""  # where a solid is cut, in words

    @classmethod
    def of(cls, job: FieldJob) -> "Scene":
        grid, layers = job.grid, job.layers
        # Every time of every field rides through the cutting at once, so that a frame costs only its rendering.
        arrays = {key(layer, time): row for layer in layers for time, row in enumerate(layer.values)}
        arrays |= {vector_key(layer): layer.vectors for layer in layers if layer.vectors is not None}
        body = shapes.straightened(grid, job.dim, arrays)
        whole = shapes.bounding_box(grid.points, job.dim)
        box = shapes.where_it_varies(body, key(layers[0], -1), job.dim) if job.view is None else job.view.copy()
        if job.section and not box[0, job.section[0]] <= job.section[1] <= box[1, job.section[0]] and job.view is None:
            box = whole
        is_part = (box[1] - box[0] < 0.99 * (whole[1] - whole[0])).any()
        mirrored = bool(job.symmetry and box[0, 0] < 0.5 * box[1, 0])  # a thin shell is clearer without its middle
        if mirrored:
            box[0, 0] = 0
        frame = shapes.Frame.of(box, mirrored)
        body = shapes.placed(body, frame)
        remark = frame.remark("rz" if job.symmetry else "xyz") + " Only a part of the mesh is shown." * int(is_part)
        if job.dim == 3:
            return cls._of_solid(job, body, frame, remark)
        flat = shapes.surface(body)
        return cls(job, frame, flat, shapes.revolved(flat, frame) if job.symmetry else None, remark)

    @classmethod
    def _of_solid(cls, job: FieldJob, body: pv.DataSet, frame: shapes.Frame, remark: str) -> "Scene":
        name = key(job.layers[0], -1)
        axis = job.section[0] if job.section else shapes.telling_axis(body, frame, name)
        position = job.section[1] if job.section else shapes.middle(frame.box, axis)
        frame = shapes.Frame.of(frame.box, depth=axis)
        body, plane = shapes.placed(body, frame), f"{'xyz'[axis]} = {fitted(position, 'm', 7)}"
        cuts = {side: shapes.section(body, frame, axis, position, side) for side in (1, -1)}
        sides = [side for side, cut in cuts.items() if cut.n_cells and np.isfinite(cut.point_data[name]).any()]
        if not sides and job.section:
            spanned = " to ".join(fitted(end, "m") for end in frame.box[:, axis])
            raise InputError(f"The section at {plane} misses the field. The picture spans {spanned} along that axis.")
        if not sides and (job.with_cells or job.layers[0].contours):
            raise InputError("No middle plane meets the field, so contours and cells need a plane as section=.")
        side = sides[0] if sides else 1
        if len(sides) == 2 and not shapes.are_alike(*cuts.values()):  # faces lie in the plane
            plane += f", on the side of greater {'xyz'[axis]}"
        solid = shapes.cut_open(body, shapes.beside(frame, axis, position, side))
        return cls(job, frame, cuts[side] if sides else None, solid, remark, plane)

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
        return f", in the section at {self.plane}"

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

    def on_page(self, lines: np.ndarray) -> np.ndarray:
        """Lines of a section, from metres to the units of its rulers, with their mirror images if it is a half."""
        if self.frame.mirrored:
            lines = np.concatenate([lines, lines * [-1, 1, 1]])
        return lines[..., self.frame.order[:2]] / [size for _, size in self.rulers()]

    def show(self, axes: Axes, pixels: np.ndarray, *, solid: bool) -> AxesImage:
        """Put a photograph on the page, with rulers if it is of a section."""
        if solid:
            axes.set_axis_off()
            image = axes.imshow(pixels, interpolation_stage="data")
            if self.job.dim == 3:
                self._name_axes(axes, *pixels.shape[:2])
            return image
        (across, width), (up, height) = self.rulers()
        left, right, bottom, top = (self.shown_box[:, self.frame.order[:2]] / [width, height]).T.ravel()
        axes.set(xlabel=across, ylabel=up)
        aspect = pixels.shape[0] / pixels.shape[1] * (right - left) / (top - bottom)
        return axes.imshow(pixels, extent=(left, right, bottom, top), aspect=aspect)

    def _name_axes(self, axes: Axes, height: int, width: int) -> None:
        """Three arrows, to the left of the photograph so that they hide nothing."""
        length = 0.07 * max(height, width)
        origin = np.array([-1.7 * length, height - 1.5 * length])
        steps = self.frame.place(self.frame.box.mean(axis=0) + np.diag(np.ptp(self.frame.box, axis=0)))
        for name, step in zip("xyz", np.sign(steps.round(6)) @ basis(oblique=True)[:2].T * [1, -1], strict=True):
            axes.arrow(*origin, *length * step, head_width=0.12 * length, length_includes_head=True, color="#555555")
            tip = origin + length * (step + 0.3 * step / np.linalg.norm(step))
            axes.text(tip[0], tip[1], name, ha="center", va="center", fontsize=10)
        axes.set_xlim(-2.9 * length, width)


def vector_key(layer: Layer) -> str:
    return f"{layer.name} vectors"


def key(layer: Layer, time: int) -> str:
    """The name under which a scene's surfaces carry one time of a layer."""
    return f"{layer.name} {time % len(layer.values)}"
