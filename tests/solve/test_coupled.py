"""Coupled takes its models in any order and number."""

from itertools import permutations

import pytest

from nusselt import Coupled, Fixed, Flow, Heat, Inflow, InputError, Material, Pressure, Species, steady
from nusselt.geometries import rectangle

UNIT = Material(k=1, rho=1, cp=1, mu=1)


@pytest.fixture(scope="module")
def models():
    mesh = rectangle(2, 1, size=0.5)
    flow = Flow(mesh, UNIT, boundary={"xmin": Inflow(1), "xmax": Pressure(0)}, inertia=False)
    heat = Heat(mesh, UNIT, boundary={"xmin": Fixed(300)}, source=1)
    return flow, heat, Species(mesh, 1, boundary={"xmin": Fixed(0)}, source=lambda T: T - 300)


def test_the_order_does_not_matter(models):
    flow, heat, species = models
    for order in permutations(models):
        assert Coupled(*order).flow is flow and {*Coupled(*order).scalars} == {heat, species}
    first, last = (steady(Coupled(*order))["c"].mean() for order in (models, models[::-1]))
    assert last == pytest.approx(first, rel=1e-8) and first > 0.01


def test_one_model_is_enough(models):
    flow, heat, _ = models
    for model in (Coupled(heat), Coupled(None, heat), Coupled(flow=heat)):
        assert model.flow is None and steady(model).temperature.max() == pytest.approx(302)
    assert steady(Coupled(flow=flow)).pressure.max() == pytest.approx(steady(flow).pressure.max())


def test_mistakes(models):
    flow, heat, _ = models
    for given, cause in [
        ((None,), "one or more"),
        ((heat, 3), "not 3"),
        ((flow, flow), "one Flow"),
        ((heat, heat), "each field"),
    ]:
        with pytest.raises(InputError, match=cause):
            Coupled(*given)
