"""Intervals, rectangles and boxes, as products of one row of points for each axis."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown_name
from ..mesh import Mesh
from ..mesh.arrays import MeshData
from ..mesh.memory import check_cells
from ..mesh.origin import Origin
from ..parallel import current_comm
from ..values.units import to_si
from .arguments import Measure, positive
from .spacing import Axis, read_grading

_SIMPLICES = {1: "interval", 2: "triangle", 3: "tetrahedron"}
_BRICKS = {1: "interval", 2: "quadrilateral", 3: "hexahedron"}


def interval(
    length: Measure,
    *,
    size: Measure,
    origin: Measure = 0,
    symmetry: str | None = None,
    grading: Mapping[str, float] | None = None,
    layers: Mapping[str, Measure] | None = None,
    gaps: Sequence[str] = (),
) -> Mesh:
    """Mesh a line: a slab, or the radius of a cylinder or a sphere.

    Its region is "domain", and its boundaries are "xmin" and "xmax".

    Args:
        length: The length, in m.
        size: The greatest length of a cell, in m.
        origin: Where it starts, in m. The default is 0.
        symmetry: "cylindrical" or "spherical", with x as the radius. By default the body is a plane slab.
        grading: A dict such as `{"xmin": 20}`, which makes the cells at that end 20 times thinner. By
            default they are even.
        layers: A dict of thicknesses in m by name, which add up to the length. They become the regions, and
            the surface between "skin" and "fat" is named "skin/fat".
        gaps: The names of inner layers that get no cells, as an `Enclosure` needs. The surfaces beside them
            keep their names.

    Example:
        >>> from nusselt.geometries import interval
        >>> wall = interval("3 mm", size="0.2 mm", layers={"skin": "1 mm", "fat": "2 mm"})
        >>> wall.regions, wall.boundaries
        (('skin', 'fat'), ('xmin', 'xmax', 'skin/fat'))
    """
    if symmetry not in (None, "cylindrical", "spherical"):
        raise unknown_name("symmetry", symmetry, ["cylindrical", "spherical"])
    return _grid({"length": length}, size, origin, symmetry, grading, layers, _SIMPLICES[1], gaps)


def rectangle(
    width: Measure,
    height: Measure,
    *,
    size: Measure,
    origin: Measure = (0, 0),
    axisymmetric: bool = False,
    grading: Mapping[str, float] | None = None,
    layers: Mapping[str, Measure] | None = None,
    cell: str = "triangle",
) -> Mesh:
    """Mesh a rectangle, or the section of a cylinder.

    Its region is "domain", and its boundaries are "xmin", "xmax", "ymin" and "ymax".

    Args:
        width: The extent along x, in m.
        height: The extent along y, in m.
        size: The greatest spacing of the points in m, or one such spacing for each axis.
        origin: The least corner, in m. The default is (0, 0).
        axisymmetric: Whether x is the radius and y the axis of a body of revolution. The default is False.
        grading: A dict such as `{"xmin": 20}`, which makes the cells at that side 20 times thinner. By
            default they are even.
        layers: A dict of thicknesses along x in m by name, which add up to the width. They become the
            regions, and the surface between "skin" and "fat" is named "skin/fat".
        cell: "triangle" (the default) or "quadrilateral".

    Example:
        >>> from nusselt.geometries import rectangle
        >>> rod = rectangle("1 m", "2 m", size="50 cm", axisymmetric=True)
        >>> round(rod.measure(), 4)  # m3
        6.2832
    """
    symmetry = "axisymmetric" if axisymmetric else None
    return _grid({"width": width, "height": height}, size, origin, symmetry, grading, layers, cell)


def box(
    width: Measure,
    height: Measure,
    depth: Measure,
    *,
    size: Measure,
    origin: Measure = (0, 0, 0),
    grading: Mapping[str, float] | None = None,
    layers: Mapping[str, Measure] | None = None,
    cell: str = "tetrahedron",
) -> Mesh:
    """Mesh a box.

    Its region is "domain", and its boundaries are "xmin", "xmax", "ymin", "ymax", "zmin" and "zmax".

    Args:
        width: The extent along x, in m.
        height: The extent along y, in m.
        depth: The extent along z, in m.
        size: The greatest spacing of the points in m, or one such spacing for each axis.
        origin: The least corner, in m. The default is (0, 0, 0).
        grading: A dict such as `{"zmin": 20}`, which makes the cells at that side 20 times thinner. By
            default they are even.
        layers: A dict of thicknesses along x in m by name, which add up to the width. They become the
            regions, and the surface between "skin" and "fat" is named "skin/fat".
        cell: "tetrahedron" (the default) or "hexahedron".

    Example:
        >>> from nusselt.geometries import box
        >>> box("4 cm", "2 cm", "1 cm", size="1 cm", cell="hexahedron").num_cells
        8
    """
    return _grid({"width": width, "height": height, "depth": depth}, size, origin, None, grading, layers, cell)


def _grid(
    extents: dict[str, Measure],
    size: Measure,
    origin: Measure,
    symmetry: str | None,
    grading: Mapping[str, float] | None,
    layers: Mapping[str, Measure] | None,
    cell: str,
    gaps: Sequence[str] = (),
) -> Mesh:
    dim = len(extents)
    if cell not in (_SIMPLICES[dim], _BRICKS[dim]):
        raise unknown_name("cell", cell, [_SIMPLICES[dim], _BRICKS[dim]])
    lengths = [positive(value, name) for name, value in extents.items()]
    sizes = [positive(value, "size") for value in _per_axis(size, dim, "size")]
    corner = [to_si(value, "m", "origin") for value in _per_axis(origin, dim, "origin")]
    ratios = _ratios(grading or {}, dim)
    axes = [Axis(lengths[i], sizes[i], *ratios[2 * i : 2 * i + 2]) for i in range(dim)]
    bricks = math.prod(max(1.0, axis.cells) for axis in axes)
    simplices = cell == _SIMPLICES[dim]
    check_cells(bricks * math.factorial(dim), dim)

    ends = _layer_ends(layers, lengths[0])
    gaps, names = [gaps] if isinstance(gaps, str) else gaps, list(ends)
    for gap in gaps:
        if gap not in names:
            raise unknown_name("layer", gap, names)
        if gap in (names[0], names[-1]) or names[names.index(gap) + 1] in gaps:
            raise InputError(f"The gap {gap!r} must lie between two layers that have cells.")
    pieces = [axes[0].points(start, stop)[:-1] for start, stop in itertools.pairwise([0.0, *ends.values()])]
    rows = [np.concatenate([*pieces, lengths[:1]]), *(axis.points() for axis in axes[1:])]
    counts = dict(zip(ends, map(len, pieces), strict=True))
    data = None
    if current_comm().rank == 0:
        data = _product([row + start for row, start in zip(rows, corner, strict=True)], counts, simplices)
        data = _without(data, gaps) if gaps else data
    return Mesh.from_data(data, symmetry=symmetry)._with_origin(Origin())


def _without(data: MeshData, gaps: Sequence[str]) -> MeshData:
    kept = np.ones(len(data.cells), bool)
    for gap in gaps:
        kept[data.regions[gap]] = False
    regions = {name: (np.cumsum(kept) - 1)[cells] for name, cells in data.regions.items() if name not in gaps}
    return replace(data, cells=data.cells[kept], regions=regions)


def _product(rows: Sequence[NDArray], layers: Mapping[str, int], simplices: bool) -> MeshData:
    """The grid on one row of coordinates for each axis. `layers` gives each region's number of cells along x."""
    dim = len(rows)
    points = np.stack(np.meshgrid(*rows, indexing="ij"), axis=-1).reshape(-1, dim)
    numbers = np.arange(len(points)).reshape([len(row) for row in rows])
    cells = _fill(numbers, simplices)
    boundaries = {}
    for index, side in enumerate(_sides(dim)):
        boundaries[side] = _fill(np.asarray(numbers.take(-(index % 2), axis=index // 2)), simplices)
    planes = np.cumsum([0, *layers.values()])
    for plane, pair in zip(planes[1:], itertools.pairwise(layers), strict=False):
        boundaries["/".join(pair)] = _fill(numbers[plane], simplices)
    starts = planes * (len(cells) // planes[-1])
    regions = {name: np.arange(starts[i], starts[i + 1]) for i, name in enumerate(layers)}
    return MeshData(points, (_SIMPLICES if simplices else _BRICKS)[dim], cells, regions, boundaries)


def _fill(numbers: NDArray, simplices: bool) -> NDArray:
    """The cells of a lattice of point numbers, in order of x."""
    dim = np.ndim(numbers)
    if dim == 0:
        return np.reshape(numbers, (1, 1))
    shape = np.array(numbers.shape) - 1
    lowest = np.indices(shape).reshape(dim, -1).T[:, None, :]
    if simplices:
        # Kuhn's simplices, mirrored about the middle planes: the mesh is as symmetric as the body, and the diagonals
        # run into its corners, where a cell with no inner vertex would weaken a Taylor-Hood pressure.
        paths = np.array(
            [np.tri(dim + 1, dim, -1, dtype=int)[:, order] for order in itertools.permutations(range(dim))]
        )
        offsets = paths.reshape(-1, dim) ^ (2 * lowest >= shape)
    else:
        offsets = np.indices([2] * dim).reshape(dim, -1).T[:, ::-1]
    return numbers[tuple(np.moveaxis(lowest + offsets, -1, 0))].reshape(-1, dim + 1 if simplices else 2**dim)


def _sides(dim: int) -> list[str]:
    return [axis + end for axis in "xyz"[:dim] for end in ("min", "max")]


def _per_axis(value: Measure, dim: int, name: str) -> list[Measure]:
    several = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    if several and len(value) != dim:
        raise InputError(f"{name} needs one value, or one for each of the {dim} axes, not {value!r}.")
    return list(value) if several else [value] * dim


def _ratios(grading: Mapping[str, float], dim: int) -> list[float]:
    if not isinstance(grading, Mapping):
        raise InputError(f'grading is a dict such as {{"xmin": 20}}, not {grading!r}.')
    ratios = dict.fromkeys(_sides(dim), 1.0)
    for side, value in grading.items():
        if side not in ratios:
            raise unknown_name("side in grading", side, ratios)
        ratios[side] = read_grading(value, f"grading of {side}")
    return list(ratios.values())


def _layer_ends(layers: Mapping[str, Measure] | None, length: float) -> dict[str, float]:
    if layers is None:
        return {"domain": length}
    if not isinstance(layers, Mapping) or not all(isinstance(name, str) for name in layers):
        raise InputError(f'layers is a dict such as {{"skin": "1 mm", "fat": "4 mm"}}, not {layers!r}.')
    thicknesses = [positive(value, f"the thickness of layer {name!r}") for name, value in layers.items()]
    if not math.isclose(sum(thicknesses), length, rel_tol=1e-9):
        raise InputError(f"The layers add up to {sum(thicknesses):g} m, but the body is {length:g} m long in x.")
    return dict(zip(layers, [*itertools.accumulate(thicknesses[:-1]), length], strict=True))
