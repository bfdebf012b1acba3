"""How a field gets its values: from nodes, or point by point from other fields. Reading one is collective."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import basix
import numpy as np

from ..mesh import Mesh
from ..mesh.points import RADIAL_WEIGHT, Points, nodes

_STEP = 1e-4  # of a cell, in differences of second order
_FRONT = 0.05  # of a field's range, within one cell


class Formula:
    """Gives values of the shape (cell, point, *shape)."""

    shape: tuple[int, ...] = ()
    degree = 1  # of the elements that it is made from
    is_polynomial = False  # of that degree, in each cell
    is_continuous = False  # between cells, but for the cuts of its field
    is_local = True  # a rank can read it without the others
    follows_nodes = False  # it rises and falls with one solved field, whose overshoots between nodes are no extremes

    def __call__(self, points: Points) -> np.ndarray:
        raise NotImplementedError

    def gradient(self, points: Points) -> np.ndarray:
        """By one-sided differences towards the middle of the cell, so that no point leaves it."""
        here, middle, dim = self(points), _middle(points), points.mesh.dim

        def slope(towards: np.ndarray) -> np.ndarray:
            near, far = (self(_moved(points, towards, share)) - here for share in (_STEP, 2 * _STEP))
            return (4 * near - far) / (2 * _STEP)

        inward = slope(middle)
        reference = np.stack([(slope(middle + 0.2 * axis) - inward) / 0.2 for axis in np.eye(dim)], axis=-1)
        return np.einsum("nq...j,nqji->nq...i", reference, points.inverse_jacobians)


class Nodal(Formula):
    """A Lagrange interpolant. `dofs` has each cell's rows in `values`, which is (node, *shape)."""

    is_polynomial = follows_nodes = True
    is_collocated = False  # the values at the nodes are each a solution by itself
    _change: np.ndarray | None = None

    def __init__(self, degree: int, dofs: np.ndarray, values: np.ndarray, *, is_continuous: bool = True) -> None:
        self.degree, self.dofs, self.values, self.is_continuous = degree, dofs, values, is_continuous
        self.shape = values.shape[1:]

    def __call__(self, points: Points) -> np.ndarray:
        return points.interpolated(self.degree, self._in_cells(points)).reshape(*points.shape, *self.shape)

    def gradient(self, points: Points) -> np.ndarray:
        gradients = points.differentiated(self.degree, self._in_cells(points))
        return gradients.reshape(*points.shape, *self.shape, points.mesh.dim)

    @contextmanager
    def moved(self, change: np.ndarray) -> Iterator[None]:
        """Inside the block, `change` (node, component) is added to each cell's own copy of its values."""
        self._change = change
        try:
            yield
        finally:
            self._change = None

    def _in_cells(self, points: Points) -> np.ndarray:
        values = self.values.reshape(-1, int(np.prod(self.shape)))[self.dofs[points.cells]]
        return values if self._change is None else values + self._change


class Limited(Formula):
    """A `Nodal` scalar that stays between the nodal values of each cell in which it makes a steep front.

    A polynomial would overshoot there. Elsewhere it is left alone, so that smooth peaks keep their accuracy.
    """

    follows_nodes = True

    def __init__(self, nodal: Nodal, span: float) -> None:
        self.nodal, self.span, self.degree, self.is_continuous = nodal, span, nodal.degree, nodal.is_continuous

    def __call__(self, points: Points) -> np.ndarray:
        at_nodes, values = self.nodal.values[self.nodal.dofs[points.cells]], self.nodal(points)
        low, high = at_nodes.min(axis=1, keepdims=True), at_nodes.max(axis=1, keepdims=True)
        values = np.where(high - low > _FRONT * self.span, np.clip(values, low, high), values)
        return np.where(low >= 0, np.maximum(values, 0), values)


class Pointwise(Formula):
    """`function` of the values of `operands`."""

    def __init__(
        self,
        function: Callable[..., np.ndarray],
        operands: Sequence[Formula],
        shape: tuple[int, ...],
        *,
        linear: bool = False,
        monotonic: bool = False,
        steps: bool = False,
    ) -> None:
        self.function, self.operands, self.shape, self.steps = function, operands, shape, steps
        self.is_local = all(operand.is_local for operand in operands)
        self.degree = max(operand.degree for operand in operands)
        self.is_polynomial = linear and all(operand.is_polynomial for operand in operands)
        self.is_continuous = not steps and all(operand.is_continuous for operand in operands)
        self.follows_nodes = (linear or monotonic) and len(operands) == 1 and operands[0].follows_nodes

    def __call__(self, points: Points) -> np.ndarray:
        # Without recursion, and each operand once: a loop may have built a sum of a thousand fields.
        known: dict[Formula, np.ndarray] = {}
        pending: list[Formula] = [self]
        while pending:
            formula = pending.pop()
            if formula in known:
                continue
            if not isinstance(formula, Pointwise):
                known[formula] = formula(points)
            elif missing := [operand for operand in formula.operands if operand not in known]:
                pending += [formula, *missing]
            else:
                with np.errstate(all="ignore"):
                    known[formula] = np.asarray(formula.function(*map(known.get, formula.operands)), float)
        return known[self]


class Gradient(Formula):
    """Entry [i, j] of a vector's is that of component i along j. About an axis it is 3 x 3, with the hoop terms."""

    def __init__(self, operand: Formula, dim: int, symmetry: str | None) -> None:
        self.operand, self.degree, self.is_local = operand, operand.degree, operand.is_local
        self.hoops = RADIAL_WEIGHT[symmetry][1] if operand.shape == (dim,) else 0
        self.shape = (3, 3) if self.hoops else (*operand.shape, dim)

    def __call__(self, points: Points) -> np.ndarray:
        gradient, dim = self.operand.gradient(points), points.mesh.dim
        if not self.hoops:
            return gradient
        whole, radius = np.zeros((*points.shape, 3, 3)), points.x[..., 0]
        whole[..., :dim, :dim] = gradient
        off_axis = radius > 1e-9 * points.mesh.bounds[1, 0]
        hoop = np.divide(self.operand(points)[..., 0], radius, out=gradient[..., 0, 0].copy(), where=off_axis)
        for axis in range(3 - self.hoops, 3):
            whole[..., axis, axis] = hoop
        return whole


def magnitude(formula: Formula) -> Formula:
    """The length of a vector, the Frobenius norm of a matrix, the absolute value of a scalar."""
    axes = tuple(range(2, 2 + len(formula.shape)))
    return Pointwise(lambda values: np.sqrt(np.sum(values**2, axis=axes)), [formula], (), monotonic=bool(axes))


def rescaled(formula: Formula, factor: float, shift: float = 0.0) -> Formula:
    if (factor, shift) == (1, 0):
        return formula
    return Pointwise(lambda values: values * factor + shift, [formula], formula.shape, linear=True)


def recorded(mesh: Mesh, degree: int, read: Callable[[Points], np.ndarray]) -> Formula:
    """What `read` gives now of a field of that degree, kept as a polynomial of one degree more in each cell."""
    values = read(just_inside(nodes(mesh, mesh.cells(), degree + 1)))
    dofs = np.arange(values.shape[0] * values.shape[1], dtype=np.int32).reshape(values.shape[:2])
    return Nodal(degree + 1, dofs, values.reshape(-1, *values.shape[2:]), is_continuous=False)


def just_inside(points: Points, share: float = 1e-10) -> Points:
    """The points drawn a little into their cells, so that what jumps at a face is read on the cell's own side."""
    return _moved(points, _middle(points), share)


def _middle(points: Points) -> np.ndarray:
    return basix.geometry(points.mesh.local.shape).mean(axis=0)


def _moved(points: Points, towards: np.ndarray, share: float) -> Points:
    return replace(points, reference=points.reference + share * (towards - points.reference), _tables={})
