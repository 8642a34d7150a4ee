"""The dominant period of the first arrivals, from which the picker takes every other scale."""

import numpy as np

from seisproj.data import Array, Traces


def rough_onsets(samples: Array) -> tuple[Array, Array]:
    """The sample at which each trace turns loud, and its ratio of RMS after to RMS before.

    It is the minimum of Akaike's criterion (Maeda, 1985) up to where the trace first reaches half
    of its peak. That needs no scale, but may find a strong later arrival.
    """
    centred = samples - np.median(samples, axis=1, keepdims=True).astype(np.float64)
    size = np.abs(centred)
    peak = np.maximum(size.max(axis=1, keepdims=True), 1e-300)
    last = np.maximum(np.argmax(size >= 0.5 * peak, axis=1), min(2, samples.shape[1] - 1))[:, None]
    energy = np.cumsum((centred[:, : last.max() + 1] / peak) ** 2 + 1e-6, axis=1)
    count = np.arange(1, energy.shape[1] + 1)
    rest = np.maximum(last + 1 - count, 1)
    before = energy / count
    after = np.maximum(np.take_along_axis(energy, last, 1) - energy, 1e-6) / rest
    criterion = np.where(count <= last, count * np.log(before) + rest * np.log(after), np.inf)
    onset, rows = np.argmin(criterion, axis=1), np.arange(len(samples))
    return onset, np.sqrt(after[rows, onset] / before[rows, onset])


def dominant_period(traces: Traces) -> float:
    """The median period of the first two cycles, over up to 300 traces that have a clear onset.

    On each it is four times the lag at which the autocorrelation first crosses zero.
    """
    live = np.flatnonzero(traces.is_live)
    chosen = np.random.default_rng(0).permutation(live)[:300]
    samples = traces.read(np.sort(chosen))
    samples = samples[np.isfinite(samples).all(axis=1)]
    samples = samples[np.ptp(samples, axis=1) > 0]
    if not len(samples):
        return 8 * traces.axis.step
    onset, contrast = rough_onsets(samples)
    clear = contrast >= min(3.0, np.median(contrast))
    tails = [trace[first:] for trace, first in zip(samples[clear], onset[clear], strict=True)]
    period = float(samples.shape[1])
    for _ in range(5):
        length = max(int(2 * period), 12)
        period = max(float(np.median([_period(tail[:length]) for tail in tails])), 4.0)
    return period * traces.axis.step


def _period(window: Array) -> float:
    spectrum = np.fft.rfft(window - window.mean(dtype=np.float64), 2 * len(window))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: len(window)]
    lag = int(np.argmax(correlation < 0))
    if not lag:
        return float(len(window))
    return 4 * (lag - correlation[lag] / (correlation[lag] - correlation[lag - 1]))
