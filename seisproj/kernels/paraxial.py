"""The one paraxial ray tracer, in a B-spline velocity, with analytic derivatives.

Rays run down from the surface with depth as their parameter, so they cannot turn. With
u = 1/v² and q = √(u - p²) the Hamiltonian is H = -q, and

    dx/dz = p / q,   dp/dz = u_x / 2q,   dt/dz = u / q.

The propagator [[A, B], [C, D]] takes a change of (x, p) at the surface to the change at depth.
Derivatives with respect to the velocity come from one adjoint sweep back up the stored ray.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from seisproj.data.arrays import Array
from seisproj.kernels.jit import borrowing, kernel
from seisproj.kernels.splines import Surface

Model = tuple[Array, float, float, float, float, float]
"""The coefficients, the first knot and the step in x and in z, and the step of a ray."""
Four = tuple[float, float, float, float]

X, P, T, A, B, C, D, Z = range(8)
# A ray flatter than about 84° is lost.
_LEAST_COSINE_SQUARED = 0.01
_MOST_NEWTON_STEPS = 14


class Located(NamedTuple):
    """For each pick: what the model predicts, and its reflector. NaN where no ray fits it.

    `dip` is in degrees, positive where the reflector deepens with x. `jacobian` is that of
    `predicted` by the flattened coefficients, and includes the reflector's own movement.
    """

    predicted: Array
    x: Array
    z: Array
    dip: Array
    jacobian: Any


def shoot(velocity: Surface, x: float, z: float, p: float, time: float, steps: int = 2) -> Array:
    """One ray, with `steps` to a cell: rows of (X, P, T, A, B, C, D, Z). Empty if it is lost."""
    model, path = _prepared(velocity, steps)
    return path[0, : _trace(model, float(x), float(z), float(p), np.inf, float(time), path[0])]


def locate_nip_waves(velocity: Surface, picks: Array, steps: int = 2) -> Located:
    """Normal rays for rows of (x, z, ∂τ/∂x, τ). They predict M_NIP = ∂²τ/∂x² = A / B."""
    return _locate(velocity, picks, steps, 4)


def locate_slopes(velocity: Surface, picks: Array, steps: int = 2) -> Located:
    """Ray pairs for rows of (x_s, z_s, x_r, z_r, t, p_s + p_r, first guess of p_r - p_s and of z).

    The two rays meet at the picked time, with the picked sum of slopes. They predict p_r - p_s.
    The guess of z may be NaN.
    """
    return _locate(velocity, picks, steps, 8)


def _locate(velocity: Surface, picks: Array, steps: int, columns: int) -> Located:
    picks = np.ascontiguousarray(picks, dtype=float)
    if picks.shape[1:] != (columns,) or not np.isfinite(picks[:, :7]).all():
        raise ValueError(f"picks must be rows of {columns} finite numbers")
    model, paths = _prepared(velocity, steps)
    found = np.full((len(picks), 4), np.nan)
    parts = _locate_all(model, picks, paths, found)
    jacobian = sparse.csr_array(parts, shape=(len(picks), model[0].size))
    return Located(found[:, 0], found[:, 1], found[:, 2], found[:, 3], jacobian)


def _prepared(velocity: Surface, steps: int) -> tuple[Model, Array]:
    x, z, values = velocity.x, velocity.z, np.array(velocity.coefficients, float, order="C")
    if values.shape != (x.count, z.count) or not np.isfinite(values).all():
        raise ValueError("the spline needs a finite coefficient at each node")
    model = (values, float(x.start), float(x.step), float(z.start), float(z.step), z.step / steps)
    # A ray may go on below the model for as far again.
    return model, np.zeros((2, 2 * steps * z.cells + 20, 8))


@borrowing
def _cell(at: float, first: float, step: float, count: int) -> tuple[int, float, float]:
    """The cell, the place within it, and the scale of derivatives, which is 0 outside."""
    position = (at - first) / step
    if not position >= 0:
        return 0, 0.0, 0.0
    if position > count - 3:
        return count - 4, 1.0, 0.0
    cell = min(int(position), count - 4)
    return cell, position - cell, 1 / step


@borrowing
def _basis(f: float) -> tuple[Four, Four, Four]:
    """The four cubic B-splines in a cell, and their first and second derivatives."""
    g = 1 - f
    return (
        (g * g * g / 6, 2 / 3 - f * f * (1 - f / 2), 2 / 3 - g * g * (1 - g / 2), f * f * f / 6),
        (-g * g / 2, f * (1.5 * f - 2), g * (2 - 1.5 * g), f * f / 2),
        (g, 3 * f - 2, 3 * g - 2, f),
    )


@borrowing
def _velocity(model: Model, x: float, z: float) -> Four:
    """v and its first three derivatives in x."""
    values = model[0]
    i, across, scale = _cell(x, model[1], model[2], values.shape[0])
    j, down, _ = _cell(z, model[3], model[4], values.shape[1])
    (w0, w1, w2), w3, w = _basis(across), (-1.0, 3.0, -3.0, 1.0), _basis(down)[0]
    v = v1 = v2 = v3 = 0.0
    for a in range(4):
        column = 0.0
        for b in range(4):
            column += w[b] * values[np.uint64(i + a), np.uint64(j + b)]
        v += w0[a] * column
        v1 += w1[a] * column
        v2 += w2[a] * column
        v3 += w3[a] * column
    return v, v1 * scale, v2 * scale**2, v3 * scale**3


@borrowing
def _rates(model: Model, z: float, y: tuple[float, ...]) -> tuple[float, ...]:
    """d/dz of (X, P, T, A, B, C, D); NaN for a ray that is lost."""
    v, v1, v2, _ = _velocity(model, y[X], z)
    s, p = 1 / v, y[P]
    u = s * s
    r = 1 / np.sqrt(u - p * p) if v > 0 and u - p * p > _LEAST_COSINE_SQUARED * u else np.nan
    ux, uxx, r3 = -2 * u * s * v1, u * s * (6 * s * v1 * v1 - 2 * v2), r * r * r
    hpp, hxp, hxx = u * r3, -p * ux * r3 / 2, ux * ux * r3 / 4 - uxx * r / 2
    a, b = hxp * y[A] + hpp * y[C], hxp * y[B] + hpp * y[D]
    return p * r, ux * r / 2, u * r, a, b, -hxx * y[A] - hxp * y[C], -hxx * y[B] - hxp * y[D]


@borrowing
def _moved(y: tuple[float, ...], h: float, k: tuple[float, ...]) -> tuple[float, ...]:
    first = y[0] + h * k[0], y[1] + h * k[1], y[2] + h * k[2]
    return first + (y[3] + h * k[3], y[4] + h * k[4], y[5] + h * k[5], y[6] + h * k[6])  # noqa: RUF005


@borrowing
def _trace(
    model: Model, x: float, z: float, p: float, depth: float, time: float, path: Array
) -> int:
    """Runge-Kutta steps down to `depth` or until `time`. Returns the rows filled; 0 if lost."""
    y: tuple[float, ...] = (x, p, 0.0, 1.0, 0.0, 0.0, 1.0)
    for row in range(len(path)):
        for column in range(7):
            path[row, column] = y[column]
        path[row, Z] = z
        k1 = _rates(model, z, y)
        if not np.isfinite(k1[T]):
            return 0
        h = min(model[5], depth - z, (time - y[T]) / k1[T])
        if abs(h) < 1e-7 * model[5]:
            return row + 1 if row else 0
        k2 = _rates(model, z + h / 2, _moved(y, h / 2, k1))
        k3 = _rates(model, z + h / 2, _moved(y, h / 2, k2))
        k4 = _rates(model, z + h, _moved(y, h, k3))
        y = _moved(y, h / 6, _moved(_moved(k1, 1.0, k4), 2.0, _moved(k2, 1.0, k3)))
        z += h
    return 0


@borrowing
def _vertical(model: Model, point: Array) -> float:
    """q at a point of a ray."""
    return np.sqrt(_velocity(model, point[X], point[Z])[0] ** -2 - point[P] ** 2)


@borrowing
def _sweep(model: Model, path: Array, of_x: float, of_time: float, m: float, row: Array) -> None:
    """Add the derivative of `of_x` X + `of_time` T at the ray's last depth to `row`.

    Unless `m` is NaN, also that of -∫ (H_xx a² + 2 H_xp a c + H_pp c²) dz along the paraxial ray
    (a, c) that starts as (1, -m). It is the change of m that keeps that ray's focus at that depth.
    """
    last = len(path) - 1
    pull = of_x + of_time * path[last, P]
    w0, w1, g0, g1 = pull * path[last, A], pull * path[last, B], 0.0, 0.0
    for k in range(last, -1, -1):
        y = path[k]
        v, v1, v2, v3 = _velocity(model, y[X], y[Z])
        p, s = y[P], 1 / v
        r = 1 / np.sqrt(s * s - p * p)
        u1, u2, u3 = -2 * s**3, 6 * s**4, -24 * s**5
        ux, uxx = u1 * v1, u2 * v1 * v1 + u1 * v2
        below, above = path[min(k + 1, last), Z] - y[Z], y[Z] - path[max(k - 1, 0), Z]
        # What multiplies δu, δu_x and δu_xx here.
        e0, e1, e2 = of_time * r / 2, 0.0, 0.0
        if not np.isnan(m):
            a, c = y[A] - m * y[B], y[C] - m * y[D]
            f1, f2 = ux * a - 2 * p * c, uxx * a * a - 2 * c * c
            k0, k1 = 3 * f1 * f1 * r**5 / 8 - f2 * r**3 / 4, -f1 * r**3 / 2
            e0, e1, e2 = e0 + k0, k1 * a, r * a * a / 2
            by_x = k0 * ux + e1 * uxx + e2 * (u3 * v1**3 + 3 * u2 * v1 * v2 + u1 * v3)
            by_p = -2 * (p * k0 + c * k1)
            n0, n1 = by_x * y[A] + by_p * y[C], by_x * y[B] + by_p * y[D]
            w0, w1, g0, g1 = w0 + below * (g0 + n0) / 2, w1 + below * (g1 + n1) / 2, n0, n1
        adjoint_x, adjoint_p = w0 * y[D] - w1 * y[C], w1 * y[A] - w0 * y[B]
        e0 -= (adjoint_x * p / 2 + adjoint_p * ux / 4) * r**3
        e1 += adjoint_p * r / 2
        i, across, scale = _cell(y[X], model[1], model[2], row.shape[0])
        j, down, _ = _cell(y[Z], model[3], model[4], row.shape[1])
        d0 = e0 * u1 + e1 * u2 * v1 + e2 * (u3 * v1 * v1 + u2 * v2)
        d1, d2 = (e1 * u1 + 2 * e2 * u2 * v1) * scale, e2 * u1 * scale**2
        (b0, b1, b2), w = _basis(across), _basis(down)[0]
        for ia in range(4):
            share = (d0 * b0[ia] + d1 * b1[ia] + d2 * b2[ia]) * (above + below) / 2
            for jb in range(4):
                row[i + ia, j + jb] += share * w[jb]


@borrowing
def _nip_wave(model: Model, pick: Array, path: Array, found: Array, row: Array) -> bool:
    count = _trace(model, pick[0], pick[1], -pick[2], np.inf, pick[3], path)
    end = path[max(count - 1, 0)]
    if count == 0 or not (end[A] > 0 and end[B] > 0):
        return False
    m, q = end[A] / end[B], _vertical(model, end)
    found[0], found[1], found[2], found[3] = m, end[X], end[Z], np.degrees(np.arctan(-end[P] / q))
    _sweep(model, path[:count], 0.0, 1 / (q * end[B]) ** 2, m, row)
    return True


@borrowing
def _ray_pair(model: Model, pick: Array, paths: Array, found: Array, row: Array) -> bool:
    """Newton's method on the difference of the slopes and on the depth."""
    time, both, split, z = pick[4], pick[5], pick[6], pick[7]
    top, half = max(pick[1], pick[3]), (pick[2] - pick[0]) / 2
    if np.isnan(z):
        normal = np.sqrt(max(time * (time - half * split), 0.05 * time**2)) / 2
        count = _trace(model, pick[0] + half, top, -both / 2, np.inf, normal, paths[0])
        if count == 0:
            return False
        z = paths[0, count - 1, Z]
    good_split, good_z = 0.0, z
    for _ in range(_MOST_NEWTON_STEPS):
        ns = _trace(model, pick[0], pick[1], (split - both) / 2, z, np.inf, paths[0])
        nr = _trace(model, pick[2], pick[3], -(split + both) / 2, z, np.inf, paths[1])
        if ns == 0 or nr == 0:
            split, z = (split + good_split) / 2, (z + good_z) / 2
            continue
        s, r, good_split, good_z = paths[0, ns - 1], paths[1, nr - 1], split, z
        qs, qr = _vertical(model, s), _vertical(model, r)
        gap, late = s[X] - r[X], s[T] + r[T] - time
        j00, j01 = (s[B] + r[B]) / 2, s[P] / qs - r[P] / qr
        j10, j11 = (s[P] * s[B] - r[P] * r[B]) / 2, qs + qr + s[P] ** 2 / qs + r[P] ** 2 / qr
        determinant = j00 * j11 - j01 * j10
        if not abs(determinant) > 0:
            return False
        of_gap, of_late = -j11 / determinant, j01 / determinant
        split += of_gap * gap + of_late * late
        z = max(z + (j10 * gap - j00 * late) / determinant, (z + top) / 2)
        # The error that is left after this last step is of second order.
        if abs(gap) < 1e-3 * (z - top) and abs(late) < 3e-4 * time:
            found[0], found[1], found[2] = split, (s[X] + r[X]) / 2, z
            found[3] = np.degrees(np.arctan(-(s[P] + r[P]) / (qs + qr)))
            _sweep(model, paths[0, :ns], of_gap, of_late, np.nan, row)
            _sweep(model, paths[1, :nr], -of_gap, of_late, np.nan, row)
            return True
    return False


@kernel
def _locate_all(
    model: Model, picks: Array, paths: Array, found: Array
) -> tuple[Array, Array, Array]:
    """Fill `found`, and return the Jacobian in compressed rows."""
    row, ends = np.zeros(model[0].shape), np.zeros(len(picks) + 1, np.int64)
    flat, count = row.reshape(-1), 0
    values, columns = np.empty(2 * row.size), np.empty(2 * row.size, np.int64)
    for i in range(len(picks)):
        if picks.shape[1] == 4:
            _nip_wave(model, picks[i], paths[0], found[i], row)
        else:
            _ray_pair(model, picks[i], paths, found[i], row)
        if count + row.size > len(values):
            values, columns = np.concatenate((values, values)), np.concatenate((columns, columns))
        for k in range(row.size):
            if flat[k] != 0:
                values[count], columns[count], flat[k] = flat[k], k, 0.0
                count += 1
        ends[i + 1] = count
    return values[:count], columns[:count], ends
