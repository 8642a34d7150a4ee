"""The acoustic wave equation in 2-D and 3-D, by differences of eighth order in space.

With u = p / √ρ, the equation p̈ / (ρ v²) = ∇·(∇p / ρ) becomes ü / v² = ∇²u - u √ρ ∇²(1 / √ρ). So
density changes only the stencil's central weight. The operator stays symmetric, which gives
reciprocity. The absorbing layer is that of Pasalic and McGarry (2010).
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import ndimage

from seisproj.data.arrays import Array
from seisproj.kernels.jit import borrowing, inline
from seisproj.kernels.time_warp import Clock
from seisproj.kernels.vectors import LANES, Vector, load, splat, store
from seisproj.kernels.wave_grid import (
    REACH,
    Bundle,
    Layout,
    Taps,
    aligned_zeros,
    flushed,
    inject,
    listen,
    outer_taps,
    sinc_taps,
    slot,
)
from seisproj.kernels.wave_solver import Solver, Timing

MOST_DENSITY_RATIO = 5.0
"""Between nodes that share a stencil. Far beyond it, the operator is no longer definite."""

_C1, _C2, _C3, _C4 = np.array([8 / 5, -1 / 5, 8 / 315, -1 / 560], dtype=np.float32)
_D1, _D2, _D3, _D4 = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280], dtype=np.float32)
_AROUND = np.array([_C4, _C3, _C2, _C1, 0, _C1, _C2, _C3, _C4], dtype=np.float64)
_SLOPE = np.array([-_D4, -_D3, -_D2, -_D1, 0, _D1, _D2, _D3, _D4], dtype=np.float64)
_C0 = np.float32(-_AROUND.sum())
# Rows of y that are swept through all depths together, so that their planes stay in cache.
_TILE = 32


class Acoustic(Solver):
    """The state is u at two times, which take turns to be the newer."""

    bytes_per_node = 56

    def __init__(
        self, model: Mapping[str, Array], layout: Layout, step: float, clock: Clock
    ) -> None:
        super().__init__(model, layout, step, clock)
        shape, axes = layout.shape, range(len(layout.shape))
        self.state = aligned_zeros((2, *shape))
        self.courant = aligned_zeros(shape)
        self.courant[:] = (layout.pad(model["velocity"]) * np.float32(clock.step / step)) ** 2
        self.courant[..., : layout.idle[-1]] = self.courant[..., -layout.idle[-1] :] = 0
        self.root = np.sqrt(layout.pad(model["density"]))
        self.centre = aligned_zeros(shape if np.ptp(model["density"]) else (0,))
        if self.centre.size:
            self.centre[:] = -_central_weight(self.root)
        courant = model["velocity"].max() * clock.step / step
        layers = [layout.absorption(a, courant, clock.signal.dominant * clock.step) for a in axes]
        # Spare rows let the stencil of the first and the last row along x read beyond them.
        memories = [aligned_zeros((layout.memory(a, 2).size + 2 * LANES,)) for a in axes]
        # A section has one row of y, and its layer along y is never used.
        self.sizes = (shape[0], shape[1] if len(shape) == 3 else 1, shape[-1])
        self.edges = (layout.edges[0], layout.edges[1] if len(shape) == 3 else 0, layout.edges[-1])
        self.layers = (layers[0], layers[1], layers[-1])
        self.memories = (memories[0], memories[1], memories[-1])

    @staticmethod
    def stable_step(model: Mapping[str, Array], step: float) -> float:
        velocity, density = model["velocity"], model["density"]
        centre = _central_weight(np.sqrt(density)) if np.ptp(density) else -velocity.ndim * _C0
        largest = np.max(velocity**2 * (centre + velocity.ndim * np.abs(_AROUND).sum()))
        return float(2 * step / np.sqrt(largest))

    @staticmethod
    def slowing(phase: Array, free_surface: bool) -> Array:
        phase = np.clip(phase, 0.05, np.pi)
        squared = (1 - np.cos(np.outer(phase, np.arange(-REACH, REACH + 1)))) @ _AROUND
        return 1 - np.sqrt(squared) / phase

    def source(self, kind: str, point: Array) -> tuple[Array, Array]:
        is_force = kind != "explosion"
        nodes, weights = self.receiver(
            kind.removesuffix("_force") if is_force else "pressure", point
        )
        scale = (-1 if is_force else 1) * self.step ** (2 - len(point))
        return nodes, scale * weights * self.courant.ravel()[nodes]

    def receiver(self, component: str, point: Array) -> tuple[Array, Array]:
        place = self.layout.place(point)
        axes = [sinc_taps(at) for at in place]
        if component != "pressure":
            axis = 0 if component == "vertical" else -1
            nodes, weights = axes[axis]
            density = float(self.root[tuple(np.rint(place).astype(int))]) ** 2
            weights = -np.convolve(weights, _SLOPE) / (self.step * density)
            axes[axis] = nodes[0] - REACH + np.arange(len(weights)), weights
        if self.layout.free_surface:
            below = axes[0][0] - REACH
            axes[0] = REACH + np.abs(below), np.sign(below) * axes[0][1]
        nodes, weights = outer_taps(axes, self.layout.shape)
        return nodes, weights * self.root.ravel()[nodes]

    def timing(self, kind: str, components: Sequence[str]) -> tuple[bool, list[Timing]]:
        # The gradient of pressure gives acceleration. Integrating the signal makes that velocity.
        integrate = set(components) != {"pressure"}
        return integrate, [
            Timing(1 + integrate / 2, integrate and name == "pressure") for name in components
        ]

    def advance(
        self, first: int, stop: int, source: Taps, signal: Array, receivers: Taps, records: Array
    ) -> None:
        grid = (self.sizes, self.edges, self.layout.free_surface)
        medium = (self.courant.ravel(), self.centre.ravel(), self.layers, self.memories)
        taps = (source, signal, receivers, records, self.clock.every)
        _advance(self.state.reshape(2, -1), grid, medium, taps, first, stop)

    def snapshot(self, component: str, steps: int, differentiate: bool) -> Array:
        pressure = self.root * self.state[steps % 2]
        if differentiate:
            return (pressure - self.root * self.state[1 - steps % 2]) / self.clock.step
        if component == "pressure":
            return pressure
        slope = ndimage.correlate1d(pressure, _SLOPE, 0 if component == "vertical" else -1)
        return -slope / (self.step * self.root**2)


def _central_weight(root: Array) -> Array:
    """What keeps a uniform pressure at rest, given √ρ."""
    around = (ndimage.correlate1d(1 / root, _AROUND, a, mode="nearest") for a in range(root.ndim))
    return root * sum(around)


@inline
def _around(u: Array, at: int, stride: int) -> Vector:
    near = _C1 * (load(u, at - stride) + load(u, at + stride))
    near += _C2 * (load(u, at - 2 * stride) + load(u, at + 2 * stride))
    near += _C3 * (load(u, at - 3 * stride) + load(u, at + 3 * stride))
    return near + _C4 * (load(u, at - 4 * stride) + load(u, at + 4 * stride))


@inline
def _slope(u: Array, at: int, stride: int) -> Vector:
    near = _D1 * (load(u, at + stride) - load(u, at - stride))
    near += _D2 * (load(u, at + 2 * stride) - load(u, at - 2 * stride))
    near += _D3 * (load(u, at + 3 * stride) - load(u, at - 3 * stride))
    return near + _D4 * (load(u, at + 4 * stride) - load(u, at - 4 * stride))


@inline
def _stretch(
    memory: Array, at: int, stride: int, curvature: Vector, a: Vector, b: Vector
) -> Vector:
    """What the layer adds to a second derivative. The memory holds ψ, and then ζ."""
    extra, second = _slope(memory, at, stride), at + len(memory) // 2 - LANES
    zeta = flushed(b * load(memory, second) + a * (curvature + extra))
    store(memory, second, zeta)
    return extra + zeta


@borrowing
def _remember(
    u: Array, at: int, stride: int, memory: Array, to: int, count: int, a: float, b: float
) -> None:
    """Update ψ along a row, in the layer of y or z."""
    for i in range(0, count, LANES):
        store(memory, to + i, flushed(b * load(memory, to + i) + a * _slope(u, at + i, stride)))


@borrowing
def _sweep(u: Array, other: Array, grid: Bundle, medium: Bundle) -> None:
    """Overwrite `other`, the field of a step ago, with that of the next step."""
    (nz, ny, nx), (ez, ey, ex), free_surface = grid
    courant, centre, (layer_z, layer_y, layer_x), (memory_z, memory_y, memory_x) = medium
    is_solid, has_density, plane = ny > 1, len(centre) > 0, ny * nx
    first_y, stop_y = (REACH, ny - REACH) if is_solid else (0, 1)
    uniform = splat(_C0 * np.float32(3 if is_solid else 2))

    for k in range(REACH, nz - REACH):
        for j in range(first_y, stop_y):
            row = k * plane + j * nx
            if layer_z[0, k] != 0:
                to = LANES + slot(k, nz, ez) * plane + j * nx
                _remember(u, row, plane, memory_z, to, nx, layer_z[0, k], layer_z[1, k])
            if is_solid and layer_y[0, j] != 0:
                to = LANES + (k * 2 * ey + slot(j, ny, ey)) * nx
                _remember(u, row, nx, memory_y, to, nx, layer_y[0, j], layer_y[1, j])

    for tile in range(first_y, stop_y, _TILE):
        for k in range(REACH, nz - REACH):
            in_z = -1 if free_surface and k < nz - ez else slot(k, nz, ez)
            for j in range(tile, min(tile + _TILE, stop_y)):
                for s in range(0, 2 * ex, LANES):
                    i, to = s if s < ex else s + nx - 2 * ex, LANES + (k * ny + j) * 2 * ex + s
                    psi = load(layer_x, i) * _slope(u, k * plane + j * nx + i, 1)
                    store(memory_x, to, flushed(psi + load(layer_x, nx + i) * load(memory_x, to)))
            for j in range(tile, min(tile + _TILE, stop_y)):
                row, in_y = k * plane + j * nx, slot(j, ny, ey)
                for i in range(0, nx, LANES):
                    at = row + i
                    here = load(u, at)
                    along_x, along_z = _around(u, at, 1), _around(u, at, plane)
                    total = (
                        along_x + along_z + here * (load(centre, at) if has_density else uniform)
                    )
                    if is_solid:
                        along_y = _around(u, at, nx)
                        total += along_y
                        if in_y >= 0:
                            a, b = splat(layer_y[0, j]), splat(layer_y[1, j])
                            to = LANES + (k * 2 * ey + in_y) * nx + i
                            total += _stretch(memory_y, to, nx, along_y + _C0 * here, a, b)
                    if in_z >= 0:
                        a, b = splat(layer_z[0, k]), splat(layer_z[1, k])
                        to = LANES + in_z * plane + j * nx + i
                        total += _stretch(memory_z, to, plane, along_z + _C0 * here, a, b)
                    if i < ex or i >= nx - ex:
                        a, b = load(layer_x, i), load(layer_x, nx + i)
                        to = LANES + (k * ny + j) * 2 * ex + slot(i, nx, ex)
                        total += _stretch(memory_x, to, 1, along_x + _C0 * here, a, b)
                    ahead = here + here - load(other, at) + load(courant, at) * total
                    store(other, at, flushed(ahead))


@borrowing
def _advance(
    state: Array,
    grid: Bundle,
    medium: Bundle,
    taps: Bundle,
    first: int,
    stop: int,
) -> None:
    source, signal, receivers, records, every = taps
    (_, ny, nx), _, free_surface = grid
    plane = ny * nx
    for n in range(first, stop):
        new = state[1 - n % 2]
        _sweep(state[n % 2], new, grid, medium)
        inject(new, source, signal[n])
        if free_surface:
            for at in range(REACH * plane, (REACH + 1) * plane, LANES):
                store(new, at, splat(0))
                for k in range(1, REACH + 1):
                    store(new, at - k * plane, 0 - load(new, at + k * plane))
        if n % every == 0:
            listen(new, receivers, records[n // every])
