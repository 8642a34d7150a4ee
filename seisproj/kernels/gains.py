"""Automatic gain control."""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel


def automatic_gain(samples: Array, half_width: int, start: Array, stop: Array) -> Array:
    """Each sample over the RMS of the live samples within `half_width` of it, as new float32.

    Trace i is live from start[i] to before stop[i], and is zero elsewhere. A window 120 dB below
    the trace's RMS is not raised further, so rounding dust does not become signal.
    """
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    count = samples.shape[1]
    if half_width < 0 or not len(start) == len(stop) == len(samples):
        raise ValueError("each trace needs a live span, and the window a width")
    result = np.zeros_like(samples)
    start, stop = (np.clip(edge, 0, count).astype(np.int64) for edge in (start, stop))
    _gain(samples, half_width, start, stop, np.zeros(count + 1), result)
    return result


@kernel
def _gain(samples: Array, half: int, start: Array, stop: Array, sums: Array, out: Array) -> None:
    for i in range(len(samples)):
        trace, result = samples[i, start[i] : stop[i]], out[i, start[i] : stop[i]]
        count = len(trace)
        for j in range(count):
            sums[j + 1] = sums[j] + np.float64(trace[j]) ** 2
        if sums[count] > 0:
            floor = 1e-12 * sums[count] / count
            for j in range(count):
                first, last = max(j - half, 0), min(j + half + 1, count)
                power = (sums[last] - sums[first]) / (last - first)
                result[j] = trace[j] / np.sqrt(max(power, floor))
