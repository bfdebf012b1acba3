"""Whether the triangles of different surfaces pass through each other, or lie close upon each other."""

import numpy as np

_CHUNK = 5000
_MARGIN = 1e-9
_MOST_STACKED = 0.005  # of the triangles: a few are, at any sharp edge


def is_crowded(corners: np.ndarray, surfaces: np.ndarray) -> bool:
    """corners: of the triangles, shape (n, 3, 3). surfaces: the number of the surface to which each belongs."""
    from scipy.spatial import KDTree  # a third of a second, which 2-D meshes need not wait for

    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    tree, stacked = KDTree(centres), 0
    for start in range(0, len(corners), _CHUNK):
        rows = np.arange(start, min(start + _CHUNK, len(corners)))
        found = tree.query_ball_point(centres[rows], 2 * radii[rows])  # the larger of two finds the smaller
        first, second = np.repeat(rows, [len(near) for near in found]), np.concatenate(found)
        apart = np.linalg.norm(centres[first] - centres[second], axis=1)
        close = (surfaces[first] != surfaces[second]) & (apart <= radii[first] + radii[second])
        one, other = corners[first[close]], corners[second[close]]
        stacked += int(np.sum(close & (apart < 0.3 * np.minimum(radii[first], radii[second]))))
        if stacked > _MOST_STACKED * len(corners) or _pierce(one, other) or _pierce(other, one):
            return True
    return False


def _pierce(spears: np.ndarray, targets: np.ndarray) -> bool:
    """Whether an edge of any triangle in `spears` passes through the one beside it in `targets`."""
    spears, sides = spears - targets[:, :1], targets[:, 1:] - targets[:, :1]
    normals = np.cross(sides[:, 0], sides[:, 1])
    squares = np.einsum("nk,nk->n", normals, normals)
    heights = np.einsum("nvk,nk->nv", spears, normals)
    heights[np.abs(heights) <= _MARGIN * squares[:, None] ** 0.75] = 0  # shared vertices
    rows, start = np.nonzero(heights * np.roll(heights, -1, axis=1) < 0)
    end = (start + 1) % 3
    share = heights[rows, start] / (heights[rows, start] - heights[rows, end])
    hits = spears[rows, start] + share[:, None] * (spears[rows, end] - spears[rows, start])
    u = np.einsum("nk,nk->n", np.cross(hits, sides[rows, 1]), normals[rows]) / squares[rows]
    v = np.einsum("nk,nk->n", np.cross(sides[rows, 0], hits), normals[rows]) / squares[rows]
    return bool(np.any((u > -_MARGIN) & (v > -_MARGIN) & (u + v < 1 + _MARGIN)))
