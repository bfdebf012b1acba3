"""`load` gives back what was saved or streamed, now and in format 1."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from nusselt import (
    Contact,
    Coupled,
    Fixed,
    Flow,
    Flux,
    Heat,
    History,
    InputError,
    Material,
    NusseltWarning,
    Pressure,
    Species,
    State,
    load,
    steady,
    transient,
)
from nusselt.geometries import box, interval, rectangle

pytestmark = pytest.mark.parallel
approx = pytest.approx
FIRST = Path(__file__).parent / "saved-format-1"


def heated_joint():
    """The model of the sample `joint`, which two ranks began and one resumed. Its mean is 300 + t."""
    mesh, material = rectangle(2, 1, size=0.5, layers={"a": 1, "b": 1}), Material(k={"a": 1, "b": 2}, rho=1, cp=1)
    return Heat(mesh, material, boundary={"xmin": Flux(2)}, initial=300, interfaces={"a/b": Contact(1)})


def on_root(comm, task, *arguments):
    comm.barrier()
    if comm.rank == 0:
        task(*arguments)
    comm.barrier()


def test_a_coupled_state_comes_back_whole(folder):
    mesh = rectangle(1.5, 2, size=0.5, layers={"fluid": 1, "wall": 0.5}, axisymmetric=True)
    mesh = mesh.with_region("all", ["fluid", "wall"])
    materials = {"fluid": Material(k=1, rho=1, cp=2, mu=1), "wall": Material(k=5)}
    flow = Flow(mesh, materials, boundary={"ymin": Pressure(1e5 + 8), "ymax": Pressure(1e5)}, inertia=False)
    heat = Heat(mesh, materials, boundary={"ymin": Fixed(300)}, source={"wall": 3}, degree=3)
    state = steady(
        Coupled(
            flow, heat, Species(mesh, 1, boundary={"xmax": Fixed(1), "ymin": Fixed(1)}, decay=2, name='a<"&', degree=1)
        )
    )

    def numbers(s):
        flows = s.heat_flow("ymin"), s.heat_flow("fluid/wall", into="fluid"), s.species_flow("xmax")
        volumes = s.volume_flow("ymin"), s.volume_flow(y=0.7), *s.force("fluid/wall"), s.balance(of="velocity").inflow
        means = s.temperature.mean("all"), s.temperature.mean("xmax"), s.pressure.mean(), *s.velocity.mean()
        return [*flows, *volumes, *means, s.bulk_temperature("ymax"), s.concentration.at((0.3, 1)), s.content(of="c")]

    loaded = load(state.save(folder, fields={"rise": state.temperature - "26.85 degC"}))
    for each in (loaded, load(loaded.save(folder, "again"))):
        assert isinstance(each, State)
        assert numbers(each) == approx(numbers(state), rel=1e-12, abs=1e-12)
        assert each.balance(of="T") == state.balance(of="T")
        assert (repr(each.mesh), each.diagnostics) == (repr(mesh), state.diagnostics)
        assert [repr(each[name]) for name in state.fields] == list(map(repr, state.fields.values()))
        assert each["rise"].to("degC").max() == approx(state.temperature.max() - 300)
        assert each.heat_flux.mean() == approx(state.heat_flux.mean(), rel=1e-2)
    assert (loaded.temperature - state.temperature).max() < 1e-10
    with pytest.raises(InputError, match="outside the fluid"):
        loaded.pressure.at((1.2, 1))
    with pytest.raises(InputError, match="into='fluid' or into='wall'"):
        loaded.heat_flow("fluid/wall")
    with pytest.raises(InputError, match="needs the model's properties"):
        loaded.bulk_temperature(y=1)
    with pytest.raises(InputError, match="is axisymmetric, not planar"):
        load(folder, symmetry="planar")


@pytest.mark.parametrize("cell", ["tetrahedron", "hexahedron"])
def test_cells_that_were_turned_for_vtk_keep_their_values(folder, cell):
    def exact(x):
        return x[0] ** 2 - x[1] * x[2] - x[1] ** 2

    mesh = box(1, 1, 1, size=0.5, cell=cell)
    steady(Heat(mesh, Material(k=1), boundary=dict.fromkeys(mesh.boundaries, Fixed(exact)))).save(folder)
    points = np.random.default_rng(0).uniform(size=(20, 3))
    assert load(folder).temperature.at(points) == approx(exact(points.T))


def test_a_curved_field_and_a_dose_that_were_saved_alone(folder, ball):
    ball.to("degC").save(folder)
    with pytest.raises(InputError, match="name=: temperature"):
        load(folder)
    loaded = load(folder, "temperature")
    assert loaded.temperature.to("K").integral() == approx(ball.integral(), rel=1e-10)
    with pytest.raises(InputError, match="saved alone"):
        loaded.heat_flow("surface")
    model = Heat(interval(1, size=0.25), Material(k=1, rho=1, cp=1), source=lambda x: 30 * x[0], initial=310)
    dose = transient(model, 0.5).cem43()
    assert load(dose.save(folder))["cem43"].at(0.6) == approx(dose.at(0.6), rel=1e-12)


@pytest.mark.parametrize("streamed", [False, True])
def test_a_history_has_its_kept_times_and_says_what_it_lacks(folder, streamed):
    def until(state):
        return state.temperature.mean() - 301

    history = transient(heated_joint(), 2, times=[0, 0.5], until=until, stream=folder if streamed else None)
    if not streamed:
        history.save(folder)
    loaded = load(folder)
    assert isinstance(loaded, History)
    assert (loaded.stopped, loaded.times.tolist()) == (True, history.times.tolist())
    assert loaded.diagnostics.keys() == history.diagnostics.keys()
    assert loaded.series(lambda state: state.temperature.mean()) == approx([300, 300.5, 301], abs=1e-3)
    assert loaded.at(0.5).heat_flow("a/b", into="b") == approx(history.at(0.5).heat_flow("a/b", into="b"))
    assert loaded.final.balance().stored == approx(2)
    with pytest.raises(InputError, match="jumps"):
        loaded.final.temperature.at((1, 0.3))
    for ask in (lambda: loaded.at(0.7), loaded.peak, loaded.cem43):
        with pytest.raises(InputError, match="loaded History"):
            ask()


def test_a_loaded_result_says_that_its_files_are_gone_replaced_or_damaged(folder, comm):
    history = transient(heated_joint(), 1, times=[0.5])
    loaded = load(history.save(folder / "run"))
    on_root(comm, shutil.rmtree, folder / "run")
    for _ in range(2):
        with pytest.raises(InputError, match="removed or replaced"):
            loaded.at(0.5)
        history.save(folder / "run")
    for pattern in ("*.vtu", "*.npz", "*.json", "*.pvd"):
        file = min(history.final.save(folder / pattern[2:]).parent.rglob(pattern))
        on_root(comm, lambda file: file.write_bytes(file.read_bytes()[:-50]), file)
        with pytest.raises(InputError, match="damaged"):
            load(folder / pattern[2:])
    with pytest.raises(InputError, match="no such folder"):
        load(folder / "nothing")


def test_format_1_with_a_jump_streamed_on_changing_ranks(folder, comm):
    loaded, fresh = load(FIRST / "joint", symmetry="planar"), transient(heated_joint(), 2, times=[0.5, 1], tol=1e-6)
    assert loaded.times.tolist() == [0.5, 1, 2]
    for old, new in zip(loaded.states, fresh.states, strict=True):
        assert old.temperature.mean() == approx(300 + old.time, abs=1e-9)
        for side in "ab":
            assert old.temperature.at((1, 0.3), region=side) == approx(new.temperature.at((1, 0.3), region=side))
    with pytest.raises(InputError, match="jumps"):
        loaded.final.temperature.at((1, 0.3))
    with pytest.raises(InputError, match="holds only fields"):
        loaded.final.heat_flow("xmin")
    on_root(comm, shutil.copytree, FIRST / "joint", folder / "run")
    transient(heated_joint(), 3, times=[], stream=folder / "run", resume=True)
    assert load(folder / "run").series(lambda state: state.heat_flow("xmin")) == approx([2, 2, 2, 2])


def test_format_1_gives_no_integral_in_silence_without_its_symmetry(folder):
    ball = load(FIRST / "ball", "temperature").temperature
    assert ball.at((0.3, 0.4)) == approx(0.75, rel=1e-5)
    again = load(ball.save(folder)).temperature
    for ask in (ball.integral, (2 * ball).mean, lambda: ball.measure_above(0.5), ball.mesh.measure, again.mean):
        with pytest.warns(NusseltWarning, match="symmetry='planar' or 'axisymmetric'"):
            ask()
    ball = load(FIRST / "ball", "temperature", symmetry="axisymmetric").temperature
    assert ball.integral() == approx(8 * np.pi / 15, rel=1e-5)
    assert load(FIRST / "rod", symmetry="spherical").final.temperature.mean() == approx(316)
    assert load(FIRST / "rod", "cem43")["cem43"].at(0.6) == approx(0.00143660927645)  # as the first release gave it


def test_format_1_with_a_flow_beside_a_solid():
    duct = load(FIRST / "duct", symmetry="planar")
    assert list(duct.fields) == ["salt", "velocity", "pressure"]
    assert [*duct.velocity.mean(), duct.pressure.mean(), duct.volume_flow(y=0.3)] == approx([0, 2 / 3, 4, 2 / 3])
    assert duct.concentration.mean("wall") == approx(0.77719685654935)  # as the first release gave it
    assert duct.species_flux().mean()[1] > 0
