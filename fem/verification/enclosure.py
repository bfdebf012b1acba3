"""Radiation between surfaces."""

from .. import Enclosure, Heat, Material, Run, scenario
from ..geometries import interval


@scenario()
def spherical_heater(run: Run) -> None:
    """A heated shell inside one of insulation, from nemocrys/elmer-verification. The figures are its closed form."""
    layers = {"heater": 0.1, "gap": 0.4, "insulation": 0.1}
    mesh = interval(0.6, origin=0.4, size=0.01, symmetry="spherical", layers=layers, gaps=["gap"])
    model = Heat(
        mesh,
        {"heater": Material(k=20), "insulation": Material(k=0.5)},
        source={"heater": 30e3 / mesh.measure("heater")},
        enclosures=[Enclosure({"heater/gap": 0.8, "gap/insulation": 0.5, "xmax": 0.5}, ambient="300 K")],
    )
    temperature = run.steady(model).temperature
    for radius, exact in {1: 551.194, 0.9: 1081.710, 0.5: 1130.198, 0.4: 1155.636}.items():
        run.quantity(f"T({radius})", temperature.at([radius]), "K", reference=exact, scale=1155.636 - 300)
