"""The cell sizes of a user's Gmsh model, in the model's units, and the memory that they would need."""

import math
from collections.abc import Iterator

import gmsh
import numpy as np

from ...errors import InputError
from ..memory import cells_that_fit, check_cells_here

CELLS_PER_UNIT_MEASURE = {1: 1.0, 2: 2.3, 3: 4.7}  # what Gmsh makes at size 1
_CELLS_ACROSS = 20  # along the diagonal of a CAD model, if no size is given
_CELLS_PER_CIRCLE = 12
# What the least size is divided by, and the cells of a circle multiplied by, at each attempt.
_FINER_CURVES = ((1, 1), (3, 1.5), (9, 2.25), (9, 4), (9, 7))
_GROWTH = 30  # the most cells of one attempt for each surface face of the one before


def size_cad(size: float | None, diagonal: float) -> float:
    """Set sizes that are smaller round holes and fillets, and return the largest."""
    largest, option = min(size or diagonal / _CELLS_ACROSS, diagonal), gmsh.option
    option.setNumber("Mesh.MeshSizeMax", largest)
    option.setNumber("Mesh.MeshSizeMin", largest / 8)
    option.setNumber("Mesh.MeshSizeFromPoints", 0)
    option.setNumber("Mesh.MeshSizeFromCurvature", cells_per_circle(largest, diagonal))
    grow_from_boundaries(largest)
    return largest


def fineness(size: float, diagonal: float) -> float:
    """By how much small features are refined along with the rest, or a study of convergence would miss their error."""
    return math.sqrt(max(diagonal / _CELLS_ACROSS / size, 1))


def cells_per_circle(size: float, diagonal: float) -> int:
    return round(_CELLS_PER_CIRCLE * fineness(size, diagonal))


def grow_from_boundaries(largest: float) -> None:
    """Left to itself, Gmsh fills a whole plate with the cells of the fillet round its rim."""
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    field = gmsh.model.mesh.field
    growth = field.add("Extend")
    field.setNumbers(growth, "CurvesList", [tag for _, tag in gmsh.model.getEntities(1)])
    field.setNumbers(growth, "SurfacesList", [tag for _, tag in gmsh.model.getEntities(2)])
    for name, value in {"DistMax": 2 * largest, "SizeMax": largest, "Power": 1}.items():
        field.setNumber(growth, name, value)
    field.setAsBackgroundMesh(growth)


def finer_curves(dim: int) -> Iterator[None]:
    """Make the cells on curved surfaces smaller, step by step after `size_cad`, while the memory allows.

    Thin pins, thin curved walls and the tips of cones cannot be meshed at the first sizes.
    """
    option = gmsh.option
    least, per_circle = option.getNumber("Mesh.MeshSizeMin"), option.getNumber("Mesh.MeshSizeFromCurvature")
    for smaller, more in _FINER_CURVES:
        option.setNumber("Mesh.MeshSizeMin", least / smaller)
        option.setNumber("Mesh.MeshSizeFromCurvature", round(per_circle * more))
        yield
        if _GROWTH * len(_element_measures(dim - 1)) > cells_that_fit(dim):
            return


def size_script(size: float | None, diagonal: float) -> float:
    """Scale a script's own sizes so that the largest is `size`, and return the largest."""
    option = gmsh.option
    own = option.getNumber("Mesh.MeshSizeMax")
    on_curves = [point for point in gmsh.model.getEntities(0) if len(gmsh.model.getAdjacencies(*point)[0])]
    at_points = gmsh.model.mesh.getSizes(on_curves)
    if len(at_points) and at_points.min() > 0 and option.getNumber("Mesh.MeshSizeFromPoints"):
        own = min(own, float(at_points.max()))
    if size is None:
        return min(own, diagonal) * option.getNumber("Mesh.MeshSizeFactor")
    if own < diagonal:
        option.setNumber("Mesh.MeshSizeFactor", size / own)
    else:
        option.setNumber("Mesh.MeshSizeFactor", 1)
        option.setNumber("Mesh.MeshSizeMax", size)
        option.setNumber("Mesh.MeshSizeMin", min(option.getNumber("Mesh.MeshSizeMin"), size))
        if not len(at_points) or at_points.max() == 0:  # or Gmsh would keep to a tenth of the diagonal
            gmsh.model.mesh.setSize(on_curves, size)
    return size


def check_memory(dim: int, size: float, box: np.ndarray) -> None:
    """Estimate the cells from the bounding box, and only if that is too many, from a coarse trial mesh."""
    spans = np.sort(box[1] - box[0])[-dim:]
    try:
        check_cells_here(CELLS_PER_UNIT_MEASURE[dim] * np.prod(np.maximum(spans / size, 1)), dim)
    except InputError:
        measures = _trial_measures(dim, spans[-1] / 10)
        # A thin body has at least as many cells as its surface has faces.
        check_cells_here(max(CELLS_PER_UNIT_MEASURE[d] * measure / size**d for d, measure in measures.items()), dim)


def _trial_measures(dim: int, size: float) -> dict[int, float]:
    """The measure of the model's bodies and of their surfaces."""
    trial = {"Mesh.MeshSizeMin": size, "Mesh.MeshSizeMax": size, "Mesh.MeshSizeFactor": 1, "Mesh.ElementOrder": 1}
    dims = range(max(dim - 1, 1), dim + 1)
    if gmsh.model.occ.getEntities(dim) == gmsh.model.getEntities(dim):
        return {d: sum(gmsh.model.occ.getMass(*entity) for entity in gmsh.model.occ.getEntities(d)) for d in dims}
    kept = {name: gmsh.option.getNumber(name) for name in trial}
    for name, value in trial.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.mesh.generate(dim)
    measures = {d: float(np.abs(_element_measures(d)).sum()) for d in dims}
    gmsh.model.mesh.clear()
    for name, value in kept.items():
        gmsh.option.setNumber(name, value)
    return measures


def _element_measures(dim: int) -> np.ndarray:
    elements = np.concatenate([np.empty(0, np.uint64), *gmsh.model.mesh.getElements(dim)[1]])
    return gmsh.model.mesh.getElementQualities(elements, "volume") if len(elements) else np.zeros(1)


def longest_segment() -> float:
    return float(_element_measures(1).max())
