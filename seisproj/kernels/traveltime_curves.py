"""What traveltime curves tell before any ray is traced: a 1-D model, and the scatter of picks."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from seisproj.data.arrays import Array


def mean_profile(
    distance: Array, time: Array, fastest: float, percentile: float = 90
) -> tuple[Array, Array]:
    """Depths and velocities of the 1-D model that fits first arrivals, to a percentile of offsets.

    The curve is a robust, non-negative sum of terms L tanh(x / L) and of one that is all but
    straight, so its slope p falls with distance. The Herglotz-Wiechert integral then gives
    the depth at which the velocity is 1 / p(X): z = ∫ acosh(p(x) / p(X)) dx / π, from 0 to X.
    """
    lengths, amounts, _ = _mean_curve(distance, time, is_delayed=False)
    x = np.percentile(distance, percentile) * np.r_[0, np.geomspace(1e-4, 1, 300)]
    slope = (1 - np.tanh(x[:, None] / lengths) ** 2) @ amounts
    # Where the far picks are flat or fall, the velocity must still be finite.
    slope = np.maximum(slope, 1 / fastest)
    x, slope = (values[: max(2, np.argmin(slope) + 1)] for values in (x, slope))
    angles = np.arccosh(np.maximum(slope / slope[:, None], 1))
    return (angles[:, 1:] + angles[:, :-1]) @ np.diff(x) / (2 * np.pi), 1 / slope


def common_delay(distance: Array, time: Array) -> float:
    """The time at which the mean traveltime curve leaves zero offset, or 0 if that is negative."""
    return _mean_curve(distance, time, is_delayed=True)[2]


def _mean_curve(distance: Array, time: Array, is_delayed: bool) -> tuple[Array, Array, float]:
    """The L and the amount of each term, and a constant."""
    every = max(1, len(time) // 20_000)
    order = np.argsort(distance, kind="stable")[::-every]
    distance, time, farthest = distance[order], time[order], distance.max()
    # Structure finer than the shortest offsets cannot be known, nor told from a delay.
    finest = np.percentile(distance, 1) if is_delayed else np.percentile(distance, 2) / 2
    lengths = np.geomspace(max(finest, farthest / 500), farthest / 2, 12)
    lengths = np.r_[np.minimum(lengths, farthest / 2), 8 * farthest]
    curves = lengths * np.tanh(distance[:, None] / lengths)
    curves = np.column_stack([curves, np.full(len(time), farthest * is_delayed)])
    fitted, weights = np.full(len(time), np.median(time)), np.ones(len(time))
    for _ in range(12):
        scale = np.sqrt(weights) / (fitted + 0.2 * np.median(time))
        amounts = nnls(curves * scale[:, None], time * scale, maxiter=1000)[0]
        fitted = curves @ amounts
        misfit = np.abs(time - fitted) / (fitted + 0.2 * np.median(time))
        weights = 1 / (1 + (misfit / (3 * np.median(misfit) + 1e-9)) ** 2)
    return lengths, amounts[:-1], float(amounts[-1] * curves[0, -1])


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
    return _deviation(deviations)


def areal_scatter(
    gathers: Sequence[Array], offset: Array, time: Array, scale: Array
) -> float | None:
    """The same for a survey that covers an area, where `offset` has an x and a y for each pick."""
    deviations = [np.zeros(0)]
    for rows in gathers[:: max(1, len(gathers) // 50)]:
        if len(rows) < 3:
            continue
        at = offset[rows]
        tree = KDTree(at)
        gap, a = (found[:, 1] for found in tree.query(at, 2))
        aside, c = tree.query(2 * at - at[a])
        # Close to the shot, the cone of times is too curved for a straight line.
        b = np.flatnonzero((aside < 0.1 * gap) & (np.linalg.norm(at, axis=1) > 4 * gap))
        a, b, c = rows[a[b]], rows[b], rows[c[b]]
        deviations.append((time[b] - (time[a] + time[c]) / 2) / np.sqrt(1.5) / scale[b])
    return _deviation(deviations)


def _deviation(deviations: list[Array]) -> float | None:
    found = np.abs(np.concatenate(deviations))
    return 1.4826 * float(np.median(found)) if len(found) >= 10 else None
