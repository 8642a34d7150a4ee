"""Locally coherent events: their times and slopes. Times and periods are in samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from seisproj.data.arrays import Array
from seisproj.kernels.interpolation import interpolate_traces
from seisproj.kernels.jit import kernel


class Scan(NamedTuple):
    """`steepest` is in samples per metre, and `min_energy` a share of the strongest event's."""

    period: float
    steepest: float
    min_semblance: float
    min_energy: float


def analytic(samples: Array) -> Array:
    """Each trace plus i times its Hilbert transform."""
    count = samples.shape[-1]
    size = fft.next_fast_len(count + 32, real=True)
    turned = fft.irfft(-1j * fft.rfft(samples, size), size)[..., :count]
    return np.asarray(samples + 1j * turned, dtype=np.complex64)


def envelope(samples: Array) -> Array:
    return np.abs(analytic(samples))


def vertex(before: Array, peak: Array, after: Array) -> Array:
    """Where the parabola through three even samples peaks, from the middle one."""
    bend = before - 2 * peak + after
    return np.clip((before - after) / (2 * np.where(bend < 0, bend, -np.inf)), -1, 1)


def envelope_peaks(size: Array, period: float, min_energy: float) -> tuple[Array, Array]:
    """The row and the position of each peak that is the highest within a period to each side."""
    size = ndimage.gaussian_filter1d(size, period / 8, axis=1)
    is_peak = size == ndimage.maximum_filter1d(size, 2 * round(period) + 1, axis=1)
    is_peak &= size > np.sqrt(min_energy) * size.max(axis=1, keepdims=True)
    row, at = np.nonzero(is_peak[:, 1:-1])
    return row, at + 1 + vertex(size[row, at], size[row, at + 1], size[row, at + 2])


def pick_events(fans: Sequence[tuple[Array, Array]], scan: Scan) -> Array:
    """The events that two gathers share, each given as samples and distances from their centre.

    Rows of (time, first slope, second slope, error of their difference, lesser semblance).
    """
    signals = [analytic(samples) for samples, _ in fans]
    best = []
    for signal, (_, distance) in zip(signals, fans, strict=True):
        side = int(np.ceil(6 * scan.steepest * np.abs(distance).max() / scan.period))
        slopes = np.linspace(-scan.steepest, scan.steepest, 2 * side + 1)
        power, which = np.zeros(signal.shape[1], np.float32), np.zeros(signal.shape[1], np.int64)
        lags = np.rint(np.outer(slopes, distance)).astype(np.int64)
        _strongest(signal.view(np.float32), lags, power, which)
        best.append((power, slopes[which]))
    joint = (best[0][0] * best[1][0].astype(float)) ** 0.25
    time = envelope_peaks(joint[None], scan.period, scan.min_energy)[1]
    if not len(time):
        return np.empty((0, 5))
    slopes = np.array([slope[np.rint(time).astype(int)] for _, slope in best])
    window = np.arange(-np.ceil(0.75 * scan.period), np.ceil(0.75 * scan.period) + 1)
    taper = np.cos(np.pi * window / (2 * window[-1] + 2))
    bends = np.zeros_like(slopes)
    for turn in range(4):
        errors, semblances = np.zeros_like(slopes), np.zeros_like(slopes)
        size, centre = np.zeros((len(time), len(window))), np.zeros(len(time))
        for k, (signal, (_, d)) in enumerate(zip(signals, fans, strict=True)):
            lag = time + np.outer(d, slopes[k]) + np.outer(d**2, bends[k])
            at = (lag[..., None] + window).reshape(len(d), -1)
            cut = interpolate_traces(signal.real, at) + 1j * interpolate_traces(signal.imag, at)
            cut = cut.reshape(*lag.shape, len(window))
            mean = cut.mean(axis=0)
            energy = np.mean(np.abs(cut) ** 2, axis=0) @ taper
            semblances[k] = np.abs(mean) ** 2 @ taper / np.maximum(energy, 1e-300)
            # The phase of each trace against the mean, over the mean's frequency, is its delay.
            rate = np.angle((mean[:, 1:] * mean[:, :-1].conj()) @ taper[1:])
            late = -np.angle((cut * mean.conj()) @ taper) / np.maximum(rate, 1 / scan.period)
            design = np.vander(d, 3, increasing=True)
            solver = np.linalg.pinv(design)
            change = solver @ late
            slopes[k], bends[k] = slopes[k] + change[1], bends[k] + change[2]
            scatter = np.sum((late - design @ change) ** 2, axis=0) / (len(d) - 3)
            errors[k] = scatter * np.sum(solver[1] ** 2)
            # Against the mean, `change[0]` is the delay of the central trace.
            size, centre = size + np.abs(mean), centre + change[0] / 2
        size = ndimage.gaussian_filter1d(size, scan.period / 8, axis=1)
        top, row = 1 + np.argmax(size[:, 1:-1], axis=1), np.arange(len(time))
        move = window[top] + vertex(size[row, top - 1], size[row, top], size[row, top + 1]) + centre
        least = semblances.min(axis=0)
        keep = least >= scan.min_semblance * (1 if turn == 3 else 0.6)
        keep &= np.abs(move) < scan.period / (8 if turn == 3 else 2)
        time, slopes, bends = (time + move)[keep], slopes[:, keep], bends[:, keep]
        if not keep.any():
            return np.empty((0, 5))
    return np.c_[time, slopes.T, np.sqrt(errors.sum(axis=0))[keep], least[keep]]


@kernel
def _strongest(pairs: Array, lags: Array, power: Array, which: Array) -> None:
    """The strongest slant stack at each sample, of complex traces stored as pairs of floats."""
    count = len(power)
    total = np.empty(2 * count, np.float32)
    for k in range(len(lags)):
        total[:] = 0
        for i in range(len(pairs)):
            lag = lags[k, i]
            first, stop = max(0, -lag), min(count, count - lag)
            if first < stop:
                source, target = pairs[i, 2 * (first + lag) :], total[2 * first : 2 * stop]
                for j in range(len(target)):
                    target[j] += source[j]
        for j in range(count):
            here = total[2 * j] ** 2 + total[2 * j + 1] ** 2
            if here > power[j]:
                power[j], which[j] = here, k
