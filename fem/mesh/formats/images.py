"""The voxels of a NIfTI, NRRD or TIFF file, and where its header puts them."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...memory import OVERRIDE, available_memory
from ...values.units import to_si

_BYTES_PER_VOXEL = 16  # at the peak of meshing


@dataclass
class Image:
    """Values by (i, j, k), or by (i, j) for a single picture.

    axes: a column for each index, the step from one voxel to the next, in metres if `has_spacing`.
    origin: the centre of the first voxel; None puts its corner at zero.
    """

    values: np.ndarray
    axes: np.ndarray
    origin: np.ndarray | None
    has_spacing: bool


class ImageTooLargeError(MemoryError):
    """The header states more voxels than the memory holds."""


def read(path: Path) -> Image:
    with path.open("rb") as stream:
        start = stream.read(4)
    if start == b"NRRD":
        return _read_nrrd(path)
    if start[:2] in (b"II", b"MM"):
        return _read_tiff(path)
    if re.search(r"\.(nii|hdr|img)(\.gz)?$", path.name, re.IGNORECASE):
        return _read_nifti(path)
    raise InputError("it is not a NIfTI (.nii, .nii.gz), NRRD or TIFF file")


def _checked_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape without the axes of length one that stand for time or layers."""
    shape = tuple(map(int, shape))
    if (needed := _BYTES_PER_VOXEL * math.prod(shape)) > available_memory():
        raise ImageTooLargeError(
            f"its {' x '.join(map(str, shape))} voxels need about {needed / 1e9:.3g} GB of memory, and "
            f"{available_memory() / 1e9:.3g} GB are free. Crop or resample it, or override the limit with {OVERRIDE}"
        )
    if len(shape) < 2 or math.prod(shape[3:]) > 1:
        raise InputError(f"it has the shape {shape}, where one label for each voxel is needed: save one volume alone")
    return shape[:3]


def _read_nifti(path: Path) -> Image:
    import nibabel

    file: nibabel.Nifti1Image = nibabel.load(path)  # type: ignore[assignment]
    shape = _checked_shape(file.shape)
    unit = {1: 1.0, 3: 1e-6}.get(int(file.header["xyzt_units"]) % 8, 1e-3)  # millimetres by custom
    values, dim = np.asanyarray(file.dataobj).reshape(shape), len(shape)
    if dim == 2 or not (file.header["sform_code"] or file.header["qform_code"]):
        return Image(values, unit * np.diag(file.header.get_zooms()[:dim]).astype(float), np.zeros(dim), True)
    affine = unit * file.header.get_best_affine()
    return Image(values, affine[:3, :3], affine[:3, 3], True)


def _read_nrrd(path: Path) -> Image:
    import nrrd

    with path.open("rb") as stream:
        header = nrrd.read_header(stream)
        kinds = header.get("kinds", ["domain"] * header["dimension"])
        in_space = np.isin(kinds, ["domain", "space", "???", "none"])
        if header["sizes"][~in_space].prod() > 1:
            raise InputError("it has several layers or channels: export the segments as one label map")
        shape = _checked_shape(tuple(header["sizes"][in_space]))
        values, dim = nrrd.read_data(header, stream, str(path)).reshape(shape), len(shape)
    names = header.get("space units", [name for name in header.get("units", []) if name]) or ["mm"]
    units = np.resize([_length(name or "mm") for name in names], dim)
    if "space directions" in header:
        axes = np.array([axis for axis, kept in zip(header["space directions"], in_space, strict=True) if kept]).T
    else:
        axes = np.diag(header.get("spacings", np.full(len(kinds), np.nan))[in_space])
    if not np.isfinite(axes).all():
        return Image(values, np.eye(dim), None, False)
    if axes.shape != (dim, dim):  # one slice, which is meshed in its own plane
        return Image(values, np.diag(units * np.linalg.norm(axes, axis=0)), None, True)
    return Image(values, units[:, None] * axes, units * header.get("space origin", np.zeros(dim)), True)


def _read_tiff(path: Path) -> Image:
    """x runs along a row, y down the rows and z through the pages. The spacing is ImageJ's or OME's."""
    from PIL import Image as Picture

    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(?i).*(corrupt|truncated)")  # or a stack that is cut short just ends early
        with Picture.open(path) as file:
            tags, pages = dict(file.tag_v2), file.n_frames  # type: ignore[attr-defined]
            text = str(tags.get(270, ""))
            stated = dict(re.findall(r'(\w+)="?([^"\n]*)', text))
            if len(file.getbands()) > 1 or any(stated.get(key, "1") != "1" for key in ("channels", "SizeC")):
                raise InputError("it has colours or channels, where one label for each voxel is needed")
            if (
                int(stated.get("images", pages)) != pages
                or int(stated.get("slices", stated.get("SizeZ", pages))) != pages
            ):
                raise InputError(f"its {pages} pages are not the slices that it states: it is cut short, or a film")
            _checked_shape((*file.size, pages))
            slices = []
            for page in range(pages):
                file.seek(page)
                slices.append(np.array(file))
    values = np.stack(slices).T if pages > 1 else slices[0].T
    if values.dtype == bool:
        values = values.astype(np.uint8)
    steps = []
    if "PhysicalSizeX" in stated:
        names = [f"PhysicalSize{axis}" for axis in "XYZ" if f"PhysicalSize{axis}" in stated]
        steps = [float(stated[name]) * _length(stated.get(f"{name}Unit", "um")) for name in names]
    elif "ImageJ" in stated and stated.get("unit", "").strip() not in ("", "pixel", "pixels") and 282 in tags:
        sizes = 1 / float(tags[282]), 1 / float(tags.get(283, tags[282])), float(stated.get("spacing", 1))
        units = (stated.get(key, stated["unit"]) for key in ("unit", "yunit", "zunit"))
        steps = [size * _length(unit) for size, unit in zip(sizes, units, strict=True)]
    known = len(steps) >= values.ndim
    return Image(values, np.diag(steps[: values.ndim]) if known else np.eye(values.ndim), None, known)


def _length(unit: str) -> float:
    return to_si("1 " + re.sub(r"(?i)^(microns?|(\\u00B5|Âµ)m)$", "um", unit), "m", "the header's unit")
