"""A section or a volume whose nodes hang from the ground: first arrivals and their derivatives.

Velocity is linear along each axis between nodes. Rays come from the eikonal solver on a plain grid,
and times are integrated along them in the mesh itself. By Fermat's principle an error of the path
then enters the time in the second order only, and times agree exactly with their derivatives.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.constraints import widths
from seisproj.kernels.eikonal import traveltimes
from seisproj.kernels.jit import inline, kernel
from seisproj.kernels.rays import Rays, trace_rays
from seisproj.kernels.sensitivity import Rows

GAUSS = 0.5 / math.sqrt(3)
_WORTH_SCOUTING = 20_000


@dataclass(frozen=True)
class Mesh:
    """Nodes at every x, (y) and depth of `axes`, below a ground that has nodes of its own."""

    axes: tuple[Array, ...]
    ground_axes: tuple[Array, ...]
    ground_z: Array

    def __post_init__(self) -> None:
        for nodes in (*self.axes, *self.ground_axes):
            if len(nodes) < 2 or not np.all(np.diff(nodes) > 0):
                raise ValueError("the axes of a mesh need two or more ascending nodes")
        if len(self.axes) not in (2, 3) or len(self.ground_axes) != len(self.axes) - 1:
            raise ValueError("a mesh has 2 or 3 axes, and its ground one less")
        if self.ground_z.shape != tuple(map(len, self.ground_axes)):
            raise ValueError("the ground needs a z for each of its nodes")

    @property
    def depth(self) -> Array:
        return self.axes[-1]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def sizes(self) -> Array:
        """The area or volume that each node stands for."""
        return reduce(np.multiply.outer, map(widths, self.axes))

    def ground(self, *plan: Array) -> Array:
        """z of the ground at x (and y), which broadcast together."""
        plan = tuple(np.broadcast_arrays(*plan))
        found = np.empty(plan[0].shape)
        places = _floats(tuple(np.ravel(at) for at in plan))
        _ground(
            _floats(self.ground_axes), self.ground_z.astype(float).ravel(), places, found.ravel()
        )
        return found


def _floats(arrays: tuple[Array, ...]) -> tuple[Array, ...]:
    return tuple(np.array(values, dtype=float) for values in arrays)


@dataclass(frozen=True)
class PlainGrid:
    """The slowness of a mesh on even nodes, with z down from the datum."""

    slowness: Array
    origin: Array
    step: Array

    def rays(self, source: Array, receivers: Array) -> Rays:
        """The rays of one source, from the part of the grid that they can reach."""
        points = np.vstack([source, receivers])
        reach = 0.25 * np.linalg.norm(receivers - source, axis=1).max() + 3 * self.step
        low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
        high[-1] += 2 * reach[-1]
        first = np.maximum((low - self.origin) // self.step, 0).astype(int)
        last = ((high - self.origin) // self.step).astype(int) + 2
        first[-1] = 0
        window = self.slowness[tuple(map(slice, first, last))]
        origin = self.origin + first * self.step
        if window.ndim == 3 and window.size > _WORTH_SCOUTING:
            deepest = max(_scout(window, self.step, origin, source, receivers), points[:, 2].max())
            window = window[..., : int(1.2 * (deepest - origin[2]) / self.step[2]) + 4]
        return trace_rays(traveltimes(window, self.step, source, origin), receivers)


def _scout(slowness: Array, step: Array, origin: Array, source: Array, receivers: Array) -> float:
    """The greatest z of some of the rays on every second node, which costs an eighth."""
    whole = np.pad(slowness, [(0, 1 - count % 2) for count in slowness.shape], "edge")
    order = np.argsort(-np.linalg.norm(receivers - source, axis=1))
    some = receivers[order[:: -(-len(order) // 100)]]
    field = traveltimes(whole[::2, ::2, ::2], 2 * step, source, origin)
    return float(trace_rays(field, some).points[:, 2].max())


def plain_grid(mesh: Mesh, velocity: Array, step: Array, box: Array | None = None) -> PlainGrid:
    """The mesh for the eikonal solver. The air slows upward, so that no ray crosses a valley.

    `box` has the first and the last x, (y) and depth that rays may reach, a row for each.
    """
    box = np.array([nodes[[0, -1]] for nodes in mesh.axes]) if box is None else box
    plan = [
        np.linspace(low, high, math.ceil((high - low) / size - 1e-6) + 1)
        for (low, high), size in zip(box[:-1], step[:-1], strict=True)
    ]
    top, base = mesh.ground_z.min() - step[-1], mesh.ground_z.max() + box[-1, 1]
    z = top + step[-1] * np.arange(math.ceil((base - top) / step[-1]) + 1)
    depth = z - mesh.ground(*np.ix_(*plan))[..., None]
    for axis, at in enumerate([*(at[..., None] for at in np.ix_(*plan)), depth]):
        place = np.interp(at, mesh.axes[axis], np.arange(mesh.shape[axis]))
        before = np.minimum(place.astype(int), mesh.shape[axis] - 2)
        near, far = (np.take_along_axis(velocity, before + side, axis) for side in (0, 1))
        velocity = near + (place - before) * (far - near)
    slowness = (1 + np.clip(-depth / step[-1] - 1, 0, 4)) / velocity
    origin, steps = [at[0] for at in plan], [at[1] - at[0] for at in plan]
    return PlainGrid(slowness, np.array([*origin, top]), np.array([*steps, step[-1]]))


class Integrals(NamedTuple):
    """Along each ray, the time and its derivatives by the logarithm of each node's velocity.

    `lengths` is the length of all the rays, shared among the nodes by their interpolation weights.
    """

    times: Array
    derivatives: Rows
    lengths: Array


def integrate(mesh: Mesh, velocity: Array, rays: Rays, detours: Array | None = None) -> Integrals:
    """Integrate along rays. One that strays into the air is laid on the ground.

    `detours` are lengths that the rays cover outside the mesh. Each is added where its ray is
    fastest, because the slowness there is the slope of the traveltime curve.
    """
    detours = np.zeros(len(rays)) if detours is None else np.asarray(detours, dtype=float)
    if velocity.shape != mesh.shape or len(detours) != len(rays):
        raise ValueError("there must be a velocity for each node and a detour for each ray")
    if rays.points.shape[1] != velocity.ndim or not np.isfinite(rays.points).all():
        raise ValueError("rays need a finite coordinate for each axis of the mesh")
    path = np.ascontiguousarray(rays.points, dtype=float)
    # A segment has two points of quadrature, and each touches the corners of a cell.
    most = 2 * 2**velocity.ndim * len(path)
    values, columns = np.empty(most), np.empty(most, dtype=np.uint32)
    starts, times = np.zeros(len(rays) + 1, dtype=np.int64), np.zeros(len(rays))
    speeds, lengths = np.array(velocity, dtype=float).ravel(), np.zeros(velocity.size)
    route = (path, mesh.ground(*path.T[:-1]), rays.starts, detours)
    _integrate(_floats(mesh.axes), speeds, route, (values, columns, starts), times, lengths)
    narrow = np.uint16 if velocity.size <= 2**16 else np.uint32
    kept = values[: starts[-1]].astype(np.float32), columns[: starts[-1]].astype(narrow)
    return Integrals(times, Rows(*kept, starts), lengths)


@inline
def locate(nodes: Array, at: float, guess: int) -> tuple[int, float]:
    """The interval that holds `at`, searched from a guess, and the share of it that is passed."""
    while guess > 0 and at < nodes[np.uint64(guess)]:
        guess -= 1
    while guess < len(nodes) - 2 and at > nodes[np.uint64(guess + 1)]:
        guess += 1
    low, high = nodes[np.uint64(guess)], nodes[np.uint64(guess + 1)]
    return guess, min(max((at - low) / (high - low), 0.0), 1.0)


@kernel
def _ground(axes: tuple[Array, ...], z: Array, plan: tuple[Array, ...], found: Array) -> None:
    x, y, at_x, at_y = axes[0], axes[-1], plan[0], plan[-1]
    i = j = 0
    for point in range(len(found)):
        i, u = locate(x, at_x[point], i)
        if len(axes) == 1:
            found[point] = z[i] + u * (z[i + 1] - z[i])
        else:
            j, v = locate(y, at_y[point], j)
            a, b = i * len(y) + j, (i + 1) * len(y) + j
            near, far = z[a] + v * (z[a + 1] - z[a]), z[b] + v * (z[b + 1] - z[b])
            found[point] = near + u * (far - near)


@kernel
def _integrate(
    axes: tuple[Array, ...],
    velocity: Array,
    route: tuple[Array, Array, Array, Array],
    rows: tuple[Array, Array, Array],
    times: Array,
    lengths: Array,
) -> None:
    """Fill a sparse row for each ray. The number of axes selects 2-D or 3-D code."""
    path, ground, firsts, detours = route
    values, columns, starts = rows
    solid, corners, last = len(axes) == 3, 1 << len(axes), len(axes) - 1
    x, y, depth = axes[0], axes[1], axes[-1]
    tall, wide = len(depth), len(y) if solid else 1
    offsets = np.array([(c & 1) + (c >> 1 & 1) * wide * tall + (c >> 2) * tall for c in range(8)])
    # Where each node stands in `values`; a place before the present row is out of date.
    places = np.full(len(velocity), -1, dtype=np.int64)
    # For the corners of the present cell: velocities, weights, and two sums along the ray.
    speeds, weights, slopes, spans = np.zeros(8), np.zeros(8), np.zeros(8), np.zeros(8)
    count = i = j = k = 0
    for ray in range(len(detours)):
        fastest, turn, cell, time = 0.0, (0.0, 0.0, 0.0), -1, 0.0
        samples = 2 * (firsts[ray + 1] - firsts[ray] - 1)
        # After the samples comes the detour, and then a pass that only stores the last sums.
        for sample in range(samples + 2):
            length, at = detours[ray], turn
            if sample < samples:
                a = np.uint64(firsts[ray] + (sample >> 1))
                b = a + np.uint64(1)
                za, zb = max(path[a, last], ground[a]), max(path[b, last], ground[b])
                dx, dy = path[b, 0] - path[a, 0], path[b, 1] - path[a, 1] if solid else 0.0
                length = 0.5 * math.sqrt(dx * dx + dy * dy + (zb - za) ** 2)
                share = 0.5 + GAUSS if sample & 1 else 0.5 - GAUSS
                below = (1 - share) * (za - ground[a]) + share * (zb - ground[b])
                at = (path[a, 0] + share * dx, path[a, 1] + share * dy, below)
            i, u = locate(x, at[0], i)
            k, w = locate(depth, at[2], k)
            v = 0.0
            if solid:
                j, v = locate(y, at[1], j)
            now = (i * wide + j) * tall + k
            if now != cell or sample > samples:
                for c in range(corners):
                    if slopes[c] != 0:
                        node = np.uint64(cell + offsets[c])
                        if places[node] < starts[ray]:
                            places[node], columns[count], values[count] = count, node, 0.0
                            count += 1
                        values[np.uint64(places[node])] -= slopes[c] * speeds[c]
                        lengths[node] += spans[c]
                    speeds[c], slopes[c], spans[c] = velocity[np.uint64(now + offsets[c])], 0, 0
                cell = now
                if sample > samples:
                    break
            speed = 0.0
            for c in range(corners):
                across = v if c & 4 else 1 - v
                weights[c] = (w if c & 1 else 1 - w) * (u if c & 2 else 1 - u) * across
                speed += weights[c] * speeds[c]
            if speed > fastest:
                fastest, turn = speed, at
            slowness = 1 / speed
            time += length * slowness
            span = length if sample < samples else 0.0
            for c in range(corners):
                slopes[c] += length * slowness * slowness * weights[c]
                spans[c] += span * weights[c]
        times[ray], starts[ray + 1] = time, count
