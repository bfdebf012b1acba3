"""A scalar that exists in only some cells is the same as one on a mesh of those cells alone."""

from dataclasses import replace

import numpy as np
import pytest

from nusselt import Convection, Fixed, Flux, InputError, Species, load, steady, transient
from nusselt.geometries import rectangle


def solved(width, solve):
    mesh = rectangle(width, 1, size=0.25, layers={"left": 1, "right": 1} if width > 1 else None, cell="quadrilateral")
    mesh = mesh.with_interface("end", "left", "right") if width > 1 else mesh.with_boundary("end", "xmax")
    boundary = {"ymin": Fixed(2), "end": Convection(3, 5), "ymax": Flux(1)}
    model = Species(mesh, 1, boundary=boundary, source=lambda x: x[0], decay=0.5, initial=2)
    if width > 1:
        cells = np.isin(mesh.cells(), mesh.cells("left"))
        object.__setattr__(model, "_problem", replace(model._problem, cells=cells))
    return solve(model)


@pytest.mark.parallel
@pytest.mark.parametrize(
    "solve",
    [steady, *(lambda model, m=m: transient(model, 0.3, tol=1e-5, method=m).final for m in ("auto", "stepping"))],
)
def test_it_is_as_if_the_rest_were_not_meshed(solve):
    def numbers(state):
        c, flows = state["c"], [state.species_flow(name) for name in ("ymin", "end", "ymax")]
        return [c.min(), c.max(), c.mean(), c.mean("ymax"), state.content(), state.balance().generated, *flows]

    part = solved(2, solve)
    assert numbers(part) == pytest.approx(numbers(solved(1, solve)), rel=1e-4)
    assert part.balance().relative_error < 1e-8
    with pytest.raises(InputError, match="regions that have this field"):
        part["c"].at((1.5, 0.5))


def test_it_is_saved_with_no_value_elsewhere(tmp_path):
    state = solved(2, steady)
    assert load(state.save(tmp_path))["c"].mean() == pytest.approx(state["c"].mean())
    grid = state.to_pyvista()
    assert np.isnan(grid["c"][grid.points[:, 0] > 1.01]).all()
