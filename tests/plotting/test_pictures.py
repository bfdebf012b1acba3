"""What the pictures show, read back from their pixels and from the surfaces that are photographed."""

import base64
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from nusselt import Fixed, Flow, Heat, InputError, Material, Table, Wall, scenario, steady, transient
from nusselt.geometries import box, interval, rectangle
from nusselt.geometries.shapes import Box, Cylinder, Disk, Rectangle, build
from nusselt.plotting import Layer, draw
from nusselt.plotting.grids import welded
from nusselt.plotting.page import beyond, colour_levels, limits
from nusselt.plotting.scene import Scene, key
from nusselt.plotting.shapes import Frame, borders, contour
from nusselt.results.pictures import field_job
from nusselt.scripting.figures import figure_jobs

SOLID = Material(k=1, rho=1, cp=1)


def between_walls(mesh, axis, **options):
    return Heat(mesh, SOLID, boundary={f"{axis}min": Fixed(300), f"{axis}max": Fixed(400)}, **options)


@scenario()
def shapes(run):
    run.steady(between_walls(rectangle(2e-9, 1.5e-9, size=1e-9), "x"), name="across")
    run.steady(between_walls(rectangle(1, 1, size=0.5, axisymmetric=True), "y"), name="rising")
    run.steady(between_walls(box(1, 1, 1, size=0.5), "z"), name="solid")
    run.steady(Flow(rectangle(1, 1, size=0.25), Material(rho=1, mu=1), boundary={"ymax": Wall((1, 0))}), name="lid")
    run.transient(between_walls(interval(1, size=0.1), "x", initial=300), 0.1, name="line")
    run.keep(run.models["line"].result.cem43())
    run.steady(between_walls(interval(1, size=0.1), "x"), name="unseen", pictures=False)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder, run = tmp_path_factory.mktemp("pictures"), shapes()
    pictures, failure = draw(figure_jobs(run), folder)
    assert not failure
    return folder, {picture.file: picture.caption for picture in pictures}


def heat_along(picture, direction):
    """How hot the colours are on a line through the middle of the picture, as far as the body reaches."""
    pixels = np.asarray(picture.convert("RGB")) / 255
    line = pixels[len(pixels) // 2] if direction == "right" else pixels[::-1, pixels.shape[1] * 2 // 5]
    gaps = np.linalg.norm(line[:, None] - colormaps["inferno"](np.linspace(0.1, 0.95, 200))[:, :3], axis=2)
    coloured = np.flatnonzero(gaps.min(axis=1) < 0.03)
    body = max(np.split(coloured, np.flatnonzero(np.diff(coloured) > 5) + 1), key=len)
    return gaps[body].argmin(axis=1) / 199


def test_each_model_gets_its_pictures(drawn):
    _, captions = drawn
    assert set(captions) == {
        "across.temperature.png",
        "across.mesh.cells.png",
        *(f"{name}.temperature{view}.png" for name in ("rising", "solid") for view in ("", ".section")),
        "lid.velocity.png",
        "lid.pressure.png",
        "line.temperature.png",
        "line.temperature.gif",
        "cem43.cem43.png",
    }
    assert "revolved and cut open" in captions["rising.temperature.png"]
    assert "section at y = 500 mm" in captions["solid.temperature.section.png"]
    assert "streamlines" in captions["lid.velocity.png"]


@pytest.mark.parametrize(
    ("file", "direction"),
    [
        ("across.temperature.png", "right"),
        ("rising.temperature.section.png", "up"),
        ("solid.temperature.section.png", "up"),
    ],
)
def test_a_linear_field_is_drawn_linear_and_the_right_way_round(drawn, file, direction):
    heat = heat_along(Image.open(drawn[0] / file), direction)
    assert len(heat) > 200
    assert heat == pytest.approx(np.linspace(0, 1, len(heat)), abs=0.07)


def scene_of(field, **options):
    return Scene.of(welded(replace(field.mesh.comm.bcast(field_job("model", [field])), **options)))


def length(lines):
    return np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1).sum()


@pytest.fixture(scope="module")
def joint():
    """Two bars that meet in the middle plane z = 6, and a bolt through them."""
    bars = {"low": Box((150, 40, 6)), "high": Box((150, 40, 6), origin=(90, 0, 6))}
    return steady(between_walls(build(bars | {"bolt": Cylinder(8, (120, 20, -5), (120, 20, 17))}, size=20), "x"))


@pytest.mark.parallel
def test_the_section_cuts_the_most_regions_and_has_whole_borders(joint):
    scene = scene_of(joint.temperature, view=joint.mesh.bounds)
    assert scene.how(scene.flat) == ", in the section at y = 20 m"
    assert scene.flat["position"][:, 1] == pytest.approx(20, abs=1e-3)
    assert length(borders(scene.flat, "region")) == pytest.approx(2 * 12 + 60 - 16, rel=0.01)


@pytest.mark.parametrize(
    ("z", "words", "span"),
    [(5.9, "5.9 m", (0, 150)), (6, "6 m, on the side of greater z", (90, 240)), (17, "17 m", (112, 128))],
)
def test_the_plane_that_is_named_is_the_one_that_is_drawn(joint, z, words, span):
    scene = scene_of(joint.temperature, section=(2, z))
    assert scene.how(scene.flat) == f", in the section at z = {words}"
    x, _, heights = scene.flat["position"].T
    assert heights == pytest.approx(z, abs=1e-3)
    assert (x.min(), x.max()) == pytest.approx(span, abs=0.2)


def test_the_section_is_one_in_which_the_field_varies():
    scene = scene_of(steady(between_walls(box(1, 1, 1, size=0.5), "y")).temperature)
    assert np.ptp(scene.flat[key(scene.job.layers[0], -1)]) == pytest.approx(100)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("sides", [(1, 1, 1), (5, 1, 1), (1, 5, 1), (1, 1, 5)])
def test_a_solid_is_never_mirrored(sides, axis):
    frame = Frame.of(np.array([(0, 0, 0), sides], float), depth=axis)
    assert frame.order[2] == axis
    assert np.linalg.det(frame.place(np.eye(3)) - frame.place(np.zeros((1, 3)))) > 0


@pytest.mark.parallel
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("cell", ["quadrilateral", "hexahedron"])
def test_borders_and_cell_edges_are_those_of_the_mesh(cell, degree):
    mesh = box(1, 1, 1, size=0.25, cell=cell) if cell == "hexahedron" else rectangle(1, 1, size=0.25, cell=cell)
    field = steady(between_walls(mesh.with_region("left", lambda x: x[0] <= 0.5), "x", degree=degree)).temperature
    flat = scene_of(field, section=(2, 0.3) if mesh.dim == 3 else None).flat
    assert length(borders(flat, "region")) == pytest.approx(1, rel=1e-3)
    assert length(borders(flat, "cell", outer=True)) == pytest.approx(10, rel=1e-3)


def test_contours_lie_at_their_levels_and_are_labelled_as_the_colour_bar_is():
    half = Disk(1, name="rim") & Rectangle((2, 4), origin=(0, -2))
    mesh = build({"ball": half}, size=0.2, axisymmetric=True)
    scene = scene_of(steady(Heat(mesh, SOLID, source=600, boundary={"rim": Fixed(300)})).temperature)
    layer = scene.job.layers[0].with_contours([375], "K")  # T = 400 - 100 r^2
    ((level, label),) = layer.contours
    assert label == "101.85 °C"
    circle = scene.on_page(contour(scene.flat, key(layer, -1), level))
    assert np.linalg.norm(circle, axis=2) == pytest.approx(0.5, rel=0.01)
    assert length(circle) == pytest.approx(np.pi, rel=0.01)


def test_the_contours_of_a_dose_are_given_as_doses():
    dose = Layer.of("cem43", "CEM43", "min", "magma", np.array([[0.01, 100, 1e4]]), (), logarithmic=True)
    low, high, _ = dose.values[0]
    assert dose.with_contours([0.01, 100], "min").contours == [(low, "0.01 min"), (high, "100 min")]


@pytest.mark.parallel
def test_contours_and_cells_are_drawn(folder):
    field = steady(between_walls(rectangle(2, 1.5, size=0.5), "x")).temperature
    options = {"plain": {}, "contours": {"contours": [325, "101.85 degC", 900]}, "cells": {"cells": True}}
    plain, contours, cells = (
        np.asarray(Image.open(field.plot(folder / f"{name}.png", **given)).convert("L"), int)[100]
        for name, given in options.items()
    )
    inked = np.flatnonzero(plain < 250)
    body = max(np.split(inked, np.flatnonzero(np.diff(inked) > 1) + 1), key=len)[[0, -1]]
    for row, lines in ((contours, [0.25, 0.75]), (cells, [0.25, 0.5, 0.75])):
        changed = (np.flatnonzero(np.abs(row - plain) > 15) - body[0]) / (body[1] - body[0])
        assert np.abs(changed[:, None] - lines).min(axis=0).max() < 0.01


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("dim", "options", "message"),
    [
        (1, {"contours": 350}, "1-D field"),
        (1, {"cells": True}, "1-D field"),
        (2, {"cells": "no"}, "True or False"),
        (2, {"contours": "5 mm"}, "but the field is in K"),
        (2, {"contours": [50]}, "no contour at -223.15 °C.* 26.85 to 126.85 °C"),
        (2, {"section": ("x", 0.5)}, "for a 3-D mesh"),
        (3, {"section": "z"}, "an axis and a position"),
        (3, {"section": ("z", "3 s")}, "section"),
        (3, {"section": ("z", 3)}, "z = 3 m misses the field"),
    ],
)
def test_an_option_that_could_have_no_effect_is_refused(folder, dim, options, message):
    mesh = (interval, rectangle, box)[dim - 1](*[1] * dim, size=0.5)
    with pytest.raises(InputError, match=message):
        steady(between_walls(mesh, "x")).temperature.plot(folder / "a.png", **options)


@pytest.mark.parallel
def test_a_revolved_body_has_its_true_shape_on_any_number_of_ranks():
    state = steady(between_walls(rectangle(1, 3, size=0.25, axisymmetric=True), "y"))
    scene = scene_of(state.temperature)
    skin_and_cuts = 0.75 * (2 * np.pi * 3 + 2 * np.pi) + 2 * 3  # no wall stands inside, where ranks meet
    assert scene.solid.area * 3**2 == pytest.approx(skin_and_cuts, rel=2e-3)


def test_a_slender_body_is_stretched_and_says_so():
    state = steady(between_walls(rectangle(1, 0.02, size=0.02), "x"))
    assert "stretched 15 times in y" in scene_of(state.temperature).remark


def test_a_pressure_that_is_only_rounding_is_not_drawn():
    shear = Wall(lambda x: np.array([x[1], 0 * x[1]]))
    mesh = rectangle(1, 1, size=0.25)
    state = steady(Flow(mesh, Material(rho=1, mu=1), boundary=dict.fromkeys(mesh.boundaries, shear)))
    layers = field_job("model", [state.velocity, state.pressure]).layers
    assert [layer.name for layer in layers] == ["velocity"]


def test_the_scale_holds_the_end_of_a_cooling_but_not_the_start_of_a_pulse():
    cooling = 25 + 400 * np.exp(-np.geomspace(0.01, 3, 16))[:, None] * [1, 0.97]
    assert beyond(cooling, *limits(cooling)) == "neither"
    pulse = np.array([[0, 1 / np.sqrt(time)] for time in (1e-4, *range(1, 10))])
    assert beyond(pulse, *limits(pulse)) == "max"
    assert limits(pulse)[1] <= 1


def test_a_speck_does_not_set_the_scale():
    values, areas = np.array([[-5, 0, 0.5, 1]]), np.array([1e-7, 1, 1, 1])
    assert limits(values, areas) == (0, 1)


@pytest.mark.parametrize("ends", [(0, 1e-15), (293.15, 293.16), (-3e7, 2e7), (5, 5), (0, 0)])
def test_colour_bands_cover_any_range(ends):
    levels = colour_levels(*limits(np.array([ends], float)))
    assert 8 <= len(levels) <= 26
    assert beyond(np.array(ends), levels[0], levels[-1]) == "neither"


def shown_picture(page):
    return Image.open(io.BytesIO(base64.b64decode(re.search(r'src="data:image/png;base64,([^"]+)"', page)[1])))


@pytest.mark.parallel
def test_a_derived_field_is_plotted_to_a_file(folder):
    rise = steady(between_walls(rectangle(2, 1.5, size=0.5), "x")).temperature - 300
    heat = heat_along(Image.open(((rise**2 / 100 + 300).named("temperature")).plot(folder / "new" / "a.png")), "right")
    assert heat == pytest.approx(np.linspace(0, 1, len(heat)) ** 2, abs=0.08)
    with pytest.raises(InputError, match=r"ends in \.png"):
        rise.plot(folder / "a.txt")
    with pytest.raises(InputError, match="no finite value"):
        np.sqrt(-1 - rise).plot(folder / "b.png")


@pytest.mark.parallel
def test_a_film_has_a_frame_for_each_kept_time(folder):
    history = transient(between_walls(interval(1, size=0.1), "x", initial=300), 0.3, times=[0.1, 0.2, 0.3])
    assert Image.open(history.animate(folder / "a.gif", lambda state: state.heat_flux)).n_frames == 3
    with pytest.raises(InputError, match=r"ends in \.gif"):
        history.animate(folder / "a.mp4")


def test_a_plot_with_no_file_is_shown(monkeypatch):
    from matplotlib import pyplot

    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gca().images[0].get_array().shape))
    rectangle(1, 1, size=0.5).plot()
    pyplot.close()
    assert min(shown[0][:2]) > 500


def test_a_field_shows_itself_in_a_notebook():
    page = steady(between_walls(rectangle(2, 1.5, size=0.5), "x")).temperature._repr_html_()
    assert "300 to 400 K" in page
    assert heat_along(shown_picture(page), "right")[[0, -1]] == pytest.approx([0, 1], abs=0.05)


def test_a_mesh_shows_itself_in_a_notebook():
    page = rectangle(1, 1, size=0.5).with_boundary("<b>lid", lambda x: x[1] > 0.99)._repr_html_()
    assert "&lt;b&gt;lid" in page
    assert "<b>" not in page
    assert shown_picture(page).width > 500


def test_a_table_shows_itself_in_a_notebook():
    page = Table([0, 60], [290, 315.5], of="t")._repr_html_()
    assert "<td>315.5</td>" in page
    assert shown_picture(page).width > 500
