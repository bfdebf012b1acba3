"""Questions that take many solves: how sure, which input, what if, and what the measurements imply."""

from .. import backend  # noqa: F401
from .adaptive.loop import adapt
from .convergence import converge, refine
from .estimate import Estimate
from .fitting import Fit, fit
from .inverse import solve_for
from .sweep_table import Sweep
from .sweeping import sweep

__all__ = ["Estimate", "Fit", "Sweep", "adapt", "converge", "fit", "refine", "solve_for", "sweep"]
