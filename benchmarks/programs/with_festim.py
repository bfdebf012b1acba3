"""Thermal desorption in FESTIM, by backward Euler.

Usage: python -m benchmarks.programs.with_festim desorption UNKNOWNS [STEPS]
"""

import sys

import festim
import numpy as np

from . import everyday, problems
from .problems import Outcome


def desorption(unknowns: int, steps: int = 1450) -> Outcome:
    """On the cells of Nusselt's mesh. Its elements are linear, which is accurate enough."""
    nodes, end = np.linspace(0, everyday.DEPTH, round(unknowns / 4) + 1), everyday.RAMP_TIMES[-1]
    tungsten = festim.Material(D_0=everyday.DIFFUSION[0], E_D=everyday.DIFFUSION[1])
    bulk = festim.VolumeSubdomain1D(1, borders=[0, everyday.DEPTH], material=tungsten)
    face = festim.SurfaceSubdomain1D(2, x=0)
    solute, held = festim.Species("solute"), festim.Species("held", mobile=False)
    vacant = festim.ImplicitSpecies(n=everyday.TRAPS, others=[held])
    rates = dict(zip(("k_0", "E_k", "p_0", "E_p"), everyday.TRAPPING + everyday.RELEASE, strict=True))
    outflow = festim.SurfaceFlux(solute, face)
    model = festim.HydrogenTransportProblem(
        mesh=festim.Mesh1D(nodes),
        subdomains=[bulk, face],
        species=[solute, held],
        reactions=[festim.Reaction(reactant=[solute, vacant], product=held, volume=bulk, **rates)],
        initial_conditions=[festim.InitialConcentration(value=everyday.TRAPS, species=held, volume=bulk)],
        boundary_conditions=[festim.FixedConcentrationBC(subdomain=face, value=0, species=solute)],
        temperature=lambda t: everyday.RAMP_START + everyday.RAMP_RATE * t,
        settings=festim.Settings(atol=1e-16, rtol=1e-2, final_time=end, stepsize=festim.Stepsize(end / steps)),
        exports=[outflow],
    )
    model.show_progress_bar = False
    model.initialise()
    model.run()
    return everyday.desorption_error(outflow.data), 2 * len(nodes)


if __name__ == "__main__":
    problems.report(*desorption(*map(int, sys.argv[2:])))
