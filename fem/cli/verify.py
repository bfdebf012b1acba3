"""`nusselt verify`: every comparison, in one table."""

from collections.abc import Iterable
from typing import NamedTuple

from rich.text import Text

from ..errors import NusseltError
from ..scripting.console import complain, print_table, say
from ..scripting.outcome import answer_row
from ..scripting.readable import percent
from ..scripting.terminal import Progress
from ..verification.cases import Case, cases

_HEADINGS = ("Case", "Quantity", "Computed>", "Reference>", "Error>", "Limit>", "Verdict")


class Row(NamedTuple):
    case: str
    quantity: str = "–"
    computed: str = "–"
    reference: str = "–"
    error: str = "–"
    limit: str = "–"
    verdict: str = "FAIL"


def verify(*, quick: bool = False) -> int:
    """Print the table, and return the exit status."""
    rows = _compare([case for case in cases() if case.quick or not quick])
    failed = sum(row.verdict != "pass" for row in rows)
    print_table(
        _HEADINGS, [[*row[:-1], Text(row.verdict, "green" if row.verdict == "pass" else "red")] for row in rows]
    )
    if failed:
        say(f"{failed} of {len(rows)} comparisons FAILED.", "bold red")
    else:
        say(f"All {len(rows)} comparisons passed.")
    return 1 if failed else 0


def markdown() -> str:
    """The whole table, for the manual."""
    titles = [heading.removesuffix(">") for heading in _HEADINGS]
    rule = ["--:" if heading.endswith(">") else "---" for heading in _HEADINGS]
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, rule, *_compare(list(cases()))))


def _compare(chosen: list[Case]) -> list[Row]:
    rows: list[Row] = []
    with Progress("Starting") as progress:
        for number, case in enumerate(chosen, 1):
            progress.study = f"{number} of {len(chosen)}, {case.name}. "
            rows += list(_rows(case, progress)) or [Row(case.name)]
    return rows


def _rows(case: Case, progress: Progress) -> Iterable[Row]:
    """A case is chosen so that its references apply, so one that is left without a verdict has failed."""
    try:
        run = case.scenario.solve(case.settings, progress)
    except NusseltError as error:
        complain("Error", f"{case.name}: {error}")
        return
    for quantity in run.quantities.values():
        if quantity.reference is not None or quantity.broken:
            cells = answer_row(quantity)
            figures = {key: cells[key] for key in ("computed", "reference", "error")}
            verdict = "pass" if quantity.passed else "FAIL"
            yield Row(case.name, quantity.name, **figures, limit=percent(quantity.tolerance), verdict=verdict)
