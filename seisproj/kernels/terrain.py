"""A section whose nodes hang from the ground: its first arrivals and their derivatives.

Velocity is bilinear in x and depth. Rays come from the eikonal solver on a plain grid, and times
are integrated along them in the section itself. By Fermat's principle an error of the path then
enters the time in the second order only, and times agree exactly with their derivatives.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from seisproj.data.arrays import Array
from seisproj.kernels.eikonal import traveltimes
from seisproj.kernels.jit import kernel
from seisproj.kernels.rays import Rays, trace_rays

_GAUSS = 0.5 / math.sqrt(3)


@dataclass(frozen=True)
class Section:
    """Nodes at every `x` and `depth`, below the polyline (`ground_x`, `ground_z`)."""

    x: Array
    depth: Array
    ground_x: Array
    ground_z: Array

    def __post_init__(self) -> None:
        for nodes in (self.x, self.depth, self.ground_x):
            if len(nodes) < 2 or not np.all(np.diff(nodes) > 0):
                raise ValueError("the axes of a section need two or more ascending nodes")
        if len(self.ground_z) != len(self.ground_x):
            raise ValueError("the ground needs a z for each x")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.depth)

    @property
    def areas(self) -> Array:
        """The area that each node stands for."""
        return np.outer(_widths(self.x), _widths(self.depth))

    def ground(self, x: Array) -> Array:
        return np.interp(x, self.ground_x, self.ground_z)

    def roughness(self, vertical: float) -> sparse.csr_array:
        """W such that |W m|² = ∫ (∂m/∂x)² + (vertical ∂m/∂depth)² dA, whatever the spacing."""
        (across, wide), (down, tall) = _differences(self.x), _differences(self.depth)
        parts = [sparse.kron(across, tall), vertical * sparse.kron(wide, down)]
        return sparse.csr_array(sparse.vstack(parts))


def _widths(nodes: Array) -> Array:
    return np.diff(np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]])


def _differences(nodes: Array) -> tuple[sparse.sparray, sparse.sparray]:
    """Operators whose squares integrate the squared derivative, and the square, along an axis."""
    scale, count = np.diff(nodes) ** -0.5, len(nodes)
    slope = sparse.diags_array([-scale, scale], offsets=[0, 1], shape=(count - 1, count))
    return slope, sparse.diags_array(np.sqrt(_widths(nodes)))


@dataclass(frozen=True)
class PlainGrid:
    """The slowness of a section on even nodes, with z down from the datum."""

    slowness: Array
    origin: Array
    step: Array

    def rays(self, source: Array, receivers: Array) -> Rays:
        """The rays of one source, from the part of the grid that they can reach."""
        points = np.vstack([source, receivers])
        reach = 0.25 * np.linalg.norm(receivers - source, axis=1).max() + 3 * self.step
        low, high = points.min(axis=0) - reach, points.max(axis=0) + reach * (1, 3)
        first = np.maximum((low - self.origin) // self.step, 0).astype(int)
        last = ((high - self.origin) // self.step).astype(int) + 2
        first[1] = 0
        window = self.slowness[first[0] : last[0], : last[1]]
        field = traveltimes(window, self.step, source, self.origin + first * self.step)
        return trace_rays(field, receivers)


def plain_grid(section: Section, velocity: Array, step: Array) -> PlainGrid:
    """The section for the eikonal solver. The air slows upward, so that no ray crosses a valley."""
    count = math.ceil(np.ptp(section.x) / step[0] - 1e-6) + 1
    x = np.linspace(section.x[0], section.x[-1], count)
    top, base = section.ground_z.min() - step[1], section.ground_z.max() + section.depth[-1]
    z = top + step[1] * np.arange(math.ceil((base - top) / step[1]) + 1)
    depth = z - section.ground(x)[:, None]
    columns = np.column_stack([np.interp(x, section.x, layer) for layer in velocity.T])
    speed = np.array([np.interp(d, section.depth, v) for d, v in zip(depth, columns, strict=True)])
    slowness = (1 + np.clip(-depth / step[1] - 1, 0, 4)) / speed
    return PlainGrid(slowness, np.array([x[0], top]), np.array([x[1] - x[0], step[1]]))


def integrate(
    section: Section, velocity: Array, rays: Rays, detours: Array | None = None
) -> tuple[Array, sparse.csr_array]:
    """The time along each ray, and its derivatives by the logarithm of each node's velocity.

    A ray that strays into the air is laid on the ground. `detours` are lengths that the rays cover
    outside the section. Each is added where its ray is fastest, because the slowness there is the
    slope of the traveltime curve.
    """
    detours = np.zeros(len(rays)) if detours is None else np.asarray(detours, dtype=float)
    if velocity.shape != section.shape or len(detours) != len(rays):
        raise ValueError("there must be a velocity for each node and a detour for each ray")
    if rays.points.shape[1] != 2 or not np.isfinite(rays.points).all():
        raise ValueError("rays in a section have finite x and z")
    x, z = rays.points.T
    ground = section.ground(x)
    path = np.column_stack([x, np.maximum(z, ground), np.maximum(z - ground, 0)])
    # A segment has two points of quadrature, and each touches four nodes.
    most = 8 * len(path)
    values, columns = np.empty(most), np.empty(most, dtype=np.int32)
    rows = np.zeros(len(rays) + 1, dtype=np.int32)
    axes = (np.ascontiguousarray(nodes, dtype=float) for nodes in (section.x, section.depth))
    speeds = np.ascontiguousarray(velocity, dtype=float).ravel()
    _integrate(tuple(axes), speeds, path, rays.starts, detours, values, columns, rows)
    parts = (values[: rows[-1]].copy(), columns[: rows[-1]].copy(), rows)
    jacobian = sparse.csr_array(parts, shape=(len(rays), velocity.size))
    # Time is homogeneous of degree -1 in the velocities.
    return -(jacobian @ np.ones(velocity.size)), jacobian


@kernel
def _locate(nodes: Array, at: float, guess: int) -> tuple[int, float]:
    """The interval that holds `at`, searched from a guess, and the share of it that is passed."""
    while guess > 0 and at < nodes[guess]:
        guess -= 1
    while guess < len(nodes) - 2 and at > nodes[guess + 1]:
        guess += 1
    return guess, min(max((at - nodes[guess]) / (nodes[guess + 1] - nodes[guess]), 0.0), 1.0)


@kernel
def _integrate(
    axes: tuple[Array, ...],
    velocity: Array,
    path: Array,
    starts: Array,
    detours: Array,
    values: Array,
    columns: Array,
    rows: Array,
) -> None:
    """Fill a sparse row for each ray. The columns of `path` are x, z and depth."""
    x, depth = axes
    tall = len(depth)
    # Where each node stands in `values`; a place before the present row is out of date.
    places = np.full(len(velocity), -1, dtype=np.int64)
    count = i = k = 0
    for ray in range(len(detours)):
        fastest, turn_x, turn_depth = 0.0, 0.0, 0.0
        samples = 2 * (starts[ray + 1] - starts[ray] - 1)
        for sample in range(samples + 1):
            if sample < samples:
                a = starts[ray] + (sample >> 1)
                dx, dz = path[a + 1, 0] - path[a, 0], path[a + 1, 1] - path[a, 1]
                length = 0.5 * math.sqrt(dx * dx + dz * dz)
                share = 0.5 + _GAUSS if sample & 1 else 0.5 - _GAUSS
                at_x = path[a, 0] + share * dx
                at_depth = path[a, 2] + share * (path[a + 1, 2] - path[a, 2])
            else:
                length, at_x, at_depth = detours[ray], turn_x, turn_depth
            i, u = _locate(x, at_x, i)
            k, w = _locate(depth, at_depth, k)
            first = i * tall + k
            nodes = (first, first + 1, first + tall, first + tall + 1)
            shares = (
                (1 - u) * (1 - w) * velocity[np.uint64(nodes[0])],
                (1 - u) * w * velocity[np.uint64(nodes[1])],
                u * (1 - w) * velocity[np.uint64(nodes[2])],
                u * w * velocity[np.uint64(nodes[3])],
            )
            speed = shares[0] + shares[1] + shares[2] + shares[3]
            if speed > fastest:
                fastest, turn_x, turn_depth = speed, at_x, at_depth
            scale = length / (speed * speed)
            for corner in range(4):
                node = np.uint64(nodes[corner])
                if places[node] < rows[ray]:
                    places[node], columns[count], values[count] = count, node, 0.0
                    count += 1
                values[np.uint64(places[node])] -= scale * shares[corner]
        rows[ray + 1] = count
