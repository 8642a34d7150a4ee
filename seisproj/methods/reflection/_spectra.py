"""Velocity spectra of gathers, and the picking of their peaks."""

from typing import NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.methods.reflection._moveout import Gather, live_fold

# By Dix's equation, no layer between two picks may be faster than any rock, or much slower than
# the average above it. The second is what a multiple would need.
_FASTEST_LAYER, _SLOWEST_LAYER, _USUAL_LAYER = 8000.0, 0.85, 1.25
_LEAST_FOLD = 4


class Spectrum(NamedTuple):
    """For each velocity and time: the semblance, the stack's envelope power, and the live fold."""

    semblance: Array
    power: Array
    fold: Array


def spectrum(gather: Gather, velocities: Array, window: int, stretch: float) -> Spectrum:
    """Semblance as Neidell and Taner (1971) define it, in a Hann window of this many samples."""
    from scipy.ndimage import convolve1d
    from scipy.signal import hilbert

    sums, energies, folds = np.zeros((3, len(velocities), gather.axis.count))
    for i, velocity in enumerate(velocities):
        flat = gather.corrected(velocity, stretch)
        sums[i], energies[i], folds[i] = flat.sum(axis=0), np.sum(flat**2, axis=0), live_fold(flat)
    taper = np.hanning(window + 2)[1:-1]
    coherent, total = (
        convolve1d(a, taper, axis=1, mode="constant") for a in (sums**2, folds * energies)
    )
    semblance = np.where(folds >= _LEAST_FOLD, coherent / (total + 1e-7 * total.max() + 1e-300), 0)
    power = np.abs(hilbert(sums / np.maximum(folds, 1), axis=1)) ** 2
    return Spectrum(semblance, convolve1d(power, taper, axis=1, mode="constant"), folds)


def pick(found: Spectrum, velocities: Array, times: Array, period: float, least: float) -> Array:
    """Rows of time, velocity and semblance: the strongest series of peaks that layers could give.

    A peak's time is where the stack is strongest, since semblance is as high on a wavelet's tails.
    """
    from scipy.ndimage import maximum_filter

    # Noise alone gives a semblance of about 1 / fold, and seldom six times that.
    is_coherent = found.semblance > np.maximum(
        least, np.minimum(6 / np.maximum(found.fold, 1), 0.85)
    )
    strength = found.semblance * found.power
    length = max(round(2 * period / (times[1] - times[0])), 3) | 1
    is_peak = is_coherent & (strength == maximum_filter(strength, (5, length))) & (times > 0)
    is_peak[[0, -1]] = False
    columns, rows = np.nonzero(is_peak.T)
    # Faint peaks beside a strong event are its side lobes and aliases.
    nearby = maximum_filter(strength.max(axis=0), 3 * length)[columns]
    is_own = strength[rows, columns] > 0.05 * nearby
    is_own &= found.semblance[rows, columns] > 0.35 * found.semblance.max(axis=0)[columns]
    rows, columns = rows[is_own], columns[is_own]
    if not len(rows):
        return np.zeros((0, 3))

    before, top, after = (found.semblance[rows + step, columns] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * top + after, -1e-12)
    position = rows + np.clip(0.5 * (before - after) / bend, -1, 1)
    velocity = 1 / np.interp(position, np.arange(len(velocities)), 1 / velocities)
    peaks = np.column_stack([times[columns], velocity, top])
    return peaks[_best_series(peaks, period)]


def _best_series(peaks: Array, period: float) -> list[int]:
    time, velocity, semblance = peaks.T
    total, previous = semblance.copy(), np.full(len(peaks), -1)
    for i in range(1, len(peaks)):
        apart = time[i] - time[:i]
        layer = (velocity[i] ** 2 * time[i] - velocity[:i] ** 2 * time[:i]) / np.maximum(
            apart, 1e-9
        )
        allowed = (apart >= 1.5 * period) & (layer <= _FASTEST_LAYER**2)
        allowed &= layer >= (_SLOWEST_LAYER * velocity[:i]) ** 2
        # A layer is usually a little faster than the average above it; a leap must earn its place.
        leap = np.log(np.sqrt(np.maximum(layer, 1)) / (_USUAL_LAYER * velocity[:i]))
        gains = np.where(allowed, total[:i] - 0.5 * leap**2, -np.inf)
        if gains.max() > 0:
            previous[i] = np.argmax(gains)
            total[i] += gains.max()
    series = [int(np.argmax(total))]
    while previous[series[-1]] >= 0:
        series.append(int(previous[series[-1]]))
    return series[::-1]
