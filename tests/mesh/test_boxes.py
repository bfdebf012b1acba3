import numpy as np
import pytest

from nusselt.mesh.boxes import BoxTree


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(("boxes", "points"), [(0, 5), (1, 50), (4, 50), (17, 0), (65, 9000), (1000, 200)])
def test_the_tree_finds_what_a_search_of_every_box_finds(dim, boxes, points):
    random = np.random.default_rng(boxes)
    low, x = random.integers(8, size=(dim, boxes)) / 8, random.integers(20, size=(points, dim)) / 16
    high = low + random.integers(3, size=low.shape) / 8
    inside = np.all((low <= x[..., None]) & (x[..., None] <= high), axis=1)
    assert np.array_equal(BoxTree(low, high).holding(x), np.nonzero(inside))
