"""The resistance at the start is compared with that of a spheroid in an unbounded medium. The lesion has no closed
form."""

import numpy as np

from nusselt import Run


def check(run: Run) -> None:
    p = run.parameters
    run.number("Perfusion modulus", p.length * np.sqrt(p.perfusion / p.k), "L √(W/k)")
    focus = np.sqrt(p.length**2 - p.radius**2)
    run.compare("cold_resistance", np.log((p.length + focus) / p.radius) / (2 * np.pi * p.sigma * focus))
