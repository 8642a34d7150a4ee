"""Picking a whole survey: each shot alone, then again in the light of the others."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisproj.data import Array, Traces
from seisproj.data.arrays import group_rows
from seisproj.methods.context import Context
from seisproj.methods.picking._consistency import (
    Layout,
    Triggers,
    along_shot,
    check_triggers,
    expected_times,
)
from seisproj.methods.picking._period import overtaken, period_from, rough_period
from seisproj.methods.picking._record import Settings
from seisproj.methods.picking._shot import Polarity, Prior, ShotPicks, pick_shot, read_polarity


class SurveyPicks(NamedTuple):
    """A value for each trace, with NaN times where there is no pick; and the shots' triggers."""

    time: Array
    error: Array
    snr: Array
    dead: Array
    clipped: Array
    reversed: Array
    first_motion: int
    reciprocity: float
    later_arrivals: int
    layout: Layout
    triggers: Triggers


def _joined(shots: list[Array], found: Iterable[tuple[Array, ...]]) -> list[Array]:
    """The arrays of all shots, in the order of the traces."""
    back = np.argsort(np.concatenate(shots))
    return [np.concatenate(parts)[back] for parts in zip(*found, strict=True)]


def dominant_period(traces: Traces, shots: list[Array], settings: Settings) -> float:
    """The period of the first arrivals, measured at trial picks on up to five shots."""
    trial, axis = replace(settings, period=rough_period(traces, settings.air_velocity)), traces.axis
    periods = []
    for shot in np.unique(np.linspace(0, len(shots) - 1, 5).round().astype(int)):
        gather = traces.take(shots[shot])
        sign = settings.first_motion or (-1 if read_polarity(gather, trial).upward[0] < 0 else 1)
        unknown = np.full(len(gather), np.nan)
        picks = pick_shot(gather, trial, Prior(np.full(len(gather), sign), unknown, unknown))
        faster = gather.headers.get("distance", 0.0) > settings.air_velocity * picks.time
        clear = np.flatnonzero((picks.snr > 5) & faster)
        for trace, time in zip(gather.read(clear), picks.time[clear], strict=True):
            onset = int(np.clip((time - axis.start) / axis.step, 0, axis.count - 1))
            periods.append(period_from(trace[onset:], 0.6 * trial.period / axis.step))
    return max(float(np.median(periods)), 4.0) * axis.step if len(periods) >= 8 else trial.period


def read_polarities(
    traces: Traces, shots: list[Array], settings: Settings, context: Context
) -> Polarity:
    """`read_polarity` of every shot."""
    found = context.map(
        lambda rows: read_polarity(traces.take(rows), settings), shots, "Reading first motions"
    )
    return Polarity(*_joined(shots, found))


def _pick_shots(
    traces: Traces, shots: list[Array], settings: Settings, context: Context, prior: Prior
) -> ShotPicks:
    def pick(rows: Array) -> ShotPicks:
        return pick_shot(traces.take(rows), settings, Prior(*(values[rows] for values in prior)))

    label = "Picking" if np.isnan(prior.time).all() else "Picking with the other shots"
    return ShotPicks(*_joined(shots, context.map(pick, shots, label)))


def find_reversed(traces: Traces, agreement: Array) -> Array:
    """Which traces are reversed: by the vote of all the shots that one geophone recorded."""
    keys = [traces.headers.get(name, 0) for name in ("channel", "receiver_x", "receiver_y")]
    keys.append(traces.headers.get("component", ""))
    is_reversed = np.zeros(len(traces), dtype=bool)
    for rows in group_rows(keys):
        votes = agreement[rows][agreement[rows] != 0]
        if votes.size:
            by_vote = votes.mean() < -0.3 - 0.4 / len(votes)
            is_reversed[rows] = by_vote & (agreement[rows] < 0.7)
    return is_reversed


def pick_survey(
    traces: Traces, shots: list[Array], settings: Settings, context: Context
) -> SurveyPicks:
    """The first breaks of all shots, consistent with their neighbours and reciprocals."""
    layout, period = Layout(traces.headers, shots), settings.period
    state = read_polarities(traces, shots, settings, context)
    is_reversed = find_reversed(traces, state.agreement) & ~state.dead
    # A shot has the survey's first motion unless it clearly shows the other.
    usual = settings.first_motion or (1 if state.upward.sum() >= 0 else -1)
    contrary = (usual * state.upward < -0.7) & (settings.first_motion is None)
    sign = usual * np.where(contrary ^ is_reversed, -1.0, 1.0)
    unknown = np.full(len(traces), np.nan)
    picks = _pick_shots(traces, shots, settings, context, Prior(sign, unknown, unknown))
    is_later = _later_arrivals(layout, picks, settings)
    expected = expected_times(layout, np.where(is_later, np.nan, picks.time), period)
    if not np.isnan(expected.time).all():
        picks = _pick_shots(traces, shots, settings, context, Prior(sign, *expected))
    is_later = _later_arrivals(layout, picks, settings)
    picks = picks._replace(time=np.where(is_later, np.nan, picks.time))
    time, scatter = _reconcile(layout, picks, period)
    error = np.hypot(scatter, picks.blur)
    triggers = check_triggers(layout, time, error, period)
    time, error, gap = _share_reciprocals(layout, time, error, triggers)
    return SurveyPicks(
        time,
        error,
        picks.snr,
        state.dead,
        state.clipped,
        is_reversed,
        usual,
        gap,
        int(is_later.sum()),
        layout,
        triggers,
    )


def _reconcile(layout: Layout, picks: ShotPicks, period: float) -> tuple[Array, Array]:
    """Weigh each pick against what the others predict. A clean pick hardly moves."""
    expected = expected_times(layout, picks.time, period)
    if np.isnan(expected.time).all():
        return picks.time, picks.scatter
    residual, variance = picks.time - expected.time, picks.scatter**2
    trust = 1 / (variance + picks.blur**2 + residual**2 / 4)
    residual = residual - 0.7 * along_shot(layout, residual, trust)
    # A faint pick that lies far from its prediction has probably caught noise.
    variance = variance + residual**2 / (1 + (picks.snr / 6) ** 2)
    share = variance / (variance + expected.spread**2)
    scatter = np.sqrt(variance * (1 - share) + 0.25 * residual**2 * np.minimum(4 * share, 1))
    return picks.time - share * residual, scatter


def _later_arrivals(layout: Layout, picks: ShotPicks, settings: Settings) -> Array:
    """Picks on ground roll or air: no faster than sound, and far slower than others of the shot."""
    time = picks.time
    triggers = check_triggers(layout, time, np.hypot(picks.scatter, picks.blur), settings.period)
    is_later = np.zeros(len(time), dtype=bool)
    for shot, rows in enumerate(layout.shots):
        shift = triggers.shift[shot] if triggers.suspect[shot] else 0.0
        distance, since = layout.distance[rows], time[rows] - shift
        slow = distance < 1.06 * settings.air_velocity * since
        if slow.any():
            beaten = overtaken(distance, since, since > settings.period / 4) >= 3
            is_later[rows] = slow & beaten & (since > 2 * settings.period)
    return is_later


def _share_reciprocals(
    layout: Layout, time: Array, error: Array, triggers: Triggers
) -> tuple[Array, Array, float]:
    """Move reciprocal picks that agree to their weighted mean; widen the errors of the others.

    The last value is their median difference before that; NaN if there are none.
    """
    one, other = layout.pairs[:, np.isfinite(time[layout.pairs]).all(axis=0)]
    shift = np.where(triggers.suspect, triggers.shift, 0)[layout.shot]
    gap = (time - shift)[other] - (time - shift)[one]
    variance = error[one] ** 2 + error[other] ** 2
    agree, share = gap**2 <= 9 * variance, error[one] ** 2 / variance
    time, error = time.copy(), error.copy()
    time[one] += np.where(agree, share * gap, 0)
    error[one] = np.hypot(error[one], np.where(agree, 0, np.sqrt(share) * gap))
    return time, error, float(np.median(np.abs(gap))) if gap.size else np.nan
