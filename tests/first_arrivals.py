"""Picks from the closed form of a velocity that is linear in space."""

import numpy as np

from seisproj.methods import Picks, PlainContext
from seisproj.methods.tomography.tomography import Tomography

NOISE, GRADIENT = 2e-4, (3, -2, 25)


def square(count, side=100.0, slope=(0, 0)):
    plan = np.indices((count, count)).reshape(2, -1).T * side / (count - 1)
    return np.column_stack([plan, plan @ np.array(slope, dtype=float)])


def along(x, y=0.0):
    return np.column_stack(np.broadcast_arrays(x, y, 0.0)).astype(float)


def exact_times(a, b, gradient=GRADIENT):
    size = np.linalg.norm(gradient) + 1e-6
    mean = np.sqrt((600 + a @ gradient) * (600 + b @ gradient))
    return 2 / size * np.arcsinh(size * np.linalg.norm(a - b, axis=1) / (2 * mean))


def survey(sources, receivers, gradient=GRADIENT, noise=NOISE, seed=0):
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    a, b = sources[shot], receivers[channel]
    time = exact_times(a, b, gradient) + np.random.default_rng(seed).normal(0, noise, len(a))
    columns = {f"source_{axis}": a[:, i] for i, axis in enumerate("xyz")}
    columns |= {f"receiver_{axis}": b[:, i] for i, axis in enumerate("xyz")}
    return Picks(
        {"shot": shot + 1, "channel": channel + 1, **columns, "time": time, "error": NOISE}
    )


def line(gradient=(3, 0, 25), **options):
    return survey(along(np.arange(0, 121, 20)), along(np.arange(0, 121, 4)), gradient, **options)


def invert(picks, **parameters):
    context = PlainContext()
    return Tomography(picks=picks, **parameters).run(context), context
