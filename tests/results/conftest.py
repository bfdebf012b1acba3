import numpy as np
import pytest

from nusselt import Contact, Fixed, Flow, Heat, Material, Pressure, steady
from nusselt.geometries import droplet, rectangle


@pytest.fixture(scope="session")
def ball():
    """T = 1 - r^2 in the unit ball, on curved axisymmetric cells."""
    mesh = droplet(4 * np.pi / 3, size=0.15)
    return steady(Heat(mesh, Material(k=1), source=6, boundary={"surface": Fixed(0)})).temperature


@pytest.fixture(scope="session")
def ramp():
    """T = 300 + 100 x on the unit square, with k = 2."""
    ends = {"xmin": Fixed(300), "xmax": Fixed(400)}
    return steady(Heat(rectangle(1, 1, size=0.25), Material(k=2), boundary=ends))


@pytest.fixture(scope="session")
def joint():
    """T = 5 - 2 x up to a contact at x = 1, and 2 - x beyond it, where k is twice as high."""
    mesh, ends = rectangle(2, 1, size=0.5, layers={"a": 1, "b": 1}), {"xmin": Fixed(5), "xmax": Fixed(0)}
    return steady(Heat(mesh, Material(k={"a": 1, "b": 2}), boundary=ends, interfaces={"a/b": Contact(1)}))


@pytest.fixture(scope="session")
def channel():
    """u = 4 y (1 - y) and p = 8 (1 - x) on the unit square."""
    ends = {"xmin": Pressure(8), "xmax": Pressure(0)}
    return steady(Flow(rectangle(1, 1, size=0.25), Material(rho=1, mu=1), boundary=ends, inertia=False))
