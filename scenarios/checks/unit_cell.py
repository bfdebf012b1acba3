"""Up to a fraction of 0.78, the conductivity across the fibres is compared with Rayleigh's series, and that along them
with the mean by volume. The other entries must vanish."""

import numpy as np

from nusselt import Run, analytic


def check(run: Run) -> None:
    p = run.parameters
    skin = (p.resistance or 0) / (p.side * np.sqrt(p.fraction / np.pi))
    is_apart = run.assume("Rayleigh's series converges", p.fraction <= 0.78, f"the fibres fill {p.fraction:g}, of 0.78")
    across = analytic.fibre_array_conductivity(min(p.fraction, 0.78), k_fibre=p.k_fibre, k_matrix=p.k_matrix, skin=skin)
    diagonal = {"x": across, "y": across, "z": p.fraction * p.k_fibre + (1 - p.fraction) * p.k_matrix}
    axes = "xyz"[: p.dim]
    for column, driven in enumerate(axes):
        for axis in axes[: column + 1]:
            exact = diagonal[axis] if axis == driven else 0.0
            run.compare(f"k_{axis}{driven}", exact if is_apart else None, scale=diagonal[axis])
