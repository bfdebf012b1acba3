"""The table that a sweep returns."""

import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..errors import InputError, unknown_name
from ..files import writing
from ..parallel import current_comm, on_root
from ..plotting.showing import show
from ..values.units import parse
from .evaluation import Outcome, Point
from .tabulate import html_table, text_table, write_csv


@dataclass(frozen=True, repr=False)
class Sweep:
    """The table that `sweep` returns, with one row for each point.

    `table[name]` is a column as an array, and `table[index]` is a row as a dict, in SI. A function that
    returns one number has the column "value". The column "failure" holds the cause where a point failed,
    and its results are then NaN.
    """

    parameters: tuple[str, ...]
    results: tuple[str, ...]
    rows: list[dict[str, Any]]
    units: dict[str, str]

    @classmethod
    def gathered(cls, points: Sequence[Point], outcomes: Sequence[Outcome], units: Mapping[str, str]) -> Self:
        """The table of these points. A result with a name that is taken becomes "NAME (result)"."""
        taken = (*points[0], "failure")
        columns = {name: f"{name} (result)" if name in taken else name for each in outcomes for name in each.results}
        rows = [
            {**point, **{columns[name]: each.results.get(name, math.nan) for name in columns}, "failure": each.failure}
            for point, each in zip(points, outcomes, strict=True)
        ]
        return cls(tuple(points[0]), tuple(columns.values()), rows, dict(units))

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of the points that failed."""
        return [row for row in self.rows if row["failure"]]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the table as a CSV file in SI, and return its path.

        Text that a spreadsheet would run as a formula starts with an apostrophe.

        Args:
            path: The file to write.
        """
        return _write(path, lambda file: write_csv(file, *self._cells()))

    def plot(self, path: str | os.PathLike[str] | None = None, *, x: str | None = None) -> Path | None:
        """Draw each result against one parameter, and return the path of the picture if one was written.

        Args:
            path: The picture to write, such as a `.png` file. By default it is shown, in a notebook under
                the cell.
            x: The parameter along the horizontal axis. The default is the one with the most values.
        """
        from .sweep_plot import draw

        if x is not None and x not in self.parameters:
            raise unknown_name("parameter", x, self.parameters)
        if not self.results:
            raise InputError("No point gave a result, so there is nothing to plot. See the table's failures.")
        write = partial(draw, rows=self.rows, parameters=self.parameters, results=self.results, units=self.units, x=x)
        return on_root(current_comm(), lambda: _show(write)) if path is None else _write(path, write)

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str):
            return self.rows[key]
        if key not in self.rows[0]:
            raise unknown_name("column", key, self.rows[0])
        column = [row[key] for row in self.rows]
        return (
            np.array(column) if all(isinstance(cell, int | float) for cell in column) else np.fromiter(column, object)
        )

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return text_table(*self._cells())

    def _repr_html_(self) -> str:
        return html_table(*self._cells())

    def _cells(self) -> tuple[list[str], list[list[Any]]]:
        si = {name: parse(f"1 {unit}")[1] for name, unit in self.units.items() if unit != "1"}
        header = [name if si.get(name, "1") == "1" else f"{name} [{si[name]}]" for name in self.rows[0]]
        return header, [list(row.values()) for row in self.rows]


def _show(writer: Callable[[Path], None]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        writer(file := Path(folder, "sweep.png"))
        show(file.read_bytes())


def _write(path: str | os.PathLike[str], writer: Callable[[Path], None]) -> Path:
    def write() -> Path:
        file = Path(path)
        with writing(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            writer(file)
        return file

    return on_root(current_comm(), write)
