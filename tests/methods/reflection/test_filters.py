import numpy as np
import pytest
from scipy.signal import lfilter

from seisproj.data import Axis, DataError, Traces
from seisproj.methods import PlainContext
from seisproj.methods.reflection.deconvolve import Deconvolve
from seisproj.methods.reflection.dip_filter import DipFilter
from seisproj.methods.reflection.enhance_coherence import EnhanceCoherence
from seisproj.methods.reflection.fk_filter import FkFilter
from seisproj.methods.reflection.median_filter import MedianFilter
from seisproj.methods.reflection.mute_surface_waves import MuteSurfaceWaves
from tests.methods.reflection.lines import AXIS, decibels, ricker, run

X = 4.0 * np.arange(-60, 61)
INNER = slice(25, -25)


def plane(t0, slope, frequency=25):
    return ricker(AXIS.values - t0 - slope * X[:, None], frequency)


def cone(velocity, frequency):
    return ricker(AXIS.values - 0.1 - np.abs(X[:, None]) / velocity, frequency)


def shot(samples):
    return Traces(samples, AXIS, {"shot": 1, "signed_offset": X, "distance": np.abs(X)})


def section(samples):
    return Traces(samples, AXIS, {"x": X})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dip_filter_tells_one_direction_from_the_other_whatever_the_order_of_traces(sign):
    kept, other = plane(0.7, sign * 1e-3), plane(0.8, -sign * 1e-3)
    shuffled = np.random.default_rng(0).permutation(len(X))
    keys = {
        "traces": section(kept + other).take(shuffled),
        "slope_range": sorted([sign * 3e-4, sign * 17e-4]),
    }
    found = run(DipFilter, **keys).read()[np.argsort(shuffled)]
    assert decibels((found - kept)[INNER], kept[INNER]) < -25
    rest = run(DipFilter, action="remove", **keys).read()[np.argsort(shuffled)]
    np.testing.assert_allclose(found + rest, kept + other, atol=1e-5)


def test_the_fan_removes_slow_waves_and_keeps_reflections_across_a_gap():
    reflection, slow = plane(0.5, 1e-4), 2 * plane(0.8, 1 / 400, 15)
    traces = shot(reflection + slow).with_headers(dead=np.arange(len(X)) == 70)
    found = run(FkFilter, traces=traces, velocity=900).read()
    live = traces.is_live[INNER]
    assert decibels((found - reflection)[INNER][live], slow[INNER]) < -20
    clean = run(FkFilter, traces=shot(reflection).take(np.abs(X - 40) > 5), velocity=900)
    assert decibels((clean.read() - reflection[np.abs(X - 40) > 5])[INNER], reflection[INNER]) < -28


def test_an_aliased_fan_is_named():
    context = PlainContext()
    run(FkFilter, context, traces=shot(plane(0.5, 0)).take(slice(None, None, 10)), velocity=900)
    assert "alias above 8.65 Hz" in context.warnings[0]


def test_the_median_drops_spikes_and_removes_an_aligned_wave():
    flat, air = plane(1.2, 0), cone(340, 30)
    spiky = flat.copy()
    spiky[40, 100] = 50
    np.testing.assert_allclose(run(MedianFilter, traces=shot(spiky)).read(), flat, atol=1e-6)
    rest = run(MedianFilter, traces=shot(flat + air), velocity=340, action="remove").read()
    assert decibels(rest[:, :250], air) < -40
    assert decibels((rest - flat)[:50, 250:], flat[:50]) < -10


def test_coherence_enhancement_lifts_a_dipping_event_out_of_noise_and_invents_none():
    event, noise = (
        plane(0.8, 1e-3),
        0.3 * np.random.default_rng(0).normal(size=(len(X), AXIS.count)),
    )
    keys = {"slope_range": [-2e-3, 2e-3], "window": 0.06, "mix": 1}
    found = run(EnhanceCoherence, traces=section(event + noise), **keys).read()
    assert decibels(found - event, noise) < -14
    assert np.abs(run(EnhanceCoherence, traces=section(noise), **keys).read()).max() < noise.std()
    clean = run(EnhanceCoherence, traces=section(event), **keys).read()
    assert decibels(clean - event, event) < -20


def test_the_surface_wave_mute_takes_the_cone_or_only_its_low_frequencies():
    reflection, roll = plane(0.5, 0, 60), 3 * cone(300, 8)
    keys = {"velocity_range": [250, 400], "duration": 0.25, "taper": 0.02}
    far = np.abs(X) > 80
    cut = run(MuteSurfaceWaves, traces=shot(reflection + roll), **keys).read()
    assert not cut[np.abs(X) == 120, 125].any()
    assert cut[0, 125] == pytest.approx(1, abs=0.01)
    sifted = run(MuteSurfaceWaves, traces=shot(reflection + roll), high=25, **keys).read()
    assert decibels((sifted - reflection)[far], roll[far]) < -25
    assert sifted[np.abs(X) == 120, 125] == pytest.approx(1, abs=0.1)


def reflectivity():
    random = np.random.default_rng(1)
    return random.normal(size=(8, 3000)) * (random.random((8, 3000)) < 0.1)


def test_spiking_deconvolution_undoes_a_minimum_phase_wavelet():
    spikes = reflectivity()
    traces = Traces(lfilter([1], [1, -1.3, 0.7], spikes), Axis(0, 0.002, 3000), {"shot": 1})
    found = run(
        Deconvolve, traces=traces, filter_length=0.02, prewhitening=1e-5, by=["shot"]
    ).read()
    assert decibels(found - spikes, spikes) < -28


def test_predictive_deconvolution_removes_reverberation_and_keeps_the_wavelet():
    primaries = lfilter([1, 0.8, -0.5], [1], reflectivity())
    ringing = lfilter([1], [1, *np.zeros(39), 0.6], primaries)
    traces = Traces(ringing, Axis(0, 0.002, 3000))
    found = run(Deconvolve, traces=traces, gap=0.07, filter_length=0.02).read()
    assert decibels(found - primaries, ringing - primaries) < -17
    unchanged = run(Deconvolve, traces=Traces(primaries, traces.axis), gap=0.07, filter_length=0.02)
    assert decibels(unchanged.read() - primaries, primaries) < -20
    with pytest.raises(DataError, match="Shorten them"):
        run(Deconvolve, traces=traces, filter_length=0.5, window=[0, 0.4])
