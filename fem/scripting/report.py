"""report.html: one page that holds everything, pictures included."""

from pathlib import Path
from typing import Any

import jinja2

from ..plotting import Picture, embedded
from ..plotting.labels import file_stem, fitting_unit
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
        balance_rows=_balance_rows,
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _balance_rows(balance: Any) -> list[tuple[str, str, bool]]:
    """The terms of a balance that count, in one unit: name, value, and whether it is a detail of the others."""
    terms = [
        ("In through boundaries", balance.inflow, False),
        *((f"{name}, net", flow, True) for name, flow in balance.flows.items() if flow > 0),
        ("Out through boundaries", balance.outflow, False),
        *((f"{name}, net", flow, True) for name, flow in balance.flows.items() if flow < 0),
        ("Carried in by the flow, net", balance.carried, False),
        ("Generated", balance.generated, False),
        *((name, total, True) for name, total in balance.terms.items() if len(balance.terms) > 1),
        ("Stored", balance.stored, False),
    ]
    largest = max(abs(value) for _, value, _ in terms)
    # In a closed body the totals are all rounding, and the error is relative to what moves inside it.
    scale = max(largest, abs(balance.remainder) / balance.relative_error if balance.relative_error else 0.0)
    unit, size = fitting_unit(scale, balance.unit)
    rows = [(name, f"{value / size:.5g} {unit}", detail) for name, value, detail in terms if abs(value) > 1e-9 * scale]
    if not rows:
        rows = [("Nothing enters or leaves, and the total is constant", "", False)]
    return [*rows, ("Remainder", f"{balance.remainder / size + 0.0:.2g} {unit}", False)]
