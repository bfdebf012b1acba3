"""What is to be drawn, as plain data that another process can take without loading the solver."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..findings import Profile


@dataclass(frozen=True)
class Grid:
    """Cells as VTK lists them, and their points in metres."""

    cells: np.ndarray
    types: np.ndarray
    points: np.ndarray


@dataclass(frozen=True)
class FieldJob:
    """The fields in a `.pvd` file. They are read from there, so that no rank has to gather the whole solution."""

    name: str
    file: Path
    dim: int
    symmetry: str | None
    units: dict[str, str]  # the fields to draw. The first decides the view, and is the one that is animated.
    view: np.ndarray | None = None
    frames: int = 0  # the most frames of the animation; none for a steady state
    with_mesh: bool = False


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
    """A file that has been drawn. `subject` is the kind ("fields", "profile", "mesh") and name of what it shows."""

    subject: tuple[str, str]
    file: str
    caption: str
