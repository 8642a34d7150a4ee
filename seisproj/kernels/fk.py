"""Filtering by slope, in the frequency-wavenumber domain."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from seisproj.data.arrays import Array


def slope_weight(
    slope: Array, low: float, high: float, taper: float | tuple[float, float]
) -> Array:
    """1 from `low` to `high`, falling to 0 as cos² over `taper` beyond each."""
    below, above = np.maximum(np.broadcast_to(taper, 2), 1e-30)
    beyond = np.maximum((low - slope) / below, (slope - high) / above)
    return np.cos(np.pi / 2 * np.clip(beyond, 0, 1)) ** 2


def filter_slopes(
    section: Array, interval: float, spacing: float, gain: Callable[[Array], Array]
) -> Array:
    """Evenly spaced traces, with each plane wave scaled by `gain` of its slope dt/dx in s/m.

    The slope is positive where time grows with the row. Both axes are padded, so that nothing wraps
    around. Slopes steeper than 1 / (2 f `spacing`) are aliased, and are taken for gentler ones.
    """
    count, length = section.shape
    padded = (
        fft.next_fast_len(count + min(count, 256)),
        fft.next_fast_len(3 * length // 2, real=True),
    )
    spectrum = fft.rfft2(np.asarray(section, dtype=np.float32), padded)
    frequency = fft.rfftfreq(padded[1], interval)
    frequency[0] = frequency[1] / 4
    wavenumber = fft.fftfreq(padded[0], spacing)
    for first in range(0, padded[0], 256):
        rows = slice(first, first + 256)
        spectrum[rows] *= gain(-wavenumber[rows, None] / frequency)
    return np.ascontiguousarray(fft.irfft2(spectrum, padded)[:count, :length])


def dip_filter(
    section: Array, interval: float, spacing: float, slopes: tuple[float, float], taper: float
) -> Array:
    """The events whose slope dt/dx lies in a range, with a taper in s/m beyond each end."""
    return filter_slopes(section, interval, spacing, lambda p: slope_weight(p, *slopes, taper))
