"""Rays through a volume, bent toward their least time.

An eikonal grid that is affordable in 3-D finds the right branch, but cuts corners in the steep
gradient under a station. Here each point moves across its ray, up and sideways, by Newton
steps whose Hessian is tridiagonal: the ray's tension, and the curvature of the slowness.
"""

import math

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import borrowing, kernel
from seisproj.kernels.rays import Rays
from seisproj.kernels.terrain import GAUSS, Mesh, locate

# Into how many pieces the segments at the receiver and at the source are cut.
_FIRST, _LAST = 3, 5
_MOST_TRIALS = 8
# A step that promises less than this share of the time is not taken.
_WORTHWHILE = 1e-4
# The slowness curves sideways by this share of its curvature with depth.
_SIDEWAYS = 0.003
Model = tuple[Array, ...]


def bend(mesh: Mesh, velocity: Array, rays: Rays) -> Rays:
    """The same rays, each with a few more points and no longer a time."""
    if velocity.shape != mesh.shape or velocity.ndim != 3 or not np.isfinite(rays.points).all():
        raise ValueError("bending needs finite rays, and a velocity for each node of a volume")
    parts = (*mesh.axes, velocity, *mesh.ground_axes, mesh.ground_z)
    model = tuple(np.array(part, dtype=float, order="C") for part in parts)
    points = np.empty((len(rays.points) + (_FIRST + _LAST) * len(rays), 3))
    starts = np.zeros_like(rays.starts)
    _bend(model, np.ascontiguousarray(rays.points), rays.starts, points, starts)
    return Rays(points[: starts[-1]], starts)


@borrowing
def _time(model: Model, path: Array, count: int, ground: Array, terms: Array) -> float:
    """The time along a path, which is first laid on the ground where it is above it.

    `terms` gets, for each point, the time's gradient, the slowness's curvature, and the tension of
    the next segment.
    """
    x, y, depth, velocity, ground_x, ground_y, ground_z = model
    i, j = len(ground_x) // 2, len(ground_y) // 2
    for a in range(count):
        i, u = locate(ground_x, path[a, 0], i)
        j, v = locate(ground_y, path[a, 1], j)
        south, north = (
            ground_z[i + 1, j] - ground_z[i, j],
            ground_z[i + 1, j + 1] - ground_z[i, j + 1],
        )
        near, far = ground_z[i, j] + u * south, ground_z[i, j + 1] + u * north
        path[a, 2] = max(path[a, 2], near + v * (far - near))
        ground[a, 0] = (south + v * (north - south)) / (ground_x[i + 1] - ground_x[i])
        ground[a, 1] = (far - near) / (ground_y[j + 1] - ground_y[j])
        ground[a, 2] = path[a, 2] - near - v * (far - near)
        for column in range(5):
            terms[a, column] = 0.0
    time, i, j, k = 0.0, len(x) // 2, len(y) // 2, 0
    for a in range(count - 1):
        b = a + 1
        dx, dy, dz = path[b, 0] - path[a, 0], path[b, 1] - path[a, 1], path[b, 2] - path[a, 2]
        length, mean = math.sqrt(dx * dx + dy * dy + dz * dz) + 1e-12, 0.0
        for share in (0.5 - GAUSS, 0.5 + GAUSS):
            i, u = locate(x, path[a, 0] + share * dx, i)
            j, v = locate(y, path[a, 1] + share * dy, j)
            k, w = locate(depth, ground[a, 2] + share * (ground[b, 2] - ground[a, 2]), k)
            speed = gx = gy = gz = 0.0
            for corner in range(4):
                p, q = np.uint64(i + (corner & 1)), np.uint64(j + (corner >> 1))
                top = velocity[p, q, np.uint64(k)]
                rise = velocity[p, q, np.uint64(k + 1)] - top
                along, across = u if corner & 1 else 1 - u, v if corner & 2 else 1 - v
                value = top + w * rise
                speed, gz = speed + along * across * value, gz + along * across * rise
                gx += across * (value if corner & 1 else -value)
                gy += along * (value if corner & 2 else -value)
            slowness, thickness = 1 / speed, depth[k + 1] - depth[k]
            scale = -0.5 * length * slowness * slowness
            gx, gy = scale * gx / (x[i + 1] - x[i]), scale * gy / (y[j + 1] - y[j])
            # The gradient may end with its layer, which counts as a curvature too.
            stiffness = abs(scale * gz) * (0.5 + 2 * abs(gz) * slowness) / thickness**2
            gz *= scale / thickness
            for point, weight in ((a, 1 - share), (b, share)):
                terms[point, 0] += weight * (gx - gz * ground[point, 0])
                terms[point, 1] += weight * (gy - gz * ground[point, 1])
                terms[point, 2] += weight * gz
                terms[point, 3] += weight * stiffness
            mean += 0.5 * slowness
        time += length * mean
        terms[a, 4] = tension = mean / length
        for axis, change in ((0, dx), (1, dy), (2, dz)):
            terms[a, axis] -= tension * change
            terms[b, axis] += tension * change
    return time


@borrowing
def _newton(path: Array, count: int, terms: Array, work: Array, moves: Array) -> float:
    """Fill `moves` with the step of each point, and return the fall in time that it promises."""
    promised = 0.0
    for is_sideways in (False, True):
        ratio = solved = 0.0
        for a in range(1, count - 1):
            dx, dy = path[a + 1, 0] - path[a - 1, 0], path[a + 1, 1] - path[a - 1, 1]
            dz, level = path[a + 1, 2] - path[a - 1, 2], math.sqrt(dx * dx + dy * dy) + 1e-12
            nx, ny, nz = -dy / level, dx / level, 0.0
            if not is_sideways:
                scale = 1 / math.sqrt(level * level + dz * dz)
                nx, ny, nz = -dz * ny * scale, dz * nx * scale, level * scale
            force = -(nx * terms[a, 0] + ny * terms[a, 1] + nz * terms[a, 2])
            before, after = terms[a - 1, 4], terms[a, 4]
            pivot = before * (1 - ratio) + after + (nz * nz + _SIDEWAYS) * terms[a, 3]
            ratio, solved = after / pivot, (force + before * solved) / pivot
            promised += 0.5 * pivot * solved * solved
            work[a, 0], work[a, 1], work[a, 2], work[a, 3], work[a, 4] = nx, ny, nz, ratio, solved
        size = 0.0
        for a in range(count - 2, 0, -1):
            size = work[a, 4] + work[a, 3] * size
            for axis in range(3):
                moves[a, axis] = size * work[a, axis] + (moves[a, axis] if is_sideways else 0.0)
    return promised


@kernel
def _bend(model: Model, old: Array, firsts: Array, points: Array, starts: Array) -> None:
    most = np.diff(firsts).max() + _FIRST + _LAST
    trial, ground = np.empty((most, 3)), np.empty((most, 3))
    terms, work, moves = np.empty((most, 5)), np.empty((most, 5)), np.empty((most, 3))
    for ray in range(len(firsts) - 1):
        path, count, last = points[starts[ray] :], 0, firsts[ray + 1] - 1
        for a in range(firsts[ray], last + 1):
            pieces = _LAST if a == last - 1 else _FIRST if a == firsts[ray] else 1
            for piece in range(pieces):
                for axis in range(3):
                    change = old[min(a + 1, last), axis] - old[a, axis]
                    trial[count, axis] = old[a, axis] + piece / pieces * change
                count += 1
        starts[ray + 1], best, share = starts[ray] + count, np.inf, 1.0
        for _ in range(_MOST_TRIALS):
            time = _time(model, trial, count, ground, terms)
            if time < best:
                for a in range(count):
                    for axis in range(3):
                        path[a, axis] = trial[a, axis]
                gain, best, share = best - time, time, min(1.0, 2 * share)
                if min(gain, _newton(path, count, terms, work, moves)) < _WORTHWHILE * time:
                    break
            else:
                share /= 3
            for a in range(1, count - 1):
                for axis in range(3):
                    trial[a, axis] = path[a, axis] + share * moves[a, axis]
