"""The three problems: their data, the points at which a program samples its answer, and the closed forms."""

import resource

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Outcome = tuple[float, int]  # the error, and the number of unknowns


def _scattered(count: int) -> Array:
    """Points that cover the unit cube evenly, with no random generator whose stream could change."""
    return np.arange(1.0, count + 1)[:, None] * np.sqrt([2.0, 3.0, 5.0]) % 1


def _around_axis(radius: Array, turns: Array, z: Array) -> Array:
    return np.column_stack([radius * np.cos(2 * np.pi * turns), radius * np.sin(2 * np.pi * turns), z])


def report(error: float, unknowns: int) -> None:
    """The line that the harness reads, from every rank. One write, so that the ranks' lines do not mix."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"error={error:.6e} unknowns={unknowns} peak_kib={peak}\n", end="", flush=True)


# Steady: a unit ball with k = 1, the source 20 r^2 and its surface at 0, so that T = 1 - r^4.
SOURCE_OVER_R2 = 20.0


def ball_probes() -> Array:
    volume, height, turns = _scattered(200).T
    r, cosine = 0.8 * np.cbrt(volume), 2 * height - 1
    return _around_axis(r * np.sqrt(1 - cosine**2), turns, r * cosine)


def steady_error(temperature: Array) -> float:
    """Root mean square over the probes."""
    exact = 1 - (ball_probes() ** 2).sum(axis=1) ** 2
    return float(np.sqrt(np.mean((temperature - exact) ** 2)))


# Transient: a unit ball with k = rho cp = 1, at 0 until its surface jumps to 1.
CENTRE = np.zeros((1, 3))
OUTPUT_TIMES = np.arange(1, 51) / 100


def transient_error(centre_temperature: Array) -> float:
    """The largest over the output times."""
    n = np.arange(1, 40)
    exact = 1 + 2 * np.exp(-np.outer(OUTPUT_TIMES, (n * np.pi) ** 2)) @ (-1.0) ** n
    return float(np.abs(centre_temperature - exact).max())


# Tube: Stokes flow through a capillary whose wall gives a uniform heat flux. SI units.
RADIUS, LENGTH = 0.25e-3, 0.1
FLOW_RATE, WALL_FLUX, INLET_TEMPERATURE = 1e-6 / 60, 15e3, 293.15
VISCOSITY, CONDUCTIVITY, DENSITY, SPECIFIC_HEAT = 1e-3, 0.627, 1000.0, 4180.0
DIFFUSIVITY = CONDUCTIVITY / (DENSITY * SPECIFIC_HEAT)
PEAK_SPEED = 2 * FLOW_RATE / (np.pi * RADIUS**2)


def tube_probes() -> Array:
    """Points in the developed part of the tube."""
    area, along, turns = _scattered(50).T
    return _around_axis(0.7 * RADIUS * np.sqrt(area), turns, (0.6 + 0.3 * along) * LENGTH)


def tube_error(axial_speed: Array, pressure: Array, temperature: Array) -> float:
    """The largest of the three fields' relative errors, each a root mean square over the probes."""
    x, y, z = tube_probes().T
    xi2, zeta = (x**2 + y**2) / RADIUS**2, z * DIFFUSIVITY / (PEAK_SPEED * RADIUS**2)
    rise = WALL_FLUX * RADIUS / CONDUCTIVITY * (4 * zeta + xi2 - xi2**2 / 4 - 7 / 24)
    pairs = [
        (axial_speed, PEAK_SPEED * (1 - xi2)),
        (pressure, 4 * VISCOSITY * PEAK_SPEED * (LENGTH - z) / RADIUS**2),
        (temperature - INLET_TEMPERATURE, rise),
    ]
    return float(np.max([np.linalg.norm(value - exact) / np.linalg.norm(exact) for value, exact in pairs]))
