import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import hilbert

from seisproj.kernels import image_matching, matching, srme
from seisproj.kernels.radon import Radon
from seisproj.kernels.wavelets import ricker

RANDOM = np.random.default_rng(0)


def test_the_radon_pair_passes_the_dot_test():
    radon = Radon(RANDOM.random(17), np.linspace(-20, 60, 23), 200, (0.02, 0.4))
    model, data = RANDOM.normal(size=(2, 23, radon.size)), RANDOM.normal(size=(2, 17, 200))
    assert np.vdot(radon.forward(model), data) == pytest.approx(
        np.vdot(model, radon.adjoint(data)), rel=1e-4
    )


def test_a_point_of_the_radon_model_is_a_parabola():
    place, time = np.linspace(0.1, 1, 12), 0.004 * np.arange(200)
    radon = Radon(place, np.array([0, 37.5]), 200)
    model = np.zeros((1, 2, radon.size))
    model[0, 1, :200] = ricker(time - 0.3, 25)
    expected = ricker(time - 0.3 - 0.15 * place[:, None] ** 2, 25)
    np.testing.assert_allclose(radon.forward(model)[0], expected, atol=1e-4)


def scene(x, t):
    return sum(
        ricker(t - at - 9 * np.sin(x / 7 + at), 0.08) * np.cos(x / 5 - at)
        for at in (40, 95, 150, 200)
    )


@pytest.mark.parametrize("shift", [(2.4, -3.3), (-3.0, 1.6), (0, 0)])
def test_image_matching_recovers_a_shift_in_both_axes(shift):
    x, t = np.indices((90, 240))
    target = 7 * scene(x - shift[0], t - shift[1]) + 0.7 * RANDOM.normal(size=x.shape)
    found, correlation = image_matching.best_shifts(target, scene(x, t), (5, 5))
    np.testing.assert_allclose(found.ravel(), shift, atol=0.2)
    assert correlation > 0.85
    turned = image_matching.best_shifts(1j * hilbert(target), hilbert(scene(x, t)), (5, 5))[0]
    np.testing.assert_allclose(turned.ravel(), shift, atol=0.3)


def test_windows_follow_a_shift_that_varies_and_leave_what_is_not_there():
    x, t = np.indices((120, 240))
    image, target = scene(x, t), scene(x - 2 * (t - 120) / 120, t - 3 * np.cos(x / 40))
    warped = image_matching.matched(target, image, (3, 4), (20, 50))
    assert np.sum((warped - target) ** 2) < 0.03 * np.sum((image - target) ** 2)
    unmoved = image_matching.matched(RANDOM.normal(size=x.shape), image, (3, 4), (20, 50))
    np.testing.assert_allclose(unmoved, image, atol=1e-3)


def test_a_matching_filter_is_recovered_and_l1_ignores_outliers():
    prediction, taps = RANDOM.normal(size=(13, 301)).astype("f4"), np.array([0.2, -1, 0.5, 2, 0])
    data = np.array([np.convolve(row, taps, "same") for row in prediction])
    live = np.ones(data.shape, bool)
    np.testing.assert_allclose(
        matching.common_filter(data, prediction, live, 2, False), taps, atol=1e-3
    )
    data[:, 100:110] += 30 * prediction[:, 100:110]
    misses = [
        np.abs(matching.common_filter(data, prediction, live, 2, l1) - taps).max()
        for l1 in (True, False)
    ]
    assert misses[0] < 0.02 < 0.5 < misses[1]


def test_windowed_filters_follow_a_smooth_gain():
    prediction = ndimage.gaussian_filter1d(RANDOM.normal(size=(23, 301)), 1).astype("f4")
    x, t = np.indices(prediction.shape)
    data = prediction * (1.5 + np.sin(x / 12 + t / 150))
    found = matching.adapted(data, prediction, np.ones(data.shape, bool), 2, (6, 50), False, 0)
    assert np.sum((found - data) ** 2) < 1e-3 * np.sum(data**2)


def test_the_surface_convolution_is_a_product_of_symmetric_matrices():
    count, reach = 14, 5
    matrix = RANDOM.normal(size=(srme.BAND, count, count, 2)) @ [1, 1j]
    near = np.abs(np.subtract.outer(*[np.arange(count)] * 2)) <= reach
    matrix = (matrix + matrix.transpose(0, 2, 1)) * near
    shot, lag = np.indices((count, reach + 1))
    live = shot + lag < count
    values = np.moveaxis(matrix[:, shot, np.minimum(shot + lag, count - 1)], 0, -1)
    band = srme.with_reciprocals(
        np.stack([values.real, values.imag], 2).astype("f4"), live, 0, reach
    )
    found = srme.convolve_surface(
        band, band, slice(None), 0, np.ones((reach + 1, 2 * reach + 1), "f4")
    )
    expected = (matrix @ matrix)[:, shot[live], (shot + lag)[live]].T
    np.testing.assert_allclose(found[live][:, 0] + 1j * found[live][:, 1], expected, atol=1e-4)
