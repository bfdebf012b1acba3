"""Bringing a mesh nearer to the geometry that it was made from.

Quadratic faces whose nodes lie on a curved surface still miss it in between, and mostly to one side. To learn what
that costs, solve also on `on_true_shape(mesh)`, unless it is None: the change in a result is its error of shape. The
two meshes number their cells and nodes alike, so a function on one is a function on the other.
"""

from collections.abc import Sequence
from dataclasses import replace

import basix
import numpy as np
import scipy

from ..errors import warn
from ..parallel import on_root
from .arrays import DIMENSIONS, MeshData, shape_element
from .exchange import bounding_box
from .gathering import whole_mesh
from .mesh import Mesh
from .moving import moved, on_surfaces
from .origin import Origin
from .projection import LostGeometryError, Projector, Skin, edges_of, redrawn


def knows_geometry(mesh: Mesh) -> bool:
    """Whether the true shape is known, flat or curved. If not, the mesh's own shape is taken as exact."""
    return mesh._origin is not None


def on_true_shape(mesh: Mesh) -> Mesh | None:
    """The same cells, ranks and names, with the curved faces fitted to the true surfaces by least squares. Collective.

    The gap that is left changes sign within each face, so that its mean against any smooth weight is far smaller.
    None if nothing is curved, or if the geometry is not known.
    """
    origin, comm = mesh._origin, mesh.comm
    if origin is None or not comm.bcast(len(origin.faces)):
        return None
    data = whole_mesh(mesh)
    try:
        nodes, shifts = on_root(comm, lambda: _fitted(data, origin))
    except LostGeometryError as error:
        warn(str(error))
        return None
    if not len(nodes):
        return None
    points, numbers = mesh.local.x[:, : mesh.dim].copy(), mesh.local.node_numbers
    rows = np.flatnonzero(np.isin(numbers, nodes))
    points[rows] += shifts[np.searchsorted(nodes, numbers[rows])]
    return replace(mesh, local=mesh.local.moved(points), bounds=bounding_box(comm, points))


def gaps_to_surfaces(data: MeshData, origin: Origin, loose: np.ndarray) -> np.ndarray:
    """The way from each `loose` node that belongs on a curved surface to that surface. Zero for all others."""
    skin = Skin.of(data, origin)
    reach, shifts = np.zeros(len(data.points)), np.zeros_like(data.points)
    np.maximum.at(reach, skin.faces, _widths(data.points[skin.faces])[:, None])
    nodes = np.flatnonzero(loose & (skin.site_of >= 0))
    if not len(nodes):
        return shifts
    with redrawn(origin) as projector:
        for site in np.unique(skin.site_of[nodes]):
            rows = nodes[skin.site_of[nodes] == site]
            shifts[rows] = projector.gaps(skin.sites[site], data.points[rows], 4 * reach[rows])
    return shifts


def _fitted(data: MeshData, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that move, and their shifts. The curves between surfaces go first, and then stay."""
    skin, shifts = Skin.of(data, origin), np.zeros_like(data.points)
    held = skin.site_of >= 0
    is_shared = held & np.array([len(site) > 1 for site in skin.sites])[skin.site_of]
    with redrawn(origin) as projector:
        if DIMENSIONS[skin.shape] == 2:
            edges = edges_of(skin.shape, skin.faces)
            edges = edges[np.unique(edges[:, 2], return_index=True)[1]]
            edges = edges[is_shared[edges[:, 2]]]
            sites = skin.site_of[edges[:, 2]]
            is_corner = np.bincount(edges[:, :2].ravel(), minlength=len(held)) % 2 == 1
            is_corner[edges[skin.site_of[edges] != sites[:, None]]] = True
            shifts += _fit(projector, data.points, "interval", edges, skin.sites, sites, is_corner)
        tags, sites = np.unique(skin.tags, return_inverse=True)
        surfaces = [(tag,) for tag in tags.tolist()]
        shifts += _fit(projector, data.points + shifts, skin.shape, skin.faces, surfaces, sites, is_shared)
    shifts = moved(data, shifts, held | on_surfaces(data)) - data.points
    nodes = np.flatnonzero(shifts.any(axis=1))
    return nodes, shifts[nodes]


def _fit(
    projector: Projector,
    points: np.ndarray,
    shape: str,
    elements: np.ndarray,
    sites: Sequence[tuple[int, ...]],
    site_of: np.ndarray,
    fixed: np.ndarray,
) -> np.ndarray:
    """The L2 projection of the gap between elements and their sites, as a shift of each node that is not `fixed`."""
    shifts = np.zeros_like(points)
    is_curved = np.array([bool(projector.entities(site)) for site in sites])[site_of] & ~fixed[elements].all(axis=1)
    elements, site_of = elements[is_curved], site_of[is_curved]
    if not len(elements):
        return shifts
    samples, weights = basix.make_quadrature(basix.CellType[shape], 5 if shape == "triangle" else 7)
    table = shape_element(shape, 2).tabulate(1, samples)[..., 0]
    nodes = points[elements]
    x, tangents = table[0] @ nodes, np.einsum("dqn,enk->eqdk", table[1:], nodes - nodes[:, :1])
    weights = weights * np.sqrt(np.linalg.det(tangents @ tangents.swapaxes(2, 3)))
    gaps, reach = np.empty_like(x), _widths(nodes)
    for site in np.unique(site_of):
        rows = site_of == site
        found = projector.gaps(sites[site], np.concatenate(x[rows]), reach[rows].repeat(len(samples)))
        gaps[rows] = found.reshape(-1, *x.shape[1:])
    # The free nodes of an element share the test functions of its fixed ones, so that the gap's mean still vanishes.
    free = ~fixed[elements]
    tests = (table[0] + ((~free @ table[0].T) / free.sum(axis=1, keepdims=True))[..., None]) * weights[..., None]
    rows, columns = (each.ravel() for each in np.broadcast_arrays(elements[:, :, None], elements[:, None]))
    mass = scipy.sparse.coo_array(
        ((tests.swapaxes(1, 2) @ table[0]).ravel(), (rows, columns)), (len(points),) * 2
    ).tocsr()
    loads = np.zeros_like(points)
    np.add.at(loads, elements, tests.swapaxes(1, 2) @ gaps)
    unknown = np.unique(elements[free])
    shifts[unknown] = scipy.sparse.linalg.spsolve(mass[unknown][:, unknown], loads[unknown]).reshape(len(unknown), -1)
    return shifts


def _widths(nodes: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.ptp(nodes, axis=1), axis=1)
