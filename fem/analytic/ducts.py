"""Developed laminar flow in a round tube and a square duct, and the heat that it takes from the wall.

Nusselt and Peclet numbers are on the diameter (a square's side) and the mean speed. Flux is positive into the fluid.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from . import entrance
from .arguments import Values, require_finite, require_positive, up_to, within


def poiseuille_velocity(r: ArrayLike, *, radius: float, flow_rate: float) -> Values:
    """The axial speed at radius `r`, m/s."""
    require_positive(radius=radius)
    require_finite(flow_rate=flow_rate)
    return 2 * flow_rate / (np.pi * radius**2) * (1 - up_to("r", r, radius) ** 2)


def poiseuille_pressure_drop(*, radius: float, length: float, flow_rate: float, mu: float) -> float:
    """8 mu L Q/(pi R^4), Pa."""
    require_positive(radius=radius, length=length, mu=mu)
    require_finite(flow_rate=flow_rate)
    return 8 * mu * length * flow_rate / (np.pi * radius**4)


def tube_rise(xi: ArrayLike, zeta: ArrayLike, brinkman: float = 0.0) -> Values:
    """(T - T_inlet) k/(q R) far from the inlet under a uniform flux q, at xi = r/R and zeta = z alpha/(v_max R^2).

    `brinkman` = mu U^2/(q D) adds viscous heating.
    """
    require_finite(brinkman=brinkman)
    xi = up_to("xi", xi, 1)
    viscous = 8 * brinkman * (xi**2 - xi**4 / 2 - 1 / 4)
    return tube_bulk_rise(zeta, brinkman) + xi**2 - xi**4 / 4 - 7 / 24 + viscous


def tube_bulk_rise(zeta: ArrayLike, brinkman: float = 0.0) -> Values:
    """The bulk value of `tube_rise`, 4 zeta (1 + 8 Br). It is an energy balance, and holds from the inlet on."""
    require_finite(brinkman=brinkman)
    return 4 * within("zeta", zeta, 0) * (1 + 8 * brinkman)


def tube_nusselt(brinkman: float = 0.0) -> float:
    """The developed Nusselt number under a uniform flux, 48/(11 + 48 Br), with Br = mu U^2/(q D)."""
    require_finite(brinkman=brinkman)
    if 11 + 48 * brinkman == 0:
        raise InputError("At brinkman = -11/48 wall and bulk are equally warm, so there is no Nusselt number.")
    return 48 / (11 + 48 * brinkman)


def graetz_nusselt(distance: ArrayLike, wall: str = "flux") -> Values:
    """The local Nusselt number at `distance` = z/(D Pe), for a `wall` of uniform "flux" or "temperature"."""
    if wall not in ("flux", "temperature"):
        raise unknown_name("wall", wall, ("flux", "temperature"))
    zeta = 2 * within("distance", distance, 1e-50)
    if wall == "flux":
        return 2 * np.vectorize(entrance.transfer_at_fixed_flux, otypes="d")(entrance.TUBE, zeta)
    return 2 * np.vectorize(entrance.transfer_at_fixed_value, otypes="dd")(entrance.TUBE, zeta)[0]


def graetz_mean_nusselt(distance: ArrayLike) -> Values:
    """The Nusselt number up to `distance` = z/(D Pe) on the log-mean difference, for a wall of uniform temperature."""
    zeta = 2 * within("distance", distance, 1e-50)
    return 2 * np.vectorize(entrance.transfer_at_fixed_value, otypes="dd")(entrance.TUBE, zeta)[1]


def graetz_developed_nusselt(peclet: float = np.inf) -> float:
    """The developed Nusselt number for a wall of uniform temperature, with axial conduction at a finite `peclet`."""
    return 2 * entrance.developed_transfer(entrance.TUBE, float(within("peclet", peclet, 1e-50)))


def square_duct_friction() -> float:
    """Darcy's friction factor times the Reynolds number, 2 a^2 (-dp/dz)/(mu U), in a square duct of side a."""
    return float(2 / _square_duct_velocity()[1][0, 0])


def square_duct_nusselt() -> float:
    """The developed Nusselt number of a square duct on the mean wall temperature, with one flux all over the wall."""
    waves, velocity = _square_duct_velocity()
    # With unit side and flux, T = (x - 1/2)^2 + (y - 1/2)^2 + a cosine series that has no flux at the walls.
    uniform = waves == 0
    norms = np.where(uniform, 1.0, 0.5)
    shares = velocity / velocity[0, 0]
    eigenvalues = np.add.outer(waves**2, waves**2)
    eigenvalues[0, 0] = np.inf
    series = -4 * shares / np.outer(norms, norms) / eigenvalues
    parabola = np.concatenate([[1 / 12], 4 / waves[1:] ** 2])
    wall = 1 / 4 + 1 / 12 + series[0].sum()
    bulk = 2 * parabola @ shares[0] + (series * shares).sum()
    return float(1 / (wall - bulk))


def _square_duct_velocity() -> tuple[np.ndarray, np.ndarray]:
    """Wave numbers p, and the integrals of u cos(p x) cos(q y) over the unit square, where div grad u = -1."""
    sines, cosines = np.pi * np.arange(1, 600, 2), np.pi * np.arange(0, 300, 2)
    amplitudes = 16 / (np.outer(sines, sines) * np.add.outer(sines**2, sines**2))
    overlaps = 2 * sines[:, None] / np.subtract.outer(sines**2, cosines**2)
    return cosines, overlaps.T @ amplitudes @ overlaps
