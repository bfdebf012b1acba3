"""A law that is defined outside the library, and declares nothing but its formula, gives the right numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nusselt import (
    Convection,
    Coupled,
    Fixed,
    Heat,
    InputError,
    Material,
    NusseltWarning,
    Perfusion,
    Species,
    steady,
    transient,
)
from nusselt.geometries import interval, rectangle
from nusselt.physics.laws import BoundaryLaw, Setting, VolumeLaw, parameter
from nusselt.physics.quantity import HEAT

pytestmark = pytest.mark.parallel


@dataclass(frozen=True)
class FreeConvection(BoundaryLaw):
    factor: float
    air: float

    def flux(self, u):
        return self.factor * np.abs(self.air - u) ** 0.25 * (self.air - u)


@dataclass(frozen=True)
class MichaelisMenten(VolumeLaw):
    most: Any = parameter("{supply}")
    half: Any = parameter("{field}")

    def supply(self, u):
        return -self.most * u / (self.half + u)


class Drain(VolumeLaw):
    def supply(self):
        return -1.0


def test_a_boundary_law_sets_a_steady_level():
    state = steady(
        Heat(rectangle(0.01, 0.01, size=0.005), Material(k=15), source=1e4, boundary={"xmax": FreeConvection(1.5, 293)})
    )
    assert state.temperature.mean("xmax") == pytest.approx(293 + (100 / 1.5) ** 0.8, rel=1e-9)
    assert state.balance().flows["xmax"] == pytest.approx(-1)
    assert state.balance().relative_error < 1e-8


def test_a_boundary_law_cools_a_plate():
    metal = Material(k=1e6, rho=1000, cp=100)
    history = transient(
        Heat(interval(0.01, size=0.005), metal, boundary={"xmax": FreeConvection(2, 300)}, initial=381), 400
    )
    excess = (81**-0.25 + 2 * 400 / 4000) ** -4
    assert history.final.temperature.mean() == pytest.approx(300 + excess, abs=81e-4)
    assert history.heat_transferred("xmax")[-1] == pytest.approx(history.final.content() - history.at(0).content())


def test_a_volume_law_takes_units_regions_and_a_line_in_the_balance():
    mesh = interval(2, size=0.25, layers={"cells": 1, "gel": 1})
    laws = {"cells": [MichaelisMenten("3 mmol/(L s)", "2 mM"), 0.25], "gel": 0.75}
    state = steady(Species(mesh, 1e7, source=laws))
    assert state.concentration.mean() == pytest.approx(1, rel=1e-6)  # 3 c / (2 + c) = 1
    assert state.balance().terms == pytest.approx({"michaelis menten": -1, "source": 1})


def test_a_volume_law_in_time():
    model = Species(interval(1, size=0.5), 1, source=MichaelisMenten(lambda t: 1 + t, 0.5), decay=0.1, initial=2)
    state = transient(model, 1).final
    right = solve_ivp(lambda t, c: -(1 + t) * c / (0.5 + c) - 0.1 * c, (0, 1), [2], rtol=1e-10, atol=0).y[0, -1]
    assert state.concentration.mean() == pytest.approx(right, abs=2e-4)
    balance = state.balance()
    assert balance.terms == pytest.approx(
        {"michaelis menten": -2 * right / (0.5 + right), "decay": -0.1 * right}, rel=1e-3
    )
    assert balance.generated == pytest.approx(balance.stored)


def test_a_law_reads_other_fields_and_places():
    class Photolysis(VolumeLaw):
        def supply(self, u, T, x):
            return T * x[0] ** 0 - u

    mesh = interval(1, size=0.5)
    heat = Heat(mesh, Material(k=1), boundary={"xmin": Fixed(7)})
    assert steady(Coupled(heat, Species(mesh, 1, source=Photolysis()))).concentration.mean() == pytest.approx(7)
    with pytest.raises(InputError, match="parameter 'T'"):
        steady(Species(mesh, 1, source=Photolysis()))


def test_the_checks_know_new_laws():
    mesh = interval(1, size=0.1)
    with pytest.raises(InputError, match="Nothing sets the level"):
        steady(Heat(mesh, Material(k=1), boundary={"xmax": FreeConvection(0, 300)}))
    with pytest.warns(NusseltWarning, match="the drain is a sink"):
        steady(Species(mesh, 1, source=Drain(), boundary={"xmin": Fixed(0.1)}))
    with pytest.warns(NusseltWarning, match="leaves its physical bounds"):
        steady(Species(mesh, 1e-5, source=MichaelisMenten(1, 1), boundary={"xmin": Fixed(1)}))


def test_the_balance_lists_a_source_and_perfusion_apart():
    model = Heat(interval(2, size=0.5), Material(k=1), source=30, perfusion=Perfusion(10, 310))
    balance = steady(model).balance()
    assert balance.terms == pytest.approx({"source": 60, "perfusion": -60})
    assert balance.generated == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "formula", [lambda self, u: (300 - u) * abs(300 - u) / 20, lambda self, T: -3 * np.maximum(T - 340, 0)]
)
def test_a_false_claim_to_be_linear_changes_no_number(formula):
    def cooled(is_linear):
        law = type("Claimed", (BoundaryLaw,), {"flux": formula, "is_linear": is_linear})()
        metal = Material(k=1e6, rho=1000, cp=100)
        return transient(Heat(interval(0.01, size=0.005), metal, boundary={"xmax": law}, initial=380), 400).final

    assert cooled(False).temperature.mean() < 360
    assert cooled(True).temperature.mean() == pytest.approx(cooled(False).temperature.mean(), abs=1e-6)


def test_a_true_claim_to_be_linear_is_believed():
    def is_believed(law):
        setting = Setting(interval(1, size=0.5), HEAT, [])
        return law.terms(setting, "xmax" if isinstance(law, BoundaryLaw) else law)[0].is_linear

    assert is_believed(Convection(10, 300))
    assert is_believed(Perfusion(10, 300))


def test_mistakes_in_a_law_are_named():
    class Misnamed(BoundaryLaw):
        def supply(self, u):
            return -u

    class Silent(BoundaryLaw):
        def flux(self, u):
            pass

    class Undecorated(BoundaryLaw):
        h: Any = parameter("{transfer}")

    @dataclass(frozen=True)
    class Misspelt(BoundaryLaw):
        h: Any = parameter("{transfr}")

    class ForHeat(BoundaryLaw):
        only_for = "heat"

    mesh = interval(1, size=0.5)
    for law, message in [
        (Misnamed(), "needs a method flux"),
        (Silent(), "returns nothing"),
        (Undecorated(), "needs @dataclass"),
        (Misspelt(1), "'transfr' in braces"),
        (ForHeat(), "where the field is a 'heat'"),
        (Drain(), "in source="),
        (FreeConvection, "Call the class"),
    ]:
        with pytest.raises(InputError, match=message):
            steady(Heat(mesh, Material(k=1), boundary={"xmin": Fixed(300), "xmax": law}))
    with pytest.raises(InputError, match="Give it in boundary="):
        Heat(mesh, Material(k=1), source=FreeConvection(1, 300))
