"""The error bar of the last of a series of adapted meshes.

The answer of the richer elements shows most of the error. Their own error is the rest, and is read from how their
answer has moved since an earlier mesh. At a singularity, where a higher degree gains little, it is the greater part.
"""

import math
from collections.abc import Sequence

from .trial import Figures

NOISE = 1e-9  # relative changes below this may come from the solver, not from the mesh


def amount(mesh: Figures) -> float:
    """A size of the error that does not vanish when its parts happen to cancel."""
    return max(abs(mesh.richer - mesh.value), mesh.spread)


def space_error(meshes: Sequence[Figures], noise: float) -> float:
    """Infinite until there is a coarser mesh to compare with, and while the answer moves but its error stays."""
    last = meshes[-1]
    earlier = [each for each in meshes[:-1] if amount(each) > 1.5 * amount(last)]
    if earlier:
        # Since a coarse mesh, smooth errors may have fallen so much as to hide a singular one. The last step shows it.
        remainder = max(_remainder(earlier[-1], last), _remainder(meshes[-2], last))
    elif len(meshes) > 1 and (moved := abs(last.richer - meshes[-2].richer)) <= noise:
        remainder = moved
    else:
        return math.inf
    return 1.3 * abs(last.richer - last.value) + 0.3 * last.spread + 1.5 * remainder + noise


def _remainder(earlier: Figures, last: Figures) -> float:
    """The error of the richer answer, if it has fallen as the estimate has."""
    fall = min(max(amount(earlier) / (amount(last) or 1e-300), 1.15), 10)
    return abs(last.richer - earlier.richer) / (fall - 1)


def diverges(meshes: Sequence[Figures], shrinkage: float, noise: float) -> bool:
    """Whether the answer has run one way, and its error not fallen, while the worst cell shrank by that factor."""
    last = meshes[-1]
    for first in range(len(meshes) - 4, -1, -1):
        if meshes[first].width > shrinkage * last.width:
            span = meshes[first:]
            half = len(span) // 2
            steps = [b.value - a.value for a, b in ((span[0], span[half]), (span[half], last))]
            early, late = (sum(map(amount, part)) / len(part) for part in (span[:2], span[-2:]))
            is_running = steps[0] * steps[1] > 0 and min(map(abs, steps)) > noise
            return is_running and late > early * (last.width / meshes[first].width) ** 0.05
    return False
