"""Event-consistent smoothing of CRS attributes."""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import borrowing, kernel


def smooth_along_events(
    fields: Array,
    slope: Array,
    semblance: Array,
    x: Array,
    window: tuple[float, int],
    rule: tuple[float, float],
) -> Array:
    """The interquartile mean of each of `fields` [field, x, time] in a window along the dip.

    The first field is the angle, and `slope` is in samples per metre. `window` is the reach in
    metres and in samples. `rule` is the largest difference in angle, and the least semblance, of a
    sample that counts. One that has less than half the semblance of the centre never does.
    """
    if not fields.shape[1:] == slope.shape == semblance.shape or len(x) != len(slope):
        raise ValueError("the fields must share one grid")
    arrays = [np.ascontiguousarray(a, np.float32) for a in (fields, slope, semblance)]
    out, x = arrays[0].copy(), np.array(x, np.float64)
    ends = np.c_[np.searchsorted(x, x - window[0]), np.searchsorted(x, x + window[0], "right")]
    tolerance, least = map(float, rule)
    _smooth(arrays[0], arrays[1], arrays[2], x, ends, int(window[1]), tolerance, least, out)
    return out


@borrowing
def _middle_mean(values: Array, row: int, count: int) -> float:
    gap = 13
    while gap:
        for last in range(gap, count):
            value, at = values[row, last], last
            while at >= gap and values[row, at - gap] > value:
                values[row, at] = values[row, at - gap]
                at -= gap
            values[row, at] = value
        gap //= 3
    summed = 0.0
    for at in range(count // 4, count - count // 4):
        summed += values[row, at]
    return summed / (count - 2 * (count // 4))


@kernel
def _smooth(
    fields: Array,
    slope: Array,
    semblance: Array,
    x: Array,
    ends: Array,
    half: int,
    tolerance: float,
    least: float,
    out: Array,
) -> None:
    samples = slope.shape[1]
    values = np.empty((len(fields), (ends[:, 1] - ends[:, 0]).max() * (2 * half + 1)), np.float32)
    for here in range(len(x)):
        for j in range(samples):
            # An outlier's own dip is wrong, so a far more coherent neighbour's is followed.
            guide, best = here, 1.5 * semblance[here, j]
            for other in range(max(here - 1, ends[here, 0]), min(here + 2, ends[here, 1])):
                if semblance[other, j] > best:
                    guide, best = other, semblance[other, j]
            needed, count = max(least, 0.5 * semblance[guide, j], 1e-9), 0
            for other in range(ends[here, 0], ends[here, 1]):
                centre = int(np.floor(j + slope[guide, j] * (x[other] - x[here]) + 0.5))
                # Both ends of the window are cut alike, so that a trend is not biased.
                if not x[0] - 1e-6 <= 2 * x[here] - x[other] <= x[-1] + 1e-6:
                    continue
                for k in range(max(centre - half, 0), min(centre + half + 1, samples)):
                    turn = abs(fields[0, other, k] - fields[0, guide, j])
                    if semblance[other, k] >= needed and turn <= tolerance:
                        for field in range(len(fields)):
                            values[field, count] = fields[field, other, k]
                        count += 1
            if count:
                for field in range(len(fields)):
                    out[field, here, j] = _middle_mean(values, field, count)
