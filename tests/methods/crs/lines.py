"""Small streamer lines whose traveltimes have closed forms."""

import numpy as np

from seisproj.data.geometry import offset_columns
from seisproj.kernels.wavelets import band_noise, ricker
from seisproj.methods import Axis, PlainContext, Traces
from seisproj.methods.crs.cmp_search import CmpSearch
from seisproj.methods.crs.crs_stack import CrsStack
from seisproj.methods.reflection.bin_cmps import BinCmps

V, AXIS, MIDDLE = 2000.0, Axis(0, 0.004, 251), 650.0


def plane(distance, dip, velocity=V):
    """A plane at this normal distance from x = MIDDLE, by its image source."""
    normal = np.array([-np.sin(np.radians(dip)), np.cos(np.radians(dip))])

    def time(source, receiver):
        away = 2 * (distance - (source - MIDDLE) * normal[0])
        return np.hypot(source + away * normal[0] - receiver, away * normal[1]) / velocity

    return time


def diffractor(x, z):
    return lambda source, receiver: (np.hypot(source - x, z) + np.hypot(receiver - x, z)) / V


def record(events, source, receiver, axis=AXIS):
    samples = np.zeros((len(source), axis.count))
    for strength, time in events:
        samples += strength * ricker(axis.values - time(source, receiver)[:, None], 25)
    return samples


def gathers(events, noise=0.0, shots=40, channels=28, jitter=0.0, axis=AXIS):
    """Shots and receivers every 25 m, from an offset of 100 m, in bins of 12.5 m."""
    random = np.random.default_rng(0)
    shot, channel = np.indices((shots, channels)).reshape(2, -1)
    source = 25.0 * shot
    receiver = source + 100 + 25 * channel + jitter * random.uniform(-1, 1, len(shot))
    samples = record(events, source, receiver, axis)
    samples += noise * band_noise(random, samples.shape, axis.step, 8, 60)
    ends = {"source": np.outer(source, [1, 0, 0]), "receiver": np.outer(receiver, [1, 0, 0])}
    headers = {f"{end}_{n}": at[:, k] for end, at in ends.items() for k, n in enumerate("xyz")}
    headers |= {"shot": shot + 1, "channel": channel + 1} | offset_columns(*ends.values())
    return BinCmps(traces=Traces(samples, axis, headers), spacing=12.5).run(PlainContext())[0]


def search(traces, context=None, **options):
    options = {"velocity_range": (1400, 3200)} | options
    return CmpSearch(traces=traces, **options).run(context or PlainContext())


def crs(traces, context=None, start=None, **options):
    method = CrsStack(
        traces=traces, cmp_search=start or search(traces), surface_velocity=V, **options
    )
    return method.run(context or PlainContext())


def along(attributes, time, reach=100.0):
    """Each field on an event's zero-offset times near the middle, with its `x` and `time`."""
    i = np.flatnonzero(np.abs(attributes["x"] - MIDDLE) <= reach)
    x = attributes["x"][i]
    j = np.abs(attributes["time"] - time(x, x)[:, None]).argmin(axis=1)
    return {name: field[i, j] for name, field in attributes.fields.items()} | {
        "x": x,
        "time": time(x, x),
    }


def decibels(error, signal):
    return 10 * np.log10(np.sum(error**2) / np.sum(signal**2))
