"""Without fibres, the release with decay, with a coating and with scar each has a closed form. The time to steady state
is compared only where the anisotropy is 1."""

import numpy as np

from nusselt import Run, analytic


def check(run: Run) -> None:
    p = run.parameters
    a, diffusion_time = p.radius, p.radius**2 / p.d_across
    run.assume("The 1-D limit applies", False, "flow and fibres each break the symmetry of the sphere")
    run.number("Thiele", np.sqrt(p.decay * diffusion_time), "a √(decay/D)")
    run.number("Biot", p.h * a / p.d_across, "h a/D")
    run.number("Peclet", p.blood_speed * a / p.d_across, "U a/D")

    given = {"radius": a, "diffusivity": p.d_across, "concentration": p.concentration}
    scar = {"scar_radius": a + p.scar, "scar_diffusivity": p.d_scar}
    run.compare("release_with_decay", float(analytic.release_with_decay(**given, decay=p.decay)))
    run.compare("release_with_coating", analytic.release_with_coating(**given, h=p.h))
    run.compare("release_with_scar", analytic.release_with_scar(**given, **scar))
    if p.anisotropy == 1:
        run.compare("time_to_steady", 100 * diffusion_time / np.pi)
