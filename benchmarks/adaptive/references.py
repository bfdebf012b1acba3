"""Checks the true values against ordinary solves, so that a wrong one is not blamed on an error bar."""

import math
import warnings
from typing import Any

from nusselt import NusseltWarning, steady, transient

from .case import Case, Problem

_FINER = {1: 128, 2: 12, 3: 3}


def check(problem: Problem, match: str = "") -> bool:
    """A fine mesh must meet each tolerance, and must raise a quantity that diverges by a third or more."""
    coarse = problem(1)
    names = [name for name in coarse.quantities if match in f"{problem.__name__}: {name}"]
    if not names:
        return True
    first = _solve(coarse)
    fine = problem(1 / (coarse.finer or _FINER[(first if coarse.end is None else first.final).mesh.dim]))
    last, passed = _solve(fine), True
    for name in names:
        quantity = coarse.quantities[name]
        values = quantity.goal(first), fine.quantities[name].goal(last)
        if quantity.exact == math.inf:
            holds, found = abs(values[1]) > 4 / 3 * abs(values[0]), f"grows from {values[0]:.4g} to {values[1]:.4g}"
        else:
            errors = [abs(value / quantity.exact - 1) for value in values]
            holds, found = errors[1] < quantity.rtol, f"error {errors[0]:.1e} at first, {errors[1]:.1e} when fine"
        title = f"{problem.__name__}: {name}"
        print(f"{title:42} rtol {quantity.rtol:5.0e}  {found}{'' if holds else '  FAILED'}", flush=True)
        passed &= holds
    return passed


def _solve(case: Case) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NusseltWarning)  # the first mesh is too coarse on purpose
        return steady(case.model) if case.end is None else transient(case.model, case.end, tol=1e-7)
