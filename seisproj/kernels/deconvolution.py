"""Wiener prediction-error filters (Peacock and Treitel, 1969)."""

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz

from seisproj.data.arrays import Array


def autocorrelations(samples: Array, lags: int) -> Array:
    """Lags 0 to `lags` - 1 of each trace, scaled to 1 at lag 0; a silent trace gives zeros."""
    size = fft.next_fast_len(samples.shape[1] + lags, real=True)
    power = np.abs(fft.rfft(samples.astype(np.float64), size)) ** 2
    found = fft.irfft(power, size)[:, :lags]
    return found / np.maximum(found[:, :1], 1e-300)


def prediction_error_filter(correlation: Array, gap: int, prewhitening: float) -> Array:
    """1, then `gap` - 1 zeros, then minus the filter that best predicts `gap` samples ahead."""
    result = np.zeros(len(correlation))
    result[0] = 1
    if correlation[0] > 0:
        column = correlation[:-gap].copy()
        column[0] *= 1 + prewhitening
        result[gap:] = -solve_toeplitz(column, correlation[gap:], check_finite=False)
    return result


def convolve(samples: Array, filters: Array) -> Array:
    """Each trace through its causal filter, cut to its own length. One filter may serve all."""
    size = fft.next_fast_len(samples.shape[1] + filters.shape[-1], real=True)
    spectrum = fft.rfft(samples, size) * fft.rfft(filters.astype(np.float32), size)
    return np.ascontiguousarray(fft.irfft(spectrum, size)[:, : samples.shape[1]])
