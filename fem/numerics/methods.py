"""Which linear solver suits which problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from petsc4py import PETSc

from .algebra import Algebra
from .multigrid import coarsen
from .saddle import BlockPreconditioner

# Up to so many unknowns a factorisation is the faster. Time steps use one many times, so a transient has its own limit.
_DIRECT_LIMIT = {1: np.inf, 2: 150_000, 3: 6_000}  # symmetric scalars, by dimension
_UNSYMMETRIC_LIMIT = {False: 6_000, True: 50_000}  # other scalars in 3-D, steady and transient
_FLOW_LIMIT = {False: 15_000, True: 100_000}  # flow in 3-D
_TINY = 400  # up to here new factors cost less than any iteration's overhead
_SMALL = {1: np.inf, 2: 20_000, 3: 2_000}  # up to here PETSc's own LU, which has less overhead than MUMPS

_ALGEBRAIC: dict[str, Any] = {"pc_type": "gamg", "pc_gamg_threshold": 0.02}
_GMRES: dict[str, Any] = {"ksp_type": "fgmres", "ksp_gmres_restart": 80, "ksp_max_it": 240}
_SWEEP: dict[str, Any] = {"ksp_type": "richardson", "ksp_max_it": 1}


@dataclass(frozen=True)
class Method:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    caution: float = 1.0  # multiplies the tolerance, for problems in which a small residual hides a larger error
    # Estimates, in products with the matrix:
    setup_work: float = 60.0  # zero if it is always worth doing
    iteration_work: float = 2.5
    pace: float = 5.0  # iterations for a decade of the residual
    is_nested: bool = True  # each set-up may make inner solvers, which read the options

    continues: ClassVar[bool] = False  # it can go on from a solution to a finer tolerance

    def expected_work(self, rtol: float) -> float:
        return self.iteration_work * (1 + self.pace * max(-np.log10(rtol), 1))

    @property
    def is_direct(self) -> bool:
        return self.options.get("ksp_type") == "preonly"

    def prepare(self, ksp: PETSc.KSP, algebra: Algebra) -> None:
        """Do once what options cannot."""

    def update(self, ksp: PETSc.KSP, algebra: Algebra, scale: np.ndarray | None) -> None:
        """Follow a new matrix."""


class PMultigrid(Method):
    def prepare(self, ksp: PETSc.KSP, algebra: Algebra) -> None:
        coarsen(ksp, algebra.unknowns[0], algebra.fixed)


class Blocks(Method):
    continues = True

    def prepare(self, ksp: PETSc.KSP, algebra: Algebra) -> None:
        ksp.getPC().setType("python")

    def update(self, ksp: PETSc.KSP, algebra: Algebra, scale: np.ndarray | None) -> None:
        assert scale is not None
        ksp.getPC().setPythonContext(BlockPreconditioner(algebra, ksp.getOperators()[0], scale, ksp.getOptionsPrefix()))


JACOBI = Method("CG with Jacobi", {"ksp_type": "cg", "pc_type": "jacobi"}, iteration_work=1.2, is_nested=False)


def for_short_steps(algebra: Algebra, main: Method) -> Method | None:
    """What needs no set-up, and few iterations while the mass matrix leads."""
    if algebra.saddle or not main.setup_work:
        return None
    if algebra.is_symmetric:
        return replace(JACOBI, options={**JACOBI.options, "ksp_norm_type": "natural", "ksp_max_it": 200})
    options = {"ksp_type": "bcgs", "pc_type": "jacobi", "ksp_max_it": 100}
    return Method("BiCGStab with Jacobi", options, iteration_work=2.4, is_nested=False)


def choose_methods(algebra: Algebra, options: Mapping[str, Any]) -> list[Method]:
    """The methods to try, in order."""
    if "pc_type" in options:
        exact = options["pc_type"] in ("lu", "cholesky")
        package = {"pc_factor_mat_solver_type": _package()} if exact else {}
        krylov = options.get("ksp_type", "preonly" if exact else "gmres")
        return [Method(f"{krylov} with {options['pc_type']}, as asked", {"ksp_type": krylov, **package})]
    methods = _automatic(algebra)
    return methods[:1] if options else methods


def _automatic(algebra: Algebra) -> list[Method]:
    direct = _with_costs(_factorisation(symmetric=algebra.is_symmetric), algebra)
    is_transient, dim = algebra.equations[0].is_transient, algebra.mesh.dim
    if algebra.saddle:
        is_large = dim == 3 and algebra.total > _FLOW_LIMIT[is_transient] and len(algebra.equations) == 1
        return [_blocks(algebra), direct] if is_large else [direct]
    if algebra.total > _DIRECT_LIMIT[dim] and algebra.is_symmetric and not algebra.is_tied:
        return [*_multigrid(algebra), direct]
    if dim == 3 and algebra.total > _UNSYMMETRIC_LIMIT[is_transient] and len(algebra.equations) == 1:
        return [_unsymmetric(algebra), direct]
    if algebra.comm.size == 1 and algebra.total < _SMALL[dim]:
        ordering = {"pc_factor_mat_ordering_type": "rcm"} if dim == 1 else {}
        options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_zeropivot": 1e-300, **ordering}
        return [_with_costs(Method("LU", options), algebra), direct]
    return [direct]


def _with_costs(factorisation: Method, algebra: Algebra) -> Method:
    """Nested dissection's counts, with factors fitted to quadratic elements."""
    dim, count = algebra.mesh.dim, algebra.total
    if dim == 1 or count < _TINY:
        setup, solve = 0.0, 2.0
    else:
        setup, solve = (1.2 * count**0.5, np.log2(count) / 2) if dim == 2 else (0.04 * count, 0.6 * count ** (1 / 3))
    return replace(factorisation, setup_work=setup, iteration_work=solve, pace=0.7, is_nested=False)


def _package() -> str:
    return next((name for name in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(name)), "petsc")


def _factorisation(*, symmetric: bool) -> Method:
    package = _package()
    kind = "cholesky" if symmetric and package == "mumps" else "lu"
    options = {"ksp_type": "preonly", "pc_type": kind, "pc_factor_mat_solver_type": package, "mat_mumps_icntl_14": 100}
    return Method(f"{'LDLt' if kind == 'cholesky' else 'LU'} ({package})", options)


def _multigrid(algebra: Algebra) -> list[Method]:
    krylov = {"ksp_type": "cg", "ksp_max_it": 300}
    if algebra.unknowns[0].degree == 1:
        return [Method("CG with algebraic multigrid", krylov | _ALGEBRAIC)]
    # With the levels added it takes twice the iterations of a cycle, at a fifth of the products with the matrix.
    levels = _cycle({"ksp_type": "preonly", "pc_type": "jacobi"}, _ALGEBRAIC) | {"pc_mg_type": "additive"}
    robust = _cycle(_SWEEP | {"pc_type": "sor"}, _ALGEBRAIC)  # for stretched cells and fibres
    return [
        PMultigrid("CG with p-multigrid", krylov | levels | {"ksp_max_it": 60}),
        PMultigrid("CG with p-multigrid and SSOR", krylov | robust | {"ksp_max_it": 600}, caution=0.01),
    ]


def _unsymmetric(algebra: Algebra) -> Method:
    """Algebraic multigrid fails under strong convection, so the linear level is factorised."""
    if algebra.unknowns[0].degree == 1:
        return Method("GMRES with ILU", _GMRES | _incomplete(algebra) | {"sub_pc_factor_mat_ordering_type": "rcm"})
    cycle = _cycle(_SWEEP | _incomplete(algebra), _factorisation(symmetric=False).options)
    return PMultigrid("GMRES with p-multigrid", _GMRES | cycle)


def _blocks(algebra: Algebra) -> Method:
    inner = {
        **_under("velocity_", _cycle(_SWEEP | _incomplete(algebra), _ALGEBRAIC)),
        **_under("darcy_", _factorisation(symmetric=True).options),
        **_under("mass_", _incomplete(algebra)),
    }
    return Blocks("GMRES with a block preconditioner", _GMRES | inner)


def _incomplete(algebra: Algebra) -> dict[str, Any]:
    """Incomplete factors on each rank, which stretched cells and convection upset less than they do Jacobi."""
    kind = "icc" if algebra.is_symmetric else "ilu"
    return {"pc_type": "bjacobi", "sub_pc_type": kind, "sub_pc_factor_zeropivot": 1e-300}


def _cycle(smoother: Mapping[str, Any], coarse: Mapping[str, Any]) -> dict[str, Any]:
    coarse = {"ksp_type": "preonly", **coarse}
    return {"pc_mg_galerkin": "both", **_under("mg_levels_", smoother), **_under("mg_coarse_", coarse)}


def _under(prefix: str, options: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix + key: value for key, value in options.items()}
