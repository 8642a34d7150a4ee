"""The scale on which a property is cross-plotted."""

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError


def is_logarithmic(unit: str) -> bool:
    return unit == "ohm m"


def to_plot(values: Array, unit: str) -> Array:
    if not is_logarithmic(unit):
        return values
    if np.any(values <= 0):
        raise DataError("a resistivity must be above 0. Is it a logarithm already?")
    return np.log10(values)


def from_plot(values: Array, unit: str) -> Array:
    return 10**values if is_logarithmic(unit) else values
