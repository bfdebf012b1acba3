"""What is to be drawn, as plain arrays that another process can take without loading the solver."""

import base64
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..records import Profile


@dataclass(frozen=True)
class Grid:
    """Cells as VTK lists them, and their points in metres."""

    cells: np.ndarray
    types: np.ndarray
    points: np.ndarray


@dataclass(frozen=True)
class Layer:
    """One field on a grid's points, in the unit to show: (times, points). More than one time makes an animation."""

    stem: str
    label: str
    unit: str
    colours: str
    values: np.ndarray
    stamps: list[str]


@dataclass(frozen=True)
class FieldJob:
    name: str
    grid: Grid
    dim: int
    symmetry: str | None
    view: np.ndarray | None
    layers: list[Layer]


@dataclass(frozen=True)
class PlotJob:
    stem: str
    profile: Profile


@dataclass(frozen=True)
class PartsJob:
    """A mesh, and the cells or faces of each of its names."""

    stem: str
    grid: Grid
    dim: int
    parts: dict[str, Grid]


type Job = FieldJob | PlotJob | PartsJob


@dataclass(frozen=True)
class Picture:
    """A file that has been drawn. `subject` is the kind ("model", "profile", "mesh") and name of what it shows."""

    subject: tuple[str, str]
    file: str
    caption: str

    def embedded(self, folder: Path) -> str:
        """The picture as a data address, for a page that needs no other file."""
        data = base64.b64encode((folder / self.file).read_bytes()).decode()
        return f"data:image/{Path(self.file).suffix[1:]};base64,{data}"
