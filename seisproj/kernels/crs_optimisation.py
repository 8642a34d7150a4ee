"""Nelder-Mead and annealing of the three coefficients of one CRS operator.

Each coefficient is measured in `units`: the change that moves the operator by one dominant period
at the edge of its aperture. So one step size and one tolerance suit every time and every survey.

In noise, semblance also grows when a window merely slides toward the peak of a wavelet, which would
bend the operators on its flanks. So t₀ gives way to each change, and the mean time stays put.
"""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.crs_operator import HALF_OFFSET, MIDPOINT, WEIGHT, Aperture, Panel, coherence
from seisproj.kernels.jit import borrowing, inline

BEST = 0
LOW, HIGH, UNIT, TRIAL, REFLECTED, CENTRE, ORIGIN, LEVER, ROWS = range(4, 13)
"""Rows of the working array, after the four corners. A row is a, b, c and its semblance."""

_MOST_STEPS, _TOLERANCE, _ANNEALING_STEPS = 60, 0.004, 120


@borrowing
def _moved_time(t0: float, work: Array, row: int) -> float:
    moved = t0
    for k in range(3):
        moved -= work[LEVER, k] * (work[row, k] - work[ORIGIN, k])
    return min(max(moved, 0.8 * t0), 1.25 * t0)


@borrowing
def hold_mean_time(aperture: Aperture, count: int, t0: float, work: Array) -> None:
    """From now on, keep the mean time over the aperture at that of the row `BEST`."""
    values, a, b, c = aperture.values, work[BEST, 0], work[BEST, 1], work[BEST, 2]
    by_t0, by_a, by_b, by_c = 1e-30, 0.0, 0.0, 0.0
    for trace in range(np.uint64(count)):
        m, h = values[MIDPOINT, trace], values[HALF_OFFSET, trace]
        linear = t0 + a * m
        share = values[WEIGHT, trace] / np.sqrt(max(linear**2 + b * m * m + c * h * h, t0**2 / 4))
        by_t0 += share * abs(linear)
        by_a += share * linear * m
        by_b += share * m * m / 2
        by_c += share * h * h / 2
    work[LEVER, 0], work[LEVER, 1], work[LEVER, 2] = by_a / by_t0, by_b / by_t0, by_c / by_t0
    work[ORIGIN, 0], work[ORIGIN, 1], work[ORIGIN, 2] = a, b, c


@borrowing
def release_mean_time(t0: float, work: Array) -> None:
    """Carry the row `BEST` back to t₀ with its moveout unchanged."""
    ratio = t0 / _moved_time(t0, work, BEST)
    for k in range(3):
        if k and work[LOW, k] < work[BEST, k] < work[HIGH, k]:
            work[BEST, k] = min(max(ratio * work[BEST, k], work[LOW, k]), work[HIGH, k])
        work[LEVER, k] = 0.0


@borrowing
def evaluate(
    panel: Panel, aperture: Aperture, count: int, t0: float, work: Array, row: int
) -> float:
    """Bring a row within its bounds, and give it its semblance."""
    for k in range(3):
        work[row, k] = min(max(work[row, k], work[LOW, k]), work[HIGH, k])
    operator = (_moved_time(t0, work, row), work[row, 0], work[row, 1], work[row, 2])
    work[row, 3] = coherence(panel, aperture, count, operator)[0]
    return float(work[row, 3])


@borrowing
def _move(work: Array, row: int, origin: int, toward: int, part: float) -> None:
    for k in range(4):
        work[row, k] = work[origin, k] + part * (work[toward, k] - work[origin, k])


@inline
def _sort(work: Array) -> None:
    for last in range(1, 4):
        for row in range(last, 0, -1):
            if work[row, 3] > work[row - 1, 3]:
                for k in range(4):
                    work[row, k], work[row - 1, k] = work[row - 1, k], work[row, k]


@borrowing
def nelder_mead(panel: Panel, aperture: Aperture, count: int, t0: float, work: Array) -> None:
    """Climb from the row `BEST`, which has its semblance, and leave the maximum there."""
    for k in range(3):
        row = k + 1
        _move(work, row, BEST, BEST, 0.0)
        upward = work[HIGH, k] - work[BEST, k] > work[BEST, k] - work[LOW, k]
        work[row, k] += (0.1 if upward else -0.1) * work[UNIT, k]
        evaluate(panel, aperture, count, t0, work, row)
    for _ in range(_MOST_STEPS):
        _sort(work)
        size = 0.0
        for k in range(3):
            work[CENTRE, k] = (work[0, k] + work[1, k] + work[2, k]) / 3
            for row in range(1, 4):
                size = max(size, abs(work[row, k] - work[BEST, k]) / work[UNIT, k])
        if size < _TOLERANCE:
            return
        _move(work, REFLECTED, CENTRE, 3, -1.0)
        reflected = evaluate(panel, aperture, count, t0, work, REFLECTED)
        if work[2, 3] < reflected <= work[BEST, 3]:
            _move(work, 3, REFLECTED, REFLECTED, 0.0)
            continue
        part = -2.0 if reflected > work[BEST, 3] else -0.5 if reflected > work[3, 3] else 0.5
        _move(work, TRIAL, CENTRE, 3, part)
        trial = evaluate(panel, aperture, count, t0, work, TRIAL)
        if max(trial, reflected) > work[3, 3]:
            better = TRIAL if trial > reflected else REFLECTED
            _move(work, 3, better, better, 0.0)
        else:
            for row in range(1, 4):
                _move(work, row, BEST, row, 0.5)
                evaluate(panel, aperture, count, t0, work, row)
    _sort(work)


@inline
def _random(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state of a SplitMix generator, and a number in (0, 1)."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, (np.float64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@borrowing
def anneal(panel: Panel, aperture: Aperture, count: int, t0: float, work: Array, seed: int) -> None:
    """A Metropolis walk with Cauchy steps from the row `BEST`, which keeps the best point seen."""
    state, here = np.uint64(seed), CENTRE
    _move(work, here, BEST, BEST, 0.0)
    for step in range(_ANNEALING_STEPS):
        heat = 0.03 ** (step / _ANNEALING_STEPS)
        for k in range(3):
            state, chance = _random(state)
            jump = 0.5 * heat * np.tan(np.pi * (chance - 0.5))
            work[TRIAL, k] = work[here, k] + jump * work[UNIT, k]
        gain = evaluate(panel, aperture, count, t0, work, TRIAL) - work[here, 3]
        state, chance = _random(state)
        if gain > 0.2 * heat * work[BEST, 3] * np.log(chance):
            _move(work, here, TRIAL, TRIAL, 0.0)
            if work[here, 3] > work[BEST, 3]:
                _move(work, BEST, here, here, 0.0)
