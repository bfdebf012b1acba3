"""The electric potential in a conductor, and the heat that its current makes."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import Points, among
from ..parallel import anywhere
from .clauses import clause
from .materials import Material, check_materials, material_property
from .problem import Problem, ScalarModel
from .quantity import CHARGE, HEAT
from .terminal import with_power_supply
from .terms import Diffusion, Input, Reading, Supply, SurfaceFlux, Term
from .transport import Transport, checked_mesh, transport


@dataclass(frozen=True, eq=False)
class Electric(ScalarModel):
    """Steady electric conduction, ∇·(σ ∇V) = 0, solved for the potential V.

    In `Coupled` with a `Heat` it adds the Joule heat σ (∇V)², and σ may then depend on `T`. The potential
    stores nothing, so it needs no initial value and follows its conditions at once. Functions read it by
    the name `potential`. For alternating current give root-mean-square values; the skin effect, induction
    and displacement currents are not modelled.

    Args:
        mesh: The `Mesh`.
        material: A `Material`, or a dict of them by region. Regions without `sigma` carry no current and
            have no potential.
        boundary: A dict of conditions by boundary name: `Fixed` (V), `Flux` (A/m² into the body),
            `Terminal`, `Periodic`, `FarField` for a ground at infinity, or `Convection` for one behind a
            conductance in S/m², whose heat is not the body's. No current passes a boundary with none. Each
            separate conductor needs a ground, such as `Fixed(0)`, unless it is periodic.
        interfaces: A dict of `Contact` (Ω m²) by the name of an inner surface. Its heat is released on that
            surface, half to each side of a thermal `Contact`. By default there is none.
        degree: The degree of the Lagrange elements: 1, 2 (the default) or 3.

    Example:
        >>> from nusselt import Coupled, Electric, Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> wire, alloy = interval("10 mm", size="2 mm"), Material(k=10, sigma="1e6 S/m")
        >>> electric = Electric(wire, alloy, boundary={"xmin": Fixed("0.1 V"), "xmax": Fixed(0)})
        >>> heat = Heat(wire, alloy, boundary={"xmin": Fixed(300), "xmax": Fixed(300)})
        >>> round(steady(Coupled(electric, heat)).temperature.max(), 2)  # 300 + sigma V^2 / (8 k)
        425.0
    """

    mesh: Mesh
    material: Material | Mapping[str, Material]
    _: KW_ONLY
    boundary: Mapping[str, Any] | None = None
    interfaces: Mapping[str, Any] | None = None
    degree: int = 2
    _problem: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        mesh = checked_mesh(self.mesh)
        check_materials(mesh, self.material, everywhere=False)
        sigma = material_property(mesh, self.material, "sigma")
        conducts = ~sigma.zero_cells
        if not anywhere(mesh.comm, conducts):
            raise InputError("No material conducts, so no current can flow. Give sigma in the conductor's Material.")
        arguments = SimpleNamespace(**vars(self), source=None, initial=None, velocity=None)
        own: list[Term] = [
            Diffusion(name="conduction", coefficient=sigma, letter="σ", meaning="electrical conductivity")
        ]
        object.__setattr__(self, "_problem", transport(arguments, CHARGE, own, None, cells=conducts))

    def _couple(self, problem: Problem) -> Problem:
        return with_power_supply(self._problem, problem).with_terms(HEAT.name, *_joule_heat(self._problem))


def _joule_heat(circuit: Transport) -> Iterator[Term]:
    """grad V . sigma grad V in the volume, and the jump squared over the resistance on each contact."""
    inputs: dict[str, Input] = {"sigma": circuit.diffusion.coefficient, "slope": Reading(circuit.name, "gradient")}
    wording = clause("Joule heat", "$q = ∇V · σ ∇V")
    yield Supply(
        name="Joule heat", function=_dissipation, inputs=inputs, is_linear=True, cells=circuit.cells, wording=wording
    )
    sides = {"here": Reading(circuit.name), "beyond": Reading(circuit.name, "beyond")}
    for contact in circuit.interface_fluxes:
        faces = circuit.faces(contact.where)
        yield SurfaceFlux(
            name=f"Joule heat on {contact.where!r}",
            where=contact.where,
            function=lambda here, beyond, resistance, conducts: conducts * (here - beyond) ** 2 / resistance,
            inputs={
                **sides,
                "resistance": contact.inputs["resistance"],
                "conducts": partial(_on_faces, faces[~among(faces, circuit.outer_faces)]),
            },
            is_linear=True,
            wording=clause("Joule heat of the electrical contact", r"$q = \frac{{(V_1 − V_2)}^2}{R}"),
        )


def _dissipation(sigma: np.ndarray, slope: np.ndarray) -> np.ndarray:
    if sigma.ndim == 4:
        return np.sum(slope * (sigma @ slope[..., None])[..., 0], axis=-1)
    return sigma * np.einsum("...i,...i->...", slope, slope)


def _on_faces(faces: np.ndarray, points: Points) -> np.ndarray:
    return among(points.faces, faces)[:, None]
