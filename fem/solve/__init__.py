"""From a model to its results."""

from .steady_state import steady
from .time_course import transient

__all__ = ["steady", "transient"]
