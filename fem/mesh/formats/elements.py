"""Blocks from the tables of elements that most formats hold."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ..raw import FACE_SHAPES, SHAPE_DIMENSIONS, VTK_ORDER, Block, RawMesh, node_counts, node_layout
from .tags import groups_from_tags
from .text import CUT_SHORT

_SHAPES = {(dim, nodes): shape for shape, dim in SHAPE_DIMENSIONS.items() for nodes in node_counts(shape)}
_SAMPLE = 1000  # elements


def shape_of(dim: int, nodes: int) -> str:
    if (dim, nodes) not in _SHAPES:
        raise InputError(f"it has {dim}-D elements with {nodes} nodes, and only first and second order can be read")
    return _SHAPES[dim, nodes]


def block_of(dim: int, nodes: np.ndarray, points: np.ndarray) -> Block:
    """A block from rows of `points`: the vertices as VTK counts them, and then the other nodes in any one order.

    Programs and their versions differ in that order, so it is found from where the nodes lie. The matching with the
    least sum of squares stays right where a thin cell is bent by more than its thickness.
    """
    shape = shape_of(dim, nodes.shape[1])
    if nodes.size and (nodes.min() < 0 or nodes.max() >= len(points)):
        raise InputError(f"it uses nodes that it does not define, so {CUT_SHORT}")
    block, count = Block.from_file(shape, nodes, VTK_ORDER), node_counts(shape)[0]
    if nodes.shape[1] > count + 1 and len(nodes):
        from scipy.optimize import linear_sum_assignment

        x = points[block.nodes[:: len(nodes) // _SAMPLE + 1]]
        middles = np.stack([x[:, between].mean(axis=1) for between in node_layout(shape)[count : x.shape[1]]], axis=1)
        distances = np.square(middles[:, :, None] - x[:, None, count:]).sum(axis=(0, 3))
        block.nodes[:, count:] = block.nodes[:, count + linear_sum_assignment(distances)[1]]
    return block


def tagged_mesh(
    points: np.ndarray,
    tables: list[tuple[int, np.ndarray, np.ndarray]],
    names: Mapping[int, Mapping[int, str]] | None = None,
) -> RawMesh:
    """A mesh from tables of (dimension, nodes, tags), with `names` by dimension and tag."""
    tables = [table for table in tables if len(table[1])]
    raw = RawMesh(points, [block_of(dim, nodes, points) for dim, nodes, _ in tables])
    top = raw.dim
    for block, (dim, _, tags) in zip(raw.blocks, tables, strict=True):
        block.groups = groups_from_tags(tags, (names or {}).get(dim, {}), keep_zero=dim == top)
    return raw


def face_block(vertices: np.ndarray, name: str) -> Block:
    """Faces under one name, each given by its vertices in turn."""
    block = Block.from_file(FACE_SHAPES[vertices.shape[1]], vertices, VTK_ORDER, {name: np.arange(len(vertices))})
    return replace(block, labels_only=True)


def by_table(lengths: list[int], rows: np.ndarray) -> list[np.ndarray]:
    """Rows of several tables laid end to end, as the rows of each."""
    rows, starts = np.unique(rows), np.cumsum([0, *lengths])
    return [
        rows[low:high] - start
        for start, (low, high) in zip(starts, pairwise(np.searchsorted(rows, starts)), strict=False)
    ]
