"""`nusselt verify`: every comparison, with closed forms in one table and published benchmarks in another."""

from collections.abc import Iterable
from typing import NamedTuple

from rich.text import Text

from ..errors import NusseltError
from ..scripting.console import complain, print_table, say
from ..scripting.outcome import answer_row
from ..scripting.readable import percent
from ..scripting.terminal import Progress
from ..verification.cases import Case, cases


class Row(NamedTuple):
    case: str
    quantity: str = "–"
    computed: str = "–"
    reference: str = "–"
    error: str = "–"
    limit: str = "–"
    verdict: str = "FAIL"


class Section(NamedTuple):
    title: str
    reference: str  # the heading of that column
    remark: str = ""

    @property
    def headings(self) -> list[str]:
        return ["Case", "Quantity", "Computed>", f"{self.reference}>", "Error>", "Limit>", "Verdict"]


_CLOSED_FORMS = Section("Closed forms", "Closed form")
_PUBLISHED = Section(
    "Published benchmarks",
    "Benchmark",
    "Where a published value has too few digits for the limit, the same problem was recomputed to more.",
)
_UNCOMPARED = Section("Cases that gave no comparison", "Reference")


def verify(*, quick: bool = False) -> int:
    """Print the tables, and return the exit status."""
    tables = _compare([case for case in cases() if case.quick or not quick])
    for section, rows in tables.items():
        say(section.title, "bold")
        if section.remark:
            say(section.remark)
        colours = {"pass": "green", "FAIL": "red"}
        print_table(section.headings, [[*row[:-1], Text(row.verdict, colours[row.verdict])] for row in rows])
    verdicts = [row.verdict for rows in tables.values() for row in rows]
    if failed := verdicts.count("FAIL"):
        say(f"{failed} of {len(verdicts)} comparisons FAILED.", "bold red")
    else:
        say(f"All {len(verdicts)} comparisons passed.")
    return 1 if failed else 0


def markdown() -> str:
    """The tables, for the manual."""
    parts = []
    for section, rows in _compare(list(cases())).items():
        titles = [heading.removesuffix(">") for heading in section.headings]
        rule = ["--:" if heading.endswith(">") else "---" for heading in section.headings]
        table = "\n".join(f"| {' | '.join(row)} |" for row in (titles, rule, *rows))
        parts += [f"### {section.title}", section.remark, table]
    return "\n\n".join(filter(None, parts))


def _compare(chosen: list[Case]) -> dict[Section, list[Row]]:
    tables: dict[Section, list[Row]] = {_CLOSED_FORMS: [], _PUBLISHED: [], _UNCOMPARED: []}
    with Progress("Starting") as progress:
        for number, case in enumerate(chosen, 1):
            progress.study = f"{number} of {len(chosen)}, {case.name}. "
            for section, row in list(_rows(case, progress)) or [(_UNCOMPARED, Row(case.name))]:
                tables[section].append(row)
    return {section: rows for section, rows in tables.items() if rows}


def _rows(case: Case, progress: Progress) -> Iterable[tuple[Section, Row]]:
    """A case is chosen so that its references apply, so one that is left without a verdict has failed."""
    try:
        run = case.scenario.solve(case.settings, progress)
    except NusseltError as error:
        complain("Error", f"{case.name}: {error}")
        return
    for quantity in run.quantities.values():
        if (quantity.reference is not None or quantity.broken) and quantity.name not in case.repeats:
            cells = answer_row(quantity)
            figures = {key: cells[key] for key in ("computed", "reference", "error")}
            verdict = "pass" if quantity.passed else "FAIL"
            row = Row(case.name, quantity.name, **figures, limit=percent(quantity.tolerance), verdict=verdict)
            yield _PUBLISHED if quantity.published else _CLOSED_FORMS, row
