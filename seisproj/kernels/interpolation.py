"""The one interpolator of traces: a Kaiser-windowed sinc of eight samples.

Its error is under 0.5% of the amplitude up to 60% of the Nyquist frequency. Whole positions are
exact, and a trace is zero beyond its ends.
"""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import inline, kernel

TAPS, PHASES = 8, 1024


def _sinc_table() -> Array:
    lag = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(PHASES + 1)[:, None] / PHASES
    weights = np.sinc(lag) * np.i0(5.0 * np.sqrt(1 - (2 * lag / TAPS) ** 2))
    weights[np.abs(weights) < 1e-12] = 0
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


SINC = _sinc_table()
"""Row p weights samples i - 3 to i + 4 for the position i + p / PHASES."""


def shift_traces(samples: Array, shifts: Array | float, count: int | None = None) -> Array:
    """Each trace delayed by its shift, in samples: result[i, j] = samples[i, j - shifts[i]].

    The result has `count` samples, so a negative shift and a count cut a window from each trace.
    """
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    starts = -np.broadcast_to(np.asarray(shifts, dtype=np.float64), len(samples))
    if not np.isfinite(starts).all():
        raise ValueError("shifts must be finite")
    result = np.zeros((len(samples), samples.shape[1] if count is None else count), np.float32)
    _shift(samples, np.clip(starts, -1e9, 1e9), SINC, result)
    return result


def interpolate_traces(samples: Array, positions: Array) -> Array:
    """Each trace at its row of `positions`, in samples; one row serves all. NaN gives 0."""
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    positions = np.ascontiguousarray(np.atleast_2d(positions), dtype=np.float64)
    if len(positions) not in (1, len(samples)):
        raise ValueError(f"{len(positions)} rows of positions for {len(samples)} traces")
    result = np.empty((len(samples), positions.shape[1]), dtype=np.float32)
    _interpolate(samples, positions, SINC, result)
    return result


@inline
def value_at(trace: Array, position: float, sinc: Array) -> np.float32:
    """For other kernels: a trace at any position, in samples. Pass `SINC` as `sinc`."""
    total = np.float32(0)
    if -TAPS < position < len(trace) + TAPS:
        whole = np.floor(position)
        first, phase = int(whole) - (TAPS // 2 - 1), int((position - whole) * PHASES + 0.5)
        if 0 <= first <= len(trace) - TAPS:
            for tap in range(TAPS):
                total += sinc[np.uint64(phase), tap] * trace[np.uint64(first + tap)]
        else:
            for tap in range(max(0, -first), min(TAPS, len(trace) - first)):
                total += sinc[phase, tap] * trace[first + tap]
    return total


@kernel
def _interpolate(samples: Array, positions: Array, sinc: Array, result: Array) -> None:
    for i in range(len(samples)):
        trace, wanted = samples[i], positions[min(i, len(positions) - 1)]
        for j in range(len(wanted)):
            result[i, j] = value_at(trace, wanted[j], sinc)


@kernel
def _shift(samples: Array, starts: Array, sinc: Array, result: Array) -> None:
    for i in range(len(samples)):
        whole = np.floor(starts[i])
        phase = int((starts[i] - whole) * PHASES + 0.5)
        for tap in range(TAPS):
            lag, weight = int(whole) + tap - (TAPS // 2 - 1), sinc[phase, tap]
            first, stop = max(0, -lag), min(result.shape[1], samples.shape[1] - lag)
            if weight != 0 and first < stop:
                source, target = samples[i, first + lag : stop + lag], result[i, first:stop]
                for j in range(stop - first):
                    target[j] += weight * source[j]
