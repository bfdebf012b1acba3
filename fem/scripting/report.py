"""report.html: one page that holds everything, pictures included."""

from pathlib import Path

import jinja2

from ..plotting import Picture, embedded
from ..plotting.labels import file_stem
from .accounts import balance_rows
from .mathml import mathml
from .outcome import Outcome, answer_row, parameter_text, remarks, si_text
from .problem import Stated
from .readable import percent


def write_report(folder: Path, outcome: Outcome, pictures: list[Picture], problems: dict[str, Stated]) -> None:
    """Write the report into the folder that holds the run's other files."""
    run, declared = outcome.run, outcome.scenario.parameters
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": percent,
        "mathml": mathml,
        "file_stem": file_stem,
        "embedded": lambda name: embedded(folder / name),
    }
    page = environment.get_template("report.html").render(
        outcome=outcome,
        run=run,
        answers=[(quantity, answer_row(quantity)) for quantity in run.quantities.values()],
        has_bars=any(quantity.estimate for quantity in run.quantities.values()),
        remarks=remarks(run),
        parameters=[
            {
                "name": name,
                "value": parameter_text(declared[name], value),
                "si": si_text(declared[name], value),
                "about": declared[name].about,
                "changed": name in outcome.changed,
            }
            for name, value in outcome.parameters.items()
        ],
        pictures=pictures,
        problems=problems,
        balance_rows=balance_rows,
        source=outcome.scenario._source,
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
