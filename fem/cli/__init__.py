"""The `nusselt` command. Each command imports the solver only when it runs, so that `--help` is quick."""

from collections.abc import Callable, Sequence

import cyclopts

from ..scripting.command import run
from ..scripting.launch import launch, make_app
from .catalogue import list_scenarios, new
from .meshes import inspect, mesh
from .sweeps import sweep


def _verify(*, quick: bool = False) -> int:
    """Run every scenario's comparisons and the published cases.

    Parameters
    ----------
    quick
        Run a subset that takes under a minute.
    """
    from .verify import verify

    return verify(quick=quick)


def _doctor() -> int:
    """Check the installation, and say how to mend what is wrong."""
    from .doctor import doctor

    return doctor()


_COMMANDS: dict[str, Callable[..., int | None]] = {
    "run": run,
    "list": list_scenarios,
    "new": new,
    "sweep": sweep,
    "mesh": mesh,
    "inspect": inspect,
    "verify": _verify,
    "doctor": _doctor,
}


def make_cli() -> cyclopts.App:
    app = make_app("nusselt", "Heat, mass and laminar flow by finite elements. Try: nusselt run droplet")
    for order, (name, command) in enumerate(_COMMANDS.items()):
        app.command(command, name=name, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit status."""
    return launch(make_cli(), arguments)
