"""What every route shares: the band of the data, and taking multiples out of gathers."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Traces
from seisproj.methods.conditioning._live import silence


class Demultipled(NamedTuple):
    main: Annotated[Traces, "the input's traces without the multiples"]
    removed: Annotated[Traces, "what was taken out; the two add up to the input"]


def some(items: Sequence[Array] | Array, most: int) -> list[Array]:
    """At most so many, from the middles of equal parts."""
    count = min(most, len(items))
    return [items[(2 * k + 1) * len(items) // (2 * count)] for k in range(count)]


def amplitude_spectrum(samples: Array, size: int) -> Array:
    """The RMS spectrum of traces on `size` samples, smoothed over a twentieth of its centre."""
    from scipy import fft, ndimage

    power = np.mean(np.abs(fft.rfft(samples.astype(float), size)) ** 2, axis=0)
    centre = np.arange(len(power)) @ power / max(power.sum(), 1e-300)
    return np.sqrt(ndimage.gaussian_filter1d(power, max(centre / 8, 1)))


def signal_band(traces: Traces) -> tuple[float, float]:
    """The frequencies, in Hz, between which the spectrum is within 45 dB of its peak."""
    live = np.flatnonzero(traces.is_live)
    samples, axis = traces.read(np.array(some(live, 300), int)), traces.axis
    if not samples.any():
        raise DataError("the traces are all dead or zero.")
    spectrum = amplitude_spectrum(samples, axis.count)
    inside = np.flatnonzero(spectrum > 10 ** (-45 / 20) * spectrum.max())
    low, high = (inside[[0, -1]] + [-1, 1]) / (axis.count * axis.step)
    return max(float(low), 0.0), min(float(high), 0.5 / axis.step)


def remove(
    traces: Traces, pieces: Sequence[Array], multiples: Callable[[Array], Array], context: Context
) -> Demultipled:
    """The traces less `multiples(rows)` of each piece. Mutes and dead traces stay as they are."""
    kept, removed = (context.new_samples(len(traces), traces.axis.count) for _ in range(2))

    def subtract(rows: Array) -> Array:
        samples = traces.read(rows)
        found = silence(multiples(rows).astype(np.float32), traces.take(rows))
        found[~recorded(samples)] = 0
        kept.write(rows, samples - found)
        removed.write(rows, found)
        return np.array([np.square(one, dtype=float).sum() for one in (samples, found)])

    whole, taken = np.sum(list(context.map(subtract, pieces, "Subtraction")), axis=0)
    context.measure("Energy removed", float(100 * taken / (whole or 1)), "%")
    outputs = (Traces(one, traces.axis, traces.headers, traces.line) for one in (kept, removed))
    return Demultipled(*outputs)


def recorded(samples: Array) -> Array:
    """The samples from each trace's first that is not zero to its last: files mute with zeros."""
    used = samples != 0
    started = np.maximum.accumulate(used, axis=1)
    return np.asarray(started & np.maximum.accumulate(used[:, ::-1], axis=1)[:, ::-1])


def runs(groups: Sequence[Array], most: int) -> list[list[Array]]:
    """Consecutive gathers, about `most` traces at a time."""
    number = np.cumsum([0] + [len(rows) for rows in groups[:-1]]) // most
    edges = [0, *(np.flatnonzero(np.diff(number)) + 1), len(groups)]
    return [list(groups[first:stop]) for first, stop in pairwise(edges)]
