"""The SSTM against its definition, and on modelled clusters."""

import functools

import numpy as np
import pytest

from seisproj.kernels.wavelets import ricker
from seisproj.methods import Axis, DataError, PlainContext, Traces
from seisproj.methods.conditioning.bandpass import Bandpass
from seisproj.methods.fault_zones.backscatter import Backscatter
from seisproj.methods.fault_zones.sstm import Sstm
from seisproj.methods.geometry.stations import Stations
from seisproj.methods.modelling.elastic_shots import ElasticShots
from seisproj.methods.synthetic._medium import survey_headers
from seisproj.methods.velocity.blocks import Blocks


def line(count, spacing):
    points = {"start": [0, 0], "step": [spacing, 0], "count": count}
    return Stations(sources=points, receivers=points).run(PlainContext())


@functools.cache
def modelled(*clusters):
    rock = {"shape": "box", "velocity": 2000, "vs": 1000, "density": 2300}
    bodies = [{**rock, "x": [x - 9, x + 9], "z": [top, top + 18]} for x, top in clusters]
    grid = {"x": [0, 300], "z": [0, 36], "step": 1}
    model = Blocks(grid=grid, velocity=1500, vs=750, density=2000, bodies=bodies)
    settings = {"frequency": 20, "end_time": 0.4, "step": 3, "free_surface": False}
    given = {"geometry": line(61, 5), "velocity": model.run(PlainContext()), **settings}
    return ElasticShots(source="vertical_force", **given).run(PlainContext()).main


def scan(traces, **settings):
    return Sstm(traces=traces, **settings).run(PlainContext())


def ranked(peaks):
    inner = peaks.take(~peaks["edge"])
    return list(inner["x"][np.argsort(inner["rank"])])


def with_noise(traces, share, seed=0):
    clean = traces.read()
    noise = np.random.default_rng(seed).standard_normal(clean.shape, dtype=np.float32)
    level = share * np.median(np.abs(clean).max(axis=1))
    return Traces(clean + level * noise, traces.axis, traces.headers)


def test_the_image_is_the_zero_lag_correlation_whatever_the_order_and_the_gaps():
    headers, random = survey_headers(line(9, 2)), np.random.default_rng(0)
    samples = random.standard_normal((81, 30)).astype(np.float32)
    dead, kept = random.random(81) < 0.1, random.permutation(81)[:70]
    traces = Traces(samples, Axis(0, 0.01, 30), headers).with_headers(dead=dead).take(kept)
    live = (np.isin(np.arange(81), kept) & ~dead & (headers["distance"] >= 3)).reshape(9, 9)
    d = samples.reshape(9, 9, 30) * live[..., None]
    image = np.einsum("agt,bgt->ab", d, d, dtype=float)
    result = scan(traces, halo=3)
    assert result.image["image"] == pytest.approx(image, abs=1e-3)
    assert result.main["profile"] == pytest.approx(image.sum(axis=1), abs=1e-3)
    assert np.array_equal(result.image["fold"], live.astype(int) @ live.T)


@pytest.mark.parametrize("clusters", [((90, 4), (200, 10)), ((222, 4), (121, 10))])
def test_peaks_move_with_the_clusters_and_the_shallower_is_brighter(clusters):
    places = [x for x, _ in clusters]
    for traces in (modelled(*clusters), with_noise(modelled(*clusters), 0.03)):
        peaks = scan(traces, direct="subtract", taper=40).peaks
        assert ranked(peaks) == pytest.approx(places, abs=3)


def test_a_cluster_is_still_found_at_wavelengths_five_times_its_width():
    low = Bandpass(traces=modelled((222, 4), (121, 10)), low=5, high=10).run(PlainContext())
    peaks = scan(low, direct="subtract", taper=40).peaks
    assert np.abs(peaks["x"] - 222).min() < 750 / 7.5 / 8


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize(
    "settings",
    [
        {"halo": 37.5},
        {"direct": "subtract"},
        {"direct": "mute", "direct_velocity": 750},
        {"halo": 37.5, "normalise": True},
    ],
)
def test_a_uniform_model_gives_no_peak_but_edge_artefacts(settings, noise):
    assert ranked(scan(with_noise(modelled(), noise), **settings).peaks) == []


def test_the_peaks_that_truncation_makes_are_listed_and_marked():
    peaks = scan(modelled(), halo=37.5).peaks
    assert list(peaks["edge"]) == [True, True]
    assert peaks["x"] == pytest.approx([0, 300], abs=15)


def test_the_mute_removes_the_direct_waves():
    kept, muted = (
        scan(modelled(), halo=37.5, **settings).main["energy"]
        for settings in ({}, {"direct": "mute", "direct_velocity": 750})
    )
    assert muted.max() < 1e-3 * kept.min()


def test_division_by_the_fold_removes_the_roll_off():
    headers, axis = survey_headers(line(40, 2)), Axis(0, 0.002, 200)
    pulse = np.exp(-(((axis.values - 0.1 - headers["source_x"][:, None] / 400) / 0.01) ** 2))
    traces = Traces(pulse, axis, headers)
    plain, level = (scan(traces, halo=9, normalise=on).main["profile"] for on in (False, True))
    assert plain.min() < 0.8 * plain.max()
    assert level.min() > 0.999 * level.max()


def test_backscatter_keeps_what_returns_on_both_sides_of_the_shot():
    geometry = Stations(
        sources=[[200, 0]], receivers={"start": [0, 0], "step": [2, 0], "count": 201}
    )
    headers, axis = survey_headers(geometry.run(PlainContext())), Axis(0, 0.002, 450)
    distance = headers["distance"][:, None]
    direct, back = (ricker(axis.values - 0.1 - d / 800, 25) for d in (distance, 500 - distance))
    traces = Traces(direct + back, axis, headers)
    kept = Backscatter(traces=traces, max_velocity=1200).run(PlainContext()).read()
    inner = np.abs(distance[:, 0] - 100) < 70
    assert np.linalg.norm((kept - back)[inner]) < 0.05 * np.linalg.norm(back[inner])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"halo": 900}, "mutes every trace"),
        ({"direct": "mute", "direct_velocity": 750, "direct_delay": 9}, "covers every trace"),
    ],
)
def test_a_mute_that_leaves_nothing_is_refused(settings, message):
    with pytest.raises(DataError, match=message):
        scan(modelled(), **settings)
