"""`nusselt sweep`: a scenario at every combination of some values."""

from pathlib import Path
from typing import Annotated

import cyclopts

from ..errors import InputError
from ..scripting.command import Settings, assignments
from ..scripting.loading import load_scenario


def sweep(
    name: str,
    /,
    *,
    vary: Annotated[list[str] | None, cyclopts.Parameter(consume_multiple=True, json_list=False)] = None,
    settings: Settings = None,
    out: Path | None = None,
    workers: int | None = None,
    no_plots: bool = False,
) -> int:
    """Run a scenario at every combination of some values, into a CSV file and a plot. Run it again to resume.

    Parameters
    ----------
    name
        A scenario from `nusselt list`, or the path of your own script.
    vary
        A parameter and its values: "volume=1,2,5 uL", "k=0.2..0.8:4" or "h=10..1000:5:log".
    out
        The folder for the results. Default: results/NAME-sweep.
    workers
        How many points to solve at once. Default: one on each core, or on each MPI rank.
    no_plots
        Draw no plot.
    """
    if not vary:
        raise InputError('Say what to vary, for example: --vary "volume=1,2,5 uL" or --vary "k=0.2..0.8:4".')
    from ..scripting.sweeping import sweep_scenario

    scenario = load_scenario(name)
    folder = (out or Path("results", f"{scenario.name}-sweep")).expanduser()
    varied, fixed = assignments(vary, "--vary"), assignments(settings, "--set")
    return sweep_scenario(scenario, varied, fixed, folder, workers=workers, plots=not no_plots)
