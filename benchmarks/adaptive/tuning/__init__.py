"""The problems on which the method and the margins of `adapt` were chosen."""

from . import bodies, lines

PROBLEMS = [*lines.PROBLEMS, *bodies.PROBLEMS]
