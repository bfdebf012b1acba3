"""Write the generated parts of docs/: the gallery with its pictures, and every table of measured figures."""

import importlib
import re
import runpy
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from PIL import Image, ImageChops

from nusselt import Run
from nusselt.cli.catalogue import parameter_rows
from nusselt.cli.verify import markdown
from nusselt.plotting import draw
from nusselt.scripting import Scenario, load_scenario, shipped
from nusselt.scripting.figures import figure_jobs
from nusselt.scripting.outcome import answer_row
from nusselt.scripting.parameters import names_read

DOCS = Path(__file__).resolve().parents[1] / "docs"
OVERVIEW = ("droplet", "tube", "cavity")  # the strip in the README
TOPICS = {
    "Heat conduction and radiation": ("tissue", "droplet", "quench", "diffusivity", "unit_cell", "furnace"),
    "Mass transfer": ("implant", "muscle", "desorption"),
    "Flow and convection": ("tube", "cavity", "falling_film", "half_space"),
    "Electric heating": ("ablation", "weld"),
}
PLOTS = {"ablation": "temperature", "implant": "reach"}  # where the first plot is not the most telling
SCALE, GAP = 0.55, 36


def tutorial() -> None:
    """Run the code of the pages that have pictures as a reader would, and keep those that it writes."""
    for page in ("tutorial", "accuracy"):
        print(f"Drawing {page}.md", flush=True)
        blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (DOCS / f"{page}.md").read_text(encoding="utf-8"))
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=folder, check=True)
            for picture in Path(folder).glob("*.png"):
                save_strip([Image.open(picture).convert("RGB")], f"{page}-{picture.stem}")


def gallery() -> None:
    fields, cards = {}, {}
    for name in shipped():
        print(f"Drawing {name}", flush=True)
        scenario = load_scenario(name)
        run = scenario()
        (fields[name], field_caption), (plot, plot_caption) = first_pictures(name, run)
        save_strip([fields[name]], name)
        save_strip([plot], f"{name}-plot")
        page = gallery_page(scenario, run, field_caption, plot_caption)
        (DOCS / "gallery" / f"{name}.md").write_text(page, encoding="utf-8")
        is_line = all(solved.state.mesh.dim == 1 for solved in run.models.values())
        picture = f"{name}-plot" if is_line else name
        cards[name] = f"- [![](pictures/{picture}.png) `{name}` {scenario.title}](gallery/{name}.md)"
    save_strip([fields[name] for name in OVERVIEW], "overview")

    index = []
    for topic, names in TOPICS.items():
        index += [f"## {topic}", "\n".join(cards[name] for name in names)]
    pages = "".join(f"gallery/{name}\n" for names in TOPICS.values() for name in names)
    fill("gallery.md", "gallery", "\n\n".join([*index, f"```{{toctree}}\n:hidden:\n\n{pages}```"]))


def gallery_page(scenario: Scenario, run: Run, field_caption: str, plot_caption: str) -> str:
    """The prose is that of two docstrings: the script's and its check's."""
    name = scenario.name
    check = importlib.import_module(f"nusselt.scenarios.checks.{name}").__doc__
    parameters = [row for row in parameter_rows(scenario) if row[0] != "tol" or "tol" in names_read(run.parameters)]
    answers = [answer_row(quantity) for quantity in run.quantities.values() if quantity.passed is not None]
    kind = "Published value" if any(quantity.published for quantity in run.quantities.values()) else "Closed form"
    parts = [
        f"<!-- scripts/make-docs gallery writes this page from scenarios/{name}.py and its check. -->",
        f"# {name}",
        f"**{scenario.title}.**",
        *(textwrap.fill(paragraph, 120) for paragraph in scenario.description),
        f"![{field_caption}](../pictures/{name}.png)\n![{plot_caption}](../pictures/{name}-plot.png)",
        f"*First: {field_caption} Second: {plot_caption}*",
        "## Script",
        f"[{name}.py](../../scenarios/{name}.py) runs as `nusselt run {name}`.",
        f"```{{literalinclude}} ../../scenarios/{name}.py\n```",
        "## Parameters",
        table(["Parameter", "Default", "Meaning"], parameters),
        "## Check",
        check.strip(),
        table(
            ["At the defaults", "Computed", kind, "Error"],
            [[row[key] for key in ("name", "computed", "reference", "error")] for row in answers],
        ),
        f"The code is in [checks/{name}.py](../../scenarios/checks/{name}.py).",
    ]
    return "\n\n".join(parts) + "\n"


def table(headings: list[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table whose first column holds names."""
    lines = [headings, ["---"] * len(headings), *([f"`{name}`", *cells] for name, *cells in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def first_pictures(name: str, run: Run) -> list[tuple[Image.Image, str]]:
    """The first field picture of a run and its main plot, each with its caption."""
    with tempfile.TemporaryDirectory() as folder:
        jobs = figure_jobs(run)
        plot = jobs[list(run.profiles).index(PLOTS[name]) if name in PLOTS else 0]
        pictures, failure = draw([plot, next(job for job in jobs if hasattr(job, "layers"))], Path(folder))
        if failure:
            sys.exit(f"{name} was not drawn: {failure}")
        chosen = (next(each for each in pictures if each.subject[0] == kind) for kind in ("fields", "profile"))
        return [(Image.open(Path(folder, picture.file)).convert("RGB"), picture.caption) for picture in chosen]


def save_strip(images: list[Image.Image], name: str) -> None:
    """Save pictures side by side, small enough to keep in the repository."""
    images = [image.crop(ImageChops.invert(image).getbbox()) for image in images]
    height = max(image.height for image in images) + GAP
    strip, left = Image.new("RGB", (sum(image.width + 2 * GAP for image in images), height), "white"), GAP
    for image in images:
        strip.paste(image, (left, (height - image.height) // 2))
        left += image.width + 2 * GAP
    small = strip.resize((round(strip.width * SCALE), round(height * SCALE)), Image.Resampling.LANCZOS)
    (DOCS / "pictures").mkdir(exist_ok=True)
    small.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def verification() -> None:
    print("Running the verification cases", flush=True)
    fill("verification.md", "verify", markdown())


def studies() -> None:
    print("Measuring error bars and intervals", flush=True)
    fill("verification.md", "adapt", "\n".join(printed_table("adaptive")))
    others = [row for row in coverage("converge", "--scale", "1.3") if row.startswith(("| All |", "| Fresh |"))]
    rows = coverage("converge") + [row.replace(" |", ", on other meshes |", 1) for row in others]
    fill("verification.md", "bars", "\n".join(rows))
    fill("verification.md", "intervals", "\n".join(coverage("fit")))


def coverage(*arguments: str) -> list[str]:
    return printed_table("coverage", "--only", *arguments)


def printed_table(benchmark: str, *arguments: str) -> list[str]:
    """The rows of the table that the measurement prints, whether or not it meets its targets."""
    command = [sys.executable, "-m", f"benchmarks.{benchmark}", *arguments]
    printed = subprocess.run(command, cwd=DOCS.parent, stdout=subprocess.PIPE, text=True).stdout
    if not (rows := [line for line in printed.splitlines() if line.startswith("|")]):
        sys.exit(f"{' '.join(command)} printed no table.")
    return rows


def reference() -> None:
    runpy.run_path(str(Path(__file__).with_name("make_reference.py")), run_name="__main__")


def performance() -> None:
    subprocess.run([sys.executable, "-m", "benchmarks", "--write"], cwd=DOCS.parent)  # a missed target exits with 1


def fill(page: str, table: str, text: str) -> None:
    """Replace what stands between the two markers of a table in a page."""
    start, end = f"<!-- table:{table} -->", f"<!-- /table:{table} -->"
    path = DOCS / page
    filled, count = re.subn(
        f"(?s){start}.*?{end}", lambda _: f"{start}\n\n{text.strip()}\n\n{end}", path.read_text(encoding="utf-8")
    )
    if count != 1:
        sys.exit(f"{path} needs {start} and {end} once.")
    path.write_text(filled, encoding="utf-8")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tutorial, gallery, reference, verification, studies, performance)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(f"Usage: scripts/make-docs [{'] ['.join(parts)}]")
    for part in sys.argv[1:] or parts:
        parts[part]()
