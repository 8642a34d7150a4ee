"""Butterworth filters, run on many traces at once across the vector lanes.

Each pair of poles is a state-variable section with trapezoidal integrators. Its response is that of
the bilinear transform, and unlike a direct form it stays accurate in float32 when the corner is a
thousandth of the sampling rate.
"""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

_LANES = 64
# A dither this small keeps decaying states out of the slow denormal range; it is removed again.
_DITHER, _DUST = np.float32(1e-30), np.float32(1e-27)


def butterworth(
    samples: Array,
    step: float,
    low: float | None,
    high: float | None,
    order: int = 4,
    causal: bool = False,
) -> Array:
    """Traces by samples, passed between `low` and `high` (Hz; None is open), as new float32.

    `order` is even, and is that of each flank in one pass. Unless `causal`, a second pass runs
    backward, which squares the amplitude response and cancels the phase.
    """
    corners = [(f, is_low_cut) for f, is_low_cut in ((low, True), (high, False)) if f is not None]
    if order < 2 or order % 2 or not corners or not all(0 < f * step < 0.5 for f, _ in corners):
        raise ValueError("a filter needs an even order, and corners between 0 and Nyquist")
    sections = []
    for frequency, is_low_cut in corners:
        g = np.tan(np.pi * frequency * step)
        for damping in 2 * np.cos(np.pi * (np.arange(order // 2) + 0.5) / order):
            a = 1 / (1 + g * (g + damping))
            mix = (1, -damping, -1) if is_low_cut else (0, 0, 1)
            sections.append((a, a * g, a * g * g, *mix))
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    ringing = order / (2 * step * min(f for f, _ in corners))
    pad = 0 if causal else min(samples.shape[1] - 1, int(ringing))
    result = np.empty_like(samples)
    if samples.size:
        work = np.zeros((samples.shape[1] + 2 * pad, _LANES), dtype=np.float32)
        state = np.zeros((2, _LANES), dtype=np.float32)
        _filter(samples, np.array(sections, np.float32), pad, 2 - causal, work, state, result)
    return result


@kernel
def _filter(
    samples: Array, sections: Array, pad: int, passes: int, work: Array, state: Array, out: Array
) -> None:
    traces, count = samples.shape
    for first in range(0, traces, _LANES):
        lanes = min(_LANES, traces - first)
        block, result = samples[first : first + lanes], out[first : first + lanes]
        inner = work[pad : pad + count]
        for t in range(count):
            for lane in range(lanes):
                inner[t, lane] = block[lane, t]
        for t in range(pad):  # mirror both ends
            for lane in range(lanes):
                work[pad - 1 - t, lane] = inner[t + 1, lane]
                work[pad + count + t, lane] = inner[count - 2 - t, lane]
        for backward in range(passes):
            for section in range(len(sections)):
                _run_section(work, sections[section], backward, state[0], state[1])
        for start in range(0, count, 64):
            tile = inner[start : start + 64]
            for lane in range(lanes):
                row = result[lane, start : start + 64]
                for t in range(len(tile)):
                    value = tile[t, lane]
                    row[t] = np.float32(0) if abs(value) < _DUST else value


@kernel
def _run_section(work: Array, section: Array, backward: int, band: Array, low: Array) -> None:
    a1, a2, a3 = section[0], section[1], section[2]
    of_input, of_band, of_low = section[3], section[4], section[5]
    count, lanes = work.shape
    for lane in range(lanes):  # as if the first value had always been there
        band[lane], low[lane] = 0, work[count - 1 if backward else 0, lane]
    for n in range(count):
        row = work[count - 1 - n if backward else n]
        dither = _DITHER if n & 2 else -_DITHER
        for lane in range(lanes):
            x, s1, s2 = row[lane] + dither, band[lane], low[lane]
            v1 = a1 * s1 + a2 * (x - s2)
            v2 = s2 + (a2 * s1 + a3 * (x - s2))
            band[lane], low[lane] = v1 + v1 - s1, v2 + v2 - s2
            row[lane] = of_input * x + of_band * v1 + of_low * v2
