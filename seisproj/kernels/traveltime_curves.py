"""What traveltime curves tell before any ray is traced: a 1-D model, and the scatter of picks."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from seisproj.data.arrays import Array


def mean_profile(distance: Array, time: Array, fastest: float) -> tuple[Array, Array]:
    """Depths and velocities of the 1-D model that fits first arrivals, as deep as most rays go.

    The curve is a robust, non-negative sum of terms L tanh(x / L) and of one that is all but
    straight, so its slope p falls with distance. The Herglotz-Wiechert integral then gives
    the depth at which the velocity is 1 / p(X): z = ∫ acosh(p(x) / p(X)) dx / π, from 0 to X.
    """
    every = max(1, len(time) // 20_000)
    order = np.argsort(distance, kind="stable")[::-every]
    distance, time, farthest = distance[order], time[order], distance.max()
    # Structure finer than the shortest offsets cannot be known.
    lengths = np.geomspace(max(np.percentile(distance, 2) / 2, farthest / 500), farthest / 2, 12)
    lengths = np.r_[np.minimum(lengths, farthest / 2), 8 * farthest]
    curves = lengths * np.tanh(distance[:, None] / lengths)
    fitted, weights = np.full(len(time), np.median(time)), np.ones(len(time))
    for _ in range(12):
        scale = np.sqrt(weights) / (fitted + 0.2 * np.median(time))
        amounts = nnls(curves * scale[:, None], time * scale, maxiter=1000)[0]
        fitted = curves @ amounts
        misfit = np.abs(time - fitted) / (fitted + 0.2 * np.median(time))
        weights = 1 / (1 + (misfit / (3 * np.median(misfit) + 1e-9)) ** 2)
    # The farthest picks all come from the ends of the line, and say nothing of its mean.
    x = np.percentile(distance, 90) * np.r_[0, np.geomspace(1e-4, 1, 300)]
    slope = (1 - np.tanh(x[:, None] / lengths) ** 2) @ amounts
    # Where the far picks are flat or fall, the velocity must still be finite.
    slope = np.maximum(slope, 1 / fastest)
    x, slope = (values[: max(2, np.argmin(slope) + 1)] for values in (x, slope))
    angles = np.arccosh(np.maximum(slope / slope[:, None], 1))
    return (angles[:, 1:] + angles[:, :-1]) @ np.diff(x) / (2 * np.pi), 1 / slope


def scatter(gathers: Sequence[Array], offset: Array, time: Array, scale: Array) -> float | None:
    """The deviation of picks from the line through their two neighbours, as a share of `scale`.

    `gathers` are the rows of each shot, and `offset` is signed. None if too few have neighbours.
    """
    deviations = []
    for rows in gathers:
        rows = rows[np.argsort(offset[rows], kind="stable")]
        a, b, c = rows[:-2], rows[1:-1], rows[2:]
        usable = (offset[a] * offset[c] > 0) & (offset[c] > offset[a])
        a, b, c = a[usable], b[usable], c[usable]
        share = (offset[b] - offset[a]) / (offset[c] - offset[a])
        miss = time[b] - (1 - share) * time[a] - share * time[c]
        deviations.append(miss / np.sqrt(1 + share**2 + (1 - share) ** 2) / scale[b])
    found = np.abs(np.concatenate(deviations))
    return 1.4826 * float(np.median(found)) if len(found) >= 10 else None
