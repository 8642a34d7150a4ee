"""Reflection lines from closed forms."""

import numpy as np

from seisproj.data import Axis, Grid, Traces
from seisproj.data.geometry import offset_columns
from seisproj.methods import PlainContext
from seisproj.methods.reflection.bin_cmps import BinCmps

AXIS = Axis(0, 0.004, 401)
EVENTS = [(0.4, 1600, 1.0), (0.8, 1900, -0.6), (1.2, 2300, 0.5)]
TRUE = Grid({"time": [t for t, _, _ in EVENTS]}, {"velocity": [float(v) for _, v, _ in EVENTS]})


def ricker(time, frequency=25):
    phase = (np.pi * frequency * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def run(method, context=None, **keys):
    return method(**keys).run(context or PlainContext())


def headers(shots=30, channels=24, place=lambda s: (s, 0 * s, 0 * s), split=False):
    """Stations 50 m apart. `place` gives x, y and z from the distance along the ground."""
    shot, channel = np.indices((shots, channels)).reshape(2, -1)
    ahead = channel + 1 - (channels // 2 + (channel < channels // 2)) * split
    source, receiver = (np.column_stack(place(50.0 * n)) for n in (shot, shot + ahead))
    ends = {
        f"{end}_{axis}": points[:, i]
        for end, points in (("source", source), ("receiver", receiver))
        for i, axis in enumerate("xyz")
    }
    return {"shot": shot + 1, "channel": channel + 1, **ends, **offset_columns(source, receiver)}


def shot_records(columns, events=EVENTS, delay=0.0, noise=0.0, axis=AXIS):
    samples = noise * np.random.default_rng(0).normal(size=(len(columns["shot"]), axis.count))
    for t0, velocity, strength in events:
        arrival = np.hypot(t0, columns["distance"] / velocity) + delay
        samples += strength * ricker(axis.values - arrival[:, None])
    return Traces(samples, axis, columns)


def gathers(columns=None, **options):
    return run(BinCmps, traces=shot_records(columns or headers(), **options)).main


def decibels(error, signal):
    return 10 * np.log10(np.sum(error**2) / np.sum(signal**2))
