"""Semblance along source-node-receiver times.

    NE = Σ_j w_j (Σ_i f_i(t_i + τ_j))² / (M Σ_j w_j Σ_i f_i(t_i + τ_j)²)

for M traces and a Hann taper w. The traces are interpolated once and stored phase by phase, so that
a window at any time is a contiguous read, and both sums stay in registers. The reads set the
speed, so samples are rounded to 16-bit floats, which moves a semblance by less than 0.001.
"""

from typing import NamedTuple

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.interpolation import shift_traces
from seisproj.kernels.jit import borrowing, kernel
from seisproj.kernels.vectors import (
    LANES,
    floor,
    load,
    load_halves,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where_less,
)

UNREACHED = -1.0
_PHASES = 16
# The share of a Hann window that is read. Beyond it the weights are below 0.2%.
_USED = 0.972
# Places within one trace are computed in float32, which counts exactly up to here.
MOST_VALUES = 2**24


class Bank(NamedTuple):
    """Traces laid out for the kernel.

    The window centred on time t starts at fine sample n = rate (t - start), and that of a trace
    lies at (n mod phases) row + (n div phases) width within its row of `values`.
    """

    values: Array
    taper: Array
    start: float
    rate: float
    last: float
    phases: float
    row: float
    width: float
    least_energy: float


def padded(count: int) -> int:
    """The length that a row of `count` nodes must have for the kernels."""
    return -(-count // LANES) * LANES


def make_bank(
    samples: Array, start: float, interval: float, window: float, quiet: float, stride: int = 1
) -> Bank:
    """Lay out real or complex traces, which are zero beyond their ends.

    `quiet` is the mean square below which a window's semblance fades to 0. A window takes every
    `stride`-th sample, which is as good as all of them for traces whose band allows it.
    """
    count = max(int(np.ceil(_USED * window / (stride * interval) - 1)), 1)
    lags = (np.arange(count) - (count - 1) / 2) * stride * interval
    parts = [samples.real, samples.imag] if np.iscomplexobj(samples) else [samples]
    width, phases = len(parts), _PHASES * stride
    taper = np.zeros(padded(width * count), dtype=np.float32)
    taper[: width * count] = np.repeat(np.cos(np.pi * lags / window) ** 2, width)
    lead = count + 5
    starts = lead + samples.shape[1] // stride + 6
    length = starts + len(taper)
    if phases * length * width >= MOST_VALUES:
        raise ValueError(f"{samples.shape[1]} samples are too many; resample the traces")
    values = np.empty((len(samples), phases, length, width), dtype=np.uint16)
    shifts = np.tile(lead * stride - np.arange(phases) / _PHASES, len(samples))
    for index, part in enumerate(parts):
        fine = shift_traces(np.repeat(part, phases, axis=0), shifts, length * stride)
        halves = (fine[:, ::stride].view(np.uint32) + np.uint32(0x8000)) >> np.uint32(16)
        values[..., index] = halves.reshape(values.shape[:3])
    return Bank(
        values.reshape(len(samples), -1),
        taper,
        float(start - lead * stride * interval - lags[0]),
        _PHASES / interval,
        float(starts * phases - 1),
        float(phases),
        float(length * width),
        float(width),
        max(quiet * len(samples) * float(taper.sum()) / width, 1e-30),
    )


def semblance(
    bank: Bank, times: Array, sources: Array, receivers: Array, limits: tuple[float, float]
) -> Array:
    """At each node; `UNREACHED` where the mean time is NaN or lies outside `limits`.

    `times` is stations by padded nodes, and trace i runs through rows sources[i] and receivers[i].
    """
    legs = _checked_legs(times, sources, receivers)
    if len(sources) != len(bank.values):
        raise ValueError(f"{len(sources)} pairs of stations for {len(bank.values)} traces")
    result = np.empty(times.shape[1], dtype=np.float32)
    bases = np.arange(len(sources)) * bank.values.shape[1]
    delays, work = np.zeros(len(sources)), _workspace(len(sources))
    low, high = map(float, limits)
    _scan(bank, times, legs, bases, delays, low, high, 0, len(result), work, result)
    return result


def smeared_distance(
    bank: Bank,
    times: Array,
    sources: Array,
    receivers: Array,
    limits: tuple[float, float],
    nodes: Array,
    scatterers: Array,
    arrivals: Array,
    duration: tuple[float, float],
) -> Array:
    """Σ_k weight_k NE_k D_k for each scatterer alone, when every trace has the bank's one wavelet.

    `nodes` has the rows x, y, z and weight, `scatterers` a row of (x, y, z) each, and `arrivals`
    their times at each trace. A window that is centred outside `duration` of an arrival is silent.
    With the nodes in order of their time, each scatterer visits only a shell about its isochron.
    """
    legs = _checked_legs(times, sources, receivers)
    if nodes.shape != (4, times.shape[1]) or arrivals.shape != (len(scatterers), len(sources)):
        raise ValueError("the nodes, the scatterers and their times do not match")
    mean = mean_times(times, sources, receivers)
    order = np.flatnonzero((mean >= limits[0]) & (mean <= limits[1]))
    order = order[np.argsort(mean[order])]
    kept = np.pad(order, (0, padded(len(order)) - len(order)))
    nodes = np.ascontiguousarray(nodes.take(kept, axis=1), dtype=np.float32)
    nodes[3, len(order) :] = 0
    shells = np.searchsorted(mean[order], arrivals.mean(axis=1)[:, None] + duration)
    needed, legs = np.unique(legs, return_inverse=True)
    result = np.zeros(len(scatterers))
    _smear(
        bank,
        np.array([times[row].take(kept) for row in needed]),
        legs.reshape(-1, 2),
        np.zeros(len(sources), dtype=np.int64),
        np.ascontiguousarray(arrivals, dtype=np.float64),
        shells // LANES * LANES + [0, LANES],
        nodes,
        np.ascontiguousarray(scatterers, dtype=np.float32),
        _workspace(len(sources)),
        np.empty(len(kept), dtype=np.float32),
        result,
    )
    return result


def mean_times(times: Array, sources: Array, receivers: Array) -> Array:
    """The source-node-receiver time at each node, averaged over the traces."""
    mean = np.zeros(times.shape[1], dtype=np.float32)
    for row, count in zip(*np.unique(np.r_[sources, receivers], return_counts=True), strict=True):
        mean += times[row] * np.float32(count / len(sources))
    return mean


def table_times(table: Array, steps: Array, distance: Array, level: Array, drop: Array) -> Array:
    """Times to columns of nodes, from mean slownesses on a table of range by vertical position.

    `distance` is each column's range, `level` each node's fractional place along the table's
    second axis, and `drop` its height below the station. The result is columns by nodes.
    """
    place = np.asarray(distance / steps[0], dtype=np.float32)
    if not (place.min() >= 0 and place.max() < len(table) - 1):
        raise ValueError("a node lies beyond the table")
    low = np.clip(level.astype(int), 0, table.shape[1] - 2)
    share = level - low
    rows = np.zeros((len(table), padded(len(level))), dtype=np.float32)
    rows[:, : len(level)] = (1 - share) * table[:, low] + share * table[:, low + 1]
    squares = np.pad(drop**2, (0, rows.shape[1] - len(level))).astype(np.float32)
    result = np.empty(len(place) * len(level) + LANES, dtype=np.float32)
    _table_times(rows, place, np.float32(steps[0]), squares, len(level), result)
    return result[:-LANES].reshape(len(place), len(level))


def _checked_legs(times: Array, sources: Array, receivers: Array) -> Array:
    legs = np.column_stack([sources, receivers]).astype(np.int64)
    if times.dtype != np.float32 or times.shape[1] % LANES or not times.flags.c_contiguous:
        raise ValueError("times must be float32 in C order, with padded rows")
    if legs.min() < 0 or legs.max() >= len(times):
        raise ValueError("a trace names a station that has no times")
    return legs


def _workspace(traces: int) -> tuple[Array, Array]:
    return np.zeros((traces, LANES), dtype=np.int32), np.zeros((3, LANES), dtype=np.float32)


@borrowing
def _scan(
    bank: Bank,
    times: Array,
    legs: Array,
    bases: Array,
    delays: Array,
    low: float,
    high: float,
    first: int,
    stop: int,
    work: tuple[Array, Array],
    result: Array,
) -> None:
    values, taper, traces, nodes = bank.values, bank.taper, len(legs), times.shape[1]
    places, sums = work
    per_phase, per_trace = np.float32(1 / bank.phases), np.float32(1 / traces)
    for node in range(first, stop, LANES):
        mean = splat(0.0)
        for i in range(traces):
            time = load(times, legs[i, 0] * nodes + node) + load(times, legs[i, 1] * nodes + node)
            mean += time * per_trace
            fine = (time - (bank.start + delays[i])) * bank.rate + 0.5
            fine = floor(minimum(maximum(fine, 0.0), bank.last))
            whole = floor((fine + 0.5) * per_phase)
            store(places, i * LANES, (fine - whole * bank.phases) * bank.row + whole * bank.width)
        inside = where_less(mean, high, where_less(low, mean, 1.0, 0.0), 0.0)
        store(sums, 0, inside)
        for lane in range(LANES if total(inside) > 0 else 0):
            if sums[0, lane] == 0:
                continue
            power, energy, at = splat(0.0), splat(0.0), 0
            while at + 3 * LANES <= len(taper):
                b0 = b1 = b2 = e0 = e1 = e2 = splat(0.0)
                for i in range(traces):
                    place = bases[np.uint64(i)] + places[np.uint64(i), np.uint64(lane)] + at
                    a0, a1 = load_halves(values, place), load_halves(values, place + LANES)
                    a2 = load_halves(values, place + 2 * LANES)
                    b0, b1, b2 = b0 + a0, b1 + a1, b2 + a2
                    e0, e1, e2 = e0 + a0 * a0, e1 + a1 * a1, e2 + a2 * a2
                w0, w1, w2 = load(taper, at), load(taper, at + LANES), load(taper, at + 2 * LANES)
                power += w0 * b0 * b0 + w1 * b1 * b1 + w2 * b2 * b2
                energy += w0 * e0 + w1 * e1 + w2 * e2
                at += 3 * LANES
            while at < len(taper):
                b0 = e0 = splat(0.0)
                for i in range(traces):
                    place = bases[np.uint64(i)] + places[np.uint64(i), np.uint64(lane)] + at
                    a0 = load_halves(values, place)
                    b0, e0 = b0 + a0, e0 + a0 * a0
                w0 = load(taper, at)
                power, energy, at = power + w0 * b0 * b0, energy + w0 * e0, at + LANES
            sums[1, lane], sums[2, lane] = total(power), total(energy)
        ratio = load(sums, LANES) * per_trace / maximum(load(sums, 2 * LANES), bank.least_energy)
        store(result, node, where_less(0.0, inside, ratio, UNREACHED))


@borrowing
def _smear(
    bank: Bank,
    times: Array,
    legs: Array,
    bases: Array,
    arrivals: Array,
    shells: Array,
    nodes: Array,
    scatterers: Array,
    work: tuple[Array, Array],
    image: Array,
    result: Array,
) -> None:
    count = len(image)
    for j in range(len(scatterers)):
        first, stop = shells[j, 0], min(shells[j, 1], count)
        _scan(bank, times, legs, bases, arrivals[j], -np.inf, np.inf, first, stop, work, image)
        summed = splat(0.0)
        for node in range(first, stop, LANES):
            x = load(nodes, node) - scatterers[j, 0]
            y = load(nodes, count + node) - scatterers[j, 1]
            z = load(nodes, 2 * count + node) - scatterers[j, 2]
            weighted = maximum(load(image, node), 0.0) * load(nodes, 3 * count + node)
            summed += weighted * sqrt(x * x + y * y + z * z)
        result[j] = total(summed)


@kernel
def _table_times(
    rows: Array, place: Array, step: np.float32, squares: Array, count: int, result: Array
) -> None:
    width = rows.shape[1]
    for column in range(len(place)):
        low = int(place[column])
        share, distance = place[column] - np.float32(low), place[column] * step
        for k in range(0, count, LANES):
            near, far = load(rows, low * width + k), load(rows, (low + 1) * width + k)
            length = sqrt(load(squares, k) + distance * distance)
            store(result, column * count + k, (near + (far - near) * share) * length)
