"""Closed-form solutions of heat, mass and momentum transfer, on NumPy and SciPy alone.

Arguments and results are plain SI numbers, without unit strings. Positions and times may be arrays,
which broadcast. An argument outside its range raises `InputError`. A closed form is a limit, and these
functions do not test whether it applies to your problem.
"""

from .composite import fibre_array_conductivity
from .conduction import plate_centre_time, plate_rise, sphere_centre_time, sphere_radius, sphere_rise
from .desorption import redhead_peak, redhead_rate
from .ducts import (
    graetz_developed_nusselt,
    graetz_mean_nusselt,
    graetz_nusselt,
    poiseuille_pressure_drop,
    poiseuille_velocity,
    square_duct_friction,
    square_duct_nusselt,
    tube_bulk_rise,
    tube_nusselt,
    tube_rise,
)
from .film import film_mean_sherwood, film_sherwood, film_velocity, penetration_sherwood
from .half_space import half_space_absorbed, half_space_depth, half_space_flux, half_space_rise
from .implant import (
    implant_field,
    implant_reach,
    implant_release,
    reach_with_decay,
    release_with_coating,
    release_with_decay,
    release_with_scar,
)
from .melting import Neumann
from .tissue import tissue_heat_loss, tissue_temperature
from .weld import Weld

__all__ = [
    "Neumann",
    "Weld",
    "fibre_array_conductivity",
    "film_mean_sherwood",
    "film_sherwood",
    "film_velocity",
    "graetz_developed_nusselt",
    "graetz_mean_nusselt",
    "graetz_nusselt",
    "half_space_absorbed",
    "half_space_depth",
    "half_space_flux",
    "half_space_rise",
    "implant_field",
    "implant_reach",
    "implant_release",
    "penetration_sherwood",
    "plate_centre_time",
    "plate_rise",
    "poiseuille_pressure_drop",
    "poiseuille_velocity",
    "reach_with_decay",
    "redhead_peak",
    "redhead_rate",
    "release_with_coating",
    "release_with_decay",
    "release_with_scar",
    "sphere_centre_time",
    "sphere_radius",
    "sphere_rise",
    "square_duct_friction",
    "square_duct_nusselt",
    "tissue_heat_loss",
    "tissue_temperature",
    "tube_bulk_rise",
    "tube_nusselt",
    "tube_rise",
]
