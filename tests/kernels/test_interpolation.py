import numpy as np

from seisproj.kernels.interpolation import interpolate_traces, shift_traces

INDEX = np.arange(200)


def test_a_sine_at_60_percent_of_nyquist_is_shifted_to_half_a_percent():
    shifts = np.linspace(-3, 3, 41)
    sines = np.tile(np.sin(0.6 * np.pi * INDEX), (41, 1))
    expected = np.sin(0.6 * np.pi * (INDEX - shifts[:, None]))
    for found in shift_traces(sines, shifts), interpolate_traces(sines, INDEX - shifts[:, None]):
        assert np.abs(found - expected)[:, 10:-10].max() < 0.005


def test_whole_shifts_are_exact_and_bring_in_zeros():
    ramp = np.arange(1.0, 6.0)[None]
    assert shift_traces(ramp, 2).tolist() == [[0, 0, 1, 2, 3]]
    assert shift_traces(ramp, -3, count=3).tolist() == [[4, 5, 0]]
    assert not shift_traces(ramp, 1e30).any()


def test_positions_off_the_trace_give_zero():
    found = interpolate_traces(np.ones((2, 5)), np.array([np.nan, -1e12, np.inf, 4, 5]))
    assert found.tolist() == [[0, 0, 0, 1, 0]] * 2
