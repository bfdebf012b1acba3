"""What the pictures show, read back from their pixels and from the surfaces that are photographed."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from nusselt import Fixed, Flow, Heat, InputError, Material, Table, Wall, scenario, steady, transient
from nusselt.geometries import box, interval, rectangle
from nusselt.plotting import draw
from nusselt.plotting.grids import welded
from nusselt.plotting.page import beyond, colour_levels, limits
from nusselt.plotting.scene import Scene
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


def scene_of(field):
    return Scene.of(welded(field.mesh.comm.bcast(field_job("model", [field]))))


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
