"""The problems with no closed form: their data in SI units, and their converged or published answers.

benchmarks/README.md says how to compute the converged values again.
"""

import numpy as np
from numpy.typing import ArrayLike

from .problems import Array

TOL = 1e-3  # the one setting that Nusselt's programs make


def _relative_error(values: ArrayLike, reference: ArrayLike | None, weights: ArrayLike = 1) -> float:
    """The largest. It is not a number on a mesh that has no converged values."""
    print(f"values={np.ravel(values).tolist()}\n", end="")
    return np.nan if reference is None else float(np.max(np.abs(np.divide(values, reference) - 1) * weights))


# Ablation: a Gaussian source in the middle of a perfused cube of tissue, whose sides stay at body temperature.
TISSUE_SIDE, BODY = 0.04, 310.15
TISSUE_K, TISSUE_RHO, TISSUE_CP, PERFUSION = 0.5, 1050.0, 3600.0, 2000.0
FOCUS, FOCUS_RADIUS, FOCUS_POWER = (0.02, 0.02, 0.02), 5e-3, 2e6
SWITCH_OFF, ABLATION_END = 60.0, 180.0
_ABLATION = {68_921: (16.7444, 3.49624), 9_261: (17.8908, 3.52749)}  # by the number of unknowns


def ablation_error(rises: ArrayLike, unknowns: int) -> float:
    """Of the rise at the focus, when the source goes off and at the end."""
    return _relative_error(rises, _ABLATION.get(unknowns))


# Laser: a Gaussian spot moves along the top of a steel bar, which is halved at the plane y = 0 and radiates.
BAR, ROOM, EMISSIVITY, STEEL_RHO = (2e-3, 0.5e-3, 0.5e-3), 293.15, 0.4, 7900.0
STEEL_K, STEEL_CP = (9.0, 0.016), (470.0, 0.13)  # a + b T
SPOT_START, SPOT_SPEED, SPOT_RADIUS, LASER_END = 0.3e-3, 0.1, 1e-4, 0.01
SPOT_FLUX = 2 * 16.0 / (np.pi * SPOT_RADIUS**2)  # in its middle, when 16 W are absorbed
MELTING_POINT, LATENT_HEAT, MELTING_INTERVAL = 1700.0, 2.7e5, 50.0
TRACK = np.array([(1.25e-3, 0, BAR[2]), (1e-3, 0, BAR[2])])
_LASER = {18_081: (1539.26, 437.27), 2_783: (1512.51, 436.36)}
_MELTING = {18_081: (1556.1, 438.32), 2_783: (1504.0, 435.11)}
# The first point is in the pool, where the choice of quadrature for the latent heat alone moves the rise by 0.3 %.
_MELTING_WEIGHTS = (0.1, 1)


def laser_error(rises: ArrayLike, unknowns: int, *, melts: bool) -> float:
    """Of the rise at two points of the track, at the end."""
    if melts:
        return _relative_error(rises, _MELTING.get(unknowns), _MELTING_WEIGHTS)
    return _relative_error(rises, _LASER.get(unknowns))


# Desorption: hydrogen leaves tungsten through x = 0 as the temperature rises. One kind of trap, full at the start.
DEPTH, TRAPS, RAMP_START, RAMP_RATE = 5e-6, 10.0, 300.0, 8.0
DIFFUSION, TRAPPING, RELEASE = (4.1e-7, 0.39), (5.4e7, 0.39), (1e13, 1.0)  # a factor, and an energy in eV
RAMP_TIMES = np.linspace(0, 50, 101)
_PEAK_FLUX = 3.60689e-6


def on_ramp(law: tuple[float, float], t: float) -> float:
    """The value of an Arrhenius law at the temperature of time `t`."""
    factor, energy = law
    return factor * np.exp(-energy / (8.617333e-5 * (RAMP_START + RAMP_RATE * t)))


def desorption_error(fluxes: ArrayLike) -> float:
    """Of the highest flux at the `RAMP_TIMES`."""
    return _relative_error(np.max(fluxes), _PEAK_FLUX)


# Vortex street: Schaefer and Turek's case 2D-3. The mean inflow is sin(pi t / 8), and the density is 1.
CHANNEL, DISC_CENTRE, DISC_DIAMETER, STREET_VISCOSITY = (2.2, 0.41), (0.2, 0.2), 0.1, 1e-3
STREET_END = 8.0
DRAG_TIMES = np.linspace(0, STREET_END, 161)[1:]
_PEAK_DRAG = 2.950921575  # V. John, Int. J. Numer. Meth. Fluids 44 (2004) 777


def mean_inflow(t: float) -> float:
    return np.sin(np.pi * t / STREET_END)


def vortex_error(forces: Array) -> float:
    """Of the peak drag coefficient: the top of a parabola through the highest of forces at even intervals."""
    highest = 1 + np.argmax(forces[1:-1])
    before, middle, after = forces[highest - 1 : highest + 2]
    peak = middle + (after - before) ** 2 / (8 * (2 * middle - before - after))
    return _relative_error(2 * peak / DISC_DIAMETER, _PEAK_DRAG)


# Buoyant cube: a unit cube with one hot side and one cold, in units that make k, rho, cp and the difference 1.
RAYLEIGH, PRANDTL = 1e4, 0.71
_NUSSELT = 2.054  # Tric, Labrosse and Betrouni (2000), whose value is quoted as 2.0542


def cube_error(heat_flow: float) -> float:
    """Of the mean Nusselt number on the hot side."""
    return _relative_error(heat_flow, _NUSSELT)
