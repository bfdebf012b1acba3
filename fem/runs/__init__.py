"""Scenarios: scripts that state a problem, and what a run of one prints and saves. Importing this loads no solver."""

from .loading import load, shipped
from .parameters import Parameter
from .run import Run
from .scenario import Scenario, scenario

__all__ = ["Parameter", "Run", "Scenario", "load", "scenario", "shipped"]
