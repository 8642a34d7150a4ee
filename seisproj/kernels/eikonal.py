"""First-arrival times in 2-D and 3-D, by fast marching on the factored eikonal equation.

|∇t|² = s² is solved for t = r τ, where r is the distance to the source. The mean slowness τ is
smooth at the source although t is not, so one-sided differences of τ keep their second order
(Fomel, Luo and Zhao, 2009; Treister and Haber, 2016), and a uniform medium is solved exactly.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

Vector = Sequence[float] | Array
Index = int | np.int64

# Nodes around the grid that are never reached, so that no stencil needs a test of its indices.
_PAD = 2
# The state of a node. One that waits in the heap has its position there, from 1, as its state.
_FAR, _CLOSED = 0, -1
# What is known of a node. The two lie side by side, to be fetched together.
_TIME, _FACTOR = 0, 1
_CONTRAST = 0.1
_ONE, _TWO = np.uint64(1), np.uint64(2)


@dataclass(frozen=True)
class TimeField:
    """The first arrivals from one source. `factor` is time over distance at each node, in s/m."""

    factor: Array
    origin: Array
    step: Array
    source: Array

    @cached_property
    def times(self) -> Array:
        """The time at each node."""
        places = zip(self.origin - self.source, self.step, self.factor.shape, strict=True)
        squares = np.ix_(*((first + step * np.arange(count)) ** 2 for first, step, count in places))
        distance = reduce(np.add, squares)
        return np.multiply(self.factor, np.sqrt(distance, out=distance), out=distance)

    def at(self, points: Array) -> Array:
        """The times at points inside the grid, whose coordinates are along the last dimension."""
        points = np.asarray(points, dtype=float)
        index = grid_index(points, self.origin, self.step, self.factor.shape)
        corners, weights = _cell(index, self.factor.shape)
        factor = np.sum(weights * self.factor[corners], axis=-1)
        return factor * np.linalg.norm(points - self.source, axis=-1)


def traveltimes(
    slowness: Array,
    step: float | Vector,
    source: Vector,
    origin: float | Vector = 0.0,
    sharp: bool = False,
) -> TimeField:
    """Solve for the first arrivals from a source anywhere inside a 2-D or 3-D grid.

    `slowness` is in s/m at the nodes, and node `i` of an axis lies at `origin + i * step`. `step`,
    `source` and `origin` are in metres, in the order of the axes. There are no holes: make the air
    slow. Raises ValueError for a slowness that is not positive and finite, or a source outside.

    `sharp` falls back to first order beside jumps in slowness. Without it a wave that grazes a
    sloping jump runs up to 3% fast; with it a wave that crosses one meets it half a step early.
    """
    slowness = np.asarray(slowness, dtype=np.float64)
    shape, count = slowness.shape, slowness.ndim
    if count not in (2, 3) or min(shape) < 2:
        raise ValueError(f"the grid must have 2 or 3 axes of 2 or more nodes, not {shape}")
    if not (slowness.min() > 0 and slowness.max() < np.inf):
        raise ValueError("the slowness must be positive and finite at every node")
    step, origin = (np.broadcast_to(np.asarray(v, dtype=float), count) for v in (step, origin))
    if not np.all(step > 0):
        raise ValueError(f"the steps must be positive, not {step}")
    source = np.asarray(source, dtype=float)
    index = grid_index(source, origin, step, shape)

    padded = tuple(n + 2 * _PAD for n in shape)
    if math.prod(padded) >= 2**31:
        raise ValueError(f"a grid of {shape} nodes is too large; use longer steps")
    inside = (slice(_PAD, -_PAD),) * count
    state = np.full(padded, _CLOSED, dtype=np.int32)
    state[inside] = _FAR
    # Until a node is reached, the place of its factor holds its slowness, negated at a contrast.
    known = np.full((*padded, 2), np.inf)
    factor = known[..., _FACTOR][inside]
    factor[:] = slowness
    if sharp:
        _mark_contrasts(*(a if count == 3 else a[:, None] for a in (slowness, factor)))

    # The corners of the source's cell are reached along straight rays.
    corners, weights = _cell(index, shape)
    around = slowness[corners]
    at_source, reached = weights @ around, weights > 1e-9
    seeds, factors = np.transpose(corners)[reached], (at_source + around[reached]) / 2
    # Close to the source, the gradient of τ is half that of the slowness.
    gradient = [np.diff(around.reshape((2,) * count), axis=axis).mean() for axis in range(count)]
    bends = np.array(gradient) / (2 * step * at_source)
    _march(
        known.reshape(-1, 2),
        state.reshape(-1),
        tuple(stride // state.itemsize for stride in state.strides),
        tuple(step.tolist()),
        tuple((index + _PAD).tolist()),
        tuple(bends.tolist()),
        np.ravel_multi_index(tuple(seeds.T + _PAD), padded),
        factors * np.linalg.norm((seeds - index) * step, axis=1),
        factors,
    )
    return TimeField(factor.copy(), origin, step, source)


def grid_index(points: Array, origin: Array, step: Array, shape: tuple[int, ...]) -> Array:
    """The fractional node numbers of points. Raises ValueError for one outside the grid."""
    if points.shape[-1:] != (len(shape),):
        raise ValueError(f"a point in this grid has {len(shape)} coordinates")
    index, last = (points - origin) / step, np.array(shape) - 1
    within = np.all((index >= -1e-6) & (index <= last + 1e-6), axis=-1)
    if not within.all():
        point = points[~within][0]
        raise ValueError(f"{point} is outside the grid, from {origin} to {origin + last * step}")
    return np.clip(index, 0, last)


def _cell(index: Array, shape: tuple[int, ...]) -> tuple[tuple[Array, ...], Array]:
    """The corners of each point's cell and their linear weights, along a new last dimension."""
    sides = np.array(list(itertools.product((0, 1), repeat=len(shape))))
    first = np.minimum(index.astype(np.int64), np.array(shape) - 2)[..., None, :]
    beyond = index[..., None, :] - first
    weights = np.where(sides, beyond, 1 - beyond).prod(axis=-1)
    return tuple(np.moveaxis(first + sides, -1, 0)), weights


@kernel
def _mark_contrasts(slowness: Array, marked: Array) -> None:
    """Negate `marked` where a stencil would straddle a jump in slowness.

    Time has a kink there, over which the second order makes head waves too fast on any grid.
    """
    nx, ny, nz = slowness.shape
    for di, dj, dk in ((1, 0, 0), (0, 1, 0), (0, 0, 1)):
        for i in range(di, nx - di):
            for j in range(dj, ny - dj):
                before, here = slowness[i - di, j - dj], slowness[i, j]
                after = slowness[i + di, j + dj]
                for k in range(dk, nz - dk):
                    if abs(before[k - dk] - 2 * here[k] + after[k + dk]) > _CONTRAST * here[k]:
                        for n in range(-1, 2):
                            at = i + n * di, j + n * dj, k + n * dk
                            marked[at] = -slowness[at]


@kernel
def _rise(
    keys: Array, nodes: Array, state: Array, place: np.uint64, key: float, node: Index
) -> None:
    """Put a node into the heap at `place` or above it. The key at place 0 is minus infinity."""
    while keys[place >> _ONE] > key:
        parent = place >> _ONE
        keys[place], nodes[place] = keys[parent], nodes[parent]
        state[nodes[parent]] = place
        place = parent
    keys[place], nodes[place] = key, node
    state[np.uint64(node)] = place


@kernel
def _drop_first(keys: Array, nodes: Array, state: Array, size: np.uint64) -> None:
    """Remove the top of a heap of `size` nodes. The hole sinks without a branch to mispredict."""
    key, node = keys[size], nodes[size]
    keys[size] = np.inf
    place, child = _ONE, _TWO
    while child < size:
        child += np.uint64(keys[child + _ONE] < keys[child])
        keys[place], nodes[place] = keys[child], nodes[child]
        state[nodes[child]] = place
        place, child = child, child << _ONE
    if size > _ONE:
        _rise(keys, nodes, state, place, key, node)


@kernel
def _difference(
    known: Array,
    node: Index,
    stride: int,
    offset: float,
    step: float,
    bend: float,
    distance: float,
    smooth: bool,
) -> tuple[float, float]:
    """(a, b) such that a τ - b is the upwind derivative of time along one axis."""
    before, after = known[np.uint64(node - stride), _TIME], known[np.uint64(node + stride), _TIME]
    slope = offset / distance
    if min(before, after) == np.inf:
        # Time is least within half a step of this node. Taking its derivative for 0 would cost an
        # order near a source that is off the nodes, so it comes from the gradient at the source.
        slope, most = abs(slope + bend * distance), 0.5 * step / distance
        return (min(slope, most) if slope < 1.1 * most else 0.0), 0.0
    if after < before:
        stride, slope = -stride, -slope
    near, far = np.uint64(node - stride), np.uint64(node - 2 * stride)
    scale = distance / step
    if smooth and known[far, _TIME] <= known[near, _TIME]:
        a, b = slope + 1.5 * scale, scale * (2 * known[near, _FACTOR] - 0.5 * known[far, _FACTOR])
    else:
        a, b = slope + scale, scale * known[near, _FACTOR]
    return (a, b) if a > 0 and b > 0 else (0.0, 0.0)


@kernel
def _solve(a0: float, b0: float, a1: float, b1: float, a2: float, b2: float, s: float) -> float:
    """The τ for which Σ max(a τ - b, 0)² = s². Infinity if no axis has an upwind node."""
    while b0 + b1 + b2 > 0:
        aa = a0 * a0 + a1 * a1 + a2 * a2
        # Lagrange's identity spares the discriminant the difference of two large numbers.
        cross = (a0 * b1 - a1 * b0) ** 2 + (a0 * b2 - a2 * b0) ** 2 + (a1 * b2 - a2 * b1) ** 2
        factor = (a0 * b0 + a1 * b1 + a2 * b2 + math.sqrt(max(aa * s * s - cross, 0.0))) / aa
        d0, d1, d2 = a0 * factor - b0, a1 * factor - b1, a2 * factor - b2
        least = min(d0, d1, d2)
        if least >= 0:
            return factor
        if d0 == least:
            a0 = b0 = 0.0
        elif d1 == least:
            a1 = b1 = 0.0
        else:
            a2 = b2 = 0.0
    return np.inf


@kernel
def _march(
    known: Array,
    state: Array,
    strides: tuple[int, ...],
    steps: tuple[float, ...],
    source: tuple[float, ...],
    bends: tuple[float, ...],
    seeds: Array,
    seed_times: Array,
    seed_factors: Array,
) -> None:
    """Accept nodes in order of time. The length of the tuples selects 2-D or 3-D code."""
    solid = len(strides) == 3
    # Only the pages that the front fills are ever touched.
    keys, nodes = np.empty(len(state) + 2), np.empty(len(state) + 2, dtype=np.uint32)
    keys[0] = -np.inf
    size = np.uint64(0)
    for seed in range(len(seeds)):
        size += _ONE
        _rise(keys, nodes, state, size, seed_times[seed], seeds[seed])
        known[seeds[seed], _TIME] = seed_times[seed]
        known[seeds[seed], _FACTOR] = seed_factors[seed]
    while size > 0:
        now, node = keys[1], np.int64(nodes[1])
        _drop_first(keys, nodes, state, size)
        size -= _ONE
        state[np.uint64(node)] = _CLOSED
        i = np.int64(np.uint32(node) // np.uint32(strides[0]))
        rest = node - i * strides[0]
        j = np.int64(np.uint32(rest) // np.uint32(strides[1])) if solid else 0
        x0, z0 = (i - source[0]) * steps[0], (rest - j * strides[1] - source[-1]) * steps[-1]
        y0 = (j - source[1]) * steps[1] if solid else 0.0
        if known[np.uint64(node), _TIME] == np.inf:
            known[np.uint64(node), _TIME] = now
            known[np.uint64(node), _FACTOR] = now / math.sqrt(x0 * x0 + y0 * y0 + z0 * z0)
        for side in range(2 * len(strides)):
            axis, sign = side >> 1, 2 * (side & 1) - 1
            other = node + sign * strides[axis]
            place = state[np.uint64(other)]
            if place == _CLOSED or known[np.uint64(other), _TIME] < np.inf:
                continue
            move = sign * steps[axis]
            x = x0 + move if axis == 0 else x0
            y = y0 + move if solid and axis == 1 else y0
            z = z0 + move if axis == len(strides) - 1 else z0
            r = math.sqrt(x * x + y * y + z * z)
            slowness = known[np.uint64(other), _FACTOR]
            smooth, slowness = slowness > 0, abs(slowness)
            a0, b0 = _difference(known, other, strides[0], x, steps[0], bends[0], r, smooth)
            a1, b1 = _difference(known, other, 1, z, steps[-1], bends[-1], r, smooth)
            a2 = b2 = 0.0
            if solid:
                a2, b2 = _difference(known, other, strides[1], y, steps[1], bends[1], r, smooth)
            time = r * _solve(a0, b0, a1, b1, a2, b2, slowness)
            if time == np.inf:
                time = now + abs(move) * slowness
            # At a sharp contrast the second order can overshoot; a pit would trap rays.
            time = max(time, now)
            if place == _FAR:
                size += _ONE
                _rise(keys, nodes, state, size, time, other)
            elif time < keys[place]:
                _rise(keys, nodes, state, np.uint64(place), time, other)
