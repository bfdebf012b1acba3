"""The report's statement of the problem that was solved."""

import base64
import html
import re
import runpy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from nusselt import (
    Contact,
    Convection,
    Coupled,
    Electric,
    Fixed,
    Heat,
    Material,
    Schedule,
    Species,
    Table,
    read_mesh,
    steady,
)
from nusselt.cli import main
from nusselt.geometries import box, interval, rectangle
from nusselt.geometries.shapes import Cylinder, Disk, Rectangle, build
from nusselt.parallel import current_comm
from nusselt.physics.clauses import word
from nusselt.physics.laws import BoundaryLaw
from nusselt.physics.terms import Reading, SurfaceFlux
from nusselt.scripting.accounts import balance_rows
from nusselt.scripting.findings import Solved
from nusselt.scripting.listing import listing
from nusselt.scripting.mathml import mathml
from nusselt.scripting.places import Places
from nusselt.scripting.problem import state_problems

EVERY_LAW = Path(__file__).parent / "samples" / "every_law.py"


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup.replace("</math><math", "<"))).split())


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    out = current_comm().bcast(tmp_path_factory.mktemp("every_law"))
    assert main(["run", str(EVERY_LAW), "--no-plots", "--out", str(out)]) == 0
    return (out / "report.html").read_text(encoding="utf-8")


def cards(page, model):
    """The text of each card by its heading, and that of the equations under ""."""
    section = page.partition('<section id="problem">')[2].partition("</section>")[0]
    own = section.partition(f"<summary>{model}</summary>")[2].partition('<div class="equations">')[2]
    first, *rest = own.partition('<div class="equations">')[0].split("<h4>")
    return {"": plain(first)} | {plain(card.partition("</h4>")[0]): plain(card) for card in rest}


@pytest.fixture
def stated(tmp_path):
    def state(model):
        solved = Solved("model", "", steady(model), False)
        return state_problems([solved], current_comm().bcast(tmp_path))["model"]

    return state


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("model", "place", "present", "absent"),
    [
        ("Layered", "", ["∂H∂t=∇·(k∇T)+Qsource", "4 kJ/(m^2 K) = 4000 J/K per m²", "over 'steel'", "313.15 K"], []),
        ("Layered", "Region wax", ["2 mW/(cm K) = 0.2 W/(m K)", "200 kJ/kg", "WIDTH = 0.004", "def bell(x)"], ["7900"]),
        ("Layered", "Region steel", ["x from 4 to 10 mm", "373.1516", "1000000 (1 W/cm^3)", "every 2 s"], ["latent"]),
        ("Layered", "Boundary xmin", ["FreeConvection", "self.exponent = 0.25", "def flux(self, u)", "1.5"], ["∇T"]),
        ("Layered", "Boundary xmax", ["k∇T·n=h(T∞−T)", "800 W/(m² K)", "'oil'"], []),
        ("Layered", "Inner surface wax/steel", ["x = 4 mm", "0.0001 m² K/W"], []),
        ("Channel", "", ["ρ(v·∇)v=", "−μκ−1v−ρβ(T−Tref)g", "+Qviscous heating"], ["∂t"]),
        ("Channel", "Region bed", ["permeability 0.5 m²", "[0, -9.81] m/s²", "1e4 cm^2/s = 1 m²/s"], []),
        ("Channel", "Region clear", ["Area 1 m²"], ["permeability"]),
        ("Channel", "Boundary ymin", ["beside clear: 1 W/m²", "beside bed: 2 W/m²", "a * (1 - s) - s", "2 J/mol"], []),
        ("Channel", "Boundary ymin", ["Wall at rest, by default"], ["No flux"]),
        ("Channel", "Default on xmax, ymax", ["k∇T·n=0", "Length 3 m", "Concentration of a"], ["Flow"]),
        ("Membrane", "Region film", ["storage 0.4", "diffusivity 2 m²/s"], ["isotherm"]),
        ("Membrane", "Region gel", ["lambda c: c + c**2", "diffusivity 1 m²/s"], []),
        ("Membrane", "Inner surface seam", ["ratio 5", "Side 1 is 'film'", "0.1 s/m"], []),
        ("Heated by 111", "Boundary xmax", ["heating = 111"], ["heating = 222"]),
    ],
)
def test_each_place_has_its_own_values(page, model, place, present, absent):
    text = cards(page, model)[place]
    assert [words for words in present if words not in text] == []
    assert [words for words in absent if words in text] == []


@pytest.mark.parallel
def test_the_report_holds_the_settings_and_the_mesh(page, tmp_path):
    for words in ("longest step0.2 s", "time tolerance0.01", "Taylor-Hood", "Lagrange, degree 2, with SUPG"):
        assert words in plain(page)
    file = tmp_path / "channel.msh"
    file.write_bytes(base64.b64decode(re.search(r'download="channel.msh" href="[^,]*,([^"]*)"', page)[1]))
    mesh = read_mesh(current_comm().bcast(file))
    assert (mesh.measure("bed"), mesh.measure("ymin")) == pytest.approx((1, 2))


def test_formulas_are_well_formed_and_have_no_symbol_left_open(page):
    formulas = re.findall(r"<math.*?</math>", page)
    assert len(formulas) > 100
    for formula in formulas:
        assert not set("".join(ElementTree.fromstring(formula).itertext())) & set('$\\{}_^"')


def test_a_name_in_a_formula_stays_text():
    name = '</mtext><script>"$u_{\\frac%41'
    (shown,) = ElementTree.fromstring(mathml(f"c_{word(name)}")).iter("mtext")
    assert shown.text == name


def test_a_subclass_does_not_inherit_a_formula_that_it_has_changed(stated):
    @dataclass(frozen=True)
    class Doubled(Convection):
        def flux(self, u):
            return 2 * self.h * (self.ambient - u)

    problem = stated(Heat(interval(1, size=1), Material(k=1), boundary={"xmin": Doubled(3, 300)}))
    (block,) = problem.cards[1].blocks
    assert (block.clause.title, block.clause.formulas) == ("Doubled", ())
    assert "return 2 * self.h" in block.rows[0].entries[0].code
    assert [row.entries[0].text for row in block.rows[1:]] == ["3 W/(m² K)", "300 K"]


def test_a_term_that_says_nothing_of_itself_shows_its_function(stated):
    class Leak(BoundaryLaw):
        def terms(self, setting, where):
            rate = 7.5
            return [SurfaceFlux(name="leak", where=where, function=lambda u: -rate * u, inputs={"u": Reading()})]

    problem = stated(Species(interval(1, size=1), 1, boundary={"xmin": Leak()}, source=1))
    assert problem.cards[1].blocks[0].rows[0].entries[0].code == "rate = 7.5\nlambda u: -rate * u"


@pytest.mark.parallel
def test_overlapping_regions_are_told_apart_and_the_axis_has_no_condition(stated):
    mesh = rectangle(1, 3, size=0.5, axisymmetric=True).with_region("low", lambda x: x[1] <= 2)
    mesh = mesh.with_region("high", lambda x: x[1] >= 1)
    problem = stated(Coupled(Heat(mesh, Material(k=1), source={"low": 5}, boundary={"xmax": Fixed(300)})))
    heated = {card.name: "source" in str(card.blocks) for card in problem.cards if card.kind == "Region"}
    assert heated == {"overlap of low and high": True, "low, outside high": True, "high, outside low": False}
    assert set(problem.cards[-1].name.split(", ")) == {"ymin", "ymax"}
    assert f"Area {2 * np.pi:.6g} m²" in problem.cards[-1].place.extent


@pytest.mark.parallel
def test_the_extent_of_a_curved_part_has_no_false_digits():
    half = Disk(250e-6) & Rectangle((1e-3, 2e-3), origin=(0, -1e-3))
    (bead,) = Places(build({"gel": half}, size=60e-6, axisymmetric=True)).zones
    assert (
        bead.place.extent.replace("about 250", "250")
        == "x from 0 to 250, y from -250 to 250 µm. Volume about 6.54e+07 µm³."
    )
    (bolt,) = Places(build({"bolt": Cylinder(8, (0, 20, -5), (0, 20, 17.125))}, size=3.7)).zones
    assert bolt.place.extent.replace("about ", "").startswith("x from -8 to 8, y from 12 to 28, z from -5 to 17.125 m")


@pytest.mark.parallel
def test_the_rows_of_a_balance_add_up_and_other_names_stand_apart(stated):
    mesh = rectangle(2, 1, size=0.5).with_region("a", lambda x: x[0] <= 1).with_region("b", lambda x: x[0] >= 1)
    mesh = mesh.with_interface("lap", "a", "b").with_boundary("air", without=["xmin", "xmax"])
    mesh = mesh.with_boundary("open", without=["xmin", "xmax"]).with_boundary("all", without=["xmin"])
    metal, ends = Material(k=1, sigma=1), {"xmin": Fixed(3), "xmax": Fixed(0)}
    current = Electric(mesh, metal, boundary=ends, interfaces={"lap": Contact(1)})
    model = Coupled(current, Heat(mesh, metal, boundary={"air": Convection(1, 300)}))
    rows, repeated = balance_rows(steady(model).balance(of="temperature"), "temperature", stated(model))
    assert {row.name: row.value for row in rows[:-1]} == {
        "Released on the inner surface lap": "1 W per m",
        "Out through air": "-3 W per m",
        "Generated": "2 W per m",
    }
    assert "Joule heat" in rows[0].note
    assert {row.name: row.note for row in repeated} == {
        "ymin": "A part of air",
        "ymax": "A part of air",
        "open": "The same faces as air",
        "all": "Includes air",
    }


@pytest.mark.parallel
def test_a_balance_adds_up_where_conditions_overlap_or_flows_cancel(stated):
    mesh = rectangle(1, 1, size=0.25).with_boundary("a", without=["xmin", "ymin"])
    mesh = mesh.with_boundary("b", without=["xmax", "ymin"])
    model = Heat(mesh, Material(k=1), source=8, boundary={"a": Convection(1, 300), "b": Convection(1, 350)})
    rows, repeated = balance_rows(steady(model).balance(), "temperature", stated(model))
    assert sum(float(row.value.split()[0]) for row in rows) == pytest.approx(0, abs=0.01)
    assert {row.name: row.note for row in repeated}["b"] == "Shares faces with a"

    model = Heat(mesh.with_boundary("all", without=[]), Material(k=1), boundary={"all": Fixed(lambda x: 300 + x[0])})
    rows, repeated = balance_rows(steady(model).balance(), "temperature", stated(model))
    assert rows[0].name.startswith("As much enters as leaves")
    assert {row.name: row.value for row in repeated}["All that enters at faces"] == "1 W per m"


@pytest.mark.parametrize("make", [partial(rectangle, 1, 1), partial(box, 1, 1, 1)])
def test_a_sketch_has_the_area_of_its_part(make):
    def area(path):
        loops = [np.array(loop.split(), float).reshape(-1, 2) for loop in path.split("M")[1:]]
        return abs(sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (loop.T for loop in loops)))

    mesh = make(size=0.25).with_region("quarter", lambda x: x[0] <= 0.25)
    places = Places(mesh)
    if mesh.dim == 2:
        quarter, rest = (zone.place.mark.area for zone in places.zones)
    else:
        faces = mesh.faces("zmax")
        inside = places.zones[0].cells[faces[:, 0]]
        quarter, rest = (places.surface(faces[part]).mark.area for part in (inside, ~inside))
    assert area(rest) / area(quarter) == pytest.approx(3, rel=0.02)


def test_a_listing_runs_and_gives_what_the_function_gives():
    table, pulse = Table([0, 2], ["1 mm", "3 mm"], of="t"), Schedule([0, 1], [2, 5], period=3)
    weights, sizes = np.array([0.5, 1.25]), {"near": 3}

    def spread(t, power=2):
        return sizes["near"] * t**power

    _, function = lambda t: t, lambda t: sum(weight * table(t) for weight in weights) + pulse(t) * spread(t)
    *definitions, last = listing(function).split("\n")
    names = {"np": np, "Table": Table, "Schedule": Schedule}
    exec("\n".join(definitions), names)
    assert eval(last, names)(1.5) == pytest.approx(function(1.5))


def test_a_listing_looks_into_objects_and_admits_what_it_cannot_show():
    class Beam:
        width = 0.5

        def __init__(self):
            self.lamp = SimpleNamespace(power=12.0, data=np.zeros(10**5))

        def __call__(self, x):
            return self.lamp.power * self.lamp.data[0] / self.width

    lines = listing(Beam()).splitlines()
    assert lines[:3] == [
        "self.lamp.power = 12",
        "self.lamp.data = <an array of shape (100000,), not listed>",
        "self.width = 0.5",
    ]


def test_a_file_that_was_edited_is_not_quoted(tmp_path):
    file = tmp_path / "laws.py"
    file.write_text("k = 4\nf = lambda T: k * T\n")
    function = runpy.run_path(str(file))["f"]
    file.write_text("k = 4\nf = lambda T: k / T\n")
    assert "not available" in listing(function)
    assert "k / T" not in listing(function)


def test_a_value_that_another_model_gave_is_traced_to_it(tmp_path):
    mesh = interval(1, size=0.5)
    before = steady(Heat(mesh, Material(k=1), boundary={"xmin": Fixed(300)}))
    after = steady(Heat(mesh, Material(k=1), boundary={"xmin": Fixed(310)}, initial=before))
    models = [Solved("before", "", before, False), Solved("after", "", after, False)]
    assert "the temperature of 'before'" in str(state_problems(models, tmp_path)["after"].cards[0].blocks)


def test_the_names_and_the_code_of_a_model_stay_text(nusselt):
    Path("odd.py").write_text(
        """
from nusselt import *
from nusselt.geometries import interval

@scenario()
def odd(run):
    name = '"></svg></mtext></pre><script>'
    mesh = interval(1, size=0.5).with_region(name, "domain").with_boundary(name + "b", "xmin")
    wall = {name + "b": Convection(1, Lump(name + "l", capacity=1, initial=1))}
    solute = Species(mesh, lambda x: len(name), name=name, boundary=wall, initial=0)
    run.transient(Coupled(solute, reactions=[Reaction(1, {name: 1}, name=name)]), 0.01, pictures=False)
"""
    )
    assert nusselt("run", "odd.py", "--out", "out", "--no-plots").status == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.partition('id="problem"')[2].count("&lt;script&gt;") > 10
