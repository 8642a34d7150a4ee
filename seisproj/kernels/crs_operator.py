"""Stack and semblance along t² = (t₀ + a m)² + b m² + c h².

m is the distance from the central midpoint and h the half offset. The times of all traces in the
aperture are computed first; then each trace's window is one vector, summed in registers. Windows
run parallel to the operator, so the wavelet is not stretched within them.
"""

from typing import NamedTuple

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.interpolation import shift_traces
from seisproj.kernels.jit import borrowing, inline, kernel
from seisproj.kernels.vectors import (
    LANES,
    floor,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where_less,
)

ENERGY_FLOOR = 1e-7
"""Of the mean square amplitude. Without it, rounding dust would be perfectly coherent."""

MIDPOINT, HALF_OFFSET, FIRST, LAST, WEIGHT, SHARE, FRACTION, BEAM = range(8)
"""The rows of `Aperture.values`. The first four are also the columns of `Panel.places`."""

Operator = tuple[float, float, float, float]
_RUN = 16


class Panel(NamedTuple):
    """Neighbouring gathers, laid out so that a window at any time is one contiguous read.

    `samples[trace, phase]` is the trace at every `step`, advanced by phase / `phases` of a step,
    and divided by `scale`. Gather g is at `centres[g]` and has the traces from `starts[g]`.
    """

    samples: Array
    places: Array
    starts: Array
    centres: Array
    taper: Array
    start: float
    step: float
    phases: int
    scale: float


class Aperture(NamedTuple):
    """Working space: the traces that were selected, and where the operator meets each."""

    values: Array
    indices: Array


def normalised(samples: Array, out: Array) -> float:
    """Write the samples at unit RMS, without values whose squares underflow; return the divisor."""
    peak = max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
    if not np.isfinite(peak):
        raise ValueError("samples must be finite")
    return _normalise(np.ascontiguousarray(samples, np.float32), peak or 1.0, out)


@kernel
def _normalise(samples: Array, peak: float, out: Array) -> float:
    energy, flat = 0.0, samples.ravel()
    for i in range(len(flat)):
        energy += np.float64(flat[i]) ** 2
    scale = np.sqrt(energy / len(flat)) if energy > 0 else peak
    gain, dust = np.float32(1 / scale), np.float32(1e-9 * scale)
    for i in range(len(samples)):
        for j in range(samples.shape[1]):
            out[i, j] = samples[i, j] * gain if abs(samples[i, j]) > dust else 0
    return float(scale)


def make_panel(
    samples: Array,
    places: Array,
    starts: Array,
    centres: Array,
    axis: tuple[float, float],
    period: float,
    window: float,
    *,
    for_output: bool = False,
) -> Panel:
    """Lay out gathers whose `axis` is (start, step), for a window with a cosine taper.

    `places` has a row per trace: midpoint, half offset, first and last live time. The window
    skips samples where the `period` allows; `for_output` keeps them all, and interpolates finer.
    """
    start, step = axis
    if not (np.isfinite(places).all() and starts[-1] == len(places) == len(samples)):
        raise ValueError("every trace needs a finite place and a gather")
    skip = max(1, int(min(np.ceil(window / LANES / step), period / 5 / step)))
    skip = 1 if for_output else skip
    phases = int(max(skip, min(np.ceil((32 if for_output else 16) * skip * step / period), 8)))
    lanes = LANES * int(np.ceil(window / (skip * step) / LANES - 1e-9))
    lag = (np.arange(lanes) - lanes // 2) * skip * step
    taper = np.where(np.abs(lag) < window / 2, np.cos(np.pi * lag / window), 0)
    unit = np.empty(samples.shape, np.float32)
    scale = normalised(samples, unit)
    count = samples.shape[1] // skip + 1
    shape = (len(samples), phases + 1 if phases > 1 else 1, count + lanes + 2)
    if np.prod(shape) >= 2**31:
        raise MemoryError("the traces within the aperture take more than 8 GB")
    laid = np.zeros(shape, np.float32)
    for phase in range(phases):
        whole, part = divmod(phase * skip, phases)
        kept = (shift_traces(unit, -part / phases) if part else unit)[:, whole::skip]
        laid[:, phase, lanes // 2 : lanes // 2 + kept.shape[1]] = kept
    if phases > 1:
        laid[:, phases, :-1] = laid[:, 0, 1:]
    places = np.array(places, np.float64)
    places[:, FIRST] = np.maximum(places[:, FIRST], start) - 1e-3 * step
    places[:, LAST] = np.minimum(places[:, LAST], start + step * samples.shape[1]) + 1e-3 * step
    gathers = np.asarray(starts, np.int64), np.array(centres, np.float64)
    return Panel(
        laid, places, *gathers, taper.astype(np.float32), start, skip * step, phases, scale
    )


def make_aperture(panel: Panel) -> Aperture:
    """Space enough for all the traces of a panel."""
    size = LANES * ((len(panel.places) + len(panel.taper)) // LANES + 1)
    return Aperture(np.zeros((8, size), np.float32), np.zeros((2, size), np.int32))


@inline
def admit(panel: Panel, into: Aperture, count: int, trace: int, x: float, weight: float) -> None:
    """Make a trace number `count` of an aperture that is centred on `x`."""
    values, places = into.values, panel.places
    values[MIDPOINT, count] = places[trace, MIDPOINT] - x
    values[HALF_OFFSET, count] = places[trace, HALF_OFFSET]
    values[FIRST, count], values[LAST, count] = places[trace, FIRST], places[trace, LAST]
    values[WEIGHT, count] = weight
    into.indices[0, count] = trace * panel.samples.shape[1] * panel.samples.shape[2]


@inline
def close(aperture: Aperture, count: int) -> None:
    """End an aperture after `count` traces."""
    store(aperture.values, WEIGHT * aperture.values.shape[1] + count, splat(0))


@borrowing
def select(panel: Panel, into: Aperture, x: float, reach: float, offset: float) -> int:
    """Take the gathers within `reach` of `x`, up to `offset`, and count their traces.

    Weights fall over the outer fifth of both apertures.
    """
    count = 0
    for gather in range(np.searchsorted(panel.centres, x - reach), len(panel.centres)):
        if panel.centres[gather] > x + reach:
            break
        across = min(1.0, 5 * (1.02 - abs(panel.centres[gather] - x) / max(reach, 1e-9)))
        for trace in range(panel.starts[gather], panel.starts[gather + 1]):
            part = 2 * panel.places[trace, HALF_OFFSET] / max(offset, 1e-9)
            if part <= 1:
                admit(panel, into, count, trace, x, across * min(1.0, 5 * (1.02 - part)))
                count += 1
    close(into, count)
    return count


@inline
def _locate(
    panel: Panel, aperture: Aperture, count: int, operator: Operator
) -> tuple[float, float]:
    """Find the operator on each trace; the summed weight of the live ones, and their number."""
    t0, a, b, c = operator
    values, size, length = aperture.values, aperture.values.shape[1], panel.samples.shape[2]
    rate, end = 1 / panel.step, length - len(panel.taper) - 2
    weights, live = splat(0), splat(0)
    for at in range(0, count, LANES):
        m, h = load(values, MIDPOINT * size + at), load(values, HALF_OFFSET * size + at)
        linear = t0 + a * m
        time = sqrt(linear * linear + b * m * m + c * h * h)
        share = where_less(
            time, load(values, LAST * size + at), load(values, WEIGHT * size + at), 0
        )
        share = where_less(load(values, FIRST * size + at), time, share, 0)
        place = minimum(maximum((time - panel.start) * rate, 0), end)
        whole = floor(place)
        fine = (place - whole) * panel.phases
        phase = minimum(floor(fine), panel.phases - 1)
        store(aperture.indices, size + at, phase * length + whole)
        store(values, FRACTION * size + at, fine - phase)
        store(values, SHARE * size + at, share)
        weights += share
        live += where_less(0, share, 1, 0)
    return max(total(weights), np.float32(1e-9)), total(live)


@borrowing
def coherence(
    panel: Panel, aperture: Aperture, count: int, operator: Operator
) -> tuple[float, float]:
    """Semblance and fold along (t₀, a, b, c). The mean window is left in the row `BEAM`."""
    weight, fold = _locate(panel, aperture, count, operator)
    samples, values, indices = panel.samples, aperture.values, aperture.indices
    following = samples.shape[2] if panel.phases > 1 else 1
    powers, energies = splat(0), splat(0)
    for lag in range(0, len(panel.taper), LANES):
        beam, energy = splat(0), splat(0)
        for trace in range(np.uint64(count)):
            at = indices[0, trace] + indices[1, trace] + lag
            before = load(samples, at)
            value = before + values[FRACTION, trace] * (load(samples, at + following) - before)
            weighted = values[SHARE, trace] * value
            beam += weighted
            energy += weighted * value
        store(values, BEAM * values.shape[1] + lag, beam / weight)
        taper = load(panel.taper, lag)
        powers += taper * beam * beam
        energies += taper * (energy + weight * ENERGY_FLOOR)
    return min(np.float64(total(powers) / (weight * total(energies))), 1.0), np.float64(fold)


def stack_along(
    panel: Panel, x: Array, times: Array, operators: Array, reach: Array, offset: Array
) -> Array:
    """Stack, semblance and fold as [3, x, time], for the operators [x, time, (a, b, c)].

    `reach` and `offset` are the apertures at each time, which are held for 16 samples. A sample
    whose c is NaN is left at zero.
    """
    if operators.shape != (len(x), len(times), 3) or not len(times) == len(reach) == len(offset):
        raise ValueError("there must be one operator and one aperture for each sample")
    out = np.zeros((3, len(x), len(times)), np.float32)
    limits = np.array([times, reach, offset], np.float64)
    operators = np.ascontiguousarray(operators, np.float32)
    _stack(panel, make_aperture(panel), np.array(x, np.float64), limits, operators, out)
    return out


@borrowing
def _stack(
    panel: Panel, aperture: Aperture, x: Array, limits: Array, operators: Array, out: Array
) -> None:
    # Time is the outer loop, so that neighbouring midpoints find their windows still in the cache.
    for first in range(0, limits.shape[1], _RUN):
        stop = min(first + _RUN, limits.shape[1])
        reach, offset = limits[1, (first + stop) // 2], limits[2, (first + stop) // 2]
        for here in range(len(x)):
            count = -1
            for j in range(first, stop):
                a, b, c = operators[here, j, 0], operators[here, j, 1], operators[here, j, 2]
                if limits[0, j] >= 0 and c >= 0:
                    if count < 0:
                        count = select(panel, aperture, x[here], reach, offset)
                    operator = (limits[0, j], np.float64(a), np.float64(b), np.float64(c))
                    out[1, here, j], out[2, here, j] = coherence(panel, aperture, count, operator)
                    out[0, here, j] = panel.scale * aperture.values[BEAM, len(panel.taper) // 2]
