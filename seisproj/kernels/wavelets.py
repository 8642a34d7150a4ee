"""Source wavelets as functions of time, and noise within a band."""

import numpy as np

from seisproj.data.arrays import Array


def ricker(time: Array, frequency: float) -> Array:
    """Zero phase, with a peak of 1 at time 0 and the peak of its spectrum at `frequency`."""
    phase = (np.pi * frequency * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def berlage(time: Array, frequency: float) -> Array:
    """Causal: τ exp(-2.5 τ) sin(2π τ) for τ = frequency × time > 0, scaled to a first peak of 1."""
    cycles = np.clip(frequency * time, 0, 40)
    return cycles * np.exp(-2.5 * cycles) * np.sin(2 * np.pi * cycles) / 0.1366016


def band_noise(
    random: np.random.Generator, shape: tuple[int, int], interval: float, low: float, high: float
) -> Array:
    """Gaussian noise of unit variance, flat between two frequencies and tapered beyond them."""
    frequency = np.fft.rfftfreq(shape[1], interval)
    gain = frequency**4 / (frequency**4 + low**4 + 1e-300) / (1 + (frequency / high) ** 8)
    power = np.mean(np.fft.irfft(gain, shape[1]) ** 2) * shape[1]
    white = np.fft.rfft(random.standard_normal(shape, dtype=np.float32))
    return np.fft.irfft(white * (gain / np.sqrt(power + 1e-300)), shape[1]).astype(np.float32)


def minimum_phase(amplitude: Array, count: int, whitening: float = 1e-3) -> Array:
    """The first `count` samples of the minimum-phase wavelet with this one-sided spectrum.

    Its phase follows from the folded cepstrum (Kolmogorov), to which inverting a Wiener filter
    twice converges. For the phase alone, the spectrum is kept above `whitening` times its peak.
    """
    cepstrum = np.fft.irfft(np.log(np.maximum(amplitude, whitening * amplitude.max())))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.fft.irfft(amplitude * np.exp(1j * np.fft.rfft(cepstrum).imag))[:count]
