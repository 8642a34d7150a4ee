"""Numbers with units, converted exactly so that equivalent spellings give the same value.

Values are SI, except that angles are degrees.
"""

import functools
import math
import re
from fractions import Fraction
from typing import NamedTuple

from seisproj.data.errors import suggestion

_BASES = ("m", "s", "kg", "deg", "ohm")


class Unit(NamedTuple):
    """A multiple of the SI unit whose powers of (m, s, kg, deg, ohm) are `dimension`."""

    scale: Fraction
    dimension: tuple[int, ...]


def _unit(scale: str | float, **powers: int) -> Unit:
    return Unit(Fraction(scale), tuple(powers.get(base, 0) for base in _BASES))


_SPELLINGS = {
    "1": _unit(1),
    "% percent": _unit("1/100"),
    "m metre metres meter meters": _unit(1, m=1),
    "km": _unit(1000, m=1),
    "cm": _unit("1/100", m=1),
    "mm": _unit("1/1000", m=1),
    "ft foot feet": _unit("0.3048", m=1),
    "s sec second seconds": _unit(1, s=1),
    "ms msec millisecond milliseconds": _unit("1/1000", s=1),
    "us µs μs": _unit("1/1000000", s=1),
    "ns": _unit("1/1000000000", s=1),
    "min": _unit(60, s=1),
    "h": _unit(3600, s=1),
    "Hz hz": _unit(1, s=-1),
    "kHz": _unit(1000, s=-1),
    "mHz": _unit("1/1000", s=-1),
    "deg ° degree degrees": _unit(1, deg=1),
    "rad": _unit(180 / math.pi, deg=1),
    "kg": _unit(1, kg=1),
    "g": _unit("1/1000", kg=1),
    "cc": _unit("1/1000000", m=3),
    "Gal": _unit("1/100", m=1, s=-2),
    "mGal": _unit("1/100000", m=1, s=-2),
    "uGal µGal μGal": _unit("1/100000000", m=1, s=-2),
    "ohm Ohm Ω": _unit(1, ohm=1),
    "ohmm Ohmm Ωm": _unit(1, ohm=1, m=1),
    "S": _unit(1, ohm=-1),
    "mS": _unit("1/1000", ohm=-1),
}
_UNITS = {name: unit for names, unit in _SPELLINGS.items() for name in names.split()}
_DIMENSION_NAMES = {
    "1": "a plain number",
    "m": "a length",
    "s": "a time",
    "Hz": "a frequency or a velocity gradient",
    "m/s": "a velocity",
    "s/m": "a slowness",
    "1/m": "a curvature",
    "deg": "an angle",
    "kg/m^3": "a density",
    "m/s^2": "an acceleration",
    "ohm m": "a resistivity",
}
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?)\s*(.*?)\s*"
)
_FACTOR = re.compile(r"(.+?)(?:\^?(-?\d))?")
_SUPERSCRIPTS = str.maketrans("¹²³⁻−", "123--")


@functools.lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit:
    """A product or quotient of known units, such as "km/s", "g/cm^3" or "ohm m"."""
    scale, dimension = Fraction(1), [0] * len(_BASES)
    for position, part in enumerate(text.translate(_SUPERSCRIPTS).split("/")):
        factors = re.findall(r"[^\s*·]+", part)
        if position and not factors:
            raise ValueError(f'the unit "{text}" has nothing after "/".')
        for factor in factors:
            name, digits = _FACTOR.fullmatch(factor).groups()  # type: ignore[union-attr]
            if name not in _UNITS:
                common = [names.split()[0] for names in _SPELLINGS][1:]
                raise ValueError(f'unknown unit "{factor}"{suggestion(name, common)}')
            power = int(digits or 1) * (-1 if position else 1)
            scale *= _UNITS[name].scale ** power
            dimension = [a + power * b for a, b in zip(dimension, _UNITS[name][1], strict=True)]
    return Unit(scale, tuple(dimension))


def conversion(unit: str, to: str) -> float:
    """The factor that turns a number in `unit` into one in `to`."""
    _require_dimension(unit, to, shown=unit)
    return float(parse_unit(unit).scale / parse_unit(to).scale)


def split_quantity(text: str) -> tuple[Fraction, str]:
    """The number and the unit, which may be empty, of text such as "120 Hz"."""
    match = _QUANTITY.fullmatch(text.replace("−", "-")) if len(text) < 200 else None
    if not match or match[2].startswith((",", ".")) or re.match(r"\d(?!\s*/)", match[2]):
        raise ValueError(
            f'"{text}" is not a quantity. Write a number, with a decimal point and no thousands '
            'separator, and then a unit: "2.5 km".'
        )
    parse_unit(match[2])
    return Fraction(match[1]), match[2]


def to_si(value: object, unit: str | None = None) -> float:
    """A string with a unit, or a bare number, in SI. With `unit`, its dimension must match."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f'expected a quantity such as "10 {unit or "m"}", not {value!r}.')
    number: Fraction | float
    if isinstance(value, str):
        number, written = split_quantity(value)
        if written and unit is not None:
            _require_dimension(written, unit, shown=value)
        number *= parse_unit(written).scale
    else:
        number = value
    if not -1e300 < number < 1e300:
        raise ValueError(f"{value} is not a finite number.")
    return float(number) + 0.0


def _require_dimension(written: str, wanted: str, shown: str) -> None:
    if parse_unit(written).dimension != parse_unit(wanted).dimension:
        raise ValueError(
            f'"{shown}" is {_describe(written)}, but this must be {_describe(wanted)}, '
            f'in a unit such as "{wanted}".'
        )


def _describe(unit: str) -> str:
    dimension = parse_unit(unit).dimension
    named = (name for u, name in _DIMENSION_NAMES.items() if parse_unit(u).dimension == dimension)
    return next(named, f"a quantity in {unit}")


def format_bytes(count: float) -> str:
    """A size in decimal units, such as "1.5 GB"."""
    power = min(max(int(math.log10(max(count, 1) * 1.0005)) // 3, 0), 4)
    return f"{count / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def parse_bytes(text: str | int) -> int:
    """A size such as "1.5GB" or "500 MiB". Raises ValueError."""
    match = re.fullmatch(r"\s*(\d{1,15}\.?\d*)\s*([kmgt]?)(i?)b?\s*", str(text), re.IGNORECASE)
    if not match:
        raise ValueError(f'"{text}" is not a size such as "4GB" or "500MB".')
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".find(match[2].lower()))


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """An SI value as a geophysicist would write it: 0.002 s becomes "2 ms"."""
    if unit == "s" and 0 < abs(value) < 1:
        value, unit = value * 1e3, "ms"
    elif unit == "m/s^2":
        value, unit = value * 1e5, "mGal"
    number = f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return number if unit in ("", "1") else f"{number} {unit}"
