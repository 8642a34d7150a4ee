"""Slope filtering of gathers whose traces need not be evenly spaced."""

from collections.abc import Callable, Sequence

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Traces
from seisproj.methods.conditioning._live import time_axis
from seisproj.methods.reflection._traces import across_traces, dominant_period, lateral_groups

_MOST_SLOTS_PER_TRACE = 8


def filter_by_slope(
    traces: Traces,
    by: Sequence[str] | None,
    gain: Callable[[Array], Array],
    steepest: float,
    context: Context,
) -> Traces:
    """Scale each plane wave by `gain` of its slope. `steepest` is the slope that must not alias.

    Traces go to the nearest slot of an even spread. Empty slots are filled from the filtered
    result, so that a gap does not smear the events that are kept.
    """
    from seisproj.kernels.fk import filter_slopes

    interval = time_axis(traces).step
    groups, place = lateral_groups(traces, by)
    spacings = [_spacing(place[rows]) for rows in groups if np.ptp(place[rows]) > 0]
    misses = [_miss(place[rows]) for rows in groups if np.ptp(place[rows]) > 0]
    spacing, period = float(np.median(spacings)), dominant_period(traces)
    context.measure("Trace spacing", spacing, "m")
    if np.median(misses) > 0.15:
        context.warn(
            "the traces are far from evenly spaced, so slopes are blurred. Filter shot gathers, "
            "or regularise them with partial_crs_stack."
        )
    if steepest * spacing > period / 2:
        context.warn(
            f"at {spacing:g} m between traces, slopes of {1e3 * steepest:.3g} s/km alias above "
            f"{0.5 / (steepest * spacing):.3g} Hz, and the data centre on {1 / period:.3g} Hz. "
            "Aliased energy passes for gentler slopes."
        )

    def filtered(samples: Array, at: Array) -> Array:
        if not np.ptp(at):
            return samples
        step = _spacing(at)
        slot = np.rint((at - at[0]) / step).astype(np.int64)
        if slot[-1] > _MOST_SLOTS_PER_TRACE * len(at) + 100:
            raise DataError(
                "a gather has gaps far wider than its spacing; select one spread of it."
            )
        count = np.bincount(slot)
        even = np.zeros((len(count), samples.shape[1]), dtype=np.float32)
        np.add.at(even, slot, samples / count[slot, None])
        for _ in range(3 if (count == 0).any() else 0):
            even[count == 0] = filter_slopes(even, interval, step, gain)[count == 0]
        return samples + (filter_slopes(even, interval, step, gain) - even)[slot]

    return across_traces(traces, by, filtered)


def _spacing(place: Array) -> float:
    gaps = np.diff(place)
    usual = np.median(gaps[gaps > 0])
    return float(np.ptp(place) / max(np.rint(gaps / usual).sum(), 1))


def _miss(place: Array) -> float:
    slots = (place - place[0]) / _spacing(place)
    return float(np.mean(np.abs(slots - np.rint(slots))))
