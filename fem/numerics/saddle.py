"""The pressure's part of a preconditioner for flow, which serves bulky and slender domains alike.

The inverse of the Schur complement is taken as a sum: the inverse mass matrix over the viscosity, which is right for
short waves, and the inverse of Darcy's operator, which is right for waves longer than the domain is wide. Darcy's
mobility is the velocity that a unit force drives; in a short time step that is dt/rho, and the sum becomes Cahouet and
Chabard's.
"""

import numpy as np
from petsc4py import PETSc

from ..discrete.assembly import Rows
from ..discrete.spaces import Nodes
from ..mesh.points import centres, quadrature
from .algebra import Algebra
from .incomplete import IncompleteFactors
from .multigrid import Cycle, one_application, with_diagonal

_MOBILITY_CYCLES = 2
_LUMPING = 0.5  # equal shares of a cell for its quadratic nodes make Darcy's operator about twice too large


class SchurComplement:
    """Its inverse, for a `matrix` whose rows and columns have been multiplied by `scale`."""

    def __init__(self, algebra: Algebra, matrix: PETSc.Mat, scale: np.ndarray, momentum: Cycle, prefix: str) -> None:
        saddle = algebra.saddle
        assert saddle is not None
        velocity, pressure = saddle.velocity, saddle.pressure
        is_free = np.ones(algebra.size, bool)
        is_free[algebra.fixed] = False
        for each in algebra.constraints:
            if each.ties:
                is_free[algebra.owned[each.unknown].start + each.ties.followers] = False
        self._pinned, self._scale = np.flatnonzero(~is_free[algebra.owned[pressure]]), scale[algebra.owned[pressure]]
        volumes = centres(algebra.mesh, velocity.support).weights.sum(axis=1)

        within = algebra.owned[velocity]
        unit_force, driven = _shares(velocity, velocity.support, volumes) * (scale * is_free)[within], 0 * scale
        for cycle in range(_MOBILITY_CYCLES):
            driven[within] += momentum(unit_force - algebra.times(matrix, driven)[within] if cycle else unit_force)
        # A node is never less mobile than it is with its neighbours held, which after scaling is one.
        mobility = np.divide(driven[within], unit_force, out=np.zeros_like(unit_force), where=unit_force > 0)
        gradient = matrix.createSubMatrix(algebra.indices([velocity]), algebra.indices([pressure]))
        self._divergence, roots = gradient.createVecs()
        roots.array[:] = np.sqrt(_LUMPING * np.maximum(mobility, 1))
        self._divergence.array[:] = 1 / self._scale
        gradient.diagonalScale(roots, self._divergence)
        darcy = gradient.transposeMatMult(gradient).copy()  # a product holds on to its factors and a transpose
        gradient.destroy()
        self._darcy = one_application(prefix, with_diagonal(darcy), symmetric=True)
        self._long_waves = self._divergence.duplicate()
        self._mass = _mass_factors(pressure, velocity.support, volumes / saddle.viscosity())

    def __call__(self, divergence: np.ndarray) -> np.ndarray:
        self._divergence.array_w[:] = unscaled = divergence / self._scale
        self._darcy.solve(self._divergence, self._long_waves)
        self._mass.add_solution(unscaled, pressure := self._long_waves.array_r.copy())
        pressure /= -self._scale
        pressure[self._pinned] = divergence[self._pinned]
        return pressure


def _shares(nodes: Nodes, cells: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """For each owned value, its node's equal share of what the cells round it have."""
    dofs = nodes.dofs[cells]
    return nodes.summed(dofs, amounts[:, None] / dofs.shape[1]).repeat(nodes.block_size)[: nodes.owned]


def _mass_factors(nodes: Nodes, cells: np.ndarray, weights: np.ndarray) -> IncompleteFactors:
    """Of the mass matrix in which `cells` have the `weights`. The cells of other ranks count only on the diagonal."""
    points = quadrature(nodes.mesh, np.zeros(1, np.int32), 2)
    basis, dofs = points.basis(nodes.space)[0], nodes.dofs[cells]
    assert points.rule is not None
    reference = (basis.T * points.rule) @ basis / points.rule.sum()
    owned, own = np.where(dofs < nodes.owned, dofs, -1), np.arange(nodes.owned)[:, None]
    rows = Rows.of([(owned, owned), (own, own)], nodes.owned, nodes.owned)
    rows.add(values := np.zeros(len(rows.columns)), (owned, owned), weights[:, None, None] * reference)
    here = nodes.summed_here(dofs, weights[:, None] * reference.diagonal())
    rows.add(values, (own, own), (nodes.shared(here) - here)[: nodes.owned])
    return IncompleteFactors(nodes.mesh.comm, (rows.starts, rows.columns, values), slice(0, nodes.owned), 1)
