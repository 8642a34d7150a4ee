"""A source signal, and the transforms that remove the error of stepping it through time.

Leapfrog steps of Δt treat the frequency ω̃ exactly as the wave equation treats
ω = (2/Δt) sin(ω̃ Δt/2). So the source is moved from ω to ω̃ before the run, and the records are moved
back after it (Koene et al., 2018). What remains does not depend on the time step.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from seisproj.data import Array, Axis

# The band is tapered away between these multiples of the highest frequency.
_PASS, _STOP = 1.3, 1.7
# The largest ω Δt / 2 that the transforms carry; at 1 they would stretch time without end.
_MOST_WARP = 0.8


@dataclass(frozen=True)
class Signal:
    """A wavelet within a band. 99.9% of its energy lies below `highest`."""

    values: Array
    axis: Axis
    dominant: float
    highest: float

    @classmethod
    def of(cls, values: Array, axis: Axis) -> Self:
        """Any samples, without the frequencies and the quiet ends that do not matter."""
        size = 8 * fft.next_fast_len(max(len(values), 128))
        lead = (size - len(values)) // 2
        spectrum = fft.rfft(np.pad(values.astype(float), (lead, size - lead - len(values))))
        frequency, power = fft.rfftfreq(size, axis.step), np.abs(spectrum) ** 2
        highest = float(np.interp(0.999, np.cumsum(power) / power.sum(), frequency))
        highest = max(highest, frequency[2])
        dominant = float(np.average(frequency, weights=power**2))
        # Twice as many samples, so that the band's end stays below their Nyquist frequency.
        passed = 2 * fft.irfft(spectrum * _fade(frequency / highest, _PASS, _STOP), 2 * size)
        first, last = np.flatnonzero(np.abs(passed) > 2e-4 * np.abs(passed).max())[[0, -1]]
        kept = Axis(axis.start + (first / 2 - lead) * axis.step, axis.step / 2, last + 1 - first)
        return cls(passed[first : last + 1], kept, dominant, highest)

    @property
    def longest_step(self) -> float:
        """The longest time step that carries the whole band."""
        return _MOST_WARP / (np.pi * _STOP * self.highest)

    def spectrum(self, frequency: Array) -> Array:
        """The Fourier transform at any frequencies."""
        return _transform(self.values[None], self.axis, frequency)[0]

    def misfit(self, duration: float, slowing: Array) -> float:
        """The relative RMS error after travelling so long, if `band` is slowed by these shares."""
        power = np.abs(self.spectrum(self.band)) ** 2
        lag = np.minimum(np.abs(2 * np.pi * self.band * duration * slowing), np.pi / 2)
        return float(np.sqrt(np.average(4 * np.sin(lag / 2) ** 2, weights=power)))

    @property
    def band(self) -> Array:
        return np.linspace(0, _PASS * self.highest, 100)


@dataclass(frozen=True)
class Clock:
    """The time steps that give the samples `wanted` from a signal."""

    signal: Signal
    step: float
    wanted: Axis

    def __post_init__(self) -> None:
        if self.step > self.signal.longest_step * (1 + 1e-9):
            raise ValueError(f"steps of {self.step} s cannot carry this signal")

    @property
    def start(self) -> float:
        return min(self.signal.axis.start, 0.0) - 2 * self.step

    @property
    def count(self) -> int:
        return math.ceil((max(self.wanted.end, 0) + self._run_out - self.start) / self.step)

    @property
    def every(self) -> int:
        """Recording one step in so many keeps the whole band."""
        return max(int(1 / (2.3 * self._warped(np.array(self._top)) * self.step)), 1)

    def source(self) -> Array:
        """The value to inject at each step."""
        size = fft.next_fast_len(self.count + 2 * math.ceil(self._signal_span / self.step))
        warped = fft.rfftfreq(size, self.step)
        warped = warped[warped <= self._warped(np.array(self._top))]
        spectrum = self.signal.spectrum(np.sin(np.pi * warped * self.step) / (np.pi * self.step))
        values = fft.irfft(spectrum * np.exp(2j * np.pi * warped * self.start), size) / self.step
        return values[: self.count]

    def restore(self, records: Array, delay: float, differentiate: bool = False) -> Array:
        """The wanted samples, from rows that were recorded `delay` steps after each injection."""
        taken = Axis(self.start + delay * self.step, self.every * self.step, records.shape[1])
        last, wanted = self.start + self.count * self.step, self.wanted
        faded = records * _fade(taken.values, last - 0.8 * self._run_out, last).astype(np.float32)
        span = last - min(self.start, wanted.start)
        size = fft.next_fast_len(math.ceil(2 * span / wanted.step), real=True)
        frequency = fft.rfftfreq(size, wanted.step)
        frequency = frequency[frequency <= self._top]
        gain = np.exp(2j * np.pi * frequency * wanted.start) / wanted.step
        gain *= _fade(frequency / self._top, _PASS / _STOP, 1)
        if differentiate:
            gain *= 2j * np.pi * frequency
        spectra = _transform(faded, taken, self._warped(frequency)) * gain.astype(np.complex64)
        return fft.irfft(spectra, size)[:, : wanted.count]

    @property
    def _top(self) -> float:
        return _STOP * self.signal.highest

    @property
    def _run_out(self) -> float:
        return 5 / self.signal.highest

    @property
    def _signal_span(self) -> float:
        return self.signal.axis.end - self.start

    def _warped(self, frequency: Array) -> Array:
        return np.arcsin(np.pi * frequency * self.step) / (np.pi * self.step)


def _fade(values: Array, full: float, none: float) -> Array:
    return np.cos(np.pi / 2 * np.clip((values - full) / (none - full), 0, 1)) ** 2


def _transform(rows: Array, axis: Axis, frequency: Array) -> Array:
    spectra = np.empty((len(rows), len(frequency)), dtype=np.result_type(rows, np.complex64))
    for first in range(0, len(frequency), 256):
        turns = np.outer(axis.values, frequency[first : first + 256])
        phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        spectra[:, first : first + 256] = rows @ np.cos(phase) - 1j * (rows @ np.sin(phase))
    return spectra * axis.step
