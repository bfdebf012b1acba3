"""From a grid to the surfaces that show it: closed in on, stretched, revolved and cut open."""

from dataclasses import dataclass, replace

import numpy as np
import pyvista as pv

from .grids import to_pyvista
from .jobs import Grid

_SLENDER = 8  # a body longer than this many widths is drawn stretched
_DRAWN_ASPECT = 3
_ASIDE = 1e-6  # a cut passes this far from its plane, in which nodes and faces often lie
_EIGHTHS = [0, 4, 6, 7, 4, 1, 5, 8, 6, 5, 2, 9, 7, 8, 9, 3, 6, 4, 5, 8, 6, 5, 9, 8, 6, 9, 7, 8, 6, 7, 4, 8]
# The straight cell and the number of its corners, by dimension and number of edges.
_CORNERS = {
    (2, 3): (pv.CellType.TRIANGLE, 3),
    (2, 4): (pv.CellType.QUAD, 4),
    (3, 6): (pv.CellType.TETRA, 4),
    (3, 12): (pv.CellType.HEXAHEDRON, 8),
}


@dataclass(frozen=True)
class Frame:
    """How a box of the mesh is laid on the screen, where it is centred on the origin and one unit long.

    VTK works to fixed tolerances and in single precision, so it never sees metres.
    """

    box: np.ndarray  # (2, dim)
    order: tuple[int, ...]  # the mesh's axis that runs across, up and out of the screen
    stretch: np.ndarray  # for each of the mesh's axes
    mirrored: bool  # the box is one half of a section through the axis of a body of revolution

    @classmethod
    def of(cls, box: np.ndarray, mirrored: bool = False, depth: int | None = None) -> "Frame":
        """`depth` is the axis of a solid that must run out of the screen."""
        sides = (box[1] - box[0]) * ([2, 1] if mirrored else 1)
        slender = sides * _SLENDER < sides.max()
        wanted = sides.max() / _DRAWN_ASPECT / sides
        decade = 10.0 ** np.floor(np.log10(wanted))
        stretch = np.where(slender, np.round(2 * wanted / decade) / 2 * decade, 1.0)
        order = [0, 1] if len(sides) == 2 else [0, 2, 1]
        # A long body lies across the page. A planar one stays upright unless it is slender, since gravity may matter.
        if sides.max() > (2 if mirrored or len(sides) == 3 else _SLENDER) * np.sort(sides)[-2]:
            longest = int(sides.argmax())
            order = [longest, *(axis for axis in range(len(sides)) if axis != longest)]
        if depth is not None and depth != order[2]:
            order = [*sorted({0, 1, 2} - {depth}, key=lambda axis: (axis != order[0], axis)), depth]
        return cls(box, tuple(order), stretch, mirrored)

    @property
    def is_stretched(self) -> bool:
        return bool((self.stretch > 1).any())

    def place(self, points: np.ndarray) -> np.ndarray:
        dim = len(self.order)
        scaled = (points[:, :dim] - self.box.mean(axis=0)) * self.stretch / (self.box[1] - self.box[0]).max()
        placed = np.zeros((len(points), 3))
        placed[:, :dim] = scaled[:, self.order]
        if self.order in ((0, 2, 1), (1, 0, 2), (2, 1, 0)):
            placed[:, 2] *= -1  # turned, not mirrored
        return placed

    def remark(self, names: str) -> str:
        """A sentence on the stretching, or nothing."""
        stretched = [
            f"{factor:g} times in {name}" for name, factor in zip(names, self.stretch, strict=False) if factor > 1
        ]
        return f" Drawn stretched {' and '.join(stretched)}." if stretched else ""


def bounding_box(points: np.ndarray, dim: int) -> np.ndarray:
    return np.array([points[:, :dim].min(axis=0), points[:, :dim].max(axis=0)])


def straightened(grid: Grid, dim: int, arrays: dict[str, np.ndarray]) -> pv.DataSet:
    """The grid as small straight cells, which VTK cuts far faster than curved ones."""
    cells = np.arange(len(grid.cells))
    if grid.cell_type == pv.CellType.QUADRATIC_TETRA:  # VTK's own division of a curved one leaves gaps
        cells, grid = (
            cells.repeat(8),
            replace(grid, cells=grid.cells[:, _EIGHTHS].reshape(-1, 4), cell_type=pv.CellType.TETRA),
        )
    curved = to_pyvista(replace(grid, points=Frame.of(bounding_box(grid.points, dim)).place(grid.points)))
    curved.point_data.update({**arrays, "position": grid.points})
    curved.cell_data.update({"region": np.asarray(grid.regions)[cells], "cell": cells})
    curved.set_active_scalars(None)
    if dim == 2 and curved.n_cells < 20_000:
        return surface(curved, levels=3 if curved.n_cells < 1000 else 2)
    return curved.triangulate()


def surface(body: pv.DataSet, levels: int = 1) -> pv.PolyData:
    return body.extract_surface(
        pass_pointid=False, pass_cellid=False, nonlinear_subdivision=levels, algorithm="dataset_surface"
    )


def point_areas(faces: pv.PolyData) -> np.ndarray:
    """Each point's share of a surface's area."""
    corners = faces.triangulate().regular_faces
    a, b, c = np.asarray(faces.points, dtype=float)[corners.T]
    return np.bincount(corners.ravel(), np.linalg.norm(np.cross(b - a, c - a), axis=1).repeat(3) / 6, faces.n_points)


def where_it_varies(body: pv.DataSet, name: str, dim: int) -> np.ndarray:
    """The box to show: the whole body, but along an axis where the field varies in only a small part, that part."""
    positions, values = body.point_data["position"], np.asarray(body.point_data[name])
    box = bounding_box(positions, dim)
    known = np.isfinite(values)
    if not known.all():  # as where a flow fills a part of the mesh
        return bounding_box(positions[known], dim)
    cells = body.point_data_to_cell_data().compute_cell_sizes(length=False, area=dim == 2, volume=dim == 3)
    weights = np.abs(cells.cell_data["Area" if dim == 2 else "Volume"])
    background = np.quantile(cells.cell_data[name], 0.5, weights=weights, method="inverted_cdf")
    departure = np.abs(values - background)
    if departure.max() <= 1e-9 * np.abs(values).max():
        return box
    strong = bounding_box(positions[departure >= 0.25 * departure.max()], dim)
    sides = strong[1] - strong[0]
    near = np.clip(strong + np.outer([-0.4, 0.4], sides), box[0], box[1])
    small = (sides > 0) & (near[1] - near[0] < 0.6 * (box[1] - box[0]))
    # A hot spot on an ordinary body is better seen on the whole of it.
    share = np.prod((near[1] - near[0])[small] / (box[1] - box[0])[small])
    return np.where(small, near, box) if share < 0.5 ** small.sum() else box


def placed(body: pv.DataSet, frame: Frame) -> pv.DataSet:
    """The part of the body that is inside the frame's box, in the frame's coordinates."""
    body = body.copy(deep=False)
    body.SetPoints(pv.vtk_points(frame.place(np.asarray(body.point_data["position"]))))
    half = np.abs(frame.place(frame.box)[0])
    for axis in range(len(frame.order)):
        for sign in (-1, 1):
            if body.n_points and (sign * body.points[:, axis]).max() > half[axis] * (1 + 1e-6):
                normal = sign * np.eye(3)[axis]
                body = body.clip(normal, origin=normal * half[axis])
    if not body.n_cells:
        raise ValueError("the view holds no part of the mesh")
    return body


def beside(frame: Frame, axis: int, position: float, side: int) -> np.ndarray:
    """A point of the frame just off a plane of the mesh, toward greater coordinates if `side` is 1."""
    point = frame.box.mean(axis=0)
    point[axis] = position + side * _ASIDE * np.ptp(frame.box, axis=0).max() / frame.stretch[axis]
    return frame.place(point[None])[0]


def section(body: pv.DataSet, frame: Frame, axis: int, position: float, side: int) -> pv.PolyData:
    return body.slice(np.eye(3)[frame.order.index(axis)], origin=beside(frame, axis, position, side))


def middle(box: np.ndarray, axis: int) -> float:
    """A round number near the middle, so that a caption can give all its digits."""
    return round(float(box[:, axis].mean()), -int(np.floor(np.log10(np.ptp(box[:, axis]) / 30)))) + 0.0


def telling_axis(body: pv.DataSet, frame: Frame, name: str) -> int:
    """Of the middle planes in which the field varies well, that which cuts the most regions; or else the frame's."""
    spreads, regions = np.full(3, -1.0), np.zeros(3)
    for axis in range(3):
        cut = section(body, frame, axis, middle(frame.box, axis), 1)
        if cut.n_cells and np.isfinite(values := np.asarray(cut.point_data[name])).any():
            spreads[axis] = np.nanmax(values) - np.nanmin(values) + 1e-9 * np.nanmax(np.abs(values))
            regions[axis] = len(np.unique(cut.cell_data["region"]))
    return max(frame.order[::-1], key=lambda axis: (bool(spreads[axis] >= 0.5 * spreads.max()), regions[axis]))


def are_alike(one: pv.PolyData, other: pv.PolyData) -> bool:
    """Whether each region has the same area in two sections."""
    if not one.n_cells or not other.n_cells:
        return False
    regions = np.concatenate([cut.cell_data["region"] for cut in (one, other)])
    areas = [cut.compute_cell_sizes(length=False, volume=False).cell_data["Area"] for cut in (one, other)]
    return bool(np.abs(np.bincount(regions + 1, np.r_[areas[0], -areas[1]])).max() < 1e-3 * areas[0].sum())


def borders(flat: pv.PolyData, name: str, *, outer: bool = False) -> np.ndarray:
    """The edges across which the cell array `name` changes, and the `outer` ones, in metres: (edge, end, axis)."""
    polygons = flat.GetPolys()  # as they are, since triangulating would drop the slivers of a section
    starts, corners = map(pv.convert_array, (polygons.GetOffsetsArray(), polygons.GetConnectivityArray()))
    edges = np.column_stack([corners, np.roll(corners, -1)])
    edges[starts[1:] - 1, 1] = corners[starts[:-1]]
    _, merged = np.unique(np.rint(np.asarray(flat.points, float) * np.pi * 1e4), axis=0, return_inverse=True)
    keys = np.sort(merged.ravel()[edges], axis=1) @ [len(merged), 1]
    _, first, same, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    labels = np.repeat(flat.cell_data[name], np.diff(starts))
    chosen = (labels != labels[first][same]) | (outer & (counts[same] == 1))
    return np.asarray(flat.point_data["position"])[edges[chosen][np.unique(keys[chosen], return_index=True)[1]]]


def contour(flat: pv.PolyData, name: str, level: float) -> np.ndarray:
    """The line on which the point array `name` has a level, as `borders` gives it."""
    line = flat.contour([level], scalars=name)
    if not line.n_lines:
        return np.empty((0, 2, 3))
    ends = np.asarray(line.point_data["position"])[line.lines.reshape(-1, 3)[:, 1:]]
    return ends[np.isfinite(ends).all(axis=(1, 2))]


def cut_open(body: pv.DataSet, through: np.ndarray) -> pv.PolyData:
    """The skin of a solid from which half of what lies in front of the point `through` has been taken."""
    lengthwise = np.ptp(body.points[:, 0]) > 2 * np.ptp(body.points[:, 1])
    back, front = (body.clip("z", origin=through, invert=invert) for invert in (True, False))
    kept = front.clip("y" if lengthwise else "x", origin=(1e-7, 1e-7, 0)) if front.n_cells else front
    return pv.merge([surface(part) for part in (back, kept) if part.n_cells], merge_points=False)


def revolved(half: pv.PolyData, frame: Frame) -> pv.PolyData:
    """Three quarters of the body of revolution whose section is `half`."""
    radial = frame.order.index(0)
    half = half.copy()
    half.points[:, radial] -= frame.place(np.zeros((1, 3)))[0, radial]
    axis, angle = np.eye(3)[1 - radial], 270 if radial == 0 else -270
    rim = half.extract_feature_edges(boundary_edges=True, feature_edges=False, manifold_edges=False)
    skin = rim.extrude_rotate(resolution=54, angle=angle, rotation_axis=tuple(axis), capping=False).triangulate()
    skin.lines = np.empty(0, dtype=int)
    return pv.merge([half, half.rotate_vector(axis, angle), skin], merge_points=False)


def cells_in_view(grid: Grid, frame: Frame) -> pv.PolyData:
    """The faces of whole, straight cells that show the mesh: of a solid, those behind its middle plane."""
    kind, count = _CORNERS[len(frame.order), int(to_pyvista(grid).get_cell(0).n_edges)]
    points = frame.place(grid.points)
    corners = grid.cells[:, :count]
    chosen = np.ones(len(corners), bool)
    if len(frame.order) == 3:
        centres = points[corners].mean(axis=1)
        inside = (np.abs(centres) <= np.abs(frame.place(frame.box)[0])).all(axis=1)
        chosen = next(some for some in (inside & (centres[:, 2] < 0), inside, chosen) if some.any())
    straight = pv.UnstructuredGrid({kind: corners[chosen]}, points)
    straight.cell_data["region"] = np.asarray(grid.regions)[chosen]
    return surface(straight)
