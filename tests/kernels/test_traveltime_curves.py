import numpy as np
import pytest

from seisproj.kernels.traveltime_curves import mean_profile, scatter

OFFSET = np.linspace(2, 300, 600)
TIME = 2 / 20 * np.arcsinh(20 * OFFSET / 1000)


def test_the_profile_of_a_gradient_is_recovered_in_spite_of_outliers():
    depth, velocity = mean_profile(OFFSET, TIME * np.where(np.arange(600) % 15, 1, 3), 8500)
    np.testing.assert_allclose(velocity, 500 + 20 * depth, rtol=0.06)
    assert depth[-1] > 90


def test_flat_far_picks_give_no_endless_velocity():
    depth, velocity = mean_profile(OFFSET, np.minimum(TIME, 0.1), 8500)
    assert velocity.max() <= 8500
    assert np.all(np.diff(depth) >= 0)


def test_scatter_measures_noise_and_not_the_curve():
    noisy = TIME * np.random.default_rng(0).normal(1, 0.02, 600)
    assert scatter([np.arange(600)], OFFSET, noisy, TIME) == pytest.approx(0.02, rel=0.15)
    assert scatter([np.arange(600)], OFFSET, TIME, TIME) < 1e-4
    assert scatter([np.arange(4)], OFFSET, noisy, TIME) is None
