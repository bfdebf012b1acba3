"""The peers' time integrator for M du/dt + K u = 0: the L-stable SDIRK method of three stages and third order."""

from collections.abc import Callable, Iterator

import numpy as np

from .problems import OUTPUT_TIMES, Array

GAMMA = 0.435866521508459
BELOW_DIAGONAL = (
    (),
    ((1 - GAMMA) / 2,),
    (-(6 * GAMMA**2 - 16 * GAMMA + 1) / 4, (6 * GAMMA**2 - 20 * GAMMA + 5) / 4),
)
# One step for each output leaves an error of 5e-4. Halving the first six is the least that gives 1e-4 with room to spare.
HALVED_INTERVALS = 6
EXTRAPOLATION = {1: (1,), 2: (-1, 2), 3: (1, -3, 3)}

Solve = Callable[[Array, Array], Array]


def outputs(load: Array, mass: Callable[[Array], Array], solver: Callable[[float], Solve]) -> Iterator[Array]:
    """The solution at each output time.

    `load` is M u at the start, `mass(u)` is M u, and `solver(shift)` makes a `solve(rhs, guess)` for M + shift K.
    """
    stage = np.zeros_like(load)
    for intervals, steps in ((HALVED_INTERVALS, 2), (len(OUTPUT_TIMES) - HALVED_INTERVALS, 1)):
        solve = solver(GAMMA * float(OUTPUT_TIMES[0]) / steps)
        earlier: list[list[Array]] = [[], [], []]  # each stage's last values, from which to guess its next
        for step in range(1, intervals * steps + 1):
            slopes: list[Array] = []
            start = load
            for weights, past in zip(BELOW_DIAGONAL, earlier, strict=True):
                rhs = start + _combine(weights, slopes)
                stage = solve(rhs, _combine(EXTRAPOLATION[len(past)], past) if past else stage.copy())
                past[:] = [*past[-2:], stage]
                load = mass(stage)
                slopes.append((load - rhs) / GAMMA)
            if step % steps == 0:
                yield stage


def _combine(weights: tuple[float, ...], vectors: list[Array]) -> Array:
    return np.asarray(sum(weight * vector for weight, vector in zip(weights, vectors, strict=True)))
