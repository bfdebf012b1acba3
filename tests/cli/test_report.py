"""report.html, as text and in a browser."""

import base64
import html
import io
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import pyvista
from PIL import Image

from nusselt.cli import main

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# The report allows no scripts, so it is measured from a page around it.
MEASURE = """<script>
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument;
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: [...page.images].map(image => image.naturalWidth && image.width),
    text: page.body.innerText,
  };
}));
</script>"""


@pytest.fixture(scope="module")
def droplet(tmp_path_factory):
    out = tmp_path_factory.mktemp("droplet")
    assert main(["run", "droplet", "--set", "h=900 W/(m^2 K)", "--out", str(out)]) == 0
    return out


@pytest.fixture
def page(droplet):
    return (droplet / "report.html").read_text(encoding="utf-8")


def test_the_report_holds_everything_about_the_run(page):
    text = " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())
    for words in (
        "A sample drop whose surface is suddenly heated",
        "volume Volume of the drop 10 µL",
        "Closed form",
        "1.33650 mm",
        "revolved and cut open",
        "Biot 1.918",
        "The 1-D limit applies",
        "Stored",
        "Relative error",
        "cells, 2-D, axisymmetric",
        "solver",
        "dolfinx 0.11",
    ):
        assert words in text


def test_the_report_needs_no_other_file(page, droplet):
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert not re.search(r"url\(|@import|<script", page)
    held = {
        base64.b64decode(address.partition(",")[2])
        for address in addresses
        if re.match(r"data:(?!text/plain)\w", address)
    }
    files = [file for pattern in ("*.png", "*.gif", "*.csv", "results.json") for file in droplet.glob(pattern)]
    assert held == {file.read_bytes() for file in files}
    (animation,) = (Image.open(io.BytesIO(data)) for data in held if data.startswith(b"GIF"))
    assert animation.n_frames > 5


def test_the_command_in_the_report_repeats_the_run(nusselt, results):
    nusselt("run", "wall.py", "--set", "k=3 W/(m K)", "--out", "it's here", "--no-plots")
    first = results("it's here")
    command = re.search(r"<pre><code>(.*?)</code>", Path("it's here/report.html").read_text(encoding="utf-8"))[1]
    shutil.rmtree("it's here")
    program, *arguments = shlex.split(html.unescape(command))
    assert (program, nusselt(*arguments).status) == ("nusselt", 0)
    assert results("it's here") == first


def test_the_balance_of_a_closed_body_lists_no_rounding_errors(nusselt):
    nusselt("run", "weld", "--out", "out", "--no-plots")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "Nothing enters or leaves" in page
    assert "Stored" not in page


def test_the_report_holds_the_script_as_it_was_run(nusselt, workplace):
    script = workplace / "wall.py"
    source = script.read_text(encoding="utf-8") + '# </pre><b>{{ 1 + 1 }} & µ\nopen(__file__, "w").close()\n'
    script.write_text(source, encoding="utf-8")
    assert nusselt("run", "wall.py", "--out", "out", "--no-plots").status == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    quoted = re.search(r'<details id="script">.*?<pre[^>]*>([^<]*)</pre>', page, re.DOTALL)[1]
    assert html.unescape(quoted) == source


def test_names_from_users_stay_text(nusselt, edit, workplace):
    name = "=../<script>[/b]$x_{$"
    for old in ('"peak"', '"across"', '"Wall"', '"Heat source"', '"The source is moderate"', '"Pomerantsev"'):
        edit(old, repr(name))
    edit('name="wall"', f"name={name!r}")
    edit("A wall that", name)
    done = nusselt("run", "wall.py", "--out", "out")
    assert (done.status, done.err) == (0, "")
    assert name in done.out
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert html.escape(name) in page
    assert {file.name for file in workplace.iterdir()} == {"wall.py", "out"}
    (profile,) = Path("out").glob("*.csv")
    assert profile.read_text(encoding="utf-8").splitlines()[1].startswith("'=")


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
def test_the_report_opens_in_a_browser_at_desktop_and_phone_width(page, tmp_path):
    frames = "".join(f'<iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>' for width in (1200, 360))
    (tmp_path / "frames.html").write_text(f'<meta charset="utf-8">{MEASURE}{frames}', encoding="utf-8")
    flags = ["--headless", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    if os.geteuid() == 0:  # Chromium's sandbox does not start as root
        flags.append("--no-sandbox")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [BROWSER, *flags, *offline, (tmp_path / "frames.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    desktop, phone = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1]))
    for view in (desktop, phone):
        assert view["overflow"] == 0
        assert len(view["pictures"]) == page.count("<img") >= 4
        assert min(view["pictures"]) > 280
        assert "time_to_steady" in view["text"]


def test_a_dose_goes_into_the_report_and_a_paraview_file(nusselt, workplace):
    script = """
from nusselt import Heat, Material, scenario
from nusselt.geometries import interval

@scenario()
def bath(run):
    history = run.transient(Heat(interval(1, size=0.5), Material(k=1, rho=1, cp=1), initial="44 degC"), "10 min")
    run.keep(history.cem43(), name="dose", title="Thermal <dose>")
"""
    (workplace / "bath.py").write_text(script, encoding="utf-8")
    assert nusselt("run", "bath.py", "--out", "out").status == 0
    page = (workplace / "out" / "report.html").read_text(encoding="utf-8")
    assert "Thermal &lt;dose&gt;" in page
    assert 'alt="log₁₀ of CEM43 along x."' in page
    assert pyvista.read(workplace / "out" / "dose.pvd")[0]["cem43"] == pytest.approx(20)
