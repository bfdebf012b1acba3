"""Turning blocks of any shapes and orders into cells of one type, which is all that DOLFINx solves on."""

from functools import cache
from itertools import combinations

import basix
import numpy as np

from .faces import face_keys
from .raw import Block, node_counts, node_layout

# The centre of an edge, a face or a cell of an 8- or 20-node element, from its vertices and the nodes on its edges.
_CENTRE_WEIGHTS = {2: (1 / 2, 0.0), 4: (-1 / 4, 1 / 2), 8: (-1 / 4, 1 / 4)}


def complete(points: np.ndarray, blocks: list[Block]) -> tuple[np.ndarray, list[Block]]:
    """Give every element all the nodes of second order, keeping its shape. Neighbours share the new nodes."""
    tables = [np.pad(b.nodes, ((0, 0), (0, node_counts(b.shape)[2] - b.nodes.shape[1]))) for b in blocks]
    for size, (vertex_weight, edge_weight) in _CENTRE_WEIGHTS.items():
        places = [
            (column >= block.nodes.shape[1], table, column, node_layout(block.shape))
            for block, table in zip(blocks, tables, strict=True)
            for column, between in enumerate(node_layout(block.shape))
            if len(between) == size
        ]
        if not any(missing for missing, *_ in places):
            continue
        places.sort(key=lambda place: place[0])  # so that a node that exists is found first
        keys, nodes, centres = [], [], []
        for missing, table, column, layout in places:
            between = layout[column]
            edges = [n for n, edge in enumerate(layout) if len(edge) == 2 < size and set(edge) < set(between)]
            keys.append(face_keys(table[:, between]))
            nodes.append(np.full(len(table), -1) if missing else table[:, column])
            centres.append(
                vertex_weight * points[table[:, between]].sum(axis=1)
                + edge_weight * points[table[:, edges]].sum(axis=1)
            )
        _, first, copies = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
        shared = np.concatenate(nodes)[first]
        new = shared < 0
        shared[new] = len(points) + np.arange(np.count_nonzero(new))
        points = np.concatenate([points, np.concatenate(centres)[first[new]]])
        ends = np.cumsum([len(each) for each in keys])
        for (_, table, column, _), numbers in zip(places, np.split(shared[copies], ends[:-1]), strict=True):
            table[:, column] = numbers
    return points, [Block(block.shape, table, block.groups) for block, table in zip(blocks, tables, strict=True)]


def is_collapsed(block: Block) -> bool:
    """Whether some element repeats a vertex, as when a prism is stored as a hexahedron."""
    return block.vertices.shape[1] > block.dim + 1 and bool(_repeats(block.vertices).any())


def to_simplices(block: Block, points: np.ndarray | None = None) -> Block:
    """Split elements of first or complete second order into triangles or tetrahedra, with no new nodes.

    Each element is a fan about its vertex of lowest number, and so is each of its faces, so neighbours agree.
    Plane cells have no neighbours across the split, and with `points` they take the better diagonal.
    """
    return block if block.vertices.shape[1] == block.dim + 1 else simplices_and_parents(block, points)[0]


def simplices_and_parents(block: Block, points: np.ndarray | None) -> tuple[Block, np.ndarray]:
    """`to_simplices` of elements that are not simplices, and the element from which each piece comes."""
    vertices = block.vertices
    if points is not None and block.dim == 2:
        apex = _better_diagonal(points[vertices])[:, None]
    else:
        fans = [tuple(range(vertices.shape[1])), *_quadrilateral_faces(block.shape)]
        apex = np.column_stack([np.take(fan, vertices[:, fan].argmin(axis=1)) for fan in fans])
    cases, case_of = np.unique(apex, axis=0, return_inverse=True)
    pieces, parents = [], []
    for number, case in enumerate(cases.tolist()):
        rows = np.flatnonzero(case_of.ravel() == number)
        for columns in _fan(block.shape, tuple(case), block.nodes.shape[1] > vertices.shape[1]):
            pieces.append(block.nodes[rows[:, None], columns])
            parents.append(rows)
    nodes, parent = np.concatenate(pieces), np.concatenate(parents)
    whole = ~_repeats(nodes[:, : block.dim + 1])
    groups = {name: np.flatnonzero(np.isin(parent[whole], rows)) for name, rows in block.groups.items()}
    return Block("triangle" if block.dim == 2 else "tetrahedron", nodes[whole], groups), parent[whole]


def both_diagonals(faces: np.ndarray) -> np.ndarray:
    """For the vertices of quadrilaterals, four rows each: the triangles of either split. Other faces stay."""
    return faces[:, list(combinations(range(4), 3))].reshape(-1, 3) if faces.shape[1] == 4 else faces


def _repeats(vertices: np.ndarray) -> np.ndarray:
    ordered = np.sort(vertices, axis=1)
    return (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)


def _better_diagonal(corners: np.ndarray) -> np.ndarray:
    """0 or 1: a vertex of the diagonal whose smaller triangle is larger. That one lies inside the quadrilateral."""
    corners = np.pad(corners, ((0, 0), (0, 0), (0, 3 - corners.shape[2])))[:, [0, 1, 3, 2]]
    turns = np.cross(np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners)
    areas = np.einsum("nvk,nk->nv", turns, turns.sum(axis=1))  # of the triangle at each corner
    return (areas[:, ::2].min(axis=1) > areas[:, 1::2].min(axis=1)).astype(int)


@cache
def _quadrilateral_faces(shape: str) -> tuple[tuple[int, ...], ...]:
    return tuple(between for between in node_layout(shape) if len(between) == 4 and shape != "quadrilateral")


@cache
def _fan(shape: str, apexes: tuple[int, ...], second_order: bool) -> list[list[int]]:
    """The nodes of each simplex, given the apex of the element and then of each of its quadrilateral faces."""
    apex, face_apexes = apexes[0], dict(zip(_quadrilateral_faces(shape), apexes[1:], strict=True))
    bases: list[list[int]] = []
    for face in basix.topology(basix.CellType[shape])[-2]:
        if apex not in face and len(face) < 4:
            bases.append(face)
        elif apex not in face:
            start = face.index(face_apexes[tuple(face)])  # in Basix's order the opposite vertex is 3 - start
            bases += [[face[start], face[3 - start], face[other]] for other in {0, 1, 2, 3} - {start, 3 - start}]
    simplices = [[apex, *base] for base in bases]
    if not second_order:
        return simplices
    layout = node_layout(shape)
    # Midway between two vertices lies the node of the smallest edge, face or cell that has both.
    middle = {
        pair: next((n for n, between in enumerate(layout) if set(pair) <= set(between)), -1)
        for pair in combinations(range(node_counts(shape)[0]), 2)
    }
    edges = [edge for edge in node_layout("triangle" if len(simplices[0]) == 3 else "tetrahedron") if len(edge) == 2]
    return [
        simplex + [middle[min(simplex[a], simplex[b]), max(simplex[a], simplex[b])] for a, b in edges]
        for simplex in simplices
    ]
