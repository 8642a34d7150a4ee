"""The shift that best lays one section on another, by normalised 2-D cross-correlation.

Shifts are (traces, samples), positive where the image must move to higher indices.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from seisproj.data.arrays import Array

LEAST_CORRELATION = 0.4
_RELUCTANCE = 0.01  # A straight event fits equally anywhere along itself: prefer a short move.


def best_shifts(
    target: Array, image: Array, reach: Sequence[int], window: Sequence[int] | None = None
) -> tuple[Array, Array]:
    """Shifts [2, i, j] to a fraction of a sample, and their correlation [i, j].

    Window (i, j) is centred i and j half windows from the corner; without `window` there is one.
    Analytic signals are matched whatever their phase.
    """
    target, image = (one - one.mean(axis=1, keepdims=True) for one in (target, image))
    tile = image.shape if window is None else [max(size // 2, 1) for size in window]
    starts = [np.arange(0, count, size) for count, size in zip(image.shape, tile, strict=True)]

    def sums(values: Array) -> Array:
        tiles = np.add.reduceat(np.add.reduceat(values, starts[1], axis=1), starts[0], axis=0)
        if window is None:
            return np.asarray(tiles)
        rows = np.pad(tiles, 1)[1:] + np.pad(tiles, 1)[:-1]
        return np.asarray(rows[:, 1:] + rows[:, :-1])

    # One step further than the reach, so that a peak at its edge has neighbours.
    lags = [np.arange(-most - 1, most + 2) for most in reach]
    padded = np.pad(target, [(most + 1, most + 1) for most in reach]).conj()
    inside = np.pad(np.ones(len(target), np.float32), reach[0] + 1)[:, None]
    power, (count, length) = np.abs(padded) ** 2, image.shape
    scores = []
    for i in range(len(lags[0])):
        own = np.sqrt(sums(np.abs(image) ** 2 * inside[i : i + count]))
        for j in range(len(lags[1])):
            part = slice(i, i + count), slice(j, j + length)
            product = sums(image * padded[part])
            product = np.abs(product) if np.iscomplexobj(product) else product
            scores.append(product / np.maximum(own * np.sqrt(sums(power[part])), 1e-30))
    score = np.reshape(scores, (len(lags[0]), len(lags[1]), *scores[0].shape))
    return _peaks(score, lags)


def _peaks(score: Array, lags: list[Array]) -> tuple[Array, Array]:
    """The top of each score [i, j, ...]: refined in time on every row, and then across the rows."""

    def top(values: Array, lag: Array) -> tuple[Array, Array]:
        cost = _RELUCTANCE * (lag / lag[-1]) ** 2
        values = values - cost.reshape(-1, *[1] * (values.ndim - 1))
        best = 1 + values[1:-1].argmax(axis=0)[None]
        before, here, after = (np.take_along_axis(values, best + k, 0)[0] for k in (-1, 0, 1))
        bend = np.minimum(before - 2 * here + after, -1e-12)
        part = np.clip((before - after) / (2 * bend), -0.5, 0.5) * (len(lag) > 3)
        return lag[best[0]] + part, here + (after - before) * part / 2 + bend * part**2 / 2

    times, heights = top(np.moveaxis(score, 1, 0), lags[1])
    across, height = top(heights, lags[0])
    row = np.floor(across - lags[0][0]).astype(int)[None]
    low, high = (np.take_along_axis(times, row + k, 0)[0] for k in (0, 1))
    return np.array([across, low + (high - low) * (across % 1)]), height


def moved(image: Array, shifts: Array) -> Array:
    """The image after one shift, or those of `best_shifts` spread to every sample."""
    places = np.indices(image.shape, np.float32) - shifts
    places[0] = np.clip(places[0], 0, len(image) - 1)
    return np.asarray(ndimage.map_coordinates(image, places, mode="grid-constant"))


def matched(target: Array, image: Array, reach: Sequence[int], window: Sequence[int]) -> Array:
    """The image warped onto the target. It stays put where nothing resembles it."""
    shifts, correlation = best_shifts(target, image, reach, window)
    weight = np.maximum(correlation - LEAST_CORRELATION, 0) ** 2
    nodes = (np.indices(image.shape, np.float32) + 0.5).T / [max(size // 2, 1) for size in window]

    def spread(values: Array) -> Array:
        return np.asarray(ndimage.map_coordinates(values, nodes.T, order=1, mode="nearest"))

    return moved(
        image, np.array([spread(one * weight) for one in shifts]) / (spread(weight) + 1e-3)
    )
