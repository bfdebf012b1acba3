"""Linear solvers, Newton's method and time integration."""

from .. import backend  # noqa: F401
