"""A run on the terminal: its progress, then its table of answers."""

from typing import Any, Self

from rich.text import Text

from .console import console, is_root, print_table, say
from .outcome import Outcome, answer_row, remarks
from .readable import fitted
from .run import Observer


class Progress(Observer):
    """A line that says what the run is doing. Where the output is not a terminal it shows nothing."""

    def __init__(self, doing: str) -> None:
        screen = console(stderr=True)
        self._status = screen.status(Text(doing)) if screen.is_terminal and is_root() else None
        self._doing = doing
        self.study = ""  # which of a study's runs this is

    def __enter__(self) -> Self:
        if self._status:
            self._status.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._status:
            self._status.stop()

    def solving(self, name: str, model: Any) -> None:
        self._doing = f"Solving {name} on {model.mesh.num_cells:,} cells"
        self.show(self._doing)

    def reached(self, time: float, end: float) -> None:
        if self._status:
            self.show(f"{self._doing}: t = {fitted(time, 's', 3)} of {fitted(end, 's', 3)}")

    def show(self, text: str) -> None:
        if self._status:
            self._status.update(Text(f"{self.study}{text}"))


def print_outcome(outcome: Outcome) -> None:
    run = outcome.run
    columns = {
        "name": "Quantity",
        "computed": "Computed>",
        "bar": "Error bar",
        "reference": "Closed form>",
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
        say(", ".join(f"{number.name} {number.value:.4g}" for number in run.numbers))
    for line in remarks(run):
        say(line)
    if outcome.found:
        say(outcome.finding(), "bold")
    say(outcome.verdict(), "" if run.passed else "bold red")
