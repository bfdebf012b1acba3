"""Graetz series: a developed laminar flow that meets a step at one boundary, without axial diffusion.

With y the depth below that boundary, the equation is speed(y) area(y) dT/dz = d/dy (area(y) dT/dy) on 0 < y < 1.
Its modes come from a Galerkin method on Legendre polynomials. Near the inlet a series over the whole section would
need ever more of them, so it is taken over a layer a few times deeper than the step has reached.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

_POLYNOMIALS = 32


@dataclass(frozen=True)
class Section:
    """A cross-section. `speed` is over the greatest, and beyond `reach(z)` the step is too small to count."""

    speed: Callable[[np.ndarray], np.ndarray]
    area: Callable[[np.ndarray], np.ndarray]
    flow: float
    reach: Callable[[float], float]

    def layer(self, z: float) -> float:
        """The depth to solve on: a power of two, so that nearby positions share their modes."""
        return min(1.0, 2.0 ** np.ceil(np.log2(self.reach(z))))


TUBE = Section(lambda y: y * (2 - y), lambda y: 1 - y, 1 / 4, lambda z: 5 * np.cbrt(z))
FILM = Section(lambda y: 1 - y**2, np.ones_like, 2 / 3, lambda z: 10 * np.sqrt(z))


def transfer_at_fixed_value(section: Section, z: float) -> tuple[float, float]:
    """Flux over the difference between boundary and bulk: at `z`, and its mean up to `z` on the log-mean difference."""
    depth = section.layer(z)
    rates, weights, layer_flow = _fixed_value_modes(section, depth)
    if depth < 1:
        decayed = weights * np.exp(-rates * z)
        bulk = (layer_flow - decayed.sum()) / section.flow
        return decayed @ rates / (1 - bulk), -np.log1p(-bulk) * section.flow / z
    # The slowest mode is factored out, so that nothing underflows far downstream.
    decayed = weights * np.exp(-(rates - rates[0]) * min(z, 1e3))
    mean_rate = rates[0] - np.log(decayed.sum() / section.flow) / z
    return section.flow * (decayed @ rates) / decayed.sum(), section.flow * mean_rate


def transfer_at_fixed_flux(section: Section, z: float) -> float:
    """Flux over the difference between boundary and bulk at `z`."""
    depth = section.layer(z)
    rates, weights, layer_flow = _fixed_flux_modes(section, depth)
    layer_above_bulk = z * (1 / layer_flow - 1 / section.flow) if depth < 1 else 0.0
    return 1 / (layer_above_bulk - weights @ (np.expm1(-rates * z) / rates))


def developed_transfer(section: Section, peclet: float) -> float:
    """The same far downstream of a fixed value, with axial diffusion. `peclet` is on the greatest speed and depth."""
    stiffness, carried, held, flow, area = _matrices(section, 1.0)
    # A mode exp(-z/s) solves s^2 stiffness = s carried + held/Pe^2. The slowest has the greatest s.
    top = np.linalg.solve(stiffness, np.hstack([carried, held / peclet**2]))
    lengths, modes = np.linalg.eig(np.vstack([top, np.eye(*top.shape)]))
    slowest = lengths.real.argmax()
    length, mode = lengths[slowest].real, modes[:_POLYNOMIALS, slowest].real
    return float(section.flow * (1 / length + area @ mode / (flow @ mode) / (length * peclet) ** 2))


@lru_cache(maxsize=256)
def _fixed_value_modes(section: Section, depth: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Each mode's rate of decay and its part of the flow, and the flow of the whole layer."""
    stiffness, carried, _, flow, _ = _matrices(section, depth)
    rates, modes = _modes(stiffness, carried)
    return rates, (flow @ modes) ** 2, _layer_flow(section, depth)


@lru_cache(maxsize=256)
def _fixed_flux_modes(section: Section, depth: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Each mode's rate of decay and its squared boundary value, and the flow of the whole layer."""
    stiffness, carried, _, flow, _ = _matrices(section, depth)
    layer_flow = _layer_flow(section, depth)
    # Taking its bulk value from each polynomial frees the boundary and leaves out the uniform mode.
    rates, modes = _modes(stiffness, carried - np.outer(flow, flow) / layer_flow)
    return rates, (flow @ modes / layer_flow) ** 2, layer_flow


def _modes(stiffness: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ascending eigenvalues with modes of unit mass. The stiffness is the well-conditioned one, so it is factored."""
    inverse = np.linalg.inv(np.linalg.cholesky(stiffness))
    lengths, modes = np.linalg.eigh(inverse @ mass @ inverse.T)
    return 1 / lengths[::-1], (inverse.T @ modes / np.sqrt(lengths))[:, ::-1]


def _matrices(section: Section, depth: float) -> tuple[np.ndarray, ...]:
    """For polynomials that vanish at y = 0: stiffness, mass with and without the speed, and integrals likewise."""
    nodes, y, weights = _quadrature(section, depth)
    slopes = legendre.legvander(nodes, _POLYNOMIALS - 1) * 2 / depth
    values = legendre.legval(nodes, legendre.legint(np.eye(_POLYNOMIALS), lbnd=-1)).T
    flows = weights * section.speed(y)
    return (
        (slopes.T * weights) @ slopes,
        (values.T * flows) @ values,
        (values.T * weights) @ values,
        flows @ values,
        weights @ values,
    )


def _layer_flow(section: Section, depth: float) -> float:
    _, y, weights = _quadrature(section, depth)
    return float(weights @ section.speed(y))


def _quadrature(section: Section, depth: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    nodes, weights = legendre.leggauss(_POLYNOMIALS + 3)
    y = (nodes + 1) * depth / 2
    return nodes, y, weights * depth / 2 * section.area(y)
