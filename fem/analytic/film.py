"""A gas that dissolves into a laminar film falling down a wall that takes none of it up.

eta = D z/(u_max d^2). Sherwood numbers are on the thickness d and the bulk concentration.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import entrance
from .arguments import Values, require_positive, up_to, within


def film_velocity(depth: ArrayLike, *, thickness: float, rho: float, mu: float, gravity: float = 9.80665) -> Values:
    """Return the speed in a laminar film that falls down a wall, in m/s. At its surface that is ρ g d²/(2μ).

    Args:
        depth: The distance below the free surface, in m.
        thickness: The thickness d, in m.
        rho: The density, in kg/m³.
        mu: The dynamic viscosity, in Pa s.
        gravity: The acceleration g along the wall, in m/s². The default is 9.80665.

    Example:
        >>> from nusselt.analytic import film_velocity
        >>> print(round(film_velocity(0, thickness=1e-4, rho=1000, mu=1e-3), 4))
        0.049
    """
    require_positive(thickness=thickness, rho=rho, mu=mu, gravity=gravity)
    return rho * gravity * thickness**2 / (2 * mu) * entrance.FILM.speed(up_to("depth", depth, thickness))


def film_sherwood(eta: ArrayLike = np.inf) -> Values:
    """Return the local Sherwood number of a gas that dissolves into a falling film.

    It is on the thickness and the bulk concentration. The wall takes none of the gas up.

    Args:
        eta: The distance from the inlet, η = D z/(u_max d²), with the film's thickness d. The default is
            infinite, which gives the developed value.

    Example:
        >>> from nusselt.analytic import film_sherwood
        >>> print(round(film_sherwood(), 4))
        3.4144
    """
    return _local_and_mean(eta)[0][()]


def film_mean_sherwood(eta: ArrayLike) -> Values:
    """Return the mean Sherwood number of a falling film from its inlet, on the log-mean difference.

    Args:
        eta: The distance from the inlet, η = D z/(u_max d²), with the film's thickness d.

    Example:
        >>> from nusselt.analytic import film_mean_sherwood
        >>> print(round(film_mean_sherwood(1), 2))
        3.57
    """
    return _local_and_mean(eta)[1][()]


def penetration_sherwood(eta: ArrayLike) -> Values:
    """Return the local Sherwood number of penetration theory, 1/√(πη), on the inlet difference.

    Its mean from the inlet is twice that.

    Args:
        eta: The distance from the inlet, η = D z/(u_max d²), with the film's thickness d.

    Example:
        >>> from nusselt.analytic import penetration_sherwood
        >>> print(round(penetration_sherwood(0.01), 3))
        5.642
    """
    return 1 / np.sqrt(np.pi * within("eta", eta, 1e-50))


def _local_and_mean(eta: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    return np.vectorize(entrance.transfer_at_fixed_value, otypes="dd")(entrance.FILM, within("eta", eta, 1e-50))
