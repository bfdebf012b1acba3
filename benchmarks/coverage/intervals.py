"""The 95 % intervals of `fit` beside the values from which its data were made."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nusselt import Convection, Heat, Material, analytic, fit, transient
from nusselt.geometries import interval


@dataclass(frozen=True)
class Experiment:
    """`model` is fitted to `sets` copies of `clean`, each with its own Gaussian `noise`."""

    title: str
    model: Callable[..., np.ndarray]
    truth: dict[str, float]
    clean: np.ndarray
    noise: float
    sets: int

    def hits(self) -> Counter[str]:
        """How often each parameter's interval holds its true value. Guesses are off by up to a factor of three."""
        hits: Counter[str] = Counter()
        for seed in range(self.sets):
            random = np.random.default_rng(seed)
            observed = random.normal(self.clean, self.noise)
            guess = {name: value * 3 ** random.uniform(-1, 1) for name, value in self.truth.items()}
            for name, (low, high) in fit(self.model, observed, guess).intervals.items():
                hits[name] += low <= self.truth[name] <= high
        return hits


def drug_profile(points: int, sets: int) -> Experiment:
    """Parameters that are 14 decades apart."""
    depths, truth = np.linspace(0, 6e-4, points), {"diffusivity": 1e-11, "surface": 1e3}

    def model(diffusivity: float, surface: float) -> np.ndarray:
        return surface * analytic.half_space_rise(depths / np.sqrt(diffusivity * 3600))

    return Experiment(f"Drug profile, {points} points", model, truth, model(**truth), 20, sets)


def heated_plate(sets: int) -> Experiment:
    """The data come from the series solution, and the model is solved by finite elements."""
    mesh, times, faces = interval(0.01, size=1e-3), np.linspace(60, 360, 6), np.array([[0], [0.01]])

    def model(k: float, h: float) -> np.ndarray:
        plate = Heat(mesh, Material(k=k, rho=1000, cp=4000), boundary={"xmax": Convection(h, 350)}, initial=300)
        history = transient(plate, times[-1], times=times)
        return np.array([history.at(time).temperature.at(faces) for time in times]).T

    clean = 300 + 50 * analytic.plate_rise(faces / 0.01, 0.6 / 4e6 * times / 0.01**2, biot=200 * 0.01 / 0.6)
    return Experiment("Heated plate, 12 points", model, {"k": 0.6, "h": 200}, clean, 0.1, sets)
