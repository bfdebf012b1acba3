"""The peers' time integrator for M du/dt + K u = 0: fourth-order BDF with growing steps, one solve a step."""

from collections.abc import Callable

import numpy as np

from .problems import OUTPUT_TIMES, Array

ORDER = 4
# The order, the grading and this tolerance give the fewest CG iterations found for a time error under 1e-4.
STEPS = 54
RESIDUAL_OVER_LOAD = 2e-6


def history(
    load: Array,
    times_mass: Callable[[Array], Array],
    solve: Callable[[float, Array, Array], Array],
    sample: Callable[[Array], float],
) -> Array:
    """`sample(u)` at the output times, for a u that is 1 at the start.

    `load` is M u at the start, and `solve(shift, rhs, guess)` solves with M + shift K.
    """
    progress = np.linspace(0, 1, STEPS + 1)
    times = OUTPUT_TIMES[-1] * progress**1.5 * np.exp(2 * (progress - 1))
    loads, samples = [load], [1.0]
    solutions: list[Array] = []
    for step in range(1, STEPS + 1):
        *earlier, newest = _weights(times[step - len(loads) : step + 1], times[step], derivative=1)
        guess = _weights(times[step - len(solutions) : step], times[step]) @ solutions if solutions else 0 * load
        solution = solve(float(1 / newest), -np.dot(earlier, loads) / newest, guess)
        loads, solutions = [*loads, times_mass(solution)][-ORDER:], [*solutions, solution][-ORDER:]
        samples.append(sample(solution))

    steps = [slice(max(last - ORDER, 0), last + 1) for last in np.searchsorted(times, OUTPUT_TIMES)]
    return np.array([_weights(times[near], t) @ samples[near] for t, near in zip(OUTPUT_TIMES, steps, strict=True)])


def _weights(times: Array, at: float, derivative: int = 0) -> Array:
    """Of values at `times`, for their interpolating polynomial or its first derivative."""
    scale = np.abs(times - at).max()
    powers = np.vander((times - at) / scale, increasing=True).T
    return np.linalg.solve(powers, np.eye(len(times))[derivative]) / scale**derivative
