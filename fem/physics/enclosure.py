"""Radiation between surfaces."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..mesh.points import among
from ..mesh.views import Views, views_among
from ..parallel import anywhere
from .clauses import clause
from .laws import Body, Law, Setting, parameter
from .radiation import SIGMA_DATUM, STEFAN_BOLTZMANN
from .regional import Regional, bind, leaves, require
from .terms import Emission, Exchange, Formula, Input, Reading


@dataclass(frozen=True, eq=False)
class Enclosure(Law):
    """Grey, diffuse radiation between surfaces, across a gap that has no cells.

    Give it in the `enclosures` of a `Heat`. The flux into each surface is ε (G − σ T⁴), where the
    irradiation G is what arrives after any number of reflections. It adds to the other conditions on the
    same faces, and counts in `State.heat_flow`. A `Fixed` face radiates at its value. One enclosure may
    hold several separate cavities.

    Every body of the mesh casts shadows. A surface that is not listed looks black and at `ambient`, and
    takes up no heat, so list each one that should warm up or reflect. A plane of symmetry is no mirror, and
    a view does not wrap round `Periodic` boundaries, so mesh the whole body. Axisymmetric, cylindrical and
    spherical meshes stand for the whole body already.

    G is uniform over each face. Keep the faces small where it changes quickly, as at the edge of a shadow
    or along a narrow gap. In 2-D and 3-D the view factors need the package's extra `enclosures`.

    Args:
        emissivities: A dict of values from 0 to 1 by boundary name. They may depend on `T`. With 0, a
            surface sends back all that arrives.
        ambient: The temperature of the black surroundings that the surfaces see beside each other, a value
            in K or a `Lump`. Without it they must close the space round them, or the model is refused.

    Example:
        >>> from nusselt import Enclosure, Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> plates = interval(3, size=0.5, layers={"hot": 1, "gap": 1, "cold": 1}, gaps=["gap"])
        >>> gap = Enclosure({"hot/gap": 0.8, "gap/cold": 0.5})
        >>> ends = {"xmin": Fixed(400), "xmax": Fixed(300)}
        >>> state = steady(Heat(plates, Material(k=1e6), boundary=ends, enclosures=[gap]))
        >>> round(state.heat_flow("gap/cold"))  # W/m2
        441
    """

    emissivities: Mapping[str, Any]
    _: KW_ONLY
    ambient: Any = field(default=None, metadata=parameter("K", ambient=True, limit="non-negative").metadata)

    needs_absolute_zero = True
    _given_in = "enclosures= of Heat"

    def __post_init__(self) -> None:
        if not isinstance(self.emissivities, Mapping) or not self.emissivities:
            raise InputError(
                "Enclosure takes a dict of emissivities by boundary name, such as {'heater': 0.8, 'wall': 0.5}, "
                f"not {self.emissivities!r}."
            )

    def _term(self, setting: Setting) -> Exchange:
        mesh, name = setting.mesh, f"Enclosure of {', '.join(map(repr, self.emissivities))}"
        if isinstance(self.ambient, Mapping) and any(isinstance(each, Body) for each in leaves(self.ambient)):
            raise InputError(f"A lump is the ambient of the whole {name}. Give it alone, not in a dict by region.")
        ambient = None
        if self.ambient is not None:
            ambient = self._bound(setting, "ambient", self.ambient, f"ambient of the {name}")
        surfaces = tuple(self._surface(mesh, where, ambient) for where in self.emissivities)
        views = views_among(mesh, [mesh.faces(where) for where in self.emissivities])
        if ambient is None and views.open.any():
            raise InputError(self._openness(mesh, name, views))
        return Exchange(name=name, surfaces=surfaces, views=views)

    def _surface(self, mesh: Mesh, where: str, ambient: Regional | None) -> Emission:
        emissivity = bind(mesh, self.emissivities[where], "1", f"Enclosure emissivity on {where!r}", limit="fraction")
        inputs: dict[str, Input] = {"u": Reading(), "absorptivity": emissivity}
        for value in (emissivity, ambient) if ambient else (emissivity,):
            require(mesh, value, "Give it for every region that the boundary touches.", mesh.faces(where)[:, 0])
        if ambient:
            inputs["surroundings"] = Formula(name=ambient.name, function=_black_body, inputs={"u": ambient})
        partners = ", ".join(map(repr, self.emissivities))
        arriving = 'G_i = Σ_j F_{ij} (ε_j σ_"SB" T_j^4 + (1 − ε_j) G_j)' + ' + F_{i∞} σ_"SB" T_∞^4' * bool(ambient)
        wording = clause(
            "Enclosure radiation",
            ['$q = ε (G − σ_"SB" T^4)', arriving],
            ("ε", "emissivity", emissivity),
            ("T_∞", "ambient", ambient),
            SIGMA_DATUM,
            note=f"F are the view factors, with shadows, among the faces i and j of {partners}.",
        )
        return Emission(
            name=f"Enclosure on {where!r}",
            where=where,
            function=_emitted,
            inputs=inputs,
            ambient=ambient,
            wording=wording,
        )

    def _openness(self, mesh: Mesh, name: str, views: Views) -> str:
        def share(where: str) -> float:
            rows = views.summed(mesh, faces := mesh.faces(where), np.ones(len(faces)))
            return float(rows @ views.open / (rows @ views.areas or 1))

        worst = max(self.emissivities, key=share)
        others = ", ".join(map(repr, views.blocked_by[:4]))
        return (
            f"The {name} is open: {100 * share(worst):.3g} % of the view from {worst!r} is of none of them. Give "
            "ambient=, the temperature of what they see, or add the boundaries that close it"
            f"{f' (in view: {others})' if others else ''}. A plane of symmetry does not close it: mesh the whole."
        )


def _black_body(u: np.ndarray) -> np.ndarray:
    # The sign keeps the law monotonic where an iterate passes below zero.
    return STEFAN_BOLTZMANN * np.sign(u) * (u**2) ** 2


def _emitted(u: np.ndarray, absorptivity: np.ndarray, **_: np.ndarray) -> np.ndarray:
    return -absorptivity * _black_body(u)


def enclosure_terms(setting: Setting, enclosures: Any) -> list[Exchange]:
    """The terms of the argument `enclosures`."""
    given = list(enclosures) if isinstance(enclosures, list | tuple) else [] if enclosures is None else [enclosures]
    if not all(isinstance(each, Enclosure) for each in given):
        raise InputError(f"enclosures must be a list such as [Enclosure({{'wall': 0.8}})], not {enclosures!r}.")
    mesh = setting.mesh
    names = [where for each in given for where in each.emissivities]
    for where in names:
        if anywhere(mesh.comm, mesh.inner(where)):
            raise InputError(
                f"An Enclosure radiates across a gap that has no cells, but {where!r} has cells on both sides. Leave "
                "the gap out of the mesh."
            )
    for first, second in combinations(names, 2):
        if anywhere(mesh.comm, among(mesh.faces(first), mesh.faces(second))):
            raise InputError(
                f"{first!r} and {second!r} share faces, which would radiate twice. Give each face to one Enclosure, "
                "once; Mesh.with_boundary names separate parts."
            )
    return [each._term(setting) for each in given]
