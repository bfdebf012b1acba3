"""The account of heat, of a species or of volume."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..discrete.flow import FlowEquation
from ..discrete.surfaces import surface_points
from ..discrete.transport import TransportEquation
from ..mesh import Mesh
from ..mesh.points import among, cell_widths, faces_around, quadrature
from ..parallel import anywhere, global_sum
from ..plotting import card
from ..plotting.labels import symbol
from .flows import FaceTotals, entrances, volume_flows


@dataclass(frozen=True, kw_only=True)
class Balance:
    """The account of heat, a species, current or volume at one moment, as `State.balance` returns it.

    Every entry is a rate in `unit`, and is positive into the body. A closed balance shows that the solve
    lost nothing, and not that the mesh is fine enough.

    Attributes:
        inflow: What is conducted or diffused in.
        outflow: What is conducted or diffused out. It is negative.
        flows: A dict of the net conducted or diffused flow by boundary.
        carried: The net amount that the velocity brings in.
        generated: The sum of `terms`.
        terms: A dict of what acts in the volume by name, such as "source", "perfusion", "decay", "Joule
            heat" and each reaction.
        stored: The rate at which the content grows.
        unit: The unit of the rates, such as "W" or "W per m".

    Example:
        >>> from nusselt import Fixed, Heat, Material, steady
        >>> from nusselt.geometries import interval
        >>> heat = Heat(interval("2 cm", size="5 mm"), Material(k=1), source=5e4, boundary={"xmax": Fixed(300)})
        >>> balance = steady(heat).balance()
        >>> round(balance.generated), round(balance.flows["xmax"]), balance.unit
        (1000, -1000, 'W per m^2')
    """

    inflow: float
    outflow: float
    carried: float
    generated: float
    stored: float
    unit: str
    flows: Mapping[str, float]
    terms: Mapping[str, float] = field(default_factory=dict)
    _turnover: float = field(default=0.0, repr=False)  # what moves inside the body even where the totals cancel

    @property
    def remainder(self) -> float:
        """What is not accounted for, which is inflow + outflow + carried + generated − stored.

        A given velocity that has divergence shows here.
        """
        return self.inflow + self.outflow + self.carried + self.generated - self.stored

    @property
    def relative_error(self) -> float:
        """The magnitude of the remainder over that of the largest term."""
        largest = max(self._turnover, *map(abs, (self.inflow, self.outflow, self.carried, self.generated, self.stored)))
        return abs(self.remainder) / largest if largest else 0.0

    def _repr_html_(self) -> str:
        totals = ("inflow", "outflow", "carried", "generated", "stored", "remainder")
        rates = [
            *((f"Through {name}", rate) for name, rate in self.flows.items()),
            *((f"From {name}", rate) for name, rate in self.terms.items()),
            *((name.capitalize(), getattr(self, name)) for name in totals),
        ]
        rows = [("Positive into the body", symbol(self.unit)), *((name, f"{rate + 0:.6g}") for name, rate in rates)]
        return card(f"Balance, with a relative error of {self.relative_error:.2g}", rows=rows)


def scalar_balance(mesh: Mesh, equation: TransportEquation, time: float, flows: FaceTotals) -> Balance:
    """The volume terms are summed here, apart from the weak form, so that the balance is a check of it."""
    unknown, points = equation.unknown, equation.coefficients.points
    weights, quantity = points.weights, equation.problem.quantity

    def total(values: np.ndarray) -> float:
        return float(global_sum(mesh.comm, np.sum(values)))

    supplies, rate = [term(time) for term in equation.supplies], equation.storage_rate(time)
    terms = dict.fromkeys((each.term.name for each in equation.supplies), 0.0)
    for each, supply in zip(equation.supplies, supplies, strict=True):
        terms[each.term.name] += total(weights * supply)

    low, high = unknown.extremes()
    carried = swept = 0.0
    if equation.is_carried:
        surface = surface_points(unknown, faces_around(mesh, equation.moving))
        inward = -surface.weights * np.sum(equation.velocity_at(surface, time) * surface.normals, axis=-1)
        # Heat is counted from the lowest temperature, so that a net inflow shows the same on any scale.
        carried = total(inward * equation.carried_at(surface, time, 0.0 if quantity.is_amount else low))
        swept = total(np.abs(inward) * equation.carrying.sampled.at(surface, time))

    # Where nothing happens every term is a rounding error, and is measured against what rounding would drive.
    conductivity = equation.conductivity.sampled(time)
    conductivity = conductivity.max(axis=tuple(range(1, conductivity.ndim)))
    conductance = np.sqrt(total((weights.sum(axis=1) * conductivity / cell_widths(mesh, equation.cells) ** 2) ** 2))
    rounding = 1e-7 * max(-low, high) * (conductance + 10 * swept)
    return _balance(
        mesh,
        flows,
        entrances(equation),
        quantity.units["rate"],
        carried=carried,
        generated=sum(terms.values(), 0.0),
        terms=terms,
        stored=total(weights * rate),
        _turnover=max(rounding, *(total(weights * np.abs(term)) / 2 for term in (rate, *supplies))),
    )


def volume_balance(mesh: Mesh, equation: FlowEquation) -> Balance:
    flows = volume_flows(equation, equation.boundary.faces)
    volume = global_sum(mesh.comm, quadrature(mesh, equation.cells, 2).weights.sum())
    turnover = float(0.1 * equation.measure() * volume / np.ptp(mesh.bounds, axis=0).max())  # of a closed flow
    return _balance(mesh, flows, flows.faces, "m^3/s", carried=0.0, generated=0.0, stored=0.0, _turnover=turnover)


def per_extent(mesh: Mesh) -> str:
    """What follows the unit of a total on a mesh that stands for an endless body."""
    per = "" if mesh.symmetry in ("spherical", "axisymmetric") or mesh.dim == 3 else " per m"
    return per + ("^2" if mesh.dim == 1 and not mesh.symmetry else "")


def _balance(mesh: Mesh, flows: FaceTotals, ends: np.ndarray, unit: str, **rates: Any) -> Balance:
    inflow, outflow = (float(global_sum(mesh.comm, side(flows.totals, 0).sum())) for side in (np.maximum, np.minimum))
    names = [name for name in mesh.boundaries if anywhere(mesh.comm, among(mesh.faces(name), ends))]
    by_name = {name: float(flows.through(mesh.faces(name))) for name in names}
    return Balance(inflow=inflow, outflow=outflow, unit=unit + per_extent(mesh), flows=by_name, **rates)
