"""Problems that played no part in tuning `adapt`. Whoever tunes on them must write new ones."""

from . import corners, fluids, lines, planes, revolved, solids, transients

PROBLEMS = [
    problem for part in (lines, planes, corners, revolved, solids, fluids, transients) for problem in part.PROBLEMS
]
