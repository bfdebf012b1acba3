"""Thermal desorption by SciPy's BDF on finite volumes.

Usage: python -m benchmarks.programs.with_scipy desorption UNKNOWNS [TOLERANCE]
"""

import sys

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from . import everyday, problems
from .problems import Array, Outcome


def desorption(unknowns: int, tol: float = 1e-3) -> Outcome:
    """On the cells of Nusselt's mesh. The unknowns are all the mobile concentrations, and then all the trapped ones."""
    cells = round(unknowns / 4)
    width = everyday.DEPTH / cells
    diagonal = np.r_[-3.0, np.full(cells - 2, -2.0), -1.0]  # empty half a cell beyond the first, and closed at the last
    laplacian = sparse.diags_array([np.ones(cells - 1), diagonal, np.ones(cells - 1)], offsets=[-1, 0, 1]) / width**2
    diffusing = sparse.block_diag([laplacian, sparse.coo_array((cells, cells))], format="csc")

    def laws(t: float) -> list[float]:
        return [everyday.on_ramp(law, t) for law in (everyday.DIFFUSION, everyday.TRAPPING, everyday.RELEASE)]

    def rate(t: float, c: Array) -> Array:
        diffusivity, trapping, release = laws(t)
        capture = trapping * c[:cells] * (everyday.TRAPS - c[cells:]) - release * c[cells:]
        return diffusivity * (diffusing @ c) + np.concatenate([-capture, capture])

    def jacobian(t: float, c: Array) -> sparse.csc_array:
        diffusivity, trapping, release = laws(t)
        by_mobile, by_trapped = trapping * (everyday.TRAPS - c[cells:]), -trapping * c[:cells] - release
        bands = [by_mobile, np.concatenate([-by_mobile, by_trapped]), -by_trapped]
        return diffusivity * diffusing + sparse.diags_array(bands, offsets=[-cells, 0, cells], format="csc")

    times, start = everyday.RAMP_TIMES, np.repeat([0, everyday.TRAPS], cells)
    floors = tol * np.repeat([1e-5, 1], cells)  # little is mobile at any time
    found = solve_ivp(rate, times[[0, -1]], start, "BDF", times, jac=jacobian, rtol=tol, atol=floors)
    if not found.success:
        raise RuntimeError(found.message)
    fluxes = [laws(t)[0] * first / (width / 2) for t, first in zip(times, found.y[0], strict=True)]
    return everyday.desorption_error(fluxes), 2 * cells


if __name__ == "__main__":
    problems.report(*desorption(int(sys.argv[2]), *map(float, sys.argv[3:])))
