import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusselt import Fixed, Heat, InputError, Material, NusseltWarning, Species, Table, steady
from nusselt.geometries import interval


def test_it_interpolates_in_si():
    table = Table(["0 degC", "100 °C"], ["1 W/mK", "0.03 W/cmK"], of="T")
    assert table(298.15) == pytest.approx(1.5)
    assert table("122 °F") == pytest.approx(2)
    assert table(np.array([[273.15], [373.15]])).tolist() == [[1], [3]]


def test_it_takes_pint_arrays():
    quantity = pint.get_application_registry().Quantity
    table = Table(quantity([0, 2], "min"), quantity([20, 40], "degC"), of="t")
    assert table(30) == pytest.approx(298.15)


def test_it_keeps_its_own_copy_of_the_points():
    x, y = np.array([0.0, 1.0]), np.array([2.0, 4.0])
    table = Table(x, y, of="t")
    x[1] = y[1] = 100
    assert table(0.5) == table.checked("W/m^2", "flux")(0.5) == 3


def test_use_outside_the_range_holds_the_end_value_and_warns_once():
    table = Table([300, 400], [1, 2], of="T")
    assert table(400 + 1e-11) == 2  # rounding is no cause to warn
    with pytest.warns(NusseltWarning, match="covers T = 300 to 400 K.* at 500 K") as caught:
        assert [table(500), table(200), table(600)] == [2, 1, 2]
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("x", "y", "of", "reason"),
    [
        ([0, 1], [1, 2], "temperature", "Valid names: t, T, c"),
        ([0, 1, 2], [1, 2], "t", "same length"),
        ([0], [1], "t", "at least two"),
        ([], [], "t", "at least two"),
        (0, 1, "t", "flat lists"),
        ([0, 1, 1, 2], [1, 2, 3, 4], "t", "two values for one x, at index 2"),
        ([0, 2, 1, 3], [1, 2, 3, 4], "t", "turns back at index 2"),
        ([0, 1], [1, np.nan], "t", "finite"),
        (["0 m", "1 m"], [1, 2], "t", "is a length"),
        ([0, 1], ["1 W", "2 m"], "t", "is a length"),
        ([-20, 20], [1, 2], "T", "absolute zero"),
    ],
)
def test_unusable_points_are_refused(x, y, of, reason):
    with pytest.raises(InputError, match=reason):
        Table(x, y, of=of)


def test_the_unit_must_suit_the_parameter():
    with pytest.raises(InputError, match=r"k from the table.*is a density"):
        Material(k=Table([300, 400], ["1 kg/m3", "2 kg/m3"], of="T"))


@given(st.dictionaries(st.integers(0, 1000), st.floats(-1e6, 1e6), min_size=2), st.booleans(), st.floats(0, 1))
def test_values_lie_on_the_straight_lines_between_points(points, descending, share):
    x = sorted(points, reverse=descending)
    y = [points[key] for key in x]
    table = Table(x, y, of="c")
    assert table(x).tolist() == y
    assert table(x[0] + share * (x[1] - x[0])) == pytest.approx(y[0] + share * (y[1] - y[0]), abs=1e-6)


def test_a_concentration_by_mass_is_never_taken_for_a_molar_one(folder):
    (folder / "D.csv").write_text("c [mg/mL],D [mm2/s]\n0,1\n2,3\n")
    by_mass, molar = Table.read(folder / "D.csv"), Table(["0 mM", "2 mM"], [1e-6, 3e-6], of="c")

    def flow(table, high):
        ends = {"xmin": Fixed(high), "xmax": Fixed(0)}
        return steady(Species(interval(1, size=0.05), table, boundary=ends)).species_flow("xmin")

    assert flow(by_mass, "2 g/L") == pytest.approx(4e-6)  # the integral of D over concentration
    assert flow(Table([0, 2], molar.y, of="c"), "2 g/L") == pytest.approx(4e-6)
    for table, high in ((by_mass, "2 mM"), (molar, "2 g/L")):
        with pytest.raises(InputError, match="both by mass or both by amount"):
            flow(table, high)


@pytest.mark.parallel
def test_a_solve_uses_a_file_and_holds_its_end_value(folder, comm):
    path = folder / "k.csv"
    if comm.rank == 0:
        path.write_text("T (°C);k (W/mK)\n50;2,5\n0;1,5\n", encoding="cp1252")
    comm.barrier()
    ends = {"xmin": Fixed("100 degC"), "xmax": Fixed("0 degC")}
    model = Heat(interval(1, size=0.01), Material(k=Table.read(path)), boundary=ends)
    with pytest.warns(NusseltWarning, match="outside that range") as caught:
        flow = steady(model).heat_flow("xmin")
    assert len(caught) == 1
    assert flow == pytest.approx(2.0 * 50 + 2.5 * 50, rel=1e-4)  # the integral of k over temperature
