"""`read_image`: from a segmented image to a `Mesh`."""

import os
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..parallel import current_comm, together
from ..progress import showing
from ..values.units import to_si
from .arrays import MeshData, reference_faces
from .formats import images
from .heap import trim_heap
from .loading import blaming
from .mesh import Mesh


def read_image(path: str | os.PathLike[str], *, labels: Mapping[int, str], size: Any, spacing: Any = None) -> Mesh:
    """Mesh a segmented image, in which each voxel holds the number of its tissue or phase.

    A NIfTI file is placed by its header's affine, and an NRRD file by its directions and origin, in
    millimetres unless they name another unit; LPS is not turned into RAS. In a TIFF stack x runs along a
    row, y down the rows and z through the pages, with ImageJ's or OME's spacing, and a single page gives a
    2-D mesh. Colour images, films and overlapping layers are not read. An image needs 16 bytes of memory
    for each voxel.

    Regions share their nodes. Their interfaces are smoothed over about a voxel, and then moved until each
    region has the volume of its voxels, with a warning if one misses it by more than 2 %. Specks and
    strands that are thinner than the smallest cells can be lost, so look at `Mesh.plot` where connections
    matter.

    Args:
        path: The NIfTI, NRRD or TIFF file.
        labels: A dict of region names by voxel value. Several values may share a name, and those that are
            not listed are left out.
        size: The cell size, in m. Thin parts get cells down to a quarter of it, and small regions down to
            half a voxel.
        spacing: The size of a voxel in m, as one length or one for each axis. It is needed where the file
            holds none. Otherwise it replaces the file's, with a warning.

    Returns:
        The `Mesh`. Its boundary "outside" holds all outer faces, and "xmin" to "zmax" those that the sides
        of the image cut.

    Example:
        >>> import numpy as np
        >>> from PIL import Image
        >>> from nusselt import read_image
        >>> x, y = np.indices((32, 32)) - 15.5
        >>> Image.fromarray(np.uint8(1 + (x**2 + y**2 < 8**2))).save("slice.tif")
        >>> mesh = read_image("slice.tif", labels={1: "liver", 2: "tumour"}, size="4 mm", spacing="1 mm")
        >>> mesh.regions
        ('liver', 'tumour')
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"An image is read from the path of a file, not from {path!r}.")
    pairs = labels.items() if isinstance(labels, Mapping) else ()
    if not pairs or not all(isinstance(value, Integral) and isinstance(name, str) and name for value, name in pairs):
        raise InputError(f'labels gives region names by voxel value, as in {{1: "liver"}}, not {labels!r}.')
    comm, source, data, largest = current_comm(), Path(path).expanduser(), None, _positive(size, "size")
    notices: list[str] = []
    with together(comm), showing(f"Meshing {source.name}"):
        if comm.rank == 0:
            data = _mesh_image(_placed(_read(source), spacing, notices), labels, largest, notices)
    for notice in comm.bcast(notices):
        warn(f"{source.name}: {notice}")
    mesh = Mesh.from_data(data).with_boundary("outside")
    trim_heap()
    return mesh


def _positive(length: Any, name: str) -> float:
    if (metres := to_si(length, "m", name)) <= 0:
        raise InputError(f"{name} must be positive, not {length!r}.")
    return metres


def _read(path: Path) -> images.Image:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        with blaming(path):
            image = images.read(path)
            if not np.isfinite(image.axes).all() or not np.linalg.det(image.axes):
                raise InputError("its header gives the voxels no size")
    except images.ImageTooLargeError as error:
        raise InputError(f"Cannot read {path.name}: {error}.") from None
    return image


def _placed(image: images.Image, spacing: Any, notices: list[str]) -> images.Image:
    """The image with the user's spacing, if there is one."""
    dim, own = image.values.ndim, np.linalg.norm(image.axes, axis=0)
    if spacing is None:
        if not image.has_spacing:
            raise InputError('The image does not state the size of a voxel. Give it, as in spacing="0.5 mm".')
        return image
    lengths = list(spacing) if np.iterable(spacing) and not isinstance(spacing, str) else [spacing] * dim
    if len(lengths) != dim:
        raise InputError(f"spacing is one length, or one for each of the image's {dim} axes, not {spacing!r}.")
    steps = np.array([_positive(length, "spacing") for length in lengths])
    if image.has_spacing and not np.allclose(steps, own, rtol=1e-3, atol=0):
        notices.append(f"spacing= replaces the header's voxels of {' x '.join(f'{step:.4g}' for step in own)} m.")
    return images.Image(image.values, image.axes * steps / own, image.origin, True)


def _numbered(values: np.ndarray, labels: Mapping[int, str], names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The number of each voxel's name, from 1, or else 0; and how many voxels each name has."""
    known = np.array(sorted(labels))
    own = np.array([names.index(labels[value]) + 1 for value in known], np.min_scalar_type(len(names)))
    numbers, counts = np.zeros(values.shape, own.dtype), np.zeros(len(names) + 1, int)
    for layer, target in zip(values.T, numbers.T, strict=True):
        whole = np.rint(layer) if layer.dtype.kind == "f" else layer
        if whole is not layer and (np.abs(layer - whole) > 0.01).any():
            raise InputError("The image has values that are not whole numbers, so it is not segmented. Segment it.")
        places = np.searchsorted(known, whole).clip(max=len(known) - 1)
        target[:] = np.where(known[places] == whole, own[places], 0)
        counts += np.bincount(target.ravel(), minlength=len(counts))
    if not counts[1:].all():
        found = np.unique(values)
        raise InputError(
            f"No voxel has the value given for {names[counts[1:].argmin()]!r}. The image's values are "
            f"{', '.join(f'{value:g}' for value in found[:30])}{', ...' * (len(found) > 30)}."
        )
    return numbers, counts[1:]


def _mesh_image(image: images.Image, labels: Mapping[int, str], size: float, notices: list[str]) -> MeshData:
    from scipy import ndimage  # SciPy is slow to import

    from .voxels import VOLUME_TOLERANCE, Voxels, mesh_voxels

    names = list(dict.fromkeys(labels.values()))
    numbers, counts = _numbered(image.values, labels, names)
    # In units of the smallest side of a voxel, along the image's own axes.
    steps = np.linalg.norm(image.axes, axis=0)
    spacing, dim = steps / steps.min(), numbers.ndim
    if size > (extent := (steps * numbers.shape).max()):
        notices.append(f"size is {size:.4g} m, more than the whole image ({extent:.4g} m). A bare size is in metres.")
    cropped, start = Voxels(numbers, spacing).window(ndimage.find_objects((numbers > 0).view(np.uint8))[0], 4)
    volumes = counts * spacing.prod()
    lattice = mesh_voxels(Voxels(cropped, spacing), volumes, size / steps.min())
    for name, share in zip(names, lattice.volumes(len(names)) / volumes, strict=True):
        if not share:
            raise InputError(f"The region {name!r} is too thin for cells of this size. Choose a smaller size.")
        if abs(share - 1) > VOLUME_TOLERANCE:
            notices.append(f"The region {name!r} has {share:.1%} of its voxels' volume. Choose a smaller size.")
    lattice.keep(lattice.owners > 0)
    indices = lattice.points / spacing + start
    corner = 0 if image.origin is None else image.origin - image.axes.sum(axis=1) / 2
    cell_type = "tetrahedron" if dim == 3 else "triangle"
    regions = {name: np.flatnonzero(lattice.owners == number) for number, name in enumerate(names, start=1)}
    faces = lattice.cells[:, reference_faces(cell_type)].reshape(-1, dim)
    sides = {name: faces[on_side[faces].all(axis=1)] for name, on_side in _sides(image, indices).items()}
    boundaries = {name: sides[name] for name in sorted(sides) if len(sides[name])}
    return MeshData(corner + indices @ image.axes.T, cell_type, lattice.cells, regions, boundaries)


def _sides(image: images.Image, indices: np.ndarray) -> dict[str, np.ndarray]:
    """The points on each side of the image, which is named after the direction that it faces most nearly."""
    from scipy.optimize import linear_sum_assignment

    sides = {}
    for direction, axis in zip(
        *linear_sum_assignment(-np.abs(image.axes) / np.linalg.norm(image.axes, axis=0)), strict=True
    ):
        ends = ("min", "max") if image.axes[direction, axis] > 0 else ("max", "min")
        for end, index in zip(ends, (0, image.values.shape[axis]), strict=True):
            sides["xyz"[direction] + end] = np.abs(indices[:, axis] - index) < 1e-6
    return sides
