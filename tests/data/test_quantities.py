import contextlib
import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisproj.data.quantities import format_quantity, parse_bytes, to_si

SEEDED = settings(derandomize=True, deadline=None)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2.7 km/s", "m/s", 2700),
        ("62.5 µs", "s", 62.5e-6),
        ("220 ft", "m", 67.056),
        ("12 1/s", "1/s", 12),
        ("0.6 km/s/km", "1/s", 0.6),
        ("12 s⁻¹", "1/s", 12),
        ("2.45 g/cm³", "kg/m^3", 2450),
        ("30 mGal", "m/s^2", 3e-4),
        ("100 ohm m", "ohm m", 100),
        ("0.25 s/km", "s/m", 2.5e-4),
        ("−12°", "deg", -12),
        ("1 rad", "deg", math.degrees(1)),
        ("20%", "1", 0.2),
        ("1e3", "m", 1000),
        (5, "m", 5),
    ],
)
def test_a_quantity_becomes_exactly_its_value_in_si(text, unit, value):
    assert to_si(text, unit) == value


@pytest.mark.parametrize("text", ["5 s", "1,5 m", "1 000 m", "m", "", "5 m/", "1e999 m", True, [1]])
def test_what_is_not_a_length_is_refused(text):
    with pytest.raises(ValueError, match=r"\w"):
        to_si(text, "m")


@SEEDED
@given(st.decimals(-(10**6), 10**6, places=6))
def test_equivalent_spellings_give_the_same_float(number):
    spellings = [
        f"{number} s",
        f"{number * 1000}ms",
        f"{number * Decimal('1e6')} us",
        float(number),
    ]
    assert {to_si(spelling, "s") for spelling in spellings} == {float(number)}


@SEEDED
@given(st.text("0123456789.,eE+- /^*kmsHz%°²", max_size=12))
def test_any_text_is_a_finite_number_or_a_message(text):
    with contextlib.suppress(ValueError):
        assert math.isfinite(to_si(text))


@SEEDED
@given(st.floats(1e-9, 1e12), st.sampled_from(["s", "m", "m/s^2", "kg/m^3", ""]))
def test_a_formatted_quantity_reads_back(value, unit):
    assert to_si(format_quantity(value, unit), unit) == pytest.approx(value, rel=1e-3)


def test_sizes_are_decimal_unless_they_say_otherwise():
    assert list(map(parse_bytes, ["1.5GB", "2 MiB", "300m", 12])) == [1.5e9, 2**21, 3e8, 12]
