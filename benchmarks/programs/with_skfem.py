"""The three problems in scikit-fem, solved by SciPy and PyAMG."""

import os
import sys
from functools import partial

import numpy as np
import pyamg
import scipy.sparse as sparse
import scipy.sparse.linalg as linalg
import skfem
from scipy.spatial import KDTree
from skfem.helpers import dot, grad
from skfem.models import unit_load

from . import problems, stepping
from .arrays import read_arrays
from .problems import Array, Outcome

CORES = len(os.sched_getaffinity(0))
bilinear = partial(skfem.BilinearForm, nthreads=CORES if CORES > 1 else 0)
laplace, mass = bilinear(lambda u, v, _: dot(grad(u), grad(v))), bilinear(lambda u, v, _: u * v)


class Space:
    """Quadratic elements on the mesh of a file."""

    def __init__(self, file: str, quadrature_degree: int) -> None:
        points, self.groups = read_arrays(file)
        cells = next(cells for dim, cells in self.groups.values() if dim == 3).T
        self.mesh = skfem.MeshTet2(points.T.copy(), cells.copy())
        self.basis = skfem.Basis(self.mesh, skfem.ElementTetP2(), intorder=quadrature_degree, disable_doflocs=True)
        self.dof_of_node = np.empty(len(points), int)
        self.dof_of_node[cells] = self.basis.element_dofs

    def dofs_on(self, *names: str) -> np.ndarray:
        return np.unique(np.concatenate([self.dof_of_node[self.groups[name][1]].ravel() for name in names]))

    def dofs_off(self, *names: str) -> np.ndarray:
        return np.delete(np.arange(self.basis.N), self.dofs_on(*names))

    def probes(self, basis: skfem.Basis, points: Array) -> sparse.csr_array:
        """The matrix that samples a field in straight cells. scikit-fem's own search refuses quadratic meshes."""
        corners = self.mesh.doflocs.T[self.mesh.t.T]
        scale = np.ptp(corners, axis=1).mean(axis=0)  # the tube's cells are long
        near = KDTree(corners.mean(axis=1) / scale, balanced_tree=False).query(points / scale, 60)[1]
        edges = (corners[near, 1:] - corners[near, :1]).swapaxes(-1, -2)
        local = np.linalg.solve(edges, (points[:, None] - corners[near, 0])[..., None])[..., 0]
        best = np.arange(len(points)), np.minimum(local.min(axis=-1), 1 - local.sum(axis=-1)).argmax(axis=1)
        values = [basis.elem.lbasis(local[best].T, index)[0] for index in range(basis.Nbfun)]
        rows, columns = np.tile(best[0], basis.Nbfun), basis.element_dofs[:, near[best]].ravel()
        return sparse.csr_array((np.ravel(values), (rows, columns)), shape=(len(points), basis.N))


def jacobi(matrix: sparse.csr_matrix) -> sparse.dia_array:
    return sparse.diags_array(1 / matrix.diagonal())


def gauss_seidel(matrix: sparse.csr_matrix, residual: Array) -> Array:
    change = np.zeros_like(residual)
    pyamg.relaxation.relaxation.gauss_seidel(matrix, change, residual, sweep="symmetric")
    return change


def steady(file: str) -> Outcome:
    space = Space(file, quadrature_degree=2)
    free = space.dofs_off("surface")
    matrix = laplace.assemble(space.basis)[free][:, free]
    load = skfem.LinearForm(lambda v, w: problems.SOURCE_OVER_R2 * dot(w.x, w.x) * v).assemble(space.basis)
    temperature = space.basis.zeros()
    temperature[free] = linalg.cg(matrix, load[free], rtol=1e-5, M=jacobi(matrix))[0]
    error = problems.steady_error(space.probes(space.basis, problems.ball_probes()) @ temperature)
    return error, space.basis.N


def transient(file: str) -> Outcome:
    """Solves for 1 - T, which is zero on the surface."""
    space = Space(file, quadrature_degree=4)
    free = space.dofs_off("surface")
    capacity, stiffness = (form.assemble(space.basis)[free][:, free] for form in (mass, laplace))
    load = unit_load.assemble(space.basis)[free]
    tolerance = stepping.RESIDUAL_OVER_LOAD * np.linalg.norm(load)

    def solve(shift: float, rhs: Array, guess: Array) -> Array:
        matrix = capacity + shift * stiffness
        return linalg.cg(matrix, rhs, guess, rtol=0, atol=tolerance, M=jacobi(matrix))[0]

    probe = space.probes(space.basis, problems.CENTRE)[:, free]
    remaining = stepping.history(load, capacity.dot, solve, lambda values: (probe @ values)[0])
    return problems.transient_error(1 - remaining), space.basis.N


def stokes(space: Space, pressures: skfem.Basis, laplacian: sparse.csr_matrix) -> tuple[Array, Array]:
    """The velocity's three components, and the pressure over the viscosity."""
    free, inlet = space.dofs_off("inlet", "wall"), np.setdiff1d(space.dofs_on("inlet"), space.dofs_on("wall"))
    velocity = np.zeros((3, space.basis.N))
    velocity[2, inlet] = problems.PEAK_SPEED * (1 - (space.mesh.doflocs[:2, inlet] ** 2).sum(0) / problems.RADIUS**2)
    derivatives = [
        bilinear(lambda u, q, _, axis=axis: -grad(u)[axis] * q / problems.RADIUS).assemble(space.basis, pressures)
        for axis in range(3)
    ]
    viscous = sparse.block_diag([laplacian[free][:, free]] * 3, format="csr")
    divergence = sparse.hstack([part[:, free] for part in derivatives], format="csr")
    matrix = sparse.block_array([[viscous, divergence.T], [divergence, None]], format="csr")
    load = -np.concatenate([(velocity @ laplacian)[:, free].ravel(), derivatives[2] @ velocity[2]])
    scaling = jacobi(viscous)
    schur = (divergence @ scaling @ divergence.T).tocsc()
    factors = linalg.splu(schur, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    speeds = viscous.shape[0]

    def precondition(residual: Array) -> Array:
        return np.concatenate([scaling @ residual[:speeds], factors.solve(residual[speeds:])])

    solution = linalg.minres(
        matrix, load, rtol=1e-10, M=linalg.LinearOperator(matrix.shape, precondition, dtype=float)
    )[0]
    velocity[:, free] = solution[:speeds].reshape(3, -1)
    return velocity, solution[speeds:] / problems.RADIUS


def tube(file: str) -> Outcome:
    space = Space(file, quadrature_degree=4)
    basis, pressures = space.basis, space.basis.with_element(skfem.ElementTetP1())
    laplacian = laplace.assemble(basis)
    velocity, pressure = stokes(space, pressures, laplacian)

    carrying = np.array([basis.interpolate(component).value for component in velocity]) / problems.DIFFUSIVITY
    matrix = laplacian + bilinear(lambda t, s, _: dot(carrying, grad(t)) * s).assemble(basis)
    on_wall = np.isin(space.mesh.facets, space.dofs_on("wall")).all(axis=0) & (space.mesh.f2t[1] < 0)
    wall = skfem.FacetBasis(
        space.mesh, basis.elem, facets=np.flatnonzero(on_wall), dofs=basis.dofs, disable_doflocs=True
    )
    load = problems.WALL_FLUX / problems.CONDUCTIVITY * unit_load.assemble(wall)
    free, rise = space.dofs_off("inlet"), basis.zeros()
    matrix = matrix[free][:, free]
    sweeps = linalg.LinearOperator(matrix.shape, lambda residual: gauss_seidel(matrix, residual), dtype=float)
    rise[free] = linalg.bicgstab(matrix, load[free], rtol=1e-5, M=sweeps)[0]

    probes, pressure_probes = (space.probes(each, problems.tube_probes()) for each in (basis, pressures))
    error = problems.tube_error(
        probes @ velocity[2],
        problems.VISCOSITY * (pressure_probes @ pressure),
        problems.INLET_TEMPERATURE + probes @ rise,
    )
    return error, 4 * basis.N + pressures.N


if __name__ == "__main__":
    problems.report(*{"steady": steady, "transient": transient, "tube": tube}[sys.argv[1]](sys.argv[2]))
