"""Each fast path gives what the plain one does."""

import numpy as np
import pytest

from nusselt import (
    Contact,
    Convection,
    Fixed,
    Heat,
    InputError,
    Material,
    NusseltWarning,
    SolverError,
    steady,
    transient,
)
from nusselt.geometries import box, interval

pytestmark = pytest.mark.parallel
DIRECT = {"pc_type": "lu"}
MATERIALS = {"a": Material(k=1, rho=1, cp=1), "b": Material(k=200, rho=2, cp=3)}


def block(size, **options):
    mesh = box(1, 1, 1, size=size, layers={"a": 0.5, "b": 0.5})
    boundary = {"xmin": Fixed(300), "ymax": Convection(5, 400)}
    return Heat(mesh, MATERIALS, boundary=boundary, source=100, initial=300, **options)


def difference(first, second):
    worst = 0
    for name, field in second.fields.items():
        values, comm = field.function.x.array, field.mesh.comm
        gap = max(comm.allgather(np.abs(first[name].function.x.array - values).max()))
        worst = max(worst, gap / (max(comm.allgather(values.max())) - min(comm.allgather(values.min()))))
    return worst


@pytest.mark.parametrize(("degree", "size"), [(1, 1 / 20), (2, 1 / 10), (3, 1 / 6)])
def test_multigrid_agrees_with_a_factorisation(degree, size):
    model = block(size, degree=degree, interfaces={"a/b": Contact(0.1)})
    fast = steady(model)
    assert "multigrid" in fast.diagnostics["solver"]
    assert fast.diagnostics["linear_iterations"] < 60
    assert difference(fast, steady(model, petsc_options=DIRECT)) < 1e-8
    assert fast.balance().relative_error < 1e-8


def test_projection_agrees_with_time_steps():
    model = block(1 / 4)
    fast, plain = transient(model, 2, times=[0.05]), transient(model, 2, times=[0.05], tol=1e-6, method="stepping")
    assert "projection" in fast.diagnostics["time_integration"]
    for time in (0.05, 0.7, 2):
        assert difference(fast.at(time), plain.at(time)) < 1e-4
        assert fast.at(time).heat_flow("xmin") == pytest.approx(plain.at(time).heat_flow("xmin"), rel=2e-4)


def test_time_steps_keep_their_preconditioner():
    model = block(1 / 10)
    fast = transient(model, 1, times=[], tol=1e-3, method="stepping")
    assert fast.diagnostics["solver_setups"] < fast.diagnostics["steps"]
    assert difference(fast.final, transient(model, 1, times=[]).final) < 1e-3


def test_petsc_options_take_effect_or_are_refused():
    model = Heat(interval(1, size=0.02), MATERIALS["a"], boundary={"xmin": Fixed(0)}, source=2)
    state = steady(model, petsc_options={"ksp_type": "cg", "pc_type": "jacobi"})
    assert state.diagnostics["linear_iterations"] > 20
    assert state.temperature.at(1) == pytest.approx(1)
    with pytest.raises(SolverError, match="DIVERGED"):
        steady(model, petsc_options={"ksp_type": "cg", "pc_type": "jacobi", "ksp_max_it": 3})
    with pytest.raises(InputError, match="petsc_options"):
        steady(model, petsc_options={"pc_type": "magic"})
    with pytest.warns(NusseltWarning, match="ksp_rtoll"):
        steady(model, petsc_options={"ksp_rtoll": 1e-3})
