"""A run on the terminal: its progress, then its table of answers."""

import sys
from typing import Any, Self

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from ..plotting.labels import fitted
from .console import console, is_root, print_table, say
from .outcome import Outcome, answer_row, remarks
from .run import Observer


class Progress(Observer):
    """A line that says what the run is doing. Where the output is not a terminal it shows nothing."""

    def __init__(self, doing: str, *, spinning: bool = True) -> None:
        """The spinner is turned by a thread, so work that forks asks for none."""
        screen = console(stderr=True)
        self._doing, self._spinner = doing, Spinner("dots", Text(doing))
        self.study = ""  # which of a study's runs this is
        self._live = Live(
            self._spinner,
            console=screen,
            auto_refresh=spinning,
            refresh_per_second=8,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),  # what a script prints into a file still goes there
        )
        self._is_shown = screen.is_terminal and is_root()

    def __enter__(self) -> Self:
        if self._is_shown:
            self._live.start(refresh=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def solving(self, name: str, model: Any) -> None:
        self._doing = f"Solving {name} on {model.mesh.num_cells:,} cells"
        self.show(self._doing)

    def reached(self, time: float, end: float) -> None:
        if self._is_shown:
            self.show(f"{self._doing}: t = {fitted(time, 's', 3)} of {fitted(end, 's', 3)}")

    def show(self, text: str) -> None:
        self._spinner.update(text=Text(f"{self.study}{text}"))
        if self._is_shown and not self._live.auto_refresh:
            self._live.refresh()


def print_outcome(outcome: Outcome) -> None:
    run = outcome.run
    columns = {
        "name": "Quantity",
        "computed": "Computed>",
        "bar": "Error bar",
        "reference": f"{outcome.reference_heading()}>",
        "error": "Error>",
        "verdict": "Verdict",
    }
    if not any(quantity.estimate for quantity in run.quantities.values()):
        del columns["bar"]
    styles = {"pass": "green", "FAIL": "bold red", "no verdict": "yellow"}
    rows = [answer_row(quantity) for quantity in run.quantities.values()]
    if rows:
        cells = [
            [Text(row[key], styles.get(row[key], "") if key == "verdict" else "") for key in columns] for row in rows
        ]
        print_table(list(columns.values()), cells)
    if run.numbers:
        say(", ".join(f"{number.name} = {number.value:.4g}" for number in run.numbers))
    for line in remarks(run):
        say(line)
    if outcome.found:
        say(outcome.finding(), "bold")
    say(outcome.verdict(), "" if run.passed else "bold red")
