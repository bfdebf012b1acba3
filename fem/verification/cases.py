"""The list of cases."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..scripting.definition import Scenario
from ..scripting.loading import load_scenario, shipped
from . import conduction, electric, enclosure, flow, lumps, media, reactions

_STEEL = {"k2": 45, "rho2": 7800, "cp2": 470}
_COPPER = {"k": 400, "rho": 8900, "cp": 385}

# Every scenario runs at its defaults, and then with these. The cavity runs as de Vahl Davis's benchmark instead.
_VARIANTS: dict[str, list[dict[str, Any]]] = {
    "desorption": [{"depth": "1 nm"}],
    "droplet": [{"dim": 1}, {"dim": 3}, {"h": 500}],
    "furnace": [{"shields": 1}, {"shields": 6}],
    "implant": [{"dim": 3}, {"anisotropy": 1}, {"anisotropy": 100}],
    "muscle": [{"anisotropy": 1}],
    "tissue": [{"dim": 1}, {"dim": 3}, {"perfusion": 20000}],
    "tube": [{"dim": 3}, {"viscous_heating": True, "mu": 20}, {"wall": "0.05 mm", "sigma_wall": "1.4e6"}],
    "unit_cell": [{"dim": 3}, {"fraction": 0.77}, {"resistance": 1e-5}],
    "weld": [{"dim": 2}, {"dim": 3}, {"layer": "10 mm"}, _COPPER | _STEEL, {"current": "20 kA"}],
}


# A variant's quantities that its settings do not touch, and that would be counted twice.
_REPEATS = {
    "droplet, h=500": ("radius",),
    "muscle, anisotropy=1": ("release_with_decay", "release_with_coating", "release_with_scar"),
}


@dataclass(frozen=True)
class Case:
    name: str
    scenario: Scenario
    settings: dict[str, Any] = field(default_factory=dict)
    quick: bool = True
    repeats: tuple[str, ...] = ()


def cases() -> Iterator[Case]:
    for name in sorted(shipped().keys() - {"cavity"}):
        yield Case(name, scenario := load_scenario(name))
        for settings in _VARIANTS.get(name, []):
            label = "copper to steel" if "k2" in settings else ", ".join(f"{k}={v}" for k, v in settings.items())
            title = f"{name}, {label}"
            yield Case(title, scenario, settings, quick=False, repeats=_REPEATS.get(title, ()))
    yield Case("NAFEMS T2", conduction.nafems_t2)
    yield Case("NAFEMS T3", conduction.nafems_t3)
    yield Case("NAFEMS T4", conduction.nafems_t4)
    yield Case("Spherical heater in an enclosure", enclosure.spherical_heater)
    yield Case("ISO 10211 case 1", conduction.iso_10211)
    yield Case("Joule heat in a shell", electric.spherical_shell)
    yield Case("Kohlrausch", electric.kohlrausch)
    yield Case("Wire at a held current", electric.held_current)
    yield Case("Freundlich's isotherm", media.sorption_wave)
    yield Case("Thermodiffusion", media.thermodiffusion)
    yield Case("Periodic heated pipe", media.periodic_pipe)
    yield Case("Brinkman's channel", media.brinkman_channel)
    yield Case("Binding in a slab", reactions.binding)
    yield Case("Uptake by a surface", reactions.surface_uptake)
    yield Case("Langmuir at rest", reactions.langmuir)
    yield Case("Coated catalyst", reactions.coated_catalyst)
    yield Case("Stirred bath", lumps.stirred_bath)
    yield Case("PI control", lumps.pi_control)
    yield Case("Thermostat", lumps.thermostat)
    for power in (3, 4, 5, 6):
        yield Case(
            f"de Vahl Davis, Ra 1e{power}", load_scenario("cavity"), {"rayleigh": 10**power}, quick=power in (3, 5)
        )
    yield Case("Schaefer-Turek 2D-1", flow.schaefer_turek, quick=False)
    yield Case("Graetz", flow.graetz)
    yield Case("Graetz, Pe 5", flow.graetz, {"peclet": 5})
    yield Case("Square duct, 3-D", flow.square_duct, quick=False)
