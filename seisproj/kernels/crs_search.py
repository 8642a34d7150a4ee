"""The pragmatic CRS search (Mann, 2002): dip and curvature on the stack, then all three jointly.

The coefficients are those of t² = (t₀ + a m)² + b m² + c h².
"""

from typing import NamedTuple

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.crs_operator import (
    MIDPOINT,
    Aperture,
    Panel,
    coherence,
    make_aperture,
    select,
)
from seisproj.kernels.crs_optimisation import (
    BEST,
    HIGH,
    LOW,
    ROWS,
    UNIT,
    anneal,
    evaluate,
    hold_mean_time,
    nelder_mead,
    release_mean_time,
)
from seisproj.kernels.jit import borrowing, kernel

NONE, NELDER_MEAD, ANNEALING = range(3)
_TRIALS_PER_PERIOD, _MOST_TRIALS = 5, 401
_RIVAL, _LEAST_RIVAL = 0.3, 0.1  # a further event's semblance: of the first's, and outright


class Nodes(NamedTuple):
    """Where to search, and within what.

    `reach` and `offset` are the apertures at each time. `bounds` is [x, time, (low, high),
    (a, K_N, c)]; K_N may also be infinite, and then is at most `BEND` times K_NIP in size.
    `moveouts` is the CMP search's [(c, semblance), gather of the stack, time].
    `longest` is the largest half offset of the survey. The joint optimisation may move the dip and
    the curvature by `freedom` periods at the edge of the aperture.
    """

    x: Array
    times: Array
    reach: Array
    offset: Array
    bounds: Array
    moveouts: Array
    longest: float
    period: float
    surface_velocity: float
    optimisation: int
    freedom: float
    seed: int


BEND = 1.5


@borrowing
def chance_level(fold: float) -> float:
    """The semblance that noise seldom reaches on this many traces."""
    return min(6 / max(fold, 1.0), 0.6)


def search_operators(stack: Panel, gathers: Panel, nodes: Nodes, events: int) -> Array:
    """[event, x, time, (a, b, c, semblance)], most coherent first; NaN where there is none."""
    shape = (len(nodes.x), len(nodes.times))
    if nodes.bounds.shape != (*shape, 2, 3) or nodes.moveouts.shape[1:] != (
        len(stack.centres),
        shape[1],
    ):
        raise ValueError("there must be bounds for each node, and a moveout for each gather")
    found = np.full((events, *shape, 4), np.nan)
    spaces = make_aperture(stack), make_aperture(gathers), make_aperture(gathers)
    _search(stack, gathers, spaces, nodes, found)
    return found


@borrowing
def _scan(
    panel: Panel,
    aperture: Aperture,
    count: int,
    operator: tuple[float, float, float],
    change: tuple[float, float],
    curve: Array,
    trials: int,
) -> None:
    """Zero-offset semblance from (t₀, a, b) on, in steps of `change` in a and b."""
    t0, a, b = operator
    for k in range(trials):
        trial = (t0, a + k * change[0], b + k * change[1], 0.0)
        curve[k] = coherence(panel, aperture, count, trial)[0]


@borrowing
def _take_peak(curve: Array, trials: int, width: int) -> tuple[float, float]:
    """The place and height of the highest point. It is struck out with its flanks and `width`."""
    best = trials // 2
    for k in range(trials):
        if curve[k] > curve[best]:
            best = k
    place, height = float(best), curve[best]
    if 0 < best < trials - 1 and height > max(curve[best - 1], curve[best + 1]):
        before, after = curve[best - 1], curve[best + 1]
        place += (after - before) / (2 * (2 * height - before - after))
    for side in (-1, 1):
        k, last = best + side, height
        while 0 <= k < trials and (curve[k] <= last or abs(k - best) <= width):
            last, curve[k] = curve[k], -1.0
            k += side
    curve[best] = -1.0
    return place, height


@borrowing
def _trials(span: float, unit: float) -> int:
    return int(min(max(_TRIALS_PER_PERIOD * span / unit + 2, 3), _MOST_TRIALS)) | 1


@borrowing
def _neighbours_moveout(
    stack: Panel, nodes: Nodes, here: int, node: int, a: float, scratch: Array
) -> float:
    """The median c along the dip, weighted by semblance: steadier than one gather's at low fold."""
    x, reach, times, count, whole = nodes.x[here], nodes.reach[node], nodes.times, 0, 0.0
    step = times[1] - times[0] if len(times) > 1 else 1.0
    for gather in range(len(stack.centres)):
        there = int(np.floor(node + a * (stack.centres[gather] - x) / step + 0.5))
        if abs(stack.centres[gather] - x) <= reach and 0 <= there < len(times):
            value, weight = nodes.moveouts[0, gather, there], nodes.moveouts[1, gather, there] ** 2
            at = count
            while at > 0 and scratch[0, at - 1] > value:
                scratch[0, at], scratch[1, at] = scratch[0, at - 1], scratch[1, at - 1]
                at -= 1
            scratch[0, at], scratch[1, at] = value, weight
            count, whole = count + 1, whole + weight
    passed = 0.0
    for at in range(count):
        passed += scratch[1, at]
        if passed >= whole / 2:
            return float(scratch[0, at])
    return 0.0


@kernel
def _search(
    stack: Panel, gathers: Panel, spaces: tuple[Aperture, ...], nodes: Nodes, found: Array
) -> None:
    near, wide, side = spaces
    curves, work = np.empty((2, _MOST_TRIALS)), np.zeros((ROWS, 4))
    dips, bends, scratch = curves[0], curves[1], np.empty((2, len(stack.centres)))
    period, v0, longest = nodes.period, nodes.surface_velocity, nodes.longest
    spacing = (stack.centres[-1] - stack.centres[0]) / max(len(stack.centres) - 1, 1)
    for node in range(len(nodes.times)):
        t0, reach = nodes.times[node], nodes.reach[node]
        half_offset = max(min(nodes.offset[node] / 2, longest), 1e-6)
        # Over the narrower aperture even a diffraction is nearly plane.
        narrow = min(max(0.6 * reach, 2.1 * spacing), reach)
        for here in range(len(nodes.x)):
            x, bounds = nodes.x[here], nodes.bounds[here, node]
            own = nodes.moveouts[0, np.searchsorted(stack.centres, x), node]
            count = select(gathers, wide, x, reach, nodes.offset[node])
            span = bounds[1, 0] - bounds[0, 0]
            trials = _trials(span, period / narrow)
            step = span / (trials - 1)
            traces = select(stack, near, x, narrow, 1.0)
            _scan(stack, near, traces, (t0, bounds[0, 0], 0.0), (step, 0.0), dips, trials)
            traces, highest, kept = select(stack, near, x, reach, 1.0), 0.0, 0
            for event in range(len(found)):
                place, height = _take_peak(dips, trials, _TRIALS_PER_PERIOD // 2)
                if event and (count == 0 or height <= _RIVAL * highest):
                    break
                highest, a = max(highest, height), bounds[0, 0] + place * step
                to_b = 2 * t0 * max(1 - (a * v0 / 2) ** 2, 0.0) / v0
                low = bounds[0, 1] * to_b if np.isfinite(bounds[0, 1]) else -BEND * own
                high = bounds[1, 1] * to_b if np.isfinite(bounds[1, 1]) else BEND * own
                work[LOW, 0], work[LOW, 1], work[LOW, 2] = bounds[0, 0], low, bounds[0, 2]
                work[HIGH, 0], work[HIGH, 1], work[HIGH, 2] = bounds[1, 0], high, bounds[1, 2]
                work[UNIT, 0], work[UNIT, 1] = period / reach, 2 * t0 * period / reach**2
                work[UNIT, 2] = 2 * period * np.sqrt(t0**2 + own * half_offset**2) / half_offset**2
                steps = _trials(2 * (high - low), work[UNIT, 1])
                change = (high - low) / (steps - 1)
                _scan(stack, near, traces, (t0, a, low), (0.0, change), bends, steps)
                b = low + _take_peak(bends, steps, 0)[0] * change
                # A further event under the same overburden has the same K_NIP, not the same c.
                tilt = (1 - (a * v0 / 2) ** 2) / (1 - (found[0, here, node, 0] * v0 / 2) ** 2)
                median = _neighbours_moveout(stack, nodes, here, node, a, scratch)
                starts = (median, found[0, here, node, 2] * tilt if event else own)
                work[BEST, 3] = -1.0
                for c in starts:
                    work[1, 0], work[1, 1], work[1, 2] = a, b, c
                    if evaluate(gathers, wide, count, t0, work, 1) > work[BEST, 3]:
                        for k in range(4):
                            work[BEST, k] = work[1, k]
                needed = chance_level(count)
                if event:
                    needed = max(2 * needed, _RIVAL * found[0, here, node, 3], _LEAST_RIVAL)
                if work[BEST, 3] > (0.6 * needed if event else needed) and count > 3:
                    _optimise(gathers, wide, count, t0, work, nodes, here * len(nodes.times) + node)
                if event and not (
                    work[BEST, 3] > needed and _is_new(found, here, node, kept, work)
                ):
                    continue
                if event and not _is_on_both_sides(gathers, side, nodes, here, node, work):
                    continue
                rank, kept = kept, kept + 1
                while rank and found[rank - 1, here, node, 3] < work[BEST, 3]:
                    for k in range(4):
                        found[rank, here, node, k] = found[rank - 1, here, node, k]
                    rank -= 1
                for k in range(4):
                    found[rank, here, node, k] = work[BEST, k]


@borrowing
def _is_new(found: Array, here: int, node: int, kept: int, work: Array) -> bool:
    """Whether the dip parts from those already kept by more than a period across the aperture."""
    is_new = True
    for rank in range(kept):
        is_new &= abs(found[rank, here, node, 0] - work[BEST, 0]) > 1.5 * work[UNIT, 0]
    return is_new


@borrowing
def _is_on_both_sides(
    panel: Panel, aperture: Aperture, nodes: Nodes, here: int, node: int, work: Array
) -> bool:
    """Whether the event passes the node. A tangent to one nearby is coherent on one side only."""
    x, half, is_there = nodes.x[here], nodes.reach[node] / 2, True
    operator = (nodes.times[node], work[BEST, 0], work[BEST, 1], work[BEST, 2])
    for shift in (-half, half):
        count = select(panel, aperture, x + shift, half, nodes.offset[node])
        for trace in range(count):
            aperture.values[MIDPOINT, trace] += shift
        semblance, fold = coherence(panel, aperture, count, operator)
        is_there &= semblance > max(0.5 * work[BEST, 3], chance_level(fold)) and fold > 6
    return is_there


@borrowing
def _optimise(
    panel: Panel, aperture: Aperture, count: int, t0: float, work: Array, nodes: Nodes, number: int
) -> None:
    for k in range(2):
        work[LOW, k] = max(work[LOW, k], work[BEST, k] - nodes.freedom * work[UNIT, k])
        work[HIGH, k] = min(work[HIGH, k], work[BEST, k] + nodes.freedom * work[UNIT, k])
    if nodes.optimisation == NONE:
        return
    hold_mean_time(aperture, count, t0, work)
    if nodes.optimisation == ANNEALING:
        anneal(panel, aperture, count, t0, work, nodes.seed + 1_000_003 * number)
    nelder_mead(panel, aperture, count, t0, work)
    release_mean_time(t0, work)
