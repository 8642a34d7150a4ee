"""Measures of a wavelet from the traces that hold it."""

import numpy as np

from seisproj.data.arrays import Array


def dominant_frequency(samples: Array, interval: float) -> float:
    """The centre of the traces' mean power spectrum, squared so that broad noise counts little.

    Each trace counts alike. Silent traces give a quarter of the Nyquist frequency.
    """
    centred = samples - samples.mean(axis=1, keepdims=True, dtype=np.float64)
    power = np.abs(np.fft.rfft(centred)) ** 2
    weight = np.mean(power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300), axis=0) ** 2
    if not weight.any():
        return 1 / (8 * interval)
    return float(np.average(np.fft.rfftfreq(samples.shape[1], interval), weights=weight))
