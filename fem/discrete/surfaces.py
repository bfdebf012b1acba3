"""The fluxes of heat or species through boundaries and contacts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..mesh.points import Points, quadrature
from ..physics.conditions import Contact, Convection, FarField, Flux, Radiation
from ..physics.regional import Regional, as_tensor
from ..physics.transport import Transport
from .equation import Load
from .sampling import Datum, Fields
from .scalar_constraints import is_perfect, solubility
from .spaces import Unknown

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4)
_TINY = 1e-100  # a law's derivative is the imaginary part of its value at u + i tiny, free of rounding


class Exchange(Load):
    """A flux that is `law(u, *data)`. `level` is the value toward which it drives u, if there is one."""

    def __init__(
        self,
        where: str,
        condition: Any,
        unknown: Unknown,
        points: Points,
        law: Callable[..., np.ndarray],
        data: list[Datum],
        level: Datum | None = None,
    ) -> None:
        self.where, self.condition, self.unknown, self.points = where, condition, unknown, points
        self.law, self.data, self.level = law, data, level
        self.is_contact = isinstance(condition, Contact)
        # A condition on an inner surface is met from both of its sides, and each takes half.
        self.share = 1.0 if self.is_contact else np.where(unknown.mesh.inner(where), 0.5, 1.0)[:, None]
        self._fields = list(dict.fromkeys([unknown, *(field for datum in data for field in datum.unknowns)]))

    def flux(self, time: float) -> np.ndarray:
        return self.share * self.law(*self._sides(), *(datum(time) for datum in self.data))

    def columns(self) -> list[tuple[Unknown, np.ndarray]]:
        near = [(field, field.dofs[self.points.cells]) for field in self._fields]
        return near + [(field, field.across(self.points.faces)) for field in self._fields if self.is_contact]

    def slopes(self, time: float) -> list[np.ndarray]:
        sides = self._sides()
        values = [datum(time) for datum in self.data]
        of_data = [datum.slopes(time, value) for datum, value in zip(self.data, values, strict=True)]
        slopes = []
        for side in range(len(sides)):
            for field in self._fields:
                moved = [u + 1j * _TINY * (field is self.unknown and side == index) for index, u in enumerate(sides)]
                for value, slope in zip(values, of_data, strict=True):
                    moved.append(value + 1j * _TINY * slope.get(field, 0) / len(sides))
                slopes.append(self.share * self.law(*moved).imag / _TINY)
        return slopes

    def _sides(self) -> list[np.ndarray]:
        here = self.unknown.at(self.points)
        return [here, self.unknown.beyond(self.points)] if self.is_contact else [here]


def exchanges(problem: Transport, unknown: Unknown, fields: Fields) -> list[Exchange]:
    made = (_exchange(problem, unknown, fields, *pair) for pair in problem.boundary + problem.interfaces)
    return [exchange for exchange in made if exchange is not None]


def surface_points(unknown: Unknown, faces: np.ndarray) -> Points:
    return quadrature(unknown.mesh, faces, 2 * unknown.degree + 4)


def _exchange(problem: Transport, unknown: Unknown, fields: Fields, where: str, condition: Any) -> Exchange | None:
    points = surface_points(unknown, problem.mesh.faces(where))

    def datum(value: Regional, **options: bool) -> Datum:
        return Datum(value, points, fields, **options)

    law: Callable[..., np.ndarray]
    level = None
    match condition:
        case Flux(value):
            law, data = (lambda u, supplied: supplied), [datum(value, supply=True)]
        case Convection(h, ambient):
            level = datum(ambient)
            law, data = (lambda u, ambient, h: h * (ambient - u)), [level, datum(h)]
        case Radiation(emissivity, ambient):
            level = datum(ambient)
            law, data = _radiation, [level, datum(emissivity)]
        case FarField(value, centre):
            level = datum(value)
            sinks = [datum(problem.sink)] if problem.sink else []
            law, data = _far_field(points, centre), [level, datum(problem.conductivity), *sinks]
        case Contact(resistance) if not is_perfect(condition):
            here, there = (side[:, None] for side in solubility(problem, points.faces))
            law, data = (lambda u, beyond, r: (beyond / there - u / here) / r), [datum(resistance, both_sides=True)]
        case _:
            return None
    return Exchange(where, condition, unknown, points, law, data, level)


def _radiation(u: np.ndarray, ambient: np.ndarray, emissivity: np.ndarray) -> np.ndarray:
    # The sign keeps the law monotonic where an iterate passes below zero.
    return emissivity * STEFAN_BOLTZMANN * (ambient**4 - np.sign(u.real) * u**4)


def _far_field(points: Points, centre: np.ndarray) -> Callable[..., np.ndarray]:
    dim = points.mesh.dim
    arm = points.x[..., :dim] - centre
    reach = np.sum(arm * points.normals, axis=-1)

    def law(u: np.ndarray, value: np.ndarray, conductivity: np.ndarray, sink: Any = 0.0) -> np.ndarray:
        squared = np.sum(arm * np.linalg.solve(as_tensor(conductivity, dim), arm[..., None])[..., 0], axis=-1)
        return reach / squared * (1 + np.sqrt(sink * squared)) * (value - u)

    return law
