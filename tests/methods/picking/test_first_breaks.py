"""Records from closed forms: a layer over a half-space, and a causal wavelet."""

import numpy as np
import pytest
from scipy import signal

from seisproj.data.geometry import COORDINATES, offset_columns
from seisproj.methods import Axis, DataError, PlainContext, Traces
from seisproj.methods.conditioning.bandpass import Bandpass
from seisproj.methods.conditioning.flag_traces import FlagTraces
from seisproj.methods.picking.first_breaks import FirstBreaks
from seisproj.report.figures import conditioning, picking
from seisproj.report.plates import Step

PERIOD = 0.016
SPREAD = [(2.0 * i, 0.0) for i in range(36)]


def wavelet(lag, period):
    phase = np.maximum(lag, 0) / period
    return 8 * phase * np.exp(-3 * phase) * np.sin(2 * np.pi * phase)


def survey(
    shots=(0, 18, 36, 54, 70),
    receivers=SPREAD,
    top=500,
    noise=0.03,
    air=0.0,
    late=None,
    scale=1.0,
    start=-0.05,
    strength=1.0,
    seed=0,
):
    """Traces and their true times. `scale` stretches lengths and times alike."""
    shots = [s if isinstance(s, tuple) else (s, 0) for s in shots]
    ends = np.array([(*s, 0, *r, 0) for s in shots for r in receivers], dtype=float)
    shot = np.repeat(np.arange(1, len(shots) + 1), len(receivers))
    distance = np.hypot(*(ends[:, 3:5] - ends[:, :2]).T)
    truth = np.minimum(distance / top, distance / 2200 + 8 * np.sqrt(top**-2.0 - 2200**-2.0))
    delay = np.array([(late or {}).get(number, 0.0) for number in shot])
    lag = start + 0.00025 * np.arange(1600) - delay[:, None]
    hiss = np.random.default_rng(seed).normal(size=(len(shot), 2000))
    hiss = signal.sosfilt(signal.butter(2, [15, 250], "band", fs=4000, output="sos"), hiss)[:, 400:]
    samples = -wavelet(lag - truth[:, None], PERIOD)
    samples += 4 * wavelet(lag - 0.012 - distance[:, None] / (0.45 * top), 2.5 * PERIOD)
    samples += air * wavelet(lag - distance[:, None] / 337, PERIOD / 5)
    samples = strength * samples * (40 / (distance + 2))[:, None] + noise * hiss / hiss.std()
    ends *= scale
    headers = {"shot": shot, "channel": np.tile(np.arange(1, len(receivers) + 1), len(shots))}
    headers |= dict(zip(COORDINATES, ends.T, strict=True)) | offset_columns(
        ends[:, :3], ends[:, 3:]
    )
    return Traces(samples, Axis(start * scale, 0.00025 * scale, 1600), headers), truth * scale


def pick(traces, **settings):
    context = PlainContext()
    return FirstBreaks(traces=traces, **settings).run(context), context


def misses(result, truth):
    """In periods, for every trace; infinite where there is no pick."""
    miss = np.full(len(truth), np.inf)
    miss[result.picks["trace"]] = result.picks["time"] - truth[result.picks["trace"]]
    return miss / PERIOD


GRID = [(4.0 * i, 12.0 * j) for j in range(4) for i in range(14)]
CASES = {
    "plain": {},
    "no noise": {"noise": 0},
    "no record before the shot": {"start": 0.0},
    "one shot": {"shots": [31]},
    "off-end shots": {"shots": [-40, 110]},
    "air ahead of the ground": {"top": 200, "air": 1.0},
    "ground as slow as air": {"top": 340},
    "3-D": {"receivers": GRID, "shots": [(5, 5), (30, 17), (50, 30), (10, 33)]},
    "scattered": {"receivers": np.random.default_rng(1).uniform(0, 50, (40, 2)).tolist()},
    "coarse": {"receivers": [(9.0 * i, 0.0) for i in range(12)], "shots": [-4, 50, 103]},
}


@pytest.mark.parametrize("case", CASES)
def test_picks_are_within_a_tenth_of_a_period_of_the_closed_form(case):
    traces, truth = survey(**CASES[case])
    result, context = pick(traces)
    miss = np.abs(misses(result, truth))
    assert np.mean(miss < 0.1) >= 0.97
    assert np.median(miss) < 0.05
    assert not context.warnings
    assert not any(result.flags[name].any() for name in ("dead", "clipped", "reversed"))


def test_picks_scale_with_the_survey_and_ignore_amplitude_sign_and_order():
    traces, _ = survey()
    large, _ = survey(scale=40)
    order = np.random.default_rng(0).permutation(len(large))
    large = Traces(-1e-9 * large.read(), large.axis, large.headers).take(order)
    small, big = pick(traces)[0].picks, pick(large)[0].picks
    np.testing.assert_allclose(big["time"] / 40, small["time"][order], atol=PERIOD / 100)


def test_the_ringing_of_a_zero_phase_filter_is_not_picked():
    traces, truth = survey()
    filtered = Bandpass(traces=traces, low=10, high=200).run(PlainContext())
    assert np.mean(np.abs(misses(pick(filtered)[0], truth)) < 0.15) >= 0.95


@pytest.mark.parametrize("noise", [0.03, 0.1, 0.25])
def test_errors_are_as_large_as_the_misses(noise):
    traces, truth = survey(noise=noise)
    result, _ = pick(traces)
    ratio = np.abs(misses(result, truth)[result.picks["trace"]]) * PERIOD / result.picks["error"]
    peak = 0.8 * 40 / (traces["distance"] + 2)
    assert result.flags["picked"][peak > 4 * noise].mean() > 0.95
    assert np.mean(ratio < 2) > 0.9
    assert np.median(ratio) > 0.3


@pytest.mark.parametrize(("top", "air", "share"), [(500, 2, 0.95), (500, 5, 0.93), (200, 5, 0.85)])
def test_under_a_loud_air_wave_a_pick_is_right_unsure_or_absent(top, air, share):
    traces, truth = survey(top=top, air=air)
    result, _ = pick(traces)
    miss = np.abs(misses(result, truth))
    assert np.mean(miss < 0.12) > share
    assert np.all(miss[result.picks["trace"]] * PERIOD < 3.5 * result.picks["error"])


def test_ground_roll_is_not_taken_for_an_arrival_lost_in_noise():
    traces, truth = survey(noise=0.5)
    result, _ = pick(traces)
    miss = np.abs(misses(result, truth)[result.picks["trace"]])
    assert len(miss) > 40
    assert np.mean(miss > 1) < 0.03


@pytest.mark.parametrize("start", [0.0, -0.05])
def test_pure_noise_gives_no_pick(start):
    result, context = pick(survey(strength=0, start=start)[0])
    assert len(result.picks) == 0
    assert not result.flags["reversed"].any()
    assert "No arrival" in context.warnings[0]


def test_silence_gives_no_pick():
    result, _ = pick(survey(strength=0, noise=0)[0])
    assert len(result.picks) == 0
    assert result.flags["dead"].all()


@pytest.mark.parametrize("shots", [(0, 18, 36, 54, 70), (1, 19, 35, 53, 69), (36,)])
@pytest.mark.parametrize("shift", [0.02, -0.012])
def test_a_wrong_trigger_is_reported_with_its_size(shots, shift):
    wrong = min(3, len(shots))
    result, context = pick(survey(shots, late={wrong: shift})[0])
    assert result.shots["shot"][result.shots["bad_trigger"]].tolist() == [wrong]
    assert result.shots["trigger_shift"][wrong - 1] == pytest.approx(shift, abs=0.0015)
    assert f"{wrong} (" in context.warnings[0]
    assert (result.picks["quality"][result.picks["shot"] == wrong] < 0.5).all()


def damaged():
    traces, truth = survey()
    samples, channel = traces.read(), traces["channel"]
    samples[channel == 5] = 0
    samples[channel == 14] = np.random.default_rng(0).normal(0, 1e-4, (5, 1600))
    samples[channel == 31, 700] = np.nan
    samples[channel == 23] *= -1
    limit = 0.3 * np.abs(samples[channel == 8]).max(axis=1, keepdims=True)
    samples[channel == 8] = np.clip(samples[channel == 8], -limit, limit)
    return Traces(samples, traces.axis, traces.headers), truth


def test_bad_channels_are_flagged_and_the_usable_ones_picked():
    traces, truth = damaged()
    result, _ = pick(traces)
    flagged = FlagTraces(traces=traces).run(PlainContext())
    for name, channels in {"dead": [5, 14, 31], "clipped": [8], "reversed": [23]}.items():
        expected = np.isin(traces["channel"], channels).tolist()
        assert result.flags[name].tolist() == flagged[name].tolist() == expected
    assert np.abs(misses(result, truth)[~result.flags["dead"]]).max() < 0.15
    assert np.array_equal(flagged.read()[22], -traces.read()[22])
    assert not flagged.read()[flagged["dead"]].any()


def test_edits_win_and_strays_are_reported(tmp_path):
    path = tmp_path / "edits.csv"
    path.write_text("shot,channel,time (ms),error (ms)\n1,3,11,\n1,4,,\n2,5,30,2\n9,1,5,\n")
    result, context = pick(damaged()[0], edits=path)
    edited = result.picks.take(result.picks["origin"] == "edit")
    assert edited["time"].tolist() == [0.011, 0.03]
    assert edited["error"][1] == 0.002
    assert not result.flags["picked"][3]
    assert "line 5 (shot 9, channel 1)" in context.warnings[0]


def test_an_edit_file_may_be_empty_but_not_in_the_wrong_unit(tmp_path):
    traces, path = survey([31])[0], tmp_path / "edits.csv"
    path.write_text("shot,channel,time\n")
    assert len(pick(traces, edits=path)[0].picks) == 36
    path.write_text("shot,channel,time\n1,3,11\n")
    with pytest.raises(DataError, match=r"edits.csv:2: .* milliseconds"):
        pick(traces, edits=path)


@pytest.mark.parametrize("count", [1, 2, 36])
def test_traces_without_any_header_are_picked(count):
    traces, truth = survey([-10])
    result, context = pick(Traces(traces.read()[:count], traces.axis))
    assert np.abs(misses(result, truth[:count])).max() < 0.1
    assert "no distances" in context.warnings[0]


def test_the_figures_show_picks_triggers_and_flags():
    traces, _ = damaged()
    result, context = pick(traces)
    outputs = {"main": result.picks, "shots": result.shots, "flags": result.flags}
    step = Step(FirstBreaks(traces=traces), outputs, context.derived)
    name, gather = next(next(picking.picked_gathers(step)).frames)
    assert name == "Shot 1"
    assert len(gather.axes[0].containers[0][0].get_ydata()) >= 30
    assert len(list(next(picking.traveltime_curves(step)).frames)) == 2
    assert [p.title for p in picking.triggers_and_flags(step)] == ["Triggers", "Flagged traces"]
    assert not list(conditioning.flag_plates(traces.headers))
