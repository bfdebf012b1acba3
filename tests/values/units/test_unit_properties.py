"""Whatever is typed gives the right value or an InputError: never another number, nor another exception."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusselt import InputError
from nusselt.values.units import parse, to_si, to_si_array

SIZES = {
    "m": {"m": 1, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "ft": 0.3048, "in": 0.0254},
    "s": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600},
    "kg": {"kg": 1, "g": 1e-3, "mg": 1e-6, "lb": 0.45359237},
    "K": {"K": 1, "°C": 1, "degC": 1, "°F": 5 / 9},
    "W": {"W": 1, "mW": 1e-3, "kW": 1e3},
    "J": {"J": 1, "kJ": 1e3, "cal": 4.184},
    "mol": {"mol": 1, "mmol": 1e-3},
}
# Each SI unit as the symbol above the line with its power, then those below it.
COMPOUNDS = {
    "W/(m K)": [("W", 1), ("m", 1), ("K", 1)],
    "W/(m^2 K)": [("W", 1), ("m", 2), ("K", 1)],
    "W/m^3": [("W", 1), ("m", 3)],
    "J/(kg K)": [("J", 1), ("kg", 1), ("K", 1)],
    "J/(m s K)": [("J", 1), ("m", 1), ("s", 1), ("K", 1)],
    "kg/(m s)": [("kg", 1), ("m", 1), ("s", 1)],
    "m^2/s": [("m", 2), ("s", 1)],
    "m/s": [("m", 1), ("s", 1)],
    "mol/(m^2 s)": [("mol", 1), ("m", 2), ("s", 1)],
}
RAISINGS = [
    lambda power: f"^{power}",
    lambda power: f"**{power}",
    str,
    lambda power: str(power).translate(str.maketrans("-123", "⁻¹²³")),
]


@st.composite
def compound_units(draw, joints):
    """The text of a unit, the SI unit of its dimension, and its size."""
    needed = draw(st.sampled_from(sorted(COMPOUNDS)))
    raised, joint = draw(st.sampled_from(RAISINGS)), draw(st.sampled_from(joints))
    layout = draw(st.sampled_from(["{}/({})", "{}/{}", "slashes", "negative powers"]))
    words, size = [], 1.0
    for base, power in COMPOUNDS[needed]:
        symbol = draw(st.sampled_from(sorted(SIZES[base])))
        size *= SIZES[base][symbol] ** (-power if words else power)
        written = -power if words and layout == "negative powers" else power
        words.append(symbol + (raised(written) if written != 1 else ""))
    if layout == "slashes":
        return "/".join(words), needed, size
    if layout == "negative powers":
        return joint.join(words), needed, size
    return layout.format(words[0], joint.join(words[1:])), needed, size


@settings(max_examples=150)
@given(compound_units([" ", "*", "·", ".", "-"]), st.floats(1e-9, 1e9))
def test_separated_symbols_are_always_read(unit, number):
    text, needed, size = unit
    assert to_si(f"{number!r} {text}", needed, "value") == pytest.approx(number * size, rel=1e-12, abs=0)


@settings(max_examples=150)
@given(compound_units([""]))
def test_symbols_run_together_are_read_right_or_refused(unit):
    text, needed, size = unit
    try:
        si = to_si(f"3 {text}", needed, "value")
    except InputError:
        return
    assert si == pytest.approx(3 * size, rel=1e-12, abs=0)


@given(compound_units([" ", "·"]), st.sampled_from(["m", "s", "K", "kg", "W/m^2", "Pa", "1"]))
def test_another_dimension_is_refused(unit, needed):
    with pytest.raises(InputError):
        to_si(f"3 {unit[0]}", needed, "value")


@settings(max_examples=150)
@given(st.integers(0, 10**8), st.integers(0, 4), st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]))
def test_numbers_are_read_right_in_every_country_or_called_ambiguous(digits, places, marks):
    number, decimal, group = digits / 10**places, marks[0], marks[1:]
    text = f"{number:,.{places}f}".translate({ord("."): decimal, ord(","): group})
    lone_mark = len(text) in (5, 6, 7) and text[0] != "0" and text[:-4].isdigit() and text[-3:].isdigit() and text[-4]
    if lone_mark == ",":
        with pytest.raises(InputError, match="ambiguous"):
            to_si(f"{text} m", "m", "value")
    else:  # a lone point is always a decimal point
        assert to_si(f"{text} m", "m", "value") == (float(text) if lone_mark == "." else number)


@given(st.floats(-273, 1e4))
def test_temperature_scales_agree(celsius):
    for text in (f"{celsius!r} °C", f"{celsius * 1.8 + 32!r} °F"):
        assert to_si(text, "K", "value") == pytest.approx(celsius + 273.15, abs=1e-9)


PIECES = [*"0123459 .,-+*/^()eE²⁻°µ%_'", "m", "K", "W", "degC", "ft", "min", "inch", "10^", "1/", "999", "٣", "(1/2)"]


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.sampled_from(["m", "K", "1"]))
def test_any_text_gives_a_finite_number_or_an_input_error(text, needed):
    for read in (lambda: to_si(text, needed, "value"), lambda: parse(f"2 {text}")[0]):
        try:
            si = read()
        except InputError:
            continue
        assert math.isfinite(si)


@given(st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.binary(), st.lists, max_leaves=6))
def test_any_nesting_gives_the_same_numbers_or_an_input_error(values):
    def as_floats(item):
        return [as_floats(part) for part in item] if isinstance(item, list) else float(item)

    try:
        si = to_si_array(values, "m", "value")
    except InputError:
        return
    assert si.tolist() == as_floats(values)
