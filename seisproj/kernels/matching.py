"""Matching filters, which shape a prediction to data, for whole gathers or in windows.

A filter has the lags -half to half. L1 fits are reweighted least squares.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

REWEIGHTINGS = 4
_WHITENING = 1e-4
_CORNER = 0.3  # of the mean absolute residual: smaller residuals count as in least squares


def convolve(traces: Array, taps: Array) -> Array:
    """One filter applied to every trace."""
    return np.asarray(ndimage.convolve1d(traces, taps, axis=1, mode="constant"))


def common_filter(data: Array, prediction: Array, live: Array, half: int, l1: bool) -> Array:
    """The one filter that best turns the prediction into the data, over their live samples."""
    tile = (8, data.shape[1])
    columns, taps, residual = _tiled(prediction, tile, half), np.zeros(2 * half + 1), data
    for _ in range(3 * REWEIGHTINGS if l1 else 1):
        normal, right = _equations(columns, data, _weights(residual, live, l1), tile, half)
        taps = _solve(normal.sum(axis=(0, 1)), right.sum(axis=(0, 1)), np.zeros(()))
        residual = data - convolve(prediction, taps)
    return taps


def adapted(
    data: Array,
    prediction: Array,
    live: Array,
    half: int,
    window: Sequence[int],
    l1: bool,
    damping: float,
) -> Array:
    """The prediction, refined by a filter for each window of (traces, samples).

    Windows overlap by half, and their filters are blended linearly. Each is drawn toward the
    filter that changes nothing, by `damping` times the misfit that is left in its window. So a
    prediction that explains its window is free, and a faint one cannot grow to fit a primary.
    """
    tile = (max(window[0] // 2, 1), max(window[1] // 2, 1))
    columns, wanted = _tiled(prediction, tile, half), data - prediction
    padded = np.pad(prediction.astype(np.float32), ((0, 0), (half, half)))
    change = np.zeros(data.shape, np.float32)
    for _ in range(REWEIGHTINGS if l1 else 2):
        residual = wanted - change
        weights = _weights(residual, live, l1)
        normal, right = _equations(columns, wanted, weights, tile, half)
        misfit = _tiled(weights * residual**2, tile, 0)
        misfit = misfit.reshape(*normal.shape[:2], -1).sum(axis=-1)
        taps = _solve(_corners(normal), _corners(right), damping * _corners(misfit))
        _blend(padded, taps.astype(np.float32), tile[0], tile[1], change)
    return prediction + change


def _weights(residual: Array, live: Array, l1: bool) -> Array:
    if not l1:
        return live.astype(np.float32)
    size = np.abs(residual) * live
    corner = np.float32(_CORNER * size.sum(dtype=float) / max(np.count_nonzero(size), 1)) or 1
    return np.asarray(live * corner / np.maximum(size, corner), np.float32)


def _tiled(values: Array, tile: tuple[int, int], margin: int) -> Array:
    """[column of tiles, sample and trace within it], so that a lag is a contiguous read."""
    rest = [-count % size for count, size in zip(values.shape, tile, strict=True)]
    padded = np.pad(values.astype(np.float32), ((0, rest[0]), (margin, margin + rest[1])))
    columns = padded.reshape(-1, tile[0], padded.shape[1]).transpose(0, 2, 1)
    return np.ascontiguousarray(columns).reshape(len(columns), -1)


def _equations(
    columns: Array, wanted: Array, weights: Array, tile: tuple[int, int], half: int
) -> tuple[Array, Array]:
    wanted, weights = _tiled(wanted, tile, 0), _tiled(weights, tile, 0)
    shape = (len(columns), wanted.shape[1] // (tile[0] * tile[1]), 2 * half + 1)
    normal, right = np.zeros((*shape, shape[2])), np.zeros(shape)
    _accumulate(columns, wanted, weights, tile[0], tile[0] * tile[1], normal, right)
    return normal, right


def _corners(tiles: Array) -> Array:
    """The sum over the four tiles around each corner."""
    padded = np.pad(tiles, [(1, 1), (1, 1)] + [(0, 0)] * (tiles.ndim - 2))
    rows = padded[1:] + padded[:-1]
    return np.asarray(rows[:, 1:] + rows[:, :-1])


def _solve(normal: Array, right: Array, damping: Array) -> Array:
    ridge = damping + _WHITENING * np.einsum("...ii->...i", normal).max(axis=-1) + 1e-300
    damped = normal + ridge[..., None, None] * np.eye(right.shape[-1])
    return np.asarray(np.linalg.solve(damped, right[..., None])[..., 0])


@kernel
def _accumulate(
    columns: Array,
    wanted: Array,
    weights: Array,
    width: int,
    size: int,
    normal: Array,
    right: Array,
) -> None:
    count, weighted = right.shape[2], np.empty(size, np.float32)
    for column in range(right.shape[0]):
        for tile in range(right.shape[1]):
            first = tile * size
            last = first + (count - 1) * width
            if not columns[column, first : last + size].any():
                continue
            weight, target = weights[column, first:], wanted[column, first:]
            for i in range(count):
                one, total = columns[column, last - i * width :], np.float32(0)
                for k in range(size):
                    weighted[k] = weight[k] * one[k]
                    total += weighted[k] * target[k]
                right[column, tile, i] = total
                for j in range(i + 1):
                    other, total = columns[column, last - j * width :], np.float32(0)
                    for k in range(size):
                        total += weighted[k] * other[k]
                    normal[column, tile, i, j] = normal[column, tile, j, i] = total


@kernel
def _blend(padded: Array, taps: Array, width: int, length: int, result: Array) -> None:
    count = taps.shape[2]
    ramp = ((np.arange(length) + 0.5) / length).astype(np.float32)
    for trace in range(len(result)):
        left, part = trace // width, np.float32((trace % width + 0.5) / width)
        here = taps[left] + part * (taps[left + 1] - taps[left])
        result[trace] = 0
        for tile in range(len(here) - 1):
            out = result[trace, tile * length : (tile + 1) * length]
            for i in range(count):
                source = padded[trace, tile * length + count - 1 - i :]
                start, rise = here[tile, i], here[tile + 1, i] - here[tile, i]
                for k in range(len(out)):
                    out[k] += (start + rise * ramp[k]) * source[k]
