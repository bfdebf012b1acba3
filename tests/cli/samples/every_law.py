"""Models that use every law, for the report's statement of the problem."""

from dataclasses import dataclass

import numpy as np

import nusselt as nu
from nusselt.geometries import interval, rectangle
from nusselt.physics.laws import BoundaryLaw, parameter

WIDTH = 0.004


@dataclass(frozen=True)
class FreeConvection(BoundaryLaw):
    factor: object = parameter("1")
    ambient: object = parameter("{field}", ambient=True)
    exponent: float = 0.25

    def flux(self, u):
        return self.factor * abs(self.ambient - u) ** self.exponent * (self.ambient - u)


def bell(x):
    return np.exp(-((x[0] / WIDTH) ** 2))


def layered(run):
    mesh = interval("1 cm", size="1 mm", layers={"wax": "4 mm", "steel": "6 mm"})
    wax = nu.Material(k="2 mW/(cm K)", rho=900, cp=2000, melting=nu.Melting("50 degC", "200 kJ/kg", "2 K"))
    steel = nu.Material(k=nu.Table(["0 degC", "100 degC"], [14, 16], of="T"), rho=7900, cp=480)
    pulse = nu.Schedule([0, "1 s"], ["1 W/cm^3", 0], period="2 s")
    oil = nu.Lump("oil", capacity="4 kJ/(m^2 K)", initial="30 degC")
    heat = nu.Heat(
        mesh,
        {"wax": wax, "steel": steel},
        boundary={
            "xmin": [FreeConvection(1.5, "20 degC"), nu.Radiation(0.9, "20 degC"), nu.Flux(lambda lamp: 99 * lamp)],
            "xmax": nu.Convection(800, oil),
        },
        interfaces={"wax/steel": nu.Contact("1 cm^2 K/W")},
        source={"wax": lambda x, power=3e5: power * bell(x), "steel": pulse},
        initial="25 degC",
    )
    lamp = nu.Thermostat("lamp", sensor="steel", on_below="40 degC", off_above="45 degC")
    run.transient(nu.Coupled(heat, controls=[lamp]), "0.5 s", max_step="0.2 s", name="layered")


def channel(run):
    mesh = rectangle(2, 1, size=0.5, layers={"clear": 1, "bed": 1})
    fluid = {"k": 1, "rho": 1, "cp": 1, "mu": 1, "beta": 1e-3}
    fluids = {"clear": nu.Material(**fluid), "bed": nu.Material(**fluid, permeability=0.5)}
    ends = {"xmin": nu.Inflow(flow_rate=0.1), "xmax": nu.Pressure("1 mbar"), "ymax": nu.Slip()}
    flow = nu.Flow(mesh, fluids, boundary=ends)
    heat = nu.Heat(mesh, fluids, boundary={"xmin": nu.Fixed(300), "ymin": nu.Flux({"clear": 1, "bed": 2})})
    fibres = nu.Fibres(2, "1e4 cm^2/s", (1, 1))
    solute = nu.Species(mesh, fibres, name="a", boundary={"xmin": nu.Fixed(1)}, decay=0.1, soret=0.01, drift=(0, -0.1))
    adsorbed = nu.SurfaceSpecies(mesh, "ymin", name="s")
    langmuir = nu.Reaction(lambda a, s: a * (1 - s) - s, {"a": -1, "s": 1}, on="ymin", heat="2 J/mol", name="Langmuir")
    weight = {"gravity": (0, -9.81), "reference_temperature": "20 degC"}
    model = nu.Coupled(flow, heat, solute, adsorbed, reactions=[langmuir], viscous_heating=True, **weight)
    run.steady(model, name="channel")


def membrane(run):
    mesh = interval(1, size=0.125).with_region("film", lambda x: x[0] <= 0.5)
    mesh = mesh.with_region("gel", "domain", without="film").with_interface("seam", "film", "gel")
    solute = nu.Species(
        mesh,
        {"domain": 1, "film": 2},
        storage={"film": 0.4, "gel": lambda c: c + c**2},
        interfaces={"seam": [nu.Partition(5, "film"), nu.Contact(0.1)]},
        boundary={"xmin": nu.Convection(1, 1)},
        initial=0.1,
    )
    run.transient(solute, 0.1, name="membrane")


def in_a_loop(run):
    for heating in (111.0, 222.0):
        ends = {"xmin": nu.Fixed(300), "xmax": nu.Flux(lambda x: heating * x[0])}  # noqa: B023
        run.steady(nu.Heat(interval(1, size=0.5), nu.Material(k=1), boundary=ends), name=f"heated by {heating:g}")


@nu.scenario(models=nu.Parameter("layered channel membrane in_a_loop", str), tol=nu.Parameter(1e-2, "1"))
def every_law(run):
    for name in run.parameters.models.split():
        globals()[name](run)
