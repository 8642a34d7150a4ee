import numpy as np
import pytest

from seisproj.kernels.crs_operator import make_panel, stack_along
from seisproj.kernels.velocity_search import Gather, Search, search_velocities


def wave(time, phase):
    return np.sin(2 * np.pi * 20 * time + phase)


@pytest.mark.parametrize(("step", "window"), [(0.004, 0.06), (0.001, 0.06), (0.004, 0.3)])
def test_the_operator_gives_the_stack_and_semblance_of_their_definitions(step, window):
    random = np.random.default_rng(0)
    m, h, phase = (
        random.uniform(-50, 50, 37),
        random.uniform(0, 300, 37),
        random.normal(size=(37, 1)),
    )
    time = 0.1 + step * np.arange(round(1.2 / step))
    places = np.c_[m, h, np.where(np.arange(37) < 5, 2.0, 0.0), np.full(37, 9.0)]
    panel = make_panel(3 * wave(time, phase), places, [0, 37], [0.0], (0.1, step), 0.05, window)
    a, b, c, t0 = 3e-4, -5e-7, 1e-6, 0.6
    found = stack_along(panel, [0.0], [t0], np.array([[[a, b, c]]]), [100.0], [1e4])[:, 0, 0]

    lag = np.linspace(-window / 2, window / 2, 201)
    values = 3 * wave(np.sqrt((t0 + a * m) ** 2 + b * m**2 + c * h**2)[:, None] + lag, phase)[5:]
    taper = np.cos(np.pi * lag / window)
    semblance = taper @ values.sum(axis=0) ** 2 / (32 * taper @ (values**2).sum(axis=0))
    np.testing.assert_allclose(found, [values[:, 100].mean(), semblance, 32], rtol=0.02, atol=3e-3)


def test_the_velocity_search_finds_the_peak_that_plain_loops_find():
    random = np.random.default_rng(0)
    time, slownesses = 0.004 * np.arange(203), np.linspace(1 / 3000, 1 / 1500, 21)
    offsets, samples = np.sort(random.uniform(0, 500, 11)), random.normal(size=(11, 203))
    gather = Gather(samples, offsets, np.tile([0, 9.0], (11, 1)))
    bounds = np.full((1, 203), 1500.0), np.full((1, 203), 3000.0)
    search = Search(0.0, 0.004, slownesses, 0.04)
    velocity, peak, _ = search_velocities([gather], search, *bounds, np.full(203, 1e4))[:, 0, :160]

    taper, panel = np.cos(np.pi * np.arange(-5, 6) / 10), []
    for slowness in slownesses:
        moved = np.array(
            [
                np.interp(np.hypot(time, x * slowness), time, trace)
                for x, trace in zip(offsets, samples, strict=True)
            ]
        )
        power, energy = (
            np.convolve(s, taper, "same") for s in (moved.sum(0) ** 2, (moved**2).sum(0))
        )
        panel.append((power / (11 * energy))[:160])
    np.testing.assert_allclose(peak, np.max(panel, axis=0), atol=1e-3)
    assert (
        np.abs(1 / velocity - slownesses[np.argmax(panel, axis=0)]).max()
        <= np.diff(slownesses)[0] / 2
    )
