"""A small marine line whose primaries and multiples of every order have closed forms."""

import itertools

import numpy as np

from seisproj.data import Grid
from seisproj.data.geometry import offset_columns
from seisproj.kernels.wavelets import band_noise, ricker
from seisproj.methods import Axis, PlainContext, Traces
from seisproj.methods.reflection.bin_cmps import BinCmps

AXIS = Axis(0, 0.004, 376)
LAYERS = [(0.4, 1500.0, 0.4), (0.66, 1750.0, 0.15), (0.93, 2000.0, -0.15), (1.3, 2350.0, 0.2)]
VELOCITY = Grid({"time": [t for t, _, _ in LAYERS]}, {"velocity": [v for _, v, _ in LAYERS]})


def level(distance, orders, axis=AXIS, delay=0.0):
    """Level layers: the t₀ and the v²t₀ of a multiple's parts add up, and it spreads in 2-D."""
    samples = np.zeros((len(distance), axis.count))
    for order in orders:
        for parts in itertools.product(LAYERS, repeat=order):
            t0, term = sum(t for t, _, _ in parts), sum(t * v**2 for t, v, _ in parts)
            time = np.sqrt(t0**2 + distance**2 * t0 / term)[:, None]
            strength = -np.prod([-r for _, _, r in parts]) * 1500 / np.sqrt(term)
            if t0 < axis.end:
                samples += strength * (t0 / time) ** 1.5 * ricker(axis.values - delay - time, 25)
    return samples


def dipping(source, receiver, orders, dip=4.0, depth=250.0):
    """A sea floor that deepens with x. Order n is the mirror image in a plane n times as steep."""
    samples, apex = np.zeros((len(source), AXIS.count)), depth / np.tan(np.radians(dip))
    a, b = source + apex, receiver + apex
    for n in orders:
        cosine = np.cos(2 * n * np.radians(dip))
        path = np.sqrt(a**2 + b**2 - 2 * a * b * cosine)[:, None]
        bend = (a * b * (1 - cosine**2))[:, None] / path**3
        samples -= (-0.4) ** n * np.sqrt(1500 * bend) * ricker(AXIS.values - path / 1500, 25)
    return samples


def layout(shots=64, lags=range(41), spacing=20.0):
    shot, channel = np.indices((shots, len(lags))).reshape(2, -1)
    source = spacing * shot
    return shot, channel, source, source + spacing * np.array(lags)[channel]


def traces_of(samples, shot, channel, source, receiver, axis=AXIS, noise=0.001):
    samples = samples + noise * band_noise(
        np.random.default_rng(0), samples.shape, axis.step, 8, 60
    )
    ends = {"source": np.outer(source, [1, 0, 0]), "receiver": np.outer(receiver, [1, 0, 0])}
    headers = {f"{end}_{n}": at[:, k] for end, at in ends.items() for k, n in enumerate("xyz")}
    headers |= {"shot": shot + 1, "channel": channel + 1} | offset_columns(*ends.values())
    return Traces(samples, axis, headers)


def line(orders=(1, 2, 3), axis=AXIS, delay=0.0, **options):
    places = layout(**options)
    offsets, which = np.unique(np.abs(places[3] - places[2]), return_inverse=True)
    return traces_of(level(offsets, orders, axis, delay)[which], *places, axis)


def binned(traces):
    return BinCmps(traces=traces, spacing=10.0).run(PlainContext())[0]


def gain(result, before, wanted, near=600.0):
    """How far, in dB, the error is below the multiples, in the middle of the line."""
    middle = (np.abs(before["midpoint_x"] - 800) < 200) & (before["distance"] <= near)
    multiples, error = ((one.read() - wanted)[middle] for one in (before, result))
    return 10 * np.log10(np.sum(multiples**2) / np.sum(error**2))


def harm(removed, before):
    return 10 * np.log10(np.sum(removed.read() ** 2) / np.sum(before.read() ** 2) + 1e-30)
