"""What a mesh remembers of the geometry that it was made from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .faces import face_keys


@dataclass(frozen=True, eq=False)
class Origin:
    """The way to draw a curved geometry again in Gmsh, which costs nothing until it is needed.

    With no `faces` it says only that the geometry is known: it is flat, or this is not rank 0.

    faces: the vertices of the faces on the model's surfaces (in 2-D, its curves). tags: the surface of each.
    anchors: some nodes. in_model, in_mesh: their places in the model's three coordinates, and in the mesh's.
    marks: points on the model's curves, to tell whether it is still the same.
    draw: makes the model in an empty session.
    """

    faces: np.ndarray = field(default_factory=partial(np.empty, (0, 0), int))
    tags: np.ndarray = field(default_factory=partial(np.empty, 0, int))
    anchors: np.ndarray = field(default_factory=partial(np.empty, 0, int))
    in_model: np.ndarray = field(default_factory=partial(np.empty, (0, 3)))
    in_mesh: np.ndarray = field(default_factory=partial(np.empty, (0, 3)))
    marks: np.ndarray = field(default_factory=partial(np.empty, (0, 3)))
    draw: Callable[[], object] = lambda: None

    def placed(self, points: np.ndarray) -> "Origin":
        """With the mesh's final `points`, which may have been scaled, moved or turned."""
        return replace(self, in_mesh=points[self.anchors])

    def without(self, surfaces: list[int]) -> "Origin":
        """For a mesh whose faces have left those surfaces. Their own shape is then taken as exact."""
        kept = ~np.isin(self.tags, surfaces)
        return replace(self, faces=self.faces[kept], tags=self.tags[kept])

    def tags_of(self, keys: np.ndarray) -> np.ndarray:
        """The surfaces of some of the `faces`, by their keys."""
        own = face_keys(self.faces)
        order = np.argsort(own)
        return self.tags[order[np.searchsorted(own[order], keys)]]
