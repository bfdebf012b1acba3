"""Which linear solver suits which problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from petsc4py import PETSc

from .algebra import Algebra
from .multigrid import prolongation

# Up to this many unknowns a factorisation of a scalar problem beats multigrid, by dimension.
_DIRECT_LIMIT = {1: np.inf, 2: 150_000, 3: 6_000}
_SMALL = 20_000  # up to here PETSc's own LU, which has less overhead than MUMPS


@dataclass(frozen=True)
class Method:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_direct(self) -> bool:
        return self.options.get("ksp_type") == "preonly"

    def prepare(self, ksp: PETSc.KSP, algebra: Algebra) -> None:
        """Do once what options cannot."""

    def update(self, ksp: PETSc.KSP, algebra: Algebra, scale: np.ndarray | None) -> None:
        """Follow a new matrix."""


class PMultigrid(Method):
    def prepare(self, ksp: PETSc.KSP, algebra: Algebra) -> None:
        preconditioner = ksp.getPC()
        preconditioner.setType("mg")
        preconditioner.setMGLevels(2)
        preconditioner.setMGInterpolation(1, prolongation(algebra.unknowns[0], algebra.fixed))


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
    direct = [_factorisation(algebra, symmetric=algebra.is_symmetric)]
    if len(algebra.unknowns) > 1:
        return direct
    if algebra.total > _DIRECT_LIMIT[algebra.mesh.dim] and algebra.is_symmetric and not algebra.is_linked:
        return [_multigrid(algebra), *direct]
    if algebra.comm.size == 1 and algebra.total < _SMALL:
        small = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_zeropivot": 1e-300}
        return [Method("LU", small), *direct]
    return direct


def _package() -> str:
    return next((name for name in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(name)), "petsc")


def _factorisation(algebra: Algebra, *, symmetric: bool) -> Method:
    package = _package()
    kind = "cholesky" if symmetric and package == "mumps" else "lu"
    options = {"ksp_type": "preonly", "pc_type": kind, "pc_factor_mat_solver_type": package, "mat_mumps_icntl_14": 100}
    return Method(f"{'LDLt' if kind == 'cholesky' else 'LU'} ({package})", options)


def _multigrid(algebra: Algebra) -> Method:
    krylov = {"ksp_type": "cg", "ksp_max_it": 300}
    algebraic = {"pc_type": "gamg", "pc_gamg_threshold": 0.02}
    if algebra.unknowns[0].degree == 1:
        return Method("CG with algebraic multigrid", krylov | algebraic)
    options = {
        **krylov,
        "pc_mg_galerkin": "both",
        "mg_levels_ksp_type": "chebyshev",
        "mg_levels_pc_type": "jacobi",
        "mg_levels_ksp_max_it": 2,
        "mg_coarse_ksp_type": "preonly",
        **{f"mg_coarse_{key}": value for key, value in algebraic.items()},
    }
    return PMultigrid("CG with p-multigrid", options)
