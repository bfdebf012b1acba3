"""Names from arrays of integer tags."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

# What writers call their arrays of tags, the most telling first.
_TAG_NAMES = (
    "physical",
    "region|material|domain|attribute",
    "tag|marker|group|boundar|facet|name_to_read|entityids|medit:ref|^f$",
)
_NOT_TAGS = "^vtk|original|global|processid|^rank$|partition|gmsh:geometrical|bounding_entities|(elem|cell).*type"
_FEW = 8  # so many cells may each be a region


def groups_from_tags(tags: np.ndarray, names: Mapping[int, str], *, keep_zero: bool) -> dict[str, np.ndarray]:
    """The rows that have each tag, under its name or its number. Zero often stands for no tag at all."""
    tags = tags.ravel().astype(np.int64)
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    groups: dict[str, np.ndarray] = {}
    for value, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=False):
        if value or keep_zero or value in names:
            name = names.get(value, str(value))
            groups[name] = np.union1d(groups[name], rows) if name in groups else rows
    return groups


def choose_tags(arrays: Mapping[str, Any], notices: list[str]) -> str | None:
    """Which of a file's arrays of cell values holds the tags, if any does."""
    ranked = []
    for name, array in arrays.items():
        if array.shape[1:] not in ((), (1,)) or re.search(_NOT_TAGS, name, re.IGNORECASE):
            continue
        rank = next((n for n, words in enumerate(_TAG_NAMES) if re.search(words, name, re.IGNORECASE)), len(_TAG_NAMES))
        if rank == len(_TAG_NAMES) and _counts_cells(array):
            continue
        if array.dtype.kind in "iu" or (rank < len(_TAG_NAMES) and not np.any(array[:10000] % 1)):
            ranked.append((rank, name))
    ranked.sort(key=lambda entry: entry[0])
    if len(ranked) > 1 and ranked[0][0] > 0:
        others = ", ".join(repr(name) for _, name in ranked[1:])
        notices.append(
            f"The names come from the cell array {ranked[0][1]!r} and not from {others}. "
            "To use another, save the mesh with that array alone."
        )
    return ranked[0][1] if ranked else None


def _counts_cells(array: Any) -> bool:
    """Whether most cells have a value of their own, as with element numbers."""
    sample = array[:10000]
    return len(np.unique(sample)) > max(_FEW, len(sample) / 2)
