"""Reading a saved solution back, as one grid and the fields on it in units that read well."""

from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pyvista as pv

from ..readable import file_stem, fitting_unit, in_unit
from .jobs import FieldJob

_FRAME_VALUES = 10_000_000  # an animation of a large mesh has fewer frames
_NO_VISCOSITY = 1e-8  # Pa s; a thousandth of any gas's
# All of these colour maps are perceptually uniform.
_STYLES = {
    "temperature": ("Temperature", "inferno"),
    "velocity": ("Speed", "cividis"),
    "pressure": ("Pressure", "plasma"),
    "c": ("Concentration", "viridis"),
}


@dataclass(frozen=True)
class Layer:
    """One field on the grid's points: (times, points). More than one time makes an animation."""

    name: str
    stem: str
    label: str
    unit: str
    colours: str
    values: np.ndarray
    stamps: list[str]


def read(job: FieldJob) -> tuple[pv.UnstructuredGrid, list[Layer]]:
    """The grid at the last time, and a layer for each field of the job."""
    entries = ElementTree.parse(job.file).findall(".//DataSet")
    files = [job.file.parent / entry.attrib["file"] for entry in entries]
    grid, first = pv.read(files[-1]), next(iter(job.units))
    count = min(job.frames, max(4, _FRAME_VALUES // grid.n_points)) or 1
    chosen = np.unique(np.linspace(len(files) - 1, 0, count).round().astype(int))
    stamps = _stamps([float(entries[index].attrib["timestep"]) for index in chosen]) if job.frames else [""]
    series = np.array([*(pv.read(files[index]).point_data[first] for index in chosen[:-1]), grid.point_data[first]])
    if files[-1].suffix == ".pvtu":
        grid, kept = _welded(grid, first)
        series = series[:, kept]
    if len(series) > 2 and np.nanmax(np.ptp(series[0], axis=0)) <= 1e-9 * np.nanmax(np.abs(series)):
        series, stamps = series[1:], stamps[1:]  # a uniform start shows nothing, and is the frame that gets printed
    names = [name for name in job.units if name != "pressure" or name == first or _has_pressure(grid)]
    values = {name: series if name == first else np.array([grid.point_data[name]]) for name in names}
    return grid, [_layer(job, name, values[name], stamps) for name in names]


def _stamps(times: list[float]) -> list[str]:
    """The times in one unit, so that they compare at a glance, and with the digits that tell them apart."""
    unit, size = fitting_unit(times[-1], "s")
    for digits in range(3, 16):
        stamps = [f"t = {float(f'{time / size:.{digits}g}'):.15g} {unit}" for time in times]
        if len(set(stamps)) == len(stamps):
            break
    return stamps


def _has_pressure(grid: pv.UnstructuredGrid) -> bool:
    """Whether the pressure varies by more than rounding, which is all that a plain shear flow leaves."""
    pressure, shear = grid.point_data["pressure"], np.abs(grid.point_data["velocity"]).max() / grid.length
    return bool(np.nanmax(pressure) - np.nanmin(pressure) > _NO_VISCOSITY * shear)


def connectivity(grid: pv.UnstructuredGrid) -> np.ndarray:
    """The points of each cell, its corners first."""
    return np.asarray(grid.cell_connectivity).reshape(grid.n_cells, -1)


def _welded(grid: pv.UnstructuredGrid, name: str) -> tuple[pv.UnstructuredGrid, np.ndarray]:
    """The ranks' pieces joined, so that the cuts between them do not show, and which points that keeps."""
    cells, regions = connectivity(grid), np.zeros(grid.n_points)
    regions[cells] = np.asarray(grid.cell_data["region"])[:, None]
    keys = np.nan_to_num(np.column_stack([grid.points, regions, grid.point_data[name]]))  # a jump stays open
    keys -= keys.min(axis=0)
    steps = np.rint(keys * (np.pi * 1e8) / np.where(keys.any(axis=0), keys.max(axis=0), 1))
    _, kept, merged = np.unique(steps, axis=0, return_index=True, return_inverse=True)
    listed = np.column_stack([np.full(len(cells), cells.shape[1]), merged.ravel()[cells]])
    joined = pv.UnstructuredGrid(listed.ravel(), grid.celltypes, np.asarray(grid.points)[kept])
    joined.point_data.update({key: values[kept] for key, values in grid.point_data.items()})
    joined.cell_data["region"], joined.field_data["region_names"] = grid["region"], grid.field_data["region_names"]
    return joined, kept


def _layer(job: FieldJob, name: str, values: np.ndarray, stamps: list[str]) -> Layer:
    unit = job.units[name]
    if values.ndim == 3:
        values = np.linalg.norm(values, axis=2)
    label, colours = _STYLES.get(name, (f"Concentration of {name}" if unit.startswith("mol") else name, "viridis"))
    if unit == "K":  # near zero kelvin, a problem is dimensionless or cryogenic
        values, unit = (in_unit(values, "degC"), "°C") if np.nanmin(values) > 150 else (values, "K")
    else:
        unit, size = fitting_unit(np.nanmax(np.abs(values)) * 2, unit)
        values = values / size
    stem = f"{job.file.stem}.{file_stem(name)}"  # no profile's stem has a dot
    return Layer(name, stem, label, unit, colours, values, stamps[-len(values) :])
