"""The discrete equations: weak forms, their coefficients, surface terms and constraints."""

from .. import backend  # noqa: F401
