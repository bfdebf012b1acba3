"""Scenarios: scripts that state a problem, and what a run of one prints and saves. Importing this loads no solver."""

from .definition import Scenario, scenario
from .loading import load_scenario, shipped
from .parameters import Parameter
from .run import Run

__all__ = ["Parameter", "Run", "Scenario", "load_scenario", "scenario", "shipped"]
