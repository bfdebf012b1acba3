"""Brinkman's drag, from clear fluid to Darcy's limit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ive

from nusselt import (
    Coupled,
    Fixed,
    Flow,
    Heat,
    Inflow,
    InputError,
    Material,
    NusseltWarning,
    Periodic,
    Pressure,
    Slip,
    steady,
    transient,
)
from nusselt.geometries import box, rectangle, tube

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::nusselt.NusseltWarning")]

ALONG_X = {"xmin": Pressure(1), "xmax": Pressure(0)}
ALONG_Y = {"ymin": Pressure(1), "ymax": Pressure(0)}


def medium(permeability, **more):
    return Material(mu=1, permeability=permeability, **more)


@settings(max_examples=8)
@given(power=st.floats(-7, 0), cell=st.sampled_from(["triangle", "quadrilateral"]))
def test_a_channel_is_right_however_thin_its_layers_are(power, cell):
    layer = 10**power
    state = steady(Flow(rectangle(1, 1, size=0.1, cell=cell), medium(layer**2), boundary=ALONG_X, inertia=False))
    assert state.volume_flow("xmin") / layer**2 == pytest.approx(1 - 2 * layer * np.tanh(0.5 / layer), rel=2e-3)
    assert state.force("ymin")[0] == pytest.approx(layer * np.tanh(0.5 / layer), rel=0.05, abs=1e-4)


@pytest.mark.parametrize(
    ("dim", "layer"), [(2, 0.1), (2, 0.01), (3, 1e-6), pytest.param(3, 0.01, marks=pytest.mark.slow)]
)
def test_a_packed_pipe(dim, layer):
    ends = {"inlet": Pressure(1), "outlet": Pressure(0)}
    state = steady(Flow(tube(1, 1, dim=dim), medium(layer**2), boundary=ends, inertia=False))
    exact = np.pi * layer**2 * (1 - 2 * layer * ive(1, 1 / layer) / ive(0, 1 / layer))
    assert state.volume_flow("inlet") == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("permeability", [1e-3, 1e-12])
def test_a_tensor_in_a_periodic_cell_by_the_iterative_solver(permeability):
    tensor = permeability * np.array([[3, 1, 0], [1, 2, 0.5], [0, 0.5, 1]])
    faces = {f"{axis}min": Periodic(f"{axis}max", jump=1 * (axis == "x")) for axis in "xyz"}
    state = steady(Flow(box(1, 1, 1, size=1 / 7), medium(tensor), boundary=faces, inertia=False))
    assert [state.volume_flow(f"{axis}min") for axis in "xyz"] == pytest.approx(tensor[0], abs=1e-6 * permeability)
    assert "LU" not in state.diagnostics["solver"] and "LDL" not in state.diagnostics["solver"]


def test_media_in_series_with_clear_fluid_between():
    mesh = rectangle(3, 1, size=0.25, layers={"sand": 1, "gap": 1, "clay": 1})
    materials = {"sand": medium(1e-10, rho=1e3), "gap": Material(mu=1, rho=1e3), "clay": medium(1e-11, rho=1e3)}
    ends = {"xmin": Inflow(flow_rate=1e-6), "xmax": Pressure(0), "ymin": Slip(), "ymax": Slip()}
    state = steady(Flow(mesh, materials, boundary=ends))
    assert state.pressure.mean("xmin") == pytest.approx(1.1e5, rel=1e-6)


def test_a_stream_over_a_porous_bed():
    """The bed is deep, so the velocity in it relaxes as exp(x/layer)."""
    mesh, layer = rectangle(2, 1, size=(0.05, 0.5), layers={"bed": 1, "stream": 1}), 0.1
    state = steady(Flow(mesh, {"bed": medium(layer**2), "stream": Material(mu=1)}, boundary=ALONG_Y, inertia=False))
    assert state.velocity.at((1, 0.5))[1] == pytest.approx((layer + 0.5) / (1 + 1 / layer), rel=1e-3)


def test_a_smeared_jump_between_media_is_named():
    mesh = rectangle(1, 1, size=0.125, layers={"a": 0.5, "b": 0.5})
    with pytest.warns(NusseltWarning, match="smear"):
        steady(Flow(mesh, {"a": medium(1e-10), "b": medium(1e-12)}, boundary=ALONG_Y, inertia=False))


def test_the_drag_heats_the_fluid():
    mesh, bed = rectangle(1, 1, size=0.25), medium(1e-8, k=1, rho=1e-6, cp=1)
    flow = Flow(mesh, bed, boundary={"xmin": Pressure(1e8), "xmax": Pressure(0)})
    state = steady(Coupled(flow, Heat(mesh, bed, boundary={"xmin": Fixed(300)}), viscous_heating=True))
    assert state.balance().generated == pytest.approx(1e8 * state.volume_flow("xmin"), rel=1e-3)


def test_the_flow_starts_on_the_time_of_the_drag():
    model = Flow(rectangle(1, 1, size=0.25), medium(1e-8, rho=1e3), boundary=ALONG_X, initial=0)
    assert transient(model, 1e-5).final.volume_flow("xmin") == pytest.approx(1e-8 * (1 - np.exp(-1)), rel=1e-3)


def test_darcy_s_cavity():
    """Heated from the side at a Darcy-Rayleigh number of 100, its Nusselt number is 3.11."""
    mesh = rectangle(1, 1, size=0.08, grading=dict.fromkeys(("xmin", "xmax", "ymin", "ymax"), 3))
    bed = medium(1e-10, k=1, rho=1, cp=1, beta=1)
    heat = Heat(mesh, bed, boundary={"xmin": Fixed(301), "xmax": Fixed(300)})
    state = steady(Coupled(Flow(mesh, bed, inertia=False), heat, gravity=(0, -1e12), reference_temperature=300.5))
    assert state.heat_flow("xmin") == pytest.approx(3.11, rel=5e-3)


@pytest.mark.parametrize(("rayleigh", "warns"), [(30, False), (50, True)])
def test_a_porous_layer_is_stable_below_lapwood_s_limit(rayleigh, warns, recwarn):
    mesh, bed = rectangle(2, 1, size=0.1), medium(1e-10, k=1, rho=1, cp=1, beta=1)
    heat = Heat(mesh, bed, boundary={"ymin": Fixed(301), "ymax": Fixed(300)})
    steady(Coupled(Flow(mesh, bed, inertia=False), heat, gravity=(0, -1e10 * rayleigh), reference_temperature=300.5))
    assert ["lighter part below" in str(each.message) for each in recwarn] == [True] * warns


def test_the_reynolds_number_is_that_of_the_pores():
    def through(speed):
        ends = {"xmin": Inflow(velocity=speed), "xmax": Pressure(0)}
        steady(Flow(rectangle(4, 2, size=1), Material(mu=1e-3, rho=1e3, permeability=1e-10), boundary=ends))

    through(0.01)  # 40,000 on the channel
    with pytest.warns(NusseltWarning, match="Reynolds number in the pores is 10"):
        through(1)


def test_the_flow_through_a_periodic_face_is_the_mean_flow():
    mesh, ends = rectangle(0.2, 1, size=0.05), {"xmin": Periodic("xmax", jump=0.2)}
    state = steady(Flow(mesh, medium(1e-5), boundary=ends, inertia=False))
    assert state.volume_flow("xmin") == pytest.approx(state.velocity.mean()[0], rel=1e-10)
    assert state.volume_flow("xmax") == pytest.approx(-state.velocity.mean()[0], rel=1e-10)


def test_a_solid_cannot_have_a_permeability():
    mesh = rectangle(2, 1, size=1, layers={"a": 1, "b": 1})
    with pytest.raises(InputError, match="no viscosity"):
        Flow(mesh, {"a": Material(mu=1), "b": Material(permeability=1)}, inertia=False)
