"""Radiation between surfaces, against closed forms."""

import sys

import gmsh
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from nusselt import (
    Contact,
    Control,
    Convection,
    Coupled,
    Electric,
    Enclosure,
    Fixed,
    Flux,
    Heat,
    InputError,
    Lump,
    Material,
    Mesh,
    NusseltError,
    NusseltWarning,
    Periodic,
    Reaction,
    Species,
    SurfaceSpecies,
    Table,
    load,
    steady,
    transient,
)
from nusselt.geometries import furnace, interval, rectangle
from nusselt.geometries.solids import name_parts, set_sizes, spheres
from nusselt.mesh.arrays import MeshData
from nusselt.mesh.gmsh_model import generate
from nusselt.mesh.views import Views
from nusselt.parallel import using

pytestmark = pytest.mark.parallel

SIGMA = 5.670374419e-8
FACING = ("a/gap", "gap/b")


def plates(symmetry=None):
    layers = {"a": 0.1, "gap": 0.4, "b": 0.1}
    return interval(0.6, origin=0.4, size=0.01, symmetry=symmetry, layers=layers, gaps=["gap"])


def shells(dim, size, symmetry=None):
    """The same bodies and names as `plates`, round the origin."""
    if dim == 1:
        return plates("spherical")

    def build():
        if dim == 3 or symmetry:
            made = spheres(dim, [0.4, 0.5, 0.9, 1], hollow=True)
            bodies, surfaces = made.bodies[::2], made.surfaces
        else:
            occ = gmsh.model.occ
            surfaces = [[occ.addCircle(0, 0, 0, radius)] for radius in (0.4, 0.5, 0.9, 1)]
            bodies = [occ.addPlaneSurface([occ.addCurveLoop(surfaces[i + k]) for k in (1, 0)]) for i in (0, 2)]
            occ.synchronize()
        name_parts(dim, {"a": bodies[:1], "b": bodies[1:]}, dict(zip(("xmin", *FACING, "xmax"), surfaces, strict=True)))
        set_sizes(str(size))

    return generate(build, dim=dim, symmetry=symmetry)


def bricks(*corners, size=0.25, symmetry=None):
    """Separate rectangles or boxes, each from its least and greatest corner. "1 ymin" is a side of the second."""
    dim, points, cells, sides = len(corners[0][0]), [], [], {}
    for body, (low, high) in enumerate(corners):
        rows = [np.linspace(a, b, 1 + int(np.ceil((b - a) / size))) for a, b in zip(low, high, strict=True)]
        numbers = sum(map(len, points)) + np.arange(np.prod([len(row) for row in rows])).reshape([*map(len, rows)])
        points.append(np.stack(np.meshgrid(*rows, indexing="ij"), axis=-1).reshape(-1, dim))

        def filled(grid):
            parts = [
                grid[*(slice(1, None) if up else slice(-1) for up in at[::-1])] for at in np.ndindex((2,) * grid.ndim)
            ]
            return np.stack(parts, axis=-1).reshape(-1, 2**grid.ndim)

        cells.append(filled(numbers))
        for axis in range(dim):
            for end, name in ((0, "min"), (-1, "max")):
                sides[f"{body} {'xyz'[axis]}{name}"] = filled(numbers.take(end, axis))
    shape = "quadrilateral" if dim == 2 else "hexahedron"
    return Mesh.from_data(MeshData(np.concatenate(points), shape, np.concatenate(cells), {}, sides), symmetry)


def view_factor(mesh, source, target):
    views = Views(mesh, [mesh.faces(source), mesh.faces(target)])
    first, second = (views.summed(mesh, mesh.faces(name), np.ones(len(mesh.faces(name)))) for name in (source, target))
    assert abs(views.shared - views.shared.T).max() < 1e-15
    np.testing.assert_allclose(views.shared.sum(axis=1) + views.open, views.areas, rtol=1e-12)
    return first @ views.shared @ second / (first @ views.areas)


@pytest.mark.parametrize(
    ("corners", "symmetry", "source", "target", "exact"),
    [
        ([((0, -0.1), (1, 0)), ((0, 1), (1, 1.1))], None, "0 ymax", "1 ymin", 2**0.5 - 1),
        # Hottel's crossed strings, with a thin screen over half of the way, which is not among the faces.
        (
            [((0, -0.1), (1, 0)), ((0, 1), (1, 1.1)), ((-1, 0.5), (0.5, 0.5001))],
            None,
            "0 ymax",
            "1 ymin",
            (2**0.5 - 1) / 2,
        ),
        ([((0, -0.1), (1, 0)), ((0, 1), (1, 1.1))], "axisymmetric", "0 ymax", "1 ymin", (3 - 5**0.5) / 2),
        ([((0, -0.1), (0.02, 0)), ((0, 1), (1, 1.1))], "axisymmetric", "0 ymax", "1 ymin", 0.49995),
        ([((0, 0, -0.1), (1, 1, 0)), ((0, 0, 1), (1, 1, 1.1))], None, "0 zmax", "1 zmin", 0.199825),
        ([((0, 0, -0.1), (1, 1, 0)), ((-0.1, 0, 0), (0, 1, 1))], None, "0 zmax", "1 xmax", 0.200044),
    ],
    ids=["strips", "shadowed strips", "disks", "a small disk", "squares", "squares at right angles"],
)
def test_view_factors(corners, symmetry, source, target, exact):
    assert view_factor(bricks(*corners, symmetry=symmetry), source, target) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("dim", "size", "symmetry", "error"),
    [(1, None, None, 1e-3), (2, 0.05, "axisymmetric", 0.1), pytest.param(3, 0.15, None, 0.5, marks=pytest.mark.slow)],
)
def test_spherical_heater(dim, size, symmetry, error):
    mesh = shells(dim, size, symmetry)
    model = Heat(
        mesh,
        {"a": Material(k=20), "b": Material(k=0.5)},
        source={"a": 30e3 / mesh.measure("a")},
        enclosures=[Enclosure({"a/gap": 0.8, "gap/b": 0.5, "xmax": 0.5}, ambient=300)],
    )
    state = steady(model)
    found = [state.temperature.mean(name) for name in ("xmax", "gap/b", "a/gap", "xmin")]
    assert found == pytest.approx([551.194, 1081.710, 1130.198, 1155.636], abs=error)
    assert [state.heat_flow(name) for name in (*FACING, "xmax")] == pytest.approx([-30e3, 30e3, -30e3], rel=1e-7)
    assert state.balance().relative_error < 1e-8


@pytest.mark.parametrize("kind", ["plane", "cylindrical", "spherical", "circles"])
def test_flow_across_a_gap_beside_convection_with_an_emissivity_that_follows_the_temperature(kind):
    mesh = shells(2, 0.08) if kind == "circles" else plates(None if kind == "plane" else kind)
    inner, outer = (mesh.measure(name) for name in FACING)
    rising = Table([300, 1500], [0.1, 0.7], of="T")
    model = Heat(
        mesh,
        Material(k=1e8),
        boundary={"xmin": Flux(2e4 / mesh.measure("xmin")), "a/gap": Convection(5, 400), "xmax": Fixed(500)},
        enclosures=[Enclosure({"a/gap": rising, "gap/b": "40 %"})],
    )

    def radiated(hot):
        return inner * SIGMA * (hot**4 - 500**4) / (1 / (0.1 + (hot - 300) / 2000) + inner / outer * 1.5)

    hot = brentq(lambda hot: radiated(hot) + 5 * inner * (hot - 400) - 2e4, 500, 1500)
    state = steady(model)
    assert state.temperature.mean("a/gap") == pytest.approx(hot, abs=0.02)
    assert state.heat_flow("gap/b") == pytest.approx(radiated(hot), rel=1e-4)


def test_a_fixed_face_radiates():
    held = {"a/gap": Fixed(1000), "xmax": Convection(50, 300)}
    state = steady(Heat(plates(), Material(k=1e7), boundary=held, enclosures=[Enclosure(dict.fromkeys(FACING, 1))]))
    exact = brentq(lambda cold: SIGMA * (1000**4 - cold**4) - 50 * (cold - 300), 300, 1000)
    assert state.temperature.mean("gap/b") == pytest.approx(exact, abs=1e-3)


@pytest.fixture(scope="module")
def small_furnace():
    return furnace(shields=2, size="12 mm")


@settings(max_examples=5)
@given(st.lists(st.floats(0.01, 1), min_size=7, max_size=7), st.floats(250, 3000))
def test_an_isothermal_enclosure_exchanges_nothing(small_furnace, emissivities, level):
    enclosure = Enclosure(dict(zip(small_furnace.boundaries, emissivities, strict=True)), ambient=level)
    state = steady(Heat(small_furnace, Material(k=1), enclosures=[enclosure], initial=1.2 * level))
    assert [state.temperature.min(), state.temperature.max()] == pytest.approx([level, level], rel=1e-9)
    for name in small_furnace.boundaries:
        assert abs(state.heat_flow(name)) < 1e-10 * SIGMA * level**4


@pytest.mark.parametrize(("k", "ambient"), [(1e-3, 300), (50, "3 K"), (1e5, 300)])
def test_bodies_that_only_radiation_joins(small_furnace, k, ambient):
    mesh = small_furnace
    enclosure = Enclosure(dict.fromkeys(mesh.boundaries, 0.3), ambient=ambient)
    state = steady(Heat(mesh, Material(k=k), boundary={"heater_surface": Flux(2e4)}, enclosures=[enclosure]))
    power, outside = 2e4 * mesh.measure("heater_surface"), "shield2_outside"
    assert state.heat_flow("shield1_inside") == pytest.approx(power, rel=1e-7)
    exact = power / (0.3 * SIGMA * mesh.measure(outside)) + (300**4 if ambient == 300 else 3**4)
    assert (state.temperature**4).mean(outside) == pytest.approx(exact, rel=1e-5)


def test_the_answer_is_the_same_on_one_rank(comm):
    def solved():
        mesh = bricks(((0, -0.1), (1, 0)), ((0.2, 0.3), (0.7, 0.5)), size=0.1, symmetry="axisymmetric")
        enclosure = Enclosure({"0 ymax": 0.6, "1 ymin": 0.3, "1 xmin": 0.9}, ambient=300)
        state = steady(Heat(mesh, Material(k=2), boundary={"0 ymin": Fixed(1200)}, enclosures=[enclosure]))
        return state.temperature.min(), state.heat_flow("1 xmin")

    spread = solved()
    with using(alone := comm.Split(comm.rank)):
        assert solved() == pytest.approx(spread, rel=1e-9)
    alone.Free()


def test_two_plates_come_to_one_temperature(folder):
    def model(emissivity):
        enclosure = Enclosure({"a/gap": emissivity, "gap/b": lambda t: 0.5 + t / 4000})
        return Heat(plates(), Material(k=1e6, rho=1e3, cp=1e3), initial={"a": 1200, "b": 400}, enclosures=[enclosure])

    def rate(t, hot):
        return -SIGMA * (hot**4 - (1600 - hot) ** 4) / (1 / 0.8 + 1 / (0.5 + t / 4000) - 1) / 1e5

    exact = solve_ivp(rate, (0, 1000), [1200], rtol=1e-10).y[0, -1]
    transient(model(0.8), 500, stream=folder)
    with pytest.raises(InputError, match="Enclosure on 'a/gap'"):
        transient(model(0.7), 1000, stream=folder, resume=True)
    history = transient(model(0.8), 1000, stream=folder, resume=True)
    assert history.final.temperature.mean("a") == pytest.approx(exact, abs=0.3)
    assert history.final.temperature.mean() == pytest.approx(800, rel=1e-9)
    assert history.heat_transferred("gap/b")[-1] == pytest.approx(1e5 * (1200 - exact), rel=1e-3)
    assert load(folder).final.heat_flow("gap/b") == pytest.approx(-1e5 * rate(1000, exact), rel=5e-3)


@pytest.mark.parametrize("options", [None, {"ksp_type": "cg", "pc_type": "jacobi"}], ids=["factors", "iteration"])
def test_a_closed_furnace_keeps_its_heat(small_furnace, options):
    mesh = small_furnace
    enclosure = Enclosure({name: lambda T: 0.2 + T / 5000 for name in mesh.boundaries if name != "shield2_outside"})
    model = Heat(mesh, Material(k=20, rho=1e3, cp=500), source={"heater": 1e7}, initial=900, enclosures=[enclosure])
    final = transient(model, 30, petsc_options=options).final
    assert final.temperature.mean() - 900 == pytest.approx(600 * mesh.measure("heater") / mesh.measure(), rel=1e-6)
    assert final.temperature.mean("shields") > 950


def test_a_closed_steady_state_keeps_the_heat_that_it_starts_with():
    materials = {"a": Material(k=1, rho=3, cp=1), "b": Material(k=1, rho=1, cp=1)}
    model = Heat(plates(), materials, initial={"a": 1200, "b": 400}, enclosures=[Enclosure(dict.fromkeys(FACING, 0.5))])
    temperature = steady(model).temperature
    assert [temperature.min(), temperature.max()] == pytest.approx([1000, 1000])


def test_beside_a_contact_and_a_species_that_darkens_the_surface():
    layers = {"base": 0.1, "a": 0.1, "gap": 0.1, "b": 0.1}
    mesh = interval(0.4, size=0.02, layers=layers, gaps=["gap"])
    heat = Heat(
        mesh,
        Material(k=100),
        boundary={"xmin": Flux(1e4), "xmax": Fixed(500)},
        interfaces={"base/a": Contact(1e-3)},
        enclosures=[Enclosure({"a/gap": lambda c: c, "gap/b": 1})],
    )
    soot = Species(mesh, 1, boundary={"xmin": Fixed(lambda T: T / 2000), "xmax": Fixed(0)})
    exact = brentq(lambda hot: (hot + 30) / 2000 * SIGMA * (hot**4 - 510**4) - 1e4, 500, 1500)
    assert steady(Coupled(heat, soot)).temperature.mean("a/gap") == pytest.approx(exact, abs=1e-5)


def test_an_oxide_that_grows_darkens_the_surface():
    mesh = plates()
    enclosure = Enclosure({"a/gap": lambda oxide: 0.1 + oxide, "gap/b": 1})
    material = Material(k=1e6, rho=1e3, cp=1e3)
    heat = Heat(mesh, material, boundary={"xmax": Fixed(400)}, initial={"a": 1200, "b": 400}, enclosures=[enclosure])
    growth = Reaction(lambda T, oxide: 3e-6 * T * (0.8 - oxide), {"oxide": 1}, on="a/gap")
    final = transient(Coupled(heat, SurfaceSpecies(mesh, "a/gap", name="oxide"), reactions=[growth]), 1000).final

    def rates(t, y):
        return (0.1 + y[1]) * SIGMA * (400**4 - y[0] ** 4) / 1e5, 3e-6 * y[0] * (0.8 - y[1])

    assert final.temperature.mean("a") == pytest.approx(
        solve_ivp(rates, (0, 1000), [1200, 0], rtol=1e-10).y[0, -1], abs=0.3
    )


def test_beside_periodic_boundaries():
    mesh = rectangle(1, 0.1, size=0.05)
    boundary = {"xmin": Periodic("xmax"), "ymin": Flux(lambda x: 1e4 * (1 + np.sin(2 * np.pi * x[0])))}
    state = steady(Heat(mesh, Material(k=5), boundary=boundary, enclosures=[Enclosure({"ymax": 0.7}, ambient=300)]))
    assert (state.temperature**4).mean("ymax") == pytest.approx(300**4 + 1e4 / (0.7 * SIGMA), rel=1e-6)
    assert state.temperature.mean("xmin") == pytest.approx(state.temperature.mean("xmax"))


def test_a_lump_as_the_surroundings_takes_what_the_bodies_lose():
    room = Lump("room", capacity=2e5, initial=300)
    enclosure = Enclosure({"a/gap": 0.8, "gap/b": 0.5, "xmax": 0.9}, ambient=room)
    model = Heat(plates(), Material(k=1e6, rho=1e3, cp=1e3), initial=1000, enclosures=[enclosure])

    def rates(t, y):
        across, out = SIGMA * -np.diff(y**4) * [1 / 2.25, 0.9]
        return -across / 1e5, (across - out) / 1e5, out / 2e5

    final = transient(model, 3000).final
    found = [final.temperature.mean("a"), final.temperature.mean("b"), final["room"]]
    assert found == pytest.approx(solve_ivp(rates, (0, 3000), [1000, 1000, 300], rtol=1e-10).y[:, -1], abs=0.2)
    assert np.dot(found, [1, 1, 2]) == pytest.approx(2600, rel=1e-8)
    settled = steady(model)
    assert [settled.temperature.min(), settled.temperature.max(), settled["room"]] == pytest.approx([2600 / 4] * 3)


@pytest.mark.parametrize("face", ["xmin", "a/gap"])
def test_a_lump_that_only_radiation_cools(face):
    boundary = {face: Fixed(Lump("core", capacity=1, initial=400, source=1e4)), "xmax": Convection(20, 300)}
    model = Heat(plates(), Material(k=1e7), boundary=boundary, enclosures=[Enclosure(dict.fromkeys(FACING, 0.5))])
    assert steady(model)["core"] == pytest.approx((800**4 + 3e4 / SIGMA) ** 0.25, abs=1e-3)


def test_a_current_is_controlled_by_a_sensor_across_the_gap():
    mesh, materials = plates(), {"a": Material(k=50, sigma=1e3), "b": Material(k=50)}
    circuit = Electric(mesh, materials, boundary={"xmin": Fixed(lambda volts: volts), "a/gap": Fixed(0)})
    heat = Heat(mesh, materials, enclosures=[Enclosure(dict.fromkeys([*FACING, "xmax"], 0.5), ambient=300)])
    control = Control("volts", sensor="xmax", setpoint=800, gain=1e-3, integral_time=10, limits=(0.1, 5))
    state = steady(Coupled(circuit, heat, controls=[control]))
    assert 1e4 * state["volts"] ** 2 == pytest.approx(0.5 * SIGMA * (800**4 - 300**4), rel=1e-7)


def test_a_body_that_is_not_listed_stands_at_the_ambient():
    model = Heat(
        plates(), Material(k=1e7), boundary={"xmin": Fixed(900), "xmax": Fixed(2000)},
        enclosures=[Enclosure({"a/gap": 0.5}, ambient=300)],
    )  # fmt: skip
    state = steady(model)
    assert state.heat_flow("a/gap") == pytest.approx(0.5 * SIGMA * (300**4 - 900**4), rel=1e-5)
    assert state.heat_flow("gap/b") == 0


@pytest.mark.parametrize(
    "enclosure",
    [Enclosure(dict.fromkeys(FACING, 0.5), ambient=300), Enclosure({"a/gap": 0, "gap/b": 1, "xmax": 1}, ambient=300)],
)
def test_a_level_that_nothing_sets(enclosure):
    with pytest.raises(InputError, match="Nothing sets the level"):
        steady(Heat(plates(), Material(k=1), enclosures=[enclosure]))


@pytest.mark.parametrize(
    ("enclosures", "message"),
    [
        ([Enclosure({"a/gap": 0.5})], r"is open: 100 % of the view from 'a/gap'.*ambient=.*in view: 'gap/b'"),
        ([Enclosure({"a/gap": 0.5, "gap/c": 0.5})], "gap/c"),
        ([Enclosure({"a/gap": 1.5, "gap/b": 0.5})], "emissivity on 'a/gap'"),
        ([Enclosure({"xmax": 1}, ambient=300)] * 2, "would radiate twice"),
        ([{"xmax": 1}], "must be a list such as"),
    ],
)
def test_mistakes(enclosures, message):
    with pytest.raises(InputError, match=message):
        Heat(plates(), Material(k=1), enclosures=enclosures)


def test_mistakes_in_the_geometry():
    def heat(mesh, *names):
        return Heat(mesh, Material(k=1), enclosures=[Enclosure(dict.fromkeys(names, 0.5))])

    with pytest.raises(InputError, match=r"is open: 58\.6 %"):
        heat(bricks(((0, -0.1), (1, 0)), ((0, 1), (1, 1.1))), "0 ymax", "1 ymin")
    with pytest.raises(InputError, match="lies inside it"):
        heat(bricks(((0, 0), (1, 1)), ((0.3, 0.9), (0.6, 2))), "1 ymin")
    with pytest.raises(InputError, match="cells on both sides"):
        heat(interval(2, size=1, layers={"a": 1, "b": 1}), "a/b")
    with pytest.raises(InputError, match="between two layers"):
        interval(2, size=1, layers={"a": 1, "b": 1}, gaps=["b"])


def test_an_ambient_that_looks_like_celsius():
    model = Heat(interval(1, size=1), Material(k=1), source=1, enclosures=[Enclosure({"xmax": 1}, ambient=20)])
    with pytest.warns(NusseltWarning, match="Enclosure needs absolute"):
        steady(model)


def test_without_the_ray_tracer(monkeypatch):
    monkeypatch.setitem(sys.modules, "embreex.rtcore_scene", None)
    with pytest.raises(NusseltError, match="pip install embreex"):
        Heat(rectangle(1, 1, size=1), Material(k=1), enclosures=[Enclosure({"xmax": 1}, ambient=300)])
