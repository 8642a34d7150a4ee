"""The surface convolution of SRME, on one band of frequencies.

A band is [station, lag, (real, imaginary), frequency]: the shot at a station, recorded `lag`
stations further on.
"""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

BAND = 32


def with_reciprocals(band: Array, live: Array, first_lag: int, reach: int) -> Array:
    """The band with all lags from -`reach` to `reach`. A missing trace is its reciprocal."""
    count, lags = live.shape
    whole = np.zeros((count, 2 * reach + 1, 2, BAND), np.float32)
    for lag in range(first_lag, first_lag + lags):
        shots = np.flatnonzero(live[:, lag - first_lag])
        shots = shots[(shots + lag >= 0) & (shots + lag < count)]
        whole[shots + lag, reach - lag] = band[shots, lag - first_lag]
    own = whole[:, reach + first_lag : reach + first_lag + lags]
    np.copyto(own, band, where=live[:, :, None, None])
    return whole


def aperture_weights(lags: Array, reach: int, beyond: float) -> Array:
    """The weight [lag, bounce] of a bounce from -`reach` to `reach` stations from the shot.

    It falls as cos² over the outer half of `beyond` past the source and the receiver, and over
    the last tenth of the longest offset on either leg.
    """

    def fall(values: Array, end: float, width: float) -> Array:
        return np.sin(np.pi / 2 * np.clip((end - values) / width, 0, 1)) ** 2

    bounce, lag = np.arange(-reach, reach + 1), lags[:, None]
    outside = np.maximum(np.minimum(lag, 0) - bounce, bounce - np.maximum(lag, 0))
    weight = fall(outside, beyond + 1, (beyond + 1) / 2)
    for leg in (bounce, lag - bounce):
        weight = weight * fall(np.abs(leg), reach + 1, (reach + 1) / 10)
    return weight.astype(np.float32)


def convolve_surface(
    data: Array, primaries: Array, shots: slice, first_lag: int, weights: Array
) -> Array:
    """Σ weight · data(shot → bounce) · primaries(bounce → receiver), of `with_reciprocals`."""
    if not (data.shape == primaries.shape == (len(data), weights.shape[1], 2, BAND)):
        raise ValueError("both bands need every lag that has a weight")
    first, stop, _ = shots.indices(len(data))
    result = np.zeros((stop - first, len(weights), 2, BAND), np.float32)
    _convolve(data, primaries, first, first_lag, weights, result)
    return result


@kernel
def _convolve(
    data: Array, primaries: Array, first: int, first_lag: int, weights: Array, result: Array
) -> None:
    reach = weights.shape[1] // 2
    for i in range(len(result)):
        shot = first + i
        for bounce in range(max(-reach, -shot), min(reach + 1, len(data) - shot)):
            one, onward = data[shot, reach + bounce], primaries[shot + bounce]
            for j in range(len(weights)):
                weight, leg = weights[j, reach + bounce], reach + first_lag + j - bounce
                if weight > 0 and 0 <= leg <= 2 * reach:
                    for f in range(BAND):
                        real, imaginary = onward[leg, 0, f], onward[leg, 1, f]
                        result[i, j, 0, f] += weight * (one[0, f] * real - one[1, f] * imaginary)
                        result[i, j, 1, f] += weight * (one[0, f] * imaginary + one[1, f] * real)
