"""The power that a current spends."""

import numpy as np

from ..discrete.transport import TransportEquation
from ..parallel import global_sum


def dissipated(equation: TransportEquation, time: float) -> float:
    """The flux times the fall of the field, over the volume and over each interface."""
    unknown, points = equation.unknown, equation.coefficients.points
    falls = -unknown.gradient.at(points)
    total = np.sum(points.weights * np.sum(equation.diffusive_flux(points, time) * falls, axis=-1))
    for interface in (flux for flux in equation.fluxes if flux.is_interface):
        points = interface.points
        jumps = unknown.beyond.at(points) - unknown.at(points)
        total += np.sum(points.weights * interface.flux(time) * jumps) / 2  # each face is there from both sides
    return float(global_sum(equation.mesh.comm, total))
