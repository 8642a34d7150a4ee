"""The dominant period of the first arrivals, from which the picker takes every other scale."""

import numpy as np

from seisproj.data import Array, Traces

CLEAR_EVENT = 5.0  # peak over RMS, which noise seldom reaches


def rough_onsets(samples: Array) -> tuple[Array, Array]:
    """The sample at which each trace turns loud, and its ratio of RMS after to RMS before.

    It is the minimum of Akaike's criterion (Maeda, 1985) up to where the trace first reaches half
    of its peak. That needs no scale, but may find a strong later arrival.
    """
    centred = samples - np.median(samples, axis=1, keepdims=True).astype(np.float64)
    size = np.abs(centred)
    peak = np.maximum(size.max(axis=1, keepdims=True), 1e-300)
    last = np.maximum(np.argmax(size >= 0.5 * peak, axis=1), min(2, samples.shape[1] - 1))[:, None]
    energy = np.cumsum((centred[:, : last.max() + 1] / peak) ** 2 + 1e-6, axis=1)
    count = np.arange(1, energy.shape[1] + 1)
    rest = np.maximum(last + 1 - count, 1)
    before = energy / count
    after = np.maximum(np.take_along_axis(energy, last, 1) - energy, 1e-6) / rest
    criterion = np.where(count <= last, count * np.log(before) + rest * np.log(after), np.inf)
    onset, rows = np.argmin(criterion, axis=1), np.arange(len(samples))
    return onset, np.sqrt(after[rows, onset] / before[rows, onset])


def rough_period(traces: Traces, air_velocity: float = 340.0) -> float:
    """The median period of the first cycles of the earliest event on up to 300 traces.

    On each it is four times the lag at which the autocorrelation first crosses zero. Events that
    arrive with the air wave do not count, nor those that other traces show to be late.
    """
    axis = traces.axis
    rows = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(traces.is_live))[:300])
    distance = traces.headers.get("distance", 0.0)[rows]
    shot = max(round(-axis.start / axis.step), 0)
    events = []
    for trace, far in zip(traces.read(rows), distance, strict=True):
        if np.isfinite(trace).all() and np.ptp(trace) > 0:
            events.append((*_earliest_event(trace - np.median(trace), shot), far))
    if not events:
        return 8 * axis.step
    onset, period, clarity, distance = np.transpose(events)
    time = axis.start + axis.step * onset
    due = distance / (air_velocity or np.inf)
    is_air = (due > 0) & (np.abs(time - due) < 0.06 * due + 0.5 * period * axis.step)
    is_late = overtaken(distance, time, clarity > CLEAR_EVENT) > max(2, 0.04 * len(time))
    kept = np.ones(len(events), dtype=bool)
    for wanted in (clarity > CLEAR_EVENT, ~is_air, ~is_late):
        if (kept & wanted).sum() >= min(5, len(events)):
            kept &= wanted
    return max(float(np.median(period[kept])), 4.0) * axis.step


def overtaken(distance: Array, time: Array, trusted: Array) -> Array:
    """How many trusted times say that each one is half as late again as a first arrival can be.

    In flat layers a first arrival comes no later than one farther out, and its mean speed is no
    lower than that of one nearer in.
    """
    trusted = trusted & (distance > 0) & (time > 0)
    latest = time[trusted] * np.maximum(distance[:, None] / distance[trusted], 1)
    return (time[:, None] > 1.5 * latest).sum(axis=1)


def _earliest_event(trace: Array, shot: int) -> tuple[int, float, float]:
    """The onset and period, in samples, of the earliest clear event, and its clarity."""
    size = np.abs(trace, dtype=np.float64)

    def event(stop: int) -> tuple[int, int, float]:
        onset = int(rough_onsets(trace[None, :stop])[0][0])
        peak = size[onset:stop].max()
        noise = np.sqrt(np.mean(size[: onset + 1] ** 2)) + 1e-3 * size.max()
        return onset, int(np.argmax(size[onset:stop] >= 0.7 * peak)), peak / noise

    onset, rise, clarity = event(len(trace))
    while onset > 24 and size[:onset].max() > 0.02 * size.max():
        earlier = event(onset)
        if earlier[2] < CLEAR_EVENT or not max(shot, 12, 3 * earlier[1]) <= earlier[0] < onset - 3:
            break
        onset, rise, clarity = earlier
    return onset, period_from(trace[onset:], 4.0 * max(rise, 2)), clarity


def period_from(trace: Array, period: float) -> float:
    """The period of the first cycle and a half of a trace, in samples, starting from a guess."""
    for _ in range(5):
        period = _period(trace[: max(int(1.5 * period), 12)])
    return period


def _period(window: Array) -> float:
    spectrum = np.fft.rfft(window - window.mean(dtype=np.float64), 2 * len(window))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: len(window)]
    lag = int(np.argmax(correlation < 0))
    if not lag:
        return float(len(window))
    return 4 * (lag - correlation[lag] / (correlation[lag] - correlation[lag - 1]))
