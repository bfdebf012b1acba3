"""Questions that take many solves: how sure, which input, what if, and what the measurements imply."""

from .. import backend  # noqa: F401
from .adaptive.adaptation import adapt
from .convergence import converge, refine
from .estimate import Estimate
from .fitting import Fit, fit
from .inverse import solve_for
from .sweep_table import Sweep
from .sweeping import sweep
from .uncertainty import Sensitivities, sensitivities

__all__ = [
    "Estimate",
    "Fit",
    "Sensitivities",
    "Sweep",
    "adapt",
    "converge",
    "fit",
    "refine",
    "sensitivities",
    "solve_for",
    "sweep",
]
