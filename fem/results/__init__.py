"""What a solve returns, and its files."""

from .. import backend  # noqa: F401

# isort: split
from .balance import Balance
from .field import Field
from .history import History
from .loading import load
from .state import State

__all__ = ["Balance", "Field", "History", "State", "load"]
