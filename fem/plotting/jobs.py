"""What is to be drawn, as plain data that another process can take without loading the solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from .labels import file_stem, fitting_unit, stamps, symbol

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Grid:
    """Points in metres, and cells of one VTK type as rows of them. `regions` has each cell's place among the names."""

    points: np.ndarray
    cells: np.ndarray
    cell_type: int
    regions: np.ndarray | None = None
    region_names: Sequence[str] = ()


@dataclass(frozen=True)
class Layer:
    """One field on a grid's points: (times, points). More than one time makes an animation."""

    name: str
    label: str
    unit: str
    colours: str
    values: np.ndarray
    stamps: list[str]
    vectors: np.ndarray | None  # at the last time, for streamlines
    size: float = 1.0  # what the values were divided by
    floor: float | None = None  # of a logarithm
    contours: Sequence[tuple[float, str]] = ()  # each a level among `values`, and its label

    @classmethod
    def of(
        cls,
        name: str,
        label: str,
        unit: str,
        colours: str,
        values: np.ndarray,
        times: Sequence[float],
        vectors: np.ndarray | None = None,
        *,
        logarithmic: bool = False,
    ) -> Layer:
        """With the values in a multiple of their unit that reads well, or as their logarithm."""
        import numpy as np

        largest, titles = np.nanmax(np.abs(values)), stamps(times) if times else [""]
        if len(values) > 2 and np.nanmax(values[0]) - np.nanmin(values[0]) <= 1e-9 * largest:
            values, titles = values[1:], titles[1:]  # a uniform start shows nothing, and is the frame that gets printed
        if logarithmic:
            floor = 1.1 * min(1e-2, 1e-4 * largest)
            floored = np.log10(np.hypot(values, floor))  # a kink would show the cells
            return cls(name, f"log₁₀ of {label}", symbol(unit), colours, floored, titles, None, floor=floor)
        unit, size = fitting_unit(2 * largest, unit)
        return cls(name, label, unit, colours, values / size, titles, vectors, size)

    def with_contours(self, levels: Sequence[float], unit: str) -> Layer:
        """The levels are in the field's own `unit`, and are labelled in that of the colour bar."""
        import numpy as np

        shown = (np.unique(levels) - 273.15 * ((unit, self.unit) == ("K", "°C"))) / self.size
        among = shown if self.floor is None else np.where(shown > 0, np.log10(np.hypot(shown, self.floor)), -np.inf)
        labels = (f"{round(each, 10) + 0 if self.unit == '°C' else each:.6g} {self.unit}".strip() for each in shown)
        return replace(self, contours=list(zip(among, labels, strict=True)))


@dataclass(frozen=True)
class FieldJob:
    """Fields on a grid. The first decides the view, unless that is given as the corners of a box."""

    name: str
    grid: Grid
    dim: int
    symmetry: str | None
    layers: list[Layer]
    view: np.ndarray | None = None
    with_mesh: bool = False
    in_pieces: bool = False  # the grid comes from several ranks, and has their shared points twice
    with_cells: bool = False  # their edges are drawn over a section
    section: tuple[int, float] | None = None  # the axis across which a solid is cut, and where, in metres

    def stem(self, layer: Layer) -> str:
        return f"{file_stem(self.name)}.{file_stem(layer.name)}"  # no plot's stem has a dot


@dataclass(frozen=True)
class Curve:
    label: str
    x: np.ndarray
    computed: np.ndarray | None
    exact: np.ndarray | None = None


@dataclass(frozen=True)
class PlotJob:
    """Curves, and the labels of their axes. `log` names the logarithmic ones."""

    name: str
    title: str
    x: str
    y: str
    curves: list[Curve]
    log: str = ""
    equal: bool = False


@dataclass(frozen=True)
class PartsJob:
    """A mesh, and the cells or faces of each of its names."""

    grid: Grid
    dim: int
    parts: dict[str, Grid]
    is_meshed: bool = True  # if not, the cells only stand for a shape's surface, and are not drawn


type Job = FieldJob | PlotJob | PartsJob


@dataclass(frozen=True)
class Picture:
    """A file that has been drawn. `subject` is the kind and the name of what it shows."""

    subject: tuple[Literal["fields", "profile", "mesh"], str]
    file: str
    caption: str
