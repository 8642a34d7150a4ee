"""Closed-form times where velocity is linear in x and z, and lines recorded there."""

from dataclasses import dataclass

import numpy as np

from seisproj.kernels.wavelets import ricker
from seisproj.methods import Axis, Grid, Line, Traces

LINE = Line.through([0, 1000], [0, 0])


@dataclass(frozen=True)
class Gradient:
    top: float
    along: float = 0.0
    down: float = 1e-4

    def velocity(self, x, z):
        return self.top + self.along * x + self.down * z

    def grid(self, scale=1.0):
        x, z = np.array([-2e3, 8e3]), np.array([-500, 5e3])
        return Grid({"x": x, "z": z}, {"velocity": scale * self.velocity(x[:, None], z)})

    def time(self, x0, z0, x, z):
        size = np.hypot(self.along, self.down)
        mean = np.sqrt(self.velocity(x0, z0) * self.velocity(x, z))
        return 2 * np.arcsinh(size * np.hypot(x - x0, z - z0) / (2 * mean)) / size

    def wave(self, at, x, z):
        """The time from a point to the surface, and its two derivatives along that."""
        before, time, after = (self.time(at + d, 0, x, z) for d in (-0.5, 0, 0.5))
        return time, after - before, 4 * (before - 2 * time + after)

    def reflection(self, source, receiver, x, z, ground=np.zeros_like):
        """Fermat's time by way of a reflector through these points."""
        legs = [self.time(at[:, None], ground(at)[:, None], x, z) for at in (source, receiver)]
        return np.min(legs[0] + legs[1], axis=1)


TILTED = Gradient(1400, 0.06, 0.6)


def spread(length, spacing, offsets):
    """The source and the receiver of each trace of an end-on spread."""
    source, offset = (
        a.ravel() for a in np.meshgrid(np.arange(0.0, length, spacing), offsets, indexing="ij")
    )
    return source, source + offset


def recorded(source, receiver, events, end=1.6, noise=0.0, ground=np.zeros_like):
    """25 Hz Ricker wavelets of unit amplitude at the times of each event."""
    axis = Axis(0, 0.004, round(end / 0.004) + 1)
    samples = noise * np.random.default_rng(0).standard_normal((len(source), axis.count))
    for time in events:
        samples += ricker(np.clip(axis.values - time[:, None], -0.2, 0.2), 25)
    headers = {
        "source_x": source,
        "receiver_x": receiver,
        "source_z": ground(source),
        "receiver_z": ground(receiver),
    }
    headers |= {"midpoint_x": (source + receiver) / 2, "distance": np.abs(receiver - source)}
    return Traces(samples.astype(np.float32), axis, headers, LINE)
