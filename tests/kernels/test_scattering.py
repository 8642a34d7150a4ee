import itertools

import numpy as np
import pytest

from seisproj.kernels.annealing import stack_power_shifts
from seisproj.kernels.scattering import UNREACHED, make_bank, semblance
from seisproj.kernels.wavelets import minimum_phase

INTERVAL, TIME = 0.005, 0.005 * np.arange(800)


def literal(signal, times, window):
    """The equation, with traces that are known at any time."""
    lags = INTERVAL * np.arange(-100, 101)
    taper = np.cos(np.pi * lags / window) ** 2 * (np.abs(lags) < window / 2)
    cut = np.array([signal(i, time + lags) for i, time in enumerate(times)])
    return np.sum(taper * np.abs(cut.sum(axis=0)) ** 2) / (
        len(cut) * np.sum(taper * np.abs(cut) ** 2)
    )


@pytest.mark.parametrize("window", [0.1, 0.25, 0.61])
@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_semblance_agrees_with_the_literal_equation(window, part):
    random = np.random.default_rng(1)
    frequencies = random.uniform(3, 30, 40)
    weights = random.normal(size=(11, 40)) + 1j * random.normal(size=(11, 40))
    weights = weights[:10] + 2 * weights[10]

    def signal(i, time):
        return part(weights[i] @ np.exp(2j * np.pi * np.outer(frequencies, time)))

    times = (random.uniform(0.4, 1.6, 320) + random.normal(0, 0.01, (11, 320))).astype(np.float32)
    bank = make_bank(np.array([signal(i, TIME) for i in range(10)]), 0, INTERVAL, window, 1e-9)
    found = semblance(bank, times, np.zeros(10, int), np.arange(1, 11), (0, 9))
    expected = [literal(signal, at[0] + at[1:], window) for at in times.T]
    assert np.ptp(expected) > 0.4
    assert np.abs(found - expected).max() < 0.01


def test_nodes_outside_the_limits_are_unreached_and_silence_has_no_semblance():
    samples = np.zeros((3, 800))
    samples[:, 200], samples[:, 400] = 1, 1e-7
    times = np.zeros((2, 16), dtype=np.float32)
    times[1, :7] = 1, 2, 3, 0.1, 500, np.nan, 50
    bank = make_bank(samples, 0, INTERVAL, 0.25, 1e-6)
    found = semblance(bank, times, np.zeros(3, int), np.ones(3, int), (0.5, 100))
    assert found[:7] == pytest.approx([1, 0, 0, UNREACHED, UNREACHED, UNREACHED, 0], abs=1e-5)
    with pytest.raises(ValueError, match="no times"):
        semblance(bank, times, np.zeros(3, int), np.full(3, 2), (0.5, 100))


def test_annealing_comes_near_the_greatest_stack_power_of_an_exhaustive_search():
    random, reach = np.random.default_rng(0), 4
    shares = []
    for _ in range(10):
        traces = np.pad(random.normal(size=(4, 30)), ((0, 0), (10, 10)))
        traces /= np.linalg.norm(traces, axis=1, keepdims=True)
        lags = range(-2 * reach, 2 * reach + 1)
        table = np.array([[[np.roll(a, -k) @ b for k in lags] for b in traces] for a in traces])
        trials = np.array(list(itertools.product(range(-reach, reach + 1), repeat=4)))
        trials = np.vstack([stack_power_shifts(table, random), trials])
        rolled = np.array([np.roll(traces, k, axis=1) for k in range(-reach, reach + 1)])
        power = np.sum(rolled[trials + reach, np.arange(4)].sum(axis=1) ** 2, axis=1)
        shares.append(power[0] / power.max())
    assert min(shares) > 0.9
    assert np.median(shares) == pytest.approx(1)


def test_the_minimum_phase_twin_of_a_reversed_damped_wave_is_that_wave():
    wave = 0.8 ** np.arange(60) * np.sin(0.7 * np.arange(1, 61))
    assert minimum_phase(np.abs(np.fft.rfft(wave[::-1], 1024)), 60) == pytest.approx(wave, abs=1e-4)
