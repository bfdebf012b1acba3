"""The sums of species that reactions conserve. In a closed body they set the steady state, from the initial one."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..parallel import anywhere
from .levels import Content, Total, floating_parts
from .transport import TransportEquation


def keep_conserved_sums(scalars: Mapping[str, TransportEquation]) -> None:
    """Add a total for each such sum that nothing else sets, or raise if totals do not determine the state."""
    rates = list(dict.fromkeys(each.term.rate for eq in scalars.values() for each in eq.terms if each.term.rate))
    reacting = [equation for name, equation in scalars.items() if any(name in rate.changes for rate in rates)]
    free = [equation for equation in reacting if is_left_to_reactions(equation)]
    # Each sum is led by a species that no other has, and best by one that mixes and that no rate follows.
    free.sort(key=lambda each: (_mixes(each), bool(floating_parts(each, each.terms))))
    numbers = np.array([[rate.changes.get(each.unknown.name, 0.0) for each in free] for rate in rates])
    for leader, weights in _null_space(numbers) if free else []:
        parts = [(1.0, free[leader]), *((w, each) for w, each in zip(weights, free, strict=True) if w)]
        if obstacle := _obstacle([each for _, each in parts]):
            names = " and ".join(sorted(repr(each.unknown.name) for _, each in parts))
            raise InputError(
                f"The reactions conserve a total of {names}, and no boundary or decay sets it, so the state at rest "
                f"depends on how the system starts. {obstacle}"
            )
        contents = tuple((weight, Content(each, each.problem.exists)) for weight, each in parts)
        free[leader].totals = [Total(contents, "the body")]


def is_left_to_reactions(equation: TransportEquation) -> bool:
    """Whether, without them, nothing would set its level in some part."""
    return bool(floating_parts(equation, [each for each in equation.terms if not each.term.rate]))


def _mixes(equation: TransportEquation) -> bool:
    """Whether it spreads over all its cells, which hang together."""
    problem = equation.problem
    is_bound = anywhere(equation.mesh.comm, problem.is_immobile[equation.unknown.support])
    return not is_bound and len(floating_parts(equation, [])) == 1 and not problem.dirichlet


def _obstacle(equations: list[TransportEquation]) -> str | None:
    follow = "Solve a transient until nothing changes"
    if any(equation.problem.dirichlet for equation in equations):  # a level that floats although it is held
        return f"A lump shares in it. {follow}."
    if not _mixes(equations[0]):
        return f"It is kept place by place. {follow}, or write one of them into the rates as the total less the rest."
    if any(equation.problem.initial is None for equation in equations):
        return "Give each of them initial=, or give one a Fixed or Convection boundary."
    for equation in equations:
        is_whole = equation.problem.stays or _mixes(equation)
        if not is_whole or equation.is_carried or not all(each.term.rate for each in equation.terms):
            return f"{follow}, or give one of them a Fixed or Convection boundary."
    return None


def _null_space(numbers: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each column that is minus a combination of the independent ones before it, with the weights of those."""
    independent: list[int] = []
    found = []
    for index, column in enumerate(numbers.T):
        weights = np.zeros(numbers.shape[1])
        if independent:
            weights[independent] = np.linalg.lstsq(numbers[:, independent], -column)[0]
        if np.abs(numbers @ weights + column).max() > 1e-12 * np.abs(column).max():
            independent.append(index)
        else:
            found.append((index, np.where(np.abs(weights) > 1e-12 * np.abs(weights).max(), weights, 0)))
    return found
