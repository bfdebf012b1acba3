"""Units as people type them. The expected values are worked out from the units' definitions."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pint
import pytest

from nusselt import InputError
from nusselt.values.units import from_si, parse, to_si, to_si_array
from nusselt.values.units.symbols import EVERYDAY

BTU_PER_HOUR_DEGF = 1055.056 / 3600 * 1.8

# These must not load Pint.
EVERYDAY_VALUES = {
    "m": {
        **dict.fromkeys(["1.5 mm", "1,5 mm", "1.500 mm", "1,5000 mm", "1.5mm", " 1.5\u00a0mm\n", "1 500 µm"], 1.5e-3),
        **dict.fromkeys(["1.5e-3", "1,5E-3 m", "1.5 x 10^-3 m", "1,5×10⁻³ m", "1500 microns", "1.5 * mm"], 1.5e-3),
        **dict.fromkeys(["1,500.5 mm", "1.500,5 mm", "1'500.5 mm", "1,500,500 um"], 1.5005),
        "0,500 mm": 0.5e-3,
        "−2 cm": -0.02,
        "1/4 in": 0.00635,
    },
    "m^2": dict.fromkeys(["2 m²", "2 m2", "2 m^2", "2 m**2", "2e4 cm²", "2 square m"], 2),
    "m^3": dict.fromkeys(["10 µL", "10 μl", "10 uL", "10 mm³", "0.01 cc"], 1e-8),
    "m^3/s": dict.fromkeys(["6 ml/min", "6 mL min-1", "0.36 L/h", "6 ml per minute"], 1e-7),
    "s": dict.fromkeys(["1.5 h", "90 min", "5400 sec", "90 Minutes", "0.0625 days", "5.4e6 ms"], 5400),
    "K": {
        **dict.fromkeys(["20 °C", "20°C", "20 degC", "20 deg C", "20 C", "20 ℃", "20 ºC", "20 DEG C"], 293.15),
        **dict.fromkeys(["68 °F", "68 degF", "527.67 °R", "293.15 K", "20 degrees Celsius"], 293.15),
        **dict.fromkeys(["-40 °C", "-40 °F"], 233.15),
        **dict.fromkeys(["0 K", "-273.15 degC", "-459.67 degF"], 0),
        "5 mK": 0.005,
    },
    "W/(m K)": {
        **dict.fromkeys(["2 W/mK", "2 W/(mK)", "2 W/m/K", "2 W/m K", "2 W/m.K", "2 W/m·K", "2 W/m-K", "2 W/m*K"], 2),
        **dict.fromkeys(["2 W m-1 K-1", "2 W m⁻¹ K⁻¹", "2 Wm-1K-1", "2 W mK-1", "2 W/m°C", "2 W/(m degC)"], 2),
        **dict.fromkeys(["1 cal/(cm s degC)", "1 cal/s-cm-°C"], 418.4),
        "2 mW/mK": 0.002,
        "2 W/cmK": 200,
        "2 W/mmK": 2000,
        "2 W/(m °F)": 3.6,
    },
    "W/(m^2 K)": dict.fromkeys(["25 W/m2K", "25 W/m²K", "25 W/m^2/K", "25 W/m2°C", "2.5 mW/cm2-K"], 25),
    "J/(kg K)": dict.fromkeys(["4184 J/kg-K", "4184 J/kgK", "4.184 kJ/kg°C", "4.184 KJ/Kg.K", "1 cal/g/C"], 4184),
    "1/K": dict.fromkeys(["18e-6 1/K", "18e-6/K", "18e-6 K-1", "18 µm/mK", "1e-5 /°F"], 18e-6),
    "Pa s": dict.fromkeys(["1 cP", "1 mPa s", "1 mPas", "1 mPa·s", "0.001 kg/ms"], 1e-3),
    "m/s": dict.fromkeys(["3 m/s", "3 ms-1", "3 mm/ms", "10.8 km/h"], 3),
    "1/s": {"3 ms-1": 3000, "6/min": 0.1, "6 ml/(100 ml min)": 1e-3, "6 ml/min/100ml": 1e-3},
    "m^2 K/W": dict.fromkeys(["1e-4 m2K/W", "1 K cm²/W", "100 mm2°C/W"], 1e-4),
    "mol/m^3": dict.fromkeys(["2 mM", "2 mmol/L", "2000 µM", "0.002 M"], 2),
    "kg/m^3": dict.fromkeys(["1 g/cm3", "1 g/cc", "1000 kgm-3"], 1000),
    "Pa": {"2 bar": 2e5, "1 atm": 101325, "2 N/mm2": 2e6},
    "1": {"90 %": 0.9, "0,9": 0.9},
}
RARER_VALUES = [
    ("1 Btu/(h ft degF)", "W/(m K)", BTU_PER_HOUR_DEGF / 0.3048),
    ("1 BTU/hr-ft2-F", "W/(m^2 K)", BTU_PER_HOUR_DEGF / 0.3048**2),
    ("2 watt per meter kelvin", "W/(m K)", 2),
    ("2 mol/dm3", "mol/m^3", 2000),
    ("2 hPa", "Pa", 200),
    ("760 Torr", "Pa", 101325),
    ("1 mm Hg", "Pa", 13595.1 * 9.80665e-3),
    ("5 msec", "s", 0.005),
    ("5 mcl", "m^3", 5e-9),
    ("2 weeks", "s", 14 * 86400),
]
EVERYDAY_CASES = [(text, unit, si) for unit, values in EVERYDAY_VALUES.items() for text, si in values.items()]


@pytest.fixture(scope="module")
def quantity():
    return pint.UnitRegistry().Quantity


@pytest.mark.parametrize(("text", "unit", "si"), EVERYDAY_CASES + RARER_VALUES)
def test_text_gives_the_intended_value(text, unit, si):
    assert to_si(text, unit, "value") == pytest.approx(si, rel=1e-13, abs=0)


def test_everyday_units_do_not_load_pint():
    code = (
        "import sys; from nusselt.values.units import to_si\n"
        f"for text, unit, _ in {EVERYDAY_CASES!a}:\n"
        "    to_si(text, unit, 'value')\n"
        "    assert 'pint' not in sys.modules, ascii(text)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_everyday_symbols_agree_with_pint(quantity):
    for symbol in EVERYDAY.keys() - {"mcal"}:  # to Pint, mc is also micro
        theirs = quantity(3.0, symbol).to_base_units()
        ours, unit = parse(f"3 {symbol}")
        assert ours == pytest.approx(theirs.magnitude, rel=1e-13, abs=0), symbol
        assert quantity(1, unit).dimensionality == theirs.dimensionality, symbol


def test_decimal_units_give_the_very_float_that_one_would_type():
    assert to_si("10 uL", "m^3", "volume") == 1e-8
    assert to_si("0.07 mm", "m", "size") == 7e-5


@pytest.mark.parametrize(("text", "kelvin"), [("5 degC", 5), ("9 °F", 5), ("-5 °C", -5), ("5 delta_degC", 5)])
def test_a_degree_is_a_difference_where_the_parameter_is_one(text, kelvin):
    assert to_si(text, "K", "interval", difference=True) == kelvin


@pytest.mark.parametrize(
    ("value", "unit", "reason"),
    [
        ("1,500 mm", "m", "ambiguous: write 1500 or 1.500"),
        ("1,50,0 mm", "m", "not a number"),
        ("5 kg", "m", "is a mass, where a unit like m is needed"),
        ("5 W/mK", "W/(m^2 K)", "is a conductivity"),
        ("5 ms", "m/s", "is a time"),
        ("5 mm/ms", "1/s", "is a speed"),
        ("0.5 ml/ml/s", "W/(m^3 K)", "blood's density and specific heat"),
        ("1 cSt", "Pa s", "kinematic viscosity"),
        ("5 blorps", "m", "'blorps' is not a known unit"),
        ("300 k", "K", "try K"),
        ("5 c", "m/s", "try C"),
        ("5 kpa", "Pa", "try kPa"),
        ("5 dB", "1", "not a known unit"),
        ("mm", "m", "does not start with a number"),
        ("", "m", "does not start with a number"),
        ("2 3 mm", "m", "out of place"),
        ("1 1/4 in", "m", "out of place"),
        ("5 ft 3 in", "m", "out of place"),
        ("1 m + 2 mm", "m", "no place"),
        ("5 W/(m K", "W/(m K)", "brackets"),
        ("5 W/", "W", "incomplete"),
        ("5 m^999999999", "m", "unlikely power"),
        ("1e999 m", "m", "finite"),
        ("1e308 km", "m", "too large"),
        (10**400, "m", "too large"),
        (float("nan"), "m", "finite"),
        (-5, "K", 'write "-5 degC"'),
        ("-300 degC", "K", "absolute zero"),
        ("20 delta_degC", "K", "temperature difference"),
        *((value, "m", "one number is needed") for value in (None, True, 1j, [1.0], b"1 m")),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_the_parameter_and_the_cause(value, unit, reason):
    with pytest.raises(InputError, match=r"^thickness = ") as refusal:
        to_si(value, unit, "thickness")
    assert reason in str(refusal.value)


@pytest.mark.parametrize("number", [2, 2.0, np.float32(2), np.int64(2), np.array(2.0), Fraction(2), Decimal(2)])
def test_a_bare_number_is_si(number):
    si = to_si(number, "K", "value")
    assert (type(si), si) == (float, 2.0)


def test_pint_quantities(quantity):
    assert to_si(quantity(20, "degC"), "K", "value") == 293.15
    assert to_si(quantity(9, "degF"), "K", "value", difference=True) == 5
    assert to_si(quantity(1, "cal/(cm*s*delta_degC)"), "W/(m K)", "value") == pytest.approx(418.4)
    assert to_si_array(quantity([[0, 100]], "degC"), "K", "value").tolist() == [[273.15, 373.15]]
    with pytest.raises(InputError, match="is a time"):
        to_si_array(quantity([1, 2], "s"), "m", "value")


def test_arrays_may_mix_spellings(quantity):
    assert to_si_array([["1 mm", 0.002], (quantity(3, "mm"), "0,4 cm")], "m", "x").tolist() == [
        [0.001, 0.002],
        [0.003, 0.004],
    ]


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([[1, 2], [3]], "differ in length"),
        (np.array([1, np.nan, 3]), "finite"),
        (np.array([300, -5]), "absolute zero"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
        (np.array([1j]), "one number"),
    ],
)
def test_arrays_are_checked_throughout(values, reason):
    with pytest.raises(InputError, match=reason):
        to_si_array(values, "K", "initial")


@pytest.mark.parametrize(
    ("value", "expected"),
    [("2 W/mK", (2, "W/(m K)")), ("2 mK", (0.002, "K")), ("2 mK/s", (0.002, "K/s")), (2, (2, "1"))],
)
def test_the_likeliest_reading_is_taken_where_no_dimension_is_known(value, expected):
    assert parse(value) == expected


def test_si_values_are_shown_in_other_units():
    assert from_si(373.15, "°F") == pytest.approx(212)
    assert from_si(5, "°F", difference=True) == pytest.approx(9)
    assert from_si([1e-7, 2e-7], "ml/min") == pytest.approx([6, 12])
