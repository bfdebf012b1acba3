"""Developed laminar flow in a round tube and a square duct, and the heat that it takes from the wall.

Nusselt and Peclet numbers are on the diameter (a square's side) and the mean speed. Flux is positive into the fluid.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from . import entrance
from .arguments import Values, require_finite, require_positive, up_to, within


def poiseuille_velocity(r: ArrayLike, *, radius: float, flow_rate: float) -> Values:
    """Return the axial speed of developed laminar flow in a tube, 2 U (1 − r²/R²), in m/s.

    Args:
        r: The distance from the axis, in m.
        radius: The radius R, in m.
        flow_rate: The volume flow rate Q, in m³/s.

    Example:
        >>> from nusselt.analytic import poiseuille_velocity
        >>> print(round(poiseuille_velocity(0, radius=1e-3, flow_rate=1e-6), 4))
        0.6366
    """
    require_positive(radius=radius)
    require_finite(flow_rate=flow_rate)
    return 2 * flow_rate / (np.pi * radius**2) * (1 - up_to("r", r, radius) ** 2)


def poiseuille_pressure_drop(*, radius: float, length: float, flow_rate: float, mu: float) -> float:
    """Return the pressure drop of developed laminar flow in a tube, 8 μ L Q/(π R⁴), in Pa.

    Args:
        radius: The radius R, in m.
        length: The length L, in m.
        flow_rate: The volume flow rate Q, in m³/s.
        mu: The dynamic viscosity, in Pa s.

    Example:
        >>> from nusselt.analytic import poiseuille_pressure_drop
        >>> print(round(poiseuille_pressure_drop(radius=1e-3, length=1, flow_rate=1e-6, mu=1e-3), 1))
        2546.5
    """
    require_positive(radius=radius, length=length, mu=mu)
    require_finite(flow_rate=flow_rate)
    return 8 * mu * length * flow_rate / (np.pi * radius**4)


def tube_rise(xi: ArrayLike, zeta: ArrayLike, brinkman: float = 0.0) -> Values:
    """Return (T − T_inlet) k/(q R) far from the inlet of a tube with a uniform flux q into the fluid.

    Without viscous heating it is 4ζ + ξ² − ξ⁴/4 − 7/24.

    Args:
        xi: The position ξ = r/R, from 0 to 1.
        zeta: The distance from the inlet, ζ = z α/(v_max R²).
        brinkman: The Brinkman number Br = μ U²/(q D), with the mean speed U and the diameter D, which adds
            viscous heating. The default is 0.

    Example:
        >>> from nusselt.analytic import tube_rise
        >>> print(round(tube_rise(1, 1), 4))
        4.4583
    """
    require_finite(brinkman=brinkman)
    xi = up_to("xi", xi, 1)
    viscous = 8 * brinkman * (xi**2 - xi**4 / 2 - 1 / 4)
    return tube_bulk_rise(zeta, brinkman) + xi**2 - xi**4 / 4 - 7 / 24 + viscous


def tube_bulk_rise(zeta: ArrayLike, brinkman: float = 0.0) -> Values:
    """Return the bulk value of `tube_rise`, 4ζ (1 + 8 Br). It is an energy balance, and holds from the inlet on.

    Args:
        zeta: The distance from the inlet, ζ = z α/(v_max R²).
        brinkman: The Brinkman number Br = μ U²/(q D), with the mean speed U and the diameter D, which adds
            viscous heating. The default is 0.

    Example:
        >>> from nusselt.analytic import tube_bulk_rise
        >>> print(round(tube_bulk_rise(0.5), 4))
        2.0
    """
    require_finite(brinkman=brinkman)
    return 4 * within("zeta", zeta, 0) * (1 + 8 * brinkman)


def tube_nusselt(brinkman: float = 0.0) -> float:
    """Return the developed Nusselt number on the diameter of a tube with a uniform flux q, 48/(11 + 48 Br).

    Args:
        brinkman: The Brinkman number Br = μ U²/(q D), with the mean speed U and the diameter D, which adds
            viscous heating. The default is 0.

    Example:
        >>> from nusselt.analytic import tube_nusselt
        >>> print(round(tube_nusselt(), 4))
        4.3636
    """
    require_finite(brinkman=brinkman)
    if 11 + 48 * brinkman == 0:
        raise InputError("At brinkman = -11/48 wall and bulk are equally warm, so there is no Nusselt number.")
    return 48 / (11 + 48 * brinkman)


def graetz_nusselt(distance: ArrayLike, wall: str = "flux") -> Values:
    """Return the local Nusselt number on the diameter in the thermal entrance of a tube: the Graetz problem.

    The flow is developed, and there is no axial conduction. The modes come from a Galerkin method on
    32 Legendre polynomials. Near the inlet they span only a layer a few times deeper than the heat has
    reached, so no more are needed there.

    Args:
        distance: The distance from the inlet, z/(D Pe), with the Peclet number on the diameter D and the
            mean speed.
        wall: What is uniform along the wall: "flux" (the default) or "temperature".

    Example:
        >>> from nusselt.analytic import graetz_nusselt
        >>> print(round(graetz_nusselt(1, wall="temperature"), 4))
        3.6568
    """
    if wall not in ("flux", "temperature"):
        raise unknown_name("wall", wall, ("flux", "temperature"))
    zeta = 2 * within("distance", distance, 1e-50)
    if wall == "flux":
        return 2 * np.vectorize(entrance.transfer_at_fixed_flux, otypes="d")(entrance.TUBE, zeta)
    return 2 * np.vectorize(entrance.transfer_at_fixed_value, otypes="dd")(entrance.TUBE, zeta)[0]


def graetz_mean_nusselt(distance: ArrayLike) -> Values:
    """Return the mean Nusselt number from the inlet of a tube whose wall has a uniform temperature.

    It is on the diameter and the log-mean temperature difference.

    Args:
        distance: The distance from the inlet, z/(D Pe), with the Peclet number on the diameter D and the
            mean speed.

    Example:
        >>> from nusselt.analytic import graetz_mean_nusselt
        >>> print(round(graetz_mean_nusselt(0.01), 3))
        7.155
    """
    zeta = 2 * within("distance", distance, 1e-50)
    return 2 * np.vectorize(entrance.transfer_at_fixed_value, otypes="dd")(entrance.TUBE, zeta)[1]


def graetz_developed_nusselt(peclet: float = np.inf) -> float:
    """Return the developed Nusselt number on the diameter of a tube whose wall has a uniform temperature.

    Args:
        peclet: The Peclet number on the diameter and the mean speed. The default is infinite, which leaves
            out axial conduction.

    Example:
        >>> from nusselt.analytic import graetz_developed_nusselt
        >>> print(round(graetz_developed_nusselt(5), 4))
        3.7673
    """
    return 2 * entrance.developed_transfer(entrance.TUBE, float(within("peclet", peclet, 1e-50)))


def square_duct_friction() -> float:
    """Return Darcy's friction factor times the Reynolds number, 2 a² (−dp/dz)/(μ U), in a square duct of side a.

    Example:
        >>> from nusselt.analytic import square_duct_friction
        >>> print(round(square_duct_friction(), 3))
        56.908
    """
    return float(2 / _square_duct_velocity()[1][0, 0])


def square_duct_nusselt() -> float:
    """Return the developed Nusselt number of a square duct with one flux all over its wall.

    It is on the side and the mean wall temperature.

    Example:
        >>> from nusselt.analytic import square_duct_nusselt
        >>> print(round(square_duct_nusselt(), 4))
        3.0874
    """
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
