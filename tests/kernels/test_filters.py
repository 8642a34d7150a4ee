import numpy as np
import pytest
from scipy import signal

from seisproj.kernels.filters import butterworth


@pytest.mark.parametrize(("step", "low", "high"), [(2e-3, 8, 120), (1.25e-4, 4, 200)])
def test_the_zero_phase_response_is_the_closed_form(step, low, high):
    spike = np.zeros((1, 2**16))
    spike[0, 2**15] = 1
    response = np.fft.rfft(np.fft.ifftshift(butterworth(spike, step, low, high)[0]))[1:-1]
    warped = np.tan(np.pi * np.fft.rfftfreq(2**16)[1:-1])
    lower, upper = np.tan(np.pi * low * step), np.tan(np.pi * high * step)
    expected = 1 / (1 + (lower / warped) ** 8) / (1 + (warped / upper) ** 8)
    np.testing.assert_allclose(response, expected, atol=3e-4)


def test_the_causal_filter_matches_scipy_on_every_lane():
    noise = np.random.default_rng(0).normal(size=(70, 301))
    noise[:, :50] = 0
    found = butterworth(noise, 1e-3, None, 90, order=6, causal=True)
    expected = signal.sosfilt(signal.butter(6, 90, fs=1000, output="sos"), noise)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert not found[:, :50].any()


def test_a_bias_leaves_no_transient_and_silence_stays_silent():
    found = butterworth(np.array([[1000.0] * 200, [0.0] * 200]), 1e-3, 10, 100)
    assert np.abs(found[0]).max() < 1e-3
    assert not found[1].any()
