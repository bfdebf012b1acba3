"""Numbers, strings and Pint quantities in; SI out."""

from .convert import from_si, parse, to_si, to_si_array

__all__ = ["from_si", "parse", "to_si", "to_si_array"]
