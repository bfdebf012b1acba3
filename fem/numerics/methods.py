"""Which linear solver suits which problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..discrete.flow import FlowEquation
from .algebra import Algebra
from .multigrid import coarsen
from .saddle import BlockPreconditioner

# Up to so many unknowns a factorisation is the faster. Time steps use one many times, so a transient has its own limit.
_DIRECT_LIMIT = {1: np.inf, 2: 150_000, 3: 6_000}  # symmetric scalars, by dimension
_UNSYMMETRIC_LIMIT = {False: 6_000, True: 50_000}  # other scalars in 3-D, steady and transient
_FLOW_LIMIT = {False: 15_000, True: 100_000}  # flow in 3-D
_SMALL = {1: 20_000, 2: 20_000, 3: 2_000}  # up to here PETSc's own LU, which has less overhead than MUMPS

_ALGEBRAIC: dict[str, Any] = {"pc_type": "gamg", "pc_gamg_threshold": 0.02}
_GMRES: dict[str, Any] = {"ksp_type": "fgmres", "ksp_gmres_restart": 80, "ksp_max_it": 240}
_SWEEP: dict[str, Any] = {"ksp_type": "richardson", "ksp_max_it": 1}


@dataclass(frozen=True)
class Method:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    caution: float = 1.0  # multiplies the tolerance, for problems in which a small residual hides a larger error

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
    def prepare(self, ksp: PETSc.KSP, algebra: Algebra) -> None:
        ksp.getPC().setType("python")

    def update(self, ksp: PETSc.KSP, algebra: Algebra, scale: np.ndarray | None) -> None:
        assert scale is not None
        ksp.getPC().setPythonContext(BlockPreconditioner(algebra, ksp.getOperators()[0], scale, ksp.getOptionsPrefix()))


JACOBI = Method("CG with Jacobi", {"ksp_type": "cg", "pc_type": "jacobi"})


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
    direct = _factorisation(symmetric=algebra.is_symmetric)
    equation, dim = algebra.equations[0], algebra.mesh.dim
    if len(algebra.equations) > 1:
        return [direct]
    if isinstance(equation, FlowEquation):
        is_large = dim == 3 and algebra.total > _FLOW_LIMIT[equation.is_transient]
        return [_blocks(algebra), direct] if is_large else [direct]
    if algebra.total > _DIRECT_LIMIT[dim] and algebra.is_symmetric and not algebra.is_tied:
        return [*_multigrid(algebra), direct]
    if dim == 3 and algebra.total > _UNSYMMETRIC_LIMIT[equation.is_transient]:
        return [_unsymmetric(algebra), direct]
    if algebra.comm.size == 1 and algebra.total < _SMALL[dim]:
        return [Method("LU", {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_zeropivot": 1e-300}), direct]
    return [direct]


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
