"""Write the generated parts of docs/: the gallery with its pictures, and every table of measured figures."""

import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

from nusselt.cli.verify import markdown
from nusselt.plotting import draw
from nusselt.scripting import Scenario, load_scenario, shipped
from nusselt.scripting.figures import figure_jobs

DOCS = Path(__file__).resolve().parents[1] / "docs"
OVERVIEW = ("droplet", "tube", "cavity")  # the strip in the README
SCALE, GAP = 0.55, 36


def tutorial() -> None:
    """Run the tutorial's code as a reader would, and keep the pictures that it writes."""
    print("Drawing the tutorial", flush=True)
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (DOCS / "tutorial.md").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=folder, check=True)
        for picture in Path(folder).glob("*.png"):
            save_strip([Image.open(picture).convert("RGB")], f"tutorial-{picture.stem}")


def gallery() -> None:
    sections, fields = [], {}
    for name in shipped():
        print(f"Drawing {name}", flush=True)
        scenario = load_scenario(name)
        fields[name], plot, caption = first_pictures(scenario)
        save_strip([fields[name], plot], name)
        sections += [
            f"## {name}",
            f"{scenario.title}. [The script](../scenarios/{name}.py) runs as `nusselt run {name}`.",
            f"![{scenario.title}](pictures/{name}.png)",
            caption,
        ]
    save_strip([fields[name] for name in OVERVIEW], "overview")
    fill("gallery.md", "gallery", "\n\n".join(sections))


def first_pictures(scenario: Scenario) -> tuple[Image.Image, Image.Image, str]:
    """The first field picture and the first plot of a run at its defaults, and their caption."""
    run = scenario()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        jobs = figure_jobs(run)
        pictures, failure = draw([jobs[0], next(job for job in jobs if hasattr(job, "layers"))], folder)
        if failure:
            sys.exit(f"{scenario.name} was not drawn: {failure}")
        field, plot = (next(each for each in pictures if each.subject[0] == kind) for kind in ("fields", "profile"))
        images = [Image.open(folder / picture.file).convert("RGB") for picture in (field, plot)]
    return images[0], images[1], f"Left: {field.caption} Right: {plot.caption}"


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
    others = [row for row in coverage("converge", "--scale", "1.3") if row.startswith(("| All |", "| Fresh |"))]
    rows = coverage("converge") + [row.replace(" |", ", on other meshes |", 1) for row in others]
    fill("studies.md", "bars", "\n".join(rows))
    fill("studies.md", "intervals", "\n".join(coverage("fit")))


def coverage(*arguments: str) -> list[str]:
    """The rows of the table that the measurement prints, whether or not it meets its targets."""
    command = [sys.executable, "-m", "benchmarks.coverage", "--only", *arguments]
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
