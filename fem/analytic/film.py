"""A gas that dissolves into a laminar film falling down a wall that takes none of it up.

eta = D z/(u_max d^2). Sherwood numbers are on the thickness d and the bulk concentration.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import entrance
from .arguments import Values, require_positive, up_to, within


def film_velocity(depth: ArrayLike, *, thickness: float, rho: float, mu: float, gravity: float = 9.80665) -> Values:
    """The speed at `depth` below the free surface, m/s. At the surface it is rho g d^2/(2 mu)."""
    require_positive(thickness=thickness, rho=rho, mu=mu, gravity=gravity)
    return rho * gravity * thickness**2 / (2 * mu) * entrance.FILM.speed(up_to("depth", depth, thickness))


def film_sherwood(eta: ArrayLike = np.inf) -> Values:
    """The local Sherwood number; by default the developed one."""
    return _local_and_mean(eta)[0][()]


def film_mean_sherwood(eta: ArrayLike) -> Values:
    """The Sherwood number from the inlet to `eta`, on the log-mean difference."""
    return _local_and_mean(eta)[1][()]


def penetration_sherwood(eta: ArrayLike) -> Values:
    """Penetration theory's local Sherwood number on the inlet difference, 1/sqrt(pi eta). Its mean is twice that."""
    return 1 / np.sqrt(np.pi * within("eta", eta, 1e-50))


def _local_and_mean(eta: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    return np.vectorize(entrance.transfer_at_fixed_value, otypes="dd")(entrance.FILM, within("eta", eta, 1e-50))
