"""Meshing numbered voxels, with smooth interfaces and small cells at thin parts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .lattice import Lattice, Level
from .memory import check_cells_here
from .simplices import measures

VOLUME_TOLERANCE = 0.02
_MOST_RESTORED = 0.3  # a region that has lost more has lost whole parts, which swelling the rest would hide
_BLUR = 1.25  # in voxels; it takes the steps out of a surface
_MARGIN = 6  # voxels, beyond which the blur is nothing
_THIN = 0.34  # a blurred region is 0.5 at a flat surface, and less at a thin or sharply curved one
_CELLS_ACROSS = 5  # the smallest region, if its voxels allow


@dataclass(frozen=True)
class Voxels:
    """Regions numbered from 1, with 0 for what is left out. The first voxel's corner is the origin."""

    numbers: np.ndarray
    spacing: np.ndarray

    def window(self, box: tuple[slice, ...], margin: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers in a box with a margin round it, and the index of the first."""
        start = np.maximum(np.array([side.start for side in box]) - margin, 0)
        stop = np.array([side.stop for side in box]) + margin
        return self.numbers[tuple(map(slice, start, stop))], start

    def sampler(self, values: np.ndarray, start: np.ndarray, order: int) -> Level:
        """Interpolates a window's values; beyond the window, those on its sides hold."""
        return lambda points: ndimage.map_coordinates(
            values, (points / self.spacing - 0.5 - start).T, order=order, mode="nearest"
        )


def mesh_voxels(voxels: Voxels, volumes: np.ndarray, size: float) -> Lattice:
    """A lattice whose regions have nearly these volumes. Some of what is left out is still in it, as region 0."""
    dim = voxels.numbers.ndim
    size, voxel = min(size, (voxels.spacing * voxels.numbers.shape).max() / 2), voxels.spacing.prod() ** (1 / dim)
    smallest = np.minimum(max(size / 4, voxel), np.r_[np.inf, volumes ** (1 / dim) / _CELLS_ACROSS]).clip(min=voxel / 2)
    while True:
        lattice = _fitted(voxels, volumes, size, smallest)
        unresolved = np.abs(lattice.volumes(len(volumes)) / volumes - 1) > _MOST_RESTORED
        can_refine = smallest[1:] > voxel / 2
        if not (unresolved & can_refine).any():
            lattice.restore(volumes)
            unresolved = np.abs(lattice.volumes(len(volumes)) / volumes - 1) > VOLUME_TOLERANCE
        if not (unresolved & can_refine).any():
            return lattice
        smallest[1:][unresolved & can_refine] /= 2


def _fitted(voxels: Voxels, volumes: np.ndarray, size: float, smallest: np.ndarray) -> Lattice:
    """A lattice that is refined at each region's thin parts, down to its `smallest` size, and cut at the interfaces."""
    dim, extent = voxels.numbers.ndim, voxels.spacing * voxels.numbers.shape
    counts = np.ceil(extent / size - 1e-6).astype(int).clip(min=1)
    check_cells_here(math.factorial(dim) * max(volumes.sum() / size**dim, counts.prod(dtype=float) / 10), dim)
    lattice = Lattice(extent, counts)
    boxes = [tuple(map(slice, [0] * dim, voxels.numbers.shape)), *ndimage.find_objects(voxels.numbers)]
    reached = ndimage.maximum_filter(voxels.numbers, 2 * np.ceil(size / voxels.spacing + 1).astype(int) + 1)
    lattice.keep(voxels.sampler(reached, np.zeros(dim), 0)(lattice.centres()) > 0)
    del reached
    full = (extent / counts).prod() / math.factorial(dim)
    while regions := np.flatnonzero(size > 1.4 * smallest).tolist():
        thin = [level for region in regions if (level := _thin_parts(voxels, region, boxes[region], size))]
        for _ in range(dim if thin else 0):
            is_large = measures(lattice.points, lattice.cells) > 1.01 * full / 2**dim
            at_points, at_centres = (
                np.any([level(places) for level in thin], axis=0) for places in (lattice.points, lattice.centres())
            )
            chosen = is_large & (at_centres | at_points[lattice.cells].any(axis=1))
            check_cells_here(len(chosen) + chosen.sum(), dim)
            lattice.bisect(chosen)
        size, full = size / 2, full / 2**dim
    # The outside goes first, so that its surface is whole, and the largest region takes what is left.
    *order, last = [0, *(np.argsort(volumes, kind="stable") + 1)]
    for count, region in enumerate(order):
        lattice.claim(region, _smooth_level(voxels, region, boxes[region], order[:count]))
    lattice.owners[lattice.owners < 0] = last
    lattice.fatten_slivers()
    return lattice


def _thin_parts(voxels: Voxels, region: int, box: tuple[slice, ...], size: float) -> Level | None:
    """Positive near the parts of a region that cells of this size would miss or blunt."""
    widths = 2 * np.round(0.9 * size / voxels.spacing).astype(int) + 1
    numbers, start = voxels.window(box, widths)
    blurred = (numbers == region).astype(np.float32)
    for _ in range(2):
        ndimage.uniform_filter(blurred, widths, blurred, mode="nearest")
    thin = (numbers == region) & (blurred < _THIN)
    if not thin.any():
        return None
    reach = 2 * np.round(0.35 * size / voxels.spacing).astype(int) + 1
    return voxels.sampler(ndimage.maximum_filter(thin.view(np.uint8), reach), start, 0)


def _smooth_level(voxels: Voxels, region: int, box: tuple[slice, ...], settled: list[int]) -> Level:
    """Positive in a region and negative in those yet to be settled. No voxel's centre changes sides."""
    numbers, start = voxels.window(box, _MARGIN)
    sides = np.full(int(voxels.numbers.max()) + 1, -1, np.int8)
    sides[settled], sides[region] = 0, 1
    sides = sides[numbers]
    level = ndimage.gaussian_filter(sides, _BLUR, output=np.float32, mode="nearest")
    level += level - ndimage.gaussian_filter(level, _BLUR, mode="nearest")  # or what is curved would shrink
    # What the blur has wiped out comes back, with about its own thickness.
    lost = np.flatnonzero((sides != 0) & (level * sides < 0.02))
    level.flat[lost] = 0.05 * sides.flat[lost] - 1.5 * level.flat[lost]
    return voxels.sampler(level, start, 1)
