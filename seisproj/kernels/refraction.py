"""Straight lines through traveltime curves."""

import numpy as np

from seisproj.data.arrays import Array

# Each branch is at least this much faster than the one before it.
_CONTRAST = 1.3


def straight_branches(distance: Array, time: Array, most: int) -> list[tuple[slice, float, float]]:
    """The picks, slowness and intercept of each of up to `most` lines, by least squares.

    `distance` ascends. A further line is taken if it is clearly faster and earns its parameters by
    Schwarz's criterion. The first has two picks or more, and the others three.
    """
    count = len(time)
    if count < 3 or distance[0] == distance[-1]:
        return []
    x, t = distance - distance.mean(), time - time.mean()
    sums = np.pad(np.cumsum([np.ones(count), x, t, x * x, x * t, t * t], axis=1), ((0, 0), (1, 0)))
    n, sx, st, xx, xt, tt = sums[:, None, :] - sums[:, :, None]
    with np.errstate(all="ignore"):
        spread, slope = xx - sx**2 / n, (xt - sx * st / n) / (xx - sx**2 / n)
        # From pick i to just before pick j.
        cost = tt - st**2 / n - slope**2 * spread
    fewest = np.r_[2, np.full(count, 3)][:, None]
    cost[~((n >= fewest) & (spread > 1e-9 * np.ptp(x) ** 2) & (slope > 0))] = np.inf
    total, steps = cost[0], [np.zeros(count + 1, dtype=int)]
    best: list[tuple[slice, float, float]] = []
    least = np.inf
    for lines in range(1, most + 1):
        edges = [count]
        for step in reversed(steps):
            edges.insert(0, int(step[edges[0]]))
        slopes = slope[edges[:-1], edges[1:]]
        floor = count * (1e-4 * np.ptp(time)) ** 2
        score = count * np.log(max(total[count], floor, 1e-300)) + 3 * lines * np.log(count)
        if score < least and np.all(slopes[:-1] >= _CONTRAST * slopes[1:]):
            parts, least = map(slice, edges[:-1], edges[1:]), score
            best = [
                (part, float(p), float(np.mean(time[part] - p * distance[part])))
                for part, p in zip(parts, slopes, strict=True)
            ]
        options = total[:, None] + cost
        total = options.min(axis=0)
        steps.append(options.argmin(axis=0))
    return best


def running_line(x: Array, values: Array, window: float) -> tuple[Array, Array, Array]:
    """The value and slope of a line fitted around each point, and the slope's error per unit noise.

    Near the ends the window moves inward, and it always holds the three nearest points.
    """
    centre = np.clip(x, min(x[0] + window / 2, x.mean()), max(x[-1] - window / 2, x.mean()))
    apart = np.abs(x - centre[:, None])
    inside = apart <= np.maximum(0.51 * window, np.sort(apart)[:, 2:3])
    count = inside.sum(axis=1)
    middle = inside @ x / count
    lever = inside * (x - middle[:, None])
    spread = np.sum(lever**2, axis=1)
    slope = lever @ values / spread
    return inside @ values / count + slope * (x - middle), slope, spread**-0.5
