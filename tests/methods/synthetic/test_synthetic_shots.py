import numpy as np
import pytest

from seisproj.methods import DataError, PlainContext
from seisproj.methods.geometry.stations import Stations
from seisproj.methods.synthetic.synthetic_shots import SyntheticShots
from seisproj.methods.velocity.constant import Constant
from seisproj.methods.velocity.gradient import Gradient
from seisproj.methods.velocity.layers import Layers

LINE = {"start": [5e5 + 3, 4e6 + 4], "step": [3, 4], "count": 40}


def shoot(model, sources=([5e5, 4e6],), receivers=LINE, **keys):
    geometry = Stations(sources=list(sources), receivers=receivers).run(PlainContext())
    velocity = model.run(PlainContext())
    return SyntheticShots(geometry=geometry, velocity=velocity, frequency=50, **keys).run(
        PlainContext()
    )


@pytest.mark.parametrize("source", [[5e5, 4e6], [5e5 + 90, 4e6]], ids=["section", "volume"])
def test_times_in_a_gradient_are_those_of_the_closed_form(source):
    picks = shoot(Gradient(velocity=800, gradient=12), [source], step=3).picks
    exact = 2 / 12 * np.arcsinh(12 * picks["distance"] / (2 * 800))
    np.testing.assert_allclose(picks["time"], exact, atol=2e-4)


def test_a_head_wave_has_its_intercept_time():
    picks = shoot(Layers(depth=[0, 10], velocity=[500, 2000])).picks
    head = picks["distance"] / 2000 + 2 * 10 * np.sqrt(1 / 500**2 - 1 / 2000**2)
    np.testing.assert_allclose(picks["time"], np.minimum(picks["distance"] / 500, head), atol=3e-4)


def test_no_arrival_crosses_a_valley_through_the_air():
    receivers = [[50, 0, 30], [100, 0, 0]]
    picks = shoot(Constant(velocity=1000), [[0, 0, 0]], receivers, step=0.1).picks
    assert picks["time"][1] == pytest.approx(2 * np.hypot(50, 30) / 1000, rel=0.01)


def test_a_causal_wavelet_starts_at_the_true_time_and_a_ricker_peaks_there():
    causal, picks = shoot(Constant(velocity=1000))
    onset = causal.axis.values[np.argmax(causal.read() > 1e-9, axis=1)]
    np.testing.assert_allclose(onset, picks["distance"] / 1000, atol=1.01 * causal.axis.step)
    peaks = shoot(Constant(velocity=1000), wavelet="ricker").main.read().argmax(axis=1)
    np.testing.assert_allclose(causal.axis.values[peaks], picks["time"], atol=1e-6)


def test_noise_has_its_stated_strength_and_follows_the_seed():
    def noise(seed):
        keys = {"noise": "20 %", "start_time": -1, "end_time": 0, "seed": seed}
        return shoot(Constant(velocity=1000), **keys).main.read()

    assert noise(1).std() == pytest.approx(0.2, rel=0.03)
    assert np.array_equal(noise(1), noise(1))
    assert not np.array_equal(noise(1), noise(2))


def test_an_interval_that_would_alias_is_refused_with_one_that_works():
    with pytest.raises(DataError, match=r"3\.3 ms or less"):
        shoot(Constant(velocity=1000), interval="4 ms")
