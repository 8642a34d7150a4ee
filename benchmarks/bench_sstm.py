"""The whole SSTM step, from traces to peaks, against its bare matrix product."""

import numpy as np

from benchmarks.harness import Row, best_times
from seisproj.data.geometry import COORDINATES, offset_columns
from seisproj.methods import Axis, PlainContext, Traces
from seisproj.methods.fault_zones.sstm import Sstm

STATIONS, SAMPLES = 400, 1000


def rows(full):
    shot, channel = np.indices((STATIONS, STATIONS)).reshape(2, -1)
    source, receiver = (np.outer(2.0 * number, [1, 0, 0]) for number in (shot, channel))
    headers = dict(zip(COORDINATES, [*source.T, *receiver.T], strict=True))
    headers |= {"shot": shot, "channel": channel, **offset_columns(source, receiver)}
    samples = np.random.default_rng(0).standard_normal((len(shot), SAMPLES), dtype=np.float32)
    traces, gathers = (
        Traces(samples, Axis(0, 0.001, SAMPLES), headers),
        samples.reshape(STATIONS, -1),
    )
    for name, settings in (
        ("with a halo", {"halo": 37.5}),
        ("with the direct waves muted", {"direct": "mute", "direct_velocity": 1500}),
        ("with the direct waves subtracted", {"direct": "subtract"}),
    ):
        method = Sstm(traces=traces, **settings)
        time, bare = best_times(lambda m=method: m.run(PlainContext()), lambda: gathers @ gathers.T)
        title = f"SSTM {STATIONS} x {STATIONS} {name}, times the matrix product"
        yield Row(title, time / bare, at_most=2, detail=f"{time:.2f} s against {bare:.2f} s")
