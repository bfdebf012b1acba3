"""Fields as the arrays and labels that `plotting` draws. All of it is collective, and only rank 0 gets the arrays."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..mesh import Mesh
from ..parallel import anywhere, on_root
from ..plotting import FieldJob, Grid, Layer, card, check_path, present
from ..plotting.labels import symbol
from ..values.units import to_si_array
from .dose import Dose
from .export import layout_for, sampled
from .grid import Layout, Piece

if TYPE_CHECKING:
    from .field import Field

_FILM_FRAMES = 60
_FRAME_VALUES = 10_000_000  # an animation of a large mesh has fewer frames
_NO_VISCOSITY = 1e-8  # Pa s; a thousandth of any gas's
# All of these colour maps are perceptually uniform.
_STYLES = {
    "temperature": ("Temperature", "inferno"),
    "velocity": ("Speed", "cividis"),
    "pressure": ("Pressure", "plasma"),
    "c": ("Concentration", "viridis"),
    "potential": ("Potential", "cividis"),
    "current_density": ("Current density", "magma"),
    "heat_flux": ("Heat flux", "magma"),
    "cem43": ("CEM43", "magma"),
    "arrhenius": ("Damage integral", "magma"),
}


def animate(times: np.ndarray, field_at: Callable[[float], Any], path: str | os.PathLike[str], view: Any) -> Path:
    file, last = check_path(path, film=True), field_at(times[-1])
    if not hasattr(last, "_formula"):
        raise InputError(f"The function must return a Field for each state, not {type(last).__name__}.")
    if len(times) < 2:
        raise InputError("A film needs at least two kept times. Give transient more of them, with times=.")
    box = last.mesh.bounds if view is None else read_view(view, last.mesh)  # what varies may move about
    job = field_job("field", [last], view=box, film=(times, field_at, _FILM_FRAMES))
    on_root(last.mesh.comm, lambda: present(job, file, film=True))
    return file


def html(field: Field) -> str:
    """A picture of the field, with its range."""
    heading = f"{field.name}: {field.min():.6g} to {field.max():.6g} {symbol(field.unit)}".strip()
    job = field_job("field", [field.magnitude() if len(field._formula.shape) > 1 else field])
    return on_root(field.mesh.comm, lambda: card(heading, job))


def summary(heading: str, fields: Mapping[str, Field], numbers: Mapping[str, float]) -> str:
    """Pictures of the fields of a state, and a table of their ranges and of its numbers."""
    shown = sorted(fields.values(), key=lambda field: {"velocity": 1, "pressure": 2}.get(field.name, 0))
    rows = [(each.name, f"{each.min():.6g} to {each.max():.6g} {symbol(each.unit)}") for each in shown]
    rows += [(name, f"{value:.6g}") for name, value in numbers.items()]
    job = field_job("state", shown)
    return on_root(shown[0].mesh.comm, lambda: card(heading, job, [("Name", "Values"), *rows]))


def read_view(view: Any, mesh: Mesh) -> np.ndarray | None:
    if view is None:
        return None
    corners = to_si_array(view, "m", "view")
    if corners.size == 2 * mesh.dim:
        low, high = corners = corners.reshape(2, mesh.dim).clip(*mesh.bounds)
        if (low < high).all():
            return corners
    raise InputError(f"view must be the lower and upper corner of a {mesh.dim}-D box that meets the mesh: {view!r}.")


def field_job(
    name: str,
    fields: Sequence[Field],
    *,
    view: np.ndarray | None = None,
    film: tuple[np.ndarray, Callable[[float], Field], int] | None = None,
    with_mesh: bool = False,
) -> FieldJob:
    """The first field decides the view. `film` has the times, that field at a time, and the most frames to draw."""
    layout, mesh = layout_for(fields), fields[0].mesh
    arrays = {field.name: _drawn(field, layout)[:, None] for field in fields}  # (point, time, ...)
    times: Sequence[float] = ()
    if not anywhere(mesh.comm, np.isfinite(arrays[fields[0].name])):
        raise InputError(f"{fields[0].name} has no finite value to draw.")
    if film:
        kept, field_at, most = film
        count = min(most, max(4, _FRAME_VALUES // mesh.comm.allreduce(len(arrays[fields[0].name]))))
        times = list(kept[np.unique(np.linspace(len(kept) - 1, 0, count).round().astype(int))])
        arrays[fields[0].name] = np.stack([_drawn(field_at(time), layout) for time in times], axis=1)
    whole = Piece.joined(mesh.comm.gather(layout.piece(arrays)) or [layout.piece(arrays)])
    grid = Grid(whole.coordinates, whole.cells, whole.cell_type, whole.regions, whole.region_names)
    layers = [
        _layer(field, whole.arrays[field.name].swapaxes(0, 1), times)
        for field in fields
        if mesh.comm.rank == 0 and (field is fields[0] or field.name != "pressure" or _has_pressure(whole.arrays, mesh))
    ]
    return FieldJob(name, grid, mesh.dim, mesh.symmetry, layers, view, with_mesh, in_pieces=mesh.comm.size > 1)


def _drawn(field: Field, layout: Layout) -> np.ndarray:
    """A surface has no thickness to colour, so the cells that touch it take the mean of their values on it."""
    values = sampled(field, layout)
    if field._probes.faces is None:
        return values
    known = ~np.isnan(values.reshape(len(values), *values.shape[1:] or (1,))[:, 0])
    index = layout.index[known[layout.index].any(axis=1)]
    sums, counts = np.zeros_like(values), np.zeros(len(values))
    np.add.at(sums, index, np.nansum(values[index], axis=1, keepdims=True))
    np.add.at(counts, index, known[index].sum(axis=1, keepdims=True))
    return np.where(np.isnan(values), (sums.T / np.where(counts, counts, np.nan)).T, values)


def _has_pressure(arrays: Mapping[str, np.ndarray], mesh: Mesh) -> bool:
    """Whether the pressure varies by more than rounding, which is all that a plain shear flow leaves."""
    shear = np.nanmax(np.abs(arrays["velocity"])) / np.linalg.norm(np.ptp(mesh.bounds, axis=0))
    return bool(np.nanmax(arrays["pressure"]) - np.nanmin(arrays["pressure"]) > _NO_VISCOSITY * shear)


def _layer(field: Field, values: np.ndarray, times: Sequence[float]) -> Layer:
    name, unit, vectors = field.name, field.unit, None
    is_species = unit == "mol/m^3" and name.isidentifier()
    label, colours = _STYLES.get(name, (f"Concentration of {name}" if is_species else name, "viridis"))
    values = np.where(np.isfinite(values), values, np.nan)
    if values.ndim == 3 and field.mesh.dim == 1:
        values, label = values[..., 0], label.replace("Speed", "Velocity")
    elif values.ndim == 3:
        values, vectors = np.linalg.norm(values, axis=2), np.nan_to_num(values[-1])
    if field._unit.is_temperature:
        colours = "inferno"
        if unit == "K" and np.nanmin(values) > 150:  # nearer to zero, a problem is dimensionless or cryogenic
            values, unit = values - 273.15, "degC"
    is_dose = isinstance(field._formula, Dose)
    return Layer.of(name, label, unit, colours, values, times[-len(values) :], vectors, logarithmic=is_dose)
